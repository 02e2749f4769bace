"""Numbers and censored times as people write them."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np

from raylife.inference.core.arrays import Flags, Floats
from raylife.inference.core.errors import InputError
from raylife.reading.dates import readings
from raylife.reading.sheet import SPACES, TEXT, Column, Sheet, Texts
from raylife.reading.units import TWO_PART_CLOCK, amount

OPEN_ENDS = ("", "*", "na", "n/a", "<na>", "nan", "none", "null", ".", "•", "-", "–", "∞", "-inf")
SHEET_ERROR = re.compile(r"#[A-Z/0]+[!?A]|Err:\d+")
WITH_STATUS = re.compile(  # a lone s is for seconds
    r"(.*?(?:\d|\d ?[a-z]+(?=[ (])))\s*\(?([FSC]|[fc]|(?i:fail(?:ed|ure)?|susp(?:ended|ension)?"
    r"|cens(?:ored)?|running|survived|runout))\.?\)?"
)
_GAPS = " '’\u00a0\u202f\u2009"  # thousands separators that can mean nothing else
_NUMBER = rf"[-+−]?(\d|[.,]\d)[\d.．,{_GAPS}]*([eE][-+]?\d+)?"
_TIME = re.compile(
    rf"[<>≤≥]?=? ?{_NUMBER} ?(?:[-+−]|\*+)?|[\[(] ?{_NUMBER}[;~,][^\])]*[\])]|[nN]a[nN]|[iI]nf"
)
_INTERVAL = re.compile(r"[\[(]([^;~]*?)(?:[;~]|, |,(?=[^,]*$))(.*)[\])]")
RANGE = re.compile(r"((?:0|[1-9]\d*)(?:\.\d+)?) ?(?:-|–|to) ?([1-9]\d*(?:\.\d+)?|0\.\d+)")
_DATE = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(\d\d|\d{4})|(19|20)\d\d-\d\d"
    r"|(\d\d?\W{1,2})?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W{1,2}[\d, -]+)"
    r"([ T].*)?",
    re.IGNORECASE,
)
_MARKS = "<>≤≥=+-− "
_SAMPLE = 1000


def is_date(cell: str) -> bool:
    if len(cell) >= 100:
        return False
    return bool(_DATE.fullmatch(cell) or (re.search(r"[^\d.,]", cell) and readings(cell)))


def looks_like_time(cell: str) -> bool:
    if len(cell) >= 100 or is_date(cell := cell.strip(SPACES)):
        return False
    if found := WITH_STATUS.fullmatch(cell):
        cell = found[1]
    if ends := RANGE.fullmatch(cell):
        return float(ends[1]) < float(ends[2])
    return bool(_TIME.fullmatch(cell) or amount(cell, "hours"))


def _mostly(column: Column, test: Callable[[str], bool]) -> bool:
    """The filled cells that fail the test are then errors to report."""
    sample = column.take(np.flatnonzero(~column.blank)[:200]).cells().tolist()
    cells = [c for c in sample if c.lower() not in OPEN_ENDS and not SHEET_ERROR.fullmatch(c)]
    return 2 * sum(map(test, cells)) >= len(cells) > 0


def is_numeric(column: Column) -> bool:
    return _mostly(column, looks_like_time)


def holds_dates(column: Column) -> bool:
    """Dates, even as the number 20240131, or as a spreadsheet's count of days since 1900."""
    if re.search(r"(?<!to )\bdate\b|datum", column.name.lower().replace("_", " ")):
        days = sample_of(column)
        if np.any(days > 20_000) and not np.any((days < 20_000) | (days > 70_000)):
            return True
    digits = re.compile(r"(19|20)\d\d(0[1-9]|1[012])(0[1-9]|[12]\d|3[01])")
    head = column.take(slice(_SAMPLE))
    cells = head.cells()[~head.blank].tolist()
    return _mostly(column, is_date) or (bool(cells) and all(map(digits.fullmatch, cells)))


def holds_clock_times(column: Column) -> bool:
    """Whether every cell could be a time of day."""
    cells = list(filter(None, column.text[:_SAMPLE].tolist()))
    clock = re.compile(r"([01]?\d|2[0-3]):\d\d(:[\d.]+)?")
    return bool(cells) and all(map(clock.fullmatch, cells))


def holds_years(column: Column) -> bool:
    values = sample_of(column)
    return bool(np.all((values > 1900) & (values < 2100) & (values % 1 == 0)))


def counts_rows(column: Column) -> bool:
    values = sample_of(column)
    return len(values) > 2 and values[0] < 3 and bool(np.all(np.diff(values) == 1))


def _grouped(decimal: str) -> re.Pattern[str]:
    separators = _GAPS + ("," if decimal == "." else ".")
    whole = rf"[1-9]\d{{0,2}}([{separators}]\d{{2,3}})*[{separators}]\d{{3}}"
    return re.compile(rf"[-+]?{whole}([{decimal}]\d*)?")


def _readings(cell: str) -> set[str]:
    """The decimal marks under which a cell is a number."""
    plain = r"\d*[{}]?\d+([eE][-+]?\d+)?"
    return {m for m in ".," if re.fullmatch(plain.format(m), cell) or _grouped(m).fullmatch(cell)}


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
            readings = _readings(column.text[i][:100].strip(_MARKS))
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
    if len(elsewhere) == 1 and not (grouping and written == elsewhere != {native}):
        return elsewhere.pop()
    if (
        len(written) == 1
        and not elsewhere
        and (native not in written if grouping else written == {"."} == {native})
    ):
        return native
    raise column.error(
        unsure[0],
        "this is ambiguous, as its mark may be a decimal or may group thousands, and no other "
        "cell settles it; give --decimal . or --decimal ,",
    )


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
    separators, pattern = _GAPS + ("," if decimal == "." else "."), _grouped(decimal)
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


def spreadsheet_fault(cell: str) -> str | None:
    if SHEET_ERROR.fullmatch(cell):
        return "this is an error of the spreadsheet; correct it, or leave its row out of --rows"
    if cell.startswith("="):
        return "this formula was never calculated; open the file in a spreadsheet and save it again"
    return None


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
    bare = np.where(left | right, strings.rstrip(strings.lstrip(text, "<>≤≥= "), "+-− "), text)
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


def sample_of(column: Column, size: int = _SAMPLE) -> Floats:
    """The first values as plain numbers, near enough to judge a column by; or else one NaN."""
    head = column.take(slice(size))
    marked = [cell for cell in head.text.tolist() if "." in cell]
    # Among whole numbers, 1.200 is more likely one of them.
    is_grouped = 2 * len(marked) <= len(head.rows) and all(map(_grouped(",").fullmatch, marked))
    for decimal in ",." if marked and is_grouped else ".,":
        with suppress(InputError):
            return numbers(head, decimal)
    return np.array([np.nan])
