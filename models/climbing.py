"""The peak of a smooth function of a few numbers."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from raylife.models.arrays import Floats, Integers


class Summit(NamedTuple):
    place: Floats
    height: float
    curvature: Floats


def climb(function: Callable[[Floats], Floats], x: Floats) -> Summit:
    """Newton's method on a stencil, since importing SciPy's optimisers outlasts an exact fit.

    ``function`` takes points as columns.
    """
    size = len(x)
    stencil = 1e-3 * np.array(list(product((-1.0, 0, 1), repeat=size))).T
    lengths, curvature = 2.0 ** -np.arange(12), np.full((size, size), np.nan)
    for _ in range(40):
        values = function(x[:, None] + stencil).reshape((3,) * size)
        height = values[(1,) * size]
        if not np.isfinite(values).all():
            break
        slope, curvature = _derivatives(values, 1e-3)
        sizes, axes = np.linalg.eigh(-curvature)
        step = axes @ (axes.T @ slope / np.maximum(np.abs(sizes), 1e-9))
        if step @ slope < 1e-5:
            break
        trials = x[:, None] + (step / max(1, np.abs(step).max()))[:, None] * lengths
        heights = function(trials)
        if not heights.max() > height:
            break
        x, height = trials[:, heights.argmax()], heights.max()
    return Summit(x, float(height), curvature)


def _derivatives(values: Floats, h: float) -> tuple[Floats, Floats]:
    basis = np.eye(values.ndim, dtype=int)

    def at(offset: Integers) -> float:
        return values[tuple(1 + offset)]

    def second(a: Integers, b: Integers) -> float:
        if a @ b:
            return at(a) - 2 * at(0 * a) + at(-a)
        return (at(a + b) - at(a - b) - at(b - a) + at(-a - b)) / 4

    slope = np.array([at(a) - at(-a) for a in basis]) / (2 * h)
    return slope, np.array([[second(a, b) for b in basis] for a in basis]) / h**2
