"""No alarm over ordinary work, and no agreement on a wrong number."""

import re
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import integrate, stats

import raylife as rl
from raylife.inference.check.analysis import Analysis
from raylife.inference.core.math import exp, where
from raylife.inference.model import bind
from raylife.models.data import rows
from tests.support import ACME, interval, life_test, mean, near

pytestmark = pytest.mark.filterwarnings("ignore::raylife.FitWarning")
UNIFORM = np.random.default_rng(1).random(25)


def prior_warnings(fit):
    return [x.message for x in fit.warnings if x.kind == "prior"]


def frame(column, tests):
    parts = ((value, life_test(text)) for value, text in tests.items())
    return pd.concat(
        pd.DataFrame({"time": x.lower, "event": x.upper < np.inf, "count": x.count, column: value})
        for value, x in parts
    )


ARRHENIUS = {
    150: "8000+ x 10",
    170: "1669, 3197, 3818, 4490, 5500+ x 6",
    190: "688, 1127, 1364, 1700+ x 7",
    220: "335, 378, 406, 430, 508, 516, 530+ x 4",
}


@pytest.mark.slow
def test_a_threshold_with_a_falling_hazard_agrees():
    ages = [131, 134, 142, 155, 171, 198, 240, 305, 410, 620, 890, 1300]
    fit = rl.fit("shifted(weibull)", rl.LifeData(ages), seed=1)
    assert (fit.verdict, round(mean(fit, "threshold"), 1)) == ("agrees", 124.4)


@pytest.mark.slow
def test_proper_priors_on_close_times_are_not_refused():
    ages = 100.4 + 0.9 * (UNIFORM[:20] - UNIFORM[:20].min()) / np.ptp(UNIFORM[:20])
    fit = rl.fit("shifted(weibull)", rl.LifeData(ages), of="life(p=0.5)", seed=1)
    assert fit.verdict != "disagrees"
    assert abs(fit.figures[0]["median"] - np.median(ages)) < 0.1


@pytest.mark.slow
def test_a_textbook_accelerated_test_agrees_and_prints_no_remote_mean():
    effects = "temp=arrhenius(unit=celsius)"
    fit = rl.fit("weibull", frame("temp", ARRHENIUS), effects=effects, given="temp=130", seed=1)
    assert (fit.verdict, fit.figures[1]["median"]) == ("agrees", near(83_700, 0.01))
    assert "undefined " not in repr(fit).partition("Check")[0]


@pytest.mark.slow
def test_a_mixture_on_the_bearings_does_not_disagree():
    fit = rl.fit("mixture(weibull,weibull)", rl.read("example:ball-bearings", quiet=True), seed=1)
    assert fit.verdict != "disagrees"


@pytest.mark.parametrize(("losses", "verdict"), [(None, "agrees"), ("squared", "disagrees")])
def test_a_risk_counts_only_if_its_loss_was_named(losses, verdict, monkeypatch, tmp_path):
    answer = Analysis.answer

    def spoiled(analysis, question):
        row = answer(analysis, question)
        return replace(row, exact=2 * row.exact) if row.statistic == "risk" else row

    monkeypatch.setattr(Analysis, "answer", spoiled)
    fit = rl.fit("rayleigh", life_test(ACME), of="theta", losses=losses, seed=1)
    assert fit.results.row(statistic="risk").verdict == "disagrees"
    fit.save(tmp_path / "fit.nc")
    assert [x.verdict for x in (fit, fit.results, rl.load(tmp_path / "fit.nc"))] == [verdict] * 3
    assert ("Do not rely" in repr(fit)) == bool(losses)


