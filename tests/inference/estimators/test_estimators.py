"""Maximum likelihood and the two approximations, against closed forms and mpmath."""

from functools import cache
from itertools import product

import mpmath as mp
import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

import raylife as rl
from raylife.inference.core.math import exp
from raylife.inference.estimators import expansions
from tests.support import SIX, example, near

ALL = ["mle", "lindley", "tierney-kadane"]
GAMMA = "gamma(shape=2,rate=1000)"
TIMES, RUNNING = [0.32, 0.59, 0.81, 0.96, 1.2, 1.35, 1.62, 1.89], 3
CENSORED = rl.LifeData.type_ii(TIMES, above=RUNNING)
Z = stats.norm.ppf(0.975)


def approximations(model, data, prior=None, also=ALL, **asked):
    fit = rl.fit(model, data, prior, also=also, method="exact", **asked)
    assert not fit.breaches
    return {(x.method, x.quantity, x.loss): x for x in fit.approximations}


differentiate = cache(mp.diff)


def derivative(f, point, *axes):
    return differentiate(f, tuple(point), tuple(axes.count(i) for i in range(len(point))))


def peak(f, start):
    """The maximum, and the inverse of minus the curvature there."""
    axes = range(len(start))
    point = list(mp.findroot(lambda *x: [derivative(f, x, i) for i in axes], start))
    return point, mp.matrix([[-derivative(f, point, i, j) for j in axes] for i in axes]) ** -1


def lindley(log_likelihood, log_prior, start, u):
    """Lindley's formula for E u, term by term."""
    (x, s), axes = peak(log_likelihood, start), range(len(start))
    slope, pull = ([derivative(f, x, i) for i in axes] for f in (u, log_prior))
    total = u(*x)
    for i, j in product(axes, repeat=2):
        total += (derivative(u, x, i, j) / 2 + slope[i] * pull[j]) * s[i, j]
    for i, j, k in product(axes, repeat=3):
        third = derivative(log_likelihood, x, i, j, k)
        total += third * s[i, j] * sum(s[k, m] * slope[m] for m in axes) / 2
    return float(total)


def weibull(k, s):
    failed = sum(mp.log(k / t) + k * mp.log(t / s) - (t / s) ** k for t in TIMES)
    return failed - RUNNING * (TIMES[-1] / s) ** k


def weibull_prior(k, s):
    return 2 * mp.log(k) - 2 * k + 3 * mp.log(s) - 3 * s


def reliability(k, s):
    return mp.exp(-(s**-k))


# Each loss as the function that it averages, and the estimate from that average.
RULES = {
    "squared": (lambda x: x, lambda m: m),
    "entropy": (lambda x: 1 / x, lambda m: 1 / m),
    "precautionary": (lambda x: x * x, np.sqrt),
    "linex(c=0.5)": (lambda x: mp.exp(-x / 2), lambda m: -2 * np.log(m)),
}
FIGURES = {"shape": lambda k, s: k, "reliability(t=1)": reliability}


@pytest.fixture(scope="module")
def of_weibull():
    priors = {"shape": "gamma(shape=3, rate=2)", "scale": "gamma(shape=4, rate=3)"}
    return approximations("weibull", CENSORED, priors, of=[*FIGURES], losses=[*RULES], level=0.9)


def test_the_rayleigh_rate_has_closed_forms():
    found = approximations("rayleigh", SIX, GAMMA, of="theta")
    mle, lindley, laplace = found.values()
    assert [mle.value, mle.lower, mle.upper] == near(5e-4 * (1 + Z / 2 * np.array([0, -1, 1])))
    assert lindley.value == near(6.875e-4)
    assert laplace.value == near(6**6.5 / 5**5.5 / np.e / 9000, 1e-6)
    assert [x.exact for x in found.values()] == near([6 / 9000] * 3)


