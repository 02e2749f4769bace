"""``rl.check`` on models written by hand. Their draws are exact, so that no sampler need run."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import raylife as rl

X = np.column_stack([np.ones(12), 2010 + np.arange(12.0)])
Y = np.array([1.2, 0.7, 2.1, 2.4, 1.9, 3.3, 3.0, 4.2, 3.9, 5.1, 4.6, 5.9])


def tree(**draws):
    return az.from_dict(
        {"posterior": {n: x.reshape(4, -1, *x.shape[1:]) for n, x in draws.items()}}
    )


@pytest.fixture(scope="module")
def line():
    """A straight line through years, whose two coefficients are all but collinear."""
    with pm.Model() as model:
        b = pm.Normal("b", 0, [1000, 10], shape=2)
        pm.Normal("y", X @ b, 0.5, observed=Y)
    spread = np.linalg.inv(X.T @ X / 0.25 + np.diag([1e-6, 1e-2]))
    return model, spread @ X.T @ Y / 0.25, spread


def test_right_draws_agree_under_any_loss_and_function(line, tmp_path):
    model, centre, spread = line
    # Cholesky's factor is unique. The default's signs, and so its draws, may vary with the machine.
    draws = np.random.default_rng(1).multivariate_normal(centre, spread, 4000, method="cholesky")

    def in_2030(b):
        return b[..., 0] + 2030 * b[..., 1]

    found = rl.check(model, tree(b=draws), of=in_2030, losses="quantile(p=0.1)")
    assert found.verdict == "agrees"
    assert "not for the likelihood" in found.message
    x = np.array([1, 2030])
    right = stats.norm(x @ centre, np.sqrt(x @ spread @ x))
    row = found.results.row(quantity="in_2030", statistic="estimate")
    assert row.exact == pytest.approx(right.ppf(0.1), abs=0.01 * right.std())
    found.report(tmp_path / "check.html")
    assert "Trace" in (tmp_path / "check.html").read_text()


def test_draws_with_the_right_margins_and_no_correlation_are_flagged(line):
    model, centre, spread = line
    draws = np.random.default_rng(1).normal(centre, np.sqrt(np.diag(spread)), (4000, 2))
    found = rl.check(model, tree(b=draws))
    assert {row.quantity for row in found.results.where(verdict="disagrees")} == {"log-density"}
    with pytest.raises(rl.InputError, match="not from this model"):
        rl.check(model, tree(a=draws))


def test_chains_that_all_sit_in_one_of_two_modes_are_flagged():
    with pm.Model() as model:
        pm.NormalMixture("a", [0.7, 0.3], [3, -4], [0.1, 0.2])
    found = rl.check(model, tree(a=np.random.default_rng(1).normal(3, 0.1, 4000)))
    assert found.verdict == "disagrees"
    assert found.results.row(quantity="a", statistic="estimate").exact == pytest.approx(
        0.9, abs=0.002
    )


@pytest.mark.parametrize(
    ("variable", "shape", "reason"),
    [(pm.Poisson, (20,), "joint values"), (pm.Exponential, (70,), "there are 70 parameters")],
)
def test_what_cubature_cannot_take_is_unchecked(variable, shape, reason):
    with pm.Model() as model:
        x = variable("x", 4, shape=shape)
    found = rl.check(model, tree(x=pm.draw(x, 4000, random_seed=1, mode="FAST_COMPILE")))
    assert found.verdict == "unchecked"
    assert reason in found.message


def test_a_mean_that_does_not_exist_is_undefined():
    with pm.Model() as model:
        pm.HalfCauchy("x", 1)
    draws = np.abs(np.random.default_rng(0).standard_cauchy(8000))
    found = rl.check(model, tree(x=draws))
    assert found.results.row(quantity="x", statistic="estimate").verdict == "undefined"
    assert found.verdict == "agrees"
