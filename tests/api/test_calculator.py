"""A model whose every parameter is fixed."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import raylife as rl
from tests.support import ACME, assert_within_chance, life_test, near

LAW = "weibull(shape=2, scale=1000)"


@given(st.floats(0.3, 8), st.floats(1e-4, 1e8), st.floats(0.01, 0.99))
def test_the_figures_are_scipys_and_pass_their_checks(shape, scale, p):
    law = stats.weibull_min(shape, scale=scale)
    t = float(law.ppf(p))
    wanted = {
        f"life(p={p!r})": t,
        "MTTF": law.mean(),
        f"hazard(t={t!r})": law.pdf(t) / law.sf(t),
        f"reliability(t={t / 2!r}, age={t!r})": np.exp(law.logsf(1.5 * t) - law.logsf(t)),
    }
    fit = rl.fit(rl.Weibull(shape=shape, scale=scale), of=[*wanted], method="exact")
    assert [x["median"] for x in fit.figures] == near([*wanted.values()])
    assert {row.verdict for row in fit.results} == {"unchecked"}


@pytest.mark.parametrize(
    "model",
    [
        "inverse-rayleigh(lam=2)",
        "lomax(shape=0.8, scale=2)",
        "shifted-rayleigh(lam=1, mu=3)",
        "limited(weibull(shape=2, scale=3), fraction=0.3)",
        "modes(a=weibull(shape=2, scale=3), b=exponential(rate=1))",
    ],
)
def test_no_law_is_condemned(model):
    fit = rl.fit(model, of=["B10(age=2)", "MTTF(age=2)", "MTTF"], predict="next")
    assert {row.verdict for row in fit.results} <= {"unchecked", "undefined"}


def test_the_command_needs_no_data(cli, tmp_path):
    saved, page = tmp_path / "law.nc", tmp_path / "law.html"
    asked = ("fit", "--model", LAW, "--require", "B10 >= 300", "--require", "MTTF >= 900")
    outcome = cli(*asked, "--save", saved)
    assert outcome.status == 0
    assert "324.593" in outcome.out
    assert "not met: MTTF >= 900" in outcome.out.splitlines()[-1]
    assert [x["shown"] for x in cli(*asked, "--json").json["requirements"]] == [True, False]
    assert cli("report", saved, "--out", page).status == 0
    assert "324.593" in page.read_text()


def test_a_count_is_binomial_and_is_simulated_too():
    fit = rl.fit(
        "weibull(shape=2, scale=5000)",
        life_test(ACME),
        predict="failures(within=1000)",
        at=3,
        seed=1,
    )
    count = stats.binom(12, -np.expm1(-7 / 25))
    assert fit.results.row(statistic="mean").exact == near(count.mean())
    assert fit.results.row(statistic="probability").exact == near(count.pmf(3))
    assert fit.verdict == "agrees"
    assert fit.adequacy.adequate


@pytest.mark.slow
@pytest.mark.parametrize("repair", ["minimal", "renewal"])
def test_known_exponential_systems_have_poisson_repairs(repair, tmp_path):
    options = {"repair": repair, "predict": "failures(within=100)", "seed": 1}
    fit = rl.repairs("example:valve-seats", "exponential(rate=0.002)", **options)
    for statistic in ("mean", "variance"):
        row = fit.results.row(statistic=statistic)
        assert_within_chance(row.exact, 8.2, row.error or 1e-8)
    assert fit.verdict == "agrees"
    fit.report(tmp_path / "known.html")


def test_data_that_contradict_the_law_are_warned_of():
    with pytest.warns(rl.AdequacyWarning, match="longer than it says"):
        rl.fit(LAW, life_test(ACME))
    with pytest.warns(rl.AdequacyWarning, match="shorter than it says"):
        rl.repairs("example:valve-seats", "weibull(shape=1.4, scale=5000)")


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: rl.fit("weibull(shape=2)"), "fix every parameter"),
        (lambda: rl.fit(LAW, losses="entropy"), "drop --loss"),
        (lambda: rl.fit(LAW, predict="failures(within=5)"), "give a file"),
        (lambda: rl.fit(data=life_test(ACME), prior=rl.fit(LAW)), "nothing to update"),
        (lambda: rl.plan("B10 >= 100", prior=rl.fit(LAW), units=3), "free a parameter"),
        (lambda: rl.plots.posterior(rl.fit(LAW)), "no posterior"),
    ],
)
def test_what_needs_an_estimate_or_data_is_refused(ask, words):
    with pytest.raises(rl.InputError, match=words):
        ask()
