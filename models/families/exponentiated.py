"""Any family with its CDF raised to a power."""

from typing import ClassVar

import numpy as np

from raylife.inference import priors
from raylife.inference.core.arrays import Floats, Numeric, Point
from raylife.inference.core.math import flip, log, log_complement, minimum, where
from raylife.inference.core.space import POSITIVE
from raylife.inference.priors.prior import Prior
from raylife.models.data.rows import Rows
from raylife.models.families.combination import Combination, made_proper
from raylife.models.families.family import Family
from raylife.models.families.law import Rate

POWER_PRIOR = priors.LogNormal(0, 1.5)


class Exponentiated(Combination, name="exponentiated"):
    """F(t) = F0(t)^power. exponentiated(weibull) can have a bathtub hazard.

    Parameters
    ----------
    *parts : model or spec
        The one family, F0, whose parameters keep their names.
    power : float, Prior or spec, optional
        A number fixes it, a prior is its prior, and with neither it gets the default.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.Exponentiated("weibull").free
    ('shape', 'scale', 'power')
    """

    own: ClassVar = {"power": POSITIVE}
    is_smooth, paper = True, "log"

    @classmethod
    def rate_of(cls, kinds: tuple[type[Family], ...]) -> Rate:
        return Rate("power", "cdf")

    @classmethod
    def logpdf(cls, t: Numeric, **values: Numeric) -> Numeric:
        (law,), power = cls.laws_of(values), values["power"]
        failed = law.logcdf(t)
        return log(power) + law.logpdf(t) + (power - 1) * where(failed > -np.inf, failed, 0.0)

    @classmethod
    def logcdf(cls, t: Numeric, **values: Numeric) -> Numeric:
        return values["power"] * cls.laws_of(values)[0].logcdf(t)

    @classmethod
    def logsf(cls, t: Numeric, **values: Numeric) -> Numeric:
        (law,) = cls.laws_of(values)
        # Late in life, -log F0 is S0, which still has digits when F0 has none.
        alive, failed = law.logsf(t), minimum(law.logcdf(t), -1e-300)
        return log_complement(log(values["power"]) + where(alive < -37, alive, log(-failed)))

    @classmethod
    def log_age(cls, log_h: Numeric, **values: Numeric) -> Numeric:
        return cls.laws_of(values)[0].log_age(flip(flip(log_h) - log(values["power"])))

    def failed_by(self, t: Floats, values: Point) -> Floats:
        return np.exp(self.laws_of(values)[0].logcdf(t)) ** values["power"]

    def default_for(self, name: str, rows: Rows) -> Prior:
        """The power and the part's parameters trade off along ridges that no data close."""
        if name in self.own:
            return POWER_PRIOR if len(self.free) > 1 else priors.Jeffreys()
        prior = super().default_for(name, rows)
        return made_proper(self.part(0), name, prior, rows) if "power" in self.free else prior

    def default_at_reference(self, name: str, rows: Rows) -> Prior:
        prior = super().default_at_reference(name, rows)
        return prior if prior.proper else self.default_for(name, rows)

    def rough_points(self, rows: Rows) -> list[dict[str, float]]:
        return [self._joined([rows], rows, power=1.0)]
