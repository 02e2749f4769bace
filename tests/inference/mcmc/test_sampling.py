"""The sampler, its diagnostics, and the check that the two routes put on each other."""

import subprocess
import sys

import arviz as az
import numpy as np
import pymc as pm
import pytest
from arviz_stats.base import array_stats
from pytensor.compile.mode import Mode
from scipy import signal, stats

import raylife as rl
from raylife.fits.sketch import draws_of
from raylife.inference.check import routes
from raylife.inference.check.verdicts import judge
from raylife.inference.core.results import Result
from raylife.inference.mcmc import convergence, graphs, interpreter
from raylife.inference.mcmc.chains import Chains
from raylife.inference.mcmc.draws import pareto_k, standard_error
from raylife.inference.mcmc.histogram import Histogram
from raylife.inference.mcmc.sampler import Sampler
from raylife.inference.priors import hypergeometric
from raylife.models.lifetimes import independent
from tests.support import (
    ERRORS,
    MIXED,
    SIX,
    assert_agrees,
    assert_within_chance,
    example,
    near,
    sindhu_fluid,
)

HYPERGEOMETRIC = "hypergeometric(alpha=6, gamma=4, delta=9, p=2, m=1.5, b=2)"


@pytest.fixture
def plant(monkeypatch):
    """Patch the product, with no prepared graph carried in or out."""
    monkeypatch.setattr(graphs, "_PREPARED", {})
    return monkeypatch.setattr


def test_a_dropped_censored_term_is_caught(plant, cli):
    shortened = independent.shortened
    plant(
        independent,
        "shortened",
        lambda spec, rows: shortened(spec, rows.take(rows.upper[:, 0] < np.inf)),
    )
    outcome = cli("fit", "example:fluid-30kv", "--model", "rayleigh", "--json", "--seed", 1)
    assert (outcome.status, outcome.json["verdict"]) == (1, "disagrees")


@pytest.mark.slow
def test_a_wrong_prior_exponent_is_caught(plant):
    plant(rl.priors.Jeffreys, "pymc_form", lambda _: ("PowerLaw", {"k": 0.5}))
    assert rl.fit("rayleigh", example("ball-bearings"), seed=1).verdict == "disagrees"


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1.03, 1.01])
def test_scaled_draws_are_caught(plant, factor):
    chains = Sampler._chains
    plant(
        Sampler,
        "_chains",
        lambda self, at, *rest: chains(self, {"theta": factor * at["theta"]}, *rest),
    )
    fit = rl.fit("rayleigh", example("fluid-30kv"), seed=1, draws=40_000)
    row = fit.results.row(quantity="theta", statistic="estimate")
    assert row.verdict == "disagrees"
    # The fault lies so far past the threshold, which is under 4 errors, that chance cannot hide it.
    assert (factor - 1) * row.exact / row.mcse > 4 + ERRORS


@pytest.mark.slow
def test_a_fault_in_the_hypergeometric_density_is_caught(plant):
    right = hypergeometric.log_hyp2f1
    plant(hypergeometric, "log_hyp2f1", lambda a, c, delta, z: right(a, c, delta + 1, z))
    assert rl.fit("rayleigh", example("fluid-30kv"), HYPERGEOMETRIC, seed=1).verdict == "disagrees"


def test_the_threshold_allows_for_the_number_of_rows():
    off = Result("x", "estimate", exact=1.0, mcmc=1.035, mcse=0.01)
    assert judge([off])[0].verdict == "disagrees"
    assert judge([off] * 100)[0].verdict == "agrees"


def test_few_draws_are_inconclusive():
    # No luck makes 100 draws worth 400: ArviZ caps their ESS at 200.
    table = rl.fit("rayleigh", SIX, draws=25, seed=1).results
    assert {row.verdict for row in table} == {"inconclusive"}
    assert "effective draws" in table.rows[0].note


