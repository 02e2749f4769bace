"""The Weibull law."""

from typing import ClassVar

import numpy as np

from raylife.inference import priors
from raylife.inference.core.arrays import Numeric
from raylife.inference.core.math import exp, gammaln, log, log_complement
from raylife.inference.core.results import Unit, UsualName
from raylife.inference.core.space import POSITIVE
from raylife.inference.priors.prior import Prior
from raylife.models.data.rows import Rows
from raylife.models.families.defaults import SCALE_SPREAD
from raylife.models.families.family import Family
from raylife.models.families.law import Rate


class Weibull(Family, name="weibull"):
    """S(t) = exp(-(t / scale)^shape). Fixing the shape gives Weibayes.

    Parameters
    ----------
    shape, scale : float, Prior or spec, optional
        A number fixes a parameter, and a prior is its prior. With neither, it gets the default.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.Weibull(shape=2).free
    ('scale',)
    """

    parameters: ClassVar = {"shape": POSITIVE, "scale": POSITIVE}
    usual_names: ClassVar = {"shape": UsualName("β"), "scale": UsualName("η", Unit.AGE)}
    is_smooth = in_log_time = True
    shape_and_scale = ("shape", "scale", 1.0)
    log_spread = ("shape", -1)
    rate_form = Rate("scale", "survival")

    @staticmethod
    def logpdf(t: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return Weibull.log_hazard(t, shape, scale) + Weibull.logsf(t, shape, scale)

    @staticmethod
    def logsf(t: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return -exp(shape * (log(t) - log(scale)))

    @classmethod
    def logcdf(cls, t: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return log_complement(shape * (log(t) - log(scale)))

    @classmethod
    def log_hazard(cls, t: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        log_t = log(t)
        return log(shape) - log_t + shape * (log_t - log(scale))

    @staticmethod
    def log_age(log_h: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return log(scale) + log_h / shape

    @classmethod
    def log_mean(cls, shape: Numeric, scale: Numeric) -> Numeric:
        return log(scale) + gammaln(1 + 1 / shape)

    def default_prior(self, name: str, typical_time: float) -> Prior:
        if name == "shape":
            return priors.LogNormal(0.4, 1)
        if "shape" in self.fixed:
            return priors.Jeffreys()
        return priors.LogNormal(np.log(typical_time), SCALE_SPREAD)

    def default_for(self, name: str, rows: Rows) -> Prior:
        if "shape" in self.fixed and np.all(rows.first_failure() == np.inf):
            # Flat in scale^-shape, which gives the classical zero-failure Weibayes bound.
            return priors.Quasi(self.fixed["shape"] + 1)
        return super().default_for(name, rows)
