import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import raylife as rl
from tests.support import example, life_test, near

pytestmark = pytest.mark.usefixtures("quiet_numpy")


@pytest.mark.slow
@pytest.mark.parametrize("mu", [-1e7, -40, -3, 0, 2, 24, 60])
def test_the_cut_normal_keeps_its_digits(mu):
    law = rl.Normal().law({"mu": np.array(float(mu)), "sigma": np.array(1.0)})
    with mp.workdps(1000):
        whole = mp.ncdf(mu)
        assert np.exp(law.log_mean()) == near(float(mu + mp.npdf(mu) / whole), 1e-9)
        for t in (1e-14, 1e-4, 0.004, 0.02, 1.0, 30.0, 70.0):
            alive = mp.ncdf(mu - mp.mpf(t)) / whole
            wanted = mp.log(alive), mp.log1p(-alive), mp.log(mp.npdf(mu - mp.mpf(t)) / whole)
            found = [float(f(np.array(t))) for f in (law.logsf, law.logcdf, law.logpdf)]
            assert found == pytest.approx([*map(float, wanted)], rel=1e-8, abs=1e-300)
            if (log_h := float(mp.log(-wanted[0]))) > -700:
                assert np.exp(law.log_age(np.array(log_h))) == near(t, 1e-7)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::raylife.FitWarning")
@pytest.mark.parametrize("family", ["normal", "gompertz", "birnbaum-saunders"])
def test_figures_and_bounds_follow_the_unit_of_time(family):
    times = np.random.default_rng(0).normal(100, 15, 20)

    def b10(unit):
        data = rl.LifeData.right_censored(np.minimum(times, 110) * unit, times < 110)
        (figure,) = rl.fit(family, data, of="B10", method="exact").figures
        assert figure["basis"] == "confidence"
        assert figure["bound"] < figure["median"]
        return [figure["median"] / unit, figure["bound"] / unit]

    assert b10(3e-7) == near(b10(1.0), 1e-5)


def test_the_normal_bound_is_near_students_where_the_cut_is_remote():
    times = np.random.default_rng(0).normal(100, 2, 25)
    (figure,) = rl.fit("normal", times, of="MTTF", method="exact").figures
    margin = stats.t(24).ppf(0.95) * stats.sem(times)
    assert times.mean() - figure["bound"] == near(margin, 0.03)


def test_the_gompertz_default_leaves_a_tight_sample_its_spread():
    times = stats.gumbel_l(100, 2).ppf((np.arange(40) + 0.5) / 40)
    fit = rl.fit("gompertz", times, of="scale", method="exact")
    assert fit.results.row(statistic="median").exact == near(stats.gumbel_l.fit(times)[1], 0.06)


def test_the_generalized_gamma_with_k_of_one_is_weibull():
    data = example("ball-bearings")
    fits = (
        rl.fit(x, data, of="B10", method="exact") for x in ("weibull", "generalized-gamma(k=1)")
    )
    first, second = ([fit.figures[0][key] for key in ("median", "bound")] for fit in fits)
    assert first == near(second, 1e-6)


@pytest.mark.filterwarnings("ignore::raylife.FitWarning")
@pytest.mark.parametrize("family", ["normal", "gompertz", "birnbaum-saunders"])
def test_survivors_give_the_success_run_bound(family):
    fit = rl.fit(family, life_test("1000+ x 22"), of="reliability(t=1000)", method="exact")
    assert fit.figures[0]["bound"] == near(0.05 ** (1 / 22), 1e-6)
