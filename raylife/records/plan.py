"""What is known of a planned demonstration test."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raylife.inference.check.verdicts import overall
from raylife.inference.check.warning import Caution
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.question import Result
from raylife.models.life.planning import Planner


@dataclass(frozen=True, eq=False, repr=False)
class PlanRecord:
    """``classical`` plans the same demonstration with no prior, where one can be planned."""

    planner: Planner
    classical: Planner | None
    units: int
    duration: float
    failures: int
    wanted: float
    answers: tuple[Result, ...]
    basis: str
    seed: int | None
    warnings: tuple[Caution, ...] = ()

    def _value(self, statistic: str) -> float | None:
        return next((row.value for row in self.answers if row.statistic == statistic), None)

    @property
    def confidence(self) -> float | None:
        """How sure a pass makes the requirement, even with all the failures allowed."""
        return self._value("confidence")

    @property
    def assurance(self) -> float | None:
        """The prior chance of passing, where there is a proper prior."""
        return self._value("assurance") if self.is_needed else 1.0

    @property
    def is_needed(self) -> bool:
        return bool(self.units and self.duration)

    @property
    def verdict(self) -> str:
        return overall(row.verdict for row in self.answers)

    @quietly
    def duration_of(self, planner: Planner | None, units: int) -> float | None:
        """The duration that so many units need, if any will do."""
        with suppress(InputError):
            return planner.duration(units, self.failures, self.wanted) if planner else None
        return None

    @cached_property
    def alternatives(self) -> list[tuple[int, float | None, float | None]]:
        """Numbers of units, each with its duration, and the duration with no prior."""
        counts = np.unique(np.ceil(self.units * 2.0 ** np.arange(-3, 4)).astype(int))
        return [
            (n, self.duration_of(self.planner, n), self.duration_of(self.classical, n))
            for n in counts[counts > self.failures].tolist()
        ]
