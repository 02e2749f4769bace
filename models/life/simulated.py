"""Predictions from simulated units, which share no formula with the reference's."""

from collections.abc import Iterator
from functools import cached_property, partial, reduce
from math import prod
from typing import Protocol

import numpy as np
from scipy.special import betaincinv, expit

from raylife.inference.core.arrays import Floats, Integers, Reals
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.question import Ask
from raylife.inference.core.results import Statistic, mismatch
from raylife.inference.core.summaries import Answer
from raylife.inference.core.targets import At, Target
from raylife.models.data.rows import Rows
from raylife.models.data.shortening import merged
from raylife.models.families.law import Law
from raylife.models.life.fleet import Count, Fleet, Shipments
from raylife.models.life.lots import lots_of
from raylife.models.life.new_unit import NewUnit

_STRATA = np.linspace(-30, 30, 1201)  # logits of the chance of a shorter test
_DRAWS = 32
_BLOCK = 50_000  # values at a time
_FEW = 100  # ages, which gain nothing from lots


class SimulatedTests:
    """At each of a few draws, one test of n new units from each stratum of luck.

    The strata leave no simulation error to hide behind, so a prediction made from the same draws
    must match to three digits. Each public method is an ``Identity``.
    """

    def __init__(self, unit: NewUnit, n: int, k: int, name: str) -> None:
        self._unit, self._n, self._k, self.name = unit, n, k, name
        # Where some units never fail, one stratum holds both finite and infinite ages, so the sum
        # is rougher.
        self._tolerance = 0.05 if unit.is_limited else 0.003
        self._claim = f"the formula for {name} does not match simulated units"

    @cached_property
    def _log_hazards(self) -> Floats:
        """The k-th of n uniform numbers is a beta variable."""
        k, rest = self._k, self._n - self._k + 1
        failed, alive = betaincinv(k, rest, expit(_STRATA)), betaincinv(rest, k, expit(-_STRATA))
        return np.log(np.where(failed < 0.5, -np.log1p(-failed), -np.log(alive)))

    def _log_ages(self, law: Law) -> Floats:
        return law.log_age(self._log_hazards)

    def _run(self, ask: Ask, draws: Points) -> tuple[Floats, Floats]:
        """The prediction, and the log ages of shape (draw, stratum)."""
        few = draws.thinned(_DRAWS)
        point = {name: x.reshape(-1, 1) for name, x in few.at.items()}
        log_ages = self._log_ages(self._unit.law(At(point)))
        return ask(few).value, np.fmax.accumulate(np.clip(log_ages, -1e4, 1e4), axis=1)

    def _beyond(self, log_ages: Floats, age: float, side: int) -> float:
        """The share of the tests that end after an age (side 1) or before it (side -1)."""
        return expit([-side * np.interp(np.log(age), x, _STRATA) for x in log_ages]).mean()

    def _compare(self, found: Floats | float, wanted: float) -> str | None:
        holds = ~(np.abs(found - wanted) > self._tolerance * np.abs(wanted) + 1e-11 * (wanted < 1))
        return mismatch(self._claim, found, wanted, holds)

    def quantile(self, share: float, ask: Ask, draws: Points) -> str | None:
        (age,), log_ages = self._run(ask, draws)
        found = self._beyond(log_ages, age, 1 if share > 0.5 else -1)
        return self._compare(min(share, 1 - share), found) if 0 < age < np.inf else None

    def exceedance(self, age: float, ask: Ask, draws: Points) -> str | None:
        found, log_ages = self._run(ask, draws)
        return self._compare(found, self._beyond(log_ages, age, 1))

    def density(self, age: float, ask: Ask, draws: Points) -> str | None:
        found, log_ages = self._run(ask, draws)
        slopes = np.gradient(log_ages, _STRATA, axis=1) / (expit(_STRATA) * expit(-_STRATA))
        each = [
            np.interp(np.log(age), *pair, left=-np.inf)
            for pair in zip(log_ages, -np.log(slopes), strict=True)
        ]
        wanted = np.exp(each).mean()
        return self._compare(found * age, wanted) if 1e-6 < wanted < np.inf else None

    def moment(self, power: int, ask: Ask, draws: Points) -> str | None:
        found, log_ages = self._run(ask, draws)
        weights = expit(_STRATA) * expit(-_STRATA)
        terms, weights = np.exp(log_ages), weights / weights.sum()
        if power == 2:
            terms = (terms - terms.mean(axis=0) @ weights) ** 2
        terms = terms.mean(axis=0) * weights
        # If the last stratum still matters, the tail is too heavy for this sum to judge the
        # formula.
        return self._compare(found / terms.sum(), 1) if terms[-1] < 1e-7 * terms.sum() else None


