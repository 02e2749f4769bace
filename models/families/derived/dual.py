"""Forward derivatives in NumPy, so that the exact route needs no PyTensor to find a density."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy import special

from raylife.inference.core.arrays import Floats, Numeric, Reals
from raylife.inference.core.math import FUNCTIONS, Carrier

_ROOT_PI = np.sqrt(np.pi)


def _gamma_density(a: Floats, x: Floats) -> Floats:
    return np.exp(special.xlogy(a - 1, x) - x - special.gammaln(a))


def _beta_density(a: Floats, b: Floats, x: Floats) -> Floats:
    return np.exp(special.xlogy(a - 1, x) + special.xlog1py(b - 1, -x) - special.betaln(a, b))


# The derivative in each argument, from the result y and the arguments.
_SLOPES: dict[str, tuple[Callable[..., Reals] | None, ...]] = {
    "add": (lambda *_: 1.0, lambda *_: 1.0),
    "subtract": (lambda *_: 1.0, lambda *_: -1.0),
    "negative": (lambda *_: -1.0,),
    "multiply": (lambda y, a, b: b, lambda y, a, b: a),
    "divide": (lambda y, a, b: 1 / b, lambda y, a, b: -y / b),
    "power": (lambda y, a, b: b * a ** (b - 1.0), lambda y, a, b: y * np.log(a)),
    "absolute": (lambda y, x: np.sign(x),),
    "exp": (lambda y, x: y,),
    "expm1": (lambda y, x: np.exp(x),),
    "log": (lambda y, x: 1 / x,),
    "log1p": (lambda y, x: 1 / (1 + x),),
    "log1mexp": (lambda y, x: -1 / np.expm1(-x),),
    "logaddexp": (lambda y, a, b: special.expit(a - b), lambda y, a, b: special.expit(b - a)),
    "softplus": (lambda y, x: special.expit(x),),
    "sin": (lambda y, x: np.cos(x),),
    "cos": (lambda y, x: -np.sin(x),),
    "tan": (lambda y, x: 1 + y * y,),
    "sinh": (lambda y, x: np.cosh(x),),
    "cosh": (lambda y, x: np.sinh(x),),
    "tanh": (lambda y, x: np.cosh(x) ** -2.0,),
    "arcsin": (lambda y, x: 1 / np.sqrt(1 - x * x),),
    "arccos": (lambda y, x: -1 / np.sqrt(1 - x * x),),
    "arctan": (lambda y, x: 1 / (1 + x * x),),
    "arcsinh": (lambda y, x: 1 / np.hypot(1, x),),
    "erf": (lambda y, x: 2 / _ROOT_PI * np.exp(-x * x),),
    "erfc": (lambda y, x: -2 / _ROOT_PI * np.exp(-x * x),),
    "erfinv": (lambda y, x: _ROOT_PI / 2 * np.exp(y * y),),
    "erfcinv": (lambda y, x: -_ROOT_PI / 2 * np.exp(y * y),),
    "log_ndtr": (lambda y, x: np.sqrt(2) / _ROOT_PI / special.erfcx(-x / np.sqrt(2)),),
    "ndtri_exp": (lambda y, x: _ROOT_PI / np.sqrt(2) * special.erfcx(-y / np.sqrt(2)),),
    "gamma": (lambda y, x: y * special.digamma(x),),
    "gammaln": (lambda y, x: special.digamma(x),),
    "gammainc": (None, lambda y, a, x: _gamma_density(a, x)),
    "gammaincc": (None, lambda y, a, x: -_gamma_density(a, x)),
    "gammaincinv": (None, lambda y, a, p: 1 / _gamma_density(a, y)),
    "betainc": (None, None, lambda y, a, b, x: _beta_density(a, b, x)),
    "betaincinv": (None, None, lambda y, a, b, p: 1 / _beta_density(a, b, y)),
    "lambertw": (lambda y, x, *_: np.exp(-y) / (1 + y),),
}


@dataclass(eq=False)
class Dual(Carrier):
    value: Floats
    slope: Reals

    @classmethod
    def apply(cls, name: str, *values: Numeric) -> Numeric:
        plain = [x.value if isinstance(x, Dual) else x for x in values]
        y = FUNCTIONS[name](*plain)
        if y.dtype == bool:
            return y
        if name in ("minimum", "maximum"):
            return cls.apply("where", cast(Numeric, y == plain[0]), *values)
        if name == "where":
            return Dual(y, np.where(plain[0], *(getattr(x, "slope", 0.0) for x in values[1:])))
        parts = []
        for x, slope in zip(values, _SLOPES[name], strict=False):
            if isinstance(x, Dual):
                if slope is None:
                    raise TypeError(f"{name} has a derivative in its last argument only")
                parts.append(slope(y, *plain) * x.slope)
        return Dual(y, sum(parts[1:], parts[0]))
