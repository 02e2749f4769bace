"""What the built-in designs share: each censors all of a study's replicates at once."""

from abc import abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from raylife.inference.core.arrays import Floats, Point, Reals
from raylife.inference.core.errors import InputError
from raylife.inference.core.specs import Arguments
from raylife.models.data.life_data import LifeData
from raylife.models.data.rows import Rows
from raylife.models.data.samples import Samples
from raylife.models.families.offers import modes_of
from raylife.models.families.specification import LifetimeSpec
from raylife.models.lifetimes.designs.causes import with_causes
from raylife.models.lifetimes.designs.design import MAX_SAMPLE, Design, drawn


class CensoringScheme(Design):
    """A design that is written for arrays with a last axis of replicates."""

    symbols: ClassVar = {"removed": "R", "stop": "T", "failures": "r", "size": "k"}

    @cached_property  # unlike a property, it gives way to a key of the same name
    def size(self) -> int:
        """The number of units, unless the spec has a ``size`` of its own."""
        return vars(self)["n"]

    @property
    def units(self) -> int:
        """The number of units on test."""
        return self.size

    @abstractmethod
    def _observe(self, lifetimes: Floats, rng: np.random.Generator) -> Rows:
        """What is recorded of lifetimes of shape (unit, replicate)."""

    def check(self) -> None:
        self.require(1 <= self.units <= MAX_SAMPLE, f"from 1 to {MAX_SAMPLE:,} units")

    def printed_values(self) -> Arguments:
        return {self.symbols.get(key, key): x for key, x in self.arguments().items()}

    def _counted(self, times: Floats, most: int, or_fewer: bool = False) -> Floats:
        if len(times) > most or (len(times) < most and not or_fewer):
            raise InputError(
                f"the design {self} gives {'at most ' * or_fewer}{most:,} failure times, but "
                f"there are {len(times):,}; correct the design or the times"
            )
        return times

    def sample(self, lifetimes: Floats, rng: np.random.Generator) -> LifeData:
        if np.shape(lifetimes) != (self.units,):
            raise InputError(f"the design {self} tests {self.units:,} units; give a life for each")
        return Samples(self._observe(self._watched(np.array(lifetimes, float)[:, None]), rng))[0]

    def _watched(self, lifetimes: Floats) -> Floats:
        """What `_draw` gives, had the units these lifetimes."""
        return lifetimes

    def _simulated(
        self, spec: LifetimeSpec, truth: Point, replicates: int, rng: np.random.Generator
    ) -> Rows:
        rows = self._observe(self._draw(spec, truth, replicates, rng), rng)
        if not modes_of(spec):
            return rows
        return with_causes(rows, rows.lower == rows.upper, spec.law(truth), rng)

    def _draw(
        self, spec: LifetimeSpec, truth: Point, replicates: int, rng: np.random.Generator
    ) -> Floats:
        return drawn(spec, truth, self.units, replicates, rng)


def stacked(*groups: tuple[ArrayLike, ArrayLike, ArrayLike]) -> Rows:
    """Stack (lower, upper, units) groups, leaving out rows that no replicate uses."""
    blocks = [np.broadcast_arrays(*map(np.atleast_2d, group)) for group in groups]
    lower, upper, units = (np.vstack(column).astype(float) for column in zip(*blocks, strict=True))
    return Rows.of(lower, upper, units, np.zeros_like(lower)).take(units.any(axis=1))


def stopped(lifetimes: Floats, stop: Reals) -> Rows:
    """The rows of tests that end at ``stop``."""
    failed = lifetimes <= stop
    times = np.minimum(lifetimes, stop)
    return stacked((times, times, failed), (stop, np.inf, (~failed).sum(axis=0)))
