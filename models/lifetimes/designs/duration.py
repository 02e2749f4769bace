"""What a simulated life test cost: how long it ran, and how many units failed."""

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.models.data.rows import Rows
from raylife.models.families.law import Law

_FAR = np.array([[30.0], [40.0]])  # cumulative hazards, between which a tail's power is read


def measured(rows: Rows, has_mean: bool) -> dict[str, Floats]:
    """For each replicate. Its units start together, and it ends when the last one leaves."""
    watched = np.where(rows.units > 0, rows.times() - rows.entry, 0).max(axis=0)
    return {
        "duration": np.where(has_mean, watched, np.nan),
        "failures": (rows.units * (rows.upper < np.inf)).sum(axis=0),
    }


def has_mean(law: Law, holdouts: int | None) -> bool:
    """Whether the expected duration is finite, which no average of durations could tell.

    If S(t) falls as t^-a, the chance that so many units outlast t falls as t^-(a holdouts).
    """
    if holdouts is None:
        return True
    near, far = law.log_age(np.log(_FAR))
    return bool(np.all(far - near < holdouts * np.ptp(_FAR) * (1 - 1e-6)))
