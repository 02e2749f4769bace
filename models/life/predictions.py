"""Predictions of future lifetimes."""

from abc import ABC
from collections.abc import Iterator
from functools import cached_property, partial
from itertools import pairwise
from typing import ClassVar

import numpy as np
from scipy.special import betainc, betaincinv, betaln

from raylife.inference.core import solve
from raylife.inference.core.arrays import Floats
from raylife.inference.core.posterior import Horizon, Posterior
from raylife.inference.core.specs import Piece
from raylife.inference.core.summaries import Answer
from raylife.inference.core.targets import At, Target
from raylife.inference.questions.decisions import total_variance
from raylife.models.data.validation import TIME_RANGE
from raylife.models.families.law import Law, log_order_moment
from raylife.models.life.quantities import Unit
from raylife.models.structure import Structure

__all__ = ["Failures", "Forecast", "Next", "Order"]

_MOST_PERIODS = 120


class Prediction(Piece, ABC, kind="prediction"):
    """Something not yet observed. After a change point, new units are of segment 2 by default."""

    of_new_units: ClassVar[bool] = True  # or of those in the data, under their own conditions

    def check(self) -> None:
        self.require_positive()


class Next(Prediction, name="next", printed="Next lifetime"):
    """The lifetime of one new unit."""

    n: ClassVar = 1
    k: ClassVar = 1
    segment: int | None = None


class Order(Prediction, name="order", printed="$Y_{<k>:<n>}$"):
    """The time of the k-th failure among n new units."""

    n: int
    k: int
    segment: int | None = None

    def check(self) -> None:
        self.require(1 <= self.k <= self.n <= 10**12, "1 <= k <= n <= 1e12")


class Failures(Prediction, name="failures", printed="Failures"):
    """How many running units fail `within` so much more use, or else `by` one age for all.

    With `within`, each unit goes on from its own age. Failures count only `after` so much of that
    use, and up to the age `limit`, as under a warranty.
    """

    by: float | None = None
    within: float | None = None
    after: float | None = None
    limit: float | None = None
    of_new_units: ClassVar = False

    def check(self) -> None:
        self.require(
            (self.by is None) != (self.within is None),
            "either within= (more use, from each unit's own age) or by= (one age for all)",
        )
        self.require(self.by is None or len(self.arguments()) == 1, "within= for after= or limit=")
        self.require_positive("by", "within", "limit")
        self.require((self.by or self.within or 0) <= TIME_RANGE[1], f"at most {TIME_RANGE[1]:g}")
        self.require(0 <= self.horizon.after < self.horizon.within, "0 <= after < within")

    @property
    def horizon(self) -> Horizon:
        return Horizon(self.after or 0, self.within or np.inf, self.by or self.limit or np.inf)


class Forecast(Prediction, name="forecast"):
    """The failures of the running units in each of so many `periods` of a `length`, and in all."""

    periods: int
    length: float = 1
    limit: float | None = None
    of_new_units: ClassVar = False

    def check(self) -> None:
        self.require_positive()
        self.require(self.periods <= _MOST_PERIODS, f"periods <= {_MOST_PERIODS}; lengthen them")

    def counts(self) -> Iterator[tuple[Failures, Failures]]:
        """For each period, its own failures, and all those up to its end."""
        ends = [float(f"{i * self.length:.12g}") for i in range(self.periods + 1)]
        for start, end in pairwise(ends):
            own = Failures(within=end, after=start, limit=self.limit)
            yield own, Failures(within=end, limit=self.limit)


class FutureLifetime:
    """The predictive distribution of an order statistic, as averages over the posterior."""

    def __init__(self, prediction: Next | Order, model: Structure) -> None:
        self.n, self.k = prediction.n, prediction.k
        self.unit = Unit(model, prediction.segment or model.segments[-1], prediction)
        # The first failure has survival S^n and the last has CDF F^n: both may have closed forms.
        on_cdf = self.k == self.n and self.unit.form("cdf", None)
        self._uses_survival = self.k == 1 and not on_cdf

    @cached_property
    def moments(self) -> tuple[Target, ...]:
        """The mean and the variance, given the parameters."""
        return tuple(
            self.unit.target(partial(self._log_moment, power), self.unit.age_form(power))
            for power in (1, 2)
        )

    @cached_property
    def never(self) -> Target | None:
        """The chance that too few of the units can fail at all."""
        return (
            self.tail(np.broadcast_to(1e300, 10**6), upper=True) if self.unit.is_limited else None
        )

    def _log_moment(self, power: int, law: Law, _: At) -> Floats:
        rate = law.family.rate_form
        if not (rate and rate.age_power):
            return log_order_moment(law, power, self.n, self.k)
        # An age is its origin plus a multiple of a standard age, whose moments serve every point.
        standard = Law(law.family, {n: np.float64(n == rate.parameter) for n in law.values})
        log_scale = rate.age_power * np.log(law.values[rate.parameter])
        log = log_order_moment(standard, power, self.n, self.k) + power * log_scale
        return np.logaddexp(np.log(law.origin), log) if power == 1 else log

    def mean(self, posterior: Posterior) -> Answer:
        return posterior.mean(self.moments[0])

    def variance(self, posterior: Posterior) -> Answer:
        return total_variance(posterior, *self.moments)

    def tail(self, age: Floats, upper: bool) -> Target:
        """P(Y > age), or P(Y <= age), given the parameters. ``age`` is by replicate."""
        n, k = self.n, self.k
        enough = n - k + 1 if upper else k  # so many units must fall on this side

        def log(law: Law, at: At) -> Floats:
            log_p = (law.logsf if upper else law.logcdf)(age[at.replicate])
            if enough == n:
                return n * log_p
            return np.log(betainc(enough, n - enough + 1, np.exp(log_p)))

        form = self.unit.form("survival" if upper else "cdf", None) if enough == n else None
        return self.unit.target(log, form)

    def cdf(self, posterior: Posterior, age: Floats) -> Answer:
        answer = posterior.mean(self.tail(age, self._uses_survival))
        return answer.through(1 - answer.value, -1) if self._uses_survival else answer

    def density_target(self, age: Floats) -> Target:
        """The density at ``age``, given the parameters."""
        n, k = self.n, self.k

        def log(law: Law, at: At) -> Floats:
            t = age[at.replicate]
            total = law.logpdf(t) - betaln(k, n - k + 1)
            for units, formula in ((k - 1, law.logcdf), (n - k, law.logsf)):
                total = total + (units * formula(t) if units else 0)
            return total

        return self.unit.target(log)

    def density(self, posterior: Posterior, age: Floats) -> Answer:
        return posterior.mean(self.density_target(age))

    def quantile(self, posterior: Posterior, p: float) -> Answer:
        log_h = np.log(-np.log1p(-betaincinv(self.k, self.n - self.k + 1, p)))
        guess = self.unit.law(posterior.typical()).log_age(log_h)
        age = np.exp(
            solve.rising_root(lambda y: self.cdf(posterior, np.exp(y)).value - p, guess, 0.15)
        )
        reached = self.cdf(posterior, age)
        if reached.influence is None:
            return reached.through(age, 0)
        return reached.through(age, -1 / self.density(posterior, age).value)
