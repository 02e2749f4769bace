"""``to_pymc`` and ``idata`` with the rest of PyMC and ArviZ."""

import arviz as az
import arviz_stats
import numpy as np
import pymc as pm
import pytest
from pymc.model_graph import ModelGraph
from scipy import stats

import raylife as rl
from raylife.fits.sketch import draws_of
from tests.support import LEAST_P, MIXED, SIX, assert_within_chance, example, near

INTERPRETED = {"mode": "FAST_COMPILE"}
CASES = [
    ("rayleigh", "jeffreys"),
    ("rayleigh", "compound-gamma(p=5, q=4, b=1.5)"),
    ("weibull", None),
    ("shifted-rayleigh", None),
    ("rayleigh-change-point(mu=[0, 0.1])", "gamma(mean=[1, 2], cv=1)"),
]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*its draws are NaN")
@pytest.mark.parametrize(("spec", "prior"), CASES)
def test_pymc_transforms_the_model_and_scores_the_draws_as_the_fit_does(spec, prior):
    fit = rl.fit(spec, MIXED, prior, seed=1, draws=10)
    model, name = fit.model.to_pymc(MIXED), fit.model.free[0]
    for changed, count in (
        (model.copy(), 0),
        (pm.do(model, {name: 1.0}), 1),
        (pm.observe(model, {name: 1.0}), 1),
    ):
        assert len(changed.free_RVs) == len(model.free_RVs) - count
    assert ModelGraph(model).make_compute_graph()["life"] >= {name}
    assert ModelGraph(model).get_plates()  # what model_to_graphviz needs, less Graphviz itself

    options = {"model": model, "progressbar": False, "compile_kwargs": INTERPRETED}
    theirs = pm.compute_log_likelihood(fit.idata.copy(), **options)
    theirs = pm.stats.compute_log_prior(theirs, **options)
    ours = fit.add_groups("log_likelihood", "log_prior")
    np.testing.assert_allclose(*(tree["log_likelihood"]["life"] for tree in (theirs, ours)))
    if not isinstance(fit.model, rl.RayleighChangePoint):
        assert np.ptp((theirs["log_prior"][name] - ours["log_prior"][name]).values) < 1e-9


def test_a_family_may_have_a_parameter_called_shape():
    times = np.array([1.0, 2.5])
    with pm.Model() as model:
        rl.distributions.lifetime(rl.Weibull)("life", shape=1.5, scale=2.0, observed=times)
    found = model.logp().eval(**INTERPRETED)
    assert found == near(stats.weibull_min(1.5, scale=2).logpdf(times).sum())


@pytest.mark.slow
def test_predictive_draws_keep_the_posterior_of_the_change():
    data = example("acharya-sequence")
    fit = rl.fit("rayleigh-change-point", data, "gamma(shape=2, rate=2)", seed=1, draws=1600)
    theirs = pm.sample_posterior_predictive(
        fit.idata, fit.model.to_pymc(data), random_seed=1, progressbar=False
    )["posterior_predictive"]["life"]
    rates = np.where(
        np.arange(len(data)) < draws_of(fit)["m"][..., None],
        *(draws_of(fit)[n][..., None] for n in ("lam1", "lam2")),
    )
    spent = (rates * theirs.values**2).mean(axis=(0, 1))  # a unit exponential for every unit
    assert_within_chance(spent, 1, 1 / np.sqrt(4 * 1600))


def test_a_normal_prior_on_a_positive_parameter_is_cut_off_at_zero():
    model = rl.Rayleigh(theta="normal(mu=1, sigma=1)").to_pymc(MIXED)
    draws = pm.draw(model["theta"], 4000, random_seed=1, **INTERPRETED)
    assert stats.kstest(draws, stats.truncnorm(-1, np.inf, loc=1).cdf).pvalue > LEAST_P


def test_arviz_gets_an_event_flag_only_where_it_can_tell_the_data():
    tree = rl.fit("rayleigh", SIX, method="exact").idata
    curve = arviz_stats.kaplan_meier(tree, "life")["life"].sel(plot_axis="y")
    assert curve.values == near(np.array([5, 4, 3, 2, 2]) / 6)
    tree = rl.fit("rayleigh", example("turbine-wheels"), method="exact").idata
    with pytest.warns(UserWarning, match="No status variable"):
        az.kaplan_meier(tree, "life")


def test_an_improper_prior_gives_no_number_for_a_draw():
    model = rl.Rayleigh().to_pymc(SIX)
    with pytest.warns(UserWarning, match="improper"):
        assert np.isnan(pm.draw(model["life"], random_seed=1, **INTERPRETED)).all()
