"""The questions about a count of failures, which one route sums and the other simulates."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import product
from operator import methodcaller

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.question import Ask, Question
from raylife.inference.core.results import Statistic
from raylife.inference.core.summaries import Answer, Formula, Mean
from raylife.inference.questions import asking, definitions
from raylife.inference.reference.routes import Reference
from raylife.models.life.counts import integrated_count
from raylife.models.life.fleet import Count, Horizon
from raylife.models.life.simulated import SimulatedCount, SimulatedFleet, counts_draws

_DECIMALS = 12  # of the probability of a count; beyond them a Fourier sum gives only noise


def count_questions(
    fleet: SimulatedFleet, horizon: Horizon, level: float, values: Mapping[float, Floats]
) -> list[Question]:
    """``values`` has each count at which to evaluate it, and that count for every replicate."""

    def count(posterior: Posterior) -> Count:
        if not isinstance(posterior, Reference):
            return SimulatedCount(posterior, fleet)
        return posterior.latest(horizon, partial(integrated_count, posterior, horizon))

    def of_count(ask: Callable[[Count], Answer]) -> Ask:
        return lambda posterior: ask(count(posterior))

    asked = [
        Question(Statistic.MEAN, of_count(methodcaller("mean")), ((fleet.expected, Mean(1)),)),
        Question(
            Statistic.VARIANCE, of_count(methodcaller("variance")), ((fleet.expected, Mean(2)),)
        ),
    ]
    for statistic, p in asking.shares_below(level).items():
        below = definitions.share_below(statistic, level)
        share = partial(definitions.holds_share, fleet.failures, below)
        asked.append(Question(statistic, of_count(methodcaller("quantile", p)), (), (share,)))
    for (x, value), statistic in product(
        values.items(), (Statistic.PROBABILITY, Statistic.EXCEEDANCE)
    ):
        seen = partial(counts_draws, fleet.failures, statistic, x)
        ask = of_count(partial(_chance, statistic, value))
        asked.append(Question(statistic, ask, (), (seen,), at=x, is_chance=True))
    return asked


def _chance(statistic: Statistic, value: Floats, count: Count) -> Answer:
    answer = count.cdf(np.floor(value))
    if statistic is Statistic.EXCEEDANCE:
        answer = answer.through(1 - answer.value, -1)
    else:
        answer = Formula((), np.subtract).apply([answer, count.cdf(np.ceil(value) - 1)])
    return answer.through(np.round(answer.value, _DECIMALS), 1)
