"""What a maintenance engineer asks of a system at an age."""

from typing import ClassVar

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.inference.core.results import Statistic, Unit
from raylife.inference.core.targets import At, Target
from raylife.inference.specification import Specification
from raylife.models.families import identities
from raylife.models.life.new_unit import NewUnit
from raylife.models.life.quantities import LifeFigure
from raylife.models.repairs.specification import Repairs


class RepairFigure(LifeFigure):
    t: float

    def target(self, spec: Specification) -> Target:
        if not isinstance(spec, Repairs):
            raise InputError(f"{self} is about systems that are repaired; use raylife repairs")
        return super().target(spec)


class Events(RepairFigure, name="events", printed="$M(<t>)$"):
    """The mean number of repairs of one system by age t."""

    unit: ClassVar = Unit.COUNT
    safe_bound: ClassVar = Statistic.UPPER_BOUND

    @property
    def title(self) -> str:
        return f"Repairs per system by {self.t:.12g}"

    def of_unit(self, unit: NewUnit) -> Target:
        return unit.target(lambda law, _: np.log(-law.logsf(self.t)))

    def identity(self, unit: NewUnit, at: At, value: Floats) -> str | None:
        return identities.reaches(f"{self} is not H(t)", unit.law(at), np.log(self.t), value)


class Intensity(RepairFigure, name="intensity", printed="$u(<t>)$"):
    """The rate at which a system of age t needs repairs."""

    unit: ClassVar = Unit.RATE
    safe_bound: ClassVar = Statistic.UPPER_BOUND

    @property
    def title(self) -> str:
        return f"Rate of repairs at {self.t:.12g}"

    def of_unit(self, unit: NewUnit) -> Target:
        return unit.target(lambda law, _: law.log_hazard(self.t))

    def identity(self, unit: NewUnit, at: At, value: Floats) -> str | None:
        return identities.is_hazard(f"{self} is not h(t)", unit.law(at), self.t, np.log(value))


class Mtbf(RepairFigure, name="mtbf", printed="MTBF$(<t>)$"):
    """The mean time between failures at age t, which is one over the intensity."""

    unit: ClassVar = Unit.AGE

    @property
    def title(self) -> str:
        return f"MTBF at {self.t:.12g}"

    def of_unit(self, unit: NewUnit) -> Target:
        return unit.target(lambda law, _: -law.log_hazard(self.t))

    def identity(self, unit: NewUnit, at: At, value: Floats) -> str | None:
        return identities.is_hazard(f"{self} is not 1 / h(t)", unit.law(at), self.t, -np.log(value))
