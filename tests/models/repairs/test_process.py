"""The process of repairs, against published values and the classical bounds."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import raylife as rl
from raylife.inference.specification import Specification
from raylife.models.repairs.mean_function import mean_function
from tests.support import assert_agrees, interval, life_test, mean, near, within_a_hundredth

PRESSES = {"unit": [*"AAAABBBCCCCC"], "hours": [38, 61, 79, 92, 45, 66, 88, 29, 58, 73, 85, 96]}


def test_the_valve_seats():
    of = ["shape", "events(t=653)", "mtbf(t=653)"]
    fit = rl.repairs("example:valve-seats", prior="scale=lognormal(mu=6, sigma=3)", of=of, seed=1)
    assert_agrees(fit.results)
    assert fit.data.summary() == {"systems": 41, "events": 48}
    assert [mean(fit, x) for x in of[:2]] == pytest.approx([1.3731, 1.2589], abs=1e-4)
    assert interval(fit, "mtbf(t=653)") == within_a_hundredth(258, 384, 588)


def test_the_growth_test():
    prior, of = "scale=lognormal(mu=2, sigma=3)", ["shape", "mtbf(t=620)"]
    fit = rl.repairs("example:growth-test", prior=prior, of=of, also="mle", seed=1)
    assert_agrees(fit.results)
    assert mean(fit, "shape") == pytest.approx(0.6248, abs=1e-4)
    assert fit.goodness.mle["shape"] == pytest.approx(0.61421, abs=1e-5)
    assert interval(fit, "mtbf(t=620)") == within_a_hundredth(27.02, 47.02, 86.29)


@pytest.mark.parametrize(("until", "freedom"), [(None, 6), (1000, 8)])
def test_a_steady_rate_gets_the_chi_squared_bound(until, freedom):
    log = pd.DataFrame({"hours": [120, 450, 700]})
    fit = rl.repairs(log, "exponential", until=until, of="MTBF", method="exact")
    assert fit.figures[0]["bound"] == near(2 * (until or 700) / stats.chi2.ppf(0.95, freedom), 1e-4)


def test_the_bound_on_the_shape_is_the_classical_one():
    fit = rl.repairs("example:growth-test", of="shape", method="exact")
    total = np.log(620 / fit.data.end).sum()
    assert fit.claims[0].exact == near(stats.chi2.ppf(0.05, 42) / (2 * total), 1e-4)


def test_a_saved_fit_with_effects_answers_as_before(tmp_path):
    log = {"unit": [*"AAAABBB"], "hours": [3, 5, 8, 9, 4, 7, 9], "duty": [2] * 4 + [1] * 3}
    fit = rl.repairs(log, "weibull(shape=2)", effects="duty=power", until=10, seed=1, draws=2000)
    fit.save(tmp_path / "fit.nc")
    loaded = rl.load(tmp_path / "fit.nc")
    assert loaded.data == fit.data
    assert repr(loaded) == repr(fit)
    assert_agrees(loaded.table("events(t=5)", given="duty=3"))


def test_figures_of_repairs_are_refused_for_lifetimes():
    with pytest.raises(rl.InputError, match="raylife repairs"):
        rl.fit("weibull", [1, 2, 3], of="mtbf(t=2)", method="exact")


def test_imperfect_repair(tmp_path):
    prior = "scale=lognormal(mu=4, sigma=3)"
    fit = rl.repairs(PRESSES, prior=prior, repair="imperfect", until=100, of=["shape", "q"], seed=1)
    assert fit.verdict == "agrees"
    assert mean(fit, "shape") == pytest.approx(7.17, abs=0.03)
    assert interval(fit, "q") == within_a_hundredth(0.156, 0.295, 0.404)
    assert "about 29% as old" in " ".join(repr(fit).split())
    fit.save(tmp_path / "fit.nc")
    assert repr(rl.load(tmp_path / "fit.nc")) == repr(fit)
    assert fit.add_groups("log_likelihood").log_likelihood["spell"].sizes["row"] == 15


def test_a_renewal_is_a_fit_of_the_waits():
    prior = ["lognormal(mu=0.4, sigma=1)", "lognormal(mu=3, sigma=3)"]
    asked = {"of": "shape", "method": "exact"}
    waits = life_test("38, 23, 18, 13, 8+, 45, 21, 22, 12+, 29, 29, 15, 12, 11, 4+")
    found = rl.repairs(PRESSES, prior=prior, repair="renewal", until=100, **asked)
    assert mean(found, "shape") == near(mean(rl.fit("weibull", waits, prior, **asked), "shape"))


@pytest.mark.usefixtures("quiet_numpy")
@pytest.mark.parametrize("shape", [1, 2, 5])
def test_the_mean_function_is_the_renewal_function_of_a_gamma(shape):
    law, ages = Specification.parse("gamma").law({"shape": shape, "rate": 1}), np.r_[0.5, 4, 60]
    sums = stats.gamma(shape * np.arange(1, 400)[:, None])
    found = mean_function(law, 0, ages)
    assert np.exp(found.log_events) == near(sums.cdf(ages).sum(axis=0), 1e-3)
    assert np.exp(found.log_intensity) == near(sums.pdf(ages).sum(axis=0), 3e-3)


@pytest.mark.usefixtures("quiet_numpy")
@settings(max_examples=15)
@given(st.floats(0.6, 5), st.floats(0.1, 2.5))
def test_a_repair_that_keeps_all_the_age_is_minimal(shape, age):
    law = rl.Weibull().law({"shape": shape, "scale": 1})
    assert np.exp(mean_function(law, 1, age).log_events) == near(age**shape, 2e-3)


def test_the_mean_at_a_far_age_exists_though_its_tail_overflows():
    fit = rl.repairs("example:valve-seats", of="events(t=2000)", method="exact")
    assert 5 < mean(fit, "events(t=2000)") < 7


def test_the_time_to_a_target_is_that_of_the_power_law():
    fit = rl.repairs(
        "example:growth-test",
        "weibull(shape=0.6)",
        "jeffreys",
        method="exact",
        of="time-to(mtbf=80)",
    )
    rate = stats.gamma(22, scale=620**-0.6).median()
    assert interval(fit, "time-to(mtbf=80)")[1] == near((48 * rate) ** 2.5, 1e-4)


def test_an_overhaul_under_a_known_shape_has_barlow_and_hunters_age():
    fit = rl.repairs(
        PRESSES, "rayleigh", until=100, decide="overhaul(planned=90, failure=1)", seed=1
    )
    assert_agrees(fit.results)
    age = next(x.exact for x in fit.results if x.quantity.startswith("overhaul"))
    assert age == near(np.sqrt(90 / (12 / 3e4)), 1e-4)
    assert "4.7 times the greatest" in " ".join(repr(fit).split())


def test_no_overhaul_pays_while_the_rate_falls():
    asked = {"decide": "replace(planned=5, failure=1)", "method": "exact"}
    assert "no overhaul pays" in repr(
        rl.repairs("example:growth-test", "weibull(shape=0.6)", **asked)
    )


def test_compare_finds_that_repairs_are_imperfect():
    log = rl.read(PRESSES, repair_log=True, until=100)
    ranking = rl.compare(log, ["weibull"], repair=["minimal", "renewal", "imperfect"], seed=1)
    text = repr(ranking)
    assert text.index("imperfect") < text.index("renewal")
