"""The log-logistic law."""

from typing import ClassVar

import numpy as np

from raylife.inference import priors
from raylife.inference.core.arrays import Numeric
from raylife.inference.core.math import exp, log, log_complement, maximum, softplus, where
from raylife.inference.core.results import Unit, UsualName
from raylife.inference.core.space import POSITIVE
from raylife.inference.priors.prior import Prior
from raylife.models.families.defaults import SCALE_SPREAD
from raylife.models.families.family import Family


class LogLogistic(Family, name="log-logistic"):
    """S(t) = 1 / (1 + (t / scale)^shape). The scale is the median.

    Parameters
    ----------
    shape, scale : float, Prior or spec, optional
        A number fixes a parameter, and a prior is its prior. With neither, it gets the default.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.LogLogistic(shape=3).free
    ('scale',)
    """

    parameters: ClassVar = {"shape": POSITIVE, "scale": POSITIVE}
    usual_names: ClassVar = {"shape": UsualName("β"), "scale": UsualName("α", Unit.AGE)}
    is_smooth = in_log_time = True
    shape_and_scale = ("shape", "scale", 1.0)
    log_spread = ("shape", -1)

    @staticmethod
    def logpdf(t: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        z = shape * (log(t) - log(scale))
        return log(shape) - log(t) - softplus(z) - softplus(-z)

    @staticmethod
    def logsf(t: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return -softplus(shape * (log(t) - log(scale)))

    @classmethod
    def logcdf(cls, t: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return -softplus(shape * (log(scale) - log(t)))

    @classmethod
    def log_hazard(cls, t: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return log(shape) - log(t) + cls.logcdf(t, shape, scale)

    @staticmethod
    def log_age(log_h: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return log(scale) + (exp(log_h) + log_complement(log_h)) / shape

    @classmethod
    def log_mean(cls, shape: Numeric, scale: Numeric) -> Numeric:
        return log(scale) - log(where(shape > 1, np.sinc(1 / maximum(shape, 1)), 0))

    def default_prior(self, name: str, typical_time: float) -> Prior:
        if name == "shape":
            return priors.LogNormal(0.7, 1)
        return priors.LogNormal(np.log(typical_time), SCALE_SPREAD)
