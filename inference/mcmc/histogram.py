"""A proposal for many one-parameter posteriors at once: cells of equal probability, and two tails.

A draw costs one uniform number and two look-ups, and nearly all are accepted.
"""

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.mcmc.metropolis import LogTarget

_CELLS = 128
_NODES = np.sinh(np.linspace(-4.5, 4.5, 181))  # in spreads from the centre
_TAIL_POWER = 4  # polynomial, so that it outlasts any posterior's in free coordinates


class Histogram:
    """Fitted to the target's own log-density near ``centre``, of shape (replicate, 1, 1)."""

    def __init__(self, target: LogTarget, centre: Floats, spread: Floats) -> None:
        self.centre = centre
        nodes = centre + spread * _NODES
        log = target((nodes[..., 1:] + nodes[..., :-1]) / 2) + np.log(np.diff(_NODES))
        mass = np.nan_to_num(np.exp(log - log.max(axis=1, keepdims=True))) + 1e-9
        below = np.pad(mass.cumsum(axis=1) / mass.sum(axis=1, keepdims=True), ((0, 0), (1, 0)))
        levels = np.arange(1, _CELLS) / _CELLS
        edges = np.array(
            [np.interp(levels, *pair) for pair in zip(below, nodes[:, 0], strict=True)]
        )
        # An exponential tail halves over the last inner cell, which gives each end cell its scale.
        ends = edges[:, [0, -1]] + (edges[:, [0, -1]] - edges[:, [1, -2]]) / np.log(2)
        self._edges = np.hstack([ends[:, :1], edges, ends[:, 1:]]).ravel()

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        """Points, and their log-density up to a constant."""
        within = rng.random((size, len(self.centre)))  # the order in which the chains read them
        within *= _CELLS
        far = np.flatnonzero((within < 1) | (within >= _CELLS - 1))
        cell = within.astype(np.intp)
        within -= cell
        is_low = cell.ravel()[far] == 0
        cell += (_CELLS + 1) * np.arange(len(self.centre))
        start = self._edges.take(cell, mode="clip")
        width = self._edges[1:].take(cell, mode="clip") - start
        log = -np.log(width)
        # An end cell's points run outwards from its inner edge, without bound.
        log_beyond = np.log1p(-within.ravel()[far])
        distance = _TAIL_POWER * np.expm1(-log_beyond / _TAIL_POWER)
        within.ravel()[far] = np.where(is_low, 1 - distance, distance)
        log.ravel()[far] += (1 + 1 / _TAIL_POWER) * log_beyond
        return (start + within * width).T[:, None], log.T
