"""The censored likelihood as one observed variable. The reference route has its own."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous
from pytensor.gradient import disconnected_grad

from raylife.inference.core.arrays import Bind, Numeric, Tensor
from raylife.inference.core.errors import InputError
from raylife.inference.mcmc.graphs import signature
from raylife.inference.priors.distribution import Outline, as_constant, distribution
from raylife.models.data.life_data import LifeData
from raylife.models.data.rows import KINDS, SHORT_OF_ONE, SLICES, SPENT, Rows, slice_edges
from raylife.models.families.distributions import checked, draw, law_of
from raylife.models.families.law import Formulas, Law, made_once
from raylife.models.families.specification import LifetimeSpec

_COLUMNS = Rows._fields[:-1]  # a model has used the place already


def unit_logp(law: Law, rows: Rows, terms: frozenset[str]) -> Numeric:
    """The log-likelihood of one unit of each row.

    ``terms`` names the kinds of row that may occur (see ``Rows.terms``); the others cost nothing.
    """
    lower, upper, _, entry, *_ = rows
    is_open, is_exact, from_zero = upper >= np.inf, lower >= upper, lower <= 0
    kinds = [kind for kind in KINDS if kind in terms]
    # Rows of another kind pass through each formula too, so they are given harmless times:
    # an infinity in an unused branch would still turn the gradient into NaN.
    time = pt.where(is_open, pt.where(from_zero, 1.0, lower), upper) if "right" in terms else upper

    def term(kind: str) -> Numeric:
        if kind == "failed":
            return law.logpdf(time)
        if kind == "left":
            return law.logcdf(time)
        if kind == "right":
            return pt.where(from_zero, 0.0, law.logsf(time))
        return _log_interval(law, pt.where(is_open | is_exact | from_zero, time / 2, lower), time)

    is_kind = {"failed": is_exact, "left": from_zero & ~is_open, "right": is_open}
    total = term(kinds[-1])
    for kind in reversed(kinds[:-1]):
        total = pt.where(is_kind[kind], term(kind), total)
    if "entry" in terms:
        reached = pt.where(entry > 0, law.logsf(pt.where(entry > 0, entry, time)), 0.0)
        total = total - reached * SHORT_OF_ONE
    if "cutoff" in terms:
        is_cut = rows.cutoff < np.inf
        window = Rows(entry, pt.where(is_cut, rows.cutoff, entry + time), *rows[2:])
        parts = {"left", "interval", "entry"} if "entry" in terms else {"left"}
        total = (
            total - pt.where(is_cut, unit_logp(law, window, frozenset(parts)), 0.0) * SHORT_OF_ONE
        )
    if "mode" in terms and law.causes():
        total = total + _log_share(law.causes(), rows, time, terms)
    return total


def _log_share(causes: list[Law], rows: Rows, time: Numeric, terms: frozenset[str]) -> Numeric:
    """The log chance of each row's mode, given that the unit failed when it did."""

    def chosen(each: list[Tensor]) -> Tensor:
        return pt.add(*(pt.where(pt.eq(rows.mode, j), x, 0.0) for j, x in enumerate(each, 1)))

    def spent_by(cause: Law, ages: Tensor) -> Tensor:
        return pt.where(ages > 0, -cause.logsf(pt.where(ages > 0, ages, time)), 0.0)

    def log_share(spent: list[Tensor]) -> Tensor:
        """In each slice of an interval, a mode's share is that of the hazard which it adds."""
        added = [pt.diff(x, axis=0) for x in spent]
        total, step = pt.add(*spent, 0.0), pt.maximum(sum(added), 1e-150)
        mass = pt.exp(total[0] - total[:-1]) * -pt.expm1(-step)
        share = (mass * chosen(added) / step).sum(axis=0) / mass.sum(axis=0)
        return pt.log(pt.where(rows.mode > 0, pt.maximum(share, 1e-300), 1.0))

    hazards = pt.broadcast_arrays(*(pt.maximum(cause.log_hazard(time), -1e300) for cause in causes))
    log = chosen(hazards) - pt.logsumexp(pt.stack(hazards), axis=0)
    if terms & {"left", "interval"}:
        start = pt.where(rows.lower < time, rows.lower, time / 2)
        end = time
        for cause in (cause for cause in causes if not cause.family.searches()):
            last = pt.exp(cause.log_age(pt.log(SPENT + spent_by(cause, start))))
            end = pt.where(last < end, last, end)
        edges = pt.shape_padright(pt.as_tensor(slice_edges(SLICES)), log.ndim)
        spent = [spent_by(x, edges * (disconnected_grad(end) - start) + start) for x in causes]
        fine, coarse = (log_share([x[::step] for x in spent]) for step in (1, 2))
        log = pt.where(rows.lower >= rows.upper, log, (4 * fine - coarse) / 3)
    return pt.where(rows.mode > 0, log, 0.0)


