"""A process of repairs, which any law of lifetimes gives."""

import copy
from collections.abc import Iterator, Mapping
from typing import Self, cast

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Numeric, Point, Reals
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.results import UsualName
from raylife.inference.core.space import Space, Support, Vector
from raylife.inference.core.specs import Named, as_number, spec_parts, split_spec
from raylife.inference.core.targets import At
from raylife.inference.priors.assignment import PriorSpecs, named_priors
from raylife.inference.priors.prior import Prior
from raylife.inference.priors.standard import Uniform
from raylife.inference.specification import Conditions, Specification, effects_of, placed
from raylife.models.data.rows import Rows
from raylife.models.effects.mission import Setting, mission_in
from raylife.models.effects.regression import Regression
from raylife.models.families.family import Family
from raylife.models.families.law import Law
from raylife.models.families.offers import modes_of
from raylife.models.families.remaining import remaining
from raylife.models.families.specification import LifetimeSpec
from raylife.models.repairs.counted import counted_since
from raylife.models.repairs.log import RepairLog
from raylife.models.repairs.mean_function import MeanFunction, log_of_mean, mean_function

MINIMAL, RENEWAL, IMPERFECT = REPAIRS = "minimal", "renewal", "imperfect"
_AT_AN_AGE = ("mtbf", "intensity", "events", "trend")


