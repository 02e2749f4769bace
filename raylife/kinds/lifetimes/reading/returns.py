"""Warranty returns as a long list: a row for each shipment and period in which some came back."""

from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Floats, Integers
from raylife.kinds.lifetimes.reading.alignment import Service
from raylife.kinds.lifetimes.reading.status import speaks_for_itself
from raylife.reading import dates
from raylife.reading.periods import Stamp, stamp
from raylife.reading.sheet import Column, Sheet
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
        def is_periods(c: Column) -> bool:
            return all(
                (x := stamp(cell)) and (x.is_dated or x.is_named) for cell in c.levels if cell
            )

        periods = [c for c in sheet.columns if any(c.levels) and is_periods(c)]
        amounts = [c for c in sheet.columns if c.is_whole and c not in periods]
        shipped = [c for c in periods if not c.heading.says(_BACK)]
        size = [
            c for c in amounts if c.heading.says(S.SUPPLY | S.SIZE) and not c.heading.says(_BACK)
        ]
        when = [c for c in periods if c.heading.says(_BACK)]
        aged = (c for c in amounts if c.heading.unit in ("weeks", "months", "years"))
        when = when or [c for c in aged if not c.heading.says(S.OTHER)]
        if any(c.heading.says(S.STATUS) or speaks_for_itself(c) for c in sheet.columns):
            return None  # then each row is a unit, or a group with one fate
        counts = [c for c in amounts if c not in (*size, *when) and c.heading.says(_BACK | S.COUNT)]
        if not (len(shipped) == len(size) == len(when) == 1 and len(counts) < 2):
            return None
        return cls(shipped[0], size[0], when[0], next(iter(counts), None))

    def pivoted(
        self, sizes: Floats, counts: Floats, order: str | None, as_of: object
    ) -> tuple[Integers, Floats, Floats, Service, str]:
        """Each lot's first row, its size, its returns by period, its service, and the unit."""
        self.shipped.refuse(self.shipped.blank, "the period of shipment is missing; fill it in")
        is_back, is_aged = (
            ~self.when.blank,
            self.when.is_whole
            and not self.when.holds_years
            and self.when.sample[~np.isnan(self.when.sample)].max() < 1900,
        )
        self.when.refuse(~is_back & (counts > 0), "these returns have no period; fill it in")
        cells = [
            *self.shipped.cells().tolist(),
            *self.when.cells()[is_back & (not is_aged)].tolist(),
        ]
        order = order or next(
            (
                x
                for x in dates.ORDERS
                if len({getattr(dates.readings(c).get(x), "day", 1) for c in cells}) == 1
            ),
            "dmy",
        )
        stamps = [stamp(cell, order) or Stamp("", 0) for cell in cells]
        numbers = np.array([x.number for x in stamps])
        step = 3 if stamps[0].unit == "months" and "q" in cells[0].lower() else 1
        sent, back = np.split((numbers - numbers.min()) // step, [len(is_back)])
        lots, first, lot = np.unique(sent, return_index=True, return_inverse=True)
        size = np.zeros(len(lots))
        np.fmax.at(size, lot, sizes)
        self.size.refuse(
            (size[lot] == 0) | (sizes < size[lot]),
            "a shipment needs one size, the same in each of its rows; correct it",
        )
        age = self.when.sample[is_back].astype(int) if is_aged else back - sent[is_back]
        self.when.take(is_back).refuse(age < 0, "this is before its shipment; correct one")
        begins = lots + (age.min() > 0)  # some count a shipment's own period as its first
        period = sent[is_back] + age
        closing = None if as_of is None else stamp(str(as_of), order)
        width = max(period.max(), (closing.number - numbers.min()) // step if closing else 0) + 1
        returns = np.zeros((len(lots), width))
        np.add.at(returns, (lot[is_back], period), np.nan_to_num(counts[is_back]))
        note = f"age 0 to 1 is the period {'after' if age.min() else 'of'} shipment"
        unit = "quarters" if step == 3 else stamps[0].unit
        return first, size, returns, Service(begins, np.full(len(lots), width), note), unit
