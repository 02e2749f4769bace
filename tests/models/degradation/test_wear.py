"""The models of wear, against stated values, SciPy and the classical tolerance limit."""

import numpy as np
import pymc as pm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import raylife as rl
from raylife.inference.specification import Specification
from raylife.inference.studies.design import Design
from raylife.models.degradation.laws import FirstPassage
from raylife.models.degradation.rates import Rates
from raylife.models.families.law import Law
from tests.support import (
    assert_agrees,
    assert_within_chance,
    interval,
    mean,
    near,
    within_a_hundredth,
)

pytestmark = pytest.mark.usefixtures("quiet_numpy")

WEAR = {
    "unit": [*"AAABBBCCCDDD"],
    "hours": [100, 200, 300] * 4,
    "wear": [1.1, 1.9, 3.2, 0.7, 1.6, 2.2, 1.4, 2.9, 4.1, 0.9, 1.7, 2.8],
}
PATH = ["normal(mu=-5, sigma=3)", "lognormal(mu=-1, sigma=1)", "lognormal(mu=-2, sigma=2)"]
WIENER = ["lognormal(mu=-5, sigma=3)", "lognormal(mu=-4, sigma=2)"]


def measured(model, n=10, **truth):
    design = Design.parse(f"measured(n={n}, times=[1, 2, 3, 4, 5, 6, 7, 8])")
    return design.simulate(Specification.parse(model), truth, 1, np.random.default_rng(0))[0]


@pytest.mark.slow
def test_paths_and_their_saved_fit(tmp_path):
    fit = rl.degradation(WEAR, "path", PATH, fails_at=8, seed=1)
    assert fit.verdict == "agrees"
    assert mean(fit, "sigma") == pytest.approx(0.343, abs=0.002)
    assert interval(fit, "life(p=0.1)") == within_a_hundredth(244, 554, 745)
    assert fit.idata["posterior"]["log_rate"].sel(unit="C").mean().item() == near(
        np.log(0.0139), 0.01
    )
    fit.save(tmp_path / "fit.nc")
    loaded = rl.load(tmp_path / "fit.nc")
    assert (loaded.data, repr(loaded)) == (fit.data, repr(fit))
    table = loaded.per_unit("failures(within=300)")
    assert [*table["id"]] == [*"CADB"]
    assert {*table["verdict"]} == {"agrees"}
    assert table["remaining"][0] == near(8 / 0.0139 - 300, 0.02)


def test_a_wiener_process():
    of = "reliability(t=660)"
    fit = rl.degradation(WEAR, "wiener", WIENER, fails_at=8, of=of, seed=1)
    assert_agrees(fit.results)
    assert mean(fit, of) == pytest.approx(0.9012, abs=0.001)


def test_a_wandering_unit_goes_on_from_its_last_reading():
    prior = "lognormal(mu=-4.60517, sigma=1e-4)"
    fit = rl.degradation(WEAR, "wiener(noise=0.05)", prior, fails_at=8, of="drift", seed=1)
    left = 8 - np.array([4.1, 3.2, 2.8, 2.2])
    laws = stats.invgauss(0.05**2 / (0.01 * left), scale=(left / 0.05) ** 2)
    table = fit.per_unit("failures(within=500)")
    assert {*table["verdict"]} == {"agrees"}
    assert_within_chance(table["mcmc"].to_numpy(), laws.cdf(500), table["mcse"].to_numpy())
    assert table["remaining"].to_numpy() == near(laws.median(), 0.01)
    count = fit.table((), predict="failures(within=500)")
    assert_agrees(count)
    row = count.row(statistic="mean")
    assert_within_chance(row.exact, laws.cdf(500).sum(), row.error)


