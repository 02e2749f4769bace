"""Turns the dates, years or meter readings at which units began and ended service into ages."""

import re
from dataclasses import replace

import numpy as np

from raylife.inference.core.arrays import Flags, Floats
from raylife.inference.core.errors import InputError
from raylife.kinds.lifetimes.reading import causes, doubts, status
from raylife.kinds.lifetimes.reading.layouts import marks
from raylife.kinds.lifetimes.reading.table import Table, unsure
from raylife.reading import dates, units
from raylife.reading.choices import Undecided
from raylife.reading.moments import (
    closing_date,
    is_open_date,
    moments_of,
    settled_order,
    with_date_cautions,
)
from raylife.reading.numbers import decimal_mark, numbers
from raylife.reading.sheet import TEXT, Column, Type, counted
from raylife.reading.vocabulary import Sense as S
from raylife.reading.vocabulary import status_in

_IN_SERVICE = re.compile(r"(?i)running|in.?(service|use)|active|operating|working")


class Clock:
    """The readings of the columns as numbers, with NaN for an end that has not come."""

    def __init__(self, table: Table, used: list[Column]) -> None:
        self._table, start, flags = table, used[0], table.flags
        # A spreadsheet's days since 1900, which a flag names and no header calls an age.
        are_days = not any(np.any((c.sample < 3e4) | (c.sample > 6e4)) for c in used)
        self.is_dated = not start.is_numeric or (are_days and not start.heading.says(S.AGE))
        own = "years" if start.holds_years else start.heading.unit
        self.unit = flags.get("unit") or ("days" if self.is_dated else own or "time")
        own = "days" if self.is_dated else own or self.unit
        if len({c.heading.unit for c in used} - {None}) > 1 and not self.is_dated:
            raise InputError(f"{start} and {used[1]} are in different units; convert them to one")
        if not units.converts(self.unit, own):
            raise InputError(
                f"{'dates' if self.is_dated else own} give no age in {self.unit}; drop --unit"
            )
        self.tick = units.size(own) / units.size(self.unit)  # a day, or one on the meter
        self.order = flags.get("date_order")
        if headless := [column for column in used if dates.readings(column.name)]:
            raise InputError(f"the first row holds the date {headless[0]}; add a header above it")
        if self.is_dated and not self.order:
            dated = [c for c in table.sheet.columns if c.type is Type.DATES]
            self.order = settled_order(dated, used)

    def read(self, column: Column) -> Floats:
        if self.is_dated:
            return self._days(moments_of(column, self.order))
        bare = replace(
            column, text=np.where(is_open_date(column) & (column.text != "0"), "", column.text)
        )
        mark = self._table.flags.get("decimal") or decimal_mark(bare, self._table.sheet, [bare])
        return numbers(bare, mark)

    def closing(self, as_of: object) -> float:
        if self.is_dated:
            return float(self._days(np.array(closing_date(str(as_of), self.order))))
        if not (found := re.fullmatch(r"(\d+\.?\d*)(-\d\d){0,2}", str(as_of))):
            raise InputError(f"--as-of {as_of} is no year or reading; write it as 2024")
        return float(found[1])

    def written(self, reading: float) -> str:
        if not self.is_dated:
            return f"{reading:g}"
        moment = np.datetime64(round(reading * units.size("days")), "ms")
        return str(moment).removesuffix(":00.000").removesuffix("T00:00")

    def between(self, began: Floats, ended: Floats) -> Floats:
        size = units.size("days") if self.is_dated else 1e9  # which undoes the rounding of each
        return np.round((ended - began) * size) / size * self.tick

    @staticmethod
    def _days(moments: np.ndarray) -> Floats:
        return (moments - np.datetime64(0, "ms")) / np.timedelta64(1, "D")


