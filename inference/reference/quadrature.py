"""Posterior expectations and quantiles by adaptive quadrature in one or two dimensions."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from raylife.inference.core import solve
from raylife.inference.core.arrays import Floats, Integers, Reals
from raylife.inference.core.math import log_abs_expm1
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Averaging, Integrand
from raylife.inference.core.summaries import Answer
from raylife.inference.core.targets import At, Target
from raylife.inference.reference.density import Density
from raylife.inference.reference.lines import Integrals, Lines
from raylife.inference.reference.panels import (
    ORDER,
    WEIGHTS,
    Panels,
    Signed,
    Sum,
    reaching_out,
    refine,
    signed_sum,
)

type PerLine = Callable[[Lines], Integrals]


class Quadrature(Averaging):
    """Nested adaptive quadrature over a :class:`Density`."""

    max_condition = 1e3

    def __init__(self, density: Density, tolerance: float = 1e-10) -> None:
        super().__init__()
        self._density, self._tolerance = density, tolerance
        self._size = int(density.replicate.max()) + 1
        self._coordinates: dict[float, Floats] = {}
        components = np.arange(len(density.replicate))
        if len(density.space) == 1:
            self._lines = Lines(density, components, [], density.log_weight, tolerance)
        else:
            limits = density.space.limits[1]
            # The outer rule has a looser tolerance, or it would take the inner rule's errors for
            # detail and refine without end.
            self._goal = Sum(density.replicate, density.log_weight, limits, 100 * tolerance)
            marginal = self._across(Lines.mass)
            first = Panels.around(density.peaks[1], limits, marginal)
            outer = refine(first, marginal, self._goal)[0]
            outer = reaching_out(outer, limits, marginal) if len(components) == 1 else outer
            self._outer = outer.take(np.lexsort((outer.low, outer.line)))
            log_width = np.log((self._outer.high - self._outer.low)[:, None] * WEIGHTS / 2)
            self._lines = self._lines_at(self._outer.line[:, None], self._outer.nodes, log_width)
        self.log_total = self._sum(Lines.mass)[0]

    def _lines_at(self, component: Integers, u: Floats, log_width: Reals = 0.0) -> Lines:
        flat = np.broadcast_to(component, u.shape).ravel()
        log_weight = self._density.log_weight[flat] + np.ravel(log_width)
        return Lines(self._density, flat, [u.ravel()], log_weight, self._tolerance)

    def _across(self, per_line: PerLine) -> Callable[[Integers, Floats], Signed]:
        def evaluate(component: Integers, u: Floats) -> Signed:
            log, sign, _ = per_line(self._lines_at(component, u))
            return log.reshape(u.shape), sign.reshape(u.shape)

        return evaluate

    def _sum(self, per_line: PerLine) -> Signed:
        """Add up the lines of each replicate. A doubtful sum is NaN."""
        log, sign, doubtful = per_line(self._lines)
        density = self._density
        if len(density.space) == 2:
            start = self._outer.with_values(log.reshape(-1, ORDER), sign.reshape(-1, ORDER))
            panels, rough = refine(start, self._across(per_line), self._goal)
            (log, sign), doubtful = panels.by_line(len(density.replicate)), doubtful | rough
        log, sign = signed_sum(density.replicate, log + density.log_weight, sign, self._size)
        return np.where(doubtful | (log == np.inf), np.nan, log), sign

    def _expect(self, function: Callable[[At], Signed]) -> Signed:
        log, sign = self._sum(lambda lines: lines.integral(function, self.log_total))
        return log - self.log_total, sign

    @cached_property
    def _is_coarse(self) -> bool:
        """Whether the log-density is so large that its rounding shows in a ratio of integrals.

        Averaging the distance from a first answer then removes the error.
        """
        return bool(np.any(np.abs(self.log_total) > 1e4))

    def _log_average(self, log: Integrand) -> Answer:
        first = self._expect(lambda at: (log(at), 1.0))[0]
        if not self._is_coarse:
            return Answer(first, "quadrature")

        def excess(at: At) -> Signed:
            gap = log(at) - first[at.replicate]
            return log_abs_expm1(gap), np.where(gap < 0, -1.0, 1.0)

        size, sign = self._expect(excess)
        return Answer(first + np.nan_to_num(np.log1p(sign * np.exp(size))), "quadrature")

    def _average(self, function: Integrand, log: Integrand | None = None) -> Answer:
        if log:
            return Answer(np.exp(self._log_average(log).value), "quadrature")

        def about(centre: Floats) -> Floats:
            def signed(at: At) -> Signed:
                x = function(at) - centre[at.replicate]
                return np.log(np.abs(x)), np.where(x < 0, -1.0, 1.0)

            size, sign = self._expect(signed)
            return centre + sign * np.exp(size)

        mean = about(np.zeros(self._size))
        if len(self._density.space) == 2 and np.isnan(mean).any():
            # Where each line cancels to nothing, the outer rule sees only noise.
            size = self._expect(lambda at: (2 * np.log(np.abs(function(at))), 1.0))[0]
            mean = np.where(np.isnan(mean), about(np.nan_to_num(np.exp(size / 2))) + 0 * size, mean)
        elif self._is_coarse:
            mean = np.where(np.isnan(better := about(np.nan_to_num(mean))), mean, better + 0 * mean)
        return Answer(mean, "quadrature")

    def cdf(self, target: Target, level: Floats) -> Floats:
        """The probability that the target's ordinal is at most ``level``."""
        log, sign = self._sum(lambda lines: lines.below(target, level))
        return sign * np.exp(log - self.log_total)

    def _below(self, target: Target, value: float, weight: Target | None) -> Answer:
        if target.signed is False and value < 0:
            return Answer(np.zeros(self._size), "quadrature")
        level = np.full(self._size, max(np.log(value), -800) if target.signed is False else value)
        if weight is None:
            share = self.cdf(target, level)
        else:
            total = self._expect(lambda at: (weight.log(at), 1.0))[0] + self.log_total
            log, sign = self._sum(lambda lines: lines.weighted_below(target, level, weight, total))
            share = sign * np.exp(log - total)
        return Answer(np.clip(share, 0, 1), "quadrature")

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

    def _monotone_quantile(self, target: Target, p: float) -> Floats | None:
        """The target at a quantile of one coordinate, if it is monotone in that one alone."""
        names, lines = list(self._density.space), np.arange(self._size)
        if len(self._density.replicate) > self._size or (
            len(names) > 1 and names[0] in target.uses
        ):
            return None
        panels = self._lines.panels if len(names) == 1 else self._outer
        if len(names) == 1:
            y = target.ordinal(self._lines.at)
        else:
            y = target.ordinal(self._density.at(panels.line[:, None], np.zeros(()), panels.nodes))
        steps = np.diff(y, axis=1)
        if not ((rises := np.all(steps >= 0)) or np.all(steps <= 0)):
            return None
        share = p if rises else 1 - p
        if share not in self._coordinates:
            self._coordinates[share] = panels.quantile(share, self._size)
        return target.value(self._density.at(lines, *[self._coordinates[share]] * len(names)))

    def _node_shares(self) -> tuple[Floats, Integers]:
        """Each node's share of its posterior, and each panel's replicate."""
        lines, panels = self._lines, self._lines.panels
        owner = lines.goal.owner[panels.line]
        log_share = panels.log_scale + lines.goal.log_weight[panels.line] - self.log_total[owner]
        return np.nan_to_num(np.exp(log_share)[:, None] * panels.values * WEIGHTS), owner

    def nodes(self) -> Points:
        """The rule itself as weighted points, for a single data set."""
        share, at = self._node_shares()[0], self._lines.at
        kept = share > 1e-9
        values = {
            n: np.broadcast_to(at[n], kept.shape)[kept][None, None] for n in self._density.space
        }
        return Points(values, np.log(share[kept])[None, None])

    def _searched_quantile(self, target: Target, p: float) -> Floats:
        lines, (shares, owner) = self._lines, self._node_shares()
        share = shares.ravel()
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
