"""Unchecked numbers from a fit, for plots."""

from collections.abc import Iterable

import numpy as np

from raylife.fits.fit import Fit
from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.core.targets import At
from raylife.inference.questions.subjects import QuantitySpec, target_of
from raylife.inference.specification import Specification


def shares(fit: Fit) -> tuple[float, float, float]:
    """Of the posterior below each end of an interval, and the median."""
    return (1 - fit.request.level) / 2, 0.5, (1 + fit.request.level) / 2


def draws_of(fit: Fit) -> dict[str, Floats]:
    """Each parameter by chain and draw."""
    return {name: x[0] for name, x in fit.analysis.chains.values.items()}


def typical(fit: Fit) -> At:
    """A point in the thick of the posterior."""
    return fit.analysis.exact.typical()


def some_points(fit: Fit, size: int) -> At:
    """At most so many points of equal weight, as flat arrays."""
    try:
        is_exact = fit.method == "exact"
        points = fit.analysis.exact.weighted_points() if is_exact else fit.analysis.chains.draws
    except NoAnswer as reason:
        raise InputError(f"{reason}; fit with method='both'") from None
    weights = np.broadcast_to(points.weights, points.shape).ravel()
    index = np.random.default_rng(0).choice(len(weights), size, p=weights / weights.sum())
    return At({n: np.broadcast_to(x, points.shape).ravel()[index] for n, x in points.at.items()})


def has_reference(fit: Fit) -> bool:
    """Whether the exact route can vouch for this posterior."""
    try:
        fit.analysis.exact.quantile(target_of(fit.model.free[0], fit.model), 0.5)
    except NoAnswer:
        return False
    return True


@quietly
def quantiles(
    fit: Fit,
    quantities: Iterable[QuantitySpec],
    below: Iterable[float],
    draws: int | None = None,
    spec: Specification | None = None,
) -> Floats:
    """By quantity and share. With ``draws``, quick and rough. ``spec`` may set other conditions."""
    posterior: Posterior = fit.analysis.exact
    if fit.method != "exact" and (draws or not has_reference(fit)):
        posterior = Points({name: x[None, :, :draws] for name, x in draws_of(fit).items()})
    elif draws:
        posterior = fit.analysis.exact.sketch
    targets, below = (target_of(x, spec or fit.model) for x in quantities), [*map(float, below)]
    try:
        return np.array([[posterior.quantile(t, p).value[0] for p in below] for t in targets])
    except NoAnswer as reason:
        raise InputError(f"{reason}; fit with method='both'") from None
