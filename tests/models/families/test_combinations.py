"""Limited, mixed and shifted families, and right truncation."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import integrate, stats

import raylife as rl
from raylife.fits.sketch import draws_of
from raylife.inference.specification import Specification
from tests.support import (
    MIXED,
    assert_agrees,
    assert_within_chance,
    exact,
    interval,
    mean,
    near,
    within_a_hundredth,
)

EARLY = [0.2, 0.5, 0.9, 1.5, 3, 4, 7, 11, 19, 35, 60, 140]
PLATEAU = rl.LifeData.type_i(EARLY, n=2012, stop=1400)
CLUSTERS = rl.LifeData([3, 5, 6, 8, 9, 11, 12, 14, 150, 162, 171, 178, 185, 190, 199, 210])
ONE, TWO = stats.weibull_min(1.7, scale=1.2), stats.lognorm(0.6, scale=np.exp(1))
FIXED = "weibull(shape=1.7, scale=1.2)"
CDFS = {
    f"limited({FIXED}, fraction=0.7)": lambda t: 0.7 * ONE.cdf(t),
    f"shifted({FIXED}, threshold=0.25)": lambda t: ONE.cdf(t - 0.25),
    f"mixture({FIXED}, lognormal(mu=1, sigma=0.6), weight=0.3)": lambda t: (
        0.3 * ONE.cdf(t) + 0.7 * TWO.cdf(t)
    ),
    f"limited(shifted({FIXED}, threshold=0.25), fraction=0.7)": lambda t: 0.7 * ONE.cdf(t - 0.25),
    f"modes(a={FIXED}, b=lognormal(mu=1, sigma=0.6))": lambda t: 1 - ONE.sf(t) * TWO.sf(t),
}


@pytest.mark.slow
@pytest.mark.parametrize("spec", CDFS)
def test_a_combination_conforms_and_matches_scipy(spec):
    model, t = Specification.parse(spec), np.array([0.3, 1, 2.5])
    assert str(model) == spec
    assert (result := rl.conformance(model)).passed, result
    with np.errstate(all="ignore"):
        law = model.law({})
        assert np.exp(law.logcdf(t)) == near(CDFS[spec](t), 1e-9)
        assert np.exp(law.log_age(np.log(-np.log1p(-CDFS[spec](t))))) == near(t, 1e-8)
        area = (
            np.inf
            if "limited" in spec
            else integrate.quad(lambda x: 1 - CDFS[spec](x), 0, 200, points=[0.25, 3])[0]
        )
        assert np.exp(law.log_mean()) == near(area, 1e-5)


@pytest.mark.slow
def test_a_plateau(tmp_path):
    fit = rl.fit(
        "limited(weibull)",
        PLATEAU,
        "scale=lognormal(mu=3, sigma=2)",
        of=["fraction", "shape", "life(p=0.1)", "life(p=0.005)"],
        predict="order(n=1000, k=1)",
        seed=1,
    )
    assert interval(fit, "fraction") == within_a_hundredth(0.00345, 0.00631, 0.01043)
    assert mean(fit, "shape") == pytest.approx(0.562, abs=0.002)
    assert_agrees(fit.results)
    assert fit.warnings == ()
    b10 = fit.results.where(quantity="life(p=0.1)")
    assert "never reached, with probability 1" in b10.row(statistic="median").note
    half = fit.results.where(quantity="life(p=0.005)")
    assert [half.row(statistic=s).verdict for s in ("median", "upper")] == ["agrees", "undefined"]
    below = (draws_of(fit)["fraction"] < 0.005).astype(float)
    error = az.mcse(below, method="mean")
    assert_within_chance(half.row(statistic="never").exact, below.mean(), error)
    fit.save(tmp_path / "fit.nc")
    rl.load(tmp_path / "fit.nc").report(tmp_path / "report.html")
    assert "never reached" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_cubature_follows_the_ridge_on_which_every_unit_can_fail():
    times = 3 * (-np.log1p(-(np.arange(32) + 0.5) / 33)) ** (1 / 1.4)
    data = rl.LifeData.type_i(times, n=150, stop=8)
    prior = "scale=lognormal(mu=1, sigma=3)"
    fit = rl.fit("limited(weibull)", data, prior, of="scale", method="exact")
    log_shape, log_scale, p = np.ix_(
        np.linspace(-1.2, 1.4, 50), np.linspace(0, 9, 300), (np.arange(300) + 0.5) / 300
    )
    law = stats.weibull_min(np.exp(log_shape), scale=np.exp(log_scale))
    log = sum(map(law.logpdf, times)) + 32 * np.log(p) + 118 * np.log1p(-p * law.cdf(8))
    weight = np.exp(log + stats.norm.logpdf(log_shape, 0.4) + stats.norm.logpdf(log_scale, 1, 3))
    assert mean(fit, "scale") == near((weight * np.exp(log_scale)).sum() / weight.sum(), 1e-3)


@pytest.mark.slow
def test_two_clusters():
    fit = rl.fit(
        rl.Mixture(rl.Weibull, "weibull"),
        CLUSTERS,
        ["scale=lognormal(mu=4, sigma=3)", "shape=lognormal(mu=0.4, sigma=1)"],
        of=["weight", "reliability(t=100)", "life(p=0.1)"],
        seed=1,
    )
    assert interval(fit, "weight") == within_a_hundredth(0.278, 0.500, 0.722)
    assert mean(fit, "reliability(t=100)") == pytest.approx(0.4925, abs=0.001)
    # Not its variance: that is ruled by a remote peak, on which this part holds no unit.
    scale = fit.intervals("scale1")
    assert scale["exact"].max() < 20
    assert (scale["verdict"] == "agrees").all()
    assert_agrees(fit.results)


def test_a_shifted_rayleigh_is_the_built_in_one():
    fits = [
        rl.fit(spec, MIXED, of="life(p=0.1)", seed=1, draws=3000)
        for spec in ("shifted(rayleigh)", "shifted-rayleigh")
    ]
    assert interval(fits[0], "life(p=0.1)") == near(interval(fits[1], "life(p=0.1)"), 1e-6)
    assert_agrees(fits[0].results)


def test_the_three_parameter_weibull():
    fit = rl.fit("shifted(weibull)", "example:ball-bearings", seed=1)
    assert interval(fit, "threshold")[2] < fit.data.lower.min()
    assert_agrees(fit.results)
    with pytest.raises(rl.ImproperPosteriorError, match="2 failures are tied at the first time"):
        rl.fit("shifted(weibull)", [5, 5, 7, 9, 12])


@pytest.mark.slow
def test_a_limited_family_of_two_parameters_matches_its_integral():
    data = rl.LifeData.type_i([1, 2, 4, 7], n=10, stop=20)
    fit = rl.fit("limited(exponential)", data, "rate=gamma(shape=2, rate=4)", seed=1, draws=4000)
    p, r = np.linspace(0, 1, 801)[:, None], np.linspace(0, 3, 1201)
    density = p**4 * r**5 * np.exp(-18 * r) * (1 - p + p * np.exp(-20 * r)) ** 6
    moments = [integrate.simpson(integrate.simpson(density * x)) for x in (1, p)]
    assert mean(fit, "fraction") == near(moments[1] / moments[0], 1e-5)
    assert_agrees(fit.results)


@pytest.mark.parametrize(
    ("data", "better"), [(PLATEAU, "limited(weibull)"), (CLUSTERS, "mixture(weibull, weibull)")]
)
def test_the_misfit_warning_names_a_model_that_fits(data, better):
    (warning,) = (x for x in rl.fit("weibull", data, method="exact").warnings if x.kind == "misfit")
    assert f"The model {better}," in warning.message


def test_compare_takes_combinations():
    found = rl.compare(PLATEAU, ["weibull", "limited(weibull)"], seed=1)
    assert found.models[0].model == "limited(weibull)"


def test_right_truncation(cli, tmp_path):
    times = [12, 25, 31, 38, 44, 49, 53, 57]
    (path := tmp_path / "cut.csv").write_text(
        "age,seen until\n" + "".join(f"{t},60\n" for t in times)
    )
    data, prior = rl.read(path, cutoff="seen until", quiet=True), "scale=lognormal(mu=4, sigma=1)"
    fit = rl.fit("weibull", data, prior, of="life(p=0.5)", seed=1)
    assert interval(fit, "life(p=0.5)") == within_a_hundredth(33.1, 77.0, 398)
    assert_agrees(fit.results)
    assert exact(rl.fit("weibull", times, prior, method="exact"), "life(p=0.5)", "median") == near(
        37.9, 0.005
    )
    fit.save(tmp_path / "fit.nc")
    assert rl.load(tmp_path / "fit.nc").data == data
    assert fit.add_groups("posterior_predictive")["posterior_predictive"]["life"].max() <= 60
    drawn = pm.draw(fit.model.to_pymc(data)["life"], 50, random_seed=1, mode="FAST_COMPILE")
    assert drawn.max() <= 60
    assert "improper" in cli("fit", path, "--cutoff", "seen until").err


def test_a_cutoff_with_late_entry_and_intervals_matches_its_integral():
    cutoff = np.where(MIXED.upper < np.inf, 1.8, np.inf)
    data = rl.LifeData(
        MIXED.lower, MIXED.upper, count=MIXED.count, entry=MIXED.entry, cutoff=cutoff
    )
    fit = rl.fit("rayleigh", data, "gamma(shape=2, rate=1)", of="theta", seed=1)

    def kernel(theta):
        life = stats.rayleigh(scale=(2 * theta) ** -0.5)
        chance = np.where(
            data.lower == data.upper,
            life.pdf(data.lower),
            life.sf(data.lower) - life.sf(data.upper),
        )
        seen = life.sf(data.entry) - life.sf(cutoff)
        return (
            np.prod((chance / seen) ** data.count) * theta * np.exp(-theta) * np.array([1, theta])
        )

    total, first = integrate.quad_vec(kernel, 1e-9, 8, epsrel=1e-11, epsabs=0)[0]
    assert mean(fit, "theta") == near(first / total)
    assert_agrees(fit.results)
    with pytest.raises(rl.InputError, match="row 1: the failure at 3 is after its cutoff, 2"):
        rl.LifeData([3, 1], cutoff=2)
