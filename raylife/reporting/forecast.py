"""A forecast by period."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.results import Result, Statistic
from raylife.models.life.predictions import CUMULATIVE, Forecast
from raylife.reporting.blocks import Listing
from raylife.reporting.findings import Finding, findings
from raylife.reporting.glossary import PLAIN, Glossary
from raylife.reporting.wording import number, opening, under


class Counts(NamedTuple):
    """One value for each period."""

    mean: Floats
    lower: Floats
    upper: Floats


class Periods(NamedTuple):
    """``ends`` are in further use, and ``total`` holds all the failures up to each."""

    spec: str
    ends: Floats
    each: Counts
    total: Counts
    explanation: str
    spares: Floats  # to hold up to each end; empty unless failed units are replaced
    given: str | None


def forecasts(table: Iterable[Result]) -> list[Periods]:
    def periods(x: Finding, about: Forecast) -> Periods:
        def counts(statistics: Iterable[Statistic]) -> Counts:
            return Counts(*(np.array([r.value for r in x.all(s)], dtype=float) for s in statistics))

        own = (Statistic.MEAN, Statistic.LOWER, Statistic.UPPER)
        ends = np.array([row.at for row in x.all(Statistic.CUMULATIVE_MEAN)])
        total = counts(CUMULATIVE[s] for s in own)
        spares = np.array([r.value for r in x.all(Statistic.CUMULATIVE_UPPER_BOUND)], dtype=float)
        spec, given = x.rows[0].quantity, x.rows[0].given
        return Periods(spec, ends, counts(own), total, about.explanation, spares, given)

    return [periods(x, x.about) for x in findings(table) if isinstance(x.about, Forecast)]


def forecast_listings(
    table: Sequence[Result], level: float | None = None, glossary: Glossary = PLAIN
) -> list[Listing]:
    interval = "interval" if level is None else f"{100 * level:g}% interval"
    use = glossary.headed("further use", glossary.time)
    header = (use, "failures", interval, "cumulative", interval)
    listings = []
    for spec, ends, each, total, explanation, spares, given in forecasts(table):
        spans = (f"{a:,g} to {b:,g}" for a, b in zip(np.r_[0, ends[:-1]], ends, strict=True))
        columns, note = (
            [spans, *_cells(each), *_cells(total)],
            f"{under(spec, given)}: {explanation}.",
        )
        if len(spares):
            columns.append(["–" if np.isnan(x) else f"{x:,.0f}" for x in spares])
            sure = "the stated" if level is None else f"a {100 * level:g}%"
            note += f" The spares last to the end of that period with {sure} chance."
        names, rows = (*header, "spares")[: len(columns)], list(zip(*columns, strict=True))
        listings.append(Listing(names, rows, ("failures", "cumulative", "spares"), [note]))
    return listings


def forecast_sentence(periods: Periods, level: float, glossary: Glossary) -> str:
    means, intervals = _cells(periods.total)
    words = f"Expect about {means[-1]} failures in the next {glossary.age(periods.ends[-1])}"
    words += "".join(f": {x} with {100 * level:g}% probability" for x in intervals[-1:])
    return opening(f"{words}.", periods.given)


def _cells(counts: Counts) -> tuple[list[str], list[str]]:
    means = [f"{x:,.1f}" if x >= 1 else number(None if np.isnan(x) else x, 2) for x in counts.mean]
    ends = zip(counts.lower, counts.upper, strict=True)
    return means, ["–" if np.isnan(a + b) else f"{a:,.0f} to {b:,.0f}" for a, b in ends]
