"""The base of the families that are made of others."""

import copy
import re
from abc import ABCMeta, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any, ClassVar, Self, SupportsIndex, cast

import numpy as np

from raylife.inference import priors
from raylife.inference.core.arrays import Floats, Numeric, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.results import UsualName
from raylife.inference.core.space import Support
from raylife.inference.core.specs import spec_parts, split_spec
from raylife.inference.priors.prior import Prior
from raylife.inference.specification import Specification
from raylife.models.data.rows import Rows
from raylife.models.families.defaults import SCALE_SPREAD
from raylife.models.families.family import Family
from raylife.models.families.law import Law, Rate
from raylife.models.families.offers import modes_of

type Part = str | Family | type[Family]

_KEYED = re.compile(r"[^()=]+=")
_LOG_HAZARDS = (-7.0, -2.0, 0.0)


class Combination(Family):
    """Each choice of parts gets a class of its own, since a law is a class and its values."""

    own: ClassVar[Mapping[str, Support]] = {}  # the parameters that it adds
    arity: ClassVar[int] = 1
    limited_if: ClassVar = any  # of its parts being so
    kinds: ClassVar[tuple[type[Family], ...]] = ()
    suffixes: ClassVar[tuple[str, ...]] = ()  # of the names of each part's parameters

    def __new__(cls, *parts: Part, **values: object) -> Self:
        if cls.kinds:
            return super().__new__(cls)
        if len(parts) != cls.arity:
            raise InputError(f"{cls.name} is made of other families; write {cls.usage()}")
        suffixes = ("",) if cls.arity == 1 else tuple(map(str, range(1, cls.arity + 1)))
        return super().__new__(made_of(cls, tuple(type(as_family(x)) for x in parts), suffixes))

    def __init__(self, *parts: Part, **values: object) -> None:
        super().__init__(**values)
        self._parts = tuple(map(as_family, parts))
        for part, suffix in zip(self._parts, self.suffixes, strict=True):
            self._fixed = {name + suffix: x for name, x in part.fixed.items()} | self._fixed
            self._priors = {name + suffix: x for name, x in part.priors.items()} | self._priors

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[object, ...]:
        """Another process makes the class from the parts, and so has the one that it would have."""
        if "kinds" not in vars(kind := type(self)):
            return super().__reduce_ex__(protocol)
        return _blank, (kind.__base__, self._parts, self.suffixes), vars(self)

    @classmethod
    def from_spec(cls, spec: str) -> Self:
        name, texts = spec_parts(spec)
        values = split_spec(f"{name}({','.join(filter(_KEYED.match, texts))})")[1]
        return cls(*(text for text in texts if not _KEYED.match(text)), **values)

    @classmethod
    def usage(cls) -> str:
        return f"{cls.name}({', '.join([*'FG'[: cls.arity], *(f'{key}=' for key in cls.own)])})"

    def __format__(self, style: str) -> str:
        parts = [format(self.part(i), style) for i in range(len(self.kinds))]
        fixed = [f"{key}={self._fixed[key]:{style}}" for key in self.own if key in self._fixed]
        return f"{self.name}({', '.join(parts + fixed)})"

    @property
    def title(self) -> str:
        return f"{self.name}({', '.join(part.title for part in self._parts)})"

    def usual_name(self, parameter: str) -> UsualName:
        if parameter in self.own or parameter not in self.parameters:
            return super().usual_name(parameter)
        index, plain = self.owner(parameter)
        return self._parts[index].usual_name(plain)

    def part(self, index: int) -> Family:
        """One part, with the values and the priors that it has here."""
        part, suffix = copy.copy(self._parts[index]), self.suffixes[index]
        part._fixed, part._priors = (
            {name: given[name + suffix] for name in part.parameters if name + suffix in given}
            for given in cast(tuple[dict[str, Any], ...], (self._fixed, self._priors))
        )
        return part

    def owner(self, name: str) -> tuple[int, str]:
        """The part that has a parameter, and its name there."""
        pairs = enumerate(zip(self.kinds, self.suffixes, strict=True))
        return next((i, n) for i, (kind, end) in pairs for n in kind.parameters if n + end == name)

    @classmethod
    def laws_of(cls, values: Point) -> list[Law]:
        return [
            Law(kind, {name: values[name + suffix] for name in kind.parameters})
            for kind, suffix in zip(cls.kinds, cls.suffixes, strict=True)
        ]

    @classmethod
    def searches(cls) -> bool:
        return super().searches() or any(kind.searches() for kind in cls.kinds)

    @classmethod
    def rate_of(cls, kinds: tuple[type[Family], ...]) -> Rate | None:
        """The ``rate_form`` that it has with these parts."""
        return None

    @property
    def aliases(self) -> Mapping[str, tuple[str, ...]]:
        found: dict[str, tuple[str, ...]] = {}
        for name in (name for name in self.free if name not in self.own):
            if (plain := self.owner(name)[1]) not in self.parameters:
                found[plain] = (*found.get(plain, ()), name)
        return found

    @abstractmethod
    def failed_by(self, t: Floats, values: Point) -> Floats:
        """F(t) as the combination is defined, written apart from the formulas that it checks."""

    def definitions(self, point: Point) -> Iterator[tuple[str, Numeric, Numeric]]:
        law, values = self.law(point), cast(Point, {**point, **self._fixed})
        for t in (np.exp(law.log_age(log_h)) for log_h in _LOG_HAZARDS):
            yield (
                f"the share failed under {self.name}",
                law.logcdf(t),
                np.log(self.failed_by(t, values)),
            )

    def log_constraint(self, point: Point) -> Numeric | None:
        logs = [
            self.part(i).log_constraint(
                {n: point[n + end] for n in kind.parameters if n + end in point}
            )
            for i, (kind, end) in enumerate(zip(self.kinds, self.suffixes, strict=True))
        ]
        found = [log for log in logs if log is not None]
        return sum(found[1:], found[0]) if found else None

    def location(self) -> str | None:
        """A family of several parts, or of which only some units fail, has none."""
        if len(self.kinds) > 1 or self.is_limited:
            return None
        return self.part(0).location() if self.part(0).free else super().location()

    def rows_of(self, index: int, rows: Rows) -> Rows:
        """The rows that tell where a part lies, for its default priors and a rough point."""
        return rows

    def support_of(self, name: str, rows: Rows) -> Support:
        if name in self.own or len(self.kinds) > 1:
            return super().support_of(name, rows)
        return self.part(0).support_of(self.owner(name)[1], self.rows_of(0, rows))

    def default_for(self, name: str, rows: Rows) -> Prior:
        if name in self.own:
            return priors.Uniform(0, 1)
        index, plain = self.owner(name)
        return self.part(index).default_for(plain, self.rows_of(index, rows))

    def default_at_reference(self, name: str, rows: Rows) -> Prior:
        if name in self.own:
            return self.default_for(name, rows)
        index, plain = self.owner(name)
        return self.part(index).default_at_reference(plain, self.rows_of(index, rows))

    def rough_point(self, rows: Rows) -> dict[str, float]:
        return self.rough_points(rows)[0]

    def _joined(self, each: Sequence[Rows], rows: Rows, **own: float) -> dict[str, float]:
        """Each part's rough point on its own rows, and such ``own`` values as the priors allow."""
        point = {
            name + self.suffixes[i]: x
            for i, some in enumerate(each)
            if self.part(i).free
            for name, x in self.part(i).rough_point(some).items()
        }
        allowed = self.space(rows)
        return {
            n: x
            for n, x in (point | own).items()
            if n in allowed and np.all(allowed[n].contains(x))
        }


