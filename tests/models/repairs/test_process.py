"""The process of repairs, against published values and the classical bounds."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import brentq, minimize
from scipy.special import gammaln, softmax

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


@pytest.mark.slow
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


@pytest.mark.parametrize("times", [[40, 150, 330, 560, 810], [*np.arange(1, 31) ** 2]])
def test_the_bound_on_the_mtbf_is_no_more_than_crows(times):
    n, total, counts = len(times), np.log(1000 / np.array(times)).sum(), np.arange(1, 200)

    def excess(mtbf):
        logs = counts * np.log(1000 * total / mtbf) - gammaln(counts + 1) - gammaln(counts)
        return softmax(logs)[:n].sum() - 0.05

    fit = rl.repairs({"cumulative hours": times}, until=1000, of="MTBF", method="exact")
    assert 0.96 < fit.figures[0]["bound"] / brentq(excess, 10, 1000) < 1.001


def test_counts_over_spells_are_poisson(tmp_path):
    counts, ends = np.array([3, 2, 6, 9, 1, 4, 4, 7]), np.tile([10, 20, 30, 40], 2)
    log = {"unit": [*"AAAABBBB"], "hours": ends, "count": counts}
    with pytest.raises(rl.InputError, match="--readouts"):
        rl.repairs(log)
    fit = rl.repairs(log, readouts=True, also="mle", seed=1)
    assert fit.verdict == "agrees"
    shape, scale = fit.goodness.mle["shape"], fit.goodness.mle["scale"]

    def misfit(x):
        return -stats.poisson.logpmf(
            counts, (ends / x[1]) ** x[0] - ((ends - 10) / x[1]) ** x[0]
        ).sum()

    assert [shape, scale] == near(minimize(misfit, [1.5, 6], method="Nelder-Mead").x, 1e-3)
    fit.save(tmp_path / "fit.nc")
    assert repr(rl.load(tmp_path / "fit.nc")) == repr(fit)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::raylife.FitWarning")
def test_totals_alone_claim_no_confidence_about_a_trend():
    log = {"unit": [*"ABCD"], "hours": [3090, 5695, 2093, 5009], "count": [3, 5, 3, 6]}
    assert rl.repairs(log, readouts=True, method="exact").figures[0]["basis"] == "posterior"
    steady = rl.repairs(log, "exponential", readouts=True, method="exact").figures[0]
    assert steady["median"] == near(15887 / stats.gamma.median(17), 1e-5)


@pytest.mark.filterwarnings("ignore::raylife.FitWarning")
def test_a_family_that_reverses_the_trend_is_rejected():
    ages = 4000 * np.sqrt(np.random.default_rng(0).random((10, 8)))
    log = {"unit": np.repeat([*"ABCDEFGHIJ"], 8), "hours": np.sort(ages).ravel()}
    fit = rl.repairs(log, "lognormal", until=4000, method="exact")
    assert "misfit" in [x.kind for x in fit.warnings]


def test_stoppages_are_not_taken_for_dates_of_entering_service():
    days = ["2023-01-05", "2023-03-05", "2023-07-05"]
    log = {"Machine": ["M1"] * 3, "Start": days, "End": [x[:-1] + "7" for x in days]}
    with pytest.raises(rl.InputError, match="enters service once"):
        rl.read(log, repair_log=True)


def test_a_column_of_current_ages_ends_the_records():
    log = {"asset": [*"AAB"], "hours at failure": [100, 500, None], "current hours": [900, 900, 70]}
    assert rl.read(log, repair_log=True).systems.age.tolist() == [900, 70]


def test_groups_of_systems_are_not_contrasted_by_their_first_failures():
    fit = rl.repairs(PRESSES, until=100, method="exact")
    with pytest.raises(rl.InputError, match="--effect COLUMN=factor"):
        rl.contrast({"a": fit, "b": rl.repairs(PRESSES, until=120, method="exact")})


def test_repairs_like_clockwork_are_found_as_good_as_new():
    ages = np.random.default_rng(0).normal(100, 4, (5, 9)).cumsum(axis=1)
    log = {"unit": np.repeat([*"ABCDE"], 9), "hours": ages.ravel()}
    with warnings.catch_warnings(action="ignore"):
        fit = rl.repairs(log, repair="imperfect", until=960, of="q", method="exact")
    assert interval(fit, "q")[2] < 0.02
