"""The life that is left to a unit of some age: S(t) = S0(age + t) / S0(age).

Where the law lets no unit reach that age, none is left, so the unit fails at once. A count of
failures takes it so too.
"""

from typing import ClassVar, cast

import numpy as np

from raylife.inference.core.arrays import Floats, Numeric, Operand, Point
from raylife.inference.core.math import by_numpy, log1mexp, minimum, where
from raylife.inference.core.results import mismatch
from raylife.inference.core.space import REAL
from raylife.models.families.law import Formulas, Law, made_once

_AGE = "age reached"  # no parameter of a user's family can have this name
_NEAR = 1e-4  # a step in the log of the age, and in that of the cumulative hazard
_STEP = 1 / 256
_LOG_SHARES = np.arange(-10, 24, _STEP)[:, None]  # of the mean, at which its identity looks


def remaining(law: Law, age: Operand | None) -> Law:
    """The law of further use, on arrays or tensors. With no age, that of a new unit."""
    if age is None or (isinstance(age, int | float) and not age):
        return law
    return Law(_remaining(law.family), {**law.values, _AGE: age})


def _spent(law: Law, age: Numeric) -> Numeric:
    """The cumulative hazard. A formula may have no value, or no gradient, at age 0."""
    return where(age > 0, -law.logsf(where(age > 0, age, 1.0)), 0.0)


@made_once
def _remaining(family: type[Formulas]) -> type[Formulas]:
    def parts(values: Point) -> tuple[Law, Numeric]:
        return Law.among(family, values), values[_AGE]

    class Remaining(Formulas):
        name, is_limited, has_kinks = family.name, family.is_limited, family.has_kinks
        parameters: ClassVar = {**family.parameters, _AGE: REAL}

        @staticmethod
        def logpdf(t: Numeric, **values: Numeric) -> Numeric:
            law, age = parts(values)
            spent = _spent(law, age)
            return where(spent >= np.inf, -np.inf, law.logpdf(age + t) + spent)

        @staticmethod
        def logsf(t: Numeric, **values: Numeric) -> Numeric:
            law, age = parts(values)
            spent = _spent(law, age)
            return where(spent >= np.inf, -np.inf, minimum(law.logsf(age + t) + spent, 0.0))

        @staticmethod
        def log_age(log_h: Numeric, **values: Numeric) -> Numeric:
            def solve(log_h: Floats, *columns: Floats) -> Floats:
                law, age = parts(dict(zip(values, columns, strict=True)))
                further = _log_further(law, np.where(age > 0, age, 1.0), log_h)
                return (
                    further if np.all(age > 0) else np.where(age > 0, further, law.log_age(log_h))
                )

            return by_numpy(solve, log_h, *values.values())

        @classmethod
        def log_mean(cls, **values: Numeric) -> Numeric:
            law, age = parts(values)
            own = family.log_mean_from(age, cast(Point, law.values))
            found = super().log_mean(**values) if own is None else own
            return np.where(_spent(law, age) == np.inf, -np.inf, found)

        @classmethod
        def searches(cls) -> bool:
            """So that a mean is an area under the survival curve, which takes few quantiles."""
            return True

        @classmethod
        def laws_of(cls, values: Point) -> list[Law]:
            return [parts(values)[0]]

    Remaining.__name__ = f"Remaining{family.__name__}"
    return Remaining


def _log_further(law: Law, age: Floats, log_h: Floats) -> Floats:
    """The log of the use over which the cumulative hazard grows by exp(``log_h``)."""
    spent = np.log(np.maximum(-law.logsf(age), 0))
    is_over = spent == np.inf
    spent = np.where(is_over, 0.0, spent)
    gap = np.maximum(law.log_age(np.logaddexp(spent, log_h)) - np.log(age), 0)
    log_use = gap + log1mexp(-gap)
    rise = np.log1p(np.exp(log_h - spent)) / _NEAR
    if np.any(is_near := (gap < _NEAR) & (rise < 1)):
        # So short a use is lost in the rounding of the age, but a parabola through three
        # quantiles has it to eight digits.
        here, near, far = (law.log_age(np.fmax(spent, -700) + i * _NEAR) for i in range(3))
        slope = near - here + (rise - 1) / 2 * (far - 2 * near + here)
        is_near &= np.abs(far - 2 * near + here) < 0.01 * (near - here)
        log_use = np.where(is_near, np.log(np.expm1(rise * slope)), log_use)
    return np.where(is_over, -np.inf, np.log(age) + log_use)


# The identities of the figures take the whole law, and none of the formulas above.


def _growth(law: Law, age: float, use: Floats | float) -> tuple[Floats, Floats]:
    """The cumulative hazard over some further use, and how far rounding may have moved it."""
    before = -law.logsf(age)
    # A user's formula may be written as log(1 - F), which has no more digits than this.
    slack = 1e-11 * before + (1e-14 * np.exp(before) if law.own_laws() else 1e-14)
    return -law.logsf(age + use) - before, slack


def survives(claim: str, law: Law, age: float, use: float, chance: Floats) -> str | None:
    """That the chance of surviving to an age, times this one, is that of surviving the use too."""
    growth, slack = _growth(law, age, use)
    holds = ~(np.abs(chance - np.exp(-growth)) > (1e-6 + slack) * chance + 1e-300) | (slack > 0.1)
    return mismatch(claim, chance, np.exp(-growth), holds)


def spends(claim: str, law: Law, age: float, use: Floats, hazard: float) -> str | None:
    """That the cumulative hazard grows by so much over a use, within 0.01% of that use."""
    (less, slack), (found, _), (more, _) = (
        _growth(law, age, np.minimum(use, 1e130) * x) for x in (0.9999, 1, 1.0001)
    )
    slack = slack + 1e-6 * hazard
    is_wrong = (less - slack > hazard) | ((more + slack < hazard) & (use < 1e130))
    return mismatch(claim, found, hazard, ~is_wrong)


def is_mean_use(claim: str, law: Law, age: float, mean: Floats) -> str | None:
    """That a mean is the area under the survival curve from an age, over its height there."""
    growth, slack = _growth(law, age, mean * np.exp(_LOG_SHARES))
    strips = _STEP * np.exp(_LOG_SHARES - growth)
    area = strips.sum(axis=0)
    is_wrong = (area > 1.005) | ((area < 0.995) & (strips[-1] < 1e-9))
    return mismatch(claim, mean, area * mean, ~(is_wrong & (slack < 1e-3) & (mean < 1e130)))
