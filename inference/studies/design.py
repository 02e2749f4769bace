"""How a study makes its data."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import ClassVar, Protocol, Self, runtime_checkable

import numpy as np

from raylife.inference.core.arrays import Floats, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.specs import Piece
from raylife.inference.model import Data
from raylife.inference.specification import Specification

IN_GROUPS = " + "  # between the designs of an experiment's groups, in its label


@runtime_checkable
class HasMeasures(Protocol):
    """A design whose experiments have a cost that is worth averaging, such as their duration."""

    def measures(
        self, spec: Specification, truth: Point, samples: Sequence[object]
    ) -> dict[str, Floats]:
        """By name, a value for each data set that it simulated, or NaN if no mean exists."""


class Design(Piece, ABC, kind="design"):
    """A plan for an experiment, from which data can be simulated."""

    is_batched: ClassVar[bool] = True  # whether one model can take several data sets of a `Batch`

    @property
    @abstractmethod
    def units(self) -> int:
        """The size of one data set."""

    @abstractmethod
    def simulate(
        self, spec: Specification, truth: Point, replicates: int, rng: np.random.Generator
    ) -> Sequence[Data]:
        """A data set for each replicate. ``truth`` has each one's value of every free parameter.

        If the result is also a `Batch`, both routes take many of the data sets at once.
        """

    def smaller(self) -> Iterator[Self]:
        """Designs of the same kind with fewer units, the smallest first."""
        for share in (0.15, 0.5, 0.8):
            values = {
                key: value[: int(len(value) * share)]
                if isinstance(value, tuple)
                else round(value * share)
                for key, value in self.arguments().items()
                if not isinstance(value, float | str) and key != "size"  # a formula may hold it
            }
            with suppress(InputError):
                if 2 <= (smaller := self.create(self.arguments() | values)).units < self.units:
                    yield smaller
