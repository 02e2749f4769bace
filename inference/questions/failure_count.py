"""The number of running units that fail by a given age."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.special import betaincc

from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.shortening import merged
from raylife.inference.core.summaries import Answer, Formula
from raylife.inference.core.targets import At, Target
from raylife.inference.questions.decisions import Decision, total_variance
from raylife.inference.questions.losses import Squared
from raylife.inference.questions.predictions import Failures
from raylife.inference.reference.sequence import SequenceExact
from raylife.inference.reference.sequence_count import count_distribution
from raylife.models.data.life_data import Rows
from raylife.models.errors import InputError
from raylife.models.structures.change_point import one_per_unit
from raylife.models.structures.structure import Model

# Past this many, the characteristic function is below 1e-14 whatever the spread of the count.
_FREQUENCIES = np.arange(1, 33)
_BLOCK = 50_000  # values at a time
_MOST_KEPT = 200_000  # points whose series are remembered, at 512 bytes each
_DECIMALS = 12  # of a probability; beyond them the Fourier sum gives only noise
_COUNT = Target(lambda at: at["count"], frozenset(), discrete=True)


class FailureCount:
    """Given the parameters, the count is a sum of binomials, one for each age of running unit."""

    def __init__(
        self, prediction: Failures, model: Model, rows: Rows, allow_none: bool = False
    ) -> None:
        self._model, self._by = model, prediction.by
        if len(model._segments) > 1:
            rows = one_per_unit(rows)
        elif rows.lower.shape[1] == 1 and (rows.upper == np.inf).any():
            rows = merged(rows.take(rows.upper[:, 0] == np.inf))
        running = (rows.upper == np.inf) & (rows.lower < self._by) & (rows.units > 0)
        if not (allow_none or running.any()):
            raise InputError(
                f"{prediction} counts units that are still running and younger than "
                f"{self._by:g}, and the data have none; for new units, predict order(n=, k=)"
            )
        self._positions = np.flatnonzero(running.any(axis=1)) if running.any() else np.zeros(1, int)
        self._ages, self._units = rows.lower, rows.units * running
        self._uses = frozenset([*model.free, *model._discrete_names])
        self.expected = Target(lambda at: self._total(at, np.multiply), self._uses)
        self._spread = Target(lambda at: self._total(at, lambda n, p: n * p * (1 - p)), self._uses)
        self._variances: dict[Posterior, Answer] = {}
        self._tables: dict[Posterior, Points] = {}
        self._at_most: dict[bytes, Target] = {}  # kept, so that a posterior remembers its answers

    def _tabulated(self, posterior: SequenceExact) -> Points:
        """Quadrature over both rates at every position would take minutes."""
        if posterior not in self._tables:
            running = self._units > 0
            self._tables[posterior] = count_distribution(posterior, self._ages, running, self._by)
        return self._tables[posterior]

    def mean(self, posterior: Posterior) -> Answer:
        if isinstance(posterior, SequenceExact):
            return self._tabulated(posterior).mean(_COUNT)
        return posterior.mean(self.expected)

    def variance(self, posterior: Posterior) -> Answer:
        if isinstance(posterior, SequenceExact):
            table = self._tabulated(posterior)
            return Decision(_COUNT, Squared()).expected_loss(table, table.mean(_COUNT).value)
        if posterior not in self._variances:
            self._variances[posterior] = total_variance(posterior, self.expected, self._spread)
        return self._variances[posterior]

    def simulated(self, seed: int) -> Target:
        """One simulated count for each draw."""

        def draw(at: At) -> Any:
            rng = np.random.default_rng(seed)

            def failures(n: Any, p: Any) -> Any:  # uniform numbers are cheaper than binomials
                return rng.random(p.shape) < p if np.all(n == 1) else rng.binomial(n.astype(int), p)

            return 1.0 * self._total(at, failures)

        return Target(draw, self._uses, discrete=True)

    def cdf(self, posterior: Posterior, count: Any) -> Answer:
        if isinstance(posterior, SequenceExact):
            return self._tabulated(posterior).mean(
                _COUNT.derive(lambda c, x: 1.0 * (x <= c), count)
            )
        # Adding one makes the tolerance absolute, as the accuracy of the Fourier sum is.
        shifted = Target(lambda at: 1 + self.chance_at_most(at, count), self._uses)
        answer = posterior.mean(self._at_most.setdefault(count.tobytes(), shifted))
        return answer.through(np.clip(answer.value - 1, 0, 1), 1)

    def exceedance(self, posterior: Posterior, count: Any) -> Answer:
        answer = self.cdf(posterior, np.floor(count))
        return answer.through(np.round(1 - answer.value, _DECIMALS), -1)

    def probability(self, posterior: Posterior, count: Any) -> Answer:
        ends = [self.cdf(posterior, np.floor(count)), self.cdf(posterior, np.ceil(count) - 1)]
        answer = Formula((), lambda upto, below: upto - below).apply(ends)
        return answer.through(np.round(answer.value, _DECIMALS), 1)

    def quantile(self, posterior: Posterior, p: float) -> Answer:
        """By bisection on the whole numbers, between the bounds of Cantelli's inequality."""
        mean, sd = self.mean(posterior).value, np.sqrt(self.variance(posterior).value)
        low = np.maximum(np.ceil(mean - sd * np.sqrt(1 / p - 1)) - 2, -1)
        high = np.minimum(np.ceil(mean + sd * np.sqrt(p / (1 - p))), self._units.sum(axis=0))
        while np.any(high - low > 1):
            middle = np.ceil((low + high) / 2)
            reached = self.cdf(posterior, middle).value >= p
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return Answer(high, "quadrature")

    def chance_at_most(self, at: At, count: Any) -> Any:
        """P(count or fewer fail), given the parameters."""
        count = count[at["replicate"]]
        if len(self._positions) == 1:
            (((n,), (p,)),) = self._chances(at)
            inside = betaincc(np.maximum(count, 0) + 1, np.maximum(n - count, 1), p)
            return np.where(count < 0, 0.0, np.where(count >= n, 1.0, inside))
        first, period, coefficients = self._fourier(at)
        span = np.clip(count - first + 1, 0, period)
        angle = 2 * np.pi * _FREQUENCIES * (span / period)[..., None]
        total = span + 2 * (coefficients * np.expm1(-1j * angle)).real.sum(axis=-1)
        return np.where(span < period, total / period, 1.0)

    def _fourier(self, at: At) -> tuple[Any, Any, Any]:
        """A window of counts that holds all the probability, and the CDF's series on it."""
        known = at.memo.setdefault(self._spread, {})
        if "fourier" in known:
            return known["fourier"]
        half = np.maximum(np.ceil(8 * np.sqrt(self._spread.value(at))) + 12, len(_FREQUENCIES))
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

    def _chances(self, at: At, repeats: int = 1) -> Iterator[tuple[Any, Any]]:
        """The units of the running rows, and the chance that one fails in time, in blocks.

        Rows are on the first axis. A caller that widens each value ``repeats`` times gets fewer.
        """
        shape = np.broadcast_shapes(*map(np.shape, at.values()))
        replicate = at["replicate"]
        step = max(1, _BLOCK // (repeats * max(1, int(np.prod(shape)))))
        for start in range(0, len(self._positions), step):
            row = self._positions[start : start + step].reshape(-1, *[1] * len(shape))
            age, units = self._ages[row, replicate], self._units[row, replicate]
            family, values = self._model._lifetime_at(at, row)
            lived = np.where(age > 0, family.logsf(age, **values), 0)
            fall = np.minimum(family.logsf(self._by, **values) - lived, 0)
            yield units, np.broadcast_to(np.fmin(-np.expm1(fall), 1), (len(row), *shape))

    def _total(self, at: At, each: Callable[[Any, Any], Any]) -> Any:
        return sum(each(n, p).sum(axis=0) for n, p in self._chances(at))


def _complex_log1p(z: Any) -> Any:
    # NumPy's loses the real part when z is small.
    return np.log1p(z.real * (2 + z.real) + z.imag**2) / 2 + 1j * np.arctan2(z.imag, 1 + z.real)
