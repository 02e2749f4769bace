"""Reads a log of repairs: a row for each repair, and for the start or the end of a record."""

from typing import cast

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.kinds.lifetimes.reading import OtherKind, steps
from raylife.kinds.lifetimes.reading.table import Options, Table
from raylife.kinds.repairs import columns
from raylife.kinds.repairs.columns import Entries, Event
from raylife.models.data.validation import TIME_RANGE
from raylife.models.repairs.log import RepairLog
from raylife.reading import groups
from raylife.reading.choices import Flags, Undecided, joined
from raylife.reading.sheet import Index, counted, listed
from raylife.reading.sources import Source
from raylife.reading.vocabulary import Sense as S
from raylife.reading.vocabulary import heading

_FLAGS = {"repair_log", "id", "time", "status", "failed", "count", "entry", "start", "end"}
_FLAGS |= {"until", "as_of", "gaps", "cumulative", "unit", "date_order", "decimal", "sheet"}
_FLAGS |= {"rows", "ignore", "since", "readouts"}


def read_log(
    source: Source, name: str, by: list[str], kept: list[str], flags: Options
) -> dict[str, RepairLog]:
    """The log of each group. The caller will use the ``kept`` columns for effects."""
    if others := sorted(x for x in flags.keys() - _FLAGS if x == "profile" or dict(flags)[x] != 0):
        raise InputError(f"--{others[0].replace('_', '-')} does not apply to repairs; drop it")
    table = steps.plain_table(source, flags, by, kept)
    entries, sheet = columns.entries(table), table.sheet
    is_counted, conditions, warnings = _are_counted(table, entries), {}, [*sheet.warnings]
    for key in kept:
        conditions[key], said = groups.conditions(sheet.find(key), sheet, flags.get("decimal"))
        warnings += said
    whole = {"": np.arange(len(sheet.rows))}
    parts, said = groups.split([*map(sheet.find, by)]) if by else (whole, [])
    unused = listed(table.spare(lambda c: not c.blank.all()))
    account = "; ".join([*sheet.notes, *[f"not used: {unused}"] * bool(unused)])
    logs = {}
    for label, rows in parts.items():
        system, start, end, repairs, origin, told = _spells(table, entries, rows)
        logs[label] = RepairLog(
            system,
            start,
            end,
            repairs,
            {key: cells[origin] for key, cells in conditions.items()},
            f"{name}{f', {label}' * bool(label)}: {account}",
            entries.label,
            (*warnings, *said, *(() if is_counted else told)),
            is_counted,
        )
    return logs


def _are_counted(table: Table, x: Entries) -> bool:
    """Several repairs at one age are rare, so where they are the rule they may be a period's."""
    counts, flags = x.repairs[x.repairs > 0], table.flags
    is_closed = np.any(x.event == Event.END) and np.isnan(x.entry).all()
    is_usual = 3 * np.sum(counts > 1) > len(counts) * (2 if is_closed else 1)
    if flags.get("readouts") or flags.get("cumulative") or not is_usual:
        return bool(flags.get("readouts"))
    raise Undecided(
        f"many rows of column {table.roles['count']} have several repairs; give --readouts if "
        "those are counts since the system's row before, or --cumulative if they came at once",
        [{"readouts": True}, {"cumulative": True}],
    )


def _spells(
    table: Table, entries: Entries, rows: Index
) -> tuple[np.ndarray, Floats, Floats, Floats, np.ndarray, list[str]]:
    """Each row closes a spell that began with its system's row before, unless it is a start."""
    x = _in_order(table, entries.take(rows))
    is_first = np.r_[True, x.system[1:] != x.system[:-1]]
    is_last, place = np.r_[is_first[1:], True], entries.place.take(x.origin)
    is_late = ~is_first & (np.roll(x.event, 1) == Event.END) & (x.event == Event.REPAIR)
    place.refuse(
        is_late & (x.age > np.roll(x.age, 1)) & np.isnan(x.entry),
        "this repair comes after the end of its system's record; correct it, or add a start row",
    )
    before = np.where(is_first, 0, np.roll(x.age, 1))
    start = np.where(np.isnan(x.entry), before, np.maximum(x.entry, before))
    start = np.where(x.event == Event.START, x.age, start)
    place.refuse(x.age < start, "this is before the start of its spell; correct one")
    if len(tied := np.flatnonzero((x.age == start) & (x.repairs > 0))):
        # Repairs at one age belong to the spell that ends there.
        closing = np.maximum.accumulate(np.where(x.age > start, np.arange(len(start)), 0))[tied]
        is_apart = (x.system[closing] != x.system[tied]) | (x.age[closing] != x.age[tied])
        place.take(tied).refuse(
            is_apart | (x.age[closing] == start[closing]),
            "a repair at the very start of a record has no rate; give its age, or leave it out",
        )
        np.add.at(x.repairs, closing, x.repairs[tied])
    until, told = x.until, []
    is_open = is_last & (x.event != Event.END) & ~np.isnan(until)
    place.refuse(x.age > until, "this is after the end of the record; correct one")
    if (unended := int(np.sum(is_last & (x.repairs > 0) & np.isnan(until)))) and is_last.sum() > 1:
        told.append(
            f"The records of {counted(unended, 'system')} were taken to end at the last repair. If "
            "they ran on, the MTBF is too short; add a row for each end, or give --until, or for "
            "dates --as-of."
        )
    order = np.argsort(np.r_[np.arange(len(start)), np.flatnonzero(is_open)], kind="stable")
    system, start, end, repairs, origin = (
        np.concatenate(pair)[order]
        for pair in (
            (x.system, x.system[is_open]),
            (start, x.age[is_open]),
            (x.age, until[is_open]),
            (x.repairs, 0 * x.repairs[is_open]),
            (x.origin, x.origin[is_open]),
        )
    )
    if not (kept := end > start).any():
        raise InputError("no system was watched for any time; give the age at each record's end")
    place.refuse(x.age > TIME_RANGE[1], f"an age may be at most {TIME_RANGE[1]:g}")
    return system[kept], start[kept], end[kept], repairs[kept], origin[kept], told


