"""R-hat, ESS and Monte Carlo errors (Vehtari et al. 2021) of arrays (series, chain, draw).

They are ArviZ's numbers, and a test holds them to it. ArviZ takes one series at a time, where a
study has tens of thousands, and importing it takes twice as long as the arithmetic of a whole fit.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.cores import shared, slices
from raylife.inference.core.math import quietly

_MOST_SUMMED = 20  # lags; for more, a Fourier transform is faster
_LEAST_DRAWS = 4


def diagnose(draws: Floats) -> Floats:
    """R-hat, bulk ESS and tail ESS, on the first axis."""
    step = max(1, 64_000 // draws[0].size)  # keeps the temporaries in cache
    return np.hstack(shared(_diagnose, [draws[part] for part in slices(len(draws), step)]))


@quietly
def mcse(draws: Floats) -> Floats:
    """The Monte Carlo error of the mean of each series."""
    if draws.shape[2] < _LEAST_DRAWS:
        return np.full(len(draws), np.nan)
    return draws.std(axis=(1, 2), ddof=1) / np.sqrt(_ess(_halves(draws)))


@quietly
def pareto_k(x: Floats) -> float:
    """The shape of the upper tail of some values (Vehtari et al. 2024). NaN if it has ties.

    It is Zhang and Stephens's (2009) posterior mean over a grid, drawn a little towards 1/2.
    """
    size = int(3 * np.sqrt(x.size)) if x.size > 225 else x.size // 5
    top = np.sort(np.partition(x, -size - 1, axis=None)[-size - 1 :])
    excess, nodes = top[1:] - top[0], 30 + int(np.sqrt(size))
    if not (quartile := excess[int(size / 4 - 0.5)]) > excess[0]:
        return np.nan
    rates = 1 / excess[-1] + (1 - np.sqrt(nodes / (np.arange(nodes) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-np.outer(rates, excess)).mean(axis=1)
    rate = rates @ special.softmax(size * (np.log(-rates / shapes) - shapes - 1))
    return float((np.log1p(-rate * excess).sum() + 5) / (size + 10))


def _halves(draws: Floats) -> Floats:
    half = draws.shape[2] // 2
    return np.concatenate([draws[:, :, :half], draws[:, :, -half:]], axis=1)


@quietly
def _diagnose(draws: Floats) -> Floats:
    x = _halves(draws)
    flat, size = x.reshape(len(x), -1), x[0].size
    first = size * np.arange(len(x))[:, None]
    order = flat.argsort(axis=1) + first
    ordered = flat.take(order)
    # The gaps from the median fall and then rise, so a merge sorts them in one pass.
    gaps = np.abs(ordered - (ordered[:, [size // 2 - 1]] + ordered[:, [size // 2]]) / 2)
    again = gaps.argsort(axis=1, kind="stable") + first
    scores = _normal_scores(ordered, order).reshape(x.shape)
    folded = _normal_scores(gaps.take(again), order.take(again)).reshape(x.shape)
    tails = (_ess(1.0 * (x <= ordered[:, int(p * (size - 1)), None, None])) for p in (0.05, 0.95))
    found = np.array([np.maximum(_rhat(scores), _rhat(folded)), _ess(scores), np.minimum(*tails)])
    return np.where(np.isnan(ordered[:, -1]), np.nan, found)


@lru_cache(4)
def _scores(size: int) -> Floats:
    """For ranks that go up in halves."""
    return special.ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))


def _normal_scores(ordered: Floats, places: Integers) -> Floats:
    """The normal scores of sorted rows, each put back in its place of a flat array.

    Ties, which Metropolis makes, share their mean rank.
    """
    values, table = ordered.ravel(), _scores(size := ordered.shape[1])
    ranked = np.tile(table[::2], len(ordered))
    tied = np.flatnonzero(values[1:] == values[:-1])
    tied = tied[tied % size < size - 1]
    starts = np.flatnonzero(np.diff(tied, prepend=-2) > 1)
    lengths = np.diff(starts, append=len(tied))
    ranked[tied] = ranked[tied + 1] = table[2 * (tied[starts] % size) + lengths].repeat(lengths)
    scores = np.empty(len(values))
    scores[places.ravel()] = ranked
    return scores


def _rhat(x: Floats) -> Floats:
    """Of scores, whose means are too small for their squares to cancel anything."""
    n, means = x.shape[2], x.mean(axis=2)
    within = (np.vecdot(x, x) - n * means**2).mean(axis=1) / (n - 1)
    return np.sqrt(1 - 1 / n + means.var(axis=1, ddof=1) / within.clip(0))


def _ess(x: Floats, lags: int = 6) -> Floats:
    """By Geyer's initial monotone sequence, which for most series ends within a few lags."""
    _, chains, n = x.shape
    means, lags = x.mean(axis=2, keepdims=True), min(lags, most := max(2, (n - 1) // 2 * 2))
    covariance = _autocovariance(x - means, lags)
    variance = covariance[:, :1] + means.var(axis=1, ddof=1)
    rho = 1 - (covariance[:, :1] * n / (n - 1) - covariance) / variance
    rho[:, 0] = 1
    pairs = np.minimum.accumulate(np.maximum(rho[:, ::2] + rho[:, 1::2], 0), axis=1)
    kept = (pairs[:, :-1] > 0).sum(axis=1, keepdims=True)
    following = np.take_along_axis(rho, 2 * kept, axis=1)[:, 0]
    tau = 2 * pairs[:, :-1].sum(axis=1) - 1 + np.maximum(following, 0)
    ess = chains * n / np.fmax(tau, 1 / np.log10(chains * n))
    ess[variance[:, 0] == 0] = chains * n  # a constant has nothing to be correlated
    if lags < most and (unfinished := pairs[:, -1] > 0).any():
        ess[unfinished] = _ess(x[unfinished], _MOST_SUMMED if lags < _MOST_SUMMED else most)
    return ess


def _autocovariance(x: Floats, lags: int) -> Floats:
    """The mean over the chains, at each lag below ``lags``."""
    n = x.shape[2]
    if lags <= _MOST_SUMMED:
        sums = np.array([np.vecdot(x[..., k:], x[..., : n - k]) for k in range(lags)])
        return sums.mean(axis=2).T / n
    from scipy import fft

    length = fft.next_fast_len(2 * n, real=True)
    spectrum = fft.rfft(x, length)
    return fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1), length)[:, :lags] / n
