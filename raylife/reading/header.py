"""Finds the header among titles, notes and blank rows."""

import re
from dataclasses import replace

import numpy as np

from raylife.models.errors import InputError
from raylife.reading.names import is_unit, role_of
from raylife.reading.numbers import OPEN_ENDS, looks_like_time, sample_of
from raylife.reading.sheet import Column, Sheet
from raylife.reading.status import WORDS

_TOP = 100  # rows in which to look
_EXCEL_ERROR = r"#[A-Z/0]+[!?A]"
# A first cell such as 1O.5, ~100 or #REF! is a slip in the data, which a header would hide.
_SPOILT_NUMBER = re.compile(rf"(?!\d+[-/.]\d+[-/.]\d)(\W{{0,3}}\d\S*|{_EXCEL_ERROR})")


def with_header(sheet: Sheet, asked_for: set[str]) -> Sheet:
    """The data rows under their names. ``asked_for`` holds names that the user has given."""
    if not sheet.columns or not len(sheet.columns[0].rows):
        raise InputError("there are no data; give at least one lifetime")
    filled = np.sum([~column.blank for column in sheet.columns], axis=0)
    if sheet.named:  # in a DataFrame of one column, a blank row is a missing value
        return sheet.take(filled > 0) if len(sheet.columns) > 1 and filled.any() else sheet
    kept = filled > 0
    for i in np.flatnonzero(np.strings.startswith(sheet.columns[0].text, "#")).tolist():
        kept[i] = not _is_comment([column.cell(i) for column in sheet.columns])
    sheet = sheet if kept.all() else sheet.take(kept)
    rows = sheet.columns[0].rows
    top = [[column.cell(i) for column in sheet.columns] for i in range(min(_TOP, len(rows)))]
    if not top:
        raise InputError("the file is empty; give at least one lifetime")
    at = _header_row(top, asked_for)
    start = 0 if at is None else at + 1
    while at is not None and start < len(top) and _is_decoration(top[start]):
        start += 1
    if start == len(rows):
        raise InputError(
            "there are no rows of numbers; give at least one lifetime below the header"
        )
    columns = [column.take(slice(start, None)) for column in sheet.columns]
    remarks = sheet.remarks
    if skipped := rows[-1] - len(columns[0].rows) - (at is not None):
        remarks += (f"{skipped:,} title or blank row{'s' * int(skipped > 1)} skipped",)
    columns = _listed(columns, top) if at is None else _named(columns, top[at], sheet.delimiter)
    return Sheet(columns, sheet.delimiter, True, remarks)


def _is_comment(cells: list[str]) -> bool:
    """Unlike a row whose label begins with #, a comment has words after it."""
    first, *rest = filter(None, cells)
    if re.fullmatch(_EXCEL_ERROR, first) or re.fullmatch(r"# ?\d+", first):
        return False
    return (
        not rest
        or (first != "#" and first.startswith("# ") and not role_of(rest[0]))
        or (first == "#" and not any(map(role_of, rest)))
    )


def _listed(columns: list[Column], top: list[list[str]]) -> list[Column]:
    """One line of three or more times is a list of them."""
    cells = list(filter(None, top[0]))
    if len(top) > 1 or len(cells) < 3 or not all(map(looks_like_time, cells)):
        return columns
    fields = ("text", "stored", "rows")
    line = Column("1", *(np.concatenate([getattr(c, field) for c in columns]) for field in fields))
    return [line.take(~line.blank)]


def _is_decoration(cells: list[str]) -> bool:
    """A row of units, or a rule, under the header."""
    bare = (re.sub(r"^[(\[]\D*[)\]]$", "", cell).strip("-=:") for cell in cells)
    return all(is_unit(cell) or not cell for cell in bare) and cells != ["-"]


def _header_row(top: list[list[str]], asked_for: set[str]) -> int | None:
    """The row that names the most columns; failing that, the last one before any number."""
    candidates: list[int] = []
    last_before_numbers = None
    seen_numbers = False
    for i, cells in enumerate(top):
        filled = list(filter(None, cells))
        has_numbers = any(map(looks_like_time, filled))
        known = _known(cells, asked_for)
        begins_as_data = _SPOILT_NUMBER.fullmatch(filled[0]) or filled[0].lower() in OPEN_ENDS
        if (looks_like_time(filled[0]) or begins_as_data) and not known:
            break
        if not has_numbers or known > 1:
            candidates.append(i)
            if not seen_numbers and not (
                i and _is_decoration(cells) and _known(top[i - 1], asked_for)
            ):
                last_before_numbers = i
        seen_numbers |= has_numbers
    else:
        if not seen_numbers:
            return max(candidates, key=lambda i: _known(top[i], asked_for))
    best = max(
        candidates,
        key=lambda i: (_known(top[i], asked_for), i == last_before_numbers),
        default=None,
    )
    return best if best is not None and _known(top[best], asked_for) else last_before_numbers


def _known(cells: list[str], asked_for: set[str]) -> int:
    """How many cells name a column. Beside a number, a word such as "failed" is a status."""
    has_numbers = any(map(looks_like_time, cells))
    names = [c for c in cells if not (looks_like_time(c) or (has_numbers and c.lower() in WORDS))]
    return sum(name.lower() in asked_for or role_of(name) is not None for name in names if name)


def _named(columns: list[Column], names: list[str], delimiter: str | None) -> list[Column]:
    width = max(i for i, name in enumerate(names) if name) + 1
    beyond = [column for column in columns[width:] if not column.blank.all()]
    if beyond and sum(map(bool, names)) == 1 and not beyond[0].blank.any():
        return columns  # a title over columns that have no names
    if len(beyond) == 1 and not beyond[0].blank.any():
        first = sample_of(columns[0])
        if np.array_equal(first, np.arange(1, len(first) + 1)):  # R leaves row names unnamed
            return _named(columns, ["row", *names[:-1]], delimiter)
    if beyond and (delimiter in (",", " ") or (delimiter and not beyond[0].blank.any())):
        problem = (
            "this row has more cells than the header has names. If a number or a note holds "
            f"{delimiter!r}, put it in quotes; otherwise name the column"
        )
        beyond[0].refuse(~beyond[0].blank, problem)
    return [replace(c, name=name or c.name) for c, name in zip(columns, names, strict=True)]
