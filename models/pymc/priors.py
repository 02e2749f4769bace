"""Priors as PyMC variables."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.logprob.transforms import Transform

from raylife.models import hypergeometric
from raylife.models.priors.prior import Prior
from raylife.models.pymc.lifetimes import distribution
from raylife.models.space import REAL_STRETCH, Support

type Bind = Callable[[str, Any], Any]


def _on_positives(logpdf: Any, conditions: Any) -> Any:
    def logp(value: Any, *parameters: Any) -> Any:
        inside = (value > 0) & (value < np.inf)
        result = logpdf(pt.where(inside, value, 1.0).astype("float64"), *parameters)
        checks = {"positive parameters": pt.all([pt.all(p > 0) for p in parameters])}
        checks |= conditions(*parameters)
        result = pt.where(inside, result, -np.inf)
        return check_parameters(result, *checks.values(), msg="; ".join(checks))

    return logp


def _draw(rng: Any, size: Any, alpha: Any, gamma: Any, delta: Any, p: Any, m: Any, b: Any) -> Any:
    draws = []
    for shape in hypergeometric.mixture_shapes(alpha, gamma, delta, p, m):
        safe = pt.where(shape > 0, shape, 1.0)
        rng, value = pt.random.gamma(safe, scale=1.0, size=size, rng=rng, return_next_rng=True)
        draws.append(value * (shape > 0))
    return rng, (b * draws[0] / draws[1] * (1 + draws[2] / draws[3])) ** (1 / m)


Hypergeometric = distribution(
    "Hypergeometric",
    hypergeometric.Parameters._fields,
    _draw,
    point=lambda alpha, gamma, delta, p, m, b: b ** (1 / m),
    logp=_on_positives(hypergeometric.logpdf, hypergeometric.conditions),
    __doc__="Mostert's density, proportional to x^(p-1) 2F1(alpha, gamma; delta; -x^m / b).",
)

GeneralizedF = distribution(
    "GeneralizedF",
    ("p", "q", "b", "m"),
    lambda rng, size, p, q, b, m: _draw(rng, size, p + q, p + q, p + q, p, m, b),
    point=lambda p, q, b, m: b ** (1 / m),
    logp=_on_positives(
        hypergeometric.generalized_f_logpdf, lambda p, q, b, m: {"p + q > p/m": p + q > p / m}
    ),
    __doc__="The density proportional to x^(p-1) (1 + x^m / b)^-(p+q).",
)


def _power_law(name: str, k: Any, **options: Any) -> Any:
    return pm.CustomDist(name, k, logp=lambda x, k: -k * pt.log(x), **options)


_OWN = {"Hypergeometric": Hypergeometric, "GeneralizedF": GeneralizedF, "PowerLaw": _power_law}


class _Arcsinh(Transform):
    """PyMC's side of ``Support.value`` for a real parameter."""

    name = "arcsinh"
    ndim_supp = 0

    def forward(self, value: Any, *inputs: Any) -> Any:
        return REAL_STRETCH * pt.arcsinh(value / REAL_STRETCH)

    def backward(self, value: Any, *inputs: Any) -> Any:
        return REAL_STRETCH * pt.sinh(value / REAL_STRETCH)


def _confined(name: str, support: Support, bind: Bind, options: dict[str, Any]) -> dict[str, Any]:
    """The options of a variable, with the transform that keeps it in ``support``."""
    if support.lower == -np.inf:
        return options | {"default_transform": _Arcsinh()}
    if support.lower == 0 and not support.is_bounded:
        return options | {"default_transform": pm.distributions.transforms.log}
    lower = bind(f"{name}_from", support.lower)
    upper = bind(f"{name}_to", support.upper) if support.is_bounded else None
    if not isinstance(lower, pt.TensorConstant):
        # PyMC lets a transform use only inputs on which some variable depends.
        bounds = lower if upper is None else upper - lower
        options = options | {"shape": ((pt.zeros(options["shape"]) + bounds).shape[0],)}
    interval = pm.distributions.transforms.Interval(bounds_fn=lambda *_: (lower, upper))
    return options | {"default_transform": interval}


def as_constant(name: str, value: Any) -> Any:
    """Bind a number into the graph for good."""
    return pt.as_tensor(np.asarray(value, dtype=float))


def prior_variable(
    name: str, prior: Prior, support: Support, bind: Bind = as_constant, **options: Any
) -> Any:
    """A variable with this prior, confined to ``support``. ``bind`` makes numbers into tensors."""
    options = _confined(name, support, bind, options)
    if form := prior._pymc_form():
        create = _OWN.get(form[0]) or getattr(pm, form[0])
        arguments = {key: bind(f"{name}_{key}", value) for key, value in form[1].items()}
        variable = create(name, **arguments, **options)
    else:

        def random(rng: np.random.Generator, size: tuple[int, ...] | None) -> Any:
            return prior.draw(rng, int(np.prod(size or ()))).reshape(size or ())

        variable = pm.CustomDist(name, logp=prior.logpdf, random=random, **options)
    if "initval" not in options and not (form and prior.proper and support.lower in (0, -np.inf)):
        # PyMC would start these at zero, or outside the support.
        pm.modelcontext(None).set_initval(variable, pt.full_like(variable, _inside(support)))
    return variable


def _inside(support: Support) -> float:
    return float(np.min(support.value(0.0)))
