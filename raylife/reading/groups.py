"""Splits the rows of a sheet by the cells of some columns."""

from contextlib import suppress
from unicodedata import normalize

import numpy as np

from raylife.inference.core.arrays import Cells, Integers
from raylife.inference.core.errors import InputError
from raylife.reading.cells import spreadsheet_fault
from raylife.reading.numbers import decimal_mark, numbers
from raylife.reading.sheet import Column, Sheet, Texts, listed

MAX_GROUPS = 10_000


def labels(column: Column) -> tuple[Texts, list[str]]:
    """The label of each row, in one spelling for each group, and what was done to get them."""
    cells, warnings = column.cells(), []
    filled = np.flatnonzero(~column.blank)
    if 1 < len(filled) < len(cells) and filled[0] == 0 and _heads_runs(cells[filled], len(cells)):
        cells = cells[filled[np.cumsum(~column.blank) - 1]]
        warnings.append(
            f"Column {column} names each group only once, so its blank cells were given to the "
            "group above them."
        )
    cells, merged = spelled(column, cells)
    return cells, warnings + merged


def spelled(column: Column, cells: Texts) -> tuple[Texts, list[str]]:
    warnings = []
    found, first, place = np.unique(cells, return_index=True, return_inverse=True)
    spellings: dict[str, list[int]] = {}
    for i in np.argsort(first).tolist():
        is_text = found[i].startswith("=") and not column.has_faults
        if (problem := spreadsheet_fault(found[i])) and not is_text:
            raise column.error(int(first[i]), problem)
        spellings.setdefault(normalize("NFC", "".join(found[i].split())).casefold(), []).append(i)
    for same in (same for same in spellings.values() if len(same) > 1):
        warnings.append(
            f"In column {column}, {listed(map(repr, found[same].tolist()))} differ only in case or "
            "spaces, and were taken as one group."
        )
        found[same] = found[same[0]]
    return found[place], warnings[:10]


def conditions(column: Column, sheet: Sheet, decimal: str | None) -> tuple[Cells, list[str]]:
    """A column for an effect: numbers, if they tell its cells apart as well as the text does."""
    column.refuse(
        column.blank, "an effect needs a value in every row; fill it in or remove the row"
    )
    text, warnings = labels(column)
    if column.is_numeric:
        with suppress(InputError):  # the effect that needs numbers will name the cell
            values = numbers(column, decimal or decimal_mark(column, sheet, []))
            if np.isfinite(values).all() and len(np.unique(values)) == len(np.unique(text)):
                return values, []
    return np.array(text.tolist()), warnings


def _heads_runs(filled: Texts, rows: int) -> bool:
    """As when merged cells or a pivot table are saved as text."""
    return len(np.unique(filled)) == len(filled) <= rows / 2


def split(columns: list[Column]) -> tuple[dict[str, Integers], list[str]]:
    """The rows of each group, in the order in which the groups first appear, and any warnings."""
    cells, warnings = zip(*map(labels, columns), strict=True)
    found: dict[tuple[str, ...], list[int]] = {}
    for row, key in enumerate(zip(*(column.tolist() for column in cells), strict=True)):
        found.setdefault(key, []).append(row)
        if len(found) > MAX_GROUPS:
            raise InputError(f"--by gives more than {MAX_GROUPS:,} groups; choose a coarser column")
    groups = {
        ", ".join(
            f"{c.name}={value or '(blank)'}" for c, value in zip(columns, key, strict=True)
        ): np.array(rows)
        for key, rows in found.items()
    }
    return groups, [sentence for sentences in warnings for sentence in sentences]
