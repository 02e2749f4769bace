"""The sets of units that each get a line: all of them, a side of a change, or a test level."""

from dataclasses import dataclass, replace
from functools import lru_cache, singledispatch
from itertools import groupby
from typing import cast

import numpy as np

from raylife.fits.fit import Fit
from raylife.fits.sketch import quantiles, typical
from raylife.inference.core.arrays import Point
from raylife.inference.core.targets import At
from raylife.inference.specification import effects_of, placed
from raylife.kinds.lifetimes.views import data_of, lifetimes_of, rows_of, spec_of
from raylife.models.data.rows import Rows
from raylife.models.data.shortening import coarsened
from raylife.models.effects.mission import short_label
from raylife.models.effects.stepped import SteppedRegression
from raylife.models.effects.terms import label
from raylife.models.families.law import Law
from raylife.models.families.modes import Modes
from raylife.models.families.offers import modes_of
from raylife.models.families.specification import LifetimeSpec
from raylife.models.families.stepped import clock_of
from raylife.models.life.new_unit import NewUnit
from raylife.models.life.predictions import Next
from raylife.models.lifetimes import nonparametric
from raylife.models.lifetimes.model import Lifetimes
from raylife.models.lifetimes.nonparametric import Steps
from raylife.models.lifetimes.samples import RegressionSample
from raylife.reporting.palette import COLOURS, INK, colour


@dataclass(frozen=True)
class Part:
    model: LifetimeSpec
    steps: Steps | None
    last: float
    colour: str
    segment: int | None = None
    given: str | None = None
    is_wanted: bool = False  # whether the user asked for life under these conditions
    is_moved: bool = False  # whether the model has moved the units to them
    is_completed: bool = False
    suffix: str = ""  # of its labels

    def law(self, point: Point) -> Law:
        return NewUnit(self.model, Next(self.segment)).life.law(point)

    @property
    def ink(self) -> str:
        return self.colour if self.segment or self.given else INK

    @property
    def steps_label(self) -> str | None:
        if self.is_moved:
            return "all units, moved there by the model"
        if self.is_completed and self.steps and not self.given:
            return "the data, completed by the model"
        return self.steps.name + self.suffix if self.steps and not self.given else None


def _hides_units(rows: Rows) -> bool:
    return "cutoff" in rows.terms() and not nonparametric.records_in(rows)


def completed(fit: Fit) -> Rows:
    """The rows, with the units that the model says a cutoff has hidden as still running there."""
    rows = rows_of(fit)
    if not _hides_units(rows):
        return rows
    law, cut = spec_of(fit).laws(typical(fit), rows.place), rows.cutoff < np.inf
    seen = -np.expm1(law.logsf(rows.cutoff) - np.where(rows.entry > 0, law.logsf(rows.entry), 0))
    hidden = rows._replace(
        lower=rows.cutoff,
        upper=rows.upper + np.inf,
        units=rows.units * (1 / seen - 1),
        mode=0 * rows.mode,
    )
    whole = Rows._make(map(np.vstack, zip(rows, hidden.take(cut[:, 0]), strict=True)))
    return whole._replace(cutoff=whole.cutoff + np.inf)


def steps_of(rows: Rows) -> Steps | None:
    if nonparametric.records_in(rows):
        return nonparametric.of_records(rows)
    return nonparametric.estimate(coarsened(rows))


def central(fit: Fit) -> At:
    """Under changing stress a posterior is a bent ridge, whose mode is far from its medians."""
    if not data_of(fit).profiles:
        return typical(fit)
    names = fit.model.reported
    return At(typical(fit), **dict(zip(names, quantiles(fit, names, [0.5], 2500), strict=True)))


def moved_to(fit: Fit, rows: Rows, model: LifetimeSpec) -> Rows:
    """At the ages that give the same typical exposure under the conditions of ``model``."""
    point = central(fit)
    here, there = clock_of(spec_of(fit).laws(point, rows.place)), clock_of(model.law(point))
    return rows.mapped(lambda t: np.exp(there.log_age(here.log_exposure(t))))


