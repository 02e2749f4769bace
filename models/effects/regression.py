"""A family whose life is longer or shorter by the conditions under which each unit ran."""

import copy
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Self, cast

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Numeric, Operand, Point
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.results import Unit, UsualName
from raylife.inference.core.space import REAL, Pool, Space, Vector
from raylife.inference.priors.assignment import PriorSpecs
from raylife.inference.priors.prior import Prior
from raylife.inference.specification import Conditions, Specification
from raylife.models.data.life_data import LifeData
from raylife.models.data.rows import Rows
from raylife.models.data.validation import TIME_RANGE
from raylife.models.effects.effect import Effect
from raylife.models.effects.exposure import Definition, of_mission
from raylife.models.effects.mission import (
    Cycle,
    Setting,
    durations_in,
    mission_in,
    steps_in,
    values_in,
)
from raylife.models.effects.terms import Term, Value, term_of
from raylife.models.families.accelerated import accelerated
from raylife.models.families.clock import Clock
from raylife.models.families.family import Family
from raylife.models.families.law import Law
from raylife.models.families.modes import Modes, with_modes
from raylife.models.families.offers import modes_of
from raylife.models.families.specification import LifetimeSpec
from raylife.models.families.stepped import on_clock

if TYPE_CHECKING:
    import pymc as pm

type EffectSpecs = str | Iterable[str] | Mapping[str, str | Effect] | None

MAX_COEFFICIENTS = 600
_COLLINEAR = 1e-3  # the least singular value of the standardised design, over the greatest
_TESTED_ROWS = 12
_EARLY = -9.0  # the log hazard at which lives are compared, which a limited law reaches too


def effect_pairs(effects: EffectSpecs) -> list[tuple[str, Effect]]:
    """Columns and their effects, from a mapping or from specs written ``COLUMN=EFFECT``."""
    if isinstance(effects, Mapping):
        return [(str(column), Effect.parse(effect)) for column, effect in effects.items()]
    pairs = []
    for spec in [effects] if isinstance(effects, str) else effects or ():
        column, equals, effect = str(spec).partition("=")
        if not equals or column.count("(") > column.count(")"):
            raise InputError(
                f"cannot read the effect {spec!r}; write COLUMN=EFFECT, as in volts=power"
            )
        pairs.append((column.strip(), Effect.parse(effect)))
    return pairs


def with_effects(
    model: Specification,
    pairs: Collection[tuple[str, Effect]],
    data: LifeData,
    made: "type[Regression] | None" = None,
) -> Specification:
    """The model with the data's modes and these effects of their columns, if there are any."""
    model = model.baseline if isinstance(model, Regression) else model
    model = with_modes(model, data) if data.count.any() else model
    if len(dict(pairs)) < len(pairs):
        raise InputError("a column is given two effects; keep one, or rank them with compare")
    if data.profiles and not dict(pairs).keys() & data.profiles.columns.keys():
        column = next(iter(data.profiles.columns))
        raise InputError(
            f"{column} changes as these units age, and nothing says how that changes life; add an "
            f"effect, as in --effect {column}=power"
        )
    if not pairs:
        return model
    if not isinstance(model, Family):
        raise InputError(f"{model.name} takes no effects; choose a family such as weibull")
    return (made or Regression)(model, dict(pairs), data)


