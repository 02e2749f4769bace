"""Cells in columns, whatever they were read from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from raylife.models.data import MAX_ROWS
from raylife.models.errors import InputError

MAX_COLUMNS = 2_000
MAX_CELLS = 200_000_000
TEXT = np.dtypes.StringDType()
SPACES = " \t\r\n\u00a0\u202f\u2009\u200b\ufeff"
_CHUNK = 2_000  # rows; few enough that their Python objects never pile up


@dataclass(frozen=True, eq=False)
class Column:
    """``stored`` holds cells that the source kept as numbers, and NaN where ``text`` applies."""

    name: str
    text: Any
    stored: Any
    rows: Any  # as a spreadsheet numbers them

    @property
    def blank(self) -> Any:
        return (self.text == "") & np.isnan(self.stored)

    def take(self, index: Any) -> "Column":
        return Column(self.name, self.text[index], self.stored[index], self.rows[index])

    def cell(self, index: int) -> str:
        return self.text[index] if np.isnan(self.stored[index]) else f"{self.stored[index]:.15g}"

    def cells(self) -> Any:
        """Every cell as text."""
        stored = ~np.isnan(self.stored)
        if not stored.any():
            return self.text
        values, place = np.unique(self.stored[stored], return_inverse=True)
        text = self.text.copy()
        text[stored] = np.array([f"{value:.15g}" for value in values], dtype=TEXT)[place]
        return text

    def error(self, index: int, problem: str) -> InputError:
        """The error for one cell, by row, column and value."""
        cell = self.cell(index)
        value = repr(cell[:40]) if cell else "blank"
        return InputError(f"row {self.rows[index]}, column {self} ({value}): {problem}")

    def refuse(self, bad: Any, problem: str) -> None:
        if bad.any():
            raise self.error(int(bad.argmax()), problem)

    def __str__(self) -> str:
        return repr(self.name[:60])


@dataclass(frozen=True)
class Sheet:
    """Columns of equal length. ``named`` says whether their header has been found."""

    columns: list[Column]
    delimiter: str | None = None
    named: bool = False
    remarks: tuple[str, ...] = ()

    def take(self, index: Any) -> "Sheet":
        return replace(self, columns=[column.take(index) for column in self.columns])


def stack(rows: Iterable[Sequence[Any]], mixed: bool = False) -> list[Column]:
    """Rows of any lengths as columns. Cells are text, or numbers too if ``mixed``."""
    chunks: list[list[tuple[Any, Any]]] = []
    sizes, source, width = [], iter(rows), 1
    while chunk := list(islice(source, _CHUNK)):
        sizes.append(len(chunk))
        width = max(width, *map(len, chunk))
        refuse_size(len(sizes) * _CHUNK - _CHUNK + len(chunk), width)
        convert = split_mixed if mixed else lambda cells: (np.array(cells, dtype=TEXT), None)
        chunks.append([convert(cells) for cells in zip_longest(*chunk, fillvalue="")])
    total = sum(sizes)
    numbers = np.arange(1, total + 1)
    columns = []
    for i in range(width):
        text = np.empty(total, dtype=TEXT)
        stored = np.full(total, np.nan) if mixed else np.broadcast_to(np.nan, total)
        for start, parts in zip(range(0, total, _CHUNK), chunks, strict=True):
            if i < len(parts):
                text[start : start + _CHUNK] = np.strings.strip(parts[i][0], SPACES)
                if mixed:
                    stored[start : start + _CHUNK] = parts[i][1]
        columns.append(Column(str(i + 1), text, stored, numbers))
    return columns


def split_mixed(cells: Sequence[Any]) -> tuple[Any, Any]:
    """Python objects as text and as numbers."""

    def is_number(cell: Any) -> bool:
        plain = isinstance(cell, int | float | np.number) and not isinstance(cell, bool)
        return plain and not (isinstance(cell, int) and abs(cell) > 1e300)

    text = ["" if cell is None or is_number(cell) else str(cell) for cell in cells]
    stored = [cell if is_number(cell) else np.nan for cell in cells]
    return np.array(text, dtype=TEXT), np.array(stored, dtype=float)


def refuse_size(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"the table passes the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or "
            f"{MAX_CELLS:,} cells; drop unused columns, or merge equal rows with a count column"
        )
