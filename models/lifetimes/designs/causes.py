"""The causes of simulated failures.

A design looks only at when units fail. Given its age, a failure is by each mode in proportion to
that mode's hazard, so the causes can be drawn after the test, whatever its design.
"""

import numpy as np

from raylife.inference.core.arrays import Flags
from raylife.models.data.rows import Rows
from raylife.models.families.law import Law


def with_causes(rows: Rows, is_known: Flags, law: Law, rng: np.random.Generator) -> Rows:
    """The rows, with a mode for each failure whose cause ``is_known``. Each must be one unit."""
    if not (causes := law.causes()):
        return rows
    ages = rows.times()
    if (is_vague := is_known & (rows.lower < rows.upper)).any():
        within = law.draw(rows.lower, rng.standard_exponential(ages.shape), rows.upper)
        ages = np.where(is_vague, within, ages)
    hazards = np.array(np.broadcast_arrays(*(cause.log_hazard(ages) for cause in causes)))
    # The greatest of log weights plus Gumbel noise falls on each in proportion to its weight.
    mode = (hazards + rng.gumbel(size=hazards.shape)).argmax(axis=0) + 1
    return rows._replace(mode=np.where(is_known, mode, 0))
