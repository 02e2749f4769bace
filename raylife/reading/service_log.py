"""Turns the dates on which units went into service, and left it, into ages."""

import re
from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np
from numpy.typing import NDArray

from raylife.inference.core.arrays import Flags
from raylife.inference.core.errors import InputError
from raylife.reading import dates, status, units, unused_columns
from raylife.reading.names import date_role, hints_at, role_of, topic_of
from raylife.reading.numbers import OPEN_ENDS, holds_dates, is_numeric, sample_of, spreadsheet_fault
from raylife.reading.roles import Roles, unsure
from raylife.reading.sheet import TEXT, Column, Sheet, counted, listed

type Moments = NDArray[np.datetime64]

_OPEN = {*OPEN_ENDS, "nat", "--", "—", "active", "open", "present", "current", "0000-00-00"}
_NEVER = 9999  # the year that databases give to an end that has not come
_DAY = np.timedelta64(1, "D")


def columns_of(columns: list[Column], given: Roles, is_asked_for: bool) -> Roles | None:
    """The ``start``, the ``end`` and any ``suspensions``, if ages are to come from dates."""
    is_asked_for |= bool(given.keys() & {"start", "end"})
    if clash := given.keys() & {"time", "lower", "upper", "removed", "at_risk"}:
        if is_asked_for:
            flag = min(clash).replace("_", "-")
            raise InputError(f"--start, --end and --as-of work ages out from dates; drop --{flag}")
        return None
    spare = [column for column in columns if column not in given.values()]
    named = [c for c in spare if date_role(c.name) and _is_dated(c)]

    def called(*roles: str) -> list[Column]:
        return [column for column in named if date_role(column.name) in roles]

    starts = called("start") or called("supply")
    ends = called("failure") or called("end") or called("seen")
    if not is_asked_for and not (starts and ends and not any(map(_may_be_age, spare))):
        return None
    found: Roles = {role: given[role] for role in ("start", "end", "suspensions") if role in given}
    for role, candidates in (("start", starts), ("end", ends)):
        if role not in found and len(candidates) != 1:
            which = (
                f"the columns {listed(candidates)} could each be" if candidates else "no column is"
            )
            raise InputError(f"{which} plainly the {role} of service; name it with --{role}")
        found[role] = found.get(role) or candidates[0]
    if len({*found.values()}) < len(found):
        raise InputError("one column is given for two dates; name a different column for each")
    is_of_failures = date_role(found["end"].name) == "failure"
    others = [c for c in called("seen", "end", "failure") if c not in found.values()]
    for other in (c for c in others if np.any(_is_open(found["end"]) & ~_is_open(c))):
        kind = date_role(other.name)
        if "suspensions" in found or not (kind == "seen" or (kind == "end" and is_of_failures)):
            remedy = f"--suspensions {other} if they had not failed"
            raise unsure(other, f"end the service of units with no date in {found['end']}", remedy)
        found["suspensions"] = other
    return found


def _is_dated(column: Column) -> bool:
    """A column may be mostly open ends, in words."""
    head = column.take(np.flatnonzero(~column.blank)[:5000])
    filled = head.take(~_is_open(head))
    cells = filled.cells()[:200].tolist()
    if not cells:
        return date_role(column.name) in ("failure", "end") and not status.is_worded(column)
    return holds_dates(filled) or 2 * sum(map(bool, map(dates.readings, cells))) > len(cells)


def _may_be_age(column: Column) -> bool:
    """Hours on a meter say more than the calendar does, so they come first."""
    if not is_numeric(column) or _is_dated(column) or status.is_binary(column):
        return False
    if re.search(r"warrant|\bper\b|/|rated|interval|downtime|repair", column.name.lower()):
        return False
    role = role_of(column.name) or hints_at(column.name)
    has_unit = bool(re.search(r"[(\[]", column.name)) and not role and not topic_of(column.name)
    is_amount = role in ("failed", "running") and bool(np.any(sample_of(column) > 9))
    return role in ("time", "unit", "maybe time", "lower", "upper") or has_unit or is_amount


