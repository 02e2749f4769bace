"""The table that a paper gives for real data: the maximum, its criteria, and a distance."""

from dataclasses import dataclass

import numpy as np

from raylife.inference.check.verdicts import BROKEN
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.core.targets import At
from raylife.inference.estimators.likelihood import Likelihood
from raylife.models.data import nonparametric
from raylife.models.data.rows import Rows
from raylife.models.data.shortening import by_kind, merged
from raylife.models.lifetimes.adequacy import residuals
from raylife.models.lifetimes.likelihood import total_log_likelihood
from raylife.models.structure import Structure

_MOST_INTERVALS = 5000
_MOST_UNITS = 100_000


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
    from raylife.models.lifetimes.derivatives import derivatives

    try:
        if why := likelihood.why[0]:
            return Goodness(note=why)
    except NoAnswer as reason:
        return Goodness(note=str(reason))
    model, rows, peak = likelihood.model, likelihood.problem.rows, likelihood.maximum
    at = At(dict(zip(model.free, peak.centre.T, strict=True)))
    height = float(total_log_likelihood(model, [rows], at)[0])
    other, score = derivatives(model, by_kind(merged(rows)), peak.centre, peak.factor, 1)[:2, 0]
    if abs(other[0] - height) > 1e-6 + 1e-9 * abs(height) or np.abs(score).max() > 0.01:
        return Goodness(note=f"{BROKEN}: PyMC's likelihood does not have this maximum")
    size, distance, note = len(model.free), None, None
    try:
        distance = _distance(model, rows, at)
    except NoAnswer as reason:
        note = f"there is no Kolmogorov–Smirnov distance: {reason}"
    plain = None if distance is None else _plain_distance(model, rows, at)
    if distance is not None and plain is not None and abs(plain - distance) > 1e-6:
        return Goodness(note=f"{BROKEN}: SciPy's Kaplan–Meier curve is at another distance")
    mle = {name: float(at[name][0]) for name in model.free}
    aic, bic = (size * cost - 2 * height for cost in (2, float(np.log(rows.units.sum()))))
    return Goodness(mle, height, aic, bic, distance, note)


def _distance(model: Structure, rows: Rows, at: At) -> float:
    """Kolmogorov and Smirnov's, over the ages at which the data tell the survival.

    On residuals, which under any model and any effects should be unit exponential.
    """
    if nonparametric.records_in(rows):
        raise NoAnswer("records are no sample of the law")
    if "cutoff" in rows.terms():
        raise NoAnswer("units that outlive a cutoff are never seen")
    hazards = residuals(model, rows, at)
    if _has_gap(hazards.take(hazards.units > 0)):
        raise NoAnswer("before some units enter, none is known to survive")
    if (masks := hazards.masks())["left"].any() or masks["interval"].any():
        # A unit that failed by some age did so before it. Otherwise Turnbull's curve would put
        # the unseen failures of a type II test at the first one seen.
        is_bounded = masks["left"] | masks["interval"]
        upper = np.where(is_bounded, np.nextafter(hazards.upper, hazards.lower), hazards.upper)
        hazards = merged(hazards._replace(upper=upper))
        if len(hazards.lower) > _MOST_INTERVALS:
            raise NoAnswer(f"there are intervals among more than {_MOST_INTERVALS:,} rows")
    if not (steps := nonparametric.estimate(hazards.take(np.s_[:, 0]))):
        raise NoAnswer("these data give no nonparametric curve to measure from")
    last = max(hazards.lower.max(), steps.end.max(initial=0))
    ages, survival = (x[1:] for x in steps.line(last))
    # With late entry, the curve is that of the units which reach the first entry.
    return float(np.abs(np.exp(hazards.entry.min() - ages) - survival).max())


def _plain_distance(model: Structure, rows: Rows, at: At) -> float | None:
    """The same from SciPy, which takes only single units that fail or are still running."""
    from scipy.stats import CensoredData, ecdf

    if rows.terms() - {"failed", "right"} or rows.units.sum() > _MOST_UNITS:
        return None
    shares = np.exp(model.laws(at, rows.place).logcdf(rows.lower))
    shares, is_running = (
        np.repeat(x, rows.units[:, 0].astype(int)) for x in (shares, rows.upper == np.inf)
    )
    if shares.max() == 1:  # ages so far out tie, and lose their order
        return None
    curve = ecdf(CensoredData.right_censored(shares, is_running)).cdf
    sides = np.array([curve.probabilities, np.r_[0, curve.probabilities[:-1]]])
    return float(np.abs(sides - curve.quantiles).max())


def _has_gap(rows: Rows) -> bool:
    """Whether some unit enters at an age that no earlier one is known to have passed."""
    order = np.argsort(rows.entry)
    entry, reached = rows.entry[order], np.maximum.accumulate(rows.lower[order])
    first = entry.searchsorted(entry)
    return bool(np.any((first > 0) & (reached[first - 1] <= entry)))
