"""Stress-strength reliability, against its closed forms."""

import numpy as np
import pytest
from scipy import stats

import raylife as rl
from raylife.models.life.outliving import log_outliving
from tests.support import assert_agrees, assert_within_chance, near

STRESS, STRENGTH = np.array([5.0, 8, 11, 14, 6]), np.array([9.0, 13, 20, 26])
BOTH = rl.LifeData(np.r_[STRESS, STRENGTH], columns={"sample": ["stress"] * 5 + ["strength"] * 4})
ASKED = {"of": "outlives(sample=stress)", "given": "sample=strength", "effects": "sample=factor"}
# Under 1/theta, the stress's Rayleigh rate over the strength's is a multiple of an F variable.
ODDS = stats.f(10, 8, scale=(5 / (STRESS @ STRESS)) / (4 / (STRENGTH @ STRENGTH)))


def assert_is_the_rayleigh_answer(table, rel):
    assert_agrees(table)
    found = {(row.statistic, row.loss): row.exact for row in table}
    assert found["estimate", "squared"] == near(ODDS.expect(lambda x: x / (1 + x)), rel)
    assert found["estimate", "entropy"] == near(1 / ODDS.expect(lambda x: 1 + 1 / x), rel)
    odds = ODDS.ppf([0.025, 0.975])
    assert [found["lower", None], found["upper", None]] == near(odds / (1 + odds), rel)


@pytest.mark.parametrize("ratio", [1e-4, 0.3, 1, 30])
def test_the_integral_is_the_closed_form(ratio):
    def found(model, first, second):
        with np.errstate(all="ignore"):
            return np.exp(log_outliving(model.law(first), model.law(second)))

    shape, odds = {"shape": 2.0}, ratio**2
    wanted = near(odds / (1 + odds), 1e-5)
    assert found(rl.Weibull(), shape | {"scale": ratio}, shape | {"scale": 1.0}) == wanted
    assert found(rl.InverseRayleigh(), {"lam": odds}, {"lam": 1.0}) == wanted
    assert found(
        rl.LogNormal(), {"mu": np.log(ratio), "sigma": 3.0}, {"mu": 0.0, "sigma": 4.0}
    ) == near(stats.norm.cdf(np.log(ratio) / 5), 1e-5)


def test_one_model_with_a_factor():
    priors = {"theta": "jeffreys", "b_sample": "normal(mu=0, sigma=1000)"}
    losses = ["squared", "entropy"]
    fit = rl.fit("rayleigh", BOTH, priors, **ASKED, losses=losses, also="mle", seed=1, draws=3000)
    assert_is_the_rayleigh_answer(fit.results, 1e-5)
    odds = ODDS.kwds["scale"]
    (mle,) = (x for x in fit.approximations if x.quantity == ASKED["of"])
    assert mle.value == near(odds / (1 + odds), 1e-5)


def test_two_separate_fits():
    groups = {"stress": STRESS, "strength": STRENGTH}
    fits = {name: rl.fit("rayleigh", x, seed=1, draws=3000) for name, x in groups.items()}
    contrast = rl.contrast(fits)
    assert_is_the_rayleigh_answer(
        contrast.outlives("strength", "stress", ["squared", "entropy"]), 1e-6
    )
    with pytest.raises(rl.InputError, match="Did you mean strength"):
        contrast.outlives("strenght", "stress")


@pytest.mark.slow
def test_separate_fits_of_different_families_give_the_contrasts_own_mean():
    asked = {"of": "life(p=0.5)", "seed": 1, "draws": 3000}
    fits = {"a": rl.fit("weibull", STRENGTH, **asked), "b": rl.fit("lognormal", STRESS, **asked)}
    contrast = rl.contrast(fits)
    assert_agrees(table := contrast.outlives("a", "b"))
    ours, theirs = (
        table.row(statistic="estimate"),
        contrast.results["a", "b"].row(quantity="outlives"),
    )
    assert_within_chance(ours.exact, theirs.exact, np.hypot(ours.error, theirs.error))


@pytest.mark.slow
def test_a_study():
    study = rl.study(
        model="exponential",
        conditions={"sample": ["stress", "strength"]},
        truth={"rate": 1, "b_sample[strength]": np.log(3)},
        designs=[["sequence(n=20)", "sequence(n=15)"]],
        estimators="mle",
        replicates=10,
        **ASKED,
    )
    assert (study.verdict, study.boxes[0]["true"]) == ("agrees", near(0.75))
    means = [[x.lower[:20].mean(), x.lower[20:].mean()] for x in study.samples()]
    found = study.dataset["estimate"].sel(computed_by="mle", summary="value").item()
    assert found == near(np.mean([b / (a + b) for a, b in means]), 1e-5)


@pytest.mark.parametrize(
    ("model", "change", "message"),
    [("rayleigh", {"given": None}, "with itself"), ("limited(rayleigh)", {}, "every unit fails")],
)
def test_what_has_no_answer_is_refused(model, change, message):
    with pytest.raises(rl.InputError, match=message):
        rl.fit(model, BOTH, **ASKED | change, method="exact")
