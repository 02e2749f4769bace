"""The distribution of a sum of binomials at many points at once, by its Fourier series."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from raylife.inference.core.arrays import Floats

type Complexes = NDArray[np.complex128]

# Those past this many add less than 1e-12 to a probability, whatever the spread of the count.
_FREQUENCIES = np.arange(1, 41)[:, None]
_POINTS = 1024  # at a time, so that their frequencies stay in the cache
_POWERS = 20
_SMALL = 0.2  # an x up to this size gives log(1 + x) to 15 digits in so many powers


class BinomialSums:
    """``terms`` gives units and chances in blocks, with a first axis of terms before the points.

    Each term adds n log(1 + p z) to the log of the characteristic function. Where p z is small,
    as it is for most fleets, sums of powers of p stand for all the terms, at every frequency.
    """

    def __init__(
        self, mean: Floats, variance: Floats, terms: Iterable[tuple[Floats, Floats]]
    ) -> None:
        self._shape = mean.shape
        # A window of counts that holds all the probability.
        half = np.maximum(np.ceil(8 * np.sqrt(variance.ravel())) + 12, len(_FREQUENCIES))
        self._first, self._period = np.round(mean.ravel()) - half, 2 * half + 1
        largest_turn = 2 * np.sin(np.pi * len(_FREQUENCIES) / self._period)
        periods, place = np.unique(self._period, return_inverse=True)
        turns = np.expm1(2j * np.pi * _FREQUENCIES / periods)
        self._series = np.ones((len(_FREQUENCIES), mean.size), complex)
        powers = np.zeros((_POWERS, mean.size))
        for units, chances in terms:
            n, p = (x.reshape(len(x), -1) for x in np.broadcast_arrays(units, chances))
            sizes = p.max(axis=0) * largest_turn
            is_large = sizes > _SMALL
            term = np.where(is_large, 0, n)
            needed = np.log(_SMALL) / np.log(sizes.max(where=sizes <= _SMALL, initial=1e-300))
            for total in powers[: int(np.ceil(_POWERS * needed))]:
                term *= p
                total += term.sum(axis=0)
            large, step = np.flatnonzero(is_large), max(1, _POINTS // len(n))
            for points in (large[i : i + step] for i in range(0, len(large), step)):
                x = turns[:, place[points]] * p[:, None, points]
                self._series[:, points] *= _product(x, n[:, None, points])
        for start in range(0, mean.size, _POINTS):
            part = np.s_[..., start : start + _POINTS]
            turn, log = turns[:, place[part]], np.zeros_like(self._series[part])
            for k in np.flatnonzero(powers[part].any(axis=1))[::-1] + 1:
                log += powers[k - 1][part] / k * (-1) ** (k + 1)
                log *= turn
            shift = 2j * np.pi * _FREQUENCIES * (self._first / self._period)[part]
            self._series[part] *= np.exp(log - shift) / turn.conj()
        self._constant = self._series.real.sum(axis=0)

    def chance_at_most(self, count: Floats) -> Floats:
        counts = np.broadcast_to(count, self._shape).ravel()
        span = np.clip(counts - self._first + 1, 0, self._period)
        rotation, waves = np.exp(-2j * np.pi * span / self._period), np.zeros(len(span), complex)
        for coefficients in self._series[::-1]:
            waves += coefficients
            waves *= rotation
        total = (span + 2 * (waves.real - self._constant)) / self._period
        return np.where(span < self._period, total, 1.0).reshape(self._shape)


def _product(x: Complexes, units: Floats) -> Complexes:
    """Of (1 + x) to the power of the units, over the first axis."""
    if np.all(units == 1):  # far cheaper than a complex logarithm
        return (1 + x).prod(axis=0)
    # NumPy's log1p loses the real part when x is small.
    log = np.log1p(x.real * (2 + x.real) + x.imag**2) / 2 + 1j * np.arctan2(x.imag, 1 + x.real)
    return np.exp((units * log).sum(axis=0))
