"""The periods that head a warranty triangle, and name its shipments."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Integers
from raylife.reading import dates
from raylife.reading.vocabulary import MONTHS, SPELLINGS

_WORDS = SPELLINGS | {"m": "months", "q": "quarters", "qtr": "quarters", "quarter": "quarters"}
_WORDS |= {"kw": "weeks", "cw": "weeks", "fy": "years", "p": "periods", "period": "periods"}
_CYCLES = {"months": 12, "quarters": 4, "weeks": 52}
_STEPS = {("months", 3): "quarters", ("months", 12): "years", ("days", 7): "weeks"}
_FILLER = re.compile(
    r"\b(cum\w*|ret(urn(s|ed)?)?|claims?|rmas?|fail(ures?|ed)?|in|of|to|at|by|after|w/?[ce])\b|(?<=\d)(st|nd|rd|th)\b"
)


class Stamp(NamedTuple):
    """A period by its number, which counts from the year 0 if it ``is_dated``."""

    unit: str  # or any other word that stands before the number
    number: int
    is_dated: bool = False
    is_named: bool = False  # a month or a quarter, of no stated year


def stamp(cell: str, order: str = "dmy", by_day: bool = False) -> Stamp | None:
    """A full date stands for its month, unless ``by_day``."""
    text = _FILLER.sub(" ", cell[:60].lower().replace("_", " ")).strip(" .:()")
    found = dates.readings(cell) or dates.readings(text)
    day = found.get("") or found.get(order)
    if re.fullmatch(r"4\d{4}", text):
        day = dates.from_serial(int(text))
    if day and by_day and not dates.lacks_day(text):
        return Stamp("days", day.toordinal(), True)
    if day:
        return Stamp("months", 12 * day.year + day.month - 1, True)
    text = re.sub(r"^fy ?(?=\d+\W*[qpm])|(?<=\d)\W*fy ?", " ", text).strip()
    text = re.sub(r"^((?:19|20)\d\d)[m ]?(0[1-9]|1[012])$", r"\1 m \2", text)
    match re.findall(r"\d+|[^\W\d]+", text):
        case [month] if month in MONTHS:
            return Stamp("months", MONTHS[month] - 1, is_named=True)
        case [a, b] if (a in MONTHS and b.isdecimal()) or (b in MONTHS and a.isdecimal()):
            month, year = (b, a) if a.isdecimal() else (a, b)
            return Stamp("months", 12 * dates.full_year(year) + MONTHS[month] - 1, True)
        case [year] | ["year" | "fy", year] if re.fullmatch(r"(19|20)\d\d", year):
            return Stamp("years", int(year), True)
        case [number] if text.isdecimal():
            return Stamp("", int(number))
        case [word, number] if word.isalpha() and number.isdecimal():
            return Stamp(_WORDS.get(word, word), int(number))
        case [number, word] if word in _WORDS and number.isdecimal():
            return Stamp(_WORDS[word], int(number))
        case [a, b, c] if c.isdecimal() and (a + b).isalnum() and a.isdecimal() != b.isdecimal():
            word, number, year = (b, c, a) if a.isdecimal() else (a, b, c)
            number, year = sorted((number, year), key=len)
            return _within_year(_WORDS.get(word), int(number), dates.full_year(year))
    return None


def _within_year(unit: str | None, number: int, year: int) -> Stamp | None:
    if unit == "weeks":
        with suppress(ValueError, OverflowError):
            return Stamp("days", date.fromisocalendar(year, number, 1).toordinal(), True)
    if unit in ("months", "quarters"):
        return Stamp("months", 12 * year + (number - 1) * 12 // _CYCLES[unit], True)
    return None


@dataclass(frozen=True)
class Calendar:
    """Periods of equal length, the ``first`` of which heads the first column of returns."""

    first: Stamp
    step: int
    order: str
    by_day: bool

    @classmethod
    def of(cls, headers: Sequence[str], order: str | None) -> "Calendar | None":
        """Months come before days, so 01/02/2024, 01/03/2024 are February and March."""
        for by_day in (False, True):
            for tried in [order] if order else dates.ORDERS:
                found = _alike([stamp(cell, tried, by_day) for cell in headers])
                if not found or not (by_day or _share_a_day(headers, tried)):
                    continue
                steps = np.diff([x.number for x in found])
                if not found[0].is_dated and (cycle := _CYCLES.get(found[0].unit)):
                    steps %= cycle
                if np.ptp(steps) == 0 < steps[0]:
                    return cls(found[0], int(steps[0]), tried, by_day)
        return None

    @property
    def is_absolute(self) -> bool:
        """Unlike "Month 1", which may be a month of the calendar or of a unit's life."""
        return self.first.is_dated or self.first.is_named

    @property
    def unit(self) -> str:
        unit = self.first.unit if self.first.unit in _WORDS.values() else "periods"
        return unit if self.step == 1 else _STEPS.get((unit, self.step), "periods")

    def places(self, labels: Sequence[str]) -> Integers | None:
        """The column of the period that each label names, counted from 0, if they name any."""
        found = _alike([stamp(cell, self.order, self.by_day) for cell in labels])
        if not found or not self.first.unit or found[0].unit != self.first.unit:
            return None
        if (found[0].is_dated or found[0].is_named) != self.is_absolute:
            return None
        places = np.array([x.number for x in found]) - self.first.number
        cycle = _CYCLES.get(self.first.unit)
        if cycle and not (found[0].is_dated and self.first.is_dated):
            steps = np.diff(places)
            if not found[0].is_dated:
                steps = (steps + cycle // 2) % cycle - cycle // 2
            if self.is_absolute or np.any(steps != np.diff(places)):  # the numbers wrap round
                since = np.r_[0, steps.cumsum()]
                places = since - since.min() - (-places[since.argmin()] % cycle)
        return None if np.any(places % self.step) else places // self.step

    def ranks(self, labels: Sequence[str]) -> Integers | None:
        """How many periods after the first each shipment came, if labels date them on their own."""
        found = _alike([stamp(cell, self.order) for cell in labels])
        if not found or not found[0].is_dated or found[0].unit != "months":
            return None
        months = np.array([x.number for x in found])
        months -= months.min()
        length = {"months": 1, "quarters": 3, "years": 12}.get(self.unit)
        if not length and len(np.unique(months)) == len(months):
            length = max(1, int(np.gcd.reduce(months)))
        return months // length if length and not np.any(months % length) else None


def _alike(found: Sequence[Stamp | None]) -> list[Stamp]:
    stamps = [x for x in found if x]
    is_one_kind = len({x._replace(number=0) for x in stamps}) == 1
    return stamps if is_one_kind and len(stamps) == len(found) else []


def _share_a_day(headers: Sequence[str], order: str) -> bool:
    """Whether full dates fall on one day of the month, or at its end."""
    found = (x.get("") or x.get(order) for x in map(dates.readings, headers))
    return len({min(day.day, 28) for day in found if day}) < 2
