"""The laws of life that the models of wear imply. ``distance`` is the change that ends it."""

from collections.abc import Callable
from functools import lru_cache
from typing import ClassVar

import numpy as np
from scipy.special import erfcx, gammaln, kve, log_ndtr, ndtri_exp

from raylife.inference.core.arrays import Floats, Point
from raylife.inference.core.math import log1mexp, log_complement
from raylife.inference.core.space import POSITIVE, REAL
from raylife.models.families.law import Formulas
from raylife.models.families.lognormal import LogNormal, normal_score

_LOG_SHAPES = np.linspace(-20, 20, 2001)


def _of_life(
    mu: Floats, sigma: Floats, power: Floats, distance: Floats, unequal: Floats
) -> tuple[Floats, Floats]:
    """The mean and the spread of the log of (distance / rate) ** (1 / power)."""
    return (np.log(distance) - mu) / power, np.hypot(sigma, unequal) / power


class PathLife(Formulas):
    """The age at which rate · t^power reaches the distance, where the rate is lognormal.

    Where units start from different readings, the log of the distance has the spread ``unequal``.
    """

    name = "path"
    parameters: ClassVar = {"mu": REAL, "unequal": REAL} | dict.fromkeys(
        ("sigma", "power", "distance"), POSITIVE
    )
    is_smooth = True

    @classmethod
    def logpdf(cls, t: Floats, **values: Floats) -> Floats:
        return LogNormal.logpdf(t, *_of_life(**values))

    @classmethod
    def logsf(cls, t: Floats, **values: Floats) -> Floats:
        return LogNormal.logsf(t, *_of_life(**values))

    @classmethod
    def logcdf(cls, t: Floats, **values: Floats) -> Floats:
        return LogNormal.logcdf(t, *_of_life(**values))

    @classmethod
    def log_age(cls, log_h: Floats, **values: Floats) -> Floats:
        return LogNormal.log_age(log_h, *_of_life(**values))

    @classmethod
    def log_mean(cls, **values: Floats) -> Floats:
        return LogNormal.log_mean(*_of_life(**values))


def _scores(
    t: Floats, drift: Floats, noise: Floats, power: Floats, distance: Floats
) -> tuple[Floats, Floats]:
    """How far the mean path, and the level, lie from the start in standard deviations."""
    root = np.exp(power * np.log(t) / 2)
    return drift * root / noise, distance / (noise * root)


def _log_reflected(mean: Floats, level: Floats) -> Floats:
    """The chance that a path has touched the level and come back, with no overflow."""
    return np.log(erfcx((mean + level) / np.sqrt(2)) / 2) - (mean - level) ** 2 / 2


class FirstPassage(Formulas):
    """The age at which a Wiener process in t^power first reaches the distance.

    On that clock it is inverse Gaussian (Chhikara and Folks 1989).
    """

    name = "wiener"
    parameters: ClassVar = dict.fromkeys(("drift", "noise", "power", "distance"), POSITIVE)
    is_smooth = True

    @classmethod
    def logpdf(cls, t: Floats, **values: Floats) -> Floats:
        mean, level = _scores(t, **values)
        return np.log(level * values["power"] / (t * np.sqrt(2 * np.pi))) - (mean - level) ** 2 / 2

    @classmethod
    def logcdf(cls, t: Floats, **values: Floats) -> Floats:
        mean, level = _scores(t, **values)
        return np.minimum(np.logaddexp(log_ndtr(mean - level), _log_reflected(mean, level)), 0)

    @classmethod
    def logsf(cls, t: Floats, **values: Floats) -> Floats:
        """The chance of lying below the level, less the share of that which has touched it."""
        mean, level = _scores(t, **values)
        below, (low, high) = log_ndtr(level - mean), (mean - level, mean + level) / np.sqrt(2)
        late = np.log(erfcx(high) / erfcx(low))
        share = np.where(low > 0, late, _log_reflected(mean, level) - below)
        # Where the two nearly cancel, the slope of Mills's ratio gives their difference.
        slope = np.where(mean > 1e3, 1 / mean, np.sqrt(2 / np.pi) / erfcx(mean / np.sqrt(2)) - mean)
        return below + log1mexp(np.where(level < 1e-5 * (1 + mean), -2 * level * slope, share))

    @classmethod
    def log_age(cls, log_h: Floats, **values: Floats) -> Floats:
        """Over its mean, one quantile depends on one shape alone, so it is searched for once."""
        if np.size(log_h) > 1 or not -30 < (share := float(np.ravel(log_h)[0])) < 2.5:
            return cls._root(log_h, values)
        drift, noise, power, distance = (values[name] for name in cls.parameters)
        log_shape = (np.log(drift) + np.log(distance)) / 2 - np.log(noise)
        # With next to no drift, the passage no longer depends on it.
        beyond = 2 * np.minimum(log_shape - _LOG_SHAPES[0], 0)
        standard = _quantile_by_shape(share)(np.clip(log_shape, *_LOG_SHAPES[[0, -1]])) + beyond
        return (np.log(distance) - np.log(drift) + standard) / power + 0 * log_h

    @classmethod
    def _bracket(cls, log_h: Floats, values: Point) -> tuple[Floats, Floats]:
        """The chance of having touched the level is from once to twice that of lying past it."""
        drift, noise, power, distance = (values[name] for name in cls.parameters)
        scores = ndtri_exp(log_complement(log_h) - np.log(2)), normal_score(log_h)
        shape = 2 * np.sqrt(drift) * np.sqrt(distance) / noise
        low, high = (np.log(distance / drift) + 2 * np.arcsinh(z / shape) for z in scores)
        return low / power, high / power

    @classmethod
    def searches(cls) -> bool:
        return True

    @classmethod
    def log_mean(cls, drift: Floats, noise: Floats, power: Floats, distance: Floats) -> Floats:
        """A moment of the inverse Gaussian, by Bessel's K, or by its limit where that overflows."""
        log_shape, order = np.log(drift) + np.log(distance) - 2 * np.log(noise), 1 / power - 0.5
        shape, size = np.exp(np.minimum(log_shape, 18)), np.abs(order)
        log_k = np.log(kve(order, shape))
        log_k = np.where(
            log_k < np.inf, log_k, gammaln(size) + size * (np.log(2) - log_shape) - np.log(2)
        )
        log_ratio = np.where(log_shape < 18, log_k - (np.log(np.pi / 2) - log_shape) / 2, 0)
        return (np.log(distance) - np.log(drift)) / power + np.where(power == 1, 0, log_ratio)


@lru_cache(maxsize=64)
def _quantile_by_shape(log_h: float) -> Callable[[Floats], Floats]:
    from scipy.interpolate import CubicSpline

    values = dict.fromkeys(FirstPassage.parameters, np.ones(())) | {"noise": np.exp(-_LOG_SHAPES)}
    return CubicSpline(_LOG_SHAPES, FirstPassage._root(np.array(log_h), values))
