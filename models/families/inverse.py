"""The law of the reciprocal of any family's lifetime."""

from typing import cast

import numpy as np

from raylife.inference.core.arrays import Floats, Numeric, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import flip, log, quietly
from raylife.inference.core.results import UsualName
from raylife.models.data.rows import Rows
from raylife.models.families.combination import Combination, Part
from raylife.models.families.family import Family
from raylife.models.families.law import Rate


class Inverse(Combination, name="inverse"):
    """F(t) = S0(1 / t). inverse(weibull) is Frechet's law, with F's scale in 1 / time.

    Parameters
    ----------
    *parts : model or spec
        The one family, F0, whose parameters keep their names.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.Inverse("weibull").free
    ('shape', 'scale')
    """

    is_smooth, paper = True, "log"

    def __init__(self, *parts: Part, **values: object) -> None:
        super().__init__(*parts, **values)
        if self.is_limited:
            raise InputError(
                f"under {self} some units would fail at age 0; put limited outside inverse"
            )

    def usual_name(self, parameter: str) -> UsualName:
        """Its part's parameters are those of 1 / t, so their names and units would mislead."""
        return UsualName()

    @classmethod
    def rate_of(cls, kinds: tuple[type[Family], ...]) -> Rate | None:
        if kinds[0].origin_name or not (rate := kinds[0].rate_form):
            return None
        exposure = rate.exposure
        return Rate(
            rate.parameter,
            "cdf" if rate.side == "survival" else "survival",
            exposure and (lambda t, **fixed: exposure(1 / t, **fixed)),
            rate.age_power and -rate.age_power,
        )

    @classmethod
    def logpdf(cls, t: Numeric, **values: Numeric) -> Numeric:
        return cls.laws_of(values)[0].logpdf(_reciprocal(t)) - log(t) * 2

    @classmethod
    def logcdf(cls, t: Numeric, **values: Numeric) -> Numeric:
        return cls.laws_of(values)[0].logsf(_reciprocal(t))

    @classmethod
    def logsf(cls, t: Numeric, **values: Numeric) -> Numeric:
        return cls.laws_of(values)[0].logcdf(_reciprocal(t))

    @classmethod
    def log_age(cls, log_h: Numeric, **values: Numeric) -> Numeric:
        return -cls.laws_of(values)[0].log_age(flip(log_h))

    def failed_by(self, t: Floats, values: Point) -> Floats:
        return 1 - np.exp(self.laws_of(values)[0].logcdf(1 / t))

    @quietly
    def rows_of(self, index: int, rows: Rows) -> Rows:
        return Rows.of(1 / rows.upper, 1 / rows.lower, rows.units, 0 * rows.entry)

    def rough_points(self, rows: Rows) -> list[dict[str, float]]:
        return self.part(0).rough_points(self.rows_of(0, rows))


def _reciprocal(t: Numeric) -> Numeric:
    return cast(Numeric, 1 / (np.float64(t) if isinstance(t, int | float) else t))
