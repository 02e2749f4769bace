"""The number of running units that fail by a given age."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import betaincc

from raylife.inference.decisions import Decision, total_variance
from raylife.inference.exact.sequence import SequenceExact
from raylife.inference.exact.sequence_count import count_distribution
from raylife.inference.losses import Squared
from raylife.inference.points import Points
from raylife.inference.posterior import Posterior
from raylife.inference.predictions import Failures
from raylife.inference.summaries import Answer, Formula
from raylife.inference.targets import At, Target
from raylife.models.change_point import one_per_unit
from raylife.models.data import Rows
from raylife.models.errors import InputError
from raylife.models.model import Model
from raylife.models.reduction import merged

# Past this many, the characteristic function is below 1e-14 whatever the spread of the count.
_FREQUENCIES = np.arange(1, 33)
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
        self.expected = Target(lambda at: sum(n * p for n, p in self._chances(at)), self._uses)
        self._spread = Target(
            lambda at: sum(n * p * (1 - p) for n, p in self._chances(at)), self._uses
        )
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
            return 1.0 * sum(rng.binomial(n.astype(int), p) for n, p in self._chances(at))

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
            ((n, p),) = self._chances(at)
            inside = betaincc(np.maximum(count, 0) + 1, np.maximum(n - count, 1), p)
            return np.where(count < 0, 0.0, np.where(count >= n, 1.0, inside))
        # Invert the characteristic function on a window that holds all the probability.
        half = np.maximum(np.ceil(8 * np.sqrt(self._spread.value(at))) + 12, len(_FREQUENCIES))
        first = np.round(self.expected.value(at)) - half
        span, period = count - first + 1, 2 * half + 1
        result = np.where(span > 0, 1.0, 0.0)
        open_ = (span > 0) & (span < period)
        angle = 2 * np.pi * _FREQUENCIES / period[open_, None]
        turn, log_cf = np.expm1(1j * angle), -1j * angle * first[open_, None]
        for units, chance in self._chances(at):
            n, p = (np.broadcast_to(x, open_.shape)[open_, None] for x in (units, chance))
            log_cf += n * _complex_log1p(p * turn)
        window = np.expm1(-1j * angle * span[open_, None]) / turn.conj()
        result[open_] = (span[open_] + 2 * (np.exp(log_cf) * window).real.sum(axis=1)) / period[
            open_
        ]
        return result

    def _chances(self, at: At) -> Iterator[tuple[Any, Any]]:
        """For each running row, its units and the chance that one fails in time."""
        for row in self._positions:
            age = self._ages[row][at["replicate"]]
            family, values = self._model._lifetime_at(at, row)
            lived = np.where(age > 0, family.logsf(age, **values), 0)
            fall = np.minimum(family.logsf(self._by, **values) - lived, 0)
            yield self._units[row][at["replicate"]], np.nan_to_num(-np.expm1(fall), nan=1.0)


def _complex_log1p(z: Any) -> Any:
    # NumPy's loses the real part when z is small.
    return np.log1p(z.real * (2 + z.real) + z.imag**2) / 2 + 1j * np.arctan2(z.imag, 1 + z.real)
