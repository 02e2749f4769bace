"""Any family with its clock slowed: S(t) = S0(t exp(-shift))."""

from typing import ClassVar, cast

from raylife.inference.core.arrays import Numeric, Point
from raylife.inference.core.math import Carrier, exp, log
from raylife.inference.core.space import REAL
from raylife.models.families.law import Formulas, Law, made_once


class _Logged(Carrier):
    """An age known by its logarithm, for formulas that ask for nothing else of it."""

    def __init__(self, logarithm: Numeric) -> None:
        self._logarithm = logarithm

    @classmethod
    def apply(cls, name: str, *values: Numeric) -> Numeric:
        if name != "log":
            raise TypeError(f"a family that is in_log_time takes the {name} of an age")
        return cast(_Logged, values[0])._logarithm


@made_once
def accelerated(family: type[Formulas]) -> type[Formulas]:
    """The family with one more parameter, ``log_factor``, by whose exponential life is longer."""

    def age(t: Numeric, log_factor: Numeric) -> Numeric:
        # Exponentials and logs are most of the cost of a long regression.
        if vars(family).get("in_log_time"):
            return _Logged(log(t) - log_factor)
        return t * exp(-log_factor)

    class Accelerated(Formulas):
        name = family.name
        parameters: ClassVar = {**family.parameters, "log_factor": REAL}
        is_smooth = family.is_smooth and not family.origin_name
        origin_name, is_limited = family.origin_name, family.is_limited

        @staticmethod
        def logpdf(t: Numeric, log_factor: Numeric, **values: Numeric) -> Numeric:
            return Law(family, values).logpdf(age(t, log_factor)) - log_factor

        @staticmethod
        def logsf(t: Numeric, log_factor: Numeric, **values: Numeric) -> Numeric:
            return Law(family, values).logsf(age(t, log_factor))

        @classmethod
        def logcdf(cls, t: Numeric, log_factor: Numeric, **values: Numeric) -> Numeric:
            return Law(family, values).logcdf(age(t, log_factor))

        @classmethod
        def log_hazard(cls, t: Numeric, log_factor: Numeric, **values: Numeric) -> Numeric:
            return Law(family, values).log_hazard(age(t, log_factor)) - log_factor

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
