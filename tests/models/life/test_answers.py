"""Requirements and replacement, against closed forms and plain integration."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import raylife as rl
from tests.support import SIX, assert_agrees, example, near

REPLACE = "replace(planned=1,failure=10)"
THETA = stats.gamma(4, scale=1 / 8000)  # the posterior of SIX
FLEET = rl.LifeData.right_censored(
    [2, 4, 5, 7, 9, 11, 3, 6, 9, 12],
    [1] * 6 + [0] * 4,
    count=[1, 2, 1, 3, 2, 2, 900, 700, 500, 300],
)


def test_the_fleet_meets_its_requirement_as_published():
    wanted, prior = "reliability(t=24) >= 0.9", "scale=lognormal(mu=4,sigma=3)"
    table = rl.fit("weibull", FLEET, prior, of=[], require=wanted, seed=1, draws=4000).results
    assert_agrees(table)
    assert table.row(quantity=wanted, statistic="probability").exact == pytest.approx(
        0.716, abs=4e-3
    )


@pytest.mark.parametrize(
    ("requirement", "probability"),
    [
        ("reliability(t=15) >= 90%", THETA.cdf(-np.log(0.9) / 225)),
        ("reliability(t=15) < 0.9", THETA.sf(-np.log(0.9) / 225)),
        ("B10≥15", THETA.cdf(-np.log(0.9) / 225)),
        ("hazard(t=10) <= 1e-2", THETA.cdf(5e-4)),
        ("theta > 0.004", THETA.sf(0.004)),
        ("mean-life > -1", 1),
    ],
)
def test_a_requirement_on_any_quantity_in_either_direction(requirement, probability):
    found = rl.fit("rayleigh", SIX, seed=1, draws=2000).require(requirement)
    assert found.verdict == "agrees"
    assert float(found.exact) == pytest.approx(probability, abs=1e-8)


def test_a_discrete_parameter_tells_strict_from_loose():
    prior = ["gamma(shape=1.11,rate=1.56)", "gamma(shape=3.24,rate=2.46)"]
    fit = rl.fit("rayleigh-change-point", example("acharya-sequence"), prior, method="exact")
    loose, strict = fit.require(["m >= 8", "m > 8"]).exact.to_numpy()
    assert loose - strict == near(0.9463599, 1e-6)


@pytest.mark.parametrize(
    ("flag", "spec", "remedy"),
    [
        ("--require", "reliability(t=10)", "QUANTITY >= NUMBER"),
        ("--require", "reliability(t=10) >= 90", "0.9 or 90%"),
        ("--require", "next >= 10", '--predict "next" --at 10'),
        ("--require", "relibility(t=1) > 0.5", "reliability"),
        ("--decide", "replace(planned=5,failure=2)", "planned < failure"),
    ],
)
def test_a_bad_question_gets_its_remedy(cli, flag, spec, remedy):
    outcome = cli("fit", "example:ball-bearings", flag, spec)
    assert (outcome.status, outcome.out) == (2, "")
    assert remedy in outcome.err


@pytest.mark.slow
def test_the_best_age_is_that_of_the_error_function():
    def cost(age):
        def given(theta):
            in_use = np.sqrt(np.pi / theta) / 2 * special.erf(np.sqrt(theta) * age)
            return (10 - 9 * np.exp(-theta * age**2)) / in_use

        return THETA.expect(given, epsabs=1e-13)

    best = optimize.minimize_scalar(cost, bounds=(5, 50), options={"xatol": 1e-6})
    table = rl.fit("rayleigh", SIX, of=[], decide=REPLACE, seed=1, draws=2000).results
    assert_agrees(table)
    found = {row.statistic: row.exact for row in table}
    saving = 1 - best.fun / cost(1e9)
    assert found == near({"estimate": best.x, "risk": best.fun, "saving": saving}, 3e-5)


@pytest.mark.parametrize(("model", "shape"), [("exponential", 1), ("weibull(shape=0.8)", 0.8)])
def test_without_wear_out_the_answer_is_not_to_replace(model, shape):
    fit = rl.fit(model, SIX, of=[], decide=REPLACE, seed=1, draws=2000)
    age, risk, saving = fit.results
    assert (age.value, age.verdict, saving.exact, fit.verdict) == (None, "undefined", 0, "agrees")
    assert "do not replace" in age.note
    assert "do not replace" in repr(fit)
    rate = stats.gamma(4, scale=1 / (SIX.lower**shape).sum())
    assert risk.exact == near(
        10 * rate.expect(lambda r: r ** (1 / shape)) / special.gamma(1 + 1 / shape), 1e-6
    )


@pytest.mark.slow
def test_they_follow_the_conditions_and_are_saved(tmp_path):
    fit = rl.fit(
        "weibull(shape=2)",
        "example:device-a",
        effects={"temp_C": "arrhenius(unit=celsius)"},
        given=["temp_C=40", "temp_C=60"],
        of="life(p=0.1)",
        require="B10 >= 3000",
        decide=REPLACE,
        method="exact",
    )
    cool, hot = (fit.results.where(given=f"temp_C={t}") for t in (40, 60))
    assert (
        cool.row(statistic="probability").exact
        > 0.95
        > 0.05
        > hot.row(statistic="probability").exact
    )
    lives, ages = (
        [x.row(**keys).exact for x in (cool, hot)]
        for keys in ({"statistic": "median"}, {"quantity": REPLACE, "statistic": "estimate"})
    )
    assert ages[0] / ages[1] == near(lives[0] / lives[1], 0.05)
    fit.save(tmp_path / "fit.nc")
    loaded = rl.load(tmp_path / "fit.nc")
    assert (loaded.results, repr(loaded)) == (fit.results, repr(fit))
    assert loaded.request.specs() == fit.request.specs()
