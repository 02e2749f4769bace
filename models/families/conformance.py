"""The properties that every family must have, as checks that anyone can run."""

from itertools import product

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from raylife.inference.check.conformance import (
    INTERPRETED,
    WITH_MATH,
    Checks,
    integral,
    unless_close,
    unless_uniform,
)
from raylife.inference.core.arrays import Floats
from raylife.inference.core.math import flip, log_complement
from raylife.models.families import gaps
from raylife.models.families.distributions import lifetime
from raylife.models.families.family import Family
from raylife.models.families.law import Law

# Between these, a formula written in the plain way has all the digits that are asked of it.
_LOG_HAZARDS = np.array([-14.0, -8, -2, -0.4, 0.7, 1.5, 2.2])


def family_checks(family: type[Family], values: dict[str, float]) -> Checks:
    law = Law(family, values)
    # Where some units never fail, each check is of those that do.
    log_share = law.logcdf(1e300) if family.is_limited else 0.0

    def among_failures(log_h: Floats) -> Floats:
        return flip(np.log(-log_complement(log_h) - log_share)) if family.is_limited else log_h

    def ages(log_h: Floats = _LOG_HAZARDS) -> Floats:
        return np.exp(law.log_age(among_failures(log_h)))

    def moment(power: int) -> float:
        inner = np.log(ages(np.array([-20.0, -8, -2, 0, 1, 2, 3])))
        breaks = np.r_[inner[0] - [60, 6], inner, inner[-1] + [0.5, 6, 60, 300]]
        breaks = np.clip(breaks, *np.log(np.array(law.ends, dtype=float)))
        return integral(lambda y: law.logpdf(np.exp(y)) + (1 + power) * y, breaks)

    def density() -> str | None:
        t = ages(_LOG_HAZARDS[1:])
        h = 1e-4 * np.abs(ages(_LOG_HAZARDS[1:] + 0.1) - t)
        slope = (law.logsf(t - h) - law.logsf(t + h)) / (2 * h)
        found = (
            law.logpdf(t) - law.logsf(t),
            law.log_hazard(t),
        )
        return unless_close(np.exp(found), slope, "the hazard", 1e-4)

    def tails() -> str | None:
        # At other values too, since a fit will try them.
        for (name, support), step in product(family.parameters.items(), (0.0, -1.0, 1.0)):
            point = values | {name: support.value(support.coordinate(values[name]) + step)}
            if complaint := gaps.in_law(Law(family, point)):
                return complaint
        wanted = log_complement(_LOG_HAZARDS) + log_share
        return unless_close(law.logcdf(ages()), wanted, "logcdf")

    def gradients() -> str | None:
        t, x = ages(_LOG_HAZARDS[1:]), pt.dmatrix()
        point = np.repeat(np.array([*values.values()])[:, None], len(t), axis=1)
        for method, name in ((pm.logp, "logpdf"), (pm.logccdf, "logsf"), (pm.logcdf, "logcdf")):
            log = method(lifetime(family).dist(*(x[i] for i in range(len(values)))), t)
            found, slopes = pm.compile([x], [log, pt.grad(log.sum(), x)], mode=INTERPRETED)(point)

            def formula(changed: dict[str, float], name: str = name) -> Floats:
                return getattr(Law(family, values | changed), name)(t)

            differences = [
                (formula({k: v + 1e-6}) - formula({k: v - 1e-6})) / 2e-6 for k, v in values.items()
            ]
            if complaint := unless_close(found, formula({}), f"PyMC's {name}") or unless_close(
                slopes, differences, f"the gradient of {name}", 1e-4, 1e-7
            ):
                return complaint
        return None

    def draws() -> str | None:
        t = pm.draw(lifetime(family).dist(**values, size=5000), random_seed=1, mode=INTERPRETED)
        return unless_uniform(np.exp(law.logcdf(t[t < np.inf]) - log_share))

    def mean() -> str | None:
        found = np.exp(family.log_mean(**values))
        return None if found == np.inf else unless_close(found, moment(1), "the mean", 1e-4)

    quantiles = (
        "correct log_age or quantile, or delete it to have it derived; if there is none, see that "
        "survival falls from 1 to 0"
    )
    yield (
        "normalisation",
        lambda: unless_close(moment(0), np.exp(log_share), "the integral of the density"),
        "look for a missing constant in the density, and that survival runs from 1 down to 0",
    )
    yield (
        "density against survival",
        density,
        "correct the density, or delete it to have it derived",
    )
    yield (
        "quantiles",
        lambda: unless_close(
            -law.logsf(ages()),
            np.exp(among_failures(_LOG_HAZARDS)),
            "-logsf at log_age",
        ),
        quantiles,
    )
    yield "tails", tails, gaps.REMEDY
    yield (
        "gradients",
        gradients,
        f"{WITH_MATH}; give each branch of a where only ages that suit it",
    )
    yield "draws", draws, quantiles
    yield "mean", mean, "correct log_mean, or delete it to have it derived"
