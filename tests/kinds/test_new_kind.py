"""A kind that is defined outside the package gets everything, with no edit to the source."""

import importlib
import sys

import numpy as np
import pytest
from scipy import stats

import raylife as rl
from tests.support import assert_agrees, assert_within_chance, near

PRIOR = "gamma(shape=2, rate=10)"
SIZES, DEFECTS = np.array([10.0, 20, 15, 40, 25]), np.array([1, 4, 2, 9, 3])
POSTERIOR = stats.gamma(2 + DEFECTS.sum(), scale=1 / (10 + SIZES.sum()))


@pytest.fixture
def toy(own_pieces):
    sys.modules.pop("tests.kinds.defects", None)
    return importlib.import_module("tests.kinds.defects")


@pytest.fixture
def data(toy):
    return toy.Batches(SIZES, DEFECTS)


def test_a_checked_fit_with_losses(data):
    fit = rl.fit("defects", data, PRIOR, losses=["squared", "entropy"], seed=1)
    assert_agrees(fit.results)
    found = {(row.statistic, row.loss): row.exact for row in fit.results}
    assert found["estimate", "squared"] == near(POSTERIOR.mean())
    assert found["risk", "squared"] == near(POSTERIOR.var())
    assert found["estimate", "entropy"] == near(1 / POSTERIOR.expect(lambda x: 1 / x))
    assert found["upper", None] == near(POSTERIOR.ppf(0.975))
    assert float(fit.require("rate <= 0.2")["exact"]) == near(POSTERIOR.cdf(0.2))


def test_its_own_quantity_gets_the_bound_on_its_safe_side(data):
    fit = rl.fit("defects", data, PRIOR, of="rejects(items=3)", seed=1)
    bound = -np.expm1(-3 * POSTERIOR.ppf(0.95))
    assert f"upper: {bound:.4g}" in repr(fit)
    assert "19 defects in 5 batches" in repr(fit)


def test_a_fault_in_one_of_its_likelihoods_is_caught(toy, data, monkeypatch):
    right = toy.DefectCounts.log_likelihood
    monkeypatch.setattr(toy.DefectCounts, "log_likelihood", lambda *x: right(*x)[1:])
    monkeypatch.setattr(toy.DefectCounts, "counts", np.ones(len(SIZES) - 1), raising=False)
    assert rl.fit("defects", data, PRIOR, seed=1).verdict == "disagrees"


@pytest.mark.slow
def test_it_is_reported_saved_and_loaded(data, tmp_path):
    fit = rl.fit("defects", data, PRIOR, of=["rate", "rejects(items=3)"], seed=1, draws=2000)
    fit.report(tmp_path / "fit.html")
    page = (tmp_path / "fit.html").read_text()
    assert f"rejects(items=3) is about {-np.expm1(-3 * POSTERIOR.median()):.4g}" in page
    assert page.count("<img") >= 5

    fit.save(tmp_path / "fit.nc")
    loaded = rl.load(tmp_path / "fit.nc")
    assert repr(loaded) == repr(fit)
    assert loaded.data.defects.tolist() == DEFECTS.tolist()
    assert float(loaded.estimates("absolute", "rate")["exact"][0]) == near(POSTERIOR.median())


def test_arviz_gets_its_pointwise_likelihood(data):
    tree = rl.fit("defects", data, PRIOR, seed=1, draws=200).add_groups("log_likelihood", "prior")
    rate = tree["posterior"]["rate"].to_numpy()[..., None]
    wanted = stats.poisson.logpmf(DEFECTS, SIZES * rate)
    np.testing.assert_allclose(tree["log_likelihood"]["data"], wanted)


def test_it_has_a_maximum_likelihood_estimate(data):
    fit = rl.fit("defects", data, PRIOR, also="mle", method="exact")
    assert fit.goodness.mle["rate"] == near(DEFECTS.sum() / SIZES.sum(), 1e-6)


def test_nuts_samples_it(data):
    fit = rl.fit("defects", data, PRIOR, sampler="nuts", draws=1000, seed=1)
    row = fit.results.row(statistic="estimate")
    assert_within_chance(row.mcmc, POSTERIOR.mean(), row.mcse)


@pytest.mark.slow
def test_a_study(toy):
    study = rl.study(
        model="defects",
        truth={"rate": 0.3},
        designs=["inspection(batches=4)"],
        priors=[PRIOR],
        replicates=20,
        seed=1,
    )
    assert study.verdict == "agrees"
    means = [(2 + x.defects.sum()) / (10 + 40) for x in study.samples()]
    found = study.dataset["estimate"].sel(computed_by="exact", summary="value")
    assert found.item() == near(np.mean(means), 1e-6)


def test_what_it_lacks_is_refused_by_name(data):
    with pytest.raises(rl.InputError, match="defects implies none"):
        rl.fit("defects", data, PRIOR, of="life(p=0.1)")
    with pytest.raises(rl.InputError, match="no running units"):
        rl.fit("defects", data, PRIOR, predict="failures(within=1)")
    with pytest.raises(rl.InputError, match="takes no effects"):
        rl.fit("defects", data, PRIOR, effects="size=linear")
