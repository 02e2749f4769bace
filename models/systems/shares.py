"""The chance that each part ends a system's life: the integrals of its densities of failure.

Gauss's rule runs over panels in the log of the age. The parts' integrals over a panel must add up
to the fall in the system's survival, which is known, so a panel that hides a steep part or a
threshold gives itself away, and is halved.
"""

import numpy as np
from numpy.polynomial.legendre import leggauss

from raylife.inference.core.arrays import Floats, Integers
from raylife.models.families.derived.formulas import FARTHEST
from raylife.models.families.law import Law
from raylife.models.systems.law import formulas_of

_BREAKS = np.array([-18, -6, -1.5, 0.9, 2.95])[:, None]  # log cumulative hazards of the system
_NODES, _WEIGHTS = (x[:, None] for x in leggauss(9))
_TOLERANCE = 1e-7  # of the probability in a panel
_HALVINGS, _MOST_PANELS = 45, 32  # the second for each point
_POINTS = 512  # at a time, which keeps the temporaries in cache


def shares(law: Law) -> dict[str, Floats]:
    """By part, in the shape of the law's values. They add up to the chance of ever failing."""
    shape = np.broadcast_shapes(*map(np.shape, law.values.values()))
    flat = Law(law.family, {n: np.broadcast_to(x, shape).ravel() for n, x in law.values.items()})
    size = int(np.prod(shape))
    batches = (np.arange(i, min(i + _POINTS, size)) for i in range(0, size, _POINTS))
    found = np.hstack([_integrals(_at(flat, index), len(index)) for index in batches])
    return {part: x.reshape(shape) for part, x in zip(formulas_of(law).layout, found, strict=True)}


def _at(law: Law, index: Integers) -> Law:
    return Law(law.family, {name: np.asarray(x)[index] for name, x in law.values.items()})


def _integrals(law: Law, size: int) -> Floats:
    family, ends = formulas_of(law), np.clip(law.log_age(_BREAKS), -FARTHEST, FARTHEST)
    low, high, point = ends[:-1].ravel(), ends[1:].ravel(), np.tile(np.arange(size), len(ends) - 1)
    total = np.zeros((len(family.layout), size))
    for left in range(_HALVINGS, -1, -1):
        here, middle, half = _at(law, point), (low + high) / 2, (high - low) / 2
        y = middle + half * _NODES
        logs = family.ending(np.exp(y), {name: np.asarray(x) for name, x in here.values.items()})
        areas = np.array([half * (_WEIGHTS * np.exp(logs[x] + y)).sum(0) for x in family.layout])
        before, after = np.exp(here.logsf(np.exp([low, high])))
        found, wanted = areas.sum(axis=0), before - after
        is_open = np.abs(found - wanted) > _TOLERANCE
        # A density that is infinite at a threshold never settles, and is then all of its panel.
        is_open &= bool(left) & (np.bincount(point, is_open, size) <= _MOST_PANELS)[point]
        areas *= np.where((found > 0) & (wanted > _TOLERANCE), wanted / found, 1)
        total += [np.bincount(point, np.where(is_open, 0, x), size) for x in areas]
        if not is_open.any():
            break
        low, high = np.r_[low[is_open], middle[is_open]], np.r_[middle[is_open], high[is_open]]
        point = np.tile(point[is_open], 2)
    # What lies beyond floating point is shared out like the rest.
    return total if family.is_limited else total / total.sum(axis=0)
