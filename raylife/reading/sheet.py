"""Cells in columns, whatever they were read from."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from raylife.models.data.life_data import MAX_ROWS
from raylife.models.errors import InputError

MAX_COLUMNS = 2_000
MAX_CELLS = 200_000_000
TEXT = np.dtypes.StringDType()
SPACES = " \t\r\n\u00a0\u202f\u2009\u200b\ufeff"
_CHUNK = 2_000  # rows; few enough that their Python objects never pile up

type Block = list[tuple[Any, Any]]  # some rows: the text of each column, and any stored numbers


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


def in_blocks(rows: Iterable[Sequence[Any]], mixed: bool = False) -> Iterator[Block]:
    """Rows of any lengths. Cells are text, or numbers too if ``mixed``."""
    source = iter(rows)
    while chunk := list(islice(source, _CHUNK)):
        refuse_size(len(chunk), max(map(len, chunk)))
        columns = list(zip_longest(*chunk, fillvalue="")) or [[""] * len(chunk)]
        parts = (split_mixed(x) if mixed else (np.array(x, dtype=TEXT), None) for x in columns)
        yield [(np.strings.strip(text, SPACES), stored) for text, stored in parts]


def stack(blocks: Iterable[Block]) -> list[Column]:
    """The blocks end to end, with blanks where one is narrower than another."""
    placed, total, width = [], 0, 1
    for block in blocks:
        placed.append((slice(total, total := total + len(block[0][0])), block))
        refuse_size(total, width := max(width, len(block)))
    numbers, columns = np.arange(1, total + 1), []
    for i in range(width):
        parts = [(rows, *block[i]) for rows, block in placed if i < len(block)]
        text, stored = np.empty(total, dtype=TEXT), np.broadcast_to(np.nan, total)
        if any(part[2] is not None for part in parts):
            stored = stored.copy()
        for rows, words, values in parts:
            text[rows] = words
            if values is not None:
                stored[rows] = values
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
