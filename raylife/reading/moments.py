"""Columns of dates as moments, in the one order of day and month that fits the file."""

import re
from collections.abc import Sequence
from datetime import date, datetime

import numpy as np
from numpy.typing import NDArray

from raylife.inference.core.arrays import Flags
from raylife.inference.core.errors import InputError
from raylife.reading.cells import is_no_date, spreadsheet_fault
from raylife.reading.choices import Undecided
from raylife.reading.dates import ORDERS, SERIALS, from_serial, lacks_day, readings, usual_orders
from raylife.reading.sheet import Column, Sheet

type Moments = NDArray[np.datetime64]

_NEVER = 9999  # the year that databases give to an end that has not come


def is_open_date(column: Column) -> Flags:
    """The cells that say that an end has not come."""
    cells, place = np.unique(column.cells(), return_inverse=True)
    found = [
        is_no_date(x) or (str(_NEVER) in x and any(y.year == _NEVER for y in readings(x).values()))
        for x in cells.tolist()
    ]
    return np.array(found, dtype=bool)[place]


def moments_of(column: Column, order: str | None) -> Moments:
    """NaT stands for an open end."""
    found = np.full(len(column.rows), "NaT", dtype="datetime64[ms]")
    filled = np.flatnonzero(~is_open_date(column))
    cells, first, place = np.unique(column.cells()[filled], return_index=True, return_inverse=True)
    moments = [_moment(cell, order) for cell in cells.tolist()]
    if bad := [filled[i] for i, moment in zip(first, moments, strict=True) if moment is None]:
        cell = column.cell(min(bad))
        problem = f"this is not a date{f' with the {ORDERS[order]}' if order else ''}"
        raise column.error(min(bad), spreadsheet_fault(cell) or f"{problem}; write as 2024-01-31")
    found[filled] = np.array(moments, dtype=found.dtype)[place]
    return found


def _moment(cell: str, order: str | None) -> datetime | None:
    if re.fullmatch(r"\d{5}([.,]\d+)?", cell):
        days = float(cell.replace(",", "."))
        return from_serial(days) if SERIALS[0] < days < SERIALS[1] else None
    found = readings(cell)
    return found.get("") or found.get(order or "")


def closing_date(as_of: str | date, order: str | None) -> np.datetime64:
    """The flag may be written otherwise than the file, so it follows the file only if it must."""
    found = readings(text := str(as_of).strip())
    days = {found[key] for key in found.keys() & {"", *usual_orders(text)}}
    if len(days) > 1 and order in found:
        days = {found[order]}
    if len(days) != 1 or lacks_day(text):
        why = "ambiguous" if len(days) > 1 else "not a full date"
        raise InputError(f"--as-of {text} is {why}; write it year first, as in 2024-06-30")
    return np.datetime64(days.pop(), "ms")


def with_date_cautions(sheet: Sheet, columns: list[Column]) -> Sheet:
    cells = {cell for column in columns for cell in column.cells()[:20_000].tolist()}
    if any(map(lacks_day, cells)):
        sheet = sheet.warning("Dates that give only a month were taken as its 15th.")
    if any(cell[:5].isdigit() and not readings(cell) for cell in cells):
        sheet = sheet.noting("numbers read as a spreadsheet's days since 1900")
    # A spreadsheet of the other custom converts the dates that it can, swapping day and month.
    typed = [orders for orders in map(usual_orders, cells) if orders]
    days = [found[""].day for found in map(readings, cells) if "" in found]
    if typed and days and max(map(len, typed)) == 1 and max(days) <= 12:
        sheet = sheet.warning(
            "The dates are written in two ways, one only for days up to 12. A spreadsheet may "
            "have swapped their day and month; compare a few with the source."
        )
    return sheet


def settled_order(columns: Sequence[Column], used: Sequence[Column]) -> str | None:
    """The one order that fits the dates of all the columns, if the ``used`` ones need any."""
    possible, witness = set(ORDERS), None
    doubtful: list[tuple[Column, int]] = []
    for column in (*used, *(c for c in columns if c not in used)):
        for i in np.sort(np.unique(column.text, return_index=True)[1]).tolist():
            if not (orders := usual_orders(column.text[i])):
                continue
            if column in used:
                doubtful.append((column, i))
            if column in used and not orders & possible:
                raise column.error(
                    i,
                    f"this can only be {_either(orders)}, but {witness} can only be "
                    f"{_either(possible)}; write all dates one way, best as 2024-01-31",
                )
            if orders & possible not in (possible, set()):
                possible, witness = orders & possible, f"{column.text[i]!r} in row {column.rows[i]}"
    for column, i in doubtful:
        if len(days := {readings(column.text[i])[order] for order in possible}) > 1:
            meanings = " or ".join(f"{day:%Y-%m-%d}" for day in sorted(days))
            problem = f"this date is ambiguous, {meanings}, and no other settles it"
            flags = [{"date_order": order} for order in sorted(possible)]
            raise Undecided(column.error(i, f"{problem}; give --date-order"), flags)
    return min(possible) if doubtful else None


def _either(orders: set[str]) -> str:
    return " or ".join(ORDERS[order] for order in sorted(orders))
