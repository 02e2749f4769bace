"""Qasim's lifetimes."""

from typing import ClassVar

import numpy as np

from raylife.inference import priors
from raylife.inference.core.arrays import Numeric
from raylife.inference.core.space import POSITIVE
from raylife.inference.priors.prior import Prior
from raylife.models.families.combination import made_of
from raylife.models.families.defaults import SCALE_SPREAD
from raylife.models.families.exponentiated import POWER_PRIOR, Exponentiated
from raylife.models.families.law import Law, Rate
from raylife.models.families.renamed import Renamed
from raylife.models.families.weibull import Weibull


def _burr_exposure(t: Numeric, alpha: float) -> Numeric:
    x = (alpha * t) ** 2
    return np.where(x < 1, -np.log(-np.expm1(-x)), -np.log1p(-np.exp(-x)))


class ExponentiatedRayleigh(Renamed, name="exponentiated-rayleigh"):
    """F(t) = (1 - exp(-(alpha t)^2))^beta: Burr's type X, with shape beta and time rate alpha.

    Parameters
    ----------
    beta, alpha : float, Prior or spec, optional
        A number fixes a parameter, and a prior is its prior. With neither, it gets the default.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.ExponentiatedRayleigh(alpha=1).free
    ('beta',)
    """

    parameters: ClassVar = {"beta": POSITIVE, "alpha": POSITIVE}
    is_smooth = True
    shape_and_scale = ("beta", "alpha", 1.0)
    rate_form = Rate("beta", "cdf", _burr_exposure)

    @staticmethod
    def same_as(beta: Numeric, alpha: Numeric) -> Law:
        # Rayleigh's own rate, alpha^2, would overflow in the tails that decide what exists.
        values = {"power": beta, "shape": 2.0, "scale": 1 / alpha}
        return Law(made_of(Exponentiated, (Weibull,)), values)

    def default_prior(self, name: str, typical_time: float) -> Prior:
        if len(self.free) == 1:
            return priors.Jeffreys()
        if name == "beta":
            return POWER_PRIOR
        return priors.LogNormal(-np.log(typical_time), SCALE_SPREAD)
