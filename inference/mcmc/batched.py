"""R-hat and ESS (Vehtari et al. 2021) of arrays of shape (series, chain, draw), for studies.

ArviZ takes one series at a time, where a study has tens of thousands. A test holds these to it.
"""

from functools import lru_cache

import numpy as np
from scipy import fft, special

from raylife.models.arrays import Floats


def diagnose(draws: Floats) -> Floats:
    """R-hat, bulk ESS and tail ESS, on the first axis."""
    step = max(1, 40_000 // draws[0].size)  # keeps the temporaries in cache
    return np.hstack([_diagnose(draws[i : i + step]) for i in range(0, len(draws), step)])


@lru_cache(4)
def _scores(size: int) -> Floats:
    """For ranks that go up in halves."""
    return special.ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))


def _normal_scores(x: Floats) -> Floats:
    """The normal scores of the ranks. Ties, which Metropolis makes, share their mean rank."""
    flat = x.reshape(len(x), -1)
    size = flat.shape[1]
    order = np.argsort(flat, axis=1)
    tied = np.diff(np.take_along_axis(flat, order, axis=1), axis=1) == 0
    first = last = np.arange(size)
    if tied.any():
        first = np.maximum.accumulate(np.where(np.pad(tied, ((0, 0), (1, 0))), 0, first), axis=1)
        ends = np.where(np.pad(tied, ((0, 0), (0, 1))), size, last)
        last = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
    scores = np.empty(flat.shape)
    np.put_along_axis(scores, order, np.atleast_2d(_scores(size)[first + last]), axis=1)
    return scores.reshape(x.shape)


def _rhat(x: Floats) -> Floats:
    within, between = x.var(axis=2, ddof=1).mean(axis=1), x.mean(axis=2).var(axis=1, ddof=1)
    return np.sqrt(1 - 1 / x.shape[2] + between / within)


def _diagnose(draws: Floats) -> tuple[Floats, Floats, Floats]:
    half = draws.shape[2] // 2
    x = np.concatenate([draws[:, :, :half], draws[:, :, -half:]], axis=1)
    scores = _normal_scores(x)
    folded = _normal_scores(np.abs(x - np.median(x, axis=(1, 2), keepdims=True)))
    tails = [_ess(1.0 * (scores <= special.ndtri(p))) for p in (0.05, 0.95)]
    return np.maximum(_rhat(scores), _rhat(folded)), _ess(scores), np.minimum(*tails)


def _ess(x: Floats) -> Floats:
    """By Geyer's initial monotone sequence."""
    _, chains, n = x.shape
    means = x.mean(axis=2, keepdims=True)
    length = fft.next_fast_len(2 * n, real=True)
    spectrum = fft.rfft(x - means, length)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = fft.irfft(power, length)[:, : n // 2 * 2] / n
    variance = covariance[:, :1] + means.var(axis=1, ddof=1)
    rho = 1 - (covariance[:, :1] * n / (n - 1) - covariance) / variance
    rho[:, 0] = 1
    pairs = np.minimum.accumulate(np.maximum(rho[:, ::2] + rho[:, 1::2], 0), axis=1)
    kept = (pairs > 0).sum(axis=1, keepdims=True)
    following = np.take_along_axis(rho, np.minimum(2 * kept, rho.shape[1] - 1), axis=1)[:, 0]
    tau = 2 * pairs.sum(axis=1) - 1 + np.maximum(following, 0)
    return chains * n / np.fmax(tau, 1 / np.log10(chains * n))
