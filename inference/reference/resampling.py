"""Points on a product of posteriors, from the weighted points of each.

Multiplying the weights of twenty posteriors would leave all the mass on a few points, so each one's
points are resampled to equal weights instead. They are put in order first, as in sequential
quasi-Monte Carlo (Gerber and Chopin 2015), so that two Sobol coordinates choose evenly among them.
Each scramble takes its own scramble of every posterior, so the error covers theirs.
"""

from collections.abc import Mapping
from typing import cast

import numpy as np

from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.points import Influences
from raylife.inference.reference.quasi_monte_carlo import ROUTE, SCRAMBLES, QuasiMonteCarlo, sobol

_STRATA = 64


def nets(dimensions: int, size: int, scramble: int) -> Floats:
    """Uniform numbers of shape (scramble, dimension, point)."""
    rng = np.random.default_rng([scramble, 26])
    return np.array([sobol(dimensions, size, rng) for _ in range(SCRAMBLES)])


def resampled(weights: Floats, first: Floats, second: Floats, uniform: Floats) -> Integers:
    """A point for each pair of uniform numbers, which is drawn with the chance of its weight.

    The first number chooses among strata of equal mass by the ``first`` key. A point that straddles
    two is split between them. The second number chooses within the stratum by the ``second`` key.
    """
    order = np.argsort(first)
    ends = weights[order].cumsum()
    ends /= ends[-1]
    cuts = np.union1d(np.r_[0, ends], np.arange(_STRATA) / _STRATA)
    point = order[ends.searchsorted(cuts[1:])]
    within = np.lexsort((second[point], np.floor(cuts[:-1] * _STRATA)))
    wanted = (np.floor(uniform[0] * _STRATA) + uniform[1]) / _STRATA
    chosen = np.diff(cuts)[within].cumsum().searchsorted(wanted)
    return point[within[np.minimum(chosen, len(within) - 1)]]


class EqualPoints(QuasiMonteCarlo):
    """Any ``log_weights`` couple the posteriors, and vary little."""

    has_arms = False

    def __init__(self, values: Mapping[str, Floats], log_weights: Floats | None = None) -> None:
        logs = np.zeros((1, 1, 1)) if log_weights is None else log_weights
        Influences.__init__(self, values, logs, ROUTE)

    def fewer(self, size: int) -> Influences:
        values = {name: x[..., :size] for name, x in self.at.items()}
        return EqualPoints(
            values, np.broadcast_to(cast(Floats, self.log_weights), self.shape)[..., :size]
        )
