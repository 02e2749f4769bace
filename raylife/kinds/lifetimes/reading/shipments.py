"""Shipments and their returns by period, however they were laid out, as rows of life data."""

from dataclasses import replace

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.kinds.lifetimes.reading.alignment import Service
from raylife.kinds.lifetimes.reading.table import Options, Table
from raylife.reading import units
from raylife.reading.choices import Undecided
from raylife.reading.numbers import decimal_mark, numbers
from raylife.reading.sheet import TEXT, Column, Sheet, counted, listed

_MISSED = 8  # returns that an empty band would hold, at the rate of the ages before it


def counts_in(column: Column, sheet: Sheet, decimal: str | None) -> Floats:
    """NaN for a blank, or a dash or a cross in its place."""
    is_dash = np.strings.strip(column.text, "-–—xX/") == ""
    bare = replace(column, text=np.where(is_dash, "", column.text))
    values = numbers(bare, decimal or decimal_mark(bare, sheet, []))
    is_odd = (values < 0) | (values % 1 > 0) | np.isinf(values)
    column.refuse(is_odd, "a triangle counts units; write a whole number, 0 or more")
    return values


def _refuse_band(returns: Floats, shipped: Floats, seen: Service, length: float) -> None:
    """Periods after a warranty has ended would count as periods without failures."""
    age = np.arange(returns.shape[1]) + 1 - seen.first[:, None]
    in_service = (age > 0) & (np.arange(returns.shape[1]) < seen.stop[:, None])
    is_blank, units = np.isnan(returns), np.broadcast_to(shipped[:, None], age.shape)
    for is_empty in (is_blank, ~(returns > 0)):
        last = age[in_service & ~is_empty].max(initial=0)
        band, edge = in_service & (age > last), age == last
        if not (last and band.any()):
            continue
        # The last age with any returns was picked for having them, so its rate alone runs high.
        expected = min(
            np.nansum(returns[x]) * min(units[band].sum() / units[x].sum(), band.sum() / x.sum())
            for x in (edge, in_service & ~band)
        )
        is_ruled = is_empty is is_blank and not is_blank[in_service & ~band].any()
        if expected > _MISSED or (is_ruled and (band.sum() > 1 or np.any(returns == 0))):
            raise Undecided(
                f"no shipment has returns past age {last * length:g}, as if the warranty ended "
                "there; give --warranty, which is inf if later returns would have been recorded",
                [{"warranty": float(f"{last * length:.12g}")}, {"warranty": np.inf}],
            )


def _telling_of_new_lots(sheet: Sheet, shipped: Floats, seen: Service) -> Sheet:
    """One that starts in the next period tells nothing of life, but belongs in a forecast."""
    for lots, fate in (
        (seen.first == seen.stop, "count as running at age 0, which changes only forecasts"),
        (seen.first > seen.stop, "start later than the next period, and are left out"),
    ):
        if lots.any():
            size = counted(int(shipped[lots].sum()), "unit")
            sheet = sheet.warning(
                f"With no period of service yet, the {size} in row {listed(sheet.rows[lots])} "
                f"{fate}."
            )
    return sheet


def _length(period: str, unit: str | None) -> tuple[str, float]:
    """The unit of age, and the length of a period in it."""
    if unit is None or period in ("periods", unit):
        return unit or period, 1.0
    own, times = ("months", 3) if period == "quarters" else (period, 1)
    if not units.converts(own, unit):
        raise InputError(f"the periods are {period}, which give no age in {unit}; drop --unit")
    return unit, times * units.size(own) / units.size(unit)


def listed_out(
    sheet: Sheet,
    flags: Options,
    shipped: Floats,
    returns: Floats,
    seen: Service,
    period_unit: str,
    step: int = 1,
) -> Table:
    """A row for each cell. The survivors take the place of one more period, which has no end."""
    unit, length = _length(period_unit, flags.get("unit"))
    if "warranty" not in flags:
        _refuse_band(returns, shipped, seen, length * step)
    sheet = _telling_of_new_lots(sheet, shipped, seen).noting(f"ages in {unit}")
    returns, length = np.nan_to_num(returns), length * step
    lengths = seen.stop - seen.first
    counts = np.column_stack([returns, (shipped - returns.sum(axis=1)) * (lengths >= 0)])
    lot, period = np.nonzero(counts)
    if not np.any(lengths[lot] > 0):
        raise InputError("no shipment has had a period of service; add their returns")
    is_running = period == returns.shape[1]
    age = np.where(is_running, lengths[lot], period - seen.first[lot])
    values = {
        "lower": age * length,
        "upper": np.where(is_running, np.inf, (age + 1) * length),
        "count": counts[lot, period],
    }
    sheet, text = sheet.take(lot), np.empty(len(lot), TEXT)
    roles = {r: Column(r, text, x, sheet.rows, "row {row}", True) for r, x in values.items()}
    return Table(sheet, flags | {"unit": unit, "decimal": "."}, roles, aside=sheet.columns)
