"""Families that are given by one tail alone."""

import math

import mpmath as mp
import numpy as np
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import raylife as rl
from raylife import math as m
from raylife.models.families.derived.dual import Dual
from tests.models.families.test_families import interpreted
from tests.support import SIX, assert_agrees, example, interval, mean, near, within_a_hundredth

pytestmark = pytest.mark.usefixtures("quiet_numpy")

THREE, PRIOR = rl.LifeData([1, 2, 3]), "gamma(shape=1, rate=1)"


def family(names, **formulas):
    members = {name: staticmethod(formula) for name, formula in formulas.items()}
    return type("Mine", (rl.Family,), members | {"parameters": dict.fromkeys(names, rl.POSITIVE)})


LINDLEY = family("r", sf=lambda t, r: (1 + r * t / (1 + r)) * m.exp(-r * t))
KNOWN = {
    "exponentiated Weibull": (
        family("ab", cdf=lambda t, a, b: (1 - m.exp(-(t**a))) ** b),
        lambda a, b: stats.exponweib(b, a),
    ),
    "Burr": (family("ab", sf=lambda t, a, b: (1 + t**a) ** -b), stats.burr12),
    "Gompertz, with NumPy": (
        family("ab", logsf=lambda t, a, b: -a * np.expm1(t / b)),
        lambda a, b: stats.gompertz(a, scale=b),
    ),
    "Nakagami": (
        family("ab", cdf=lambda t, a, b: m.gammainc(a, a * (t / b) ** 2)),
        lambda a, b: stats.nakagami(a, scale=b),
    ),
    "Birnbaum-Saunders": (
        family("ab", cdf=lambda t, a, b: m.ndtr((m.sqrt(t / b) - m.sqrt(b / t)) / a)),
        lambda a, b: stats.fatiguelife(a, scale=b),
    ),
    "beta prime": (family("ab", cdf=lambda t, a, b: m.betainc(a, b, t / (1 + t))), stats.betaprime),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", KNOWN)
@given(a=st.floats(0.6, 4), b=st.floats(0.6, 4), p=st.floats(1e-4, 0.999))
def test_derived_formulas_match_scipy(name, a, b, p):
    kind, law = KNOWN[name][0], KNOWN[name][1](a, b)
    t = law.ppf(p)
    for formula in ("logpdf", "logsf", "logcdf"):
        wanted = getattr(law, formula)(t)
        assert getattr(kind, formula)(t, a, b) == pytest.approx(wanted, rel=1e-7, abs=1e-9)
    assert np.exp(kind.log_age(np.log(-np.log1p(-p)), a, b)) == near(t, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", KNOWN)
def test_pytensor_derives_the_same_density_and_the_mean_is_right(name):
    kind, law = KNOWN[name][0], KNOWN[name][1](1.7, 2.2)
    t, ages = pt.dvector(), law.ppf([0.01, 0.5, 0.99])
    assert interpreted([t], kind.logpdf(t, 1.7, 2.2))(ages) == near(law.logpdf(ages), 1e-9)
    assert np.exp(kind.log_mean(1.7, 2.2)) == near(law.mean(), 1e-7)


def test_a_plain_formula_keeps_its_digits_in_both_tails():
    kind = KNOWN["exponentiated Weibull"][0]
    with mp.workdps(700):
        for t in (1e-40, 1e-5, 20.0):
            cdf = (-mp.expm1(-(mp.mpf(t) ** 2))) ** 3
            assert kind.logcdf(t, 2.0, 3.0) == near(float(mp.log(cdf)), 1e-9)
            assert kind.logsf(t, 2.0, 3.0) == near(float(mp.log(1 - cdf)), 1e-9)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        *(
            (getattr(m, n), getattr(special, n))
            for n in ("erf", "erfc", "erfinv", "gamma", "ndtri")
        ),
        *(
            (getattr(m, n), getattr(np, n))
            for n in ("sin", "cos", "tan", "arctan", "arcsin", "tanh")
        ),
        (lambda x: m.gammaincc(2.5, x), lambda x: special.gammaincc(2.5, x)),
        (lambda x: m.betainc(2.0, 3.0, x), lambda x: special.betainc(2, 3, x)),
        (m.lambertw, lambda x: special.lambertw(x).real),
        (lambda x: m.lambertw(-x / 3, -1), lambda x: special.lambertw(-x / 3, -1).real),
    ],
)
def test_a_function_and_its_slope_are_right_on_both_routes(ours, theirs):
    x, tensor = np.array([0.2, 0.7]), pt.dvector()
    wanted = [theirs(x), (theirs(x + 1e-6) - theirs(x - 1e-6)) / 2e-6]
    dual = ours(Dual(x, 1.0))
    symbolic = interpreted([tensor], [y := ours(tensor), pt.grad(y.sum(), tensor)])(x)
    for found in ([dual.value, dual.slope], symbolic):
        assert np.array(found) == near(np.array(wanted), 1e-7)


