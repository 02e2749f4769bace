"""Highest-density intervals. z is the log odds that what an interval leaves out lies below it."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from raylife.inference.core import solve
from raylife.inference.core.arrays import Floats
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.summaries import Answer
from raylife.inference.core.targets import Target

_OUTWARDS = np.array([0.75, 1.5, 2.25, 3, 4, 5, 6, 8, 10, 13, 16])
_GRID = np.r_[-_OUTWARDS[::-1], 0, _OUTWARDS]


def shortest_interval(posterior: Posterior, target: Target, level: float) -> list[Answer]:
    """The highest-density interval of each posterior, if it has one mode."""

    def ends(z: Floats) -> list[Answer]:
        below = float((1 - level) * expit(z[0]))
        return [posterior.quantile(target, p) for p in (below, below + level)]

    def width(z: Floats) -> Floats:
        lower, upper = ends(np.clip(z, -16, 16))
        return upper.value - lower.value

    if len((median := posterior.quantile(target, 0.5)).value) > 1:
        found = (
            _of_draws(posterior, target, level)
            if isinstance(posterior, Points)
            else _interpolated(ends, target)
        )
        return [Answer(end, median.route) for end in found]
    z = solve.minimum(width, 1)
    if not np.abs(z[0]) < 16:  # the density is highest at an end of its range
        z = min(np.array([[-16.0], [16.0]]), key=lambda edge: width(edge)[0])
    return ends(z)


def _of_draws(draws: Points, target: Target, level: float) -> Floats:
    """The shortest run of each replicate's sorted draws."""
    x = np.sort(target.value(draws.at).reshape(draws.shape[0], -1), axis=1)
    span = min(round(level * x.shape[1]), x.shape[1] - 1)
    first = (x[:, span:] - x[:, : x.shape[1] - span]).argmin(axis=1)
    return x[np.arange(len(x)), [first, first + span]]


def _interpolated(ends: Callable[[Floats], list[Answer]], target: Target) -> Floats:
    """For many posteriors, whose quantiles come only at shares that are common to all.

    The grid grows until it is two steps past every replicate's shortest interval.
    """
    from scipy.interpolate import CubicSpline

    known: dict[int, Floats] = {}
    wanted = len(_OUTWARDS) + np.arange(-2, 3)
    while new := sorted({*wanted} - known.keys()):
        known |= {i: np.array([x.value for x in ends(_GRID[[i]])]) for i in new}
        index = np.array(sorted(known))
        values = np.stack([known[i] for i in index], axis=-1)
        best = index[np.nan_to_num(values[1] - values[0], nan=np.inf).argmin(axis=1)]
        best = best[np.isfinite(values).all(axis=(0, 2))]
        wanted = np.clip(np.unique(best)[:, None] + np.arange(-2, 3), 0, len(_GRID) - 1).ravel()
    z = _GRID[index]
    spline = CubicSpline(z, np.eye(len(z)))(
        np.interp(np.arange(0, len(z) - 0.999, 0.005), range(len(z)), z)
    )
    ordinals = np.log(np.maximum(values, 1e-300)) if target.signed is False else values
    fine = target.from_ordinal(ordinals @ spline.T)
    return fine[:, np.arange(fine.shape[1]), (fine[1] - fine[0]).argmin(axis=1)]
