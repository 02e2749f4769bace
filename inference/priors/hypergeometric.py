"""Mostert's generalised hypergeometric density, for NumPy and PyTensor.

With a = min(alpha, gamma) and c = max(alpha, gamma), Euler's integral reads

    2F1(alpha, gamma; delta; -z) = E (1 + zT)^-c,   T ~ Beta(a, delta - a).

Everything here follows from it. Its integrand is positive, so unlike the series and their
transformations it neither cancels at large z nor breaks down at whole-number alpha - gamma.
"""

from typing import NamedTuple, cast

import numpy as np

from raylife.inference.core import math
from raylife.inference.core.arrays import Flags, Floats, Numeric, Operand, Tensor
from raylife.inference.core.math import exp, gammaln, log, softplus, where


class Parameters(NamedTuple):
    alpha: float
    gamma: float
    delta: float
    p: float
    m: float
    b: float


def conditions(
    alpha: Operand, gamma: Operand, delta: Operand, p: Operand, m: Operand, b: Operand
) -> dict[str, Flags | Tensor | bool]:
    """What positive parameters must satisfy to give a density, and whether they do."""
    return {
        "delta >= min(alpha, gamma), or the density turns negative": (
            delta >= math.minimum(alpha, gamma)
        ),
        "alpha > p/m and gamma > p/m, or the density has no finite integral": (
            _decay(alpha, gamma, delta) > p / m
        ),
    }


def _decay(alpha: Operand, gamma: Operand, delta: Operand) -> Operand:
    """The power of 1/z with which 2F1 falls."""
    a = math.minimum(alpha, gamma)
    return where(delta > a, a, math.maximum(alpha, gamma))


def log_hyp2f1(alpha: Operand, gamma: Operand, delta: Operand, log_z: Operand) -> Operand:
    """log 2F1(alpha, gamma; delta; -z), by the trapezoid rule in the logit of T."""
    xp = math.backend(alpha, gamma, delta, log_z)
    a, c = math.minimum(alpha, gamma), math.maximum(alpha, gamma)
    # Whole-number ends and counts keep gradients from flowing through the nodes.
    low = xp.floor(xp.min(log(math.minimum(a, 1.0) / (c + delta)) - softplus(log_z))) - 1
    high = xp.ceil(xp.max(math.log1p(delta))) + 2
    margin = xp.ceil(xp.max(log(40 / math.minimum(a, 1.0))))
    per_unit = xp.ceil(xp.max(math.maximum(4.0, 1.1 * math.sqrt(c + delta + 1))))
    x = xp.arange((low - margin) * per_unit, (high + 4) * per_unit) / per_unit
    left, right = exp(low - x), exp(x - high)  # stretch both tails, which are only exponential
    log_t, log_rest = -softplus(left - x - right), -softplus(x + right - left)

    a_, c_, delta_, log_z_ = (xp.expand_dims(value, -1) for value in (a, c, delta, log_z))
    base = softplus(log_z_ + log_t)
    # Taking out the value at T = 1 removes the singularity there as delta approaches a.
    excess = math.log1mexp(-c_ * softplus(math.maximum(log_z_ + log_rest - base, -600.0)))
    terms = a_ * log_t + (delta_ - a_) * log_rest - c_ * base + excess + math.log1p(left + right)
    log_beta = gammaln(a) + gammaln(delta - a) - gammaln(delta)
    integral = math.logsumexp(terms, axis=-1) - log(per_unit) - log_beta
    return math.logaddexp(-c * softplus(log_z), integral)


def _log_mellin(s: Operand, alpha: Operand, gamma: Operand, delta: Operand) -> Operand:
    """The log of the integral of z^(s-1) 2F1(alpha, gamma; delta; -z)."""
    a, c = math.minimum(alpha, gamma), math.maximum(alpha, gamma)
    shift = where(delta > a, s, 0.0)  # at delta = a these four terms cancel, even past their poles
    mixing = gammaln(a - shift) - gammaln(a) + gammaln(delta) - gammaln(delta - shift)
    return gammaln(s) + gammaln(c - s) - gammaln(c) + mixing


def logpdf(
    x: Operand, alpha: Operand, gamma: Operand, delta: Operand, p: Operand, m: Operand, b: Operand
) -> Numeric:
    """The normalised log-density."""
    constant = log(m) - p / m * log(b) - _log_mellin(p / m, alpha, gamma, delta)
    series = log_hyp2f1(alpha, gamma, delta, m * log(x) - log(b))
    return cast(Numeric, constant + (p - 1) * log(x) + series)


def logpdf_in_chunks(x: Floats, parameters: Parameters) -> Floats:
    """:func:`logpdf` on a large array. Sorting lets only the large values pay for many nodes."""
    values, places = np.unique(x, return_inverse=True)
    result = np.full(len(values), -np.inf)
    inside = np.flatnonzero((values > 0) & (values < np.inf))
    for start in range(0, len(inside), 256):
        chunk = inside[start : start + 256]
        result[chunk] = logpdf(values[chunk], *parameters)
    return result[places].reshape(np.shape(x))


def generalized_f_logpdf(x: Operand, p: Operand, q: Operand, b: Operand, m: Operand) -> Numeric:
    """The normalised log-density when gamma = delta and alpha = p + q."""
    constant = log(m) - p / m * log(b) + gammaln(p + q) - gammaln(p / m) - gammaln(p + q - p / m)
    return cast(Numeric, constant + (p - 1) * log(x) - (p + q) * softplus(m * log(x) - log(b)))


def moment(
    k: float, alpha: float, gamma: float, delta: float, p: float, m: float, b: float
) -> float:
    """E x^k, or infinity."""
    if not 0 < (p + k) / m < _decay(alpha, gamma, delta):
        return np.inf
    ratio = _log_mellin((p + k) / m, alpha, gamma, delta) - _log_mellin(p / m, alpha, gamma, delta)
    return float(np.exp(ratio + k / m * np.log(b)))


def mixture_shapes(
    alpha: Operand, gamma: Operand, delta: Operand, p: Operand, m: Operand
) -> tuple[Operand, ...]:
    """Shapes of four gamma variables with x^m / b = G1 / G2 * (1 + G3 / G4).

    The first ratio is beta prime, and the second factor is the reciprocal of a beta variable.
    """
    a, c = math.minimum(alpha, gamma), math.maximum(alpha, gamma)
    return p / m, c - p / m, delta - a, where(delta > a, a - p / m, 1.0)


def draw(rng: np.random.Generator, size: int, *parameters: float) -> Floats:
    """Random draws."""
    alpha, gamma, delta, p, m, b = parameters
    g1, g2, g3, g4 = (rng.gamma(s, size=size) for s in mixture_shapes(alpha, gamma, delta, p, m))
    return (b * g1 / g2 * (1 + g3 / g4)) ** (1 / m)
