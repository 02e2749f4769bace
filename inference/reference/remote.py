"""Where an integrand may rise again, far from the posterior and between the axes.

A cloud of points at every scale finds a region that dwarfs the main peak. Profiles of the density
find a lesser peak, such as a variance has where one part of a mixture is empty and only its prior
holds it in.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.newton import Height, LocalMode, across, side_by_side
from raylife.inference.core.targets import At, Tilt
from raylife.inference.reference.density import Density
from raylife.inference.reference.tails import DISTANCES, keeps_rising

_POINTS = 1500
_DWARFS = 50.0  # in the log of the integrand
_NARROWEST = 20.0  # by which the log volume of a far peak may fall short of that of the main one
_STEPS = np.array([1, 2, 3.2, 4.6, 6.3, 8.5, 11, 14, 18, 23, 30, 39, 50, 65, 85])
_DEEPEST = 3000.0  # below the mode, where a profile is given up


class Cloud:
    """Each coordinate of a point is near the peak, or at any distance from it."""

    def __init__(self, density: Density) -> None:
        self._density, size = density, len(density.space)
        rng, shape = np.random.default_rng(0), (size, _POINTS)
        centre, spread = (
            np.array([getattr(x, name)[:1] for x in density.peaks]) for name in ("centre", "spread")
        )
        far = rng.choice([-1, 1], shape) * np.exp(rng.uniform(0, np.log(DISTANCES[-1]), shape))
        is_far = rng.random(shape) < 2.5 / max(size, 3)
        moves = np.where(is_far, far, spread * rng.normal(size=shape))
        self._limits = np.array(density.space.limits).T[..., None]
        self._u = np.clip(centre + np.c_[0 * centre, moves], *self._limits)
        self._at, self._log = self._evaluated(self._u[:, None])
        self._log_mass = self._log.max() + max(np.log(np.sqrt(2 * np.pi) * spread).sum(), 0)

    def _evaluated(self, u: Floats) -> tuple[At, Floats]:
        first = np.zeros((u.shape[1], 1), dtype=int)
        return self._density.at(first, *u), self._density.log(first, *u)

    @staticmethod
    def _total(log: Floats, tilt: Floats) -> Floats:
        """NaN where something overflows, or where the two cancel to rounding."""
        total = log + tilt
        return np.where((total < np.inf) & (np.abs(total) > 1e-9 * np.abs(log)), total, np.nan)

    def diverges(self, tilt: Tilt) -> bool:
        """Whether the integrand rises without end along some axis, from its highest points."""
        total = np.fmax(self._total(self._log, tilt(self._at))[0], -np.inf)
        highest = np.argsort(-total)[:4]
        highest = highest[total[highest] > max(total[0], self._log[0, 0]) + _DWARFS]
        if not len(highest):
            return False
        size, (low, high) = len(self._u), self._limits[..., 0]
        ways = np.hstack(
            [-np.eye(size)[:, low < -DISTANCES[-1]], np.eye(size)[:, high > DISTANCES[-1]]]
        )
        rays = self._u[:, highest, None, None] + ways[:, None, :, None] * DISTANCES
        rays = np.clip(rays.reshape(size, -1, len(DISTANCES)), *self._limits[..., None])
        at, log = self._evaluated(rays)
        along = self._total(log, tilt(at))
        rises = keeps_rising(along, DISTANCES, 0.01)[0] & ~keeps_rising(log, DISTANCES, 1e-9)[0]
        return bool((rises & np.isfinite(along[:, -1])).any())

    def least_average(self, tilt: Tilt) -> float:
        """The log of a value that the average surely exceeds."""
        total = self._total(self._log, tilt(self._at))
        return float(np.nanmax(total, initial=-np.inf) - self._log_mass - _NARROWEST)


class Profiles:
    """As each of some coordinates moves away from a mode, the best values of the others.

    ``units`` has the size of a step along each of those axes. Where the best values may lie on
    another branch, as in a mixture, the search ``jumps`` as well.
    """

    def __init__(
        self, log: Height, mode: LocalMode, units: Mapping[int, float], jumps: bool
    ) -> None:
        self._log, self._mode, self._jumps = log, mode, jumps
        self._axes = np.repeat([*units], 2)
        self._units = np.ravel([(-unit, unit) for unit in units.values()])
        self._rng = np.random.default_rng(0)

    @cached_property
    def _paths(self) -> tuple[Floats, Floats]:
        """Points of shape (coordinate, path, step), and Laplace's log marginal density at them."""
        mode, live = self._mode, np.arange(len(self._axes))
        points = np.tile(mode.centre, (len(live), len(_STEPS) + 1, 1))
        logs = np.full(points.shape[:2], -np.inf)
        logs[:, 0] = mode.log_mass - np.log(np.linalg.norm(mode.factor, axis=1)[self._axes])
        for i, step in enumerate(_STEPS, 1):
            axes, starts = self._axes[live], points[live, i - 1]
            starts[range(len(live)), axes] = mode.centre[axes] + self._units[live] * step
            found = self._best(starts, axes)
            if self._jumps:
                other = self._best(self._jumped(starts, axes), axes)
                found = np.where(other[:, -2:-1] > found[:, -2:-1], other, found)
            points[live, i], logs[live, i] = found[:, :-2], found[:, -2]
            if not len(live := live[found[:, -1] > mode.height - _DEEPEST]):
                break
        return points.transpose(2, 0, 1), logs

    def _jumped(self, starts: Floats, axes: Integers) -> Floats:
        """For each start, the highest of some points far round it."""
        moves = self._rng.normal(0, 1.5, (*starts.shape, 30))
        moves[range(len(starts)), axes] = 0
        points = starts[..., None] + moves
        return points[range(len(starts)), :, side_by_side(self._log, points).argmax(axis=1)]

    def _best(self, starts: Floats, axes: Integers) -> Floats:
        """For each start, the mode with that axis held, then its log mass and its height."""
        best = across(self._log, starts, axes, most_steps=12)
        return np.c_[best.centre, np.fmax(best.log_mass, -np.inf), best.height]

    def peaks(self, tilt: Height) -> Floats:
        """Points at which the density times exp(``tilt``) has risen again to some weight."""
        points, logs = self._paths
        total = np.fmax(logs + tilt(points.reshape(len(points), -1)).reshape(logs.shape), -np.inf)
        top = np.maximum.accumulate(total, axis=1)
        after = np.c_[total[:, 2:], np.full(len(total), -np.inf)]
        has_dipped = np.logical_or.accumulate(total < top, axis=1)[:, :-1]
        is_peak = has_dipped & (total[:, 1:] > total[:, :-1]) & (total[:, 1:] >= after)
        is_peak &= total[:, 1:] > total[:, :3].max() - 12
        return points[:, :, 1:][:, is_peak]
