"""Finds peaks in many dimensions. Each route climbs its own density."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Floats

type Height = Callable[[Floats], Floats]  # of points of shape (coordinate, point)

MAX_DIMENSIONS = 64  # past this, the curvature is found along the axes only
_STEP = 0.1  # of the differences, in widths of the peak
_LENGTHS = 2.0 ** np.arange(5, -14, -1)


class LocalMode(NamedTuple):
    """Near it, the density is normal with covariance ``factor @ factor.T``."""

    centre: Floats
    factor: Floats
    height: float
    settled: bool

    @property
    def log_mass(self) -> float:
        return self.height + np.linalg.slogdet(self.factor)[1]


def derivatives(log: Height, centre: Floats, factor: Floats) -> tuple[float, Floats, Floats]:
    """The height, the slope and the curvature, by central differences along a factor's columns."""
    size = len(centre)
    first, second = np.triu_indices(size if size <= MAX_DIMENSIONS else 0, 1)
    moves = _STEP * np.hstack([factor, factor[:, first] + factor[:, second]])
    values = log(centre[:, None] + np.hstack([0 * moves[:, :1], moves, -moves]))
    height, (ahead, behind) = values[0], values[1:].reshape(2, -1)
    bends = (ahead + behind - 2 * height) / _STEP**2
    curvature = np.diag(bends[:size])
    cross = (bends[size:] - bends[first] - bends[second]) / 2
    curvature[first, second] = curvature[second, first] = cross
    return height, (ahead - behind)[:size] / (2 * _STEP), curvature


def find_mode(log: Height, centre: Floats, factor: Floats | None = None) -> LocalMode:
    """Newton's method, in a factor that learns the peak's shape, so that no scale matters."""
    factor = 0.1 * np.eye(len(centre)) if factor is None else factor
    height, stalled, sound = -np.inf, 0, factor
    unturned = np.eye(len(centre))
    for _ in range(100):
        height, slope, curvature = derivatives(log, centre, factor)
        if not height > -np.inf or stalled > 12:
            break
        if not np.isfinite(curvature).all():
            factor, stalled = factor / 4, stalled + 1
            continue
        is_full = len(centre) <= MAX_DIMENSIONS
        sizes, axes = np.linalg.eigh(-curvature) if is_full else (-np.diag(curvature), unturned)
        turn = axes / np.sqrt(np.clip(np.abs(sizes), 1 / 16, 1e6))
        factor, slope = factor @ turn, turn.T @ slope
        sound = sound if stalled else factor  # against an edge the factor shrinks to nothing
        trials = centre[:, None] + np.outer(factor @ slope, _LENGTHS)
        heights = np.fmax(log(trials), -np.inf)
        gain = heights.max() - height
        if gain > 0:
            centre, height = trials[:, heights.argmax()], heights.max()
        if gain < 1e-3 and sizes.min() > 0.5 and sizes.max() < 2:
            return LocalMode(centre, factor, height, True)
        stalled += gain < 1e-3
    return LocalMode(centre, sound, height, False)


def find_modes(log: Height, starts: Floats, factor: Floats | None = None) -> list[LocalMode]:
    """The separate peaks that these starts lead to, the heaviest first."""
    found: list[LocalMode] = []
    climbed = [find_mode(log, start, factor) for start in starts.T]
    climbed.sort(key=lambda x: (not x.settled, -np.fmax(x.log_mass, -np.inf)))
    for mode in climbed:
        distances = (np.linalg.lstsq(x.factor, mode.centre - x.centre)[0] for x in found)
        is_new = all(np.linalg.norm(distance) > 1 for distance in distances)
        if not found or (mode.settled and is_new and mode.log_mass > found[0].log_mass - 12):
            found.append(mode)
    return found


def tilted_modes(log: Height, plain: LocalMode) -> list[LocalMode]:
    """The peaks of a density that is tilted from one with a known peak.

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
