"""Turns what a user asks for into questions, each with the identities that it must satisfy."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache, partial
from itertools import product
from operator import methodcaller
from typing import cast, overload

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.posterior import Count
from raylife.inference.core.problem import Problem
from raylife.inference.core.question import Ask, Identity, Question
from raylife.inference.core.specs import as_number
from raylife.inference.core.summaries import Answer, Formula, Mean, Mode, Percentile, just
from raylife.inference.core.targets import Target
from raylife.inference.questions import definitions
from raylife.inference.questions.decisions import Decision
from raylife.inference.questions.losses import Loss, ZeroOne
from raylife.inference.questions.shortest import shortest_interval
from raylife.models.life.predictions import (
    Failures,
    Forecast,
    FutureLifetime,
    Next,
    Order,
    Prediction,
)
from raylife.models.life.quantities import label_of
from raylife.models.life.simulated import (
    SimulatedCount,
    SimulatedFleet,
    SimulatedTests,
    spans_periods,
)
from raylife.models.structure import Structure

CUMULATIVE = "cumulative-"  # before a statistic of all the periods so far
HPD = "hpd-"  # before a statistic of the highest-density interval
EQUAL_TAILED = "equal-tailed"
_DECIMALS = 12  # of the probability of a count; beyond them a Fourier sum gives only noise


@overload
def as_list[T](specs: Iterable[T] | None) -> list[T]: ...
@overload
def as_list[T](specs: Iterable[T] | T | None) -> list[T]: ...
def as_list[T](specs: Iterable[T] | T | None) -> list[T]:
    """One spec or several, as a list without repeats."""
    if specs is None:
        return []
    return list(dict.fromkeys(cast(Iterable[T], specs))) if is_list(specs) else [cast(T, specs)]


def is_list(specs: object) -> bool:
    return isinstance(specs, Iterable) and not isinstance(specs, str)


def checked_level(level: float) -> float:
    if not 1e-6 <= as_number(level, "the level") <= 1 - 1e-9:
        raise InputError(f"the level must lie between 0 and 1, as 0.95 does; {level:g} does not")
    return float(level)


def _shares(level: float) -> dict[str, float]:
    tail = (1 - checked_level(level)) / 2
    return {"lower": tail, "median": 0.5, "upper": 1 - tail}


def loss_questions(label: str, target: Target, spec: object) -> list[Question]:
    """The Bayes estimate and the posterior risk."""
    decision, name = Decision(target, Loss.parse(spec)), label_of(spec)
    best = tuple((target, summary) for summary in decision.best.needs)
    cost = tuple(dict.fromkeys([*best, *((target, s) for s in decision.cost.needs)]))
    named = partial(definitions.of_target, target)
    least, mean = (partial(x, decision) for x in (definitions.least_loss, definitions.mean_loss))
    shares = [x.p for x in decision.best.needs if isinstance(x, Percentile)]
    never = (target.never, 1 - shares[0]) if target.never and shares else None
    return [
        Question(label, "estimate", decision.estimate, best, (named, least), name, never=never),
        Question(label, "risk", decision.risk, cost, (named, mean), name),
    ]


def interval_questions(label: str, target: Target, level: float) -> list[Question]:
    """The median and the ends of the equal-tailed interval."""
    asked, named = [], partial(definitions.of_target, target)
    for statistic, p in _shares(level).items():
        share = partial(definitions.holds_share, target, definitions.share_below(statistic, level))
        ask = methodcaller("quantile", target, p)
        question = Question(label, statistic, ask, identities=(named, share))
        asked.append(_open_ended(question, target, 1 - p))
    return asked


def bound_question(label: str, target: Target, level: float, statistic: str) -> Question:
    """The one-sided ``lower-bound`` or ``upper-bound``."""
    share = partial(definitions.holds_share, target, definitions.share_below(statistic, level))
    p, named = level if "upper" in statistic else 1 - level, partial(definitions.of_target, target)
    ask = methodcaller("quantile", target, p)
    return _open_ended(Question(label, statistic, ask, identities=(named, share)), target, 1 - p)


def _open_ended(question: Question, target: Target, share: float) -> Question:
    """A question that has no answer if so great a share of the posterior is infinite."""
    if target.never:
        return replace(question, never=(target.never, share))
    if not target.in_logs or target.foreign:  # there, infinity may be an overflow
        return question
    infinite = Target(lambda at: 1.0 * (target.log(at) == np.inf), target.uses, signed=None)
    return replace(question, endless=(infinite, share))


def never_questions(label: str, never: Target | None) -> list[Question]:
    """The probability that a life is never reached, if there can be any."""
    return [Question(label, "never", methodcaller("mean", never), is_chance=True)] if never else []


def mode_question(label: str, target: Target) -> Question:
    least = partial(definitions.least_loss, Decision(target, ZeroOne()))
    return Question(label, "mode", methodcaller("evaluate", target, just(Mode())), (), (least,))


def shortest_questions(label: str, target: Target, level: float) -> list[Question]:
    """The ends of the highest-density interval, with the median between them."""
    if target.discrete:
        raise InputError(f"{label} is discrete, so it has a credible set and no density")
    median = interval_questions(label, target, level)[1]
    ends = cache(
        methodcaller("with_errors", partial(shortest_interval, target=target, level=level))
    )
    lower = Question(label, "lower", lambda p: ends(p)[0], identities=median.identities[:1])
    holds: tuple[Identity, ...] = tuple(
        partial(x, target, level, lower.ask)
        for x in (definitions.holds_level, definitions.is_shortest)
    )
    return [lower, median, Question(label, "upper", lambda p: ends(p)[1], identities=holds)]


def hpd_questions(label: str, target: Target, level: float, interval: str) -> list[Question]:
    """The ends of the highest-density interval, if that kind is wanted and there is a density."""
    if interval_kind(interval) is interval_questions or target.discrete:
        return []
    ends = shortest_questions(label, target, level)[::2]
    return [_open_ended(replace(q, statistic=HPD + q.statistic), target, 1 - level) for q in ends]


def interval_kind(kind: str) -> Callable[[str, Target, float], list[Question]]:
    kinds = {EQUAL_TAILED: interval_questions, "hpd": shortest_questions, "hdi": shortest_questions}
    if str(kind) not in kinds:
        raise unknown("kind of interval", str(kind), kinds)
    return kinds[kind]


def prediction_questions(
    spec: object,
    problem: Problem,
    level: float,
    at: Iterable[float] = (),
    seed: int = 0,
    allow_none: bool = False,
) -> list[Question]:
    """Moments, the two-sided interval, one-sided bounds, and the distribution ``at`` each value."""
    prediction, label = Prediction.parse(spec), label_of(spec)
    shares = _shares(level) | {"lower-bound": 1 - level, "upper-bound": level}
    points = (as_number(x, f"a value at which to evaluate {label}") for x in at)
    values = {x: np.full(problem.replicates, x) for x in points}
    if isinstance(prediction, Next | Order):
        return _lifetime_questions(label, prediction, problem.model, level, shares, values)
    if isinstance(prediction, Forecast):
        return _forecast_questions(label, prediction, problem, level, seed)
    fleet = SimulatedFleet(problem, cast(Failures, prediction), seed)
    if not allow_none:
        _require_running(prediction, fleet)
    return _count_questions(label, fleet, level, shares, values)


def _require_running(prediction: Prediction, fleet: SimulatedFleet) -> None:
    if not fleet.units.any():
        limit = fleet.asked.by or fleet.asked.limit
        young = f" and would be younger than {limit:g}" if limit else ""
        raise InputError(
            f"{prediction} counts units that are still running{young}, and the data have none; "
            "for new units, predict order(n=, k=)"
        )


def _forecast_questions(
    label: str, forecast: Forecast, problem: Problem, level: float, seed: int
) -> list[Question]:
    """The mean, median and interval of each count, ``at`` the end of its period."""
    asked: list[Question] = []
    for period, pair in enumerate(forecast.counts(), 1):
        for prefix, count in zip(("", CUMULATIVE), pair, strict=True):
            spanned = partial(spans_periods, forecast, period, bool(prefix), count)
            fleet = SimulatedFleet(problem, count, seed)
            if not asked:
                _require_running(forecast, fleet)
            asked += [
                replace(
                    q,
                    statistic=prefix + q.statistic,
                    at=count.within,
                    identities=(*q.identities, spanned),
                )
                for q in _count_questions(label, fleet, level, _shares(level), {})
                if q.statistic != "variance"
            ]
    return asked


def _count_questions(
    label: str,
    fleet: SimulatedFleet,
    level: float,
    shares: dict[str, float],
    values: dict[float, Floats],
) -> list[Question]:
    horizon = fleet.asked.horizon

    def of_count(ask: Callable[[Count], Answer]) -> Ask:
        return lambda posterior: ask(posterior.count(horizon) or SimulatedCount(posterior, fleet))

    asked = [
        Question(label, name, of_count(methodcaller(name)), ((fleet.expected, Mean(power)),))
        for power, name in enumerate(("mean", "variance"), 1)
    ]
    for name, p in shares.items():
        share = partial(
            definitions.holds_share, fleet.failures, definitions.share_below(name, level)
        )
        asked.append(Question(label, name, of_count(methodcaller("quantile", p)), (), (share,)))
    for (x, value), name in product(values.items(), ("probability", "exceedance")):
        seen = partial(definitions.counts_draws, fleet.failures, name, x)
        ask = of_count(partial(_chance, name, value))
        asked.append(Question(label, name, ask, (), (seen,), at=x, is_chance=True))
    return asked


def _chance(name: str, value: Floats, count: Count) -> Answer:
    answer = count.cdf(np.floor(value))
    if name == "exceedance":
        answer = answer.through(1 - answer.value, -1)
    else:
        answer = Formula((), np.subtract).apply([answer, count.cdf(np.ceil(value) - 1)])
    return answer.through(np.round(answer.value, _DECIMALS), 1)


def _lifetime_questions(
    label: str,
    prediction: Next | Order,
    model: Structure,
    level: float,
    shares: dict[str, float],
    values: dict[float, Floats],
) -> list[Question]:
    if min(values, default=1) <= 0:
        raise InputError(f"{label} is a lifetime, so evaluate it at ages above 0")
    future, tests = FutureLifetime(prediction, model), SimulatedTests(prediction, model)
    moments = tuple((moment, Mean(1)) for moment in future.moments)
    squares = (*moments, (future.moments[0], Mean(2)))
    asked = [
        Question(label, "mean", future.mean, moments[:1], (partial(tests.moment, 1),)),
        Question(label, "variance", future.variance, squares, (partial(tests.moment, 2),)),
    ]
    for name, p in shares.items():
        share = partial(tests.quantile, definitions.share_below(name, level))
        never = (future.never, 1 - p) if future.never else None
        asked.append(
            Question(label, name, partial(future.quantile, p=p), (), (share,), never=never)
        )
    asked += never_questions(label, future.never)
    for x, value in values.items():
        # The error of a probability near one comes from the far tail of its complement.
        tails = [future.tail(value, upper) for upper in (True, False)]
        for name, targets in (("density", [future.density_target(value)]), ("exceedance", tails)):
            needs, seen = tuple((t, Mean(1)) for t in targets), partial(getattr(tests, name), x)
            asked.append(
                Question(label, name, methodcaller("mean", targets[0]), needs, (seen,), at=x)
            )
    return asked
