"""How far a family's default priors must move so as not to overrule the data.

When few units have failed, the time scale lies far beyond every recorded time, at a distance that
the shape sets. A prior that held it near those times would bend the shape instead.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.math import log1mexp, quietly
from raylife.inference.core.newton import find_mode
from raylife.inference.priors import Normal
from raylife.models.data.rows import Rows
from raylife.models.families.law import Law

# A default prior on a time scale puts 95% within a factor of 350 of its centre.
SCALE_SPREAD = 3.0
_HARMLESS = 1.6  # within so many of its standard deviations, a default hardly pulls
_ERRORS = 3.0  # a prior that has moved is this many standard errors wide, so that it adds little
_WIDEST, _FARTHEST = 12.0, 150.0  # past these, the scale's variance overflows
_MOST_ROWS = 500  # of failed units, and of running ones

type Standard = Callable[[Floats], Law]  # the law of scale 1 at each shape


class Moves(NamedTuple):
    """Of the centres of the log scale and the log shape, and the log scale's new spread."""

    scale: float = 0.0
    shape: float = 0.0
    spread: float = SCALE_SPREAD


@quietly
def moves(rows: Rows, standard: Standard, shape: Normal | float) -> Moves:
    """``shape`` is the usual lognormal prior of the shape, or its fixed value."""
    if not (rows.units * (rows.upper < np.inf)).any() or not (rows.units * rows.lower).any():
        return Moves()  # the data bound the scale on one side only
    distance, error, log_shape = _rough_fit(_few(rows), rows.typical_time(), standard, shape)
    if not error < np.inf:
        return Moves()
    share, shape_move = _share(distance, _HARMLESS * SCALE_SPREAD), 0.0
    if isinstance(shape, Normal) and rows.lower.max() > rows.upper.min():  # ties give no shape
        gap, reach = log_shape - shape.mu, _HARMLESS * shape.sigma
        shape_move = max(share, _share(gap, 2 * reach)) * (gap - np.clip(gap, -reach, reach))
    spread = min(np.hypot(SCALE_SPREAD, _ERRORS * share * error), _WIDEST)
    found = np.clip(share * distance, -_FARTHEST, _FARTHEST), shape_move, spread
    return Moves(*(round(float(x), 2) for x in found))


def _share(distance: float, reach: float) -> float:
    """How much of the way to move. It rises from zero, so that the pull never grows past there."""
    return 1 - (reach / max(abs(distance), reach)) ** 2


def _few(rows: Rows) -> Rows:
    """A short column of rows that stands for the data, or for the average of a study's."""
    replicates = rows.lower.size // len(rows.lower)
    rows = Rows._make(map(np.ravel, rows._replace(units=rows.units / replicates)))
    parts = []
    for mask in (rows.upper < np.inf, rows.upper == np.inf):
        part = rows.take(mask & (rows.units > 0))
        if len(part.lower) > _MOST_ROWS:
            order, each = np.argsort(part.times()), part.units.sum() / _MOST_ROWS
            picks = part.units[order].cumsum().searchsorted(each * np.arange(0.5, _MOST_ROWS))
            part = part.take(order[picks])._replace(units=np.full(_MOST_ROWS, each))
        parts.append(part)
    return Rows(*(np.concatenate(columns)[:, None] for columns in zip(*parts, strict=True)))


def _rough_fit(
    rows: Rows, time: float, standard: Standard, shape: Normal | float
) -> tuple[float, float, float]:
    """The log of the likeliest scale over ``time``, its standard error, and the log shape.

    The search is over the log hazard spent by that time and the log shape, which the data settle
    almost apart from each other however heavy the censoring.
    """

    def law_and_distance(x: Floats) -> tuple[Law, Floats]:
        law = standard(np.exp(x[1]) if isinstance(shape, Normal) else np.full_like(x[0], shape))
        return law, -law.log_age(x[0])

    def log_density(x: Floats) -> Floats:
        law, distance = law_and_distance(x)
        factor = np.exp(-distance) / time
        entry, lower, upper = (
            np.where(age > 0, np.where(age < np.inf, law.logsf(age * factor), -np.inf), 0)
            for age in (rows.entry, rows.lower, rows.upper)
        )
        exact = law.logpdf(rows.upper * factor) - distance
        each = np.where(rows.lower == rows.upper, exact, lower + log1mexp(upper - lower)) - entry
        # The last two terms are weak priors. Without them, one failure or tied times would give no
        # maximum.
        total = rows.units[:, 0] @ each - (x[0] / 10) ** 2 / 2
        total += shape.logpdf(np.exp(x[1])) + x[1] if isinstance(shape, Normal) else 0
        return np.fmax(total, -np.inf)

    start = np.zeros(1 + isinstance(shape, Normal))
    start[0] = np.log(rows.units[rows.upper < np.inf].sum() / rows.units.sum())
    if len(start) > 1:  # a shape far from the data's would overflow at the extreme times
        trials = np.vstack([np.full(9, start[0]), np.arange(-4.0, 5)])
        start = trials[:, log_density(trials).argmax()]
    place, root, _, is_settled = find_mode(log_density, start)
    if not is_settled:
        return np.nan, np.nan, np.nan
    steps = np.c_[0 * place, 1e-4 * np.eye(len(place))]
    distance, *moved = law_and_distance(place[:, None] + steps)[1]
    slope = (np.array(moved) - distance) / 1e-4
    return distance, float(np.linalg.norm(slope @ root)), place[-1]
