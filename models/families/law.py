"""A law of lifetimes: a family's formulas, and those formulas at given values."""

import inspect
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, ClassVar, Literal, NamedTuple, cast

import numpy as np

from raylife.inference.core import math
from raylife.inference.core.arrays import Floats, Integers, Numeric, Operand, Point
from raylife.inference.core.cores import shared, slices
from raylife.inference.core.space import Support
from raylife.inference.core.specs import is_built_in
from raylife.models.families.derived import moments
from raylife.models.families.derived.formulas import Formula, Written, root

TAILS = ("logsf", "sf", "cdf", "logcdf")
_ROOTS = 32_768  # at a time
ALL_AGES = (0.0, np.inf)
LOG_MEDIAN_HAZARD = float(np.log(np.log(2)))


class Rate(NamedTuple):
    """Declares that S(t) or F(t) is exp(-r g(t)), where only r depends on ``parameter``.

    The data then have sufficient statistics. If r is the parameter itself, ``exposure`` gives g
    and unlocks the closed forms; it is written apart from the family's formulas, which the closed
    forms check. Every age, less any origin, scales as r ** ``age_power`` if that is given.
    """

    parameter: str
    side: Literal["survival", "cdf"]
    exposure: Callable[..., Floats] | None = None
    age_power: float | None = None


def made_once[**P, R](make: Callable[P, R]) -> Callable[P, R]:
    """``functools.cache`` for a maker of classes, with its signature kept."""
    return cast(Callable[P, R], cache(make))


