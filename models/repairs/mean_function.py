"""The mean number of repairs by an age, where a repair makes a system younger.

After a repair at age s, a system is as if of age q s (Kijima 1989, model I). Let m(s) be the mean
number of repairs from then up to age t, and X the wait for the next. Then

    m(s) = E[1 + m(s + X); s + X < t],

which is solved from t back to 0. The expectation runs over quantiles of X, and m is a cubic
between the points of a grid. So the grid need not resolve a single wait, and a system with
hundreds of repairs costs no more than one with three.
"""

from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Floats, Reals
from raylife.models.families.law import Law

_NODES = np.arange(-6, 7)[:, None] * 0.38  # of the tanh-sinh rule, as quantiles have singular ends
_SHARES = 1 / (1 + np.exp(-np.pi * np.sinh(_NODES)))
_WEIGHTS = np.cosh(_NODES) * _SHARES * (1 - _SHARES)
_WEIGHTS /= _WEIGHTS.sum()
# Repairs under a steep law come in waves, so the cells follow its slope on Weibull paper.
_SLOPES, _CELLS = (2.0, 4.0, 8.0), (24, 40, 64, 144)
STEEPEST = 10.0  # past this slope, the error may pass 1%
_STEP = 0.003  # in the log of the age, for the slope of the mean
_FLAT = 1e6  # a cumulative hazard past which the hazard is constant during a wait
_POINTS = 1024  # at a time, which keeps the temporaries in cache


class MeanFunction(NamedTuple):
    """At one age: the log of the mean number of repairs, and of its slope."""

    log_events: Floats
    log_intensity: Floats


def log_of_mean(mean: Floats, law: Law, age: Reals) -> Floats:
    """The log of a mean number of minimal repairs, up to ages that may lie on a further first axis.

    Far out in the posterior the mean overflows, which would pass for an infinite expectation. The
    age times the hazard has its order of magnitude, and that is all that a tail is judged by.
    """
    if np.isfinite(mean).all():
        return np.log(mean)
    rough = np.log(age) + law.log_hazard(age)
    rough = np.fmax.reduce(rough, axis=0) if np.ndim(rough) > np.ndim(mean) else rough
    return np.where(np.isfinite(mean), np.log(mean), np.where(np.isnan(rough), np.inf, rough))


def slope_on_weibull_paper(law: Law) -> Floats:
    return np.nan_to_num(2 / (law.log_age(np.array(-1.0)) - law.log_age(np.array(-3.0))))


def mean_function(law: Law, q: Reals, age: Reals) -> MeanFunction:
    """``law`` is that of the first failure. Its values, ``q`` and ``age`` broadcast together."""
    columns = np.broadcast_arrays(q, age, *law.values.values())
    kept, ages, *values = (np.asarray(x, dtype=float).ravel() for x in columns)
    flat = Law(law.family, dict(zip(law.values, values, strict=True)))
    steepness = np.digitize(slope_on_weibull_paper(flat) + np.zeros(len(ages)), _SLOPES)
    sides = np.empty((2, len(ages)))
    for level, cells in enumerate(_CELLS):
        points = np.flatnonzero(steepness == level)
        for part in (points[i : i + _POINTS // 2] for i in range(0, len(points), _POINTS // 2)):
            both, ends = np.tile(part, 2), np.outer(np.exp([-_STEP, _STEP]), ages[part]).ravel()
            some = Law(
                law.family, {name: x[both] for name, x in zip(law.values, values, strict=True)}
            )
            sides[:, part] = _log_events(some, kept[both], ends, cells).reshape(2, -1)
    events, slope = sides.mean(axis=0), (sides[1] - sides[0]) / (2 * _STEP)
    # First failures alone give this rate, which is a floor where the slope is lost in rounding.
    intensity = np.fmax(events + np.log(slope / ages), flat.logpdf(ages))
    return MeanFunction(*(x.reshape(columns[0].shape) for x in (events, intensity)))


def _log_events(law: Law, q: Floats, age: Floats, cells: int) -> Floats:
    """On a grid of the time that is left, finest at its ends, where m may rise like a root."""
    size, first = len(age), 2  # two rows of zeros stand for repairs past the age
    table, column = np.zeros((first + cells + 1) * size), np.arange(size)
    for j in range(1, cells + 1):
        left = age * np.sin(np.pi / 2 * j / cells) ** 2
        chance, waits = _waits(law, q * np.maximum(age - left, 0), left)
        place = np.arcsin(np.sqrt(np.fmax(left - waits, 0) / age)) * (2 * cells / np.pi)
        low = np.minimum(place.astype(int) - 1, j - 3)
        x, index = place - low, (low + first) * size + column
        a, b = x * (x - 1), (x - 2) * (x - 3)
        basis = b * (1 - x) / 6, b * x / 2, a * (3 - x) / 2, a * (x - 2) / 6
        known = sum(weight * table[i * size :].take(index) for i, weight in enumerate(basis))
        # A short wait ends in the cell whose value is being sought.
        own = chance * (_WEIGHTS * basis[3] * (low == j - 3)).sum(axis=0)
        mean = chance * (1 + (_WEIGHTS * known).sum(axis=0)) / np.maximum(1 - own, 1e-14)
        table[(first + j) * size :][:size] = mean
    return np.fmax(np.log(mean), law.logcdf(age))


def _waits(law: Law, virtual: Floats, left: Floats) -> tuple[Floats, Floats]:
    """The chance of a failure in the time that is left, and quantiles of the wait for it."""
    spent = np.where(virtual > 0, -law.logsf(virtual), 0)
    chance = np.fmin(-np.expm1(np.minimum(law.logsf(virtual + left) + spent, 0)), 1)
    hazards = -np.log1p(-chance * _SHARES)
    waits = np.exp(law.log_age(np.log(spent + hazards))) - virtual
    if (is_flat := spent > _FLAT).any():
        waits = np.where(is_flat, hazards * np.exp(-law.log_hazard(virtual)), waits)
    return chance, np.fmax(waits, 0)
