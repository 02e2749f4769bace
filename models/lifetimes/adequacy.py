"""Whether the model fits the data: two tests on censored residuals.

Under the model, each unit's cumulative hazard H is a unit exponential, censored as the unit was.
A likelihood ratio frees one more feature of log H than the model could fit: its slope for a law of
one parameter (for Rayleigh, this is the Weibull shape) and its curvature for a law of more.
``discrepancy`` looks for what no smooth bend can follow, such as a gap or a plateau.
"""

import numpy as np
from scipy.special import chdtrc

from raylife.inference.check.warning import WARNING_RATE, Adequacy
from raylife.inference.core.arrays import Floats, Numeric
from raylife.inference.core.math import log1mexp
from raylife.inference.core.newton import find_mode
from raylife.inference.core.targets import At
from raylife.models.data.rows import Rows
from raylife.models.data.shortening import coarsened
from raylife.models.families import Weibull
from raylife.models.families.law import Formulas, Law
from raylife.models.families.offers import modes_of
from raylife.models.families.specification import LifetimeSpec
from raylife.models.lifetimes import discrepancy
from raylife.models.lifetimes.likelihood import summed_log_likelihood, unit_log_likelihood
from raylife.models.lifetimes.model import Lifetimes

_LEAST_FAILURES = 3
# Each test's share of the false warnings. They often fire together, so these add to more than 1.
# Curvature seldom fires on few failures, which leaves more to the discrepancy with two parameters.
_SMOOTH_SHARE, _GROSS_SHARES = 0.7, {1: 0.7, 2: 0.9}
_SLOPE_SHARE = 0.1  # spent only by a family whose best fit can miss the slope


class _Bent(Weibull):
    """Weibull when ``bend`` is 0; otherwise the probability plot curves."""

    @staticmethod
    def logsf(t: Numeric, shape: Numeric, scale: Numeric, bend: Numeric) -> Floats:  # type: ignore[override]
        return -np.expm1(np.exp(bend) * np.log1p((t / scale) ** shape)) / np.exp(bend)

    @staticmethod
    def logpdf(t: Numeric, shape: Numeric, scale: Numeric, bend: Numeric) -> Floats:  # type: ignore[override]
        log_hazard = Weibull.log_hazard(t, shape, scale)
        log_hazard += np.expm1(bend) * np.log1p((t / scale) ** shape)
        return log_hazard + _Bent.logsf(t, shape, scale, bend)

    logcdf = vars(Formulas)["logcdf"]


def residuals(spec: LifetimeSpec, rows: Rows, point: At) -> Rows:
    """The rows with each age replaced by the cumulative hazard at ``point``."""
    law = spec.laws(point, rows.place)

    def hazard(age: Floats) -> Floats:
        h = -law.logsf(age)
        if "cutoff" in rows.terms():  # the hazard given a failure by then, a hair past the cutoff
            given = -log1mexp(law.logcdf(age) - law.logcdf(rows.cutoff) - 1e-3)
            h = np.where(rows.cutoff < np.inf, given, h)
        h = np.clip(h, 1e-100, 1e100)
        return np.where((age > 0) & (age < np.inf), h, age)

    return Rows.of(hazard(rows.lower), hazard(rows.upper), rows.units, hazard(rows.entry))


def assess(model: Lifetimes, point: At) -> Adequacy:
    """Test a single data set at a central value of the parameters."""
    spec, fitted = model.spec, model.freedom
    rows = model.rows if model.rows.place.any() else coarsened(model.rows)
    hazards = _short(residuals(spec, rows, point))
    failures = float(hazards.units[hazards.upper < np.inf].sum())
    if not failures:
        words = (
            "No unit has failed, so the model is untested and the priors set how long lives may be."
        )
        return Adequacy(None, None, words)
    ends = np.concatenate([hazards.lower, hazards.upper])
    if (
        failures < _LEAST_FAILURES + fitted - 1
        or len(np.unique(ends[(ends > 0) & (ends < np.inf)])) <= fitted
    ):
        return Adequacy(None, None, "There are too few distinct failure times to test the model.")

    null, free, gain = _freed(hazards, fitted)
    # Bartlett's correction keeps the stated rate in small samples. A block of left-censored units
    # says as little about the spread as one failure does.
    block = hazards.units[hazards.masks()["left"]].max(initial=1)
    correction = 1 + 2 * fitted / (failures - block + 1)
    p = float(chdtrc(1, gain / correction))
    if np.isnan(p):
        return Adequacy(None, None, "The model's fit could not be tested on these data.")
    gross = discrepancy.p_value(_levelled(spec, rows, point, null), fitted)
    is_gross = gross < p and p >= WARNING_RATE * _SMOOTH_SHARE
    if not np.isnan(gross):
        p = min(p / _SMOOTH_SHARE, gross / _GROSS_SHARES[fitted], 1.0)
    if fitted == 2 and p >= WARNING_RATE and (slope := _slope_out_of_reach(spec, rows, point)):
        (p, free), fitted, is_gross = slope, 1, False
    words = _in_words(spec, point, p, np.exp(free[-1]), fitted, is_gross)
    return Adequacy(p >= WARNING_RATE, p, words)