@pytest.mark.parametrize(("spoil", "note"), [("diverging", "diverged"), ("stuck", "R-hat")])
def test_bad_chains_never_agree(spoil, note):
    fit = rl.fit("rayleigh", SIX, seed=1)
    theta = draws_of(fit)["theta"][None].copy()
    diverging = np.zeros(theta.shape, bool)
    if spoil == "diverging":
        diverging[0, 0, 5] = True
    else:
        theta[0, 0] = np.median(theta) * (theta[0, 0] / np.median(theta)) ** 0.6
    fit.analysis.chains = Chains.of({"theta": theta}, {"diverging": diverging}, ("theta",))
    row = fit.table("theta").row(statistic="estimate")
    assert row.verdict == "inconclusive"
    assert note in row.note


def test_an_average_ruled_by_a_few_draws_never_agrees(plant):
    plant(routes, "_SAMPLE_TAILS_FROM", np.inf)
    plant(routes, "_apart", lambda *_: False)
    found = rl.fit("inverse-rayleigh", sindhu_fluid(), "uniform", seed=1).estimates(
        "quasi-quadratic", "lam"
    )
    assert found["verdict"][1] == "inconclusive"
    assert "Pareto k" in found["note"][1].item()


def test_the_same_seed_gives_the_same_result():
    def table(seed):
        return rl.fit(
            "inverse-rayleigh", sindhu_fluid(), losses="quasi-quadratic", seed=seed
        ).results

    assert table(5) == table(5) != table(6)


@pytest.mark.parametrize("rho", [-0.3, 0, 0.8, 0.995])
def test_the_diagnostics_match_arviz(rho):
    x = signal.lfilter([1], [1, -rho], np.random.default_rng(0).standard_normal((3, 4, 2000)))
    x[1, 0] += 0.3
    x[2] = np.round(x[2], 2)  # ties
    rhat, bulk, tail = convergence.diagnose(x)
    assert rhat == near(array_stats.rhat(x), 1e-6)
    assert bulk == near(array_stats.ess(x, method="bulk"), 1e-9)
    assert tail == near(array_stats.ess(x, method="tail", prob=(0.05, 0.95)), 1e-9)
    assert standard_error(x) == near(array_stats.mcse(x), 1e-9)


def test_pareto_k_matches_arviz():
    x = np.random.default_rng(0).pareto(1 / 0.8, (4, 1000))
    wanted = array_stats.psislw(-np.log(x.ravel()), axis=-1)[1]
    assert pareto_k(x[None])[0] == near(wanted, 0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "prior"),
    [
        ("rayleigh", HYPERGEOMETRIC),
        ("lognormal", None),
        ("shifted-rayleigh", None),
        ("exponentiated-rayleigh", None),
        ("rayleigh-change-point(mu=[0, 0.1])", "gamma(mean=[1, 2], cv=1)"),
    ],
)
@pytest.mark.usefixtures("quiet_numpy")
def test_the_sampled_density_is_that_of_the_plain_pymc_model(model, prior):
    fit = rl.fit(model, MIXED, prior, method="exact")
    plain, space = fit.model.to_pymc(MIXED), fit.analysis.model.space
    names = [*space, *(x.name for x in plain.free_RVs if x.name not in space)]
    coordinates = [plain.rvs_to_values[plain[name]] for name in names]
    logp = pm.compile(coordinates, plain.logp(), mode=Mode("py", "fast_compile"))
    u = np.random.default_rng(0).normal(size=(len(coordinates), 5))
    # In the plain model, a discrete parameter's coordinate is logistic whatever the rest.
    wanted = [logp(*point) for point in u.T] - stats.logistic.logpdf(u[len(space) :]).sum(axis=0)
    assert np.ptp(fit.analysis.sampler.log_density(u[None, : len(space)])[0] - wanted) < 1e-9


def test_a_broken_fast_path_falls_back_to_compiling(plant):
    plant(interpreter, "_function", lambda node: node.no_such_attribute)
    with pytest.warns(UserWarning, match="compiling the model"):
        fit = rl.fit("rayleigh", example("ball-bearings"), seed=1, draws=2000)
    assert_agrees(fit.table("theta"))


@pytest.mark.slow
def test_nuts_on_request():
    fit = rl.fit("weibull", example("ball-bearings"), sampler="nuts", seed=1, draws=2000)
    assert fit.diagnostics["sampler"] == "NUTS"
    assert_agrees(fit.results)