@pytest.mark.parametrize("quantity", FIGURES)
def test_the_wald_interval_is_by_the_delta_method(of_weibull, quantity):
    u, (x, covariance) = FIGURES[quantity], peak(weibull, (2, 1.7))
    slope = mp.matrix([derivative(u, x, i) for i in (0, 1)])
    spread = float(mp.sqrt((slope.T * covariance * slope)[0]))
    found = of_weibull["mle", quantity, None]
    wanted = stats.norm.ppf([0.05, 0.5, 0.95], float(u(*x)), spread)
    assert [found.lower, found.value, found.upper] == near(wanted, 1e-6)


@pytest.mark.parametrize(("quantity", "loss"), [*product(FIGURES, RULES)])
def test_each_approximation_is_its_textbook_formula(of_weibull, quantity, loss):
    averaged, estimate = RULES[loss]

    def u(*x):
        return averaged(FIGURES[quantity](*x))

    def laplace(tilt):
        def log(*x):
            return weibull(*x) + weibull_prior(*x) + tilt * mp.log(u(*x))

        x, covariance = peak(log, (1.8, 1.7))
        return mp.exp(log(*x)) * mp.sqrt(mp.det(covariance))

    moments = lindley(weibull, weibull_prior, (2, 1.7), u), float(laplace(1) / laplace(0))
    for method, moment in zip(ALL[1:], moments, strict=True):
        assert of_weibull[method, quantity, loss].value == near(estimate(moment), 1e-5)


def test_the_mean_of_a_logarithm_is_the_limit_of_no_tilt():
    """For a gamma posterior, with m = shape - 1, that limit is ln(m / rate) + 1 / (2m)."""
    (found,) = approximations(
        "rayleigh", SIX, GAMMA, ALL[2], of="theta", losses="squared-log"
    ).values()
    assert found.value == near(5 / 9000 * np.exp(0.1), 1e-6)


@pytest.mark.slow
def test_three_parameters_take_every_mixed_derivative():
    data, normal = example("march-rain"), "lognormal(mu=0, sigma=1)"

    def log_likelihood(k, s, a):
        hazards = [(t, (t / s) ** k) for t in data.lower]
        return sum(mp.log(a * k * h / t) - h + (a - 1) * mp.log(-mp.expm1(-h)) for t, h in hazards)

    def log_prior(*x):
        return -sum(mp.log(y) + mp.log(y) ** 2 / 2 for y in x)

    found = approximations("exponentiated(weibull)", data, [normal] * 3, ALL[:2], of="shape")
    start = (1.06, 0.95, 3.03)
    assert found["mle", "shape", None].value == near(float(peak(log_likelihood, start)[0][0]), 1e-6)
    wanted = lindley(log_likelihood, log_prior, start, lambda k, s, a: k)
    assert found["lindley", "shape", "squared"].value == near(wanted, 1e-5)


@pytest.mark.slow
def test_a_family_given_by_its_survival_alone():
    class Plain(rl.Family):
        parameters = dict.fromkeys("r", rl.POSITIVE)

        @staticmethod
        def sf(t, r):
            return (1 + r * t / (1 + r)) * exp(-r * t)

    def log_likelihood(r):
        return 6 * mp.log(r) - 3 * mp.log(1 + r) - 6 * r

    found = approximations(Plain, rl.LifeData([1, 2, 3]), "gamma(shape=1,rate=1)", ALL[:2], of="r")
    mle, expanded = found.values()
    assert mle.value == near((np.sqrt(17) - 1) / 4)
    assert expanded.value == near(lindley(log_likelihood, lambda r: -r, (0.8,), lambda r: r), 1e-6)
    assert (expanded.exact, expanded.note) == (near(0.81465431), None)


@pytest.mark.slow
@pytest.mark.parametrize("times", [[728.5, 1970, 1972, 2920], [44, 62, 62.1, 62.2, 62.3, 202]])
@pytest.mark.parametrize("are_records", [False, True])
def test_the_maximum_is_found_where_the_quartiles_nearly_tie(times, are_records):
    t = np.array(times) / max(times)

    def score(k):
        return 1 / k + np.log(t).mean() - (0 if are_records else np.average(np.log(t), None, t**k))

    data = rl.LifeData(times, entry=are_records * np.array([0, *times[:-1]]))
    (found,) = approximations("weibull", data, also="mle", of="shape").values()
    assert found.value == near(brentq(score, 0.1, 50), 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "data", "quantity", "why"),
    [
        ("weibull", rl.LifeData([5, 5, 5]), "shape", "no maximum"),
        ("weibull", rl.LifeData.right_censored([10, 20], [0, 0]), "scale", "no maximum"),
        ("lomax", CENSORED, "shape", "no maximum"),
    ],
)
def test_a_maximum_that_does_not_exist_is_undefined(model, data, quantity, why):
    found = approximations(model, data, also=ALL[:2], of=quantity)
    assert [(x.value, x.lower, why in x.note) for x in found.values()] == [(None, None, True)] * 2


