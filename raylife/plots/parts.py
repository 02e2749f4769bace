"""The sets of units that each get a line: all of them, a side of a change, or a test level."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.models.data import nonparametric
from raylife.models.data.nonparametric import Steps
from raylife.models.data.rows import Rows, one_per_unit
from raylife.models.data.shortening import coarsened
from raylife.models.effects.terms import label
from raylife.models.structure import Structure
from raylife.plots.style import COLOURS, INK, colour
from raylife.records.fit import FitRecord
from raylife.records.request import placed


@dataclass(frozen=True)
class Part:
    model: Structure
    steps: Steps | None
    last: float
    colour: str
    segment: int | None = None
    given: str | None = None
    is_wanted: bool = False  # whether the user asked for life under these conditions
    is_moved: bool = False  # whether the model has moved the units to them
    is_completed: bool = False

    @property
    def suffix(self) -> str:
        return {None: "", 1: ", before", 2: ", after"}[self.segment]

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


def completed(fit: FitRecord) -> Rows:
    """The rows, with the units that the model says a cutoff has hidden as still running there."""
    rows = fit.rows
    if not _hides_units(rows):
        return rows
    law, cut = fit.model.laws(fit.typical, rows.place), rows.cutoff < np.inf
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


def pace(fit: FitRecord, model: Structure) -> Floats:
    """The factor that moves each row's ages to the conditions of ``model``, at a typical point."""
    there, here = model.law(fit.typical), fit.model.laws(fit.typical, fit.rows.place)
    return np.exp(there.values["log_factor"] - here.values["log_factor"])


def levels(fit: FitRecord) -> dict[str, tuple[Structure, Rows]]:
    """The model and the rows at each of the test's conditions, if they are few enough to draw."""
    places, first = np.unique(fit.rows.place, return_index=True)
    found, whole = {}, completed(fit)
    for place, row in zip(places, first, strict=True) if len(places) <= 2 * len(COLOURS) else ():
        cells = {
            column: label(fit.data.columns[column][row].item()) for column in fit.model.effects
        }
        ((name, model),) = placed(fit.model, cells).items()
        found[str(name)] = model, whole.take(whole.place[:, 0] == place)
    return found


@lru_cache(1)
def parts(fit: FitRecord) -> list[Part]:
    if fit.model.effects:
        return _by_conditions(fit)
    pieces: dict[int | None, Rows] = {None: completed(fit)}
    if len(fit.model.segments) > 1:
        units, m = one_per_unit(fit.rows), int(fit.typical["m"][0])
        pieces = {1: units.take(np.s_[:m]), 2: units.take(np.s_[m:])}
    last, is_cut = fit.rows.times().max(), _hides_units(fit.rows)
    found = [
        Part(
            fit.model,
            steps_of(rows),
            rows.times().max() or last,
            colour(i),
            segment,
            is_completed=is_cut,
        )
        for i, (segment, rows) in enumerate(pieces.items())
    ]
    for i, mode in enumerate(fit.model.modes, 1):
        alone = fit.model.by_modes(mode, None), steps_of(pieces[None].seen_by(i))
        found.append(Part(*alone, last, colour(i), given=f"{mode} alone"))
    return found


def wanted_parts(fit: FitRecord) -> list[Part]:
    """Those for plots on a plain scale of age, which has no room for every level of a test."""
    wanted = [x if x.is_moved else replace(x, steps=None) for x in parts(fit) if x.is_wanted]
    return wanted or parts(fit)


def _by_conditions(fit: FitRecord) -> list[Part]:
    tested, wanted = levels(fit), placed(fit.model, fit.request.given)
    found = [
        Part(model, steps_of(rows), rows.times().max(), colour(i), given=name)
        for i, (name, (model, rows)) in enumerate(tested.items())
        if name not in wanted
    ]
    for i, (name, model) in enumerate(wanted.items()):
        ages = np.exp(model.law(fit.typical).log_age(np.array([1.0, -1, -3, -5, -8, -20])))
        last = float(ages[ages < np.inf][0]) * (1 if ages[0] < np.inf else 5)
        rows = tested[name][1] if name in tested else None
        if not (tested or i):
            rows = fit.rows.paced(pace(fit, model))
        shade = colour(len(tested) + i) if i else INK
        found.append(
            Part(
                model,
                rows and steps_of(rows),
                last,
                shade,
                None,
                name or "the reference",
                True,
                not (tested or i),
            )
        )
    return found
