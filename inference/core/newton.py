"""Newton's method for the modes of log-densities, on many independent problems at once.

Cubature and the chains begin at a posterior's modes, and maximum likelihood is a mode itself. SciPy
takes one problem at a time, where a study has thousands. The derivatives are central differences
along the columns of a covariance factor, which every step updates, so that no scale or correlation
of the parameters matters. A line search along the Newton step keeps the density from falling.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Integers

type Height = Callable[[Floats], Floats]  # of points of shape (coordinate, point)
type Heights = Callable[[Integers, Floats], Floats]  # of problems, and (problem, coordinate, point)

MAX_DIMENSIONS = 64  # past this, the curvature is found along the axes only
_STEP = 0.1  # of the differences, in standard deviations
_LENGTHS = 2.0 ** np.arange(5, -14, -1)  # of the line search, in Newton steps
_LEAST_GAIN = 1e-3  # in the log-density; a step that gains less has converged or stalled
_MOST_STALLS = 12


class LocalMode(NamedTuple):
    """Near it, the density is normal with covariance ``factor @ factor.T``.

    Of several problems, each field has these on its first axis. Where the search has not
    ``settled``, ``height`` is the highest log-density reached.
    """

    centre: Floats
    factor: Floats
    height: Floats
    settled: Flags

    @property
    def log_mass(self) -> Floats:
        return self.height + np.linalg.slogdet(self.factor)[1]

    def only(self, kept: Flags) -> "LocalMode":
        """The others become NaN, so that nothing computed from them passes for a result."""
        settled = self.settled & kept
        blank = np.where(settled, 1.0, np.nan)[:, None]
        return LocalMode(self.centre * blank, self.factor * blank[..., None], self.height, settled)


def derivatives(log: Height, centre: Floats, factor: Floats) -> tuple[Floats, Floats, Floats]:
    """The height, the slope and the curvature, by central differences along a factor's columns."""
    size = centre.shape[-1]
    first, second = np.triu_indices(size if size <= MAX_DIMENSIONS else 0, 1)
    moves = _STEP * np.concatenate([factor, factor[..., first] + factor[..., second]], axis=-1)
    values = log(centre[..., None] + np.concatenate([0 * moves[..., :1], moves, -moves], axis=-1))
    height, (ahead, behind) = values[..., 0], np.split(values[..., 1:], 2, axis=-1)
    bends = (ahead + behind - 2 * height[..., None]) / _STEP**2
    curvature = np.zeros(factor.shape)
    curvature[..., range(size), range(size)] = bends[..., :size]
    cross = (bends[..., size:] - bends[..., first] - bends[..., second]) / 2
    curvature[..., first, second] = curvature[..., second, first] = cross
    return height, (ahead - behind)[..., :size] / (2 * _STEP), curvature


def principal_axes(curvature: Floats) -> tuple[Floats, Floats]:
    """The precision along each axis, which is NaN if the curvature is not finite, and the axes."""
    is_known = np.isfinite(curvature).all(axis=(1, 2))
    precision = np.where(is_known[:, None, None], -curvature, 0)
    if (size := curvature.shape[1]) <= MAX_DIMENSIONS:
        sizes, axes = np.linalg.eigh(precision)
    else:
        sizes, axes = precision.diagonal(axis1=1, axis2=2), np.eye(size)[None]
    return np.where(is_known[:, None], sizes, np.nan), axes


def newton(
    log: Heights,
    starts: Floats,
    factor: Floats | None = None,
    reach: float = np.inf,
    most_steps: int = 100,
) -> LocalMode:
    """The mode that each row of ``starts`` leads to, from a first guess at the covariance factor.

    No step moves a coordinate by more than ``reach``, and the differences are small beside it.
    """
    count, size = starts.shape
    centre = starts.astype(float)
    first = 0.1 * np.eye(size) if factor is None else factor
    factor = np.broadcast_to(first, (count, size, size)).copy()
    sound = factor.copy()  # the last before a stall, as against an edge it shrinks to nothing
    height, stalls, settled = np.empty(count), np.zeros(count), np.zeros(count, dtype=bool)
    live = np.arange(count)
    for _ in range(most_steps):
        here, local, heights = centre[live], factor[live], partial(log, live)
        share = np.minimum(1, _STEP * reach / np.abs(local).max(axis=1))
        before, slope, curvature = derivatives(heights, here, local * share[:, None])
        sizes, axes = principal_axes(curvature / (share[:, None] * share[..., None]))
        # Where a difference fell outside the support, the factor shrinks and there is no step.
        is_smooth = np.isfinite(sizes[:, 0])
        precision = np.where(is_smooth[:, None], np.abs(sizes).clip(1 / 16, 1e6), 16)
        turn = axes / np.sqrt(precision)[:, None]
        factor[live] = local = local @ turn
        step = np.matvec(local, np.vecmat(np.where(is_smooth[:, None], slope / share, 0), turn))
        centre[live], height[live] = _line_search(heights, here, before, step, reach)

        is_level = ~(height[live] - before >= _LEAST_GAIN)
        settled[live] = is_level & ((sizes > 0.5) & (sizes < 2)).all(axis=1)
        is_sound = settled[live] | (is_smooth & (stalls[live] == 0))
        sound[live[is_sound]] = local[is_sound]
        stalls[live] += is_level
        live = live[~settled[live] & (stalls[live] <= _MOST_STALLS) & (before > -np.inf)]
        if not len(live):
            break
    return LocalMode(centre, sound, height, settled)


