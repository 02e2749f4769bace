"""The questions about a count, whatever is counted and however each route finds it."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import product
from operator import methodcaller
from typing import Protocol, cast, runtime_checkable

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.question import Ask, Identity, Question
from raylife.inference.core.results import Statistic
from raylife.inference.core.summaries import Answer, Mean
from raylife.inference.core.targets import Target
from raylife.inference.questions import asking, definitions
from raylife.inference.reference.routes import Reference
from raylife.models.life.fleet import Count
from raylife.models.life.simulated import SimulatedCount, Simulation, counts_draws

_DECIMALS = 12  # of the probability of a count; beyond them a Fourier sum gives only noise


@runtime_checkable
class CostlySimulation(Protocol):
    """One that is run at only a sample of the draws."""

    failures: Target
    expected: Target

    def sample(self, draws: Points) -> Points: ...

    def count(self, draws: Points) -> Count: ...


def count_questions(
    fleet: Simulation | CostlySimulation,
    exact: Callable[[Reference], Count],
    level: float,
    values: Mapping[float, Floats],
    order: Target | None = None,
) -> list[Question]:
    """``values`` has each count at which to evaluate it, and that count for every replicate.

    The tails of ``order``, or else of the simulation's mean, say which moments exist.
    """

    def count(posterior: Posterior) -> Count:
        if isinstance(posterior, Reference):
            return exact(posterior)
        if isinstance(fleet, CostlySimulation):
            return fleet.count(cast(Points, posterior))
        return SimulatedCount(posterior, fleet)

    def of_count(ask: Callable[[Count], Answer]) -> Ask:
        return lambda posterior: ask(count(posterior))

    def on_sample(test: Identity) -> Identity:
        if isinstance(fleet, CostlySimulation):
            return lambda ask, draws: test(ask, fleet.sample(draws))
        return test

    size = order or fleet.expected
    asked = [
        Question(Statistic.MEAN, of_count(methodcaller("mean")), ((size, Mean(1)),)),
        Question(Statistic.VARIANCE, of_count(methodcaller("variance")), ((size, Mean(2)),)),
    ]
    for statistic, p in asking.shares_below(level).items():
        below = definitions.share_below(statistic, level)
        share = on_sample(partial(definitions.holds_share, fleet.failures, below))
        asked.append(Question(statistic, of_count(methodcaller("quantile", p)), (), (share,)))
    for (x, value), statistic in product(
        values.items(), (Statistic.PROBABILITY, Statistic.EXCEEDANCE)
    ):
        seen = on_sample(partial(counts_draws, fleet.failures, statistic, x))
        ask = of_count(partial(_chance, statistic, value))
        asked.append(Question(statistic, ask, (), (seen,), at=x, is_chance=True))
    return asked


def _chance(statistic: Statistic, value: Floats, count: Count) -> Answer:
    if statistic is Statistic.EXCEEDANCE:
        answer = count.cdf(np.floor(value))
        answer = answer.through(1 - answer.value, -1)
    else:
        answer = count.probability(value)
    return answer.through(np.round(answer.value, _DECIMALS), 1)