def _in_order(table: Table, x: Entries) -> Entries:
    """System by system and by age, once times between failures have been added up."""
    _, first, owner = np.unique(x.system, return_index=True, return_inverse=True)
    x = x.take(np.argsort(first[owner], kind="stable"))
    is_first = np.r_[True, x.system[1:] != x.system[:-1]]
    if _are_gaps(table, x, is_first):
        totals = x.age.cumsum()
        ages = totals - (totals - x.age)[is_first][is_first.cumsum() - 1]
        # A spell that ended without a failure does not end the record.
        event = np.where(x.event == Event.END, Event.SEEN, x.event)
        return x._replace(age=np.array([float(f"{age:.12g}") for age in ages]), event=event)
    return x.take(np.lexsort((x.age, is_first.cumsum())))


def _are_gaps(table: Table, x: Entries, is_first: np.ndarray) -> bool:
    flags, name = table.flags, x.place.heading
    if flags.get("gaps") or flags.get("cumulative") or table.has("start", "entry") or x.is_dated:
        return bool(flags.get("gaps"))
    if name.says(S.BETWEEN | S.CUMULATIVE):
        return name.says(S.BETWEEN)
    steps, owner = np.diff(x.age)[~is_first[1:]], is_first.cumsum() - 1
    greatest = np.maximum.reduceat(x.age, np.flatnonzero(is_first))[owner]
    ended = np.unique(owner[(x.event == Event.END) & (x.age == greatest)])
    is_closed = len(ended) == is_first.sum() and (len(ended) > 2 or table.has("status"))
    if np.all(steps >= 0) or (len(steps) > 2 and np.all(steps <= 0)) or is_closed:
        return False
    names = table.spare(lambda c: not (table.has("id") or c.is_numeric) and columns.repeats(c))
    raise Undecided(
        f"the times in column {x.place} do not rise within each system; give --gaps if they are "
        "times between failures, --cumulative if they are ages, or --id if a column names systems",
        [*({"id": c.key} for c in names), {"gaps": True}, {"cumulative": True}],
    )


def _proposals(source: Source, by: list[str], kept: list[str], flags: Options) -> list[Flags]:
    """A log needs evidence: a system with several rows, or a clock that is called cumulative."""
    table = steps.plain_table(source, flags, by, kept)
    names = [c for c in columns.system_columns(table) if columns.repeats(c)]
    is_repeated = table.has("id") or any(c.heading.says(S.SERIAL) for c in names)
    is_clock = any(c.heading.says(S.CUMULATIVE) and c.heading.says(S.AGE) for c in table.spare())
    if not (is_repeated or is_clock):
        return []
    return [{"repair_log": True}] * _fails_again(source, by, kept, flags)


def _fails_again(source: Source, by: list[str], kept: list[str], flags: Options) -> bool:
    """Whether some system runs on after a repair, by the likeliest answer to each doubt."""
    try:
        logs = read_log(source, "", by, kept, flags).values()
    except Undecided as doubt:
        more = cast(Options, joined(flags, next(iter(doubt.alternatives), {})))
        # Times between failures are lifetimes too, so they are no sign of a log.
        return more != flags and "gaps" not in more and _fails_again(source, by, kept, more)
    return any(np.any((log.repairs > 0) & ~log.is_last) for log in logs)


def _meaning(logs: list[RepairLog]) -> str:
    systems, events = np.sum([[*x.summary().values()] for x in logs], axis=0).tolist()
    age = f"{max(x.now for x in logs):,.10g} {heading(logs[0].time_label).unit or ''}".strip()
    when = " at unknown ages" * logs[0].is_counted
    return f"{counted(systems, 'system')}: {counted(events, 'repair')}{when}; ages up to {age}"


def _table(source: Source, flags: Options, by: list[str], kept: list[str]) -> Table:
    columns.entries(table := steps.plain_table(source, flags, by, kept))
    return table


LOGS = OtherKind("repair_log", "raylife repairs", read_log, _proposals, _meaning, _table)
