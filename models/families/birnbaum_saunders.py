"""The Birnbaum-Saunders law."""

from typing import ClassVar

import numpy as np

from raylife.inference import priors
from raylife.inference.core.arrays import Numeric
from raylife.inference.core.math import arcsinh, log, log_ndtr, logaddexp, sinh, softplus
from raylife.inference.core.results import Unit, UsualName
from raylife.inference.core.space import POSITIVE
from raylife.inference.priors.prior import Prior
from raylife.models.data.rows import Rows
from raylife.models.families.defaults import SCALE_SPREAD
from raylife.models.families.family import Family
from raylife.models.families.lognormal import normal_score


def _score(t: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
    return sinh((log(t) - log(scale)) / 2) * 2 / shape


class BirnbaumSaunders(Family, name="birnbaum-saunders"):
    """Fatigue life: (sqrt(t / scale) - sqrt(scale / t)) / shape is standard normal.

    Parameters
    ----------
    shape, scale : float, Prior or spec, optional
        A number fixes a parameter, and a prior is its prior. With neither, it gets the default.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.BirnbaumSaunders(shape=0.5).free
    ('scale',)
    """

    parameters: ClassVar = {"shape": POSITIVE, "scale": POSITIVE}
    usual_names: ClassVar = {"shape": UsualName("α"), "scale": UsualName("β", Unit.AGE)}
    is_smooth = in_log_time = True
    is_compared_unasked, may_be_steep = False, True
    shape_and_scale = ("shape", "scale", 1.0)

    @staticmethod
    def logpdf(t: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        half = (log(t) - log(scale)) / 2
        log_slope = logaddexp(half, -half) - log(2 * shape) - log(t)
        return log_slope - (_score(t, shape, scale) ** 2 + np.log(2 * np.pi)) / 2

    @staticmethod
    def logsf(t: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return log_ndtr(-_score(t, shape, scale))

    @classmethod
    def logcdf(cls, t: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return log_ndtr(_score(t, shape, scale))

    @staticmethod
    def log_age(log_h: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return log(scale) + 2 * arcsinh(shape * normal_score(log_h) / 2)

    @classmethod
    def log_mean(cls, shape: Numeric, scale: Numeric) -> Numeric:
        return log(scale) + softplus(2 * log(shape) - np.log(2))

    def default_prior(self, name: str, typical_time: float) -> Prior:
        if name == "shape":
            # The likelihood levels out as the shape grows with the scale, or with its reciprocal.
            # Under a lognormal's tail those two far ridges would rule the variance of life.
            return priors.Exponential(1)
        return priors.LogNormal(np.log(typical_time), SCALE_SPREAD)

    def default_for(self, name: str, rows: Rows) -> Prior:
        """However heavy the censoring, such shapes keep the scale within its default's reach."""
        return self.default_prior(name, rows.typical_time())
