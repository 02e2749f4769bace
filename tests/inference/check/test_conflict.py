import re

import numpy as np
import pytest
from scipy import stats

import raylife as rl
from tests.support import SIX, example, near

HEAVY = rl.LifeData([0, 10, 100, 1000], [10, 100, 1000, np.inf], count=[5, 5, 10, 1980])
SURVIVORS = rl.LifeData([1000], [np.inf], count=20)
ONE_INSPECTION = rl.LifeData([0, 100], [100, np.inf], count=[30, 70])


def messages(model, data, prior=None, **options):
    data = example(data) if isinstance(data, str) else data
    fit = rl.fit(model, data, prior, method="exact", **options)
    return [warning.message for warning in fit.warnings if warning.kind == "prior"]


def test_a_prior_in_the_wrong_unit_is_named_with_its_effect():
    times = example("ball-bearings").lower
    with pytest.warns(rl.FitWarning, match="conflicts with the data"):
        (message,) = messages("rayleigh", "ball-bearings", "gamma(shape=40,rate=40)")
    alone, found = re.search(r"put theta at (\S+) .*median is (\S+)\. ", message).groups()
    assert float(alone) == near(stats.gamma(23).median() / (times @ times), 0.005)
    assert float(found) == near(stats.gamma(63).median() / (40 + times @ times), 0.005)


@pytest.mark.parametrize(
    ("model", "data", "prior", "name"),
    [
        ("rayleigh", "ball-bearings", "gamma(mean=4e-4, cv=0.01)", "theta"),
        ("rayleigh", "ball-bearings", "exponential(rate=1e6)", "theta"),
        ("rayleigh", "ball-bearings", "normal(mu=1, sigma=0.1)", "theta"),
        ("rayleigh", "ball-bearings", "uniform(lower=0, upper=5e-5)", "theta"),
        ("rayleigh", "ball-bearings", "uniform(lower=1e-3)", "theta"),
        ("rayleigh", "ball-bearings", "compound-gamma(p=5, q=4, b=1.5)", "theta"),
        ("rayleigh", SURVIVORS, "gamma(shape=20, rate=1e6)", "theta"),
        ("weibull", "ball-bearings", "shape=uniform(lower=0.5, upper=1)", "shape"),
        (
            "weibull",
            "ball-bearings",
            ["scale=lognormal(mu=8, sigma=0.05)", "shape=gamma(mean=2, cv=0.3)"],
            "scale",
        ),
        ("weibull", HEAVY, "scale=lognormal(mu=6.9, sigma=2)", "scale"),
        ("lognormal", "ball-bearings", "mu=normal(mu=10, sigma=0.5)", "mu"),
        (
            "rayleigh-change-point(mu=[0.02, 0.05])",
            "acharya-sequence",
            ["lam1=gamma(mean=[4, 5], cv=0.5)", "lam2=gamma(mean=1e-4, cv=0.1)"],
            "lam2",
        ),
    ],
)
def test_only_the_prior_in_conflict_is_blamed(model, data, prior, name):
    (message,) = messages(model, data, prior)
    assert message.startswith(f"The prior {name} ~")


@pytest.mark.parametrize(
    ("model", "data", "prior"),
    [
        ("rayleigh", "ball-bearings", None),
        ("weibull", "ball-bearings", None),
        ("lognormal", "turbine-wheels", None),
        ("exponentiated-rayleigh", "ball-bearings", None),
        ("shifted-rayleigh", "ball-bearings", None),
        ("weibull", SIX, None),
        ("weibull", HEAVY, None),
        ("rayleigh", "ball-bearings", "gamma(mean=1.5e-4, cv=0.001)"),
        ("rayleigh", "ball-bearings", "gamma(shape=0.001, rate=0.001)"),
        ("rayleigh", "ball-bearings", "uniform(lower=0, upper=1000)"),
        ("rayleigh", SURVIVORS, "gamma(shape=20, rate=1e12)"),
        ("weibull", "ball-bearings", "shape=gamma(mean=2, cv=0.02)"),
        ("weibull", "ball-bearings", "shape=uniform(lower=0.5, upper=2.1)"),
        ("lognormal", "ball-bearings", "mu=normal(mu=4.1, sigma=0.01)"),
    ],
)
def test_a_prior_that_agrees_or_says_little_passes(model, data, prior):
    assert messages(model, data, prior) == []


@pytest.mark.parametrize("spread", [0.01, 0.2, 1])
@pytest.mark.parametrize("score", [-3.4, -2.6, 2.6, 3.4])
def test_conflict_begins_at_three_joint_standard_deviations(spread, score):
    logs = stats.norm.ppf((np.arange(25) + 0.5) / 25)
    prior = rl.priors.Normal(score * np.hypot(spread, 1 / 5), spread)
    found = messages("lognormal(sigma=1)", rl.LifeData(np.exp(logs)), prior)
    assert bool(found) == (abs(score) > 3)


@pytest.mark.parametrize("model", ["weibull", "lognormal", "weibull(shape=2)"])
def test_with_no_failures_the_default_decides(model):
    (message,) = messages(model, SURVIVORS)
    assert "No unit has failed" in message


@pytest.mark.parametrize("model", ["weibull", "lognormal"])
def test_one_failure_leaves_the_far_figures_to_the_default(model):
    (message,) = messages(model, rl.LifeData([500, 1000], [500, np.inf], count=[1, 1999]))
    assert "twice as wide" in message


@pytest.mark.slow
def test_only_the_figures_that_were_asked_for_count():
    assert messages("weibull", ONE_INSPECTION, of="reliability(t=100)") == []
    for asked in ("shape", "life(p=0.01)"):
        (message,) = messages("weibull", ONE_INSPECTION, of=asked)
        assert f"decides {asked}" in message
    (message,) = messages("weibull", ONE_INSPECTION, of=[], predict="failures(by=1000)")
    assert "decides failures(by=1000)" in message


def test_a_default_of_your_own_is_kept_and_watched():
    class Anchored(rl.Weibull):
        def default_prior(self, name, typical_time):
            if name == "shape":
                return rl.priors.Gamma(mean=1.5, cv=1)
            return rl.priors.LogNormal(np.log(typical_time), 3)

    fit = rl.fit(Anchored(), HEAVY, method="exact")
    centre = np.average(np.log([10, 100, 1000, 1000]), weights=HEAVY.count)
    assert fit.model.priors["scale"].arguments() == near({"mu": centre, "sigma": 3})
    assert "on scale decides life(p=0.1)" in fit.warnings[-1].message


@pytest.mark.slow
@pytest.mark.parametrize("model", ["weibull", "lognormal", "exponentiated-rayleigh"])
@pytest.mark.parametrize("count", [3, 12, 40])
def test_ties_are_named_or_left_to_the_prior(model, count):
    try:
        (message,) = messages(model, rl.LifeData([100] * count))
    except rl.InputError as refusal:
        message = str(refusal)
    assert re.search(rf"{count} failures are tied at 100|default prior .* decides", message)
    assert "improper" not in message