def _line_search(
    log: Height, centre: Floats, height: Floats, step: Floats, reach: float
) -> tuple[Floats, Floats]:
    """The highest point along each step, which may be the centre itself, and its height."""
    step = step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / reach)
    moves = np.clip(step[..., None] * _LENGTHS, -reach, reach)
    heights = np.fmax(log(centre[..., None] + moves), -np.inf)
    best = moves[np.arange(len(centre)), :, heights.argmax(axis=1)]
    highest = np.fmax(height, heights.max(axis=1))
    return np.where((highest > height)[:, None], centre + best, centre), highest


def side_by_side(log: Height, points: Floats) -> Floats:
    """One density, at the points of several problems."""
    return log(points.swapaxes(0, 1).reshape(points.shape[1], -1)).reshape(len(points), -1)


def across(
    log: Height, starts: Floats, axes: Integers, factor: Floats | None = None, most_steps: int = 100
) -> LocalMode:
    """From each start, the mode with that one of its ``axes`` held. The factor is of the others."""
    is_free = np.arange(starts.shape[1]) != axes[:, None]

    def whole(some: Integers, rest: Floats) -> Floats:
        points = np.repeat(starts[some, :, None], rest.shape[2], axis=2)
        points[is_free[some]] = rest.reshape(-1, rest.shape[2])
        return points

    rest = starts[is_free].reshape(len(starts), -1)
    best = newton(
        lambda some, x: side_by_side(log, whole(some, x)), rest, factor, most_steps=most_steps
    )
    return best._replace(centre=whole(np.arange(len(starts)), best.centre[..., None])[..., 0])


def _from_each(log: Height, starts: Floats, factor: Floats | None) -> list[LocalMode]:
    """The modes of one density, from each column of ``starts``."""
    found = newton(lambda _, points: side_by_side(log, points), starts.T, factor)
    return [LocalMode(*fields) for fields in zip(*found, strict=True)]


def find_mode(log: Height, centre: Floats, factor: Floats | None = None) -> LocalMode:
    """The mode that one start leads to."""
    return _from_each(log, centre[:, None], factor)[0]


def find_modes(log: Height, starts: Floats, factor: Floats | None = None) -> list[LocalMode]:
    """The separate modes that these starts lead to, the heaviest first."""
    kept: list[LocalMode] = []
    reached = _from_each(log, starts, factor)
    reached.sort(key=lambda x: (not x.settled, -np.fmax(x.log_mass, -np.inf)))
    for mode in reached:
        distances = (np.linalg.lstsq(x.factor, mode.centre - x.centre)[0] for x in kept)
        is_new = all(np.linalg.norm(distance) > 1 for distance in distances)
        if not kept or (mode.settled and is_new and mode.log_mass > kept[0].log_mass - 12):
            kept.append(mode)
    return kept


def tilted_modes(log: Height, plain: LocalMode) -> list[LocalMode]:
    """The modes of a density that is tilted from one with a known mode.

    Where only a prior holds the tilt in, there is another far beyond the nearest.
    """
    pull = find_mode(log, plain.centre, plain.factor).centre - plain.centre
    return find_modes(log, plain.centre[:, None] + np.outer(pull, (1, 8, 30)), plain.factor)


def scattered(log: Height, guesses: Floats, terms: int, rng: np.random.Generator) -> Floats:
    """The guesses that are possible, and as many starts round them as ``terms`` leave time for."""
    size, starts = len(guesses), int(np.clip(3e4 / (terms * len(guesses) ** 2), 1, 5))
    noise = rng.normal(size=(size, starts, 16)) * np.geomspace(1, 3, 16)
    points = guesses[:, np.arange(starts) % guesses.shape[1], None] + noise
    heights = np.fmax(log(points.reshape(size, -1)), -np.inf).reshape(starts, -1)
    chosen, possible = points[:, range(starts), heights.argmax(axis=1)], log(guesses) > -np.inf
    return np.hstack([guesses[:, possible], chosen[:, int(possible.any()) :]])
