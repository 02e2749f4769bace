"""How a study makes measurements of wear."""

from typing import ClassVar

import numpy as np

from raylife.inference.core.arrays import Point
from raylife.inference.core.errors import InputError
from raylife.inference.specification import Specification
from raylife.inference.studies.design import Design
from raylife.models.degradation.measurements import Measurements
from raylife.models.degradation.specification import Path, Wear


class Measured(Design, name="measured"):
    """Each of `n` units starts at 0, and is measured at each of the `times`."""

    n: int
    times: tuple[float, ...]

    is_batched: ClassVar = False

    def check(self) -> None:
        self.require_positive()
        self.require(np.all(np.diff(self.times) > 0), "times that rise")
        self.require(self.n * len(self.times) <= 1_000_000, "at most a million readings")

    @property
    def units(self) -> int:
        return self.n

    def simulate(
        self, spec: Specification, truth: Point, replicates: int, rng: np.random.Generator
    ) -> list[Measurements]:
        if not (isinstance(spec, Wear) and spec.distance > 0 and spec.transform == "none"):
            raise InputError(
                f"the design {self} needs a model of wear with no transform, and the change that "
                "ends a life, as in path(distance=10)"
            )
        values = {
            n: np.broadcast_to(x, replicates)[:, None, None]
            for n, x in {**truth, **spec.fixed}.items()
        }
        clock = np.array(self.times) ** values["power"]
        errors = values["noise"] * rng.normal(size=(replicates, self.n, len(self.times)))
        if isinstance(spec, Path):
            rates = rng.lognormal(values["mu"], values["sigma"], (replicates, self.n, 1))
            readings = rates * clock + errors
        else:
            readings = values["drift"] * clock + (
                errors * np.sqrt(np.diff(clock, prepend=0))
            ).cumsum(axis=2)
        units, ages = (
            np.arange(1, self.n + 1).astype(str).repeat(len(self.times)),
            np.tile(self.times, self.n),
        )
        return [Measurements(units, ages, x.ravel(), spec.distance) for x in readings]
