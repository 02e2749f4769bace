"""Counts of running units, each from its own age."""

import json
import re
from functools import reduce

import numpy as np
import pytest
from scipy import integrate, stats

import raylife as rl
from raylife.models.life.binomial_sums import BinomialSums
from tests.support import assert_agrees, near

FLEET = rl.LifeData.right_censored(
    [2, 4, 5, 7, 9, 11, 3, 6, 9, 12],
    np.arange(10) < 6,
    count=[1, 2, 1, 3, 2, 2, 900, 700, 500, 300],
)
SMALL = rl.LifeData.right_censored([10, 20, 30, 15, 25], [1, 1, 1, 0, 0], count=[1, 1, 1, 30, 12])


@pytest.fixture(scope="module")
def small():
    return rl.fit(
        "rayleigh", SMALL, of=[], predict="forecast(periods=3, length=10, limit=35)", seed=1
    )


def test_the_fleet():
    priors = {"shape": "lognormal(mu=0.4, sigma=1)", "scale": "lognormal(mu=4, sigma=3)"}
    table = rl.fit("weibull", FLEET, priors, of=[], predict="failures(within=3)", seed=1).results
    assert table.row(statistic="mean").exact == pytest.approx(12.455, abs=0.01)
    assert table.row(statistic="variance").exact == pytest.approx(35.5, abs=0.4)
    assert_agrees(table)


@pytest.mark.parametrize(
    ("keys", "young", "old"),
    [
        ("within=20", (15, 35), (25, 45)),
        ("within=20, limit=40", (15, 35), (25, 40)),
        ("within=20, limit=22", (15, 22), (25, 25)),
        ("within=20, after=5, limit=40", (20, 35), (30, 40)),
    ],
)
def test_counts_against_convolution(small, keys, young, old):
    posterior = stats.gamma(3, scale=1 / (1400 + 30 * 225 + 12 * 625))

    def given(theta):
        first, second = (
            stats.binom.pmf(range(n + 1), n, np.ptp(np.exp(-theta * (np.square(ends) - age**2))))
            for n, age, ends in ((30, 15, young), (12, 25, old))
        )
        return np.convolve(first, second) * posterior.pdf(theta)

    pmf, k = integrate.quad_vec(given, 0, 0.004, epsrel=1e-11)[0], np.arange(43)
    table = small.table([], predict=f"failures({keys})", at=3)
    wanted = {
        "mean": k @ pmf,
        "variance": k**2 @ pmf - (k @ pmf) ** 2,
        "probability": pmf[3],
        "upper": np.searchsorted(pmf.cumsum(), 0.975),
    }
    assert {name: table.row(statistic=name).exact for name in wanted} == near(wanted, 1e-8)
    assert_agrees(table)


@pytest.mark.parametrize("most", [1e-4, 0.1, 0.3, 1])
@pytest.mark.parametrize("units", [1, 25])
def test_sums_of_binomials_on_both_sides_of_the_series(most, units):
    p = np.random.default_rng(0).uniform(0, most, (60, 1))
    pmf = reduce(np.convolve, stats.binom.pmf(np.arange(units + 1), units, p))
    n, blocks = np.full_like(p, units), (slice(1), slice(1, None))
    sums = BinomialSums((n * p).sum(0), (n * p * (1 - p)).sum(0), ((n[i], p[i]) for i in blocks))
    found = [sums.chance_at_most(np.array(float(k)))[0] for k in range(len(pmf))]
    assert found == pytest.approx(pmf.cumsum(), abs=1e-12)


def test_a_forecast_adds_up_and_stops_at_the_limit(small):
    found = small.predict("forecast(periods=3, length=10, limit=35)")["exact"]
    assert found["at"].values.tolist() == [10, 20, 30]
    means, totals = (found.sel(statistic=name).values for name in ("mean", "cumulative-mean"))
    assert means.cumsum() == near(totals, 1e-8)
    assert found.sel(at=30, statistic=["mean", "upper"]).values.tolist() == [0, 0]
    whole = small.table([], predict="failures(by=35)").row(statistic="upper").exact
    assert found.sel(at=30, statistic="cumulative-upper") == whole
    assert_agrees(small.results)


def test_the_plot_shows_the_table(small):
    bars, totals = rl.plots.forecast(small).axes
    means = [row.exact for row in small.results.where(statistic="mean")]
    assert [bar.get_height() for bar in bars.patches] == means
    assert totals.lines[0].get_ydata()[-1] == near(sum(means), 1e-8)


def test_a_change_point_counts_each_unit_from_its_own_age():
    times = np.r_[0.5, 0.3, 0.9, 0.6, 0.4, 0.8, 1.9, 1.2, 2.4, 1.5]
    data = rl.LifeData.right_censored(times, ~np.isin(times, [0.3, 0.6, 1.2, 2.4]))
    model, prior = "rayleigh-change-point(mu=[0.05, 0.4])", "gamma(shape=2, rate=2)"
    predict = "failures(within=1, after=0.3, limit=2)"
    assert_agrees(rl.fit(model, data, prior, of=[], predict=predict, at=1, seed=1).results)


def test_cubature_counts_each_unit_under_its_own_conditions():
    effects, predict = {"temp_C": "arrhenius(unit=celsius)"}, "failures(within=5000, after=1000)"
    fit = rl.fit("weibull", "example:device-a", effects=effects, of=[], predict=predict, seed=1)
    assert {row.route for row in fit.results} == {"cubature"}
    assert_agrees(fit.results)


def test_in_a_study_units_of_one_age_give_the_same_count_either_way():
    def values(spec):
        designs, truth = ["type-i(n=30, stop=1)"], {"theta": [0.5]}
        found = rl.study(
            model="rayleigh",
            truth=truth,
            designs=designs,
            of=[],
            predict=[spec],
            replicates=20,
            seed=1,
            method="exact",
        )
        return [row["value"] for row in found.rows]

    assert values("failures(within=0.5)") == near(values("failures(by=1.5)"))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("failures", "either within=.*or by="),
        ("failures(by=30, within=3)", "either within="),
        ("failures(by=30, limit=20)", "within= for"),
        ("failures(within=3, after=3)", "after < within"),
        ("failures(within=3, limit=15)", "younger than 15"),
        ("forecast(periods=3, limit=15)", "younger than 15"),
        ("forecast(periods=1000)", "periods <= 120"),
    ],
)
def test_refused(small, spec, message):
    with pytest.raises(rl.InputError, match=message):
        small.predict(spec)


def test_from_a_triangle_to_a_forecast_on_the_command_line(cli, tmp_path):
    file = tmp_path / "returns.csv"
    file.write_text("Lot,Units,Year 1,Year 2,Year 3\nA,120,1,3,4\nB,90,,2,2\nC,150,,,1\n")
    specs = ("forecast(periods=2)", "failures(by=4)", "failures(within=2, limit=3)")
    words = ["fit", file, "--nevada", "--method", "exact", *(f"--predict={x}" for x in specs)]
    rows = json.loads(cli(*words, "--json").out)["results"]
    (upper,) = (r["exact"] for r in rows if (r["statistic"], r["at"]) == ("cumulative-upper", 2))
    shown = cli(*words).out
    labels = " ".join(line.partition("  ")[0] for line in shown.splitlines())  # they may wrap
    assert (
        next(x for x in shown.splitlines() if "1 to 2 " in x).rstrip().endswith(f"to {upper:.0f}")
    )
    assert "if every unit runs on to age 4" in labels
    assert re.search(r"in the next 2 .*of further use, up to age 3", labels)