@settings(max_examples=40)
@given(st.floats(-4, 60), st.floats(-2.5, 2.5), st.floats(0.01, 1.5))
def test_a_rate_is_summed_out_as_scipy_does_it(estimate, score, sigma):
    seen = max(estimate, 1)
    centre = np.log(seen) + score * np.hypot(sigma, 1 / seen)

    def integrand(z):
        return stats.norm.pdf(z) * np.exp(-((np.exp(centre + sigma * z) - estimate) ** 2) / 2)

    peak = np.clip((np.log(seen) - centre) / sigma + np.r_[-8, 0, 8] / (seen * sigma), -11, 11)
    wanted = integrate.quad(integrand, -12, 12, points=np.unique(peak), epsabs=0, limit=200)[0]
    found = Rates(*np.array([[estimate], [centre], [sigma]])).log_integral()
    assert found == pytest.approx(np.log(wanted), abs=2e-4)


@settings(max_examples=25)
@given(st.floats(0.02, 3), st.floats(0.4, 2.5), st.floats(0.001, 0.999))
def test_the_first_passage_is_inverse_gaussian_on_its_clock(noise, power, share):
    law = Law(FirstPassage, {"drift": 0.5, "noise": noise, "power": power, "distance": 2.0})
    wanted = stats.invgauss(noise**2, scale=(2 / noise) ** 2)
    age = np.exp(law.log_age(np.log(-np.log1p(-np.array([share])))))
    assert wanted.cdf(age**power) == near(share, 1e-6)
    ends = dict(zip(("lb", "ub"), wanted.ppf([1e-12, 1 - 1e-12]), strict=True))
    assert np.exp(law.log_mean()) == near(wanted.expect(lambda x: x ** (1 / power), **ends), 1e-4)


@pytest.mark.slow
def test_sharp_paths_give_the_normal_tolerance_limit():
    data = measured("path(distance=20)", 8, mu=0, sigma=0.3, noise=0.002)
    logs, z = np.log(20 * 8 / data.value[7::8]), stats.norm.isf(0.1)
    factor = stats.nct.ppf(0.95, 7, z * np.sqrt(8)) / np.sqrt(8)
    (figure,) = rl.degradation(data, of="B10", method="exact").figures
    assert figure["basis"] == "confidence"
    assert figure["bound"] == near(np.exp(logs.mean() - factor * logs.std(ddof=1)), 0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("transform", "reading"),
    [
        ("none", lambda x: 50 - x),
        ("log", lambda x: 50 * np.exp(-x)),
        ("reciprocal", lambda x: 1 / (9 - x)),
    ],
)
def test_a_transform_that_straightens_the_paths_gives_the_same_life(transform, reading):
    table = WEAR | {"wear": reading(np.array(WEAR["wear"]))}
    options = {"fails_at": reading(8), "initial": reading(0), "method": "exact", "of": "B10"}
    fit = rl.degradation(table, f"path(transform={transform})", PATH, **options)
    assert interval(fit, "B10") == within_a_hundredth(244, 554, 745)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["path", "wiener"])
@pytest.mark.filterwarnings("ignore::raylife.FitWarning")
def test_an_effect_and_a_free_power_are_found(model, tmp_path):
    truth = {"mu": 0, "sigma": 0.1} if model == "path" else {"drift": 1}
    data = measured(f"{model}(power=0.6, distance=9)", 12, noise=0.05, **truth)
    volts = np.repeat([1.0, 2.0], 48)
    table = {"unit": data.unit, "hours": data.time / volts**2, "wear": data.value, "volts": volts}
    asked = {
        "effects": "volts=power",
        "given": "volts=1",
        "of": ["power", "b_volts", "life(p=0.5)"],
    }
    prior = "power=lognormal(mu=0, sigma=1)"
    fit = rl.degradation(table, model, prior, fails_at=9, seed=1, draws=2000, **asked)
    assert fit.verdict == "agrees"
    for name, value in (("power", 0.6), ("b_volts", -2), ("life(p=0.5)", 9 ** (1 / 0.6))):
        low, middle, high = (
            fit.results.row(quantity=name, statistic=x).exact for x in ("lower", "median", "upper")
        )
        assert_within_chance(middle, value, (high - low) / 3.92)
    fit.save(tmp_path / "fit.nc")
    assert repr(rl.load(tmp_path / "fit.nc")) == repr(fit)


