"""Takes the words and marks out of cells of time, and brings all times to one unit."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Flags, Floats
from raylife.inference.core.errors import InputError
from raylife.reading import units
from raylife.reading.cells import OPEN_ENDS, RANGE, with_status
from raylife.reading.sheet import Column, listed
from raylife.reading.vocabulary import SPELLINGS, heading

_PLAIN = "0123456789.,eE+-<>= "


class Bare(NamedTuple):
    """A column less its units, each cell's unit by its size, and the units that cells named."""

    column: Column
    sizes: Floats | None  # NaN where a cell names no unit
    shown: set[str]
    starred: Flags
    plain: Floats | None = None  # the values, if every cell is a number with a decimal point


def holds_units(column: Column) -> bool:
    cells = [cell.lower().rstrip(".") for cell in column.text[:1000].tolist() if cell]
    known = [cell for cell in cells if cell in SPELLINGS]
    return 2 * len(known) > len(cells) and any(len(cell) > 1 or cell == "h" for cell in known)


def with_units(column: Column, units: Column) -> Column:
    """Each time joined with its unit, which stands in a column of its own."""
    is_bare = column.blank | units.blank | np.isin(column.text, ["*", "NA", "Inf", "inf"])
    text = np.where(is_bare, column.cells(), column.cells() + " " + units.text)
    return replace(column, text=text, stored=np.full(len(text), np.nan))


def bare(column: Column, star: str) -> Bare:
    """``star`` is the mark that takes the place of the * in 2600*."""
    starred = np.zeros(len(column.rows), dtype=bool)
    with suppress(ValueError):
        return Bare(column, None, set(), starred, column.text.astype(float))
    has_ranges = any(map(RANGE.fullmatch, column.text[:100].tolist()))
    worded = np.flatnonzero(np.strings.lstrip(column.text, "" if has_ranges else _PLAIN) != "")
    if not len(worded):
        return Bare(column, None, set(), starred)
    cells, place = np.unique(column.text[worded], return_inverse=True)
    # Where every cell ends in S, it is for seconds.
    has_statuses = len(worded) < len(column.rows) or not np.strings.endswith(cells, "S").all()
    texts, stars, amounts = [], [], []
    clock_unit = _clock_unit(column.name)
    for cell in cells.tolist():
        stars.append(cell.endswith("*") and cell != "*")
        cell = cell.rstrip("* ") + star if stars[-1] else cell
        if has_statuses and (found := with_status(cell)):
            cell = found[0] + "+" * (found[1] == "right")
        if ends := RANGE.fullmatch(cell):
            cell = f"({ends[1]}~{ends[2]}]"
        amounts.append(amount := units.amount(cell, clock_unit))
        texts.append(amount.text if amount else cell)
    text, sizes = column.text.copy(), np.full(len(starred), np.nan)
    text[worded], starred[worded] = np.array(texts, dtype=text.dtype)[place], np.array(stars)[place]
    sizes[worded] = np.array([units.size(a.unit) if a else np.nan for a in amounts])[place]
    shown = {amount.shown for amount in amounts if amount}
    if shown and (not column.heading.unit or np.strings.endswith(cells, "s").any()):
        _refuse_unitless(column, np.isnan(sizes), shown)
    return Bare(replace(column, text=text), sizes if shown else None, shown, starred)


def _clock_unit(name: str) -> str | None:
    pattern = re.search(r"\b(h+:mm?|m+:ss?)\b", name.lower())
    return heading(name).unit if not pattern else "hours" if pattern[0][0] == "h" else "minutes"


def _refuse_unitless(column: Column, unitless: Flags, shown: set[str]) -> None:
    if (own := column.heading.unit) and (own == "seconds" or "seconds" not in shown):
        return  # otherwise the s of 2600 s may stand for suspended
    rest = column.take(unitless)
    cells = rest.cells().tolist()
    rest.refuse(
        np.array([c.lower() not in (*OPEN_ENDS, "0", "inf") and c[-1].isdigit() for c in cells]),
        f"this has no unit, and other cells are in {listed(sorted(shown))}; give every cell its "
        "unit, or the header one. A unit still running is written 2600+",
    )


def common_unit(ages: list[Bare]) -> str | None:
    """The unit of the header, or else the smallest that a cell names."""
    columns = [age.column for age in ages]
    headed = {unit for column in columns if (unit := column.heading.unit)}
    if len(headed) > 1:
        raise InputError(
            f"the columns {listed(columns)} are in different units; convert them to one"
        )
    if not (shown := set().union(*(age.shown for age in ages))):
        return None
    unit = min(headed or shown, key=lambda unit: (units.size(unit), unit))
    for age in ages:
        if others := [other for other in sorted(age.shown) if not units.converts(other, unit)]:
            raise InputError(
                f"column {age.column} has times in {others[0]}, which cannot be converted to "
                f"{unit}; give all times in one unit"
            )
        if not age.shown and not age.column.heading.unit and len(shown) > 1:
            _refuse_unitless(age.column, ~age.column.blank, shown)
    return unit
