"""Tests that end by a count of failures or by the clock, as each turns out."""

from dataclasses import field
from typing import ClassVar

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.inference.core.specs import Arguments
from raylife.models.data.life_data import LifeData
from raylife.models.data.rows import Rows
from raylife.models.lifetimes.designs.scheme import CensoringScheme, stopped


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

    def _observe(self, lifetimes: Floats, rng: np.random.Generator) -> Rows:
        ordered = np.sort(lifetimes, axis=0)
        return stopped(ordered, np.minimum(ordered[self.failures - 1], self.stop))

    def data(self, times: Floats) -> LifeData:
        is_cut_short = len(self._counted(times, self.failures, or_fewer=True)) < self.failures
        end = self.stop if is_cut_short else min(times.max(), self.stop)
        return LifeData.type_i(times, n=self.n, stop=end)


class GuardedHybrid(CensoringScheme):
    """A hybrid test that waits for ``least`` failures, or until ``earliest``, or for both."""

    n: int
    failures: int
    stop: float
    least: int | None = None
    earliest: float | None = None
    reading: ClassVar = Hybrid.reading

    def check(self) -> None:
        super().check()
        self.require_positive()
        self.require((self.least or 0) < self.failures <= self.n, "least < failures <= n")
        self.require((self.earliest or 0) < self.stop, "earliest < stop")

    def printed_values(self) -> Arguments:
        times = {"earliest": "T1", "stop": "T2"} if self.earliest else {"stop": "T"}
        symbols, values = {"n": "n", "least": "k", "failures": "r"} | times, self.arguments()
        return {symbol: values[key] for key, symbol in symbols.items() if key in values}

    @property
    def holdouts(self) -> int | None:
        return self.n - self.least + 1 if self.least else None

    def _end(self, ordered: Floats) -> Floats:
        end = np.clip(ordered[self.failures - 1], self.earliest or 0, self.stop)
        return np.maximum(end, ordered[self.least - 1]) if self.least else end

    def _observe(self, lifetimes: Floats, rng: np.random.Generator) -> Rows:
        ordered = np.sort(lifetimes, axis=0)
        return stopped(ordered, self._end(ordered))

    def data(self, times: Floats) -> LifeData:
        if len(self._counted(times, self.n, or_fewer=True)) < (self.least or 0):
            raise InputError(
                f"the design {self} gives at least {self.least:,} failure times, but there are "
                f"{len(times):,}; correct the design or the times"
            )
        # A failure that was not seen came after the end, and so acts as one that never comes.
        end = self._end(np.r_[np.sort(times), np.full(self.failures, np.inf)])
        return LifeData.type_i(times, n=self.n, stop=float(end))


class GeneralizedHybrid(GuardedHybrid, name="generalized-hybrid", printed="Generalized hybrid"):
    """As hybrid, but it waits for `least` failures (type I) or until `earliest` (type II).

    Parameters
    ----------
    n : int
        The number of units.
    failures : int
        The failure that ends the test, if it comes before ``stop``.
    stop : float
        The time that ends it otherwise.
    least : int, optional
        The test goes on past ``stop`` until so many have failed.
    earliest : float, optional
        The test goes on past ``failures`` until this time. Give this or ``least``.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.designs.GeneralizedHybrid(n=20, failures=12, stop=100, least=5))
    generalized-hybrid(n=20, failures=12, stop=100, least=5)
    """

    def check(self) -> None:
        self.require(
            (self.least is None) != (self.earliest is None),
            "either least= (type I) or earliest= (type II); for both, use unified-hybrid",
        )
        super().check()


class UnifiedHybrid(GuardedHybrid, name="unified-hybrid", printed="Unified hybrid"):
    """As hybrid, but it waits both for `least` failures and until `earliest`.

    Parameters
    ----------
    n : int
        The number of units.
    failures : int
        The failure that ends the test, if it comes between ``earliest`` and ``stop``.
    stop : float
        The latest end, once ``least`` have failed.
    least : int
        The fewest failures.
    earliest : float
        The earliest end.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.designs.UnifiedHybrid(n=20, failures=12, stop=100, least=5, earliest=60))
    unified-hybrid(n=20, failures=12, stop=100, least=5, earliest=60)
    """

    least: int = field()
    earliest: float = field()
