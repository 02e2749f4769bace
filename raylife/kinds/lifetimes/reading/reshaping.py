"""Tables that must be turned before each row is a unit: by group, by inspection, or by sheet."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from raylife.inference.core.errors import InputError
from raylife.kinds.lifetimes.reading.table import Table
from raylife.reading import shapes
from raylife.reading.cells import OPEN_ENDS, looks_like_time, plain_number
from raylife.reading.sheet import TEXT, Column, Sheet, Type, listed
from raylife.reading.vocabulary import Sense, heading, remarked, status_in, status_word


def texts(name: str, cells: Sequence[str] | np.ndarray, like: Column) -> Column:
    """A new column for the rows of another."""
    text = np.asarray(cells, dtype=TEXT)
    return Column(name, text, np.full(len(text), np.nan), like.rows, "row {row}", key=name)


def by_column(table: Table, name: str) -> Sheet:
    """Each column of numbers is a group, and its header is the value of a new column."""
    columns = table.spare(
        lambda c: (
            c.type is not Type.EMPTY
            and not (c.heading.means(Sense.NAME, Sense.NUMBER) or c.counts_rows)
        )
    )
    if len(columns) < 2 or not all(c.is_numeric for c in columns):
        raise InputError("--wide needs two or more columns of lifetimes; --ignore any others")
    (times,) = shapes.pooled(table.sheet, columns, down=True).columns
    levels = np.repeat([c.name for c in columns], [np.sum(~c.blank) for c in columns])
    units = {c.heading.unit for c in columns}
    times = replace(times, name=(len(units) == 1 and units.pop()) or "time", is_derived=True)
    is_filled = ~np.isin(times.text, [x for x in OPEN_ENDS if x] + ["NA"])
    sheet = replace(table.sheet, columns=[times, texts(name, levels.tolist(), times)])
    return sheet.take(is_filled).noting(f"a column for each {name}: {listed(columns)}")


def by_inspection(sheet: Sheet) -> Sheet | None:
    """A row for each unit, with what was seen of it under the age of each inspection."""
    try:
        body = shapes.under_first_row(sheet)
    except InputError:
        return None
    body = replace(body, columns=[*map(_named_by_age, body.columns)])
    looks = [c for c in body.columns if looks_like_time(c.name)]
    if len(looks) < 2 or body.columns[0].heading.says(Sense.AGE):
        return None
    if not all(_finding(x) or x in OPEN_ENDS for c in looks for x in c.levels):
        return None
    body = body.take(np.any([~column.blank for column in looks], axis=0))
    looks = [c for c in body.columns if looks_like_time(c.name)]
    if len({re.sub(r"[\d.,]", "", c.name) for c in looks}) == 1:  # they are in one unit
        looks.sort(key=lambda c: plain_number(c.name))
    seen = np.array([[_finding(x) or "" for x in c.cells().tolist()] for c in looks], dtype=str)
    if "right" not in seen:
        return None
    ages, order = (
        np.array(["0", *(c.name for c in looks), ""]),
        np.arange(1, len(looks) + 1)[:, None],
    )
    passed = np.where(seen == "right", order, 0).max(axis=0)
    failed = np.where(seen == "failed", order, len(ages) - 1).min(axis=0)
    looks[0].refuse(failed < passed, "this unit passes after it has failed; correct its row")
    ends = [
        texts(name, ages[x].tolist(), looks[0])
        for name, x in (("lower", passed), ("upper", failed))
    ]
    others = [c for c in body.columns if c not in looks]
    note = f"inspections at {listed(c.name for c in looks)}, with each failure since the last pass"
    return replace(body, columns=[*others, *(replace(c, is_derived=True) for c in ends)]).noting(
        note
    )


def _named_by_age(column: Column) -> Column:
    """A header such as "Check at 300 h" stands for the age in it."""
    found = re.fullmatch(r"(?:\D+[ (])?(\d{2}[\d.,]*)( ?\w+)?\)?", column.name)
    if not found or not all(_finding(x) or x in OPEN_ENDS for x in column.levels[:20]):
        return column
    return replace(
        column,
        name=next(filter(looks_like_time, (found[1] + (found[2] or ""), found[1])), column.name),
    )


def is_wide(sheet: Sheet) -> bool:
    """Whether several headers differ only in a number, as the levels of a stress do."""
    names = [c.name for c in shapes.under_first_row(sheet).columns if c.is_numeric]
    forms = Counter(re.sub(r"[\d.,]+", "0", name) for name in names)
    return any(n > 1 and "0" in form != "0" for form, n in forms.items())


def _finding(cell: str) -> str | None:
    """Beside F, a P can only be a pass."""
    return "right" if cell in ("P", "p") else status_word(cell)


def status_of_sheet(title: str) -> str | None:
    name = heading(title)
    is_failures = name.means(Sense.FAILURE, Sense.AGE | Sense.NUMBER | Sense.THINGS)
    if status_in(title) == "right" and remarked(title):
        return "running"
    return (
        "running"
        if name.means(Sense.SURVIVOR, Sense.AGE | Sense.NUMBER | Sense.THINGS)
        else "failed"
        if is_failures
        else None
    )


def stacked(sheets: dict[str, Sheet], by_position: bool) -> Sheet:
    """End to end, with blanks where a sheet lacks a column, and the sheet of each row last."""
    first = next(iter(sheets.values()))
    by_position &= len({len(x.columns) for x in sheets.values()}) == 1
    parts = [
        {(first.columns[i] if by_position else c).name: c for i, c in enumerate(sheet.columns)}
        for sheet in sheets.values()
    ]
    rows, columns = np.concatenate([x.rows for x in sheets.values()]), []
    for name in dict.fromkeys(name for part in parts for name in part):
        cells = (
            x[name].cells() if name in x else np.full(len(s.rows), "", TEXT)
            for x, s in zip(parts, sheets.values(), strict=True)
        )
        columns.append(Column(name, np.concatenate([*cells]), np.full(len(rows), np.nan), rows))
    warnings = tuple(x for sheet in sheets.values() for x in sheet.warnings)
    return Sheet(columns, ",", True, (f"sheets {listed(map(repr, sheets))}",), warnings)


def by_sheet(sheets: dict[str, Sheet]) -> Sheet:
    """Failures on one sheet, and suspensions on another."""
    names = [{c.name for c in sheet.columns} for sheet in sheets.values()]
    whole = stacked(sheets, by_position=max(len(x - names[0]) for x in names) == 1)
    kinds = np.repeat(
        [status_of_sheet(x) or "" for x in sheets], [len(x.rows) for x in sheets.values()]
    )
    column = replace(texts("status", kinds.tolist(), whole.columns[0]), is_derived=True)
    others = [c for c in whole.columns if not c.heading.means(Sense.STATUS)]
    columns = [
        replace(c, name=c.heading.unit or "time")
        if c.is_numeric and c.heading.says(Sense.FAILURE | Sense.SURVIVOR)
        else c
        for c in others
    ]
    return replace(whole, columns=[*columns, column]).noting("each sheet's name is its status")
