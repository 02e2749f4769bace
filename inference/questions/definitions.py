"""What each answer must satisfy, stated apart from the code that finds it.

The routes share that code, so they would share its faults. Each function here says what is
wrong, or returns None.
"""

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Reals
from raylife.inference.core.points import Points
from raylife.inference.core.question import Ask
from raylife.inference.core.targets import At, Target
from raylife.inference.questions.decisions import Decision
from raylife.models.families.law import Law
from raylife.models.structure import Structure

_LOG_HAZARDS = np.arange(-25, 6.5, 1 / 32)[:, None]


def mismatch(claim: str, found: Reals, wanted: Reals, holds: Flags | np.bool_) -> str | None:
    found, wanted, holds = (x.ravel() for x in np.broadcast_arrays(found, wanted, holds))
    i = holds.argmin()
    return None if holds[i] else f"{claim}: it gives {found[i]:.5g} for {wanted[i]:.5g}"


def reaches(claim: str, law: Law, log_age: Reals, hazard: Reals) -> str | None:
    """That the cumulative hazard at an age has this value, within 0.01% of the age."""
    before, found, after = (-law.logsf(np.exp(log_age + step)) for step in (-1e-4, 0, 1e-4))
    # A formula written as log(1 - F) has no more digits than this.
    slack = 1e-6 * hazard + 1e-14 * np.exp(hazard)
    holds = (before - slack <= hazard) & (hazard <= after + slack)
    is_never = (log_age > 300) & ~(-law.logsf(np.exp(300.0)) > hazard + slack)
    return mismatch(claim, found, hazard, holds | is_never | (log_age < -300) | (slack > 1))


def is_hazard(claim: str, law: Law, age: Reals, log_hazard: Floats) -> str | None:
    """That a hazard is the density over the survival."""
    log_survival = law.logsf(age)
    wanted = law.logpdf(age) - log_survival
    holds = np.isclose(log_hazard, wanted, 1e-6, 1e-4) | (log_survival < -20) | (wanted < -600)
    return mismatch(claim, np.exp(log_hazard), np.exp(wanted), holds)


def is_mean(claim: str, law: Law, log_mean: Floats) -> str | None:
    """That a mean is the area under the survival curve, where the area is within reach."""
    log_age = law.log_age(_LOG_HAZARDS) + np.zeros(log_mean.shape)
    age, hazards = np.exp(log_age - log_mean), np.exp(_LOG_HAZARDS)
    strips = np.diff(age, axis=0) * np.exp(-np.sqrt(hazards[1:] * hazards[:-1]))
    known = np.logical_and.accumulate(np.isfinite(strips))
    strips = np.where(known, strips, 0)
    area = age[0] + strips.sum(axis=0)
    # Across a gap between two populations, the survival is known only at the two ends.
    gaps = (strips * np.diff(hazards, axis=0) * (np.diff(log_age, axis=0) > 0.1)).sum(axis=0)
    last = np.take_along_axis(strips, known.sum(axis=0, keepdims=True) - 1, axis=0)[0]
    holds = (np.abs(area - 1) < 0.005 + gaps) | ~(last < 1e-7 * area) | ~np.isfinite(log_mean)
    return mismatch(claim, np.exp(log_mean), area * np.exp(log_mean), holds)


def misplaced(model: Structure, at: At) -> str | None:
    """That units follow the laws that their structure defines."""
    complaints = (
        mismatch(
            f"{unit} is not as the model defines it",
            np.exp(found),
            np.exp(wanted),
            ~(np.abs(found - wanted) > 1e-4) | np.isinf(wanted),
        )
        for unit, found, wanted in model.definitions(at)
    )
    return next(filter(None, complaints), None)


def of_target(target: Target, _: Ask, draws: Points) -> str | None:
    """That a quantity is what its name says."""
    at = At({name: x.ravel() for name, x in draws.thinned(8).at.items()})
    return target.identity(at, target.value(at)) if target.identity else None