def as_family(part: Part) -> Family:
    family = Specification.parse(part)
    if not isinstance(family, Family) or modes_of(family):
        raise InputError(
            f"{family.name} cannot be part of another family; choose one such as weibull"
        )
    return family


@cache
def made_of[C: Combination](
    base: type[C], kinds: tuple[type[Family], ...], suffixes: tuple[str, ...] = ("",)
) -> type[C]:
    pairs = zip(kinds, suffixes, strict=True)
    parameters = {name + end: s for kind, end in pairs for name, s in kind.parameters.items()}
    for name in parameters.keys() & base.own.keys():
        raise InputError(
            f"{base.name} adds {name}, which its part has already; choose another part"
        )
    members = {
        "__module__": base.__module__,
        "kinds": kinds,
        "suffixes": suffixes,
        "parameters": parameters | dict(base.own),
        "suits_nuts": base.suits_nuts and all(kind.suits_nuts for kind in kinds),
        "is_smooth": base.is_smooth and all(x.is_smooth and not x.origin_name for x in kinds),
        "rate_form": base.rate_of(kinds),
        "is_limited": base.is_limited or base.limited_if(kind.is_limited for kind in kinds),
    }
    made = cast(
        type[C], ABCMeta(base.__name__ + "".join(x.__name__ for x in kinds), (base,), members)
    )
    made.name = base.name
    return made


def _blank(base: type[Combination], parts: Sequence[Family], suffixes: tuple[str, ...]) -> Family:
    return object.__new__(made_of(base, tuple(map(type, parts)), suffixes))


def failures(rows: Rows) -> Rows:
    """The rows of one data set that failed, or all if none has."""
    failed = (rows.upper < np.inf).reshape(len(rows.lower), -1).any(axis=1)
    return rows.take(failed) if failed.any() else rows


def made_proper(part: Family, name: str, prior: Prior, rows: Rows) -> Prior:
    """In place of an improper default, one as wide in time as that of any scale."""
    if prior.proper:
        return prior
    point = part.with_priors({n: part.default_for(n, rows) for n in part.free}).rough_point(rows)
    ages = [part.law(cast(Point, point | {name: point[name] * x})).log_age(0.0) for x in (1, np.e)]
    spread = SCALE_SPREAD / max(abs(float(ages[1] - ages[0])), 0.5)
    return priors.LogNormal(np.log(point[name]), round(spread, 2))
