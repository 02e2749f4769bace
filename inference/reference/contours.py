"""The mass on one side of a function's contour, from both on an even lattice."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import polynomial
from scipy.special import ndtri, sici

from raylife.inference.core.arrays import Floats

_SIDE = 8  # nodes on each side of a crossing, through which a polynomial is laid
_PLACES = np.arange(2 * _SIDE) - _SIDE + 0.5
_POWERS = np.array(
    [
        polynomial.polyfromroots(others) / np.prod(x - others)
        for x, others in ((x, _PLACES[x != _PLACES]) for x in _PLACES)
    ]
)
# Turns the polynomial's highest coefficient into what its last node adds between the middle two.
_LAST_TERM = np.abs(_PLACES[1:]).prod()
_FREQUENCY = 0.97 * np.pi  # at pi itself a wave could hide by its phase


def roughness(terms: Floats) -> Floats:
    """The content along the last axis at about the highest frequency that the nodes can show."""
    angles = _FREQUENCY * np.arange(terms.shape[-1])
    return np.hypot(terms @ np.cos(angles), terms @ np.sin(angles))


@cache
def _running_sum(size: int) -> Floats:
    """The matrix that integrates the interpolating sinc series up to each node."""
    return 0.5 + sici(np.pi * (np.arange(size) - np.arange(size)[:, None]))[0] / np.pi


class Contours:
    """``weights`` sum to one over the last two axes, and ``y`` is the function at the same nodes.

    Each replicate is cut into lines along the axis on which y changes more. Its contours then cross
    the lines steeply, and the mass below one changes smoothly from line to line.
    """

    def __init__(self, weights: Floats, y: Floats) -> None:
        # Where it has no value, the function spoils only the crossings nearby.
        self._blind = (weights * ~np.isfinite(y)).sum(axis=(1, 2))
        along, across = (
            np.nansum(np.abs(np.diff(y, axis=axis)) * weights[part], axis=(1, 2))
            for axis, part in ((2, np.s_[:, :, 1:]), (1, np.s_[:, 1:]))
        )
        turned = (across > along)[:, None, None]
        weights, self._y = (np.where(turned, x.swapaxes(1, 2), x) for x in (weights, y))
        self._mass = weights.sum(axis=2)
        # The integral of a wave is smaller by its frequency, which is pi for the shortest wave that
        # the nodes can show.
        self._blind += roughness(weights).sum(axis=1) / np.pi
        padding = ((0, 0), (0, 0), (_SIDE - 1, _SIDE - 1))
        self._windows = [
            sliding_window_view(np.pad(x, padding, "reflect", reflect_type="odd"), 2 * _SIDE, 2)
            for x in (self._y, weights @ _running_sum(y.shape[2]))
        ]
        y = np.nan_to_num(self._y)
        self._centre = (weights * y).sum(axis=(1, 2))
        self._spread = np.sqrt((weights * (y - self._centre[:, None, None]) ** 2).sum(axis=(1, 2)))

    def below(self, level: Floats) -> tuple[Floats, Floats, Floats]:
        """The mass where y is at most each replicate's level, its error, and the density of y."""
        inside = self._y <= level[:, None, None]
        changes = inside[..., 1:] != inside[..., :-1]
        where = np.unravel_index(np.flatnonzero(changes), changes.shape)
        near, sums = (window[where] for window in self._windows)
        near -= level[where[0], None]
        gap, mass = _POWERS.T @ near.T, _POWERS.T @ sums.T
        slope = near[:, _SIDE] - near[:, _SIDE - 1]
        s = -0.5 - near[:, _SIDE - 1] / slope
        for _ in range(3):
            miss, slope = _value_and_slope(gap, s)
            s = np.clip(s - miss / slope, -0.5, 0.5)
        reached, height = _value_and_slope(mass, s)
        density = np.abs(height / slope)
        error = _LAST_TERM * (np.abs(mass[-1]) + density * np.abs(gap[-1]))
        error += density * np.abs(_value_and_slope(gap, s)[0])
        # Whatever the polynomials do, the truth lies between the sums at the two nodes.
        cell = np.abs(sums[:, _SIDE] - sums[:, _SIDE - 1])
        is_wild = ~(error < cell)
        reached = np.where(is_wild, sums[:, _SIDE], reached)
        error, density = np.where(is_wild, cell, error), np.where(is_wild, 0, density)
        lines = inside[..., -1] * self._mass
        np.add.at(lines, where[:2], np.where(inside[where], reached, -reached))
        error, density = (np.bincount(where[0], x, len(level)) for x in (error, density))
        return lines.sum(axis=1), error + roughness(lines) + self._blind, density

    def level_of(self, p: float) -> tuple[Floats, Floats, Floats]:
        """The level with the mass p below it, the error of that mass, and the density there."""
        # Cantelli's inequality brackets it. Newton steps in normal scores, which straighten tails.
        low = self._centre - self._spread * np.sqrt(1 / p - 1)
        high = self._centre + self._spread * np.sqrt(p / (1 - p))
        level = np.clip(self._centre + self._spread * ndtri(p), low, high)
        for _ in range(12):
            share, error, density = self.below(level)
            score = ndtri(share)
            step = (ndtri(p) - score) * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) / density
            miss = np.abs(share - p)
            if not np.any(miss > np.maximum(1e-10 * min(p, 1 - p), error / 1000)):
                break
            low, high = np.where(share < p, level, low), np.where(share < p, high, level)
            tried, level = level, level + step
            level = np.where((low <= level) & (level <= high), level, (low + high) / 2)
        else:
            level = tried
        return level, error + miss, density


def _value_and_slope(coefficients: Floats, s: Floats) -> tuple[Floats, Floats]:
    powers = np.vander(s, len(coefficients), increasing=True).T
    slopes = np.arange(1, len(coefficients))[:, None] * coefficients[1:]
    return (coefficients * powers).sum(axis=0), (slopes * powers[:-1]).sum(axis=0)