class Formulas:
    """A family gives one of its ``TAILS``, and any other formula that it has. The rest are derived.

    Each family names its own parameters, which is all that ``Any`` stands for here.
    """

    name: ClassVar[str]
    parameters: ClassVar[Mapping[str, Support]]
    # The least and the greatest lifetime, each a number or the name of a parameter.
    support: ClassVar[tuple[float | str, float | str]] = ALL_AGES
    rate_form: ClassVar[Rate | None] = None
    is_smooth: ClassVar[bool] = False  # known to be analytic in the age, past its origin
    has_kinks: ClassVar[bool] = False  # its hazard jumps, as the stress on the unit does
    in_log_time: ClassVar[bool] = False  # the formulas use log(t), never t; no subclass inherits it
    origin_name: ClassVar[str | None] = None  # the parameter before which nothing fails
    is_limited: ClassVar[bool] = False  # whether some units never fail
    # The axis of age on its own probability paper. A law made of others has its first part's.
    paper: ClassVar[Literal["log", "plain"] | None] = None

    @classmethod
    def support_ends(cls) -> tuple[float | str, ...]:
        """A user's family may have a method or a note called ``support``, which declares none."""
        declared: object = cls.support
        if isinstance(declared, tuple | list):
            return tuple(declared)
        return (declared,) if isinstance(declared, int | float) else ALL_AGES

    @classmethod
    def logpdf(cls, t: Numeric, *args: Any, **values: Any) -> Numeric:
        """The log-density at age t > 0."""
        if cls.gives("pdf"):
            return cls._written("pdf").log(t, cls._named(args, values), "pdf")
        return cls._written(*TAILS).logpdf(t, cls._named(args, values))

    @classmethod
    def logsf(cls, t: Numeric, *args: Any, **values: Any) -> Numeric:
        """The log of the probability of surviving past t > 0."""
        return cls._written("sf", "cdf", "logcdf").log(t, cls._named(args, values), "sf")

    @classmethod
    def logcdf(cls, t: Numeric, *args: Any, **values: Any) -> Numeric:
        """The log of the probability of failing by t > 0."""
        if cls.gives("logsf"):
            return math.log1mexp(cls.logsf(t, *args, **values))
        return cls._written("cdf", "sf").log(t, cls._named(args, values), "cdf")

    @classmethod
    def log_age(cls, log_h: Numeric, *args: Any, **values: Any) -> Numeric:
        """The log of the age at which the cumulative hazard, -logsf, reaches exp(log_h).

        This is the quantile function, on scales that resolve both tails.
        """
        point = cls._named(args, values)
        if not cls.gives("quantile"):
            return cls._root(log_h, point)
        # Nearer to 0 or 1, a quantile function of the plain probability runs out of digits.
        is_central = (log_h > -12) & (log_h < 2.5)
        p = -math.expm1(-math.exp(math.where(is_central, log_h, 0.0)))
        central = math.log(cls._written("quantile").formula(p, **point))
        if math.backend(log_h, central) is np and np.all(is_central):
            return central
        return math.where(is_central, central, cls._root(log_h, point))

    @classmethod
    def gives(cls, formula: str) -> bool:
        """Whether the family has its own formula of this name, and not a derived one."""
        return inspect.getattr_static(cls, formula, None) is not vars(Formulas).get(formula)

    @classmethod
    def searches(cls) -> bool:
        """Whether each quantile is a search, which is slow and has no gradient."""
        return not cls.gives("log_age")

    @classmethod
    def _written(cls, *formulas: str) -> Written:
        name = next(filter(cls.gives, formulas))
        return Written(name, getattr(cls, name), cls.parameters)

    @classmethod
    def _named(cls, args: tuple[Numeric, ...], values: Point) -> Point:
        return {**dict(zip(cls.parameters, args, strict=False)), **values}

    @classmethod
    def _bracket(cls, log_h: Floats, values: Point) -> tuple[Floats, Floats]:
        """Log ages on each side of ``log_age``."""
        low, high = (np.log(end) + np.zeros(log_h.shape) for end in Law(cls, values).ends)
        return low, high

    @classmethod
    def _root(cls, log_h: Numeric, values: Point) -> Numeric:
        def logsf(t: Floats, **point: Floats) -> Numeric:
            return Law(cls, point).logsf(t)

        def solve(log_h: Floats, *x: Floats) -> Floats:
            point = dict(zip(values, x, strict=True))
            with np.errstate(all="ignore"):
                return root(logsf, log_h, point, *cls._bracket(log_h, point))

        def in_parts(*columns: Floats) -> Floats:
            flat = [x.ravel() for x in columns]
            parts = slices(max(len(flat[0]), 1), _ROOTS)
            found = shared(lambda part: solve(*(x[part] for x in flat)), parts)
            return np.concatenate(found).reshape(columns[0].shape)

        return math.by_numpy(in_parts, log_h, *values.values())

    @classmethod
    def log_hazard(cls, t: Numeric, *args: Any, **values: Any) -> Numeric:
        """The log of the hazard at t > 0."""
        return cls.logpdf(t, *args, **values) - cls.logsf(t, *args, **values)

    @classmethod
    def log_mean(cls, *args: Any, **values: Any) -> Numeric:
        """The log of the mean lifetime, infinite where there is none. NumPy only."""
        return log_order_moment(Law(cls, cls._named(args, values)), power=1, n=1, k=1)

    @classmethod
    def log_mean_from(cls, age: Operand, values: Point) -> Floats | None:
        """The log of the mean further life from an age, if the general rules would not do."""
        return None

    @classmethod
    def causes(cls, values: Point) -> list["Law"]:
        """The life by each mode of failure alone, if the law has modes."""
        return []

    @classmethod
    def laws_of(cls, values: Point) -> list["Law"]:
        """The laws from which this one is made, if it is made of others."""
        return []


