"""A sequence with one change, for PyMC. Tables have the axes (position, location, ...)."""

from collections.abc import Callable, Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from scipy.special import softmax

from raylife.inference.core.arrays import Bind, Floats, Numeric, Point, PyMCForm, Reals, Tensor
from raylife.inference.core.math import quietly
from raylife.inference.priors.distribution import as_constant
from raylife.models.change_point.sequence import SequenceSpec
from raylife.models.data.rows import Rows
from raylife.models.families.law import Law
from raylife.models.lifetimes.censored import bound, unit_logp


def rates_by_location(
    forms: Mapping[str, PyMCForm | None],
    locations: Floats,
    weights: Floats,
    bind: Bind | None,
    shape: tuple[Tensor, ...],
) -> dict[str, Tensor]:
    """Rates whose gamma priors differ by location, and the locations' log weights given them."""
    bind = bind or as_constant
    point, log_weights = {"locations": bind("mu_grid", locations)}, pt.log(bind("mu_p", weights))
    for name, form in forms.items():
        assert form is not None
        parts = pm.Gamma.dist(**{key: bind(f"{name}_{key}", x) for key, x in form[1].items()})
        point[name] = pm.Mixture(
            name, pt.special.softmax(log_weights, -1), parts, shape=shape or None
        )
        log_weights += pm.logp(parts, point[name][..., None])
        log_weights -= pt.logsumexp(log_weights, axis=-1, keepdims=True)
    return point | {"log_weights": log_weights}


@quietly
def _by_rate(
    standard: Law, rows: Rows, locations: Numeric, bind: Bind
) -> Callable[[Numeric], Numeric]:
    """The log-likelihood of each unit, given a rate that multiplies the standard law's hazard.

    The law's own formulas then depend on the rows alone, and are not computed for each draw.
    """
    rows, terms = rows.take(np.s_[:, None]), rows.terms()
    lower, upper, entry = (-standard.logsf(age) for age in (rows.lower, rows.upper, rows.entry))
    is_exact = np.broadcast_to(rows.lower == rows.upper, lower.shape)
    is_between = ~is_exact & (rows.upper < np.inf)
    fixed = np.where(is_exact, standard.log_hazard(rows.upper), 0)
    fixed[is_between & (upper <= lower)] = -np.inf
    gaps = np.where(is_between, upper - lower, 0)
    gaps, which = np.unique(gaps, axis=0, return_inverse=True)  # inspections leave few

    def table(name: str, values: Floats) -> Tensor:
        flat = bind(f"life_{name}", values.reshape(-1, values.shape[2]), True)
        return flat.reshape((-1, locations.shape[0], flat.shape[1]))

    constant, exposure = table("fixed", fixed), table("exposure", lower - entry)
    failed = table("failed", 1.0 * is_exact) if "failed" in terms else None
    gap = table("gaps", gaps) if terms & {"left", "interval"} else None
    index = None if gap is None else bind("life_gap", which.ravel()).astype(int)

    def log(rate: Numeric) -> Numeric:
        total = constant - rate * exposure
        if failed is not None:
            total += failed * pt.log(rate)
        if gap is not None:  # where there is none, the chance is 1, and its gradient is finite
            total += pt.log((gap <= 0) - pt.expm1(-rate * gap))[index]
        return total

    return log


def _by_segment(spec: SequenceSpec, rows: Rows, point: Point, bind: Bind) -> list[Numeric]:
    """The log-likelihood of each unit, were it before the change and were it after."""
    if spec.rate:
        log = _by_rate(spec.standard, rows, point["locations"], bind)
        return [log(point[name]) for name in spec.free]
    laws, units = (spec.in_segment(i).law(point) for i in spec.segments), bound("life", rows, bind)
    return [unit_logp(law, units, rows.terms())[:, None] for law in laws]


