"""The likelihood as r^d exp(-rT) prod (1 - exp(-r c))^k, written apart from the PyMC model."""

from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Reals
from raylife.models.data.rows import Rows
from raylife.models.families.law import Rate


class Kernel(NamedTuple):
    """What one unit of each row adds: ``failed`` to d, ``exposure`` to T, and a factor with
    c = ``gap`` where the gap is finite."""

    failed: Flags
    exposure: Floats
    gap: Floats


def kernel(rate: Rate, rows: Rows, **fixed: Reals) -> Kernel:
    """Late entry is included on the survival side. On the other it divides by a factor."""
    assert rate.exposure is not None
    failed = rows.lower == rows.upper
    near, far = (rows.lower, rows.upper) if rate.side == "survival" else (rows.upper, rows.lower)
    exposure = rate.exposure(near, **fixed)
    gap = np.where(failed, np.inf, rate.exposure(far, **fixed) - exposure)
    if rate.side == "survival" and rows.entry.any():
        exposure = exposure - rate.exposure(rows.entry, **fixed)
    return Kernel(failed, exposure, gap)
