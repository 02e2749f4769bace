"""Fits under stress that changes, against published values and sums over a plain grid."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import raylife as rl
from raylife.inference.core.targets import At
from raylife.inference.model import bind
from raylife.inference.specification import Specification
from raylife.kinds.lifetimes.kind import LifetimesKind
from raylife.kinds.lifetimes.reading import under_profile
from raylife.models.effects.regression import effect_pairs
from tests.support import assert_agrees, assert_within_chance, interval, life_test, mean, near

pytestmark = [
    pytest.mark.filterwarnings("ignore::raylife.FitWarning"),
    pytest.mark.usefixtures("quiet_numpy"),
]
DATA = life_test("165, 228, 251, 274, 290, 306, 313, 322, 335, 340+ x 3")
STEPS = {"from": [0, 200, 300], "volts": [10, 14, 18]}
DAY = {"duration": [20, 4], "volts": [8, 12]}
POWER = {"volts": "power(ref=14)"}
PRIORS = {"scale": "lognormal(mu=5, sigma=3)", "b_volts": "normal(mu=0, sigma=10)"}
SWITCH = {"from": [0, 200], "level": ["use", "high"]}
LOG_SCALE, B = np.meshgrid(np.linspace(3, 9, 301), np.linspace(-20, 8, 281))


def exposure(t, b, starts=STEPS["from"], volts=STEPS["volts"]):
    ends = [*starts[1:], np.inf]
    steps = zip(starts, ends, volts, strict=True)
    return sum(max(min(t, end) - start, 0) / (v / 14) ** b for start, end, v in steps)


def log_likelihood(shape, scale, b):
    total = 0
    for t, upper, count in zip(DATA.lower, DATA.upper, DATA.count, strict=True):
        x, volts = exposure(t, b), STEPS["volts"][np.searchsorted(STEPS["from"], t) - 1]
        law = stats.weibull_min(shape, scale=scale)
        total += count * (law.logsf(x) if upper > t else law.logpdf(x) - b * np.log(volts / 14))
    return total


def average(values):
    """Over the posterior at a shape of 2."""
    log = log_likelihood(2, np.exp(LOG_SCALE), B) - (LOG_SCALE - 5) ** 2 / 18 - B**2 / 200
    return np.average(values, weights=np.exp(log - log.max()))


def known_shape(data=DATA, **options):
    usual = {"effects": POWER, "profile": STEPS, "method": "exact", "of": "b_volts"}
    return rl.fit("weibull(shape=2)", data, PRIORS, **usual | options)


@pytest.fixture(scope="module")
def fit():
    priors = PRIORS | {"shape": "lognormal(mu=0.4, sigma=1)"}
    asked = {"given": "volts=8", "mission": pd.DataFrame(DAY), "also": "mle"}
    of = ["b_volts", "life(p=0.1)", "reliability(t=480)"]
    steps = pd.DataFrame(STEPS)
    return rl.fit("weibull", DATA, priors, effects=POWER, profile=steps, of=of, seed=1, **asked)


@pytest.mark.slow
def test_the_step_stress_test_and_its_mission(fit):
    assert_agrees(fit.results)
    assert mean(fit, "b_volts") == pytest.approx(-4.52, abs=0.03)
    b10 = [
        fit.results.row(quantity="life(p=0.1)", given="volts=8", statistic=x).exact
        for x in ("lower", "median", "upper")
    ]
    assert b10[:2] == near([139, 555], 0.01)
    assert b10[2] == pytest.approx(8600, abs=400)
    mission = "mission: 20 at volts=8; 4 at volts=12"
    row = fit.results.row(quantity="reliability(t=480)", given=mission, statistic="estimate")
    assert row.exact == pytest.approx(0.724, abs=0.003)
    assert_within_chance(row.mcmc, row.exact, row.mcse)
    assert "Reliability at 480, given mission  " in str(fit)
    assert [x.kind for x in fit.warnings] == ["extrapolation"]


@pytest.mark.slow
def test_maximum_likelihood(fit):
    def cost(u):
        return -log_likelihood(np.exp(u[0]), np.exp(u[1]), u[2])

    best = optimize.minimize(cost, [1, 5.5, -2], method="Nelder-Mead", tol=1e-9)
    assert fit.approximations[0].value == near(best.x[2], 1e-4)


@pytest.mark.slow
def test_a_saved_fit_keeps_its_profile_and_its_mission(fit, tmp_path):
    fit.save(tmp_path / "steps.nc")
    loaded = rl.load(tmp_path / "steps.nc")
    assert loaded.data == fit.data
    assert loaded.data != DATA.annotated(fit.data.columns, ())
    assert loaded.request.given == fit.request.given
    before, after = (x.intervals("hazard(t=470)", given=x.request.given[1]) for x in (fit, loaded))
    assert after["mcmc"].values == near(before["mcmc"].values)


def test_the_plots_show_the_profile_and_each_unit_s_exposure(fit):
    line, failed, running = rl.plots.profile(fit).axes[0].lines
    assert (line.get_xdata()[:3].tolist(), line.get_ydata()[:3].tolist()) == (*STEPS.values(),)
    assert failed.get_ydata().tolist() == [10, *[14] * 4, *[18] * 4]
    assert running.get_xydata().tolist() == [[340, 18]]
    steps = rl.plots.exposure(fit).axes[0].lines[-1].get_xdata()
    b = interval(fit, "b_volts")[1]
    assert steps[steps > 0].min() == near(exposure(165, b), 0.1)
    with pytest.raises(rl.InputError, match="plot exposure"):
        rl.plots.residuals(fit)


def test_running_units_go_on_through_their_profile():
    steps = {"from": [0, 200, 300, 350], "volts": [10, 14, 18, 20]}
    fit = known_shape(profile=steps, predict="failures(within=30)")
    before, after = ((exposure(t, B, *steps.values()) / np.exp(LOG_SCALE)) ** 2 for t in (340, 370))
    chance = average(-np.expm1(before - after))
    assert mean(fit, "b_volts") == near(average(B), 1e-4)
    count = fit.results.row(quantity="failures(within=30)", statistic="mean")
    assert count.exact == near(3 * chance, 1e-4)
    assert fit.per_unit("failures(within=30)")["probability"].tolist() == near([chance] * 3, 1e-3)
    assert "goes on to volts=20" in fit.warnings[0].message


def test_steps_that_no_unit_reached_change_no_default():
    longer = {"from": [0, 200, 300, 350], "volts": [10, 14, 18, 90]}
    one, two = (model("weibull", DATA, x, "volts=power").spec for x in (STEPS, longer))
    assert (one.effects, str(one.priors)) == (two.effects, str(two.priors))


def test_a_mission_from_a_steady_test_and_from_an_age():
    data = rl.LifeData([300, 420, 90, 150], columns={"volts": [10, 10, 16, 16]})
    asked = {"of": "reliability(t=30, age=40)", "mission": DAY, "profile": None}
    fit = known_shape(data, **asked)
    point = At(scale=np.array([200.0]), b_volts=np.array([-3.0]))
    (subject,) = fit.request.subjects(fit.model)
    day = [0, 20, 24, 44, 48, 68], [8, 12] * 3
    before, after = ((exposure(t, -3, *day) / 200) ** 2 for t in (40, 70))
    assert subject.target.log(point) == near(before - after)
    against = fit.model.given(fit.request.given[0])
    ratio = rl.quantities.Acceleration(volts=14).target(against).log(point)
    assert np.exp(ratio) == near(24 / exposure(24, -3, *day))


def test_a_partially_accelerated_test_has_the_classical_bound_at_use():
    """Its 3 failures at use came by a set time, so the bound has 2 x 3 + 2 degrees of freedom."""
    data = life_test("41, 96, 152, 207, 215, 228, 241, 300+ x 2")
    asked = {"effects": "level=factor", "profile": SWITCH, "of": "mean-life", "method": "exact"}
    (figure,) = rl.fit("exponential", data, **asked).figures
    assert figure["basis"] == "confidence"
    assert figure["bound"] == near(2 * (41 + 96 + 152 + 6 * 200) / stats.chi2.isf(0.05, 8), 1e-3)


def model(family, data, profile, effects=POWER):
    pairs = effect_pairs(effects)
    data = under_profile(data, list(dict(pairs)), profile)
    return bind(LifetimesKind().specify(Specification.parse(family), pairs, data), data)


@settings(max_examples=15)
@given(st.floats(1, 400), st.floats(-5, 5))
def test_a_constant_profile_is_a_plain_effect_and_a_split_step_is_one(split, b):
    point = {"shape": np.array([1.5]), "scale": np.array([200.0]), "b_volts": np.array([b])}
    legs = rl.LifeData([90, 210, 330], columns={"leg": [*"aab"]})
    steady = {"leg": [*"aab"], "from": [0, split, 0], "volts": [10, 10, 16]}
    plain = rl.LifeData([90, 210, 330], columns={"volts": [10, 10, 16]})
    assert model("weibull", legs, steady).data == plain
    finer = {"from": [0, 200, 300, 300 + split], "volts": [10, 14, 18, 18]}
    found = model("weibull", DATA, finer).total_log_likelihood(point)
    assert found == near(log_likelihood(1.5, 200, b))


@pytest.mark.parametrize("family", ["lognormal", "gamma", "shifted(weibull)", "limited(weibull)"])
def test_every_kind_of_row_is_the_steady_law_at_its_exposure(family):
    lower, upper = [150, 0, 190, 320, 250], [150, 210, 310, np.inf, 250]
    entry, cutoff = [0, 0, 50, 220, 0], [np.inf] * 4 + [330]
    data = rl.LifeData(lower, upper, entry=entry, cutoff=cutoff)
    bound, moved = model(family, data, STEPS), np.vectorize(lambda t: exposure(t, -2.0))
    point = {name: np.array([x]) for name, x in bound.starts()[0].items()}
    point["b_volts"] = np.array([-2.0])
    steady = rl.LifeData(moved(lower), moved(upper), entry=moved(entry), cutoff=moved(cutoff))
    wanted = bind(Specification.parse(family), steady).log_likelihood(point)[:, 0]
    wanted[0] += 2 * np.log(10 / 14)
    assert bound.log_likelihood(point)[:, 0] == near(wanted)


@pytest.mark.slow
def test_several_stresses_profiles_and_modes_are_checked():
    columns = {"leg": [*"aaaabbbb"], "lot": [*"xyxyxyxy"]}
    lower, upper = [90, 210, 240, 330, 60, 150, 280, 300], [90, 210, 240, 330, 60, 150, 280, np.inf]
    data = rl.LifeData(lower, upper, columns=columns, mode=[*"ppqpqpq", ""])
    steps = {"leg": [*"aabb"], "from": [0, 200, 0, 100], "volts": [9, 14, 16, 16]}
    steps["temp"] = [40, 40, 30, 70]
    effects = POWER | {"temp": "arrhenius(unit=celsius, ref=50)", "lot": "factor"}
    priors = dict.fromkeys(("b_volts", "b_temp", "b_lot"), "normal(mu=0, sigma=0.5)")
    priors |= {f"rate[{x}]": "gamma(shape=4, rate=1000)" for x in "pq"}
    mission = {"duration": [50, 30], "volts": [9, 16], "temp": [40, 60], "lot": [*"xx"]}
    asked = {"of": ["B10", "share(mode=p)"], "mission": mission, "seed": 1, "draws": 3000}
    fit = rl.fit("exponential", data, priors, effects=effects, profile=steps, **asked)
    assert_agrees(fit.results)
    share = fit.results.row(quantity="share(mode=p)", statistic="estimate")
    assert share.exact == near(8 / 15, 0.02)  # the pace that the modes share cancels


def test_an_update_is_a_fit_of_all_the_units():
    later = rl.LifeData([6000, 9000], columns={"volts": [16, 12]}, time_label="minutes")
    hours = rl.LifeData([165, 251, 306, 340], [165, 251, 306, np.inf], time_label="hours")
    first = known_shape(hours)
    updated = rl.fit("weibull(shape=2)", later, first, method="exact", of="b_volts")
    steps = {"leg": [*"aaabc"], "from": [0, 200, 300, 0, 0], "volts": [10, 14, 18, 16, 12]}
    lower, upper = [*hours.lower, 100, 150], [*hours.upper, 100, 150]
    whole = known_shape(rl.LifeData(lower, upper, columns={"leg": [*"aaaabc"]}), profile=steps)
    assert mean(updated, "b_volts") == near(mean(whole, "b_volts"), 1e-5)


def test_an_update_may_not_give_a_unit_another_past():
    old = {"serial": ["A1", "A2", "A3"], "hours": ["165", "251", "340+"]}
    new = {"serial": ["A3"], "entry": [340], "hours": [360], "volts": [18]}
    first = known_shape(old)
    with pytest.raises(rl.InputError, match="unit A3 goes on"):
        rl.fit(None, new, first, method="exact")
    assert rl.fit(None, new, first, profile=STEPS, method="exact").data.summary()["units"] == 3


def test_a_study_simulates_the_switch():
    plan = {"model": "exponential", "effects": "level=factor", "profile": SWITCH}
    truth = {"rate": 1 / 400, "b_level[high]": -1}
    study = rl.study(
        **plan,
        truth=truth,
        designs="type-i(n=400, stop=300)",
        replicates=5,
        of="rate",
        method="exact",
    )
    chance = -np.expm1(-(200 + 100 * np.e) / 400)
    failures = study.dataset["failures"].sel(summary="value").item()
    assert_within_chance(failures, 400 * chance, np.sqrt(400 * chance * (1 - chance) / 5))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"mission": DAY, "decide": "replace(planned=1, failure=9)"}, "steady conditions only"),
        ({"mission": DAY, "of": "outlives(volts=9)"}, "steady conditions only"),
        ({"predict": "failures(within=9, replace=yes)"}, "change as they age"),
        ({"effects": None}, "add an effect"),
        ({"profile": {"from": [0, 9000], "volts": [1, 2]}}, "one unit of time"),
        ({"mission": {"duration": [1, 2], "volts": [0, 2]}}, "step 1 of the mission: volts has 0"),
        ({"mission": DAY | {"temp": [1, 2]}}, "'temp' changes"),
        ({"mission": STEPS}, "one column called 'duration'"),
        ({"given": "0 at volts=8; 2 at volts=9"}, "a duration above 0"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(rl.InputError, match=words):
        known_shape(**options)


def test_repairs_take_no_mission():
    log = {"unit": [*"AABB"], "hours": [5, 9, 3, 7], "volts": [10, 10, 14, 14]}
    with pytest.raises(rl.InputError, match="fail once"):
        rl.repairs(log, effects=POWER, id="unit", mission=DAY, method="exact")


def test_steps_that_were_not_stated_get_a_warning():
    def warned(data):
        return " ".join(x.message for x in known_shape(data, profile=None).warnings)

    volts = [10, *[14] * 4, *[18] * 5]
    assert "give --profile" in warned(DATA.annotated({"volts": volts}, ()))
    assert "--profile" not in warned(DATA.annotated({"volts": [28 - x for x in volts]}, ()))
    late = {"entry": [0, 0, 200], "columns": {"volts": [10, 10, 14]}}
    assert "give --id" in warned(rl.LifeData([165, 200, 251], [165, np.inf, 251], **late))


def test_wear_under_a_mission_is_steady_wear_at_its_exposure():
    wear = {"unit": [*"aabbccdd"], "hours": [100, 200] * 4, "volts": [10] * 4 + [14] * 4}
    wear["wear"] = [0.5, 1.1, 0.7, 1.2, 1.4, 2.9, 1.7, 3.2]
    roles = {"id": "unit", "time": "hours", "measure": "wear", "fails_at": 8}
    asked = {"mission": DAY, "of": "reliability(t=1500)", "method": "exact"}
    fit = rl.degradation(wear, "wiener", effects=POWER, **roles, **asked)
    point = At(drift=np.array([0.015]), noise=np.array([0.03]), b_volts=np.array([-3.0]))
    x = 62 * exposure(24, -3, [0, 20], DAY["volts"]) + exposure(12, -3, [0, 20], DAY["volts"])
    (subject,) = fit.request.subjects(fit.model)
    steady = stats.invgauss(0.03**2 / (8 * 0.015), scale=(8 / 0.03) ** 2)
    assert subject.target.log(point) == near(steady.logsf(x), 1e-5)
