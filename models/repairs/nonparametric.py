"""The mean cumulative function, which assumes no model.

The estimate is Nelson's. Its variance is that of Lawless and Nadeau (1995), which holds even if
systems differ or their repairs cluster.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from raylife.inference.core.arrays import Floats, Integers
from raylife.models.repairs.log import RepairLog

_LEAST_SYSTEMS = 5  # whose spread can give a variance; with fewer it is the Poisson one
_ELEMENTS = 2_000_000  # systems times ages, at a time


class MeanCumulative(NamedTuple):
    """At each age with a repair: the mean repairs so far, and the systems then watched."""

    age: Floats
    mean: Floats
    lower: Floats
    upper: Floats
    systems: Integers


def mean_cumulative(log: RepairLog, level: float = 0.95) -> MeanCumulative:
    ages = np.unique(log.end[(log.repairs > 0) | log.is_counted])
    first, after = (ages.searchsorted(x, "right") for x in (log.start, log.end))
    size = len(ages) + 1
    watched = (np.bincount(first, minlength=size) - np.bincount(after, minlength=size)).cumsum()[
        :-1
    ]
    steps = np.bincount(after, log.repairs, size)[1:] / watched
    if log.is_counted:  # each count is spread evenly over its spell
        reached = np.r_[0, ages]
        rates = log.repairs / (reached[after] - reached[first])
        total = (np.bincount(first, rates, size) - np.bincount(after, rates, size)).cumsum()
        steps = np.maximum(total[:-1], 0) * np.diff(reached) / watched
    variance = (steps / watched).cumsum()
    if log.owner[-1] + 1 >= _LEAST_SYSTEMS and len(ages) and not log.is_counted:
        robust = _between_systems(log, ages, watched, steps)
        # While a single system has been watched, its repairs show no spread.
        variance = np.where(robust > 1e-12 * variance, robust, variance)
    mean = steps.cumsum()
    factor = np.exp(ndtri((1 + level) / 2) * np.sqrt(variance) / np.where(mean > 0, mean, 1))
    return MeanCumulative(ages, mean, mean / factor, mean * factor, watched)


def due_by_fleet(log: RepairLog) -> Floats:
    """The repairs that each system would have had while it was watched, at the fleet's rate."""
    curve = mean_cumulative(log)
    start, end = (
        np.r_[0, curve.mean][curve.age.searchsorted(x, "right")] for x in (log.start, log.end)
    )
    return np.bincount(log.owner, end - start)


def laplace(log: RepairLog) -> tuple[float, float]:
    """Laplace's test of a steady rate: a score that is positive if it rises, and a p-value."""
    weights, middles = log.end - log.start, (log.start + log.end) / 2
    centre = np.average(middles, weights=weights)
    spread = np.average((middles - centre) ** 2 + weights**2 / 12, weights=weights)
    ages, size = (
        (middles, log.repairs.sum()) if log.is_counted else (log.end, log.repairs @ log.repairs)
    )
    score = log.repairs @ (ages - centre) / np.sqrt(spread * size)
    return float(score), float(2 * ndtr(-abs(score)))


def _between_systems(log: RepairLog, ages: Floats, watched: Integers, steps: Floats) -> Floats:
    """The sum of squares of each system's share in the estimate's error."""
    first, after = (ages.searchsorted(x, "right") for x in (log.start, log.end))
    total, owner, most = np.zeros(len(ages)), log.owner, max(1, _ELEMENTS // len(ages))
    for start in range(0, owner[-1] + 1, most):
        rows = slice(*owner.searchsorted([start, start + most]))
        system = owner[rows] - start
        changes, repairs = np.zeros((2, system[-1] + 1, len(ages) + 1))
        np.add.at(changes, (system, first[rows]), 1)
        np.add.at(changes, (system, after[rows]), -1)
        np.add.at(repairs, (system, after[rows]), log.repairs[rows])
        errors = (repairs[:, 1:] - changes.cumsum(axis=1)[:, :-1] * steps) / watched
        total += (errors.cumsum(axis=1) ** 2).sum(axis=0)
    return total
