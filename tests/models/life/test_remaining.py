"""The figures of a unit that has reached an age."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import raylife as rl
from raylife.models.families.law import Law
from raylife.models.families.remaining import remaining
from tests.support import ACME, ACME_PRIORS, life_test, near

pytestmark = pytest.mark.usefixtures("quiet_numpy")


def laws(shape, scale):
    return [
        (Law(rl.Weibull, {"shape": shape, "scale": scale}), stats.weibull_min(shape, scale=scale)),
        (Law(rl.LogNormal, {"mu": np.log(scale), "sigma": shape}), stats.lognorm(shape, 0, scale)),
        (Law(rl.Gamma, {"shape": shape, "rate": 1 / scale}), stats.gamma(shape, scale=scale)),
    ]


SHAPES, SCALES, SHARES = st.floats(0.5, 2.5), st.floats(1e-3, 1e6), st.floats(0.001, 0.999)


@given(SHAPES, SCALES, SHARES, SHARES)
def test_the_law_of_further_use_is_scipys_conditional_law(shape, scale, lost, p):
    for law, theirs in laws(shape, scale):
        age, use = theirs.ppf(lost), theirs.isf((1 - lost) * (1 - p)) - theirs.ppf(lost)
        ours = remaining(law, age)
        assert np.exp(ours.logsf(use)) == near(1 - p, 1e-6)
        assert np.exp(ours.logpdf(use)) == near(theirs.pdf(age + use) / (1 - lost), 1e-6)
        assert np.exp(ours.log_age(np.log(-np.log1p(-p)))) == near(use, 1e-5)


@given(SHAPES, SHARES)
def test_the_mean_remaining_life_is_the_area_under_the_curve(shape, lost):
    for law, theirs in laws(shape, 50.0):
        age = theirs.ppf(lost)
        area = integrate.quad(
            lambda x, sf=theirs.sf: sf(np.exp(x)) * np.exp(x), np.log(age), 40, limit=200
        )[0]
        assert np.exp(remaining(law, age).log_mean()) == near(area / (1 - lost), 1e-4)


@given(st.floats(1e-6, 1e12), SHARES)
def test_an_exponential_unit_forgets_any_age(age, p):
    law, log_h = Law(rl.Exponential, {"rate": 0.5}), np.log(-np.log1p(-p))
    assert np.exp(remaining(law, age).log_age(log_h)) == near(np.exp(law.log_age(log_h)), 1e-6)


def test_new_units_may_stand_among_old_ones():
    law = remaining(Law(rl.Weibull, {"shape": 2.0, "scale": 1.0}), np.array([0.0, 3]))
    assert law.logsf(1.0) == near([-1, -7])
    assert np.exp(law.log_age(np.log([1, 7]))) == near([1, 1])


def test_acmes_survivors():
    of = ["reliability(t=1000,age=3000)", "life(p=0.5,age=3000)", "mean-life(age=3000)"]
    fit = rl.fit("weibull", life_test(ACME), ACME_PRIORS, of=of, require=f"{of[0]} >= 0.9", seed=1)
    assert fit.verdict == "agrees"
    mean = fit.results.row(quantity=of[0], statistic="estimate")
    assert mean.exact == pytest.approx(0.8175, abs=1e-4)
    assert mean.verdict == "agrees"
    ends = fit.intervals(of[1])["exact"].values
    assert ends == near([933, 3530, 30500], 0.02)
    # Both say that at most a tenth fail in the next 1000.
    same = fit.require("B10(age=3000) >= 1000")["exact"].item()
    assert fit.requirements[0]["probability"] == near(same, 1e-5)


@pytest.mark.parametrize("spec", ["reliability(t=900{})", "life(p=0.2{})"])
def test_age_zero_is_a_new_unit(spec):
    fit = rl.fit("weibull", life_test(ACME), ACME_PRIORS, method="exact")
    new, zero = (fit.intervals(spec.format(x))["exact"].values for x in ("", ", age=0"))
    assert zero == near(new)


def test_the_older_keys_keep_their_places():
    assert rl.quantities.Reliability(10, 2) == rl.quantities.Reliability(t=10, segment=2)


@pytest.mark.parametrize("age", ["-1", "1e40"])
def test_an_impossible_age_is_refused(age):
    with pytest.raises(rl.InputError, match="0 <= age"):
        rl.fit("weibull", life_test(ACME), of=f"mean-life(age={age})", method="exact")
