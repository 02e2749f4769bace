"""An effect applied to a column of the data."""

import copy
import re
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import singledispatch
from typing import Self

import numpy as np

from raylife.inference import priors
from raylife.inference.core.arrays import (
    Bind,
    Cells,
    Flags,
    Floats,
    Integers,
    Numeric,
    Point,
    Tensor,
)
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.space import POSITIVE, REAL, Pool, Support, Vector
from raylife.inference.priors.prior import Prior
from raylife.models.data.rows import Rows
from raylife.models.effects.effect import Effect, Factor, Pooled, Stress
from raylife.models.families.defaults import SCALE_SPREAD

MAX_LEVELS = 500
_RANGE_SPREAD = 10.0  # by default, life may change by about e^10 across the tested range
_QUANTITY = re.compile(
    r"([-+]?(?:\d+,\d\d?|\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d.,+<>-]{0,12})"
)
_TAKEN_DIMS = ("chain", "draw", "row", "unit", "life")

type Value = float | str | None  # None is the reference, or for a pool a new group


def label(cell: float | str) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _with_unit(text: str) -> tuple[float, str]:
    """As in 85 °C and 8,5 V. The number is NaN if there is none."""
    if found := _QUANTITY.fullmatch(text.strip()):
        return float(found[1].replace(",", ".")), found[2].replace(" ", "")
    return np.nan, ""


class Term(ABC):
    """``cells`` has the column's value in each row."""

    effect: Effect
    reference = "the typical one"  # in words
    defaults: dict[str, Prior]  # of each parameter that takes a prior
    supports: dict[str, Support]
    vector: Vector | None = None
    pool: Pool | None = None

    def __init__(self, column: str, cells: Cells, rows: Rows) -> None:
        self.column, self.cells = column, cells
        self.stem = f"b_{column}".replace("/", "_")  # netCDF and PyMC both refuse a slash
        self._row = np.unique(rows.place, return_index=True)[1]  # one row for each place
        if (cells == cells[0]).all():
            raise InputError(
                f"{column} is {label(cells[0])} in every row, so the data cannot show its effect; "
                "drop that effect"
            )

    @abstractmethod
    def shift(self, point: Point, place: Integers) -> Floats:
        """The log of the factor on life. ``place`` broadcasts with the point."""

    @abstractmethod
    def pymc_shift(self, name: str, point: Point, place: Integers, bind: Bind) -> Tensor:
        """The same in the PyMC model, which takes no arithmetic from the reference."""

    @abstractmethod
    def parse(self, given: object) -> Value:
        """A value that a user gave, or None if they gave none."""

    @abstractmethod
    def weights(self, value: Value) -> dict[str, float]:
        """The shift at a value, as multiples of parameters."""

    @abstractmethod
    def factor(self, point: Point, value: Value) -> Numeric:
        """The factor on life by its definition, which checks the two above."""

    @abstractmethod
    def design(self) -> Floats:
        """A column for each coefficient that the data alone must determine, by place."""

    @abstractmethod
    def over(self, cells: Cells) -> Self:
        """A copy with the same parameters and reference, and a place for each of these cells."""

    @property
    def cells_by_place(self) -> Cells:
        return self.cells[self._row]

    def places_alone_at(self, value: Value) -> Flags:
        """The places at this value, if it has a coefficient to itself, and otherwise none."""
        return np.zeros(len(self._row), dtype=bool)


