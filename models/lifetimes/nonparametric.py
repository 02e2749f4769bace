"""The survival curve that the data give with no model: Kaplan-Meier's or Turnbull's."""

from dataclasses import dataclass

import numpy as np

from raylife.inference.core.arrays import Floats, Integers
from raylife.models.data.rows import Rows
from raylife.models.lifetimes.designs import LowerRecords, Records

_TOLERANCE = 1e-8  # of the Kuhn-Tucker condition, relative
_MOST_ROUNDS = 5000


@dataclass(frozen=True)
class Steps:
    """Survival falls to each value somewhere in (start, end]; at a failure the two are equal."""

    name: str
    start: Floats
    end: Floats
    survival: Floats

    @property
    def before(self) -> Floats:
        return np.r_[1, self.survival][:-1]

    def line(self, last: float) -> tuple[Floats, Floats]:
        x = np.r_[0, np.column_stack([self.start, self.end]).ravel(), last]
        y = np.r_[1, np.column_stack([self.before, self.survival]).ravel()]
        return x, np.r_[y, y[-1]]


def records_in(rows: Rows) -> Records | None:
    """The design, if each row is a single failure that had to pass the one before."""
    x, entry, cutoff = (np.ravel(column) for column in (rows.upper, rows.entry, rows.cutoff))
    if len(x) < 2 or np.any(rows.units != 1) or np.any(rows.lower != rows.upper):
        return None
    if np.array_equal(entry, np.r_[0, x[:-1]]) and np.all(cutoff == np.inf):
        return Records(len(x))
    if np.array_equal(cutoff, np.r_[np.inf, x[:-1]]) and not entry.any():
        return LowerRecords(len(x))
    return None


def of_records(rows: Rows) -> Steps:
    """With one unit at risk, Kaplan-Meier's curve ends at the first record. Nelson and Aalen's
    adds 1 at each: to -log S for upper records, and to -log F for lower ones."""
    x, counts = np.sort(rows.upper, axis=None), np.arange(1, rows.upper.size + 1)
    survival = np.exp(-counts) if rows.entry.any() else -np.expm1(counts - len(x))
    return Steps("Nelson–Aalen", x, x, survival)


def estimate(rows: Rows) -> Steps | None:
    """The maximum-likelihood curve of one replicate, for any censoring and late entry.

    None if the curve falls to zero before half the units have entered, or is not shown to be best.
    """
    lower, upper, units, entry, *_ = rows.take(rows.units > 0)
    ages, ranks = np.unique([lower, upper, entry], return_inverse=True)
    # Ages become odd numbers, so that a failure can be an interval from the even one before it.
    left, right, entered = 2 * ranks + 1
    left = left - (lower == upper)
    entered = np.minimum(entered, left)
    # All the hazard lies in cells that run from a left end to the very next right end or entry.
    ends = np.unique([left, right, entered])
    is_cell = np.isin(ends[:-1], left) & np.isin(ends[1:], [right, entered])
    start, end = ends[:-1][is_cell], ends[1:][is_cell]
    entered, first, stop = start.searchsorted([entered, left, right])
    stop = np.where(upper < np.inf, stop, first)

    survivors = _covering(entered, first, units, len(start))
    is_open = _covering(first, stop, units, len(start)) > 0
    # The curve ends in the first cell where a unit may have failed and none is known to survive.
    last = min(np.flatnonzero(is_open & (survivors == 0)), default=len(start))
    if 2 * units[entered > last].sum() > units.sum():
        return None
    cells = np.flatnonzero(is_open[:last])
    failed = (first < stop) & (stop <= last)
    spans = cells.searchsorted([first[failed], stop[failed]])
    hazards = _Likelihood(spans[0], spans[1], units[failed], survivors[cells]).peak()
    if hazards is None:
        return None
    cells, survival = cells[hazards > 0], np.exp(-hazards.cumsum())[hazards > 0]
    if last < len(start):
        cells, survival = np.r_[cells, last], np.r_[survival, 0]
    name = "Turnbull" if np.any((lower < upper) & (upper < np.inf)) else "Kaplan–Meier"
    return Steps(name, ages[start[cells] // 2], ages[end[cells] // 2], survival)


def _covering(first: Integers, stop: Integers, weights: Floats, size: int) -> Floats:
    """For each cell, the weight of the rows whose range(first, stop) holds it."""
    changes = np.bincount(first, weights, size + 1) - np.bincount(stop, weights, size + 1)
    return changes.cumsum(dtype=float)[:size]


@dataclass(frozen=True)
class _Likelihood:
    """sum(units * log(1 - exp(-h[first:stop].sum()))) - survivors @ h, for cells' hazards h.

    It is concave even with late entry, so the Kuhn-Tucker condition proves a maximum.
    """

    first: Integers
    stop: Integers
    units: Floats
    survivors: Floats

    def peak(self) -> Floats | None:
        h = np.log1p(self._total(self.units / (self.stop - self.first)) / self.survivors)
        if np.all(self.stop - self.first == 1):  # Kaplan-Meier
            return h
        for _ in range(_MOST_ROUNDS):
            slope = self._gradient(h) / self.survivors
            rounding = 1e-15 * h.sum() / self._spent(h).min()
            if max(slope.max(), -(h @ slope) / h.sum()) < _TOLERANCE + rounding:
                return np.where(slope > -1e-4, h, 0)
            # EM settles the exact failures quickly, and the isotonic step the wide intervals.
            h = self._isotonic_step(self._em_step(h))
        return None

    def _total(self, weights: Floats) -> Floats:
        return _covering(self.first, self.stop, weights, len(self.survivors))

    def _spent(self, h: Floats) -> Floats:
        cumulative = np.r_[0, h.cumsum()]
        return cumulative[self.stop] - cumulative[self.first]

    def _gradient(self, h: Floats) -> Floats:
        return self._total(self.units / np.expm1(self._spent(h))) - self.survivors

    def _em_step(self, h: Floats) -> Floats:
        survival = np.exp(-np.r_[0, h.cumsum()])
        share = self._total(self.units / (survival[self.first] * -np.expm1(-self._spent(h))))
        failures = share * survival[:-1] * -np.expm1(-h)
        survivors = share * survival[1:] - self._gradient(h)
        return np.log1p(failures / np.maximum(survivors, self.survivors))

    def _isotonic_step(self, h: Floats) -> Floats:
        """Newton's step on the cumulative hazard with the Hessian's diagonal, kept rising."""
        from scipy.optimize import isotonic_regression

        bend = self.units / (2 * np.sinh(self._spent(h) / 2)) ** 2
        weights = np.bincount(np.r_[self.first, self.stop], np.r_[bend, bend], len(h) + 1)[1:]
        weights = np.maximum(weights, 1e-6 * bend.min())
        target = h.cumsum() - np.diff(self._gradient(h), append=0) / weights
        step = np.diff(isotonic_regression(target, weights=weights).x.clip(0), prepend=0) - h
        for size in 0.5 ** np.arange(20):
            trial = h + size * step
            # The slope stays exact near the peak, where rounding hides a rise in the likelihood.
            if self._spent(trial).min() > 0 and self._gradient(trial) @ step >= 0:
                return trial
        return h
