"""The sets of units that each get a line: all of them, a side of a change, or a test level."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from raylife.inference.core.shortening import coarsened
from raylife.models.arrays import Floats
from raylife.models.data.rows import Rows, one_per_unit
from raylife.models.law import LOG_MEDIAN_HAZARD
from raylife.models.structure import Structure
from raylife.models.structures.terms import label
from raylife.plots import nonparametric
from raylife.plots.nonparametric import Steps
from raylife.plots.style import COLOURS, INK, colour
from raylife.records.fit import FitRecord, placed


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
        return self.steps.name + self.suffix if self.steps and not self.given else None


def steps_of(rows: Rows) -> Steps | None:
    return nonparametric.estimate(coarsened(rows))


def pace(fit: FitRecord, model: Structure) -> Floats:
    """The factor that moves each row's ages to the conditions of ``model``, at a typical point."""
    laws = model.law(fit.typical), fit.model.laws(fit.typical, fit.rows.place)
    return np.exp(np.subtract(*(law.log_age(LOG_MEDIAN_HAZARD) for law in laws)))


def levels(fit: FitRecord) -> dict[str, tuple[Structure, Rows]]:
    """The model and the rows at each of the test's conditions, if they are few enough to draw."""
    places, first = np.unique(fit.rows.place, return_index=True)
    found = {}
    for place, row in zip(places, first, strict=True) if len(places) <= 2 * len(COLOURS) else ():
        cells = {
            column: label(fit.data.columns[column][row].item()) for column in fit.model.effects
        }
        ((name, model),) = placed(fit.model, cells).items()
        found[str(name)] = model, fit.rows.take(fit.rows.place[:, 0] == place)
    return found


@lru_cache(1)
def parts(fit: FitRecord) -> list[Part]:
    if fit.model.effects:
        return _by_conditions(fit)
    pieces: dict[int | None, Rows] = {None: fit.rows}
    if len(fit.model.segments) > 1:
        units, m = one_per_unit(fit.rows), int(fit.typical["m"][0])
        pieces = {1: units.take(np.s_[:m]), 2: units.take(np.s_[m:])}
    return [
        Part(
            fit.model,
            steps_of(rows),
            rows.times().max() or fit.rows.times().max(),
            colour(i),
            segment,
        )
        for i, (segment, rows) in enumerate(pieces.items())
    ]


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
        last = float(np.exp(model.law(fit.typical).log_age(1.0))[0])
        rows = tested[name][1] if name in tested else None
        if not (tested or i):
            lower, upper, units, entry, *_ = fit.rows
            factor = pace(fit, model)
            rows = Rows.of(lower * factor, upper * factor, units, entry * factor)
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
