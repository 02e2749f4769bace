import math

import arviz as az
import numpy as np
import pytest
import xarray as xr
from scipy import integrate, optimize, signal, stats

import raylife as rl
from raylife.papers.sindhu import LOSSES as SINDHU_LOSSES
from raylife.papers.sindhu import PRIORS
from tests.support import (
    ONE_FAILURE,
    SIX,
    assert_agrees,
    example,
    near,
    sindhu_fluid,
)

# Written out again, so that a slip in a built-in loss cannot hide in both places.
DEFINITIONS = {
    "squared": lambda d, x: (d - x) ** 2,
    "precautionary": lambda d, x: (d - x) ** 2 / d,
    "weighted-squared": lambda d, x: (d - x) ** 2 / x,
    "quasi-quadratic(c=0.7)": lambda d, x: (np.exp(-0.7 * d) - np.exp(-0.7 * x)) ** 2,
    "squared-log": lambda d, x: np.log(d / x) ** 2,
    "entropy": lambda d, x: d / x - np.log(d / x) - 1,
    "linex(c=-0.8)": lambda d, x: np.exp(-0.8 * (d - x)) + 0.8 * (d - x) - 1,
    "general-entropy(q=2)": lambda d, x: (d / x) ** 2 - 2 * np.log(d / x) - 1,
    "al-bayyati(c=-1)": lambda d, x: (d - x) ** 2 / x,
    "al-bayyati(c=1.5)": lambda d, x: x**1.5 * (d - x) ** 2,
    "absolute": lambda d, x: abs(d - x),
    "quantile(p=0.2)": lambda d, x: 0.2 * (x - d) if x > d else 0.8 * (d - x),
}
POSTERIOR = stats.gamma(8, scale=1 / 4)


@pytest.fixture(scope="module")
def fit():
    return rl.fit("rayleigh", rl.LifeData([0.5**0.5], count=8), seed=1)


@pytest.mark.parametrize("spec", [*DEFINITIONS, "zero-one"])
def test_conformance(spec):
    result = rl.conformance(rl.Loss.parse(spec))
    assert result.passed, result


def test_every_built_in_loss_is_covered():
    built_in = {
        name for name, kind in rl.Loss.registry.items() if kind.__module__.startswith("raylife")
    }
    assert built_in == {spec.partition("(")[0] for spec in DEFINITIONS} | {"zero-one", "balanced"}


@pytest.mark.parametrize("spec", DEFINITIONS)
def test_each_formula_against_direct_minimisation(fit, spec):
    def risk(d):
        def integrand(x):
            return DEFINITIONS[spec](d, x) * x**7 * math.exp(-4 * x) * 4**8 / 5040

        return integrate.quad(integrand, 0, 30, points=[d], epsabs=0, epsrel=1e-12)[0]

    best = optimize.minimize_scalar(risk, bounds=(0.5, 5), options={"xatol": 1e-9})
    found = fit.estimates(spec, "theta")
    assert found["exact"][0] == near(best.x, 1e-6)
    assert found["exact"][1] == near(best.fun, 1e-8)
    assert (found["verdict"] == "agrees").all()


@pytest.mark.slow
@pytest.mark.parametrize("spec", ["entropy", "linex(c=-0.8)", "quantile(p=0.2)"])
def test_a_users_own_loss_is_minimised_on_both_routes(fit, spec):
    own, built_in = (fit.estimates(loss, "theta") for loss in (DEFINITIONS[spec], spec))
    assert own["exact"].to_numpy() == near(built_in["exact"].to_numpy(), 1e-6)
    assert own["mcse"].to_numpy() == near(built_in["mcse"].to_numpy(), 0.25)
    assert (own["verdict"] == "agrees").all()
    assert "your own" in own["note"][0].item()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "data", "of", "loss", "verdicts"),
    [
        ("rayleigh", ONE_FAILURE, "theta", "entropy", ["undefined", "undefined"]),
        ("rayleigh", ONE_FAILURE, "theta", "general-entropy(q=0.9)", ["agrees", "agrees"]),
        ("rayleigh", ONE_FAILURE, "mean-life", "squared", ["agrees", "undefined"]),
        ("rayleigh", SIX, "life(p=0.1)", "linex(c=-0.001)", ["undefined", "undefined"]),
        ("rayleigh", SIX, "theta", "linex(c=-7000)", ["agrees", "agrees"]),
        ("rayleigh", SIX, "theta", "linex(c=-8000)", ["undefined", "undefined"]),
        ("rayleigh", SIX, "reliability(t=80)", "entropy", ["agrees", "agrees"]),
        ("rayleigh", SIX, "reliability(t=90)", "entropy", ["undefined", "undefined"]),
        ("rayleigh", SIX, "theta", "zero-one", ["undefined", "undefined"]),
        ("lognormal", SIX, "mu", "squared-log", ["undefined", "undefined"]),
        ("weibull", SIX, "mean-life", "squared", ["undefined", "undefined"]),
        ("rayleigh", ONE_FAILURE, lambda theta: 1 / theta, "squared", ["undefined", "undefined"]),
    ],
)
def test_existence_is_decided_from_the_tails(model, data, of, loss, verdicts):
    found = rl.fit(model, data, seed=1).estimates(loss, of)
    assert found["verdict"].to_numpy().tolist() == verdicts
    missing = [verdict == "undefined" for verdict in verdicts]
    assert (
        found["exact"].isnull().to_numpy().tolist()
        == found["mcmc"].isnull().to_numpy().tolist()
        == missing
    )


