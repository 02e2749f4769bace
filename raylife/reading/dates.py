"""Dates as people write them.

The usual parsers guess the order of day and month cell by cell, and fill in from today's date.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache

from raylife.reading.vocabulary import MONTHS

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
SERIALS = (10_000, 80_000)  # a spreadsheet's counts of days, from 1927 to 2119
_PLAIN = re.compile(r"20\d\d-\d\d-\d\d([ T][\d:.]+)?")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_CLOCK = re.compile(
    r"(?:t|,? +(?:at )?|(?<=[a-z]{3}\d{4}):)(\d\d?):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?"
    r"(?:([ap])\.?m\.?)? ?(?:z|utc|gmt)?(?:([-+])(\d\d):?(\d\d)?)?$"
)
_MIDDLE = 15  # the day of a date that gives only its month

type Readings = dict[str, datetime]  # by the order of the parts; under "" if that does not matter


def full_year(digits: str) -> int:
    """Two digits stand for 1969 to 2068, as in POSIX."""
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if year < 69 else 1900)


@lru_cache(maxsize=100_000)
def readings(cell: str) -> Readings:
    """Each moment that a cell could be. One with a time zone is given in UTC."""
    if _PLAIN.fullmatch(cell):  # the usual case, and many times faster
        with suppress(ValueError):
            return {"": datetime.fromisoformat(cell)}
    cell = re.sub(r"(?<=\d{4}-\d\d-\d\d)-(\d\d)\.(\d\d)\.", r" \1:\2:", cell)  # as Db2 writes it
    text = _WEEKDAY.sub("", " ".join(cell[:80].lower().split()))
    offset = timedelta()
    if clock := _CLOCK.search(text):
        hour, minute, second, half, sign, zone_hours, zone_minutes = clock.groups("0")
        hours = int(hour) if half == "0" else int(hour) % 12 + 12 * (half == "p")
        zone = (int(zone_hours) * 60 + int(zone_minutes)) * (-1 if sign == "-" else 1)
        if hours > 24:
            return {}
        text = text[: clock.start()]
        offset = timedelta(0, float(second.replace(",", ".")), 0, 0, int(minute) - zone, hours)
    found = {}
    for order, (year, month, day) in _arrangements(text).items():
        with suppress(ValueError, OverflowError):
            if len(year) in (2, 4) and len(day) < 3 and full_year(year) > 1900:
                number = MONTHS.get(month) or int(month)
                found[order] = datetime(full_year(year), number, int(day)) + offset
    return found


def _parts(text: str) -> list[str]:
    return re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b| (of|de) ", " ", text))


def _arrangements(text: str) -> dict[str, Sequence[str]]:
    """The year, the month and the day, in each order that the writing allows."""
    if re.fullmatch(r"(19|20|99)\d{6}", text):
        return {"": (text[:4], text[4:6], text[6:])}
    if not re.fullmatch(r"\w[\w ,./-]*", text):
        return {}
    match parts := _parts(text):
        case [a, b] if lacks_day(text):
            return {"": (a, b, str(_MIDDLE)) if a.isdigit() and a[3:] else (b, a, str(_MIDDLE))}
        case [a, b, c] if a in MONTHS:
            return {"": (c, a, b)}
        case [a, b, c] if len(a) == 4:
            return {"": parts}
        case [a, b, c] if b in MONTHS:
            return {"": (c, b, a)}
        case [a, b, c] if re.fullmatch(r"\d\d?([-/.] ?)\d\d?\1\d+\.?", text):
            return {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": parts}
    return {}


def lacks_day(cell: str) -> bool:
    """As 2023-01, 01/2023 and January 2023 do."""
    month = r"(\d\d?[-/]|[^\W\d]{3,}\W{0,2})"
    return bool(re.fullmatch(rf"{month}(19|20)\d\d|(19|20)\d\d([-/]\d\d?|\W[^\W\d]{{3,}})", cell))


def from_serial(days: float) -> datetime:
    return datetime(1899, 12, 30) + timedelta(seconds=round(days * 86_400))


def usual_orders(cell: str) -> set[str]:
    """The orders that fit a cell. Unless told, we look for a short year first only in 23-01-09."""
    orders = set(readings(cell)) - {""}
    return orders if "-" in cell[:3] else orders - {"ymd"}
