"""Fewer rows in place of many, so that the cost of a fit need not grow with the data."""

import numpy as np

from raylife.inference.core.arrays import Flags
from raylife.models.data.rows import Rows


def by_kind(rows: Rows) -> list[Rows]:
    """Blocks that each hold one kind of row, and so need no masks."""
    return [_only(rows, mask) for mask in rows.masks().values() if (mask * rows.units).any()]


def merged(rows: Rows) -> Rows:
    """Equal rows as one, with their counts added."""
    others = [x for x in (rows.entry, rows.cutoff, rows.mode, rows.place) if (x != x[:1]).any()]
    keys = np.hstack([rows.lower, rows.upper, *others])
    if len(keys) < 2:
        return rows
    order = np.lexsort(keys.T)
    starts = np.flatnonzero(np.r_[True, (keys[order[1:]] != keys[order[:-1]]).any(axis=1)])
    return rows.take(order[starts])._replace(units=np.add.reduceat(rows.units[order], starts))


def coarsened(rows: Rows, steps: int = 2000) -> Rows:
    """A long data set with its ages rounded in the logarithm, for tests and plots of the fit.

    It loses the rows' places and modes, and leaves rows with a cutoff as they are.
    """
    if len(rows.lower) <= steps or (rows.cutoff < np.inf).any():
        return rows
    used = [rows.lower, rows.upper, *([rows.entry] if rows.entry.any() else [])]
    ages = rows.times()
    start = np.log(min(x.min(where=x > 0, initial=np.inf) for x in used))
    step = max(np.log(ages.max()) - start, 1e-9) / steps
    grid = np.r_[0, np.exp(start + step * np.arange(steps + 1)), np.inf]
    key = np.zeros(1, dtype=int)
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
    return Rows.of(lower, upper, units, entry[0] if entry else 0 * units).take(np.s_[:, None])


def _only(rows: Rows, mask: Flags) -> Rows:
    """The masked rows. A replicate with fewer than the others is padded with rows of no units."""
    live = mask & (rows.units > 0)
    order = np.argsort(~live, axis=0, kind="stable")[: live.sum(axis=0).max()]
    kept = np.take_along_axis(live, order, axis=0)
    filler = np.unravel_index(np.where(live, rows.upper, -1).argmax(), live.shape)
    block = Rows(*(np.where(kept, np.take_along_axis(c, order, axis=0), c[filler]) for c in rows))
    return block._replace(units=block.units * kept)
