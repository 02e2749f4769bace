"""The one censored likelihood, for NumPy and PyTensor."""

from collections.abc import Collection
from typing import Any

import numpy as np

from raylife.models.data.life_data import KINDS, Rows
from raylife.models.families.family import Family
from raylife.models.math import log1mexp, where
from raylife.models.structures.structure import Point

# Far from the data, a unit's term and its entry's are huge and cancel. Taking back slightly too
# little makes sure that their rounding errors cannot add up to a false peak.
SHORT_OF_ONE = np.float64(1 - 1e-13)


def unit_log_likelihood(
    family: type[Family], rows: Rows, terms: Collection[str], parameters: Point
) -> Any:
    """The log-likelihood of one unit of each row.

    ``terms`` names the kinds of row that may occur (see ``Rows.terms``); the others cost nothing.
    """
    lower, upper, _, entry = rows
    is_open, is_exact, from_zero = upper >= np.inf, lower >= upper, lower <= 0
    kinds = [kind for kind in KINDS if kind in terms]
    # Rows of another kind pass through each formula too, so they are given harmless times:
    # an infinity in an unused branch would still turn the gradient into NaN.
    time = where(is_open, where(from_zero, 1.0, lower), upper) if "right" in terms else upper

    def term(kind: str) -> Any:
        if kind == "failed":
            return family.logpdf(time, **parameters)
        if kind == "left":
            return family.logcdf(time, **parameters)
        if kind == "right":
            return where(from_zero, 0.0, family.logsf(time, **parameters))
        start = where(is_open | is_exact | from_zero, time / 2, lower)
        return _log_interval(family, start, time, parameters)

    is_kind = {"failed": is_exact, "left": from_zero & ~is_open, "right": is_open}
    total = term(kinds[-1])
    for kind in reversed(kinds[:-1]):
        total = where(is_kind[kind], term(kind), total)
    if "entry" in terms:
        late = entry > 0
        reached = where(late, family.logsf(where(late, entry, time), **parameters), 0.0)
        total = total - reached * SHORT_OF_ONE
    return total


def _log_interval(family: type[Family], start: Any, end: Any, parameters: Point) -> Any:
    """log(F(end) - F(start)), from whichever tail is the smaller and so keeps its digits."""
    log_survival = family.logsf(start, **parameters)
    is_late = log_survival < -np.log(2)
    larger = where(is_late, log_survival, family.logcdf(end, **parameters))
    smaller = where(is_late, family.logsf(end, **parameters), family.logcdf(start, **parameters))
    has_mass = smaller > -np.inf
    return larger + where(has_mass, log1mexp(where(has_mass, smaller - larger, -1.0)), 0.0)
