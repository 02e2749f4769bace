from itertools import combinations

import arviz as az
import numpy as np
import pytest
from scipy import integrate, special, stats

import raylife as rl
from raylife.papers.acharya import PRIORS
from tests.support import MIXED, assert_agrees, assert_within_chance, exact, example, near

MODEL = "rayleigh-change-point"
TWO_MODES = rl.LifeData([1] * 15 + [5] * 15 + [1] * 15)


def chance(table, quantity, at):
    return table.row(quantity=quantity, statistic="probability", at=at)


def test_acharyas_sequence():
    fit = rl.fit(MODEL, example("acharya-sequence"), PRIORS, predict="next", seed=1)
    assert chance(fit.results, "m", 8).exact == near(0.9463599)
    assert [exact(fit, name) for name in ("m", "lam1", "lam2")] == near(
        [7.943169, 2.770065, 0.09163711], 2e-7
    )
    assert_agrees(fit.results)


def test_chains_weigh_two_modes():
    fit = rl.fit(MODEL, TWO_MODES, "gamma(shape=1, rate=1)", seed=1)
    for m in (15, 30):
        assert chance(fit.results, "m", m).exact == near(0.3966034)
    assert exact(fit, "lam1") == near(0.5399482)
    assert_agrees(fit.results)
    # The sequence is symmetric, so half of the posterior lies on each side of 22.5.
    is_early = (fit.idata.posterior["m"] <= 22).to_numpy().astype(float)
    ess = az.ess(is_early, method="mean")
    assert ess > 10_000  # errors from a stuck chain would be wide enough to pass anything
    assert_within_chance(is_early.mean(axis=1), 0.5, 0.5 / np.sqrt(ess / len(is_early)))
    shown = repr(fit)
    assert "after unit 15 and 30" in shown
    assert "falls between separate modes" in shown
    assert shown.count("probability at") < 10


@pytest.mark.slow
def test_the_coal_mines_change_in_1890():
    gaps = example("coal-intervals").lower
    table = rl.fit(MODEL, rl.LifeData(np.sqrt(np.where(gaps > 0, gaps, 0.5))), seed=1).results
    assert table.row(quantity="m", statistic="mode").exact == 124
    assert chance(table, "m", 124).exact == near(0.24768, 3e-5)
    assert table.row(statistic="log-bayes-factor").verdict == "undefined"
    assert_agrees(table)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("specs", "first", "second"),
    [
        (
            ["gamma(shape=[2, 3, 1], rate=2)", "gamma(mean=1, cv=0.5)"],
            [stats.gamma(a, scale=0.5) for a in (2, 3)],
            stats.gamma(4, scale=0.25),
        ),
        (
            ["lognormal(mu=0, sigma=1)", "beta-prime(p=3, q=4)"],
            [stats.lognorm(1)] * 2,
            stats.betaprime(3, 4),
        ),
    ],
)
@pytest.mark.parametrize(
    "data", [MIXED, rl.LifeData([0.6, 0.7, 0.65, 2, 1.5], [0.6, 0.7, 0.65, np.inf, 1.5])]
)
def test_the_joint_mixture_against_brute_force(data, specs, first, second):
    lower, upper, _, entry = (np.repeat(column, data.count.astype(int)) for column in data.rows[:4])
    n, grid = len(lower), np.linspace(-14, 7, 3001)
    rate = np.exp(grid)

    def evidence(units, mu, prior, power=0):
        life, total = stats.rayleigh(mu, (2 * rate) ** -0.5), prior.pdf(rate) * rate ** (1 + power)
        for a, b, e in zip(lower[units], upper[units], entry[units], strict=True):
            total = total * (life.pdf(a) if a == b else life.sf(a) - life.sf(b)) / life.sf(e)
        return integrate.trapezoid(total, grid)

    places = list(zip((0.0, 0.25), (1, 2), first, strict=True))
    joint, moment = (
        np.array(
            [
                [
                    w * evidence(np.s_[:m], mu, prior, k) * evidence(np.s_[m:], mu, second)
                    for mu, w, prior in places
                ]
                for m in range(1, n + 1)
            ]
        )
        for k in (0, 1)
    )
    fit = rl.fit(
        f"{MODEL}(mu=[0, 0.25, 0.6], weights=[1, 2, 1])",
        data,
        specs,
        seed=1,
        draws=4000,
        predict="failures(by=3)",
    )
    table, total = fit.results, joint[:-1].sum()
    assert exact(fit, "lam1") == near(moment[:-1].sum() / total)
    assert chance(table, "m", 3).exact == near(joint[2].sum() / total)
    assert [chance(table, "mu", mu).exact for mu in (0.25, 0.6)] == near(
        [joint[:-1, 1].sum() / total, 0]
    )
    assert table.row(statistic="log-bayes-factor").exact == near(
        np.log(total / (n - 1) / joint[-1].sum())
    )
    assert_agrees(table)


