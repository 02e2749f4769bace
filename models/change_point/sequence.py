"""What every model of a sequence with one change has, whatever the law of its units."""

import copy
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import ClassVar, Self, cast

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Numeric, Point, Reals
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import where
from raylife.inference.priors import LogNormal
from raylife.inference.priors.prior import Prior
from raylife.models.data.rows import Rows
from raylife.models.families.law import LOG_MEDIAN_HAZARD, Law, Rate
from raylife.models.families.specification import LifetimeSpec

MAX_CELLS = 20_000_000  # units times locations


class SequenceSpec(LifetimeSpec):
    """The first m units have one law and the rest another. m is uniform on 1 ... n - 1.

    Lives are counted from a location, which is 0 unless a subclass puts it on a grid.
    """

    discrete: ClassVar[Mapping[str, type[int | float]]] = {"m": int}
    segments: ClassVar[tuple[int, ...]] = (1, 2)
    suits_nuts = False  # each likely position may make a mode
    has_change = True
    _segment = 2  # of a new unit

    @property
    @abstractmethod
    def changing(self) -> tuple[str, ...]:
        """The family's parameters that have a value on each side, named with a 1 or a 2."""

    @abstractmethod
    def _law(self, point: Point, changing: Point) -> Law:
        """The law in which those have these values."""

    @property
    @abstractmethod
    def rate(self) -> Rate | None:
        """The rate that multiplies the hazard, if it changes and no other parameter is free."""

    @property
    def locations(self) -> Floats:
        """The grid of locations."""
        return np.zeros(1)

    @property
    def weights(self) -> Floats:
        """The prior probability of each location."""
        return np.ones(1)

    def located(self, location: Reals) -> Point:
        """The unknown that has this location as its value, if there is one."""
        return {}

    def exposure(self, age: Floats, location: Reals) -> Floats:
        """What the `rate` multiplies to give the cumulative hazard."""
        assert self.rate
        assert self.rate.exposure
        return self.rate.exposure(age, **self.fixed, **self.located(location))

    @property
    def standard(self) -> Law:
        """At a `rate` of 1, with the locations on the last axis but one."""
        return self._law(self.located(self.locations[:, None]), {self.changing[0]: np.ones(())})

    def law(self, point: Point) -> Law:
        return self._law(point, {x: point[f"{x}{self._segment}"] for x in self.changing})

    def laws(self, point: Point, place: Integers) -> Law:
        is_before = place < point["m"]
        values = {x: where(is_before, point[f"{x}1"], point[f"{x}2"]) for x in self.changing}
        return self._law(point, values)

    def in_segment(self, segment: int) -> Self:
        spec = copy.copy(self)
        spec._segment = segment
        return spec

    def definitions(self, point: Point) -> Iterator[tuple[str, Numeric, Numeric]]:
        for segment, place in ((1, point["m"] - 1), (2, point["m"])):
            laws = self.laws(point, np.asarray(place, int)), self.in_segment(segment).law(point)
            found, wanted = (law.log_age(LOG_MEDIAN_HAZARD) for law in laws)
            yield f"the median life in segment {segment}", found, wanted

    def log_positions(self, units: int) -> Floats:
        """The log prior of m = 1 ... n, where m = n is no change."""
        possible = (np.arange(1, units + 1) < units) == self.has_change
        return np.where(possible, -np.log(possible.sum()), -np.inf)

    def null(self) -> Self:
        """The same model with no change."""
        # A prior of the second segment then counts only by its integral, which for a known one is
        # 1. Any other will do in its place, and a vague one would be hard to integrate.
        easy = {name: LogNormal(0, 1) for x in self.changing if self._is_whole(name := f"{x}2")}
        model = self.with_priors(easy)
        model.has_change = False
        return model

    def _is_whole(self, name: str) -> bool:
        """Whether a positive parameter's prior is known to be normalised, and is not cut off."""
        prior, allowed = self._priors[name], self.parameters[name]
        is_positive = allowed.lower == 0 and not allowed.is_bounded
        is_free = self.log_constraint(dict.fromkeys(self.free, np.ones(()))) is None
        return bool(is_positive and is_free and prior.pymc_form() and prior.support.lower >= 0)

    def log_prior(self, name: str, rate: Floats, location: Integers) -> Floats:
        """The log-density of a rate's prior, given the index of the location."""
        return self._priors[name].logpdf(rate)

    def _in_order(self, priors: list[str | Prior], names: list[str]) -> dict[str, str | Prior]:
        """One prior serves both values of a parameter, if nothing else is free."""
        is_for_both = len(priors) == 1 and names and len(self.free) == 2
        return super()._in_order(priors * len(names) if is_for_both else priors, names)

    def resolved(self, rows: Rows) -> Self:
        if "cutoff" in rows.terms():
            raise InputError(f"{self.name} takes no cutoff; fit a family to each stretch")
        units, size = int(rows.units.sum(axis=0).max()), len(self.locations)
        if not 2 <= units <= self.most_units:
            grid = f" with {size} locations" * (size > 1)
            raise InputError(
                f"a change point needs from 2 to {self.most_units:,} units in order{grid}, and "
                f"the data have {units:,}"
            )
        return super().resolved(rows)

    @property
    def most_units(self) -> int:
        return MAX_CELLS // len(self.locations)

    @property
    def estimated(self) -> tuple[str, ...]:
        return self.unknowns if len(self.locations) > 1 else (*self.free, "m")

    def allows(self, name: str, values: Floats, units: int) -> bool:
        if name == "m":
            return bool(np.isin(values, np.arange(1, units)).all())
        return super().allows(name, values, units)

    def draw_prior(self, units: int, rng: np.random.Generator, size: int) -> dict[str, Floats]:
        position = cast(Floats, rng.integers(1, units, size))
        return super().draw_prior(units, rng, size) | {"m": position}
