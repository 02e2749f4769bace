"""Workbooks: xlsx, xls and ods."""

import datetime
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from raylife.inference.core.errors import InputError, unknown
from raylife.reading import unseen
from raylife.reading.cells import looks_like_time
from raylife.reading.sheet import Sheet, in_blocks, listed, stack
from raylife.reading.units import as_clock
from raylife.reading.vocabulary import Sense, heading

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

MAX_UNPACKED = 500_000_000  # bytes; a full sheet of ten columns takes about 400 MB
MAX_PACKING = 200  # real sheets shrink about tenfold
_ISO_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")
_LAST_DURATION = 1912  # 100,000 hours
_MOMENT = Sense.DATE | Sense.START | Sense.SUPPLY | Sense.END
_DAY_ZERO = datetime.datetime(1899, 12, 31)


def read_workbook(content: bytes, wanted: str | int | None) -> dict[str, Sheet]:
    """The sheet that is wanted, or else each that holds numbers."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    try:
        inspect = _inspector(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [page.name for page in book.sheets_metadata if page.typ == SheetTypeEnum.WorkSheet]
        names = names if wanted is None else [_named(names, str(wanted))]
        sheets = ((name, _sheet(book, name, inspect(name))) for name in names)
        filled = {name: sheet for name, sheet in sheets if len(names) == 1 or _has_numbers(sheet)}
        if not filled:
            titles = listed(map(repr, names), 20)
            raise InputError(f"the sheets {titles} have no numbers near the top; give --sheet")
        others = listed(repr(name) for name in names if name not in filled)
        return {k: x.noting(f"no numbers in {others}") if others else x for k, x in filled.items()}
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # parsers fail in many ways, and a Rust panic is no Exception
        raise InputError(
            f"this is not a readable xlsx, xls or ods workbook ({error}); save it again, with no "
            "password, as xlsx or CSV"
        ) from None


def _inspector(content: bytes) -> unseen.Inspector:
    if not content.startswith(b"PK"):
        return unseen.in_xls(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    size = sum(part.file_size for part in archive.infolist())
    if size > min(MAX_UNPACKED, max(20_000_000, MAX_PACKING * len(content))):
        raise InputError(
            f"the workbook unpacks to {size / 1e6:,.0f} MB, past the limit of "
            f"{MAX_UNPACKED / 1e6:.0f} MB and {MAX_PACKING} times its own size; "
            "save the sheet as CSV"
        )
    return (
        unseen.in_ods(archive) if "content.xml" in archive.namelist() else unseen.in_xlsx(archive)
    )


def _named(names: list[str], wanted: str) -> str:
    for keys in (names, [n.strip().lower() for n in names], map(str, range(1, len(names) + 1))):
        for key, name in zip(keys, names, strict=True):
            if key in (wanted, wanted.strip().lower()):
                return name
    raise unknown("sheet", wanted, names)


def _sheet(book: "CalamineWorkbook", name: str, found: unseen.Unseen) -> Sheet:
    from python_calamine import MergedCellsNotSupported

    try:
        page = book.get_sheet_by_name(name, load_merged_cells=True)
        merged = page.merged_cell_ranges or []
    except MergedCellsNotSupported:  # in an OpenDocument file, whose own text has told them
        page, merged = book.get_sheet_by_name(name, load_merged_cells=False), found.merged
    rows: list[list[object]] = [list(row) for row in page.to_python(skip_empty_area=False)]

    def put(row: int, column: int, cell: object) -> None:
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = cell

    for (row, column), text in found.faults.items():
        put(row, column, text)
    for (top, left), (bottom, _) in merged:
        for row in range(top + 1, min(bottom + 1, len(rows))):
            if left < len(rows[top]) and any(cell != "" for cell in rows[row]):
                put(row, left, rows[top][left])
    sheet = Sheet(
        stack(in_blocks(_with_durations(rows, found.leap_days), mixed=True)),
        notes=(f"sheet {name!r}",),
    )
    hidden, sums = (tuple(row + 1 for row in part) for part in (found.hidden, found.sums))
    faulty = {column for _, column in found.faults}
    columns = [replace(c, has_faults=i in faulty) for i, c in enumerate(sheet.columns)]
    return replace(sheet, columns=columns, hidden=hidden, sums=sums)


def _with_durations(
    rows: list[list[object]], leap_days: set[unseen.Place]
) -> Iterator[Sequence[object]]:
    """A duration of a day or more may come as a date in the early 1900s, or as PT36H00M00S."""
    dated = _columns_of_dates(rows)
    for place, row in enumerate(rows):
        for i, cell in enumerate(row):
            if isinstance(cell, datetime.date) and i not in dated:
                moment = datetime.datetime.fromisoformat(cell.isoformat())
                # Excel counts a 29 February 1900, which never was.
                is_past_leap = moment >= datetime.datetime(1900, 3, 1) or (place, i) in leap_days
                seconds = round((moment - _DAY_ZERO).total_seconds() + 86_400 * is_past_leap, 3)
                row[i] = as_clock(seconds) if cell.year < _LAST_DURATION else cell
            elif isinstance(cell, str) and (clock := _ISO_DURATION.fullmatch(cell)):
                row[i] = "{}:{:0>2}:{:0>2}".format(*clock.groups())
        yield row


def _columns_of_dates(rows: list[list[object]]) -> set[int]:
    """Most of their dates are too late for durations, or else their header names a moment."""
    late, named = Counter[int](), set()
    for row in rows[:1000]:
        for i, cell in enumerate(row):
            if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
                late[i] += 1 if getattr(cell, "year", 0) >= _LAST_DURATION else -1
            elif isinstance(cell, str) and i not in late and (name := heading(cell)).says(_MOMENT):
                named |= set() if name.says(Sense.AGE) else {i}
    return named | {i for i, surplus in late.items() if surplus > 0}


def _has_numbers(sheet: Sheet) -> bool:
    """One remark such as "500 h" does not make a sheet of notes a table."""
    cells = (cell for column in sheet.columns for cell in column.take(slice(200)).cells().tolist())
    times = [cell for cell in cells if looks_like_time(cell)]
    return len(times) > 1 or any(cell[-1].isdigit() for cell in times)
