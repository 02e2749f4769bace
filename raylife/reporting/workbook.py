"""Tables as one Excel workbook, in which numbers are numbers and text is never a formula."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple, Self

from raylife.files import PathLike, as_path, csv_text, replacing, write_text
from raylife.inference.core.errors import InputError
from raylife.reporting.blocks import Block, Facts, Heading, Listing

if TYPE_CHECKING:
    from xlsxwriter.format import Format
    from xlsxwriter.worksheet import Worksheet

type Cell = str | float | None
type Record = Mapping[str, Cell]

ABOUT, ROWS = "About", "Rows as read"
_MOST_ROWS, _MOST_COLUMNS = 1_048_575, 16_384  # Excel's, below the header
_WIDEST = 70  # letters
_SAMPLE = 200  # rows that set a column's width
# A figure shows four digits or more, and keeps them all.
_FORMATS = ((1e11, "0.000E+00"), (1e3, "#,##0"), (100, "0.0"), (10, "0.00"), (1, "0.000"))


class Sheet(NamedTuple):
    """``is_exact`` is for numbers that were given, not estimated, and so show every digit."""

    name: str
    columns: Mapping[str, Sequence[Cell]]
    is_exact: bool = False

    @classmethod
    def of(cls, name: str, records: Iterable[Record], names: Mapping[str, str] = {}) -> Self:
        """With ``names``, the columns are those that it has, and go by its words."""
        rows = [*records]
        names = names or {key: key for row in rows for key in row}
        return cls(name, {words: [row.get(key) for row in rows] for key, words in names.items()})

    @classmethod
    def about(cls, lines: Iterable[tuple[str, Cell]]) -> Self:
        return cls.of(ABOUT, ({"Item": label, "Value": x} for label, x in lines))._replace(
            is_exact=True
        )

    @property
    def size(self) -> int:
        return max(map(len, self.columns.values()), default=0)

    def under(self, labels: Record) -> Self:
        """With columns in front that say whose rows these are."""
        return self._replace(
            columns=distinct({name: [x] * self.size for name, x in labels.items()}, self.columns)
        )

    def filled(self) -> Self:
        """Without the columns that have nothing in them."""
        columns = self.columns.items()
        return self._replace(columns={k: x for k, x in columns if any(y or y == 0 for y in x)})

    def to_csv(self, path: PathLike | None) -> str:
        """A file that is named as a workbook is one, since Excel would not open it otherwise."""
        text = csv_text([*self.columns], zip(*self.columns.values(), strict=True))
        if path is None or not _is_workbook(path):
            return write_text(text, path)
        write([self], path)
        return text


def distinct[T](*parts: Mapping[str, T]) -> dict[str, T]:
    """All the columns, though a user's may have the name of another."""
    found: dict[str, T] = {}
    for name, cells in (item for part in parts for item in part.items()):
        while name in found:
            name += " (2)"
        found[name] = cells
    return found


def of_blocks(blocks: Sequence[Block]) -> list[Sheet]:
    """The tables as they are shown, for a result that has no fuller ones."""

    def cell(text: str, is_number: bool) -> Cell:
        with suppress(ValueError):
            return float(text.replace(",", "")) if is_number else text
        return text

    def sheet(i: int, table: Listing) -> Sheet:
        rows = [[*row, *[""] * (len(table.header) - len(row))] for row in table.rows]
        columns = (
            {name or "Item": [cell(row[k], name in table.numeric) for row in rows]}
            for k, name in enumerate(table.header)
        )
        return Sheet(f"Table {i}", distinct(*columns))

    tables, lines = [x for x in blocks if isinstance(x, Listing)], list[tuple[str, str]]()
    for x in blocks:
        if isinstance(x, Facts):
            lines += x.lines
        elif not isinstance(x, Heading):
            lines += [("Note", note) for note in (x.notes if isinstance(x, Listing) else [x])]
    return [*(sheet(i, x) for i, x in enumerate(tables, 1)), Sheet.about(lines)]


def _is_workbook(path: PathLike) -> bool:
    return as_path(path).suffix.lower() == ".xlsx"


