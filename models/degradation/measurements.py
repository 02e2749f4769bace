"""Readings of wear, and the changes that a model of them explains."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from raylife.inference.core.arrays import Cells, Flags, Floats, Integers, Reals
from raylife.inference.core.errors import InputError
from raylife.models.data.life_data import column_variable

READING_COLUMNS = ("unit", "time", "value")
UNEQUAL = 0.05  # a spread of the units' starts that matters, over their distance from the level


class Transform(NamedTuple):
    """The scale g on which a path is a power of the age, with the log of the size of its slope."""

    g: Callable[[Reals], Floats]
    inverse: Callable[[Reals], Floats]
    log_slope: Callable[[Floats], Floats]


TRANSFORMS = {
    "none": Transform(np.asarray, np.asarray, np.zeros_like),
    "log": Transform(np.log, np.exp, lambda y: -np.log(y)),
    "reciprocal": Transform(np.reciprocal, np.reciprocal, lambda y: -2 * np.log(y)),
}


class Changes(NamedTuple):
    """Each reading after age 0, as its unit's progress towards the level on a transformed scale.

    ``start`` and ``distance`` have a value for each unit: its g(y) at age 0, and the change that
    ends its life. ``sign`` is 1 if g rises towards the level, and -1 if it falls.
    """

    owner: Integers
    time: Floats
    change: Floats
    log_slope: Floats
    start: Floats
    distance: Floats
    sign: float

    @property
    def firsts(self) -> Integers:
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    @property
    def lasts(self) -> Integers:
        return np.r_[self.firsts[1:], len(self.owner)] - 1

    def by_unit(self, x: Floats) -> Floats:
        """Sums over each unit's readings, which lie on the first axis."""
        return np.add.reduceat(x, self.firsts, axis=0)

    def steps(self, x: Floats) -> Floats:
        """From each reading's predecessor, or else from 0."""
        steps = np.diff(x, axis=0, prepend=0 * x[:1])
        steps[self.firsts] = x[self.firsts]
        return steps


@dataclass(frozen=True, eq=False)
class Measurements:
    """In each row a ``unit`` had a ``value`` at a ``time``. It fails when that reaches a level.

    A unit's rows stand together, in order of age, and it has some after age 0. One with no row at
    age 0 began at 0.
    """

    unit: Cells
    time: Floats
    value: Floats
    fails_at: float
    columns: Mapping[str, Cells] = field(default_factory=dict)
    source: str = ""
    time_label: str = "time"
    value_label: str = "measure"
    warnings: tuple[str, ...] = ()

    @cached_property
    def is_first(self) -> Flags:
        return np.r_[True, self.unit[1:] != self.unit[:-1]]

    @cached_property
    def owner(self) -> Integers:
        """The number of each row's unit, from 0."""
        return self.is_first.cumsum() - 1

    @property
    def names(self) -> Cells:
        return self.unit[self.is_first]

    @property
    def ages(self) -> Floats:
        """Of each unit at its last reading."""
        return self.time[np.r_[self.is_first[1:], True]]

    @cached_property
    def initial(self) -> Floats:
        """Each unit's value at age 0."""
        is_new = self.time == 0
        counts = np.bincount(self.owner, is_new)
        return np.bincount(self.owner, self.value * is_new) / np.maximum(counts, 1)

    @property
    def has_failed(self) -> Flags:
        """Which units have had a reading at the level, or past it."""
        side = np.sign(self.fails_at - self.initial)[self.owner]
        return np.bincount(self.owner, side * (self.value - self.fails_at) >= 0) > 0

    def take(self, rows: Flags | Integers) -> Self:
        columns = {name: cells[rows] for name, cells in self.columns.items()}
        return replace(
            self, **{x: getattr(self, x)[rows] for x in READING_COLUMNS}, columns=columns
        )

    def takes(self, transform: str) -> bool:
        least = min(self.value.min(), self.initial.min(), self.fails_at)
        return transform == "none" or least > 0

    def changes(self, transform: str) -> Changes:
        if not self.takes(transform):
            raise InputError(
                f"transform={transform} needs values above 0, and so a reading of each unit at age "
                "0; add those or give --initial, or use transform=none"
            )
        (g, _, log_slope), later = TRANSFORMS[transform], self.time > 0
        start, owner, value = g(self.initial), self.owner[later], self.value[later]
        gap = g(float(self.fails_at)) - start
        sign = float(np.sign(gap[0]))
        change = sign * (g(value) - start[owner])
        return Changes(owner, self.time[later], change, log_slope(value), start, sign * gap, sign)

    def arrays(self) -> dict[str, Cells]:
        own = {name: getattr(self, name) for name in READING_COLUMNS}
        own["fails_at"] = np.full(len(self), self.fails_at)
        return own | {column_variable(name): cells for name, cells in self.columns.items()}

    def summary(self) -> dict[str, int]:
        failed = int(self.has_failed.sum())
        return {"units": len(self.names), "measurements": len(self), "failed": failed}

    def __len__(self) -> int:
        return len(self.time)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Measurements) or self.columns.keys() != other.columns.keys():
            return False
        return all(map(np.array_equal, self.arrays().values(), other.arrays().values()))

    def __str__(self) -> str:
        units, size, failed = self.summary().values()
        way = "rises" if self.fails_at > self.initial[0] else "falls"
        return (
            f"{units:,} unit{'s' * (units != 1)}, with {size:,} measurements up to age "
            f"{self.time.max():,.10g}. A unit fails when its reading {way} to {self.fails_at:.10g}"
            f", and {f'{failed:,}' if failed else 'none'} ha{'ve' if failed > 1 else 's'}"
        )

    def __repr__(self) -> str:
        return f"<measurements of {self}>"
