"""The columns of failure modes and of cutoffs."""

from collections.abc import Mapping

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError, RowError
from raylife.models.data.life_data import LifeData
from raylife.reading.cells import OPEN_ENDS
from raylife.reading.groups import spelled
from raylife.reading.numbers import decimal_mark, numbers
from raylife.reading.sheet import Column, Sheet
from raylife.reading.vocabulary import Cell, said, status_in


def is_running(mode: str) -> bool:
    is_word = status_in(mode) == "right" and mode.lower() not in ("r", "removed")
    return is_word or mode.strip("-").lower() in ("", "(blank)") or bool(said(mode) & Cell.NOTHING)


def _is_unknown(mode: str) -> bool:
    return mode.strip("-?").lower() in OPEN_ENDS or bool(said(mode) & Cell.UNKNOWN)


def marked(
    data: LifeData, cells: Mapping[str, Column], has_status: bool, sheet: Sheet, decimal: str | None
) -> LifeData:
    """The data with their ``mode`` and ``cutoff``. With no status, no mode means running."""
    upper, warnings, mode = data.upper, list(data.warnings), None
    cutoff: Floats | None = None
    if column := cells.get("cutoff"):
        cutoff = numbers(column, decimal or decimal_mark(column, sheet, [column]))
    if column := cells.get("mode"):
        text, told = spelled(column, column.cells())
        found, place = np.unique(text, return_inverse=True)
        is_idle, is_unknown = (
            np.array([*map(test, found.tolist())])[place] for test in (is_running, _is_unknown)
        )
        is_idle |= np.strings.lower(text) == f"no {column.name.lower()}"
        if not has_status and is_idle.any():
            column.refuse(
                is_idle & (data.lower == 0),
                "a unit that failed needs a mode; give it one, or write unknown",
            )
            upper = np.where(is_idle & (data.lower == upper), np.inf, upper)
            running = data.count @ (upper > data.upper)
            told.append(
                f"The file has no status, so {running:,.0f} unit(s) with no mode in column "
                f"{column} were taken as running. For a failure of unknown mode, write unknown."
            )
        mode, warnings = np.where(is_unknown, "", text.tolist()), warnings + told
    try:
        return LifeData(
            data.lower,
            upper,
            count=data.count,
            entry=data.entry,
            cutoff=cutoff,
            mode=mode,
            columns=data.columns,
            source=f"{data.source}; " + ", ".join(f"{k} from column {c}" for k, c in cells.items()),
            time_label=data.time_label,
            warnings=warnings,
            warranty=data.warranty,
        ).in_spells(data.resumed)
    except RowError as error:
        raise cells["cutoff"].error(error.index, error.problem) from None


def refuse_modes_as_groups(groups: Mapping[str, LifeData | InputError]) -> None:
    """Running units are at risk of every mode, so a fit of each mode's failures alone is wrong."""
    found = {label: x for label, x in groups.items() if isinstance(x, LifeData)}
    idle = [
        x
        for x in found
        if "=" in x and is_running(x.rpartition("=")[2]) and np.all(found[x].upper == np.inf)
    ]
    others = [x for label, x in found.items() if label not in idle]
    if idle and others and all(np.all(x.upper < np.inf) for x in others):
        column = idle[0].rpartition("=")[0].rpartition(", ")[2]
        raise InputError(
            f"every running unit is in the group {idle[0]}, so {column} looks like the cause of "
            f"failure, and running units belong to every cause; name it with --mode, not --by"
        )
