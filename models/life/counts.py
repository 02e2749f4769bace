"""The number of running units that fail in time, with no simulation."""

from collections.abc import Iterator
from copy import copy
from functools import cached_property, singledispatch
from itertools import pairwise
from math import prod
from typing import Self

import numpy as np
from scipy.special import betaincc, gammaincinv

from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.summaries import Answer, Formula
from raylife.inference.core.targets import At, Target
from raylife.inference.reference.quasi_monte_carlo import by_scrambles, with_error
from raylife.inference.reference.routes import Reference
from raylife.models.data.condensing import gauss_rule
from raylife.models.life.binomial_sums import BinomialSums
from raylife.models.life.fleet import Count, Fleet, Horizon, Shipments, fleet_of

_BLOCK = 50_000  # values at a time
_FEW = 100  # ages, which gain nothing from condensing
_REACH = 4.0  # standard errors of a share, over which its quantile may move
_SETTLED = 1e-9
_MOST_KEPT = 200_000  # points whose series are remembered, at 640 bytes each
_SERIES = Target(lambda at: np.zeros(()), frozenset())  # the one key under which they are


def counted_ages(horizon: Horizon, ages: Floats) -> tuple[Floats, Floats]:
    """The ages between which the failure of a unit of each age counts."""
    return ages + horizon.after, np.minimum(ages + horizon.within, horizon.limit)


def shipped_ages(horizon: Horizon, shipments: Shipments) -> Floats:
    """The units of each shipment whose failures can count, and the ages between which they do."""
    units = np.array(shipments.units)
    # Rounded as the ends of periods are, since even a sliver of early life may hold failures.
    entry = np.array([float(f"{i * shipments.length:.12g}") for i in range(len(units))])
    start, end = counted_ages(horizon, -entry)
    return np.array([units, start.clip(0), end])[:, (start.clip(0) < end) & (units > 0)]


