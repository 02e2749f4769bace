"""The properties that every family, prior and loss must have, as checks that anyone can run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from scipy import integrate, optimize, stats

from raylife.inference.core.arrays import Floats, Numeric
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import flip, log_complement
from raylife.inference.core.points import Points
from raylife.inference.core.targets import Target
from raylife.inference.priors.prior import Prior
from raylife.inference.questions.decisions import Decision
from raylife.inference.questions.losses import Loss, ZeroOne
from raylife.models.families.distributions import lifetime
from raylife.models.families.family import Family
from raylife.models.families.law import Law
from raylife.models.lifetimes import gaps

# The name of each check, a function that gives a complaint or None, and the remedy.
type Checks = Iterator[tuple[str, Callable[[], str | None], str]]

# Between these, a formula written in the plain way has all the digits that are asked of it.
_LOG_HAZARDS = np.array([-14.0, -8, -2, -0.4, 0.7, 1.5, 2.2])
_WITH_MATH = "write it with raylife.math alone, and choose with where, not if"
_INTERPRETED = Mode("py", "minimum_compile")  # these graphs run once, so compiling would not pay


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str


def run(checks: Checks) -> list[Check]:
    results = []
    for name, check, remedy in checks:
        try:
            complaint = check()
        except InputError as error:
            complaint, remedy = str(error), ""
        except Exception as error:  # a piece that breaks has failed the check
            complaint, remedy = f"{type(error).__name__}: {str(error)[:300]}", _WITH_MATH
        detail = "; ".join(filter(None, (complaint, remedy))) if complaint else ""
        results.append(Check(name, complaint is None, detail))
    return results


def _close(
    found: Numeric, wanted: Numeric, what: str, rtol: float = 1e-6, atol: float = 0.0
) -> str | None:
    found, wanted = (x.ravel() for x in np.broadcast_arrays(found, wanted))
    bad = ~(np.isclose(found, wanted, rtol, atol) & np.isfinite(found))
    i = bad.argmax()
    return f"{what} is {found[i]:.8g} where {wanted[i]:.8g} is expected" if bad.any() else None


def _integral(log_f: Callable[[Floats], Floats], breaks: Floats) -> float:
    parts = integrate.tanhsinh(
        lambda u: np.nan_to_num(np.exp(log_f(u))), breaks[:-1], breaks[1:], rtol=1e-10
    )
    return float(parts.integral.sum())


def _uniform(u: Floats) -> str | None:
    p = stats.kstest(u, "uniform").pvalue
    return (
        None
        if p > 1e-4
        else f"the draws do not follow the density (Kolmogorov-Smirnov p = {p:.1g})"
    )


def family_checks(family: type[Family], values: dict[str, float]) -> Checks:
    # Where some units never fail, each check is of those that do.
    log_share = family.logcdf(1e300, **values) if family.is_limited else 0.0

    def among_failures(log_h: Floats) -> Floats:
        return flip(np.log(-log_complement(log_h) - log_share)) if family.is_limited else log_h

    def ages(log_h: Floats = _LOG_HAZARDS) -> Floats:
        return np.exp(family.log_age(among_failures(log_h), **values))

    def moment(power: int) -> float:
        inner = np.log(ages(np.array([-20.0, -8, -2, 0, 1, 2, 3])))
        breaks = np.r_[inner[0] - [60, 6], inner, inner[-1] + [0.5, 6, 60, 300]]
        return _integral(lambda y: family.logpdf(np.exp(y), **values) + (1 + power) * y, breaks)

    def density() -> str | None:
        t = ages(_LOG_HAZARDS[1:])
        h = 1e-4 * np.abs(ages(_LOG_HAZARDS[1:] + 0.1) - t)
        slope = (family.logsf(t - h, **values) - family.logsf(t + h, **values)) / (2 * h)
        found = (
            family.logpdf(t, **values) - family.logsf(t, **values),
            family.log_hazard(t, **values),
        )
        return _close(np.exp(found), slope, "the hazard", 1e-4)

    def tails() -> str | None:
        # At other values too, since a fit will try them.
        for (name, support), step in product(family.parameters.items(), (0.0, -1.0, 1.0)):
            point = values | {name: support.value(support.coordinate(values[name]) + step)}
            if complaint := gaps.in_law(Law(family, point)):
                return complaint
        wanted = log_complement(_LOG_HAZARDS) + log_share
        return _close(family.logcdf(ages(), **values), wanted, "logcdf")

    def gradients() -> str | None:
        t, x = ages(_LOG_HAZARDS[1:]), pt.dmatrix()
        point = np.repeat(np.array([*values.values()])[:, None], len(t), axis=1)
        for method, name in ((pm.logp, "logpdf"), (pm.logccdf, "logsf"), (pm.logcdf, "logcdf")):
            log = method(lifetime(family).dist(*(x[i] for i in range(len(values)))), t)
            found, slopes = pm.compile([x], [log, pt.grad(log.sum(), x)], mode=_INTERPRETED)(point)
            formula = getattr(family, name)
            differences = [
                (formula(t, **values | {k: v + 1e-6}) - formula(t, **values | {k: v - 1e-6})) / 2e-6
                for k, v in values.items()
            ]
            if complaint := _close(found, formula(t, **values), f"PyMC's {name}") or _close(
                slopes, differences, f"the gradient of {name}", 1e-4, 1e-7
            ):
                return complaint
        return None

    def draws() -> str | None:
        t = pm.draw(lifetime(family).dist(**values, size=5000), random_seed=1, mode=_INTERPRETED)
        return _uniform(np.exp(family.logcdf(t[t < np.inf], **values) - log_share))

    def mean() -> str | None:
        found = np.exp(family.log_mean(**values))
        return None if found == np.inf else _close(found, moment(1), "the mean", 1e-4)

    quantiles = (
        "correct log_age or quantile, or delete it to have it derived; if there is none, see that "
        "survival falls from 1 to 0"
    )
    yield (
        "normalisation",
        lambda: _close(moment(0), np.exp(log_share), "the integral of the density"),
        "look for a missing constant in the density, and that survival runs from 1 down to 0",
    )
    yield (
        "density against survival",
        density,
        "correct the density, or delete it to have it derived",
    )
    yield (
        "quantiles",
        lambda: _close(
            -family.logsf(ages(), **values),
            np.exp(among_failures(_LOG_HAZARDS)),
            "-logsf at log_age",
        ),
        quantiles,
    )
    yield "tails", tails, gaps.REMEDY
    yield (
        "gradients",
        gradients,
        f"{_WITH_MATH}; give each branch of a where only ages that suit it",
    )
    yield "draws", draws, quantiles
    yield "mean", mean, "correct log_mean, or delete it to have it derived"


def prior_checks(prior: Prior) -> Checks:
    support = prior.support

    def log_density(u: Floats) -> Floats:
        return prior.logpdf(support.value(u)) + support.log_jacobian(u)

    def sample() -> Floats:
        return np.sort(support.coordinate(prior.draw(np.random.default_rng(1), 2000)))

    def breaks() -> Floats:
        inner = sample()[[0, 200, 1000, 1800, -1]]
        outer = (inner[-1] - inner[0]) * np.array([1, 4, 16])
        return np.clip(np.r_[inner[0] - outer[::-1], inner, inner[-1] + outer], *support.limits)

    def draws() -> str | None:
        u, ends = sample(), breaks()
        grid = np.linspace(ends[2], ends[-3], 20_001)
        cdf = integrate.cumulative_trapezoid(
            np.nan_to_num(np.exp(log_density(grid))), grid, initial=0
        )
        return _uniform(np.interp(u, grid, cdf / cdf[-1]))

    def gradients() -> str | None:
        u = sample()[[20, 1000, -20]] if prior.proper else np.array([-2.0, 0.3, 2])
        with pm.Model() as model:
            prior.to_pymc("x", shape=len(u))
        (value,) = model.value_vars
        log = model.logp(sum=False)[0]
        found, slopes = pm.compile([value], [log, pt.grad(log.sum(), value)], mode=_INTERPRETED)(u)
        differences = (log_density(u + 1e-5) - log_density(u - 1e-5)) / 2e-5
        return _close(found, log_density(u), "PyMC's log-density", atol=1e-9) or _close(
            slopes, differences, "the gradient", 1e-4, 1e-6
        )

    def tails() -> str | None:
        logs = log_density(np.array([-25.0, 25]))
        return None if np.isfinite(logs).all() else "the log-density is not finite far into a tail"

    if prior.proper:
        yield (
            "normalisation",
            lambda: _close(_integral(log_density, breaks()), 1, "the integral of the density"),
            "add the normalising constant to logpdf, or set proper = False",
        )
        yield "draws", draws, "correct draw, or delete it to have it derived"
    yield "tails", tails, "add logarithms in logpdf, in place of taking the log of a product"
    yield "gradients", gradients, _WITH_MATH


def loss_checks(loss: Loss) -> Checks:
    x = stats.gamma(9, scale=0.25).ppf((np.arange(1001) + 0.5) / 1001)
    discrete = isinstance(loss, ZeroOne)
    x = np.round(x) + 1 if discrete else x

    def least_at_truth() -> str | None:
        at_truth, table = loss(x, x), loss(x[::50, None], x)
        if not np.isfinite(table).all():
            return "the loss is not finite for some positive d and x"
        return (
            None
            if np.all(table >= at_truth - 1e-12)
            else "some wrong decision costs less than the right one"
        )

    def minimum() -> str | None:
        def cost(d: float) -> float:
            return float(np.mean(loss(np.full(len(x), d), x)))

        if discrete:
            best = min(np.unique(x), key=cost)
        else:
            best = optimize.minimize_scalar(cost, bounds=(x[0], x[-1]), options={"xatol": 1e-10}).x
        decision = Decision(Target(lambda at: at["x"], frozenset("x"), discrete=discrete), loss)
        points = Points({"x": x[None, None]})
        found = decision.estimate(points).value, decision.risk(points).value
        return _close(found[0], best, "the estimate", 2e-3) or _close(
            found[1], cost(best), "the risk", 1e-5
        )

    yield "least at the truth", least_at_truth, "see that d is the decision and x the truth"
    yield (
        "estimate against direct minimisation",
        minimum,
        "correct formulas, or delete it to have the loss minimised",
    )
