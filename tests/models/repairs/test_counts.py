"""The repairs to come, against the negative binomial and a plain simulation."""

import numpy as np
import pytest
from scipy import stats

import raylife as rl
from tests.models.repairs.test_process import PRESSES
from tests.support import assert_agrees, assert_within_chance, near


def values(table, route="exact"):
    return {(x.statistic, x.at): getattr(x, route) for x in table}


def test_the_valve_seats():
    fit = rl.repairs("example:valve-seats", prior="scale=lognormal(mu=6, sigma=3)", seed=1)
    table = fit.table((), predict="failures(within=365)")
    assert_agrees(table)
    assert values(table)["mean", None] == pytest.approx(43.01, abs=0.005)


@pytest.mark.parametrize(
    ("spec", "added"),
    [
        ("failures(within=50)", 150**2 - 100**2),
        ("failures(by=120)", 120**2 - 100**2),
        ("failures(within=50, after=10, limit=130)", 130**2 - 110**2),
    ],
)
def test_a_known_shape_gives_the_negative_binomial(spec, added):
    table = rl.repairs(PRESSES, "rayleigh", until=100, seed=1).table((), predict=spec, at=6)
    assert_agrees(table)
    found, wanted = values(table), stats.nbinom(12, 1e4 / (1e4 + added))
    assert [found[x, None] for x in ("mean", "variance")] == near(wanted.stats(), 1e-6)
    assert [found[x, None] for x in ("lower", "upper")] == [*wanted.interval(0.95)]
    assert found["exceedance", 6] == near(wanted.sf(6), 1e-6)


def test_a_renewal_of_exponential_waits_is_poisson_in_each_period():
    fit = rl.repairs(PRESSES, "exponential", repair="renewal", until=100, of="rate", seed=1)
    table = fit.table((), predict="forecast(periods=3, length=50)")
    assert_agrees(table)
    for row in table:
        if row.statistic.endswith("mean"):
            use = 50 if row.statistic == "mean" else row.at
            assert_within_chance(row.exact, 12 * use / 100, row.error)


def test_imperfect_repairs_go_on_from_each_virtual_age():
    rng, totals = np.random.default_rng(0), np.zeros(40_000)
    for last in (92, 88, 96):
        age, virtual = 100 + 0 * totals, 100 - 0.7 * last + 0 * totals
        while (age <= 140).any():
            age += 40 * ((virtual / 40) ** 4 + rng.exponential(size=len(age))) ** 0.25 - virtual
            totals, virtual = totals + (age <= 140), 0.3 * age
    model, prior = "repairs(weibull(shape=4), q=0.3)", "lognormal(mu=3.68888, sigma=1e-4)"
    table = rl.repairs(PRESSES, model, prior, until=100, seed=1).table(
        (), predict="failures(within=40)"
    )
    assert_agrees(table)
    row = next(x for x in table if x.statistic == "mean")
    assert_within_chance(row.exact, totals.mean(), np.hypot(row.error, stats.sem(totals)))


def test_a_limit_that_every_system_has_passed_is_refused():
    with pytest.raises(rl.InputError, match="no system would be younger than 90"):
        rl.repairs(PRESSES, until=100, predict="failures(by=90)", method="exact")


@pytest.mark.slow
@pytest.mark.parametrize("repair", ["minimal", "renewal"])
def test_a_study_judges_the_intervals(repair):
    study = rl.study(
        model=f"repairs(rayleigh, repair={repair})",
        truth={"theta": 1},
        designs="watched(systems=10, until=2)",
        predict="failures(within=1)",
        replicates=20,
        method="exact",
    )
    coverage = study.dataset["coverage"].sel(summary="value")
    assert coverage.min() > 0.8
