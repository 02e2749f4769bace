"""The process of repairs, against published values and the classical bounds."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import raylife as rl
from tests.support import assert_agrees, interval, mean, near, within_a_hundredth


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
