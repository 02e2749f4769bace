"""The designs of life tests."""

from abc import abstractmethod
from dataclasses import field
from functools import cached_property
from typing import ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from raylife.inference.core.arrays import Floats, Point, Reals
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import flip
from raylife.inference.core.specs import Arguments
from raylife.inference.specification import Specification
from raylife.inference.studies.design import Design
from raylife.models.data.life_data import LifeData
from raylife.models.data.rows import Rows
from raylife.models.data.samples import Samples
from raylife.models.data.validation import TIME_RANGE, refuse
from raylife.models.families.family import Family
from raylife.models.families.offers import HasSegments
from raylife.models.families.specification import LifetimeSpec

MAX_SAMPLE = 10_000_000


class CensoringScheme(Design):
    """A plan for a life test: how complete lifetimes become censored data."""

    symbols: ClassVar = {"removed": "R", "stop": "T", "failures": "r", "size": "k"}
    reading: ClassVar[str]  # what it makes of a column of times
    counted_by: ClassVar[str | None] = None  # the key, if any, that is the number of times

    @cached_property  # unlike a property, it gives way to a key of the same name
    def size(self) -> int:
        """The number of units, unless the spec has a ``size`` of its own."""
        return vars(self)["n"]

    @property
    def units(self) -> int:
        """The number of units on test."""
        return self.size

    @abstractmethod
    def _observe(self, lifetimes: Floats) -> Rows:
        """What is recorded of lifetimes of shape (unit, replicate)."""

    def data(self, times: Floats) -> LifeData:
        """The data of a test on which these were the failure times."""
        raise InputError(
            f"under the design {self.name}, only the file can say which units failed; give it a "
            "column of status, and drop --design"
        )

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

    def simulate(
        self, spec: Specification, truth: Point, replicates: int, rng: np.random.Generator
    ) -> Samples:
        if not isinstance(spec, LifetimeSpec):
            raise InputError(f"the design {self.name} is a life test, and {spec.name} has no life")
        if isinstance(spec, HasSegments) and not isinstance(self, Sequence):
            raise InputError(f"{spec.name} needs units in their order; use sequence(n=)")
        with np.errstate(divide="ignore"):
            return Samples(self._observe(self._draw(spec, truth, replicates, rng)))

    def _draw(
        self, spec: LifetimeSpec, truth: Point, replicates: int, rng: np.random.Generator
    ) -> Floats:
        return _lifetimes(spec, truth, self.units, replicates, rng)


def _lifetimes(
    spec: LifetimeSpec, truth: Point, n: int, replicates: int, rng: np.random.Generator
) -> Floats:
    """Of shape (n, replicates)."""
    log_h = np.log(rng.standard_exponential((replicates, n))).T
    return np.exp(spec.laws(truth, np.arange(n)[:, None]).log_age(log_h))


def stacked(*groups: tuple[ArrayLike, ArrayLike, ArrayLike]) -> Rows:
    """Stack (lower, upper, units) groups, leaving out rows that no replicate uses."""
    blocks = [np.broadcast_arrays(*map(np.atleast_2d, group)) for group in groups]
    lower, upper, units = (np.vstack(column).astype(float) for column in zip(*blocks, strict=True))
    return Rows.of(lower, upper, units, np.zeros_like(lower)).take(units.any(axis=1))


def _stopped(lifetimes: Floats, stop: Reals) -> Rows:
    failed = lifetimes <= stop
    times = np.minimum(lifetimes, stop)
    return stacked((times, times, failed), (stop, np.inf, (~failed).sum(axis=0)))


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

    def _observe(self, lifetimes: Floats) -> Rows:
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

    def _observe(self, lifetimes: Floats) -> Rows:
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

    def _observe(self, lifetimes: Floats) -> Rows:
        return _stopped(np.sort(lifetimes, axis=0), self.stop)

    def data(self, times: Floats) -> LifeData:
        return LifeData.type_i(times, n=self.n, stop=self.stop)


