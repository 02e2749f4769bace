"""The roles of the columns in a log of repairs: which system, at what age, and what happened."""

from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Integers
from raylife.inference.core.errors import InputError
from raylife.inference.core.specs import as_number
from raylife.kinds.lifetimes.reading import doubts, layouts, status
from raylife.kinds.lifetimes.reading.histories import may_name_units
from raylife.kinds.lifetimes.reading.rows import RowMaker
from raylife.kinds.lifetimes.reading.service_log import Clock
from raylife.kinds.lifetimes.reading.table import Options, Table, unsure
from raylife.reading import groups
from raylife.reading.choices import Undecided
from raylife.reading.numbers import decimal_mark, numbers
from raylife.reading.sheet import Column, Index, Type, listed
from raylife.reading.vocabulary import Cell, as_status, heading, remarked, said
from raylife.reading.vocabulary import Sense as S

_NOW = {"current", "total", "latest", "today", "now"}


class Event(IntEnum):
    """What a row records. One that is only SEEN shows that its system had reached that age."""

    START, REPAIR, SEEN, END = range(4)


class Entries(NamedTuple):
    """For each row of the table. An ``entry`` or an ``until`` that is not known is NaN."""

    system: np.ndarray
    age: Floats
    event: Integers
    repairs: Floats
    entry: Floats
    until: Floats
    origin: Integers
    place: Column  # of the ages, for errors
    label: str
    is_dated: bool

    def take(self, index: Index) -> "Entries":
        return self._replace(**{name: getattr(self, name)[index] for name in self._fields[:7]})


def repeats(column: Column) -> bool:
    return len(column.levels) < len(column.rows) - max(0, int(column.blank.sum()) - 1)


def system_columns(table: Table) -> list[Column]:
    def is_possible(c: Column) -> bool:
        return c.type is not Type.EMPTY and may_name_units(c) and not status.may_be_named(c)

    found = table.candidates("id", is_possible)
    return [c for c in found if c.heading.says(S.SERIAL)] or found


def entries(table: Table) -> Entries:
    """Settles every role, and notes it."""
    table.note("a log of repairs")
    size = len(table.sheet.rows)
    system = _systems(table, size)
    _place_events(table)
    place, age, entry, until, label = _ages(table, system)
    event = _events(table, system, age, is_undated := place.text == "+")
    if table.has("status"):
        table.roles["status"].refuse(
            is_undated & (event == Event.REPAIR), "this repair has no date; fill it in"
        )
    # A time that is marked as in 2600+ ends its record.
    event = np.where(np.strings.endswith(place.text, "+"), Event.END, event)
    repairs = 1.0 * (event == Event.REPAIR)
    if column := table.roles.get("count"):
        counts = _numbers(table, column)
        is_odd = (repairs > 0) & ~((counts >= 0) & (counts % 1 == 0))
        column.refuse(is_odd, "a count of repairs must be a whole number, 0 or more")
        repairs = np.where(repairs > 0, counts, 0)
        table.note(f"counts from column {column}")
    for column in table.spare(lambda c: c.is_whole and doubts.counts_by_name(c)):
        raise unsure(column, "count repairs", [{"count": column.key}])
    place.refuse(
        np.isnan(age) | (age < 0),
        "this must be an age of 0 or more. To end a system's record, write its age with a +",
    )
    is_dated = place.type is Type.DATES
    return Entries(
        system, age, event, repairs, entry, until, np.arange(size), place, label, is_dated
    )


def _systems(table: Table, size: int) -> np.ndarray:
    found = system_columns(table)
    table.take(
        "id", [c for c in found if repeats(c)], [c for c in found if c.heading.says(S.SERIAL)]
    )
    if not (column := table.roles.get("id")):
        for column in table.spare(lambda c: c.type is Type.TEXT and c.heading.says(S.NAME)):
            if repeats(column):
                raise unsure(column, "name the systems", [{"id": column.key}])
        table.note("one system")
        return np.full(size, "1")
    labels, warnings = groups.labels(column)
    column.refuse(labels == "", "the system is not named; fill it in")
    table.note(f"systems from column {column}")
    for sentence in warnings:
        table.warn(sentence)
    return np.array(labels.tolist())


def _place_events(table: Table) -> None:
    def is_named(c: Column) -> bool:
        is_few = c.type is Type.TEXT or status.codes(c) <= {"0", "1", ""}
        is_few |= c.heading.says(S.STATUS) and c.is_numeric
        return is_few and c.heading.means(S.STATUS | S.FAILURE | S.WORK | S.SURVIVOR, S.OUTCOME)

    def is_count(c: Column) -> bool:
        return c.is_whole and c.heading.means(S.COUNT | S.FAILURE | S.NUMBER, S.NUMBER)

    def is_coded(c: Column) -> bool:
        return c.type is Type.TEXT or status.is_flag(c)

    table.take("status", table.spare(is_named), table.spare(status.speaks_for_itself))
    table.take("count", table.spare(lambda c: is_count(c) and not c.counts_rows))
    for column in table.spare(is_coded) * (not table.has("status")):
        if doubts.may_be_status(column) or Event.END in map(_event_of, column.levels[:50]):
            raise unsure(column, "say which rows are repairs", status.divisions(column))