@pytest.mark.slow
def test_a_mean_that_a_far_tail_rules_is_right_but_is_not_printed():
    priors = ["uniform(lower=0.02, upper=14)", "uniform(lower=1000, upper=9000)"]
    data = life_test("1130, 1870, 2240, 2710")
    fit = rl.fit("weibull", data, priors, of=["mean-life", "B10", "shape"], method="exact")
    shape, scale = np.geomspace(0.02, 14, 20_001), np.linspace(1000, 9000, 201)[:, None]
    life = stats.weibull_min(shape, scale=scale)
    weight = np.exp(sum(life.logpdf(t) for t in data.lower))
    top, total = (
        integrate.simpson(integrate.simpson(weight * x, x=shape)) for x in (life.mean(), 1)
    )
    assert mean(fit, "mean-life") == near(top / total, 1e-4)
    assert top / total > 1e50
    assert next(x for x in repr(fit).splitlines() if x.startswith("Mean life")).endswith("–")


def test_a_column_of_means_that_mostly_do_not_exist_is_left_out():
    fit = rl.fit("weibull", life_test(ACME), of=["mean-life", "life(p=0.9)"], method="exact")
    assert fit.results.row(quantity="mean-life", statistic="estimate").verdict == "undefined"
    assert " mean\n" not in repr(fit)


def test_a_variance_that_a_remote_peak_rules():
    ages = [1, 2, 2.5, 4, 5, 7, 9, 12, 150, 260, 390, 520, 700, 950, 1400, 2100]
    model = "mixture(exponential,exponential)"
    fit = rl.fit(model, rl.LifeData(ages), of="rate1", losses="squared", seed=1)
    row = fit.results.row(statistic="risk")
    assert row.exact == near(0.00777, 0.003)
    assert row.verdict in ("agrees", "inconclusive")


WIDE = rl.LifeData(
    [0, 0, 20, 35, 50, 60], [5e4, 5e4, 20, 35, 50, 60], count=[10, 10, 1, 1, 1, 1], mode=[*"ababbb"]
)
TWO_MODES = "modes(a=weibull(shape=0.5), b=weibull(shape=4))"


@pytest.mark.slow
def test_modes_in_an_interval_far_wider_than_life():
    fit = rl.fit(TWO_MODES, WIDE, "scale=lognormal(mu=4, sigma=3)", of="scale[a]", seed=1)
    assert (fit.verdict, mean(fit, "scale[a]")) == ("agrees", near(166.6, 1e-3))


def test_slices_that_are_too_coarse_are_noticed(monkeypatch):
    edges = rows.slice_edges
    for module in ("likelihood", "censored"):
        monkeypatch.setattr(
            f"raylife.models.lifetimes.{module}.slice_edges",
            lambda n: np.linspace(0, 1, n + 1) ** 0.1 if n == rows.SLICES else edges(n),
        )
    fit = rl.fit(TWO_MODES, WIDE, "scale=lognormal(mu=4, sigma=3)", of="scale[a]", method="exact")
    assert fit.verdict == "inconclusive"
    assert "too wide" in fit.results.rows[0].note


def test_an_expectation_that_diverges_between_the_axes():
    data = life_test("7e-8,0.0013,0.0014,0.0023,0.018,0.02,0.026,0.087,0.19,0.28,0.35,0.37,0.37+x8")
    priors, losses = ["gamma(shape=0.001,rate=0.001)"] * 2, ["linex(c=-1)", "linex(c=1)"]
    fit = rl.fit("exponentiated(exponential)", data, priors, of="power", losses=losses, seed=1)
    assert [x.verdict for x in fit.results.where(statistic="estimate")] == ["undefined", "agrees"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_default_that_decides_truncated_data_is_named(seed):
    ages = 60 * np.random.default_rng(seed).random(8) ** 0.5
    ages = [12, 25, 31, 38, 44, 49, 53, 57] if seed == 0 else ages
    fit = rl.fit("weibull", rl.LifeData(ages, cutoff=[60] * 8), of="life(p=0.5)", method="exact")
    (message,) = prior_warnings(fit)
    assert "on scale decides life(p=0.5)" in message
    if seed == 0:
        found = re.search(r"would be (\S+) .* not (\S+)", message.replace(",", ""))
        wider, usual = map(float, found.groups())
        assert [wider, usual] == near([2000, 264], 0.03)


SUPPLIERS = frame("supplier", {"A": "310, 520, 640, 800, 950, 1100, 1500+ x 3", "B": "1500+ x 10"})


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"of": "B10", "given": "supplier=B"}, "on b_supplier[B] decides B10"),
        ({"of": "shape", "given": "supplier=B", "require": "B10 > 20000"}, "its probability"),
        ({"of": "B10", "given": "supplier=A"}, None),
    ],
)
def test_an_effects_default_is_watched_behind_what_is_printed(asked, words):
    found = prior_warnings(rl.fit("weibull", SUPPLIERS, effects="supplier=factor", seed=1, **asked))
    assert [words in message for message in found] == [True] * bool(words)


