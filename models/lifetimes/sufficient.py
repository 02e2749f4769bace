"""Fewer rows with the same likelihood, and the identity that holds them to it."""

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.math import flip
from raylife.inference.core.results import mismatch
from raylife.models.data.condensing import condensed, survivors_condensed
from raylife.models.data.rows import Rows
from raylife.models.data.shortening import by_kind, merged
from raylife.models.families.family import Family
from raylife.models.families.law import Rate
from raylife.models.families.specification import LifetimeSpec


def shortened(spec: LifetimeSpec, rows: Rows) -> list[Rows]:
    """Blocks whose log-likelihood differs from that of the rows by a constant.

    Every fit holds them against the rows as they were read.
    """
    if isinstance(spec, Family) and (rate := spec.free_rate()) and "cutoff" not in rows.terms():
        rows = _pooled(spec, rate, rows)
    if rows.lower.shape[1] > 1:
        return by_kind(rows)
    blocks, law = by_kind(merged(rows)), spec.sources()
    if not spec.is_smooth_in_age:
        return blocks
    if vars(law.family).get("in_log_time"):
        blocks = [*map(survivors_condensed, blocks)]
    # A failure-free period puts a kink at every age that it may pass.
    kinks = rows.first_failure()[0] if law.family.origin_name else 0
    return [short for block in blocks for short in condensed(block, kinks)]


def _pooled(family: Family, rate: Rate, rows: Rows) -> Rows:
    """Replace the rows that enter as r^d exp(-rT) by d failures at one time, with the same T."""
    masks = rows.masks()
    # Any value of the rate serves. A time scale is set near the data to stay in range.
    reference = 1.0 if rate.exposure else rows.times().max(initial=0)
    law = family.law({rate.parameter: np.asarray(reference)})
    if rate.side == "survival":
        pooled = masks["failed"] | masks["right"]
        exposure = -law.logsf(rows.lower)
        if rows.entry.any():
            exposure += law.logsf(rows.entry)
    else:
        pooled = (masks["failed"] | masks["left"]) & (rows.entry == 0)
        exposure = -law.logcdf(rows.upper)
    total = np.where(pooled, exposure * rows.units, 0).sum(axis=0)
    failures = ((pooled & masks["failed"]) * rows.units).sum(axis=0)
    z = np.log(total / np.maximum(failures, 1))
    time = np.exp(law.log_age(z if rate.side == "survival" else flip(z)))
    if not np.all((time > law.origin) & (time < np.inf)):
        return rows
    censored = (time, np.inf) if rate.side == "survival" else (0.0, time)
    lower, upper = (np.where(failures > 0, time, end) for end in censored)
    row = Rows.of(lower, upper, np.maximum(failures, 1), np.zeros_like(time))
    rest = rows._replace(units=rows.units * ~pooled).take(~pooled.all(axis=1))
    return Rows(*(np.vstack(pair) for pair in zip(row, rest, strict=True)))


def same_likelihood(found: Floats, wanted: Floats, counts: Floats) -> str | None:
    """Up to a constant, and so in the change from the first point to each of the others."""
    rounding = 1e-12 * (np.abs(wanted) + np.abs(found) + counts.sum())
    found, wanted = found - found[0], wanted - wanted[0]
    holds = (np.abs(found - wanted) <= 1e-4 * (1 + np.abs(wanted)) + rounding) | ~np.isfinite(
        wanted
    )
    claim = "the shortened rows (merged, pooled or condensed) change the log-likelihood"
    return mismatch(claim, found, wanted, holds)
