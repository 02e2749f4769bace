import numpy as np
import pymc as pm
import pytest
from scipy import stats

import raylife as rl
from tests.support import SIX, assert_agrees, exact, near


@pytest.mark.parametrize(
    ("given", "spec"),
    [
        (pm.Gamma.dist(2, 3), "gamma(shape=2, rate=3)"),
        (pm.Gamma.dist(mu=2, sigma=0.5), "gamma(shape=16, rate=8)"),
        (pm.Exponential.dist(7), "exponential(rate=7)"),
        (pm.Beta.dist(2, 3), "beta(a=2, b=3)"),
        (pm.InverseGamma.dist(3, 2), "inverse-gamma(shape=3, scale=2)"),
        (pm.LogNormal.dist(0.1, 2), "lognormal(mu=0.1, sigma=2)"),
        (pm.Normal.dist(1, tau=4), "normal(mu=1, sigma=0.5)"),
        (pm.Uniform.dist(1, 3), "uniform(lower=1, upper=3)"),
        (pm.HalfFlat.dist(), "uniform(lower=0)"),
    ],
)
def test_one_that_equals_a_built_in_becomes_it(given, spec):
    assert str(rl.Prior.parse(given)) == spec


def test_the_beta_density():
    x = np.array([1e-9, 0.3, 0.999])
    assert rl.priors.Beta(0.5, 3).logpdf(x) == near(stats.beta(0.5, 3).logpdf(x), 1e-12)


@pytest.mark.parametrize(
    "given",
    [
        *(pm.Cauchy.dist(1, 2), pm.Gumbel.dist(1, 2), pm.HalfCauchy.dist(3), pm.HalfNormal.dist(3)),
        *(pm.Laplace.dist(1, 2), pm.Logistic.dist(1, 2), pm.Pareto.dist(2, 0.5)),
        *(pm.StudentT.dist(4, mu=1, sigma=2), pm.Triangular.dist(0, 4, 1), pm.Weibull.dist(2, 3)),
        *(pm.TruncatedNormal.dist(1, 2, lower=0.5), pm.Wald.dist(2, 3)),
        pm.Truncated.dist(pm.Gamma.dist(2, 1), lower=0.5, upper=4),
    ],
)
def test_any_other_has_the_same_density_in_both_routes(given):
    result = rl.conformance(rl.Prior.parse(given))
    assert result.passed, result


def test_every_way_to_give_one_has_the_closed_form_and_is_saved(tmp_path):
    prior = pm.Gamma.dist(2, 100)
    ways = [("exponential", x) for x in (prior, [prior], {"rate": prior})]
    for model, given in [*ways, (rl.Exponential(rate=prior), None)]:
        fit = rl.fit(model, SIX, given, of="rate", method="exact")
        assert exact(fit, "rate") == near(6 / 300)
        assert fit.results.row(quantity="rate", statistic="estimate").route == "closed-form"
    fit.save(tmp_path / "fit.nc")
    assert rl.load(tmp_path / "fit.nc").model.priors == fit.model.priors


def test_a_wrapped_one_is_checked_and_says_why_it_cannot_be_saved(tmp_path):
    fit = rl.fit("exponential", SIX, pm.HalfNormal.dist(0.02), of="rate", seed=1, draws=2000)
    rate = np.linspace(0, 0.3, 30_001)
    weight = stats.halfnorm(0, 0.02).pdf(rate) * rate**4 * np.exp(-200 * rate)
    assert exact(fit, "rate") == near(np.average(rate, weights=weight))
    assert_agrees(fit.results)
    with pytest.raises(rl.InputError, match=r"halfnormal\(0, 0.02\).*subclass of rl.Prior"):
        fit.save(tmp_path / "fit.nc")


def test_a_study_tells_them_apart_by_their_numbers():
    priors = [pm.Gamma.dist(2, 1), pm.Gamma.dist(9, 1), pm.Wald.dist(1, 2), pm.Wald.dist(1, 3)]
    plan = {"model": "exponential", "truth": {"rate": 1}, "designs": "sequence(n=5)"}
    study = rl.study(**plan, priors=priors, replicates=4, method="exact")
    assert len({row["prior"] for row in study.rows}) == 4


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (pm.Poisson.dist(2), "one continuous number"),
        (pm.Gamma.dist([1, 2], 1), "one continuous number"),
        (pm.Gamma.dist(pm.Gamma.dist(2, 1), 1), "depends on other variables"),
        (2 * pm.Gamma.dist(2, 1), "no distribution"),
        (pm.HalfNormal.dist(-1), "needs sigma > 0"),
        (pm.Censored.dist(pm.Normal.dist(), 0, 1), "use pm.Truncated"),
        (pm.TruncatedNormal.dist(upper=1), "upper end only"),
    ],
)
def test_what_is_no_prior_is_refused(given, message):
    with pytest.raises(rl.InputError, match=message):
        rl.Exponential(rate=given)


def test_preliz():
    pz = pytest.importorskip("preliz")
    with pm.Model() as mine:
        assert rl.Prior.parse(pz.Gamma(2, 3)) == rl.priors.Gamma(2, 3)
    assert not mine.named_vars
    assert rl.conformance(rl.Prior.parse(pz.Wald(2, 3))).passed
    with pytest.raises(rl.InputError, match="no values"):
        rl.Prior.parse(pz.Gamma())