class Repairs(LifetimeSpec, name="repairs"):
    """A system that fails by a family's law, and is repaired each time.

    ``life`` is the law of the first failure, with any effects. A ``minimal`` repair leaves the
    system as old as it was, which gives a Poisson process; with ``weibull`` that is the power law,
    known as Crow-AMSAA. A ``renewal`` makes it new, and an ``imperfect`` one lies between.
    """

    def __init__(self, life: Specification | str = "weibull", repair: str = MINIMAL) -> None:
        found = Specification.parse(life)
        if not isinstance(found, Family | Regression) or modes_of(found):
            raise InputError(f"{found.name} gives no process of repairs; choose such as weibull")
        self.repair = repair
        self.now: float | None = None  # the greatest age in the log, once there is one
        self.counted: Rows | None = None  # the spells of a log that has only counts
        self._hold(found)

    def _hold(self, life: Family | Regression) -> None:
        self.life, self._fixed, self._priors = life, dict(life.fixed), dict(life.priors)
        self.parameters, self.suits_nuts = life.parameters, life.suits_nuts  # type: ignore[misc]

    def around(self, life: Specification) -> Self:
        """The same process with another law of the first failure."""
        model = copy.copy(self)
        model._hold(cast(Family | Regression, life))
        return model

    def of_log(self, log: RepairLog) -> Self:
        model = copy.copy(self)
        model.now, model.counted = log.now, log.spells.rows if log.is_counted else None
        return model

    @classmethod
    def from_spec(cls, spec: str) -> "Repairs":
        parts = spec_parts(spec)[1]
        life = parts.pop(0) if parts and "=" not in parts[0].partition("(")[0] else "weibull"
        keys = split_spec(f"{cls.name}({', '.join(parts)})", lambda key: key == "repair")[1]
        if keys.keys() - {"repair", "q"}:
            raise InputError(f"cannot read {spec!r}; write {cls.usage()}")
        return process(life, str(keys.get("repair", IMPERFECT if keys else MINIMAL)), keys.get("q"))

    @classmethod
    def usage(cls) -> str:
        return f"{cls.name}(FAMILY, repair={'|'.join(REPAIRS)}, q=)"

    def __format__(self, style: str) -> str:
        keys = [f"repair={self.repair}"] * (self.repair != MINIMAL)
        keys += [f"q={x:{style}}" for name, x in self.fixed.items() if name not in self.life.fixed]
        return f"{self.name}({', '.join([format(self.life, style), *keys])})"

    def quantity_for(self, words: str) -> str | None:
        """With no age, a figure is that at the greatest age in the log."""
        if (name := words.lower()) == "mtbf" and self.repair == RENEWAL:
            return "mean-life"
        return f"{name}(t={self.now or 1:.12g})" if name in _AT_AN_AGE else None

    def kept(self, point: Point) -> Reals:
        """The share of its age that a system keeps after a repair, which is q."""
        return float(self.repair == MINIMAL)

    def mean_function(self, at: At, age: Reals, law: Law | None = None) -> MeanFunction:
        """Of a new system, or of one whose first failure has this ``law``."""
        law = law or self.law(at)
        if self.repair == MINIMAL:
            spent = -law.logsf(age)  # which underflows long before the log of the CDF does
            log = log_of_mean(spent, law, age)
            log = log if np.all(spent > 0) else np.fmax(log, law.logcdf(age))
            return MeanFunction(log, law.log_hazard(age))
        return mean_function(law, self.kept(at), age)

    @property
    def family(self) -> Family:
        """The law of the first failure, less any effects."""
        return self.life.baseline if isinstance(self.life, Regression) else self.life

    @property
    def has_free_trend(self) -> bool:
        """Whether the data decide if systems get better or worse."""
        return self.repair != RENEWAL and len(self.family.free) > 1

    # The rest is the first failure's.

    @property
    def title(self) -> str:
        return self.life.title

    def usual_name(self, parameter: str) -> UsualName:
        return self.life.usual_name(parameter)

    @property
    def latent(self) -> tuple[str, ...]:
        return self.life.latent

    @property
    def reported(self) -> tuple[str, ...]:
        return self.life.reported

    @property
    def vectors(self) -> Mapping[str, Vector]:
        return self.life.vectors

    @property
    def effects(self) -> Mapping[str, Named]:
        return effects_of(self.life)

    @property
    def conditions(self) -> Setting:
        return self.life.conditions if isinstance(self.life, Regression) else {}

    def given(self, conditions: Conditions) -> Self:
        if mission_in(conditions):
            raise InputError(
                "a mission is for units that fail once, and these systems are repaired; give "
                "steady conditions with --given"
            )
        return self.around(*placed(self.life, conditions).values())

    def with_priors(self, priors: PriorSpecs) -> Self:
        return self.around(self.life.with_priors(priors))

    def without_priors(self) -> Self:
        return self.around(self.life.without_priors())

    def fixing(self, values: Mapping[str, float]) -> Self:
        return self.around(self.life.fixing(values))

    def law(self, point: Point) -> Law:
        return self.life.law(point)

    def laws(self, point: Point, place: Integers) -> Law:
        if not self.counted:
            return self.life.laws(point, place)
        spells = self.counted.take(place)
        return counted_since(self.life.laws(point, spells.place), spells.entry)

    def sources(self) -> Law:
        return self.life.sources()

    def definitions(self, point: Point) -> Iterator[tuple[str, Numeric, Numeric]]:
        return self.life.definitions(point)

    def log_priors(self, point: Point) -> dict[str, Floats]:
        return self.life.log_priors(point)

    def log_constraint(self, point: Point) -> Numeric | None:
        return self.life.log_constraint(point)

    def draw_prior(self, units: int, rng: np.random.Generator, size: int) -> dict[str, Floats]:
        return self.life.draw_prior(units, rng, size)

    def default_for(self, name: str, rows: Rows) -> Prior:
        return self.life.default_for(name, rows)

    def resolved(self, rows: Rows) -> Self:
        return self.around(self.life.resolved(rows))

    def space(self, rows: Rows) -> Space:
        return self.life.space(rows)

    def rough_point(self, rows: Rows) -> dict[str, float]:
        return self.life.rough_point(rows)

    def rough_points(self, rows: Rows) -> list[dict[str, float]]:
        return self.life.rough_points(rows)


