"""A warranty triangle, or Nevada chart: shipments down the side, and their returns by period."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.reading import titles, units
from raylife.reading.alignment import Service, has_gaps, service
from raylife.reading.names import hints_at, role_of, topic_of
from raylife.reading.numbers import (
    decimal_mark,
    holds_dates,
    holds_years,
    is_numeric,
    looks_like_time,
    numbers,
)
from raylife.reading.periods import Calendar, stamp
from raylife.reading.roles import Roles, find, unsure
from raylife.reading.sheet import TEXT, Column, Sheet, counted, listed

_TOP = 30  # rows in which to look for the header
_SIZE = re.compile(
    r"ship|sold|sales|units|qty|quantity|size|count|volume|produc|built|deliver|install|pcs|stück"
    r"|menge|anzahl|population|^n$",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"\b((sub)?totals?|sum|summe|gesamt\w*|all)\b|Σ", re.IGNORECASE)
_WORKED_OUT = re.compile(
    r"return|claim|fail|surviv|remain|left|running|in service|suspen|rate|percent|ppm|%|cum|"
    r"average|mean",
    re.IGNORECASE,
)
_LEAST_RISES = 10  # with never a fall, which returns by period seldom show


def _header(sheet: Sheet) -> tuple[int, list[str], slice] | None:
    """The row (-1 for a DataFrame's names) with a run of periods, its cells, and that run."""
    lines = [[column.name for column in sheet.columns]] if sheet.named else []
    lines = lines or [sheet.line(i) for i in range(min(_TOP, len(sheet.rows)))]
    for row, cells in enumerate(lines):
        kinds = [x and x[::2] for x in (stamp(c) or stamp(c, "mdy") for c in cells)]
        runs = [list(run) for kind, run in groupby(range(len(cells)), kinds.__getitem__) if kind]
        run = max(runs, key=len, default=[])
        if len(run) > 1 and run[0] > 0:
            is_data = any(map(looks_like_time, cells[: run[0]])) and not sheet.named
            if not is_data and (kinds[run[0]] != ("", False) or _counts_up(cells, run)):
                return -1 if sheet.named else row, cells, slice(run[0], run[-1] + 1)
    return None


def _counts_up(cells: list[str], run: list[int]) -> bool:
    calendar = Calendar.of([cells[i] for i in run], None)
    return bool(calendar and calendar.step == 1)


def _under_header(sheet: Sheet) -> tuple[Sheet, slice] | None:
    if not sheet.columns or not (found := _header(sheet)):
        return None
    row, names, run = found
    if row > 0 and sum(map(bool, above := sheet.line(row - 1))) > 1:
        names = [name or upper for name, upper in zip(names, above, strict=True)]
    body = sheet.as_prose(range(row)).take(slice(row + 1, None))
    columns = [replace(c, name=x or c.name) for c, x in zip(body.columns, names, strict=True)]
    return replace(body, columns=columns, named=True), run


def _sizes(others: Sequence[Column], before: Sequence[Column]) -> list[Column]:
    """The columns that may hold the number shipped."""
    amounts = [c for c in others if is_numeric(c) and not holds_dates(c)]
    # With no other, a "total" before the periods is the number shipped.
    amounts = [c for c in amounts if not _is_worked_out(c)] or [c for c in amounts if c in before]
    named = [c for c in amounts if _SIZE.search(c.name)]
    amounts = named or [c for c in amounts if topic_of(c.name) is None]
    return amounts if len(amounts) < 2 else [c for c in amounts if not _is_label(c, others)]


def _is_label(column: Column, others: Sequence[Column]) -> bool:
    first = next(c for c in others if not c.blank.all())
    return column is first or holds_years(column)


def _is_worked_out(column: Column) -> bool:
    name = column.name
    return bool(_WORKED_OUT.search(name) or (_TOTAL.search(name) and not _SIZE.search(name)))


def _names_an_age(name: str) -> bool:
    return (role_of(name) or hints_at(name)) in ("unit", "maybe time", "lower", "upper", "failed")


def refuse_unflagged(sheet: Sheet) -> None:
    """Read as a table of units, a triangle would give the size of each shipment as a lifetime."""
    if not (found := _under_header(sheet)):
        return
    body, run = found[0].take(slice(_TOP)), found[1]
    periods, others = body.columns[run], body.columns[: run.start] + body.columns[run.stop :]
    sizes, first = (
        _sizes(others, body.columns[: run.start]),
        stamp(periods[0].name) or stamp(periods[0].name, "mdy"),
    )
    if not (sizes and first) or any(role_of(c.name) in ("time", "status") for c in others):
        return
    is_counted = all(is_numeric(c) or not re.search(r"\d", "".join(c.cells())) for c in periods)
    is_timed = first.is_dated or first.unit in ("months", "years", "weeks", "quarters", "periods")
    if not is_timed and any(is_numeric(c) and _names_an_age(c.name) for c in others):
        return  # as in Hours,Count,Temp1,Temp2
    if is_counted and (_SIZE.search(sizes[0].name) or (is_timed and not role_of(sizes[0].name))):
        raise InputError(
            f"this looks like a warranty triangle, with shipments in {sizes[0]} and their returns "
            f"under {listed(periods, 3)}; give --nevada, or --time if it is not one"
        )


@dataclass(frozen=True)
class Triangle:
    """The chart as a table with a row for each cell and for each shipment's survivors."""

    sheet: Sheet
    roles: Roles
    unit: str

    @classmethod
    def read(
        cls,
        sheet: Sheet,
        *,
        count: str | None,
        ignore: Sequence[str],
        kept: Sequence[str],
        rows: str | None,
        decimal: str | None,
        unit: str | None,
        order: str | None,
    ) -> "Triangle":
        """``kept`` names the columns that the caller will use."""
        if not (found := _under_header(sheet)):
            raise InputError(
                "--nevada needs a header with two or more periods side by side, as in "
                "Lot,Shipped,Feb 2024,Mar 2024 or Lot,Shipped,Month 1,Month 2, and found none"
            )
        sheet, run = found
        aside = [find(sheet.columns, name) for name in (*ignore, *kept)]
        spare = [i for i, c in enumerate(sheet.columns) if c not in aside]
        sheet = _shipments(sheet, run, rows, decimal)
        periods = [sheet.columns[i] for i in spare if run.start <= i < run.stop]
        others = [sheet.columns[i] for i in spare if not run.start <= i < run.stop]
        size = (
            find(sheet.columns, count) if count else _the_size(others, sheet.columns[: run.start])
        )
        others = [column for column in others if column is not size]
        counts = np.column_stack([_counts(c, sheet, decimal) for c in (size, *periods)])
        size.refuse(np.isnan(counts[:, 0]), "the number shipped is missing; fill it in")
        shipped, returns = counts[:, 0], counts[:, 1:]
        size.refuse(np.nansum(returns, axis=1) > shipped, "more units came back than were shipped")
        sheet = _with_edges_checked(sheet, run, others, returns, decimal)
        sheet, returns = _without_future(sheet, periods, returns)
        if len(periods) < 2 or not (calendar := Calendar.of([c.name for c in periods], order)):
            raise InputError(
                f"the periods {listed(periods)} are not two or more in even steps; give each "
                "period a column, earliest first, with 0 where nothing came back"
            )
        labels = [c for c in sheet.columns[: run.start] if c is not size and c.name not in ignore]
        periods = periods[: returns.shape[1]]
        seen = service(returns, periods, calendar, labels)
        unit, length = _length(calendar.unit, unit)
        sheet = sheet.noting(
            f"a warranty triangle in {unit}, with shipments from column {size} and returns from "
            f"{periods[0]} to {periods[-1]}, each an interval of age; {seen.note}"
        )
        if unused := [c for c in others if not c.blank.all() and str(c) not in seen.note]:
            reasons = (f"{c} ({'a total' if _is_worked_out(c) else 'a label'})" for c in unused)
            sheet = sheet.noting(f"not used: {listed(reasons)}")
        sheet = sheet.warning(seen.warning) if seen.warning else sheet
        sheet = _telling_of_new_lots(sheet, shipped, seen)
        sheet, roles = _listed_out(sheet, shipped, np.nan_to_num(returns), seen, length)
        return cls(sheet, roles, unit)


def _shipments(sheet: Sheet, run: slice, rows: str | None, decimal: str | None) -> Sheet:
    """The rows that are neither blank, nor notes, nor totals."""
    sheet = sheet.take(np.any([~column.blank for column in sheet.columns], axis=0))
    sheet = titles.chosen_rows(sheet, rows) if rows and len(sheet.rows) else sheet
    lines = [sheet.line(i) for i in range(len(sheet.rows))]
    notes = [i for i, cells in enumerate(lines) if _is_note(cells)]
    names = [" ".join(cells[: run.start]) for cells in lines]
    sums = [i for i, x in enumerate(names) if _TOTAL.search(x) or _WORKED_OUT.match(x.strip())]
    if rows not in (None, "visible"):
        sums = []
    elif not sums and len(lines) - len(notes) > 2:
        rest = sheet.without(notes)
        amounts = [c for c in rest.columns[run] if is_numeric(c)]
        counts = np.nan_to_num([_counts(column, rest, decimal) for column in amounts])
        # The newest shipment cannot hold the returns of every period.
        if len(amounts) > 1 and counts.any() and np.all(counts.sum(axis=1) == 2 * counts[:, -1]):
            sums = [int(np.searchsorted(sheet.rows, rest.rows[-1]))]
    for kind, found in (("a note", notes), ("a total", sorted({*sums} - {*notes}))):
        if found:
            sheet = sheet.noting(f"row {listed(sheet.rows[found])} skipped as {kind}")
    sheet = sheet.as_prose(notes).without(sorted({*notes, *sums}))
    if not len(sheet.rows):
        raise InputError("the triangle has no shipments; give each a row below the header")
    for row, text in sheet.prose:
        if re.search(r"(?<!non-)(?<!not )\b(cumul|kumul)", text, re.IGNORECASE):
            raise InputError(
                f"row {row} ({text[:60]!r}) says that the returns are cumulative; give those of "
                "each period alone"
            )
    return titles.with_hidden_rows_told(sheet)


def _is_note(cells: list[str]) -> bool:
    """Words with no number beside them. A shipment that has only its label is a slip."""
    first, *rest = filter(None, cells)
    is_words = len(first.split()) > 2 or first[0] in "#*" or ":" in first or bool(rest)
    return is_words and not stamp(first) and not any(map(looks_like_time, (first, *rest)))


def _the_size(others: list[Column], before: list[Column]) -> Column:
    if len(found := _sizes(others, before)) != 1:
        which = f"the columns {listed(found)} could each" if found else "no column seems to"
        raise InputError(f"{which} hold the number of units shipped; name it with --count")
    return found[0]


def _counts(column: Column, sheet: Sheet, decimal: str | None) -> Floats:
    """NaN for a blank, or a dash or a cross in its place."""
    is_dash = np.strings.strip(column.text, "-–—xX/") == ""
    bare = replace(column, text=np.where(is_dash, "", column.text))
    values = numbers(bare, decimal or decimal_mark(bare, sheet, []))
    is_odd = (values < 0) | (values % 1 > 0) | np.isinf(values)
    column.refuse(is_odd, "a triangle counts units; write a whole number, 0 or more")
    return values


def _with_edges_checked(
    sheet: Sheet, run: slice, others: list[Column], returns: Floats, decimal: str | None
) -> Sheet:
    """Totals must add up, and no other column of numbers may be returns under another name."""
    sums, is_borne_out = np.nansum(returns, axis=1), False
    for column in filter(is_numeric, others):
        if re.fullmatch(r"(?i)(grand |row )?(total|sum|summe)( returns| returned)?", column.name):
            totals = _counts(column, sheet, decimal)
            column.refuse(
                ~np.isnan(totals) & (totals != sums),
                "this is not the sum of the row's returns, which must be those of each period "
                f"alone; correct the row, or give --ignore {column}",
            )
            is_borne_out = True
        elif column in sheet.columns[run.stop :] and not _is_worked_out(column):
            is_sum = column.cells().tolist() == [f"{x:.0f}" for x in sums]
            if not (is_sum or topic_of(column.name)):
                raise unsure(column, "hold more returns", "it the name of its period")
    steps = np.diff(returns, axis=1)
    if not is_borne_out and np.sum(steps > 0) >= _LEAST_RISES and not np.any(steps < 0):
        return sheet.warning(
            "The returns never fall from one period to the next. They were read as those of each "
            "period alone; if they are cumulative, take their differences first."
        )
    return sheet


def _without_future(sheet: Sheet, periods: list[Column], returns: Floats) -> tuple[Sheet, Floats]:
    """A chart is often ruled for periods that have not come."""
    width = int(np.flatnonzero(~np.isnan(returns).all(axis=0)).max(initial=-1)) + 1
    if width == len(periods):
        return sheet, returns
    if not width or (has_gaps(returns[:, :width]) and not np.any(returns == 0)):
        raise InputError(
            f"the empty column {periods[width]} may be a period with no returns, or one that has "
            f"not come; write 0 in it, or give --ignore {periods[width]}"
        )
    return sheet.warning(
        f"The empty columns from {periods[width]} on were taken as periods that have not come; "
        "write 0 if nothing came back in them."
    ), returns[:, :width]


def _telling_of_new_lots(sheet: Sheet, shipped: Floats, seen: Service) -> Sheet:
    """One that starts in the next period tells nothing of life, but belongs in a forecast."""
    for lots, fate in (
        (seen.first == seen.stop, "count as running at age 0, which changes only forecasts"),
        (seen.first > seen.stop, "start later than the next period, and are left out"),
    ):
        if lots.any():
            size = counted(int(shipped[lots].sum()), "unit")
            sheet = sheet.warning(
                f"With no period of service yet, the {size} in row {listed(sheet.rows[lots])} "
                f"{fate}."
            )
    return sheet


def _length(period: str, unit: str | None) -> tuple[str, float]:
    """The unit of age, and the length of a period in it."""
    if unit is None or period in ("periods", unit):
        return unit or period, 1.0
    own, times = ("months", 3) if period == "quarters" else (period, 1)
    if not units.converts(own, unit):
        raise InputError(f"the periods are {period}, which give no age in {unit}; drop --unit")
    return unit, times * units.size(own) / units.size(unit)


def _listed_out(
    sheet: Sheet, shipped: Floats, returns: Floats, seen: Service, length: float
) -> tuple[Sheet, Roles]:
    """The survivors take the place of one more period, which has no end."""
    lengths = seen.stop - seen.first
    counts = np.column_stack([returns, (shipped - returns.sum(axis=1)) * (lengths >= 0)])
    lot, period = np.nonzero(counts)
    if not np.any(lengths[lot] > 0):
        raise InputError("no shipment has had a period of service; add their returns")
    is_running = period == returns.shape[1]
    age = np.where(is_running, lengths[lot], period - seen.first[lot])
    values = {
        "lower": age * length,
        "upper": np.where(is_running, np.inf, (age + 1) * length),
        "count": counts[lot, period],
    }
    sheet, text = sheet.take(lot), np.empty(len(lot), TEXT)
    return sheet, {r: Column(r, text, x, sheet.rows, "row {row}", True) for r, x in values.items()}
