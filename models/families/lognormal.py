"""The lognormal law."""

from typing import ClassVar

import numpy as np

from raylife.inference import priors
from raylife.inference.core.arrays import Numeric
from raylife.inference.core.math import exp, log, log_complement, log_ndtr, ndtri_exp, where
from raylife.inference.core.results import UsualName
from raylife.inference.core.space import POSITIVE, REAL
from raylife.inference.priors.prior import Prior
from raylife.models.families.defaults import SCALE_SPREAD
from raylife.models.families.family import Family


def normal_score(log_h: Numeric) -> Numeric:
    """The standard normal value at which the cumulative hazard reaches exp(log_h)."""
    return where(log_h < 0, ndtri_exp(log_complement(log_h)), -ndtri_exp(-exp(log_h)))


class LogNormal(Family, name="lognormal"):
    """log t is normal with mean mu and standard deviation sigma.

    Parameters
    ----------
    mu, sigma : float, Prior or spec, optional
        A number fixes a parameter, and a prior is its prior. With neither, it gets the default.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.LogNormal(sigma=0.5).free
    ('mu',)
    """

    parameters: ClassVar = {"mu": REAL, "sigma": POSITIVE}
    usual_names: ClassVar = {"mu": UsualName("μ, the mean of ln t"), "sigma": UsualName("σ")}
    is_smooth = in_log_time = True
    shape_and_scale = ("sigma", "mu", 0.0)
    log_spread = ("sigma", 1)

    @staticmethod
    def logpdf(t: Numeric, mu: Numeric, sigma: Numeric) -> Numeric:
        return -(((log(t) - mu) / sigma) ** 2 + np.log(2 * np.pi)) / 2 - log(sigma) - log(t)

    @staticmethod
    def logsf(t: Numeric, mu: Numeric, sigma: Numeric) -> Numeric:
        return log_ndtr((mu - log(t)) / sigma)

    @classmethod
    def logcdf(cls, t: Numeric, mu: Numeric, sigma: Numeric) -> Numeric:
        return log_ndtr((log(t) - mu) / sigma)

    @staticmethod
    def log_age(log_h: Numeric, mu: Numeric, sigma: Numeric) -> Numeric:
        return mu + sigma * normal_score(log_h)

    @classmethod
    def log_mean(cls, mu: Numeric, sigma: Numeric) -> Numeric:
        return mu + sigma**2 / 2

    def default_prior(self, name: str, typical_time: float) -> Prior:
        if name == "sigma":
            return priors.LogNormal(-0.3, 1)
        return priors.Normal(np.log(typical_time), SCALE_SPREAD)
