"""Draws held against a fit or a stated posterior, and models written in other ways."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pymc.dims as pmd
import pytest
from scipy import stats

import raylife as rl
from tests.api.test_check import tree
from tests.models.custom.test_discrete import X, acharya_draws, by_switch, textbook
from tests.support import SIX, example, near, sindhu_fluid

RNG = np.random.default_rng
FAILED = SIX.lower[:4]
PRIOR = "gamma(shape=2, rate=1000)"


def rayleigh():
    with pm.Model() as model:
        pm.Weibull("t", 2, pm.Gamma("theta", 2, 1000) ** -0.5, observed=FAILED)
    return model, tree(theta=RNG(1).gamma(6, 1 / (1000 + (FAILED**2).sum()), 4000))


def test_a_likelihood_that_forgets_its_running_units_passes_only_the_plain_check():
    model, draws = rayleigh()
    assert rl.check(model, draws).verdict == "agrees"
    found = rl.check(model, draws, against=rl.fit("rayleigh", SIX, PRIOR, method="exact"))
    assert found.verdict == "disagrees"
    assert "The likelihood, the priors or the data differ" in found.message


def test_the_fits_own_quantities_are_put_to_the_draws(tmp_path):
    fit = rl.fit("rayleigh", rl.LifeData(FAILED), PRIOR, method="exact")
    found = rl.check(*rayleigh(), against=fit, of="B10", losses="linex(c=0.1)")
    assert found.verdict == "agrees"
    assert "vouches for the likelihood" in found.message
    row = found.results.row(quantity="B10", statistic="estimate")
    assert row.exact == fit.table("B10", "linex(c=0.1)").row(statistic="estimate").exact
    found.report(tmp_path / "check.html")
    assert "the exact fit of rayleigh" in (tmp_path / "check.html").read_text()


def test_a_loss_that_plain_draws_cannot_settle_gets_a_chain_on_the_users_model():
    data = sindhu_fluid()
    total, seen = (data.count / data.upper**2).sum(), data.lower[data.lower > 0]
    model = rl.paper_models.sindhu(seen, 4, "uniform")
    draws, right = tree(lam=RNG(1).gamma(16, 1 / total, 8000)), stats.gamma(16, scale=1 / total)
    found = rl.check(model, draws, against={"lam": right}, losses="quasi-quadratic")
    row = found.results.row(statistic="estimate")
    assert (found.verdict, row.exact) == ("agrees", near(16 * np.log1p(1 / total)))
    assert "further chain" in row.note


@pytest.mark.slow
def test_a_discrete_position_against_the_closed_form():
    priors = "gamma(shape=1.11, rate=1.56)", "gamma(shape=3.24, rate=2.46)"
    fit = rl.fit("rayleigh-change-point", rl.LifeData(X), list(priors), method="exact")
    of = "reliability(t=1, segment=2)"
    found = rl.check(textbook(by_switch), tree(**acharya_draws()), against=fit, of=of)
    assert found.verdict == "agrees"
    assert found.results.row(quantity="m", at=8).exact == pytest.approx(0.9463599, abs=1e-7)


@pytest.mark.parametrize(
    ("variable", "right", "wrong"),
    [
        (lambda: pm.Normal("x", 500, 0.01), stats.norm(500, 0.01), stats.norm(500, 0.012)),
        (lambda: pm.Beta("x", 2, 5), stats.beta(2, 5), stats.beta(2, 6)),
        (lambda: pm.Poisson("x", 4), stats.poisson(4), stats.poisson(4.5)),
    ],
)
def test_a_stated_posterior(variable, right, wrong):
    with pm.Model() as model:
        variable()
    draws = tree(x=right.rvs(4000, random_state=RNG(1)))
    found = rl.check(model, draws, against={"x": right})
    assert found.verdict == "agrees"
    assert found.results.row(statistic="estimate").exact == near(right.mean())
    assert rl.check(model, draws, against={"x": wrong}).verdict == "disagrees"


@pytest.mark.parametrize(
    ("against", "message"),
    [
        (lambda: rl.fit("weibull", SIX, method="exact"), "none of the fit's parameters"),
        (lambda: {"theta": stats.gamma}, "frozen SciPy"),
        (lambda: {"rate": stats.gamma(2)}, "unknown variable"),
        (lambda: "gamma", "must be a Fit"),
    ],
)
def test_what_cannot_be_held_against_is_refused(against, message):
    with pytest.raises(rl.InputError, match=message):
        rl.check(*rayleigh(), against=against())


def test_named_dimensions_brackets_and_a_repeated_coordinate():
    with pm.Model(coords={"lot": ["A", "B", "A"]}) as model:
        b = pmd.Normal("b", 0, 1, dims="lot")
        pmd.Normal("y", b, 1, observed=pmd.as_xtensor([1.0, 2, 3], dims="lot"), dims="lot")
        pm.Normal("beta[0]", 5, 1, initval=4)
    b = RNG(1).normal([0.5, 1, 1.5], 0.5**0.5, (4000, 3))
    draws = tree(b=b, **{"beta[0]": RNG(2).normal(5, 1, 4000)})
    draws["posterior"] = draws["posterior"].dataset.assign_coords(b_dim_0=["A", "B", "A"])
    found = rl.check(model, draws, of="beta[0]")
    assert found.verdict == "agrees"
    means = {x.quantity: x.exact for x in found.results.where(statistic="estimate")}
    assert means == pytest.approx({"b[0]": 0.5, "b[1]": 1, "b[2]": 1.5, "beta[0]": 5}, abs=1e-3)


@pytest.mark.slow
def test_bambis_intercept_is_checked_as_the_user_sees_it():
    import bambi

    frame = pd.DataFrame({"x": 10 + np.arange(12.0), "y": RNG(1).normal(np.arange(12.0))})
    model = bambi.Model("y ~ x", frame)
    draws = model.fit(1500, chains=2, cores=1, random_seed=1, progressbar=False)
    found = rl.check(model, draws)
    assert found.verdict == "agrees"
    assert found.results.row(quantity="Intercept", statistic="median").exact < -5
    with pytest.raises(rl.InputError, match="give the Bambi model itself"):
        rl.check(model.backend.model, draws)
    pair = {"one": (model, draws), "again": (model, draws)}
    with pytest.raises(rl.InputError, match="compute_log_likelihood"):
        rl.compare(pair)
    model.compute_log_likelihood(draws)
    assert rl.compare(pair).models[0].elpd == pytest.approx(az.loo(draws).elpd, abs=0.05)


def test_more_draws_are_not_advised_where_nothing_could_be_compared():
    with pm.Model() as model:
        pm.Normal("x", shape=70)
    found = rl.check(model, tree(x=RNG(1).normal(size=(80, 70))))
    assert found.verdict == "unchecked"
    assert "more draws" not in found.message


@pytest.mark.slow
def test_a_fit_by_pm_sample_itself(cli, monkeypatch, tmp_path):
    calls, plain = [], pm.sample
    monkeypatch.setattr(pm, "sample", lambda *a, **k: calls.append(k) or plain(*a, **k))
    flags = ("--sampler", "pymc", "--loss", "entropy", "--seed", 1, "--save", tmp_path / "fit.nc")
    record = cli("fit", "example:ball-bearings", *flags, "--json").json
    assert (record["verdict"], record["diagnostics"]["sampler"]) == ("agrees", "PyMC")
    assert calls
    assert rl.load(tmp_path / "fit.nc").data == example("ball-bearings")


def test_right_draws_of_an_earlier_model_do_not_vouch_for_a_wrong_one():
    with pm.Model() as wrong:
        pm.Exponential("x", scale=pm.Gamma("rate", 2, 1), observed=[0.8, 1.9, 1.2, 0.5, 3])
    draws = tree(rate=RNG(1).gamma(7, 1 / 8.4, 4000))
    found = rl.check(wrong, draws, against={"rate": stats.gamma(7, scale=1 / 8.4)})
    assert found.verdict == "disagrees"
    assert "not from this model" in found.message