def require_named(path: PathLike | None) -> None:
    if path is not None and not _is_workbook(path):
        raise InputError(f"Excel would not open a workbook named {path}; end its name with .xlsx")


def _merged(sheets: Iterable[Sheet]) -> list[Sheet]:
    """Sheets of one name go end to end, and those with no rows are left out."""
    by_name: dict[str, list[Sheet]] = {}
    for sheet in sheets:
        if sheet.size:
            by_name.setdefault(sheet.name, []).append(sheet)
    found = []
    for parts in by_name.values():
        names = dict.fromkeys(name for x in parts for name in x.columns)
        columns = {k: [y for x in parts for y in x.columns.get(k, [None] * x.size)] for k in names}
        found.append(parts[0]._replace(columns=columns))
    return sorted(found, key=lambda x: x.name == ABOUT)


def _paged(sheet: Sheet) -> Iterable[Sheet]:
    """One that is longer than Excel allows runs on to further sheets."""
    if len(sheet.columns) > _MOST_COLUMNS:
        raise InputError(f"Excel takes {_MOST_COLUMNS:,} columns; ask for fewer figures")
    for page, start in enumerate(range(0, sheet.size, _MOST_ROWS), 1):
        columns = {name: x[start : start + _MOST_ROWS] for name, x in sheet.columns.items()}
        yield Sheet(sheet.name + f" {page}" * (page > 1), columns, sheet.is_exact)


def write(sheets: Iterable[Sheet], path: PathLike) -> None:
    import xlsxwriter

    require_named(path)
    with replacing(path) as draft, draft.open("wb") as file:
        book = xlsxwriter.Workbook(file, {"in_memory": True})
        styles = {x: book.add_format({"num_format": x}) for x in _all_formats()}
        styles["header"] = book.add_format(
            {"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#dde7f2", "bottom": 1}
        )
        for sheet in (page for x in _merged(sheets) for page in _paged(x)):
            _fill(book.add_worksheet(sheet.name), sheet, styles)
        book.close()


def _all_formats() -> list[str]:
    return ["@", "General", "0.0000", *(words for _, words in _FORMATS)]


def _format(x: float, is_exact: bool) -> str:
    if is_exact or not x:
        return "General"
    if isinstance(x, int):
        return "#,##0"
    small = "0.0000" if abs(x) >= 0.01 else "0.000E+00"
    return next((words for least, words in _FORMATS if abs(x) >= least), small)


def _fill(page: "Worksheet", sheet: Sheet, styles: Mapping[str, "Format"]) -> None:
    lines = 1
    for column, (name, cells) in enumerate(sheet.columns.items()):
        _text(page, 0, column, name, styles["header"])
        for row, x in enumerate(cells, 1):
            if isinstance(x, str):
                _text(page, row, column, x, styles["@" if len(x) < 256 else "General"])
            elif isinstance(x, int | float) and math.isfinite(x):
                page.write_number(row, column, x, styles[_format(x, sheet.is_exact)])
            elif not isinstance(x, float | None):  # such as a date, in a kind of a user's own
                _text(page, row, column, str(x), styles["@"])
        longest = max((len(x) for x in islice(cells, _SAMPLE) if isinstance(x, str)), default=0)
        width = min(max(longest, 11, min(len(name), 18), len(name) // 3), _WIDEST) + 3
        page.set_column(column, column, width)
        lines = max(lines, min(1 + int(1.25 * len(name)) // width, 5))
    page.set_row(0, 15 * lines + 2)
    page.freeze_panes(1, 1)
    if sheet.name != ABOUT:
        page.autofilter(0, 0, sheet.size, len(sheet.columns) - 1)


def _text(page: "Worksheet", row: int, column: int, words: str, style: "Format") -> None:
    words = words.encode(errors="replace").decode()
    if re.fullmatch("<r>.*</r>", words, re.DOTALL):  # which XlsxWriter would write as markup
        page.write_rich_string(row, column, words[0], words[1], words[2:], style)
    elif words:
        page.write_string(row, column, words, style)
