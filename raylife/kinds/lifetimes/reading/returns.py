"""Warranty returns as a long list: a row for each shipment and period in which some came back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Integers
from raylife.inference.core.specs import as_list
from raylife.kinds.lifetimes.reading.alignment import Service
from raylife.kinds.lifetimes.reading.shipments import counts_in, listed_out
from raylife.kinds.lifetimes.reading.status import speaks_for_itself
from raylife.kinds.lifetimes.reading.table import Options, Table, unsure
from raylife.reading import dates, groups
from raylife.reading.periods import Stamp, stamp
from raylife.reading.sheet import Column, Sheet, listed
from raylife.reading.vocabulary import Sense as S

_BACK = S.RETURNS | S.FAILURE


class ReturnsList(NamedTuple):
    """``when`` has the period of each return, or its age. With no ``tally``, a row is one unit."""

    shipped: Column
    size: Column
    when: Column
    tally: Column | None

    @classmethod
    def of(cls, sheet: Sheet) -> "ReturnsList | None":
        if not any(c.is_whole and c.heading.says(S.SUPPLY | S.SIZE) for c in sheet.columns):
            return None  # which spares most tables the parsing of their dates
        periods = [c for c in sheet.columns if any(c.levels) and _is_periods(c)]
        amounts = [c for c in sheet.columns if c.is_whole and c not in periods]
        shipped = [c for c in periods if not c.heading.says(_BACK)]
        size = [
            c for c in amounts if c.heading.says(S.SUPPLY | S.SIZE) and not c.heading.says(_BACK)
        ]
        when = [c for c in periods if c.heading.says(_BACK)]
        aged = (c for c in amounts if c.heading.unit in ("weeks", "months", "years"))
        when = when or [c for c in aged if not c.heading.says(S.OTHER)]
        if not periods:  # lots that have only names, with their returns by age
            shipped = [
                c for c in sheet.columns if c.heading.means(S.GROUP | S.SUPPLY, S.NAME | S.NUMBER)
            ]
            shipped = [c for c in shipped if not c.is_numeric and len(c.levels) < len(c.rows)]
        if any(c.heading.says(S.STATUS) or speaks_for_itself(c) for c in sheet.columns):
            return None  # then each row is a unit, or a group with one fate
        counts = [c for c in amounts if c not in (*size, *when) and c.heading.says(_BACK | S.COUNT)]
        if not (len(shipped) == len(size) == len(when) == 1 and len(counts) < 2):
            return None
        return cls(shipped[0], size[0], when[0], next(iter(counts), None))

    def table(self, sheet: Sheet, flags: Options, kept: Sequence[str]) -> Table:
        """``kept`` names the columns that the caller will use, which tell shipments apart too."""
        found = self._replace(tally=sheet.find(flags["count"])) if "count" in flags else self
        apart = [*map(sheet.find, kept)]
        aside = {*found, *apart, *map(sheet.find, as_list(flags.get("ignore")))}
        unused = [c for c in sheet.columns if c not in aside]
        for column in (c for c in unused if c.is_whole and not found.tally):
            raise unsure(column, "count the returns", [{"count": column.key}])
        sheet = sheet.noting(f"not used: {listed(unused)}") if unused else sheet
        sizes, counts = counts_in(self.size, sheet, flags.get("decimal")), 1.0 * ~self.when.blank
        if found.tally:
            counts = counts_in(found.tally, sheet, flags.get("decimal"))
        self.when.refuse(self.when.blank & (counts > 0), "these returns have no period; fill it in")
        sent, age, last, unit = self._periods(sheet, flags)
        apart += [] if _is_periods(self.shipped) else [self.shipped]
        keys = [sent, *(np.unique(groups.labels(c)[0], return_inverse=True)[1] for c in apart)]
        _, first, lot = np.unique(keys, axis=1, return_index=True, return_inverse=True)
        shipped = np.zeros(len(first))
        np.fmax.at(shipped, lot, sizes)
        self.size.refuse(
            (shipped[lot] == 0) | (sizes < shipped[lot]),
            "a shipment needs one size, the same in each of its rows; correct it, or give --by "
            "if a column tells shipments of one period apart",
        )
        is_back = ~self.when.blank
        period = sent[is_back] + age
        returns = np.zeros((len(first), max(int(period.max()), last) + 1))
        np.add.at(returns, (lot[is_back], period), np.nan_to_num(counts[is_back]))
        self.size.take(first).refuse(
            returns.sum(axis=1) > shipped, "more units came back than were shipped"
        )
        # Some count a shipment's own period as its first.
        note = f"age 0 to 1 is the period {'after' if age.min() else 'of'} shipment"
        stop = np.full(len(first), returns.shape[1])
        if not _is_periods(self.shipped):
            np.maximum.at(stop := 0 * stop, lot[is_back], period + 1)
            sheet = sheet.warning(
                "The lots have no dates, so each was taken as watched up to its last row. Give a "
                "row with 0 for a later period with no returns."
            )
        seen = Service(sent[first] + (age.min() > 0), stop, note)
        sheet = sheet.take(first).noting(
            f"a list of returns by {self.when}, of the {self.size} in each {self.shipped}; {note}"
        )
        return listed_out(sheet, flags, shipped, returns, seen, unit)

    def _periods(self, sheet: Sheet, flags: Options) -> tuple[Integers, Integers, int, str]:
        """Of each row's shipment, each return's age, and any --as-of; and what a period is."""
        self.shipped.refuse(self.shipped.blank, "the period of shipment is missing; fill it in")
        when = self.when.take(~self.when.blank)
        is_aged = when.is_whole and np.nanmax(when.sample) < 1900
        if not _is_periods(self.shipped):
            age = counts_in(when, sheet, flags.get("decimal")).astype(int)
            return np.zeros(len(self.shipped.rows), int), age, 0, when.heading.unit or "periods"
        cells = [*self.shipped.cells().tolist(), *(() if is_aged else when.cells().tolist())]
        order = flags.get("date_order") or _order_of_months({*cells})
        stamps = {cell: stamp(cell, order) or Stamp("", 0) for cell in {*cells}}
        numbers, unit = np.array([stamps[x].number for x in cells]), stamps[cells[0]].unit
        step = 3 if unit == "months" and "q" in cells[0].lower() else 1
        sent, back = np.split((numbers - numbers.min()) // step, [len(self.shipped.rows)])
        if is_aged:
            age = counts_in(when, sheet, flags.get("decimal")).astype(int)
        else:
            age = back - sent[~self.when.blank]
        when.refuse(age < 0, "this is before its shipment; correct one")
        closing = stamp(str(flags["as_of"]), order) if "as_of" in flags else None
        last = (closing.number - numbers.min()) // step if closing else 0
        return sent, age, last, "quarters" if step == 3 else unit


def _is_periods(column: Column) -> bool:
    return all((x := stamp(cell)) and (x.is_dated or x.is_named) for cell in column.levels if cell)


def _order_of_months(cells: set[str]) -> str:
    """Periods that are written as full dates all fall on one day of the month."""
    days = {x: {getattr(dates.readings(c).get(x), "day", 1) for c in cells} for x in dates.ORDERS}
    return next((order for order, found in days.items() if len(found) == 1), "dmy")
