"""A column that was not used, although life plainly changes with it, as with a temperature."""

import numpy as np
from scipy.special import chdtrc

from raylife.inference.core.arrays import Integers
from raylife.kinds.lifetimes.reading.histories import Lives
from raylife.reading.sheet import Column, Index, Type
from raylife.reading.vocabulary import Sense as S

_FALSE_ALARMS = 0.005  # at most, for a file
_MOST_LEVELS, _MOST_ROWS = 12, 200_000
_CONDITION = S.MEASUREMENT | S.GROUP
_OUTCOME = S.AGE | S.OTHER | S.CAUSE | S.COMMENT | S.STATUS | S.FAILURE | S.END | S.NAME


def warnings(spare: list[Column], lives: Lives, rows: Index) -> list[str]:
    columns = [
        c
        for c in spare
        if c.type in (Type.NUMBERS, Type.TEXT) and len(c.levels) > 1 and "" not in c.levels
        if c.heading.says(_CONDITION) or not c.heading.says(_OUTCOME)
    ]
    lives, found = lives.take(np.flatnonzero(lives.units)[:_MOST_ROWS]), []
    for column in columns:
        level = _levels(column, column.take(rows).take(lives.origin), lives)
        if level is not None and (p := _log_rank(lives, level)) < _FALSE_ALARMS / len(columns):
            found.append(
                f"Life changes with column {column} (log-rank p = {max(p, 1e-15):.1g}), which was "
                "not used, so the figures are of a mixture. Give it an --effect, or fit its "
                "groups apart with --by."
            )
    return found


def _levels(column: Column, cells: Column, lives: Lives) -> Integers | None:
    is_measured = column.heading.says(S.MEASUREMENT)
    if len(column.levels) > _MOST_LEVELS:
        if not (is_measured and column.is_numeric and len(cells.rows) == len(cells.sample)):
            return None
        return np.searchsorted(np.quantile(cells.sample, [1 / 3, 2 / 3]), cells.sample)
    level = np.unique(cells.cells(), return_inverse=True)[1]
    failed, units = (np.bincount(level, lives.units * x) for x in (lives.upper < np.inf, 1))
    # A column that follows from the status is an outcome, and no condition.
    is_outcome = np.all((failed == 0) | (failed == units)) and not failed.all() and not is_measured
    return None if is_outcome or units.sum() < 3 * len(units) else level


def _log_rank(lives: Lives, level: Integers) -> float:
    """Peto's form, the sum of (observed - expected)² / expected, which errs towards silence."""
    failed, ages = lives.units * (lives.upper < np.inf), lives.ages
    grid, place = np.unique(np.r_[ages, lives.entry], return_inverse=True)
    leaves, enters = np.split(place, 2)
    change = np.bincount(enters, lives.units, len(grid)) - np.bincount(
        leaves, lives.units, len(grid)
    )
    at_risk = np.r_[0, change.cumsum()[:-1]]
    hazard = (np.bincount(leaves, failed, len(grid)) / np.maximum(at_risk, 1)).cumsum()
    expected = np.bincount(level, lives.units * (hazard[leaves] - hazard[enters]))
    observed, seen = np.bincount(level, failed), expected > 0
    squares = np.sum((observed - expected)[seen] ** 2 / expected[seen])
    return float(chdtrc(seen.sum() - 1, squares)) if seen.sum() > 1 else 1.0