def place_other_dates(table: Table) -> None:
    """Those that close an open end, and those on which a unit was last seen working."""
    end = table.roles["end"]
    is_open, is_found = is_open_date(end), {"found", "first", "detected"} & {*end.heading.words}
    others = table.spare(lambda c: c.type is Type.DATES or (end.holds_years and c.holds_years))
    # A date that only the survivors have is when they were last seen, and bounds no failure.
    passed = [c for c in others if c.heading.says(S.LOWER)]
    table.take("lower", [c for c in passed if is_found or np.any(~is_open & ~is_open_date(c))])
    for other in (c for c in others if c is not table.roles.get("lower")):
        is_later = marks(other, S.SEEN) or other.heading.says(S.SURVIVOR | S.LOWER)
        if (is_later or marks(other, S.END) or marks(other, S.FAILURE)) and np.any(
            is_open & ~is_open_date(other)
        ):
            is_later = is_later or (end.heading.says(S.FAILURE) and not marks(other, S.FAILURE))
            if table.has("suspensions") or not is_later:
                doubt = f"end the service of units with no date in {end}"
                raise unsure(other, doubt, [{"suspensions": other.key}])
            table.roles["suspensions"] = other


def with_ages(table: Table) -> Table:
    """The same table with ages and a status, in place of the moments."""
    roles, as_of = table.roles, table.flags.get("as_of")
    start, end = roles["start"], roles["end"]
    others = [roles[x] for x in ("suspensions", "lower") if x in roles]
    clock = Clock(table, [start, end, *others])
    began, last = clock.read(start), clock.read(end)
    start.refuse(np.isnan(began), "the start is missing; fill it in, or leave it out of --rows")
    is_open, what = np.isnan(last), "date" if clock.is_dated else "reading"
    note = f"ages in {'calendar ' * clock.is_dated}{clock.unit}"
    note += f", from the {what} in {start} to that in {end}"
    for column in (end, *others):
        own = last if column is end else np.where(np.isnan(last), clock.read(column), last)
        column.refuse(own < began, f"this is before the start in {start}; correct one")
        last, note = own, note + f", or else in {column}" * (column is not end)
    if as_of is not None:
        closing = clock.closing(as_of)
        late = f"this is after --as-of {as_of}; correct it, or give the date of the log"
        for column, own in ((start, began), (end, np.where(is_open, began, last))):
            column.refuse(own >= np.floor(closing) + 1, late)
        note += (
            f", or else to {clock.written(closing)} ({counted(int(np.isnan(last).sum()), 'row')})"
        )
        last = np.where(np.isnan(last), np.maximum(closing, began), last)
    elif np.isnan(last).any():
        problem = (
            f"this unit has no end {what}, so its age is unknown; give --as-of and the date on"
        )
        error = end.error(int(np.isnan(last).argmax()), f"{problem} which the log was drawn up")
        latest = clock.written(np.floor(np.nanmax([began, last])))
        seen = table.spare(lambda c: c.type is Type.DATES and "last" in c.heading.words)
        choices: list[dict[str, str]] = [{"lower": c.key} for c in seen]
        raise Undecided(
            error, choices + [{"as_of": latest}] * (clock.is_dated or start.holds_years)
        )
    table.note(note + (f", dates read {dates.ORDERS[clock.order]}" if clock.order else ""))
    if clock.is_dated:
        table.sheet = with_date_cautions(table.sheet, [start, end, *others])

    def derived(values: Floats) -> Column:
        return Column(clock.unit, np.empty(len(values), TEXT), values, end.rows, "row {row}", True)

    ages, (codes, has_failed) = clock.between(began, last), _status(table, is_open)
    table.origins = dict(roles)
    table.aside += [start, end, *others, *filter(None, [roles.get("status")])]
    # Beside units that are open on the day of the log, one with an earlier end has left.
    left = roles.get("suspensions") or end
    if as_of is not None and not left.heading.says(S.SEEN) and not table.has("lower"):
        has_left = ~has_failed & (last < np.floor(closing))
        if said := roles.get("status"):
            has_left &= ~np.isin(said.cells(), [*filter(_IN_SERVICE.search, said.levels)])
        if has_left.any() and (last >= np.floor(closing)).any():
            table.retired = has_left
            table.note(f"{counted(int(has_left.sum()), 'row')} left service unfailed")
    kept = {k: x for k, x in roles.items() if k not in ("end", "suspensions", "lower", "status")}
    if passed := roles.get("lower"):
        lower = np.nan_to_num(clock.between(began, clock.read(passed)))
        passed.refuse(
            (lower < 0) | (has_failed & (lower > ages)),
            f"this is not between {start} and {end}; correct one",
        )
        table.note(f"each failure came after the {what} in {passed}")
        upper = np.where(has_failed, ages, np.inf)
        return replace(
            table,
            roles=kept
            | {"lower": derived(np.where(has_failed, lower, ages)), "upper": derived(upper)},
        )
    if "zero_before" not in table.flags and (is_new := has_failed & (ages == 0)).any():
        problem = (
            "this unit failed on the day it started, and an age of 0 has no density; give "
            "--zero-before to read it as a failure soon after, or leave it out of --rows"
        )
        soon = {"zero_before": float(f"{clock.tick:.4g}")}
        raise Undecided(end.error(int(is_new.argmax()), problem), [soon])
    return replace(table, roles=kept | {"time": derived(ages), "status": codes})


