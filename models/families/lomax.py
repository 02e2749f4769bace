"""The Lomax law."""

from typing import ClassVar

import numpy as np

from raylife.inference import priors
from raylife.inference.core.arrays import Numeric
from raylife.inference.core.math import exp, log, log_complement, maximum, softplus
from raylife.inference.core.results import Unit, UsualName
from raylife.inference.core.space import POSITIVE
from raylife.inference.priors.prior import Prior
from raylife.models.families.defaults import SCALE_SPREAD
from raylife.models.families.family import Family
from raylife.models.families.law import Rate


class Lomax(Family, name="lomax"):
    """S(t) = (1 + t / scale)^-shape: Pareto's second kind, whose hazard always falls.

    Parameters
    ----------
    shape, scale : float, Prior or spec, optional
        A number fixes a parameter, and a prior is its prior. With neither, it gets the default.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.Lomax(scale=100).free
    ('shape',)
    """

    parameters: ClassVar = {"shape": POSITIVE, "scale": POSITIVE}
    usual_names: ClassVar = {"shape": UsualName("α"), "scale": UsualName("λ", Unit.AGE)}
    is_smooth = True
    rate_form = Rate("shape", "survival", lambda t, scale: np.log1p(t / scale))

    @staticmethod
    def logpdf(t: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return Lomax.log_hazard(t, shape, scale) + Lomax.logsf(t, shape, scale)

    @staticmethod
    def logsf(t: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return -shape * softplus(log(t) - log(scale))

    @classmethod
    def log_hazard(cls, t: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return log(shape) - log(scale) - softplus(log(t) - log(scale))

    @staticmethod
    def log_age(log_h: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        z = log_h - log(shape)
        return log(scale) + exp(z) + log_complement(z)

    @classmethod
    def log_mean(cls, shape: Numeric, scale: Numeric) -> Numeric:
        return log(scale) - log(maximum(shape - 1, 0))

    def default_prior(self, name: str, typical_time: float) -> Prior:
        if name == "scale":
            return priors.LogNormal(np.log(typical_time), SCALE_SPREAD)
        return priors.Jeffreys() if "scale" in self.fixed else priors.LogNormal(0.7, 1.5)
