"""Running units of nearly one age as a lot, so that a large fleet is cheap to simulate.

Lots are halved until, at some of the points, they have the moments of their own units.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Floats, Integers

_BIAS = 1e-6  # of the count's mean and variance, as a share of that variance
_UNLIKE = 3e-4  # the share of the variance that is added by giving a lot's units one chance


class Lots(NamedTuple):
    """Each lot's first row and its units. Its chance is the mean of those at its ``ages``."""

    rows: Integers
    units: Floats
    ages: Floats  # of shape (one or two, lot)


def lots_of(
    ages: Floats, units: Floats, places: Integers, chance: Callable[[Floats, Integers], Floats]
) -> Lots:
    """Rows are sorted by place and then age. ``chance`` has a last axis of the points to test."""
    each = chance(ages[:, None], np.arange(len(ages))[:, None])
    wanted = units[:, None] * np.stack([each, each * (1 - each)])
    variance = wanted[1].sum(axis=0)
    is_first = np.r_[True, np.diff(places) != 0]
    while (rows := np.flatnonzero(is_first)).size < len(ages) / 3:
        lot, size = is_first.cumsum() - 1, np.add.reduceat(units, rows)
        mean = np.bincount(lot, units * ages) / size
        sd = np.sqrt(np.bincount(lot, units * (ages - mean[lot]) ** 2) / size)
        pair = np.clip([mean - sd, mean + sd], ages[rows], np.maximum.reduceat(ages, rows))
        p = chance(pair[..., None], rows[:, None])
        found = size[:, None] * np.stack([p, p * (1 - p)]).mean(axis=1)
        bias = np.abs(found - np.add.reduceat(wanted, rows, axis=1)).max(axis=0)
        unlike = size[:, None] * p.var(axis=0)
        # Where every unit or none is sure to fail the variance is 0, so rounding sets a floor.
        floor = 1e-13 * wanted[0].sum(axis=0) + 1e-300
        excess = (bias / _BIAS + unlike / _UNLIKE) / (variance + floor / _BIAS)
        if np.all(excess.sum(axis=0) <= 1):
            return Lots(rows, size, pair)
        is_split = ~(excess.max(axis=1) <= 1 / len(rows))
        halves = is_split[lot] & np.r_[False, np.diff(ages > mean[lot])] & ~is_first
        if not halves.any():
            break
        is_first |= halves
    return Lots(np.arange(len(ages)), units, ages[None])
