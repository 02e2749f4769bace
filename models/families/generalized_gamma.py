"""Stacy's generalized gamma law."""

from typing import ClassVar

import numpy as np

from raylife.inference import priors
from raylife.inference.core.arrays import Numeric
from raylife.inference.core.math import exp, gammaln, log, log_gamma_tails
from raylife.inference.core.results import Unit, UsualName
from raylife.inference.core.space import POSITIVE
from raylife.inference.priors.prior import Prior
from raylife.models.families.defaults import SCALE_SPREAD
from raylife.models.families.family import Family


class GeneralizedGamma(Family, name="generalized-gamma"):
    """(t / scale)^shape is gamma with shape k. k = 1 is Weibull, and shape = 1 is gamma.

    Parameters
    ----------
    k, shape, scale : float, Prior or spec, optional
        A number fixes a parameter, and a prior is its prior. With neither, it gets the default.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.GeneralizedGamma(k=2).free
    ('shape', 'scale')
    """

    parameters: ClassVar = {"k": POSITIVE, "shape": POSITIVE, "scale": POSITIVE}
    usual_names: ClassVar = {"shape": UsualName("β"), "scale": UsualName("θ", Unit.AGE)}
    is_smooth = in_log_time = True
    is_compared_unasked = False
    shape_and_scale = ("shape", "scale", 1.0)
    log_spread = ("shape", -1)

    @staticmethod
    def logpdf(t: Numeric, k: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        z = shape * (log(t) - log(scale))
        return log(shape) - log(t) + k * z - exp(z) - gammaln(k)

    @staticmethod
    def logsf(t: Numeric, k: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return log_gamma_tails(k, shape * (log(t) - log(scale)))[1]

    @classmethod
    def logcdf(cls, t: Numeric, k: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return log_gamma_tails(k, shape * (log(t) - log(scale)))[0]

    @classmethod
    def log_mean(cls, k: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return log(scale) + gammaln(k + 1 / shape) - gammaln(k)

    def default_prior(self, name: str, typical_time: float) -> Prior:
        if name == "scale":
            return priors.LogNormal(np.log(typical_time), SCALE_SPREAD)
        return priors.LogNormal(0.4 if name == "shape" else 0, 1)
