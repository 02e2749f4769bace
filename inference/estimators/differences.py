"""Derivatives along directions, and peaks, for many data sets at once.

Points have shape (replicate, parameter). The columns of a factor are directions in which a peak is
about one unit wide, so that no scale or correlation of the parameters matters.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Integers
from raylife.inference.core.space import Space

# Of replicates (n) and points (n, parameter, k), giving (n, k).
type Surface = Callable[[Integers, Floats], Floats]

STEP = 0.05  # in widths of the peak
_STENCILS = np.array(
    [
        np.array([-1, 9, -45, 0, 45, -9, 1]) / 60,
        np.array([2, -27, 270, -490, 270, -27, 2]) / 180,
        np.array([1, -8, 13, 0, -13, 8, -1]) / 8,
    ]
)
_LENGTHS = 4.0 ** np.arange(2, -8, -1)
_WIDEST = 30.0  # in free coordinates; a slope that only levels off looks like a wider peak
_ROUNDS = 80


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


class Peaks(NamedTuple):
    """Near each, the surface is a normal log-density with covariance ``factor @ factor.T``.

    Where there is no peak, ``centre`` and ``factor`` are NaN and ``height`` is the highest reached.
    """

    centre: Floats
    factor: Floats
    height: Floats

    @property
    def found(self) -> Flags:
        return np.isfinite(self.centre).all(axis=1)

    @property
    def log_mass(self) -> Floats:
        return self.height + np.linalg.slogdet(self.factor)[1]

    def only(self, kept: Flags) -> "Peaks":
        blank = np.where(kept, 1.0, np.nan)[:, None]
        return Peaks(self.centre * blank, self.factor * blank[..., None], self.height)

    def refined(self, shape: Shape) -> "Peaks":
        """After a step of Newton's method, with the factor that has this curvature."""
        sizes, axes = _eigen(shape.curvature)
        turn = axes / np.sqrt(sizes)[:, None] @ axes.mT  # no rotation, so the shape still applies
        factor, slope = self.factor @ turn, np.vecmat(shape.slope, turn)
        centre = self.centre + np.matvec(factor, slope)
        return Peaks(centre, factor, self.height + (slope**2).sum(axis=1) / 2)


def directions(factor: Floats) -> Floats:
    """Each column, and the sum and the difference of each pair: (replicate, parameter, k)."""
    unit = np.eye(size := factor.shape[1])
    i, j = np.indices((size, size)).reshape(2, -1)
    return factor @ (unit[:, np.minimum(i, j)] + np.sign(j - i) * unit[:, np.maximum(i, j)])


def differences(
    surface: Surface, index: Integers, centre: Floats, factor: Floats, room: Floats, step: float
) -> Floats:
    """The first three derivatives along each direction, by steps that are small beside ``room``."""
    moves = directions(factor)
    h = step * np.minimum(1, 0.4 * (room[..., None] / np.abs(moves)).min(axis=1))
    points = centre[..., None, None] + (moves * h[:, None])[..., None] * np.arange(-3, 4)
    values = surface(index, points.reshape(*centre.shape, -1)).reshape(*h.shape, -1)
    sums = np.moveaxis((values - values[..., 3:4]) @ _STENCILS.T, -1, 0)
    return sums / h ** np.arange(1, 4)[:, None, None]


def along(surface: Surface, space: Space, peaks: Peaks, step: float = STEP) -> Floats:
    """:func:`differences` at every replicate's peak, in the parameters as named."""
    ends = zip(peaks.centre.T, space.values(), strict=True)
    room = np.stack([np.minimum(x - s.lower, s.upper - x) for x, s in ends], axis=1)
    return differences(surface, np.arange(len(room)), peaks.centre, peaks.factor, room, step)


def find_peaks(surface: Surface, space: Space, start: Floats) -> Peaks:
    """Climbs in free coordinates with no Jacobian, which leaves the peak where it is."""
    supports = list(space.values())

    def named(u: Floats) -> Floats:
        return np.stack([s.value(u[:, i]) for i, s in enumerate(supports)], axis=1)

    u = np.stack([s.coordinate(start[:, i]) for i, s in enumerate(supports)], axis=1)
    free = _climb(lambda index, u: surface(index, named(u)), u)
    stretch = np.exp([s.log_jacobian(free.centre[:, i]) for i, s in enumerate(supports)]).T
    peaks = Peaks(named(free.centre), stretch[..., None] * free.factor, free.height)
    for _ in range(2):
        shape = Shape.of(along(surface, space, peaks))
        peaks = peaks.refined(shape)
    peaks = peaks.only(np.abs(shape.slope).max(axis=1) < 1e-4)
    return peaks._replace(height=np.where(peaks.found, peaks.height, free.height))


def _eigen(curvature: Floats) -> tuple[Floats, Floats]:
    known = np.isfinite(curvature).all(axis=(1, 2))
    sizes, axes = np.linalg.eigh(np.where(known[:, None, None], -curvature, 0))
    return np.where(known[:, None], sizes, np.nan), axes


def _climb(surface: Surface, start: Floats) -> Peaks:
    """Newton's method with a search along its step, in a factor that learns the peak's shape."""
    count, size = start.shape
    centre, factor = start.copy(), np.tile(0.1 * np.eye(size), (count, 1, 1))
    height = np.fmax(surface(np.arange(count), centre[..., None])[:, 0], -np.inf)
    settled, stalled = np.zeros(count, dtype=bool), np.zeros(count)
    for _ in range(_ROUNDS):
        live = np.flatnonzero(~settled & (stalled < 8) & np.isfinite(height))
        if not len(live):
            break
        here = centre[live]
        shape = Shape.of(differences(surface, live, here, factor[live], np.ones_like(here), STEP))
        sizes, axes = _eigen(shape.curvature)
        turn = axes / np.sqrt(np.nan_to_num(np.abs(sizes), nan=16).clip(1 / 16, 1e6))[:, None]
        factor[live] = factor[live] @ turn
        step = np.matvec(factor[live], np.nan_to_num(np.vecmat(shape.slope, turn)))
        length = np.abs(step).max(axis=1)
        # A longer leap could land on a plateau beyond the peak.
        lengths = np.minimum(_LENGTHS / np.maximum(length, 1)[:, None], 3 / length[:, None])
        trials = here[..., None] + step[..., None] * lengths[:, None]
        heights = surface(live, trials)
        heights = np.where(heights < np.inf, heights, -np.inf)
        best, gain = heights.argmax(axis=1), heights.max(axis=1) - height[live]
        centre[live] = np.where(gain[:, None] > 0, trials[np.arange(len(live)), :, best], here)
        height[live] = np.maximum(height[live], heights.max(axis=1))
        is_round = (sizes.min(axis=1) > 0.8) & (sizes.max(axis=1) < 1.25)
        is_narrow = np.abs(factor[live]).max(axis=(1, 2)) < _WIDEST
        settled[live] = is_round & is_narrow & (gain < 1e-5) & (length < 1e-3)
        stalled[live] += gain < 1e-7
    return Peaks(centre, factor, height).only(settled)