def _freed(hazards: Rows, fitted: int) -> tuple[Floats, Floats, float]:
    """The best log scale, log shape and bend: ``fitted`` of them, one more, and twice the gain."""

    def log_likelihood(x: Floats) -> Floats:
        family = _Bent if len(x) == 3 else Weibull
        shape = np.exp(x[1]) if len(x) > 1 else 1.0
        values = {"scale": np.exp(x[0]), "shape": shape} | ({"bend": x[2]} if len(x) == 3 else {})
        total = hazards.units[:, 0] @ unit_log_likelihood(Law(family, values), hazards)
        return np.fmax(total, -np.inf)

    exposure = hazards.units[:, 0] @ (hazards.times() - hazards.entry)[:, 0]
    start = np.r_[
        np.log(exposure / hazards.units[hazards.upper < np.inf].sum()), np.zeros(fitted - 1)
    ]
    null, _, null_height, _ = find_mode(log_likelihood, start)
    free, _, height, _ = find_mode(log_likelihood, np.append(null, 0))
    return null, free, max(2 * float(height - null_height), 0)


def _slope_out_of_reach(spec: LifetimeSpec, rows: Rows, point: At) -> tuple[float, Floats] | None:
    """The test of the slope, if it fails even where the likelihood is highest.

    A second parameter need not reach every slope: a Lomax hazard can only fall.
    """

    def failed_at(point: At) -> tuple[float, Floats] | None:
        _, free, gain = _freed(_short(residuals(spec, rows, point)), 1)
        p = float(chdtrc(1, gain)) / _SLOPE_SHARE
        return (p, free) if p < WARNING_RATE else None

    if rows.place.any() or modes_of(spec) or not failed_at(point):
        return None
    space = spec.space(rows)

    def at(u: Floats) -> At:
        return At(space.point(np.clip(u, -40, 40), np.zeros(u.shape[1], dtype=int)))

    def log_likelihood(u: Floats) -> Floats:
        return np.fmax(summed_log_likelihood(spec, [rows], at(u)), -np.inf)

    return failed_at(at(find_mode(log_likelihood, space.coordinates(point)).centre[:, None]))


def _short(hazards: Rows) -> Rows:
    """Rows that were coarsened as ages are few enough already."""
    return coarsened(hazards) if len(hazards.lower) > 10_000 else hazards


def _levelled(spec: LifetimeSpec, rows: Rows, point: At, null: Floats) -> Rows:
    """Residuals less the log scale and log shape in ``null``, which the priors left in them."""
    hazards = _short(residuals(spec, discrepancy.untied(rows), point))
    scale, shape = np.exp(np.r_[null, 0][:2])
    lower, upper, _, entry = ((column / scale) ** shape for column in hazards[:4])
    return Rows.of(lower, upper, hazards.units, entry)


def _in_words(
    spec: LifetimeSpec, point: At, p: float, factor: float, fitted: int, is_gross: bool
) -> str:
    evidence = f"p = {p:.2g}" if p >= 1e-4 else "p < 0.0001"
    rate = spec.law(point).family.rate_form
    if fitted == 1 and rate and rate.side == "survival" and rate.age_power:
        shape = -1 / rate.age_power
        evidence = f"Weibull shape {factor * shape:.2f} where the model has {shape:g}; {evidence}"
    if p >= WARNING_RATE:
        return f"The data show no sign that {spec.title} is the wrong model ({evidence})."
    fault = f"the failures are more {'bunched' if factor > 1 else 'spread out'} than it allows"
    fault = fault if fitted == 1 else "the probability plot curves away from it"
    if is_gross:
        fault = "failures crowd at some ages and are missing at others"
    return (
        f"The {spec.title} model does not fit these data: {fault} ({evidence}). Its life figures "
        "may mislead; raylife compare ranks other models."
    )
