"""Roots and minima of many one-dimensional problems at once.

Each function is called with the whole array of unknowns. SciPy's optimisers take longer to import
than an exact fit takes to run, so they serve only for minima, which few fits need.
"""

from collections.abc import Callable

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Reals
from raylife.inference.core.math import quietly

type Function = Callable[[Floats], Floats]

_MOST_STEPS = 200  # bisection alone needs about 40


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
    """The root between ``low`` and ``high``, to a share of that range; NaN if there is none.

    By Chandrupatla's method: ``a`` is the newest point, ``b`` lies across the root from it, and
    ``c`` is the point last given up.
    """
    width = high - low
    a, b, share = np.zeros(len(width)), np.ones(len(width)), np.full(len(width), 0.5)
    fa, fb = function(low + a * width), function(low + b * width)
    for _ in range(_MOST_STEPS):
        is_found = (fa == 0) | (fb == 0)
        is_lost = (np.sign(fa) == np.sign(fb)) | (np.isnan(fa) & np.isnan(fb))
        is_open = ~(is_found | is_lost) & (np.abs(b - a) >= tolerance)
        if not is_open.any():
            break
        x = np.where(is_open, a + share * (b - a), a)
        fx = np.where(is_open, function(low + x * width), fa)
        # An end with no value is taken to lie across the root from the other.
        stays = np.where(np.isnan(fa), np.sign(fx) != np.sign(fb), np.sign(fx) == np.sign(fa))
        c, fc, b, fb = np.where(stays | ~is_open, [a, fa, b, fb], [b, fb, a, fa])
        a, fa = x, fx
        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        parabola = fa / (fb - fa) * fc / (fb - fc)
        parabola += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        least = tolerance / np.abs(b - a) / 2
        is_safe = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi)
        share = np.clip(np.where(is_safe, parabola, 0.5), least, 1 - least)
    is_found |= ~is_open & (np.sign(fa) == -np.sign(fb))
    best = np.where((fb == 0) | (np.abs(fb) < np.abs(fa)), b, a)
    return np.where(is_found, low + best * width, np.nan)


def rising_root(function: Function, guess: Floats, step: Reals, tolerance: float = 1e-11) -> Floats:
    """The root of an increasing function, searching outwards from ``guess``."""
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
