"""raylife inside a user's PyMC program."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pymc as pm
import pytensor
import pytest
import xarray as xr

import raylife as rl
from raylife.inference.mcmc import graphs
from tests.support import MIXED, SIX, assert_agrees, example, near

JOBS = {
    "weibull": lambda: rl.fit("weibull", MIXED, also="mle", seed=1, draws=2000),
    "nuts": lambda: rl.fit("weibull", example("ball-bearings"), sampler="nuts", draws=1000, seed=1),
    "change point": lambda: rl.fit(
        "rayleigh-change-point", example("acharya-sequence"), "gamma(shape=2, rate=2)", seed=1
    ),
}


@pytest.fixture(autouse=True)
def unprepared(monkeypatch):
    """A graph that is prepared already would hide a fault in building one."""
    monkeypatch.setattr(graphs, "_PREPARED", {})


@pytest.mark.slow
@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_a_fit_leaves_an_open_model_alone(job):
    with pm.Model() as mine:
        for name in ("shape", "lam1"):
            pm.Normal(name)
        fit = job()
        plain = fit.model.to_pymc(fit.data)
        assert pm.modelcontext(None) is mine
    assert_agrees(fit.results)
    assert (list(mine.named_vars), dict(mine.coords)) == (["shape", "lam1"], {})
    assert "life" in plain.named_vars


def test_conformance_leaves_an_open_model_alone():
    with pm.Model() as mine:
        pm.Normal("x")
        assert rl.conformance(rl.priors.Gamma(shape=2, rate=1)).passed
    assert list(mine.named_vars) == ["x"]


@pytest.mark.slow
@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_single_precision_changes_nothing(job):
    with pytensor.config.change_flags(floatX="float32"):
        fit = job()
        assert_agrees(fit.results)
        assert fit.verdict == "agrees"
        assert pytensor.config.floatX == "float32"
    assert [x.mcmc for x in fit.results] == [x.mcmc for x in job().results]


def test_conformance_and_a_plain_model_work_in_single_precision():
    with pytensor.config.change_flags(floatX="float32"):
        assert rl.conformance("weibull").passed
        assert rl.conformance(rl.priors.Gamma(shape=2, rate=1)).passed
        model = rl.Weibull().to_pymc(SIX)
        single = model.compile_logp(mode="FAST_COMPILE")(model.initial_point())
    model = rl.Weibull().to_pymc(SIX)
    assert single == near(model.compile_logp(mode="FAST_COMPILE")(model.initial_point()), 1e-4)


def test_a_users_model_is_checked_in_single_precision():
    draws = np.random.default_rng(1).gamma(9, 1 / 4, (4, 1000)).astype("float32")
    tree = xr.DataTree.from_dict({"posterior": xr.Dataset({"rate": (("chain", "draw"), draws)})})
    with pytensor.config.change_flags(floatX="float32"), pm.Model() as model:
        pm.Poisson("defects", pm.Gamma("rate", 2, 1), observed=[4, 2, 1])
        assert rl.check(model, tree).verdict == "agrees"


@pytest.mark.slow
def test_fits_on_threads_give_what_they_give_alone():
    def means(model):
        return [row.mcmc for row in rl.fit(model, MIXED, seed=1, draws=1000).results]

    models = ["weibull", "lognormal", "weibull", "rayleigh"]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(means, models)) == list(map(means, models))


def test_a_table_with_a_users_function_can_be_pickled():
    table = rl.fit("rayleigh", SIX, method="exact").table(
        [lambda theta: 2 * theta, "mean-life"], lambda d, x: abs(d - x)
    )
    assert pickle.loads(pickle.dumps(table)) == table
