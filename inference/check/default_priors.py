"""Whether a default prior decides a figure: the same data, roughly, under defaults twice as wide.

Draws of the first posterior cannot tell, since the data may allow a plateau far away that only a
wider prior lets in. A rule that probes the far tails can, and spares most fits the second one.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from raylife.inference import priors
from raylife.inference.check.analysis import Analysis
from raylife.inference.check.conflict import ROUGH, refitted, vague
from raylife.inference.core.arrays import Floats
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.progress import step
from raylife.inference.core.question import Question
from raylife.inference.core.results import INTERVAL, Statistic
from raylife.inference.core.specs import in_words
from raylife.inference.core.summaries import LogVariance, Mean, NoAnswer, just
from raylife.inference.core.targets import At, Target
from raylife.inference.priors.prior import Prior
from raylife.inference.questions.requirements import Requirement
from raylife.inference.questions.subjects import Parameter, Policy
from raylife.inference.reference import reference
from raylife.inference.reference.routes import Reference

# How far a figure may move, as shares of its interval's width.
_ANY_TWO, _ANY_ONE = 0.2, 0.6  # of the median and the two ends
_MOST_CHANCE = 0.05  # the move of a probability
_MOST_CHOICE = 0.25  # the move of a decision, in its logarithm
# The standard deviation of the log ratio of the two priors, below which no quantile moves that far.
_HARMLESS = 0.1
_STEP = 0.05
_CUMULATIVE = (Statistic.CUMULATIVE_LOWER, Statistic.CUMULATIVE_MEDIAN, Statistic.CUMULATIVE_UPPER)


@step("trying wider priors")
def decided_by_defaults(
    analysis: Analysis, defaults: Collection[str], asked: Sequence[Question], events: float
) -> str | None:
    """The warning, if one is due. ``defaults`` names the parameters that were given no prior.

    ``events`` is the number of observations that bound a figure from both sides, such as failures.
    """
    model = analysis.model
    # A uniform default spans all that its parameter can be, so nothing is wider.
    usual = {
        name: prior
        for name, prior in model.spec.priors.items()
        if name in defaults and not isinstance(prior, priors.Uniform)
    }
    if usual and not events:
        return (
            f"No unit has failed, so the data bound life from below only, and {_named(usual)} "
            "decides every median and interval. Quote only the one-sided bounds, or give a prior "
            "from what you know of these units."
        )
    wide = {name: _doubled(analysis, name) for name, prior in usual.items() if prior.proper}
    if not wide or _pull_by_weights(analysis.exact, usual, wide) < _HARMLESS:
        return None
    before: Posterior
    key = "wider", *wide
    after: Posterior | None = analysis.related(key, lambda: refitted(model, wide))
    pull = _pull(after, usual, wide) if after else np.inf
    if analysis.method != "exact" and np.isnan(pull):
        before, after = _weighted(analysis, wide)
        pull = _pull(after, usual, wide)
    elif len(model.space) > 2 and analysis.method != "mcmc":  # the table needs these points too
        before = analysis.exact
    else:
        before = analysis.related("rough", lambda: reference(model, ROUGH))
    if pull < _HARMLESS:
        return None
    for label, questions in _figures(asked):
        if change := _change(questions, before, after):
            pulls = {n: _pull(after, usual, {n: x}) if after else 0 for n, x in wide.items()}
            most = np.nanmax([0, *pulls.values()])
            names = [name for name in wide if not pulls[name] < most / 2]
            return (
                f"With these data, {_named(names)} decides {label}: under a prior twice as wide, "
                f"{change}. Give a prior from what you know of these units, or fix a parameter."
            )
    return None


def _doubled(analysis: Analysis, name: str) -> Prior:
    prior, allowed = analysis.spec.priors[name], analysis.spec.parameters[name]
    if isinstance(prior, priors.Normal):
        return replace(prior, sigma=2 * prior.sigma)
    if isinstance(prior, priors.Exponential):
        return priors.Exponential(prior.rate / 2)
    return vague(allowed, float(np.ravel(analysis.exact.typical()[name])[0]))


def _weighted(analysis: Analysis, wide: Mapping[str, Prior]) -> tuple[Posterior, Posterior]:
    """Beyond the exact route's reach: the draws, and the same weighted towards wider priors."""
    values = analysis.chains.values
    return Points(values), Points(values, _log_ratio(analysis.spec.priors, wide, At(values)))