@pytest.mark.slow
def test_lindleys_law_from_its_survival_alone():
    assert (result := rl.conformance(LINDLEY)).passed, result
    fit = rl.fit(LINDLEY, THREE, PRIOR, of=["r", "life(p=0.1)"], seed=1, draws=2000)
    assert mean(fit, "r") == near(0.81465431, 1e-8)
    assert_agrees(fit.results)


def test_the_authors_own_density_is_used_and_each_failure_names_a_remedy():
    slipped = family("r", sf=LINDLEY.sf, pdf=lambda t, r: r**2 / (1 + r) * t * m.exp(-r * t))
    failed = {x.name: x.detail for x in rl.conformance(slipped).checks if not x.passed}
    assert "delete it to have it derived" in failed["density against survival"]
    assert "missing constant" in failed["normalisation"]
    assert rl.fit(slipped, THREE, PRIOR, of="r", method="exact").verdict == "disagrees"


@pytest.mark.parametrize(
    ("formulas", "words"),
    [
        (
            {"sf": lambda t, r: m.exp(-r * t + 0 * m.sqrt(1.5 - r))},
            "logsf of Mine gives NaN at t =",
        ),
        (
            {
                "logsf": lambda t, r: -r * t,
                "log_age": lambda log_h, r: log_h - m.log(r) + 0 * m.sqrt(1 - log_h),
            },
            "log_age of Mine gives NaN at log_h = 2, r =",
        ),
    ],
)
def test_a_formula_that_gives_nan_is_reported_with_the_point(formulas, words):
    fit = rl.fit(family("r", **formulas), THREE, PRIOR, of="mean-life", method="exact")
    row = fit.results.row(statistic="estimate")
    assert row.verdict in ("inconclusive", "disagrees")
    assert words in row.note


@pytest.mark.parametrize(
    ("sf", "words"),
    [
        (lambda t, r: m.exp(-t * m.log(-r)), "gives NaN at t = 1, r = "),
        (lambda t, r: m.exp(-r * t) if t > 0 else 1, "choose with where, not if"),
        (lambda t, r: math.exp(-r * t), "raylife.math"),
        (lambda self, t, r: m.exp(-r * t), r"must take \(t, r\)"),
    ],
)
def test_a_formula_that_cannot_run_is_refused(sf, words):
    with pytest.raises(rl.InputError, match=words):
        rl.fit(family("r", sf=sf), THREE, PRIOR, method="exact")


@pytest.mark.parametrize("data", [SIX, THREE, example("march-rain")], ids=["six", "three", "rain"])
@pytest.mark.parametrize("lomax", [rl.Lomax, family("ab", sf=lambda t, a, b: (1 + t / b) ** -a)])
def test_lomax_under_jeffreys_priors_is_improper(lomax, data):
    with pytest.raises(rl.ImproperPosteriorError):
        rl.fit(lomax, data, ["jeffreys", "jeffreys"], method="exact")


@pytest.mark.slow
def test_exponentiated_weibull_on_the_march_rain():
    priors = {"scale": "lognormal(mu=0.5, sigma=1)", "power": "lognormal(mu=0, sigma=1)"}
    of = ["shape", "power"]
    fit = rl.fit("exponentiated(weibull)", example("march-rain"), priors, of=of, seed=1)
    assert mean(fit, "shape") == pytest.approx(1.454, abs=0.004)
    assert interval(fit, "power") == within_a_hundredth(0.52, 1.63, 5.45)
    assert_agrees(fit.results)


@pytest.mark.parametrize(
    ("made", "named", "pair"),
    [
        ("inverse(rayleigh)", "inverse-rayleigh", ("theta", "lam")),
        (
            "exponentiated(rayleigh(theta=0.25))",
            "exponentiated-rayleigh(alpha=0.5)",
            ("power", "beta"),
        ),
    ],
)
def test_the_combinators_give_the_papers_posteriors(made, named, pair):
    data = example("march-rain")
    fits = [
        rl.fit(x, data, PRIOR, of=n, method="exact")
        for x, n in zip((made, named), pair, strict=True)
    ]
    assert interval(fits[0], pair[0]) == near(interval(fits[1], pair[1]), 1e-8)


@pytest.mark.filterwarnings("ignore::raylife.FitWarning")
def test_a_hazard_that_can_only_fall_does_not_fit_wear():
    assert not rl.fit("lomax", example("ball-bearings"), of=[], method="exact").adequacy.adequate


def test_an_interval_has_no_upper_end_where_the_mean_life_may_be_infinite():
    fit = rl.fit("lomax(scale=1)", THREE, PRIOR, of="mean-life", interval="hpd", method="exact")
    infinite = stats.gamma(4, scale=1 / (1 + np.log(24))).cdf(1)
    for statistic in ("upper", "hpd-lower"):
        row = fit.results.row(statistic=statistic)
        assert (row.verdict, row.note[-6:]) == ("undefined", f"{infinite:.4f}")
    assert fit.results.row(statistic="lower").exact > 0