def _log_interval(law: Law, start: Numeric, end: Numeric) -> Numeric:
    """log(F(end) - F(start)), from whichever tail is the smaller and so keeps its digits."""
    is_late = law.logsf(start) < -np.log(2)
    larger = pt.where(is_late, law.logsf(start), law.logcdf(end))
    smaller = pt.where(is_late, law.logsf(end), law.logcdf(start))
    has_mass = smaller > -np.inf
    return larger + pt.where(has_mass, pt.log1mexp(pt.where(has_mass, smaller - larger, -1.0)), 0.0)


@made_once
def _censored(family: type[Formulas], terms: frozenset[str]) -> Any:
    """A distribution whose first parameters are the rows."""
    size = len(_COLUMNS)

    def draws(rng: Tensor, shape: Tensor, *inputs: Tensor) -> tuple[Tensor, Tensor]:
        cutoff = inputs[4] if "cutoff" in terms else None
        return draw(law_of(family, inputs[size:]), inputs[3], rng, shape, cutoff)

    def logp(value: Numeric, *inputs: Numeric) -> Numeric:
        rows, law = Rows._make((*inputs[:size], 0)), law_of(family, inputs[size:])
        if terms & {*KINDS} == {"failed"}:
            rows = rows._replace(lower=value, upper=value)
        elif "failed" in terms:
            lower, upper = (pt.where(rows.lower >= rows.upper, value, end) for end in rows[:2])
            rows = rows._replace(lower=lower, upper=upper)
        return checked(rows.units * unit_logp(law, rows, terms), law)

    return distribution(
        f"Censored{family.__name__}",
        (*(f"row_{field}" for field in _COLUMNS), *family.parameters),
        draws,
        lambda lower, *_: lower,
        Continuous,
        logp=logp,
    )


def bound(name: str, rows: Rows, bind: Bind) -> Rows:
    return rows._replace(**{x: bind(f"{name}_{x}", getattr(rows, x), True) for x in _COLUMNS})


def observe(
    name: str, law: Law, rows: Rows, bind: Bind | None = None, **options: object
) -> Numeric:
    """Observe the rows as lifetimes from ``law`` in the current ``pm.Model``."""
    values = (law.values[key] for key in law.family.parameters)
    times = bind(f"{name}_time", rows.times(), True) if bind else rows.times()
    columns = bound(name, rows, bind or as_constant)[: len(_COLUMNS)]
    if Outline.is_current():
        return times
    return _censored(law.family, rows.terms())(name, *columns, *values, observed=times, **options)


def CensoredLife(name: str, family: type[Formulas], data: LifeData, **parameters: Any) -> Numeric:
    """Observe life data in the current ``pm.Model``.

    Parameters
    ----------
    name : str
        The name of the observed variable.
    family : class
        A subclass of ``Family``.
    data : LifeData
        With any censoring and truncation.
    **parameters : float, array or tensor
        The family's parameters, each a scalar or with a value for each row. ``dims`` is passed on.

    Returns
    -------
    tensor
        An observed variable with one term of the log-likelihood for each row, multiplied by its
        count. Its predictive draws are uncensored lifetimes, given survival to each row's entry.

    Examples
    --------
    >>> import pymc as pm
    >>> import raylife as rl
    >>> data = rl.LifeData.type_ii([10, 20, 30], above=5)
    >>> with pm.Model():
    ...     theta = pm.Gamma("theta", 2, 1000)
    ...     life = rl.distributions.CensoredLife("life", rl.Rayleigh, data, theta=theta)
    """
    if missing := [key for key in family.parameters if key not in parameters]:
        raise InputError(f"{family.__name__} needs a value for {', '.join(missing)}")
    law = Law(family, {key: parameters.pop(key) for key in family.parameters})
    return observe(name, law, data.rows, **parameters)


def formulas_key(spec: LifetimeSpec) -> Hashable:
    """The formulas are traced anew, since a user's may read a variable that has changed."""
    x, point = pt.dvector("x"), {name: pt.dvector(name) for name in spec.unknowns}
    law = spec.law(point)
    law = law._replace(values={name: pt.dvector(name) for name in law.values})
    forms = [prior.pymc_form() for prior in spec.priors.values()]
    own = [p.logpdf(x) for p, form in zip(spec.priors.values(), forms, strict=True) if not form]
    return (
        type(spec),
        spec.log_constraint(point) is not None and format(spec),
        signature([law.logpdf(x), law.logsf(x), law.logcdf(x), *own]),
        tuple(form and form[0] for form in forms),
    )
