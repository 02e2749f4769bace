"""The table that a paper gives for real data: the maximum, its criteria, and a distance."""

from dataclasses import dataclass

import numpy as np

from raylife.inference.check import nonparametric
from raylife.inference.check.adequacy import residuals
from raylife.inference.check.verdicts import BROKEN
from raylife.inference.core.shortening import by_kind, merged
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.core.targets import At
from raylife.inference.reference.likelihood import total_log_likelihood
from raylife.inference.rivals.likelihood import Likelihood
from raylife.models.data.rows import Rows

_MOST_INTERVALS = 5000


@dataclass(frozen=True)
class Goodness:
    """At the maximum of the likelihood. Where a number is None, ``note`` says why."""

    mle: dict[str, float] | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    bic: float | None = None
    ks: float | None = None
    note: str | None = None


def goodness(likelihood: Likelihood) -> Goodness:
    """Of a single data set, on its rows as they were read."""
    from raylife.inference.rivals.symbolic import derivatives

    try:
        if why := likelihood.why[0]:
            return Goodness(note=why)
    except NoAnswer as reason:
        return Goodness(note=str(reason))
    model, rows, peak = likelihood.model, likelihood.problem.rows, likelihood.maximum
    at = At(dict(zip(model.free, peak.centre.T, strict=True)))
    height = float(total_log_likelihood(model, [rows], at)[0])
    other, score = derivatives(model, by_kind(merged(rows)), peak.centre, peak.frame, 1)[:2, 0]
    if abs(other[0] - height) > 1e-6 + 1e-9 * abs(height) or np.abs(score).max() > 0.01:
        return Goodness(note=f"{BROKEN}: PyMC's likelihood does not have this maximum")
    size, distance = len(model.free), _distance(residuals(model, rows, at))
    return Goodness(
        {name: float(at[name][0]) for name in model.free},
        height,
        2 * size - 2 * height,
        size * float(np.log(rows.units.sum())) - 2 * height,
        distance,
        "these data give no nonparametric curve to measure from" if distance is None else None,
    )


def _distance(hazards: Rows) -> float | None:
    """Kolmogorov and Smirnov's, over the ages at which the data tell the survival.

    On residuals, which under any model and any effects should be unit exponential.
    """
    if (masks := hazards.masks())["left"].any() or masks["interval"].any():
        hazards = merged(hazards)
        if len(hazards.lower) > _MOST_INTERVALS:
            return None
    if not (steps := nonparametric.estimate(hazards.take(np.s_[:, 0]))):
        return None
    last = max(hazards.lower.max(), steps.end.max(initial=0))
    ages, survival = (x[1:] for x in steps.line(last))
    # With late entry, the curve is that of the units which reach the first entry.
    return float(np.abs(np.exp(hazards.entry.min() - ages) - survival).max())
