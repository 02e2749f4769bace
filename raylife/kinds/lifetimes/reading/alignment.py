"""Finds the periods in which each shipment of a warranty triangle was in service."""

from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Integers
from raylife.inference.core.errors import InputError
from raylife.reading.periods import Calendar
from raylife.reading.sheet import Column

_BE_PLAIN = (
    "name each shipment by its period, as the header does; or leave the cells before its first "
    "period blank, and write 0 for a period with no returns"
)


class Service(NamedTuple):
    """Each lot's first column and the one after its last, and how that was settled."""

    first: Integers
    stop: Integers
    note: str
    warning: str | None = None


def has_gaps(returns: Floats) -> bool:
    """Whether a blank (NaN) follows a number in its row, so that blanks may mean no returns."""
    filled = ~np.isnan(returns)
    return bool(np.any(np.logical_or.accumulate(filled, axis=1) & ~filled))


def service(
    returns: Floats, periods: list[Column], calendar: Calendar, labels: list[Column]
) -> Service:
    """``returns`` is by lot and period."""
    lots, width = returns.shape
    filled, stop = ~np.isnan(returns), np.full(lots, width)
    lengths = filled.sum(axis=1)
    is_flush_left = np.array_equal(filled, np.arange(width) < lengths[:, None])
    if not calendar.is_absolute and is_flush_left and _shortens_steadily(lengths, width):
        return Service(0 * stop, lengths, "the columns are ages, as every row starts in the first")
    for label in labels:
        if (places := calendar.places(label.cells().tolist())) is not None:
            first, note = _by_labels(returns, periods, places, label)
            return Service(first, stop, note)
    ranks = (calendar.ranks(label.cells().tolist()) for label in labels)
    dated = next((found for found in ranks if found is not None), None)
    leading = np.where(filled.any(axis=1), filled.argmax(axis=1), width)
    steps = [np.arange(lots), np.arange(lots)[::-1]] if dated is None else [dated]
    note = "each shipment starts at its first filled cell"
    for first in steps:
        if np.array_equal(leading, first.clip(max=width)):
            return Service(first, stop, note)
    # Where no returns are written as 0, a blank can only mean not yet shipped.
    if np.any(returns == 0) and not has_gaps(returns) and _shortens_steadily(width - leading, None):
        return Service(leading, stop, note)
    fitting = [first for first in steps if not np.any(_before(first, width) & (returns > 0))]
    if not fitting:
        _refuse_early(returns, periods, steps[0], f"if each starts a period later; {_BE_PLAIN}")
    if dated is None and lots < width and not (filled.all() or has_gaps(returns)):
        raise InputError(f"a blank may mean no returns, or not yet shipped; {_BE_PLAIN}")
    warning = (
        "Neither labels nor blanks show when each shipment started, so each was taken to start one "
        f"period after the one before. If that is wrong, {_BE_PLAIN}."
    )
    note = "the first shipment starts in the first period"
    return Service(fitting[0], stop, note, warning if dated is None else None)


def _shortens_steadily(lengths: Integers, full: int | None) -> bool:
    """Whether the rows shorten steadily, up or down. Several may be empty, or ``full``."""
    steps, between = np.diff(lengths), lengths[(lengths > 0) & (lengths != full)]
    is_steady = np.all(steps <= 0) or np.all(steps >= 0)
    return bool(is_steady and 0 < len(between) == len(np.unique(between)))


def _before(first: Integers, width: int) -> Flags:
    return np.arange(width) < first[:, None]


def _refuse_early(returns: Floats, periods: list[Column], first: Integers, rest: str) -> None:
    early = _before(first, len(periods)) & (returns > 0)
    for column, bad in zip(periods, early.T, strict=True):
        column.refuse(bad, f"these returns come before their shipment, {rest}")


def _by_labels(
    returns: Floats, periods: list[Column], places: Integers, label: Column
) -> tuple[Integers, str]:
    """Some charts count a shipment's own period as its first, and some the one after."""
    width = len(periods)
    _refuse_early(returns, periods, places, f"by its label in {label}; correct one")
    own = np.arange(width) == places[:, None]
    earlier = returns[_before(places, width)]
    counts_own = bool(np.any(returns[own] > 0))
    if not counts_own and places.min() >= 0 and np.any(returns[own] == 0):
        if np.any(earlier == 0):
            raise InputError(
                "no shipment has returns in its own period, and the zeros do not show whether it "
                "was in service then; leave the cells before each one's first period blank"
            )
        counts_own = True
    first = places + (not counts_own)
    if counts_own and first.min() < 0:
        for column, bad in zip(periods, (own & (returns > 0)).T, strict=True):
            column.refuse(
                bad,
                "these returns are in the shipment's own period, for which the first shipment "
                "has no column; move them, or add the missing columns",
            )
    label.refuse(
        first < 0,
        f"the returns start with {periods[0]}, so those of this shipment before then are unknown; "
        "add their columns, with 0 for none, or leave the shipment out of --rows",
    )
    return first, f"by {label}, age 0 to 1 is the period {'of' if counts_own else 'after'} shipment"
