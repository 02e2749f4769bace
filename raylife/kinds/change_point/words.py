"""What a table says of a change point."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from raylife.inference.core.results import Result, Statistic
from raylife.reporting.findings import findings
from raylife.reporting.wording import number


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
