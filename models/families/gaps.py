"""Where a user's formulas give no number. Both routes would take that for a density of zero."""

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.models.families.law import Law

REMEDY = "correct that formula, or narrow the parameter's Support to where it holds"
_LOG_HAZARDS = np.linspace(-14, 3, 18)[:, None]


def not_a_number(law: Law, x: Floats, formulas: str = "logsf logpdf logcdf") -> str | None:
    """The first of these formulas that gives NaN at ``x``, with the point."""
    for name in formulas.split():
        found, at, *values = np.broadcast_arrays(getattr(law, name)(x), x, *law.values.values())
        if (is_gap := np.isnan(found) & np.isfinite(at)).any():
            pairs = zip(
                ("log_h" if name == "log_age" else "t", *law.values), (at, *values), strict=True
            )
            point = ", ".join(f"{key} = {column[is_gap][0]:.6g}" for key, column in pairs)
            return f"{name} of {law.family.name} gives NaN at {point}"
    return None


def in_law(law: Law, log_hazards: Floats = _LOG_HAZARDS) -> str | None:
    """A gap at any age that a unit is likely to reach, in the parts that a user wrote."""
    for own in law.own_laws():
        log_ages = own.log_age(log_hazards)
        # A quantile that is searched for can only be as sound as the survival function.
        found = log_ages[~np.isnan(log_ages)]
        centre = np.median(found) if len(found) else 0.0
        near = np.where(np.isnan(log_ages), log_hazards + centre, log_ages)
        ages = np.where(np.abs(near) < 200, np.exp(near), np.nan)
        if gap := not_a_number(own, ages) or not_a_number(own, log_hazards, "log_age"):
            return gap
    return None
