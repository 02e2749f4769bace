"""The built-in lifetime families."""

from typing import Any, ClassVar

import numpy as np

from raylife.models import priors
from raylife.models.data.life_data import Rows
from raylife.models.families.family import Family, Rate, first_failure
from raylife.models.math import (
    exp,
    flip,
    gammaln,
    log,
    log_complement,
    log_ndtr,
    logaddexp,
    ndtri_exp,
    where,
)
from raylife.models.priors.prior import Prior
from raylife.models.space import POSITIVE, REAL, Support
from raylife.models.structures.structure import Point

# A default prior on a time scale puts 95% within a factor of 350 of the data's typical time.
_SCALE_SPREAD = 3.0


class Rayleigh(Family, name="rayleigh"):
    """S(t) = exp(-theta t^2): a hazard that grows in proportion to age."""

    parameters: ClassVar = {"theta": POSITIVE}
    _is_smooth = True
    _rate = Rate("theta", "survival", lambda t: t * t, age_power=-0.5)

    @staticmethod
    def logpdf(t: Any, theta: Any) -> Any:
        return log(theta) + log(2 * t) - theta * t**2

    @staticmethod
    def logsf(t: Any, theta: Any) -> Any:
        return -theta * t**2

    @classmethod
    def logcdf(cls, t: Any, theta: Any) -> Any:
        return log_complement(log(theta) + 2 * log(t))

    @classmethod
    def log_hazard(cls, t: Any, theta: Any) -> Any:
        return log(theta) + log(2 * t)

    @staticmethod
    def log_age(log_h: Any, theta: Any) -> Any:
        return (log_h - log(theta)) / 2

    @classmethod
    def log_mean(cls, theta: Any) -> Any:
        return (np.log(np.pi / 4) - log(theta)) / 2


class InverseRayleigh(Family, name="inverse-rayleigh"):
    """F(t) = exp(-lam / t^2): few early failures, and a tail too heavy to have a variance."""

    parameters: ClassVar = {"lam": POSITIVE}
    _is_smooth = True
    _rate = Rate("lam", "cdf", lambda t: 1 / (t * t), age_power=0.5)

    @staticmethod
    def logpdf(t: Any, lam: Any) -> Any:
        return log(lam) + np.log(2) - 3 * log(t) - lam / t**2

    @staticmethod
    def logsf(t: Any, lam: Any) -> Any:
        return log_complement(log(lam) - 2 * log(t))

    @classmethod
    def logcdf(cls, t: Any, lam: Any) -> Any:
        return -lam / t**2

    @staticmethod
    def log_age(log_h: Any, lam: Any) -> Any:
        return (log(lam) - flip(log_h)) / 2

    @classmethod
    def log_mean(cls, lam: Any) -> Any:
        return (np.log(np.pi) + log(lam)) / 2


def _burr_exposure(t: Any, alpha: float) -> Any:
    x = (alpha * t) ** 2
    return np.where(x < 1, -np.log(-np.expm1(-x)), -np.log1p(-np.exp(-x)))


class ExponentiatedRayleigh(Family, name="exponentiated-rayleigh"):
    """F(t) = (1 - exp(-(alpha t)^2))^beta: Burr's type X, with shape beta and time rate alpha."""

    parameters: ClassVar = {"beta": POSITIVE, "alpha": POSITIVE}
    _is_smooth = True
    _rate = Rate("beta", "cdf", _burr_exposure)

    @staticmethod
    def logpdf(t: Any, beta: Any, alpha: Any) -> Any:
        z = 2 * (log(alpha) + log(t))
        return log(beta) + np.log(2) + z - log(t) - exp(z) + (beta - 1) * log_complement(z)

    @staticmethod
    def logsf(t: Any, beta: Any, alpha: Any) -> Any:
        return log_complement(log(beta) + flip(2 * (log(alpha) + log(t))))

    @classmethod
    def logcdf(cls, t: Any, beta: Any, alpha: Any) -> Any:
        return beta * log_complement(2 * (log(alpha) + log(t)))

    @staticmethod
    def log_age(log_h: Any, beta: Any, alpha: Any) -> Any:
        return flip(flip(log_h) - log(beta)) / 2 - log(alpha)

    def default_prior(self, name: str, typical_time: float) -> Prior:
        if len(self.free) == 1:
            return priors.Jeffreys()
        if name == "beta":
            return priors.LogNormal(0, 1.5)
        return priors.LogNormal(-np.log(typical_time), _SCALE_SPREAD)


def _shifted(formula: Any, t: Any, lam: Any, mu: Any, before: float) -> Any:
    return where(t > mu, formula(where(t > mu, t - mu, 1.0), lam), before)


