"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from typing import Any

import numpy as np

from raylife.models.errors import InputError, unknown
from raylife.reading.numbers import looks_like_time
from raylife.reading.sheet import Sheet, in_blocks, stack

MAX_UNPACKED = 500_000_000  # bytes; a full sheet of ten columns takes about 400 MB
MAX_PACKING = 200  # real sheets shrink about tenfold
_UNCALCULATED = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")


def read_workbook(content: bytes, wanted: str | int | None) -> Sheet:
    import openpyxl

    try:
        # A formula with no stored result would read as a blank; shown as written, it is refused.
        calculated = _inspect(content)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=calculated)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # other programs record them wrongly
            sheet = _choose(book.worksheets, wanted)
            columns = stack(in_blocks(map(_trimmed, sheet.iter_rows(values_only=True)), mixed=True))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip and XML parsers through
        raise InputError(
            f"this is not a readable xlsx workbook ({error}); save it again as xlsx or CSV"
        ) from None
    return Sheet(columns, remarks=(f"sheet {sheet.title!r}",))


def _trimmed(row: Any) -> Any:
    """Without the empty cells that formatting leaves at the end of a row."""
    filled = np.flatnonzero([cell is not None for cell in row]) if len(row) > 50 else None
    return row if filled is None else row[: filled.max(initial=-1) + 1]


def _inspect(content: bytes) -> bool:
    """Refuse a workbook that unpacks too far, and say whether every formula has its result."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(part.file_size for part in archive.infolist())  # zipfile reads no further
        if size > min(MAX_UNPACKED, max(20_000_000, MAX_PACKING * len(content))):
            raise InputError(
                f"the workbook unpacks to {size / 1e6:,.0f} MB, past the limit of "
                f"{MAX_UNPACKED / 1e6:.0f} MB and {MAX_PACKING} times its own size; "
                "save the sheet as CSV"
            )
        for name in archive.namelist():
            with archive.open(name) as part:
                while "worksheets/" in name and (block := part.read(1 << 22)):
                    if _UNCALCULATED.search(block):
                        return False
    return True


def _choose(sheets: list[Any], wanted: str | int | None) -> Any:
    names = [sheet.title for sheet in sheets]
    if wanted is not None:
        for key in (names, [n.strip().lower() for n in names], map(str, range(1, len(names) + 1))):
            for name, sheet in zip(key, sheets, strict=True):
                if name in (str(wanted), str(wanted).strip().lower()):
                    return sheet
        raise unknown("sheet", str(wanted), names)

    def has_numbers(sheet: Any) -> bool:
        rows = sheet.iter_rows(max_row=200, values_only=True)
        return any(looks_like_time(str(cell)) for row in rows for cell in row if cell is not None)

    filled = [sheet for sheet in sheets if has_numbers(sheet)] or sheets[:1]
    if len(filled) > 1:
        titles = ", ".join(repr(sheet.title) for sheet in filled)
        raise InputError(f"the sheets {titles} all hold numbers; choose one with --sheet")
    return filled[0]
