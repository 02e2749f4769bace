"""The questions that can be put about any target, each with the identities that it must satisfy."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from operator import methodcaller

import numpy as np

from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.question import Identity, Question
from raylife.inference.core.results import INTERVAL, SHORTEST, Statistic
from raylife.inference.core.specs import as_number, label_of
from raylife.inference.core.summaries import Answer, Mode, Percentile, just
from raylife.inference.core.targets import Never, Target
from raylife.inference.questions import definitions
from raylife.inference.questions.balanced import Maximum, decision_for
from raylife.inference.questions.decisions import Decision
from raylife.inference.questions.losses import Loss, ZeroOne
from raylife.inference.questions.shortest import shortest_interval

EQUAL_TAILED = "equal-tailed"


def checked_level(level: float) -> float:
    if not 1e-6 <= as_number(level, "the level") <= 1 - 1e-9:
        raise InputError(f"the level must lie between 0 and 1, as 0.95 does; {level:g} does not")
    return float(level)


def shares_below(level: float) -> dict[Statistic, float]:
    """The probability below each end of an interval, the median, and each one-sided bound."""
    tail = (1 - checked_level(level)) / 2
    return {
        Statistic.LOWER: tail,
        Statistic.MEDIAN: 0.5,
        Statistic.UPPER: 1 - tail,
        Statistic.LOWER_BOUND: 1 - level,
        Statistic.UPPER_BOUND: level,
    }


def loss_questions(target: Target, spec: object, maximum: Maximum | None = None) -> list[Question]:
    """The Bayes estimate and the posterior risk. Only a balanced loss needs the ``maximum``."""
    loss, name = Loss.parse(spec), label_of(spec)
    decision = decision_for(target, loss, maximum)
    best = tuple((target, summary) for summary in decision.best.needs)
    cost = tuple(dict.fromkeys([*best, *((target, s) for s in decision.cost.needs)]))
    named = partial(definitions.of_target, target)
    least, mean = (partial(x, decision) for x in (definitions.least_loss, definitions.mean_loss))
    summary, never = loss.formulas()[0].summary, None
    if target.never and isinstance(summary, Percentile):
        never = target.never._replace(share=1 - summary.p)
    estimate = Question(Statistic.ESTIMATE, decision.estimate, best, (named, least), loss=name)
    return [
        replace(estimate, never=never, summary=summary),
        Question(Statistic.RISK, decision.risk, cost, (named, mean), loss=name),
    ]


def quantile_question(target: Target, level: float, statistic: Statistic) -> Question:
    """The median, an end of the equal-tailed interval, or a one-sided bound."""
    p = shares_below(level)[statistic]
    share = partial(definitions.holds_share, target, definitions.share_below(statistic, level))
    return Question(
        statistic,
        methodcaller("quantile", target, p),
        identities=(partial(definitions.of_target, target), share),
        never=_never(target, 1 - p),
    )


def interval_questions(target: Target, level: float) -> list[Question]:
    """The median and the ends of the equal-tailed interval."""
    return [quantile_question(target, level, statistic) for statistic in INTERVAL]


def _never(target: Target, share: float) -> Never | None:
    if target.never:
        return target.never._replace(share=share)
    # An infinity from a user's function may be an overflow, and so proves nothing.
    is_trusted = target.in_logs and not target.foreign
    return Never(target.is_infinite(), share=share) if is_trusted else None


def never_questions(never: Never | None) -> list[Question]:
    """The probability that a value is never reached, if there can be any."""
    if not never:
        return []
    return [Question(Statistic.NEVER, methodcaller("mean", never.chance), is_chance=True)]


def mode_question(target: Target) -> Question:
    least = partial(definitions.least_loss, Decision(target, ZeroOne()))
    return Question(Statistic.MODE, methodcaller("evaluate", target, just(Mode())), (), (least,))


def shortest_questions(target: Target, level: float) -> list[Question]:
    """The ends of the highest-density interval, with the median between them."""
    if target.discrete:
        name = " and ".join(sorted(target.uses))
        raise InputError(f"{name} is discrete, so it has a credible set and no density")
    ends = cache(
        methodcaller("with_errors", partial(shortest_interval, target=target, level=level))
    )

    def lower(posterior: Posterior) -> Answer:
        # An interval that has no upper end has no shortest position either.
        low, high = ends(posterior)
        return replace(low, value=np.where(np.isfinite(high.value), low.value, np.nan))

    holds: tuple[Identity, ...] = tuple(
        partial(x, target, level, lower) for x in (definitions.holds_level, definitions.is_shortest)
    )
    named, never = partial(definitions.of_target, target), _never(target, 1 - level)
    return [
        Question(Statistic.LOWER, lower, identities=(named,), never=never),
        quantile_question(target, level, Statistic.MEDIAN),
        Question(Statistic.UPPER, lambda p: ends(p)[1], identities=holds, never=never),
    ]


def hpd_questions(target: Target, level: float, interval: str) -> list[Question]:
    """The ends of the highest-density interval, if that kind is wanted and there is a density."""
    if interval_kind(interval) is interval_questions or target.discrete:
        return []
    ends = zip(shortest_questions(target, level)[::2], SHORTEST, strict=True)
    return [replace(question, statistic=statistic) for question, statistic in ends]


def interval_kind(kind: str) -> Callable[[Target, float], list[Question]]:
    kinds = {EQUAL_TAILED: interval_questions, "hpd": shortest_questions, "hdi": shortest_questions}
    if str(kind) not in kinds:
        raise unknown("kind of interval", str(kind), kinds)
    return kinds[kind]
