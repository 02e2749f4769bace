"""A log of repairs, as the spells during which each system was watched."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Cells, Flags, Floats, Integers
from raylife.models.data.life_data import LifeData, column_variable
from raylife.models.data.rows import Rows

SPELL_COLUMNS = ("system", "start", "end", "repairs")


class Systems(NamedTuple):
    """Each system at the end of its record. ``place`` is that of its conditions."""

    name: Cells
    age: Floats
    last_repair: Floats
    repairs: Floats
    place: Integers


@dataclass(frozen=True, eq=False)
class RepairLog:
    """In each row a ``system`` was watched from ``start`` to ``end``, where it had ``repairs``.

    This is the counting-process form. A system's rows stand together, in order of age. If the
    log ``is_counted``, a row's repairs came at unknown ages within its spell.
    """

    system: Cells
    start: Floats
    end: Floats
    repairs: Floats
    columns: Mapping[str, Cells] = field(default_factory=dict)
    source: str = ""
    time_label: str = "time"
    warnings: tuple[str, ...] = ()
    is_counted: bool = False

    @cached_property
    def is_first(self) -> Flags:
        """Which rows begin a system's record."""
        return np.r_[True, self.system[1:] != self.system[:-1]]

    @property
    def is_last(self) -> Flags:
        return np.r_[self.is_first[1:], True]

    @property
    def owner(self) -> Integers:
        """The number of each row's system, from 0."""
        return self.is_first.cumsum() - 1

    @property
    def opens(self) -> Flags:
        """Which rows begin a window of unbroken watching."""
        return self.is_first | (self.start != np.roll(self.end, 1))

    @cached_property
    def last_repair(self) -> Floats:
        """The age of each row's system at its last repair before the row began, or else 0."""
        follows = np.r_[False, self.repairs[:-1] > 0] & ~self.is_first
        row = np.maximum.accumulate(np.arange(len(self)) * (follows | self.is_first))
        return np.where(follows[row], self.end[row - 1], 0)

    @property
    def first_failures(self) -> Rows:
        """The spells up to each system's first repair, which are plain lifetimes."""
        return self.spells.rows.take(self.last_repair == 0).take(np.s_[:, None])

    @property
    def is_whole(self) -> bool:
        """Whether each system was watched from new, without a break."""
        return not self.start[self.opens].any()

    @property
    def systems(self) -> Systems:
        last = self.is_last
        repaired = np.where(self.repairs > 0, self.end, self.last_repair)[last]
        repairs = np.bincount(self.owner, self.repairs)
        return Systems(
            self.system[last], self.end[last], repaired, repairs, self.spells.rows.place[last]
        )

    @property
    def now(self) -> float:
        """The greatest age that any system has reached."""
        return float(self.end.max())

    @cached_property
    def spells(self) -> LifeData:
        """Each row as a unit that entered late, which is how effects know their conditions."""
        return LifeData(
            self.end,
            np.where(self.repairs > 0, self.end, np.inf),
            entry=self.start,
            columns=self.columns,
        )

    @property
    def rows(self) -> Rows:
        """The spells, each counted once for each repair at its end."""
        return self.spells.rows._replace(units=np.maximum(self.repairs, 1))

    def arrays(self) -> dict[str, Cells]:
        own = {name: getattr(self, name) for name in SPELL_COLUMNS}
        return own | {column_variable(name): cells for name, cells in self.columns.items()}

    def summary(self) -> dict[str, int]:
        return {"systems": int(self.is_first.sum()), "events": int(self.repairs.sum())}

    def __len__(self) -> int:
        return len(self.end)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RepairLog) or self.columns.keys() != other.columns.keys():
            return False
        pairs = map(np.array_equal, self.arrays().values(), other.arrays().values())
        return all(pairs) and self.is_counted == other.is_counted

    def __str__(self) -> str:
        systems, events = self.summary().values()
        windows = int(self.opens.sum())
        words = f"{systems:,} system{'s' * (systems != 1)}: {events:,} repair{'s' * (events != 1)}"
        words += f", watched up to age {self.now:,.10g}"
        words += ", and counted over spells" * self.is_counted
        return words + f" in {windows:,} windows" * (windows > systems)

    def __repr__(self) -> str:
        return f"<repair log of {self}>"
