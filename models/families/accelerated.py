"""Any family with its clock slowed: S(t) = S0(t exp(-shift))."""

from functools import cache
from typing import ClassVar

from raylife.models.arrays import Numeric, Point
from raylife.models.law import Formulas, Law
from raylife.models.math import exp
from raylife.models.space import REAL


@cache
def accelerated(family: type[Formulas]) -> type[Formulas]:
    """The family with one more parameter, ``log_factor``, by whose exponential life is longer."""

    class Accelerated(Formulas):
        name = family.name
        parameters: ClassVar = {**family.parameters, "log_factor": REAL}
        is_smooth = family.is_smooth and not family.origin_name
        origin_name, is_limited = family.origin_name, family.is_limited

        @staticmethod
        def logpdf(t: Numeric, log_factor: Numeric, **values: Numeric) -> Numeric:
            return family.logpdf(t * exp(-log_factor), **values) - log_factor

        @staticmethod
        def logsf(t: Numeric, log_factor: Numeric, **values: Numeric) -> Numeric:
            return family.logsf(t * exp(-log_factor), **values)

        @classmethod
        def logcdf(cls, t: Numeric, log_factor: Numeric, **values: Numeric) -> Numeric:
            return family.logcdf(t * exp(-log_factor), **values)

        @classmethod
        def log_hazard(cls, t: Numeric, log_factor: Numeric, **values: Numeric) -> Numeric:
            return family.log_hazard(t * exp(-log_factor), **values) - log_factor

        @staticmethod
        def log_age(log_h: Numeric, log_factor: Numeric, **values: Numeric) -> Numeric:
            return family.log_age(log_h, **values) + log_factor

        @classmethod
        def log_mean(cls, log_factor: Numeric, **values: Numeric) -> Numeric:
            return family.log_mean(**values) + log_factor

        @classmethod
        def searches(cls) -> bool:
            return family.searches()

        @classmethod
        def laws_of(cls, values: Point) -> list[Law]:
            return [Law(family, {name: values[name] for name in family.parameters})]

        @classmethod
        def causes(cls, values: Point) -> list[Law]:
            factor = {"log_factor": values["log_factor"]}
            return [
                Law(accelerated(x.family), {**x.values, **factor}) for x in family.causes(values)
            ]

    Accelerated.__name__ = f"Accelerated{family.__name__}"
    return Accelerated
