"""Tables of steps: a profile says when each begins, and a mission how long it lasts."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Cells, Floats
from raylife.inference.core.errors import InputError
from raylife.models.effects.mission import written_mission
from raylife.models.effects.terms import label
from raylife.reading import conversion, groups, units
from raylife.reading.header import with_header
from raylife.reading.numbers import decimal_mark, numbers
from raylife.reading.sheet import Column, Sheet, listed
from raylife.reading.sources import Source, name_of
from raylife.reading.vocabulary import SPELLINGS, heading, words

_UNIT = re.compile(r"[(\[]\s*(?:°|deg\w* ?)?([^)\]]*?)\s*[)\]]")


@contextmanager
def blamed(what: str, source: object) -> Iterator[None]:
    """Name the file in any error. The flags for reading the data do not apply to it."""
    try:
        yield
    except InputError as error:
        name = name_of(source)
        raise InputError(f"{what} {name}: {error}".replace(" the table:", ":", 1)) from None


def namesake(sheet: Sheet, name: str) -> Column | None:
    """Unlike ``Sheet.find``, it takes no position, which would mean another column in each file."""
    same = [c for c in sheet.columns if c.name.casefold() == name.strip().casefold()]
    same = same or [c for c in sheet.columns if c.heading.words == heading(name).words != ()]
    if len(same) > 1:
        raise InputError(f"{len(same)} columns are called {name!r}; rename one")
    for column in same:
        own, wanted = (
            x[1].casefold() if (x := _UNIT.search(y)) else "" for y in (column.name, name)
        )
        if own not in ("", wanted) and (wanted or own in ("c", "f", "k")):
            raise InputError(
                f"column {column} may not be in the unit of {name!r}; convert its values if need "
                "be, and give it that very name"
            )
    return next(iter(same), None)


class Schedule(NamedTuple):
    """``clock`` is the column of times, and ``sheet`` has the others."""

    clock: Column
    sheet: Sheet

    @classmethod
    def read(cls, source: object, clock: str) -> "Schedule":
        sheets = Source(source).sheets(None, None)
        if len(sheets) > 1:
            raise InputError(f"it has the sheets {listed(map(repr, sheets))}; save its own alone")
        sheet = with_header(next(iter(sheets.values())), {clock}, None, False)
        timed = (c for c in sheet.columns if words(c.name)[:1] == [clock])
        found = [c for c in timed if {*words(c.name)[1:]} <= {*SPELLINGS, "age", "time"}]
        if len(found) != 1 or len(sheet.columns) < 2 or not len(sheet.rows):
            raise InputError(
                f"it needs one column called {clock!r}, one for each stress, and a row for each "
                f"step; its columns are {listed(sheet.columns)}"
            )
        others = [c for c in sheet.columns if c is not found[0]]
        return cls(found[0], Sheet(others, sheet.delimiter, named=True))

    def times(self, time_label: str) -> Floats:
        """In the unit of the data's ages. With no unit of their own, they are taken to be in it."""
        bare = conversion.bare(self.clock, "*")
        own, wanted = (
            conversion.common_unit([bare]) or self.clock.heading.unit,
            heading(time_label).unit,
        )
        values = numbers(bare.column, decimal_mark(bare.column, self.sheet, [bare.column]))
        self.clock.refuse(~(np.isfinite(values) & (values >= 0)), "give a time of 0 or more")
        if own and time_label and not wanted:
            raise InputError(
                f"its times are in {own}, and the data name no unit; give theirs with --unit, or "
                "drop this one if it is the same"
            )
        if own and wanted and not units.converts(own, wanted):
            raise InputError(f"its times are in {own}, and the data's in {wanted}; use theirs")
        if not own:
            return values
        sizes = np.nan_to_num(np.nan if bare.sizes is None else bare.sizes, nan=units.size(own))
        return values * sizes / units.size(wanted or own)

    def cells(self, column: Column) -> Cells:
        return groups.conditions(column, self.sheet, None)[0]

    def changing(self, used: Sequence[Column]) -> list[Column]:
        """The other columns of numbers that change, but for any that only numbers the steps."""
        spare = (c for c in self.sheet.columns if c not in used and c.is_numeric)
        return [
            c for c in spare if len(c.levels) > 1 and words(c.name)[:1] not in (["step"], ["to"])
        ]


def read_mission(source: object, columns: Sequence[str], time_label: str, name: str = "") -> str:
    """As conditions for a model with effects of these columns."""
    with blamed("the mission", source):
        if not columns:
            raise InputError(
                "nothing says how its stresses change life; add --effect COLUMN=EFFECT"
            )
        schedule = Schedule.read(source, "duration")
        durations = schedule.times(time_label)
        schedule.clock.refuse(durations == 0, "give each step a duration above 0, or remove it")
        found = {x: c for x in columns if (c := namesake(schedule.sheet, x))}
        for column in schedule.changing([*found.values()]):
            raise InputError(
                f"column {column} changes, but only {listed(columns)} has an effect; correct its "
                "name, give it an --effect, or remove it"
            )
        if not found:
            raise InputError(f"it has no column {listed(columns)}; add one for each --effect")
        cells = {x: schedule.cells(column).tolist() for x, column in found.items()}
    steps = ((x, {k: label(c[i]) for k, c in cells.items()}) for i, x in enumerate(durations))
    is_file = isinstance(source, str | PurePath)
    return written_mission(PurePath(name_of(source)).name if is_file else name, steps)
