"""Qasim's lifetimes."""

from typing import ClassVar

import numpy as np

from raylife.models import priors
from raylife.models.arrays import Numeric
from raylife.models.families.defaults import SCALE_SPREAD
from raylife.models.families.family import Family
from raylife.models.law import Rate
from raylife.models.math import exp, flip, log, log_complement
from raylife.models.priors.prior import Prior
from raylife.models.space import POSITIVE


def _burr_exposure(t: Numeric, alpha: float) -> Numeric:
    x = (alpha * t) ** 2
    return np.where(x < 1, -np.log(-np.expm1(-x)), -np.log1p(-np.exp(-x)))


class ExponentiatedRayleigh(Family, name="exponentiated-rayleigh"):
    """F(t) = (1 - exp(-(alpha t)^2))^beta: Burr's type X, with shape beta and time rate alpha."""

    parameters: ClassVar = {"beta": POSITIVE, "alpha": POSITIVE}
    is_smooth = True
    shape_and_scale = ("beta", "alpha", 1.0)
    rate_form = Rate("beta", "cdf", _burr_exposure)

    @staticmethod
    def logpdf(t: Numeric, beta: Numeric, alpha: Numeric) -> Numeric:
        z = 2 * (log(alpha) + log(t))
        return log(beta) + np.log(2) + z - log(t) - exp(z) + (beta - 1) * log_complement(z)

    @staticmethod
    def logsf(t: Numeric, beta: Numeric, alpha: Numeric) -> Numeric:
        return log_complement(log(beta) + flip(2 * (log(alpha) + log(t))))

    @classmethod
    def logcdf(cls, t: Numeric, beta: Numeric, alpha: Numeric) -> Numeric:
        return beta * log_complement(2 * (log(alpha) + log(t)))

    @staticmethod
    def log_age(log_h: Numeric, beta: Numeric, alpha: Numeric) -> Numeric:
        return flip(flip(log_h) - log(beta)) / 2 - log(alpha)

    def default_prior(self, name: str, typical_time: float) -> Prior:
        if len(self.free) == 1:
            return priors.Jeffreys()
        if name == "beta":
            return priors.LogNormal(0, 1.5)
        return priors.LogNormal(-np.log(typical_time), SCALE_SPREAD)
