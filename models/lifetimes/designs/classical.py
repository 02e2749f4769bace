"""Complete samples, and censoring by count, by time or at random."""

from typing import ClassVar, cast

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.inference.specification import Specification
from raylife.models.data.life_data import LifeData
from raylife.models.data.rows import Rows
from raylife.models.families.family import Family
from raylife.models.lifetimes.designs.design import drawn
from raylife.models.lifetimes.designs.scheme import CensoringScheme, stacked, stopped


class Sequence(CensoringScheme, name="sequence", printed="Complete"):
    """n complete lifetimes, in the order made.

    Parameters
    ----------
    n : int
        The number of units.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.designs.Sequence(n=20))
    sequence(n=20)
    """

    n: int
    reading: ClassVar = "every unit failed"
    counted_by: ClassVar = "n"
    is_ordered: ClassVar = True

    @property
    def holdouts(self) -> int | None:
        return 1

    def _observe(self, lifetimes: Floats, rng: np.random.Generator) -> Rows:
        return stacked((lifetimes, lifetimes, 1))

    def data(self, times: Floats) -> LifeData:
        return LifeData(self._counted(times, self.n))


class TypeII(CensoringScheme, name="type-ii", printed="Type II"):
    """n units, of which the first `below` and the last `above` failures go unseen.

    Parameters
    ----------
    n : int
        The number of units.
    below, above : int
        The numbers of failures unseen at the start and at the end.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.designs.TypeII(n=20, above=5))
    type-ii(n=20, above=5)
    """

    n: int
    below: int = 0
    above: int = 0
    reading: ClassVar = "the unseen units failed before the first time or outlived the last"

    def check(self) -> None:
        super().check()
        self.require(min(self.below, self.above) >= 0, "below >= 0 and above >= 0")
        self.require(self.below + self.above < self.n, "below + above < n")

    @property
    def holdouts(self) -> int | None:
        return self.above + 1

    def _observe(self, lifetimes: Floats, rng: np.random.Generator) -> Rows:
        seen = np.sort(lifetimes, axis=0)[self.below : self.n - self.above]
        return stacked((0, seen[0], self.below), (seen, seen, 1), (seen[-1], np.inf, self.above))

    def data(self, times: Floats) -> LifeData:
        seen = self._counted(times, self.n - self.below - self.above)
        return LifeData.type_ii(seen, below=self.below, above=self.above)


class TypeI(CensoringScheme, name="type-i", printed="Type I"):
    """n units, on a test that ends at time `stop`.

    Parameters
    ----------
    n : int
        The number of units.
    stop : float
        The time at which the test ends.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.designs.TypeI(n=20, stop=100))
    type-i(n=20, stop=100)
    """

    n: int
    stop: float
    reading: ClassVar = "the other units were running at the stop"

    def check(self) -> None:
        super().check()
        self.require_positive()

    def _observe(self, lifetimes: Floats, rng: np.random.Generator) -> Rows:
        return stopped(np.sort(lifetimes, axis=0), self.stop)

    def data(self, times: Floats) -> LifeData:
        return LifeData.type_i(times, n=self.n, stop=self.stop)


class Random(CensoringScheme, name="random", printed="Random censoring"):
    """n units, each watched until its own time, which is drawn from the model `censoring`.

    Parameters
    ----------
    n : int
        The number of units.
    censoring : model or spec
        A family with every parameter fixed.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.designs.Random(n=20, censoring="exponential(rate=1)"))
    random(n=20, censoring=exponential(rate=1))
    """

    n: int
    censoring: str
    symbols: ClassVar = {"censoring": "C"}

    def check(self) -> None:
        super().check()
        try:
            model = Specification.parse(self.censoring)
        except InputError as error:
            raise InputError(f"in the design random, censoring: {error}") from None
        self.require(
            isinstance(model, Family) and not model.free,
            "a family with every parameter fixed, as in censoring=exponential(rate=0.5)",
        )
        object.__setattr__(self, "censoring", str(model))

    def _observe(self, lifetimes: Floats, rng: np.random.Generator) -> Rows:
        censoring = cast(Family, Specification.parse(self.censoring))
        ends = drawn(censoring, {}, self.n, lifetimes.shape[1], rng)
        times, failed = np.minimum(lifetimes, ends), lifetimes <= ends
        return stacked((times, times, failed), (times, np.inf, ~failed))