class Regression(LifetimeSpec):
    """Life is that of the family times the factor of each term. It is built for one data set."""

    _is_averaged = False

    def __init__(self, family: Family, effects: Mapping[str, Effect], data: LifeData) -> None:
        for column in effects.keys() - data.columns.keys():
            raise InputError(
                f"the data have no column {column!r}; give the file or the DataFrame itself, or "
                "read it with columns=[...]"
            )
        if data.profiles:
            raise InputError("this model needs steady conditions; give the data to raylife.fit")
        self.family, self._data = family, data
        self.tested = data  # a row for each cell of a term
        self.terms = [
            term_of(e, name, data.columns[name], data.rows) for name, e in effects.items()
        ]
        supports = {name: s for term in self.terms for name, s in term.supports.items()}
        size = sum(len(term.vector.names) if term.vector else 1 for term in self.terms)
        if size > MAX_COEFFICIENTS:
            raise InputError(
                f"the effects have {size:,} coefficients, and the limit is "
                f"{MAX_COEFFICIENTS}; merge some levels, or leave out a column"
            )
        _refuse_collinear(self.terms)
        self.name, self.parameters = family.name, {**family.parameters, **supports}  # type: ignore[misc]
        self.suits_nuts = family.suits_nuts  # type: ignore[misc]
        self._fixed, self._priors = dict(family.fixed), dict(family.priors)
        self.conditions: dict[str, Value | Cycle] = dict.fromkeys(effects)  # of a new unit

    def __format__(self, style: str) -> str:
        return format(self.family, style)

    def by_modes(self, mode: str | None, without: str | None) -> Self:
        model = copy.copy(self)
        model.family = cast(Modes, self.family).by_modes(mode, without)
        return model

    @property
    def title(self) -> str:
        return self.family.title

    def usual_name(self, parameter: str) -> UsualName:
        named = {term.stem: term.effect.coefficient for term in self.terms if not term.vector}
        usual = named.get(parameter) or self.family.usual_name(parameter)
        if parameter in named or usual.unit is Unit.OTHER:
            return usual
        where = ", ".join(f"{x.column}={x.reference}" for x in self.terms if not x.pool)
        return usual._replace(words=f"{usual.words} at {where}".strip()) if where else usual

    @property
    def modes(self) -> tuple[str, ...]:
        return modes_of(self.family)

    @property
    def aliases(self) -> Mapping[str, tuple[str, ...]]:
        factors = {t.stem: t.vector.names for t in self.terms if t.vector and not t.pool}
        return {**self.family.aliases, **factors}

    def log_constraint(self, point: Point) -> Numeric | None:
        return self.family.log_constraint(point)

    def with_priors(self, priors: PriorSpecs) -> Self:
        family = self.family.anchored_by(priors)
        if family is self.family:
            return super().with_priors(priors)
        model = type(self)(family, self.effects, self._data)
        kept = {name: prior for name, prior in self.priors.items() if name in model.free}
        return model.with_priors(kept).with_priors(priors)

    def fixing(self, values: Mapping[str, float]) -> Self:
        model = super().fixing(values)
        model.family = self.family.fixing(values)
        return model

    @property
    def baseline(self) -> Family:
        """The model without its effects."""
        return self.family.with_priors(
            {n: p for n, p in self.priors.items() if n in self.family.free}
        )

    @property
    def effects(self) -> Mapping[str, Effect]:
        return {term.column: term.effect for term in self.terms}

    @cached_property
    def _pools(self) -> tuple[Pool, ...]:
        return tuple(term.pool for term in self.terms if term.pool)

    @property
    def latent(self) -> tuple[str, ...]:
        return tuple(name for pool in self._pools for name in pool.names)

    @property
    def reported(self) -> tuple[str, ...]:
        new = [pool.names[-1] for pool in self._pools]
        return tuple(name for name in self.estimated if name not in new)

    @property
    def vectors(self) -> Mapping[str, Vector]:
        """A factor whose levels have different priors stays as single variables."""
        return {
            term.stem: term.vector
            for term in self.terms
            if term.vector and len({self._priors.get(name) for name in term.vector.names}) == 1
        }

    def given(self, conditions: Conditions) -> Self:
        if steps := mission_in(conditions):
            return self._on_mission(steps)
        model = self.moved(dict.fromkeys(self.conditions) | self.parse_conditions(conditions))
        if lacking := [
            t.column for t in self.terms if model.conditions[t.column] is None and not t.pool
        ]:
            raise InputError(
                f"the conditions {conditions} leave out {lacking[0]}; add {lacking[0]}=VALUE"
            )
        return model

    def _on_mission(self, steps: list[tuple[float, str]]) -> Self:
        own: dict[str, list[Value]] = {column: [] for column in self.conditions}
        for i, (_, step) in enumerate(steps, 1):
            try:
                for column, value in self.given(step).conditions.items():
                    own[column] += values_in(value)
            except InputError as error:
                raise InputError(f"step {i} of the mission: {error}") from None
        durations = tuple(duration for duration, _ in steps)
        return self.moved(
            {c: Cycle(tuple(x), durations) if len({*x}) > 1 else x[0] for c, x in own.items()}
        )

    def moved(self, changes: Setting) -> Self:
        model = copy.copy(self)
        model.conditions = self.conditions | dict(changes)
        return model

    def parse_conditions(self, conditions: Conditions) -> dict[str, Value]:
        if isinstance(conditions, str):
            # A level may hold a comma, so only one that is followed by NAME= separates.
            parts = [part.partition("=") for part in re.split(r",(?=[^,]*=)", conditions)]
            given: Mapping[str, object] = {name.strip(): text for name, _, text in parts}
            if len(given) < len(parts) or not all(equals for _, equals, _ in parts):
                raise InputError(
                    f"cannot read the conditions {conditions!r};"
                    " write COLUMN=VALUE,... with each column once"
                )
        else:
            given = conditions
        for column in given.keys() - self.conditions.keys():
            raise unknown("column with an effect", column, self.conditions)
        return {t.column: t.parse(given[t.column]) for t in self.terms if t.column in given}

    def weights(self, conditions: Mapping[str, Value]) -> dict[str, float]:
        """The log of the factor on life under these conditions, as multiples of parameters."""
        return {n: w for t in self.terms for n, w in t.weights(conditions[t.column]).items()}

    def coefficients(self, conditions: Setting) -> list[str]:
        """Those on which life under these conditions depends."""
        return [*{name: 0 for step in steps_in(conditions) for name in self.weights(step)}]

    def factor(self, point: Point, conditions: Setting) -> Floats:
        """The factor on life, by each effect's definition. A mission's is over a whole cycle."""
        steps, durations = steps_in(conditions), durations_in(conditions)
        if durations:
            spent = (x / self.factor(point, step) for x, step in zip(durations, steps, strict=True))
            return sum(durations) / sum(spent, np.zeros(()))
        return np.prod(
            np.broadcast_arrays(*(t.factor(point, steps[0][t.column]) for t in self.terms)),
            axis=0,
        )

    def clock(self, point: Point, conditions: Setting) -> Clock:
        """That of a new unit. Under steady conditions it has one step."""
        shifts = [
            sum((w * point[name] for name, w in self.weights(step).items()), 0.0)
            for step in steps_in(conditions)
        ]
        return Clock(cast(list[Numeric], shifts), [*np.cumsum(durations_in(conditions))])

    def law(self, point: Point) -> Law:
        clock = self.clock(point, self.conditions)
        if clock.repeats and not self._is_averaged:
            return on_clock(self.family.law(point), clock)
        return self._shifted(point, clock.log_average())

    def averaged(self) -> Self:
        """A copy whose new units age steadily, at the average pace of any mission."""
        model = copy.copy(self)
        model._is_averaged = True
        return model

    def sources(self) -> Law:
        family, values = self.family.sources()
        names = {name: name for name in self.coefficients(self.conditions)}
        steady = Law(family, cast(Point, {**values, **names}))
        if durations_in(self.conditions):
            return on_clock(steady, self.clock(dict.fromkeys(names, np.zeros(())), self.conditions))
        return steady._replace(family=accelerated(family))

    def laws(self, point: Point, place: Integers) -> Law:
        return self._shifted(point, sum(term.shift(point, place) for term in self.terms))

    def _shifted(self, point: Point, shift: Operand) -> Law:
        family, values = self.family.law(point)
        return Law(accelerated(family), {**values, "log_factor": shift})

    def definitions(self, point: Point) -> Iterator[Definition]:
        steady, law = self.family.law(point), self.law(point)
        yield from self.family.definitions(point)
        if durations := durations_in(self.conditions):
            factors = [self.factor(point, step) for step in steps_in(self.conditions)]
            yield from of_mission(law, steady, [*zip(durations, factors, strict=True)])
        else:
            wanted = steady.log_age(_EARLY) + np.log(self.factor(point, self.conditions))
            yield "the life of a new unit", law.log_age(_EARLY), wanted
        yield from self._of_rows(point)

    def _of_rows(self, point: Point) -> Iterator[Definition]:
        life, rows = self.family.law(point).log_age(_EARLY), self._data.rows
        for row in np.unique(np.linspace(0, len(self._data) - 1, _TESTED_ROWS, dtype=int)):
            cells = {
                t.column: t.parse(self._data.columns[t.column][row].item()) for t in self.terms
            }
            found = self.laws(point, rows.place[[row], None]).log_age(_EARLY)
            yield f"the life of row {row + 1}", found, life + np.log(self.factor(point, cells))

    def log_priors(self, point: Point) -> dict[str, Floats]:
        logs = super().log_priors(point)
        for sd, names, _ in self._pools:
            constant = np.log(point[sd] * np.sqrt(2 * np.pi))
            logs |= {name: -((point[name] / point[sd]) ** 2) / 2 - constant for name in names}
        return logs

    def draw_prior(self, units: int, rng: np.random.Generator, size: int) -> dict[str, Floats]:
        point = super().draw_prior(units, rng, size)
        return point | {n: rng.normal(0, point[sd]) for sd, names, _ in self._pools for n in names}

    def space(self, rows: Rows) -> Space:
        supports = super().space(rows) | dict.fromkeys(self.latent, REAL)
        own = supports.keys() - self.family.parameters.keys()
        return Space(supports, pools=self._pools, coefficients=own, alike=self.family.alike)

    def default_for(self, name: str, rows: Rows) -> Prior:
        if name in self.family.parameters:
            return self.family.default_at_reference(name, self._at_reference(rows))
        return next(term.defaults[name] for term in self.terms if name in term.defaults)

    def rough_point(self, rows: Rows) -> dict[str, float]:
        return self.rough_points(rows)[0]

    def rough_points(self, rows: Rows) -> list[dict[str, float]]:
        slopes = {
            n: b for n, b in self._rough_slopes.items() if self.support_of(n, rows).contains(b)
        }
        spreads = {p.sd: 0.5 for p in self._pools if self.support_of(p.sd, rows).contains(0.5)}
        return [x | slopes | spreads for x in self.baseline.rough_points(self._at_reference(rows))]

    @cached_property
    def _rough_slopes(self) -> dict[str, float]:
        """By least squares on the log times, in which a running unit counts for little."""
        rows = self._data.rows.take(self._data.rows.times() > 0)
        x = np.hstack([term.design() for term in self.terms])[rows.place]
        is_running = rows.upper == np.inf
        weights = np.where(is_running, 0.1 * rows.units / (rows.units @ is_running + 1), rows.units)
        x, y = (z - np.average(z, 0, weights) for z in (x, np.log(rows.times())))
        root, size = np.sqrt(weights), np.ptp(x, axis=0) + 1e-300
        slopes = np.linalg.lstsq(root[:, None] * x / size, root * y)[0] / size
        names = [name for term in self.terms if not term.pool for name in term.supports]
        return dict(zip(names, slopes.tolist(), strict=True))

    def _at_reference(self, rows: Rows) -> Rows:
        """Roughly what the rows would have been, had every unit run at the reference."""
        design = np.hstack([term.design() for term in self.terms])
        shift = (design @ np.array([*self._rough_slopes.values()]))[rows.place]
        self._require_near(shift)
        pace = np.exp(-shift)
        return rows.paced(pace)

    @staticmethod
    def _require_near(shift: Floats) -> None:
        if np.abs(shift).max() > np.log(TIME_RANGE[1]):
            raise InputError(
                "a ref is so far from the data that life there overflows; leave it out"
            )

    def to_pymc(self, data: LifeData) -> "pm.Model":
        model = type(self)(self.family, self.effects, data).with_priors(self.priors)
        return LifetimeSpec.to_pymc(model, data)

    def _in_order(self, priors: list[str | Prior], names: list[str]) -> dict[str, str | Prior]:
        return super()._in_order(priors, [name for name in names if name in self.family.free])

    def _assign(self, priors: PriorSpecs) -> dict[str, str | Prior]:
        assigned = super()._assign(priors)
        for term in self.terms:
            if term.pool and assigned.keys() & {term.stem, *term.pool.names}:
                raise InputError(f"{term.stem} is pooled, so give the prior to {term.pool.sd}")
        return assigned


def _refuse_collinear(terms: list[Term]) -> None:
    designs = [term.design() for term in terms]
    x = np.hstack(designs)
    if x.shape[1] < 2:
        return
    x = (x - x.mean(axis=0)) / x.std(axis=0)
    sizes, axes = np.linalg.eigh(x.T @ x)
    if sizes[0] < _COLLINEAR**2 * sizes[-1]:
        owners = np.repeat([term.column for term in terms], [d.shape[1] for d in designs])
        named = dict.fromkeys(owners[np.abs(axes[:, 0]) > 0.01].tolist())
        raise InputError(
            f"{' and '.join(named)} are collinear: they move together in these data, which "
            "cannot tell their effects apart. Drop one of those effects"
        )
