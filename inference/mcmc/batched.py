"""R-hat and ESS (Vehtari et al. 2021) of arrays of shape (series, chain, draw), for studies.

ArviZ takes one series at a time, where a study has tens of thousands. A test holds these to it.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache

import numpy as np
from scipy import fft, special

from raylife.inference.core.arrays import Floats
from raylife.inference.core.math import quietly

_MOST_SUMMED = 20  # lags; for more, a Fourier transform is faster


def diagnose(draws: Floats) -> Floats:
    """R-hat, bulk ESS and tail ESS, on the first axis."""
    step = max(1, 64_000 // draws[0].size)  # keeps the temporaries in cache
    parts = (draws[i : i + step] for i in range(0, len(draws), step))
    with ThreadPoolExecutor(2) as threads:  # most of the work is sorting, which frees the GIL
        return np.hstack([*threads.map(_diagnose, parts)])


@lru_cache(4)
def _scores(size: int) -> Floats:
    """For ranks that go up in halves."""
    return special.ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))


def _normal_scores(x: Floats) -> Floats:
    """The normal scores of the ranks. Ties, which Metropolis makes, share their mean rank."""
    size, table = x[0].size, _scores(x[0].size)
    flat = x.reshape(len(x), -1)
    order = (flat.argsort(axis=1) + size * np.arange(len(x))[:, None]).ravel()
    values = flat.take(order)
    ranked = np.tile(table[::2], len(x))
    tied = np.flatnonzero(values[1:] == values[:-1])
    tied = tied[tied % size < size - 1]
    starts = np.flatnonzero(np.diff(tied, prepend=-2) > 1)
    lengths = np.diff(starts, append=len(tied))
    ranked[tied] = ranked[tied + 1] = table[2 * (tied[starts] % size) + lengths].repeat(lengths)
    scores = np.empty(x.shape)
    scores.ravel()[order] = ranked
    scores[np.isnan(x).any(axis=(1, 2))] = np.nan
    return scores


def split_scores(draws: Floats) -> tuple[Floats, Floats]:
    """For the halves of the chains, the scores of the draws and of their gaps from the median."""
    half = draws.shape[2] // 2
    x = np.concatenate([draws[:, :, :half], draws[:, :, -half:]], axis=1)
    middle = x[0].size // 2
    parted = np.partition(x.reshape(len(x), -1), middle)
    median = (parted[:, :middle].max(axis=1) + parted[:, middle]) / 2
    return _normal_scores(x), _normal_scores(np.abs(x - median[:, None, None]))


def _rhat(x: Floats) -> Floats:
    """Of scores, whose means are too small for their squares to cancel anything."""
    n, means = x.shape[2], x.mean(axis=2)
    within = (np.vecdot(x, x) - n * means**2).mean(axis=1) / (n - 1)
    return np.sqrt(1 - 1 / n + means.var(axis=1, ddof=1) / within.clip(0))


@quietly
def _diagnose(draws: Floats) -> tuple[Floats, Floats, Floats]:
    scores, folded = split_scores(draws)
    tails = [_ess(1.0 * (scores <= special.ndtri(p))) for p in (0.05, 0.95)]
    return np.maximum(_rhat(scores), _rhat(folded)), _ess(scores), np.minimum(*tails)


def _ess(x: Floats, lags: int = 6) -> Floats:
    """By Geyer's initial monotone sequence, which for most series ends within a few lags."""
    _, chains, n = x.shape
    means, lags = x.mean(axis=2, keepdims=True), min(lags, n // 2 * 2)
    covariance = _autocovariance(x - means, lags)
    variance = covariance[:, :1] + means.var(axis=1, ddof=1)
    rho = 1 - (covariance[:, :1] * n / (n - 1) - covariance) / variance
    rho[:, 0] = 1
    pairs = np.minimum.accumulate(np.maximum(rho[:, ::2] + rho[:, 1::2], 0), axis=1)
    kept = (pairs > 0).sum(axis=1, keepdims=True)
    following = np.take_along_axis(rho, np.minimum(2 * kept, rho.shape[1] - 1), axis=1)[:, 0]
    tau = 2 * pairs.sum(axis=1) - 1 + np.maximum(following, 0)
    ess = chains * n / np.fmax(tau, 1 / np.log10(chains * n))
    if lags < n - 1 and (unfinished := pairs[:, -1] > 0).any():
        ess[unfinished] = _ess(x[unfinished], _MOST_SUMMED if lags < _MOST_SUMMED else n + n % 2)
    return ess


def _autocovariance(x: Floats, lags: int) -> Floats:
    """The mean over the chains, at each lag below ``lags``."""
    n = x.shape[2]
    if lags <= _MOST_SUMMED:
        sums = np.array([np.vecdot(x[..., k:], x[..., : n - k]) for k in range(lags)])
        return sums.mean(axis=2).T / n
    length = fft.next_fast_len(2 * n, real=True)
    spectrum = fft.rfft(x, length)
    return fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1), length)[:, :lags] / n
