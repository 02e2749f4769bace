"""A fleet whose failed units are replaced, simulated one lifetime after another.

A large fleet is simulated at only some of the draws. In a very large one, only a random share of
the first failures have their replacements followed, and those stand for the rest. That adds noise
of a known size, and quantiles are given only if it is slight.
"""

from dataclasses import replace
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Point
from raylife.inference.core.points import Points
from raylife.inference.core.summaries import Answer, Unsettled
from raylife.inference.core.targets import At, Target
from raylife.inference.mcmc.settings import MAX_PARETO_K
from raylife.models.data.shortening import merged
from raylife.models.families.law import Law
from raylife.models.life.fleet import Count, Fleet, Shipments
from raylife.models.life.lots import lots_of

_TOO_MANY = "too many failures to simulate; ask about a shorter time"
_USUAL_WORK, _MOST_WORK = 2e7, 2e8  # lifetimes and chances, at all the draws together
_SEARCH = 60  # lifetimes by formula, that cost as much as one found by search
_FEWEST_DRAWS, _MOST_DRAWS, _PILOT = 2000, 40_000, 32
_BLOCK = 200_000  # values at a time
_FEW = 100  # ages, which gain nothing from lots
_SLIGHT = 0.02  # of the variance, in added noise; it moves a quantile by less than its error
_DISTINCT = 30.0  # a count past which the tail of its draws can be judged


class _Lots(NamedTuple):
    """Units that are alike. Those that are still to be shipped have no true place."""

    units: Floats
    ages: Floats
    entry: Floats  # the use at which they start
    places: Integers


class _Future(NamedTuple):
    """Up to each use, at each draw."""

    first: Floats  # the failures of the units that were there to begin with
    due: Floats  # the mean of those
    later: Floats  # the failures of replacements
    noise: Floats  # its mean square is the variance that comes of following only a share


