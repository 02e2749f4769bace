"""Posterior expectations and quantiles by adaptive quadrature in one or two dimensions."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from raylife.inference import solve
from raylife.inference.exact.density import Density
from raylife.inference.exact.panels import (
    NODES,
    ORDER,
    WEIGHTS,
    Panels,
    Peak,
    Problem,
    refine,
    signed_sum,
)
from raylife.inference.posterior import Averaging, Integrand
from raylife.inference.summaries import Answer
from raylife.inference.targets import At, Target

type Signed = tuple[Any, Any]  # a log size and a sign
type PerLine = Callable[["Lines"], tuple[Any, Any, Any]]  # those two, and the doubtful owners


class Lines:
    """The density along the inner coordinate, for given components and outer coordinates."""

    def __init__(
        self, density: Density, component: Any, outer: list[Any], log_weight: Any, tolerance: float
    ) -> None:
        self._density, self._component, self._outer = density, component, outer
        limits = density.supports[0].limits
        self.problem = Problem(density.replicate[component], log_weight, limits, tolerance)
        peak: Peak = density.inner_peak(component, outer) if outer else density.peaks[0]
        first = Panels.around(peak, limits, self._log)
        self.panels, self.doubtful = refine(first, self._log, self.problem)

    def __len__(self) -> int:
        return len(self._component)

    def where(self, line: Any, u: Any) -> tuple[Any, ...]:
        return self._component[line], u, *(x[line] for x in self._outer)

    def point(self, line: Any, u: Any) -> At:
        return self._density.at(*self.where(line, u))

    @cached_property
    def at(self) -> At:
        return self.point(self.panels.line[:, None], self.panels.nodes)

    def _log(self, line: Any, u: Any) -> Signed:
        return self._density.log(*self.where(line, u)), 1.0

    def mass(self) -> tuple[Any, Any, Any]:
        return *self.panels.by_line(len(self)), self.doubtful

    def integral(self, function: Callable[[At], Signed], log_total: Any) -> tuple[Any, Any, Any]:
        """The integral of the density times a function, along each line."""

        def times(line: Any, log_density: Any, at: At) -> Signed:
            log, sign = function(at)
            if not np.all(log < np.inf):
                # A function that fails where there is mass spoils the integral; elsewhere not.
                weight = self.problem.log_weight[line] - log_total[self.problem.owner[line]]
                matters = log_density + weight > np.where(np.isnan(log), -60, -800)
                log = np.where(log < np.inf, log, np.where(matters, np.inf, -np.inf))
            return log_density + log, sign

        def evaluate(line: Any, u: Any) -> Signed:
            return times(line, self._log(line, u)[0], self.point(line, u))

        start = self.panels.with_values(*times(self.panels.line[:, None], self.panels.log, self.at))
        panels, doubtful = refine(start, evaluate, self.problem)
        return *panels.by_line(len(self)), doubtful

    def below(self, target: Target, level: Any) -> tuple[Any, Any, Any]:
        """The mass on each line where the target's ordinal is at most its replicate's level."""
        panels, level = self.panels, level[self.problem.owner[self.panels.line]]
        inside = target.ordinal(self.at) <= level[:, None]
        mass = inside[:, -1] * (panels.values @ WEIGHTS)
        panel, node = np.nonzero(inside[:, 1:] != inside[:, :-1])
        if len(panel):
            low, high, line = panels.low[panel], panels.high[panel], panels.line[panel, None]
            leaving = np.where(inside[panel, node], 1.0, -1.0)

            def gap(s: Any) -> Any:
                u = (low + high) / 2 + (high - low) / 2 * s
                return target.ordinal(self.point(line, u[:, None]))[:, 0] - level[panel] - 1e-300

            s = solve.root(gap, NODES[node], NODES[node + 1], 1e-10)
            s = np.where(np.isnan(s), NODES[node], s)
            np.add.at(mass, panel, leaving * panels.partial(panel, s))
        return *signed_sum(panels.line, panels.log_scale, mass, len(self)), self.doubtful


class Quadrature(Averaging):
    """Nested adaptive quadrature over a :class:`Density`."""

    max_condition = 1e3

    def __init__(self, density: Density, tolerance: float = 1e-10) -> None:
        super().__init__()
        self._density, self._tolerance = density, tolerance
        self._size = int(density.replicate.max()) + 1
        self._coordinates: dict[float, Any] = {}
        components = np.arange(len(density.replicate))
        if len(density.names) == 1:
            self._lines = Lines(density, components, [], density.log_weight, tolerance)
        else:
            limits = density.supports[1].limits
            # The outer rule must not chase the errors of the inner one.
            self._problem = Problem(density.replicate, density.log_weight, limits, 100 * tolerance)
            marginal = self._across(Lines.mass)
            first = Panels.around(density.peaks[1], limits, marginal)
            outer = refine(first, marginal, self._problem)[0]
            self._outer = outer.take(np.lexsort((outer.low, outer.line)))
            log_width = np.log((self._outer.high - self._outer.low)[:, None] * WEIGHTS / 2)
            self._lines = self._lines_at(self._outer.line[:, None], self._outer.nodes, log_width)
        self.log_total = self._sum(Lines.mass)[0]

    def _lines_at(self, component: Any, u: Any, log_width: Any = 0.0) -> Lines:
        flat = np.broadcast_to(component, u.shape).ravel()
        log_weight = self._density.log_weight[flat] + np.ravel(log_width)
        return Lines(self._density, flat, [u.ravel()], log_weight, self._tolerance)

    def _across(self, per_line: PerLine) -> Callable[[Any, Any], Signed]:
        def evaluate(component: Any, u: Any) -> Signed:
            log, sign, _ = per_line(self._lines_at(component, u))
            return log.reshape(u.shape), sign.reshape(u.shape)

        return evaluate

    def _sum(self, per_line: PerLine) -> Signed:
        """Add up the lines of each replicate. A doubtful sum is NaN."""
        log, sign, doubtful = per_line(self._lines)
        density = self._density
        if len(density.names) == 2:
            start = self._outer.with_values(log.reshape(-1, ORDER), sign.reshape(-1, ORDER))
            panels, rough = refine(start, self._across(per_line), self._problem)
            (log, sign), doubtful = panels.by_line(len(density.replicate)), doubtful | rough
        log, sign = signed_sum(density.replicate, log + density.log_weight, sign, self._size)
        return np.where(doubtful | (log == np.inf), np.nan, log), sign

    def _expect(self, function: Callable[[At], Signed]) -> Signed:
        log, sign = self._sum(lambda lines: lines.integral(function, self.log_total))
        return log - self.log_total, sign

    def _log_average(self, log: Integrand) -> Answer:
        return Answer(self._expect(lambda at: (log(at), 1.0))[0], "quadrature")

    def _average(self, function: Integrand, log: Integrand | None = None) -> Answer:
        def signed(at: At) -> Signed:
            if log:
                return log(at), 1.0
            x = function(at)
            return np.log(np.abs(x)), np.where(x < 0, -1.0, 1.0)

        size, sign = self._expect(signed)
        return Answer(sign * np.exp(size), "quadrature")

    def cdf(self, target: Target, level: Any) -> Any:
        """The probability that the target's ordinal is at most ``level``."""
        log, sign = self._sum(lambda lines: lines.below(target, level))
        return sign * np.exp(log - self.log_total)

    def _quantile(self, target: Target, p: float) -> Answer:
        if min(p, 1 - p) < 1e-4 and self._tolerance > 1e-14:
            return self._finer._quantile(target, p)
        value = self._monotone_quantile(target, p)
        if value is None:
            value = target.from_ordinal(self._searched_quantile(target, p))
        return Answer(np.where(np.isnan(self.log_total), np.nan, value), "quadrature")

    @cached_property
    def _finer(self) -> "Quadrature":
        return Quadrature(self._density, 1e-14)

    def _monotone_quantile(self, target: Target, p: float) -> Any:
        """The target at a quantile of one coordinate, if it is monotone in that one alone."""
        names, lines = self._density.names, np.arange(self._size)
        if len(self._density.replicate) > self._size or (
            len(names) > 1 and names[0] in target.uses
        ):
            return None
        panels = self._lines.panels if len(names) == 1 else self._outer
        if len(names) == 1:
            y = target.ordinal(self._lines.at)
        else:
            y = target.ordinal(self._density.at(panels.line[:, None], 0.0, panels.nodes))
        steps = np.diff(y, axis=1)
        if not ((rises := np.all(steps >= 0)) or np.all(steps <= 0)):
            return None
        share = p if rises else 1 - p
        if share not in self._coordinates:
            self._coordinates[share] = panels.quantile(share, self._size)
        return target.value(self._density.at(lines, *[self._coordinates[share]] * len(names)))

    def _searched_quantile(self, target: Target, p: float) -> Any:
        lines, panels = self._lines, self._lines.panels
        owner = lines.problem.owner[panels.line]
        log_share = panels.log_scale + lines.problem.log_weight[panels.line] - self.log_total[owner]
        share = np.nan_to_num(np.exp(log_share)[:, None] * panels.values * WEIGHTS).ravel()
        y, owner = target.ordinal(lines.at).ravel(), np.repeat(owner, ORDER)
        # The nodes alone place the quantile roughly.
        order = np.lexsort((y, owner))
        cumulative = share[order].cumsum()
        totals = np.bincount(owner, share, self._size)
        margin = 0.3 * min(p, 1 - p) * np.array([[-1], [0], [1]])
        index = np.searchsorted(cumulative, totals.cumsum() - totals + p + margin)
        low, guess, high = y[order[np.minimum(index, len(y) - 1)]]
        step = np.maximum((high - low) / 4, 1e-6 * np.abs(guess) + 1e-300)
        return solve.rising_root(lambda y: self.cdf(target, y) - p, guess, step, 1e-9)