class Slope(Term):
    effect: Stress

    def __init__(self, effect: Stress, column: str, cells: Cells, rows: Rows) -> None:
        self.column, self.effect = column, effect
        self._unit = "" if cells.dtype.kind == "f" else _with_unit(str(cells[0]))[1]
        self.effect = effect = effect.measured_in(self._unit, column)
        numbers = (
            cells if cells.dtype.kind == "f" else np.array([*map(self._number, cells.tolist())])
        )
        super().__init__(column, numbers, rows)
        self.numbers = numbers.astype(float)
        self._number(self.numbers.min())
        self.ref = (
            float(np.average(self.numbers, weights=rows.units))
            if effect.ref is None
            else effect.ref
        )
        self.effect = replace(effect, ref=self.ref)
        self.reference = f"{self.ref:g}"
        self.x = effect.g(self.numbers[self._row]) - effect.g(self.ref)
        self.supports = {self.stem: Support(unit=2 ** np.round(-np.log2(np.ptp(self.x))))}
        self.defaults = {self.stem: priors.Normal(0, _RANGE_SPREAD / np.ptp(self.x))}

    def _number(self, given: object) -> float:
        x, unit = _with_unit(str(given))
        if np.isfinite(x) and unit not in ("", self._unit) and not self.effect.is_in(unit):
            raise InputError(
                f"{self.column} has {given!r}, but its other values are in "
                f"{self._unit or 'no unit'}; give all in one unit"
            )
        if not np.isfinite(x):
            raise InputError(
                f"{self.column} has {given!r}, but {self.effect.name} needs a plain number; "
                f"correct it, or use {self.column}=factor for labels"
            )
        if x <= self.effect.floor:
            raise InputError(
                f"{self.column} has {x:g}, but {self.effect.name} needs values above "
                f"{self.effect.floor_name}; correct it or its unit, or choose another effect"
            )
        return x

    def shift(self, point: Point, place: Integers) -> Floats:
        return point[self.stem] * self.x[place]

    def pymc_shift(self, name: str, point: Point, place: Integers, bind: Bind) -> Tensor:
        return bind(name, self.x[place], place.ndim > 1) * point[self.stem]

    def parse(self, given: object) -> Value:
        return None if given is None else self._number(given)

    def weights(self, value: Value) -> dict[str, float]:
        if value is None:
            return {}
        return {self.stem: float(self.effect.g(float(value)) - self.effect.g(self.ref))}

    def factor(self, point: Point, value: Value) -> Numeric:
        return self.effect.factor(
            point[self.stem], self.ref if value is None else float(value), self.ref
        )

    def design(self) -> Floats:
        return self.x[:, None]

    def over(self, cells: Cells) -> Self:
        term, (distinct, code) = copy.copy(self), np.unique(cells, return_inverse=True)
        term.numbers = np.array([*map(self._number, distinct.tolist())])[code]
        term.x = self.effect.g(term.numbers) - self.effect.g(self.ref)
        return term

    def places_alone_at(self, value: Value) -> Flags:
        is_there = self.numbers[self._row] == (self.ref if value is None else value)
        return is_there & (len(np.unique(self.numbers)) == 2)