def _is_open(column: Column) -> Flags:
    cells, place = np.unique(column.cells(), return_inverse=True)
    found = [
        cell in _OPEN
        or status.WORDS.get(cell) == "right"
        or (not re.search(r"\d", cell) and status.SURVIVAL.search(cell))
        or (str(_NEVER) in cell and any(x.year == _NEVER for x in dates.readings(cell).values()))
        for cell in np.strings.lower(cells).tolist()
    ]
    return np.array(list(map(bool, found)), dtype=bool)[place]


def _moments(column: Column, order: str | None) -> Moments:
    """NaT stands for an open end."""
    found = np.full(len(column.rows), "NaT", dtype="datetime64[ms]")
    filled = np.flatnonzero(~_is_open(column))
    cells, first, place = np.unique(column.cells()[filled], return_index=True, return_inverse=True)
    moments = [_moment(cell, order) for cell in cells.tolist()]
    if bad := [filled[i] for i, moment in zip(first, moments, strict=True) if moment is None]:
        cell = column.cell(min(bad))
        problem = f"this is not a date{f' with the {dates.ORDERS[order]}' if order else ''}"
        raise column.error(min(bad), spreadsheet_fault(cell) or f"{problem}; write as 2024-01-31")
    found[filled] = np.array(moments, dtype=found.dtype)[place]
    return found


def _moment(cell: str, order: str | None) -> datetime | None:
    if re.fullmatch(r"\d{5}([.,]\d+)?", cell):
        days = float(cell.replace(",", "."))
        return dates.from_serial(days) if dates.SERIALS[0] < days < dates.SERIALS[1] else None
    found = dates.readings(cell)
    return found.get("") or found.get(order or "")


def _closing(as_of: str | date, order: str | None) -> np.datetime64:
    """The flag may be written otherwise than the file, so it follows the file only if it must."""
    found = dates.readings(text := str(as_of).strip())
    days = {found[key] for key in found.keys() & {"", *dates.usual_orders(text)}}
    if len(days) > 1 and order in found:
        days = {found[order]}
    if len(days) != 1 or dates.lacks_day(text):
        why = "ambiguous" if len(days) > 1 else "not a full date"
        raise InputError(f"--as-of {text} is {why}; write it year first, as in 2024-06-30")
    return np.datetime64(days.pop(), "ms")


