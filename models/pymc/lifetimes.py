"""The families and the censored likelihood as PyMC distributions, for use in any ``pm.Model``."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.continuous import PositiveContinuous
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.utils import normalize_size_param

from raylife.models import families
from raylife.models.data.life_data import LifeData, Rows
from raylife.models.errors import InputError
from raylife.models.families.family import Family
from raylife.models.likelihood import unit_log_likelihood


def distribution(
    name: str,
    keys: tuple[str, ...],
    draw: Callable[..., tuple[Any, Any]],
    point: Callable[..., Any],
    base: type = PositiveContinuous,
    **methods: Any,
) -> Any:
    """A PyMC distribution class with the scalar parameters ``keys``.

    ``draw(rng, size, *parameters)`` returns the next generator and the draws, and
    ``point(*parameters)`` a value of positive density. ``methods`` holds ``logp`` and the like.
    """

    def rv_op(cls: Any, *parameters: Any, size: Any = None, rng: Any = None) -> Any:
        inputs = [pt.as_tensor(value) for value in parameters]
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(*inputs, ndims_params=cls.ndims_params)
        op = cls(inputs=[rng, size, *inputs], outputs=list(draw(rng, size, *inputs)))
        return op(rng, size, *inputs)

    def dist(cls: Any, *args: Any, **options: Any) -> Any:
        if missing := [key for key in keys[len(args) :] if key not in options]:
            raise InputError(f"{name} needs a value for {', '.join(missing)}")
        values = [*args, *(options.pop(key) for key in keys[len(args) :])]
        tensors = [pt.as_tensor(value).astype("float64") for value in values]
        return super(created, cls).dist(tensors, **options)

    def support_point(rv: Any, size: Any, *parameters: Any) -> Any:
        value = point(*parameters)
        return value if rv_size_is_none(size) else pt.full(size, value)

    variable: Any = type(
        f"{name}RV",
        (SymbolicRandomVariable,),
        {
            "name": name.lower(),
            "extended_signature": f"[rng],[size],{','.join(['()'] * len(keys))}->[rng],()",
            "_print_name": (name, rf"\operatorname{{{name}}}"),
            "rv_op": classmethod(rv_op),
        },
    )
    members = {"rv_type": variable, "rv_op": variable.rv_op, "dist": classmethod(dist)}
    created: Any = type(base)(name, (base,), members | {"support_point": support_point} | methods)
    return created


def _named(family: type[Family], values: tuple[Any, ...]) -> dict[str, Any]:
    return dict(zip(family.parameters, values, strict=True))


def _conditions(family: type[Family], values: tuple[Any, ...]) -> list[Any]:
    checks = []
    for (name, support), value in zip(family.parameters.items(), values, strict=True):
        is_origin = family._origin(_named(family, tuple(family.parameters))) == name  # may be 0
        above = value >= support.lower if is_origin else value > support.lower
        checks.append(above & (value < support.upper))
    return checks


def _checked(result: Any, family: type[Family], values: tuple[Any, ...]) -> Any:
    return check_parameters(result, *_conditions(family, values), msg="parameters in range")


def _draw_lifetimes(
    family: type[Family], rng: Any, size: Any, values: tuple[Any, ...], spent: Any = 0.0
) -> tuple[Any, Any]:
    rng, hazard = pt.random.exponential(size=size, rng=rng, return_next_rng=True)
    return rng, pt.exp(family.log_age(pt.log(hazard + spent), **_named(family, values)))


@cache
def lifetime(family: type[Family]) -> Any:
    """The PyMC distribution of a family, with logp, logcdf, logccdf, icdf and random draws."""

    def on_ages(formula: Any, at_zero: float, at_infinity: float) -> Any:
        def method(value: Any, *values: Any) -> Any:
            inside = (value > 0) & (value < np.inf)
            age = pt.where(inside, value, 1.0).astype("float64")
            outside = pt.where(value > 0, at_infinity, at_zero)
            result = pt.where(inside, formula(age, **_named(family, values)), outside)
            return _checked(result, family, values)

        return method

    def quantile(p: Any, *values: Any) -> Any:
        log_h = pt.log(-pt.log1p(-pt.as_tensor(p).astype("float64")))
        return pt.exp(family.log_age(log_h, **_named(family, values)))

    def icdf(p: Any, *values: Any) -> Any:
        result = check_icdf_value(quantile(p, *values), p)
        return check_icdf_parameters(
            result, *_conditions(family, values), msg="parameters in range"
        )

    return distribution(
        family.__name__,
        tuple(family.parameters),
        draw=lambda rng, size, *values: _draw_lifetimes(family, rng, size, values),
        point=lambda *values: quantile(0.5, *values),
        logp=on_ages(family.logpdf, -np.inf, -np.inf),
        logcdf=on_ages(family.logcdf, -np.inf, 0.0),
        logccdf=on_ages(family.logsf, 0.0, -np.inf),
        icdf=icdf,
        __doc__=family.__doc__,
    )


@cache
def censored(family: type[Family], terms: frozenset[str]) -> Any:
    """The distribution behind :func:`CensoredLife`. Its first four parameters are the rows."""

    def logp(value: Any, lower: Any, upper: Any, units: Any, entry: Any, *values: Any) -> Any:
        if terms - {"entry"} == {"failed"}:
            lower = upper = value
        elif "failed" in terms:
            lower, upper = (pt.where(lower >= upper, value, end) for end in (lower, upper))
        rows = Rows(lower, upper, units, entry)
        result = units * unit_log_likelihood(family, rows, terms, _named(family, values))
        return _checked(result, family, values)

    def draw(rng: Any, size: Any, lower: Any, upper: Any, units: Any, entry: Any, *v: Any) -> Any:
        spent = pt.where(entry > 0, -family.logsf(entry, **_named(family, v)), 0.0)
        return _draw_lifetimes(family, rng, size, v, spent)

    keys = (*(f"row_{field}" for field in Rows._fields), *family.parameters)
    return distribution(
        f"Censored{family.__name__}", keys, draw, lambda lower, *_: lower, Continuous, logp=logp
    )


def CensoredLife(name: str, family: type[Family], data: LifeData, **parameters: Any) -> Any:
    """Observe ``data`` as lifetimes from ``family`` in the current ``pm.Model``.

    Each parameter is a scalar or has one value for each row; ``dims`` is passed on. The
    log-likelihood has one term for each row, multiplied by its count. Predictive draws are
    uncensored lifetimes, given survival to each row's entry.
    """
    rows = data.rows
    return censored(family, rows.terms())(name, *rows, observed=rows.times(), **parameters)


Rayleigh = lifetime(families.Rayleigh)
InverseRayleigh = lifetime(families.InverseRayleigh)
ExponentiatedRayleigh = lifetime(families.ExponentiatedRayleigh)
ShiftedRayleigh = lifetime(families.ShiftedRayleigh)
