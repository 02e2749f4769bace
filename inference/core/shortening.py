"""Fewer rows with the same likelihood, so that the cost of a fit need not grow with the data."""

from typing import Any

import numpy as np

from raylife.inference.core.condensing import condensed
from raylife.models.data.life_data import Rows
from raylife.models.families.family import Family, Rate, first_failure
from raylife.models.math import flip


def reduced(model: Family, rows: Rows) -> list[Rows]:
    """Blocks of rows whose log-likelihood differs from that of ``rows`` by a constant.

    Columns have shape (row, replicate). Each block holds one kind of row, so needs no masks.
    """
    if rate := model._free_rate():
        with np.errstate(all="ignore"):
            rows = _pooled(model, rate, rows)
    if rows.lower.shape[1] == 1:
        rows = merged(rows)
    blocks = [_only(rows, mask) for mask in rows.masks().values() if (mask * rows.units).any()]
    if rows.lower.shape[1] > 1 or not model._is_smooth:
        return blocks
    # A failure-free period puts a kink at every age that it may pass.
    kinks = first_failure(rows)[0] if model._origin(dict.fromkeys(model.parameters, 1)) else 0
    return [short for block in blocks for short in condensed(block, kinks)]


def _pooled(model: Family, rate: Rate, rows: Rows) -> Rows:
    """Replace the rows that enter as r^d exp(-rT) by d failures at one time, with the same T."""
    masks = rows.masks()
    # Any value of the rate serves. A time scale is set near the data to stay in range.
    reference = 1.0 if rate.exposure else rows.times().max(initial=0)
    at = {rate.parameter: reference, **model.fixed}
    if rate.side == "survival":
        pooled = masks["failed"] | masks["right"]
        exposure = -model.logsf(rows.lower, **at)
        if rows.entry.any():
            exposure += model.logsf(rows.entry, **at)
    else:
        pooled = (masks["failed"] | masks["left"]) & (rows.entry == 0)
        exposure = -model.logcdf(rows.upper, **at)
    total = np.where(pooled, exposure * rows.units, 0).sum(axis=0)
    failures = ((pooled & masks["failed"]) * rows.units).sum(axis=0)
    z = np.log(total / np.maximum(failures, 1))
    time = np.exp(model.log_age(z if rate.side == "survival" else flip(z), **at))
    if not np.all((time > model._origin(at)) & (time < np.inf)):
        return rows
    censored = (time, np.inf) if rate.side == "survival" else (0.0, time)
    lower, upper = (np.where(failures > 0, time, end) for end in censored)
    row = (lower, upper, np.maximum(failures, 1), np.zeros_like(time))
    rest = rows._replace(units=rows.units * ~pooled).take(~pooled.all(axis=1))
    return Rows(*(np.vstack(pair) for pair in zip(row, rest, strict=True)))


def merged(rows: Rows) -> Rows:
    """Equal rows as one, with their counts added."""
    keys = np.hstack([rows.lower, rows.upper, rows.entry])
    if len(keys) < 2:
        return rows
    order = np.lexsort(keys.T if rows.entry.any() else keys.T[:2])
    starts = np.flatnonzero(np.r_[True, (keys[order[1:]] != keys[order[:-1]]).any(axis=1)])
    return rows.take(order[starts])._replace(units=np.add.reduceat(rows.units[order], starts))


def coarsened(rows: Rows, steps: int = 2000) -> Rows:
    """A long data set with its ages rounded in the logarithm, for tests and plots of the fit."""
    if len(rows.lower) <= steps:
        return rows
    used = [rows.lower, rows.upper, *([rows.entry] if rows.entry.any() else [])]
    ages = rows.times()
    start = np.log(min(x.min(where=x > 0, initial=np.inf) for x in used))
    step = max(np.log(ages.max()) - start, 1e-9) / steps
    grid = np.r_[0, np.exp(start + step * np.arange(steps + 1)), np.inf]
    key = 0
    for column in used:
        with np.errstate(divide="ignore"):
            index = np.clip((np.log(column[:, 0]) - start) / step + 1.5, 0, steps + 2)
        key = key * len(grid) + index.astype(int)
    if len(used) == 2:  # counting is several times faster than sorting
        units = np.bincount(key, rows.units[:, 0])
        keys = np.flatnonzero(units)
        units = units[keys]
    else:
        keys, place = np.unique(key, return_inverse=True)
        units = np.bincount(place, rows.units[:, 0])
    lower, upper, *entry = (grid[i] for i in np.unravel_index(keys, (len(grid),) * len(used)))
    return Rows(lower, upper, units, entry[0] if entry else 0 * units).take(np.s_[:, None])


def _only(rows: Rows, mask: Any) -> Rows:
    """The masked rows. A replicate with fewer than the others is padded with rows of no units."""
    live = mask & (rows.units > 0)
    order = np.argsort(~live, axis=0, kind="stable")[: live.sum(axis=0).max()]
    kept = np.take_along_axis(live, order, axis=0)
    filler = np.unravel_index(np.where(live, rows.upper, -1).argmax(), live.shape)
    block = Rows(*(np.where(kept, np.take_along_axis(c, order, axis=0), c[filler]) for c in rows))
    return block._replace(units=block.units * kept)