@pytest.mark.slow
def test_a_report_warns_of_the_figures_that_only_it_shows(tmp_path):
    fit = rl.fit(
        "weibull", SUPPLIERS, effects="supplier=factor", given="supplier=B", of="shape",
        method="exact",
    )  # fmt: skip
    fit.report(tmp_path / "fit.html")
    assert not prior_warnings(fit)
    assert "decides life(p=0.1)" in (tmp_path / "fit.html").read_text()


@pytest.mark.slow
def test_two_hundred_true_groups_exit_0(cli, tmp_path):
    rng = np.random.default_rng(22)
    lives = [(i, t) for i in range(200) for t in 100 * rng.weibull(1.8, rng.integers(12, 29))]
    text = "".join(f"p{i},{min(t, 130):.5g},{int(t < 130)}\n" for i, t in lives)
    (path := tmp_path / "parts.csv").write_text(f"part,time,failed\n{text}")
    flags = ("--by", "part", "--model", "weibull", "--of", "B10", "--draws", 2000, "--seed", 1)
    outcome = cli("fit", path, *flags, "--json")
    assert (outcome.status, len(outcome.json["groups"])) == (0, 200)


@pytest.mark.slow
def test_wald_intervals_stay_in_range():
    data = rl.LifeData(
        [3, 40, 900, 1000], [3, 40, 900, np.inf], count=[1, 1, 1, 5], mode=[*"aab", ""]
    )
    asked = ["life(p=0.01)", "share(mode=a)", "reliability(t=100)"]
    model = "modes(a=weibull, b=exponential)"
    life, share, alive = rl.fit(model, data, of=asked, also="mle", method="exact").approximations
    assert 0 < life.lower < life.value < life.upper
    assert life.lower * life.upper == near(life.value**2)
    assert 0 < share.lower < share.value < share.upper < 1
    assert 0 < alive.lower < alive.value < alive.upper < 1
    assert "log scale" in life.note


class Bounded(rl.Family):
    parameters: ClassVar = {"b": rl.POSITIVE}
    support = (0, 1)

    def cdf(t, b):
        return 1 - (1 - t**2) ** b


class Pareto(rl.Family):
    parameters: ClassVar = {"alpha": rl.POSITIVE, "least": rl.POSITIVE}
    support = ("least", np.inf)

    def sf(t, alpha, least):
        return (least / t) ** alpha


class ParetoByWhere(rl.Family):
    parameters = Pareto.parameters

    def sf(t, alpha, least):
        return where(t > least, (least / t) ** alpha, 1.0)


class Power(rl.Family):
    parameters: ClassVar = {"c": rl.POSITIVE, "top": rl.POSITIVE}
    support = (0, "top")

    def cdf(t, c, top):
        return (t / top) ** c


class Flexible(rl.Family):
    parameters: ClassVar = {"a": rl.POSITIVE, "b": rl.POSITIVE}

    def sf(t, a, b):
        return exp(-exp(a * t - b / t))


def assert_sound(family, ages, prior=None, of=None):
    assert rl.conformance(family).passed
    fit = rl.fit(family(), rl.LifeData(ages), prior, of=of, seed=1, draws=2000)
    assert (fit.verdict, fit.adequacy.adequate) == ("agrees", True)
    return fit