class ImperfectRepairs(Repairs):
    """After a repair at age t, a system is as if of age q t (Kijima 1989, model I).

    Once it has a log, its rows are spells, timed from the last repair and placed by their number.
    """

    last_repair: Floats  # of each spell
    conditions_of: Integers  # each spell, as a place of the first failure's law
    _first_failures: Rows

    def __init__(self, life: Specification | str = "weibull", q: float | None = None) -> None:
        self.name = Repairs.name  # type: ignore[misc]
        self._q: float | Prior | None = q
        super().__init__(life, IMPERFECT)

    def _hold(self, life: Family | Regression) -> None:
        if "q" in life.parameters:
            raise InputError(f"{life.name} has a parameter q, and so has the repair; rename yours")
        super()._hold(life)
        self.parameters = {**life.parameters, "q": Support(0, 1)}  # type: ignore[misc]
        if isinstance(self._q, Prior):
            self._priors["q"] = self._q
        elif self._q is not None:
            self._fixed["q"] = self._checked_value("q", self._q)

    def _with(self, q: float | Prior | None, life: Specification) -> Self:
        model = copy.copy(self)
        model._q = q
        return model.around(life)

    def of_log(self, log: RepairLog) -> Self:
        model = super().of_log(log)
        model.last_repair, model.conditions_of = log.last_repair, log.spells.rows.place
        model._first_failures = log.first_failures
        return model

    def kept(self, point: Point) -> Reals:
        return self._fixed["q"] if "q" in self._fixed else point["q"]

    @property
    def reported(self) -> tuple[str, ...]:
        return (*self.life.reported, *(["q"] if "q" in self.free else []))

    def with_priors(self, priors: PriorSpecs) -> Self:
        named, unnamed = named_priors(priors)
        if len(unnamed) > len({*self.life.free} - {*named}):
            named, unnamed = self._assign(priors), []
        q = self._checked_prior("q", Prior.parse(named.pop("q"))) if "q" in named else self._q
        life = self.life.with_priors(named)
        rest = [name for name in life.free if name not in named]
        return self._with(q, life.with_priors(life._in_order(unnamed, rest)))

    def without_priors(self) -> Self:
        return self._with(self._fixed.get("q"), self.life.without_priors())

    def fixing(self, values: Mapping[str, float]) -> Self:
        others = {name: x for name, x in values.items() if name != "q"}
        return self._with(values.get("q", self._q), self.life.fixing(others))

    def laws(self, point: Point, place: Integers) -> Law:
        law = self.life.laws(point, self.conditions_of[place])
        return remaining(law, self.kept(point) * self.last_repair[place])

    def log_priors(self, point: Point) -> dict[str, Floats]:
        own = {"q": self._q.logpdf(point["q"])} if isinstance(self._q, Prior) else {}
        return self.life.log_priors(point) | own

    def draw_prior(self, units: int, rng: np.random.Generator, size: int) -> dict[str, Floats]:
        point = self.life.draw_prior(units, rng, size)
        if isinstance(self._q, Prior):
            point["q"] = self._q.draw_within(self.parameters["q"], rng, size)
        return point

    def resolved(self, rows: Rows) -> Self:
        return self._with(Uniform(0, 1) if self._q is None else self._q, self.life.resolved(rows))

    def space(self, rows: Rows) -> Space:
        """Only first failures bound a threshold, since the ages of the rest depend on q."""
        space = self.life.space(self._first_failures)
        if "q" in self.free:
            space["q"] = self.support_of("q", rows)
        return space

    def rough_point(self, rows: Rows) -> dict[str, float]:
        return self.life.rough_point(self._first_failures)


def process(life: Specification | str, repair: str = MINIMAL, q: object = None) -> Repairs:
    """The process with this law of the first failure, and this kind of repair."""
    if repair not in REPAIRS:
        raise unknown("kind of repair", repair, REPAIRS)
    if repair == IMPERFECT:
        return ImperfectRepairs(life, None if q is None else as_number(q, "q"))
    if q is not None:
        raise InputError(f"a {repair} repair fixes q; drop q, or write repair={IMPERFECT}")
    return Repairs(life, repair)


def as_process(model: Specification | str, repair: str | None = None) -> Repairs:
    """From a family or a process. A ``repair`` that is given takes the place of its own."""
    spec = Specification.parse(model)
    if not isinstance(spec, Repairs):
        return process(spec, repair or MINIMAL)
    return spec if repair in (None, spec.repair) else process(spec.life, cast(str, repair))
