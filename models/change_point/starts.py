"""Rough points for a spread of positions of the change, since each may lead to a mode."""

from itertools import pairwise

import numpy as np

from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.math import quietly
from raylife.inference.core.space import Space
from raylife.models.change_point.sequence import SequenceSpec
from raylife.models.data.rows import Rows

_STEPS = np.sinh(np.linspace(-3.2, 3.2, 129))  # in a parameter's free coordinate
_FAR = (-10.0, 10.0)


def strata(positions: int, at_ends: int, evenly: int) -> list[tuple[int, int]]:
    """Stretches of the positions. They are short at the ends, where a unit changes most."""
    ends = np.geomspace(1, positions, at_ends)
    edges = np.r_[0, ends, positions - ends, np.linspace(0, positions, evenly)]
    return [*pairwise(np.unique(edges.round().astype(int)).tolist())]


@quietly
def rough_points(spec: SequenceSpec, space: Space, units: Rows) -> list[dict[str, float]]:
    """From the point that suits all the units, one parameter at a time moves to suit each side.

    A failure in an interval is taken to be at one time in it.
    """
    pooled, ages, found = spec.rough_point(units), units.times(), []
    for name in spec.changing:
        best: dict[str, Integers] = {}
        grids, profile = {}, np.zeros(len(ages) - 1)
        for segment, order in ((1, np.s_[:]), (2, np.s_[::-1])):
            support = space[key := f"{name}{segment}"]
            grids[key] = support.value(space.coordinates(pooled)[[*space].index(key)] + _STEPS)
            point = space.point(space.coordinates(pooled), np.zeros((), int)) | {key: grids[key]}
            law = spec.in_segment(segment).law(point)
            each = np.where(units.upper < np.inf, law.logpdf(ages), law.logsf(ages))
            sums = np.fmax(np.where(ages > 0, each, 0), -1e100)[order].cumsum(axis=0)[:-1][order]
            sums += spec.priors[key].logpdf(grids[key]) + support.log_jacobian(
                support.coordinate(grids[key])
            )
            best[key] = np.fmax(sums, -np.inf).argmax(axis=1)
            profile += np.nanmax(sums, axis=1)
        for position in (a + profile[a:b].argmax() for a, b in strata(len(profile), 4, 7)):
            found.append(pooled | {x: float(grids[x][best[x][position]]) for x in grids})
    return found


def far_out(starts: Floats) -> Floats:
    """A moment may peak where a segment is one unit, and only a prior holds its law in.

    ``starts`` has the coordinates of `rough_points`, a column for each.
    """
    moves = np.hstack([distance * np.eye(len(starts)) for distance in _FAR])
    return np.hstack([starts[:, [end]] + moves for end in (0, -1)])
