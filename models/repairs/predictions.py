"""What `failures` and `forecast` count, where a system that fails is repaired and runs on."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar, cast

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.inference.core.results import AgeWords, plain_age
from raylife.inference.core.targets import At, Target
from raylife.inference.model import Model
from raylife.inference.reference.routes import Reference
from raylife.models.life.counts import CountAtPoints
from raylife.models.life.fleet import Count
from raylife.models.life.predictions import Failures, Forecast
from raylife.models.life.simulated import Simulation
from raylife.models.repairs.counts import (
    PoissonCount,
    due,
    poisson_at_most,
    repairs_by,
)
from raylife.models.repairs.model import RepairProcess
from raylife.models.repairs.simulation import SimulatedRepairs
from raylife.models.repairs.specification import MINIMAL

_FUTURES = 2000  # at the true values, to judge an interval


class FleetRepairs(Failures):
    """The repairs of all the systems, each run on from the end of its record.

    ``ends`` are those of a forecast's periods, all of which one simulation serves.
    """

    ends: tuple[float, ...] = ()

    def title(self, age: AgeWords = plain_age) -> str:
        return super().title(age).replace("Failures", "Repairs", 1).replace("unit", "system")

    @property
    def _uses(self) -> Floats:
        return np.unique([0, self.after or 0, self.within or np.inf, *self.ends])

    def check_model(self, model: Model) -> None:
        horizon = self.horizon
        if cast(RepairProcess, model).log.systems.age.min() + horizon.after >= horizon.limit:
            raise InputError(
                f"no system would be younger than {horizon.limit:g}, so there is no repair to "
                "count; give a greater age, or predict failures(within=)"
            )

    def simulated(self, model: Model, seed: int) -> Simulation:
        process, span = cast(RepairProcess, model), (self.after or 0, self.within or np.inf)
        return SimulatedRepairs(
            process.spec, process.log, self._uses, span, self.by or self.limit, seed
        )

    def _future(self, model: RepairProcess) -> Target:
        uses, horizon = self._uses, self.horizon

        def function(at: At) -> Floats:
            totals = at.kept(
                FleetRepairs,
                f"{uses.tolist()} up to {horizon.limit}",
                lambda: repairs_by(model.spec, model.log.systems, at, uses, horizon.limit),
            )
            before, after = totals[uses.searchsorted([horizon.after, horizon.within])]
            return np.fmin(after - before, np.inf)

        return Target(function, frozenset(model.spec.unknowns))

    def integrated(self, reference: Reference) -> Count:
        model = cast(RepairProcess, reference.model)
        if model.spec.repair == MINIMAL:
            return PoissonCount(reference, due(model.spec, model.log.systems, self.horizon))
        return CountAtPoints(reference.weighted_points(), self._future(model))

    def coverage(self, model: Model, truth: At, lower: Floats, upper: Floats) -> Floats:
        process = cast(RepairProcess, model)
        if process.spec.repair == MINIMAL:
            mean = due(process.spec, process.log.systems, self.horizon).value(truth)
            return poisson_at_most(upper, mean) - poisson_at_most(lower - 1, mean)
        many = At({name: np.tile(x, (_FUTURES, 1)) for name, x in truth.items()})
        counts = self._future(process).value(many)
        inside = ((lower <= counts) & (counts <= upper)).mean(axis=0)
        return np.where(np.isnan(lower + upper), np.nan, inside)


class RepairForecast(Forecast):
    counted: ClassVar = FleetRepairs

    @property
    def explanation(self) -> str:
        return "the mean repairs of all the systems, each run on from the end of its record"

    def counts(self) -> Iterator[tuple[Failures, Failures]]:
        pairs = cast(list[tuple[FleetRepairs, FleetRepairs]], [*super().counts()])
        ends = tuple(own.horizon.within for own, _ in pairs)
        for own, total in pairs:
            yield replace(own, ends=ends), replace(total, ends=ends)

    def check_model(self, model: Model) -> None:
        next(self.counts())[0].check_model(model)


# Their results are labelled as they were asked for.
FleetRepairs.name, RepairForecast.name = Failures.name, Forecast.name
