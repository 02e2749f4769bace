"""The log mean (power 1) or log variance (power 2) of the k-th failure among n units.

Each takes formulas at a column of parameter values.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import betainc, digamma, log_expit, polygamma

from raylife.inference.core import math
from raylife.inference.core.arrays import Floats, Operand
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


def over_hazards(log_age: Curve, power: int, n: int, k: int, is_rough: bool = False) -> Floats:
    """The hazard spent at that failure is the same for every family, so one rule serves all."""
    centre, spread = _hazard_at_failure(n, k)
    v = np.arange(-4.4, 4.0, 1 / 64 if is_rough else 1 / 16)
    log_h = centre + spread * np.sinh(v)
    log_weight = (k - 1) * math.log_complement(log_h) - (n - k + 1) * np.exp(log_h)
    log_weight = log_weight - log_weight.max() + log_h + np.log(np.cosh(v))
    log_weight -= math.logsumexp(log_weight)
    total = _log_sum(log_weight + (y := log_age(log_h)))
    if power == 1:
        return total
    relative = _log_sum(log_weight + 2 * math.log_abs_expm1(y - total[:, None]))
    return np.where(total < np.inf, 2 * total + relative, np.inf)


def found_ends(log_age: Curve) -> list[Floats]:
    """Ages outside which a law has no mass to speak of. A long tail has no upper one."""
    least, late, later = np.exp(log_age(np.array([-36.0, 3.6, 6]))).T[..., None]
    return [least, np.where(later < 1.1 * late, later, np.inf)]


def over_ages(
    logsf: Curve, log_age: Curve, ends: Sequence[Operand], fineness: int, power: int, n: int, k: int
) -> Floats:
    """As areas under that failure's survival, which takes two quantiles in place of a hundred.

    The rule's coordinate is the log of the time since the least age, or its logit if there is a
    greatest. It is NaN where the rule is too coarse, as it is across a kink between those ends.
    """
    centre, spread = _hazard_at_failure(n, k)
    least, width = np.asarray(ends[0]), np.subtract(ends[1], ends[0])
    is_bounded, ages = width < np.inf, log_age(centre + spread * np.array([0, 1.2]))
    since = ages + math.log1mexp(np.log(least) - ages)
    low, high = (since - np.where(is_bounded, np.log(width - np.exp(since)), 0)).T[..., None]
    v = np.arange(-8.5, 7.5, 1 / fineness)
    y = (low + high) / 2 + (high - low) * np.sinh(v)
    since, log_slope = y, np.log((high - low) * np.cosh(v) / fineness)
    if is_bounded.any():
        since = np.where(is_bounded, np.log(width) + log_expit(y), y)
        log_slope = log_slope + np.where(is_bounded, log_expit(-y), 0)
    alive = logsf(least + np.exp(np.clip(since, -FARTHEST, FARTHEST)))
    alive = n * alive if k == 1 else np.log(betainc(n - k + 1, k, np.exp(alive)))
    alive = np.where(since < FARTHEST, np.where(y < low, np.fmin(alive, 0), alive), np.nan)

    def area(power: int) -> Floats:
        terms = power * since + alive + log_slope + np.log(power)
        fine, coarse = _log_sum(terms), _log_sum(terms[:, ::2]) + np.log(2)
        is_infinite = (fine == np.inf) & np.isfinite(high - low)[:, 0] & ~np.ravel(is_bounded)
        return np.where((np.abs(fine - coarse) < 1e-5) | is_infinite, fine, np.nan)

    mean = area(1)
    if power == 1:
        return np.logaddexp(mean, np.log(np.ravel(least)))
    square = area(2)
    return np.where(square - 2 * mean < 1e-4, np.nan, square + math.log1mexp(2 * mean - square))
