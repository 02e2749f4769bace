"""Kolmogorov and Smirnov's distance between censored data and a fitted model."""

import numpy as np

from raylife.inference.core.summaries import NoAnswer
from raylife.inference.core.targets import At
from raylife.models.data.rows import Rows
from raylife.models.data.shortening import merged
from raylife.models.families.specification import LifetimeSpec
from raylife.models.lifetimes import nonparametric
from raylife.models.lifetimes.adequacy import residuals

_MOST_INTERVALS = 5000
_MOST_UNITS = 100_000


def distance(spec: LifetimeSpec, rows: Rows, at: At) -> tuple[float, str | None]:
    """The distance, and what is wrong with it if SciPy finds another."""
    found, plain = _distance(spec, rows, at), _plain_distance(spec, rows, at)
    is_apart = plain is not None and abs(plain - found) > 1e-6
    return found, "SciPy's Kaplan–Meier curve is at another distance" if is_apart else None


def _distance(spec: LifetimeSpec, rows: Rows, at: At) -> float:
    """Kolmogorov and Smirnov's, over the ages at which the data tell the survival.

    On residuals, which under any model and any effects should be unit exponential.
    """
    if nonparametric.records_in(rows):
        raise NoAnswer("records are no sample of the law")
    if "cutoff" in rows.terms():
        raise NoAnswer("units that outlive a cutoff are never seen")
    hazards = residuals(spec, rows, at)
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


def _plain_distance(spec: LifetimeSpec, rows: Rows, at: At) -> float | None:
    """The same from SciPy, which takes only single units that fail or are still running."""
    from scipy.stats import CensoredData, ecdf

    if rows.terms() - {"failed", "right"} or rows.units.sum() > _MOST_UNITS:
        return None
    shares = np.exp(spec.laws(at, rows.place).logcdf(rows.lower))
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
