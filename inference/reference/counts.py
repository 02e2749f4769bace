"""The number of running units that fail by a given age, with no simulation."""

from collections.abc import Callable, Iterator
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincc

from raylife.inference.core.posterior import Count, Posterior
from raylife.inference.core.problem import Problem
from raylife.inference.core.summaries import Answer, Formula
from raylife.inference.core.targets import At, Target
from raylife.models.arrays import Floats, Numeric

# Past this many, the characteristic function is below 1e-14 whatever the spread of the count.
_FREQUENCIES = np.arange(1, 33)
_BLOCK = 50_000  # values at a time
_MOST_KEPT = 200_000  # points whose series are remembered, at 512 bytes each


class RunningUnits:
    """Given the parameters, the count is a sum of binomials, one for each age of running unit."""

    def __init__(self, problem: Problem, by: float) -> None:
        self._model, self._by = problem.model, by
        rows = self._model.split_rows(problem.rows)
        self._places = rows.place[:, 0]
        self._ages, units = rows.lower, rows.units * (rows.upper == np.inf) * (rows.lower < by)
        if problem.replicates == 1 and not self._model.varies and units.any():
            ages, place = np.unique(rows.lower[units > 0], return_inverse=True)
            self._ages, units = ages[:, None], np.bincount(place, units[units > 0])[:, None]
        self._positions = np.flatnonzero(units.any(axis=1)) if units.any() else np.zeros(1, int)
        self._units, self.total, uses = units, units.sum(axis=0), frozenset(self._model.unknowns)
        self.expected = Target(lambda at: self._total(at, np.multiply), uses)
        self.spread = Target(lambda at: self._total(at, lambda n, p: n * p * (1 - p)), uses)

    def chance_at_most(self, at: At, count: Floats) -> Floats:
        """P(count or fewer fail), given the parameters."""
        count = count[at.replicate]
        if len(self._positions) == 1:
            (((n,), (p,)),) = self._chances(at)
            inside = betaincc(np.maximum(count, 0) + 1, np.maximum(n - count, 1), p)
            return np.where(count < 0, 0.0, np.where(count >= n, 1.0, inside))
        first, period, coefficients = self._fourier(at)
        span = np.clip(count - first + 1, 0, period)
        angle = 2 * np.pi * _FREQUENCIES * (span / period)[..., None]
        total = span + 2 * (coefficients * np.expm1(-1j * angle)).real.sum(axis=-1)
        return np.where(span < period, total / period, 1.0)

    def _fourier(self, at: At) -> tuple[Numeric, ...]:
        """A window of counts that holds all the probability, and the CDF's series on it."""
        known = at.memo.setdefault(self.spread, {})
        if "fourier" in known:
            return tuple(known["fourier"])
        half = np.maximum(np.ceil(8 * np.sqrt(self.spread.value(at))) + 12, len(_FREQUENCIES))
        first, period = np.round(self.expected.value(at)) - half, 2 * half + 1
        angle = 2 * np.pi * _FREQUENCIES / period[..., None]
        turn = np.expm1(1j * angle)
        characteristic = np.exp(-1j * angle * first[..., None])
        for units, chance in self._chances(at, len(_FREQUENCIES)):
            factor = turn * chance[..., None]
            if np.all(units == 1):  # a product is far cheaper than a complex logarithm
                factor += 1
                characteristic *= factor.prod(axis=0) if len(factor) > 1 else factor[0]
            else:
                characteristic *= np.exp((units[..., None] * _complex_log1p(factor)).sum(axis=0))
        series = first, period, characteristic / turn.conj()
        if first.size <= _MOST_KEPT:
            known["fourier"] = series
        return series

    def _chances(self, at: At, repeats: int = 1) -> Iterator[tuple[Floats, Floats]]:
        """The units of the running rows, and the chance that one fails in time, in blocks.

        Rows are on the first axis. A caller that widens each value ``repeats`` times gets fewer.
        """
        shape = np.broadcast_shapes(*map(np.shape, at.values()))
        replicate = at.replicate
        step = max(1, _BLOCK // (repeats * max(1, int(np.prod(shape)))))
        for start in range(0, len(self._positions), step):
            row = self._positions[start : start + step].reshape(-1, *[1] * len(shape))
            age, units = self._ages[row, replicate], self._units[row, replicate]
            law = self._model.laws(at, self._places[row])
            fall = np.minimum(law.logsf(self._by) - np.where(age > 0, law.logsf(age), 0), 0)
            yield units, np.broadcast_to(np.fmin(-np.expm1(fall), 1), (len(row), *shape))

    def _total(self, at: At, each: Callable[[Floats, Floats], Floats]) -> Floats:
        return reduce(np.add, (each(n, p).sum(axis=0) for n, p in self._chances(at)))


class IntegratedCount(Count):
    """That count, averaged over a posterior."""

    def __init__(self, posterior: Posterior, running: RunningUnits) -> None:
        super().__init__(posterior, running.expected)
        self._running = running
        self._at_most: dict[bytes, Target] = {}  # kept, so that the posterior remembers answers

    def variance(self) -> Answer:
        return self._variance

    @cached_property
    def _variance(self) -> Answer:
        between, within = super().variance(), self._posterior.mean(self._running.spread)
        return Formula((), np.add).apply([between, within])

    def cdf(self, count: Floats) -> Answer:
        # Adding one makes the tolerance absolute, as the accuracy of the Fourier sum is.
        shifted = Target(lambda at: 1 + self._running.chance_at_most(at, count), self._target.uses)
        answer = self._posterior.mean(self._at_most.setdefault(count.tobytes(), shifted))
        return answer.through(np.clip(answer.value - 1, 0, 1), 1)

    def quantile(self, p: float) -> Answer:
        """By bisection on the whole numbers, between the bounds of Cantelli's inequality."""
        mean, sd = self.mean().value, np.sqrt(self.variance().value)
        low = np.maximum(np.ceil(mean - sd * np.sqrt(1 / p - 1)) - 2, -1)
        high = np.minimum(np.ceil(mean + sd * np.sqrt(p / (1 - p))), self._running.total)
        while np.any(high - low > 1):
            middle = np.ceil((low + high) / 2)
            reached = self.cdf(middle).value >= p
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return Answer(high, self.cdf(high).route)


def _complex_log1p(z: NDArray[np.complex128]) -> NDArray[np.complex128]:
    # NumPy's loses the real part when z is small.
    return np.log1p(z.real * (2 + z.real) + z.imag**2) / 2 + 1j * np.arctan2(z.imag, 1 + z.real)
