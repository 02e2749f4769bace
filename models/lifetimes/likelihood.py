"""The censored likelihood in NumPy. The PyMC model has its own."""

from functools import reduce

import numpy as np
from scipy.special import exprel

from raylife.inference.core.arrays import Floats, Point
from raylife.inference.core.math import log1mexp
from raylife.models.data.rows import SHORT_OF_ONE, SLICES, Rows
from raylife.models.families.law import Law
from raylife.models.structure import Structure


def unit_log_likelihood(law: Law, rows: Rows) -> Floats:
    """The log-likelihood of one unit of each row."""
    lower, upper, _, entry, *_ = rows
    is_running, is_exact = upper == np.inf, lower == upper
    is_early = (lower == 0) & ~is_running
    total = np.zeros(())
    for mask, term in (
        (is_exact, lambda: law.logpdf(upper)),
        (is_early, lambda: law.logcdf(upper)),
        (is_running, lambda: np.where(lower > 0, law.logsf(lower), 0)),
        (~(is_exact | is_early | is_running), lambda: _log_between(law, lower, upper)),
    ):
        if mask.any():
            total = term() if mask.all() else np.where(mask, term(), total)
    if entry.any():
        total = total - np.where(entry > 0, law.logsf(entry), 0) * SHORT_OF_ONE
    if (is_cut := rows.cutoff < np.inf).any():
        seen = unit_log_likelihood(law, Rows.of(entry, rows.cutoff, rows.units, entry))
        total = total - np.where(is_cut, seen, 0) * SHORT_OF_ONE
    if rows.mode.any() and (causes := law.causes()):
        total = total + np.where(rows.mode > 0, _log_share(causes, rows), 0)
    return total


def _log_share(causes: list[Law], rows: Rows) -> Floats:
    """The log chance that a failure at a time, or in an interval, was by the row's mode."""
    lower, upper, own = rows.lower, rows.upper, np.maximum(rows.mode - 1, 0).astype(int)
    hazards = [cause.log_hazard(upper) for cause in causes]
    at_a_time = np.choose(own, hazards) - reduce(np.logaddexp, hazards)
    if np.all((lower == upper) | (rows.mode == 0)):
        return at_a_time
    first = [np.where(lower > 0, cause.logsf(lower), 0) for cause in causes]
    before, part = first, np.zeros(())
    for edge in SLICES[1:]:
        after = [cause.logsf(lower + edge * (upper - lower)) for cause in causes]
        falls = [a - b for a, b in zip(before, after, strict=True)]
        part = part + np.exp(sum(before) - sum(first)) * exprel(-sum(falls)) * np.choose(own, falls)
        before = after
    return np.where(lower == upper, at_a_time, np.log(part) - log1mexp(sum(before) - sum(first)))


def _log_between(law: Law, start: Floats, end: Floats) -> Floats:
    """As a difference of survivals or of CDFs, whichever are the smaller and so keep digits."""

    def difference(larger: Floats, smaller: Floats) -> Floats:
        return np.where(smaller > -np.inf, larger + log1mexp(smaller - larger), larger)

    alive, early = law.logsf(start), difference(law.logcdf(end), law.logcdf(start))
    return np.where(alive < np.log(0.5), difference(alive, law.logsf(end)), early)


def row_log_likelihood(model: Structure, rows: Rows, point: Point) -> Floats:
    """For one data set, split as the model needs, and flat draws. The shape is (row, draw)."""
    return unit_log_likelihood(model.laws(point, rows.place), rows)


def total_log_likelihood(model: Structure, blocks: list[Rows], point: Point) -> Floats:
    """The same, summed over units, in the shape of the draws."""
    shape = next(iter(point.values())).shape
    total = np.zeros(shape).ravel()
    for block in blocks:
        step = max(1, 1_000_000 // len(block.lower))
        for part in (slice(start, start + step) for start in range(0, len(total), step)):
            each = row_log_likelihood(model, block, {n: x.ravel()[part] for n, x in point.items()})
            total[part] += np.where(block.units != 0, block.units * each, 0).sum(axis=0)
    return total.reshape(shape)
