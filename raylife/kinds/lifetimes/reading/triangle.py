"""A warranty triangle, or Nevada chart: shipments down the side, and their returns by period."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.inference.core.specs import as_list
from raylife.kinds.lifetimes.reading.alignment import has_gaps, service
from raylife.kinds.lifetimes.reading.shipments import counts_in, listed_out
from raylife.kinds.lifetimes.reading.table import Options, Table, unsure
from raylife.reading import titles
from raylife.reading.cells import looks_like_time
from raylife.reading.choices import Undecided
from raylife.reading.periods import Calendar, stamp
from raylife.reading.sheet import Column, Sheet, listed
from raylife.reading.vocabulary import SPELLINGS, heading
from raylife.reading.vocabulary import Sense as S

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
_ELSE = S.MEASUREMENT | S.NAME | S.GROUP | S.OTHER | S.COMMENT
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
            names = ({*(line[i] for i in run)} for line in lines[:row])
            is_data |= any(
                len(x) == len(run) and all(heading(y).senses and not stamp(y) for y in x)
                for x in names
            )
            if not is_data and (kinds[run[0]] != ("", False) or _counts_up(cells, run)):
                return -1 if sheet.named else row, cells, slice(run[0], run[-1] + 1)
    return None


def _counts_up(cells: list[str], run: list[int]) -> bool:
    calendar = Calendar.of([cells[i] for i in run], None)
    return bool(
        calendar
        and (calendar.step == 1 or (calendar.step == calendar.first.number and len(run) > 2))
    )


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
    amounts = [c for c in others if c.is_numeric]
    # With no other, a "total" before the periods is the number shipped.
    amounts = [c for c in amounts if not _is_worked_out(c)] or [c for c in amounts if c in before]
    named = [c for c in amounts if _SIZE.search(c.name)]
    amounts = named or [c for c in amounts if not c.heading.says(_ELSE)]
    return amounts if len(amounts) < 2 else [c for c in amounts if not _is_label(c, others)]


def _is_label(column: Column, others: Sequence[Column]) -> bool:
    first = next(c for c in others if not c.blank.all())
    return column is first or column.holds_years


def _is_worked_out(column: Column) -> bool:
    name = column.name
    return bool(_WORKED_OUT.search(name) or (_TOTAL.search(name) and not _SIZE.search(name)))


def is_triangle(sheet: Sheet) -> bool:
    """Read as a table of units, it would give the size of each shipment as a lifetime."""
    if not (found := _under_header(sheet)):
        return False
    body, run = found[0].take(slice(_TOP)), found[1]
    periods, others = body.columns[run], body.columns[: run.start] + body.columns[run.stop :]
    sizes = _sizes(others, body.columns[: run.start])
    first = stamp(periods[0].name) or stamp(periods[0].name, "mdy")
    if not (sizes and first) or any(
        c.heading.means(S.TIME | S.LIFE | S.STATUS, S.UNIT) for c in others
    ):
        return False
    if all(c.heading.says(S.LOWER | S.UPPER) for c in periods):
        return False  # as t1 and t2 are
    is_counted = all(
        c.is_numeric or not re.search(r"[^\W\d]{2}|\d", "".join(c.cells())) for c in periods
    )
    is_timed = first.is_dated or first.unit in ("months", "years", "weeks", "quarters", "periods")
    if not is_timed and any(
        c.is_numeric and not c.holds_years and c.heading.says(S.AGE | S.FAILURE) for c in others
    ):
        return False  # as in Hours,Count,Temp1,Temp2
    return is_counted and bool(
        _SIZE.search(sizes[0].name)
        or (is_timed and not sizes[0].heading.says(S.AGE | S.FAILURE | S.STATUS))
    )


def from_chart(sheet: Sheet, flags: Options, kept: Sequence[str]) -> Table:
    """``kept`` names the columns that the caller will use."""
    if not (found := _under_header(sheet)):
        raise InputError(
            "--nevada needs a header with two or more periods side by side, as in "
            "Lot,Shipped,Feb 2024,Mar 2024 or Lot,Shipped,Month 1,Month 2, and found none"
        )
    (sheet, run), decimal, ignore = found, flags.get("decimal"), as_list(flags.get("ignore"))
    aside = [sheet.find(name) for name in (*ignore, *kept)]
    spare = [i for i, c in enumerate(sheet.columns) if c not in aside]
    sheet = _shipments(sheet, run, flags.get("rows"), decimal).keyed()
    periods = [sheet.columns[i] for i in spare if run.start <= i < run.stop]
    others = [sheet.columns[i] for i in spare if not run.start <= i < run.stop]
    count = flags.get("count")
    size = sheet.find(count) if count else _the_size(others, sheet.columns[: run.start])
    others = [column for column in others if column is not size]
    counts = np.column_stack([counts_in(c, sheet, decimal) for c in (size, *periods)])
    size.refuse(np.isnan(counts[:, 0]), "the number shipped is missing; fill it in")
    shipped, returns = counts[:, 0], counts[:, 1:]
    told = " ".join([*(text for _, text in sheet.prose), *(c.name for c in periods)])
    if flags.pop("cumulative", None) or re.search(r"(?i)(?<!non-)(?<!not )\b[ck]um(ul|\b)", told):
        sheet, returns = sheet.noting("running totals taken apart"), _by_period(periods, returns)
    if (is_over := np.nansum(returns, axis=1) > shipped).any():
        error = size.error(int(is_over.argmax()), "more units came back than were shipped")
        raise Undecided(error, [{"cumulative": True}])
    if _never_fall(returns) and "mis" in periods[0].heading.words and not count:
        raise Undecided(
            "returns by months in service are often running totals, and these never fall; give "
            "--cumulative, or name the shipments with --count if each month stands alone",
            [{"cumulative": True}, {"count": size.key}],
        )
    sheet = _with_edges_checked(sheet, run, others, returns, decimal)
    sheet, returns = _without_future(sheet, periods, returns, "warranty" in flags)
    calendar = len(periods) > 1 and Calendar.of([c.name for c in periods], flags.get("date_order"))
    if not calendar:
        raise InputError(
            f"the periods {listed(periods)} are not two or more in even steps; give each "
            "period a column, earliest first, with 0 where nothing came back"
        )
    labels = [c for c in sheet.columns[: run.start] if c is not size and c.name not in ignore]
    periods = periods[: returns.shape[1]]
    seen = service(returns, periods, calendar, labels)
    sheet = sheet.noting(
        f"a warranty triangle, with shipments from column {size} and returns from "
        f"{periods[0]} to {periods[-1]}, each an interval of age; {seen.note}"
    )
    if unused := [c for c in others if not c.blank.all() and str(c) not in seen.note]:
        reasons = (f"{c} ({'a total' if _is_worked_out(c) else 'a label'})" for c in unused)
        sheet = sheet.noting(f"not used: {listed(reasons)}")
    sheet = sheet.warning(seen.warning) if seen.warning else sheet
    # Headers such as 12, 24, 36 are the ages themselves.
    is_aged = not calendar.is_absolute and calendar.first.number == calendar.step > 1
    own = calendar.first.unit if calendar.first.unit in SPELLINGS.values() else "periods"
    period, step = (
        (own, calendar.step) if is_aged and calendar.unit == "periods" else (calendar.unit, 1)
    )
    return listed_out(sheet, flags, shipped, returns, seen, period, step)


def _never_fall(returns: Floats) -> bool:
    steps = np.diff(returns, axis=1)
    return bool(np.sum(steps > 0) >= _LEAST_RISES and not np.any(steps < 0))


def _by_period(periods: list[Column], totals: Floats) -> Floats:
    so_far = np.fmax.accumulate(np.nan_to_num(totals), axis=1)
    steps = totals - np.c_[np.zeros(len(totals)), so_far[:, :-1]]
    for column, falls in zip(periods, (steps < 0).T, strict=True):
        column.refuse(falls, "a running total cannot fall; correct it")
    return steps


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
        amounts = [c for c in rest.columns[run] if c.is_numeric]
        counts = np.nan_to_num([counts_in(column, rest, decimal) for column in amounts])
        # The newest shipment cannot hold the returns of every period.
        if len(amounts) > 1 and counts.any() and np.all(counts.sum(axis=1) == 2 * counts[:, -1]):
            sums = [int(np.searchsorted(sheet.rows, rest.rows[-1]))]
    for kind, found in (("a note", notes), ("a total", sorted({*sums} - {*notes}))):
        if found:
            sheet = sheet.noting(f"row {listed(sheet.rows[found])} skipped as {kind}")
    sheet = sheet.as_prose(notes).without(sorted({*notes, *sums}))
    if not len(sheet.rows):
        raise InputError("the triangle has no shipments; give each a row below the header")
    return titles.with_hidden_rows_told(sheet)


def _is_note(cells: list[str]) -> bool:
    """Words with no number beside them. A shipment that has only its label is a slip."""
    first, *rest = filter(None, cells)
    is_words = len(first.split()) > 2 or first[0] in "#*" or ":" in first or bool(rest)
    return is_words and not stamp(first) and not any(map(looks_like_time, (first, *rest)))


def _the_size(others: list[Column], before: list[Column]) -> Column:
    if len(found := _sizes(others, before)) != 1:
        which = f"the columns {listed(found)} could each" if found else "no column seems to"
        problem = f"{which} hold the number of units shipped; name it with --count"
        raise Undecided(problem, [{"count": column.key} for column in found])
    return found[0]


def _with_edges_checked(
    sheet: Sheet, run: slice, others: list[Column], returns: Floats, decimal: str | None
) -> Sheet:
    """Totals must add up, and no other column of numbers may be returns under another name."""
    sums, is_borne_out = np.nansum(returns, axis=1), False
    for column in (c for c in others if c.is_numeric):
        if re.fullmatch(r"(?i)(grand |row )?(total|sum|summe)( returns| returned)?", column.name):
            totals = counts_in(column, sheet, decimal)
            if (is_off := ~np.isnan(totals) & (totals != sums)).any():
                problem = "this is not the sum of the row's returns; correct the row, or give"
                error = column.error(int(is_off.argmax()), f"{problem} --cumulative or --ignore")
                raise Undecided(error, [{"cumulative": True}, {"ignore": column.key}])
            is_borne_out = True
        elif column in sheet.columns[run.stop :] and not _is_worked_out(column):
            is_sum = column.cells().tolist() == [f"{x:.0f}" for x in sums]
            if not (is_sum or column.heading.says(_ELSE)):
                raise unsure(column, "hold more returns, and then needs the name of its period", [])
    if not is_borne_out and _never_fall(returns):
        return sheet.warning(
            "The returns never fall from one period to the next. They were read as those of each "
            "period alone; if they are running totals, give --cumulative."
        )
    return sheet


def _without_future(
    sheet: Sheet, periods: list[Column], returns: Floats, has_limit: bool
) -> tuple[Sheet, Floats]:
    """A chart is often ruled for periods that have not come."""
    width = int(np.flatnonzero(~np.isnan(returns).all(axis=0)).max(initial=-1)) + 1
    if width == len(periods):
        return sheet, returns
    if not width or (has_gaps(returns[:, :width]) and not has_limit and not np.any(returns == 0)):
        raise InputError(
            f"the empty column {periods[width]} may be a period with no returns, or one that has "
            "not come; write 0 in it, or leave it out with --ignore"
        )
    return sheet.warning(
        f"The empty columns from {periods[width]} on were taken as periods that have not come; "
        "write 0 if nothing came back in them."
    ), returns[:, :width]
