"""Mostert's lifetimes."""

from typing import ClassVar

import numpy as np

from raylife.inference.core.arrays import Numeric
from raylife.inference.core.math import log, log_complement
from raylife.inference.core.results import UsualName
from raylife.inference.core.space import POSITIVE
from raylife.models.families.family import Family
from raylife.models.families.law import Rate


class Rayleigh(Family, name="rayleigh"):
    """S(t) = exp(-theta t^2): a hazard that grows in proportion to age.

    Parameters
    ----------
    theta : float, Prior or spec, optional
        A number fixes it, a prior is its prior, and with neither it gets the default.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.Rayleigh(theta=rl.priors.Gamma(mean=1e-4, cv=0.5)).free
    ('theta',)
    """

    parameters: ClassVar = {"theta": POSITIVE}
    usual_names: ClassVar = {"theta": UsualName("θ = 1/η²")}
    is_smooth = True
    rate_form = Rate("theta", "survival", lambda t: t * t, age_power=-0.5)

    @staticmethod
    def logpdf(t: Numeric, theta: Numeric) -> Numeric:
        return log(theta) + log(2 * t) - theta * t**2

    @staticmethod
    def logsf(t: Numeric, theta: Numeric) -> Numeric:
        return -theta * t**2

    @classmethod
    def logcdf(cls, t: Numeric, theta: Numeric) -> Numeric:
        return log_complement(log(theta) + log(t) * 2)

    @classmethod
    def log_hazard(cls, t: Numeric, theta: Numeric) -> Numeric:
        return log(theta) + log(2 * t)

    @staticmethod
    def log_age(log_h: Numeric, theta: Numeric) -> Numeric:
        return (log_h - log(theta)) / 2

    @classmethod
    def log_mean(cls, theta: Numeric) -> Numeric:
        return (np.log(np.pi / 4) - log(theta)) / 2
