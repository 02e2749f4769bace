"""Integrals over the life of a unit that ends at the first of several independent lives."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import pairwise

import numpy as np
from numpy.polynomial.legendre import leggauss

from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.cores import shared, slices
from raylife.inference.core.math import logsumexp
from raylife.models.families.law import Law

BREAKS = np.array([-16, -9, -5, -2.5, -0.8, 0.5, 1.5, 2.4, 3.4])  # log hazards of each mode
_NODES, _WEIGHTS = leggauss(5)
_FEW = 2  # modes, for which the rule that follows each is as quick
_SIZES = 56, 160  # the nodes of each trapezoid rule that is tried
_TOLERANCE, _AT_AN_END = 1e-6, 1e-5
_POINTS = 1000  # at a time, which keeps the temporaries in cache


def log_integral(laws: Sequence[Law], log_f: Callable[[Floats], Floats]) -> Floats:
    """Over all ages, by Gauss rules between the quantiles of every mode, so that none is missed.

    ``log_f`` may give several integrands, on leading axes.
    """
    ends = np.broadcast_arrays(*(law.log_age(x) for law in laws for x in BREAKS))
    ends = np.sort(np.clip(ends, -700, 700), axis=0)
    total = np.full(ends.shape[1:], -np.inf)
    nodes, weights = (x.reshape(-1, *[1] * total.ndim) for x in (_NODES, _WEIGHTS))
    for low, high in pairwise(ends):
        y = (high + low) / 2 + (high - low) / 2 * nodes
        terms = np.fmax(log_f(np.exp(y)) + y + np.log(weights * (high - low) / 2), -np.inf)
        total = np.logaddexp(total, logsumexp(terms, axis=-nodes.ndim))
    return total


def log_mean(laws: Sequence[Law]) -> Floats:
    """The log of the mean life."""
    return _settled(laws, slice(1), _log_mean_by_modes)[0]


def log_shares(laws: Sequence[Law]) -> Floats:
    """The log chance that each mode ends the life, on a first axis."""
    return _settled(laws, slice(1, None), _log_shares_by_modes)


def _settled(
    laws: Sequence[Law],
    wanted: slice,
    sure: Callable[[Sequence[Law]], Floats],
) -> Floats:
    """The sure rule costs the square of the number of modes, so it takes what `_at_once` leaves."""
    if len(laws) <= _FEW:
        return sure(laws)
    shape = np.broadcast_shapes(*(np.shape(x) for law in laws for x in law.values.values()))
    flat = [{n: np.broadcast_to(x, shape).ravel() for n, x in law.values.items()} for law in laws]

    def at(index: Integers) -> list[Law]:
        pairs = zip(laws, flat, strict=True)
        return [Law(law.family, {n: x[index] for n, x in own.items()}) for law, own in pairs]

    found = np.full((1 + len(laws), int(np.prod(shape))), np.nan)[wanted]

    def fill(size: int | None, index: Integers) -> None:
        found[:, index] = _at_once(at(index), size)[wanted] if size else sure(at(index))

    for size in (*_SIZES, None):
        left = np.flatnonzero(np.isnan(found[0]))
        shared(partial(fill, size), [left[part] for part in slices(len(left), _POINTS)])
    return found.reshape(-1, *shape)


def _earliest(laws: Sequence[Law], log_h: float) -> Floats:
    return reduce(np.minimum, (law.log_age(log_h) for law in laws))


def _at_once(laws: Sequence[Law], size: int) -> Floats:
    """The log mean and each log share, by the trapezoid rule over the ages at which units fail.

    The nodes draw apart towards early ages, where the shallowest mode rules. The result is NaN
    unless the shares sum to one, and nothing is left at either end.
    """
    first, usual, last = (_earliest(laws, x) for x in (-20.0, 0.0, 3.6))
    width = 2 * (last - usual)
    reach = np.arcsinh((last - first) / width)
    stretch = np.exp(reach * np.linspace(0, 1, size)[:, None])
    t = np.exp(last - width / 2 * (stretch - 1 / stretch))
    step = width / 2 * (stretch + 1 / stretch) * reach / (size - 1)
    alive = t * step * np.exp(reduce(np.add, (law.logsf(t) for law in laws)))
    failing = [alive * np.exp(law.log_hazard(t)) for law in laws]
    terms = [t * reduce(np.add, failing), *failing]
    totals = np.array([x.sum(axis=0) for x in terms])
    is_spent = np.array([x[0] + x[-1] for x in terms]) < _AT_AN_END * totals
    is_whole = np.abs(totals[1:].sum(axis=0) - 1) < _TOLERANCE
    return np.where(is_whole & is_spent.all(axis=0), np.log(totals), np.nan)


def _log_mean_by_modes(laws: Sequence[Law]) -> Floats:
    area = log_integral(laws, lambda t: reduce(np.add, (law.logsf(t) for law in laws)))
    area = np.logaddexp(_earliest(laws, BREAKS[0]), area)  # before that age, every unit survives
    # The mean is at least t S(t), which still tells where the ages overflow.
    least = (_earliest(laws, x - np.log(len(laws))) - np.exp(x) for x in (0.0, 3.0, 6.0))
    return reduce(np.fmax, least, area)[None]


def _log_shares_by_modes(laws: Sequence[Law]) -> Floats:
    def densities(t: Floats) -> Floats:
        alive = [law.logsf(t) for law in laws]
        others = (sum(alive[:i] + alive[i + 1 :]) for i in range(len(laws)))
        return np.array([law.logpdf(t) + x for law, x in zip(laws, others, strict=True)])

    return log_integral(laws, densities)
