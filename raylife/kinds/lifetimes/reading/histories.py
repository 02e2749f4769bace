"""Several rows for one unit: spells of watching, or a clock that runs on through its repairs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Integers
from raylife.kinds.lifetimes.reading.table import Table
from raylife.reading.choices import Undecided
from raylife.reading.groups import labels
from raylife.reading.sheet import Column, Index, Texts, Type
from raylife.reading.vocabulary import Sense as S


class Lives(NamedTuple):
    """Rows of life data, not yet validated, and the row of the table that each came from."""

    lower: Floats
    upper: Floats
    units: Floats
    entry: Floats
    origin: Integers
    resumed: Flags  # whether a later spell of the same unit follows

    def take(self, index: Index) -> "Lives":
        return Lives._make(x[index] for x in self)

    @property
    def ages(self) -> Floats:
        return np.where(self.upper < np.inf, self.upper, self.lower)


class _History(NamedTuple):
    """Unit by unit, in the order of the file. ``follows`` marks all but each unit's first row."""

    lives: Lives
    follows: Flags

    @classmethod
    def of(cls, lives: Lives, serials: np.ndarray, by_age: bool = False) -> "_History":
        _, first, unit = np.unique(serials, return_index=True, return_inverse=True)
        unit = np.where(serials == "", np.arange(len(unit)), first[unit])
        order = np.lexsort((lives.upper, lives.ages, unit) if by_age else (unit,))
        return cls(lives.take(order), np.r_[False, np.diff(unit[order]) == 0])

    @property
    def is_last(self) -> Flags:
        return np.r_[~self.follows[1:], True]

    def is_monotone(self) -> bool:
        steps = np.diff(self.lives.ages)[self.follows[1:]]
        return bool(np.all(steps >= 0) or (len(steps) > 2 and np.all(steps <= 0)))


def _is_closed(lives: Lives, serials: np.ndarray) -> bool:
    """Whether each unit has one running row, at its greatest age, as a log of repairs does."""
    history = _History.of(lives, serials, by_age=True)
    is_running, is_last = history.lives.upper == np.inf, history.is_last
    is_single = bool(np.all(history.lives.units[is_running] <= 1))
    return is_single and int(is_last.sum()) > 2 and np.array_equal(is_running, is_last)


def _is_clock(table: Table, lives: Lives, rows: Index, serials: np.ndarray) -> bool:
    """Whether a unit's ages count from its beginning, and not from its row before."""
    if start := table.roles.get("start"):
        began = start.take(rows).cells()[lives.origin].tolist()
        return len({*zip(serials.tolist(), began, strict=True)}) == len(np.unique(serials))
    if table.roles["time"].heading.says(S.BETWEEN):
        return False
    return _History.of(lives, serials).is_monotone() or _is_closed(lives, serials)


def as_units(table: Table, lives: Lives, rows: Index) -> tuple[Lives, list[str]]:
    """The lives that the rows describe, and what a reader must be told of that."""
    time, roles = table.roles.get("time"), table.roles
    if not time and table.kept and table.has("entry") and table.has("id"):
        return _spells(table, lives, rows, labels(roles["id"].take(rows))[0][lives.origin])
    if (
        not time
        or table.has("removed", "at_risk", "inspected")
        or (table.has("suspensions") and not table.has("start"))
    ):
        return lives, []
    if column := roles.get("id"):
        serials = labels(column.take(rows))[0][lives.origin]
        if table.has("entry"):
            return _spells(table, lives, rows, serials)
        is_clock = bool(table.flags.get("cumulative")) or _is_clock(table, lives, rows, serials)
        return _of_rows(table, lives, [x.take(rows).cells() for x in table.kept], serials, is_clock)
    if table.flags.get("cumulative") and not table.has("count"):
        whole = _History.of(lives, np.full(len(lives.lower), "one"), by_age=True)
        return _between_failures(table, whole, True), []
    for column in table.spare(lambda c: c.type is not Type.DATES) * table.has("entry"):
        # Whatever its header, a column names units if each repeat goes on where the last ended.
        history = _History.of(lives, serials := column.take(rows).cells()[lives.origin], True)
        (lower, upper, _, entry, *_), follows = history.lives, history.follows[1:]
        if follows.sum() > 2 and np.all(
            ((upper[:-1] == np.inf) & (lower[:-1] == entry[1:]))[follows]
        ):
            return _spells(table, lives, rows, serials)
    said = []
    for column in table.spare(lambda c: c.type is not Type.EMPTY and may_name_units(c)):
        serials = column.take(rows).cells()[lives.origin]
        named = serials[serials != ""].tolist()
        if len({*named}) == len(named) or (
            len({*named}) == 1 and not column.heading.says(S.SERIAL)
        ):
            continue
        is_serial = column.heading.says(S.SERIAL) and not column.heading.says(S.GROUP)
        history = _History.of(lives, serials)
        is_resumed = bool(np.any((history.lives.upper == np.inf) & ~history.is_last))
        if is_serial and table.has("entry"):
            joined, cautions = _spells(table, lives, rows, serials)
            if not cautions and (len(joined.lower) < len(lives.lower) or joined.resumed.any()):
                return joined, []
            is_suspect = bool(np.any(history.lives.entry[history.follows] > 0))
        else:
            is_suspect = _is_closed(lives, serials) and not time.heading.says(S.BETWEEN)
            # Two makes of pump rise as well, in a table that is sorted by age.
            is_sorted = len({*named}) == 2 and not np.any(np.diff(lives.ages) < 0)
            is_suspect |= is_serial and not is_sorted and _is_clock(table, lives, rows, serials)
            is_suspect |= is_serial and table.has("start") and is_resumed
        if is_suspect:
            raise Undecided(
                f"column {column} names the same unit in several rows, and its ages may run on "
                "from one to the next, as in a log of repairs or inspections; give --id, or "
                "--ignore if each row is a life of its own",
                [{"id": column.key}, {"ignore": column.key}, {"id": column.key, "readouts": True}],
            )
        if is_serial and 2 * len({*named}) > len(named):
            said.append(
                f"Column {column} names some units twice. Each row was read as a life of its own; "
                "give --id if a unit's rows belong together."
            )
    is_total = time.heading.says(S.CUMULATIVE) and not ("time" in table.flags or table.has("count"))
    if is_total and len(lives.lower) > 2 and np.all(np.diff(lives.ages) >= 0):
        raise Undecided(
            f"column {time} may be one system's clock, which runs on through its repairs; give "
            "--cumulative for the times between failures, or --time if each row is a unit",
            [{"cumulative": True}, {"time": time.key}],
        )
    return lives, said