class ShiftedRayleigh(Family, name="shifted-rayleigh"):
    """S(t) = exp(-lam (t - mu)^2): Rayleigh after a failure-free period mu."""

    parameters: ClassVar = {"lam": POSITIVE, "mu": POSITIVE}
    _is_smooth = True
    _rate = Rate("lam", "survival", lambda t, mu: np.maximum(t - mu, 0) ** 2, age_power=-0.5)

    @staticmethod
    def logpdf(t: Any, lam: Any, mu: Any) -> Any:
        return _shifted(Rayleigh.logpdf, t, lam, mu, -np.inf)

    @staticmethod
    def logsf(t: Any, lam: Any, mu: Any) -> Any:
        return _shifted(Rayleigh.logsf, t, lam, mu, 0.0)

    @classmethod
    def logcdf(cls, t: Any, lam: Any, mu: Any) -> Any:
        return _shifted(Rayleigh.logcdf, t, lam, mu, -np.inf)

    @classmethod
    def log_hazard(cls, t: Any, lam: Any, mu: Any) -> Any:
        return _shifted(Rayleigh.log_hazard, t, lam, mu, -np.inf)

    @staticmethod
    def log_age(log_h: Any, lam: Any, mu: Any) -> Any:
        return logaddexp(log(mu), Rayleigh.log_age(log_h, lam))

    @classmethod
    def log_mean(cls, lam: Any, mu: Any) -> Any:
        return logaddexp(log(mu), Rayleigh.log_mean(lam))

    @classmethod
    def _origin(cls, parameters: Point) -> Any:
        return parameters["mu"]

    def _checked_value(self, name: str, value: Any) -> float:
        return 0.0 if (name, value) == ("mu", 0) else super()._checked_value(name, value)

    def _support(self, name: str, rows: Rows) -> Support:
        support = super()._support(name, rows)
        return support & Support(0.0, first_failure(rows)) if name == "mu" else support

    def _default(self, name: str, rows: Rows) -> Prior:
        if name == "lam":
            return priors.Jeffreys()
        latest = np.max(np.minimum(first_failure(rows), rows.times().max()))
        return priors.Uniform(0, float(latest))


class Weibull(Family, name="weibull"):
    """S(t) = exp(-(t / scale)^shape). Fixing the shape gives Weibayes."""

    parameters: ClassVar = {"shape": POSITIVE, "scale": POSITIVE}
    _is_smooth = True
    _rate = Rate("scale", "survival")

    @staticmethod
    def logpdf(t: Any, shape: Any, scale: Any) -> Any:
        return Weibull.log_hazard(t, shape, scale) + Weibull.logsf(t, shape, scale)

    @staticmethod
    def logsf(t: Any, shape: Any, scale: Any) -> Any:
        return -exp(shape * (log(t) - log(scale)))

    @classmethod
    def logcdf(cls, t: Any, shape: Any, scale: Any) -> Any:
        return log_complement(shape * (log(t) - log(scale)))

    @classmethod
    def log_hazard(cls, t: Any, shape: Any, scale: Any) -> Any:
        return log(shape) - log(t) + shape * (log(t) - log(scale))

    @staticmethod
    def log_age(log_h: Any, shape: Any, scale: Any) -> Any:
        return log(scale) + log_h / shape

    @classmethod
    def log_mean(cls, shape: Any, scale: Any) -> Any:
        return log(scale) + gammaln(1 + 1 / shape)

    def default_prior(self, name: str, typical_time: float) -> Prior:
        if name == "shape":
            return priors.LogNormal(0.4, 1)
        if "shape" in self.fixed:
            return priors.Jeffreys()
        return priors.LogNormal(np.log(typical_time), _SCALE_SPREAD)

    def _default(self, name: str, rows: Rows) -> Prior:
        if "shape" in self.fixed and np.all(first_failure(rows) == np.inf):
            # Flat in scale^-shape, which gives the classical zero-failure Weibayes bound.
            return priors.Quasi(self.fixed["shape"] + 1)
        return super()._default(name, rows)


class Exponential(Family, name="exponential"):
    """S(t) = exp(-rate t): a constant hazard."""

    parameters: ClassVar = {"rate": POSITIVE}
    _is_smooth = True
    _rate = Rate("rate", "survival", lambda t: t, age_power=-1.0)

    @staticmethod
    def logpdf(t: Any, rate: Any) -> Any:
        return log(rate) - rate * t

    @staticmethod
    def logsf(t: Any, rate: Any) -> Any:
        return -rate * t

    @classmethod
    def logcdf(cls, t: Any, rate: Any) -> Any:
        return log_complement(log(rate) + log(t))

    @classmethod
    def log_hazard(cls, t: Any, rate: Any) -> Any:
        return log(rate) + 0 * t

    @staticmethod
    def log_age(log_h: Any, rate: Any) -> Any:
        return log_h - log(rate)

    @classmethod
    def log_mean(cls, rate: Any) -> Any:
        return -log(rate)


class LogNormal(Family, name="lognormal"):
    """log t is normal with mean mu and standard deviation sigma."""

    parameters: ClassVar = {"mu": REAL, "sigma": POSITIVE}
    _is_smooth = True

    @staticmethod
    def logpdf(t: Any, mu: Any, sigma: Any) -> Any:
        return -(((log(t) - mu) / sigma) ** 2 + np.log(2 * np.pi)) / 2 - log(sigma) - log(t)

    @staticmethod
    def logsf(t: Any, mu: Any, sigma: Any) -> Any:
        return log_ndtr((mu - log(t)) / sigma)

    @classmethod
    def logcdf(cls, t: Any, mu: Any, sigma: Any) -> Any:
        return log_ndtr((log(t) - mu) / sigma)

    @staticmethod
    def log_age(log_h: Any, mu: Any, sigma: Any) -> Any:
        z = where(log_h < 0, ndtri_exp(log_complement(log_h)), -ndtri_exp(-exp(log_h)))
        return mu + sigma * z

    @classmethod
    def log_mean(cls, mu: Any, sigma: Any) -> Any:
        return mu + sigma**2 / 2

    def default_prior(self, name: str, typical_time: float) -> Prior:
        if name == "sigma":
            return priors.LogNormal(-0.3, 1)
        return priors.Normal(np.log(typical_time), _SCALE_SPREAD)