class Levels(Term):
    """``index`` is each place's position in ``vector``, and -1 for a level with no parameter."""

    vector: Vector

    def __init__(self, column: str, cells: Cells, rows: Rows) -> None:
        super().__init__(column, cells, rows)
        values, first, self._code = np.unique(cells, return_index=True, return_inverse=True)
        if len(values) > MAX_LEVELS:
            raise InputError(
                f"{column} has {len(values):,} levels, and the limit is {MAX_LEVELS}; merge some, "
                "or give a number an effect such as linear"
            )
        self._sorted = [*map(label, values.tolist())]
        self.levels = [self._sorted[i] for i in np.argsort(first)]  # in the order of the file

    def _give_parameters(self, levels: list[str]) -> None:
        dim = self.stem[2:] + "_level" * (self.column in _TAKEN_DIMS)
        self.vector = Vector(dim, tuple(levels), tuple(f"{self.stem}[{x}]" for x in levels))
        position = np.array([levels.index(x) if x in levels else -1 for x in self._sorted])
        self.index = position[self._code[self._row]]

    def over(self, cells: Cells) -> Self:
        term, (distinct, code) = copy.copy(self), np.unique(cells, return_inverse=True)
        levels, own = [*map(label, distinct.tolist())], self.vector.labels
        for level in (x for x in levels if x not in self.levels):
            raise InputError(
                f"no unit was watched at {self.column}={level}, so nothing shows its effect; take "
                "that step out of the profile"
            )
        term.index = np.array([own.index(x) if x in own else -1 for x in levels])[code]
        return term

    def shift(self, point: Point, place: Integers) -> Floats:
        table = np.stack(np.broadcast_arrays(*(point[name] for name in self.vector.names), 0.0))
        if place.ndim >= table.ndim and place.size == len(place):  # whole rows are quicker
            shape = (len(place), *[1] * (place.ndim - table.ndim), *table.shape[1:])
            return table[self.index[place.ravel()]].reshape(shape)
        return table[self.index[place], *np.indices(table.shape[1:], sparse=True)]

    def pymc_shift(self, name: str, point: Point, place: Integers, bind: Bind) -> Tensor:
        from raylife.models.effects.variables import by_level

        b = point[self.stem] if self.stem in point else [point[n] for n in self.vector.names]
        return by_level(b, bind(name, self.index[place].ravel()))

    def parse(self, given: object) -> Value:
        if given is None:
            return None
        text = str(given).strip()
        if self.cells.dtype.kind == "f" and text.replace(".", "", 1).lstrip("-").isdigit():
            text = label(float(text))
        if text not in self.levels:
            raise unknown(f"level of {self.column}", text, self.levels)
        return text

    def weights(self, value: Value) -> dict[str, float]:
        return {
            n: 1.0 for x, n in zip(self.vector.labels, self.vector.names, strict=True) if x == value
        }

    def factor(self, point: Point, value: Value) -> Numeric:
        return np.exp(point.get(f"{self.stem}[{value}]", 0.0))


class Contrasts(Levels):
    def __init__(self, effect: Factor, column: str, cells: Cells, rows: Rows) -> None:
        super().__init__(column, cells, rows)
        self.reference = str(self.parse(effect.ref) or self.levels[0])
        self.effect = Factor(self.reference)
        self._give_parameters([level for level in self.levels if level != self.effect.ref])
        self.supports = dict.fromkeys(self.vector.names, REAL)
        self.defaults = dict.fromkeys(self.vector.names, priors.Normal(0, SCALE_SPREAD))

    def design(self) -> Floats:
        return 1.0 * (self.index[:, None] == range(len(self.vector.names)))

    def places_alone_at(self, value: Value) -> Flags:
        return self._code[self._row] == self._sorted.index(str(value or self.reference))


class Groups(Levels):
    pool: Pool

    def __init__(self, effect: Pooled, column: str, cells: Cells, rows: Rows) -> None:
        super().__init__(column, cells, rows)
        self.effect, sd, self.new = effect, f"sd{self.stem[1:]}", f"new_{self.stem}"
        self._give_parameters(self.levels)
        self.supports, self.defaults = {sd: POSITIVE}, {sd: priors.Exponential(1)}
        self.pool = Pool(sd, (*self.vector.names, self.new), (*self._precision(rows), 0.0))

    def _precision(self, rows: Rows) -> list[float]:
        """Each group's failures, over the variance of log life within the groups."""
        failed = rows.take(rows.upper < np.inf)
        group, y, size = self.index[failed.place], np.log(failed.upper), len(self.levels)
        counts = np.bincount(group, failed.units, size)
        means = np.bincount(group, failed.units * y, size) / np.maximum(counts, 1)
        squares, spare = failed.units @ (y - means[group]) ** 2, (counts - 1).clip(0).sum()
        return (counts * (spare + 0.1) / (squares + 0.1)).tolist()

    def weights(self, value: Value) -> dict[str, float]:
        return {self.new: 1.0} if value is None else super().weights(value)

    def factor(self, point: Point, value: Value) -> Numeric:
        return np.exp(point[self.new]) if value is None else super().factor(point, value)

    def design(self) -> Floats:
        return np.empty((len(self.index), 0))


@singledispatch
def term_of(effect: Effect, column: str, cells: Cells, rows: Rows) -> Term:
    raise TypeError(f"{effect!r} has no term")


term_of.register(Stress, Slope)
term_of.register(Factor, Contrasts)
term_of.register(Pooled, Groups)