def _of_rows(
    table: Table, lives: Lives, conditions: list[Texts], serials: np.ndarray, is_clock: bool
) -> tuple[Lives, list[str]]:
    """From rows with one time each. Those of the steps of a test may be ages or durations."""

    def read(is_clock: bool) -> Lives:
        history = _History.of(lives, serials, is_clock)
        cells = [x[history.lives.origin] for x in conditions]
        return _between_failures(table, history, is_clock, cells)

    found, in_order = read(is_clock), _History.of(lives, serials)
    if not is_clock or table.flags.get("cumulative"):
        return found, []
    # Steps are listed with any failure last, and as ages they would all rise.
    is_ended = not np.any((in_order.lives.upper < np.inf) & ~in_order.is_last)
    is_rising = np.all(np.diff(in_order.lives.ages)[in_order.follows[1:]] > 0)
    is_named = {"duration", "step", "dwell"} & {*table.roles["time"].heading.words}
    if is_ended and (is_named or not is_rising) and (spent := read(False)).resumed.any():
        found, is_clock = spent, False
    if not found.resumed.any():
        return found, []
    caution = (
        f"The times in column {table.roles['time']} were read as "
        + ("each unit's age at the end of" if is_clock else "the time that a unit spent in")
        + " each step. To leave no doubt, give ages, with each step's start as --entry."
    )
    return found, [caution]


def may_name_units(column: Column) -> bool:
    name = column.heading
    is_named = name.means(S.SERIAL, S.LABEL | S.NUMBER | S.GROUP | S.OUTCOME)
    is_named |= name.words[-1:] in (("id",), ("sn",), ("serial",)) and not name.says(S.GROUP)
    return is_named or (not name.says(~S.FILLER) and column.type is Type.TEXT)


def _spells(
    table: Table, lives: Lives, rows: Index, serials: np.ndarray
) -> tuple[Lives, list[str]]:
    """A spell that begins where the last one ended, under the same conditions, joins it.

    After a gap or a change of conditions it stays a row of its own, but of the same unit.
    """
    lives, follows = _History.of(lives, serials, by_age=True)
    is_unfailed, gap = lives.upper[:-1] == np.inf, lives.entry[1:] - lives.lower[:-1]
    resumes = follows & np.r_[False, is_unfailed & (gap >= 0)]
    joins = resumes & np.r_[False, gap == 0]
    for column in table.kept:
        cells = column.take(rows).cells()[lives.origin]
        joins &= np.r_[False, cells[1:] == cells[:-1]]
    lives = lives._replace(resumed=np.r_[resumes[1:], False])
    joined = lives.take(np.r_[~joins[1:], True])._replace(entry=lives.entry[~joins])
    apart = int(np.sum(follows & ~resumes))
    caution = (
        f"{apart:,} of the spells follow a failure of their unit, or overlap the spell before. "
        "Each is read as another unit."
    )
    return joined, [caution] * bool(apart)


def _between_failures(
    table: Table, history: _History, is_clock: bool, conditions: Sequence[Texts] = ()
) -> Lives:
    """Each failure ends a life, and the unit then starts as new.

    Where the ``conditions`` change within a life, each stretch of them is a spell.
    """
    lives, follows = history
    is_failure = lives.upper < np.inf
    steps = lives.ages - np.r_[0, lives.ages[:-1]] * follows if is_clock else lives.ages
    is_new = ~follows | np.r_[False, is_failure[:-1]]
    first = np.flatnonzero(np.any([is_new, *(x != np.roll(x, 1) for x in conditions)], axis=0))
    last = np.r_[first[1:], len(steps)] - 1
    kept, age, entry = lives.take(last), np.add.reduceat(steps, first), np.zeros(len(first))
    for i in np.flatnonzero(goes_on := ~is_new[first]):
        entry[i], age[i] = age[i - 1], age[i - 1] + age[i]
    has_failed = kept.upper < np.inf
    lower = age - steps[last] * has_failed * bool(table.flags.get("readouts"))
    kept = kept._replace(lower=lower, upper=np.where(has_failed, age, np.inf))
    if goes_on.any():
        kept = kept._replace(entry=entry, resumed=np.r_[goes_on[1:], False])
    return kept._replace(units=kept.units * (has_failed | (age > 0)))
