"""Whether a posterior or an expectation exists, decided from the tails of its integrand.

In free coordinates an integrable tail falls, and any other stays level or rises. The density is
followed in logarithms to hundreds of orders of magnitude from its peak, where no draw can go.
"""

from collections.abc import Callable
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Integers, Numeric
from raylife.inference.core.summaries import Mean, Mode, Summary
from raylife.inference.core.targets import At, Target
from raylife.inference.reference.density import Density
from raylife.inference.reference.lines import Lines

DISTANCES = np.r_[0, np.geomspace(2, 325, 20)]
_NEAR_DISTANCES = np.geomspace(2, 16, 6)
_FAR_DISTANCES = np.geomspace(16, 128, 7)
_OFFSETS = np.array([-1, 1, -2, 2, -4, 4, -8, 8, -16, 16.0])
_LEVEL = 1e-9  # a slope this small is rounding
_MOST_AT_A_CLIFF = 8  # parameters; a larger model is taken to be smooth
_DEEPEST = 1e12
_BEND = 0.02  # a tail that bends down by this much will fall in the end


class Existence(IntEnum):
    """In order of gravity."""

    EXISTS = 0
    UNKNOWN = 1
    INFINITE = 2
    NOT_POSITIVE = 3
    NOT_DISCRETE = 4


class Rays(NamedTuple):
    u: Floats  # of shape (coordinate, ray, step)
    component: Integers
    is_open: Flags
    is_central: Flags