def test_a_users_loss_that_outgrows_the_tail_is_undefined():
    found = rl.fit("rayleigh", ONE_FAILURE, seed=1).estimates(DEFINITIONS["entropy"], "theta")
    assert (found["verdict"] == "undefined").all()


def test_unknown_existence_is_said():
    def eventually_explodes(theta):
        return np.exp(1e-9 * theta**-0.5)

    found = rl.fit("rayleigh", SIX, seed=1).estimates("squared", eventually_explodes)
    assert found["verdict"][0] in ("inconclusive", "undefined")
    assert "unknown" in found["note"][0].item() or "infinite" in found["note"][0].item()


@pytest.mark.slow
@pytest.mark.parametrize("prior", PRIORS.values())
def test_sindhus_tables_19_and_20_agree_with_small_errors(prior):
    found = rl.fit("inverse-rayleigh", sindhu_fluid(), prior, seed=1).estimates(
        SINDHU_LOSSES, "lam"
    )
    assert (found["verdict"] == "agrees").all()
    assert (found["mcse"] < 0.05 * found["exact"]).all()
    if prior == "uniform":
        assert found["exact"].sel(loss="quasi-quadratic").to_numpy() == near(
            [11.28142, 1.785638e-8], 5e-7
        )


def test_highest_density_interval(fit):
    found = fit.intervals("theta", 0.9, "hdi")
    lower, _, upper = found["exact"].to_numpy()
    assert POSTERIOR.cdf(upper) - POSTERIOR.cdf(lower) == near(0.9, 1e-9)
    assert POSTERIOR.pdf(lower) == near(POSTERIOR.pdf(upper), 1e-6)
    assert (found["verdict"] == "agrees").all()


def test_quantities_and_curves(fit):
    table = fit.table(["reliability(t=0.6)", "hazard(t=0.6)", "mean-life"])
    means = [row.exact for row in table.where(statistic="estimate")]
    wanted = [(1 + 0.36 / 4) ** -8, 2.4, POSTERIOR.expect(lambda x: np.sqrt(np.pi / x) / 2)]
    assert means == near(wanted, 1e-8)
    assert_agrees(table)
    curve = fit.curve("reliability", [0.3, 0.6])
    assert curve["exact"].sel(statistic="upper").to_numpy() == near(
        np.exp(-POSTERIOR.ppf(0.025) * np.array([0.09, 0.36]))
    )


@pytest.fixture(scope="module")
def sticky():
    """400 independent AR(1) series, each with four chains and a lognormal margin."""
    noise = np.random.default_rng(0).standard_normal((4, 1100, 20, 20))
    z = signal.lfilter([np.sqrt(1 - 0.7**2)], [1, -0.7], noise, axis=1)[:, 100:]
    return xr.DataArray(
        np.exp(0.2 * z), {"cell": np.arange(20) * 2}, ("chain", "draw", "cell", "unit"), "x"
    )


@pytest.mark.filterwarnings("ignore:x.*inconclusive", "ignore:the draws of x")
def test_errors_on_foreign_draws_allow_for_autocorrelation(sticky):
    tree = xr.DataTree.from_dict({"posterior": sticky.to_dataset()})
    found = xr.concat(
        [rl.estimates(tree, ["entropy"]).squeeze("loss", drop=True), rl.intervals(tree)], "summary"
    )["x"]
    assert found.dims == ("summary", "cell", "unit")
    assert found["cell"].equals(sticky["cell"])
    truth = {"estimate": np.exp(-0.02), "risk": 0.02, "median": 1, "upper": np.exp(0.2 * 1.959964)}
    for name, value in truth.items():
        z = (found.sel(summary=name) - value) / found.sel(summary=f"{name}_mcse")
        assert 0.8 < z.std() < 1.25


def test_hdi_of_draws_matches_arviz(sticky):
    draws = sticky.isel(cell=0, unit=0)
    found = rl.intervals(draws, 0.9, "hdi")
    gap = found.sel(summary=["lower", "upper"]).to_numpy() - az.hdi(draws, prob=0.9).to_numpy()
    # Both take the same draws, which are NumPy's and the same on every machine: this is no bet.
    assert (np.abs(gap) < 4 * found.sel(summary=["lower_mcse", "upper_mcse"]).to_numpy()).all()


def test_foreign_draws_ruled_by_a_few_give_no_error(sticky):
    with pytest.warns(RuntimeWarning, match="inconclusive"):
        found = rl.estimates(sticky.isel(cell=0, unit=0), "linex(c=-30)")
    assert found.sel(summary="estimate_mcse").isnull()
    with pytest.warns(RuntimeWarning, match="undefined"):
        found = rl.estimates(np.log(sticky.isel(cell=0, unit=0)), "weighted-squared")
    assert found.isnull().all()


def test_losses_work_on_a_fits_own_tree():
    fit = rl.fit("rayleigh", example("ball-bearings"), seed=1)
    found = rl.estimates(fit.idata, "linex(c=1)")["theta"].sel(summary="estimate")
    assert float(found) == near(float(fit.estimates("linex(c=1)", "theta")["mcmc"][0]), 1e-12)