class ReplacedFleet:
    """One future at each draw, tallied at each of the ``uses``, which start at 0.

    A position is covered until the unit that first filled it would have reached the ``last`` age.
    """

    def __init__(
        self, fleet: Fleet, shipments: Shipments | None, uses: Floats, last: float, seed: int
    ) -> None:
        self.spec = shipments.spec if shipments else fleet.spec
        self.uses, self._last, self._seed = uses, last, seed
        rows = fleet.fleet.take(np.s_[:, :1])
        rows = rows.take((rows.masks()["right"] & (rows.lower < last) & (rows.units > 0))[:, 0])
        rows = (merged(rows) if len(rows.units) else rows).take(np.s_[:, 0])
        rows = rows.take(np.lexsort((rows.lower, rows.place)))
        self._running = _Lots(rows.units, rows.lower, 0 * rows.lower, rows.place)
        new = np.array(shipments.units if shipments else [], dtype=float)
        self._shipped = _Lots(new, 0 * new, uses[: len(new)], np.zeros(len(new), int))
        self._price = _SEARCH if self.spec.sources().family.searches() else 1

    def sample(self, draws: Points) -> Points:
        """As many of the draws as can be afforded, evenly spaced along each chain."""
        if isinstance(found := draws.at.kept(self, "sample", partial(self._thin, draws)), str):
            raise Unsettled(found)
        return found or draws

    def future(self, at: At) -> _Future:
        """At the points of a sample."""
        return at.kept(self, "future", lambda: self._simulate(_flat(at), 1.0, _MOST_WORK)[0])

    def _thin(self, draws: Points) -> Points | str:
        point, size = _flat(draws.at), prod(draws.shape)
        pilot = {n: x[np.linspace(0, size - 1, _PILOT).astype(int)] for n, x in point.items()}
        try:
            lots = self._lots(pilot)
            fixed = sum(len(x.units) for x in lots) * (len(self.uses) + 1)
            if fixed * min(size, _FEWEST_DRAWS) > _MOST_WORK:
                return "too many unlike units to simulate; merge their conditions, or the periods"
            share = min(1.0, 200 / (self._simulate(pilot, 0.0, np.inf)[0].due[-1].mean() + 1e-9))
            work = self._simulate(pilot, share, _MOST_WORK / 20)[1] / share / _PILOT
            wanted = np.clip(_USUAL_WORK / (fixed + work), _FEWEST_DRAWS, _MOST_DRAWS)
            some = _every(draws, max(1, int(size // wanted)))
            share = min(1.0, 3 * _USUAL_WORK / (work * prod(some.shape) + 1e-9))
            future = self._simulate(_flat(some.at), share, _MOST_WORK)[0]
        except Unsettled as reason:
            return str(reason)
        some.at.kept(self, "future", lambda: future)
        some.at.kept(self, "sample", lambda: None)
        return some

    def _law(self, point: Point, lots: _Lots, lot: Integers) -> Law:
        if lots is self._shipped:
            return self.spec.law(point)
        return self.spec.laws(point, lots.places[lot])

    def _hazards(self, point: Point, lots: _Lots, lot: Integers) -> tuple[Floats, Floats]:
        """The age of a lot's own units at each use, on the last axis, and the hazard up to it."""
        ages = np.minimum(lots.ages[lot] + (self.uses - lots.entry[lot]).clip(0), self._last)
        return ages, -np.where(ages > 0, self._law(point, lots, lot).logsf(ages), 0)

    def _lots(self, point: Point) -> list[_Lots]:
        """Of the running units, and of those to be shipped. Near ages are merged into pairs."""
        running = self._running
        if len(running.units) > _FEW:
            size = len(point["replicate"])
            some = np.linspace(0, size - 1, max(2, _PILOT // len(self.uses))).astype(int)
            few = {name: x[some, None] for name, x in point.items()}

            def chance(ages: Floats, rows: Integers) -> Floats:
                places = np.broadcast_to(running.places[rows], ages.shape).ravel()
                lots = _Lots(np.ones(ages.size), ages.ravel(), np.zeros(ages.size), places)
                hazards = self._hazards(few, lots, np.arange(ages.size)[:, None, None])[1]
                return _chances(hazards).reshape(*ages.shape[:-1], -1)

            rows, units, ages = lots_of(running.ages, running.units, running.places, chance)
            if len(ages) == 2:
                # An odd unit goes to the younger and to the older age by turns.
                younger = (units + np.cumsum(units % 2) % 2) // 2
                units, places = np.r_[younger, units - younger], np.tile(running.places[rows], 2)
                running = _Lots(units, ages.ravel(), 0 * units, places)
        return [x for x in (running, self._shipped) if len(x.units)]

    def _simulate(self, point: Point, share: float, allowed: float) -> tuple[_Future, float]:
        """The future when a ``share`` of the first failures is followed, and what that cost."""
        size, periods, work = len(point["replicate"]), len(self.uses) - 1, 0.0
        rng, tallies = np.random.default_rng(self._seed), np.zeros((4, size, periods))
        for lots in self._lots(point):
            lot, start, step = np.arange(len(lots.units))[:, None, None], 0, 8
            while start < size:
                part = np.s_[start : start + step]
                some = {name: x[part] for name, x in point.items()}
                ages, hazards = self._hazards({n: x[:, None] for n, x in some.items()}, lots, lot)
                hazards = hazards + np.zeros((len(some["replicate"]), 1))
                chances = _chances(hazards)
                whole = np.concatenate([chances, np.zeros_like(chances[..., :1])], axis=-1)
                failed = rng.multinomial(lots.units.astype(int)[:, None], whole)[..., :-1]
                tallies[0, part] += failed.sum(axis=0)
                tallies[1, part] += (lots.units[lot] * chances).sum(axis=0)
                followed = failed if share == 1 else rng.binomial(failed, share)
                if followed.sum() * self._price > min(allowed - work, 50 * _BLOCK):
                    raise Unsettled(_TOO_MANY)
                later, cost = self._follow(some, lots, ages, hazards, followed, rng, allowed - work)
                tallies[2:, part] += later / (share or 1)
                start, work = start + step, work + cost
                step = max(1, min(8 * step, _BLOCK * step // (hazards.size + int(followed.sum()))))
        tallies[3] *= np.sqrt(1 - share)
        totals = np.pad(tallies.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
        return _Future(*totals.swapaxes(1, 2)), work

    def _follow(
        self,
        point: Point,
        lots: _Lots,
        ages: Floats,
        hazards: Floats,
        followed: Integers,
        rng: np.random.Generator,
        allowed: float,
    ) -> tuple[Floats, float]:
        """The later failures at each draw and in each period; then the same with random signs."""
        cells = np.nonzero(followed)
        lot, draw, period = (x.repeat(followed[cells]) for x in cells)
        family, values = self._law({name: x[draw] for name, x in point.items()}, lots, lot)
        columns = {name: x + np.zeros(len(lot)) for name, x in values.items()}
        low, high = hazards[lot, draw, period], hazards[lot, draw, period + 1]
        spent = low - np.log1p(rng.random(len(lot)) * np.expm1(low - high))
        age = np.exp(Law(family, columns).log_age(np.log(spent)))
        age = np.fmin(np.fmax(age, ages[lot, 0, period]), ages[lot, 0, period + 1])
        born = lots.entry[lot] - lots.ages[lot]
        use, stop = born + age, np.minimum(born + self._last, self.uses[-1])
        signs, periods = rng.choice([-1.0, 1.0], len(lot)), followed.shape[2]
        tallies, work, ahead = np.zeros((2, followed[0].size)), len(lot) * self._price, 1
        while len(use):
            lives = Law(family, columns).log_age(np.log(rng.exponential(size=(ahead, len(use)))))
            times = use + np.exp(lives).cumsum(axis=0)
            if (work := work + times.size * self._price) > allowed or np.isnan(times).any():
                raise Unsettled(_TOO_MANY)
            is_due = times <= stop
            unit = np.nonzero(is_due)[1]
            cell = draw[unit] * periods + self.uses[1:].searchsorted(times[is_due])
            tallies += [np.bincount(cell, x, tallies.shape[1]) for x in (None, signs[unit])]
            on = np.flatnonzero(is_due[-1])
            use, stop, draw, signs = times[-1, on], stop[on], draw[on], signs[on]
            columns = {name: x[on] for name, x in columns.items()}
            ahead = max(1, min(ahead + 1 + ahead // 3, 5 * _BLOCK // max(1, len(on))))
        return tallies.reshape(2, *followed.shape[1:]), work


def _chances(hazards: Floats) -> Floats:
    """That a unit fails between each use and the next. One past the end of life fails at once."""
    alive = np.fmax(np.exp(hazards[..., :1] - hazards), 0)
    alive[..., 0] = 1
    return -np.diff(np.minimum.accumulate(alive, axis=-1))


def _flat(at: At) -> dict[str, Floats]:
    shape = np.broadcast_shapes(*map(np.shape, at.values()))
    return {name: np.broadcast_to(x, shape).ravel() for name, x in at.items()}


def _every(draws: Points, step: int) -> Points:
    def some(x: Floats) -> Floats:
        return np.broadcast_to(x, draws.shape)[..., ::step]

    values = {name: some(x) for name, x in draws.at.items() if name != "replicate"}
    return type(draws)(values, None if draws.log_weights is None else some(draws.log_weights))


class SimulatedSpan:
    """The failures of such a fleet between two of its uses."""

    def __init__(self, fleet: ReplacedFleet, start: float, end: float) -> None:
        self._fleet, span = fleet, [[*fleet.uses].index(x) for x in (start, end)]

        def part(*names: str) -> Target:
            def function(at: At) -> Floats:
                future, shape = fleet.future(at), np.broadcast_shapes(*map(np.shape, at.values()))
                before, after = np.sum([getattr(future, name)[span] for name in names], axis=0)
                return (after - before).reshape(shape)

            return Target(function, frozenset(fleet.spec.unknowns))

        count = part("first", "later")
        self.failures = Target(lambda at: count.value(at).round(), count.uses, discrete=True)
        self.expected, self.noise = part("due", "later"), part("noise")

    def sample(self, draws: Points) -> Points:
        return self._fleet.sample(draws)

    def count(self, draws: Points) -> Count:
        return _SampledCount(self.sample(draws), self)


class _SampledCount(Count):
    """No error is put below what one more failure, at one draw, would change."""

    def __init__(self, draws: Points, span: SimulatedSpan) -> None:
        super().__init__(draws, span.failures)
        self._draws, self._span, self._size = draws, span, prod(draws.shape)

    def _floored(self, answer: Answer, floor: Floats | float) -> Answer:
        if answer.influence is None:
            return answer
        from raylife.inference.mcmc.draws import pareto_k, standard_error

        error = np.maximum(standard_error(answer.influence), floor)
        # The influence calls for a tail chain, and so for another simulation. It is kept only
        # where the error cannot be trusted without one.
        is_judged = self._target.value(self._draws.at).max() > _DISTINCT
        is_heavy = is_judged and pareto_k(answer.influence)[0] > MAX_PARETO_K
        return replace(answer, mcse=error, influence=answer.influence if is_heavy else None)

    def mean(self) -> Answer:
        return self._floored(self._draws.mean(self._span.expected), 2 / self._size)

    def variance(self) -> Answer:
        mean, noise = self._draws.mean(self._span.expected).value, self._span.noise
        squares = Target(
            lambda at: (self._target.value(at) - mean) ** 2 - noise.value(at) ** 2, noise.uses
        )
        return self._floored(self._draws.mean(squares), 2 / self._size)

    def _require_quiet(self) -> None:
        noise, count = (x.value(self._draws.at) for x in (self._span.noise, self._target))
        if np.mean(noise**2) > _SLIGHT * count.var():
            raise Unsettled(_TOO_MANY)

    def _share(self, answer: Answer) -> Answer:
        self._require_quiet()
        p = (answer.value * self._size + 4) / (self._size + 8)
        floored = self._floored(answer, np.sqrt(p * (1 - p) / self._size))
        return replace(floored, influence=None)

    def cdf(self, count: Floats) -> Answer:
        return self._share(super().cdf(count))

    def probability(self, value: Floats) -> Answer:
        is_it = self._target.derive(lambda c, x: np.asarray(x == c, float), value)
        return self._share(self._draws.mean(is_it))

    def quantile(self, p: float) -> Answer:
        self._require_quiet()
        return super().quantile(p)
