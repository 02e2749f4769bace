"""Functions that work on NumPy arrays and PyTensor tensors alike.

A family or a prior written with these is evaluated by quadrature and differentiated by PyMC.
"""

from collections.abc import Callable
from functools import wraps
from importlib import import_module
from types import ModuleType

import numpy as np
from scipy import special

from raylife.models.arrays import Numeric

_LIBRARIES = {"pytensor": "pytensor.tensor", "mpmath": "mpmath"}
_NEGLIGIBLE = -37.0  # exp of this vanishes beside 1 in float64


def quietly[**P, R](function: Callable[P, R]) -> Callable[P, R]:
    """Silence NumPy: overflow in a far tail is expected, and each result is tested for NaN."""

    @wraps(function)
    def wrapper(*args: P.args, **options: P.kwargs) -> R:
        with np.errstate(all="ignore"):
            return function(*args, **options)

    return wrapper


def backend(*values: object) -> ModuleType:
    """The library that the values belong to, found without importing any other."""
    for value in values:
        if library := _LIBRARIES.get(type(value).__module__.partition(".")[0]):
            return import_module(library)
    return np


def _either(name: str, numeric: Callable[..., Numeric] | None = None) -> Callable[..., Numeric]:
    def function(*values: Numeric, **options: object) -> Numeric:
        library = backend(*values)
        if library is np and numeric:
            return numeric(*values, **options)
        return getattr(library, name)(*values, **options)

    function.__name__ = name
    return function


def _log1mexp(x: Numeric) -> Numeric:
    return np.where(x > -np.log(2), np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def _softplus(x: Numeric) -> Numeric:
    return np.maximum(x, np.log1p(np.exp(np.minimum(x, -_NEGLIGIBLE))))


def _logsumexp(
    x: Numeric, axis: int | tuple[int, ...] | None = None, keepdims: bool = False
) -> Numeric:
    # SciPy's version spends most of its time on checks at the sizes used here.
    top = np.max(x, axis=axis, keepdims=True)
    top = np.where(np.isfinite(top), top, 0)
    total = top + np.log(np.exp(x - top).sum(axis=axis, keepdims=True))
    return total if keepdims else total.squeeze(axis)


exp, expm1, log, log1p, sqrt = map(_either, ("exp", "expm1", "log", "log1p", "sqrt"))
where, minimum, maximum, logaddexp = map(_either, ("where", "minimum", "maximum", "logaddexp"))
gammaln = _either("gammaln", special.gammaln)
logsumexp = _either("logsumexp", _logsumexp)
log1mexp = _either("log1mexp", _log1mexp)  # log(1 - exp(x)) for x <= 0
softplus = _either("softplus", _softplus)  # log(1 + exp(x))


def by_numpy(function: Callable[..., Numeric], *values: Numeric) -> Numeric:
    """An elementwise function that only NumPy can run. On tensors it has no gradient."""
    pt = backend(*values)
    if pt is np:
        return function(*np.broadcast_arrays(*values))
    tensors = [x.astype("float64") for x in pt.broadcast_arrays(*map(pt.as_tensor, values))]
    wrap = import_module("pytensor.compile.ops").wrap_py
    types = [x.type for x in tensors]
    return wrap(types, types[:1])(lambda *x: np.asarray(function(*x), dtype=float))(*tensors)


def log_abs_expm1(x: Numeric) -> Numeric:
    """log |exp(x) - 1|. NumPy only."""
    return np.maximum(x, 0) + np.log(-np.expm1(-np.abs(x)))


def log_ndtr(z: Numeric) -> Numeric:
    """The log of the standard normal CDF."""
    pt = backend(z)
    if pt is np:
        return special.log_ndtr(z)
    low, high = minimum(z, 0.0) / np.sqrt(2), maximum(z, 0.0) / np.sqrt(2)
    return where(z < 0, log(pt.erfcx(-low) / 2) - low**2, log1p(-pt.erfc(high) / 2))


def ndtri_exp(log_p: Numeric) -> Numeric:
    """The inverse of :func:`log_ndtr`."""
    pt = backend(log_p)
    return special.ndtri_exp(log_p) if pt is np else -np.sqrt(2) * pt.erfcinv(2 * exp(log_p))


# Below, z stands for a probability P = exp(-exp(z)), which resolves both P near 0 and P near 1.
# Each branch of a `where` gets a clipped input: an unused NaN would still poison the gradient.


def log_complement(z: Numeric) -> Numeric:
    """log(1 - P), from z = log(-log P)."""
    clipped = minimum(maximum(z, _NEGLIGIBLE), 700.0)
    return where(z <= _NEGLIGIBLE, z, log1mexp(-exp(clipped)))


def flip(z: Numeric) -> Numeric:
    """log(-log(1 - P)), from z = log(-log P). It is its own inverse."""
    edge = float(np.log(-_NEGLIGIBLE))
    return where(z >= edge, -exp(z), log(-log_complement(minimum(z, edge))))