def test_the_plain_pymc_model_is_the_one_that_the_chains_take():
    model = rl.degradation(WEAR, "path", PATH, fails_at=8, method="exact").analysis.model
    point, scores = {"mu": -4.5, "sigma": 0.4, "noise": 0.2}, np.array([0.3, -1, 2, 0])
    columns = {name: np.array([x]) for name, x in point.items()}
    rates, beside = (model.summed_out_at(columns, x[:, None])[:, 0] for x in (scores, scores + 1))

    def log(pymc_model, name, value):
        fixed = pm.observe(pymc_model, point | {name: value})
        return fixed.logp().eval(mode="FAST_COMPILE")

    found = log(model.standardised(), "standard score", scores) - np.log(beside - rates).sum()
    assert found == near(log(model.to_pymc(), "log_rate", rates), 1e-6)


@pytest.mark.parametrize(
    ("made", "truth", "fitted", "remedy"),
    [
        ("path(power=0.6, distance=9)", {"mu": 0, "sigma": 0.2}, "path", "power of about 0.6"),
        ("path(distance=20)", {"mu": 0, "sigma": 0.3}, "wiener", "--model path"),
    ],
)
def test_a_misfit_names_its_remedy(made, truth, fitted, remedy):
    with pytest.warns(rl.AdequacyWarning, match=remedy):
        rl.degradation(measured(made, noise=0.02, **truth), fitted, of="B10", method="exact")


@pytest.mark.slow
def test_cracks_are_straightened_by_the_reciprocal():
    with pytest.warns(rl.AdequacyWarning, match="transform=reciprocal"):
        rl.degradation("example:alloy-a", of="B10", method="exact")
    data = rl.read("example:alloy-a")
    ranking = rl.compare(data, ["path", "path(transform=reciprocal)"], seed=1)
    assert ranking.conclusion.startswith("path(transform=reciprocal) predicts")


@pytest.mark.slow
def test_a_level_far_beyond_the_readings_gets_a_warning(tmp_path):
    with pytest.warns(rl.FitWarning, match="27 times the length of the test"):
        fit = rl.degradation(
            WEAR, "path", PATH, fails_at=80, method="exact", decide="replace(planned=1, failure=9)"
        )
    fit.report(tmp_path / "r.html")
    assert "Paths and life" in (tmp_path / "r.html").read_text()


def test_an_update_continues_the_paths():
    early = {
        name: [x for x, t in zip(cells, WEAR["hours"], strict=True) if t < 300]
        for name, cells in WEAR.items()
    }
    first = rl.degradation(early, "path", PATH, fails_at=8, method="exact")
    fit = rl.degradation(WEAR, prior=first, method="exact", of="B10")
    assert interval(fit, "B10") == within_a_hundredth(244, 554, 745)


def test_a_study_of_wear():
    study = rl.study(
        model="wiener(distance=9)",
        truth={"drift": 1, "noise": 0.3},
        designs="measured(n=5, times=[1, 2, 3])",
        of="drift",
        replicates=10,
        method="exact",
    )
    assert abs(study.dataset["bias"].sel(summary="value").item()) < 0.1


@pytest.mark.slow
def test_a_slip_of_the_pen_is_named():
    data = measured("path(distance=20)", mu=0, sigma=0.2, noise=0.05)
    data.value[19] *= 10
    with pytest.warns(rl.AdequacyWarning, match="of unit 3 at age 4"):
        rl.degradation(data, of="B10", method="exact")


def test_unequal_starts_widen_life_and_give_no_confidence():
    starts = np.linspace(0, 6, 10)
    data = measured("path(distance=20)", mu=-1, sigma=0.02, noise=0.01)
    table = {"unit": [*data.unit, *data.names], "hours": np.r_[data.time, 0 * starts]}
    table["wear"] = np.r_[data.value + starts.repeat(8), starts]
    with pytest.warns(rl.FitWarning, match="start from 0 to 6"):
        (figure,) = rl.degradation(table, fails_at=10, of="B10", method="exact").figures
    lives = np.log((10 - starts) * np.e)
    assert figure["basis"] == "posterior"
    assert figure["median"] == near(np.exp(lives.mean() - 1.2816 * lives.std()), 0.03)
