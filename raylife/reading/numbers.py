"""Numbers and censored times as people write them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from raylife.inference.core.arrays import Flags, Floats
from raylife.inference.core.errors import InputError
from raylife.reading.cells import (
    GAPS,
    OPEN_ENDS,
    grouped,
    is_date,
    looks_like_time,
    spreadsheet_fault,
)
from raylife.reading.choices import Undecided
from raylife.reading.sheet import TEXT, Column, Sheet, Texts
from raylife.reading.units import TWO_PART_CLOCK

_INTERVAL = re.compile(r"[\[(]([^;~]*?)(?:[;~]|, |,(?=[^,]*$))(.*)[\])]")
_MARKS = "<>≤≥=+-− "
_SAMPLE = 1000


def _readings(cell: str) -> set[str]:
    """The decimal marks under which a cell is a number."""
    plain = r"\d*[{}]?\d+([eE][-+]?\d+)?"
    return {m for m in ".," if re.fullmatch(plain.format(m), cell) or grouped(m).fullmatch(cell)}


def _holding(text: Texts, mark: str) -> Iterator[int]:
    for start in range(0, len(text), 50_000):
        found = np.strings.find(text[start : start + 50_000], mark) >= 0
        yield from (start + np.flatnonzero(found)).tolist()


def _evidence(column: Column) -> tuple[list[str], list[int]]:
    """The decimal marks that some cell proves, and the cells that could be read either way."""
    proved: list[str] = []
    unsure: list[int] = []
    for mark in ".,":
        for i in islice(_holding(column.text, mark), _SAMPLE):
            readings = _readings(column.text[i][:100].strip(_MARKS + "$€£¥"))
            if len(readings) == 1:
                proved += readings
            elif readings:
                unsure.append(int(i))
    return proved, unsure


def decimal_mark(column: Column, sheet: Sheet, ages: list[Column]) -> str:
    """Settle 2,363 from the column, then from the rest of the sheet, or refuse.

    ``ages`` are the columns that hold times.
    """
    proved, unsure = _evidence(column)
    if proved or not unsure:
        return max(".,", key=proved.count)
    written = {"." if "." in column.text[i] else "," for i in unsure}
    elsewhere = {mark for other in sheet.columns for mark in _evidence(other)[0]}
    alike = ages if column in ages else [column]
    bare = np.strings.strip(np.concatenate([c.text[: 100 * _SAMPLE] for c in alike]), _MARKS)
    # Whole numbers in the hundreds, and none longer, suggest that the thousands are grouped.
    grouping = np.strings.str_len(bare[np.strings.isdecimal(bare)]).max(initial=0) == 3
    native = "," if sheet.delimiter == ";" else "."
    if written == {"."} and sheet.delimiter == ",":
        return "."
    if (
        column not in ages
        and sheet.delimiter in (",", ";")
        and native not in written
        and not written & elsewhere
    ):
        return native  # units come whole, so a foreign mark groups thousands
    # Nobody writes whole cycles as 55.000, whatever mark the other columns have.
    if column.heading.unit == "cycles" and all(column.text[i].endswith("000") for i in unsure):
        return "," if written == {"."} else "."
    if len(elsewhere) == 1 and not (grouping and written == elsewhere != {native}):
        return elsewhere.pop()
    if (
        len(written) == 1
        and not elsewhere
        and (native not in written if grouping else written == {"."} == {native})
    ):
        return native
    if column.heading.unit == "cycles" and native not in written:
        return native  # cycles come whole too
    problem = "this is ambiguous, as its mark may be a decimal or may group thousands, and no other"
    error = column.error(unsure[0], f"{problem} cell settles it; give --decimal")
    raise Undecided(error, [{"decimal": mark} for mark in ".,"])


def is_open(column: Column) -> Flags:
    """The cells that say there is no number: blanks, NA, *, Inf and the like."""
    found = column.blank | np.isinf(column.stored)
    worded = np.flatnonzero((column.text != "") & ((column.text < "0") | (column.text >= ":")))
    words = (*OPEN_ENDS, "inf", "+inf", "infinity")
    found[worded] = [cell.lower() in words for cell in column.text[worded].tolist()]
    return found


def numbers(column: Column, decimal: str, text: Texts | None = None) -> Floats:
    """The column's values, with NaN for an open end. ``text`` stands in for its cells."""
    text = column.text if text is None else text
    is_stored = ~np.isnan(column.stored)
    if is_stored.all():
        return column.stored
    if decimal == "." and not is_stored.any():
        try:
            return text.astype(float)
        except ValueError:
            pass
    text = text.copy()
    short = np.flatnonzero(np.strings.str_len(text) <= 4)
    lowered = np.strings.lower(text[short])
    text[short[np.any([lowered == word for word in OPEN_ENDS], axis=0)]] = "nan"
    separators, pattern = GAPS + ("," if decimal == "." else "."), grouped(decimal)
    for separator in separators:
        for i in np.flatnonzero(np.strings.find(text, separator) >= 0):
            if not pattern.fullmatch(text[i]):
                raise _not_a_number(column, int(i), decimal)
            text[i] = re.sub(f"[{separators}]", "", text[i])
    for mark, plain in ((decimal, "."), ("−", "-"), ("．", ".")):
        if mark != plain and np.any(np.strings.find(text, mark) >= 0):
            text = np.strings.replace(text, mark, plain)
    try:
        return np.where(is_stored, column.stored, text.astype(float))
    except ValueError:
        raise _not_a_number(column, _first_failure(text), decimal) from None


