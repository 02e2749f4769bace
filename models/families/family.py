"""The base of every lifetime family."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from scipy.special import digamma, polygamma

from raylife.models import math
from raylife.models.data.life_data import Rows
from raylife.models.structures.structure import Model, Point


class Rate(NamedTuple):
    """Declares that S(t) or F(t) is exp(-r g(t)), where only r depends on ``parameter``.

    The data then have sufficient statistics. If r is the parameter itself, ``exposure`` gives g
    and unlocks the closed forms; it is written apart from the family's formulas, which the closed
    forms check. Every age, less any location, scales as r ** ``age_power`` if that is given.
    """

    parameter: str
    side: Literal["survival", "cdf"]
    exposure: Callable[..., Any] | None = None
    age_power: float | None = None


class Family(Model):
    """A distribution of lifetimes.

    To add one, subclass with ``name=``, list its ``parameters``, and write ``logpdf``, ``logsf``
    and ``log_age`` as static methods with :mod:`raylife.math`. Each takes the parameters by name.
    Override the other formulas where their defaults lose digits or time.
    """

    _rate: ClassVar[Rate | None] = None
    _is_smooth: ClassVar[bool] = False  # known to be analytic in the age, past its origin

    @staticmethod
    @abstractmethod
    def logpdf(t: Any, *args: Any, **parameters: Any) -> Any:
        """The log-density at age t > 0."""

    @staticmethod
    @abstractmethod
    def logsf(t: Any, *args: Any, **parameters: Any) -> Any:
        """The log of the probability of surviving past t > 0."""

    @staticmethod
    @abstractmethod
    def log_age(log_h: Any, *args: Any, **parameters: Any) -> Any:
        """The log of the age at which the cumulative hazard, -logsf, reaches exp(log_h).

        This is the quantile function, on scales that resolve both tails.
        """

    @classmethod
    def logcdf(cls, t: Any, *args: Any, **parameters: Any) -> Any:
        """The log of the probability of failing by t > 0."""
        return math.log1mexp(cls.logsf(t, *args, **parameters))

    @classmethod
    def log_hazard(cls, t: Any, *args: Any, **parameters: Any) -> Any:
        """The log of the hazard at t > 0."""
        return cls.logpdf(t, *args, **parameters) - cls.logsf(t, *args, **parameters)

    @classmethod
    def log_mean(cls, *args: Any, **parameters: Any) -> Any:
        """The log of the mean lifetime, infinite where there is none. NumPy only."""
        named = dict(zip(cls.parameters, args, strict=False)) | parameters
        return log_order_moment(cls, named, power=1, n=1, k=1)

    @classmethod
    def _origin(cls, parameters: Point) -> Any:
        """The age before which nothing fails."""
        return 0.0

    def _lifetime(self, point: Point, segment: int | None) -> tuple["type[Family]", dict[str, Any]]:
        return type(self), {name: point[name] for name in self.free} | self._fixed

    def _simulate(self, truth: Point, n: int, replicates: int, rng: np.random.Generator) -> Any:
        log_h = np.log(rng.standard_exponential((replicates, n))).T
        return np.exp(self.log_age(log_h, **self._lifetime(truth, None)[1]))

    def _free_rate(self) -> Rate | None:
        """The declared rate, if it is the only free parameter."""
        return self._rate if self._rate and self.free == (self._rate.parameter,) else None


def first_failure(rows: Rows) -> Any:
    """The earliest age by which some unit is known to have failed, for each replicate."""
    return np.where(rows.units > 0, rows.upper, np.inf).min(axis=0, initial=np.inf)


def log_order_moment(family: type[Family], parameters: Point, power: int, n: int, k: int) -> Any:
    """The log of the mean (power 1) or the variance (power 2) of the k-th failure among n units.

    It is infinite where there is none. The cumulative hazard at that failure is an exponential
    order statistic whatever the family, so one fixed rule over its logarithm serves them all.
    """
    mean = digamma(n + 1) - digamma(n - k + 1)
    spread = np.sqrt(polygamma(1, n - k + 1) - polygamma(1, n + 1)) / mean
    v = np.arange(-4.4, 4.0, 1 / 16)
    log_h = np.log(mean) + spread * np.sinh(v)
    log_weight = (k - 1) * math.log_complement(log_h) - (n - k + 1) * np.exp(log_h)
    log_weight = log_weight - log_weight.max() + log_h + np.log(np.cosh(v))
    log_weight -= math.logsumexp(log_weight)

    def log_average(logs: Any) -> Any:
        terms = log_weight + logs
        known = terms < np.inf  # a family's formula may overflow before the rule ends
        total = math.logsumexp(np.where(known, terms, -np.inf), axis=1)
        last = len(v) - 1 - known[:, ::-1].argmax(axis=1)
        ends = np.take_along_axis(terms, last[:, None] - [1, 0], axis=1)
        return np.where(ends[:, 1] > ends[:, 0] - 1e-6, np.inf, total)

    columns = np.broadcast_arrays(*parameters.values())
    flat = [column.reshape(-1, 1) for column in columns]
    result = np.empty(columns[0].size)
    for start in range(0, len(result), 256):
        chunk = {n: c[start : start + 256] for n, c in zip(parameters, flat, strict=True)}
        log_age = family.log_age(log_h, **chunk)
        total = log_average(log_age)
        if power == 2:
            gap = log_age - total[:, None]
            relative = log_average(2 * math.log_abs_expm1(gap))
            total = np.where(total < np.inf, 2 * total + relative, np.inf)
        result[start : start + 256] = total
    return result.reshape(columns[0].shape)
