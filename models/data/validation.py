"""What life data must satisfy. Each refusal names the row, the cause and the remedy."""

import re

import numpy as np
from numpy.typing import ArrayLike

from raylife.inference.core.arrays import Cells, Flags, Floats
from raylife.inference.core.errors import InputError, RowError
from raylife.models.data.rows import Rows

MAX_MODES = 20
MAX_UNITS = 10**15  # whole numbers are exact in float64 up to 9e15
TIME_RANGE = (1e-30, 1e30)  # leaves float64 room for squared times and their far tails


def number_column(name: str, values: ArrayLike, length: int | None = None) -> Floats:
    try:
        if np.asarray(values).dtype.kind in "mMc" or np.ma.is_masked(values):
            raise TypeError("dates, durations, complex and masked values have no plain value")
        column = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold plain numbers: {error}") from None
    if column.ndim == 0:
        return np.full(length or 1, column)
    if column.ndim > 1 or length not in (None, len(column)):
        raise InputError(f"{name} has shape {column.shape}; give one number for each row")
    return column


def checked_cells(name: str, values: ArrayLike, length: int) -> Cells:
    cells = np.array(values)
    if cells.shape != (length,):
        raise InputError(f"{name} has shape {cells.shape}; give one value for each row")
    if cells.dtype.kind in "iuf":
        blank, cells = ~np.isfinite(cells), cells.astype(float)
    else:
        cells = np.strings.strip(cells.astype(str))
        blank = np.isin(cells, ("", "nan", "None", "<NA>"))
    if blank.any():
        raise RowError(int(blank.argmax()), name, f"{name} is blank; fill it in or remove the row")
    cells.flags.writeable = False
    return cells


def checked_cutoffs(values: ArrayLike | None, rows: Rows) -> Floats | None:
    if values is None:
        return None
    cutoff = np.nan_to_num(
        number_column("cutoff", values, len(rows.lower)), nan=np.inf, posinf=np.inf
    )
    running = "the unit is still running, but a cutoff says that it failed by {:g}; clear one"
    refuse((rows.upper == np.inf) & (cutoff < np.inf), "cutoff", running, cutoff)
    late = "the failure at {:g} is after its cutoff, {:g}; correct one"
    refuse(rows.upper > cutoff, "cutoff", late, rows.upper, cutoff)
    refuse(
        rows.entry >= cutoff, "cutoff", "the cutoff {:g} is not after entry; correct one", cutoff
    )
    return cutoff


def checked_modes(values: ArrayLike | None, rows: Rows) -> Cells | None:
    if values is None:
        return None
    if np.shape(values) != rows.lower.shape:
        raise InputError(f"mode has shape {np.shape(values)}; give one label for each row")
    found, place = np.unique(np.array(values).astype(str), return_inverse=True)
    labels = [mode_label(x) if x not in ("nan", "None", "<NA>") else "" for x in found.tolist()]
    mode = np.where((rows.upper < np.inf) & (rows.units > 0), np.array(labels)[place], "")
    if not 0 < (count := len({*mode.tolist()} - {""})) <= MAX_MODES:
        raise InputError(f"the failures have {count:,} modes; give from 1 to {MAX_MODES}")
    return mode


def mode_label(text: str) -> str:
    """A mode's name without the marks that would break a spec or a saved file."""
    return " ".join(re.sub(r"[][(),=/'\"]", " ", text).split())


def refuse(bad: Flags, field: str, problem: str, *columns: Floats) -> None:
    if bad.any():
        index = int(bad.argmax())
        raise RowError(index, field, problem.format(*(column[index] for column in columns)))


def refuse_bad_counts(units: Floats, field: str) -> None:
    bad = ~((units >= 0) & (units <= MAX_UNITS)) | (units != np.floor(units))
    refuse(bad, field, f"{field} is {{:g}}; give a whole number from 0 to {MAX_UNITS:g}", units)


def refuse_disorder(times: Floats, bad_steps: Flags, remedy: str) -> None:
    problem = "{:g} follows {:g}, but " + remedy
    refuse(np.r_[False, bad_steps], "lower", problem, times, np.roll(times, 1))


def validate(rows: Rows) -> None:
    lower, upper, units, entry, *_ = rows
    least, most = TIME_RANGE
    for field, time in (("lower", lower), ("upper", upper), ("entry", entry)):
        if time.min() >= least and time.max() <= most:
            continue
        refuse(np.isnan(time), field, "the time is missing (NaN); fill it in or remove the row")
        refuse(time < 0, field, "the time {:g} is negative; times count up from 0", time)
        outside = ((time > 0) & (time < least)) | ((time > most) & (time < np.inf))
        remedy = f"is outside {least:g} to {most:g}; use another unit of time"
        refuse(outside, field, "the time {:g} " + remedy, time)
    refuse(lower == np.inf, "lower", "the time is infinite; give the age at which it was last seen")
    reversed_ends = "the interval ({:g}, {:g}] is reversed; put the earlier time first"
    refuse(lower > upper, "upper", reversed_ends, lower, upper)
    at_zero = (
        "a failure at time 0 has no density; give it as an interval, with lower 0 and upper "
        "the first time it could have been seen"
    )
    refuse(upper == 0, "lower", at_zero)
    if entry.any():
        too_late = (entry > upper) | ((entry > lower) & ((entry == upper) | (upper == np.inf)))
        refuse(too_late, "entry", "entry at {:g} is after the unit's time; correct one", entry)
    refuse_bad_counts(units, "count")
    if not 0 < units.sum() <= MAX_UNITS:
        raise InputError(
            f"the counts add up to {units.sum():g}; give from 1 to {MAX_UNITS:g} units"
        )
    if not (units * rows.times()).any():
        raise InputError("every unit is still running at time 0, so the data say nothing")
