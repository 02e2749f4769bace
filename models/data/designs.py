"""Test designs: how complete lifetimes become censored data."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from typing import ClassVar, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from raylife.models.arrays import Floats, Point, Reals
from raylife.models.data.life_data import LifeData
from raylife.models.data.rows import Rows
from raylife.models.errors import InputError
from raylife.models.specs import Piece

__all__ = ["Hybrid", "Progressive", "Sequence", "TypeI", "TypeII"]

MAX_SAMPLE = 10_000_000


class Source(Protocol):
    """What a design needs of a model."""

    name: ClassVar[str]
    ordered: ClassVar[bool]

    def draw_samples(
        self, truth: Point, n: int, replicates: int, rng: np.random.Generator
    ) -> Floats: ...


class Design(Piece, ABC, kind="design"):
    """A plan for a life test."""

    @property
    def size(self) -> int:
        """The number of units on test."""
        return vars(self)["n"]

    @abstractmethod
    def _observe(self, lifetimes: Floats) -> Rows:
        """What is recorded of lifetimes of shape (unit, replicate)."""

    def check(self) -> None:
        self.require(1 <= self.size <= MAX_SAMPLE, f"from 1 to {MAX_SAMPLE:,} units")

    def smaller(self) -> Iterator[Self]:
        """Designs of the same kind with fewer units, the smallest first."""
        for share in (0.15, 0.5, 0.8):
            values = {
                key: value[: int(len(value) * share)]
                if isinstance(value, tuple)
                else round(value * share)
                for key, value in self.arguments().items()
                if not isinstance(value, float | str)
            }
            with suppress(InputError):
                if 2 <= (smaller := self.create(self.arguments() | values)).size < self.size:
                    yield smaller

    def simulate(
        self, model: Source, truth: Point, replicates: int, rng: np.random.Generator
    ) -> Rows:
        """Data sets from ``model`` at ``truth``, with columns of shape (row, replicate)."""
        if model.ordered and not isinstance(self, Sequence):
            raise InputError(f"{model.name} needs units in their order; use sequence(n=)")
        with np.errstate(divide="ignore"):
            return self._observe(model.draw_samples(truth, self.size, replicates, rng))


def replicate_data(rows: Rows, replicate: int) -> LifeData:
    """One of the simulated data sets."""
    lower, upper, units, entry, *_ = rows.take(np.s_[:, replicate])
    return LifeData(lower, upper, count=units, entry=entry)


def _rows(*groups: tuple[ArrayLike, ArrayLike, ArrayLike]) -> Rows:
    """Stack (lower, upper, units) groups, leaving out rows that no replicate uses."""
    blocks = [np.broadcast_arrays(*map(np.atleast_2d, group)) for group in groups]
    lower, upper, units = (np.vstack(column).astype(float) for column in zip(*blocks, strict=True))
    return Rows.of(lower, upper, units, np.zeros_like(lower)).take(units.any(axis=1))


def _stopped(lifetimes: Floats, stop: Reals) -> Rows:
    failed = lifetimes <= stop
    times = np.minimum(lifetimes, stop)
    return _rows((times, times, failed), (stop, np.inf, (~failed).sum(axis=0)))


class Sequence(Design, name="sequence"):
    """n complete lifetimes, in the order made."""

    n: int

    def _observe(self, lifetimes: Floats) -> Rows:
        return _rows((lifetimes, lifetimes, 1))


class TypeII(Design, name="type-ii"):
    """n units, of which the first `below` and the last `above` failures go unseen."""

    n: int
    below: int = 0
    above: int = 0

    def check(self) -> None:
        super().check()
        self.require(min(self.below, self.above) >= 0, "below >= 0 and above >= 0")
        self.require(self.below + self.above < self.n, "below + above < n")

    def _observe(self, lifetimes: Floats) -> Rows:
        seen = np.sort(lifetimes, axis=0)[self.below : self.n - self.above]
        return _rows((0, seen[0], self.below), (seen, seen, 1), (seen[-1], np.inf, self.above))


class TypeI(Design, name="type-i"):
    """n units, on a test that ends at time `stop`."""

    n: int
    stop: float

    def check(self) -> None:
        super().check()
        self.require_positive()

    def _observe(self, lifetimes: Floats) -> Rows:
        return _stopped(np.sort(lifetimes, axis=0), self.stop)


class Hybrid(Design, name="hybrid"):
    """n units, on a test that ends after `failures` failures or at `stop`, whichever is first."""

    n: int
    failures: int
    stop: float

    def check(self) -> None:
        super().check()
        self.require_positive()
        self.require(self.failures <= self.n, "failures <= n")

    def _observe(self, lifetimes: Floats) -> Rows:
        ordered = np.sort(lifetimes, axis=0)
        return _stopped(ordered, np.minimum(ordered[self.failures - 1], self.stop))


class Progressive(Design, name="progressive"):
    """At the i-th failure, `removed[i]` working units are withdrawn at random."""

    removed: tuple[float, ...]

    @property
    def size(self) -> int:
        return len(self.removed) + int(sum(self.removed))

    def check(self) -> None:
        self.require(all(r >= 0 and r == int(r) for r in self.removed), "whole numbers, 0 or more")
        super().check()

    def _observe(self, lifetimes: Floats) -> Rows:
        on_test, columns = lifetimes.copy(), np.arange(lifetimes.shape[1])
        groups: list[tuple[ArrayLike, ArrayLike, ArrayLike]] = []
        for withdrawn in map(int, self.removed):
            first = on_test.argmin(axis=0)
            time = on_test[first, columns]
            groups += [(time, time, 1), (time, np.inf, withdrawn)]
            on_test[first, columns] = np.inf
            # The units are in random order already, so the first ones left are a random choice.
            on_test[np.isfinite(on_test).cumsum(axis=0) <= withdrawn] = np.inf
        return _rows(*groups)
