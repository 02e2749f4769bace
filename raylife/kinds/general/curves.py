"""Curves against age, as columns to chart in a spreadsheet."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from raylife.fits.fit import Fit
from raylife.fits.sketch import quantiles, shares, typical
from raylife.inference.core.arrays import Floats
from raylife.inference.questions.subjects import Quantity
from raylife.inference.specification import Specification, placed
from raylife.models.families.offers import HasLife, segments_of
from raylife.models.life.new_unit import NewUnit
from raylife.models.life.predictions import Next
from raylife.models.life.quantities import Hazard, Reliability
from raylife.reporting.workbook import Cell, Sheet

type Curves = Mapping[str, Callable[[float], Quantity]]

_ROUND = np.array([1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9])
_POINTS = 40  # at most
_SPAN = np.log(-np.log1p(-np.array([0.001, 0.1, 0.95])))  # log hazards at the shares failed


def round_ages(first: float, last: float) -> Floats:
    """They are about evenly spaced on a log scale, and so suit either kind of axis."""
    if last < 5 * first:
        step = 10 ** np.floor(np.log10((last - first) / 4 or first))
        ages = step * np.arange(np.floor(first / step), np.ceil(last / step) + 1)
    else:
        decades = 10 ** np.arange(np.floor(np.log10(first)), np.log10(last) + 1)
        ages = np.outer(decades, _ROUND).ravel()
        ages = ages[(ages > first / 1.3) & (ages < last * 1.3)]
    ages = np.array([float(f"{x:.12g}") for x in ages if x > 0])
    return ages[:: -(-len(ages) // _POINTS)]


def curve_sheet(fit: Fit, there: Specification, ages: Floats, curves: Curves) -> Sheet:
    words, percent = fit.glossary, f"{100 * fit.request.level:g}%"
    columns: dict[str, list[Cell]] = {words.headed("Age", words.time): ages.tolist()}
    for name, at in curves.items():
        asked = [at(age) for age in ages.tolist()]
        lower, median, upper = quantiles(fit, asked, shares(fit), 2500, there).T.tolist()
        columns[words.headed(name, words.unit(asked[0].unit))] = median
        if fit.model.unknowns:
            columns[f"{name}, {percent} interval from"] = lower
            columns[f"{name}, {percent} interval to"] = upper
    return Sheet("Curves", columns)


def life_curves(fit: Fit) -> Iterator[Sheet]:
    for given, there in placed(fit.model, fit.request.given).items():
        for segment in segments_of(there) if isinstance(there, HasLife) else ():
            law = NewUnit(there, Next(segment)).life.law(typical(fit))
            first, tenth, last = np.exp(np.ravel(law.log_age(_SPAN)))
            if not 0 < first < np.inf:
                continue
            last = min(last, 1e3 * (tenth if tenth < np.inf else first))
            curves: Curves = {
                "Reliability": partial(Reliability, segment=segment),
                "Hazard": partial(Hazard, segment=segment),
            }
            sheet = curve_sheet(fit, there, round_ages(max(first, last * 1e-8), last), curves)
            yield sheet.under({"Conditions": given, "Segment": segment}).filled()