def _in_words(fit: Fit, row: int) -> str:
    """A row's conditions, with the steps of those that change."""
    data, words = data_of(fit), []
    for column in effects_of(fit.model):
        cells = [data.columns[column][row].item()]
        if data.profiles and column in data.profiles.columns:
            steps = data.profiles.columns[column][data.profiles.of_row[row]]
            cells = [x for x, _ in groupby(steps.tolist())]
        shown = [*map(label, cells)]
        words.append(
            f"{column}=" + "→".join(shown if len(shown) < 5 else [shown[0], "…", shown[-1]])
        )
    return ",".join(words)


def levels(fit: Fit) -> dict[str, tuple[LifetimeSpec, Rows]]:
    """The model and the rows at each of the test's conditions, if they are few enough to draw."""
    places, first = np.unique(rows_of(fit).place, return_index=True)
    found: dict[str, tuple[LifetimeSpec, Rows]] = {}
    whole = completed(fit)
    for place, row in zip(places, first, strict=True) if len(places) <= 2 * len(COLOURS) else ():
        if isinstance(stepped := fit.model, SteppedRegression):
            words = _in_words(fit, row)
            words += f" ({len(found) + 1})" * (words in found)
            found[words] = stepped.at_place(place), whole.take(whole.place[:, 0] == place)
            continue
        cells = {
            column: label(data_of(fit).columns[column][row].item())
            for column in effects_of(fit.model)
        }
        ((name, model),) = placed(spec_of(fit), cells).items()
        found[str(name)] = model, whole.take(whole.place[:, 0] == place)
    return found


@lru_cache(4)
def parts(fit: Fit) -> list[Part]:
    return parts_of(lifetimes_of(fit), fit)


@singledispatch
def parts_of(model: Lifetimes, fit: Fit) -> list[Part]:
    """All the units, and then those of each failure mode. Another model registers its own."""
    spec, rows, last = model.spec, completed(fit), model.rows.times().max()
    if not model.counts.any():  # a known law alone, which is drawn over most of its lives
        ages = np.exp(spec.law(typical(fit)).log_age(np.array([1.0, -1, -3, -5, -8, -20])))
        return [Part(spec, None, float(ages[ages < np.inf][0]), colour(0))]
    is_cut = _hides_units(model.rows)
    found = [Part(spec, steps_of(rows), rows.times().max(), colour(0), is_completed=is_cut)]
    for i, mode in enumerate(modes_of(spec), 1):
        alone = cast(Modes, spec).by_modes(mode, None), steps_of(rows.seen_by(i))
        found.append(Part(*alone, last, colour(i), given=f"{mode} alone"))
    return found


def wanted_parts(fit: Fit) -> list[Part]:
    """Those for plots on a plain scale of age, which has no room for every level of a test."""
    wanted = [x if x.is_moved else replace(x, steps=None) for x in parts(fit) if x.is_wanted]
    return wanted or parts(fit)


@parts_of.register
def _by_conditions(_: RegressionSample, fit: Fit) -> list[Part]:
    tested, wanted = levels(fit), placed(spec_of(fit), fit.request.given)
    found = [
        Part(model, steps_of(rows), rows.times().max(), colour(i), given=name)
        for i, (name, (model, rows)) in enumerate(tested.items())
        if name not in wanted
    ]
    for i, (name, model) in enumerate(wanted.items()):
        ages = np.exp(model.law(typical(fit)).log_age(np.array([1.0, -1, -3, -5, -8, -20])))
        last = float(ages[ages < np.inf][0]) * (1 if ages[0] < np.inf else 5)
        rows = tested[name][1] if name in tested else None
        if not (tested or i):
            rows = moved_to(fit, rows_of(fit), model)
        shade = colour(len(tested) + i) if i else INK
        found.append(
            Part(
                model,
                rows and steps_of(rows),
                last,
                shade,
                None,
                short_label(name or "the reference"),
                True,
                not (tested or i),
            )
        )
    return found
