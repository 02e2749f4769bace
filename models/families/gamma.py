"""The gamma law."""

from typing import ClassVar

import numpy as np

from raylife.inference import priors
from raylife.inference.core.arrays import Numeric
from raylife.inference.core.math import gammaln, log, log_gamma_tails
from raylife.inference.core.results import Unit, UsualName
from raylife.inference.core.space import POSITIVE
from raylife.inference.priors.prior import Prior
from raylife.models.families.defaults import SCALE_SPREAD
from raylife.models.families.family import Family


class Gamma(Family, name="gamma"):
    """The density is proportional to t^(shape - 1) exp(-rate t).

    Parameters
    ----------
    shape, rate : float, Prior or spec, optional
        A number fixes a parameter, and a prior is its prior. With neither, it gets the default.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.Gamma(shape=2).free
    ('rate',)
    """

    parameters: ClassVar = {"shape": POSITIVE, "rate": POSITIVE}
    usual_names: ClassVar = {"shape": UsualName("k"), "rate": UsualName("λ", Unit.RATE)}
    is_smooth = True
    shape_and_scale = ("shape", "rate", 1.0)

    @staticmethod
    def logpdf(t: Numeric, shape: Numeric, rate: Numeric) -> Numeric:
        return shape * (log(rate) + log(t)) - rate * t - gammaln(shape) - log(t)

    @staticmethod
    def logsf(t: Numeric, shape: Numeric, rate: Numeric) -> Numeric:
        return log_gamma_tails(shape, log(rate) + log(t))[1]

    @classmethod
    def logcdf(cls, t: Numeric, shape: Numeric, rate: Numeric) -> Numeric:
        return log_gamma_tails(shape, log(rate) + log(t))[0]

    @classmethod
    def log_mean(cls, shape: Numeric, rate: Numeric) -> Numeric:
        return log(shape) - log(rate)

    def default_prior(self, name: str, typical_time: float) -> Prior:
        if name == "shape":
            return priors.LogNormal(0.7, 1.5)
        if "shape" in self.fixed:
            return priors.Jeffreys()
        return priors.LogNormal(-np.log(typical_time), SCALE_SPREAD)
