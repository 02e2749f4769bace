"""What each answer must satisfy, stated apart from the code that finds it.

The routes share that code, so they would share its faults. Each function here says what is
wrong, or returns None.
"""

import numpy as np

from raylife.inference.core.points import Points
from raylife.inference.core.question import Ask
from raylife.inference.core.results import BOUNDS, INTERVAL, Statistic, mismatch
from raylife.inference.core.targets import At, Target
from raylife.inference.questions.decisions import Decision


def of_target(target: Target, _: Ask, draws: Points) -> str | None:
    """That a quantity is what its name says. All the rows about it share the one test."""

    def test() -> str | None:
        at = At({name: x.ravel() for name, x in draws.thinned(8).at.items()})
        return target.identity(at, target.value(at)) if target.identity else None

    return draws.at.kept(target, "identity", test)


def least_loss(decision: Decision, ask: Ask, draws: Points) -> str | None:
    """That no decision, near or far, has a smaller average loss over the draws."""
    x, (d,), loss = decision.target.value(draws.at).ravel(), ask(draws).value, decision.loss
    low, median, high = draws.quantiles(decision.target, np.array([0.16, 0.5, 0.84]))[0]
    step = np.clip((high - low) / 100, 1e-11 * abs(d), abs(d) / 100)
    others = [d - step, d + step, median]
    if decision.target.discrete:
        values, times = np.unique(x, return_counts=True)
        others.append(values[times.argmax()])
    costs = loss(d, x)
    cost, rounding = costs.mean(), 1e-9 * np.abs(costs).mean() + 1e-300
    for other in (other for other in others if other * d > 0 or decision.target.discrete):
        instead = loss(other, x)
        # A loss with no formula may have steps, among which a search stops short by chance.
        chance = 0 if decision.best.function else 5 * (costs - instead).std() / np.sqrt(len(x))
        if cost - instead.mean() > rounding + chance:
            return f"the rule for {loss} does not minimise it: {other:.5g} costs less than {d:.5g}"
    return None


def mean_loss(decision: Decision, ask: Ask, draws: Points) -> str | None:
    """That the risk is the loss itself, averaged over the draws."""
    x, (d,) = decision.target.value(draws.at), decision.estimate(draws).value
    found, wanted = ask(draws).value, decision.loss(d, x).mean()
    holds = ~(np.abs(found - wanted) > 1e-4 * np.abs(wanted) + 1e-290)
    return mismatch(f"the risk under {decision.loss} is not the mean loss", found, wanted, holds)


def share_below(statistic: Statistic, level: float) -> float:
    """The probability below each end of an interval, and below each one-sided bound."""
    offsets = (-level / 2, 0, level / 2, 0.5 - level, level - 0.5)
    return 0.5 + dict(zip((*INTERVAL, *BOUNDS), offsets, strict=True))[statistic]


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