def _table(spec: SequenceSpec, rows: Rows, point: Point, bind: Bind) -> Tensor:
    """The log joint weight of each position and location, given the other parameters."""
    before, after = _by_segment(spec, rows, point, bind)
    log_positions = spec.log_positions(len(rows.lower))
    if log_positions[-1] == 0:  # no change, so one position stands for the table
        return before.sum(axis=0, keepdims=True) + pt.atleast_2d(point["log_weights"]).T
    # Summing from each end, with no subtraction, keeps an impossible location at -inf.
    rest = pt.concatenate([pt.cumsum(after[:0:-1], axis=0)[::-1], pt.zeros_like(after[:1])])
    prior = bind("m_prior", log_positions)[:, None, None] + pt.atleast_2d(point["log_weights"]).T
    return pt.cumsum(before, axis=0) + rest + prior


def observe_summed(name: str, spec: SequenceSpec, rows: Rows, point: Point, bind: Bind) -> Tensor:
    table = _table(spec, rows, point, bind)
    pm.Potential(name, pt.logsumexp(table, axis=(0, 1)))
    return table.reshape((-1, table.shape[-1]))


class _Conditional(Transform):
    """Writes a discrete variable as a quantile of its posterior given the rates.

    The Jacobian cancels every jump, so NUTS sees the smooth marginal of the rates. The model is
    still the joint one, which prior and posterior predictive draws both need.
    """

    name = "quantile"
    ndim_supp = 0

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        values, _, log_posterior = inputs[-3:]
        chances = pt.special.softmax(log_posterior, -1)
        return pt.special.logit((pt.cumsum(chances) - chances / 2)[_place(value, values)])

    def backward(self, u: Tensor, *inputs: Tensor) -> Tensor:
        values, _, log_posterior = inputs[-3:]
        below = pt.cumsum(pt.special.softmax(log_posterior, -1))
        return values[(below < below[-1] * pt.sigmoid(u)).sum()]

    def log_jac_det(self, u: Tensor, *inputs: Tensor) -> Tensor:
        values, _, log_posterior = inputs[-3:]
        place = _place(self.backward(u, *inputs), values)
        return pt.logsumexp(log_posterior) - log_posterior[place] - pt.softplus(u) - pt.softplus(-u)


def _place(value: Tensor, values: Tensor) -> Tensor:
    return pt.argmin(abs(values - value))


def _discrete(name: str, values: Numeric, log_prior: Numeric, log_posterior: Numeric) -> Tensor:
    def random(
        values: Floats,
        log_prior: Floats,
        _: Floats,
        rng: np.random.Generator,
        size: tuple[int, ...] | None,
    ) -> Reals:
        return rng.choice(values.ravel(), size, p=softmax(log_prior.ravel()))

    return pm.CustomDist(
        name,
        *(values, log_prior, log_posterior),
        logp=lambda value, values, log_prior, _: log_prior[_place(value, values)],
        random=random,
        support_point=lambda rv, size, values, _, log_posterior: values[log_posterior.argmax()],
        signature="(k),(k),(k)->()",
        default_transform=_Conditional(),
        class_name="Categorical",
    )


def position_and_location(spec: SequenceSpec, rows: Rows, point: Point) -> Point:
    """``m`` and ``mu`` as variables of the current model."""
    table = _table(spec, rows.take(np.s_[:, None]), point, as_constant)[:-1, :, 0]
    log_positions = spec.log_positions(len(rows.lower))
    locations = pt.as_tensor(point["locations"])
    mu = locations[0]
    if locations.type.shape != (1,):
        # An impossible location is left with no weight, and no NaN for its gradient.
        mu = _discrete(
            "mu", locations, point["log_weights"], pt.logsumexp(pt.maximum(table, -1e300), axis=0)
        )
    positions = np.arange(1.0, len(log_positions))
    return {
        **spec.located(mu),
        "m": _discrete("m", positions, log_positions[:-1], table[:, _place(mu, locations)]),
    }