class Hybrid(CensoringScheme, name="hybrid", printed="Hybrid"):
    """n units, on a test that ends after `failures` failures or at `stop`, whichever is first.

    Parameters
    ----------
    n : int
        The number of units.
    failures : int
        The failure that ends the test, if it comes before ``stop``.
    stop : float
        The latest end.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.designs.Hybrid(n=20, failures=8, stop=100))
    hybrid(n=20, failures=8, stop=100)
    """

    n: int
    failures: int
    stop: float
    reading: ClassVar = "the other units were running when the test ended"

    def check(self) -> None:
        super().check()
        self.require_positive()
        self.require(self.failures <= self.n, "failures <= n")

    def _observe(self, lifetimes: Floats) -> Rows:
        ordered = np.sort(lifetimes, axis=0)
        return _stopped(ordered, np.minimum(ordered[self.failures - 1], self.stop))

    def data(self, times: Floats) -> LifeData:
        is_cut_short = len(self._counted(times, self.failures, or_fewer=True)) < self.failures
        end = self.stop if is_cut_short else min(times.max(), self.stop)
        return LifeData.type_i(times, n=self.n, stop=end)


class Progressive(CensoringScheme, name="progressive", printed="Progressive type II"):
    """At the i-th failure, `removed[i]` working units are withdrawn at random.

    Parameters
    ----------
    removed : list of int
        The number of working units withdrawn at each failure.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.designs.Progressive(removed=[2, 0, 3]))
    progressive(removed=[2, 0, 3])
    """

    removed: tuple[float, ...]
    reading: ClassVar = "working units were withdrawn at the failures, taken in rising order"

    @cached_property
    def size(self) -> int:
        return self._starters

    @property
    def _starters(self) -> int:
        return len(self.removed) + int(sum(self.removed))

    def check(self) -> None:
        self.require(all(r >= 0 and r == int(r) for r in self.removed), "whole numbers, 0 or more")
        super().check()

    def printed_values(self) -> Arguments:
        return {"n": self._starters, "m": len(self.removed)} | super().printed_values()

    def _withdrawn(self, failure: int, time: Floats) -> Reals:
        """How many leave at a failure before the last."""
        return self.removed[failure]

    def _observe(self, lifetimes: Floats) -> Rows:
        on_test, columns = lifetimes.copy(), np.arange(lifetimes.shape[1])
        groups: list[tuple[ArrayLike, ArrayLike, ArrayLike]] = []
        spare: Reals = sum(self.removed)
        for failure in range(len(self.removed)):
            first = on_test.argmin(axis=0)
            time = on_test[first, columns]
            withdrawn = self._withdrawn(failure, time) if failure < len(self.removed) - 1 else spare
            spare = spare - withdrawn
            groups += [(time, time, 1), (time, np.inf, withdrawn)]
            on_test[first, columns] = np.inf
            # The units are in random order already, so the first ones left are a random choice.
            on_test[np.isfinite(on_test).cumsum(axis=0) <= withdrawn] = np.inf
        return stacked(*groups)

    def data(self, times: Floats) -> LifeData:
        return LifeData.progressive(self._in_order(times), self.removed)

    def _in_order(self, times: Floats) -> Floats:
        return np.sort(self._counted(times, len(self.removed)))


class AdaptiveProgressive(
    Progressive, name="adaptive-progressive", printed="Adaptive progressive type II"
):
    """As progressive, but after time `stop` no unit is withdrawn until the last failure.

    Parameters
    ----------
    removed : list of int
        The withdrawals that are planned for each failure.
    stop : float
        The time after which they are put off.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.designs.AdaptiveProgressive(removed=[2, 0, 3], stop=1))
    adaptive-progressive(removed=[2, 0, 3], stop=1)
    """

    stop: float
    reading: ClassVar = "withdrawals planned for after the stop were made at the last failure"

    def check(self) -> None:
        super().check()
        self.require_positive("stop")

    def _withdrawn(self, failure: int, time: Floats) -> Reals:
        return np.where(time <= self.stop, self.removed[failure], 0)

    def data(self, times: Floats) -> LifeData:
        return LifeData.adaptive_progressive(self._in_order(times), self.removed, stop=self.stop)