@dataclass(frozen=True)
class ServiceLog:
    """``ages`` run to the date in ``end``, or where that ``is_open``, to the last one known."""

    sheet: Sheet
    ages: Column
    end: Column
    is_open: Flags

    @classmethod
    def read(
        cls, sheet: Sheet, dated: Roles, as_of: str | date | None, unit: str, order: str | None
    ) -> "ServiceLog":
        if not units.converts(unit, "days"):
            raise InputError(f"dates give no age in {unit}; give --unit hours, days or years")
        start, end, used = dated["start"], dated["end"], list(dated.values())
        if headless := [column for column in used if dates.readings(column.name)]:
            raise InputError(f"the first row holds the date {headless[0]}; add a header above it")
        order = order or dates.settled_order(list(filter(holds_dates, sheet.columns)), used)
        began, last = _moments(start, order), _moments(end, order)
        start.refuse(np.isnat(began), "the start is missing; fill it in, or leave it out of --rows")
        is_open = np.isnat(last)
        closing = None if as_of is None else _closing(as_of, order)
        note = f"ages in calendar {unit}, from the date in {start} to that in {end}"
        for column in used[1:]:
            moments = last if column is end else _moments(column, order)
            moments = np.where(is_open | (column is end), moments, last)
            column.refuse(moments < began, f"this is before the start in {start}; correct one")
            last = moments
            note += f", or else in {column}" * (column is not end)
        if closing is None:
            end.refuse(
                np.isnat(last),
                "this unit has no end date, so its age is unknown; give --as-of and the date on "
                "which the log was drawn up, as in --as-of 2024-06-30",
            )
        else:
            late = f"this is after --as-of {as_of}; correct it, or give the date of the log"
            for column, moments in ((start, began), (end, np.where(is_open, began, last))):
                column.refuse(moments >= closing.astype("datetime64[D]") + _DAY, late)
            day = str(closing).removesuffix(":00.000").removesuffix("T00:00")
            note += f", or else to {day} ({counted(int(np.isnat(last).sum()), 'row')})"
            last = np.where(np.isnat(last), np.maximum(closing, began), last)
        values = (last - began).astype(float) / units.size(unit)
        ages = Column(unit, np.empty(len(values), TEXT), values, end.rows, "row {row}", True)
        sheet = sheet.noting(note + (f", dates read {dates.ORDERS[order]}" if order else ""))
        return cls(_with_cautions(sheet, used), ages, end, is_open)

    def with_status(
        self, roles: Roles, spare: list[Column], failed: str | None, zero_before: float | None
    ) -> tuple[Sheet, Roles]:
        """A status says whether an end was a failure. With none, every end was."""
        if column := roles.get("status"):
            meanings, cells = status.meanings(column, failed), column.cells()
            has_failed = np.isin(cells, [c for c, kind in meanings.items() if kind != "right"])
            self.end.refuse(
                self.is_open & has_failed,
                f"column {column} says that this unit failed, but not when; fill in the date",
            )
            unsaid = self.is_open & ~np.isin(cells, list(meanings))
            text = np.where(unsaid, "running", cells)
            sheet = self.sheet.noting("the status says which ends are failures")
        elif failed is not None:
            return self.sheet, roles  # which is refused with its cause
        else:
            column, has_failed = replace(self.end, is_derived=True), ~self.is_open
            text, sheet = np.where(has_failed, "failed", "running"), self._unaided(roles, spare)
        if zero_before is None:
            self.end.refuse(
                has_failed & (self.ages.stored == 0),
                "this unit failed on the day it started, and an age of 0 has no density; give "
                f"--zero-before {units.size('days') / units.size(self.ages.name):.4g} to read it "
                "as a failure within a day, or leave it out of --rows if it never worked",
            )
        column = replace(column, text=text.astype(TEXT), stored=np.full(len(text), np.nan))
        return sheet, roles | {"status": column}

    def _unaided(self, roles: Roles, spare: list[Column]) -> Sheet:
        """With no status, nothing else may tell the failures from units that were only removed."""
        sheet = self.sheet.noting(f"a date in {self.end} is a failure, and the rest are running")
        if date_role(self.end.name) == "failure" or self.is_open.all():
            return sheet
        if date_role(self.end.name) == "seen":
            raise InputError(f"{self.end} does not say which units failed; give --status")
        known = unused_columns.Known(roles, False, True, sheet.columns[0])
        unused_columns.refuse_status([column.take(~self.is_open) for column in spare], known)
        return sheet.warning(
            f"With no status column, every date in {self.end} was read as a failure; if some "
            "units left service unfailed, add a column that says which."
        )


def _with_cautions(sheet: Sheet, columns: list[Column]) -> Sheet:
    cells = {cell for column in columns for cell in column.cells()[:20_000].tolist()}
    if any(map(dates.lacks_day, cells)):
        sheet = sheet.warning("Dates that give only a month were taken as its 15th.")
    if any(cell[:5].isdigit() and not dates.readings(cell) for cell in cells):
        sheet = sheet.noting("numbers read as a spreadsheet's days since 1900")
    # A spreadsheet of the other custom converts the dates that it can, swapping day and month.
    typed = [orders for orders in map(dates.usual_orders, cells) if orders]
    days = [found[""].day for found in map(dates.readings, cells) if "" in found]
    if typed and days and max(map(len, typed)) == 1 and max(days) <= 12:
        sheet = sheet.warning(
            "The dates are written in two ways, one only for days up to 12. A spreadsheet may "
            "have swapped their day and month; compare a few with the source."
        )
    return sheet