class Law(NamedTuple):
    """The lifetime of a unit. Its values broadcast with the ages that it is asked about.

    A formula takes a single number as an array of no dimensions, which the casts tell mypy.
    """

    family: type[Formulas]
    values: Mapping[str, Operand]

    @classmethod
    def among(cls, family: type[Formulas], point: Mapping[str, Operand]) -> "Law":
        """From a point that may have other parameters too."""
        return cls(family, {name: point[name] for name in family.parameters})

    def logpdf(self, t: Operand) -> Numeric:
        return self._within(self.family.logpdf, t, -np.inf, -np.inf, has_ends=True)

    def logsf(self, t: Operand) -> Numeric:
        return self._within(self.family.logsf, t, 0.0, -np.inf)

    def logcdf(self, t: Operand) -> Numeric:
        return self._within(self.family.logcdf, t, -np.inf, 0.0)

    def log_hazard(self, t: Operand) -> Numeric:
        return self._within(self.family.log_hazard, t, -np.inf, np.inf, has_ends=True)

    @property
    def ends(self) -> list[Operand]:
        """The least and the greatest lifetime."""
        return [self.values[x] if isinstance(x, str) else x for x in self.family.support_ends()]

    def _within(
        self, formula: Formula, t: Operand, before: float, after: float, has_ends: bool = False
    ) -> Numeric:
        """A formula is given only ages in its support, since a NaN would spoil any gradient."""
        if self.family.support_ends() == ALL_AGES:
            return formula(t, **self.values)
        low, high = self.ends
        is_early, is_late = (t < low, t > high) if has_ends else (t <= low, t >= high)
        middle = math.minimum((low + high) / 2, 2 * low + 1)
        inside = formula(math.where(is_early | is_late, middle, t), **self.values)
        return math.where(is_early, before, math.where(is_late, after, inside))

    def log_age(self, log_h: Operand) -> Numeric:
        return self.family.log_age(cast(Numeric, log_h), **self.values)

    def log_mean(self) -> Floats:
        return self.family.log_mean(**self.values)

    @property
    def origin(self) -> Numeric:
        name = self.family.origin_name
        return cast(Numeric, self.values[name] if name else 0.0)

    def causes(self) -> list["Law"]:
        return self.family.causes(cast(Point, self.values))

    def own_laws(self) -> list["Law"]:
        """This law or those within it, where a user wrote the formulas."""
        if parts := self.family.laws_of(cast(Point, self.values)):
            return [law for part in parts for law in part.own_laws()]
        return [] if is_built_in(self.family) else [self]

    def draw(self, entry: Numeric, exponential: Numeric, cutoff: Numeric | None = None) -> Numeric:
        """Lifetimes between ``entry`` and any ``cutoff``, from unit exponential draws."""
        spent = math.where(entry > 0, -self.logsf(math.where(entry > 0, entry, 1.0)), 0.0)
        if cutoff is not None:
            room = -self.logsf(math.where(cutoff < np.inf, cutoff, 1.0)) - spent
            within = -math.log1p(-math.expm1(-exponential) * math.expm1(-room))
            exponential = math.where(cutoff < np.inf, within, exponential)
        return math.exp(self.log_age(math.log(spent + exponential)))


def log_order_moment(law: Law, power: int, n: int, k: int) -> Floats:
    """The log of the mean (power 1) or the variance (power 2) of the k-th failure among n units.

    It is infinite where there is none.
    """
    columns = np.broadcast_arrays(*law.values.values())
    flat, result = [x.reshape(-1, 1) for x in columns], np.full(columns[0].size, np.inf)

    def part(index: Integers) -> Law:
        return Law(law.family, {name: x[index] for name, x in zip(law.values, flat, strict=True)})

    def fill(place: slice) -> None:
        index = np.arange(*place.indices(len(result)))
        # The first rule may fail at ends that the law does not declare, so the others seek them.
        is_rough = law.family.has_kinks
        for fineness in (8, 16, 48) if law.family.searches() and not is_rough else ():
            if len(index):
                some = part(index)
                ends = some.ends if fineness == 8 else moments.found_ends(some.log_age)
                result[index] = moments.over_ages(
                    some.logsf, some.log_age, ends, fineness, power, n, k
                )
                index = index[np.isnan(result[index])]
        if len(index):
            result[index] = moments.over_hazards(part(index).log_age, power, n, k, is_rough)

    shared(fill, [] if law.family.is_limited else slices(len(result), 1024))
    return result.reshape(columns[0].shape)
