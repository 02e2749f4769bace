"""The table that a paper gives for real data: the maximum, its criteria, and a distance."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from raylife.inference.core.results import Breach
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.core.targets import At
from raylife.inference.estimators.likelihood import Likelihood


@dataclass(frozen=True)
class Goodness:
    """At the maximum of the likelihood. Where a number is None, ``note`` says why."""

    mle: dict[str, float] | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    bic: float | None = None
    ks: float | None = None
    note: str | None = None


@runtime_checkable
class HasDistance(Protocol):
    """A model whose data give an empirical curve to measure it against."""

    def distance(self, at: At) -> tuple[float, str | None]:
        """Kolmogorov and Smirnov's, and any identity that it fails. May raise ``NoAnswer``."""


def goodness(likelihood: Likelihood) -> Goodness:
    """Of a single data set, on its rows as they were read."""
    try:
        if why := likelihood.why[0]:
            return Goodness(note=why)
    except NoAnswer as reason:
        return Goodness(note=str(reason))
    model, free, mode = likelihood.model, likelihood.spec.free, likelihood.maximum
    at = At(dict(zip(free, mode.centre.T, strict=True)))
    height = float(model.total_log_likelihood(at)[0])
    other, score = likelihood.by_pymc(mode.centre, mode.factor, 1, whole=True)[:2, 0]
    if abs(other[0] - height) > 1e-6 + 1e-9 * abs(height) or np.abs(score).max() > 0.01:
        return Goodness(note=Breach.of("PyMC's likelihood does not have this maximum"))
    distance = note = fault = None
    try:
        if isinstance(model, HasDistance):
            distance, fault = model.distance(at)
    except NoAnswer as reason:
        note = f"there is no Kolmogorov–Smirnov distance: {reason}"
    if fault:
        return Goodness(note=Breach.of(fault))
    mle = {name: float(at[name][0]) for name in free}
    aic, bic = (len(free) * cost - 2 * height for cost in (2, float(np.log(model.counts.sum()))))
    return Goodness(mle, height, aic, bic, distance, note)
