"""Functions that work on NumPy arrays and PyTensor tensors alike.

A family or a prior written with these is evaluated by quadrature and differentiated by PyMC.
"""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache, reduce, wraps
from importlib import import_module
from math import pi
from types import ModuleType
from typing import cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import special

from raylife.inference.core.arrays import Numeric, Tensor

# What raylife.math offers to the authors of families and priors.
__all__ = [
    "arccos",
    "arcsin",
    "arcsinh",
    "arctan",
    "betainc",
    "betaincinv",
    "betaln",
    "cos",
    "cosh",
    "erf",
    "erfc",
    "erfcinv",
    "erfinv",
    "exp",
    "expm1",
    "gamma",
    "gammainc",
    "gammaincc",
    "gammaincinv",
    "gammaln",
    "lambertw",
    "log",
    "log1mexp",
    "log1p",
    "log_ndtr",
    "logaddexp",
    "logsumexp",
    "maximum",
    "minimum",
    "ndtr",
    "ndtri",
    "ndtri_exp",
    "pi",
    "sin",
    "sinh",
    "softplus",
    "sqrt",
    "tan",
    "tanh",
    "where",
]

_LIBRARIES = {"pytensor": "pytensor.tensor", "mpmath": "mpmath"}
_TINY = 1e-290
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
        if (library := _library_of(type(value).__module__)) is not np:
            return library
    return np


@cache
def _library_of(module: str) -> ModuleType:
    return import_module(_LIBRARIES.get(module.partition(".")[0], "numpy"))


class Carrier(NDArrayOperatorsMixin, Tensor, ABC):
    """A number that carries something more through a formula, and so has its own arithmetic."""

    @classmethod
    @abstractmethod
    def apply(cls, name: str, *values: Numeric) -> Numeric:
        """The function of this name in ``FUNCTIONS``, at values of which some are carriers."""

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *values: Numeric, **_: object
    ) -> Numeric:
        if method != "__call__" or ufunc.__name__ not in FUNCTIONS:
            raise TypeError(f"{ufunc.__name__} is not in raylife.math")
        return self.apply(ufunc.__name__, *values)

    def __bool__(self) -> bool:
        raise TypeError("`if` cannot choose for each element of an array, as `where` does")


FUNCTIONS: dict[str, Callable[..., Numeric]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "absolute": abs,
    "square": lambda x: x * x,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "bitwise_and": operator.and_,
    "bitwise_or": operator.or_,
}


def _carried[**P](function: Callable[P, Numeric]) -> Callable[P, Numeric]:
    @wraps(function)
    def wrapper(*values: P.args, **options: P.kwargs) -> Numeric:
        for value in values:
            if type(value) is not np.ndarray and isinstance(value, Carrier):
                operands = cast(list[Numeric], [*values, *options.values()])
                return value.apply(function.__name__, *operands)
        return function(*values, **options)

    FUNCTIONS[function.__name__] = wrapper
    return wrapper


_DOCSTRING = """{meaning}, for arrays and tensors alike.

Parameters
----------
*values : array or tensor
    The arguments, which are broadcast together.
**options : optional
    Passed on to NumPy, SciPy or PyTensor.

Returns
-------
array or tensor
    A tensor if any argument is one.

Examples
--------
>>> from raylife import math
>>> y = math.{name}({example})
"""


def _either(
    name: str, numeric: Callable[..., Numeric] | None = None, meaning: str = "", example: str = ""
) -> Callable[..., Numeric]:
    def function(*values: Numeric, **options: object) -> Numeric:
        library = backend(*values)
        if library is np and numeric:
            return numeric(*values, **options)
        return getattr(library, name)(*values, **options)

    meaning = meaning or f"``{'scipy.special' if numeric else 'numpy'}.{name}``"
    example = example or ", ".join(["0.5"] * getattr(numeric or getattr(np, name), "nin", 1))
    function.__doc__ = _DOCSTRING.format(name=name, meaning=meaning, example=example)
    function.__name__ = name
    return _carried(function)


def _special(name: str) -> Callable[..., Numeric]:
    return _either(name, getattr(special, name))


