"""Priors as PyMC variables."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Protocol

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.logprob.transforms import Transform

from raylife.inference.core.arrays import Bind, Floats, Numeric, PyMCForm, Tensor
from raylife.inference.core.math import quietly
from raylife.inference.core.space import REAL_STRETCH, Support
from raylife.inference.priors import hypergeometric
from raylife.inference.priors.distribution import Outline, as_constant, distribution

_FAR = 10.0  # in free coordinates: further than this from the data, NUTS may fail to start


class PriorLike(Protocol):
    """What PyMC needs of a prior."""

    name: ClassVar[str]

    @property
    def proper(self) -> bool: ...
    @property
    def support(self) -> Support: ...
    def logpdf(self, x: Numeric) -> Numeric: ...
    def pymc_form(self) -> PyMCForm | None: ...
    def draw_within(self, allowed: Support, rng: np.random.Generator, size: int) -> Floats: ...


def _on_positives(
    logpdf: Callable[..., Numeric], conditions: Callable[..., Mapping[str, object]]
) -> Callable[..., Tensor]:
    def logp(value: Tensor, *parameters: Tensor) -> Tensor:
        inside = (value > 0) & (value < np.inf)
        result = logpdf(pt.where(inside, value, 1.0).astype("float64"), *parameters)
        checks = {"positive parameters": pt.all([pt.all(p > 0) for p in parameters])}
        checks |= conditions(*parameters)
        result = pt.where(inside, result, -np.inf)
        return check_parameters(result, *checks.values(), msg="; ".join(checks))

    return logp


def _draw(rng: Tensor, size: Tensor, *parameters: Tensor) -> tuple[Tensor, Tensor]:
    alpha, gamma, delta, p, m, b = parameters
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


_OWN = {"Hypergeometric": Hypergeometric, "GeneralizedF": GeneralizedF}


class Arcsinh(Transform):
    """PyMC's side of ``Support.value`` for a real parameter."""

    name = "arcsinh"
    ndim_supp = 0

    def __init__(self, unit: float) -> None:
        self._stretch = unit * REAL_STRETCH

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return REAL_STRETCH * pt.arcsinh(value / self._stretch)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self._stretch * pt.sinh(value / REAL_STRETCH)


class PartlyCentred(Transform):
    """PyMC's side of ``Pool``: a normal variable in its standard deviation given its data."""

    name = "scaled"
    ndim_supp = 0

    def __init__(self, precision: Tensor | float) -> None:
        self._precision = precision

    def _unit(self, sigma: Tensor) -> Tensor:
        return sigma / pt.sqrt(1 + self._precision * sigma**2)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value / self._unit(inputs[-1])

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value * self._unit(inputs[-1])

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(self._unit(inputs[-1])) + pt.zeros_like(value)


def transform_to(support: Support) -> Transform:
    """The transform whose coordinate is that of ``Support.value``."""
    if support.lower == -np.inf:
        return Arcsinh(support.unit)
    if support.lower == 0 and not support.is_bounded:
        return pm.distributions.transforms.log
    upper = support.upper if support.is_bounded else None
    return pm.distributions.transforms.Interval(support.lower, upper)


def _confined(name: str, support: Support, bind: Bind, options: dict[str, Any]) -> dict[str, Any]:
    """The options of a variable, with the transform that keeps it in ``support``."""
    if support.lower in (-np.inf, 0) and not support.is_bounded:
        return options | {"default_transform": transform_to(support)}
    lower = bind(f"{name}_from", support.lower)
    upper = (
        bind(f"{name}_to", support.upper, np.ndim(support.upper) > 0)
        if support.is_bounded
        else None
    )
    if not isinstance(lower, pt.TensorConstant):
        # PyMC lets a transform use only inputs on which some variable depends.
        bounds = lower if upper is None else upper - lower
        options = options | {
            "shape": (*options["shape"][:-1], (pt.zeros(options["shape"]) + bounds).shape[-1])
        }
    interval = pm.distributions.transforms.Interval(bounds_fn=lambda *_: (lower, upper))
    return options | {"default_transform": interval}


def prior_variable(
    name: str,
    prior: PriorLike,
    allowed: Support,
    support: Support,
    bind: Bind | None = None,
    start: float | None = None,
    **options: Any,
) -> Tensor:
    """A variable whose prior is cut off to ``allowed``, and whose chains stay in ``support``.

    PyMC's own distribution serves if it needs no cut and would start near ``start``. Otherwise
    the variable carries its own draws and support point: an initial value would keep the model
    from ``pm.do``, ``Model.copy`` and ``pm.compute_log_likelihood``.
    """
    options = _confined(name, support, bind or as_constant, options)
    kind, given = prior.pymc_form() or ("", {})
    arguments = {key: (bind or as_constant)(f"{name}_{key}", x) for key, x in given.items()}
    if Outline.is_current():
        return pt.tensor(name, shape=(None,) * len(options["shape"]))
    # PyMC's top level would look for a name that it lacks in ArviZ's plots, which are slow to load.
    create = _OWN.get(kind) or getattr(pm.distributions, kind, None)
    if create and (bind or (prior.proper and _starts_well(prior, allowed, support, start))):
        return create(name, **arguments, **options)

    def logp(x: Numeric, *values: Numeric) -> Numeric:
        if kind == "PowerLaw":
            return -values[0] * pt.log(x)
        return (
            pm.logp(create.dist(**dict(zip(given, values, strict=True))), x)
            if create
            else prior.logpdf(x)
        )

    def random(*_: Floats, rng: np.random.Generator, size: tuple[int, ...] | None) -> Floats:
        if not prior.proper:  # an error would stop pm.model_to_graphviz, which draws to find shapes
            warnings.warn(f"the prior {prior} is improper, so its draws are NaN", stacklevel=2)
            return np.full(size or (), np.nan)
        return prior.draw_within(allowed, rng, int(np.prod(size or ()))).reshape(size or ())

    first = np.min(support.value(0.0)) if start is None else start
    return pm.CustomDist(
        name,
        *arguments.values(),
        logp=logp,
        random=random,
        support_point=lambda rv, *_: pt.full_like(rv, first),
        class_name=prior.name,
        **options,
    )


@quietly
def _starts_well(prior: PriorLike, allowed: Support, support: Support, start: float | None) -> bool:
    if prior.support.lower < allowed.lower or np.any(prior.support.upper > support.upper):
        return False
    if start is None:
        return True
    mean = prior.draw_within(prior.support, np.random.default_rng(0), 1000).mean()
    return bool(abs(support.coordinate(mean) - support.coordinate(start)) < _FAR)