class FirstFailure(Progressive, name="first-failure", printed="Progressive first-failure"):
    """Groups of `size` units. At the i-th failure, its group and `removed[i]` others leave.

    Parameters
    ----------
    removed : list of int
        The number of other groups withdrawn at each failure.
    size : int
        The number of units in a group.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.designs.FirstFailure(removed=[2, 0, 3], size=4))
    first-failure(removed=[2, 0, 3], size=4)
    """

    size: int = field()
    reading: ClassVar = "each time is the first failure in a group, and withdrawals are of groups"

    @property
    def units(self) -> int:
        return self._starters * self.size

    def check(self) -> None:
        self.require_positive("size")
        super().check()

    def _draw(
        self, spec: LifetimeSpec, truth: Point, replicates: int, rng: np.random.Generator
    ) -> Floats:
        """The first failure of each group, whose hazard is that of its units together."""
        hazard = rng.standard_exponential((replicates, self._starters)).T / self.size
        return np.exp(spec.law(truth).log_age(np.log(hazard)))

    def _observe(self, lifetimes: Floats) -> Rows:
        groups = super()._observe(lifetimes)
        times = groups.lower[groups.masks()["failed"].all(axis=1)]
        running = self.size * (np.array(self.removed)[:, None] + 1) - 1
        return stacked((times, times, 1), (times, np.inf, running))

    def data(self, times: Floats) -> LifeData:
        return LifeData.first_failure(self._in_order(times), self.removed, size=self.size)


class Records(CensoringScheme, name="records", printed="Upper records"):
    """The first n upper records of an endless sequence of lifetimes.

    Parameters
    ----------
    n : int
        The number of records.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.designs.Records(n=5))
    records(n=5)
    """

    n: int
    reading: ClassVar = "each record is known to exceed the one before, so it enters late there"
    counted_by: ClassVar = "n"

    def _log_hazard(self, log_sums: Floats) -> Floats:
        """The cumulative hazards at upper records are sums of unit exponentials."""
        return log_sums

    def _draw(
        self, spec: LifetimeSpec, truth: Point, replicates: int, rng: np.random.Generator
    ) -> Floats:
        sums = rng.standard_exponential((replicates, self.n)).T.cumsum(axis=0)
        values = np.exp(spec.law(truth).log_age(self._log_hazard(np.log(sums))))
        least, most = TIME_RANGE
        problem = (
            f"a simulated record of {spec.name} under {self} lies outside {least:g} to {most:g}; "
            "take fewer records, or a model whose units all fail"
        )
        refuse(~((values >= least) & (values <= most)).all(axis=1), "lower", problem)
        return values

    def _observe(self, lifetimes: Floats) -> Rows:
        entry = np.vstack([0 * lifetimes[0], lifetimes[:-1]])
        return stacked((lifetimes, lifetimes, 1))._replace(entry=entry)

    def data(self, times: Floats) -> LifeData:
        return LifeData.records(self._counted(times, self.n))


class LowerRecords(Records, name="lower-records", printed="Lower records"):
    """The first n lower records of an endless sequence of lifetimes.

    Parameters
    ----------
    n : int
        The number of records.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.designs.LowerRecords(n=5))
    lower-records(n=5)
    """

    reading: ClassVar = "each record is known to be below the one before, which is its cutoff"

    def _log_hazard(self, log_sums: Floats) -> Floats:
        """Here the sums are the values of -log F."""
        return flip(log_sums)

    def _observe(self, lifetimes: Floats) -> Rows:
        cutoff = np.vstack([lifetimes[0] + np.inf, lifetimes[:-1]])
        return stacked((lifetimes, lifetimes, 1))._replace(cutoff=cutoff)

    def data(self, times: Floats) -> LifeData:
        return LifeData.records(self._counted(times, self.n), lower=True)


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

    def _draw(
        self, spec: LifetimeSpec, truth: Point, replicates: int, rng: np.random.Generator
    ) -> Floats:
        """The lifetimes, and then the times of censoring."""
        lives = super()._draw(spec, truth, replicates, rng)
        ends = _lifetimes(
            cast(Family, Specification.parse(self.censoring)), {}, self.n, replicates, rng
        )
        return np.stack([lives, ends])

    def _observe(self, lifetimes: Floats) -> Rows:
        times, failed = lifetimes.min(axis=0), lifetimes[0] <= lifetimes[1]
        return stacked((times, times, failed), (times, np.inf, ~failed))


__all__ = sorted(x.__name__ for x in Design.registry.values() if x.__module__ == __name__)
