"""Failure modes whose posteriors are taken one at a time."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import raylife as rl
from raylife.inference.factors import factors_of
from raylife.inference.mcmc.factored import _resampled
from raylife.models.families import competing
from raylife.models.families.law import Law
from tests.support import assert_agrees, assert_within_chance, near

AGES = np.array([3.0, 7, 12, 15, 21, 26, 30, 34, 40, 45, 50, 50])
CAUSES = [*"abacabcdab", "", ""]
DATA = rl.LifeData(AGES, np.r_[AGES[:10], np.inf, np.inf], mode=CAUSES)
FAILURES, EXPOSURE = np.array([4, 3, 2, 1]), AGES.sum()


@pytest.mark.slow
def test_exponential_modes_have_gamma_rates_and_beta_shares():
    of = ["rate[b]", "share(mode=a)", "mean-life"]
    fit = rl.fit("exponential", DATA, "rate=gamma(shape=2, rate=30)", of=of, seed=1)
    assert len(factors_of(fit.analysis.model)) == 4
    assert_agrees(fit.results)
    shapes, rate = 2 + FAILURES, 30 + EXPOSURE
    laws = (
        stats.gamma(shapes[1], scale=1 / rate),
        stats.beta(shapes[0], shapes[1:].sum()),
        stats.invgamma(shapes.sum(), scale=rate),
    )
    for quantity, law in zip(of, laws, strict=True):
        for statistic, wanted in (("lower", law.ppf(0.025)), ("estimate", law.mean())):
            row = fit.results.row(quantity=quantity, statistic=statistic)
            assert_within_chance(row.mcmc, wanted, row.mcse)
            # Eight scrambles estimate their own error roughly, so the draws' error sets the scale.
            assert abs(row.exact - wanted) < (row.mcse if row.error else 1e-7 * wanted)


@pytest.mark.slow
@pytest.mark.parametrize(("asked", "failures"), [("mean-life", 10), ("mean-life(mode=b)", 3)])
def test_one_more_failure_among_the_modes_gives_the_chi_square_bound(asked, failures):
    data = rl.LifeData(
        np.r_[AGES, 22], np.r_[AGES[:10], np.inf, np.inf, 22], mode=[*CAUSES, "e"]
    )  # five parameters, so that the points too are taken by factors
    (row,) = rl.fit("exponential", data, of=asked, seed=1).claims
    freedom = 2 * (failures + (failures == 10)) + 2
    wanted = 2 * (EXPOSURE + 22) / stats.chi2.ppf(0.95, freedom)
    assert row.verdict == "agrees"
    assert_within_chance(row.mcmc, wanted, row.mcse)
    assert abs(row.exact - wanted) < row.mcse


@pytest.mark.slow
def test_the_factors_agree_with_chains_on_the_whole_model():
    priors = {"shape": "lognormal(mu=0.4, sigma=0.3)", "scale": "lognormal(mu=4.5, sigma=0.5)"}
    fit = rl.fit("weibull", DATA, priors, of="B10", seed=1, sampler="nuts", draws=1000)
    assert fit.diagnostics["sampler"] == "NUTS"
    assert_agrees(fit.brief)


def test_a_failure_of_unknown_mode_leaves_one_piece():
    data = rl.LifeData(AGES, mode=CAUSES)
    assert not factors_of(rl.fit("exponential", data, method="exact").analysis.model)


def test_a_wrong_factor_is_condemned(monkeypatch):
    from raylife.models.data.rows import Rows

    seen_by = Rows.seen_by
    monkeypatch.setattr(Rows, "seen_by", lambda rows, mode: seen_by(rows, 1))
    fit = rl.fit("exponential", DATA, of="mean-life", method="exact")
    assert fit.verdict == "disagrees"
    assert "factors' product" in fit.results.rows[0].note


def test_resampling_repeats_each_draw_by_its_weight():
    weights = np.random.default_rng(0).gamma(2, size=(1, 3, 500))
    kept = _resampled(np.log(weights), np.random.default_rng(1))
    for chain, own in zip(kept[0], weights[0], strict=True):
        assert (np.diff(chain) >= 0).all()
        assert np.abs(np.bincount(chain, minlength=500) - own / own.mean()).max() < 1


@pytest.mark.slow
@pytest.mark.usefixtures("quiet_numpy")
@given(st.lists(st.tuples(st.floats(0.4, 12), st.floats(-2, 2)), min_size=3, max_size=6))
def test_the_mean_and_the_shares_match_scipy(modes):
    shapes, logs = np.array(modes).T
    laws = [Law(rl.Weibull, {"shape": k, "scale": np.exp(x)}) for k, x in modes]

    def densities(y):
        spent = np.exp(shapes * (y - logs))
        return np.r_[np.exp(y), shapes * spent] * np.exp(-spent.sum())

    wanted = integrate.quad_vec(densities, -80, 12, points=np.arange(-8, 4, 0.25), epsrel=1e-10)[0]
    assert np.exp(competing.log_mean(laws)) == near(wanted[0], 1e-4)
    assert np.exp(competing.log_shares(laws)) == pytest.approx(wanted[1:], abs=1e-4)