def test_what_cannot_be_approximated_says_why():
    found = approximations(
        "rayleigh", SIX, "gamma(shape=2,rate=20000)", of="theta", losses="absolute"
    )
    assert found["tierney-kadane", "theta", "absolute"].note == expansions.NO_MOMENTS
    # So strong a prior makes Lindley's expansion of this rate negative.
    (found,) = approximations(
        "rayleigh", SIX, "gamma(shape=2,rate=20000)", "lindley", of="theta"
    ).values()
    assert (found.value, found.note) == (None, expansions.LindleyExpansion.failure)


def test_an_approximation_to_an_infinite_mean_is_marked():
    data = rl.LifeData([1.0])
    (found,) = approximations("exponential", data, "jeffreys", "lindley", of="mean-life").values()
    assert (found.value, found.exact) == (near(2, 1e-6), None)
    assert "does not exist" in found.note


def test_a_wrong_expansion_disagrees(monkeypatch):
    monkeypatch.setattr(expansions, "log_prior", lambda _, at: 0 * at["theta"])
    fit = rl.fit("rayleigh", SIX, GAMMA, of="theta", also=ALL, method="exact")
    assert fit.verdict == "disagrees"
    assert [x.value is None for x in fit.approximations] == [False, True, True]


def fibres():
    data = rl.read("example:carbon-fibres", columns=["gauge_mm"], quiet=True)
    return rl.LifeData(data.lower[data.columns["gauge_mm"] == 10])


def test_a_threshold_has_its_maximum_and_no_interval():
    data, also = fibres(), [*ALL, "bootstrap-p"]
    fit = rl.fit("shifted-rayleigh", data, of="mu", also=also, method="exact")
    found, (mle, *withheld) = fit.goodness, fit.approximations
    assert len(data) == 63
    assert [round(found.mle[name], 4) for name in ("mu", "lam")] == [1.8405, 0.5363]
    assert round(found.log_likelihood, 3) == -56.108
    assert found.aic == near(4 - 2 * found.log_likelihood)
    law = stats.rayleigh(found.mle["mu"], (2 * found.mle["lam"]) ** -0.5)
    assert found.ks == near(stats.kstest(data.lower, law.cdf).statistic)
    assert (mle.value, mle.lower, mle.upper) == (near(found.mle["mu"]), None, None)
    assert "Wald's interval is withheld" in mle.note
    assert [(x.value, "threshold" in x.note) for x in withheld] == [(None, True)] * 3


def test_a_maximum_at_the_first_failure_is_none():
    found = approximations("shifted(exponential)", CENSORED, also=["mle", "map"], of="threshold")
    assert [(x.value, "towards a bound" in x.note) for x in found.values()] == [(None, True)] * 2


def test_the_posterior_mode():
    priors = {"shape": "gamma(shape=3, rate=2)", "scale": "gamma(shape=4, rate=3)"}
    found = approximations("weibull", CENSORED, priors, "map", of=[*FIGURES])
    mode, _ = peak(lambda *x: weibull(*x) + weibull_prior(*x), (1.8, 1.7))
    assert [x.value for x in found.values()] == near([float(u(*mode)) for u in FIGURES.values()])


def test_a_posterior_has_a_mode_where_the_likelihood_has_none():
    data = rl.LifeData.right_censored([10, 20], [0, 0])
    (found,) = approximations("rayleigh", data, GAMMA, "map", of="theta").values()
    assert found.value == near(1 / 1500)
