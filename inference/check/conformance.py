"""The properties that every prior and loss must have, as checks that anyone can run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.compile.mode import Mode
from scipy import integrate, optimize, stats

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.inference.core.points import Points
from raylife.inference.core.targets import Target
from raylife.inference.mcmc.graphs import isolated
from raylife.inference.priors.prior import Prior
from raylife.inference.questions.decisions import Decision
from raylife.inference.questions.losses import Loss, ZeroOne

# The name of each check, a function that gives a complaint or None, and the remedy.
type Checks = Iterator[tuple[str, Callable[[], str | None], str]]

WITH_MATH = "write it with raylife.math alone, and choose with where, not if"
INTERPRETED = Mode("py", "minimum_compile")  # these graphs run once, so compiling would not pay


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str


def run(checks: Checks) -> list[Check]:
    results = []
    for name, check, remedy in checks:
        try:
            with isolated():
                complaint = check()
        except InputError as error:
            complaint, remedy = str(error), ""
        except Exception as error:  # a piece that breaks has failed the check
            complaint, remedy = f"{type(error).__name__}: {str(error)[:300]}", WITH_MATH
        detail = "; ".join(filter(None, (complaint, remedy))) if complaint else ""
        results.append(Check(name, complaint is None, detail))
    return results


def unless_close(
    found: ArrayLike, wanted: ArrayLike, what: str, rtol: float = 1e-6, atol: float = 0.0
) -> str | None:
    found, wanted = (x.ravel() for x in np.broadcast_arrays(found, wanted))
    bad = ~(np.isclose(found, wanted, rtol, atol) & np.isfinite(found))
    i = bad.argmax()
    return f"{what} is {found[i]:.8g} where {wanted[i]:.8g} is expected" if bad.any() else None


def integral(log_f: Callable[[Floats], Floats], breaks: Floats) -> float:
    parts = integrate.tanhsinh(
        lambda u: np.nan_to_num(np.exp(log_f(u))), breaks[:-1], breaks[1:], rtol=1e-10
    )
    return float(parts.integral.sum())


def unless_uniform(u: Floats) -> str | None:
    p = stats.kstest(u, "uniform").pvalue
    return (
        None
        if p > 1e-4
        else f"the draws do not follow the density (Kolmogorov-Smirnov p = {p:.1g})"
    )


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
        return unless_uniform(np.interp(u, grid, cdf / cdf[-1]))

    def gradients() -> str | None:
        u = sample()[[20, 1000, -20]] if prior.proper else np.array([-2.0, 0.3, 2])
        with pm.Model(model=None) as model:
            prior.to_pymc("x", shape=len(u))
        (value,) = model.value_vars
        log = model.logp(sum=False)[0]
        found, slopes = pm.compile([value], [log, pt.grad(log.sum(), value)], mode=INTERPRETED)(u)
        differences = (log_density(u + 1e-5) - log_density(u - 1e-5)) / 2e-5
        return unless_close(found, log_density(u), "PyMC's log-density", atol=1e-9) or unless_close(
            slopes, differences, "the gradient", 1e-4, 1e-6
        )

    def tails() -> str | None:
        logs = log_density(np.array([-25.0, 25]))
        return None if np.isfinite(logs).all() else "the log-density is not finite far into a tail"

    if prior.proper:
        yield (
            "normalisation",
            lambda: unless_close(integral(log_density, breaks()), 1, "the integral of the density"),
            "add the normalising constant to logpdf, or set proper = False",
        )
        yield "draws", draws, "correct draw, or delete it to have it derived"
    yield "tails", tails, "add logarithms in logpdf, in place of taking the log of a product"
    yield "gradients", gradients, WITH_MATH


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
        return unless_close(found[0], best, "the estimate", 2e-3) or unless_close(
            found[1], cost(best), "the risk", 1e-5
        )

    yield "least at the truth", least_at_truth, "see that d is the decision and x the truth"
    yield (
        "estimate against direct minimisation",
        minimum,
        "correct formulas, or delete it to have the loss minimised",
    )
