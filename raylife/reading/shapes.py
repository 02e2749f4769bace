"""Tables that do not have a unit in each row: blocks of times, and tables on their side."""

import re
from dataclasses import replace

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.reading.cells import OPEN_ENDS, looks_like_time
from raylife.reading.sheet import Column, Sheet, counted
from raylife.reading.vocabulary import Sense, heading, is_name, names_one_age, said, status_word

_TOP = 200  # rows by which a shape is judged
_ENDS = Sense.START | Sense.END | Sense.LOWER | Sense.UPPER
_OF_LIVES = Sense.AGE | Sense.FAILURE | Sense.SURVIVOR | Sense.COUNT | _ENDS
_MOST_TURNED = 30  # rows of a table on its side


def pooled(sheet: Sheet, columns: list[Column], down: bool = False) -> Sheet:
    """Every filled cell of the columns as one column, along the rows or ``down`` the columns."""
    text, stored, rows = (
        np.stack([getattr(c, field) for c in columns], axis=int(not down)).ravel()
        for field in ("text", "stored", "rows")
    )
    cells = Column("1", text, stored, rows, "row {row}")
    sheet = replace(sheet, columns=[cells.take(~cells.blank)], named=True)
    order = "down the columns" if down else "along the rows"
    return sheet.noting(f"a block of {counted(len(sheet.rows), 'time')}, read {order}")


def as_block(sheet: Sheet) -> Sheet | None:
    """Times pasted several to a line, under a title at most."""
    top = [list(filter(None, sheet.line(i))) for i in range(min(_TOP, len(sheet.rows)))]
    is_times = [all(map(looks_like_time, cells)) for cells in top]
    if True not in is_times or not all(is_times[(start := is_times.index(True)) :]):
        return None
    widths = list(map(len, top[start:]))
    names = top[start - 1] if start else []
    is_headed = len(names) > 1
    if sheet.delimiter == " " and not all(map(is_name, names)):  # a title is split as well
        is_headed = len(names) == max(widths) and not names_one_age(" ".join(names))
    if widths[0] < 3 or is_headed:
        return None
    body = sheet.as_prose(range(start)).take(slice(start, None))
    columns = [column for column in body.columns if not column.blank.all()]
    if len(widths) == 1:
        return _titled(pooled(body, columns), names)
    grid = np.column_stack([column.sample[:_TOP] for column in columns])
    is_ragged = len(set(widths)) > 1
    if not _could_be_times(grid):
        return None
    if _is_one_series(grid, gaps_matter=False):
        return _titled(pooled(body, columns), names)
    is_down = _is_one_series(grid.T, gaps_matter=True)
    # A row apart may be the counts of a table on its side, or the levels of a stress.
    is_alike = _overlap(grid) and _overlap(grid[:-1].T if is_ragged else grid.T)
    is_wrapped = (
        widths[-1] < widths[0] - 1
        and len({*widths[:-1]}) == 1
        and np.nanmax(grid) < 10 * np.nanmin(grid)
    )
    if not (is_down or is_wrapped or ((is_ragged or len(columns) > 3) and is_alike)):
        return None
    return _titled(pooled(body, columns, is_down), names).warning(
        f"The {len(columns)} columns have no names and look alike, so every cell was read as a "
        "lifetime; if they are different things, give --time and a column's position."
    )


def _titled(block: Sheet, title: list[str]) -> Sheet:
    name = " ".join(title)
    return (
        replace(block, columns=[replace(block.columns[0], name=name)]) if is_name(name) else block
    )


def _overlap(grid: Floats) -> bool:
    """Whether the columns' ranges form one band. Those of different things leave gaps."""
    order = np.argsort(low := np.nanmin(grid, axis=0))
    return bool(
        np.all(low[order][1:] <= np.maximum.accumulate(np.nanmax(grid, axis=0)[order])[:-1])
    )