class Tails:
    """Rays from each component's peak along the axes, and parallel to them."""

    def __init__(self, density: Density) -> None:
        self._density, self._size = density, int(density.replicate.max()) + 1
        u, self._component, self._open, self._central = self._rays()
        self._at, self._log = density.at(self._component, *u), density.log(self._component, *u)
        self._falls = ~keeps_rising(self._log, DISTANCES, _LEVEL)[0]
        weight = density.log_weight + density.peaks[0].height
        order = np.lexsort((np.fmax(weight, -np.inf), density.replicate))
        best = order[np.searchsorted(density.replicate[order], range(self._size), "right") - 1]
        inside = self._off_any_cliff(best)
        self.typical = density.at(best, *inside)
        self.is_at_a_cliff = any(
            (x != p.centre[best]).any() for x, p in zip(inside, density.peaks, strict=True)
        )

    def _off_any_cliff(self, component: Integers) -> list[Floats]:
        """The peaks, or points beside them, since the very edge of a posterior is not typical."""
        top = [peak.centre[component, None] for peak in self._density.peaks]
        u = top.copy()
        for i, peak in enumerate(self._density.peaks if len(u) <= _MOST_AT_A_CLIFF else ()):
            step, sides = peak.spread[component, None], np.array([-0.1, 0.1])
            beside = (*top[:i], top[i] + step * sides, *top[i + 1 :])
            is_out = self._density.log(component[:, None], *beside) == -np.inf
            u[i] = u[i] + step * (1.0 * is_out[:, :1] - is_out[:, 1:])
        return [x[:, 0] for x in u]

    def _rays(self) -> Rays:
        density, size = self._density, len(self._density.space)
        components, limits = np.arange(len(density.replicate)), np.array(density.space.limits)
        # A pooled group's own axis is held in by its normal prior, wherever the rest may lie.
        leading = size - sum(len(pool.names) for pool in density.space.pools)
        signs = [np.ones(size), (-1.0) ** np.arange(size)][: min(size - 1, 2)]
        offsets = [np.zeros(size), *(x * sign for x in _OFFSETS for sign in signs)]
        rays = [(a, side, o) for a in range(leading) for side in (0, 1) for o in offsets]
        axis, side, offset = (
            np.repeat(x, len(components), axis=0) for x in zip(*rays, strict=True)
        )
        component, along = (
            np.tile(components, len(rays))[:, None],
            (2 * side - 1)[:, None] * DISTANCES,
        )
        u = [
            np.clip(peak.centre, -300, 300)[component]
            + np.where((axis == i)[:, None], along, offset[:, [i]])
            for i, peak in enumerate(density.peaks)
        ]
        # Towards a finite bound nothing can be resolved far enough to judge a slope.
        is_open = np.abs(limits[axis, side]) > DISTANCES[-1]
        return Rays(np.clip(u, *limits.T[..., None, None]), component, is_open, ~offset.any(axis=1))

    def improper(self) -> Flags:
        """The replicates whose posterior has no finite integral."""
        # So far down, the rounding of the log-density hides any slope.
        is_judged = ~(self._log[:, -1] < self._log[:, 0] - _DEEPEST)
        endless = ~self._falls & self._open & self._central & is_judged
        return self._by_replicate(endless) | self._marginal_rises(None)

    def existence(self, target: Target, summary: Summary) -> Integers:
        """An :class:`Existence` for each replicate."""
        result = np.zeros(self._size, dtype=int)
        if summary == Mode() and not target.discrete:
            return result + Existence.NOT_DISCRETE
        if target.bounded and summary in (Mean(1), Mean(2)):
            return result
        typical = target.value(self.typical)
        log = summary.log_integrand(target, self._at, typical)
        if log is None:
            return result
        possible = self._log > -np.inf
        total = self._log + log
        # Where the two logarithms cancel to rounding, the ray is judged on its earlier part.
        total = np.where(np.abs(total) < 1e-9 * np.abs(self._log), np.nan, total)
        rises, undecided = keeps_rising(total, DISTANCES, _LEVEL)
        # An integrand that grows ever more slowly, like a power of log x, cannot outgrow a density
        # that falls like a power of x. Nor can a constant one, though its size may round that fall
        # away.
        earlier, later = (np.diff(log[:, -3:]) / np.diff(DISTANCES[-3:])).T
        is_slow = (later < 0.03) & (later <= 0.9 * earlier)
        # On a ray that starts so far down, rounding hides both the fall and a modest integrand.
        largest = np.where(np.isfinite(total), np.abs(log), 0).max(axis=1)
        is_hidden = (self._log[:, 0] < -_DEEPEST) & (largest < -1e-9 * self._log[:, 0])
        infinite = rises & self._falls & self._open & ~is_slow & ~is_hidden
        if target.foreign or summary.may_overflow:
            cut_short = (possible & ~(log < np.inf)).any(axis=1)
            result[self._by_replicate(cut_short & (undecided | ~self._open))] = Existence.UNKNOWN
            if len(self._density.space) > 2:  # far off the axes, a vague prior turns down late
                infinite &= self._central | ~cut_short
            infinite |= possible[:, 0] & (log[:, 0] == np.inf) & self._central
            if not target.foreign:  # a target that is zero all along a ray has no logarithm
                infinite |= (possible & (log == np.inf))[:, -2:].all(axis=1) & ~self._open
        else:
            infinite |= (possible & (log == np.inf)).any(axis=1)
        diverges = self._by_replicate(infinite)
        if not diverges.all():
            diverges |= self._marginal_rises(
                lambda at: cast(Floats, summary.log_integrand(target, at, typical))
            )
        result[diverges] = Existence.INFINITE
        if summary.needs_positive and target.signed is not False:
            negative = (possible & (target.value(self._at) < 0)).any(axis=1)
            result[self._by_replicate(negative)] = Existence.NOT_POSITIVE
        if isinstance(summary, Mean) and summary.stands_for:
            result[np.ravel(typical) < 0] = Existence.NOT_POSITIVE
        return result

    def _by_replicate(self, rays: Flags) -> Flags:
        replicate = self._density.replicate[self._component[:, 0]]
        return np.bincount(replicate, rays, self._size) > 0

    @cached_property
    def _far_lines(self) -> tuple[Integers, Lines]:
        return self._lines_on(_NEAR_DISTANCES)

    def _lines_on(self, distances: Floats) -> tuple[Integers, Lines]:
        """Lines across the ridge of a two-dimensional density, on a distances to each end."""
        density = self._density
        centre = np.clip(density.peaks[1].centre, -300, 300)[:, None]
        # Towards a finite bound, the probes stop while their distance from it still has five
        # digits.
        sides = [
            (centre if abs(limit) > DISTANCES[-1] else 0 * centre + np.sign(limit) * 10)
            + np.sign(limit) * distances
            for limit in density.space.limits[1]
        ]
        u, components = np.vstack(sides), np.tile(np.arange(len(centre)), 2)
        return components, Lines(density, components.repeat(u.shape[1]), [u.ravel()], None, 1e-7)

    def _marginal_rises(self, tilt: Callable[[At], Numeric] | None) -> Flags:
        """Follow the ridge of a two-dimensional integrand, which straight rays can miss."""
        if len(self._density.space) == 1:
            return np.zeros(self._size, dtype=bool)
        components, lines = self._far_lines
        log, _, doubtful = lines.mass()
        if tilt:
            log, _, rough = lines.integral(lambda at: (tilt(at), 1.0), log)
            doubtful = doubtful | rough
        log = np.where(doubtful, np.nan, log).reshape(len(components), -1)
        rises = keeps_rising(log, _NEAR_DISTANCES, 2e-4)[0] & np.isfinite(log[:, -2])
        return np.bincount(self._density.replicate[components], rises, self._size) > 0

    def has_plateau(self) -> Flags:
        """Whether the ridge of a two-dimensional density levels out far from its peak.

        It does where a family tends to a simpler one, as Lomax does to the exponential.
        """
        components, lines = self._lines_on(_FAR_DISTANCES)
        log, _, doubtful = lines.mass()
        log = np.where(doubtful, np.nan, log).reshape(len(components), -1)
        slopes = np.diff(log) / np.diff(_FAR_DISTANCES)
        is_level = np.abs(slopes) < 1e-5
        falls_later = (np.logical_or.accumulate(is_level, axis=1) & (slopes < -1e-3)).any(axis=1)
        endless = is_level.any(axis=1) & ~falls_later
        return np.bincount(self._density.replicate[components], endless, self._size) > 0

    def overflows(self) -> Flags:
        """The replicates whose density is still alive at the end of a ray."""
        drop = self._log[:, -1] - self._log.max(axis=1)
        return self._by_replicate((drop > -6) & self._open & self._central)


def keeps_rising(log: Floats, distance: Floats, level: float) -> tuple[Flags, Flags]:
    """Whether each ray keeps rising, and whether it falls but may turn up again.

    Both are read from the last three values before the first that is not finite.
    """
    usable = np.isfinite(log)
    usable[:, 0] |= log[:, 0] == -np.inf  # a loss is zero at the centre
    reached = np.logical_and.accumulate(usable, axis=1).sum(axis=1)
    index = np.maximum(reached, 3)[:, None] - [3, 2, 1]
    earlier, later = (np.diff(np.take_along_axis(log, index, 1)) / np.diff(distance[index])).T
    vanishes = (
        np.take_along_axis(log, np.minimum(reached, len(distance) - 1)[:, None], 1) == -np.inf
    )
    rises = (reached >= 3) & (later > -level) & (later > earlier - _BEND) & ~vanishes[:, 0]
    return rises, (reached < 3) | (later > earlier + _BEND) | (later > 0)
