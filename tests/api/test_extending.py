from typing import ClassVar

import numpy as np
import pytest
from scipy import integrate, stats

import raylife as rl
from raylife.inference.core.math import exp, expm1, log, log1p
from tests.support import MIXED, assert_agrees, exact, near


class CompoundRayleigh(rl.Family, name="compound-rayleigh"):
    parameters: ClassVar = {"a": rl.POSITIVE, "b": rl.POSITIVE}

    @staticmethod
    def logpdf(t, a, b):
        return log(2 * a * t / b) - (a + 1) * log1p(t**2 / b)

    @staticmethod
    def logsf(t, a, b):
        return -a * log1p(t**2 / b)

    @staticmethod
    def log_age(log_h, a, b):
        return (log(b) + log(expm1(exp(log_h) / a))) / 2


class HalfCauchy(rl.Prior, name="half-cauchy"):
    scale: float

    def logpdf(self, x):
        return np.log(2 / np.pi / self.scale) - log1p((x / self.scale) ** 2)


class Lopsided(rl.Loss, name="lopsided"):
    ratio: float

    def __call__(self, d, x):
        return np.where(d > x, self.ratio, 1) * (d - x) ** 2


@pytest.fixture(scope="module", autouse=True)
def _registered_only_here():
    pieces = (CompoundRayleigh, HalfCauchy, Lopsided)
    for piece in pieces:
        piece.registry[piece.name] = piece
    yield
    for piece in pieces:
        del piece.registry[piece.name]


for _piece in (CompoundRayleigh, HalfCauchy, Lopsided):
    del _piece.registry[_piece.name]


@pytest.mark.parametrize("piece", [CompoundRayleigh, HalfCauchy(2), Lopsided(3)], ids=str)
def test_new_pieces_conform(piece):
    result = rl.conformance(piece)
    assert result.passed, result


def test_conformance_names_what_is_wrong():
    class Slipped(CompoundRayleigh):
        @staticmethod
        def logpdf(t, a, b):
            return log(a * t / b) - (a + 1) * log1p(t**2 / b)

    class Unnormalised(HalfCauchy):
        def logpdf(self, x):
            return -log1p(x**2)

    def failed(piece):
        return {check.name for check in rl.conformance(piece).checks if not check.passed}

    assert failed(Slipped) >= {"normalisation", "density against survival"}
    assert failed(Unnormalised(1)) == {"normalisation"}
    assert "least at the truth" in failed(lambda d, x: (d - 2 * x) ** 2)


@pytest.mark.slow
def test_new_pieces_get_everything(tmp_path):
    model, prior = "compound-rayleigh(b=2)", "half-cauchy(scale=2)"
    fit = rl.fit(
        model,
        MIXED,
        prior,
        of=["a", "life(p=0.1)"],
        losses="lopsided(ratio=3)",
        predict="order(n=4, k=1)",
        seed=1,
        draws=4000,
    )

    def kernel(a):
        life = stats.burr12(2, a, scale=2**0.5)
        lower, upper, count, entry, *_ = MIXED.rows
        chance = np.where(lower == upper, life.pdf(lower), life.sf(lower) - life.sf(upper))
        return np.prod((chance / life.sf(entry)) ** count) / (4 + a * a) * np.array([1, a])

    total, first = integrate.quad_vec(kernel, 1e-9, 30, epsrel=1e-11, epsabs=0)[0]
    assert exact(fit, "a") == near(first / total, 1e-8)
    assert_agrees(fit.results)
    fit.save(tmp_path / "fit.nc")
    rl.load(tmp_path / "fit.nc").report(tmp_path / "report.html")
    plan = {"truth": {"a": 2}, "designs": "type-ii(n=10, above=3)", "replicates": 20}
    assert (
        rl.study(model=model, priors=prior, losses="lopsided(ratio=3)", **plan).verdict == "agrees"
    )


def test_a_new_family_with_both_parameters_free():
    fit = rl.fit(
        CompoundRayleigh,
        MIXED,
        ["gamma(shape=4, rate=1)", "lognormal(mu=1, sigma=1)"],
        seed=1,
        draws=4000,
    )
    assert_agrees(fit.results)
    assert fit.results.row(quantity="mean-life", statistic="estimate").verdict == "undefined"


def test_a_users_class_wins_over_a_built_in_and_a_saved_fit_knows_which(own_pieces, tmp_path):
    def saved(name):
        fit = rl.fit("exponential", MIXED, "gamma(shape=2, rate=1)", of="rate", method="exact")
        fit.save(tmp_path / name)
        return exact(fit, "rate")

    before = saved("built-in.nc")

    class Slower(rl.Family, name="exponential"):
        parameters: ClassVar = {"rate": rl.POSITIVE}
        sf = staticmethod(lambda t, rate: exp(-rate * t / 2))

    assert saved("own.nc") > 1.5 * before
    assert isinstance(rl.load(tmp_path / "own.nc").model, Slower)
    with pytest.raises(rl.InputError, match="the built-in model exponential"):
        rl.load(tmp_path / "built-in.nc")
    Slower.registry["exponential"] = rl.Exponential
    with pytest.raises(rl.InputError, match="your own model exponential"):
        rl.load(tmp_path / "own.nc")


def test_every_public_name_resolves_and_is_documented():
    for name in rl.__all__:
        assert getattr(rl, name).__doc__
