"""What one cell holds: a number, a time with its marks, or a date."""

import re

from raylife.reading.dates import readings
from raylife.reading.units import amount
from raylife.reading.vocabulary import Cell, said, status_in, status_word

SPACES = " \t\r\n\u00a0\u202f\u2009\u200b\ufeff"
OPEN_ENDS = ("", "na", "n/a", "<na>", "nan", "none", "null", "\\n", "-inf", *"*.•-–—∞")
SHEET_ERROR = re.compile(r"#[A-Z/0]+[!?A]|Err:\d+")
_WITH_WORDS = re.compile(r"(.*\d(?: ?[a-z]+)??)\s*(?:\((\D+)\)|(?<![a-z])([^\W\d]\D*?)\.?)")
GAPS = " '’\u00a0\u202f\u2009"  # thousands separators that can mean nothing else
_NUMBER = rf"[-+−]?(\d|[.,]\d)[\d.．,{GAPS}]*([eE][-+]?\d+)?"
_LEADING = re.compile(rf"[<>≤≥=\[( ]*({_NUMBER})")
_TIME = re.compile(
    rf"[<>≤≥]?=? ?{_NUMBER} ?(?:[-+−]|\*+)?|[\[(] ?{_NUMBER}[;~,][^\])]*[\])]|[nN]a[nN]|[iI]nf"
)
RANGE = re.compile(r"((?:0|[1-9]\d*)(?:\.\d+)?) ?(?:-|–|to) ?([1-9]\d*(?:\.\d+)?|0\.\d+)")
_DATE = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(\d\d|\d{4})|(19|20)\d\d-\d\d"
    r"|(\d\d?\W{1,2})?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W{1,2}[\d, -]+)"
    r"([ T].*)?",
    re.IGNORECASE,
)
# The least dates of databases and spreadsheets, which stand for none.
_EPOCH = re.compile(
    r"((1900|1753|0001)-01-01|1899-12-3[01]|0?[01][./]0?[01][./](1900|1753|0001)"
    r"|(30[./]12|12/30)[./]1899)([ T][0:.+]+Z?| 12:00:00 AM)?"
)


def is_date(cell: str) -> bool:
    if len(cell) >= 100:
        return False
    return bool(_DATE.fullmatch(cell) or (re.search(r"[^\d.,]", cell) and readings(cell)))


def looks_like_time(cell: str) -> bool:
    if len(cell) >= 100 or is_date(cell := cell.strip(SPACES)):
        return False
    if found := with_status(cell):
        cell = found[0]
    if ends := RANGE.fullmatch(cell):
        return float(ends[1]) < float(ends[2])
    return bool(_TIME.fullmatch(cell) or amount(cell, "hours"))


def grouped(decimal: str) -> re.Pattern[str]:
    separators = GAPS + ("," if decimal == "." else ".")
    whole = rf"[1-9]\d{{0,2}}([{separators}]\d{{2,3}})*[{separators}]\d{{3}}"
    return re.compile(rf"[-+]?{whole}([{decimal}]\d*)?")


def spreadsheet_fault(cell: str) -> str | None:
    if SHEET_ERROR.fullmatch(cell):
        return "this is an error of the spreadsheet; correct it, or leave its row out of --rows"
    if cell.startswith("="):
        return "this formula was never calculated; open the file in a spreadsheet and save it again"
    return None


def with_status(cell: str) -> tuple[str, str] | None:
    """The time and the kind of row in a cell such as 2600S or 4620 (no failure)."""
    found = _WITH_WORDS.fullmatch(cell)
    word = found and (found[2] or found[3])
    # A lone s is for seconds, and few other letters are plainly a status.
    if not (found and word) or (len(word) < 3 and word not in "FSCfc"):
        return None
    kind = status_word(word)
    return (found[1], kind) if kind in ("failed", "right") else None


def plain_number(cell: str, decimal: str = ".") -> float:
    """Near enough to judge a column by, whatever its marks and unit; NaN if there is none."""
    if not (found := _LEADING.match(cell)):
        return float("nan")
    text = re.sub(f"[{GAPS}]", "", found[1]).rstrip(".,")
    if grouped(decimal).fullmatch(text):
        text = text.replace("," if decimal == "." else ".", "")
    try:
        return float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        return float("nan")


def is_no_date(cell: str) -> bool:
    """As a blank, NULL, 00.00.0000 and "still running" are, among dates."""
    if re.search("[1-9]", cell):
        return bool(_EPOCH.fullmatch(cell))
    is_word = cell.lower() in (*OPEN_ENDS, "nat", "open", "present", "current")
    is_word |= bool(said(cell) & Cell.NOTHING)
    return is_word or not cell.strip("0.-/: —") or status_in(cell) == "right"
