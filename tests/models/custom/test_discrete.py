"""Models with discrete variables, against sums that are written out here."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats
from scipy.special import gammaln, softmax

import raylife as rl
from tests.api.test_check import tree
from tests.support import example

RNG = np.random.default_rng
X = example("acharya-sequence").lower


def chances(found, name):
    return {x.at: x.exact for x in found.results.where(quantity=name, statistic="probability")}


def acharya_draws(size=8000):
    """Exact ones, from the conjugate mixture."""
    m, total = np.arange(1, 14), np.cumsum(X**2)
    shapes, rates = [1.11 + m, 3.24 + 14 - m], [1.56 + total[:-1], 2.46 + total[-1] - total[:-1]]
    weights = softmax(sum(gammaln(a) - a * np.log(b) for a, b in zip(shapes, rates, strict=True)))
    i = (rng := RNG(1)).choice(13, size, p=weights)
    lam1, lam2 = (rng.gamma(a[i], 1 / b[i]) for a, b in zip(shapes, rates, strict=True))
    return {"m": m[i], "lam1": lam1, "lam2": lam2}


def textbook(likelihood):
    with pm.Model() as model:
        m = pm.DiscreteUniform("m", 1, 13)
        likelihood(m, pm.Gamma("lam1", 1.11, 1.56), pm.Gamma("lam2", 3.24, 2.46, initval=1.0))
    return model


def by_switch(m, lam1, lam2):
    pm.Weibull("x", 2, pt.where(np.arange(14) < m, lam1, lam2) ** -0.5, observed=X)


def by_slices(m, lam1, lam2):
    squares = pt.as_tensor(X**2)
    before, after = m * pt.log(lam1) - lam1 * squares[:m].sum(), -lam2 * squares[m:].sum()
    pm.Potential("x", before + after + (14 - m) * pt.log(lam2))


@pytest.mark.slow
@pytest.mark.parametrize("likelihood", [by_switch, by_slices])
def test_the_textbook_change_point(likelihood):
    found = rl.check(textbook(likelihood), tree(**acharya_draws()), losses=["entropy", "zero-one"])
    assert found.verdict == "agrees"
    assert chances(found, "m")[8] == pytest.approx(0.9463599, abs=1e-5)
    assert found.results.row(quantity="m", statistic="estimate", loss="zero-one").exact == 8


def test_a_position_that_is_off_by_one_is_flagged():
    draws = acharya_draws()
    draws["m"] = np.minimum(draws["m"] + 1, 13)
    assert rl.check(textbook(by_switch), tree(**draws)).verdict == "disagrees"


@pytest.mark.slow
def test_two_changes_in_the_coal_intervals():
    days = pd.read_csv(files("raylife.examples") / "coal-intervals.csv").days.to_numpy(float)
    n, total = len(days), np.r_[0, days.cumsum()]
    with pm.Model() as model:
        m1 = pm.DiscreteUniform("m1", 1, n - 2)
        m2 = pm.DiscreteUniform("m2", m1 + 1, n - 1)
        rate = pm.Gamma("rate", 2, 200, shape=3)
        pm.Exponential("days", rate[1 * (np.arange(n) >= m1) + (np.arange(n) >= m2)], observed=days)
    first, second = (x + 1 for x in np.triu_indices(n - 1, 1))
    edges = np.c_[0 * first, first, second, 0 * first + n]
    shapes, rates = 2 + np.diff(edges), 200 + np.diff(total[edges])
    weights = softmax((gammaln(shapes) - shapes * np.log(rates)).sum(1) - np.log(n - 1 - first))
    i = (rng := RNG(1)).choice(len(first), 8000, p=weights)
    draws, steps = tree(m1=first[i], m2=second[i], rate=rng.gamma(shapes[i], 1 / rates[i])), []
    found = rl.check(model, draws, progress=lambda *step: steps.append(step))
    assert found.verdict == "agrees"
    row = found.results.row(quantity="rate[1]", statistic="estimate")
    assert row.exact == pytest.approx(weights @ (shapes / rates)[:, 1], abs=10 * row.error)
    assert row.error < row.mcse / 3
    assert chances(found, "m1")[124] == pytest.approx(weights[first == 124].sum(), rel=0.01)
    assert steps[0] < steps[-1] == (len(first), len(first))


def test_an_unbounded_count_alone_and_one_whose_posterior_leaves_its_prior():
    def thinned(seen):
        with pm.Model() as model:
            pm.Binomial("seen", pm.Poisson("n", 20, initval=seen), 0.5, observed=seen)
        return rl.check(model, tree(n=seen + RNG(1).poisson(10, 4000)))

    assert chances(found := thinned(7), "n")[17] == pytest.approx(stats.poisson.pmf(10, 10))
    assert found.verdict == "agrees"
    assert "bound it" in thinned(60).message


def test_a_vector_of_labels():
    y = np.array([0.3, 2.2, 1.1])
    with pm.Model() as model:
        pm.Normal("y", 2 * pm.Bernoulli("z", 0.4, shape=3), 1, observed=y)
    p = 1 / (1 + 0.6 * stats.norm.pdf(y) / (0.4 * stats.norm.pdf(y - 2)))
    found = rl.check(model, tree(z=RNG(1).binomial(1, p, (4000, 3))))
    assert found.verdict == "agrees"
    assert chances(found, "z[2]")[1] == pytest.approx(p[2])


def test_a_drawn_value_that_the_model_rules_out_keeps_its_own_row():
    with pm.Model() as model:
        pm.Categorical("k", [0.5, 0, 0.5, 0])
    found = rl.check(model, tree(k=np.random.default_rng(1).integers(4, size=4000)))
    row = found.results.row(quantity="k", statistic="probability", at=3)
    assert (row.exact, row.mcmc) == (0, pytest.approx(0.25, abs=0.03))
    assert found.verdict == "disagrees"


@pytest.mark.slow
def test_a_risk_exists_although_rounding_hides_the_fall_of_a_far_ray():
    x = np.r_[np.linspace(5, 20, 14), np.linspace(2, 7, 12)]
    with pm.Model() as model:
        last, scale = pm.DiscreteUniform("m", 1, 25), pm.LogNormal("scale", 2, 1, shape=2)
        pm.Weibull("x", 3, scale[1 * (np.arange(26) >= last)], observed=x)
        draws = pm.sample(300, chains=2, cores=1, random_seed=1, quiet=True)
    assert all(row.exact is not None for row in rl.check(model, draws, losses="entropy").results)
