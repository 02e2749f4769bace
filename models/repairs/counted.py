"""Repairs that were counted over a spell, with no record of their ages.

Each adds the log of the spell's mean count to the likelihood, where a repair at a known age adds
the log of the rate. So it is a failure under a law whose "hazard" is that mean.
"""

from typing import ClassVar

from raylife.inference.core.arrays import Numeric, Operand
from raylife.inference.core.math import log, where
from raylife.inference.core.space import REAL
from raylife.models.families.law import Formulas, Law, made_once


def counted_since(law: Law, start: Operand) -> Law:
    return Law(_counted(law.family), {**law.values, "counted_since": start})


@made_once
def _counted(family: type[Formulas]) -> type[Formulas]:
    class Counted(Formulas):
        name = family.name
        parameters: ClassVar = {**family.parameters, "counted_since": REAL}

        @staticmethod
        def logpdf(t: Numeric, counted_since: Numeric, **values: Numeric) -> Numeric:
            law, is_used = Law(family, values), counted_since > 0
            before = where(is_used, law.logsf(where(is_used, counted_since, t)), 0.0)
            return log(before - law.logsf(t)) + law.logsf(t)

        @staticmethod
        def logsf(t: Numeric, counted_since: Numeric, **values: Numeric) -> Numeric:
            return Law(family, values).logsf(t)

    Counted.__name__ = f"Counted{family.__name__}"
    return Counted