def _log1mexp(x: Numeric) -> Numeric:
    return np.where(x > -np.log(2), np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def _softplus(x: Numeric) -> Numeric:
    # As exact as log1p, and faster: the last term gives back what the sum rounded away.
    small = np.exp(np.minimum(x, -_NEGLIGIBLE))
    total = 1 + small
    small -= total - 1
    small /= total
    small += np.log(total)
    return np.maximum(x, small)


exp, expm1, log, log1p, sqrt = map(_either, ("exp", "expm1", "log", "log1p", "sqrt"))
minimum, maximum, logaddexp = map(_either, ("minimum", "maximum", "logaddexp"))
where = _either("where", example="True, 1.0, 2.0")
sin, cos, tan, sinh, cosh, tanh = map(_either, ("sin", "cos", "tan", "sinh", "cosh", "tanh"))
arcsin, arccos, arctan, arcsinh = map(_either, ("arcsin", "arccos", "arctan", "arcsinh"))
erf, erfc, erfinv, erfcinv = map(_special, ("erf", "erfc", "erfinv", "erfcinv"))
gamma, gammaln, betainc, betaincinv = map(_special, ("gamma", "gammaln", "betainc", "betaincinv"))
gammainc, gammaincc, gammaincinv = map(_special, ("gammainc", "gammaincc", "gammaincinv"))
ndtri_exp = _either("ndtri_exp", special.ndtri_exp, "The inverse of `log_ndtr`", "-800.0")
log1mexp = _either("log1mexp", _log1mexp, "log(1 - exp(x)) where x <= 0", "-0.5")
softplus = _either("softplus", _softplus, "log(1 + exp(x))")


def logsumexp(
    x: Numeric | Sequence[Numeric],
    axis: int | tuple[int, ...] | None = None,
    keepdims: bool = False,
) -> Numeric:
    """log(sum(exp(x))), without overflow.

    Parameters
    ----------
    x : array, tensor or list
        What to sum. A family's formula acts on each element alone, so it gives a list of terms,
        which are broadcast.
    axis : int or tuple, optional
        The axes of an array to sum. By default, all.
    keepdims : bool
        Whether those axes stay, with length 1.

    Returns
    -------
    array or tensor
        A tensor if any argument is one.

    Examples
    --------
    >>> from raylife import math
    >>> round(float(math.logsumexp([1000.0, 1000.0])), 4)
    1000.6931
    """
    if isinstance(x, Sequence) and axis in (None, 0) and not keepdims:
        return reduce(logaddexp, x)
    if isinstance(x, Carrier):
        raise TypeError("in a formula, logsumexp takes a list of terms")
    if (pt := backend(x)) is not np:
        return pt.logsumexp(x, axis=axis, keepdims=keepdims)
    # SciPy's version spends most of its time on checks at the sizes used here.
    top = np.max(x, axis=axis, keepdims=True)
    top = np.where(np.isfinite(top), top, 0)
    total = top + np.log(np.exp(x - top).sum(axis=axis, keepdims=True))
    return total if keepdims else total.squeeze(axis)


def by_numpy(function: Callable[..., Numeric], *values: Numeric) -> Numeric:
    """An elementwise function that only NumPy can run. On tensors it has no gradient."""
    pt = backend(*values)
    if pt is np:
        return function(*np.broadcast_arrays(*values))
    tensors = [x.astype("float64") for x in pt.broadcast_arrays(*map(pt.as_tensor, values))]
    wrap = import_module("pytensor.compile.ops").wrap_py
    types = [x.type for x in tensors]
    return wrap(types, types[:1])(lambda *x: np.asarray(function(*x), dtype=float))(*tensors)


@_carried
def lambertw(x: Numeric, branch: int = 0) -> Numeric:
    """Lambert's function: the real w with w exp(w) = x.

    Parameters
    ----------
    x : array or tensor
        At least -1/e.
    branch : {0, -1}
        w is at least -1 on branch 0, and at most -1 on branch -1.

    Returns
    -------
    array or tensor
        A tensor if any argument is one.

    Examples
    --------
    >>> from raylife import math
    >>> round(float(math.lambertw(1.0)), 4)
    0.5671
    """

    def real(x: Numeric) -> Numeric:
        w = special.lambertw(x, int(branch), tol=1e-14)
        # Rounding may put the branch point, where a quantile function begins, just out of reach.
        return np.where(np.abs(x * np.e + 1) < 1e-15, -1, np.where(w.imag == 0, w.real, np.nan))

    if backend(x) is np:
        return real(x)
    w = import_module("pytensor.gradient").disconnected_grad(by_numpy(real, x))
    for _ in range(2):  # Newton's steps leave the root as it is, and give it three derivatives
        w = w - (w - x * exp(-w)) / where(abs(1 + w) < 1e-7, 1.0, 1 + w)
    return w


def betaln(a: Numeric, b: Numeric) -> Numeric:
    """The log of the beta function.

    Parameters
    ----------
    a, b : array or tensor
        Positive.

    Returns
    -------
    array or tensor
        A tensor if any argument is one.

    Examples
    --------
    >>> from raylife import math
    >>> round(float(math.betaln(1.0, 2.0)), 4)
    -0.6931
    """
    return gammaln(a) + gammaln(b) - gammaln(a + b)


def log_gamma_tails(a: Numeric, log_x: Numeric) -> tuple[Numeric, Numeric]:
    """The logs of ``gammainc`` and ``gammaincc`` at exp(log_x), past where those underflow."""
    x = exp(minimum(log_x, 700.0))
    lower, upper = gammainc(a, maximum(x, _TINY)), gammaincc(a, maximum(x, _TINY))
    is_low, is_high = (lower < _TINY) | (x < _TINY), upper < _TINY
    # That far out, a few terms of each tail's continued fraction settle it.
    small, large = where(is_low, x, 0.0), where(is_high, x, 2 * a + 20)
    rising = a + 1 + small / (a + 2 - (a + 1) * small / (a + 3 + 2 * small / (a + 4)))
    b = large + 1 - a
    falling = b + (a - 1) / (b + 2 + 2 * (a - 2) / (b + 4 + 3 * (a - 3) / (b + 6)))
    front = a * log_x - x - gammaln(a)
    low = where(is_low, front - log(a - a * small / rising), log(maximum(lower, _TINY)))
    high = where(is_high, front - log(falling), log(maximum(upper, _TINY)))
    return (
        where(high < -1, log1mexp(minimum(high, -1.0)), low),
        where(high < -1, high, log1mexp(minimum(low, -_TINY))),
    )


def log_abs_expm1(x: Numeric) -> Numeric:
    """log |exp(x) - 1|. NumPy only."""
    return np.maximum(x, 0) + np.log(-np.expm1(-np.abs(x)))


@_carried
def log_ndtr(z: Numeric) -> Numeric:
    """The log of the standard normal CDF.

    Parameters
    ----------
    z : array or tensor
        Any real values.

    Returns
    -------
    array or tensor
        A tensor if any argument is one.

    Examples
    --------
    >>> from raylife import math
    >>> round(float(math.log_ndtr(-40.0)), 4)
    -804.6084
    """
    pt = backend(z)
    if pt is np:
        return special.log_ndtr(z)
    low, high = minimum(z, 0.0) / np.sqrt(2), maximum(z, 0.0) / np.sqrt(2)
    return where(z < 0, log(pt.erfcx(-low) / 2) - low**2, log1p(-pt.erfc(high) / 2))


def ndtr(z: Numeric) -> Numeric:
    """The standard normal CDF.

    Parameters
    ----------
    z : array or tensor
        Any real values.

    Returns
    -------
    array or tensor
        A tensor if any argument is one.

    Examples
    --------
    >>> from raylife import math
    >>> round(float(math.ndtr(1.96)), 4)
    0.975
    """
    return exp(log_ndtr(z))


def ndtri(p: Numeric) -> Numeric:
    """The standard normal quantile.

    Parameters
    ----------
    p : array or tensor
        Probabilities.

    Returns
    -------
    array or tensor
        A tensor if any argument is one.

    Examples
    --------
    >>> from raylife import math
    >>> round(float(math.ndtri(0.975)), 4)
    1.96
    """
    return -np.sqrt(2) * erfcinv(2 * p)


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
