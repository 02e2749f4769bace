"""The Gompertz law."""

from typing import ClassVar

import numpy as np

from raylife.inference import priors
from raylife.inference.core.arrays import Numeric
from raylife.inference.core.math import exp, log, log_complement, maximum, softplus, where
from raylife.inference.core.results import Unit, UsualName
from raylife.inference.core.space import POSITIVE
from raylife.inference.priors.prior import Prior
from raylife.models.data.rows import Rows
from raylife.models.families.defaults import SCALE_SPREAD
from raylife.models.families.family import Family

_SHAPE_SPREAD, _WIDEST = 3.0, 60.0


def _log_spent(t: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
    """The log of the cumulative hazard."""
    return log(shape) + t / scale + log_complement(log(t) - log(scale))


class Gompertz(Family, name="gompertz"):
    """S(t) = exp(-shape (exp(t / scale) - 1)): a hazard that grows e-fold in each scale.

    Parameters
    ----------
    shape, scale : float, Prior or spec, optional
        A number fixes a parameter, and a prior is its prior. With neither, it gets the default.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.Gompertz(shape=0.01).free
    ('scale',)
    """

    parameters: ClassVar = {"shape": POSITIVE, "scale": POSITIVE}
    usual_names: ClassVar = {"scale": UsualName(unit=Unit.AGE)}
    is_smooth, is_compared_unasked = True, False
    shape_and_scale = ("shape", "scale", 1.0)

    @staticmethod
    def logpdf(t: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return Gompertz.log_hazard(t, shape, scale) + Gompertz.logsf(t, shape, scale)

    @staticmethod
    def logsf(t: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return -exp(_log_spent(t, shape, scale))

    @classmethod
    def logcdf(cls, t: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return log_complement(_log_spent(t, shape, scale))

    @classmethod
    def log_hazard(cls, t: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        return log(shape) - log(scale) + t / scale

    @staticmethod
    def log_age(log_h: Numeric, shape: Numeric, scale: Numeric) -> Numeric:
        z = log_h - log(shape)
        return log(scale) + where(z < -37, z, log(softplus(maximum(z, -37.0))))

    def default_prior(self, name: str, typical_time: float) -> Prior:
        if name == "shape":
            return priors.LogNormal(-_SHAPE_SPREAD / 2, _SHAPE_SPREAD)
        return priors.LogNormal(np.log(typical_time), SCALE_SPREAD)

    def default_for(self, name: str, rows: Rows) -> Prior:
        """The log shape is about minus the mean life over its spread, which may be 50 or more."""
        failed = rows.units * (rows.upper < np.inf)
        if name != "shape" or not failed.any():
            return super().default_for(name, rows)
        ages = rows.times() / rows.typical_time()
        mean = np.average(ages, weights=failed)
        widths = np.where(failed > 0, rows.upper - rows.lower, 0) / rows.typical_time()
        sd = np.sqrt(np.average((ages - mean) ** 2 + widths**2 / 12, weights=failed))
        # A few failures may lie close together by chance, so they widen the prior only so far.
        sd = np.hypot(sd, mean / failed.sum(axis=0).mean() / 5)
        spread = round(float(np.clip(mean / sd, _SHAPE_SPREAD, _WIDEST)), 1)
        return priors.LogNormal(-spread / 2, spread)
