"""Which of the running units are likeliest to fail."""

from collections.abc import Sequence

import numpy as np

from raylife.fits.fit import Fit
from raylife.fits.units import UnitTable
from raylife.inference.check.chances import checked_chances
from raylife.inference.check.verdicts import condemned
from raylife.inference.core.arrays import Floats
from raylife.inference.core.results import Result, Statistic, mismatch
from raylife.inference.questions.subjects import Prediction
from raylife.kinds.lifetimes.views import data_of, lifetimes_of
from raylife.models.life.predictions import Failures
from raylife.models.life.running import UnitChances, whole_period

_APART = 6.0  # standard errors


def unit_table(fit: Fit, asked: Prediction) -> UnitTable:
    data, model = data_of(fit), lifetimes_of(fit)
    count = whole_period(asked, data.warranty)
    count.check_model(model)
    chances = UnitChances(model, count.horizon)
    cases = checked_chances(fit.analysis, chances, len(chances))
    if fault := _misses(_mean(fit, count), cases, np.bincount(chances.cases, chances.units)):
        cases = tuple(condemned(row, fault) for row in cases)
    return UnitTable.ranked(
        f"Each unit's chance of failing {count.span()}.",
        data.names.labels(chances.rows),
        chances.ages,
        chances.units,
        [cases[i] for i in chances.cases.tolist()],
        {name: cells[chances.rows] for name, cells in data.columns.items()},
    )


def _mean(fit: Fit, count: Failures) -> Result:
    """The mean of the count, which the fit may have already."""
    for row in fit.brief:
        if row.about == count and row.statistic is Statistic.MEAN:
            return row
    analysis = fit.analysis
    asked = count.questions(analysis.model, fit.request.level, (), analysis.stream)
    return analysis.ask_all(x for x in asked if x.statistic is Statistic.MEAN)[0]


def _misses(mean: Result, cases: Sequence[Result], units: Floats) -> str | None:
    """That by each route, the chances add up to the mean of the count."""
    for route, spread in (("exact", "error"), ("mcmc", "mcse")):
        each = np.array([getattr(x, route) for x in cases], dtype=float)
        if (wanted := getattr(mean, route)) is None or np.isnan(each).any():
            continue
        error = getattr(mean, spread) or 0
        # An exact route's own errors are not in the count's, while the draws are the same for both.
        error += units @ [x.error or 0 for x in cases] if route == "exact" else 0
        allowed = 1e-4 * wanted + _APART * error + 1e-8 * units.sum()
        claim = "the units' chances do not add up to the mean of their failures"
        if fault := mismatch(claim, units @ each, wanted, abs(units @ each - wanted) <= allowed):
            return fault
    return None
