import numpy as np
import pytest
from scipy import stats

import raylife as rl
from tests.support import near

A, B = 2.25163, 0.96852


def cdf(y):
    """Sindhu's prior predictive distribution under the gamma prior."""
    return (B / (B + y**-2.0)) ** A


def quantile(p):
    return (B * (p ** (-1 / A) - 1)) ** -0.5


MODE = np.sqrt((2 * A - 1) / (3 * B))


@pytest.mark.slow
@pytest.mark.parametrize(
    "statements",
    [
        [
            f"P(next < 1) = {cdf(1)}",
            f"P(2 < next < 4) = {cdf(4) - cdf(2)}",
            f"P(next > 6) = {1 - cdf(6)}",
        ],
        [f"next between {quantile(0.1)} and {quantile(0.9)}, 80% sure"],
        [f"mode of next = {MODE}", f"P(next < 0.8) = {cdf(0.8)}"],
    ],
    ids=["probabilities", "confidence level", "mode"],
)
def test_aslams_methods_recover_the_hyperparameters(statements):
    prior = rl.elicit(statements, "inverse-rayleigh").prior
    assert (prior.shape, prior.rate) == near((A, B), 1e-4)


@pytest.mark.slow
def test_a_belief_about_b10(cli):
    outcome = cli("elicit", "B10 lies between 800 and 2,000 hours, 90% sure", "--json")
    prior = rl.Prior.parse(outcome.json["prior"])
    theta = stats.gamma(prior.shape, scale=1 / prior.rate).ppf([0.95, 0.05])
    assert np.sqrt(-np.log(0.9) / theta) == near([800, 2000], 1e-5)
    assert [s["achieved"] for s in outcome.json["statements"]] == near([0.05, 0.05], 1e-4)


@pytest.mark.parametrize(
    ("model", "kind", "statements", "wanted"),
    [
        ("inverse-rayleigh", "inverse-levy", [f"P(next < 2) = {(1 / 1.25) ** 0.5}"], {"c": 2}),
        ("rayleigh", "gamma(shape=3)", ["P(next > 10) = 0.125"], {"shape": 3, "rate": 100}),
        (
            "weibull(shape=2)",
            "lognormal",
            [f"scale between {np.exp(6)} and {np.exp(8)}, {stats.norm.cdf(2) * 2 - 1}"],
            {"mu": 7, "sigma": 0.5},
        ),
    ],
)
def test_other_priors_and_models(model, kind, statements, wanted):
    assert rl.elicit(statements, model, kind).prior.arguments() == near(wanted, 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("statements", "message"),
    [
        (["P(next < 500) = 0.5", "P(next < 400) = 0.6"], "contradict"),
        (
            ["B10 between 800 and 2000, 90% sure", "median life between 100 and 200, 90% sure"],
            "contradict",
        ),
        (["P(next < 500) = 0.5"], "cannot fix"),
        (["P(next < 500) = 0.4", "P(next > 500) = 0.6"], "cannot fix"),
        (["B10 between 2000 and 800, 90% sure"], "reversed"),
        (["about a year"], "cannot read"),
    ],
)
def test_unusable_statements_get_a_clear_message(cli, statements, message):
    outcome = cli("elicit", *statements)
    assert outcome.status == 2
    assert message in outcome.err


def test_sindhus_prior_predictive_density():
    y = np.array([0.5, 2])
    found = rl.prior_predictive("inverse-rayleigh", f"gamma(shape={A}, rate={B})", at=y, seed=1)
    assert found["exact"].sel(statistic="density").to_numpy() == near(
        2 * A * B**A / y**3 / (B + y**-2) ** (A + 1)
    )
    assert (found["verdict"] == "agrees").all()


@pytest.mark.slow
def test_units_may_be_named_but_not_mixed():
    plain = rl.elicit("mean-life between 600 and 2000, 90% sure").prior
    assert rl.elicit("MTTF between 600 hours and 2000 h, 90% sure").prior == plain
    with pytest.raises(rl.InputError, match="mix months and years"):
        rl.elicit("B10 between 6 months and 2 years, 90% sure")
