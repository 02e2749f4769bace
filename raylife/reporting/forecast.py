"""A forecast as a table by period."""

from collections.abc import Sequence

import numpy as np

from raylife.inference.core.question import Result
from raylife.records.forecast import Counts, forecasts
from raylife.records.wording import number
from raylife.reporting.blocks import Listing


def forecast_listings(
    table: Sequence[Result], level: float | None = None, unit: str = "time"
) -> list[Listing]:
    interval = "interval" if level is None else f"{100 * level:g}% interval"
    use = "further use" + f" ({unit})" * (unit != "time")
    header = (use, "failures", interval, "cumulative", interval)
    listings = []
    for spec, ends, each, total in forecasts(table):
        spans = (f"{a:g} to {b:g}" for a, b in zip(np.r_[0, ends[:-1]], ends, strict=True))
        rows = list(zip(spans, *_cells(each), *_cells(total), strict=True))
        note = f"{spec}: the mean failures among the units now running, with none replaced."
        listings.append(Listing(header, rows, ("failures", "cumulative"), [note]))
    return listings


def _cells(counts: Counts) -> tuple[list[str], list[str]]:
    means = [f"{x:,.1f}" if x >= 1 else number(None if np.isnan(x) else x, 2) for x in counts.mean]
    ends = zip(counts.lower, counts.upper, strict=True)
    return means, ["–" if np.isnan(a + b) else f"{a:,.0f} to {b:,.0f}" for a, b in ends]
