"""Seven-point central differences, and maxima to their accuracy, for many data sets at once.

Maximum likelihood and the expansions about it need third derivatives, and more digits than the
search for a mode gives. Points have shape (replicate, parameter). The differences are along the
columns of a covariance factor, so that no scale or correlation of the parameters matters.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.newton import LocalMode, newton, principal_axes
from raylife.inference.core.space import Space

# Of replicates (n) and points (n, parameter, k), giving (n, k).
type Surface = Callable[[Integers, Floats], Floats]

STEP = 0.05  # in standard deviations
_STENCILS = np.array(
    [
        np.array([-1, 9, -45, 0, 45, -9, 1]) / 60,
        np.array([2, -27, 270, -490, 270, -27, 2]) / 180,
        np.array([1, -8, 13, 0, -13, 8, -1]) / 8,
    ]
)
_REACH = 3.0  # in free coordinates; a longer step could land on a plateau beyond the maximum
_WIDEST = 30.0  # in free coordinates; a slope that only levels off looks like a wider mode


class Shape(NamedTuple):
    """Derivatives in a factor. ``skew[k]`` sums over i the third derivatives by i, i and k."""

    slope: Floats
    curvature: Floats
    skew: Floats

    @classmethod
    def of(cls, along: Floats) -> "Shape":
        """From the first three derivatives along each of :func:`directions`."""
        size = round(np.sqrt(along.shape[-1]))
        first, second, third = along.reshape(3, -1, size, size)
        (i, j), k = np.triu_indices(size, 1), np.arange(size)
        curvature, mixed, pure = second.copy(), third.copy(), third[:, k, k]
        curvature[:, i, j] = curvature[:, j, i] = (second[:, i, j] - second[:, j, i]) / 4
        mixed[:, i, j] = (third[:, i, j] - third[:, j, i] - 2 * pure[:, j]) / 6
        mixed[:, j, i] = (third[:, i, j] + third[:, j, i] - 2 * pure[:, i]) / 6
        return cls(first[:, k, k], curvature, mixed.sum(axis=1))


def directions(factor: Floats) -> Floats:
    """Each column, and the sum and the difference of each pair: (replicate, parameter, k)."""
    unit = np.eye(size := factor.shape[1])
    i, j = np.indices((size, size)).reshape(2, -1)
    return factor @ (unit[:, np.minimum(i, j)] + np.sign(j - i) * unit[:, np.maximum(i, j)])


def along(surface: Surface, space: Space, modes: LocalMode, step: float = STEP) -> Floats:
    """The first three derivatives along each direction, by steps that stay inside the space."""
    centre, moves = modes.centre, directions(modes.factor)
    ends = zip(centre.T, space.values(), strict=True)
    room = np.stack([np.minimum(x - s.lower, s.upper - x) for x, s in ends], axis=1)
    h = step * np.minimum(1, 0.4 * (room[..., None] / np.abs(moves)).min(axis=1))
    points = centre[..., None, None] + (moves * h[:, None])[..., None] * np.arange(-3, 4)
    values = surface(np.arange(len(centre)), points.reshape(*centre.shape, -1))
    values = values.reshape(*h.shape, -1)
    sums = np.moveaxis((values - values[..., 3:4]) @ _STENCILS.T, -1, 0)
    return sums / h ** np.arange(1, 4)[:, None, None]


def refined(modes: LocalMode, shape: Shape) -> LocalMode:
    """After a full Newton step by these derivatives, with the factor that has their curvature."""
    sizes, axes = principal_axes(shape.curvature)
    turn = axes / np.sqrt(sizes)[:, None] @ axes.mT  # no rotation, so the shape still applies
    factor, slope = modes.factor @ turn, np.vecmat(shape.slope, turn)
    centre = modes.centre + np.matvec(factor, slope)
    settled = np.isfinite(centre).all(axis=1)
    return LocalMode(centre, factor, modes.height + (slope**2).sum(axis=1) / 2, settled)


def find_maxima(surface: Surface, space: Space, start: Floats) -> LocalMode:
    """Each replicate's maximum in the parameters as named, or NaN where it has none.

    The search is in free coordinates with no Jacobian, which leaves the maximum where it is.
    """
    supports = list(space.values())

    def named(u: Floats) -> Floats:
        return np.stack([s.value(u[:, i]) for i, s in enumerate(supports)], axis=1)

    def log(index: Integers, u: Floats) -> Floats:
        values = surface(index, named(u))
        return np.where(values < np.inf, values, -np.inf)

    u = np.stack([s.coordinate(start[:, i]) for i, s in enumerate(supports)], axis=1)
    free = newton(log, u, reach=_REACH)
    free = free.only(np.abs(free.factor).max(axis=(1, 2)) < _WIDEST)
    stretch = np.exp([s.log_jacobian(free.centre[:, i]) for i, s in enumerate(supports)]).T
    rough = free._replace(centre=named(free.centre), factor=stretch[..., None] * free.factor)
    modes = _converged(surface, space, rough)
    # Laplace's ratios need more digits of the height than the steps' predicted gains add up to.
    height = surface(np.arange(len(start)), modes.centre[..., None])[:, 0]
    return modes._replace(height=np.where(modes.settled, height, free.height))


def _converged(surface: Surface, space: Space, modes: LocalMode) -> LocalMode:
    """After full Newton steps, each of which doubles the digits, until the score vanishes."""
    modes = LocalMode._make(field.copy() for field in modes)
    score = np.where(modes.settled, np.inf, np.nan)
    for _ in range(6):
        if not len(live := np.flatnonzero(score > 1e-8)):
            break
        some = LocalMode._make(field[live] for field in modes)
        shape = Shape.of(along(_of_replicates(surface, live), space, some))
        for field, values in zip(modes, refined(some, shape), strict=True):
            field[live] = values
        score[live] = np.abs(shape.slope).max(axis=1)
    return modes.only(score < 1e-4)


def _of_replicates(surface: Surface, chosen: Integers) -> Surface:
    return lambda index, points: surface(chosen[index], points)