def _status(table: Table, is_open: Flags) -> tuple[Column, Flags]:
    """A status says whether an end was a failure. With none, every end was."""
    end, failed = table.roles["end"], table.flags.get("failed")
    if column := table.roles.get("status"):
        meanings = status.meanings(column, None if failed is None else str(failed))
        cells = column.cells()
        has_failed = np.isin(cells, [x for x, kind in meanings.items() if kind != "right"])
        problem = f"column {column} says that this unit failed, but not when; fill in the date"
        end.refuse(is_open & has_failed, problem)
        text = np.where(is_open & ~np.isin(cells, list(meanings)), "running", cells)
        table.note("the status says which ends are failures")
    elif failed is not None:
        raise InputError("--failed needs a column of codes, and none was found; give --status")
    else:
        column, is_running = replace(end, is_derived=True), _running_by_mode(table, is_open)
        has_failed = ~(is_open | is_running)
        text = np.where(has_failed, "failed", "running")
        if not is_running.any():
            _require_failures(table, is_open)
    return replace(column, text=text.astype(TEXT), stored=np.full(len(text), np.nan)), has_failed


def _running_by_mode(table: Table, is_open: Flags) -> Flags:
    """The end of a unit whose mode is "Still running" is only when it was last seen."""
    if not (name := table.flags.get("mode")):
        return np.zeros_like(is_open)
    mode = table.sheet.find(name)
    is_running = np.isin(mode.cells(), [x for x in mode.levels if x and causes.is_running(x)])
    if table.roles["end"].heading.says(S.FAILURE):
        is_running &= np.isin(mode.cells(), [x for x in mode.levels if status_in(x) == "right"])
    if (is_running := is_running & ~is_open).any():
        table.note(f"{mode} says which ends are failures")
    return is_running


def _require_failures(table: Table, is_open: Flags) -> None:
    """With no status, nothing else may tell the failures from units that were only removed."""
    end = table.roles["end"]
    table.note(f"an entry in {end} is a failure, and the rest are running")
    is_plain = end.heading.says(S.FAILURE) and not end.heading.says(S.SEEN | S.SURVIVOR)
    is_plain &= not re.search(r"(?i)\bor\b|/", end.name)
    for column in table.spare(lambda c: c.type in (Type.TEXT, Type.NUMBERS)):
        ended = column.take(~is_open)
        is_flagged = status.is_flag(ended) and column.heading.says(S.FAILURE | S.SURVIVOR)
        is_doubted = not (is_plain or ended.blank.all()) and doubts.may_be_status(ended)
        if is_flagged or is_doubted:
            raise unsure(column, "say which units failed", status.divisions(ended))
    if is_plain or is_open.all():
        return
    if end.heading.says(S.SEEN):
        raise InputError(f"{end} does not say which units failed; give --status")
    table.warn(
        f"With no status column, every {'date' if end.type is Type.DATES else 'reading'} in {end} "
        "was read as a failure; if some units left service unfailed, add a column that says which."
    )