def _event_of(cell: str) -> Event | None:
    name = heading(cell)
    if name.means(S.START, S.USE | S.LABEL | S.DATE) and not remarked(cell):
        return Event.START
    if said(cell) & Cell.ENDED or name.words[:1] == ("end",):
        return Event.END
    return {"failed": Event.REPAIR, "right": Event.SEEN}.get(as_status(cell) or "")


def _events(table: Table, system: np.ndarray, age: Floats, is_undated: Flags) -> Integers:
    if not (column := table.roles.get("status")):
        if "failed" in table.flags:
            raise InputError("--failed needs a column of codes, and none was found; give --status")
        return np.full(len(age), Event.REPAIR)
    cells, place = np.unique(column.cells(), return_inverse=True)
    known = {cell: _event_of(cell) for cell in cells.tolist()}
    if "" in known and is_undated[cells[place] == ""].all():  # a system that was never repaired
        known[""] = Event.SEEN
    if "failed" not in table.flags and len(known) == 2:
        known |= dict.fromkeys(_closing_codes(cells, place, system, age), Event.END)
    unknown = [cell for cell, event in known.items() if event is None]
    if "failed" not in table.flags and len(unknown) < 2 and Event.REPAIR not in known.values():
        # Beside a word for the end, the only other word must be the one for a repair.
        is_sure = {Event.END, Event.SEEN} & {*known.values()} and "" not in unknown
        known |= dict.fromkeys(unknown if is_sure else (), Event.REPAIR)
    if "failed" in table.flags or None in known.values():
        code = table.flags.get("failed")
        meanings = status.meanings(column, None if code is None else str(code))
        if (is_odd := np.isin(column.cells(), [x for x in unknown if x not in meanings])).any():
            problem = (
                "this event is not understood; write repair, end, start or PM, or name the words "
                "for a repair with --failed. After an overhaul, give the system a new name"
            )
            raise Undecided(column.error(int(is_odd.argmax()), problem), status.divisions(column))
        for cell, event in known.items():
            is_repair = meanings.get(cell) == "failed" and event is not Event.START
            other = Event.SEEN if event in (None, Event.REPAIR) else event
            known[cell] = Event.REPAIR if is_repair else other
    told = (f"{cell or 'blank'} = {Event(x or 0).name.lower()}" for cell, x in known.items())
    table.note(f"events from column {column} ({listed(told)})")
    return np.array([*known.values()])[place]


def _closing_codes(
    cells: np.ndarray, place: Integers, system: np.ndarray, age: Floats
) -> list[str]:
    """The code that each of several systems has once, at its greatest age."""
    owner = np.unique(system, return_inverse=True)[1]
    np.fmax.at(greatest := np.zeros(owner.max() + 1), owner, age)
    return [
        cell
        for i, cell in enumerate(cells.tolist())
        if len(greatest) > 2
        and np.array_equal(np.sort(owner[place == i]), np.arange(len(greatest)))
        and np.all((age == greatest[owner])[place == i])
        and _event_of(cell) is not Event.REPAIR
    ]


def _numbers(table: Table, column: Column) -> Floats:
    return numbers(column, table.flags.get("decimal") or decimal_mark(column, table.sheet, []))


