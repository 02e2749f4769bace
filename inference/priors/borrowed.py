"""A distribution of PyMC or PreliZ, read as a prior.

One that equals a built-in prior becomes it, and so has its closed forms and can be saved. For any
other the chains use PyMC's log-density, and the exact route SciPy's or PreliZ's if there is one.
"""

from collections.abc import Callable
from dataclasses import field
from functools import cached_property
from typing import ClassVar, Protocol, cast

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import _default_transform
from pymc.logprob.utils import ParameterValueError
from pymc.pytensorf import rvs_in_graph
from pytensor.compile.mode import Mode
from pytensor.graph.traversal import explicit_graph_inputs
from scipy import stats

from raylife.inference.core.arrays import Floats, Numeric, Tensor
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import backend, quietly
from raylife.inference.core.space import REAL, Support
from raylife.inference.priors import further, standard
from raylife.inference.priors.prior import Prior

_UNCOMPILED = Mode("py", "minimum_compile")


class _HasDensity(Protocol):
    def logpdf(self, x: Floats) -> Floats: ...


class _PreliZ(_HasDensity, Protocol):
    is_frozen: bool

    def to_pymc(self, name: str) -> Tensor: ...


def _rate(scale: float) -> float:
    """PyMC keeps the reciprocal of the rate that it was given."""
    return float(f"{1 / scale:.15g}")


# By the name of PyMC's random variable, from the parameters that it keeps.
_BUILT_IN: dict[str, Callable[..., Prior]] = {
    "beta": further.Beta,
    "exponential": lambda scale: standard.Exponential(_rate(scale)),
    "flat": standard.Uniform,
    "gamma": lambda shape, scale: standard.Gamma(shape, _rate(scale)),
    "half_flat": lambda: standard.Uniform(0),
    "invgamma": further.InverseGamma,
    "lognormal": standard.LogNormal,
    "normal": standard.Normal,
    "uniform": standard.Uniform,
}
_SCIPY: dict[str, Callable[..., _HasDensity]] = {
    "cauchy": stats.cauchy,
    "gumbel": stats.gumbel_r,
    "halfcauchy": lambda scale: stats.halfcauchy(0, scale),
    "halfnormal": stats.halfnorm,
    "laplace": stats.laplace,
    "logistic": stats.logistic,
    "pareto": lambda power, least: stats.pareto(power, 0, least),
    "t": stats.t,
    "triangular": lambda a, peak, b: stats.triang((peak - a) / (b - a), a, b - a),
    "truncated_normal": lambda mu, sd, a, b: stats.truncnorm((a - mu) / sd, (b - mu) / sd, mu, sd),
    "weibull": lambda shape, scale: stats.weibull_min(shape, 0, scale),
}


class Borrowed(Prior):
    """``label`` names the distribution with all its numbers, and so tells it from any other."""

    label: str
    variable: Tensor = field(compare=False)
    ends: Support = field(compare=False)
    twin: _HasDensity | None = field(compare=False)

    why_unsaved: ClassVar = (
        "only the PyMC and PreliZ distributions that equal a built-in prior have one. Choose one "
        'from raylife list, or write this one as a subclass of rl.Prior with name="..."'
    )

    def __post_init__(self) -> None:
        """Its fields are no numbers, and need no check."""

    def __format__(self, style: str) -> str:
        return self.label

    def arguments(self) -> dict[str, float | tuple[float, ...] | str]:
        return {"label": self.label}

    @property
    def support(self) -> Support:
        return self.ends

    @quietly
    def logpdf(self, x: Numeric) -> Numeric:
        if backend(x) is not np:
            return pm.logp(self.variable, x)
        values = np.asarray(x, dtype=float)
        log = self.twin.logpdf if self.twin else self._interpreted
        return np.reshape(log(values.ravel()), values.shape)

    @cached_property
    def _interpreted(self) -> Callable[[Floats], Floats]:
        x = pt.dvector("x")
        return pm.compile([x], pm.logp(self.variable, x), mode=_UNCOMPILED)


