"""The distance between the data's own cumulative hazard and the model's, under any censoring.

Failures seen less failures expected, summed up to each age, is the gap between the Nelson-Aalen
estimate and the model, weighted by the units at risk. A unit that failed in an interval is shared
out over it, as in a step towards Turnbull's estimate. The gap is squared and summed with Anderson
and Darling's weights. It is a sum of scores, so its law follows from the data's own information,
with no need to know the design.
"""

import numpy as np
from scipy.special import chdtrc

from raylife.inference.core.arrays import Floats
from raylife.models.data.rows import Rows

_CELLS = 32
_MOST_FAILURES = 10_000  # more would expose the rounding of a long data set's ages


def untied(rows: Rows) -> Rows:
    """Tied failures as intervals one step of the clock wide, since rounding is no misfit."""
    failed = rows.masks()["failed"]
    times, which = np.unique(rows.upper[failed], return_inverse=True)
    if len(times) < 2:
        return rows
    steps = np.diff(times)
    step = np.maximum(steps.min(), times * (steps / times[1:]).min())  # so many digits, or places
    half = np.zeros(failed.shape)
    half[failed] = np.where(np.bincount(which, rows.units[failed]) > 1, step / 2, 0)[which]
    return rows._replace(lower=np.maximum(rows.lower - half, rows.entry), upper=rows.upper + half)


def p_value(hazards: Rows, fitted: int) -> float:
    """For residuals from which a level, and a slope if ``fitted`` is 2, have been taken out.

    NaN if the data have no more to tell.
    """
    lower, upper, units, entry, *_ = hazards
    masks = hazards.masks()
    units = units[:, 0] * min(1, _MOST_FAILURES / units[~masks["right"]].sum())
    width = np.where(masks["right"], 0, upper - lower)
    edges = _edges(entry[:, 0], (lower + np.minimum(width / 2, 1))[:, 0], units)

    def within(start: Floats, end: Floats) -> Floats:
        return np.diff(np.clip(edges, start, end), axis=1)

    exact = units @ (masks["failed"] * np.diff(edges >= upper, axis=1))
    # A failure that ends the record had to fall at its end, and so says nothing.
    exact[-1] -= masks["failed"][lower.argmax(), 0] * min(units[lower.argmax()], 1)
    shares = np.where(width > 0, within(lower, lower + width) / -np.expm1(-width), 0)
    score = exact + units @ (shares * np.exp(-width) - within(entry, lower))
    # Exact failures count where they were expected, which is steadier than where they fell.
    expected = np.maximum(exact - score, 0)
    information = np.diag(expected * exact.sum() / max(expected.sum(), 1e-300))
    information += shares.T @ (shares * np.exp(-width) * units[:, None])

    edges[-1] = 2 * edges[-2] - edges[-3]
    mean_log = np.diff(edges * np.log(np.maximum(edges, 1e-300))) / np.diff(edges)
    taken = np.vander(mean_log - mean_log.mean(), fitted)
    cross = information @ taken
    residual = np.eye(_CELLS) - cross @ np.linalg.pinv(taken.T @ cross, 1e-10) @ taken.T
    share = np.arange(1, _CELLS)[:, None] / _CELLS
    gaps = residual.cumsum(axis=0)[:-1] / np.sqrt(share * (1 - share))
    covariance = gaps @ information @ gaps.T
    if not np.trace(covariance) > 1e-3 * np.trace(information):
        return np.nan
    return _beyond(((gaps @ score) ** 2).sum(), covariance)


def _edges(start: Floats, end: Floats, units: Floats) -> Floats:
    """Cells in which equally many failures are expected."""
    ages, changes = np.r_[start, end], np.r_[units, -units]
    order = np.argsort(ages)
    exposure = np.r_[0, (changes[order].cumsum()[:-1].clip(0) * np.diff(ages[order])).cumsum()]
    inner = np.interp(exposure[-1] * np.arange(1, _CELLS) / _CELLS, exposure, ages[order])
    return np.r_[ages.min(), inner, np.inf]


def _beyond(squares: float, covariance: Floats) -> float:
    """The chance that a normal vector's sum of squares is larger, from its first three moments."""
    squared = covariance @ covariance
    first, second, third = np.trace(covariance), np.trace(squared), (squared * covariance).sum()
    freedom = second**3 / third**2
    return float(chdtrc(freedom, max((squares - first) * second / third + freedom, 0)))
