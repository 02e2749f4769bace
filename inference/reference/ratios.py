"""The ratio of two independent positive quantities, from the distribution function of each."""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.special import ndtr, ndtri

from raylife.inference.core.arrays import Floats
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.summaries import Answer, Below, Formula, NoAnswer, Percentile
from raylife.inference.core.targets import Target
from raylife.inference.reference.quasi_monte_carlo import by_scrambles

_LOG_LARGEST = 340.0  # a value beyond this is taken for infinite
_REACH = 4.8  # in normal scores
_NEGLECTED = 1e-5  # the probability beyond the outermost knots
_SCORES = np.linspace(-_REACH, _REACH, 1921)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


class Marginal:
    """A positive quantity's logarithm against its normal score, a curve that is nearly straight."""

    def __init__(self, cdf: Callable[[float], Answer], typical: float) -> None:
        self._cdf, self._start = cdf, float(np.log(typical)) if 0 < typical < np.inf else 0.0
        self._known: dict[float, Answer] = {}

    def _at(self, log_x: float) -> Answer:
        if log_x not in self._known:
            self._known[log_x] = by_scrambles(self._cdf(np.exp(log_x)))
        if np.isnan(self._known[log_x].value[0]):
            raise NoAnswer("a group's distribution is beyond floating-point quadrature")
        return self._known[log_x]

    @cached_property
    def finite(self) -> float:
        """The probability that the quantity is finite."""
        share = float(self._at(_LOG_LARGEST).value[0])
        return 1.0 if share > 1 - 1e-7 else share

    @property
    def route(self) -> str:
        return "cubature" if self._at(self._start).route == "cubature" else "quadrature"

    def _score(self, log_x: float) -> float:
        share = min(self._at(log_x).value[0] / self.finite, 1)
        return float(np.clip(ndtri(share), -_REACH, _REACH))

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        places = [self._start]
        for side in (-1, 1):
            x, step = self._start, 0.25
            while side * self._score(x) < _REACH and side * x < _LOG_LARGEST:
                x, step = x + side * step, 2 * step
                places.append(x)
        for _ in range(45):
            places.sort()
            gaps = [
                (a + b) / 2
                for a, b in pairwise(places)
                if self._score(b) - self._score(a) > 0.5
                and ndtr(self._score(b)) - ndtr(self._score(a)) > _NEGLECTED
            ]
            if not gaps:
                break
            places += gaps
        places.sort()
        scores, first = np.unique([*map(self._score, places)], return_index=True)
        inside = np.abs(scores) < _REACH
        if inside.sum() < 8 or np.diff(ndtr(np.r_[-9, scores[inside], 9]))[[0, -1]].max() > 1e-3:
            raise NoAnswer("a group's figure is not spread smoothly over positive values")
        return scores[inside], np.array(places)[first][inside]

    @cached_property
    def curves(self) -> tuple[Floats, Floats]:
        """The log quantiles at each score: from all the knots, and from half of them."""
        from scipy.interpolate import CubicSpline

        z, x = self._knots
        half = np.unique(np.r_[0 : len(z) : 2, len(z) - 1])
        within = np.clip(_SCORES, z[0], z[-1])
        fine, coarse = (CubicSpline(z[i], x[i])(within) for i in (slice(None), half))
        return np.maximum.accumulate(fine), np.maximum.accumulate(coarse)

    def error(self, share: float) -> float:
        """The standard error of the distribution function, about where it reaches this share."""
        z, x = self._knots
        errors = np.array([np.sum(self._at(place).mcse or 0.0) for place in x])
        return float(np.interp(ndtri(share) * np.sqrt(0.5) + _SCORES / 2, z, errors) @ _WEIGHTS)


class Ratio(Posterior):
    """The first over the second. It has one target, so it takes no notice of the one given."""

    def __init__(self, first: Marginal, second: Marginal) -> None:
        self._first, self._second = first, second

    @property
    def both_infinite(self) -> float:
        return (1 - self._first.finite) * (1 - self._second.finite)

    def _below(self, log_ratio: float, curve: int = 0) -> float:
        """Where both are infinite, the first is not the greater."""
        first, second = self._first, self._second
        if not (both := first.finite * second.finite):
            return 1 - second.finite
        a, b = first.curves[curve], second.curves[curve]
        # Summing over the narrower of the two keeps the integrand smooth.
        if a.std() > b.std():
            share = ndtr(np.interp(b + log_ratio, a, _SCORES)) @ _WEIGHTS
        else:
            share = ndtr(-np.interp(a - log_ratio, b, _SCORES)) @ _WEIGHTS
        return float(both * share + 1 - second.finite)

    def _error(self, log_ratio: float) -> float:
        share, groups = self._below(log_ratio), (self._first, self._second)
        errors = [x.error(np.clip(share, 1e-9, 1 - 1e-9)) for x in groups if x.finite]
        # Twice the knots make a cubic spline some sixteen times as accurate.
        return float(np.linalg.norm([*errors, (self._below(log_ratio, 1) - share) / 4, _NEGLECTED]))

    def evaluate(self, target: Target, formula: Formula) -> Answer:
        match formula.needs:
            case (Below(ratio),):
                value, error = self._below(np.log(ratio)), self._error(np.log(ratio))
            case (Percentile(p),):
                value, error = self._quantile(p)
            case _:
                raise NoAnswer("a ratio has only quantiles and probabilities")
        route = min(self._first.route, self._second.route)
        return Answer(np.array([value]), route, mcse=np.array([error]))

    def _quantile(self, p: float) -> tuple[float, float]:
        from scipy.optimize import brentq

        if min(p, 1 - p) < 20 * _NEGLECTED:
            raise NoAnswer("the distribution of a ratio is not followed this far into its tail")
        ends = -2 * _LOG_LARGEST, 2 * _LOG_LARGEST
        if not self._below(ends[0]) < p < self._below(ends[1]):
            return (0.0 if p <= self._below(ends[0]) else np.inf), 0.0
        root = brentq(lambda y: self._below(y) - p, *ends, xtol=1e-13)
        step = 0.01 * max(x.curves[0].std() for x in (self._first, self._second))
        slope = (self._below(root + step) - self._below(root - step)) / (2 * step)
        return np.exp(root), np.exp(root) * self._error(root) / slope