def test_a_family_on_the_unit_interval():
    ages = np.sqrt(1 - UNIFORM ** (1 / 1.05))
    fit = assert_sound(Bounded, ages)
    posterior = stats.gamma(25, scale=-1 / np.log1p(-(ages**2)).sum())
    assert interval(fit, "b") == near(posterior.ppf([0.025, 0.5, 0.975]))
    wanted = integrate.quad(lambda t: (1 - np.log1p(-t * t) * posterior.kwds["scale"]) ** -25, 0, 1)
    assert mean(fit, "mean-life") == near(wanted[0], 1e-6)
    with pytest.raises(rl.InputError, match=r"lasted to 1\.5, outside the support"):
        rl.fit(Bounded(), rl.LifeData([0.5, 1.5]))


@pytest.mark.slow
@pytest.mark.parametrize("family", [Pareto, ParetoByWhere])
def test_pareto_with_its_least_value_free(family):
    ages = 3 / UNIFORM ** (1 / 2.5)
    fit = assert_sound(family, ages, of=["alpha", "least", "B10"])
    assert mean(fit, "alpha") == near(24 / np.log(ages / ages.min()).sum(), 1e-6)


@pytest.mark.slow
def test_a_parameter_may_be_the_greatest_value():
    ages = 7 * UNIFORM**0.5
    fit = assert_sound(Power, ages, of=["c", "top", "reliability(t=9)"])
    assert mean(fit, "c") == near(24 / np.log(ages.max() / ages).sum(), 1e-6)


@pytest.mark.slow
def test_a_family_whose_hazard_overflows_early():
    z = np.log(-np.log(UNIFORM))
    ages = (z + np.sqrt(z * z + 0.2)) / 0.4
    assert_sound(Flexible, ages, ["lognormal(mu=-1, sigma=1)"] * 2, ["a", "b", "mean-life"])


@pytest.mark.parametrize("support", [(1, 0), (0, "nothing"), (-1, 1), 5, (0, 1, 2)])
def test_a_support_that_is_no_interval_is_refused(support):
    with pytest.raises(rl.InputError, match=r"write \(least, greatest\)"):
        type("Odd", (Bounded,), {"support": support})()


def test_a_study_cell_that_is_mostly_undefined_is_undefined():
    study = rl.study(
        model="exponential",
        truth={"rate": 1},
        designs="type-i(n=3, stop=0.1)",
        replicates=80,
        method="exact",
        seed=1,
    )
    row = next(x for x in study.rows if x["metric"] == "estimate")
    assert 40 < row["undefined"] < 80
    assert (row["value"], row["verdict"]) == (None, "undefined")


def test_estimates_warn_once_by_name_of_draws_that_have_not_converged():
    sound = np.random.default_rng(1).normal(size=(4, 1000))
    draws = {"sound": sound, "apart": sound + np.arange(4)[:, None], "slow": sound.cumsum(axis=1)}
    dataset = xr.Dataset({name: (("chain", "draw"), x) for name, x in draws.items()})
    with pytest.warns(RuntimeWarning, match="have not converged") as caught:
        rl.estimates(dataset, ["squared", "absolute"])
    (message,) = (str(x.message) for x in caught if "converged" in str(x.message))
    assert [name for name in draws if name in message] == ["apart", "slow"]


