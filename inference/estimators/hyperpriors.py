"""E-Bayes estimates (Han 2009): Bayes estimates under gamma priors, averaged over those priors.

The data do not reweight the priors, so this is not a hierarchical model. The exact route gives the
estimate under each prior of a Gauss-Legendre rule, whose order rises until the average settles.
"""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Flags, Floats
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.results import Breach, mismatch
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.core.targets import At, Target
from raylife.inference.estimators.likelihood import Likelihood, Words, as_words
from raylife.inference.model import Model
from raylife.inference.priors.standard import Gamma
from raylife.inference.questions.balanced import Anchor, decision_for
from raylife.inference.questions.decisions import Decision
from raylife.inference.questions.losses import Loss
from raylife.inference.questions.subjects import target_of
from raylife.inference.reference import reference
from raylife.inference.reference.routes import Reference
from raylife.inference.reference.tails import Existence

_ORDERS = (3, 4, 6, 10, 16)
_SETTLED = 2e-5  # the relative change between orders; the error of the higher is far less
_TOLERANCE = 1e-8  # of the quadrature under each prior
_MISSING = "the Bayes estimate does not exist under some of these priors; raise their lower ends"
_UNSETTLED = "the average over these priors does not settle, and may be infinite; narrow them"


class Box(NamedTuple):
    """The least and the greatest of each hyperparameter."""

    shape: Sequence[float]
    rate: Sequence[float]


def averaged(
    likelihood: Likelihood, box: Box, asked: Sequence[tuple[Target, Loss]]
) -> list[tuple[Floats, Words]]:
    """For each target and loss, the estimate in each replicate, and why any is missing."""
    model = likelihood.model
    _require_one_parameter(model)
    decisions = [decision_for(target, loss, likelihood.anchor) for target, loss in asked]
    why = np.full((len(asked), model.replicates), "", dtype=object)
    # Estimates cease to exist first under the least shape and rate, which no rule includes.
    corner = _under(model, np.interp(0.02, (0, 1), box.shape), np.interp(1e-9, (0, 1), box.rate))
    for decision, reasons in zip(decisions, why, strict=True):
        reasons[~_exists(decision, corner)] = _MISSING
    for reasons, (target, loss) in zip(why, asked, strict=True):
        reasons[:] = np.where(reasons == "", likelihood.lacking(target, loss), reasons)

    centre, width = _place(_under(model, np.mean(box.shape), np.mean(box.rate)))
    poles = _poles(corner)
    found, is_open = np.full(why.shape, np.nan), why == ""
    for order in _ORDERS:
        if not len(live := np.flatnonzero(is_open.any(axis=1))):
            break
        rules = (_rule(ends, pole, order) for ends, pole in zip(box, poles, strict=True))
        total = np.zeros((len(live), model.replicates))
        for (shape, u), (rate, v) in product(*rules):
            posterior = _under(model, shape, rate)
            total += u * v * np.array([_estimate(decisions[i], posterior) for i in live])
        is_open[live] &= np.isfinite(total) & ~np.isclose(found[live], total, _SETTLED, 0)
        found[live] = total
    why[(why == "") & (is_open | ~np.isfinite(found))] = _UNSETTLED

    for (target, loss), values, reasons in zip(asked, found, why, strict=True):
        for i in np.flatnonzero(reasons == "")[:1]:

            def own(target: Target, i: int = int(i)) -> Anchor:
                value, why = likelihood.anchor(target)
                return Anchor(value[i : i + 1], why[i : i + 1])

            grids = _Grids(model, int(i), box, centre[i], width[i])
            if fault := grids.fault(decision_for(target, loss, own), values[i]):
                reasons[:] = as_words(Breach.of(fault))
    return list(zip(found, why, strict=True))


def _require_one_parameter(model: Model) -> None:
    spec = model.spec
    if len(spec.unknowns) > 1:
        raise NoAnswer(
            f"its gamma prior is on a single parameter, and {spec.name} has "
            f"{len(spec.unknowns)} free; fix all but one"
        )
    if (support := spec.parameters[spec.free[0]]).lower != 0 or support.is_bounded:
        raise NoAnswer(f"a gamma prior does not suit the range of {spec.free[0]}")


