"""What each approximation must satisfy. It has no second route, so this is all that checks it.

Each is the leading term as the data grow. So the log-likelihood is multiplied until the posterior
is nearly normal, where a small Gauss-Hermite rule gives its moments with no derivative at all.
"""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
from scipy.special import ndtr

from raylife.inference.core.arrays import Floats
from raylife.inference.core.points import Points
from raylife.inference.core.question import Ask
from raylife.inference.core.results import mismatch
from raylife.inference.core.targets import Target
from raylife.inference.estimators.differences import along
from raylife.inference.estimators.expansions import log_prior
from raylife.inference.estimators.likelihood import Likelihood

_MOST_PARAMETERS = 7  # the rule has 4 ** parameters points
_MOST_COPIES = 1e8  # past this, the rule's own rounding is as large as what it measures
_NEAR = 0.05  # of a standard deviation; a greater shift is not yet the leading term


def _weights(likelihood: Likelihood) -> tuple[float, float]:
    """Enough copies for a nearly normal posterior. More would drown the correction in rounding."""
    mode, space = likelihood.maximum, likelihood.space
    third = along(likelihood.surface(likelihood.log), space, mode)[2]
    pull = along(likelihood.surface(partial(log_prior, likelihood)), space, mode)[:2]
    least = 1 + 1000 * max(np.abs(third).max() ** 2, np.nanmax([0, *np.abs(pull.ravel())]) ** 2)
    return least, 4 * least


def _is_testable(likelihood: Likelihood) -> bool:
    return len(likelihood.space) <= _MOST_PARAMETERS and _weights(likelihood)[1] < _MOST_COPIES


def _concentrated(likelihood: Likelihood, weight: float) -> Points:
    """The posterior of a single data set, were there so many copies of it."""
    mode, (nodes, shares) = likelihood.maximum, np.polynomial.hermite_e.hermegauss(4)
    index = np.array([*product(range(len(nodes)), repeat=len(likelihood.space))]).T
    points = mode.centre[..., None] + mode.factor @ nodes[index] / np.sqrt(weight)
    at = likelihood.at(np.zeros(1, dtype=int), points)
    log = weight * likelihood.log(at) + sum(likelihood.spec.log_priors(at).values())
    # With the data counted many times the log is huge, so its maximum is taken out before the
    # weights are normalised.
    log = log - log.max() + (np.log(shares) + nodes**2 / 2)[index].sum(axis=0)
    return Points({name: at[name][None] for name in likelihood.space}, log[None])


def _spread(target: Target, points: Points) -> Floats:
    centre = points.mean(target).value
    return np.sqrt(points.mean(target.derive(lambda m, x: (x - m) ** 2, centre)).value)


def is_leading_term(
    likelihood: Likelihood, target: Target, ask: Ask, approximate: Callable[[float], Floats]
) -> str | None:
    """That an estimate moves away from the maximum as the Bayes estimate does."""
    if not _is_testable(likelihood):
        return None
    x = target.value(likelihood.at(np.zeros(1, dtype=int), likelihood.maximum.centre[..., None]))
    weights = _weights(likelihood)
    rules = [_concentrated(likelihood, weight) for weight in weights]
    wanted = [w * (ask(rule).value - x[0]) for w, rule in zip(weights, rules, strict=True)]
    found = [w * (approximate(w) - x[0]) for w in weights]
    spread = np.sqrt(weights[1]) * _spread(target, rules[1])
    # The next terms and the rounding both show in the change from one weight to the other.
    slack = np.abs(wanted[1] - wanted[0]) + np.abs(found[1] - found[0])
    slack += 0.01 * np.abs(wanted[1]) + 1e-3 * spread + 1e-10 * np.abs(x[0])
    slack += 1e-9 * weights[1] * np.sqrt(100 + np.abs(likelihood.maximum.height)) * spread
    is_near = np.abs(wanted[0]) < _NEAR * np.sqrt(weights[0]) * spread
    holds = ~(is_near & (np.abs(found[1] - wanted[1]) > slack))
    claim = "its correction to the maximum is not the leading term of the Bayes estimate's"
    return mismatch(claim, found[1], wanted[1], holds)


def is_normal_limit(
    likelihood: Likelihood, target: Target, level: float, lower: float, upper: float
) -> str | None:
    """That an interval holds its share of the normal law to which the posterior tends."""
    if not _is_testable(likelihood):
        return None
    shares, spreads = [], []
    for weight in _weights(likelihood):
        rule = _concentrated(likelihood, weight)
        centre, spread = rule.mean(target).value, _spread(target, rule)
        spreads.append(spread * np.sqrt(weight))
        shares.append((np.array([lower, upper]) - centre) / spreads[-1])
    # Far in a tail, a reliability is 1 to rounding, or changes by powers of ten across the rule.
    if not (spread > 1e-10 * np.abs(centre) and np.abs(spreads[1] / spreads[0] - 1) < 0.05):
        return None
    slack = 2e-3 + 2 * np.abs(shares[1] - shares[0])
    least, most = (ndtr((shares[1] + sign * slack) * [1, -1]) for sign in (-1, 1))
    tail = (1 - level) / 2
    holds = ~((np.minimum(least, most) > tail) | (np.maximum(least, most) < tail))
    claim = "the Wald interval leaves the wrong share in a tail"
    return mismatch(claim, ndtr(shares[1] * [1, -1]), tail, holds)
