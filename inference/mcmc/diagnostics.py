"""Convergence diagnostics for arrays of shape (series, chain, draw).

They are those of Vehtari et al. (2021), and tests hold them against ArviZ. ArviZ takes one series
at a time and seconds to import, where a study has tens of thousands and a fit has no time to spare.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft, special

MAX_RHAT = 1.01
MIN_ESS = 400
MAX_PARETO_K = 0.5  # above this an average has no finite variance, so no standard error


@dataclass(frozen=True)
class Diagnostics:
    """The worst value over the parameters, for each replicate."""

    rhat: Any
    ess_bulk: Any
    ess_tail: Any
    divergences: int

    @classmethod
    def of(cls, parameters: list[Any], divergences: int = 0) -> "Diagnostics":
        step = max(1, 40_000 // parameters[0][0].size)  # keeps the temporaries in cache
        parts = [
            np.hstack([_diagnose(x[i : i + step]) for i in range(0, len(x), step)])
            for x in parameters
        ]
        rhat, bulk, tail = np.swapaxes(parts, 0, 1)
        return cls(rhat.max(axis=0), bulk.min(axis=0), tail.min(axis=0), divergences)

    @property
    def ess(self) -> Any:
        return np.minimum(self.ess_bulk, self.ess_tail)

    def complaint(self) -> str | None:
        """Why the chains of a single fit cannot be trusted."""
        if self.divergences:
            return f"{self.divergences} transitions diverged"
        faults = {
            f"only {self.ess.min():.0f} effective draws": self.ess.min() >= MIN_ESS,
            f"the chains differ (R-hat {self.rhat.max():.3f})": self.rhat.max() <= MAX_RHAT,
        }
        found = " and ".join(fault for fault, passed in faults.items() if not passed)
        return f"{found}; take more draws" if found else None


def _split(x: Any) -> Any:
    half = x.shape[2] // 2
    return np.concatenate([x[:, :, :half], x[:, :, -half:]], axis=1)


@lru_cache(4)
def _scores(size: int) -> Any:
    """For ranks that go up in halves."""
    return special.ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))


def _normal_scores(x: Any) -> Any:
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


def _rhat(x: Any) -> Any:
    within, between = x.var(axis=2, ddof=1).mean(axis=1), x.mean(axis=2).var(axis=1, ddof=1)
    return np.sqrt(1 - 1 / x.shape[2] + between / within)


def _diagnose(draws: Any) -> tuple[Any, Any, Any]:
    x = _split(draws)
    scores = _normal_scores(x)
    folded = _normal_scores(np.abs(x - np.median(x, axis=(1, 2), keepdims=True)))
    tails = [_ess(1.0 * (scores <= special.ndtri(p))) for p in (0.05, 0.95)]
    return np.maximum(_rhat(scores), _rhat(folded)), _ess(scores), np.minimum(*tails)


def _ess(x: Any) -> Any:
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


def standard_error(x: Any) -> Any:
    """The Monte Carlo error of the mean of each series, allowing for autocorrelation."""
    scale = np.abs(x).max(axis=(1, 2), keepdims=True)
    block = max(1, x.shape[2] // 2000)  # block means have the same mean, and are faster
    usable = x.shape[2] // block * block
    means = (x[:, :, :usable] / scale).reshape(*x.shape[:2], -1, block) @ np.full(block, 1 / block)
    error = scale.ravel() * np.sqrt(means.var(axis=(1, 2), ddof=1) / _ess(_split(means)))
    return np.where(scale.ravel() == 0, 0.0, error)


def pareto_k(influence: Any) -> Any:
    """The tail shape of each series, or 0 where hundreds of draws share its variance."""
    size = np.abs(influence).reshape(len(influence), -1)
    size = size / size.max(axis=1, keepdims=True)
    squares = size * size
    few = np.einsum("ij,ij->i", squares, squares) > 0.005 * squares.sum(axis=1) ** 2
    k = np.zeros(len(size))
    if few.any() and size.shape[1] >= 100:
        k[few] = _tail_shape(size[few])
    return k


def _tail_shape(x: Any) -> Any:
    """Zhang and Stephens's (2009) fit of a generalised Pareto tail, as PSIS uses it."""
    count = int(min(x.shape[1] / 5, 3 * np.sqrt(x.shape[1])))
    top = np.sort(np.partition(x, -count - 1, axis=1)[:, -count - 1 :], axis=1)
    excess = top[:, 1:] - top[:, :1]
    points = 30 + int(np.sqrt(count))
    spread = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    theta = 1 / excess[:, -1:] + spread / (3 * excess[:, [int(count / 4 + 0.5) - 1]])
    shapes = np.log1p(-theta[:, :, None] * excess[:, None]).mean(axis=2)
    weights = special.softmax(count * (np.log(-theta / shapes) - shapes - 1), axis=1)
    k = np.log1p(-(weights * theta).sum(axis=1, keepdims=True) * excess).mean(axis=1)
    return np.where(np.isnan(k), np.inf, (count * k + 5) / (count + 10))