@pytest.mark.usefixtures("quiet_numpy")
@pytest.mark.parametrize("shapes", [(0.3, 0.4), (0.5, 4), (1, 1), (2, 12)])
@pytest.mark.parametrize(("lower", "upper"), [(0, 0.3), (0, 1e4), (0.5, 1.2), (1, 300)])
def test_a_modes_share_of_an_interval_matches_quadrature(shapes, lower, upper):
    a, b = (stats.weibull_min(shape, scale=x) for shape, x in zip(shapes, (2, 1), strict=True))
    ends = np.log([lower or 1e-60, upper])
    wanted = integrate.quad(
        lambda y: b.pdf(np.exp(y)) * a.sf(np.exp(y)) * np.exp(y),
        *ends,
        points=np.clip([-20, -3, -1, 0, 1], *ends),
        epsabs=0,
    )[0]
    spec = rl.Modes(a=rl.Weibull(shape=shapes[0]), b=rl.Weibull(shape=shapes[1]))
    data = rl.LifeData([1, lower], [1, upper], mode=["a", "b"])
    point = {"scale[a]": np.array([2.0]), "scale[b]": np.array([1.0])}
    assert np.exp(bind(spec, data).by_row(point)[1, 0]) == near(wanted, 1e-3)


@pytest.mark.slow
def test_a_mean_that_a_coefficients_prior_rules_far_from_the_test():
    effects, data = "temp=arrhenius(unit=celsius)", frame("temp", ARRHENIUS)
    fit = rl.fit("lognormal", data, effects=effects, given="temp=90", of="life(p=0.5)", seed=1)
    # Where sigma is huge the data say nothing, so the mean is nearly that under the priors alone.
    reach = 11604.518 * (1 / 363.15 - 1 / (273.15 + fit.model.effects["temp"].ref))
    log_mean = (fit.model.priors["b_temp"].sigma * reach) ** 2 / 2
    assert 30 < log_mean - 100 < np.log(mean(fit, "life(p=0.5)")) < log_mean + 20
    assert fit.verdict == "agrees"
    assert " mean\n" not in repr(fit)


@pytest.mark.slow
def test_a_steep_mode_in_intervals_is_not_refused():
    ends = [0, 0, 1000, 1000, 1000], [1000, 1000, 2500, 2500, np.inf]
    data = rl.LifeData(*ends, count=[6, 3, 2, 9, 4], mode=[*"abab", ""])
    assert (
        rl.fit("modes(exponential, b=weibull(shape=8))", data, of="B10", seed=1).verdict == "agrees"
    )


def test_survivors_under_a_single_rate_are_told_of_the_classical_bound():
    with pytest.raises(rl.ImproperPosteriorError, match=r"weibull\(shape=2\)"):
        rl.fit("rayleigh", life_test("1000+ x 7"))


@pytest.mark.slow
def test_an_end_of_the_support_under_an_effect():
    load = np.resize([1.0, 2], 25)
    data = rl.LifeData(3 / load / UNIFORM ** (1 / 2.5), columns={"load": load})
    fit = rl.fit(Pareto(), data, effects="load=power", of="b_load", seed=1, draws=4000)
    assert fit.verdict != "disagrees"
    assert fit.adequacy.adequate
    assert fit.results.row(statistic="median").value == near(-1, 0.2)


@pytest.mark.parametrize("own", ["positive ages", staticmethod(lambda: (0, 1)), None])
def test_a_family_may_use_the_name_support_for_something_else(own):
    class Plain(rl.Family):
        parameters: ClassVar = {"rate": rl.POSITIVE}
        support = own

        def logsf(t, rate):
            return -rate * t

    fit = rl.fit(Plain(), [2.0, 3.0, 5.0], "gamma(shape=1, rate=10)", method="exact")
    assert fit.results.row(quantity="rate", statistic="estimate").exact == pytest.approx(4 / 20)


@pytest.mark.slow
def test_a_peak_is_found_although_the_density_is_as_high_at_its_bound_as_half_way_there():
    """A few of these samples are so. The least lifetime integrates out, and leaves a gamma law."""
    for seed in range(35):
        rng = np.random.default_rng(seed)
        lives = 3 / rng.random(rng.integers(15, 41)) ** (1 / rng.uniform(1, 4))
        fit = rl.fit(Pareto(), lives, of="alpha", method="exact")
        wanted = (len(lives) - 1) / np.log(lives / lives.min()).sum()
        assert mean(fit, "alpha") == near(wanted, 1e-5)
