"""Any family with its clock slowed: S(t) = S0(t exp(-shift))."""

from functools import cache
from typing import ClassVar

from raylife.models.arrays import Numeric
from raylife.models.law import Formulas
from raylife.models.math import exp
from raylife.models.space import REAL


@cache
def accelerated(family: type[Formulas]) -> type[Formulas]:
    """The family with one more parameter, ``log_factor``, by whose exponential life is longer."""

    class Accelerated(Formulas):
        name = family.name
        parameters: ClassVar = {**family.parameters, "log_factor": REAL}
        is_smooth = family.is_smooth and not family.origin_name
        origin_name = family.origin_name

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

    Accelerated.__name__ = f"Accelerated{family.__name__}"
    return Accelerated
