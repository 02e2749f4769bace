"""Counts in a fleet whose failed units are replaced, or to which new units are shipped."""

from functools import reduce

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import raylife as rl
from raylife.inference.core.points import Points
from raylife.inference.model import bind
from raylife.models.life.fleet import Horizon, Shipments
from raylife.models.life.renewal_lattice import RenewalLattice, Spans
from raylife.models.life.renewal_sums import RenewalSums
from raylife.models.life.renewals import positions_of
from tests.support import ACME, assert_agrees, assert_within_chance, life_test, near

PRIORS = {"shape": "lognormal(mu=0.4, sigma=1)", "scale": "lognormal(mu=8, sigma=3)"}


def assert_both(row, wanted):
    """Each route within its own error. That of the exact route comes from only eight scrambles."""
    assert abs(row.exact - wanted) <= 8 * row.error + 1e-6 * wanted + 1e-9, row
    assert_within_chance(row.mcmc, wanted, row.mcse)


@pytest.fixture(scope="module")
def acme():
    return rl.fit("weibull", life_test(ACME), PRIORS, of=[], seed=1)


def test_acme(acme):
    table = acme.table([], predict="failures(within=4000,replace=yes)", at=15)
    assert table.row(statistic="mean").exact == pytest.approx(8.34, abs=0.03)
    assert 1 - table.row(statistic="exceedance").exact == pytest.approx(0.918, abs=0.001)
    assert_agrees(table)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_under_a_constant_rate_the_count_is_negative_binomial(seed):
    """Whatever the ages, with from a hundredth of a renewal at each position to hundreds."""
    rng, within = np.random.default_rng(seed), 10 ** (seed / 2 - 1)
    ages = rng.uniform(1, 10, (3, 30, 400)[seed % 3])
    after, limit = within * rng.uniform(0, 0.8) * (seed % 2), within + rng.uniform(1, 10)
    data = rl.LifeData.right_censored(np.r_[2, ages], np.arange(len(ages) + 1) < 1)
    fit = rl.fit("exponential", data, "gamma(shape=20, rate=100)", of=[], seed=seed)
    use = (np.minimum(within, limit - ages) - after).clip(0).sum()
    law = stats.nbinom(21, 1 / (1 + use / (102 + ages.sum())))
    spec = rl.predictions.Failures(within=within, after=after, limit=limit, replace=True)
    table = fit.table([], predict=spec, at=law.median())
    assert_both(table.row(statistic="mean"), law.mean())
    assert_both(table.row(statistic="variance"), law.var())
    assert_both(table.row(statistic="exceedance"), law.sf(law.median()))
    assert_both(table.row(statistic="probability"), law.pmf(law.median()))
    bound = table.row(statistic="upper-bound")
    assert abs(bound.exact - law.ppf(0.95)) <= 8 * bound.error
    assert_agrees(table)


