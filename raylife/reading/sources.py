"""From a path, a stream or a DataFrame to a sheet of cells."""

import datetime
import io
import os
import re
import sys
from collections.abc import Mapping
from functools import cache
from typing import IO, cast

import numpy as np

from raylife.files import PathLike, as_path
from raylife.inference.core.errors import InputError
from raylife.reading.cells import SPACES
from raylife.reading.sheet import TEXT, Column, Sheet, Texts, refuse_size, split_mixed
from raylife.reading.text import read_text
from raylife.reading.units import as_clock
from raylife.reading.workbook import read_workbook

MAX_BYTES = 1_000_000_000


class Held(io.BytesIO):
    """A file that is in memory only, as an upload is."""

    def __init__(self, name: str, content: bytes) -> None:
        super().__init__(content)
        self.name = name


def name_of(source: object) -> str:
    if isinstance(source, Held):
        return source.name
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fsdecode(source)
    return "the stream" if hasattr(source, "read") else "the table"


class Source:
    """It is read once, however many readings are tried."""

    def __init__(self, source: object) -> None:
        is_file = isinstance(source, str | os.PathLike) or hasattr(source, "read")
        self._content = _content(source) if is_file else source
        self.sheets = cache(self._sheets)

    def _sheets(self, sheet: str | int | None, decimal: str | None) -> dict[str, Sheet]:
        """By their names, which only a workbook gives them."""
        content = self._content
        if not isinstance(content, bytes):
            return {"": _from_frame(content)}
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return read_workbook(content, sheet)
        if sheet is not None:
            raise InputError("this file has no sheets; drop --sheet")
        if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
            return {"": _from_frame(_parquet(content))}
        return {"": read_text(content, decimal)}


def _content(source: object) -> bytes:
    too_large = InputError(
        f"the file passes the limit of {MAX_BYTES / 1e9:g} GB; merge equal rows with a count column"
    )
    if isinstance(source, str) and source == "-":
        source = sys.stdin.buffer if sys.stdin else io.BytesIO()
    if hasattr(source, "read"):
        blocks, size = [], 0
        while block := cast(IO[str] | IO[bytes], source).read(1 << 24):
            blocks.append(block.encode(errors="replace") if isinstance(block, str) else block)
            if (size := size + len(block)) > MAX_BYTES:
                raise too_large
        return b"".join(blocks)
    try:
        if os.path.getsize(path := as_path(cast(PathLike, source))) > MAX_BYTES:
            raise too_large
        with open(path, "rb") as file:
            return _content(file)
    except OSError as error:
        raise InputError(
            f"{error.strerror}; give the path of a file, - for standard input, or example:NAME"
        ) from None


def _parquet(content: bytes) -> object:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        refuse_size(about.num_rows, about.num_columns)
        if sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)) > MAX_BYTES:
            raise InputError(f"the file unpacks past the limit of {MAX_BYTES / 1e9:g} GB")
        return file.read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"this is not a readable Parquet file ({error}); write it again") from None


def _from_frame(source: object) -> Sheet:
    import pandas as pd

    try:
        if isinstance(source, Mapping):  # its columns may differ in length
            source = {name: pd.Series(list(cells)) for name, cells in source.items()}
        frame = pd.DataFrame(source.to_pandas() if hasattr(source, "to_pandas") else source)
        frame = frame.reset_index(allow_duplicates=True) if any(frame.index.names) else frame
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"cannot make a table of this {type(source).__name__}: {error}") from None
    refuse_size(*frame.shape)
    rows = np.arange(1, len(frame) + 1)
    columns = []
    text: Texts
    for position, (name, series) in enumerate(frame.items(), 1):
        if series.dtype.kind in "iuf":
            text, stored = np.empty(rows.shape, TEXT), series.to_numpy(float, na_value=np.nan)
        else:
            cells = series.astype(object).where(series.notna(), None).tolist()
            is_duration = (datetime.timedelta, np.timedelta64)
            text, stored = split_mixed(
                [_clock(x) if isinstance(x, is_duration) else x for x in cells]
            )
        is_period = bool(re.match(r"(19|20)\d\d(\D|$)", str(name)))  # as heads a triangle
        label = str(name).strip(SPACES) if isinstance(name, str) or is_period else str(position)
        columns.append(Column(label, np.strings.strip(text, SPACES), stored, rows))
    return Sheet(columns, named=True)


def _clock(duration: datetime.timedelta | np.timedelta64) -> str:
    """In words that keep every digit, however short it is."""
    import pandas as pd

    try:
        seconds = pd.Timedelta(duration) / pd.Timedelta(seconds=1)
    except ValueError as error:
        raise InputError(f"cannot read the duration {duration}: {error}") from None
    if seconds < 0 or round(seconds, 3) != seconds:
        return f"{seconds!r} seconds"
    return as_clock(seconds)
