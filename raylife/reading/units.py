"""Units of life: their spellings, their sizes, and the cells that carry them."""

import re
from typing import NamedTuple

from raylife.inference.core.errors import InputError
from raylife.reading.vocabulary import SPELLINGS, Sense, heading, words

_DAY = 86_400_000
# Whole numbers, so that 36 h stays exactly 36. Units convert only within one table.
_CLOCK = {"milliseconds": 1, "seconds": 1_000, "minutes": 60_000, "hours": 3_600_000}
_CLOCK |= {"days": _DAY, "weeks": 7 * _DAY, "months": 1461 * _DAY // 48, "years": 1461 * _DAY // 4}
_SCALES = (
    _CLOCK,
    {"kilometres": 1_000_000, "miles": 1_609_344},
    {"cycles": 1, "kilocycles": 1_000, "megacycles": 1_000_000},
)
_WORD = r"[^\W\d_]+"
_DIGITS = r"(?:\d|[.,]\d)[\d.,'’\s]*?(?:[eE][-+]?\d+)?"
_SIMPLE = re.compile(rf"({_DIGITS}|[\[(].*[\])])\s*([-+*]?)\s*({_WORD})\.?")
_PIECE = re.compile(rf"(\d+(?:\.\d+)?) ?({_WORD}),? ?")
_PIECES = re.compile(
    rf"((?:\d+(?:\.\d+)? ?{_WORD},? ?)*)(?:(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?))?"
)
_MARKED = re.compile(r"([<>≤≥]?=?) ?(.*?) ?([-+−*]?)", re.DOTALL)
TWO_PART_CLOCK = re.compile(r"(\d+):([0-5]\d)")


class Amount(NamedTuple):
    """A cell less its unit. ``text`` counts in ``unit``, and is best shown in ``shown``."""

    text: str
    unit: str
    shown: str


def size(unit: str) -> int:
    return next((scale[unit] for scale in _SCALES if unit in scale), 1)


def converts(unit: str, other: str) -> bool:
    return unit == other or any(unit in scale and other in scale for scale in _SCALES)


def stated_unit(label: str) -> tuple[str, bool]:
    """The unit that the header of a column of ages states, and whether that is a plain one.

    A header that says anything unknown, as "Hours (x1000)" does, must stand for itself.
    """
    found = heading(label)
    bracketed = words(" ".join(re.findall(r"[(\[]([^)\]]*)", label)))
    is_understood = found.is_known and not re.search(r"\d", label)
    if is_understood and found.unit and all(x in SPELLINGS for x in bracketed):
        return found.unit, True
    is_silent = is_understood and not bracketed and not found.says(Sense.MEASUREMENT)
    return ("", True) if is_silent or label in ("t", "x") else (label, False)


class Clock(NamedTuple):
    """What to call the ages of two data sets, and the factor that puts the later ones in it."""

    label: str
    factor: float = 1.0
    warning: str | None = None


def common_clock(earlier: str, later: str) -> Clock:
    """From the labels of their ages. One that names no unit is taken to be in the other's."""
    old, new = heading(earlier).unit, heading(later).unit
    if not (old and new) or old == new:
        return Clock(later if new and not old else earlier)
    if not converts(old, new):
        raise InputError(
            f"the earlier fit is in {old} and the new data are in {new}, which do not convert; "
            f"give their ages in {old}"
        )
    factor = size(new) / size(old)
    warning = (
        f"The new ages were in {new}, and were multiplied by {factor:.6g} to give {old}, as in the "
        f"earlier fit. Every figure is in {old}."
    )
    return Clock(earlier, factor, warning)


def amount(cell: str, clock_unit: str | None = None) -> Amount | None:
    """Read 36 h, >2 days, 1 h 30 min and 1:30:00. ``clock_unit`` is that of the 1 in 1:30."""
    if len(cell) > 100 or not (marked := _MARKED.fullmatch(cell)):
        return None
    before, body, after = marked.groups()
    simple = _SIMPLE.fullmatch(body)
    if simple and (unit := SPELLINGS.get(simple[3].lower())):
        return Amount(before + simple[1] + simple[2] + after, unit, unit)
    if clock_unit in ("hours", "minutes") and TWO_PART_CLOCK.fullmatch(body):
        hours, minutes = map(int, body.split(":"))
        total = round((hours + minutes / 60) * _CLOCK[clock_unit])
        return Amount(f"{before}{total}{after}", "milliseconds", clock_unit)
    if simple or not body or not (found := _PIECES.fullmatch(body)):
        return None
    # Beside another unit of the clock, m can only be minutes.
    parts = [
        (number, "minutes" if word == "m" else SPELLINGS.get(word.lower(), ""))
        for number, word in _PIECE.findall(found[1])
    ]
    if found[2]:
        parts += zip(found.groups()[1:], ("hours", "minutes", "seconds"), strict=True)
    units = [unit for _, unit in parts]
    if not {*units} <= _CLOCK.keys() or units != sorted({*units}, key=size, reverse=True):
        return None
    total = round(sum(float(number.replace(",", ".")) * _CLOCK[unit] for number, unit in parts))
    shown = "hours" if "hours" in units else units[0] if size(units[0]) < _DAY else units[-1]
    return Amount(f"{before}{total}{after}", "milliseconds", shown)


def as_clock(seconds: float) -> str:
    """As 36:15:00.000, which `amount` reads back."""
    return f"{seconds // 3600:.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:06.3f}"
