"""The rows of a forecast, by period."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.question import Result
from raylife.inference.questions.asking import CUMULATIVE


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


def forecasts(table: Sequence[Result]) -> list[Periods]:
    def periods(spec: str) -> Periods:
        rows = [row for row in table if row.quantity == spec]

        def counts(prefix: str) -> Counts:
            named = ([r.value for r in rows if r.statistic == prefix + x] for x in Counts._fields)
            return Counts(*(np.array(values, dtype=float) for values in named))

        ends = np.array([row.at for row in rows if row.statistic == "mean"])
        return Periods(spec, ends, counts(""), counts(CUMULATIVE))

    specs = (row.quantity for row in table if row.statistic == f"{CUMULATIVE}mean")
    return list(map(periods, dict.fromkeys(specs)))
