"""The likelihood of each unit's readings, in NumPy. The PyMC models have their own."""

from collections.abc import Iterator

import numpy as np

from raylife.inference.core.arrays import Floats, Point
from raylife.models.degradation.measurements import Changes
from raylife.models.degradation.rates import Rates

_LOG_ROOT = np.log(2 * np.pi) / 2
_BLOCK = 8000  # units times points, whose nodes then stay in cache


def blocks(size: int) -> Iterator[slice]:
    return (slice(start, start + _BLOCK) for start in range(0, size, _BLOCK))


def _clock(changes: Changes, power: Floats) -> tuple[Floats, Floats]:
    """Each age to the power, over that of its unit's last age, and the log of the latter."""
    logs = np.log(changes.time)[:, None]
    last = logs[changes.lasts]
    distinct, same = np.unique(logs - last[changes.owner], return_inverse=True)
    return np.exp(distinct[:, None] * power)[same.ravel()], power * last


def unit_rates(changes: Changes, point: Point, log_factor: Floats) -> tuple[Rates, Floats, Floats]:
    """With the log of each rate's error, and the squared residuals, of shape (unit, point)."""
    clock, log_last = _clock(changes, point["power"])
    squares, x = changes.by_unit(clock * clock), changes.change[:, None]
    slope = changes.by_unit(x * clock) / squares
    residuals = changes.by_unit((x - slope[changes.owner] * clock) ** 2)
    error = point["noise"] / np.sqrt(squares)
    log_error = np.log(error) - log_last
    mean = point["mu"] - point["power"] * log_factor - log_error
    columns = np.broadcast_arrays(slope / error, mean, point["sigma"])
    return Rates._make(x.ravel() for x in columns), log_error, residuals


def of_paths(changes: Changes, point: Point, log_factor: Floats) -> Floats:
    """Of shape (unit, point), at flat arrays of parameters."""
    rates, _, residuals = unit_rates(changes, point, log_factor)
    parts = (Rates._make(x[part] for x in rates) for part in blocks(len(rates.mean)))
    summed = np.concatenate([x.log_integral() for x in parts]).reshape(len(residuals), -1)
    readings, noise = np.bincount(changes.owner)[:, None], point["noise"]
    return summed - residuals / noise / noise / 2 - readings * (np.log(noise) + _LOG_ROOT)


def of_increments(changes: Changes, point: Point, log_factor: Floats) -> Floats:
    """The same for a Wiener process. Sums over each unit leave little to do at each point."""
    clock, log_last = _clock(changes, point["power"])
    spans, steps = changes.steps(clock), changes.steps(changes.change)[:, None]
    total = changes.change[changes.lasts, None]
    # The clock of each unit runs from 0 to 1, so its own drift on that clock is its whole change.
    within = changes.by_unit((steps - total[changes.owner] * spans) ** 2 / spans)
    log_span = log_last - point["power"] * log_factor
    log_spread = np.log(point["noise"]) + log_span / 2
    squares = within + (total - point["drift"] * np.exp(log_span)) ** 2
    constant = np.bincount(changes.owner)[:, None] * (log_spread + _LOG_ROOT)
    return -squares * np.exp(-2 * log_spread) / 2 - constant - changes.by_unit(np.log(spans)) / 2