def _ages(table: Table, system: np.ndarray) -> tuple[Column, Floats, Floats, Floats, str]:
    """Their column, the ages, those at entry and at the end of the record, and their label."""
    flags, unknown = table.flags, np.full(len(system), np.nan)
    until = unknown
    if "until" in flags:
        until = np.full(len(system), as_number(flags["until"], "--until"))
        table.note(f"watched until {flags['until']:g}")
    is_dated = "as_of" in flags or any(c.type is Type.DATES for c in table.roles.values())
    ages = table.spare(lambda c: layouts.as_age(c) >= layouts.Evidence.AGED)
    if is_dated or (not (ages or table.has("time")) and table.spare(_is_dates)):
        place, age, ends, label = _from_dates(table, system)
        return place, age, unknown, np.fmin(until, ends), label
    if table.has("start", "end"):
        raise InputError("in a log of repairs --start and --end name dates; give --entry or --time")
    table.take("entry", table.spare(lambda c: c.is_numeric and c.heading.means(S.START, S.AGE)))
    if table.has("entry"):
        table.take("time", table.spare(lambda c: c.is_numeric and c.heading.means(S.END, S.AGE)))
    if not table.has("time"):
        found = table.spare(lambda c: c.is_numeric and layouts.as_age(c) > 0)
        best = max(map(layouts.as_age, found), default=0)
        table.take("time", [c for c in found if layouts.as_age(c) == best])
    if not table.has("time"):
        problem = "no column plainly holds the age of each repair; give --time, as in a log of"
        example = "\n    ".join(["", "system,hours,event", "A,410,repair", "A,1500,end"])
        raise Undecided(problem + example, [{"time": c.key} for c in table.spare() if c.is_numeric])
    plain: Options = {x: y for x, y in flags.items() if x in ("decimal", "unit")}  # type: ignore[assignment]
    roles = {role: x for role, x in table.roles.items() if role in ("time", "entry")}
    maker = RowMaker(replace(table, flags=plain, roles=roles))
    lives = maker.lives(slice(None))
    table.note(str(maker))
    ends, place = _ends_beside(table, system, lives.ages), roles["time"]
    is_idle = place.blank & ~np.isnan(ends)  # a system with no repair
    return (
        replace(place, text=np.where(is_idle, "+", place.text)),
        np.where(is_idle, ends, lives.ages),
        lives.entry if "entry" in roles else unknown,
        np.fmin(until, ends),
        maker.label,
    )


def _ends_beside(table: Table, system: np.ndarray, ages: Floats) -> Floats:
    """A column such as "current hours", which repeats each system's age as its record ends."""
    first, owner = np.unique(system, return_index=True, return_inverse=True)[1:]
    units = None, table.roles["time"].heading.unit
    for column in table.spare(lambda c: c.is_numeric and _NOW & {*c.heading.words}):
        if column.heading.says(S.AGE) and column.heading.unit in units:
            ends = _numbers(table, column)
            if np.all(ends == ends[first][owner]) and not np.any(ages > ends):
                table.aside.append(column)
                table.note(f"records end at the age in column {column}")
                return ends
    return np.full(len(system), np.nan)


def _is_dates(column: Column) -> bool:
    return column.type is Type.DATES


def _from_dates(table: Table, system: np.ndarray) -> tuple[Column, Floats, Floats, str]:
    """Ages count from a column of starts, or else from each system's start row."""
    if table.has("end"):
        table.roles.setdefault("time", table.roles.pop("end"))
    is_start = lambda c: layouts.marks(c, S.START) or layouts.marks(c, S.SUPPLY)  # noqa: E731
    dates = table.spare(_is_dates)
    table.take("time", [c for c in dates if c.heading.says(S.FAILURE)], dates[: len(dates) == 1])
    table.take("start", table.spare(lambda c: _is_dates(c) and is_start(c)))
    table.take("time", table.spare(_is_dates))
    if not (when := table.roles.get("time")):
        raise InputError("no column holds the date of each repair; name it with --time")
    start, codes = table.roles.get("start"), table.roles.get("status")
    clock = Clock(table, [when, *filter(None, [start])])
    moments, owner = clock.read(when), np.unique(system, return_inverse=True)[1]
    starts = clock.read(start) if start else np.full(len(system), np.nan)
    if codes and not start:
        words = [x for x in codes.levels if _event_of(x) is Event.START]
        starts = np.where(np.isin(codes.cells(), words), moments, np.nan)
    if "since" in table.flags:
        if not np.isnan(starts).any():
            raise InputError(
                "--since is when systems entered service, and the log says that of each; drop it. "
                "If the records begin later, give ages, and a start row for each system"
            )
        starts = np.where(np.isnan(starts), clock.closing(table.flags["since"]), starts)
    np.fmin.at(began := np.full(owner.max() + 1, np.nan), owner, starts)
    if start:
        start.refuse(
            starts > began[owner],
            "a system enters service once, and this one has an earlier start. If these are its "
            f"stoppages, give --time {start.key} --ignore {when.key} --since DATE",
        )
    when.refuse(
        np.isnan(began[owner]),
        "it is not known when this system entered service; add a column or a row for its start, "
        "or give --since DATE for every system",
    )
    as_of = table.flags.get("as_of")
    closing = np.full(len(system), clock.closing(as_of) if as_of else np.nan)
    # A system with no repair has a row with no date.
    when.refuse(np.isnan(moments) & np.isnan(closing), "this row has no date; give --as-of")
    is_idle, ends = np.isnan(moments), clock.between(began[owner], closing)
    age = np.where(is_idle, ends, clock.between(began[owner], moments))
    ends = np.where(moments < np.floor(closing) + 1, np.fmax(ends, age), ends)
    table.note(
        f"ages in calendar {clock.unit}, from {start or 'each start'} to the date in {when}"
        + f", watched until {as_of}" * bool(as_of)
    )
    return replace(when, text=np.where(is_idle, "+", when.text)), age, ends, clock.unit
