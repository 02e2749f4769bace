"""Studies, calibration, formulas and comparison, for models written in PyMC."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import raylife as rl
from raylife.models.custom import batching
from tests.api.test_check import tree
from tests.support import LEAST_P, SIX


def rayleigh(x, shape=2):
    with pm.Model() as model:
        pm.Weibull("x", 2, pm.Gamma("theta", shape, 1) ** -0.5, observed=x)
    return model


def lifetimes(truth, rng):
    return rng.weibull(2, truth.get("n", 12)) * truth["theta"] ** -0.5


def conjugate(x):
    return (2 + len(x)) / (1 + (x**2).sum())


@pytest.mark.slow
def test_a_study_gives_the_conjugate_estimates_and_prepares_its_graphs_once(monkeypatch):
    made, plain = [], batching._prepare
    monkeypatch.setattr(batching, "_prepare", lambda *x: made.append(1) or plain(*x))
    keys = {"truth": {"theta": 2, "n": 11}, "replicates": 20, "estimators": [conjugate]}
    study = rl.study(model=rayleigh, simulate=lifetimes, **keys)
    mse = {x["method"]: x["value"] for x in study.rows if x["metric"] == "mse"}
    assert study.verdict == "agrees"
    assert mse["exact"] == pytest.approx(mse["conjugate"], rel=1e-4)
    assert len(made) <= 2


@pytest.mark.slow
def test_stored_cells_are_not_taken_for_another_model(tmp_path):
    def estimate(shape):
        keys = {"truth": {"theta": 2}, "replicates": 3, "method": "exact", "out": tmp_path}
        prior = np.array(shape)
        study = rl.study(model=lambda x: rayleigh(x, prior), simulate=lifetimes, **keys)
        return study.rows[0]["value"]

    assert estimate(2.0) < estimate(20.0)


@pytest.mark.slow
def test_a_study_of_a_vector_and_a_discrete_position():
    def change(x):
        with pm.Model() as model:
            rate, m = pm.Gamma("rate", 2, 1, shape=2), pm.DiscreteUniform("m", 1, 11)
            pm.Exponential("x", pt.where(np.arange(12) < m, rate[0], rate[1]), observed=x)
        return model

    def sequence(truth, rng):
        return rng.exponential(1 / np.repeat(truth["rate"], [truth["m"], 12 - truth["m"]]))

    truth = {"rate": [0.2, 8], "m": 5}
    study = rl.study(model=change, simulate=sequence, truth=truth, replicates=10)
    assert study.verdict == "agrees"
    rows = (x for x in study.rows if (x["metric"], x["method"]) == ("estimate", "exact"))
    found = {x["quantity"]: x["value"] for x in rows}
    assert found["rate[0]"] < 1 < found["rate[1]"]
    assert abs(found["m"] - 5) < 1


@pytest.mark.slow
def test_calibration_passes_the_right_simulator_and_fails_a_wrong_one():
    def wrong(truth, rng):
        return 2 * lifetimes(truth, rng)

    right, bad = (rl.sbc(rayleigh, simulate=f, replicates=30, seed=1) for f in (lifetimes, wrong))
    assert right.p_values["theta"] > LEAST_P > bad.p_values["theta"]


@pytest.mark.slow
def test_a_formula_is_verified():
    assert rl.verify(conjugate, rayleigh, simulate=lifetimes, trials=3).verdict == "agrees"
    wrong = rl.verify(lambda x: 1.001 * conjugate(x), rayleigh, lifetimes, truth={"theta": 2})
    assert wrong.verdict == "disagrees"


def test_a_model_is_compared_unit_by_unit_whatever_its_order():
    failed, running = SIX.lower[3::-1], SIX.lower[4:]
    with pm.Model() as model:
        theta = pm.Gamma("theta", 20, 30_000)
        pm.Weibull("t", 2, theta**-0.5, observed=failed)
        pm.Potential("running", -theta * running**2)
    posterior = stats.gamma(24, scale=1 / (30_000 + (SIX.lower**2).sum()))
    draws = tree(theta=posterior.rvs(8000, random_state=np.random.default_rng(1)))
    same = rl.fit("rayleigh", SIX, "gamma(shape=20, rate=30000)", method="exact")
    behind = rl.compare({"mine": (model, draws), "same": same}, seed=1).models[1]
    assert max(behind.behind, behind.behind_se) < 0.05
    other = rl.fit("rayleigh", rl.LifeData(2 * SIX.lower), method="exact")
    with pytest.raises(rl.InputError, match="observe different values"):
        rl.compare({"mine": (model, draws), "other": other})


def test_a_mean_of_a_negative_power_exists_although_the_rate_underflows_far_out():
    def model(x):
        with pm.Model() as found:
            pm.Exponential("x", pm.Gamma("rate", 3, 2), observed=x)
        return found

    def simulate(truth, rng):
        return rng.exponential(1 / truth["rate"], 8)

    found = rl.verify(lambda x: 10 / (2 + x.sum()), model, simulate, trials=3, loss="entropy")
    assert found.verdict == "agrees"
    losses = "balanced(loss=squared, weight=0.3)"
    with pytest.raises(rl.InputError, match="balanced loss needs"):
        rl.study(model=model, simulate=simulate, truth={"rate": 2}, losses=losses)
