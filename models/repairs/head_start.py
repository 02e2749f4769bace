"""The wait for the failure of a unit that is not new: S(t) = S0(v + t) / S0(v)."""

from typing import ClassVar

from raylife.inference.core.arrays import Numeric, Point
from raylife.inference.core.math import exp, log, where
from raylife.inference.core.space import REAL
from raylife.models.families.law import Formulas, Law, made_once


@made_once
def with_head_start(family: type[Formulas]) -> type[Formulas]:
    """The family with one more parameter, ``head_start``, which is v."""

    def spent(law: Law, age: Numeric) -> Numeric:
        return where(age > 0, -law.logsf(where(age > 0, age, 1.0)), 0.0)

    class HeadStart(Formulas):
        name = family.name
        parameters: ClassVar = {**family.parameters, "head_start": REAL}
        is_limited = family.is_limited

        @staticmethod
        def logpdf(t: Numeric, head_start: Numeric, **values: Numeric) -> Numeric:
            law = Law(family, values)
            return law.logpdf(head_start + t) + spent(law, head_start)

        @staticmethod
        def logsf(t: Numeric, head_start: Numeric, **values: Numeric) -> Numeric:
            law = Law(family, values)
            return law.logsf(head_start + t) + spent(law, head_start)

        @staticmethod
        def log_age(log_h: Numeric, head_start: Numeric, **values: Numeric) -> Numeric:
            law = Law(family, values)
            return log(exp(law.log_age(log(spent(law, head_start) + exp(log_h)))) - head_start)

        @classmethod
        def searches(cls) -> bool:
            return family.searches()

        @classmethod
        def laws_of(cls, values: Point) -> list[Law]:
            return [Law.among(family, values)]

    HeadStart.__name__ = f"{family.__name__}WithHeadStart"
    return HeadStart
