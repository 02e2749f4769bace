"""The kind whose data are lifetimes in sequence, with one change."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from raylife.fits.fit import Fit
from raylife.fits.sketch import typical
from raylife.kinds.change_point.words import change_sentences
from raylife.kinds.lifetimes.kind import LifetimesKind
from raylife.kinds.lifetimes.parts import Part, parts_of, steps_of
from raylife.models.change_point.model import ChangePoint
from raylife.models.change_point.specification import RayleighChangePoint
from raylife.reporting.palette import colour

if TYPE_CHECKING:  # an exact fit need not wait for the plots
    from raylife.kinds.general.report import Additions


class ChangePointKind(LifetimesKind, of=RayleighChangePoint):
    def sentences(self, fit: Fit) -> list[tuple[str, str]]:
        return [("Change", x) for x in change_sentences(fit.results.rows, fit.request.level)]

    def additions(self, fit: Fit) -> "Additions":
        from raylife.kinds.change_point.plots import change_point
        from raylife.reporting.html import Picture

        caption = "The lifetimes in order, and the probability of each position."
        picture = Picture.of(change_point(fit), "The change", caption, wide=True)
        return replace(super().additions(fit), posterior=[picture])


@parts_of.register
def _sides(model: ChangePoint, fit: Fit) -> list[Part]:
    """The units before the likeliest change, and those after it."""
    m, last = int(typical(fit)["m"][0]), model.rows.times().max()
    sides = {", before": model.rows.take(np.s_[:m]), ", after": model.rows.take(np.s_[m:])}
    return [
        Part(model.spec, steps_of(rows), rows.times().max() or last, colour(i), i + 1, suffix=side)
        for i, (side, rows) in enumerate(sides.items())
    ]
