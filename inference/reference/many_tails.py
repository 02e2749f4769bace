"""What exists in three or more dimensions, where a tail may rise between the axes."""

from collections.abc import Callable
from functools import cached_property, partial
from itertools import product

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Integers, Numeric
from raylife.inference.core.newton import MAX_DIMENSIONS, Height, LocalMode, across, side_by_side
from raylife.inference.core.targets import At
from raylife.inference.reference.many_density import FIRST, ManyDensity
from raylife.inference.reference.tails import DISTANCES, Rays, Tails, keeps_rising

_RIDGE = np.geomspace(1, 32, 8)
_POWERS = np.arange(
    1.0, 11
)  # the logs of distances, at which a tail that is a power looks straight


class ManyTails(Tails):
    """Adds the ridges along which an improper prior, or a new group, may carry mass away."""

    _density: ManyDensity

    def _rays(self) -> Rays:
        parts = super()._rays(), self._diagonals(), self._group_rays()
        return Rays(
            np.hstack([x.u for x in parts]),
            *map(np.concatenate, zip(*(x[1:] for x in parts), strict=True)),
        )

    def _along(self, u: Floats, is_open: Flags) -> Rays:
        return Rays(u, np.zeros((len(is_open), 1), dtype=int), is_open, np.zeros_like(is_open))

    def _diagonals(self) -> Rays:
        """Parameters of one role move together, as the shapes of all modes must for long life."""
        space, density = self._density.space, self._density
        kin = [np.isin([*space], names) for names in space.alike]
        ways = np.reshape([side * x for x in kin for side in (-1, 1)], (-1, len(space))).T
        u = density.stretched(density.modes[0].centre)[:, None, None] + ways[..., None] * DISTANCES
        low, high = np.array(space.limits).T[..., None]
        is_open = np.all(np.where(ways > 0, high, -low) >= np.abs(ways) * DISTANCES[-1], axis=0)
        return self._along(np.clip(u, low[..., None], high[..., None]), is_open)

    def _group_rays(self) -> Rays:
        """With no failure to hold it, exp(k b) has its mass where b is k times the variance."""
        space = self._density.space
        free = [
            (p.sd, n)
            for p in space.pools
            for n, h in zip(p.names, p.precision, strict=True)
            if not h
        ]
        paths = np.tile(
            self._density.stretched(self._density.modes[0].centre)[:, None, None],
            (6 * len(free), len(DISTANCES)),
        )
        for u, ((sd, name), k) in zip(
            paths.swapaxes(0, 1), product(free, (-4, -2, -1, 1, 2, 4)), strict=True
        ):
            outer, inner = map(list(space).index, (sd, name))
            u[outer] = np.minimum(u[outer] + DISTANCES, space[sd].limits[1])
            u[inner] = k * space[sd].value(u[outer])
        is_open = np.repeat([not space[sd].is_bounded for sd, _ in free], 6).astype(bool)
        return self._along(paths, is_open)

    @cached_property
    def _ridges(self) -> list[tuple[Floats, Floats, Floats]]:
        """The distances along each, its points, and the log marginal density in that distance."""
        density, names = self._density, list(self._density.space)
        if len(names) > MAX_DIMENSIONS or not (mode := density.modes[0]).settled:
            return []
        ways = [*product(map(names.index, density.improper_priors), (-1, 1))]
        # An unbounded parameter has the data's unit, so it is measured in its own spread.
        is_real = np.array([axis in density.space.unbounded for axis, _ in ways], dtype=bool)
        axes, sides = np.array(ways, dtype=int).reshape(-1, 2).T
        units = sides * np.where(is_real, np.linalg.norm(mode.factor[axes], axis=1), 1)
        follow = partial(_follow, density.height, mode)
        points, logs = follow(axes[is_real], np.outer(units[is_real], np.exp(_POWERS)))
        is_power = np.isfinite(logs).all(axis=1)
        ridges = [
            (_POWERS, x, log + _POWERS)
            for x, log in zip(points[is_power], logs[is_power], strict=True)
        ]
        # Any other tail is lighter than a power, and must be judged nearer in.
        is_near = np.ones(len(ways), dtype=bool)
        is_near[is_real] = ~is_power
        near = follow(axes[is_near], np.outer(units[is_near], _RIDGE))
        return ridges + [(_RIDGE, x, log) for x, log in zip(*near, strict=True)]

    def _marginal_rises(self, tilt: Callable[[At], Numeric] | None) -> Flags:
        rises = np.zeros(1, dtype=bool)
        for distances, x, log in self._ridges:
            u = self._density.stretched(x)
            total = log[None] + (tilt(self._density.at(FIRST, *u[:, None])) if tilt else 0)
            rises |= keeps_rising(total, distances, 0.01)[0] & np.isfinite(total[:, -3])
        return rises


def _follow(log: Height, mode: LocalMode, axes: Integers, offsets: Floats) -> tuple[Floats, Floats]:
    """As each of these coordinates moves away, the mode of the others and Laplace's log marginal.

    ``offsets`` has a row for each ridge, and the points the shape (ridge, coordinate, step).
    """
    (count, steps), size = offsets.shape, len(mode.centre)
    spread, live = mode.factor @ mode.factor.T, np.arange(count)
    u, heading = np.tile(mode.centre, (count, 1)), spread[axes] / spread[axes, axes, None]
    factor = np.tile(0.1 * np.eye(size - 1), (count, 1, 1))
    points, logs = np.empty((count, size, steps)), np.full((count, steps), np.nan)
    for i, step in enumerate(np.diff(offsets, prepend=0).T):
        if len(live):
            ways = np.stack([heading[live], np.eye(size)[axes[live]]], axis=2)
            guesses = u[live, :, None] + step[live, None, None] * ways
            better = side_by_side(log, guesses).argmax(axis=1)
            best = across(log, guesses[range(len(live)), :, better], axes[live], factor[live])
            heading[live] = (best.centre - u[live]) / step[live, None]
            u[live], factor[live] = best.centre, best.factor
            logs[live, i] = np.where(best.settled, best.log_mass, np.nan)
            live = live[logs[live, i] > mode.log_mass - 200]  # nothing comes back from so far down
        points[..., i] = u
    return points, logs
