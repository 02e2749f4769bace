"""What users see of raylife's objects, and what rows know of themselves."""

import re
from pathlib import Path
from typing import ClassVar

import pytest

import raylife as rl
from raylife.inference.core.math import exp
from tests.support import SIX, STORED

API = (Path(__file__).parents[2] / "docs/api.md").read_text()


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


@pytest.mark.parametrize(
    "make",
    [
        lambda: rl.Fit,
        lambda: rl.fit("weibull", SIX, method="exact"),
        lambda: rl.Weibull,
        lambda: rl.Weibull(shape=2).with_priors("B10=lognormal(mu=1, sigma=1)"),
        lambda: rl.Mixture("weibull", "weibull"),
        lambda: rl.RayleighChangePoint(),
        lambda: rl.load(STORED / "effects-v2.nc").model,
    ],
)
def test_only_documented_members_are_shown(make):
    shown = public(make())
    assert shown & {"estimates", "with_priors"}
    assert [name for name in shown if not re.search(rf"`{name}\b", API)] == []


def test_a_users_own_members_are_shown():
    class Mine(rl.Family):
        parameters: ClassVar = {"r": rl.POSITIVE}

        def sf(t, r):
            return exp(-r * t)

    assert public(Mine()) - public(rl.Rayleigh()) == {"sf"}


def test_the_safe_bound_does_not_follow_from_a_name():
    def hazard_free_life(theta):
        return theta**-0.5

    text = repr(rl.fit("rayleigh", SIX, of=[hazard_free_life, " HAZARD(t=5)"], method="exact"))
    assert "upper:" not in re.search(r"hazard_free_life.*", text)[0]
    assert "upper:" in re.search(r"Hazard at 5.*", text)[0]


def test_a_loss_that_is_only_called_squared_is_not_shown_as_the_mean():
    def squared(d, x):
        return abs(d - x)

    text = repr(rl.fit("rayleigh", SIX, of="theta", losses=squared, method="exact"))
    assert " mean\n" not in text
    assert re.search(r"theta +squared", text)


@pytest.mark.usefixtures("own_pieces")
def test_a_users_prediction_is_asked_for_its_own_questions():
    class Unfinished(rl.predictions.Prediction, name="unfinished"):
        n: int

    class Warranty(rl.predictions.Failures, name="warranty"):
        within: float | None = 12

    with pytest.raises(rl.InputError, match=r"unfinished is incomplete; give it questions"):
        rl.fit("rayleigh", SIX, predict="unfinished(n=3)", method="exact")
    fit = rl.fit("rayleigh", SIX, method="exact")
    own, usual = (fit.predict(x)["exact"].values for x in (Warranty(), "failures(within=12)"))
    assert own.tolist() == usual.tolist()


@pytest.mark.slow
def test_a_loaded_fit_reads_as_it_did(tmp_path):
    fit = rl.fit(
        "limited(exponential)",
        rl.LifeData.type_i([1, 2, 3, 5], n=40, stop=100),
        of=["fraction", "life(p=0.5)", "hazard(t=2)"],
        losses=["squared", "quantile(p=0.1)"],
        require="reliability(t=2) >= 0.9",
        decide="replace(planned=1, failure=10)",
        method="exact",
    )
    fit.save(tmp_path / "fit.nc")
    text = repr(rl.load(tmp_path / "fit.nc"))
    assert text == repr(fit)
    for words in ("never reached", "do not replace", "upper:", "90% lower bound", "Required"):
        assert words in text