class SimulatedWithdrawals(SimulatedTests):
    """The same for withdrawn units, which it finds in the first data set for itself."""

    def __init__(
        self, unit: NewUnit, rows: Rows, failure: int | None, age: float | None, k: int, name: str
    ) -> None:
        lower, upper, units, *_ = rows.take(np.s_[:, 0]).take(rows.units[:, 0] > 0)
        is_running = upper == np.inf
        if failure:
            ends, place = np.unique(upper, return_inverse=True)
            age = np.r_[ends, np.inf][np.bincount(place, units).cumsum().searchsorted(failure)]
        self._age = age or lower[is_running].max(initial=0)
        count = units[is_running & (np.abs(lower - self._age) <= 1e-9 * lower)].sum()
        super().__init__(unit, max(int(count), k), k, name)

    def _log_ages(self, law: Law) -> Floats:
        return np.log(law.draw(np.asarray(self._age), np.exp(self._log_hazards)))


def counts_draws(
    count: Target, name: Statistic, value: float, ask: Ask, draws: Points
) -> str | None:
    """That a probability, or an exceedance, is the share of simulated counts that show it."""
    x, found = count.value(draws.at), ask(draws).value
    wanted = (x > value if name is Statistic.EXCEEDANCE else x == value).mean()
    return mismatch(f"the {name} of a count is wrong", found, wanted, abs(found - wanted) < 1e-9)


class Simulation(Protocol):
    """At each point, one simulated count, and the mean and variance of such counts."""

    failures: Target
    expected: Target
    spread: Target


