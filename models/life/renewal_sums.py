"""The failures of a whole fleet whose units are replaced, at each of some weighted points.

Each point has its own lattice, whose cells are halved until Richardson's extrapolation settles.
The distribution of the sum over positions is a Fourier series in their generating functions.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.points import Points
from raylife.inference.core.summaries import Unsettled
from raylife.models.families.law import Law
from raylife.models.families.specification import LifetimeSpec
from raylife.models.life.binomial_sums import Complexes
from raylife.models.life.renewal_lattice import RenewalLattice, Spans

TOO_FINE = (
    "too many replacements, or too many unlike units, for the renewal equation; "
    "ask about a shorter time, or fewer periods"
)
_FEWEST_CELLS, _MOST_CELLS = 8, 2**14
_BLOCK = 60_000  # values at a time
# The error of the lattices that is sought in the mean and in the variance, each as a share of its
# scale. An answer is refused at ten times as much.
_SOUGHT = np.array([[1e-3], [4e-3]])
_BANDS = (0, 12, 24, 48, 96, 192, 384, 768, 1536)  # of frequencies
_FADED = 1e-4  # the weighted size of a characteristic function, past which it is dropped
_WEIGHTLESS = 1e-12


class Positions(NamedTuple):
    """So many ``units`` of each kind. The last ``shipped`` kinds are new, and have no place."""

    spans: Spans
    units: Floats
    places: Integers
    shipped: int
    spec: LifetimeSpec  # under the conditions of the new ones


def _extrapolated[T: (Floats, Complexes)](coarse: T, fine: T) -> T:
    return fine + (fine - coarse) / 3


class RenewalSums:
    """``mean`` and ``variance`` are given each point, and ``errors`` are of their averages.

    ``work`` is in cells, and may not pass the ``allowed``.
    """

    def __init__(self, positions: Positions, points: Points, allowed: float) -> None:
        self._positions, spans = positions, positions.spans
        self._point = {n: np.broadcast_to(x, points.shape).ravel() for n, x in points.at.items()}
        self._weights = weights = np.broadcast_to(points.weights, points.shape).ravel()
        fewest = int(np.ceil(_FEWEST_CELLS * spans.width.max() / spans.reach.max()))
        self._counted, self.work = np.full(len(weights), fewest), 0.0
        if 3 * self._cost(fewest) * len(weights) > allowed:
            raise Unsettled(TOO_FINE)
        some = np.arange(len(weights))
        raw = self._moments(some, fewest)
        best, errors = raw.copy(), np.full((2, len(weights)), np.inf)
        while len(some):
            counted = 2 * int(self._counted[some[0]])
            fine = self._moments(some, counted)
            better = _extrapolated(raw[:, some], fine)
            errors[:, some] = np.abs(_summary(better) - _summary(best[:, some]))
            raw[:, some], best[:, some], self._counted[some] = fine, better, counted
            self.mean, self.variance = _summary(best)
            some = self._next(errors * weights / self._scales(), allowed)
        self._burst = raw[3]
        self.errors = errors @ weights / len(weights)
        if not np.all(self.errors <= 10 * self._scales()[:, 0]):
            raise Unsettled(TOO_FINE)

    def _scales(self) -> Floats:
        """The errors that are sought."""
        mean = np.average(self.mean, weights=self._weights)
        variance = np.average(self.variance + (self.mean - mean) ** 2, weights=self._weights)
        return _SOUGHT * np.array([[min(abs(mean), variance**0.5)], [variance]]) + 1e-9

    def _next(self, excess: Floats, allowed: float) -> Integers:
        """The coarsest of the points that are still in error, as many as can be afforded."""
        worst = excess.max(axis=0)
        if not (is_open := worst > 1).any():
            return np.zeros(0, int)
        counted = int(self._counted[is_open].min())
        some = np.flatnonzero(is_open & (self._counted == counted))
        is_finest = self._positions.spans.cells(counted) >= _MOST_CELLS
        most = 0 if is_finest else max(allowed - self.work, 0) // self._cost(2 * counted)
        return some[np.argsort(-worst[some])[: int(most)]]

    def _cost(self, counted: int) -> float:
        positions, cells = self._positions, self._positions.spans.cells(counted)
        return len(positions.units) * (cells + 4) + 2 * cells + 4 * counted + 30

    def _chunks(self, some: Integers, counted: int) -> Iterator[Integers]:
        step = max(1, int(_BLOCK // self._cost(counted)))
        return (some[i : i + step] for i in range(0, len(some), step))

    def _lattice(self, some: Integers, counted: int) -> RenewalLattice:
        """Conditions only change the pace of a clock, so the shortest-lived law serves for all."""
        spans, _, places, shipped, spec = self._positions
        point = {name: x[some, None] for name, x in self._point.items()}
        family, values = spec.law(point)
        pace, values = np.ones((len(some), 1)), dict(values)
        if "log_factor" in values and "log_factor" not in spec.parameters:
            own = spec.laws(point, places[None]).values["log_factor"] * pace
            logs = np.hstack([own, values["log_factor"] * pace.repeat(shipped, axis=1)])
            values["log_factor"] = least = logs.min(axis=1, keepdims=True)
            pace = np.exp(least - logs)
        columns = {name: (x + np.zeros((len(some), 1)))[..., None] for name, x in values.items()}
        return RenewalLattice(Law(family, columns), spans, pace, counted)

    def _moments(self, some: Integers, counted: int) -> Floats:
        """The sums over positions of E N, E N (N - 1) and (E N)^2, and the longest likely run."""
        self.work += self._cost(counted) * len(some)
        units, found = self._positions.units, []
        for chunk in self._chunks(some, counted):
            mean, pairs = self._lattice(chunk, counted).moments()
            burst = np.where(mean * units > 1e-7, pairs / mean, 0).max(axis=1)
            found.append([mean @ units, pairs @ units, mean**2 @ units, burst])
        sums = np.hstack(found)
        is_lost = ~np.isfinite(sums).all(axis=0)
        if np.any(is_lost & (self._weights[some] > _WEIGHTLESS)):
            raise Unsettled("the model's formulas overflow at some of these ages")
        return np.where(is_lost, 0, sums)

    @cached_property
    def _window(self) -> tuple[Floats, Floats]:
        """The first of the counts that hold all the probability, and their odd number."""
        half = 7 * np.sqrt(self.variance) + 8
        first = np.floor(self.mean - half).clip(0)
        return first, 2 * np.ceil((self.mean + half + 3 * self._burst.clip(0) - first) / 2) + 1

    @cached_property
    def _series(self) -> list[tuple[int, Integers, Complexes]]:
        """For each band: the frequency before it, the points that need it, and their terms."""
        bands = defaultdict[int, list[tuple[Integers, Complexes]]](list)
        for counted in np.unique(self._counted).tolist():
            for chunk in self._chunks(np.flatnonzero(self._counted == counted), counted):
                for start, some, terms in self._bands(chunk, counted):
                    bands[start].append((some, terms))
        return [
            (start, np.hstack([x for x, _ in parts]), np.hstack([x.T for _, x in parts]))
            for start, parts in bands.items()
        ]

    def _bands(self, chunk: Integers, counted: int) -> Iterator[tuple[int, Integers, Complexes]]:
        coarse, fine = (self._lattice(chunk, x) for x in (counted // 2, counted))
        units, live = self._positions.units, np.arange(len(chunk))
        means = fine.moments()[0, ..., None]
        for start, end in pairwise(_BANDS):
            some, frequencies = chunk[live], np.arange(start + 1, end + 1)
            first, period = (x[some, None] for x in self._window)
            angles = 2 * np.pi * frequencies / period
            turns = np.expm1(1j * angles)
            x = _extrapolated(*(y.generating(turns[:, None], live) for y in (coarse, fine)))
            size = np.log1p((x.real * (2 + x.real) + x.imag**2).clip(-1, 0)) / 2
            # A share of a unit needs the phase that is reached by turning steadily from zero.
            phase = np.arctan2(x.imag, 1 + x.real)
            phase += 2 * np.pi * np.round((angles[:, None] * means[live] - phase) / (2 * np.pi))
            values = np.exp(units @ size + 1j * (units @ phase - angles * first))
            values = np.where(2 * frequencies < period, np.nan_to_num(values), 0)
            steps = np.where(2 * frequencies < period, -turns.conj(), 1)
            yield start, some, np.asarray(values / steps, dtype=complex)
            is_alive = np.abs(values[:, -4:]).max(axis=1) * self._weights[some] > _FADED
            if not len(live := live[is_alive & (2 * end + 1 < period[:, 0])]):
                return

    def chance_at_most(self, count: float) -> Floats:
        first, period = self._window
        span = np.clip(count - first + 1, 0, period)
        total = span.copy()
        for start, some, terms in self._series:
            angle = -2j * np.pi * span[some] / period[some]
            rotation, waves = np.exp(angle), np.zeros(len(some), complex)
            for coefficients in terms[::-1]:
                waves += coefficients
                waves *= rotation
            total[some] += 2 * (terms.sum(axis=0) - waves * np.exp(start * angle)).real
        return np.where(span < period, total / period * (span > 0), 1.0)


def _summary(moments: Floats) -> Floats:
    mean, pairs, squares = moments[:3]
    return np.stack([mean.clip(0), (mean + pairs - squares).clip(0)])
