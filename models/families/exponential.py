"""The exponential law."""

from typing import ClassVar

from raylife.inference.core.arrays import Numeric
from raylife.inference.core.math import log, log_complement
from raylife.inference.core.results import Unit, UsualName
from raylife.inference.core.space import POSITIVE
from raylife.models.families.family import Family
from raylife.models.families.law import Rate


class Exponential(Family, name="exponential"):
    """S(t) = exp(-rate t): a constant hazard.

    Parameters
    ----------
    rate : float, Prior or spec, optional
        A number fixes it, a prior is its prior, and with neither it gets the default.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.Exponential(rate="gamma(shape=2, rate=100)").free
    ('rate',)
    """

    parameters: ClassVar = {"rate": POSITIVE}
    usual_names: ClassVar = {"rate": UsualName("λ", Unit.RATE)}
    is_smooth = True
    rate_form = Rate("rate", "survival", lambda t: t, age_power=-1.0)

    @staticmethod
    def logpdf(t: Numeric, rate: Numeric) -> Numeric:
        return log(rate) - rate * t

    @staticmethod
    def logsf(t: Numeric, rate: Numeric) -> Numeric:
        return -rate * t

    @classmethod
    def logcdf(cls, t: Numeric, rate: Numeric) -> Numeric:
        return log_complement(log(rate) + log(t))

    @classmethod
    def log_hazard(cls, t: Numeric, rate: Numeric) -> Numeric:
        return log(rate) + t * 0

    @staticmethod
    def log_age(log_h: Numeric, rate: Numeric) -> Numeric:
        return log_h - log(rate)

    @classmethod
    def log_mean(cls, rate: Numeric) -> Numeric:
        return -log(rate)
