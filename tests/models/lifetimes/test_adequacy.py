import numpy as np
import pytest
from scipy import optimize, stats

import raylife as rl
from raylife.models.lifetimes import discrepancy
from tests.support import example, near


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


@pytest.mark.slow
def test_the_warning_fires_at_its_stated_rate():
    rng, fired = np.random.default_rng(0), []
    for _ in range(600):
        life, watch = rng.rayleigh(size=25), rng.uniform(0.3, 3, 25)
        data = rl.LifeData.right_censored(np.minimum(life, watch), life <= watch)
        fired.append(rl.fit("rayleigh", data, method="exact").adequacy.adequate is False)
    # NumPy's samples and exact fits are the same on every machine, so this is no bet.
    assert abs(np.mean(fired) - 0.05) < 3 * np.sqrt(0.05 * 0.95 / 600)


@pytest.mark.slow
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


CLUSTERS = np.array([3, 5, 6, 8, 9, 11, 12, 14, 150, 162, 171, 178, 185, 190, 199, 210.0])
EARLY = [0.2, 0.5, 0.9, 1.5, 3, 4, 7, 11, 19, 35, 60, 140]
GROSS = {
    "two clusters": rl.LifeData(CLUSTERS),
    "with counts": rl.LifeData([4, 8, 12, 160, 180, 200], count=[3, 4, 3, 3, 4, 3]),
    "in intervals": rl.LifeData(CLUSTERS // 5 * 5, CLUSTERS // 5 * 5 + 5),
    "entering late": rl.LifeData(CLUSTERS, entry=np.tile([0, 2], 8)),
    "censored": rl.LifeData.right_censored([*CLUSTERS, 7, 100, 205], [1] * 16 + [0] * 3),
    "plateau": rl.LifeData([*EARLY, 1400], [*EARLY, np.inf], count=[1] * 12 + [2000]),
    "inspected plateau": rl.LifeData(
        [0, 1, 5, 20, 100, 1400], [1, 5, 20, 100, 200, np.inf], count=[3, 5, 5, 3, 1, 2000]
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("model", ["weibull", "lognormal"])
@pytest.mark.parametrize("kind", GROSS)
def test_gross_misfit_is_seen(model, kind):
    with pytest.warns(rl.AdequacyWarning, match="does not fit"):
        fit = rl.fit(model, GROSS[kind], of="life(p=0.001)", method="exact")
    assert fit.warnings[0].kind == "misfit"


@pytest.mark.usefixtures("quiet_numpy")
@pytest.mark.parametrize(("squares", "p"), [(1.933, 0.1), (2.492, 0.05), (3.857, 0.01)])
def test_on_complete_data_the_discrepancy_is_anderson_and_darlings(squares, p):
    """The shares of the total time on test at each failure are uniform, so their points apply."""
    even = (np.arange(2000) + 0.5) / 2000

    def shares(wave):
        return even + wave * np.sin(np.pi * even)

    def statistic(wave):
        return -2000 - 2 * even @ (np.log(shares(wave)) + np.log1p(-shares(wave)[::-1]))

    wave = optimize.brentq(lambda w: statistic(w) - squares, 0, 0.1)
    spacings = np.diff(np.r_[0, shares(wave), 1]) * 2001 / np.arange(2001, 0, -1)
    rows = rl.LifeData(spacings.cumsum()).rows.take(np.s_[:, None])
    assert discrepancy.p_value(rows, 1) == near(p, 0.2)


def test_rounded_times_are_no_misfit():
    times = stats.weibull_min(3, scale=10).ppf((np.arange(3000) + 0.5) / 3000).round()
    assert rl.fit("weibull", rl.LifeData(times), method="exact").adequacy.adequate
