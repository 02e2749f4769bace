"""What the formulas of a law must satisfy. Both routes use them, and so would share a fault.

Each function says what is wrong, or returns None.
"""

from collections.abc import Iterator

import numpy as np

from raylife.inference.core.arrays import Floats, Reals
from raylife.inference.core.results import mismatch
from raylife.inference.core.targets import At
from raylife.models.families.law import Law
from raylife.models.families.offers import HasLife

_FINE_LOG_HAZARDS = np.arange(-25, 6.5, 1 / 32)[:, None]
_LOG_HAZARDS = np.array([-9, -6, -4, -2.5, -1.5, -0.7, 0, 0.7, 1.5, 2.2])[:, None]


def of_formulas(law: Law, recorded: Floats) -> Iterator[str | None]:
    """That each formula agrees with ``logsf``, across the law and at the ``recorded`` ages."""
    name, log_ages = law.family.name, law.log_age(_LOG_HAZARDS)
    yield reaches(
        f"log_age of {name} does not invert its logsf", law, log_ages, np.exp(_LOG_HAZARDS)
    )
    t = np.vstack([np.exp(np.clip(log_ages, -300, 300)), recorded + np.zeros(log_ages.shape[1])])
    step = _step(law, t)
    before, spent, after = (-law.logsf(age) for age in (t - step, t, t + step))
    # Beyond these, a formula written in the plain way has no digits left to judge.
    unjudged = ~((spent > 1e-9) & (spent < 20))
    slopes = np.sort([spent - before, after - spent], axis=0) / step
    slack = (1e-4 + 1e-14 * t / step) * slopes[1] + 1e-14 * np.exp(spent) / step
    # The hazard lies between the slopes on its two sides, even at a kink.
    hazard = np.exp(law.logpdf(t) + spent)
    holds = (
        unjudged
        | ~(step > 1e-12 * t)
        | ((hazard >= slopes[0] - slack) & (hazard <= slopes[1] + slack))
    )
    claim = f"logpdf of {name} is not the slope of its logsf"
    yield mismatch(claim, hazard * np.exp(-spent), slopes.mean(axis=0) * np.exp(-spent), holds)
    found, wanted = np.exp(law.logcdf(t)), -np.expm1(-spent)
    holds = unjudged | np.isclose(found, wanted, 1e-4, 1e-14)
    yield mismatch(f"logcdf of {name} is not the complement of its logsf", found, wanted, holds)
    yield is_hazard(
        f"log_hazard of {name} is not its logpdf less its logsf", law, t, law.log_hazard(t)
    )
    yield is_mean(f"log_mean of {name} is not the area under its survival", law, law.log_mean())


def _step(law: Law, t: Floats) -> Floats:
    """Small beside the age, and beside its distance from any end of the law's support."""
    step = 1e-5 * t
    for _ in range(3):
        before, spent, after = (-law.logsf(age) for age in (t - step, t, t + step))
        step = step * np.clip(np.nan_to_num(1e-3 * spent / (after - before), nan=1), 1e-3, 1)
    return step


def as_written(law: Law) -> str | None:
    """Both routes run a plain ``sf`` or ``cdf`` in logarithms, so hold that to the plain run."""
    name = next(filter(law.family.gives, ("sf", "cdf")), None)
    if name is None:
        return None
    t = np.exp(np.clip(law.log_age(_LOG_HAZARDS), -300, 300))
    found = np.exp(getattr(law, f"log{name}")(t))
    wanted = getattr(law.family, name)(t, **law.values)
    holds = np.isclose(found, wanted, 1e-5, 1e-7) | ~((wanted > 0) & (wanted < 1))
    return mismatch(
        f"log{name} of {law.family.name} is not the log of its {name}", found, wanted, holds
    )


def reaches(claim: str, law: Law, log_age: Reals, hazard: Reals) -> str | None:
    """That the cumulative hazard at an age has this value, within 0.01% of the age."""
    before, found, after = (-law.logsf(np.exp(log_age + step)) for step in (-1e-4, 0, 1e-4))
    # A formula written as log(1 - F) has no more digits than this.
    slack = 1e-6 * hazard + 1e-14 * np.exp(hazard)
    holds = (before - slack <= hazard) & (hazard <= after + slack)
    is_never = (log_age > 300) & ~(-law.logsf(np.exp(300.0)) > hazard + slack)
    return mismatch(claim, found, hazard, holds | is_never | (log_age < -300) | (slack > 1))


def is_hazard(claim: str, law: Law, age: Reals, log_hazard: Floats) -> str | None:
    """That a hazard is the density over the survival."""
    log_survival = law.logsf(age)
    wanted = law.logpdf(age) - log_survival
    holds = np.isclose(log_hazard, wanted, 1e-6, 1e-4) | (log_survival < -20) | (wanted < -600)
    return mismatch(claim, np.exp(log_hazard), np.exp(wanted), holds)


def is_mean(claim: str, law: Law, log_mean: Floats) -> str | None:
    """That a mean is the area under the survival curve, where the area is within reach."""
    log_age = law.log_age(_FINE_LOG_HAZARDS) + np.zeros(log_mean.shape)
    age, hazards = np.exp(log_age - log_mean), np.exp(_FINE_LOG_HAZARDS)
    strips = np.diff(age, axis=0) * np.exp(-np.sqrt(hazards[1:] * hazards[:-1]))
    known = np.logical_and.accumulate(np.isfinite(strips))
    strips = np.where(known, strips, 0)
    area = age[0] + strips.sum(axis=0)
    # Across a gap between two populations, the survival is known only at the two ends.
    gaps = (strips * np.diff(hazards, axis=0) * (np.diff(log_age, axis=0) > 0.1)).sum(axis=0)
    last = np.take_along_axis(strips, known.sum(axis=0, keepdims=True) - 1, axis=0)[0]
    holds = (np.abs(area - 1) < 0.005 + gaps) | ~(last < 1e-7 * area) | ~np.isfinite(log_mean)
    return mismatch(claim, np.exp(log_mean), area * np.exp(log_mean), holds)


def misplaced(spec: HasLife, at: At) -> str | None:
    """That units follow the laws that their model defines."""
    complaints = (
        mismatch(
            f"{unit} is not as the model defines it",
            np.exp(found),
            np.exp(wanted),
            ~(np.abs(found - wanted) > 1e-4) | np.isinf(wanted),
        )
        for unit, found, wanted in spec.definitions(at)
    )
    return next(filter(None, complaints), None)
