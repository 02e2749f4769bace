"""The survival curve that the data give with no model: Kaplan-Meier's or Turnbull's."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from raylife.inference.core.shortening import coarsened, merged
from raylife.models.data.life_data import Rows


@dataclass(frozen=True)
class Steps:
    """Survival falls to each value somewhere in (start, end]; at a failure the two are equal."""

    name: str
    start: Any
    end: Any
    survival: Any

    @property
    def before(self) -> Any:
        return np.r_[1, self.survival][:-1]

    def line(self, last: float) -> tuple[Any, Any]:
        x = np.r_[0, np.column_stack([self.start, self.end]).ravel(), last]
        y = np.r_[1, np.column_stack([self.before, self.survival]).ravel()]
        return x, np.r_[y, y[-1]]


def estimate(rows: Rows) -> Steps | None:
    """None where late entry comes with intervals, or leaves an age with no unit at risk."""
    from lifelines import KaplanMeierFitter
    from lifelines.exceptions import StatError
    from lifelines.fitters.npmle import npmle

    terms = rows.terms()
    with warnings.catch_warnings(action="ignore"):
        if not terms & {"left", "interval"}:
            lower, upper, units, entry = coarsened(rows).take(np.s_[:, 0])
            entry = np.minimum(entry, lower * (1 - 1e-9)) if "entry" in terms else None
            try:
                curve = KaplanMeierFitter().fit(lower, upper < np.inf, entry=entry, weights=units)
            except StatError:
                return None
            times = np.unique(upper[upper < np.inf])
            return Steps(
                "Kaplan–Meier", times, times, curve.survival_function_at_times(times).to_numpy()
            )
        if "entry" in terms:
            return None
        lower, upper, units, _ = merged(coarsened(merged(rows), 60)).take(np.s_[:, 0])
        # lifelines closes both ends of an interval, and ours is open on the left.
        lower = np.where(lower < upper, lower * (1 + 1e-9), lower)
        mass, intervals = npmle(
            lower, upper, tol=1e-5, weights=units * min(1, 1e4 / units.sum()), max_iter=300
        )
    start, end = np.array(intervals, dtype=float).T
    kept = (mass > 1e-3 * mass[end < np.inf].sum()) & (end < np.inf)
    return Steps("Turnbull", start[kept], end[kept], np.maximum(1 - mass.cumsum(), 0)[kept])
