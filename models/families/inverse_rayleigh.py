"""Sindhu's lifetimes."""

from typing import ClassVar

import numpy as np

from raylife.models.arrays import Numeric
from raylife.models.families.family import Family
from raylife.models.law import Rate
from raylife.models.math import flip, log, log_complement
from raylife.models.space import POSITIVE


class InverseRayleigh(Family, name="inverse-rayleigh"):
    """F(t) = exp(-lam / t^2): few early failures, and a tail too heavy to have a variance."""

    parameters: ClassVar = {"lam": POSITIVE}
    is_smooth = True
    rate_form = Rate("lam", "cdf", lambda t: 1 / (t * t), age_power=0.5)

    @staticmethod
    def logpdf(t: Numeric, lam: Numeric) -> Numeric:
        return log(lam) + np.log(2) - 3 * log(t) - lam / t**2

    @staticmethod
    def logsf(t: Numeric, lam: Numeric) -> Numeric:
        return log_complement(log(lam) - 2 * log(t))

    @classmethod
    def logcdf(cls, t: Numeric, lam: Numeric) -> Numeric:
        return -lam / t**2

    @staticmethod
    def log_age(log_h: Numeric, lam: Numeric) -> Numeric:
        return (log(lam) - flip(log_h)) / 2

    @classmethod
    def log_mean(cls, lam: Numeric) -> Numeric:
        return (np.log(np.pi) + log(lam)) / 2
