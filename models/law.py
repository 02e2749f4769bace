"""A law of lifetimes: a family's formulas, and those formulas at given values."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from scipy.special import digamma, polygamma

from raylife.models import math
from raylife.models.arrays import Floats, Numeric, Point
from raylife.models.space import Support

LOG_MEDIAN_HAZARD = float(np.log(np.log(2)))


class Rate(NamedTuple):
    """Declares that S(t) or F(t) is exp(-r g(t)), where only r depends on ``parameter``.

    The data then have sufficient statistics. If r is the parameter itself, ``exposure`` gives g
    and unlocks the closed forms; it is written apart from the family's formulas, which the closed
    forms check. Every age, less any origin, scales as r ** ``age_power`` if that is given.
    """

    parameter: str
    side: Literal["survival", "cdf"]
    exposure: Callable[..., Floats] | None = None
    age_power: float | None = None


class Formulas(ABC):
    """Each family names its own parameters, which is all that ``Any`` stands for here."""

    name: ClassVar[str]
    parameters: ClassVar[Mapping[str, Support]]
    rate_form: ClassVar[Rate | None] = None
    is_smooth: ClassVar[bool] = False  # known to be analytic in the age, past its origin
    origin_name: ClassVar[str | None] = None  # the parameter before which nothing fails
    is_limited: ClassVar[bool] = False  # whether some units never fail

    @staticmethod
    @abstractmethod
    def logpdf(t: Numeric, *args: Any, **values: Any) -> Numeric:
        """The log-density at age t > 0."""

    @staticmethod
    @abstractmethod
    def logsf(t: Numeric, *args: Any, **values: Any) -> Numeric:
        """The log of the probability of surviving past t > 0."""

    @staticmethod
    @abstractmethod
    def log_age(log_h: Numeric, *args: Any, **values: Any) -> Numeric:
        """The log of the age at which the cumulative hazard, -logsf, reaches exp(log_h).

        This is the quantile function, on scales that resolve both tails.
        """

    @classmethod
    def logcdf(cls, t: Numeric, *args: Any, **values: Any) -> Numeric:
        """The log of the probability of failing by t > 0."""
        return math.log1mexp(cls.logsf(t, *args, **values))

    @classmethod
    def log_hazard(cls, t: Numeric, *args: Any, **values: Any) -> Numeric:
        """The log of the hazard at t > 0."""
        return cls.logpdf(t, *args, **values) - cls.logsf(t, *args, **values)

    @classmethod
    def log_mean(cls, *args: Any, **values: Any) -> Numeric:
        """The log of the mean lifetime, infinite where there is none. NumPy only."""
        law = Law(cls, dict(zip(cls.parameters, args, strict=False)) | values)
        return log_order_moment(law, power=1, n=1, k=1)

    @classmethod
    def causes(cls, values: Point) -> list["Law"]:
        """The life by each mode of failure alone, if the law has modes."""
        return []


class Law(NamedTuple):
    """The lifetime of a unit. Its values broadcast with the ages that it is asked about."""

    family: type[Formulas]
    values: Point

    def logpdf(self, t: Numeric) -> Numeric:
        return self.family.logpdf(t, **self.values)

    def logsf(self, t: Numeric) -> Numeric:
        return self.family.logsf(t, **self.values)

    def logcdf(self, t: Numeric) -> Numeric:
        return self.family.logcdf(t, **self.values)

    def log_hazard(self, t: Numeric) -> Numeric:
        return self.family.log_hazard(t, **self.values)

    def log_age(self, log_h: Numeric) -> Numeric:
        return self.family.log_age(log_h, **self.values)

    def log_mean(self) -> Floats:
        return self.family.log_mean(**self.values)

    @property
    def origin(self) -> Numeric:
        return self.values[self.family.origin_name] if self.family.origin_name else 0.0

    def causes(self) -> list["Law"]:
        return self.family.causes(self.values)

    def draw(self, entry: Numeric, exponential: Numeric, cutoff: Numeric | None = None) -> Numeric:
        """Lifetimes between ``entry`` and any ``cutoff``, from unit exponential draws."""
        spent = math.where(entry > 0, -self.logsf(math.where(entry > 0, entry, 1.0)), 0.0)
        if cutoff is not None:
            room = -self.logsf(math.where(cutoff < np.inf, cutoff, 1.0)) - spent
            within = -math.log1p(-math.expm1(-exponential) * math.expm1(-room))
            exponential = math.where(cutoff < np.inf, within, exponential)
        return math.exp(self.log_age(math.log(spent + exponential)))


def log_order_moment(law: Law, power: int, n: int, k: int) -> Floats:
    """The log of the mean (power 1) or the variance (power 2) of the k-th failure among n units.

    It is infinite where there is none. The cumulative hazard at that failure is an exponential
    order statistic whatever the family, so one fixed rule over its logarithm serves them all.
    """
    if law.family.is_limited:
        return np.full(np.broadcast_shapes(*map(np.shape, law.values.values())), np.inf)
    mean = digamma(n + 1) - digamma(n - k + 1)
    spread = np.sqrt(polygamma(1, n - k + 1) - polygamma(1, n + 1)) / mean
    v = np.arange(-4.4, 4.0, 1 / 16)
    log_h = np.log(mean) + spread * np.sinh(v)
    log_weight = (k - 1) * math.log_complement(log_h) - (n - k + 1) * np.exp(log_h)
    log_weight = log_weight - log_weight.max() + log_h + np.log(np.cosh(v))
    log_weight -= math.logsumexp(log_weight)

    def log_average(logs: Floats) -> Floats:
        terms = log_weight + logs
        known = terms < np.inf  # a family's formula may overflow before the rule ends
        total = math.logsumexp(np.where(known, terms, -np.inf), axis=1)
        last = len(v) - 1 - known[:, ::-1].argmax(axis=1)
        ends = np.take_along_axis(terms, last[:, None] - [1, 0], axis=1)
        return np.where(ends[:, 1] > ends[:, 0] - 1e-6, np.inf, total)

    columns = np.broadcast_arrays(*law.values.values())
    flat = [column.reshape(-1, 1) for column in columns]
    result = np.empty(columns[0].size)
    for start in range(0, len(result), 256):
        chunk = {n: c[start : start + 256] for n, c in zip(law.values, flat, strict=True)}
        log_age = Law(law.family, chunk).log_age(log_h)
        total = log_average(log_age)
        if power == 2:
            gap = log_age - total[:, None]
            relative = log_average(2 * math.log_abs_expm1(gap))
            total = np.where(total < np.inf, 2 * total + relative, np.inf)
        result[start : start + 256] = total
    return result.reshape(columns[0].shape)