def least_loss(decision: Decision, ask: Ask, draws: Points) -> str | None:
    """That no decision, near or far, has a smaller average loss over the draws."""
    x, (d,), loss = decision.target.value(draws.at).ravel(), ask(draws).value, decision.loss
    low, median, high = draws.quantiles(decision.target, np.array([0.16, 0.5, 0.84]))[0]
    step = np.clip((high - low) / 100, 1e-11 * abs(d), abs(d) / 100)
    rivals = [d - step, d + step, median]
    if decision.target.discrete:
        values, times = np.unique(x, return_counts=True)
        rivals.append(values[times.argmax()])
    costs = loss(d, x)
    for rival in (rival for rival in rivals if rival * d > 0 or decision.target.discrete):
        saving = costs - loss(rival, x)
        # A loss with no formula may have steps, among which a search stops short by chance.
        chance = 0 if decision.best.function else 5 * saving.std() / np.sqrt(len(x))
        if saving.mean() > 1e-9 * np.abs(costs).mean() + chance + 1e-300:
            return f"the rule for {loss} does not minimise it: {rival:.5g} costs less than {d:.5g}"
    return None


def mean_loss(decision: Decision, ask: Ask, draws: Points) -> str | None:
    """That the risk is the loss itself, averaged over the draws."""
    x, (d,) = decision.target.value(draws.at), decision.estimate(draws).value
    found, wanted = ask(draws).value, decision.loss(d, x).mean()
    holds = ~(np.abs(found - wanted) > 1e-4 * np.abs(wanted) + 1e-290)
    return mismatch(f"the risk under {decision.loss} is not the mean loss", found, wanted, holds)


def share_below(statistic: str, level: float) -> float:
    """The probability below each end of an interval, and below each one-sided bound."""
    ends = {"lower": -level / 2, "median": 0, "upper": level / 2}
    return 0.5 + (ends | {"lower-bound": 0.5 - level, "upper-bound": level - 0.5})[statistic]


def holds_share(target: Target, share: float, ask: Ask, draws: Points) -> str | None:
    """That a quantile has its share of the draws below it."""
    x, value = target.value(draws.at), ask(draws).value
    below, up_to = (x < value).mean(), (x <= value).mean()
    holds = (below < share + 1e-9) & (up_to > share - 1e-9) | np.isnan(x).any()
    return mismatch("a quantile has the wrong share of the draws below it", up_to, share, holds)


def holds_level(target: Target, level: float, lower: Ask, upper: Ask, draws: Points) -> str | None:
    """That an interval holds its share of the draws."""
    x, ends = target.value(draws.at), (lower(draws).value, upper(draws).value)
    inside, closed = (
        ((x > ends[0]) & (x < ends[1])).mean(),
        ((x >= ends[0]) & (x <= ends[1])).mean(),
    )
    holds = (inside < level + 2 / x.size) & (closed > level - 2 / x.size)
    return mismatch("an interval holds the wrong share of the draws", closed, level, holds)


def is_shortest(target: Target, level: float, lower: Ask, upper: Ask, draws: Points) -> str | None:
    """That no interval of the same width holds more of the draws than chance would allow."""
    x, width = np.sort(target.value(draws.at), axis=None), upper(draws).value - lower(draws).value
    most = (x.searchsorted(x + width) - np.arange(x.size)).max() / x.size
    holds = ~(most > level + 5 * np.sqrt(level * (1 - level) / x.size)) | ~np.isfinite(width)
    return mismatch("an interval as short as the shortest holds more", most, level, holds)


def counts_draws(count: Target, name: str, value: float, ask: Ask, draws: Points) -> str | None:
    """That a probability, or an exceedance, is the share of simulated counts that show it."""
    x, found = count.value(draws.at), ask(draws).value
    wanted = (x > value if name == "exceedance" else x == value).mean()
    return mismatch(f"the {name} of a count is wrong", found, wanted, abs(found - wanted) < 1e-9)
