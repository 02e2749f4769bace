"""The censored likelihood in NumPy. The PyMC model has its own."""

from collections.abc import Sequence
from functools import reduce
from math import prod

import numpy as np
from scipy.special import exprel

from raylife.inference.core.arrays import Floats
from raylife.inference.core.math import log1mexp
from raylife.inference.core.targets import At
from raylife.models.data.rows import SHORT_OF_ONE, SLICES, SPENT, Rows, slice_edges
from raylife.models.families.law import Law
from raylife.models.families.specification import LifetimeSpec

_ELEMENTS = 100_000  # at a time, which keeps the temporaries in cache


def unit_log_likelihood(law: Law, rows: Rows, slices: int = SLICES) -> Floats:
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
        if count := np.count_nonzero(mask):  # several times faster than `any` on a few rows
            total = term() if count == mask.size else np.where(mask, term(), total)
    if np.count_nonzero(entry):
        total = total - np.where(entry > 0, law.logsf(entry), 0) * SHORT_OF_ONE
    if np.count_nonzero(is_cut := rows.cutoff < np.inf):
        seen = unit_log_likelihood(law, Rows.of(entry, rows.cutoff, rows.units, entry))
        total = total - np.where(is_cut, seen, 0) * SHORT_OF_ONE
    if np.count_nonzero(rows.mode) and (causes := law.causes()):
        total = total + np.where(rows.mode > 0, _log_share(causes, rows, slices), 0)
    return total


def _log_share(causes: list[Law], rows: Rows, slices: int) -> Floats:
    """The log chance that a failure at a time, or in an interval, was by the row's mode."""
    lower, upper, own = rows.lower, rows.upper, np.maximum(rows.mode - 1, 0).astype(int)

    def at_age(t: Floats) -> Floats:
        hazards = [cause.log_hazard(t) for cause in causes]
        return np.choose(own, hazards) - reduce(np.logaddexp, hazards)

    if np.all((lower == upper) | (rows.mode == 0)):
        return at_age(upper)
    first, end = [np.where(lower > 0, cause.logsf(lower), 0) for cause in causes], upper
    # An interval may outlast every unit by far, and slices past that age would be wasted.
    for cause, alive in zip(causes, first, strict=True):
        if not cause.family.searches():
            end = np.fmin(end, np.exp(cause.log_age(np.log(SPENT - alive))))

    def failing(before: list[Floats], after: list[Floats]) -> Floats:
        """In a slice, a mode's share is that of the hazard which it adds."""
        falls = [a - b for a, b in zip(before, after, strict=True)]
        return np.exp(sum(before) - sum(first)) * exprel(-sum(falls)) * np.choose(own, falls)

    before, fine, coarse = first, np.zeros(()), np.zeros(())
    for edges in slice_edges(slices)[1:].reshape(-1, 2):
        middle, after = ([x.logsf(lower + edge * (end - lower)) for x in causes] for edge in edges)
        fine = fine + failing(before, middle) + failing(middle, after)
        before, coarse = after, coarse + failing(before, after)
    # The error falls as the square of the slices' width, so two widths remove most (Richardson).
    log = np.log(fine) + np.where(coarse > 0, np.log(fine / coarse) / 3, 0)
    is_instant = end <= lower * (1 + 1e-9)  # where a hazard is huge, every unit fails at once
    return np.where(is_instant, at_age(end), log - log1mexp(sum(before) - sum(first)))


def _log_between(law: Law, start: Floats, end: Floats) -> Floats:
    """As a difference of survivals or of CDFs, whichever are the smaller and so keep digits."""

    def difference(larger: Floats, smaller: Floats) -> Floats:
        return np.where(smaller > -np.inf, larger + log1mexp(smaller - larger), larger)

    alive, early = law.logsf(start), difference(law.logcdf(end), law.logcdf(start))
    return np.where(alive < np.log(0.5), difference(alive, law.logsf(end)), early)


def summed_log_likelihood(spec: LifetimeSpec, blocks: Sequence[Rows], at: At) -> Floats:
    """Over the units of every block, at each point for the data set of its own replicate."""
    shape = np.broadcast_shapes(*{np.shape(x) for x in at.values()})
    total, step = np.zeros(shape), max(1, _ELEMENTS // max(1, prod(shape)))
    for block in blocks:
        column = (at.replicate,) if block.lower.shape[1] > 1 else (0, *[None] * len(shape))
        for start in range(0, len(block.lower), step):
            rows = block.take((slice(start, start + step), *column))
            each = rows.units * unit_log_likelihood(spec.laws(at, rows.place), rows)
            if np.count_nonzero(rows.units) < rows.units.size:
                each = np.where(rows.units != 0, each, 0)
            total += each.sum(axis=0)
    return total
