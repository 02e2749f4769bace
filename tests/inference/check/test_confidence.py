"""What may be claimed: no more, under default priors, than a classical test would."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import raylife as rl
from raylife.inference.questions.claims import Claim
from raylife.inference.questions.subjects import subject_of
from tests.support import ACME, assert_within_chance, life_test, near

pytestmark = pytest.mark.filterwarnings("ignore::raylife.FitWarning")
WANTED = "reliability(t=1000) >= 0.9"
HAZARD = -np.log(0.9)


def claimed(model, data, requirement=WANTED, prior=None, **options):
    options = {"method": "exact", "of": []} | options
    data = life_test(data) if isinstance(data, str) else data
    return rl.fit(model, data, prior, require=requirement, **options)


def confidence(*arguments, **options):
    return claimed(*arguments, **options).requirements[0]["confidence"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "data", "age", "wanted", "bound"),
    [
        ("weibull", "1000+ x 7", 1000, "0.5217", "60.6"),
        ("weibull", "1000+ x 22", 1000, "0.9015", "599"),
        ("weibull(shape=2)", "1500+ x 10", 1000, "0.9066", "889.6"),
        ("weibull(shape=2)", "1490, 1500+ x 9", 1000, "0.684", "706.4"),
        ("weibull", "410, 655, 980, 980+ x 7", 200, "0.835", "38.2"),
        ("weibull", ACME, 800, "0.8315", "306.9"),
    ],
)
def test_the_known_confidences_and_bounds_by_both_routes(model, data, age, wanted, bound):
    fit = claimed(model, data, f"reliability(t={age}) >= 0.9", of="B10", method="both", seed=1)
    ((figure,), (required,)) = fit.figures, fit.requirements
    for found, text in ((required["confidence"], wanted), (figure["bound"], bound)):
        assert f"{found:.{len(text.partition('.')[2])}f}" == text
    assert (figure["basis"], figure["side"], required["shown"]) == ("confidence", "lower", False)
    assert [row.verdict for row in fit.claims] == ["agrees", "agrees"]
    assert required["probability"] == fit.results.row(statistic="probability").exact


@pytest.mark.parametrize(
    "model",
    ["lognormal", "log-logistic", "lomax", "inverse(weibull)", "shifted(weibull)"],
)
def test_survivors_give_the_success_run_in_any_family(model):
    assert confidence(model, "1000+ x 7") == near(1 - 0.9**7, 1e-5)


def test_a_complete_lognormal_sample_gives_the_normal_tolerance_bound():
    y = np.log(ages := [410.0, 655, 720, 980, 1340, 2100])
    k = stats.nct(5, stats.norm.ppf(0.9) * 6**0.5).ppf(0.95) / 6**0.5
    (figure,) = rl.fit("lognormal", rl.LifeData(ages), of="B10", method="exact").figures
    assert figure["bound"] == near(np.exp(y.mean() - k * y.std(ddof=1)), 1e-6)


@pytest.mark.parametrize(
    ("data", "freedom"), [("300, 800, 800+ x 5", 4), ("300, 800, 900+ x 5", 6)]
)
def test_an_exponential_test_gives_the_chi_squared_bounds(data, freedom):
    data = life_test(data)
    fit = rl.fit("exponential", data, of=["MTBF", "hazard(t=1)"], method="exact")
    bound = 2 * (data.lower @ data.count) / stats.chi2(freedom).ppf(0.95)
    assert [x["bound"] for x in fit.figures] == near([bound, 1 / bound], 1e-6)
    assert [x["side"] for x in fit.figures] == ["lower", "upper"]


def test_a_claim_of_short_life_gets_no_imagined_failure():
    found = confidence("exponential", "300, 800, 900+ x 5", "mean-life <= 9000")
    assert found == near(stats.gamma(2).sf(5600 / 9000), 1e-6)
    assert confidence("weibull(shape=2)", "1000+ x 7", "B10 <= 1e5") is None
    inspected = rl.LifeData([0, 1000], [1000, np.inf], count=[8, 2])
    assert confidence("exponential", inspected, "reliability(t=1000) <= 0.5") is None


def test_the_worst_shape_may_lie_inside_the_range():
    def at(shape):
        return stats.gamma(1).cdf(HAZARD * (30 * 0.3**shape + 2 * 1.6**shape))

    worst = optimize.minimize_scalar(at, bounds=(0.5, 10))
    assert 1 < worst.x < 5
    fit = claimed("weibull", "300+ x 30, 1600+ x 2", method="both", seed=1)
    assert fit.requirements[0]["confidence"] == near(worst.fun, 1e-3)
    assert fit.verdict == "agrees"
    assert "fixing shape allows a stronger claim" in " ".join(repr(fit).split())


@pytest.mark.parametrize("model", ["weibull(shape=2)", "lognormal(sigma=0.5)", "exponential"])
@pytest.mark.parametrize("failures", [0, 1, 3])
def test_a_pass_shows_what_the_plan_promised_and_one_more_failure_does_not(model, failures):
    plan = rl.plan(WANTED, model, units=12, failures=failures, confidence=0.9, method="exact")

    def after(failed, age=None):
        lower, upper = [age or 0, plan.duration], [age or plan.duration, np.inf]
        rows = slice(0 if failed else 1, 2)
        data = rl.LifeData(lower[rows], upper[rows], count=[failed, 12 - failed][rows])
        # Survivors alone have no posterior under the default of a single rate.
        spec = "weibull(shape=1)" if model == "exponential" and not failed else model
        return claimed(spec, data, level=0.9).requirements[0]

    assert after(failures)["confidence"] == near(0.9, 1e-6)
    assert after(failures)["shown"]
    assert after(failures, 0.99 * plan.duration)["shown"]
    assert not after(failures + 1)["shown"]
    # A plan counts failures. Where a third of the units fail, their ages can outweigh one more.
    assert not after(failures + 1, 0.99 * plan.duration)["shown"] or failures + 1 >= 12 / 3


def test_recorded_ages_count_in_a_prior_that_is_flat_in_the_cumulative_hazard():
    def density(mu):
        life = stats.lognorm(0.5, scale=np.exp(mu))
        rate = sum(n * t * life.pdf(t) / life.sf(t) for n, t in ((4, 1900), (8, 1920)))
        return rate * (1900 * life.pdf(1900)) ** 4 * life.sf(1920) ** 8

    least = np.log(1000) + 0.5 * stats.norm.ppf(0.9)
    met, unmet = (integrate.quad(density, *ends)[0] for ends in ((least, 11), (6, least)))
    found = confidence("lognormal(sigma=0.5)", "1900 x 4, 1920+ x 8")
    assert found == near(met / (met + unmet), 1e-6)


@pytest.mark.slow
@settings(max_examples=15)
@given(
    st.sampled_from(["weibull(shape=0.7)", "weibull(shape=3)", "lognormal(sigma=1)", "weibull"]),
    st.lists(st.floats(100, 1500), min_size=2, max_size=2),
    st.integers(3, 40),
)
def test_a_failure_never_raises_the_confidence(model, ages, units):
    tests = [", ".join([*map(str, ages[:i]), f"1500+ x {units - i}"]) for i in range(3)]
    found = [confidence(model, data) for data in tests]
    assert np.diff(found).max() < 1e-6


def test_a_plan_from_a_fit_starts_from_its_confidence():
    fit = claimed("weibull", "1000+ x 7")
    assert fit.requirements[0]["probability"] > 0.9
    plan = rl.plan(WANTED, prior=fit, duration=1000, confidence=0.9, seed=1)
    assert (plan.units, plan.verdict) == (22 - 7, "agrees")


def test_a_prior_of_your_own_is_taken_at_its_word_and_named():
    fit = claimed("rayleigh", "1000+ x 7", prior="gamma(shape=2, rate=5e7)", of="B10")
    wanted = stats.gamma(2, scale=1 / 5.7e7).cdf(HAZARD / 1e6)
    (required,) = fit.requirements
    assert [required[key] for key in ("probability", "confidence")] == near([wanted] * 2)
    assert (required["shown"], fit.figures[0]["basis"]) == (True, "posterior")
    assert "rests on your prior on theta" in " ".join(repr(fit).split())
    assert "shown under your prior" in repr(fit)


def test_a_prior_on_the_shape_alone_leaves_the_scale_cautious():
    fit = claimed("weibull", "1500+ x 7", prior="shape=uniform(lower=1, upper=3)")
    wanted = integrate.quad(lambda k: (1 - 0.9 ** (7 * 1.5**k)) / 2, 1, 3)[0]
    assert fit.requirements[0]["confidence"] == near(wanted, 1e-5)
    assert "rests on your prior on shape" in " ".join(repr(fit).split())


def groups(**tests):
    frames = [
        pd.DataFrame({"time": x.lower, "event": x.upper < np.inf, "count": x.count, "lot": name})
        for name, x in ((name, life_test(text)) for name, text in tests.items())
    ]
    return pd.concat(frames)


LOTS = {"a": "310, 640, 950, 1300, 1500+ x 3", "b": "900, 1400, 1500+ x 8"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "data", "options", "why"),
    [
        ("limited(weibull)", life_test(ACME), {}, "no classical test"),
        ("mixture(exponential, exponential)", life_test(ACME), {}, "no classical test"),
        ("weibull", rl.LifeData([120, 250, 310, 440], cutoff=[600] * 4), {}, "only because"),
        ("weibull", groups(**LOTS, c="1500+ x 10"), {"effects": "lot=factor"}, "failed at lot=c"),
        ("exponential", groups(**LOTS), {"effects": "lot=pooled"}, "rests on its prior"),
    ],
)
def test_defaults_with_no_cautious_version_show_nothing(model, data, options, why):
    fit = claimed(model, data, "reliability(t=0.01) >= 0.9", of="B1", **options)
    (required,) = fit.requirements
    assert required["probability"] > 0.95
    assert (required["confidence"], required["shown"]) == (None, False)
    posterior = fit.estimates("quantile(p=0.05)", "B1")["exact"].sel(statistic="estimate")
    assert (fit.figures[0]["basis"], fit.figures[0]["bound"]) == (
        "posterior",
        near(posterior.item()),
    )
    assert why in " ".join(repr(fit).split())
    assert repr(fit).rpartition("Answer")[2].split()[:2] == ["not", "shown:"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("effect", "given"), [("factor", 2), ("factor(ref=2)", None), ("power", 2)]
)
def test_a_level_with_its_own_coefficient_gets_its_own_classical_bound(effect, given):
    data = groups(**LOTS).replace({"a": 1, "b": 2})
    options = {"effects": f"lot={effect}", "given": given and f"lot={given}", "seed": 1}
    fit = claimed("exponential", data, "MTTF >= 2500", method="both", **options)
    assert fit.requirements[0]["confidence"] == near(stats.gamma(3).cdf(14300 / 2500), 1e-6)
    assert fit.verdict == "agrees"


def test_away_from_the_levels_the_imagined_failure_is_among_all_the_units():
    data, rng = groups(**LOTS).replace({"a": 1, "b": 2}), np.random.default_rng(1)
    found = confidence("exponential", data, "MTTF >= 2500", effects="lot=linear", given="lot=3")
    first, second = rng.gamma(4, size=10**6), rng.gamma(2, size=10**6)
    is_met = (second / 14300) ** 2 / (first / 7700) <= 1 / 2500
    assert_within_chance(found, np.average(is_met, weights=first + second), 5e-4)


@pytest.mark.slow
def test_no_prior_on_a_threshold_makes_a_claim():
    data = rl.LifeData([310.0, 520, 640, 800, 950, 1100, 1300, 1750])
    fit = claimed("shifted(exponential)", data, "threshold >= 1", of="B1", method="both", seed=1)
    (plain,) = rl.fit("exponential", data, of="B1", method="exact").figures
    assert fit.figures[0]["bound"] == near(plain["bound"], 0.06)
    assert (fit.requirements[0]["confidence"], fit.verdict) == (None, "agrees")


@pytest.mark.slow
@pytest.mark.parametrize(
    "data",
    [
        life_test("10, 20, 30, 1000+ x 17"),
        life_test("100, 500, 800, 1000+ x 5000000"),
        rl.LifeData([0, 300, 600, 1000], [300, 600, 1000, np.inf], count=[1, 1, 1, 17]),
    ],
)
def test_three_failures_are_settled_although_the_scale_may_be_vast(data):
    fit = claimed("weibull", data, "reliability(t=1000) >= 0.6", of="B10", method="both", seed=1)
    assert [row.verdict for row in fit.claims] == ["agrees", "agrees"]


def test_a_plan_from_a_fit_with_no_confidence_shows_nothing():
    fit = claimed("limited(weibull)", ACME)
    plan = rl.plan("reliability(t=100) >= 0.9", prior=fit, duration=1000, method="exact")
    assert "No test is needed" not in repr(plan)
    assert repr(plan).splitlines()[-1].startswith("Answer   not shown")


@pytest.mark.slow
def test_modes_count_one_more_failure_of_those_that_are_asked_about():
    data = rl.LifeData(
        [200, 500, 700, 300, 1000], [200, 500, 700, 300, np.inf], count=[1, 1, 1, 1, 6],
        mode=["a", "a", "a", "b", ""],
    )  # fmt: skip
    asked = ["MTTF", "mean-life(mode=b)", "mean-life(without=b)"]
    fit = rl.fit("exponential", data, of=asked, seed=1)
    wanted = [7700 / stats.gamma(r + 1).ppf(0.95) for r in (4, 1, 3)]
    assert [x["bound"] for x in fit.figures] == near(wanted, 1e-5)
    assert fit.verdict == "agrees"


@pytest.mark.slow
def test_a_rare_mode_takes_its_worst_shape():
    ages = [410, 655, 720, 980, 800, 1000]
    data = rl.LifeData(ages, [*ages[:5], np.inf], count=[1] * 5 + [9], mode=[*"aaaab", ""])
    fit = rl.fit("weibull", data, of="B10", seed=1)
    assert fit.claims[0].basis.ranges == {"shape[b]": (0.5, 10)}
    assert fit.verdict == "agrees"
    fixed = rl.fit("modes(a=weibull, b=weibull(shape=0.5))", data, of="B10", method="exact")
    assert fit.figures[0]["bound"] == near(fixed.figures[0]["bound"], 0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    "data",
    [
        rl.LifeData([500, 700, 900, 1000], [500, 700, 900, np.inf], entry=[300] * 4),
        rl.LifeData([0, 0, 0, 5, 10, 20], [5, 10, 20, *[np.inf] * 3], count=[1, 4, 6, 39, 46, 24]),
    ],
    ids=["late entry", "each seen once"],
)
def test_data_that_give_a_flat_shape_no_posterior_keep_its_default(data):
    fit = rl.fit("weibull", data, of="B10", seed=1)
    assert (fit.figures[0]["basis"], fit.verdict) == ("confidence", "agrees")
    assert 0 < fit.figures[0]["bound"] < fit.figures[0]["median"]


@pytest.mark.usefixtures("quiet_numpy")
def test_the_weighted_model_is_a_plain_pymc_model_too():
    fit = claimed("weibull", ACME)
    claim = Claim.bound(subject_of("B10", fit.model), 0.95)
    ((_, analysis),) = fit.claimant.cases(claim)
    model, shapes, scales = analysis.model, np.array([1.0, 2.5]), np.array([4000.0, 9000])
    log = model.to_pymc().compile_logp(jacobian=False, mode="FAST_COMPILE")
    u = np.log([shapes - model.space["shape"].lower, scales])
    found = [log({"shape_interval__": k, "scale_log__": x}) for k, x in u.T]
    at = fit.analysis.exact.typical() | {"shape": shapes, "scale": scales}
    assert np.diff(found) == near(np.diff(model.log_posterior(type(at)(at))), 1e-6)


@pytest.mark.slow
def test_claims_are_saved_and_given_in_python_and_json(cli, tmp_path):
    (path := tmp_path / "t.csv").write_text("hours,status,count\n1000,running,22\n")
    flags = ("--model", "weibull", "--of", "B10", "--require", WANTED, "--level", 0.9, "--seed", 1)
    record = cli("fit", path, *flags, "--json", "--save", tmp_path / "t.nc").json
    assert record["requirements"] == [
        {"quantity": WANTED, "given": None, "probability": near(0.9897, 1e-4),
         "confidence": near(1 - 0.9**22), "shown": True}
    ]  # fmt: skip
    (figure,) = record["figures"]
    assert {key: x for key, x in figure.items() if key not in ("median", "bound")} == {
        "quantity": "B10", "given": None, "unit": "hours", "side": "lower", "level": 0.9,
        "basis": "confidence", "verdict": "agrees",
    }  # fmt: skip
    loaded = rl.load(tmp_path / "t.nc")
    assert (loaded.figures, loaded.requirements) == (record["figures"], record["requirements"])
    assert "worst shape" in " ".join(repr(loaded).split())
    asked = loaded.require([WANTED, "B10 >= 1100"])
    assert asked["shown"].values.tolist() == [True, False]
    assert asked["confidence"][1].item() == near(1 - 0.9 ** (22 / 1.1**10))


def test_a_plan_from_a_fit_is_cautious_at_its_own_level():
    fit = claimed("exponential", groups(**LOTS), effects="lot=factor", given="lot=b")
    plan = rl.plan("MTTF >= 6000", prior=fit, units=10, confidence=0.9, method="exact")
    assert plan.duration == near((6000 * stats.gamma(3).ppf(0.9) - 14300) / 10, 1e-5)


def test_a_prior_on_the_scale_alone_names_the_default_that_remains():
    fit = claimed("weibull", ACME, prior="scale=lognormal(mu=8.5, sigma=0.5)")
    (required,) = fit.requirements
    assert required["confidence"] == near(required["probability"])
    assert "your prior on scale, and the default on shape" in " ".join(repr(fit).split())
