"""What both routes share is held to its definition in every fit, a user's own pieces included."""

from typing import ClassVar

import numpy as np
import pytest

import raylife as rl
from raylife.inference.core.math import log
from tests.support import MIXED, SIX, assert_agrees, exact, example, near


def altered(formula, change):
    def wrong(*args, **values):
        return change(getattr(rl.Weibull, formula)(*args, **values), values)

    return type("Altered", (rl.Weibull,), {formula: staticmethod(wrong)})


@pytest.mark.slow
@pytest.mark.parametrize("method", ["both", "exact"])
@pytest.mark.parametrize("formula", ["logpdf", "logcdf", "log_age", "log_hazard", "log_mean"])
def test_a_formula_that_is_five_percent_off_is_named(formula, method):
    family = altered(formula, lambda right, _: right + np.log(0.95))
    fit = rl.fit(family, SIX, of="shape", method=method, seed=1, draws=2000)
    assert fit.verdict == "disagrees"
    assert f"{formula} of Altered" in fit.results.rows[0].note
    assert f"{formula} of Altered" in " ".join(repr(fit).partition("Check ")[2].split())


def test_a_study_of_a_broken_family_says_so():
    family = altered("logpdf", lambda right, values: right + 0.05 * log(values["scale"]))
    study = rl.study(
        model=family(shape=2), truth={"scale": 3}, designs="sequence(n=9)", replicates=10
    )
    assert study.verdict == "disagrees"
    assert "logpdf of Altered" in study.cautions[0]


def test_a_prior_that_overrides_its_density_loses_its_closed_form():
    class Tilted(rl.priors.Gamma):
        def logpdf(self, x):
            return super().logpdf(x) - 1e5 * x

    data = example("ball-bearings")
    fit = rl.fit(rl.Rayleigh(theta=Tilted(shape=2, rate=1000)), data, of="theta", seed=1)
    assert exact(fit, "theta") == near(25 / (101_000 + (data.lower**2).sum()))
    assert_agrees(fit.results)


def test_a_family_that_overrides_its_formulas_loses_its_shortcuts():
    class Cubic(rl.Rayleigh):
        logpdf = staticmethod(lambda t, theta: log(3 * theta * t**2) - theta * t**3)
        logsf = staticmethod(lambda t, theta: -theta * t**3)
        log_age = staticmethod(lambda log_h, theta: (log_h - log(theta)) / 3)

    fit = rl.fit(Cubic, MIXED, of=["theta", "hazard(t=1)", "mean-life"], seed=1)
    same = rl.fit("weibull(shape=3)", MIXED, method="exact")
    for quantity in ("hazard(t=1)", "mean-life"):
        assert exact(fit, quantity) == near(exact(same, quantity), 1e-6)
    assert_agrees(fit.results)


def test_a_loss_that_overrides_its_cost_loses_its_rule():
    class Doubled(rl.losses.Squared):
        def __call__(self, d, x):
            return (d - 2 * x) ** 2

    fit = rl.fit("rayleigh", SIX, of="theta", losses=Doubled(), seed=1)
    assert fit.results.rows[0].exact == near(2 * 0.0005, 1e-6)
    assert_agrees(fit.results)


def test_a_family_that_reads_a_changing_variable_is_traced_again():
    settings = {}

    class Powered(rl.Family):
        parameters: ClassVar = {"rate": rl.POSITIVE}

        @staticmethod
        def logpdf(t, rate):
            k = settings["k"]
            return log(k * rate) + (k - 1) * log(t) - rate * t**k

        logsf = staticmethod(lambda t, rate: -rate * t ** settings["k"])
        log_age = staticmethod(lambda log_h, rate: (log_h - log(rate)) / settings["k"])

    for settings["k"] in (1.5, 2.5):
        fit = rl.fit(Powered, SIX, of="rate", seed=1)
        assert fit.results.rows[0].exact == near(4 / (SIX.lower ** settings["k"]).sum())
        assert_agrees(fit.results)