def _under(model: Model, shape: float, rate: float) -> Reference:
    prior = Gamma(shape=float(shape), rate=float(rate))
    there = model.with_spec(model.spec.with_priors({model.spec.free[0]: prior}))
    return reference(there, _TOLERANCE)


def _exists(decision: Decision, posterior: Reference) -> Flags:
    states = [posterior.existence(decision.target, summary) for summary in decision.best.needs]
    return np.all(np.equal(states, Existence.EXISTS), axis=0)


def _estimate(decision: Decision, posterior: Reference) -> Floats:
    try:
        return decision.estimate(posterior).value
    except NoAnswer:
        return np.full(posterior.model.replicates, np.nan)


def _place(posterior: Reference) -> tuple[Floats, Floats]:
    """The centre and the spread of the parameter's logarithm."""
    spec = posterior.model.spec
    x = target_of(spec.free[0], spec)
    low, high = (np.log(posterior.quantile(x, p).value) for p in (0.5, 0.84))
    return low, high - low


def _poles(corner: Reference) -> tuple[float, float]:
    """About how far below the least shape and rate an estimate has its nearest singularity.

    A gamma posterior has one where its own rate would be 0. In the shape, the nearest that leaves
    the average finite is a fraction of one failure away.
    """
    spec = corner.model.spec
    x = target_of(spec.free[0], spec)
    rates = corner.mean(x).value / Decision(x, Loss.parse("squared")).risk(corner).value
    return 1.0, float(np.min(rates, where=rates > 0, initial=np.inf))


def _rule(ends: Sequence[float], pole: float, order: int) -> list[tuple[float, float]]:
    """Nodes and weights of a uniform law, even in the log of the distance from a pole."""
    low, high = ends
    if low == high:
        return [(low, 1.0)]
    span = np.log1p((high - low) / min(pole, 1e6 * (high - low)))
    nodes, weights = np.polynomial.legendre.leggauss(order)
    u = span * (nodes + 1) / 2
    shares, weights = np.expm1(u) / np.expm1(span), weights * np.exp(u)
    return list(zip(low + (high - low) * shares, weights / weights.sum(), strict=True))


class _Grids:
    """The second route, for one replicate: plain sums over the parameter and over the priors."""

    def __init__(self, model: Model, replicate: int, box: Box, centre: float, width: float) -> None:
        self._model, self._replicate, self._box = model, replicate, box
        self._log_value: Callable[[Floats], Floats] = lambda z: centre + width * np.sinh(z)

    def fault(self, decision: Decision, found: float) -> str | None:
        """What either sum leaves out shows in the change from the coarser to the finer."""
        coarse, fine = (
            weights @ decision.estimate(posterior).value
            for posterior, weights in (self._grid(5, 4.0, 501), self._grid(9, 6.5, 1501))
        )
        holds = ~(np.abs(found - fine) > 3e-3 * np.abs(fine) + 5 * np.abs(fine - coarse))
        return mismatch("a plain sum over the priors gives another average", found, fine, holds)

    def _grid(self, order: int, reach: float, size: int) -> tuple[Posterior, Floats]:
        nodes, weights = np.polynomial.legendre.leggauss(order)
        shape, rate = np.meshgrid(*(np.interp(nodes, (-1, 1), ends) for ends in self._box))
        z = np.linspace(-reach, reach, size)
        z = z[np.abs(self._log_value(z)) < 300]
        u, name = self._log_value(z)[None], self._model.spec.free[0]
        at = At({name: np.exp(u)}, replicate=np.array([[self._replicate]]))
        log = np.fmax(self._model.log_kernel(at), -np.inf) + np.log(np.cosh(z))
        log = log + shape.reshape(-1, 1) * u - rate.reshape(-1, 1) * at[name]
        return Points({name: at[name][None]}, log[:, None]), np.outer(weights, weights).ravel() / 4
