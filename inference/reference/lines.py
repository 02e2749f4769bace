"""Integrals of a posterior density along its inner coordinate."""

from collections.abc import Callable
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from raylife.inference.core import solve
from raylife.inference.core.arrays import Flags, Floats, Integers
from raylife.inference.core.peaks import inner_peak
from raylife.inference.core.targets import At, Target
from raylife.inference.reference.density import Density
from raylife.inference.reference.panels import (
    NODES,
    WEIGHTS,
    Panels,
    Signed,
    Sum,
    advance,
    crossing,
    reaching_out,
    refine,
    signed_sum,
)

type Integrals = tuple[Floats, Floats, Flags]  # log sizes, signs, and the owners in doubt


class Lines:
    """The density along the inner coordinate, for given components and outer coordinates.

    Lines are as accurate as their weighted sum for each replicate needs. With no weights, each is
    accurate on its own.
    """

    def __init__(
        self,
        density: Density,
        component: Integers,
        outer: list[Floats],
        log_weight: Floats | None,
        tolerance: float,
    ) -> None:
        self._density, self._component, self._outer = density, component, outer
        limits = density.space.limits[0]
        owner = density.replicate[component]
        if log_weight is None:
            owner, log_weight = np.arange(len(component)), np.zeros(len(component))
        self.goal = Sum(owner, log_weight, limits, tolerance)
        self._turns: WeakKeyDictionary[Target, tuple[Panels, Floats]] = WeakKeyDictionary()
        peak = inner_peak(density.log, component, outer, limits) if outer else density.peaks[0]
        first = Panels.around(peak, limits, self._log)
        self.panels, self.doubtful = refine(first, self._log, self.goal)
        if len(component) == 1 and not outer:
            self.panels = reaching_out(self.panels, limits, self._log)

    def __len__(self) -> int:
        return len(self._component)

    def where(self, line: Integers, u: Floats) -> tuple[Integers, *tuple[Floats, ...]]:
        return self._component[line], u, *(x[line] for x in self._outer)  # type: ignore[return-value]

    def point(self, line: Integers, u: Floats) -> At:
        return self._density.at(*self.where(line, u))

    @cached_property
    def at(self) -> At:
        return self.point(self.panels.line[:, None], self.panels.nodes)

    def _log(self, line: Integers, u: Floats) -> Signed:
        return self._density.log(*self.where(line, u)), 1.0

    def mass(self) -> Integrals:
        return *self.panels.by_line(len(self)), self.doubtful

    def integral(self, function: Callable[[At], Signed], log_total: Floats) -> Integrals:
        """The integral of the density times a function, along each line."""
        panels, doubtful = self._times(function, log_total)
        return *panels.by_line(len(self)), doubtful

    def _times(self, function: Callable[[At], Signed], log_total: Floats) -> tuple[Panels, Flags]:
        def times(line: Integers, log_density: Floats, at: At) -> Signed:
            log, sign = function(at)
            if not np.all(log < np.inf):
                # A function that fails where there is mass spoils the integral; elsewhere not.
                weight = self.goal.log_weight[line] - log_total[self.goal.owner[line]]
                matters = log_density + weight > np.where(np.isnan(log), -60, -800)
                log = np.where(log < np.inf, log, np.where(matters, np.inf, -np.inf))
            return log_density + log, sign

        def evaluate(line: Integers, u: Floats) -> Signed:
            return times(line, self._log(line, u)[0], self.point(line, u))

        start = self.panels.with_values(*times(self.panels.line[:, None], self.panels.log, self.at))
        return refine(start, evaluate, self.goal)

    def _resolving(self, target: Target) -> tuple[Panels, Floats]:
        """Panels, and the target's ordinal on them, with no turn of it hidden between nodes."""
        if target not in self._turns:
            panels, ordinal = self.panels, target.ordinal(self.at)
            for _ in range(24 * target.foreign):
                steps = np.diff(ordinal, axis=1)
                turns = (steps > 0).any(axis=1) & (steps < 0).any(axis=1)
                if not 0 < turns.sum() <= 8 * len(self):  # any more, and they are rounding noise
                    break
                still = np.zeros((len(turns), 2), dtype=bool)
                panels = advance(panels, turns, still, self.goal.limits, self._log)
                ordinal = target.ordinal(self.point(panels.line[:, None], panels.nodes))
            self._turns[target] = panels, ordinal
        return self._turns[target]

    def below(self, target: Target, level: Floats) -> Integrals:
        """The mass on each line where the target's ordinal is at most its replicate's level."""
        return *self._below(target, level, *self._resolving(target)), self.doubtful

    def weighted_below(
        self, target: Target, level: Floats, weight: Target, log_total: Floats
    ) -> Integrals:
        """The same of the density times a weight, whose whole integral is exp(``log_total``)."""
        panels, doubtful = self._times(lambda at: (weight.log(at), 1.0), log_total)
        ordinal = target.ordinal(self.point(panels.line[:, None], panels.nodes))
        return *self._below(target, level, panels, ordinal), doubtful

    def _below(
        self, target: Target, level: Floats, panels: Panels, ordinal: Floats
    ) -> tuple[Floats, Floats]:
        level = level[self.goal.owner[panels.line]]
        inside = ordinal <= level[:, None]
        mass = inside[:, -1] * (panels.values @ WEIGHTS)
        panel, node = np.nonzero(inside[:, 1:] != inside[:, :-1])
        if len(panel):
            leaving = np.where(inside[panel, node], 1.0, -1.0)
            s, rough = crossing(ordinal[panel] - level[panel, None], node)
            if rough.any():
                some, first = panels.take(panel[rough]), node[rough]

                def gap(s: Floats) -> Floats:
                    u = (some.low + some.high) / 2 + (some.high - some.low) / 2 * s
                    at = self.point(some.line[:, None], u[:, None])
                    return target.ordinal(at)[:, 0] - level[panel[rough]] - 1e-300

                s[rough] = solve.root(gap, NODES[first], NODES[first + 1], 1e-10)
            s = np.where(np.isnan(s), NODES[node], s)
            np.add.at(mass, panel, leaving * panels.partial(panel, s))
        return signed_sum(panels.line, panels.log_scale, mass, len(self))
