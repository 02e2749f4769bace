"""The properties that every family, prior and loss must have, as checks that anyone can run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from scipy import integrate, optimize, stats

from raylife.inference.core.points import Points
from raylife.inference.core.targets import Target
from raylife.inference.questions.decisions import Decision
from raylife.inference.questions.losses import Loss, ZeroOne
from raylife.models.arrays import Floats, Numeric
from raylife.models.families.family import Family
from raylife.models.math import flip, log_complement
from raylife.models.priors.prior import Prior
from raylife.models.pymc.lifetimes import lifetime

type Checks = Iterator[tuple[str, Callable[[], str | None]]]  # each gives a complaint, or None

_LOG_HAZARDS = np.array([-25.0, -8, -2, -0.4, 0.7, 2, 3.5])
_INTERPRETED = Mode("py", "fast_compile")  # these graphs run once, so compiling would not pay


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str


def run(checks: Checks) -> list[Check]:
    results = []
    for name, check in checks:
        try:
            complaint = check()
        except Exception as error:  # a piece that breaks has failed the check
            complaint = f"{type(error).__name__}: {str(error)[:300]}"
        results.append(Check(name, complaint is None, complaint or ""))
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

    origin = np.exp(family.log_age(np.array(-700.0), **values))

    def moment(power: int) -> float:
        breaks = np.log(ages(np.array([-30.0, -16, -8, -2, 0, 1, 2, 3, 3.4 if log_share else 4.5])))
        return _integral(lambda y: family.logpdf(np.exp(y), **values) + (1 + power) * y, breaks)

    def density() -> str | None:
        t = ages(_LOG_HAZARDS[1 : -1 if log_share else None])
        h = 1e-5 * (t - origin)
        slope = (family.logsf(t - h, **values) - family.logsf(t + h, **values)) / (2 * h)
        found = (
            family.logpdf(t, **values) - family.logsf(t, **values),
            family.log_hazard(t, **values),
        )
        return _close(np.exp(found), slope, "the hazard", 1e-5)

    def tails() -> str | None:
        t = ages()
        lower = _close(
            family.logcdf(t, **values), log_complement(_LOG_HAZARDS) + log_share, "logcdf"
        )
        far = origin + (t[3] - origin) * np.array([1e-8, 1e8])
        logs = [formula(far, **values) for formula in (family.logpdf, family.logsf, family.logcdf)]
        return lower or (
            None if np.isfinite(logs).all() else "a log-probability is not finite far into a tail"
        )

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

    yield (
        "normalisation",
        lambda: _close(moment(0), np.exp(log_share), "the integral of the density"),
    )
    yield "density against survival", density
    yield (
        "quantiles",
        lambda: _close(
            -family.logsf(ages(), **values),
            np.exp(among_failures(_LOG_HAZARDS)),
            "-logsf at log_age",
        ),
    )
    yield "tails", tails
    yield "gradients", gradients
    yield "draws", draws
    yield "mean", mean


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
        )
        yield "draws", draws
    yield "tails", tails
    yield "gradients", gradients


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

    yield "least at the truth", least_at_truth
    yield "estimate against direct minimisation", minimum
