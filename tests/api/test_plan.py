"""Demonstration tests, against the binomial and the gamma distributions."""

import numpy as np
import pytest
from scipy import stats

import raylife as rl
from tests.support import SIX, assert_agrees, assert_within_chance, near

WANTED = "reliability(t=1000) >= 0.9"
THETA = -np.log(0.9) / 1e6  # that only just meets it


def test_the_zero_failure_test_as_published(cli):
    flags = ("--model", "weibull(shape=2)", "--confidence", 0.9, "--units", 10, "--seed", 1)
    record = cli("plan", WANTED, *flags, "--json").json
    assert record["duration"] == near(1000 * np.sqrt(np.log(0.1) / (10 * np.log(0.9))))
    assert record["duration"] == pytest.approx(1478.3, abs=0.05)
    assert (record["units"], record["failures"], record["verdict"]) == (10, 0, "agrees")
    assert "assurance" not in record


@pytest.mark.parametrize("model", ["exponential", "lognormal(sigma=0.5)", "inverse-rayleigh"])
@pytest.mark.parametrize(("failures", "units"), [(0, 22), (1, 38), (2, 52)])
def test_at_the_required_age_every_model_gives_the_success_run(model, failures, units):
    plan = rl.plan(WANTED, model, duration=1000, failures=failures, seed=1)
    assert (plan.units, plan.verdict) == (units, "agrees")
    assert plan.confidence == near(stats.binom(units, 0.1).sf(failures))


def test_a_flat_prior_gives_the_classical_test():
    flat, none = (
        rl.plan(WANTED, "rayleigh", x, units=8, failures=2, seed=1) for x in ("uniform", None)
    )
    assert (flat.duration, flat.assurance, flat.verdict) == (
        near(none.duration, 1e-6),
        None,
        "agrees",
    )


def test_a_gamma_prior_shortens_the_test_and_gives_its_assurance(tmp_path):
    plan = rl.plan(WANTED, "rayleigh", "gamma(shape=2,rate=2e7)", units=10, seed=1)
    rate = stats.gamma(2).ppf(0.9) / THETA
    assert plan.duration == near(np.sqrt((rate - 2e7) / 10), 1e-6)
    assert plan.assurance == near((2e7 / rate) ** 2, 1e-6)
    assert_agrees(plan.results)
    plan.report(tmp_path / "plan.html")
    assert (tmp_path / "plan.html").read_text().count("<img") == 1


def test_a_saved_fit_is_a_prior(cli, tmp_path):
    rl.fit("rayleigh", SIX, of="theta", seed=1, draws=4000).save(path := tmp_path / "six.nc")
    record = cli("plan", "B10 >= 15", "--prior", path, "--duration", 20, "--seed", 1, "--json").json
    # Two units outlasted the four failures, so a default prior counts one more.
    rate = stats.gamma(5).ppf(0.9) / (-np.log(0.9) / 225)
    assert (record["units"], record["verdict"]) == (np.ceil((rate - 8000) / 400), "agrees")
    assert record["assurance"] == near((1 + record["units"] / 20) ** -5, 1e-6)
    assert "No test is needed" in cli("plan", "B10 >= 5", "--prior", path, "--units", 3).out


def test_an_uncertain_shape_agrees_with_simulated_tests():
    priors = {"shape": "lognormal(mu=0.75,sigma=0.2)", "B10": "lognormal(mu=7.2,sigma=0.55)"}
    plan = rl.plan(WANTED, "weibull", priors, units=10, failures=1, seed=1)
    assert_agrees(plan.results)
    rng = np.random.default_rng(1)
    shape, life = rng.lognormal(0.75, 0.2, 160_000), rng.lognormal(7.2, 0.55, 160_000)
    failed = rng.binomial(10, 1 - 0.9 ** ((plan.duration / life) ** shape))
    assert_within_chance((failed <= 1).mean(), plan.assurance, 0.5 / len(failed) ** 0.5)
    worst = life[failed == 1] >= 1000
    assert_within_chance(worst.mean(), 0.9, 0.3 / len(worst) ** 0.5)


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ((WANTED,), "--units"),
        ((WANTED, "--units", 3, "--model", "weibull"), "weibull(shape=2)"),
        ((WANTED, "--units", 3, "--failures", 3), "exceed the failures"),
        ((WANTED, "--units", 3, "--confidence", 90), "between 0 and 1"),
        ((WANTED, "--units", 3, "--prior", "jeffreys"), "leave the prior out"),
        (("reliability(t=1000) <= 0.9", "--units", 3), "Check the sign"),
    ],
)
def test_what_cannot_be_planned_is_refused(cli, arguments, remedy):
    outcome = cli("plan", *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert remedy in outcome.err


def test_an_mtbf_test_of_one_repaired_unit(cli, tmp_path):
    words = ("plan", "MTBF >= 1000", "--model", "exponential", "--failures", 2, "--units", 1)
    record = cli(*words, "--repaired", "--seed", 1, "--json").json
    assert record["duration"] == pytest.approx(5322.3, abs=0.05)
    assert (record["repaired"], record["verdict"]) == (True, "agrees")
    assert "repair or replace" in cli(*words, "--repaired", "--report", tmp_path / "a.html").out


@pytest.mark.parametrize("seed", range(8))
def test_a_repaired_test_needs_the_chi_square_total_time(seed):
    rng = np.random.default_rng(seed)
    mtbf, wanted = 10 ** rng.uniform(-3, 8), rng.uniform(0.5, 0.99)
    failures, units = int(rng.integers(0, 30)), int(rng.integers(1, 9))
    total = mtbf * stats.chi2.ppf(wanted, 2 * failures + 2) / 2
    asked = (f"MTBF >= {mtbf!r}", ("exponential", "weibull(shape=1)")[seed % 2])
    keys = {"confidence": wanted, "failures": failures, "repaired": True, "seed": seed}
    test = rl.plan(*asked, units=units, **keys)
    assert (test.duration * units, test.verdict) == (near(total, 1e-6), "agrees")
    assert rl.plan(*asked, duration=total / (units - 0.5), **keys).units == units


@pytest.mark.parametrize(
    ("prior", "shape", "rate"), [("gamma(shape=2, rate=1500)", 2, 1500), ("jeffreys", 0, 0)]
)
def test_a_repaired_test_under_a_prior(prior, shape, rate):
    test = rl.plan("MTBF >= 1000", "exponential", prior, units=2, failures=3, repaired=True, seed=1)
    total = 1000 * stats.gamma.ppf(0.9, shape + 3) - rate
    assert 2 * test.duration == near(total, 1e-6)
    if rate:
        assert test.assurance == near(stats.nbinom.cdf(3, shape, rate / (rate + total)), 1e-6)
    assert_agrees(test.results)


def test_a_repaired_test_adds_to_a_fit():
    fit = rl.fit("exponential", SIX, "gamma(shape=1, rate=10)", seed=1)
    test = rl.plan("MTBF >= 40", prior=fit, units=1, failures=2, repaired=True, seed=1)
    assert test.duration == near(40 * stats.gamma.ppf(0.9, 1 + 4 + 2) - 210, 1e-6)
    assert_agrees(test.results)


@pytest.mark.parametrize("model", [None, "weibull", "weibull(shape=2)", "limited(exponential)"])
def test_a_repaired_test_needs_a_constant_rate(model):
    with pytest.raises(rl.InputError, match=r"constant failure rate.*--model exponential"):
        rl.plan("MTBF >= 1000", model, units=1, failures=2, repaired=True)
