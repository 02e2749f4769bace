"""A grid search for the mode of each of thousands of functions of one coordinate.

Quadrature and the chains need to know roughly where each line has its mass, anywhere in the range
of floating point. A line may be -inf on most of that range, have a kink, or rise to a limit, so the
search only compares values: it refines a grid of nine points round the best one. That takes six
values a round, where Newton's method with its line search takes many more, and in two dimensions
one search runs inside another.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Reals

type Limits = tuple[float, float]
# Takes component indices of shape (n, 1), then each coordinate, broadcasting to (n, k).
type Surface = Callable[..., Floats]

_OFFSETS = np.arange(-4.0, 5.0)
_FRESH = np.flatnonzero(_OFFSETS % 4)  # the points of a grid that the last one lacked
_BESIDE = (np.arange(9)[:, None] + np.arange(-1, 2)).clip(0, 8)
_AHEAD = 5  # rounds


@dataclass(frozen=True)
class Peak:
    """Roughly where each line is largest, how wide it is there, and its log value."""

    centre: Floats
    spread: Floats
    height: Floats


def _first_step(limits: Limits) -> float:
    return max(-limits[0], limits[1]) / 4


def _within(u: Floats, limits: Limits) -> Floats:
    """On arrays this small, ``np.clip`` spends most of its time on its arguments."""
    return np.minimum(np.maximum(u, limits[0]), limits[1])


def locate(log_f: Surface, lines: int, limits: Limits, near: Reals = 0.0) -> Peak:
    """Refine each line's grid until the best point's neighbours are within 2 of its log value.

    A parabola through the three gives the centre and the spread. A line that only rises ends at a
    limit, and one with a spike ends with almost no spread.
    """
    # Most of a line may be nothing but overflow, so the first grid has a point that is ``near``.
    centre = np.zeros(lines) + near
    step = _first_step(limits) + np.abs(centre) / 4
    spread, height, active = step.copy(), np.empty(lines), np.arange(lines)
    log, fresh = np.empty((lines, len(_OFFSETS))), np.arange(len(_OFFSETS))
    for _ in range(24):
        own, row = step[active], np.arange(len(active))
        u = _within(centre[active, None] + own[:, None] * _OFFSETS, limits)
        log[:, fresh] = np.fmax(log_f(active[:, None], u[:, fresh]), -np.inf)
        best = log.argmax(axis=1)
        three, reached = log[row[:, None], _BESIDE[best]], u[row, best]
        below, top, above = three.T
        drop, bend = top - np.minimum(below, above), 2 * top - below - above
        vertex = (above - below) / (2 * bend)
        is_inside = (best % 8 > 0) & (np.abs(vertex) <= 0.5) & (drop <= 2)
        centre[active] = _within(reached + np.where(is_inside, vertex, 0) * own, limits)
        spread[active], height[active] = own / np.sqrt(np.fmin(np.fmax(bend, 0.1), 4)), top
        is_coarse = drop > np.maximum(2, 1e-13 * np.abs(top))
        # At a limit one neighbour is the point itself, so a long step may have passed the peak.
        is_coarse |= ((reached == limits[0]) | (reached == limits[1])) & (own > np.abs(reached) / 4)
        if not len(active := active[is_coarse]):
            break
        # The best point and its neighbours are the middle and the ends of the next round.
        log[:, ::4] = three
        log, fresh = log[is_coarse], _FRESH
        step[active] /= 4
    if len(active):
        spread[active] = _beside_a_cliff(log_f, active, centre[active], height[active], limits)
    return Peak(centre, np.maximum(spread, 1e-12 * np.maximum(np.abs(centre), 1)), height)


def _beside_a_cliff(
    log_f: Surface, lines: Integers, centre: Floats, height: Floats, limits: Limits
) -> Floats:
    """How far each line runs, on its gentler side, before it has fallen by 1."""
    distances = 4.0 ** np.arange(-21, 4)
    u = np.clip(centre[:, None] + np.r_[-distances, distances], *limits)
    is_high = (log_f(lines[:, None], u) > height[:, None] - 1).reshape(len(lines), 2, -1)
    return np.where(is_high, distances, 0).max(axis=(1, 2))


def inner_peak(
    log: Surface, component: Integers, outer: Sequence[Floats], limits: Limits, near: Reals = 0.0
) -> Peak:
    """The peak along the first coordinate, for flat arrays of components and of the others."""
    return locate(
        lambda line, u: log(component[line], u, *(x[line] for x in outer)),
        len(component),
        limits,
        near,
    )


def peaks(log: Surface, components: int, limits: Sequence[Limits]) -> tuple[Peak, ...]:
    """Each component's peak along each of one or two coordinates."""
    index = np.arange(components)
    if len(limits) == 1:
        return (inner_peak(log, index, [], limits[0]),)

    def marginal(component: Integers, u: Floats) -> Floats:
        inner = inner_peak(log, np.broadcast_to(component, u.shape).ravel(), [u.ravel()], limits[0])
        return (inner.height + np.log(inner.spread)).reshape(u.shape)

    outer = locate(
        marginal if components > 1 else _ahead(marginal, limits[1]), components, limits[1]
    )
    return inner_peak(log, index, [outer.centre], limits[0]), outer


def _ahead(log_f: Surface, limits: Limits) -> Surface:
    """One line, whose first call also finds what the next rounds need if the peak is near 0.

    It mostly is, for a shape. The inner searches then run side by side, and not in turn.
    """
    steps = _first_step(limits) / 4.0 ** np.arange(_AHEAD)
    known: dict[float, float] = {}

    def log(line: Integers, u: Floats) -> Floats:
        wanted = (
            u.ravel() if known else np.r_[u.ravel(), np.outer(steps, _OFFSETS).clip(*limits).flat]
        )
        if new := [x for x in dict.fromkeys(wanted.tolist()) if x not in known]:
            known.update(zip(new, log_f(line, np.array([new]))[0].tolist(), strict=True))
        return np.array([[known[x] for x in u.ravel().tolist()]])

    return log
