"""Cells in columns, whatever they were read from."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, zip_longest

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Integers
from raylife.inference.core.errors import InputError
from raylife.models.data.life_data import MAX_ROWS

MAX_COLUMNS = 2_000
MAX_CELLS = 200_000_000
TEXT = np.dtypes.StringDType()
SPACES = " \t\r\n\u00a0\u202f\u2009\u200b\ufeff"
_CHUNK = 2_000  # rows; few enough that their Python objects never pile up

type Texts = np.ndarray  # of TEXT, which NumPy's own hints lose track of
type Index = slice | Flags | Integers
type Block = list[tuple[Texts, Floats | None]]  # some rows: each column's text and stored numbers


@dataclass(frozen=True, eq=False)
class Column:
    """``stored`` holds cells that the source kept as numbers, and NaN where ``text`` applies."""

    name: str
    text: Texts
    stored: Floats
    rows: Integers  # as a spreadsheet numbers them
    place: str = "row {row}, column {name}"
    is_derived: bool = False  # worked out from others, as a note on the sheet tells

    @cached_property
    def blank(self) -> Flags:
        return (self.text == "") & np.isnan(self.stored)

    def take(self, index: Index) -> "Column":
        return replace(
            self, text=self.text[index], stored=self.stored[index], rows=self.rows[index]
        )

    def cell(self, index: int) -> str:
        return self.text[index] if np.isnan(self.stored[index]) else f"{self.stored[index]:.15g}"

    def cells(self) -> Texts:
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
        place = self.place.format(row=self.rows[index], name=self)
        return InputError(f"{place} ({value}): {problem}")

    def refuse(self, bad: Flags, problem: str) -> None:
        if bad.any():
            raise self.error(int(bad.argmax()), problem)

    def __str__(self) -> str:
        return repr(self.name[:60])


@dataclass(frozen=True)
class Sheet:
    """Columns of equal length, with an account of what was done to the file to get them."""

    columns: list[Column]
    delimiter: str | None = None
    named: bool = False  # whether the header has been found
    notes: tuple[str, ...] = ()  # routine
    warnings: tuple[str, ...] = ()  # what a reader of the results must know
    prose: tuple[tuple[int, str], ...] = ()  # titles, comments and footnotes, by row
    hidden: tuple[int, ...] = ()  # rows that a spreadsheet does not show
    sums: tuple[int, ...] = ()  # rows in which a formula sums up its own column

    @property
    def rows(self) -> Integers:
        return self.columns[0].rows

    def line(self, index: int) -> list[str]:
        return [column.cell(index) for column in self.columns]

    def take(self, index: Index) -> "Sheet":
        return replace(self, columns=[column.take(index) for column in self.columns])

    def without(self, indices: Sequence[int]) -> "Sheet":
        return self.take(np.delete(np.arange(len(self.rows)), indices)) if indices else self

    def as_prose(self, indices: Iterable[int]) -> "Sheet":
        """Keep the words of rows that are no data, as they may tell of units left out."""
        lines = ((int(self.rows[i]), " ".join(filter(None, self.line(i)))) for i in indices)
        return replace(self, prose=(*self.prose, *lines))

    def noting(self, note: str) -> "Sheet":
        return replace(self, notes=(*self.notes, note))

    def warning(self, sentence: str) -> "Sheet":
        return replace(self, warnings=(*self.warnings, sentence))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * int(number != 1)}"


def listed(things: Iterable[object], most: int = 8) -> str:
    words = list(map(str, islice(things, most + 1)))
    return ", ".join(words[:most] + ["..."] * (len(words) > most))


def in_blocks(rows: Iterable[Sequence[object]], mixed: bool = False) -> Iterator[Block]:
    """Rows of any lengths. Cells are text, or numbers too if ``mixed``."""
    source = iter(rows)
    while chunk := list(islice(source, _CHUNK)):
        refuse_size(len(chunk), max(map(len, chunk)))
        columns = list(zip_longest(*chunk, fillvalue="")) or [("",) * len(chunk)]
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


def split_mixed(cells: Sequence[object]) -> tuple[Texts, Floats]:
    """Python objects as text and as numbers."""

    def is_number(cell: object) -> bool:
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