def erlang_count(stages, age, start, end):
    """A life of so many stages at unit rate ends at every so-manyth event of a Poisson process."""
    done, events = np.arange(stages), np.arange(int(end + 12 * end**0.5 + 30))
    phase = stats.poisson.pmf(done, age) if age else 1.0 * (done == 0)
    before = np.convolve(phase / phase.sum(), stats.poisson.pmf(events, start))
    phase = np.bincount(np.arange(len(before)) % stages, before)
    total = np.convolve(phase, stats.poisson.pmf(events, end - start))
    return np.bincount(np.arange(len(total)) // stages, total)


@pytest.mark.parametrize("seed", range(12))
@np.errstate(all="ignore")
def test_given_the_parameters_against_erlang_stages(seed):
    rng = np.random.default_rng(seed)
    stages, within = int(rng.integers(2, 12)), 10 ** rng.uniform(0, 2.3)
    ages, units = rng.uniform(0.1, 10, 3), rng.integers(1, 6, 3)
    after, limit = within * rng.uniform(0, 0.7) * (seed % 2), within + rng.uniform(0, 12)
    length = float(f"{within / 3:.3g}")
    data = rl.LifeData.right_censored(np.r_[1, ages], [1, 0, 0, 0], count=np.r_[1, units])
    model = bind(rl.Gamma(shape=stages), data)
    positions = positions_of(
        model, Horizon(after, within, limit), Shipments((0, 2, 1), length, model.spec)
    )
    sums = RenewalSums(positions, Points({"rate": np.ones((1, 1, 1))}), 1e7)
    spans = [(a, after, min(within, limit - a)) for a in ages.repeat(units)]
    spans += [(0, max(after - x, 0), within - x) for x in (length, length, 2 * length)]
    pmf = reduce(np.convolve, (erlang_count(stages, *x) for x in spans if x[1] < x[2]))
    k = np.arange(len(pmf))
    assert sums.mean[0] == near(k @ pmf, 1e-3)
    assert sums.variance[0] == near(k**2 @ pmf - (k @ pmf) ** 2, 4e-3)
    assert [sums.chance_at_most(x)[0] for x in k] == pytest.approx(pmf.cumsum(), abs=1e-3)


@pytest.mark.parametrize("rate", [1e2, 1e4, 1e8])
@np.errstate(all="ignore")
def test_a_coarse_lattice_keeps_the_mean_of_positions_that_start_within_a_cell(rate):
    """Halving the cells would not show this error, since a start may stay as far from an edge."""
    reach, width = np.array([1, 0.83, 0.41, 0.05, 0.9]), np.array([1, 0.83, 0.41, 0.05, 0.3])
    law = rl.Exponential().law({"rate": np.full((1, 1, 1), rate)})
    lattice = RenewalLattice(law, Spans(0 * reach, reach, width), np.ones((1, 1)), 8)
    assert lattice.moments()[0, 0] == pytest.approx(rate * width, abs=1, rel=1e-4)


@pytest.mark.slow
def test_each_position_keeps_its_conditions_and_shipments_take_the_given_ones():
    rng, load = np.random.default_rng(0), np.repeat([0.0, 1.0], 15)
    lives = 6 * np.exp(-load) * rng.weibull(2, 30)
    frame = pd.DataFrame({"time": np.minimum(lives, 2.5), "event": lives < 2.5, "load": load})
    fit = rl.fit("weibull", frame, effects={"load": "linear(ref=0)"}, of=[], seed=1)
    spec = "forecast(periods=2, length=3, ship=[0, 4], replace=yes, limit=8)"
    with pytest.raises(rl.InputError, match="add --given load=VALUE"):
        fit.table([], predict=spec)
    table = fit.table([], predict=spec, given="load=1.5")
    shape, scale, slope = (
        fit.idata.posterior[x].values.ravel()[::4] for x in ("shape", "scale", "b_load")
    )
    counts = np.zeros(len(shape))
    for x, age, end in [(x, 2.5, 5.5) for x in load[lives >= 2.5]] + [(1.5, 0, 3)] * 4:
        own = scale * np.exp(slope * x)
        time = own * ((age / own) ** shape + rng.exponential(size=len(own))) ** (1 / shape) - age
        while (is_due := time <= end).any():
            counts, time = counts + is_due, time + own * rng.weibull(shape)
    row = table.row(statistic="cumulative-mean", at=6)
    error = counts.reshape(40, -1).mean(axis=1).std(ddof=1) / 40**0.5
    assert_within_chance(row.exact, counts.mean(), np.hypot(error, row.error))
    assert_agrees(table)
    assert_agrees(fit.table([], predict=spec.replace("yes", "no"), given="load=1.5"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        "lognormal",
        "weibull(shape=0.3)",
        "weibull(shape=25)",
        "shifted(weibull)",
        "limited(weibull)",
    ],
)
def test_the_routes_agree_under_awkward_laws(model):
    spec = "failures(within=9000, after=1000, replace=yes)"
    assert_agrees(rl.fit(model, life_test(ACME), of=[], predict=spec, seed=1).results)


def test_a_known_law_needs_no_data():
    spec = "forecast(periods=2, length=4, ship=[3], replace=yes)"
    table = rl.fit("gamma(shape=3, rate=1)", None, of=[], predict=spec, seed=1).results
    pmf = reduce(np.convolve, [erlang_count(3, 0, 0, 8)] * 3)
    assert_both(table.row(statistic="cumulative-mean", at=8), pmf @ range(len(pmf)))
    assert table.row(statistic="cumulative-upper-bound", at=8).exact == pmf.cumsum().searchsorted(
        0.95
    )


@pytest.mark.slow
def test_a_large_fleet_of_distinct_ages():
    ages = np.random.default_rng(0).uniform(1, 10, 50_000)
    data = rl.LifeData.right_censored(np.r_[2, ages], np.arange(len(ages) + 1) < 1)
    fit = rl.fit("exponential", data, "gamma(shape=9, rate=1)", of=[], seed=1)
    table = fit.table([], predict="failures(within=1e5, replace=yes)")
    law = stats.nbinom(10, 1 / (1 + 1e5 * len(ages) / (3 + ages.sum())))
    assert_both(table.row(statistic="mean"), law.mean())
    assert_both(table.row(statistic="upper-bound"), law.ppf(0.95))
    assert_agrees(table)


@pytest.mark.slow
def test_what_cannot_be_afforded_is_inconclusive(acme):
    table = acme.table([], predict="failures(within=1e12, replace=yes)")
    assert {row.verdict for row in table} == {"inconclusive"}


@pytest.mark.parametrize(("tail", "missing"), [(0.8, 2), (1.5, 1), (4, 0)])
def test_a_moment_exists_only_if_that_of_the_rate_does(tail, missing):
    """Failures found at a first inspection put no upper bound on the rate."""
    prior = f"inverse-gamma(shape={tail}, scale=1)"
    data = rl.LifeData([0, 0], [5, np.inf], count=[3, 2])
    fit = rl.fit("exponential", data, prior, of=[], method="exact")
    table = fit.table([], predict="failures(within=1, replace=yes)")
    undefined = [row.statistic for row in table if row.verdict == "undefined"]
    assert undefined == ["mean", "variance"][2 - missing :]
    assert table.row(statistic="upper-bound").exact > 0


@pytest.mark.slow
def test_a_forecast_adds_up_and_ends_with_the_same_spares(acme):
    table = acme.table([], predict="forecast(periods=4, length=1000, replace=yes)")
    means = [row.exact for row in table.where(statistic="mean")]
    assert np.cumsum(means) == near(
        [x.exact for x in table.where(statistic="cumulative-mean")], 1e-3
    )
    whole = acme.table([], predict="failures(within=4000, replace=yes)")
    spares = table.row(statistic="cumulative-upper-bound", at=4000)
    assert spares.exact == whole.row(statistic="upper-bound").exact
    assert_agrees(table)


@pytest.mark.parametrize("running", [0, 7])
def test_shipments_against_convolution(running):
    """Each enters at the start of its period, and leaves the count at the warranty's end."""
    count = [1, 1, 1, running][: 3 + bool(running)]
    data = rl.LifeData.right_censored(
        [10, 20, 30, 5][: len(count)], [1, 1, 1, 0][: len(count)], count=count
    )
    spec = "forecast(periods=4, length=10, ship=[6, 0, 9], limit=25)"
    table = rl.fit("rayleigh", data, of=[], predict=spec, seed=1).results
    posterior = stats.gamma(3, scale=1 / (1400 + 25 * running))
    lots = {
        ("", 10): [(running, 5, 5, 15), (6, 0, 0, 10)],
        ("", 30): [(6, 0, 20, 25), (9, 0, 0, 10)],
        ("", 40): [(9, 0, 10, 20)],
        ("cumulative-", 40): [(running, 5, 5, 25), (6, 0, 0, 25), (9, 0, 0, 20)],
    }
    for (kind, end), some in lots.items():

        def given(theta, some=some):
            each = (
                stats.binom.pmf(range(n + 1), n, np.ptp(np.exp(-theta * (np.square(ends) - a * a))))
                for n, a, *ends in some
            )
            return reduce(np.convolve, each) * posterior.pdf(theta)

        pmf = integrate.quad_vec(given, 0, 0.04, epsrel=1e-11)[0]
        assert table.row(statistic=f"{kind}mean", at=end).exact == near(pmf @ range(len(pmf)), 1e-8)
        assert table.row(statistic=f"{kind}upper", at=end).exact == pmf.cumsum().searchsorted(0.975)
    assert_agrees(table)


def test_a_shipment_is_a_triangles_row_with_no_period_yet(cli, tmp_path):
    chart = "Shipped,Units,Feb,Mar,Apr\nJan,120,1,4,3\nFeb,90,,2,2\nMar,150,,,1\n"

    def means(text, keys):
        (file := tmp_path / "returns.csv").write_text(text)
        flags = ("--nevada", "--warranty", 4, "--method", "exact", "--json")
        rows = cli("fit", file, *flags, f"--predict=forecast(periods=6{keys})").json["results"]
        return [row["exact"] for row in rows if row["statistic"] == "mean"]

    shipped = means(chart, ", ship=[200]")
    assert shipped == near(means(chart + "Apr,200,,,\n", ""))
    assert shipped[3] > 0 == shipped[4]


def test_the_answer_is_the_stock_and_survives_saving(cli, tmp_path):
    file, saved = tmp_path / "pumps.csv", tmp_path / "fit.nc"
    file.write_text("time,status,count\n1130,failed,2\n2240,failed,2\n3000,running,12\n")
    specs = (
        "failures(within=4000,replace=yes)",
        "forecast(periods=2,length=900,ship=2,replace=yes)",
    )
    flags = ("--model", "exponential", "--method", "exact", "--level", 0.9, "--save", saved)
    shown = cli("fit", file, *flags, *(f"--predict={x}" for x in specs)).out
    stocks = (stats.nbinom.ppf(0.9, 4, 42740 / (42740 + use)) for use in (48000, 30 * 900))
    for stock, use in zip(stocks, (4000, 1800), strict=True):
        words = f"Hold {stock:.0f} spares for a 90% chance of not running out in the next {use:,} "
        assert words in " ".join(shown.split())
        assert words in " ".join(repr(rl.load(saved)).split())


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("failures(within=3, replace=maybe)", "yes or no"),
        ("forecast(periods=2, ship=[1, 2, 3])", "periods=3"),
        ("forecast(periods=2, ship=[1.5])", "whole number"),
        ("forecast(periods=2, ship=-1)", "whole number"),
        ("forecast(periods=2, ship=0, limit=5)", "younger than 5"),
    ],
)
def test_refused(acme, spec, message):
    with pytest.raises(rl.InputError, match=message):
        acme.predict(spec)


@pytest.mark.parametrize("spec", ["failures(within=3, replace=yes)", "forecast(periods=2, ship=1)"])
def test_refused_where_a_new_unit_has_no_plain_law(spec):
    data = rl.LifeData.right_censored([1, 2, 3, 4], [1, 0, 1, 1])
    with pytest.raises(rl.InputError, match="plain family"):
        rl.fit("change-point(exponential)", data, predict=spec, method="exact")
    with pytest.raises(rl.InputError, match="plain family"):
        rl.repairs("example:valve-seats", predict=spec, method="exact")


def test_a_study_refuses_replacement():
    keys = {"truth": {"theta": [0.5]}, "designs": ["type-i(n=30, stop=1)"], "replicates": 4}
    with pytest.raises(rl.InputError, match="leave out replace=yes"):
        rl.study(model="rayleigh", predict=["failures(within=1, replace=yes)"], **keys)
