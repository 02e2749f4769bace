"""Life tables that give the number of units at risk in each row."""

import numpy as np

from raylife.inference.core.arrays import Flags, Floats
from raylife.kinds.lifetimes.reading.table import Roles
from raylife.reading.sheet import Column
from raylife.reading.vocabulary import Sense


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
    if np.ptp(at_risk) == 0 and failed[order][:-1].any():  # the size of the sample, repeated
        at_risk = at_risk - (failed[order].cumsum() - failed[order])[order]
    # Some tables count the units left after the failures of a row, and not before.
    drops, failures = -np.diff(at_risk[order]), failed[order]
    fits_after, fits_before = (np.array_equal(drops, f) for f in (failures[1:], failures[:-1]))
    if column.heading.says(Sense.SURVIVOR | Sense.SOUND):
        is_after = fits_after or not fits_before
    else:
        is_after = fits_after and not fits_before and len(drops) > 1 and withdrawn is None
    before = at_risk + failed * is_after
    left = (before - failed)[order] - np.append(before[order][1:], 0)
    left = left[order]
    column.refuse(
        left < 0,
        "this number at risk is less than the failures here and the units at risk later; correct "
        "it, or leave it out with --ignore. Units that join late need rows with --entry",
    )
    if withdrawn is not None and "removed" in columns:
        differs = np.where(np.arange(len(ages)) == order[-1], left < withdrawn, left != withdrawn)
        stated = columns["removed"]
        stated.refuse(
            differs,
            f"this does not match the fall in column {column}; correct one, or --ignore this "
            "column to go by the numbers at risk",
        )
    return left


def increments(column: Column, ages: Floats, totals: Floats, is_failure: Flags) -> Floats:
    """The failures of each row, from their running total."""
    order = np.flatnonzero(is_failure)[np.argsort(ages[is_failure], kind="stable")]
    counts = totals.copy()
    counts[order] = np.diff(totals[order], prepend=0)
    column.refuse(counts < 0, "a running total cannot fall; correct it, or give --by for groups")
    return counts
