"""Typed columns of cells, whatever they were read from, and with no thought of their roles."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from itertools import islice, zip_longest

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Integers
from raylife.inference.core.errors import InputError, unknown
from raylife.models.data.life_data import MAX_ROWS
from raylife.reading.cells import (
    OPEN_ENDS,
    SHEET_ERROR,
    SPACES,
    grouped,
    is_date,
    is_no_date,
    looks_like_time,
    plain_number,
)
from raylife.reading.choices import UNQUOTABLE
from raylife.reading.vocabulary import Heading, Sense, heading

MAX_COLUMNS = 2_000
MAX_CELLS = 200_000_000
TEXT = np.dtypes.StringDType()
_SAMPLE = 1000
_DIGITS_OF_A_DATE = re.compile(r"(19|20|99)\d\d(0[1-9]|1[012])(0[1-9]|[12]\d|3[01])")
_DAYS = re.compile(rf"[2-6]\d{{4}}([.,]\d+)?|{_DIGITS_OF_A_DATE.pattern}")
_CLOCK = re.compile(r"([01]?\d|2[0-3]):\d\d(:[\d.]+)?")
_CHUNK = 2_000  # rows; few enough that their Python objects never pile up

type Texts = np.ndarray  # of TEXT, which NumPy's own hints lose track of
type Index = slice | Flags | Integers
type Block = list[tuple[Texts, Floats | None]]  # some rows: each column's text and stored numbers


class Type(Enum):
    """What most of a column's filled cells are. Any others are then errors to report."""

    EMPTY, NUMBERS, DATES, TEXT = range(4)


@dataclass(frozen=True, eq=False)
class Column:
    """``stored`` holds cells that the source kept as numbers, and NaN where ``text`` applies.

    What it tells of its cells comes from the first thousand or so.
    """

    name: str
    text: Texts
    stored: Floats
    rows: Integers  # as a spreadsheet numbers them
    place: str = "row {row}, column {name}"
    is_derived: bool = False  # worked out from others, as a note on the sheet tells

    has_faults: bool = False  # errors or formulas of a workbook, and not just text like them
    key: str = ""  # its name or its position, whichever a flag can carry in any shell

    @property
    def heading(self) -> Heading:
        return heading("" if self.name.isdigit() else self.name)

    @cached_property
    def type(self) -> Type:
        filled = self.take(np.flatnonzero(~self.blank)[:_SAMPLE]).cells().tolist()
        cells = [x for x in filled if x.lower() not in OPEN_ENDS and not SHEET_ERROR.fullmatch(x)]
        if not cells:
            return Type.TEXT if any(map(SHEET_ERROR.fullmatch, filled)) else Type.EMPTY
        dated = [x for x in cells if not is_no_date(x)][:200]
        # A spreadsheet counts days from 1900.
        number = _DAYS if self.heading.says(Sense.DATE) else _DIGITS_OF_A_DATE
        if dated and (all(map(number.fullmatch, dated)) or _mostly(is_date, dated)):
            return Type.DATES
        return Type.NUMBERS if _mostly(looks_like_time, cells[:200]) else Type.TEXT

    @property
    def is_numeric(self) -> bool:
        return self.type is Type.NUMBERS

    @cached_property
    def sample(self) -> Floats:
        """As plain numbers, with NaN for any other cell."""
        cells = self.take(slice(_SAMPLE)).cells().tolist()
        # Among whole numbers, 1.200 is more likely one of them.
        marked = [cell for cell in cells if "." in cell]
        is_grouped = 0 < 2 * len(marked) <= len(cells) and all(map(grouped(",").fullmatch, marked))
        return np.array([plain_number(x, "," if is_grouped else ".") for x in cells])

    @cached_property
    def levels(self) -> list[str]:
        """Its distinct cells, in the order in which they first appear."""
        return list(dict.fromkeys(self.take(slice(100 * _SAMPLE)).cells().tolist()))

    @property
    def is_whole(self) -> bool:
        return self.is_numeric and not np.any((self.sample % 1 > 0) | (self.sample < 0))

    @property
    def holds_years(self) -> bool:
        return self.is_whole and not np.any((self.sample <= 1900) | (self.sample >= 2100))

    @property
    def holds_clock_times(self) -> bool:
        """Whether every cell could be a time of day."""
        return self.is_numeric and all(_CLOCK.fullmatch(x) for x in self.levels if x)

    @property
    def counts_rows(self) -> bool:
        values = self.sample
        return len(values) > 2 and values[0] < 3 and bool(np.all(np.diff(values) == 1))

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

    def find(self, name: object) -> Column:
        """A column by its name, by that name less its unit, or by its position."""
        wanted, columns = str(name).strip(), self.columns
        tests = (
            lambda c: c.name == wanted,
            lambda c: c.name.lower() == wanted.lower(),
            lambda c: heading(c.name).words == heading(wanted).words != (),
            lambda c: str(columns.index(c) + 1) == wanted,
            lambda c: wanted.lower() in re.findall(r"[(\[](.*?)[)\]]", c.name.lower()),
        )
        for test in tests:
            if len(found := list(filter(test, columns))) > 1:
                raise InputError(f"{len(found)} columns are called {wanted!r}; give its position")
            if found:
                return found[0]
        raise unknown("column", wanted, [column.name for column in columns])

    def keyed(self) -> "Sheet":
        names = Counter(column.name for column in self.columns)
        columns = [
            replace(c, key=str(i) if names[c.name] > 1 or UNQUOTABLE.search(c.name) else c.name)
            for i, c in enumerate(self.columns, 1)
        ]
        return replace(self, columns=columns)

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


def _mostly(test: Callable[[str], bool], cells: list[str]) -> bool:
    return 2 * sum(map(test, cells)) >= len(cells)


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
