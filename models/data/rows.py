"""The table of intervals, as both routes are given it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Index, Integers, Operand

MAX_LISTED_UNITS = 200_000  # past this, PyMC and ArviZ are given rows, not units
# Far from the data, a unit's term and its entry's are huge and cancel. Taking back slightly too
# little makes sure that their rounding errors cannot add up to a false peak.
SHORT_OF_ONE = np.float64(1 - 1e-13)
SLICES = 64  # of an interval in which a unit failed by a known mode; an even number
SPENT = 40.0  # a cumulative hazard past which no unit is left to fail
KINDS = ("failed", "left", "right", "interval")


class Rows(NamedTuple):
    """Unvalidated columns with rows on the first axis and, if any, replicates on the last.

    A unit is in the data only because it failed by ``cutoff``. ``mode`` numbers its cause from 1,
    and is 0 where that is unknown. A row's law follows from its ``place``: a position
    in a sequence, or the index of the conditions under which the row ran.
    """

    lower: Floats
    upper: Floats
    units: Floats
    entry: Floats
    cutoff: Floats
    mode: Floats
    place: Integers

    @classmethod
    def of(cls, lower: Floats, upper: Floats, units: Floats, entry: Floats) -> "Rows":
        """Rows that all follow one law, with no cutoff and no mode."""
        cutoff, zero = (np.broadcast_to(x, lower.shape) for x in (np.inf, 0))
        return cls(lower, upper, units, entry, cutoff, zero, zero)

    def masks(self) -> dict[str, Flags]:
        """Which rows are of each kind."""
        failed, right = self.lower == self.upper, self.upper == np.inf
        left = (self.lower == 0) & ~right
        return dict(zip(KINDS, (failed, left, right, ~(failed | left | right)), strict=True))

    def terms(self) -> frozenset[str]:
        """The kinds of row present, and which of entry, cutoff and mode any row has."""
        present = self.masks() | {"entry": self.entry > 0}
        present |= {"cutoff": self.cutoff < np.inf, "mode": self.mode > 0}
        return frozenset(name for name, mask in present.items() if mask.any())

    def take(self, index: Index) -> "Rows":
        """The same index applied to each column."""
        return Rows._make([column[index] for column in self])

    def times(self) -> Floats:
        """One recorded time for each row: its upper end, or its age if it is still running."""
        return np.where(self.upper == np.inf, self.lower, self.upper)

    def typical_time(self) -> float:
        """The geometric mean of the recorded times, over every unit and replicate."""
        times = self.times()
        weights = self.units * (times > 0)
        logs = np.log(np.where(times > 0, times, 1))
        return float(np.exp((weights * logs).sum() / weights.sum()))

    def paced(self, factor: Operand) -> "Rows":
        """With every age multiplied by a factor."""
        return self._replace(
            **{x: getattr(self, x) * factor for x in ("lower", "upper", "entry", "cutoff")}
        )

    def mapped(self, clock: Callable[[Floats], Floats]) -> "Rows":
        """With every age put on another clock, which leaves 0 and infinity where they are."""
        ages = {name: getattr(self, name) for name in ("lower", "upper", "entry", "cutoff")}
        return self._replace(
            **{name: np.where((t > 0) & (t < np.inf), clock(t), t) for name, t in ages.items()}
        )

    def seen_by(self, mode: int) -> "Rows":
        """The rows for one cause alone, to which a failure by another is a unit withdrawn."""
        other = (self.mode != mode) & (self.mode > 0)
        return self._replace(upper=np.where(other, np.inf, self.upper), mode=0 * self.mode)

    def first_failure(self) -> Floats:
        """The earliest age by which some unit is known to have failed, for each replicate."""
        return np.where(self.units > 0, self.upper, np.inf).min(axis=0, initial=np.inf)

    def last_alive(self) -> Floats:
        """The latest age that some unit is known to have reached, for each replicate."""
        return np.where(self.units > 0, self.lower, 0).max(axis=0, initial=0)


def one_per_unit(rows: Rows) -> Rows:
    """Each row repeated by its count, in order. Every replicate must have as many units."""
    if np.all(rows.units == 1):
        return rows
    counts = rows.units.T.astype(int)
    repeated = Rows._make(
        c.T.repeat(counts.ravel()).reshape(*counts.shape[:-1], -1).T for c in rows
    )
    return repeated._replace(units=np.ones(repeated.units.shape))


def slice_edges(slices: int) -> Floats:
    """As shares of an interval. Even in ln(-ln x), they suit a hazard that is any power of age."""
    return np.r_[0, np.exp(-np.geomspace(200, 0.01, slices - 1)), 1]
