"""The number of failures where each failed unit is replaced, with no simulation.

A lattice at each value of the parameters is too costly, and too rough, for adaptive quadrature.
So the posterior is taken at Sobol points, whose scrambles give the error.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.points import Points
from raylife.inference.core.results import finite
from raylife.inference.core.summaries import Answer, NoAnswer, Unsettled
from raylife.inference.core.targets import At, Target
from raylife.inference.reference.quasi_monte_carlo import (
    QuasiMonteCarlo,
    by_scrambles,
    with_error,
)
from raylife.inference.reference.routes import Reference
from raylife.models.data.condensing import gauss_rule
from raylife.models.life.counts import shipped_ages
from raylife.models.life.fleet import Count, Fleet, Horizon, Shipments
from raylife.models.life.renewal_lattice import Spans
from raylife.models.life.renewal_sums import TOO_FINE, Positions, RenewalSums

_USUAL_WORK, _MOST_WORK = 1e7, 4e7  # cells, for a single count; those of a forecast get less each
_PILOT, _FEWEST, _MOST = 16, 64, 2048  # points in each scramble
_FEW = 40  # ages, which gain nothing from condensing
_REACH = 4.0  # standard errors of a share, over which its quantile may move
_LOG_HAZARDS = np.log(2.0) * np.arange(-1, 10, 2)
_RARE = -30.0  # the log of a count below which its order is of no interest
_PROBED = 8  # places


def positions_of(fleet: Fleet, horizon: Horizon, shipments: Shipments | None) -> Positions:
    """Those that can have a failure to count. A replacement takes over what is left of a limit."""
    rows = fleet.fleet.take(np.s_[:, 0])
    is_counted = (rows.upper == np.inf) & (rows.units > 0)
    rows = rows.take(is_counted & (horizon.limit - rows.lower > horizon.after))
    (places, ages), kind = np.unique([rows.place, rows.lower], axis=1, return_inverse=True)
    units = np.bincount(kind, rows.units, len(ages)).astype(float)
    reach = np.minimum(horizon.within, horizon.limit - ages)
    spans = Spans(ages, reach, reach - horizon.after)
    if not shipments:
        return Positions(spans, units, places.astype(int), 0, fleet.spec)
    new, start, end = shipped_ages(horizon, shipments)
    spans = Spans(*np.hstack([spans, [0 * end, end, end - start]]))
    return Positions(spans, np.r_[units, new], places.astype(int), len(new), shipments.spec)


def _condensed(positions: Positions, horizon: Horizon, pilot: Points) -> Positions:
    """A stand-in with few ages: the Gauss rules of runs of them, halved until nothing changes."""
    (ages, reach, _), units, places, shipped, _ = positions
    if len(places) < _FEW:
        return positions
    old = len(places)
    is_edge = (
        (np.diff(places) != 0) | np.diff(reach[:old] < horizon.within) | (ages[: old - 1] == 0)
    )
    runs, last = np.split(np.arange(old), np.flatnonzero(is_edge) + 1), None
    while True:
        rules = [gauss_rule(ages[run], units[run]) for run in runs]
        nodes, weights = map(np.concatenate, zip(*rules, strict=True))
        if len(nodes) > 0.7 * old:
            return positions
        until = np.minimum(horizon.within, horizon.limit - nodes)
        new = np.array(positions.spans)[:, old : old + shipped]
        short = positions._replace(
            spans=Spans(*np.hstack([[nodes, until, until - horizon.after], new])),
            units=np.r_[weights, units[old:]],
            places=places[[run[0] for run in runs]].repeat([len(x) for x, _ in rules]),
        )
        sums = RenewalSums(short, pilot, _MOST_WORK / 4)
        weight = pilot.weights.ravel()
        if last:
            scale = min(weight @ sums.mean, weight @ np.sqrt(sums.variance + 1e-4 * sums.mean**2))
            if weight @ np.abs(sums.mean - last[1]) <= 2e-3 * scale:
                return last[0]
        last = short, sums.mean
        # By rank, since an edge in the law may lie anywhere among the ages.
        runs = [x for run in runs for x in np.array_split(run, 1 + (len(run) > 20))]


def order_of_count(fleet: Fleet, horizon: Horizon, shipments: Shipments | None) -> Target:
    """What has the tails of the count, and so says which of its moments exist.

    If a share S of lives outlast x, a time t sees at most (1 + t / x) / S renewals on average. The
    least of these bounds is of the order of the mean, and its square of the second moment. Where
    failures are rare, their chance gives the order instead.
    """
    positions = positions_of(fleet, horizon, shipments)
    places, spec = np.unique(positions.places), positions.spec
    places = places[np.linspace(0, len(places) - 1, min(len(places), _PROBED)).astype(int)]
    ages, reach, _ = positions.spans
    log_time, oldest = np.log(reach.max(initial=0)), np.max(ages + reach, initial=0)

    def log(at: At) -> Floats:
        ones = [1] * max(map(np.ndim, at.values()))
        laws = [spec.laws(at, np.full(ones, place)) for place in places]
        hazards, total = _LOG_HAZARDS.reshape(-1, *ones), np.array(_RARE)
        for law in laws + [spec.law(at)] * bool(positions.shipped):
            bounds = np.exp(hazards) + np.logaddexp(0, log_time - law.log_age(hazards))
            least = -np.logaddexp.reduce(-np.fmin(bounds, np.inf), axis=0)
            total = np.logaddexp(total, least + np.fmin(law.logcdf(oldest), 0))
        # An age that underflows to nothing proves no infinite mean.
        return np.where(total < np.inf, total, np.nan)

    return Target(log, frozenset(spec.unknowns), in_logs=True)


class Renewals:
    """The counts of one prediction, all at the same points, so that their means add up.

    ``horizons`` are those of the counts, with the two that reach furthest last.
    """

    def __init__(
        self,
        reference: Reference,
        fleet: Fleet,
        shipments: Shipments | None,
        horizons: Sequence[Horizon],
    ) -> None:
        self._fleet, self._shipments, self._horizons = fleet, shipments, horizons
        self._allowed = _MOST_WORK / len(horizons) ** 0.35
        # Where every parameter is fixed, one point is the whole posterior.
        only = Points({}, np.zeros((1, 1, 1)), "quadrature")
        self._sobol = reference.weighted_points() if len(reference.model.space) else only
        self._pilot = self._fewer(_PILOT)

    def _fewer(self, size: int) -> Points:
        return self._sobol.fewer(size) if isinstance(self._sobol, QuasiMonteCarlo) else self._sobol

    def _positions(self, horizon: Horizon) -> Positions:
        return _condensed(positions_of(self._fleet, horizon, self._shipments), horizon, self._pilot)

    @cached_property
    def _points(self) -> Points | None:
        """As many as the cost of a pilot allows."""
        with suppress(Unsettled):
            most, last = self._allowed * _PILOT / _FEWEST, map(self._positions, self._horizons[-2:])
            works = [RenewalSums(x, self._pilot, most).work for x in last if len(x.units)]
            size = _PILOT * _USUAL_WORK / (max(works, default=1) * len(self._horizons) ** 0.7)
            return self._fewer(2 ** int(np.log2(np.clip(size, _FEWEST, _MOST))))
        return None

    def count(self, horizon: Horizon) -> Count:
        if not self._points:
            raise Unsettled(TOO_FINE)
        if not len((positions := self._positions(horizon)).units):
            nothing = Points({"count": np.zeros((1, 1, 1))}, route=self._points.route)
            return Count(nothing, Target(lambda at: at["count"], frozenset(), discrete=True))
        return RenewalCount(self._points, RenewalSums(positions, self._points, self._allowed))


class RenewalCount(Count):
    """Each answer's error holds that of the points and that of the lattices."""

    def __init__(self, points: Points, sums: RenewalSums) -> None:
        self._points, self._sums = points, sums
        self._known: dict[float, Floats] = {}
        super().__init__(points, self._of(sums.mean))

    def _of(self, values: Floats) -> Target:
        return Target(lambda _: values.reshape(self._points.shape), frozenset(), signed=None)

    def _average(self, values: Floats) -> Answer:
        return self._points.mean(self._of(values))

    @cached_property
    def _moments(self) -> tuple[Answer, Answer]:
        sums, mean = self._sums, super().mean()
        return mean, self._average(sums.variance + (sums.mean - mean.value) ** 2)

    def mean(self) -> Answer:
        return _widened(with_error(self._moments[0]), self._sums.errors[0])

    def variance(self) -> Answer:
        return _widened(with_error(self._moments[1]), self._sums.errors[1])

    def _at_most(self, count: float) -> Floats:
        if count not in self._known:
            self._known[count] = self._sums.chance_at_most(count)
        return self._known[count]

    def _chance(self, values: Floats) -> Answer:
        """An error in a moment moves a probability about as it would under a normal law."""
        answer, variance = self._average(values), self._moments[1].value[0] + 1e-300
        p, (in_mean, in_variance) = answer.value.clip(0, 1), self._sums.errors
        error = np.sqrt(p * (1 - p)) * (in_mean / np.sqrt(variance) + in_variance / variance / 2)
        return _widened(by_scrambles(replace(answer, value=p)), error[0])

    def cdf(self, count: Floats) -> Answer:
        return self._chance(self._at_most(float(count[0])))

    def probability(self, value: Floats) -> Answer:
        below = self._at_most(float(np.ceil(value[0]) - 1))
        return self._chance(self._at_most(float(np.floor(value[0]))) - below)

    def _least(self, p: float) -> float:
        """By halving, between bounds from Cantelli's inequality that serve nearby shares too."""
        mean, variance = (x.value[0] for x in self._moments)
        reach = 2 ** np.ceil(np.log2(np.sqrt(variance / min(p, 1 - p)) + 2))
        if not mean + reach < 2.0**52:
            raise NoAnswer("so many failures cannot be counted; ask about a shorter time")
        low, high = max(np.floor(mean - reach), -1), np.ceil(mean + reach)
        weights = np.broadcast_to(self._points.weights, self._points.shape).ravel()
        while high - low > 1:
            middle = np.ceil((low + high) / 2)
            is_reached = self._at_most(middle) @ weights >= p * len(weights)
            low, high = (low, middle) if is_reached else (middle, high)
        return float(high)

    def quantile(self, p: float) -> Answer:
        value = np.array([self._least(p)])
        error = _REACH * (finite(self.cdf(value).mcse) or 0)
        if min(p, 1 - p) < max(error, 1e-5) and value[0] > 0:
            raise NoAnswer("too few points reach so far into the tail; lower the level")
        ends = np.array([self._least(np.clip(x, 1e-9, 1 - 1e-9)) for x in (p - error, p + error)])
        return Answer(value, self._points.route, mcse=np.abs(ends - value).max(keepdims=True) / 2)


def _widened(answer: Answer, error: float) -> Answer:
    own = np.zeros(1) if answer.mcse is None else answer.mcse
    return replace(answer, mcse=np.hypot(own, error))
