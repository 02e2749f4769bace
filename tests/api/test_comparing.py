import arviz as az
import numpy as np
import pytest
from scipy import integrate, stats

import raylife as rl
from tests.support import SIX, assert_within_chance, near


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
    # A comparison states no Monte Carlo error. Over many seeds, this one's is under 0.005.
    assert_within_chance(first.elpd, sum(each), 0.005)
    fit = rl.fit(model, counted, seed=1, draws=2000)
    theirs = az.loo(fit.add_groups("log_likelihood"))
    assert (first.elpd, first.se) == near((theirs.elpd, theirs.se), 2e-3)


@pytest.mark.slow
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
