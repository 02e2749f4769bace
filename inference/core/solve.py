"""Roots and minima of many one-dimensional problems at once, by SciPy's elementwise solvers.

Each function here is called with the whole array of unknowns. ``scipy.optimize`` is imported only
where it is used, since that takes a tenth as long as an exact fit, and the usual fits need neither.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Reals
from raylife.inference.core.math import quietly

type Function = Callable[[Floats], Floats]

_NO_VALUE = np.finfo(float).max  # stands for NaN, which has no sign to keep a bracket by


def _elementwise(
    function: Function, start: Floats
) -> tuple[Callable[..., Floats], tuple[Integers]]:
    """Adapt to SciPy, which drops elements as they converge."""
    x = np.array(start, dtype=float)

    def on_active(values: Floats, index: Floats) -> Floats:
        x[index.astype(int)] = values
        return function(x.copy())[index.astype(int)]

    return on_active, (np.arange(x.size),)


@quietly
def root(function: Function, low: Floats, high: Floats, tolerance: float = 1e-12) -> Floats:
    """The root between ``low`` and ``high``, to a share of that range; NaN if there is none."""
    from scipy.optimize.elementwise import find_root

    @cache
    def across() -> Floats:
        """An end with no value is taken to lie across the root from the other."""
        return np.copysign(_NO_VALUE, -np.fmax(function(low), function(high)))

    def of_share(share: Floats) -> Floats:
        values = function(low + share * (high - low))
        return np.where(np.isnan(values), across(), values) if np.isnan(values).any() else values

    f, index = _elementwise(of_share, np.zeros(len(low)))
    found = find_root(f, (0.0, 1.0), args=index, tolerances={"xatol": tolerance, "fatol": 0})
    is_edge = (np.abs(found.f_bracket) == _NO_VALUE).any(axis=0) & (found.f_x != 0)
    return np.where(found.success & ~is_edge, low + found.x * (high - low), np.nan)


def rising_root(function: Function, guess: Floats, step: Reals, tolerance: float = 1e-11) -> Floats:
    """The root of an increasing function, searching outwards from ``guess``.

    SciPy's ``bracket_root`` would search both ways, and give up at an infinite value.
    """
    direction = np.where(function(guess) > 0, -1.0, 1.0)
    near, far = guess, guess + direction * step
    for _ in range(40):
        short = function(far) * direction < 0
        if not short.any():
            break
        near, far = np.where(short, far, near), np.where(short, far + 3 * (far - near), far)
    return root(function, np.minimum(near, far), np.maximum(near, far), tolerance)


def minimum(function: Function, size: int) -> Floats:
    """The minimum of each of ``size`` functions whose natural scale is about one."""
    from scipy.optimize.elementwise import bracket_minimum, find_minimum

    def finite(z: Floats) -> Floats:
        return np.nan_to_num(function(z), nan=1e300, posinf=1e300)

    grid = np.arange(-4.0, 4.5)
    best = grid[np.argmin([finite(np.full(size, z)) for z in grid], axis=0)]
    f, index = _elementwise(finite, best)
    around = bracket_minimum(f, best, xl0=best - 1, xr0=best + 1, args=index, maxiter=12)
    found = find_minimum(f, around.bracket, args=index, tolerances={"xatol": 1e-5, "xrtol": 0})
    z = np.where(around.success & found.success, found.x, best)
    # Comparing values finds only half the digits; a Newton step on a smooth function finds more.
    h = 0.005
    a, b, c, d, e = (finite(z + i * h) for i in range(-2, 3))
    step = h * (a - 8 * b + 8 * d - e) / (12 * (b - 2 * c + d))
    z = np.where(np.abs(step) < 1e-4, z - step, z)
    return np.where(around.success & found.success, z, np.nan)
