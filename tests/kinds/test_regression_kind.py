"""A kind with unbounded parameters in the data's own units, and a newcomer's mistakes in one."""

from typing import ClassVar, NamedTuple

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import raylife as rl
from raylife.inference.model import Model, binds
from raylife.inference.specification import Specification
from raylife.kinds.general.kind import GeneralKind
from tests.support import SIX, assert_within_chance, interval, mean, near

FLAT = ["a=uniform", "b=uniform"]


class Points(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    other: np.ndarray = np.zeros(1)

    def arrays(self):
        return self._asdict()


def points(n=12, shift=0.0, unit=1.0, other=None):
    x, noise = np.linspace(0, 10, n), np.random.default_rng(0).normal(size=n)
    return Points(x + shift, unit * (30 - x / 2 + noise), np.zeros(n) if other is None else other)


@pytest.fixture
def line(own_pieces):
    class Line(Specification, name="line"):
        parameters: ClassVar = {"a": rl.REAL, "b": rl.REAL, "sd": rl.POSITIVE}

    @binds(Line)
    class LineModel(Model):
        def log_likelihood(self, point):
            x, y = self.data.x[:, None], self.data.y[:, None]
            return stats.norm.logpdf(y, point["a"] + point["b"] * x, point["sd"])

        def to_pymc(self):
            with pm.Model() as model:
                at = {name: prior.to_pymc(name) for name, prior in self.spec.priors.items()}
                at |= self.spec.fixed
                mean = at["a"] + at["b"] * pm.Data("x", self.data.x)
                pm.Normal("y", mean, at["sd"], observed=self.data.y)
            return model

    class LineKind(GeneralKind, of=Line):
        def restored(self, arrays, record):
            return Points(**arrays)

    return LineModel


pytestmark = pytest.mark.usefixtures("line")


@pytest.mark.slow
@pytest.mark.parametrize(("shift", "unit"), [(0, 1), (2000, 1), (0, 1e4), (0, 1e-4)])
def test_no_unit_makes_a_proper_posterior_improper(shift, unit):
    data = points(shift=shift, unit=unit)
    least = stats.linregress(data.x, data.y)
    row = rl.fit("line", data, FLAT, method="exact").results.row(quantity="b", statistic="upper")
    assert_within_chance(row.exact, stats.t.ppf(0.975, 10, least.slope, least.stderr), row.error)


def test_a_slope_that_the_data_leave_open_is_improper():
    with pytest.raises(rl.ImproperPosteriorError):
        rl.fit("line", points()._replace(x=np.full(12, 3.0)), FLAT, method="exact")


@pytest.mark.slow
@pytest.mark.parametrize("n", [3, 4, 5])
def test_students_t_has_only_the_moments_below_its_degrees_of_freedom(n):
    table = rl.fit("line", points(n), FLAT, of="b", method="exact").results
    missing = [table.row(statistic=x).verdict == "undefined" for x in ("estimate", "risk")]
    assert missing == [n - 2 <= 1, n - 2 <= 2]


@pytest.mark.parametrize("unit", [1, 1e5, 1e7])
def test_the_maximum_is_found_in_any_unit_with_a_fixed_parameter(unit):
    data = points(unit=unit)
    fit = rl.fit("line(b=0)", data, "a=uniform", also="mle", method="exact")
    assert fit.goodness.mle == near({"a": data.y.mean(), "sd": data.y.std()}, 1e-6)
    assert [x.note for x in fit.approximations] == [None, None]


def test_a_likelihood_without_its_constants_gives_no_aic(line, monkeypatch):
    right = line.log_likelihood
    monkeypatch.setattr(line, "log_likelihood", lambda *x: right(*x) + 0.9)
    fit = rl.fit("line(b=0)", points(), "a=uniform", also="mle", method="exact")
    assert (fit.verdict, fit.goodness.aic) == ("disagrees", None)


def test_the_precautionary_loss_needs_a_positive_quantity():
    table = rl.fit("line(a=30)", points(), "b=uniform", losses="precautionary", method="exact")
    rows = table.results.where(statistic="estimate")
    assert {x.quantity: x.verdict for x in rows} == {"b": "undefined", "sd": "unchecked"}


@pytest.mark.parametrize(
    "other", [np.arange(12).astype("datetime64[D]"), np.ones((12, 2)), np.full((12, 2), "ü")]
)
def test_any_column_is_saved(other, tmp_path):
    rl.fit("line(b=0)", points(other=other), "a=uniform", method="exact").save(tmp_path / "x.nc")
    np.testing.assert_array_equal(rl.load(tmp_path / "x.nc").data.other, other)


@pytest.mark.parametrize("wrong", [lambda x: x.sum(0), lambda x: x.sum(0)[None], np.transpose])
def test_a_likelihood_of_the_wrong_shape_is_refused(line, wrong, monkeypatch):
    right = line.log_likelihood
    monkeypatch.setattr(line, "log_likelihood", lambda *x: wrong(right(*x)))
    with pytest.raises(rl.InputError, match="a row for each row of data"):
        rl.fit("line", points(), FLAT, method="exact")


def misnamed(_):
    with pm.Model() as model:
        pm.Normal("alpha")
    return model


@pytest.mark.parametrize(
    ("to_pymc", "words"), [(lambda _: None, "must return its pm.Model"), (misnamed, "'alpha'")]
)
def test_a_wrong_pymc_model_is_named(line, to_pymc, words, monkeypatch):
    monkeypatch.setattr(line, "to_pymc", to_pymc)
    with pytest.raises(rl.InputError, match=words):
        rl.fit("line(b=0)", points(), "a=uniform")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (SIX, "LifeData is not the data"),
        ("example:ball-bearings", "str is not the data"),
        (points(0), "a row or more"),
        (points()._replace(y=[1.0] * 12), "y of the data must be a NumPy array"),
        (points()._replace(y=np.r_[np.ones(11), np.nan]), r"y\[11\] is NaN"),
    ],
)
def test_wrong_data_are_refused(data, words):
    with pytest.raises(rl.InputError, match=words):
        rl.fit("line", data, FLAT)


def test_a_posterior_may_be_highest_at_an_edge_of_the_likelihood(line, monkeypatch):
    def uniform(model, point):
        return stats.uniform.logpdf(model.data.x[:, None], 0, point["sd"])

    monkeypatch.setattr(line, "log_likelihood", uniform)
    fit = rl.fit("line(a=0, b=0)", points(), method="exact")
    pareto = stats.pareto(12, scale=10)
    assert mean(fit, "sd") == near(pareto.mean(), 1e-6)
    assert interval(fit, "sd") == near(pareto.ppf([0.025, 0.5, 0.975]), 1e-6)
