"""How each unit of a data set was watched, so that new lifetimes can be censored alike.

A unit keeps its conditions, its entry and its cutoff. One that was still running keeps the age at
which watching ended. For one that failed, that age is known only to be later, so it is drawn from
Kaplan and Meier's curve of the censoring. This is the conditional bootstrap.
Where all units stop at one age, it is that age.
"""

from enum import Enum
from functools import cached_property

import numpy as np

from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.summaries import NoAnswer
from raylife.models.data.rows import Rows

_LEAST_PER_PLACE = 5  # units, on average, for each set of conditions to have censoring of its own
_CERTAIN = 50.0  # a cumulative hazard that no exponential draw passes


class Inspection(Enum):
    """How the age of a failure becomes known. The values are for a reader."""

    CONTINUOUS = ""
    ONCE = "each unit inspected once, at its own age"
    SHARED = "inspected at the ages that the data show"
    OWN = "each unit's interval of inspection taken to repeat"


def strata(rows: Rows) -> list[Integers]:
    """The rows under each set of conditions, or all together if few units share theirs."""
    places = np.unique(rows.place)
    if rows.units.sum() < _LEAST_PER_PLACE * len(places):
        return [np.arange(len(rows.place))]
    return [np.flatnonzero(rows.place == place) for place in places]


def recorded(rows: Rows) -> Floats:
    """One age for each row: the middle of its interval, or the age at which it is running."""
    return np.where(rows.upper < np.inf, (rows.lower + rows.upper) / 2, rows.lower)


class Watch:
    """Of rows with one unit each and no axis of replicates."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self._parts = [(index, _Stratum(rows.take(index))) for index in strata(rows)]

    @property
    def words(self) -> str:
        said = {part.inspection.value: 0 for _, part in self._parts}
        terms = self.rows.terms()
        if "right" in terms and not said.keys() & {Inspection.ONCE.value, Inspection.SHARED.value}:
            said["censored at the ages that the data show"] = 0
        if terms & {"entry", "cutoff"}:
            said["truncated as the data were"] = 0
        return ", ".join(filter(None, said)) or "uncensored"

    def observe(self, lifetimes: Floats, rng: np.random.Generator) -> Rows:
        """What would be recorded of lifetimes of shape (unit, replicate), less their modes."""
        lower, upper = np.empty((2, *lifetimes.shape))
        for index, part in self._parts:
            lower[index], upper[index] = part.observe(lifetimes[index], rng)
        kept = Rows._make(np.broadcast_to(x[:, None], lower.shape) for x in self.rows)
        return kept._replace(lower=lower, upper=upper, mode=np.zeros(lower.shape))

    def fault(self) -> str | None:
        """Lifetimes that agree with the data must be recorded as the data are."""
        rows = self.rows
        lives = np.where(rows.upper < np.inf, recorded(rows), np.inf)[:, None]
        again = self.observe(np.tile(lives, 8), np.random.default_rng(0))
        pairs = zip(again[:2], rows[:2], strict=True)
        if all(np.allclose(x.T, y, 0, 1e-8 * rows.times()) for x, y in pairs):
            return None
        return "the censoring of the replicates does not give the data back from their lifetimes"


class _Stratum:
    def __init__(self, rows: Rows) -> None:
        self._rows, masks = rows, rows.masks()
        self._is_running, self._is_exact = masks["right"], masks["failed"]
        self._is_vague = masks["left"] | masks["interval"]
        self.inspection = self._inspection(bool(masks["left"].any()))

    def _inspection(self, has_left: bool) -> Inspection:
        rows = self._rows
        if not self._is_vague.any():
            return Inspection.CONTINUOUS
        if not self._is_exact.any() and np.all((rows.lower <= rows.entry)[self._is_vague]):
            return Inspection.ONCE
        ages, vague = np.unique(rows[:2]), rows.take(self._is_vague)
        if np.all(ages.searchsorted(vague.upper) - ages.searchsorted(vague.lower) == 1):
            return Inspection.SHARED
        if has_left and self._is_exact.any():
            raise NoAnswer(
                "some failures were timed before others were found, so the data do not show when "
                "each unit was first looked at"
            )
        return Inspection.OWN

    def observe(self, lifetimes: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        rows = self._rows.take(np.s_[:, None])
        if self.inspection is Inspection.ONCE:
            end, (lower, upper) = rows.times(), (rows.entry, rows.times())
        else:
            end = self._ends(lifetimes.shape, rng)
            lower, upper = self._found(lifetimes, rng)
            # A unit that would outlast every inspection, or never fail, leaves at the last age.
            end = np.where((upper == np.inf) & (end == np.inf), rows.times().max(), end)
        is_seen = lifetimes <= end
        lower = np.where(is_seen, np.maximum(lower, rows.entry), end)
        return lower, np.where(is_seen, np.minimum(np.minimum(upper, end), rows.cutoff), np.inf)

    @cached_property
    def _censoring(self) -> tuple[Floats, Floats]:
        """The ages at which units left unfailed, and the cumulative hazard of that from 0 on."""
        rows = self._rows
        ages, left = np.unique(rows.lower[self._is_running], return_counts=True)
        # A unit that fails at such an age does so first, and was never at risk of leaving then.
        entered, gone = (np.sort(x).searchsorted(ages, "right") for x in (rows.entry, rows.times()))
        stayed = entered - gone
        hazards = np.where(stayed > 0, np.log1p(left / np.maximum(stayed, 1)), _CERTAIN)
        return ages, np.r_[0, hazards.cumsum()]

    def _ends(self, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        """The age at which each unit would be last seen, if it did not fail."""
        (ages, hazard), own = self._censoring, self._rows.times()[:, None]
        reached = hazard[ages.searchsorted(own)] + rng.standard_exponential(shape)
        drawn = np.r_[ages, np.inf][hazard[1:].searchsorted(reached)]
        return np.where(self._is_running[:, None], own, drawn)

    def _found(self, lifetimes: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The ages between which each failure would be known to lie, were the unit kept."""
        rows = self._rows
        if self.inspection is Inspection.CONTINUOUS:
            return lifetimes, lifetimes
        if self.inspection is Inspection.SHARED:
            ages = np.unique([0, *rows.lower, *rows.upper, np.inf])
            cell = np.maximum(ages.searchsorted(lifetimes), 1)
            # Beside timed failures, only the spans in which some went unseen are blind.
            is_blind = np.isin(ages, rows.upper[self._is_vague])[cell] & (lifetimes < ages[cell])
            is_blind |= ~self._is_exact.any()
            lower, upper = (np.where(is_blind, ages[x], lifetimes) for x in (cell - 1, cell))
            return lower, upper
        # A running unit shows no interval, so it borrows that of a failed one.
        widths = (rows.upper - rows.lower)[:, None]
        borrowed = rng.choice(widths[~self._is_running, 0], lifetimes.shape)
        width, last = np.where(self._is_running[:, None], borrowed, widths), rows.times()[:, None]
        step = np.where(width > 0, width, 1)
        upper = last + step * np.ceil((lifetimes - last) / step)
        lower = np.where(upper - step > 1e-9 * step, upper - step, 0)
        return np.where(width > 0, lower, lifetimes), np.where(width > 0, upper, lifetimes)
