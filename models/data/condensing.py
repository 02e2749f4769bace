"""A long sum over ages as a short one, for families that have no sufficient statistics.

Sorted ages are cut into runs, and each run is replaced by the Gauss rule of its own weights. Such
a rule sums any polynomial of degree 19 in the log of the age exactly. Runs shorten towards both
ends, where a log-likelihood bends most, and the outermost ages are kept as they are.
"""

from itertools import pairwise

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.models.data.rows import SHORT_OF_ONE, Rows

LEAST_ROWS = 600  # a shorter block gains too little
_NODES = 10
_KEPT = 24
_LEAST_SURVIVORS = 100
_RUNS = 12


def condensed(block: Rows, exact_up_to: float) -> list[Rows]:
    """Blocks with the same log-likelihood as a block of one data set and one kind of row."""
    kinds, places = block.terms(), np.unique(block.place)
    if len(block.lower) < LEAST_ROWS * len(places) or kinds & {"interval", "cutoff", "mode"}:
        return [block]
    if len(places) > 1:
        parts = (block.take(block.place[:, 0] == place) for place in places)
        return [short for part in parts for short in condensed(part, exact_up_to)]
    units, late = block.units[:, 0], block.entry[:, 0] > 0
    ages, weights = _short_sum(block.times()[:, 0], units, exact_up_to)
    lower = 0 * ages if "left" in kinds else ages
    blocks = [Rows.of(lower, ages + np.inf if "right" in kinds else ages, weights, 0 * ages)]
    if late.any():  # dividing by S(entry) is taking away a unit that ran to that age
        ages, weights = _short_sum(block.entry[late, 0], units[late], exact_up_to)
        blocks.append(Rows.of(ages, ages + np.inf, -weights * SHORT_OF_ONE, 0 * ages))
    return [rows._replace(place=rows.place + places[0]).take(np.s_[:, None]) for rows in blocks]


def survivors_condensed(block: Rows) -> Rows:
    """A block of running units that is too short for `condensed`, under a law of one bend.

    The log survival of a family in log time bends once, and few units outlive that age. So each
    run may be three times as long, in the log of the age, as the next older one.
    """
    is_plain = block.terms() == {"right"} and not np.ptp(block.place) and block.lower.all()
    if not (is_plain and _LEAST_SURVIVORS <= len(block.lower) < LEAST_ROWS):
        return block
    order = np.argsort(block.lower[:, 0])
    ages, units = block.lower[order, 0], block.units[order, 0]
    starts = ages.searchsorted(ages[-1] * (ages[0] / ages[-1]) ** 3.0 ** -np.arange(1, _RUNS))
    edges = np.unique([0, *starts, len(ages)])
    runs = [gauss_rule(ages[a:b], units[a:b]) for a, b in pairwise(edges)]
    ages, units = map(np.concatenate, zip(*runs, strict=True))
    rows = Rows.of(ages, ages + np.inf, units, 0 * ages)
    return rows._replace(place=rows.place + block.place[0, 0]).take(np.s_[:, None])


def _short_sum(ages: Floats, units: Floats, exact_up_to: float) -> tuple[Floats, Floats]:
    ages, place = np.unique(ages, return_inverse=True)
    units = np.bincount(place, units)
    start = int(np.searchsorted(ages, exact_up_to, "right"))
    size = len(ages) - start
    if size < 8 * _KEPT:
        return ages, units
    doubling = _KEPT * 2 ** np.arange(int(np.log2(size / _KEPT)))
    edges = start + np.r_[doubling, size // 2, size - doubling[::-1]]
    runs = [gauss_rule(ages[a:b], units[a:b]) for a, b in pairwise(np.unique(edges))]
    ends = [(ages[part], units[part]) for part in (slice(edges[0]), slice(edges[-1], None))]
    return tuple(map(np.concatenate, zip(ends[0], *runs, ends[1], strict=True)))  # type: ignore[return-value]


def gauss_rule(ages: Floats, units: Floats) -> tuple[Floats, Floats]:
    """By the recurrence of the weights' orthogonal polynomials (Golub and Welsch 1969)."""
    if len(ages) <= 2 * _NODES:
        return ages, units
    x = np.log(ages / ages[0])
    width, total = x[-1], units.sum()
    x /= width
    previous, current = 0 * x, np.sqrt(units / total)
    diagonal, beside = [], [0.0]
    for _ in range(_NODES):
        diagonal.append(current @ (x * current))
        following = (x - diagonal[-1]) * current - beside[-1] * previous
        beside.append(float(np.linalg.norm(following)))
        if beside[-1] < 1e-7:  # the run is only a few clusters, and each has its node
            break
        previous, current = current, following / beside[-1]
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside[1:-1], -1))
    return ages[0] * np.exp(width * nodes), total * vectors[0] ** 2
