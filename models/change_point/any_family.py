"""Acharya's analysis for any family: some of its parameters change once along a sequence."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Self, cast

import numpy as np

from raylife.inference.core.arrays import Numeric, Point
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.math import quietly
from raylife.inference.core.results import UsualName
from raylife.inference.core.space import Support
from raylife.inference.core.specs import as_list, spec_parts
from raylife.inference.priors.assignment import PriorSpecs
from raylife.inference.priors.prior import Prior
from raylife.models.change_point.sequence import SequenceSpec
from raylife.models.data.rows import Rows
from raylife.models.families.combination import Part, as_family
from raylife.models.families.family import Family
from raylife.models.families.law import Law, Rate

_MOST_UNITS = 5000  # without a rate, every point of either route takes a pass over them all


@quietly
def _time_scale(family: Family) -> str | None:
    """The free parameter that stretches every life by one factor, or else its location."""
    for name in family.free:
        point = {
            x: family.parameters[x].value(np.array([0.3, 0.3 + 0.1 * (x == name)]))
            for x in family.free
        }
        law = family.law(point)
        steps = np.diff(np.log(np.exp(law.log_age(np.array([[-4.0], [-3], [-2]]))) - law.origin))
        if abs(steps[0, 0]) > 1e-3 and np.ptp(steps) < 1e-7:
            return name
    return family.location()


class ChangePoint(SequenceSpec, name="change-point"):
    """A family whose time scale, or what else `changes`, differs after the first m units.

    Parameters
    ----------
    family : model or spec
        The law of a unit, with any fixed values and priors.
    changes : str or list, optional
        The parameters that change, or ``"all"``. Each becomes two, whose names end in 1 and 2.
    **priors : Prior or spec, optional
        By parameter. One on ``scale`` goes to both ``scale1`` and ``scale2``.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.ChangePoint("weibull").free
    ('shape', 'scale1', 'scale2')
    >>> print(rl.ChangePoint("weibull", changes="all"))
    change-point(weibull, changes=[shape, scale])
    """

    def __init__(
        self, family: Part, changes: str | Iterable[str] | None = None, **priors: object
    ) -> None:
        self._family = family = as_family(family)
        self._changing = self._chosen(changes)
        # Each name here, with the family's name for it and the segments in which it holds.
        self._origins = {
            name + str(segment or ""): (name, segment or 1)
            for name in family.parameters
            for segment in (self.segments if name in self._changing else (0,))
        }
        if len({*self._origins, "m"}) <= len(family.parameters) + len(self._changing):
            raise InputError(
                f"{self.name} adds m, and a 1 and a 2 to {' and '.join(self._changing)}, but "
                f"{family.name} has such a name already; rename that parameter"
            )
        supports = {name: family.parameters[x] for name, (x, _) in self._origins.items()}
        self.parameters = supports  # type: ignore[misc]
        super().__init__()
        self._fixed = dict(family.fixed)
        for name in (name for name, x in priors.items() if isinstance(x, int | float)):
            raise InputError(
                f"{name} cannot be fixed here; fix what does not change within the family, as in "
                "change-point(weibull(shape=2)), or give a narrow prior"
            )
        given = {name: x for name, x in priors.items() if x is not None}
        self._priors = self.with_priors(family.priors).with_priors(cast(PriorSpecs, given))._priors

    def _chosen(self, changes: str | Iterable[str] | None) -> tuple[str, ...]:
        family = self._family
        if not family.free:
            raise InputError(f"every parameter of {family} is fixed; leave one free to change")
        names = family.free if changes == "all" else as_list(changes or _time_scale(family))
        if not names:
            raise InputError(
                f"{family} has no one free time scale; say what changes, as in "
                f"change-point({family}, changes={family.free[0]})"
            )
        for name in names:
            if name not in family.free:
                raise unknown(f"free parameter of {family}", name, family.free)
        return tuple(name for name in family.free if name in names)

    @classmethod
    def from_spec(cls, spec: str) -> Self:
        family, *rest = spec_parts(spec)[1] or [""]
        key, _, text = (x.strip() for x in "".join(rest[:1]).partition("="))
        if not family or "=" in family.partition("(")[0] or rest[1:] or (rest and key != "changes"):
            raise InputError(
                f"cannot read {spec!r}; write change-point(weibull), change-point(weibull(shape=2))"
                " or change-point(weibull, changes=[shape, scale])"
            )
        names = [name.strip(" '\"") for name in text.removeprefix("[").removesuffix("]").split(",")]
        return cls(family, names if names[1:] else names[0])

    @classmethod
    def usage(cls) -> str:
        return f"{cls.name}(F, changes=)"

    @classmethod
    def keys(cls) -> dict[str, bool]:
        return {"family": True, "changes": False}

    def __format__(self, style: str) -> str:
        names, is_usual = ", ".join(self._changing), self._changing == (_time_scale(self._family),)
        changes = "" if is_usual else f", changes={f'[{names}]' if self._changing[1:] else names}"
        return f"{self.name}({self._family:{style}}{changes})"

    @property
    def title(self) -> str:
        return f"{self.name}({self._family.title})"

    def usual_name(self, parameter: str) -> UsualName:
        origin = self._origins.get(parameter)
        return self._family.usual_name(origin[0]) if origin else UsualName()

    @property
    def changing(self) -> tuple[str, ...]:
        return self._changing

    @property
    def rate(self) -> Rate | None:
        family, rate = self._family, self._family.free_rate()
        is_plain = not family.origin_name and family.support_ends() == (0, np.inf)
        return rate if rate and rate.exposure and rate.side == "survival" and is_plain else None

    @property
    def most_units(self) -> int:
        return super().most_units if self.rate else _MOST_UNITS

    @property
    def takes_batches(self) -> bool:
        return bool(self.rate)

    @property
    def aliases(self) -> Mapping[str, tuple[str, ...]]:
        changed = {x: (f"{x}1", f"{x}2") for x in self._changing}
        inner = {
            alias: tuple(name for x in names for name in changed.get(x, (x,)))
            for alias, names in self._family.aliases.items()
        }
        return inner | changed

    def _law(self, point: Point, changing: Point) -> Law:
        return self._family.law({**point, **changing})

    def _in(self, segment: int, values: Mapping[str, object]) -> dict[str, str]:
        """For each of the family's parameters that has a value, its name in this segment."""
        names = {x: f"{x}{segment}" if x in self._changing else x for x in self._family.free}
        return {x: name for x, name in names.items() if name in values}

    def part(self, segment: int) -> Family:
        """The family, with the priors that it has in this segment."""
        names = self._in(segment, self._priors)
        return self._family.with_priors({x: self._priors[name] for x, name in names.items()})

    def _own(self, segment: int, point: Point) -> Point:
        return {x: point[name] for x, name in self._in(segment, point).items()}

    def default_for(self, name: str, rows: Rows) -> Prior:
        """From all the units, so that the two segments start alike."""
        plain, segment = self._origins[name]
        return self.part(segment).default_for(plain, rows)

    def support_of(self, name: str, rows: Rows) -> Support:
        plain, segment = self._origins[name]
        return self.part(segment).support_of(plain, rows)

    def resolved(self, rows: Rows) -> Self:
        spec = super().resolved(rows)
        spec.part(1).resolved(rows)  # which refuses ages that the family cannot give
        for name in self._changing:  # a threshold is a parameter whose range the data set
            a, b = (spec.support_of(f"{name}1", x) for x in (rows, rows.paced(1e-30)))
            if a.lower != b.lower or np.any(a.upper != b.upper):
                raise InputError(
                    f"{name} is an end of the lifetimes of {self._family}, and cannot change; "
                    "name others in changes="
                )
        return spec

    def log_constraint(self, point: Point) -> Numeric | None:
        first, second = (self._family.log_constraint(self._own(i, point)) for i in self.segments)
        return None if first is None or second is None else first + second

    def definitions(self, point: Point) -> Iterator[tuple[str, Numeric, Numeric]]:
        yield from super().definitions(point)
        yield from self._family.definitions(self._own(self._segment, point))

    def rough_point(self, rows: Rows) -> dict[str, float]:
        """With no change."""
        points = {segment: self.part(segment).rough_point(rows) for segment in self.segments}
        return {name: points[i][x] for name, (x, i) in self._origins.items() if x in points[i]}
