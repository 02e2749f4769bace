"""The table for real data, against SciPy's laws and curves worked by hand."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import isotonic_regression, minimize

import raylife as rl
from raylife.inference.estimators.goodness import Goodness
from raylife.reporting.estimators import goodness_listing
from raylife.reporting.typeset import grid
from tests.support import SIX, example, near

RAIN = np.sort(example("march-rain").lower)


def goodness(model, data):
    return rl.fit(model, data, of=[], also="mle", method="exact").goodness


def distance(cdf, ranks, size):
    return max(np.abs(cdf - ranks / size).max(), np.abs(cdf - (ranks - 1) / size).max())


def test_a_comparison_has_the_usual_table():
    comparison = rl.compare(rl.LifeData(RAIN), ["lognormal", "exponential"], seed=1)
    for name, kind, size in (("lognormal", stats.lognorm, 2), ("exponential", stats.expon, 1)):
        law, row = kind(*kind.fit(RAIN, floc=0)), comparison.to_pandas().loc[name]
        height, ks = law.logpdf(RAIN).sum(), stats.kstest(RAIN, law.cdf).statistic
        wanted = [height, 2 * size - 2 * height, size * np.log(30) - 2 * height, ks]
        assert [row.log_likelihood, row.aic, row.bic, row.ks] == near(wanted)
    assert rf"$\sigma$ = {np.log(RAIN).std():.5g}" in comparison.to_latex()


@pytest.mark.parametrize("below", [0, 4])
def test_a_type_ii_distance_is_over_the_failures_seen(below):
    seen = RAIN[below:20]

    def cost(x):
        law = stats.weibull_min(x[0], scale=x[1])
        return -(law.logpdf(seen).sum() + below * law.logcdf(seen[0]) + 10 * law.logsf(seen[-1]))

    best = minimize(cost, [2, 1.8], method="Nelder-Mead", tol=1e-8)
    found = goodness("weibull", rl.LifeData.type_ii(seen, below=below, above=10))
    assert [found.mle["shape"], found.mle["scale"]] == near(best.x, 1e-6)
    assert found.bic == near(2 * best.fun + 2 * np.log(30))
    cdf = stats.weibull_min.cdf(seen, best.x[0], scale=best.x[1])
    assert found.ks == near(distance(cdf, np.arange(below, 20) + 1, 30), 1e-5)


def test_the_distance_runs_to_the_last_running_unit():
    found = goodness("exponential", rl.LifeData.right_censored([1, 1.1, 30], [1, 1, 0]))
    assert found.ks == near(2 / 3 - stats.expon.cdf(1.1, scale=32.1 / 2))
    found = goodness("rayleigh", rl.LifeData.right_censored([1, 2, 9], [1, 0, 0], count=[1, 9, 1]))
    assert found.ks == near(-np.expm1(-81 / 118) - 1 / 11)


def test_late_entry_counts_only_the_units_at_risk():
    """Two units are at risk at ages 1 and 2, so the curve is 1/2, then 1/4, then 0."""
    found = goodness("exponential", rl.LifeData([1, 2, 4], entry=[0, 0, 1.5]))
    steps = np.array([[1, 1 / 2, 1 / 4], [1 / 2, 1 / 4, 0]])
    assert found.ks == near(np.abs(np.exp(-3 / 5.5 * np.array([1, 2, 4])) - steps).max())


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (rl.LifeData([1, 2, 4], entry=[0, 1, 2]), "records are no sample"),
        (rl.LifeData([4, 2, 1], cutoff=[np.inf, 4, 2]), "records are no sample"),
        (rl.LifeData([1, 1.5, 2], cutoff=[9, 9, np.inf]), "cutoff"),
        (rl.LifeData([1, 2, 4, 5], entry=[0, 0, 3, 3]), "none is known to survive"),
    ],
)
def test_data_with_no_distance_say_why(data, why):
    found = goodness("rayleigh", data)
    assert (found.ks, found.aic) == (None, near(2 - 2 * found.log_likelihood))
    assert why in found.note


def test_a_fit_without_maximum_likelihood_has_no_table():
    assert rl.fit("rayleigh", SIX, also="lindley", method="exact").goodness is None


def test_one_inspection_of_each_unit_is_measured_from_the_isotonic_curve():
    data = example("turbine-wheels")
    found, has_failed = goodness("weibull", data), data.upper < np.inf
    ages, place = np.unique(np.where(has_failed, data.upper, data.lower), return_inverse=True)
    seen, failed = (np.bincount(place, data.count * x) for x in (1, has_failed))
    curve = isotonic_regression(failed / seen, weights=seen).x
    cdf = stats.weibull_min.cdf(ages, found.mle["shape"], scale=found.mle["scale"])
    assert found.ks == near(np.abs(cdf - curve).max(), 1e-5)


def test_a_model_with_no_maximum_does_not_split_the_printed_table():
    mle = {"shape": 1.0627, "scale": 0.95278, "power": 3.0276}
    models = {"exponentiated(weibull)": Goodness(mle, -38.09, 82.18, 86.38, 0.0621)}
    (table,) = grid.of_blocks([goodness_listing(models | {"lomax": Goodness(note="none")})], "")
    assert len([*grid.pages(table)]) == 1
