"""The balanced loss, against direct minimisation under a gamma posterior."""

import numpy as np
import pytest
import xarray as xr
from scipy import integrate, optimize, stats

import raylife as rl
from raylife.inference.core.math import quietly
from raylife.inference.estimators.likelihood import Likelihood
from raylife.inference.studies.plan import StudyPlan
from raylife.inference.studies.replicates import answer_all, samples
from tests.inference.questions.test_losses import DEFINITIONS
from tests.support import assert_agrees, near

DATA, PRIOR = rl.LifeData([0.5**0.5], count=8), "gamma(shape=2, rate=4)"
POSTERIOR, MLE = stats.gamma(10, scale=1 / 8), 2.0
LINEX = "balanced(loss=linex(c=1), weight=0.3)"


class Quartic(rl.Loss):
    def __call__(self, d, x):
        return (d - x) ** 4


@pytest.fixture(scope="module")
def fit():
    return rl.fit("rayleigh", DATA, PRIOR, of="theta", losses=LINEX, seed=1, draws=4000)


def assert_minimises(found, loss, weight):
    def risk(d):
        def integrand(x):
            return loss(d, x) * x**9 * np.exp(-8 * x) * 8**10 / 362880

        mean = integrate.quad(integrand, 0, 30, points=[d], epsabs=0, epsrel=1e-12)[0]
        return weight * loss(d, MLE) + (1 - weight) * mean

    best = optimize.minimize_scalar(risk, bounds=(0.3, 5), options={"xatol": 1e-9})
    assert found["exact"].to_numpy() == near([best.x, best.fun], 1e-6)
    assert (found["verdict"] == "agrees").all()


@pytest.mark.parametrize(
    ("inner", "weight"),
    [*((x, 0.3) for x in DEFINITIONS), ("absolute", 0.49), ("absolute", 0.8), ("entropy", 0)],
)
def test_each_inner_loss(fit, inner, weight):
    found = fit.estimates(f"balanced(loss={inner}, weight={weight})", "theta")
    assert_minimises(found, DEFINITIONS[inner], weight)


def test_a_loss_of_your_own_is_minimised(fit, monkeypatch):
    with pytest.raises(rl.InputError, match=r"subclass rl\.Loss with name="):
        rl.losses.Balanced(loss=Quartic(), weight=0.3)
    monkeypatch.setitem(rl.Loss.registry, "Quartic", Quartic)
    found = fit.estimates(rl.losses.Balanced(loss=Quartic(), weight=0.3), "theta")
    assert_minimises(found, Quartic(), 0.3)


def test_two_parameters_and_a_figure():
    losses = ["squared", "balanced(loss=squared, weight=0.25)"]
    fit = rl.fit("weibull", "example:ball-bearings", of="B10", losses=losses, seed=1, draws=4000)
    shape, _, scale = stats.weibull_min.fit(fit.data.lower, floc=0)
    plain, balanced = (fit.results.row(statistic="estimate", loss=x).exact for x in losses)
    mle = stats.weibull_min.ppf(0.1, shape, scale=scale)
    assert balanced == near(0.25 * mle + 0.75 * plain, 1e-5)
    assert_agrees(fit.results)


def test_a_saved_fit_keeps_it_and_takes_another(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = rl.load(tmp_path / "fit.nc")
    assert loaded.results.rows == fit.results.rows
    found = loaded.estimates("balanced(loss=squared, weight=0.5)", "theta")
    assert found["exact"][0] == near((MLE + POSTERIOR.mean()) / 2)


@pytest.mark.parametrize(
    ("model", "data", "why"),
    [
        ("rayleigh", rl.LifeData.right_censored([1, 2], [0, 0]), "shows no maximum"),
        ("rayleigh-change-point", "example:acharya-sequence", "no derivative in m"),
    ],
)
def test_with_no_maximum_it_is_undefined(model, data, why):
    name = "theta" if model == "rayleigh" else "lam1"
    fit = rl.fit(model, data, {name: PRIOR}, of=name, losses=LINEX, method="exact")
    rows = fit.results.where(loss=LINEX)
    assert [(x.verdict, why in x.note) for x in rows] == [("undefined", True)] * 2


def test_a_wrong_maximum_disagrees(monkeypatch):
    monkeypatch.setattr(Likelihood, "log", lambda self, at: self.model.log_posterior(at))
    fit = rl.fit("rayleigh", DATA, PRIOR, of="theta", losses=LINEX, method="exact")
    assert fit.verdict == "disagrees"


def test_each_replicate_of_a_study_has_its_own_maximum():
    losses = [LINEX, "balanced(loss=absolute, weight=0.6)"]
    plan = StudyPlan(
        "rayleigh", {"theta": 1}, ["type-i(n=4, stop=0.7)"], [PRIOR], losses, replicates=40
    )
    answers = quietly(answer_all)(plan, plan.cells[0])
    (batch,) = samples(plan, plan.cells[0])
    d, total = np.array([(x.summary()["failed"], x.count @ x.lower**2) for x in batch.samples]).T
    mle = np.where(d > 0, d / total, np.nan)
    wanted = -np.log(0.3 * np.exp(-mle) + 0.7 * (1 + 1 / (4 + total)) ** -(2 + d))
    assert 0 < (d == 0).sum() < 20
    assert not answers.broken
    for loss, values in zip(losses, (wanted, mle), strict=True):
        np.testing.assert_allclose(answers.values["exact"]["theta", "estimate", loss, None], values)
    assert (np.isnan(answers.values["mcmc"]["theta", "risk", LINEX, None]) == (d == 0)).all()


def test_bare_draws_have_no_maximum():
    draws = xr.DataArray(POSTERIOR.rvs((2, 50), random_state=1), dims=("chain", "draw"))
    with pytest.raises(rl.InputError, match="draws alone do not give"):
        rl.estimates(draws, LINEX)


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        ("loss=squared, weight=1", "0 <= weight < 1"),
        ("loss=linex, weight=0.5", "in the loss balanced, loss: the loss linex needs c"),
        (f"loss={LINEX}, weight=0.5", "not balanced itself"),
    ],
)
def test_a_bad_spec_is_refused(arguments, why):
    with pytest.raises(rl.InputError, match=why):
        rl.Loss.parse(f"balanced({arguments})")
