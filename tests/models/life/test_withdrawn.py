"""The failures of withdrawn units, against the Pareto laws that an exponential posterior gives."""

import numpy as np
import pytest
from scipy import integrate, stats

import raylife as rl
from tests.support import assert_agrees, assert_within_chance, near

DATA = rl.LifeData.progressive([0.2, 0.8, 1.0, 1.3, 2.8, 4.9], [0, 0, 3, 0, 2, 5])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "age", "n", "k"),
    [("k=2, failure=3", 1.0, 3, 2), ("k=2, age=2.8", 2.8, 2, 2), ("k=1", 4.9, 5, 1)],
)
def test_the_exponential_closed_form(keys, age, n, k):
    asked = {"predict": f"withdrawn({keys})", "at": [0.5, 6], "of": []}
    table = rl.fit("exponential", DATA, "jeffreys", **asked, seed=1, draws=3000).results
    assert_agrees(table)
    exposure, at_risk = DATA.count @ DATA.lower, n - np.arange(k)
    rate = stats.gamma(6, scale=1 / exposure)

    def beyond(y):
        return rate.expect(lambda r: stats.binom.cdf(k - 1, n, -np.expm1(-r * (y - age))))

    first, second = exposure / 5, exposure**2 / 20  # the moments of 1 / rate
    wait = (1 / at_risk).sum()
    variance = second * ((1 / at_risk**2).sum() + wait**2) - (first * wait) ** 2
    found = {(row.statistic, row.at): row.exact for row in table}
    assert found["mean", None] == near(age + first * wait, 1e-6)
    assert found["variance", None] == near(variance, 1e-6)
    assert beyond(found["lower", None]) == near(0.975, 1e-6)
    assert found["exceedance", 6] == near(beyond(6), 1e-6)
    assert found["density", 6] == near((beyond(5.999) - beyond(6.001)) / 0.002, 1e-4)
    assert (found["density", 0.5], found["exceedance", 0.5]) == (0, pytest.approx(1))


def test_age_matters_where_units_wear_out():
    fit = rl.fit("rayleigh", DATA, "jeffreys", predict="withdrawn(k=1)", of=[], method="exact")
    total = DATA.count @ DATA.lower**2
    further = integrate.quad(lambda y: (1 + 5 * (y * y - 4.9**2) / total) ** -6, 4.9, np.inf)[0]
    assert fit.results.row(statistic="mean").exact == near(4.9 + further, 1e-6)


@pytest.mark.slow
def test_coverage_counts_the_replicates_with_too_few_withdrawn():
    study = rl.study(
        model="rayleigh",
        truth={"theta": 2},
        designs="binomial-removals(n=20, failures=8, p=0.2)",
        predict="withdrawn(k=2, failure=1)",
        of=[],
        replicates=150,
        draws=200,
    )
    assert study.verdict == "agrees"
    value, error, undefined = study.dataset["coverage"].sel(computed_by="exact").squeeze().values
    assert_within_chance(value, 0.95, error)
    assert undefined == sum(x.count[x.lower == x.lower.min()].sum() < 3 for x in study.samples())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("k=4, failure=3", "the data have 3"),
        ("k=1, failure=7", "the data have 0"),
        ("k=1, age=2", "1, 2.8 and 4.9"),
        ("k=1, age=1, failure=3", "not both"),
    ],
)
def test_a_lot_that_is_not_there_is_refused(keys, message):
    with pytest.raises(rl.InputError, match=message):
        rl.fit("exponential", DATA, predict=f"withdrawn({keys})", method="exact")
