"""The kind whose data are lifetimes in sequence, with one change."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, cast

import numpy as np

from raylife.fits.fit import Fit
from raylife.fits.sketch import typical
from raylife.inference.core.results import Result, Statistic
from raylife.kinds.lifetimes.kind import LifetimesKind
from raylife.kinds.lifetimes.parts import Part, parts_of, steps_of
from raylife.models.change_point.model import Sequence as SequenceModel
from raylife.models.change_point.sequence import SequenceSpec
from raylife.reporting.findings import findings
from raylife.reporting.palette import colour
from raylife.reporting.wording import number

if TYPE_CHECKING:  # an exact fit need not wait for the plots
    from raylife.kinds.general.front import Additions


def _runs(values: list[float]) -> str:
    parts = []
    for _, run in groupby(enumerate(values), lambda pair: pair[1] - pair[0]):
        first, *rest = (number(value, 9) for _, value in run)
        parts.append(f"{first}–{rest[-1]}" if rest else first)
    return ", ".join(parts[:12]) + (f" and {len(parts) - 12} more runs" if len(parts) > 12 else "")


def change_sentences(table: Sequence[Result], level: float) -> list[str]:
    sentences = []
    for finding in (x for x in findings(table) if x.is_discrete):
        quantity, values = finding.rows[0].quantity, finding.credible_set(level)
        rows = finding.all(Statistic.PROBABILITY)
        chances = {row.at or 0: row.value or 0 for row in rows}
        top = max(chances.values())
        modes = " and ".join(
            number(at, 9) for at, p in list(chances.items()) if p > top * (1 - 1e-6)
        )
        lead = (
            "The change most likely comes after unit"
            if quantity == "m"
            else f"The likeliest {quantity} is"
        )
        sentences.append(
            f"{lead} {modes[:60]} (probability {top:.3g}). "
            f"The {100 * level:g}% credible set is {_runs(values)}."
        )
        mean = sum(at * p for at, p in chances.items())
        near = chances[min(chances, key=lambda at: abs(at - mean))]
        sides = [
            max((p for at, p in chances.items() if s * (at - mean) > 0), default=0) for s in (-1, 1)
        ]
        if near < min(sides) / 4 and near < top / 10:
            sentences.append(
                f"The mean of {quantity}, {mean:.4g}, falls between separate modes, where the "
                f"probability is only {near:.2g}. Quote the modes, not the mean."
            )
    for row in table:
        if row.statistic is Statistic.LOG_BAYES_FACTOR and row.value is not None:
            factor = (
                number(np.exp(row.value), 3) if abs(row.value) < 700 else f"exp({row.value:.0f})"
            )
            sentences.append(f"The Bayes factor for a change against none is {factor}.")
    return sentences


class ChangePointKind(LifetimesKind, of=SequenceSpec):
    def sentences(self, fit: Fit) -> list[tuple[str, str]]:
        sentences = change_sentences(fit.brief.rows, fit.request.level)
        factors = fit.brief.where(statistic=Statistic.LOG_BAYES_FACTOR)
        later = [f"{name}2" for name in cast(SequenceSpec, fit.model).changing]
        if any(row.value is not None for row in factors) and {*later} & {*fit.defaults}:
            sentences.append(
                "The default priors are wide, which counts against a change. For a Bayes factor "
                f"to quote, give {' and '.join(x[:-1] for x in later)} a prior of your own."
            )
        return [("Change", x) for x in sentences]

    def additions(self, fit: Fit) -> "Additions":
        from raylife.kinds.change_point.plots import change_point
        from raylife.reporting.page import Picture

        caption = "The lifetimes in order, and the probability of each position."
        picture = Picture(partial(change_point, fit), "The change", caption, wide=True)
        return replace(super().additions(fit), posterior=[picture])


@parts_of.register
def _sides(model: SequenceModel, fit: Fit) -> list[Part]:
    """The units before the likeliest change, and those after it."""
    m, last = int(typical(fit)["m"][0]), model.rows.times().max()
    sides = {", before": model.rows.take(np.s_[:m]), ", after": model.rows.take(np.s_[m:])}
    return [
        Part(model.spec, steps_of(rows), rows.times().max() or last, colour(i), i + 1, suffix=side)
        for i, (side, rows) in enumerate(sides.items())
    ]
