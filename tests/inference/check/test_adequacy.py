import numpy as np
import pytest
from scipy import stats

import raylife as rl
from tests.support import example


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


def test_no_failures_leave_the_answer_to_the_priors():
    running = rl.LifeData([1000], [np.inf], count=20)
    assert "the priors set" in rl.fit("weibull", running, method="exact").adequacy.message
    with pytest.raises(rl.InputError, match="no unit has failed"):
        rl.compare(running)
    table = rl.prior_table("rayleigh", running, ["jeffreys", "uniform"], of="theta", seed=1)
    assert table["verdict"].sel(statistic="estimate").values.tolist() == ["undefined", "agrees"]