def test_the_plain_model_samples_in_any_unit():
    data = rl.LifeData(SIX.lower * 1e9, SIX.upper * 1e9)
    trace = pm.sample(
        2000,
        model=rl.Rayleigh().to_pymc(data),
        chains=2,
        cores=1,
        nuts_sampler="pymc",
        random_seed=1,
        quiet=True,
    )
    found = rl.estimates(trace)["theta"].sel(summary="estimate")
    # The estimate's own error is withheld if Pareto k is high, as it may be by chance in few draws.
    error = az.mcse(trace.posterior["theta"].to_numpy() / 5e-22, method="mean")
    assert_within_chance(found / 5e-22, 1, error)


def test_arviz_takes_the_tree_and_sees_every_unit():
    data = rl.LifeData([10, 20, 30, 40, 50], [10, 20, 30, 40, np.inf], count=[1, 1, 1, 1, 2])
    fit = rl.fit("rayleigh", data, "gamma(shape=3, rate=6000)", seed=1, draws=3200)
    assert "log_likelihood" not in fit.idata.children
    tree = fit.add_groups(
        "log_likelihood", "log_prior", "prior", "prior_predictive", "posterior_predictive"
    )
    assert az.loo(tree).n_data_points == 6
    assert az.summary(tree).index.tolist() == ["theta"]
    for group, shape, rate in (("prior_predictive", 3, 6000), ("posterior_predictive", 7, 14000)):
        found = rl.estimates((tree[group]["life"] > 40).mean("unit"))
        share, error = found.sel(summary=["estimate", "estimate_mcse"]).to_numpy()
        assert_within_chance(share, (1 + 1600 / rate) ** -shape, error)


def test_the_histogram_proposal_reports_its_own_density():
    """Importance weights recover each tail's mass only if the density is right, end cells too."""
    shape = np.array([0.5, 3.0, 200.0])[:, None]

    def target(u):
        return stats.loggamma.logpdf(u[:, 0], shape)

    with np.errstate(all="ignore"):
        proposal = Histogram(target, np.log(shape)[..., None], shape[..., None] ** -0.5)
        u, log_density = proposal.draw(np.random.default_rng(1), 640_000)
        weights = np.exp(target(u) - log_density)
    weights /= weights.mean(axis=1, keepdims=True)
    assert (weights.std(axis=1) < 0.1).all()
    share = stats.loggamma.cdf(u[:, 0], shape)
    for low, high in [(0, 0.001), (0.001, 0.01), (0.3, 0.6), (0.99, 0.999), (0.999, 1)]:
        inside = weights * ((share > low) & (share <= high))
        error = inside.std(axis=1) / np.sqrt(inside.shape[1])
        assert_within_chance(inside.mean(axis=1), high - low, error)


def test_a_fit_reports_the_diagnostics_that_arviz_finds_in_its_tree():
    fit = rl.fit("weibull", SIX, seed=1, draws=1000)
    found = az.summary(fit.idata, round_to="none")
    assert fit.diagnostics["rhat"] == near(found["r_hat"].max())
    assert fit.diagnostics["ess_bulk"] == near(found["ess_bulk"].min())
    assert "diverging" not in fit.idata["sample_stats"]


def test_nuts_reports_its_own_chains_and_divergences(monkeypatch):
    def nuts(gradient, rough, starts, draws, rng):
        theta = rng.gamma(4, 1 / 8000, (4, draws)) * [[5], [1], [1], [1]]
        return np.log(theta)[None], np.arange(4 * draws).reshape(4, draws) < 15

    monkeypatch.setattr("raylife.inference.mcmc.nuts.nuts", nuts)
    found = rl.fit("rayleigh", SIX, sampler="nuts", seed=1, draws=500).diagnostics
    assert found["divergences"] == 15
    assert found["rhat"] > 1.4


@pytest.mark.slow
def test_an_exact_fit_imports_neither_pymc_nor_arviz():
    code = (
        "import sys, raylife; raylife.fit('weibull', [3, 5, 9, 11], method='exact').verdict; "
        "print(*{'pymc', 'pytensor', 'arviz_stats'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""
