"""Stress that changes as units age: a table of profiles, and which one each row follows."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Cells, Flags
from raylife.inference.core.errors import InputError
from raylife.kinds.general.joining import spelled_as
from raylife.models.data.life_data import LifeData
from raylife.models.data.profiles import Profiles
from raylife.models.effects.terms import label
from raylife.reading.schedules import Schedule, blamed, namesake
from raylife.reading.sheet import Column, counted, listed
from raylife.reading.sources import name_of
from raylife.reading.vocabulary import words


class ProfileTable(NamedTuple):
    """The ``stresses``, and the columns that choose a profile, by their names in the data.

    ``recorded`` are the stresses that the data have too, and ``kept`` every column with an effect.
    """

    source: object
    schedule: Schedule
    stresses: dict[str, Column]
    choosers: dict[str, Column]
    recorded: list[str]
    kept: Sequence[str]

    @classmethod
    def read(cls, source: object, kept: Sequence[str], headers: Collection[str]) -> "ProfileTable":
        """For data with these ``headers``, of which those ``kept`` have effects."""
        with blamed("the profile", source):
            schedule = Schedule.read(source, "from")
            sheet = schedule.sheet
            shared = {c: x for x in headers if (c := namesake(sheet, x))}
            stresses = {x: c for x in kept if (c := namesake(sheet, x))}
            if not kept:
                stresses = {c.name: c for c in sheet.columns if c not in shared}
            choosers = {x: c for c, x in shared.items() if c not in stresses.values()}
            is_first = schedule.times("") == 0
            for name, column in list(stresses.items()):
                # A column may have an effect and also tell apart profiles that nothing else does.
                if (
                    column in shared
                    and {*column.levels} == {*column.take(is_first).levels}
                    and _distinct([*choosers.values()], is_first) < is_first.sum()
                    and len(stresses) > 1
                    and _holds_still(column, is_first)
                ):
                    choosers[name] = stresses.pop(name)
            if not stresses:
                raise InputError(
                    f"none of its columns ({listed(sheet.columns)}) has an effect; add --effect "
                    "COLUMN=EFFECT for each stress in it"
                )
        return cls(
            source,
            schedule,
            stresses,
            choosers,
            [x for x, c in stresses.items() if c in shared],
            kept,
        )

    def needs(self) -> list[str]:
        """The columns to read from the data."""
        own = (x for x in self.kept if x not in self.stresses)
        return [*dict.fromkeys([*own, *self.choosers, *self.recorded])]

    def applied(self, data: LifeData) -> LifeData:
        if data.profiles:
            raise InputError(
                "the units' own spells say how their conditions change, and so does the profile; "
                "drop --profile, or give each unit one row"
            )
        with blamed("the profile", self.source):
            profiles = self._profiles(data)
        warnings = [*data.warnings, *self._doubts(data, profiles)]
        # A column that only chooses would otherwise be required of any later data.
        spent = self.choosers.keys() - {*self.kept} if self.kept else ()
        columns = {name: x for name, x in data.columns.items() if name not in spent}
        name = name_of(self.source).replace("the table", "a table")
        steps = f"{listed(self.stresses)} from the profile in {name}"
        steps += f", chosen by {listed(self.choosers)}" * bool(self.choosers)
        source = f"{data.source}; {steps}".removeprefix("; ")
        return data.annotated(columns, warnings, source).under(profiles)

    def _profiles(self, data: LifeData) -> Profiles:
        schedule, starts = self.schedule, self.schedule.times(data.time_label)
        keys = [_labels(schedule.cells(column)) for column in self.choosers.values()]
        own = [
            spelled_as(x, _labels(data.columns[k]))
            for k, x in zip(self.choosers, keys, strict=True)
        ]
        names, code = np.unique(
            [np.r_[x, y] for x, y in zip(keys, own, strict=True)]
            or np.zeros((1, len(starts) + len(data))),
            axis=1,
            return_inverse=True,
        )
        owner, of_row = np.split(code.ravel(), [len(starts)])

        def which(profile: int) -> str:
            return ", ".join(
                f"{k}={x}" for k, x in zip(self.choosers, names[:, profile], strict=False)
            )

        for profile in np.setdiff1d(of_row, owner):
            raise InputError(
                f"it has no steps for {which(profile)}; add them, or if that column does not "
                "choose among profiles, give it an --effect or --ignore it"
            )
        order = np.lexsort((starts, owner))
        is_first = np.r_[True, np.diff(owner[order]) != 0]
        clock, starts = schedule.clock.take(order), starts[order]
        for i in np.flatnonzero(is_first & (starts > 0)).tolist():
            whose = f" for {which(owner[order][i])}" * bool(self.choosers)
            problem = f"the stress{whose} before this step is unknown; add a step from 0"
            raise clock.error(
                i, problem + ", or --ignore a column that chooses no profile" * bool(whose)
            )
        clock.refuse(
            ~is_first & (starts == np.roll(starts, 1)),
            "another step begins at this age; remove one, or for several profiles give both files "
            "a column that names each",
        )
        for column in (c for c in schedule.sheet.columns if words(c.name)[:1] == ["to"]):
            given, ends = (x.take(order).sample for x in (schedule.clock, column))
            is_apart = ~is_first[1 : len(ends)] & (np.abs(ends[:-1] - given[1:]) > 0)
            column.take(order).refuse(
                is_apart, "the next step does not begin here; add a step for the time between"
            )
        cells = {name: schedule.cells(column)[order] for name, column in self.stresses.items()}
        return Profiles.of_steps(owner[order], starts, cells, of_row)

    def _doubts(self, data: LifeData, profiles: Profiles) -> list[str]:
        used = [*self.stresses.values(), *self.choosers.values()]
        found = [
            f"Column {column} of the profile changes, but has no --effect, so the other stresses "
            "get the credit for whatever it does to life."
            for column in self.schedule.changing(used)
        ]
        ages = data.rows.times()
        for name in self.recorded:
            sides = [_labels(profiles.at(x)[name]) for x in (data.lower, ages, ages * (1 + 1e-9))]
            own = spelled_as(sides[1], _labels(data.columns[name]))
            if len(odd := np.flatnonzero((own != sides).all(axis=0))):
                i = odd[0]
                found.append(
                    f"The data's {name} is not the profile's in {counted(len(odd), 'row')}: at "
                    f"{ages[i]:g} it is {own[i]}, where the profile has {sides[1][i]}. The "
                    "profile's was used. Check that ages count from the start of the test, not of "
                    "each step."
                )
        later = (starts := self.schedule.times(data.time_label))[starts > 0]
        if len(later) and ages.max() <= later.min():
            found.append(
                f"No unit ran past {later.min():g}, where the profile first changes. Check that "
                "the two files have one unit of time."
            )
        return found


def _labels(cells: Cells) -> Cells:
    distinct, code = np.unique(cells, return_inverse=True)
    return np.array([*map(label, distinct.tolist())])[code]


def _distinct(columns: Sequence[Column], rows: Flags) -> int:
    return len({*zip(*(c.take(rows).cells().tolist() for c in columns), strict=True)}) or 1


def _holds_still(column: Column, is_first: Flags) -> bool:
    """Whether it names profiles that are listed one after another, or step by step in turn."""
    cells, size = column.cells(), int(is_first.sum())
    is_in_turn = is_first[:size].all() and np.all(cells[size:] == cells[:-size])
    return bool(is_in_turn or np.all(is_first[1:] | (cells[1:] == cells[:-1])))