class RunningUnits:
    """Given the parameters, the count is a sum of binomials, one for each age of running unit."""

    def __init__(self, fleet: Fleet, horizon: Horizon, shipments: Shipments | None = None) -> None:
        self._spec, self._horizon = fleet.spec, horizon
        self._rows = rows = fleet.fleet
        self._ages, self._places = rows.lower, rows.place[:, 0]
        units = rows.units * (rows.upper == np.inf) * np.less(*counted_ages(horizon, rows.lower))
        if units.shape[1] == 1 and units.any():
            keys = np.hstack([rows.place, rows.lower])[units[:, 0] > 0]
            _, first, same = np.unique(keys, axis=0, return_index=True, return_inverse=True)
            self._ages, self._places = keys[first, 1:], self._places[units[:, 0] > 0][first]
            units = np.bincount(same, units[units > 0])[:, None]
        self._new = shipments.spec if shipments else fleet.spec
        self._shipped = shipped_ages(horizon, shipments) if shipments else np.zeros((3, 0))
        self.total = units.sum(axis=0) + self._shipped[0].sum()
        self._hold(self._ages, self._places, units)

    def _hold(self, ages: Floats, places: Integers, units: Floats) -> None:
        self._ages, self._places, self._units = ages, places, units
        self._positions = np.flatnonzero(units.any(axis=1)) if units.any() else np.zeros(1, int)
        uses = frozenset(self._spec.unknowns)
        self.expected = Target(lambda at: self._moments(at)[0], uses)
        self.spread = Target(lambda at: self._moments(at)[1], uses)

    def condensed(self) -> Iterator["RunningUnits"]:
        """Stand-ins with few ages: the Gauss rules of runs of ages, which are halved each time."""
        if len(self.total) > 1 or len(self._positions) < _FEW:
            return
        family, horizon = self._spec.sources().family, self._horizon
        ages, units = self._ages[:, 0], self._units[:, 0]
        # A chance has a kink where the limit cuts in, and wherever a failure-free period may end.
        is_kept = ages <= (self._rows.first_failure()[0] if family.origin_name else 0)
        is_cut = ages + horizon.within > horizon.limit
        is_edge = (np.diff(self._places) != 0) | np.diff(is_cut) | is_kept[:-1]
        runs = np.split(np.arange(len(ages)), np.flatnonzero(is_edge) + 1)
        while self._spec.is_smooth_in_age and len(runs) < len(ages) / 3:
            rules = [gauss_rule(ages[run], units[run]) for run in runs]
            nodes, weights = (np.concatenate(x)[:, None] for x in zip(*rules, strict=True))
            if len(nodes) > len(ages) / 3:
                return
            places = self._places[[run[0] for run in runs]].repeat([len(x) for x, _ in rules])
            short = copy(self)
            short._hold(nodes, places, weights)
            yield short
            logs = (np.log(ages[run]) for run in runs)
            sides = ((run, x <= x.mean()) for run, x in zip(runs, logs, strict=True))
            halves = [run[side] for run, low in sides for side in (low, ~low) if side.any()]
            if len(halves) == len(runs):
                return
            runs = halves

    def chance_at_most(self, at: At, count: Floats) -> Floats:
        """P(count or fewer fail), given the parameters."""
        count = count[at.replicate]
        if len(self._positions) == 1 and not self._shipped.size:
            (((n,), (p,)),) = self._chances(at)
            inside = betaincc(np.maximum(count, 0) + 1, np.maximum(n - count, 1), p)
            return np.where(count < 0, 0.0, np.where(count >= n, 1.0, inside))
        latest = at.kept(_SERIES, "series", dict[object, BinomialSums])
        if (sums := latest.get(self)) is None:
            latest.clear()
            mean, variance = self._moments(at)
            sums = BinomialSums(mean, variance, self._chances(at))
            if mean.size <= _MOST_KEPT:
                latest[self] = sums
        return sums.chance_at_most(count)

    def _chances(self, at: At) -> Iterator[tuple[Floats, Floats]]:
        """The units of the running rows, and the chance that one fails in time, in blocks.

        Rows are on the first axis.
        """
        shape = np.broadcast_shapes(*map(np.shape, at.values()))
        step = max(1, _BLOCK // max(1, prod(shape)))
        for first in range(0, len(self._positions), step):
            row = self._positions[first : first + step].reshape(-1, *[1] * len(shape))
            age, units = self._ages[row, at.replicate], self._units[row, at.replicate]
            law, (start, end) = (
                self._spec.laws(at, self._places[row]),
                counted_ages(self._horizon, age),
            )
            now = np.where(age > 0, law.logsf(age), 0)
            then = law.logsf(start) if self._horizon.after else now
            chance = np.fmin(-np.expm1(np.minimum(law.logsf(end) - then, 0)), 1)
            if self._horizon.after:
                chance = chance * np.fmax(np.exp(np.minimum(then - now, 0)), 0)
            yield units, np.broadcast_to(chance, (len(row), *shape))
        for first in range(0, self._shipped.shape[1], step):
            law, some = self._new.law(at), self._shipped[:, first : first + step]
            units, start, end = some.reshape(3, -1, *[1] * len(shape))
            alive = np.where(start > 0, law.logsf(start), 0)
            chance = np.exp(alive) * np.fmin(-np.expm1(np.minimum(law.logsf(end) - alive, 0)), 1)
            yield units, np.broadcast_to(chance, (len(units), *shape))

    def _moments(self, at: At) -> Floats:
        """The mean and the variance, given the parameters."""
        terms = ((n * p, n * p * (1 - p)) for n, p in self._chances(at))
        sums = (np.array([x.sum(axis=0) for x in pair]) for pair in terms)
        return at.kept(self.spread, "moments", lambda: np.asarray(sum(sums)))


class IntegratedCount(Count):
    """That count, averaged over a posterior."""

    def __init__(self, posterior: Posterior, running: RunningUnits) -> None:
        super().__init__(posterior, running.expected)
        self._running = running
        self._at_most: dict[bytes, Target] = {}  # kept, so that the posterior remembers answers

    @classmethod
    def of(cls, posterior: Posterior, running: RunningUnits) -> Self:
        """From the first stand-in that leaves the moments of the one before it unchanged."""
        for coarse, fine in pairwise(cls(posterior, x) for x in running.condensed()):
            moments = ([x.mean().value, x.variance().value] for x in (coarse, fine))
            if np.allclose(next(moments), next(moments), _SETTLED, 0):
                return fine
        return cls(posterior, running)

    def variance(self) -> Answer:
        return self._variance

    @cached_property
    def _variance(self) -> Answer:
        between, within = super().variance(), self._posterior.mean(self._running.spread)
        return Formula((), np.add).apply([between, within])

    def cdf(self, count: Floats) -> Answer:
        # Adding one makes the tolerance absolute, as the accuracy of the Fourier sum is.
        running = self._running  # not self, whose answers would then wait for the garbage collector
        shifted = Target(lambda at: 1 + running.chance_at_most(at, count), self._target.uses)
        answer = self._posterior.mean(self._at_most.setdefault(count.tobytes(), shifted))
        return answer.through(np.clip(answer.value - 1, 0, 1), 1)

    def quantile(self, p: float) -> Answer:
        """By a search of the whole numbers, between the bounds of Cantelli's inequality.

        It starts where a gamma of the same moments has its quantile, and lengthens its steps.
        """
        mean, sd = self.mean().value, np.sqrt(self.variance().value)
        low = np.maximum(np.ceil(mean - sd * np.sqrt(1 / p - 1)) - 2, -1)
        high = np.minimum(np.ceil(mean + sd * np.sqrt(p / (1 - p))), self._running.total)
        guess, step = np.round(gammaincinv((mean / sd) ** 2, p) * sd**2 / mean), 1
        while np.any(high - low > 1):
            middle = np.where((low < guess) & (guess < high), guess, np.ceil((low + high) / 2))
            reached = self.cdf(middle).value >= p
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
            guess, step = middle + np.where(reached, -step, step), 2 * step
        return Answer(high, self.mean().route)


@singledispatch
def integrated_count(reference: Reference, horizon: Horizon) -> Count:
    """The exact count. A reference with a quicker way registers that."""
    return IntegratedCount.of(reference, RunningUnits(fleet_of(reference.model), horizon))


class CountAtPoints(Count):
    """A count that was simulated at each weighted point, whose scrambles give its error."""

    _posterior: Points

    def mean(self) -> Answer:
        return self._mean

    @cached_property
    def _mean(self) -> Answer:
        return with_error(super().mean())

    def variance(self) -> Answer:
        return with_error(super().variance())

    def quantile(self, p: float) -> Answer:
        (value,) = self._posterior.quantiles(self._target, np.array([p]))
        error = _REACH * np.fmax(by_scrambles(self.cdf(value)).mcse or 0, 0)
        ends = self._posterior.quantiles(self._target, p + error * np.array([-1, 1]))
        return Answer(value, self._posterior.route, mcse=np.abs(ends - value).max(axis=1) / 2)
