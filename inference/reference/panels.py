"""Adaptive Clenshaw-Curtis quadrature of many one-dimensional integrands (lines) at once.

SciPy's integrators adapt one mesh for a whole vector and work on the plain scale. Here each line
has its own mesh, values stay in logarithms, and the mesh is kept, so that one set of likelihood
evaluations gives every expectation and every quantile.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from raylife.inference.core import solve
from raylife.inference.core.arrays import Flags, Floats, Index, Integers, Reals
from raylife.inference.core.peaks import Peak

ORDER = 21
NODES = chebyshev.chebpts2(ORDER)  # both ends are nodes, so no peak hides between two panels
_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(NODES, ORDER - 1)).T
_ANTIDERIVATIVE = chebyshev.chebint(_COEFFICIENTS, lbnd=-1, axis=1)
WEIGHTS = _ANTIDERIVATIVE.sum(axis=1)
_FIRST_BREAKS = np.array([-18.0, -9, -6, -3, 0, 3, 6, 10])  # in standard deviations
_FAR_REACHES = (8.0, 32.0)  # in the free coordinate
_LOOSEST = 1e-7  # an integral less accurate than this is not reported

type Signed = tuple[Floats, Reals]  # a log size and a sign
# Takes line indices of shape (n, 1) and coordinates (n, k); gives the log size and the sign.
type Evaluate = Callable[[Integers, Floats], Signed]


@dataclass(frozen=True)
class Sum:
    """Lines to be summed by ``owner`` with these weights, between the ``limits``."""

    owner: Integers
    log_weight: Floats
    limits: tuple[float, float]
    tolerance: float

    @property
    def owners(self) -> int:
        return int(self.owner.max()) + 1


@dataclass(frozen=True)
class Panels:
    """Intervals of lines. On each, the integrand at the nodes is ``values * exp(top)``."""

    line: Integers
    low: Floats
    high: Floats
    outermost: Flags  # whether the panel is its line's first, and whether its last
    log: Floats
    top: Floats
    values: Floats

    @classmethod
    def of(
        cls, line: Integers, low: Floats, high: Floats, outermost: Flags, evaluate: Evaluate
    ) -> "Panels":
        log, sign = evaluate(line[:, None], _nodes(low, high))
        log = np.where(np.isnan(log), -np.inf, log)
        top = log.max(axis=1)
        values = sign * np.exp(log - np.where(np.isfinite(top), top, 0)[:, None])
        return cls(line, low, high, outermost, log, top, values)

    @classmethod
    def around(cls, peak: Peak, limits: tuple[float, float], evaluate: Evaluate) -> "Panels":
        breaks = np.clip(peak.centre[:, None] + peak.spread[:, None] * _FIRST_BREAKS, *limits)
        low, high = breaks[:, :-1], breaks[:, 1:]
        outermost = np.stack([low == breaks[:, :1], high == breaks[:, -1:]], axis=-1)
        kept = high > low
        return cls.of(np.nonzero(kept)[0], low[kept], high[kept], outermost[kept], evaluate)

    @property
    def nodes(self) -> Floats:
        return _nodes(self.low, self.high)

    @property
    def log_scale(self) -> Floats:
        """What turns a weighted sum of ``values`` into the panel's integral."""
        return self.top + np.log((self.high - self.low) / 2)

    def with_values(self, log: Floats, sign: Reals) -> "Panels":
        return Panels.of(self.line, self.low, self.high, self.outermost, lambda *_: (log, sign))

    def take(self, index: Index) -> "Panels":
        return Panels(*(getattr(self, field.name)[index] for field in fields(self)))

    def __add__(self, other: "Panels") -> "Panels":
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        return Panels(*map(np.concatenate, pairs))

    def by_line(self, lines: int) -> tuple[Floats, Floats]:
        """The log size and the sign of each line's integral."""
        return signed_sum(self.line, self.log_scale, self.values @ WEIGHTS, lines)

    def partial(self, index: Integers, s: Floats) -> Floats:
        """The integral of ``values`` over the given panels from -1 to s."""
        basis = np.cos(np.arange(ORDER + 1) * np.arccos(np.clip(s, -1, 1))[:, None])
        return ((self.values[index] @ _ANTIDERIVATIVE) * basis).sum(axis=1)

    def quantile(self, p: float, lines: int) -> Floats:
        """The coordinate below which each line has the share p of its integral."""
        order = np.lexsort((self.low, self.line))
        line = self.line[order]
        scale = np.nan_to_num(np.exp(self.log_scale[order] - self.by_line(lines)[0][line]))
        share = scale * (self.values[order] @ WEIGHTS)
        starts = np.searchsorted(line, np.arange(lines))
        before = share.cumsum() - share
        before -= before[starts][line]
        found = starts + np.bincount(line, before < p, lines).astype(int) - 1
        index, ends = order[found], np.ones(lines)
        wanted = np.minimum(p - before[found], share[found] * (1 - 1e-14)) / scale[found]
        s = solve.root(lambda s: self.partial(index, s) - wanted, -ends, ends)
        return self.low[index] + (s + 1) / 2 * (self.high - self.low)[index]