def test_failures_among_running_units_against_enumeration():
    ages, running, by = np.array([0.5, 0.4, 0.9, 2.0, 1.1, 1.5]), np.array([1, 2, 4]), 2.5
    failed = ~np.isin(np.arange(len(ages)), running)

    def survive(units, m):
        """The weight of a change at m, times the chance that these running units reach `by`."""
        ends = np.where(np.isin(np.arange(len(ages)), units), by, ages)
        return np.prod(
            [
                special.gamma(2 + failed[part].sum())
                / (1 + (ends[part] ** 2).sum()) ** (2 + failed[part].sum())
                for part in (np.s_[:m], np.s_[m:])
            ]
        )

    # Inclusion and exclusion, from the chance that each set of units survives.
    sums = [
        sum(survive(units, m) for units in combinations(running, k) for m in range(1, len(ages)))
        for k in range(4)
    ]
    expected = [
        sum((-1) ** (k - alive) * special.comb(k, alive) * sums[k] for k in range(alive, 4))
        for alive in (3, 2, 1, 0)
    ]
    data = rl.LifeData.right_censored(ages, failed)
    fit = rl.fit(MODEL, data, "gamma(shape=2, rate=1)", seed=1)
    table = fit.table([], predict=f"failures(by={by})", at=range(4))
    found = [row.exact for row in table.where(statistic="probability")]
    assert found == near(np.array(expected) / sums[0])
    assert_agrees(table)


@pytest.mark.parametrize(
    ("model", "times", "message"),
    [(f"{MODEL}(mu=[1, 2])", [1, 3], "no location"), (MODEL, [1], "from 2")],
)
def test_impossible_sequences_are_refused(model, times, message):
    with pytest.raises(rl.InputError, match=message):
        rl.fit(model, rl.LifeData(times))


def test_a_quantity_needs_its_segment():
    with pytest.raises(rl.InputError, match="add segment=1"):
        rl.fit(MODEL, TWO_MODES, of="life(p=0.1)")


def test_sensitivity_over_a_grid_of_prior_means():
    grid = {
        "lam1": [f"gamma(mean={m}, cv=0.85)" for m in (0.45, 0.55)],
        "lam2": [f"gamma(mean={m}, cv=0.36)" for m in (0.85, 1.08, 1.98)],
    }
    data = example("acharya-sequence")
    table = rl.prior_table(MODEL, data, grid, of="lam2", method="exact")["exact"].sel(
        statistic="estimate"
    )
    assert table.dims == ("lam1", "lam2")
    assert float(table[0, 2]) == exact(
        rl.fit(MODEL, data, [grid["lam1"][0], grid["lam2"][2]], method="exact"), "lam2"
    )


class Unscaled(rl.Prior):
    """A heavy tail, and no normalising constant."""

    def logpdf(self, x):
        return -rl.math.log1p((100 * x) ** 2)


@pytest.mark.slow
@pytest.mark.parametrize("prior", [Unscaled(), "normal(mu=0.5, sigma=1)"], ids=str)
def test_the_bayes_factor_allows_for_a_priors_missing_constant(prior):
    assert_agrees(rl.fit(MODEL, example("acharya-sequence"), prior, of="m", seed=1).results)


def test_a_running_last_unit_needs_a_proper_prior():
    data = rl.LifeData.right_censored([10, 12, 30, 40], [1, 1, 1, 0])
    with pytest.raises(rl.ImproperPosteriorError, match="the last unit"):
        rl.fit(MODEL, data)