class SimulatedFleet:
    """The running units of the data, each run on from its own age."""

    def __init__(
        self,
        fleet: Fleet,
        after: float | None,
        within: float | None,
        last: float | None,
        seed: int,
        shipments: Shipments | None = None,
    ) -> None:
        """Failures count ``after`` so much more use, ``within`` so much, up to age ``last``."""
        self._spec, self._seed, rows = fleet.spec, seed, fleet.fleet
        self._shipments = shipments
        self._after, self._within, self._last_age = after, within, last or np.inf
        if is_single := rows.lower.shape[1] == 1:
            rows = rows.take(rows.masks()["right"][:, 0])
            rows = merged(rows) if len(rows.units) else rows
            rows = rows.take(np.lexsort((rows.lower[:, 0], rows.place[:, 0])))
        is_covered = rows.masks()["right"] & (self._use(rows.lower) > (after or 0))
        kept = (is_covered & (rows.units > 0)).any(axis=1)
        self.units = np.where(is_covered, rows.units, 0)[kept]
        self._ages, self._places = rows.lower[kept], rows.place[kept, 0]
        self._is_large = is_single and kept.sum() > _FEW
        uses = frozenset(self._spec.unknowns)
        self.failures = Target(lambda at: self._totals(at)[0], uses, discrete=True)
        self.expected = Target(lambda at: self._totals(at)[1], uses, bounded=True)
        self.spread = Target(lambda at: self._totals(at)[2], uses)

    def _use(self, age: Floats) -> Floats:
        return (self._last_age - age).clip(0, self._within)

    def _lots(self, at: At, shape: tuple[int, ...]) -> tuple[Integers, Floats, Floats]:
        """Rows, units and ages to simulate, with a last axis of replicates."""
        if not self._is_large or prod(shape) < 4 * _DRAWS:
            return np.arange(len(self.units)), self.units, self._ages[None]
        flat = {name: np.broadcast_to(x, shape).ravel() for name, x in at.items()}
        ends = [end(x) for x in flat.values() for end in (np.argmin, np.argmax)]
        some = np.unique(np.r_[ends, np.linspace(0, prod(shape) - 1, _DRAWS // 2).astype(int)])
        chance = partial(self._chance, At({name: x[some] for name, x in flat.items()}))
        rows, units, ages = lots_of(self._ages[:, 0], self.units[:, 0], self._places, chance)
        return rows, units[:, None], ages[..., None]

    def _totals(self, at: At) -> Floats:
        """One simulated count at each point, and the mean and variance of such counts."""
        return at.kept(self.spread, "totals", lambda: self._simulate(at))

    def _simulate(self, at: At) -> Floats:
        shape = np.broadcast_shapes(*map(np.shape, at.values()))
        totals, rng = np.zeros((3, *shape)), np.random.default_rng(self._seed)
        (rows, units, ages), step = self._lots(at, shape), max(1, _BLOCK // totals[0].size)
        for start in range(0, len(rows), step):
            lot = np.arange(start, min(start + step, len(rows))).reshape(-1, *[1] * len(shape))
            n = units[lot, at.replicate]
            each = [self._chance(at, age[lot, at.replicate], rows[lot]) for age in ages]
            p, squares = (
                np.broadcast_to(reduce(np.add, x) / len(ages), (len(lot), *shape))
                for x in (each, [x * x for x in each])
            )
            # Uniform numbers are cheaper than binomials.
            drawn = rng.random(p.shape) < p if np.all(n == 1) else rng.binomial(n.astype(int), p)
            for total, term in zip(totals[:, None], (drawn, n * p, n * (p - squares)), strict=True):
                total += term.sum(axis=0)
        for new, chance in self._shipped(at):
            p = np.broadcast_to(chance, shape)
            totals += np.array([rng.binomial(new, p), new * p, new * p * (1 - p)], dtype=float)
        return totals

    def _shipped(self, at: At) -> Iterator[tuple[int, Floats]]:
        """The units of each shipment, and the chance that one has a failure that counts."""
        if not (self._shipments and self._within):
            return
        units, length, spec = self._shipments
        law, ends = spec.law(at), (self._after or 0, self._within)
        for period, n in enumerate(units):
            ages = (min((round(x / length) - period) * length, self._last_age) for x in ends)
            before, after = (np.exp(law.logcdf(np.array(x))) if x > 0 else 0.0 for x in ages)
            yield int(n), np.clip(np.nan_to_num(after - before), 0, 1)

    def _chance(self, at: At, age: Floats, row: Integers) -> Floats:
        law = self._spec.laws(at, self._places[row])
        so_far = np.where(age > 0, law.logsf(age), 0)

        def failed_within(use: Reals) -> Floats:
            return np.fmin(-np.expm1((law.logsf(age + use) - so_far).clip(max=0)), 1)

        chance = failed_within(self._use(age))
        return (chance - failed_within(self._after)).clip(0) if self._after else chance


class SimulatedCount(Count):
    """One count for each draw. Its moments given the draw have less noise than the count has."""

    def __init__(self, draws: Posterior, fleet: Simulation) -> None:
        super().__init__(draws, fleet.failures)
        self._fleet = fleet

    def mean(self) -> Answer:
        return self._posterior.mean(self._fleet.expected)

    def variance(self) -> Answer:
        mean, expected, spread = self.mean().value, self._fleet.expected, self._fleet.spread

        def squares(at: At) -> Floats:
            return (expected.value(at) - mean[at.replicate]) ** 2 + spread.value(at)

        return self._posterior.mean(Target(squares, expected.uses))