def _log_ratio(usual: Mapping[str, Prior], wide: Mapping[str, Prior], at: At) -> Floats:
    each = (prior.logpdf(at[name]) - usual[name].logpdf(at[name]) for name, prior in wide.items())
    return sum(each, np.zeros(()))


def _ratio(usual: Mapping[str, Prior], wide: Mapping[str, Prior]) -> Target:
    return Target(lambda at: _log_ratio(usual, wide, at), frozenset(wide), in_logs=True)


def _pull(wider: Posterior, usual: Mapping[str, Prior], wide: Mapping[str, Prior]) -> float:
    """How much the ratio of the two priors varies across the wider posterior."""
    with suppress(NoAnswer):
        return float(np.sqrt(wider.evaluate(_ratio(usual, wide), just(LogVariance())).value[0]))
    return np.nan


def _pull_by_weights(
    exact: Reference, usual: Mapping[str, Prior], wide: Mapping[str, Prior]
) -> float:
    """The same with no second fit, where the first one's rule also settles the wider posterior."""
    # The wider posterior is the first one times the ratio, so the variance is the second derivative
    # of the log ratio's cumulant function at 1.
    ratio, powers = _ratio(usual, wide), 1 + _STEP * np.array([-1, 0, 1])
    with suppress(NoAnswer):
        means = [exact.probed().evaluate(ratio, just(Mean(k))).value[0] for k in powers]
        return float(np.sqrt(np.abs(np.diff(powers * np.log(means), 2)[0]))) / _STEP
    return np.nan


def _figures(asked: Sequence[Question]) -> Iterator[tuple[str, list[Question]]]:
    """The questions behind each thing that is printed, with the parameters last."""
    about: dict[str, list[Question]] = {}
    for question in sorted(asked, key=lambda x: isinstance(x.about, Parameter)):
        label = ", given ".join(filter(None, (question.quantity, question.given)))
        about.setdefault(label, []).append(question)
    for label, questions in about.items():
        if isinstance(questions[0].about, Requirement | Policy):
            yield label, questions[:1]
            continue
        by_statistic = {x.statistic: x for x in questions}  # of a forecast, the last period
        for three in (_CUMULATIVE, INTERVAL):
            if by_statistic.keys() >= {*three}:
                yield label, [by_statistic[x] for x in three]
                break


def _change(questions: Sequence[Question], first: Posterior, wider: Posterior | None) -> str | None:
    """In words, if it is great."""
    before = _values(questions, first)
    after = _values(questions, wider) if wider else np.nan * before
    if np.isfinite(before).all() and np.isnan(after).any():
        return "no answer could be found"
    if len(questions) > 1:
        new, old = ("{1} ({0} to {2})".format(*map(_plain, x)) for x in (after, before))
        # A reliability of 0.999999 may move by much of its interval, and matter to no one.
        return f"it would be {new}, not {old}" if new != old and _moves_far(before, after) else None
    if questions[0].is_chance:
        words, is_far = "its probability", abs(after[0] - before[0]) > _MOST_CHANCE
    else:
        words, is_far = "it", abs(np.log(after[0] / before[0])) > _MOST_CHOICE
    return f"{words} would be {after[0]:.3g}, not {before[0]:.3g}" if is_far else None


def _plain(x: float) -> str:
    return f"{float(f'{x:.3g}'):,.0f}" if 1e3 <= abs(x) < 1e9 else f"{x:.3g}"


def _values(questions: Sequence[Question], posterior: Posterior) -> Floats:
    try:
        return np.array([question.ask(posterior).value[0] for question in questions])
    except NoAnswer:
        return np.full(len(questions), np.nan)


def _moves_far(before: Floats, after: Floats) -> bool:
    if np.all(before == np.round(before)):  # a count, which any nudge may move by one
        before, after = before + 1, after + 1 - np.sign(after - before)
    if min(before.min(), after.min()) > 0:
        before, after = np.log(before), np.log(after)
    moves = np.abs(after - before) / np.ptp(before)
    return bool(moves.max() > _ANY_ONE or np.median(moves) > _ANY_TWO)


def _named(names: Collection[str]) -> str:
    return f"the default prior on {in_words(names, most=3)}"
