"""Sindhu's lifetimes."""

from typing import ClassVar

import numpy as np

from raylife.inference.core.arrays import Numeric
from raylife.inference.core.math import log
from raylife.inference.core.space import POSITIVE
from raylife.models.families.combination import made_of
from raylife.models.families.inverse import Inverse
from raylife.models.families.law import Law, Rate
from raylife.models.families.rayleigh import Rayleigh
from raylife.models.families.renamed import Renamed


class InverseRayleigh(Renamed, name="inverse-rayleigh"):
    """F(t) = exp(-lam / t^2): few early failures, and a tail too heavy to have a variance.

    Parameters
    ----------
    lam : float, Prior or spec, optional
        A number fixes it, a prior is its prior, and with neither it gets the default.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.InverseRayleigh(lam=rl.priors.Jeffreys()).free
    ('lam',)
    """

    parameters: ClassVar = {"lam": POSITIVE}
    is_smooth = True
    rate_form = Rate("lam", "cdf", lambda t: 1 / (t * t), age_power=0.5)

    @staticmethod
    def same_as(lam: Numeric) -> Law:
        return Law(made_of(Inverse, (Rayleigh,)), {"theta": lam})

    @classmethod
    def log_mean(cls, lam: Numeric) -> Numeric:  # type: ignore[override]
        return (np.log(np.pi) + log(lam)) / 2
