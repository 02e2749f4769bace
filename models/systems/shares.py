"""The chance that each part ends a system's life: the integrals of its densities of failure.

Over a panel of log ages, a part's integral is its own chance of failing there, times the mean
chance that this is fatal. Gauss's rule gives only that mean, so a density that jumps with a duty
cycle does little harm. The integrals must add up to the fall in the system's survival, so a panel
that hides a steep part or a threshold gives itself away, and is halved.
"""

from typing import cast

import numpy as np
from numpy.polynomial.legendre import leggauss

from raylife.inference.core.arrays import Floats, Integers, Point
from raylife.models.families.derived.formulas import FARTHEST
from raylife.models.families.law import Law
from raylife.models.systems.diagram import Node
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


def _panels(law: Law, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Each part's integral over each panel, and the fall in the system's survival there."""
    family, values = formulas_of(law), cast(Point, law.values)
    y = (low + high) / 2 + (high - low) / 2 * _NODES
    ages, ends = np.exp(y), family.structure(np.exp([low, high]), values)
    own = family.densities(ages, values)
    ending = family.structure(ages, values).ending(family.diagram, own)

    def fall(node: Node) -> Floats:
        before, after = ends.alive(node)
        return np.nan_to_num(-np.exp(before) * np.expm1(after - before))

    def area(part: str) -> Floats:
        fatal, whole = ((_WEIGHTS * np.exp(x[part] + y)).sum(axis=0) for x in (ending, own))
        return fall(part) * np.nan_to_num(fatal / whole)

    return np.array([*map(area, family.layout)]), fall(family.diagram)


def _integrals(law: Law, size: int) -> Floats:
    family, ends = formulas_of(law), np.clip(law.log_age(_BREAKS), -FARTHEST, FARTHEST)
    low, high, point = ends[:-1].ravel(), ends[1:].ravel(), np.tile(np.arange(size), len(ends) - 1)
    total = np.zeros((len(family.layout), size))
    for left in range(_HALVINGS, -1, -1):
        areas, wanted = _panels(_at(law, point), low, high)
        found, middle = areas.sum(axis=0), (low + high) / 2
        is_open = np.abs(found - wanted) > _TOLERANCE
        # A density with thousands of steps would never let its panels settle.
        is_open &= bool(left) & (np.bincount(point, is_open, size) <= _MOST_PANELS)[point]
        areas *= np.where((found > 0) & (wanted > _TOLERANCE), wanted / found, 1)
        total += [np.bincount(point, np.where(is_open, 0, x), size) for x in areas]
        if not is_open.any():
            break
        low, high = np.r_[low[is_open], middle[is_open]], np.r_[middle[is_open], high[is_open]]
        point = np.tile(point[is_open], 2)
    # What lies beyond floating point is shared out like the rest.
    return total if family.is_limited else total / total.sum(axis=0)