def _value(x: Tensor) -> Floats:
    """In double precision, where PyTensor has taken the reciprocal of a short number in single."""
    if x.owner and x.owner.op == pt.reciprocal:
        return 1 / _value(x.owner.inputs[0])
    return np.asarray(x.eval(mode=_UNCOMPILED), dtype=float)


def _is_distribution(x: Tensor) -> bool:
    return bool(x.owner and hasattr(x.owner.op, "dist_params"))


def _name(variable: Tensor) -> str:
    op = variable.owner.op
    base = getattr(op, "base_rv_op", None)  # of one that is truncated
    name = f"truncated_{base.name}" if base else op.name or type(op).__name__.removesuffix("RV")
    return f"pymc.{name.lower()}"


def _parameters(variable: Tensor) -> list[Tensor]:
    node = variable.owner
    try:
        return list(node.op.dist_params(node))
    except ValueError:  # it does not say which of its inputs they are
        return [x for x in node.inputs if isinstance(x.type, pt.TensorType)]


def _label(x: Tensor) -> str:
    if not _is_distribution(x):
        return ", ".join(f"{number:.12g}" for number in _value(x).ravel())
    return f"{_name(x)}({', '.join(map(_label, _parameters(x)))})"


def _support(variable: Tensor) -> Support:
    """From the transform with which PyMC would sample it."""
    node = variable.owner
    if (transform := _default_transform(node.op, variable)) is None:
        return REAL
    ends = (transform.backward(pt.constant(u, dtype="float64"), *node.inputs) for u in (-800, 800))
    lower, upper = sorted(float(_value(end)) for end in ends)
    if lower == -np.inf and upper < np.inf:
        raise InputError(f"the prior {_label(variable)} has an upper end only; give it a lower too")
    return Support(lower, upper)


def _checked(variable: Tensor) -> Tensor:
    example = "such as pm.Gamma.dist(2, 1)"
    if not _is_distribution(variable):
        raise InputError(f"the tensor {variable} is no distribution; give one {example}")
    name = _name(variable)
    if isinstance(variable.owner.op, pm.Censored.rv_type):
        raise InputError(f"the prior {name} has weight on its very ends; use pm.Truncated")
    if variable.ndim or not variable.dtype.startswith("float"):
        raise InputError(
            f"the prior {name} is not of one continuous number; give each parameter its own, "
            f"{example}"
        )
    log = pm.logp(variable, np.ones(()), warn_rvs=False)
    if rvs_in_graph([log]) or any(True for _ in explicit_graph_inputs([log])):
        raise InputError(
            f"the prior {name} depends on other variables; give it numbers, or write the "
            "whole model in PyMC and use rl.check"
        )
    try:
        log.eval(mode=_UNCOMPILED)
    except ParameterValueError as error:
        raise InputError(f"the prior {_label(variable)} needs {error}") from None
    return variable


def _from_preliz(given: _PreliZ) -> Tensor:
    name = type(given).__name__
    if not getattr(given, "is_frozen", False):
        raise InputError(f"the PreliZ prior {name} has no values; give it its parameters")
    try:
        with pm.Model(model=None):  # which keeps it out of any model that the caller has open
            return given.to_pymc("prior")
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"PreliZ cannot turn the prior {name} into PyMC's ({error}); choose another, or write "
            "it as a subclass of rl.Prior"
        ) from None


@quietly
def borrowed(given: object) -> Prior:
    """The prior that a PyMC or PreliZ distribution stands for."""
    own = None if isinstance(given, pt.Variable) else cast(_PreliZ, given)
    variable = _checked(cast(Tensor, given) if own is None else _from_preliz(own))
    op = variable.owner.op
    # A CustomDist may take any name, so only the libraries' own classes are known by theirs.
    is_known = type(op).__module__.startswith(("pytensor.", "pymc.distributions.continuous"))
    if is_known and (make := _BUILT_IN.get(op.name) or _SCIPY.get(op.name)):
        found = make(*(float(_value(x)) for x in _parameters(variable)))
        if isinstance(found, Prior):
            return found
        return Borrowed(_label(variable), variable, _support(variable), found)
    return Borrowed(_label(variable), variable, _support(variable), own)
