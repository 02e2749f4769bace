"""Every design. Random censoring is written here, above the models, because it holds one."""

from typing import ClassVar

import numpy as np

from raylife.models.arrays import Floats, Point
from raylife.models.data.designs import (
    AdaptiveProgressive,
    Design,
    FirstFailure,
    Hybrid,
    LowerRecords,
    Progressive,
    Records,
    Sequence,
    Source,
    TypeI,
    TypeII,
    stacked,
)
from raylife.models.data.rows import Rows
from raylife.models.errors import InputError
from raylife.models.families.family import Family
from raylife.models.structure import Structure

__all__ = [
    "AdaptiveProgressive",
    "FirstFailure",
    "Hybrid",
    "LowerRecords",
    "Progressive",
    "Random",
    "Records",
    "Sequence",
    "TypeI",
    "TypeII",
]


class Random(Design, name="random", printed="Random censoring"):
    """n units, each watched until its own time, which is drawn from the model `censoring`."""

    n: int
    censoring: str
    symbols: ClassVar = {"censoring": "C"}

    def check(self) -> None:
        super().check()
        try:
            model = Structure.parse(self.censoring)
        except InputError as error:
            raise InputError(f"in the design random, censoring: {error}") from None
        self.require(
            isinstance(model, Family) and not model.free,
            "a family with every parameter fixed, as in censoring=exponential(rate=0.5)",
        )
        object.__setattr__(self, "censoring", str(model))

    def _draw(
        self, model: Source, truth: Point, replicates: int, rng: np.random.Generator
    ) -> Floats:
        """The lifetimes, and then the times of censoring."""
        lives = super()._draw(model, truth, replicates, rng)
        ends = Structure.parse(self.censoring).draw_samples({}, self.n, replicates, rng)
        return np.stack([lives, ends])

    def _observe(self, lifetimes: Floats) -> Rows:
        times, failed = lifetimes.min(axis=0), lifetimes[0] <= lifetimes[1]
        return stacked((times, times, failed), (times, np.inf, ~failed))
