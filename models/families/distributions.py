"""Each family as a PyMC distribution."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters

from raylife.inference.core.arrays import Numeric, Operand, Tensor
from raylife.inference.priors.distribution import distribution
from raylife.models.families.law import Formulas, Law


def law_of(family: type[Formulas], values: tuple[Numeric, ...]) -> Law:
    return Law(family, dict(zip(family.parameters, values, strict=True)))


def checked(result: Numeric, law: Law, check: Callable[..., Tensor] = check_parameters) -> Tensor:
    """The result, provided that the parameters are in range. An origin may be 0."""
    conditions = []
    for name, support in law.family.parameters.items():
        above = pt.ge if name == law.family.origin_name else pt.gt
        conditions.append(
            above(law.values[name], support.lower) & (law.values[name] < support.upper)
        )
    return check(result, *conditions, msg="parameters in range")


def draw(
    law: Law, entry: Tensor, rng: Tensor, size: Tensor, cutoff: Tensor | None = None
) -> tuple[Tensor, Tensor]:
    rng, exponential = pt.random.exponential(size=size, rng=rng, return_next_rng=True)
    return rng, pt.as_tensor(law.draw(entry, exponential, cutoff))


@cache
def lifetime(family: type[Formulas]) -> Any:
    """The PyMC distribution of a family, with logp, logcdf, logccdf, icdf and random draws.

    Where the family has a parameter called ``shape``, give PyMC's own as ``size`` or ``dims``.

    Parameters
    ----------
    family : class
        A subclass of ``Family``.

    Returns
    -------
    class
        A PyMC distribution that takes the family's parameters.

    Examples
    --------
    >>> import pymc as pm
    >>> import raylife as rl
    >>> with pm.Model():
    ...     life = rl.distributions.lifetime(rl.Lomax)("life", shape=3, scale=100)
    """

    def on_ages(formula: str, at_zero: float, at_infinity: float) -> Callable[..., Tensor]:
        def method(value: Tensor, *values: Tensor) -> Tensor:
            law, inside = law_of(family, values), (value > 0) & (value < np.inf)
            log = getattr(law, formula)(pt.where(inside, value, 1.0).astype("float64"))
            return checked(pt.where(inside, log, pt.where(value > 0, at_infinity, at_zero)), law)

        return method

    def quantile(p: Operand, *values: Numeric) -> Tensor:
        log_h = pt.log(-pt.log1p(-pt.as_tensor(p).astype("float64")))
        return pt.exp(law_of(family, values).log_age(log_h))

    def icdf(p: Tensor, *values: Tensor) -> Tensor:
        result = check_icdf_value(quantile(p, *values), p)
        return checked(result, law_of(family, values), check_icdf_parameters)

    return distribution(
        family.__name__,
        tuple(family.parameters),
        draw=lambda rng, size, *values: draw(law_of(family, values), pt.zeros(()), rng, size),
        point=lambda *values: quantile(1e-9 if family.is_limited else 0.5, *values),
        logp=on_ages("logpdf", -np.inf, -np.inf),
        logcdf=on_ages("logcdf", -np.inf, 0.0),
        logccdf=on_ages("logsf", 0.0, -np.inf),
        icdf=icdf,
        __doc__=(family.__doc__ or "").partition("\n")[0],
    )