def under_first_row(sheet: Sheet) -> Sheet:
    """The header is the first row with several cells, although they may be numbers."""
    rows = (i for i in range(min(_TOP, len(sheet.rows) - 1)) if sum(map(bool, sheet.line(i))) > 1)
    if (at := next(rows, None)) is None:
        raise InputError("--wide needs two or more columns under a header; drop it")
    body = sheet.as_prose(range(at)).take(slice(at + 1, None))
    named = zip(body.columns, sheet.line(at), strict=True)
    columns = [replace(c, name=x or f"column {c.name}") for c, x in named if x or not c.blank.all()]
    return replace(body, columns=columns, named=True)


def _could_be_times(grid: Floats) -> bool:
    """No column is of flags or numbers the rows, and no row is one end of the next."""
    is_numbering = grid[0, 0] == 1 and np.all(np.diff(grid[:, 0]) == 1)
    is_flag = np.isin(grid, (0, 1, 2)).all(axis=0).any()
    is_chain = np.any(np.all(grid[1:, :-1] == grid[:-1, 1:], axis=0))
    is_unread = np.isnan(grid).all(axis=0).any() or np.isnan(grid).all(axis=1).any()
    return not (is_numbering or is_flag or is_chain or is_unread or np.any(grid <= 0))


def _is_one_series(lines: Floats, gaps_matter: bool) -> bool:
    """Whether the lines rise end to end. Unlike things may too, but with leaps between them."""
    values = lines[~np.isnan(lines)]
    if np.any(np.diff(values) < 0):
        return False
    within = np.nanmax(np.diff(np.log(lines), axis=1), initial=0)
    return not gaps_matter or bool(np.diff(np.log(values)).max() <= max(3 * within, 0.2))


def upright(sheet: Sheet, asked_for: set[str]) -> Sheet:
    """A table with its names down the first column, turned so that they are on top."""
    filled = [column for column in sheet.columns if not column.blank.all()]
    if len(filled) < 3 or len(sheet.rows) > _MOST_TURNED:
        return sheet
    lines = [[column.cell(i) for column in filled] for i in range(len(sheet.rows))]
    titles = [i for i, cells in enumerate(lines) if not any(cells[1:])]
    lines = [cells for cells in lines if any(cells[1:])]
    names = [name for name, *_ in lines]
    if any(map(looks_like_time, names)) or len(set(names)) < len(names):
        return sheet
    if any(
        (is_name(c) or heading(c).unit)
        and len(c) > 1
        and not (status_word(c) or said(c))
        and not re.search(r"\d", c)
        and heading(c).says(Sense.AGE | Sense.STATUS | Sense.FAILURE)
        for _, *cells in lines
        for c in cells
    ):
        return sheet  # a header runs across
    timed = [name for name, *cells in lines if _are_times(cells)]
    is_named = any(name.lower() in asked_for or heading(name).says(_OF_LIVES) for name in timed)
    if not is_named and not (len(timed) == 1 and len(filled) > 3 and len(lines) < 3):
        return sheet
    body = sheet.as_prose(titles).without(titles)
    text, stored = (
        np.stack([getattr(c, field) for c in body.columns], axis=1) for field in ("text", "stored")
    )
    places = np.arange(1, len(body.columns) + 1)
    columns = [
        Column(str(i + 1), text[i], stored[i], places, "row {name}, column {row}")
        for i in range(len(body.rows))
    ]
    turned = replace(
        body,
        columns=columns,
        delimiter=(body.delimiter or "").strip(" ") or None,
        hidden=(),
        sums=(),
    )
    turned = turned.take(np.any([~column.blank for column in columns], axis=0))
    return turned.noting("the table lies on its side, so its rows were read as columns")


def _are_times(cells: list[str]) -> bool:
    cells = [cell for cell in cells if cell.lower() not in OPEN_ENDS]
    return len(cells) > 1 and all(map(looks_like_time, cells))
