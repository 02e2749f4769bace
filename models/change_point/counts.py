"""How many running units of a sequence with a change point fail in time.

Given the position and the location, the two segments are independent, so the count is a mixture of
convolutions. One grid of rates serves every position, and a segment grows by a unit at a time.
"""

from collections.abc import Iterator

import numpy as np

from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.points import Points
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.core.targets import Target
from raylife.models.change_point.reference import SequenceReference
from raylife.models.change_point.segments import CellIndex, Segment
from raylife.models.life.counts import counted_ages, integrated_count
from raylife.models.life.fleet import Count, Horizon

_NEGLIGIBLE = -36.0  # a log probability
_MAX_WORK = 5e9  # multiplications, which take about ten seconds


@integrated_count.register
def count_distribution(reference: SequenceReference, horizon: Horizon) -> Count:
    """Quadrature over both rates at every position would take minutes."""
    joint, (first, second) = reference.cells, reference.segments.values()
    locations = first.spec.locations
    ages, upper = (column[..., 0].T for column in reference.units[:2])  # (unit, replicate)
    start, end = counted_ages(horizon, ages)
    running, marks = (upper == np.inf) & (start < end), np.stack([ages, start, end], axis=-1)
    size = int(running.sum(axis=0).max()) + 1
    chances = np.zeros((ages.shape[1], 1, size))
    log_weights = joint.log_weights - np.log(np.prod(joint.shape[1:]))
    likely = log_weights > _NEGLIGIBLE
    for replicate, location in np.argwhere(likely.any(axis=1)):
        positions = np.flatnonzero(likely[replicate, :, location])
        cells = tuple(np.broadcast_arrays(replicate, positions, location))
        units = np.flatnonzero(running[:, replicate])
        exposure = np.diff(first.spec.exposure(marks[units, replicate], locations[location]))
        before = np.searchsorted(units, positions, side="right")
        early = _segment_counts(first, cells, exposure, before)
        late = _segment_counts(second, cells, exposure[::-1], len(units) - before)
        for weight, a, b in zip(np.exp(log_weights[cells]), early, late, strict=True):
            chances[replicate, 0, : len(units) + 1] += weight * np.convolve(a, b)
    table = Points({"count": np.arange(float(size))}, np.log(chances), "quadrature")
    return Count(table, Target(lambda at: at["count"], frozenset(), discrete=True))


def _segment_counts(
    segment: Segment, cells: CellIndex, exposure: Floats, held: Integers
) -> list[Floats]:
    """In each cell, the distribution of the failures among the first ``held`` running units."""
    density = segment.density(cells)
    # The trapezoid rule is exact to rounding with 1.5 steps to a standard deviation.
    step = 1 / (1.5 * np.sqrt(density.peaks[0].spread.min() ** -2 + held.max() + 16))
    lines = segment.lines(density)
    panels, (log_mass, _, doubtful) = lines.panels, lines.mass()
    matters = (panels.log > density.peaks[0].height[panels.line, None] + _NEGLIGIBLE).any(axis=1)
    u = np.arange(panels.low[matters].min(), panels.high[matters].max(), step)
    if len(u) * (held.max() + 1) * (held.max() + len(held)) > _MAX_WORK:
        raise NoAnswer("too many units of the sequence are running for quadrature")
    rate = density.space[segment.name].value(u)
    counts: list[Floats] = [rate] * len(held)
    for units, table in enumerate(_poisson_binomial(rate, exposure[: held.max()])):
        for cell in np.flatnonzero(held == units):
            weights = step * np.exp(density.log(np.array([[cell]]), u[None])[0] - log_mass[cell])
            if doubtful[cell] or not abs(weights.sum() - 1) < 1e-8:
                raise NoAnswer("the prior is too vague or too rough for quadrature")
            counts[cell] = table @ weights / weights.sum()
    return counts


def _poisson_binomial(rate: Floats, exposure: Floats) -> Iterator[Floats]:
    """The probability of each count at each rate, among none of the units, then one, and so on.

    Each unit has an exposure that it must survive, and then one in which its failure counts.
    """
    table = np.zeros((len(exposure) + 1, len(rate)))
    table[0] = 1
    yield table[:1]
    for units, (before, during) in enumerate(exposure, 1):
        failing = table[:units] * (np.exp(-rate * before) * -np.expm1(-rate * during))
        table[:units] *= np.exp(-rate * (before + during)) - np.expm1(-rate * before)
        table[1 : units + 1] += failing
        yield table[: units + 1]
