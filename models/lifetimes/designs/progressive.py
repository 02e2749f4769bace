"""Tests from which working units are withdrawn at each failure."""

from collections.abc import Callable
from dataclasses import field
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from raylife.inference.core.arrays import Floats, Point, Reals
from raylife.inference.core.errors import InputError
from raylife.inference.core.specs import Arguments
from raylife.models.data.life_data import LifeData
from raylife.models.data.rows import Rows
from raylife.models.data.validation import refuse
from raylife.models.families.specification import LifetimeSpec
from raylife.models.lifetimes.designs.scheme import CensoringScheme, stacked


def _progressively(
    lifetimes: Floats, failures: int, rule: Callable[[int, Floats, Reals], Reals]
) -> Rows:
    """``rule`` says how many leave at a failure before the last, of so many that can be spared."""
    on_test, columns = lifetimes.copy(), np.arange(lifetimes.shape[1])
    groups: list[tuple[ArrayLike, ArrayLike, ArrayLike]] = []
    spare: Reals = len(lifetimes) - failures
    is_gone = np.zeros(lifetimes.shape, dtype=bool)  # apart from on_test, as a life may be endless
    for failure in range(failures):
        first = on_test.argmin(axis=0)
        time = on_test[first, columns]
        withdrawn = rule(failure, time, spare) if failure < failures - 1 else spare
        spare = spare - withdrawn
        groups += [(time, time, 1), (time, np.inf, withdrawn)]
        is_gone[first, columns] = True
        # The units are in random order already, so the first ones left are a random choice.
        is_gone |= (~is_gone).cumsum(axis=0) <= withdrawn
        on_test[is_gone] = np.inf
    return stacked(*groups)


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

    @property
    def holdouts(self) -> int | None:
        return int(self.removed[-1]) + 1

    def _withdrawn(self, failure: int, time: Floats, spare: Reals) -> Reals:
        return self.removed[failure]

    def _observe(self, lifetimes: Floats, rng: np.random.Generator) -> Rows:
        return _progressively(lifetimes, len(self.removed), self._withdrawn)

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

    def _withdrawn(self, failure: int, time: Floats, spare: Reals) -> Reals:
        return np.where(time <= self.stop, self.removed[failure], 0)

    def data(self, times: Floats) -> LifeData:
        return LifeData.adaptive_progressive(self._in_order(times), self.removed, stop=self.stop)


class ProgressiveHybrid(Progressive, name="progressive-hybrid", printed="Progressive hybrid"):
    """As progressive, but the test ends at time `stop` if the last failure has not come by then.

    Parameters
    ----------
    removed : list of int
        The withdrawals that are planned for each failure.
    stop : float
        The latest end, at which every unit that is left is withdrawn.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.designs.ProgressiveHybrid(removed=[2, 0, 3], stop=1))
    progressive-hybrid(removed=[2, 0, 3], stop=1)
    """

    stop: float
    reading: ClassVar = "units were withdrawn at the failures, and any that were left at the stop"
    may_stop_early: ClassVar = True

    def check(self) -> None:
        super().check()
        self.require_positive("stop")

    @property
    def holdouts(self) -> int | None:
        return None

    def _observe(self, lifetimes: Floats, rng: np.random.Generator) -> Rows:
        rows = super()._observe(lifetimes, rng)
        is_late, ages = rows.lower > self.stop, np.minimum(rows.lower, self.stop)
        return stacked(
            (ages, np.where(is_late, np.inf, rows.upper), rows.units * ~is_late),
            (self.stop, np.inf, (rows.units * is_late).sum(axis=0)),
        )

    def data(self, times: Floats) -> LifeData:
        self._counted(times, len(self.removed), or_fewer=True)
        problem = f"{{:g}} is after the stop at {self.stop:g}; correct one"
        refuse(times > self.stop, "lower", problem, times)
        seen = LifeData.progressive(np.sort(times), self.removed[: len(times)])
        return LifeData(
            np.r_[seen.lower, self.stop],
            np.r_[seen.upper, np.inf],
            count=np.r_[seen.count, self.units - seen.count.sum()],
        )


class BinomialRemovals(CensoringScheme, name="binomial-removals", printed="Binomial removals"):
    """Progressive, with each unit that can be spared withdrawn at a failure with probability p.

    The withdrawals say nothing of life, so the likelihood is that of a progressive test.

    Parameters
    ----------
    n : int
        The number of units.
    failures : int
        The failure that ends the test, at which every unit that is left is withdrawn.
    p : float
        The probability, from 0 to 1.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.designs.BinomialRemovals(n=20, failures=8, p=0.3))
    binomial-removals(n=20, failures=8, p=0.3)
    """

    n: int
    failures: int
    p: float
    symbols: ClassVar = {"failures": "m"}

    def check(self) -> None:
        super().check()
        self.require(1 <= self.failures <= self.n, "1 <= failures <= n")
        self.require(0 <= self.p <= 1, "0 <= p <= 1")

    @property
    def holdouts(self) -> int | None:
        return 1 if self.p and self.failures > 1 else self.n - self.failures + 1

    def _observe(self, lifetimes: Floats, rng: np.random.Generator) -> Rows:
        def withdrawn(failure: int, time: Floats, spare: Reals) -> Reals:
            return rng.binomial(np.asarray(spare, dtype=int), self.p, time.shape).astype(float)

        return _progressively(lifetimes, self.failures, withdrawn)

    def data(self, times: Floats) -> LifeData:
        raise InputError(
            f"under the design {self.name}, chance chose the withdrawals; give those that were "
            "made, as --design progressive(removed=[...]) or as a column, which needs no --design"
        )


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

    @property
    def holdouts(self) -> int | None:
        return self.size * (int(self.removed[-1]) + 1)

    def _watched(self, lifetimes: Floats) -> Floats:
        return lifetimes.reshape(self._starters, self.size, -1).min(axis=1)

    def _draw(
        self, spec: LifetimeSpec, truth: Point, replicates: int, rng: np.random.Generator
    ) -> Floats:
        """The first failure of each group, whose hazard is that of its units together."""
        hazard = rng.standard_exponential((replicates, self._starters)).T / self.size
        return np.exp(spec.law(truth).log_age(np.log(hazard)))

    def _observe(self, lifetimes: Floats, rng: np.random.Generator) -> Rows:
        groups = super()._observe(lifetimes, rng)
        times = groups.lower[groups.masks()["failed"].all(axis=1)]
        running = self.size * (np.array(self.removed)[:, None] + 1) - 1
        return stacked((times, times, 1), (times, np.inf, running))

    def data(self, times: Floats) -> LifeData:
        return LifeData.first_failure(self._in_order(times), self.removed, size=self.size)
