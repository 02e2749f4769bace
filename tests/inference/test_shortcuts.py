"""Each step that spares work is held to the long way round."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import raylife as rl
from raylife.inference.check import default_priors
from raylife.inference.check.conflict import refitted
from raylife.inference.mcmc import metropolis
from raylife.inference.mcmc.sampler import Sampler
from raylife.inference.reference import lattice
from raylife.math import exp
from raylife.models.data.condensing import survivors_condensed
from raylife.models.data.rows import Rows
from tests.support import assert_agrees, assert_within_chance, life_test, near

pytestmark = pytest.mark.usefixtures("quiet_numpy")
STEEP = life_test("2310, 3020, 3640, 4080, 4490, 4950, 5320, 5810, 6270, 6650, 6980, 7000+ x 5")


@pytest.mark.parametrize("family", [rl.Weibull, rl.LogNormal, rl.LogLogistic])
@given(st.integers(0, 999), st.floats(0.3, 12), st.floats(-1, 3))
def test_condensed_survivors_keep_their_log_survival(family, seed, shape, beyond):
    ages = np.random.default_rng(seed).weibull(1 + seed % 3, 400)
    rows = Rows.of(ages, ages + np.inf, np.ones(400), 0 * ages).take(np.s_[:, None])
    short, middle = survivors_condensed(rows), np.log(ages.max()) + beyond / shape
    values = (middle, 1 / shape) if family is rl.LogNormal else (shape, np.exp(middle))
    point = dict(zip(family.parameters, values, strict=True))
    assert len(short.lower) < 120
    found = (short.units * family.logsf(short.lower, **point)).sum()
    assert found == pytest.approx(family.logsf(ages, **point).sum(), abs=1e-7)


@given(st.floats(-40, 3), st.floats(-30, 30))
def test_a_mixture_keeps_its_digits_in_both_tails(log_age, logit):
    t, weight = np.exp(log_age), 1 / (1 + np.exp(-logit))
    values = {"shape1": 0.7, "scale1": 0.01, "shape2": 3.0, "scale2": 2.0, "weight": weight}
    law = rl.Mixture("weibull", "weibull").law({k: np.array(x) for k, x in values.items()})
    with mpmath.workdps(900):
        age, w = mpmath.mpf(t), mpmath.mpf(weight)
        alive = w * mpmath.exp(-((age / 0.01) ** 0.7)) + (1 - w) * mpmath.exp(-((age / 2) ** 3))
        wanted = [float(mpmath.log(x)) for x in (alive, 1 - alive)]
    assert [law.logsf(t), law.logcdf(t)] == near(wanted, 1e-9)


@pytest.mark.slow
def test_a_censored_mixture_has_a_start_near_its_main_mode():
    """The shallow part fails first, and yet has the longer median."""
    rng = np.random.default_rng(0)
    life = np.where(rng.random(3000) < 0.5, 4e4 * rng.weibull(5, 3000), 2e5 * rng.weibull(1, 3000))
    watch = rng.uniform(100, 25_000, 3000)
    data = rl.LifeData.right_censored(np.minimum(life, watch), life <= watch)
    priors = {"weight": "beta(a=20, b=20)", "shape": "lognormal(mu=0.4, sigma=1)"}
    fit = rl.fit("mixture(weibull, weibull)", data, priors, of="weight", method="exact")
    typical = fit.analysis.exact.typical()
    assert typical["shape1"] > 2 > typical["shape2"]


def test_a_ridge_is_found_where_its_line_overflows_far_from_the_data():
    data = life_test("1817, 2053, 2444, 2755, 3192, 4090, 4484, 4995, 5212, 5657, 5736, 6053+ x 5")
    fit = rl.fit("weibull", data, of="B10", method="exact")
    ((_, cautious),) = fit.claimant.cases(*fit.request.claims(fit.model))
    ridge = lattice.ridge_at(cautious.exact.density, np.log([[125.0]]))
    assert np.exp(ridge.centre) == near(6053, 0.02)


def test_the_first_lattice_finds_the_pull_that_a_refit_does():
    analysis = rl.fit("weibull", STEEP, method="exact").analysis
    usual = analysis.spec.priors
    wide = {name: default_priors._doubled(analysis, name) for name in usual}
    wanted = default_priors._pull(refitted(analysis.model, wide), usual, wide)
    assert default_priors._pull_by_weights(analysis.exact, usual, wide) == near(wanted, 1e-3)


def test_a_mean_life_by_integral_is_bounded_in_cost_and_keeps_its_digits(monkeypatch):
    class Written(rl.Family):
        parameters = rl.Weibull.parameters

        def sf(t, shape, scale):
            return exp(-((t / scale) ** shape))

    sizes, ordinal = [], lattice.Lattice._ordinal

    def counted(rule, target):
        sizes.append(np.isfinite(y := ordinal(rule, target)).mean())
        return y

    priors = {"shape": "lognormal(mu=1, sigma=0.5)", "scale": "lognormal(mu=8, sigma=1)"}
    wanted = rl.fit("weibull", STEEP, priors, of="mean-life", method="exact")
    assert wanted.figures
    monkeypatch.setattr(lattice.Lattice, "_ordinal", counted)
    fit = rl.fit(Written, STEEP, priors, of="mean-life", seed=1)
    assert fit.verdict == "agrees"
    for key in ("median", "bound"):
        assert fit.figures[0][key] == near(wanted.figures[0][key], 1e-6)
    assert max(sizes) < 0.8


@pytest.mark.slow
def test_a_mean_that_a_far_tail_rules_waits_for_the_whole_table():
    fit = rl.fit("limited(weibull)", life_test("5, 9, 14, 22, 31, 40+ x 60"), of="scale", seed=1)
    waiting = fit.brief.row(statistic="estimate")
    assert (waiting.value, waiting.is_spare) == (None, True)
    assert fit.verdict == "agrees"
    assert fit.results.row(statistic="estimate").value > fit.results.row(statistic="median").value


@pytest.mark.slow
def test_thirty_pooled_groups_need_no_nuts(monkeypatch):
    rng = np.random.default_rng(0)
    site = np.arange(30).repeat(12)
    life = rng.lognormal(rng.normal(0, 0.3, 30)[site], 0.6)
    data = rl.LifeData(life, columns={"site": np.char.add("s", site.astype(str))})
    monkeypatch.delattr(Sampler, "_nuts")
    of = ["sigma", "sd_site", "b_site[s3]"]
    assert_agrees(rl.fit("lognormal", data, effects="site=pooled", of=of, seed=1).brief)


def test_a_proposal_is_mended_where_chains_stuck():
    def target(u):
        return np.logaddexp(*(-((u - x) ** 2).sum(axis=1) / 2 for x in (0, 4)))

    poor = metropolis.Proposal(np.ones((1, 1)), np.zeros((1, 1, 3)), np.eye(3)[None, None])
    rng = np.random.default_rng(0)
    visited = np.hstack([rng.normal(size=(3, 500)), rng.normal(4, 1, (3, 12)).repeat(40, axis=1)])
    u, log = metropolis.unstuck(poor, visited[None, :, None]).draw(rng, 50_000)
    weights = np.exp(target(u) - log)[0]
    weights, is_far = weights / weights.mean(), u[0].mean(axis=0) > 2
    assert metropolis.efficiency(target, poor, rng, 50_000) < 0.01 < 0.1 < 1 / (weights**2).mean()
    assert_within_chance(
        (weights * is_far).mean(), 0.5, (weights * (is_far - 0.5)).std() / 50_000**0.5
    )
