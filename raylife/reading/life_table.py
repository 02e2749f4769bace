"""Life tables that give the number of units at risk in each row."""

import re

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.reading.roles import Roles


def leaving(
    columns: Roles, ages: Floats, at_risk: Floats, failed: Floats, withdrawn: Floats | None
) -> Floats:
    """How many units were last seen running at the age of each row."""
    column = columns["at_risk"]
    column.refuse(np.isnan(at_risk), "the number at risk is missing; fill it in")
    order = np.arange(len(ages))[:: -1 if np.all(np.diff(ages) < 0) else 1]
    column.take(order[1:]).refuse(
        np.diff(ages[order]) <= 0,
        "the times of a life table must rise; if it holds several groups, give --by",
    )
    # Some tables count the units left after the failures of a row, and not before.
    drops, failures = -np.diff(at_risk[order]), failed[order]
    fits_after, fits_before = (np.array_equal(drops, f) for f in (failures[1:], failures[:-1]))
    if re.search("surviv|alive|running|unfailed", column.name, re.IGNORECASE):
        is_after = fits_after or not fits_before
    else:
        is_after = fits_after and not fits_before and len(drops) > 1 and withdrawn is None
    before = at_risk + failed * is_after
    left = (before - failed)[order] - np.append(before[order][1:], 0)
    left = left[order]
    column.refuse(
        left < 0,
        "this number at risk is less than the failures here and the units at risk later; correct "
        f"it, or give --ignore {column}. Units that join late need rows with --entry",
    )
    if withdrawn is not None and "removed" in columns:
        differs = np.where(np.arange(len(ages)) == order[-1], left < withdrawn, left != withdrawn)
        stated = columns["removed"]
        stated.refuse(
            differs,
            f"this does not match the fall in column {column}; correct one, or give --ignore "
            f"{stated} to go by the numbers at risk",
        )
    return left
