"""The log mean (power 1) or log variance (power 2) of the k-th failure among n units.

Each takes formulas at a column of parameter values.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import betainc, digamma, polygamma

from raylife.inference.core import math
from raylife.inference.core.arrays import Floats
from raylife.models.families.derived.formulas import FARTHEST

type Curve = Callable[[Floats], Floats]


def _hazard_at_failure(n: int, k: int) -> tuple[float, float]:
    """The log of its mean, and its relative spread: it is an exponential order statistic."""
    mean = digamma(n + 1) - digamma(n - k + 1)
    return np.log(mean), np.sqrt(polygamma(1, n - k + 1) - polygamma(1, n + 1)) / mean


def _log_sum(terms: Floats) -> Floats:
    """Infinite if the terms still rise where they end, or where a formula overflows."""
    known = terms < np.inf
    total = math.logsumexp(np.where(known, terms, -np.inf), axis=1)
    last = terms.shape[1] - 1 - known[:, ::-1].argmax(axis=1)
    ends = np.take_along_axis(terms, last[:, None] - [1, 0], axis=1)
    return np.where(ends[:, 1] > ends[:, 0] - 1e-6, np.inf, total)


def over_hazards(log_age: Curve, power: int, n: int, k: int) -> Floats:
    """The hazard spent at that failure is the same for every family, so one rule serves all."""
    centre, spread = _hazard_at_failure(n, k)
    v = np.arange(-4.4, 4.0, 1 / 16)
    log_h = centre + spread * np.sinh(v)
    log_weight = (k - 1) * math.log_complement(log_h) - (n - k + 1) * np.exp(log_h)
    log_weight = log_weight - log_weight.max() + log_h + np.log(np.cosh(v))
    log_weight -= math.logsumexp(log_weight)
    total = _log_sum(log_weight + (y := log_age(log_h)))
    if power == 1:
        return total
    relative = _log_sum(log_weight + 2 * math.log_abs_expm1(y - total[:, None]))
    return np.where(total < np.inf, 2 * total + relative, np.inf)


def over_ages(logsf: Curve, log_age: Curve, power: int, n: int, k: int) -> Floats:
    """As areas under that failure's survival, which takes two quantiles in place of a hundred.

    It is NaN where the rule is too coarse, as it is across a kink.
    """
    centre, spread = _hazard_at_failure(n, k)
    low, high = log_age(centre + spread * np.array([0, 1.2])).T[..., None]
    v = np.arange(-8.5, 7.5, 1 / 8)
    y = (low + high) / 2 + (high - low) * np.sinh(v)
    alive = logsf(np.exp(np.clip(y, -FARTHEST, FARTHEST)))
    alive = n * alive if k == 1 else np.log(betainc(n - k + 1, k, np.exp(alive)))
    alive = np.where(y < FARTHEST, np.where(y < low, np.fmin(alive, 0), alive), np.nan)

    def area(power: int) -> Floats:
        terms = power * y + alive + np.log(power * (high - low) * np.cosh(v) / 8)
        fine, coarse = _log_sum(terms), _log_sum(terms[:, ::2]) + np.log(2)
        return np.where((np.abs(fine - coarse) < 1e-5) | (fine == np.inf), fine, np.nan)

    mean = area(1)
    if power == 1:
        return mean
    square = area(2)
    return np.where(square - 2 * mean < 1e-4, np.nan, square + math.log1mexp(2 * mean - square))
