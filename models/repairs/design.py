"""How a study makes logs of repairs."""

from typing import ClassVar

import numpy as np

from raylife.inference.core.arrays import Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.specification import Specification
from raylife.inference.studies.design import Design
from raylife.models.repairs.log import RepairLog
from raylife.models.repairs.simulation import MOST_REPAIRS, run_on
from raylife.models.repairs.specification import Repairs


class Watched(Design, name="watched"):
    """So many `systems` are repaired `until` an age, or until each has had so many `repairs`.

    With both, a record ends at whichever comes first.
    """

    systems: int
    until: float | None = None
    repairs: int | None = None

    is_batched: ClassVar = False

    def check(self) -> None:
        self.require_positive()
        self.require(self.until or self.repairs, "until= or repairs=")
        self.require(self.systems <= 100_000, "at most 100,000 systems")
        self.require((self.repairs or 0) < MOST_REPAIRS, f"fewer than {MOST_REPAIRS:,} repairs")

    @property
    def units(self) -> int:
        return self.systems

    def simulate(
        self, spec: Specification, truth: Point, replicates: int, rng: np.random.Generator
    ) -> list[RepairLog]:
        if not isinstance(spec, Repairs):
            raise InputError(f"the design {self} makes logs of repairs; use repairs({spec})")
        truths = {name: np.broadcast_to(x, replicates) for name, x in truth.items()}
        each = ({name: x[i] for name, x in truths.items()} for i in range(replicates))
        try:
            return [self._log(spec, point, rng) for point in each]
        except NoAnswer:
            raise InputError(
                f"under {self}, a system needs over {MOST_REPAIRS:,} repairs; lower until"
            ) from None

    def _log(self, spec: Repairs, truth: Point, rng: np.random.Generator) -> RepairLog:
        new, rows = np.zeros(self.systems), []
        last, is_open = new.copy(), np.ones(self.systems, dtype=bool)
        end = self.until or np.finfo(float).max
        for count, (i, ages) in enumerate(
            run_on(spec.law(truth), spec.kept(truth), 0, new, end, rng), 1
        ):
            ages = np.maximum(ages, np.nextafter(last[i], np.inf))
            rows.append((i, last[i], ages, np.ones(len(i))))
            last[i] = ages
            if count == self.repairs:
                is_open[i] = False
                break
        if len(i := np.flatnonzero(is_open)) and not self.until:
            raise InputError(f"under {spec}, some systems stop failing; give {self.name} until=")
        rows.append((i, last[i], np.full(len(i), end), np.zeros(len(i))))
        table = np.hstack(rows)
        system, starts, ends, repairs = table[:, np.argsort(table[0], kind="stable")]
        return RepairLog((system + 1).astype(int).astype(str), starts, ends, repairs)
