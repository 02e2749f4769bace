"""Sums a unit's rate out of the likelihood of its path.

The readings give the rate as an estimate with a normal error, and its log is normal in the
population. The product has no closed integral. It is nearly normal in the log of the rate where
either factor is sharp, and Gauss-Hermite then serves. Otherwise it may have a shelf, a cliff or two
peaks, and the trapezoid rule runs over all that bounds on the two factors leave.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from raylife.inference.core.arrays import Flags, Floats
from raylife.inference.core.math import logsumexp

_NODES, _WEIGHTS = (x[:, None] for x in hermegauss(7))
_SHARP = 0.1  # the width of the peak, in the log of the rate
_CELLS = 56
_DEPTH = 20.0  # in the log of the integrand, below its peak
_NEWTON = 5, 30  # steps for every unit, and for those that have not settled by then


class Rates(NamedTuple):
    """Flat arrays. In units of its error, a rate has ``estimate``, and its log ``mean``."""

    estimate: Floats
    mean: Floats
    sigma: Floats

    def take(self, chosen: Flags) -> "Rates":
        return Rates._make(x[chosen] for x in self)

    def log(self, u: Floats) -> Floats:
        """Of the integrand at a log rate, less the greatest value that each factor can have."""
        rate, floor = np.exp(u), np.minimum(self.estimate, 0)
        misfit = (rate - self.estimate + floor) * (rate - self.estimate - floor)
        return -(misfit + ((u - self.mean) / self.sigma) ** 2) / 2

    def _climbed(self, u: Floats, steps: int) -> tuple[Floats, Floats, Floats]:
        """Newton's method, with a curvature that stays positive: the point, its width, the step."""
        precision = self.sigma**-2
        for _ in range(steps):
            rate = np.exp(u)
            curvature = np.maximum(rate * (2 * rate - self.estimate), rate * rate / 2) + precision
            step = (rate * (self.estimate - rate) + (self.mean - u) * precision) / curvature
            u = u + np.minimum(step, 1)
        return u, curvature**-0.5, step

    def peak(self) -> tuple[Floats, Floats]:
        """The higher of those near the readings and near the population, and its width."""
        seen = (self.estimate + np.hypot(self.estimate, 2)) / 2
        share = 1 / (1 + (seen * self.sigma) ** -2)
        u, width, step = self._climbed(self.mean + share * (np.log(seen) - self.mean), _NEWTON[0])
        is_doubtful = ~(np.abs(step) < 1e-3 * width) | (self.log(self.mean) > self.log(u))
        if is_doubtful.any():
            some = self.take(is_doubtful)
            # Far above the readings, the rate's square is what holds the population back.
            pulled = np.log(np.abs(some.estimate) + np.sqrt(1 + np.abs(some.mean)) / some.sigma)
            starts = np.log(seen[is_doubtful]), np.minimum(some.mean, pulled)
            ends, widths, _ = some._climbed(np.array(starts), _NEWTON[1])
            best = np.fmax(some.log(ends), -np.inf).argmax(axis=0)
            u[is_doubtful], width[is_doubtful] = np.choose(best, ends), np.choose(best, widths)
        return u, width

    def _cells(self, u: Floats, width: Floats, cells: int) -> tuple[Floats, Floats]:
        """The edges of cells that are finest at the peak, and the log of the mass in each."""
        reach = np.sqrt(2 * (_DEPTH - self.log(u)))
        top = np.hypot(reach, np.minimum(self.estimate, 0))
        low = np.fmax(self.mean - reach * self.sigma, np.log(self.estimate - reach))
        high = np.fmin(self.mean + reach * self.sigma, np.log(self.estimate + top))
        scale = np.minimum(3 * width, 1.0)
        first, last = (np.arcsinh((end - u) / scale) for end in (low, high))
        x = first + (last - first) * np.linspace(0, 1, 2 * cells + 1)[:, None]
        points = u + scale * np.sinh(x)
        sizes = np.log(scale * np.cosh(x[1::2]) * (last - first) / cells)
        return points[::2], self.log(points[1::2]) + sizes

    def log_integral(self) -> Floats:
        """The log of the population's mean of exp(-(rate - estimate)² / 2)."""
        u, width = self.peak()
        top = self.log(u)
        terms = np.exp(self.log(u + width * _NODES) - top + _NODES**2 / 2)
        log = top + np.log(width * (_WEIGHTS * terms).sum(axis=0))
        # So far down, rounding is larger than the changes across the peak.
        log = np.where(top < -1e12, top, log)
        if (wide := width > _SHARP).any():
            log[wide] = logsumexp(self.take(wide)._cells(u[wide], width[wide], _CELLS)[1], axis=0)
        return log - np.minimum(self.estimate, 0) ** 2 / 2 - np.log(np.sqrt(2 * np.pi) * self.sigma)

    def quantile(self, share: Floats) -> Floats:
        """Of the log rate, given the readings."""
        edges, log = self._cells(*self.peak(), _CELLS)
        masses = np.exp(log - log.max(axis=0))
        above = masses.cumsum(axis=0) - share * masses.sum(axis=0)
        cell, column = np.minimum((above < 0).sum(axis=0), _CELLS - 1), np.arange(len(share))
        low, high = edges[cell, column], edges[cell + 1, column]
        return high - (high - low) * above[cell, column] / masses[cell, column]
