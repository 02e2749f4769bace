"""The predictive distribution of a failure among new units, and the questions about it."""

from collections.abc import Mapping
from functools import cached_property, partial
from operator import methodcaller

import numpy as np
from scipy.special import betainc, betaincinv, betaln

from raylife.inference.core import solve
from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.question import Question
from raylife.inference.core.results import Statistic
from raylife.inference.core.summaries import Answer, Mean
from raylife.inference.core.targets import At, Never, Target
from raylife.inference.questions import asking, definitions
from raylife.inference.questions.decisions import total_variance
from raylife.models.families.law import Law, log_order_moment
from raylife.models.life.new_unit import TOO_FEW, NewUnit
from raylife.models.life.simulated import SimulatedTests


class FutureLifetime:
    """The distribution of the k-th failure among n units, as averages over the posterior."""

    def __init__(self, unit: NewUnit, n: int = 1, k: int = 1) -> None:
        self.unit, self.n, self.k = unit, n, k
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
    def never(self) -> Never | None:
        """The chance that too few of the units can fail at all."""
        if not self.unit.is_limited:
            return None
        return Never(self.tail(np.broadcast_to(1e300, 10**6), upper=True), TOO_FEW)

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
                return log_p * n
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

    def _guess(self, typical: At, p: float) -> Floats:
        """The log of a quantile, were the parameters known."""
        log_h = np.log(-np.log1p(-betaincinv(self.k, self.n - self.k + 1, p)))
        return self.unit.law(typical).log_age(log_h)

    def quantile(self, posterior: Posterior, p: float) -> Answer:
        guess = self._guess(posterior.typical(), p)
        age = np.exp(
            solve.rising_root(lambda y: self.cdf(posterior, np.exp(y)).value - p, guess, 0.15)
        )
        reached = self.cdf(posterior, age)
        if reached.influence is None:
            return reached.through(age, 0)
        return reached.through(age, -1 / self.density(posterior, age).value)


def lifetime_questions(
    future: FutureLifetime, tests: SimulatedTests, level: float, values: Mapping[float, Floats]
) -> list[Question]:
    """``values`` has each age at which to evaluate it, and that age for every replicate."""
    if min(values, default=1) <= 0:
        raise InputError(f"{tests.name} is a lifetime, so evaluate it at ages above 0")
    moments = tuple((moment, Mean(1)) for moment in future.moments)
    squares = (*moments, (future.moments[0], Mean(2)))
    asked = [
        Question(Statistic.MEAN, future.mean, moments[:1], (partial(tests.moment, 1),)),
        Question(Statistic.VARIANCE, future.variance, squares, (partial(tests.moment, 2),)),
    ]
    for statistic, p in asking.shares_below(level).items():
        share = partial(tests.quantile, definitions.share_below(statistic, level))
        never = future.never and future.never._replace(share=1 - p)
        asked.append(Question(statistic, partial(future.quantile, p=p), (), (share,), never=never))
    asked += asking.never_questions(future.never)
    for x, value in values.items():
        # The error of a probability near one comes from the far tail of its complement.
        tails = [future.tail(value, upper) for upper in (True, False)]
        for statistic, targets, test in (
            (Statistic.DENSITY, [future.density_target(value)], tests.density),
            (Statistic.EXCEEDANCE, tails, tests.exceedance),
        ):
            needs, seen = tuple((t, Mean(1)) for t in targets), partial(test, x)
            asked.append(Question(statistic, methodcaller("mean", targets[0]), needs, (seen,), x))
    return asked
