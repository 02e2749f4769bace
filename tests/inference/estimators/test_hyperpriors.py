"""E-Bayes estimates, against Han's closed form and SciPy's double integrals."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import raylife as rl
from raylife.inference.studies.estimated import answer_estimators
from raylife.inference.studies.plan import StudyPlan
from raylife.inference.studies.replicates import samples
from tests.inference.estimators.test_estimators import approximations
from tests.support import near

SPEC, PRIOR = "e-bayes(shape=[0, 1], rate=[0, 2])", "gamma(shape=2, rate=1)"
RULES = {  # of a gamma posterior, by its shape and rate
    "squared": lambda a, b: a / b,
    "entropy": lambda a, b: (a - 1) / b,
    "linex(c=2)": lambda a, b: a * np.log1p(2 / b) / 2,
    "absolute": lambda a, b: special.gammaincinv(a, 0.5) / b,
    "balanced(loss=precautionary, weight=0.5)": lambda a, b: np.sqrt(2 + a * (a + 1) / b**2 / 2),
}


def han(d, total):
    return (d + 0.5) * np.log1p(2 / total) / 2


def test_each_loss():
    data = rl.LifeData([0.25, 0.5, 0.75])
    found = approximations("exponential", data, None, SPEC, of="rate", losses=[*RULES])
    for loss, rule in RULES.items():
        wanted = integrate.dblquad(lambda b, a, f=rule: f(a + 3, b + 1.5) / 2, 0, 1, 0, 2)[0]
        assert found[SPEC, "rate", loss].value == near(wanted, 1e-6)


@pytest.mark.parametrize(("d", "total"), [(0, 3), (2, 1e-4), (5000, 1e7)])
def test_few_failures_or_many_in_any_unit(d, total):
    data = rl.LifeData.right_censored([total / (d + 1)] * 2, [1, 0], count=[d, 1])
    (found,) = approximations("exponential", data, PRIOR, SPEC, of="rate").values()
    assert found.value == near(han(d, total), 1e-6)


def test_a_posterior_that_is_no_gamma():
    def mean(b, a):
        x = np.linspace(0, 40, 4001)[1:]
        density = stats.gamma.pdf(x, a + 3, scale=1 / (b + 2)) * -np.expm1(-x / 4)
        return np.average(x, weights=density)

    data = rl.LifeData([0, 0.5, 1], [0.25, 0.5, 1], count=[1, 2, 1])
    spec = "e-bayes(shape=[1, 1], rate=[0, 2])"
    (found,) = approximations("exponential", data, None, spec, of="rate").values()
    assert found.value == near(integrate.quad(mean, 0, 2, args=1)[0] / 2, 1e-6)


@pytest.mark.parametrize(
    ("model", "times", "quantity", "loss", "why"),
    [
        ("weibull", [1, 2, 3], "shape", "squared", "fix all but one"),
        ("exponential", [1, 2], "rate", "linex(c=-3.01)", "does not exist under some"),
        ("exponential", [1], "mean-life", "squared", "these priors"),
    ],
)
def test_what_has_no_average_says_why(model, times, quantity, loss, why):
    data = rl.LifeData(times)
    (found,) = approximations(model, data, None, SPEC, of=quantity, losses=loss).values()
    assert (found.value, why in found.note) == (None, True)


def test_in_a_study():
    plan = StudyPlan(
        "exponential", {"rate": 2}, ["type-i(n=5, stop=0.3)"], [PRIOR], replicates=50,
        method="exact", estimators=[SPEC, "map"],
    )  # fmt: skip
    (batch,) = samples(plan, plan.cells[0])
    d, total = np.array([(x.summary()["failed"], x.count @ x.lower) for x in batch.samples]).T
    found = answer_estimators(plan, plan.cells[0]).values
    assert found[SPEC]["rate", "estimate", "squared", None] == near(han(d, total), 1e-6)
    assert found["map"]["rate", "estimate", None, None] == near((d + 1) / (total + 1), 1e-6)


def test_a_range_must_rise():
    with pytest.raises(rl.InputError, match=r"rate=\[least, greatest\]"):
        rl.Estimator.parse("e-bayes(shape=[0, 1], rate=[2, 1])")