def crossing(values: Floats, node: Integers) -> tuple[Floats, Flags]:
    """Where the polynomial through each panel's values is zero, just after that node.

    Also returns the panels on which the polynomial does not settle it.
    """
    coefficients, rows = (values @ _COEFFICIENTS).T, np.arange(len(node))
    slopes, low, high = chebyshev.chebder(coefficients), NODES[node], NODES[node + 1]
    before, after = values[rows, node], values[rows, node + 1]
    s = low + (high - low) * before / (before - after)
    slope: NDArray[np.floating] = (after - before) / (high - low)
    for _ in range(4):
        step = chebyshev.chebval(s, coefficients, tensor=False) / slope
        s = np.clip(s - step, low, high)
        if not np.any(np.abs(step) > 1e-13):
            break
        slope = chebyshev.chebval(s, slopes, tensor=False)
    error = np.abs(coefficients[-3:]).sum(axis=0) / np.abs(slope) + np.abs(step)
    return s, ~(error < 1e-10)


def _nodes(low: Floats, high: Floats) -> Floats:
    return (low + high)[:, None] / 2 + (high - low)[:, None] / 2 * NODES


def _largest(group: Integers, values: Floats, groups: int) -> Floats:
    top = np.full(groups, -np.inf)
    np.maximum.at(top, group, values)
    return np.where(top == -np.inf, 0, top)


def signed_sum(
    group: Integers, log_scale: Floats, values: Floats, groups: int
) -> tuple[Floats, Floats]:
    """The log size and the sign of the sums of ``values * exp(log_scale)`` by group."""
    top = _largest(group, log_scale, groups)
    total = np.bincount(group, values * np.exp(log_scale - top[group]), groups)
    return np.where(top == np.inf, np.inf, top + np.log(np.abs(total))), np.where(total < 0, -1, 1)


def refine(panels: Panels, evaluate: Evaluate, goal: Sum) -> tuple[Panels, Flags]:
    """Split and extend the panels until each owner's sum is accurate.

    Also returns the owners whose sum is not: too rough, or with mass beyond the limits.
    """
    tolerance, (floor, ceiling) = goal.tolerance, goal.limits
    for _ in range(120):
        owner, width = goal.owner[panels.line], panels.high - panels.low
        scale = panels.log_scale + goal.log_weight[panels.line]
        share = np.exp(scale - _largest(owner, scale, goal.owners)[owner])
        share /= np.bincount(owner, share * (np.abs(panels.values) @ WEIGHTS))[owner]
        error = share * np.abs(panels.values @ _COEFFICIENTS[:, -3:]).sum(axis=1)
        rounding = 1e-15 * np.abs(panels.top) * share  # all that a large logarithm can resolve
        error = np.where(error > rounding, error, 0)
        spill = share[:, None] * np.abs(panels.values[:, [0, -1]]) * panels.outermost
        split = (error > tolerance) & (width > 1e-13 * np.maximum(np.abs(panels.low), 1e-3))
        grow = (spill > tolerance / 100) & np.column_stack(
            [panels.low > floor, panels.high < ceiling]
        )
        if split.sum() > 40 * len(goal.owner) + 200:
            # So many failures at once come from rounding noise, which splitting cannot cure.
            tolerance *= 10
            if tolerance > _LOOSEST:
                break
            continue
        if not (split.any() or grow.any()):
            break
        panels = advance(panels, split, grow, goal.limits, evaluate)
    else:
        return panels, np.ones(goal.owners, dtype=bool)
    loosest = max(_LOOSEST, goal.tolerance)
    doubtful = (error > loosest) | (spill.max(axis=1) / width > loosest)
    return panels, np.bincount(owner, doubtful, goal.owners) > 0


def advance(
    panels: Panels, split: Flags, grow: Flags, limits: tuple[float, float], evaluate: Evaluate
) -> Panels:
    line, low, high = panels.line, panels.low, panels.high
    middle, reach = (low + high) / 2, 3 * (high - low)
    outermost = panels.outermost & ~grow
    first, last = np.array([True, False]), np.array([False, True])
    parts = [
        (split, low, middle, outermost & first),
        (split, middle, high, outermost & last),
        (grow[:, 0], np.maximum(low - reach, limits[0]), low, grow & first),
        (grow[:, 1], high, np.minimum(high + reach, limits[1]), grow & last),
    ]
    chosen = [(line[mask], a[mask], b[mask], ends[mask]) for mask, a, b, ends in parts]
    lines, lows, highs, ends = map(np.concatenate, zip(*chosen, strict=True))
    new = Panels.of(lines, lows, highs, ends, evaluate)
    kept = Panels(line, low, high, outermost, panels.log, panels.top, panels.values).take(~split)
    return kept + new


def reaching_out(panels: Panels, limits: tuple[float, float], evaluate: Evaluate) -> Panels:
    """The panels of a single line, with more far beyond its mass.

    Refining extends a line only while it is alive, but a moment may rise again after a dip.
    """
    for reach in _FAR_REACHES:
        ends = np.array([panels.low.min(), panels.high.max()])
        further = np.clip(ends + reach * np.array([-1, 1]), *limits)
        is_new = further != ends
        low, high = np.sort([ends, further], axis=0)[:, is_new]
        if is_new.any():
            outermost = np.eye(2, dtype=bool)[is_new]
            new = Panels.of(np.zeros(len(low), dtype=int), low, high, outermost, evaluate)
            panels = replace(panels, outermost=panels.outermost & ~is_new) + new
    return panels
