"""Signs that data which are fitted as tests at steady stress come from one whose stress changed."""

from collections.abc import Iterator, Mapping

import numpy as np

from raylife.inference.core.arrays import Cells
from raylife.inference.core.specs import Named
from raylife.models.data.life_data import LifeData
from raylife.models.data.rows import Rows
from raylife.models.effects.effect import Stress

_LEAST_FAILURES = 5
_PROFILE = "--profile FILE, with the columns from and {0}"


def unstated_steps(data: LifeData, effects: Mapping[str, Named]) -> Iterator[str]:
    for column, effect in () if data.profiles else effects.items():
        cells, is_stress = (
            data.columns[column],
            isinstance(effect, Stress) and effect.floor > -np.inf,
        )
        if _is_handed_on(data.rows, cells):
            yield (
                f"Rows enter at the ages at which others, of another {column}, leave. Each is "
                f"fitted as a unit that has had its {column} since new. If they are the steps of "
                f"one unit, give --id COLUMN, or {_PROFILE.format(column)}, so that its exposure "
                "adds up."
            )
        elif _follows_age(data.rows, cells, is_stress):
            yield (
                f"Each {column} has its own stretch of ages, one after another, as when it is "
                "changed in steps during a test. Each unit is fitted as if it had had its "
                f"{column} since new. If it had not, these figures are wrong; give "
                f"{_PROFILE.format(column)}."
            )


def _is_handed_on(rows: Rows, cells: Cells) -> bool:
    """Whether most late entries are at an age at which a running row of another level ends."""
    if not (is_late := rows.entry > 0).any():
        return False
    level, is_running = np.unique(cells, return_inverse=True)[1], rows.upper == np.inf
    ends: dict[float, set[int]] = {}
    for age, own in np.unique([rows.lower[is_running], level[is_running]], axis=1).T.tolist():
        ends.setdefault(age, set()).add(own)
    entries = zip(rows.entry[is_late].tolist(), level[is_late].tolist(), strict=True)
    is_met = [bool(ends.get(age, set()) - {own}) for age, own in entries]
    return bool(np.mean(is_met) > 0.8)


def _follows_age(rows: Rows, cells: Cells, is_stress: bool) -> bool:
    """Whether the levels share no ages, and come in an order or a crowd that steady ones would not.

    A higher steady stress gives earlier failures. Steady levels have alike spreads of log life,
    while after a step the failures are bunched just behind it.
    """
    rows, cells = rows.take(rows.times() > 0), cells[rows.times() > 0]
    values, level = np.unique(cells, return_inverse=True)
    is_failed, ages = rows.upper < np.inf, np.log(rows.times())
    if rows.units @ is_failed < max(_LEAST_FAILURES, 1.5 * len(values)):
        return False
    first, last = np.full(len(values), np.inf), np.full(len(values), -np.inf)
    np.minimum.at(first, level, ages)
    np.maximum.at(last, level, ages)
    order = np.lexsort((last, first))
    first, last = first[order], last[order]
    if np.any(first[1:] < last[:-1]) or len(np.unique(level[is_failed])) < 2:
        return False
    if is_stress and values.dtype.kind == "f" and np.all(np.diff(order) > 0):
        return True
    is_seen = np.bincount(level, is_failed)[order] >= 3
    spans, gaps = (last - first)[is_seen], first[1:] - last[:-1]
    return len(spans) > 1 and spans[-1] < spans[0] / 2 and gaps[-1] < spans[-1] / 2
