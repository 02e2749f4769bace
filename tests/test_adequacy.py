import arviz as az
import numpy as np
import pytest
from scipy import integrate, stats

import raylife as rl
from tests.support import SIX, example, near


@pytest.mark.parametrize(("name", "shape"), [("ball-bearings", "2.10"), ("turbine-wheels", "2.18")])
def test_rayleigh_is_adequate(name, shape):
    found = rl.fit("rayleigh", example(name), method="exact").adequacy
    assert found.adequate
    assert f"Weibull shape {shape}" in found.message


def test_rayleigh_is_not_adequate_for_the_34_kv_data(cli):
    with pytest.warns(rl.AdequacyWarning, match="does not fit.*shape 0.77"):
        rl.fit("rayleigh", example("fluid-34kv"), method="exact")
    outcome = cli("fit", "example:fluid-34kv", "--json", "--method", "exact")
    assert (outcome.status, outcome.json["adequacy"]["adequate"]) == (0, False)
    assert "does not fit" in outcome.err


def test_the_warning_fires_at_its_stated_rate():
    rng, fired = np.random.default_rng(0), []
    for _ in range(600):
        life, watch = rng.rayleigh(size=25), rng.uniform(0.3, 3, 25)
        data = rl.LifeData.right_censored(np.minimum(life, watch), life <= watch)
        fired.append(rl.fit("rayleigh", data, method="exact").adequacy.adequate is False)
    assert abs(np.mean(fired) - 0.05) < 3 * np.sqrt(0.05 * 0.95 / 600)


@pytest.mark.parametrize("size", [300, 30_000])
def test_a_two_parameter_model_is_tested_for_curvature(size):
    p = (np.arange(size) + 0.5) / size
    assert rl.fit(
        "weibull", rl.LifeData(stats.weibull_min(0.7).ppf(p)), method="exact"
    ).adequacy.adequate
    assert (
        rl.fit("weibull", rl.LifeData(stats.lognorm(1).ppf(p)), method="exact").adequacy.adequate
        is False
    )


def test_loo_is_over_units_and_matches_the_exact_value():
    counted = rl.LifeData([10, 20, 30, 40, 50], [10, 20, 30, 40, np.inf], count=[1, 1, 1, 1, 2])
    model = rl.Rayleigh(theta="gamma(shape=20, rate=40000)")
    (first,), (second,) = (rl.compare(data, model, seed=1).models for data in (SIX, counted))

    def left_out(t, failed):
        rest = stats.gamma(24 - failed, scale=1 / (48000 - t * t))
        return np.log(
            integrate.quad(
                lambda x: (2 * x * t) ** failed * np.exp(-x * t * t) * rest.pdf(x), 0, 0.003
            )[0]
        )

    each = list(map(left_out, SIX.lower, [1, 1, 1, 1, 0, 0]))
    assert first == second
    assert first.elpd == pytest.approx(sum(each), abs=4 * 0.6 / np.sqrt(7000))
    fit = rl.fit(model, counted, seed=1, draws=2000)
    theirs = az.loo(fit.add_groups("log_likelihood"))
    assert (first.elpd, first.se) == near((theirs.elpd, theirs.se), 2e-3)


def test_compare_ranks_and_says_what_it_cannot_tell(cli):
    found = cli("compare", "example:fluid-34kv", "--json", "--seed", 1).json
    order = [row["model"] for row in found["models"]]
    assert order.index("weibull") < order.index("rayleigh")
    assert [row["elpd"] for row in found["models"]] == sorted(
        (row["elpd"] for row in found["models"]), reverse=True
    )
    assert sum(row["weight"] for row in found["models"]) == pytest.approx(1)
    assert "cannot tell" in found["conclusion"]
    assert "rayleigh" in found["conclusion"].partition("Clearly worse")[2]
    assert any("Pareto k" in caution for caution in found["cautions"])


def test_a_model_that_cannot_be_fitted_is_named():
    result = rl.compare(SIX, ["rayleigh", "shifted-rayleigh(mu=15)"], seed=1)
    assert [standing.model for standing in result.models] == ["rayleigh"]
    assert "shifted-rayleigh(mu=15) was left out" in result.cautions[-1]


def test_power_scaling_finds_a_prior_at_odds_with_the_data():
    def sensitivity(prior):
        return rl.power_scaling(rl.fit("rayleigh", example("ball-bearings"), prior, seed=1)).loc[
            "theta", "prior"
        ]

    assert (
        sensitivity("uniform")
        < sensitivity("jeffreys")
        < 0.05
        < sensitivity("gamma(mean=5e-4, cv=0.2)")
    )


def test_the_same_estimate_under_several_priors():
    table = rl.prior_table("rayleigh", SIX, ["jeffreys", "uniform"], of="theta", seed=1).sel(
        statistic="estimate"
    )
    assert table["exact"].to_numpy() == near([4 / 8000, 5 / 8000])
    assert (table["verdict"] == "agrees").all()


def test_no_failures_leave_the_answer_to_the_priors():
    running = rl.LifeData([1000], [np.inf], count=20)
    assert "the priors set" in rl.fit("weibull", running, method="exact").adequacy.message
    with pytest.raises(rl.InputError, match="no unit has failed"):
        rl.compare(running)
    table = rl.prior_table("rayleigh", running, ["jeffreys", "uniform"], of="theta", seed=1)
    assert table["verdict"].sel(statistic="estimate").values.tolist() == ["undefined", "agrees"]
