"""A regression on conditions that change while a unit runs, by cumulative exposure."""

import copy
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Self, cast

import numpy as np

from raylife.inference.core.arrays import Cells, Floats, Integers, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import logsumexp, quietly
from raylife.inference.priors.standard import Normal
from raylife.models.data.life_data import LifeData
from raylife.models.data.profiles import Profiles
from raylife.models.data.rows import Rows
from raylife.models.effects.effect import Effect
from raylife.models.effects.exposure import Definition, by_definition
from raylife.models.effects.regression import Regression
from raylife.models.effects.terms import label
from raylife.models.families.clock import NEVER, Clock
from raylife.models.families.family import Family
from raylife.models.families.law import Law
from raylife.models.families.stepped import on_clock

_TESTED_ROWS = 6
_ROUGH_ROWS = 2000
_ROUGH_SHAPE = Normal(0.4, 1.0)  # of its log


def regression_of(data: LifeData) -> type[Regression]:
    return SteppedRegression if data.profiles else Regression


class SteppedRegression(Regression):
    """A place is one history of conditions.

    Its terms are those of ``tested``, which has a row for each step in which a unit was watched.
    So references, default priors and the tested range owe nothing to steps that no unit reached.
    ``by_step`` has the same terms over every step of every history, which ``step_of`` numbers.
    """

    _place: int | None = None

    def __init__(self, family: Family, effects: Mapping[str, Effect], data: LifeData) -> None:
        profiles, rows = data.profiles, data.rows
        if not profiles:
            raise InputError("this model needs stress that changes; read the data with a profile")
        first = np.unique(rows.place, return_index=True)[1]
        starts = profiles.starts[profiles.of_row[first]]
        self.ends = np.minimum(starts[:, 1:], NEVER)
        self.step_of = np.arange(starts.size).reshape(starts.shape)
        cells = {name: x[first].repeat(profiles.steps) for name, x in data.columns.items()}
        cells |= {name: x[profiles.of_row[first]].ravel() for name, x in profiles.columns.items()}
        self._spells, step = _split(rows, starts[rows.place])
        watched = {name: x[self.step_of[self._spells.place, step]] for name, x in cells.items()}
        _require_changes(watched, effects.keys() & profiles.columns.keys())
        lower, upper, units, entry, *_ = self._spells
        super().__init__(
            family, effects, LifeData(lower, upper, count=units, entry=entry, columns=watched)
        )
        self._data = data
        self.by_step = [term.over(cells[term.column]) for term in self.terms]

    @property
    def is_smooth_in_age(self) -> bool:
        return False

    def spells(self, rows: Rows) -> tuple[Rows, Integers]:
        spells = self._spells._replace(place=self.tested.rows.place)
        return spells, self._spells.place

    def at_place(self, place: int) -> Self:
        """A copy whose new units go through this history."""
        model = copy.copy(self)
        model._place = place
        return model

    def law(self, point: Point) -> Law:
        if self._place is None:
            return super().law(point)
        axes = max(map(np.ndim, point.values()))
        family, values = self.laws(point, np.full((1,) * (axes + 1), self._place))
        own = self.family.parameters
        return Law(family, {n: x if n in own else np.asarray(x)[0] for n, x in values.items()})

    def sources(self) -> Law:
        family, values = super().sources()
        if self._place is None:
            return Law(family, values)
        return Law(family, cast(Point, {**values, **{name: name for name in self.unknowns}}))

    def laws(self, point: Point, place: Integers) -> Law:
        if len(self.step_of) == 1:  # sharing the factors among rows spares most of the work
            place = np.zeros((1,) * np.ndim(place), int)
        shifts = [
            cast(Floats, sum(term.shift(point, step[place]) for term in self.by_step))
            for step in self.step_of.T
        ]
        return on_clock(self.family.law(point), Clock(shifts, [x[place] for x in self.ends.T]))

    def _of_rows(self, point: Point) -> Iterator[Definition]:
        data, profiles = self._data, cast(Profiles, self._data.profiles)
        first = np.unique(data.rows.place, return_index=True)[1]
        for row in first[np.unique(np.linspace(0, len(first) - 1, _TESTED_ROWS, dtype=int))]:
            starts = profiles.starts[own := profiles.of_row[row]]
            starts = starts[starts < np.inf]
            last = max(data.rows.times()[row] - starts[-1], starts[-1] / len(starts))
            steps = []
            for i, duration in enumerate([*np.diff(starts), last]):
                cells = {name: x[row] for name, x in data.columns.items()}
                cells |= {name: x[own, i] for name, x in profiles.columns.items()}
                there = {t.column: t.parse(cells[t.column].item()) for t in self.terms}
                steps.append((duration, self.factor(point, there)))
            law = self.laws(point, data.rows.place[[row], None])
            yield from by_definition(f"row {row + 1}", law, self.family.law(point), steps)

    @cached_property
    def _design(self) -> Floats:
        """By place, step and coefficient."""
        return np.hstack([term.design() for term in self.by_step])[self.step_of]

    def _clock(self, slopes: Floats, place: Integers) -> Clock:
        shifts = self._design @ slopes
        return Clock([x[place] for x in shifts.T], [x[place] for x in self.ends.T])

    @cached_property
    @quietly
    def _rough_slopes(self) -> dict[str, float]:
        """The mode of a Weibull's posterior, with each failure at its recorded age.

        Least squares would get even the sign wrong, since the higher stress comes later.
        """
        from scipy.optimize import minimize

        priors = {n: x for t in self.terms if not t.pool for n, x in t.defaults.items()}
        spread = np.array([cast(Normal, x).sigma for x in priors.values()])
        rows = self._data.rows.take(self._data.rows.times() > 0)
        rows = rows.take(slice(None, None, -(-len(rows.lower) // _ROUGH_ROWS)))
        failed = rows.units * (rows.upper < np.inf)

        def cost(u: Floats) -> float:
            x, least, now = self._clock(u[1:] * spread, rows.place).read(rows.times())
            log_x, log_shape = np.log(x) - least, _ROUGH_SHAPE.mu + _ROUGH_SHAPE.sigma * u[0]
            total = logsumexp(np.exp(log_shape) * log_x + np.log(rows.units))
            fit = failed @ (log_shape + np.expm1(log_shape) * log_x - now - total)
            return float((u @ u / 2 - fit) / (1 + failed.sum()))

        start = np.zeros(len(spread) + 1)
        best = minimize(cost, start, bounds=[(-4, 4)] * len(start)).x[1:]
        return dict(zip(priors, (best.round(4) * spread).tolist(), strict=True))

    @quietly
    def _at_reference(self, rows: Rows) -> Rows:
        clock = self._clock(np.array([*self._rough_slopes.values()]), rows.place)
        self._require_near(np.array(clock.log_factors))
        return rows.mapped(lambda t: np.exp(clock.log_exposure(t)))


def _split(rows: Rows, starts: Floats) -> tuple[Rows, Integers]:
    """A row for each step in which a unit was watched, and that step.

    A failure in an interval that spans steps is known to be in none of them, so it is left out.
    """
    ends = np.c_[starts[:, 1:], np.full(len(starts), np.inf)]
    age, entry = rows.times()[:, None], rows.entry[:, None]
    is_last = (ends >= age) & ((starts < age) | (starts == 0))
    row, step = np.nonzero(is_last | ((starts < age) & (ends > entry)))
    own, start = rows.take(row), starts[row, step]
    has_failed = is_last[row, step] & (own.upper < np.inf) & (own.lower >= start)
    spells = own._replace(
        lower=np.where(has_failed, own.lower, np.minimum(own.times(), ends[row, step])),
        upper=np.where(has_failed, own.upper, np.inf),
        entry=np.maximum(own.entry, start),
        mode=own.mode * has_failed,
    )
    return spells, step


def _require_changes(watched: Mapping[str, Cells], stepped: set[str]) -> None:
    for column in sorted(stepped):
        if ((cells := watched[column]) == cells[0]).all():
            raise InputError(
                f"no unit was watched under any {column} but {label(cells[0])}, so the data cannot "
                "show its effect; check that the profile and the data have one unit of time"
            )