def _first_failure(text: Texts) -> int:
    low, high = 0, len(text)
    while high - low > 1:
        middle = (low + high) // 2
        try:
            text[low:middle].astype(float)
            low = middle
        except ValueError:
            high = middle
    return low


def _not_a_number(column: Column, index: int, decimal: str) -> InputError:
    cell = column.cell(index)
    if is_date(cell):
        return column.error(index, "this is a date; give each age as one number")
    if TWO_PART_CLOCK.fullmatch(cell.strip(_MARKS)):
        problem = "this may be hours and minutes, or minutes and seconds; write it as h:mm:ss"
        return column.error(index, f"{problem}, or put (h:mm) or (m:ss) in the header")
    if fault := spreadsheet_fault(cell):
        return column.error(index, fault)
    if looks_like_time(cell) and re.search("[.,]", cell):
        return column.error(
            index, f"the decimal mark here is {decimal!r}; correct the cell, or give --decimal"
        )
    return column.error(index, "this is not a number; correct it, or leave its row out of --rows")


@dataclass(frozen=True)
class Times:
    """Time cells as intervals, and which of them carried a mark of censoring."""

    lower: Floats
    upper: Floats
    marked: Flags


def times(column: Column, decimal: str) -> Times:
    """Read 123+, >123, <5, 5- and [5, 10] beside plain times."""
    text, strings = column.text, np.strings

    def having(test: Callable[[Texts, str], Flags], marks: str) -> Flags:
        return np.any([test(text, mark) for mark in marks], axis=0) & (strings.str_len(text) > 1)

    if not np.isnan(column.stored).any():
        return Times(column.stored, column.stored, np.zeros(len(text), dtype=bool))
    right = having(strings.endswith, "+") | having(strings.startswith, ">≥")
    left = having(strings.endswith, "-−") | having(strings.startswith, "<≤")
    bracketed = having(strings.startswith, "[(")
    column.refuse(left & right, "this is marked as both left and right censored; keep one mark")
    bare = np.where(
        left | right, strings.rstrip(strings.lstrip(text, f"<>≤≥={GAPS}"), "+-− "), text
    )
    ends = []
    for i in np.flatnonzero(bracketed):
        if not (match := _INTERVAL.fullmatch(text[i])):
            raise column.error(int(i), "write an interval as [5, 10]")
        bare[i] = match[1].strip() or "0"
        ends.append(match[2].strip())
    values = numbers(column, decimal, bare)
    lower, upper = np.where(left, np.minimum(values, 0), values), np.where(right, np.inf, values)
    if ends:
        last = numbers(column.take(bracketed), decimal, np.array(ends, dtype=TEXT))
        upper[bracketed] = np.where(np.isnan(last), np.inf, last)
    return Times(lower, upper, left | right | bracketed)
