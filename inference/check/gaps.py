"""Where a family's formulas give no number."""

import numpy as np

from raylife.models.arrays import Floats
from raylife.models.law import Law


def not_a_number(law: Law, ages: Floats) -> str | None:
    """The first formula that gives NaN at these ages, with the point."""
    for name in ("logsf", "logpdf", "logcdf"):
        found, t, *values = np.broadcast_arrays(
            getattr(law, name)(ages), ages, *law.values.values()
        )
        if (is_gap := np.isnan(found)).any():
            pairs = zip(("t", *law.values), (t, *values), strict=True)
            point = ", ".join(f"{key} = {x[is_gap][0]:.6g}" for key, x in pairs)
            return f"{name} of {law.family.name} gives NaN at {point}"
    return None
