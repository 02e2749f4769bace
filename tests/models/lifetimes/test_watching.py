"""Replicates that are censored as the data were, and ArviZ's checks on them."""

from contextlib import suppress

import arviz as az
import numpy as np
import pytest
from scipy import stats

import raylife as rl
from raylife.inference.core.summaries import NoAnswer
from raylife.models.data.rows import one_per_unit
from raylife.models.lifetimes.watching import Watch
from tests.support import LEAST_P, SIX, assert_within_chance

SCHEMES = ["type I", "type II", "progressive", "random", "readouts", "once", "own", "late"]


def observed(scheme, rng, n=300, shape=2):
    """Weibull lifetimes of scale 1, observed with none of raylife's code."""
    t, other = rng.weibull(shape, n), rng.uniform(0.2, 1.6, n)
    if scheme in ("type I", "type II", "random"):
        end = {"type I": 0.9, "type II": np.sort(t)[n // 2], "random": other}[scheme]
        return rl.LifeData.right_censored(np.minimum(t, end), t <= end)
    if scheme == "progressive":
        left, times = list(t), []
        while left:
            times.append(left.pop(np.argmin(left)))
            left.pop(0)
        return rl.LifeData.progressive(times, [1] * len(times))
    if scheme == "once":
        return rl.LifeData(np.where(t < other, 0, other), np.where(t < other, other, np.inf))
    if scheme == "late":
        t = ((other / 2) ** shape + t**shape) ** (1 / shape)
        end = other / 2 + 0.6
        return rl.LifeData.right_censored(np.minimum(t, end), t <= end, entry=other / 2)
    step = 0.25 if scheme == "readouts" else other / 4
    k = np.ceil(t / step)
    return rl.LifeData(np.minimum(k - 1, 5) * step, np.where(k > 5, np.inf, k * step))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_replicates_are_censored_as_new_data_would_be(scheme):
    rng, n = np.random.default_rng(1), 2000
    watch = Watch(one_per_unit(observed(scheme, rng, n).rows))
    lives = np.sqrt(watch.rows.entry[:, None] ** 2 + rng.exponential(size=(n, 20)))
    found, wanted = watch.observe(lives, rng), one_per_unit(observed(scheme, rng, n).rows)
    assert watch.fault() is None
    for measure in (lambda x: x.upper == np.inf, lambda x: x.lower, lambda x: x.times()):
        x = measure(wanted)
        assert_within_chance(measure(found).mean(), x.mean(), x.std() * np.sqrt(2 / n))


def test_the_end_of_a_failed_units_watch_follows_kaplan_and_meier():
    rows = rl.LifeData.right_censored([1, 2, 2, 3, 4, 5], [1, 0, 1, 1, 0, 0]).rows
    ends = Watch(rows).observe(np.full((6, 20_000), np.inf), np.random.default_rng(1)).lower
    wanted = np.array([[2, 3, 3], [8, 0, 0], [2, 3, 3], [0, 4, 4], [0, 8, 0], [0, 0, 8]]) / 8
    assert_within_chance((ends[..., None] == [2, 4, 5]).mean(axis=1), wanted, 0.5 / np.sqrt(20_000))


def test_any_data_are_given_back_by_their_own_lifetimes():
    rng = np.random.default_rng(1)
    for _ in range(300):
        start, kind = rng.integers(1, 6, 6) / 10, rng.choice(rng.choice(4, 3), 6)
        lower, upper = start * (kind > 0), start + np.array([0, 0, 0.1, np.inf])[kind]
        entry = start / 2 * (rng.random(6) < rng.choice([0, 0.5]))
        with suppress(NoAnswer):
            assert Watch(rl.LifeData(lower, upper, entry=entry).rows).fault() is None


def uniformity(tree):
    return stats.kstest(az.loo_pit(tree)["life"], "uniform").pvalue


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:DataTree.ds is deprecated")
@pytest.mark.parametrize("scheme", ["type II", "random", "readouts", "once", "late"])
def test_a_true_model_passes_and_a_wrong_one_fails(scheme):
    data = observed(scheme, np.random.default_rng(1), 600)
    true, wrong = (
        rl.fit(model, data, of=[], seed=1, draws=400).replicated()
        for model in ("rayleigh", "weibull(shape=0.5)")
    )
    assert uniformity(true) > LEAST_P
    # Pooled over units that were watched at different ages, a wrong law's errors cancel.
    assert scheme in ("once", "late") or uniformity(wrong) < LEAST_P


def test_the_released_group_stays_uncensored():
    fit = rl.fit("rayleigh", SIX, seed=1, draws=1000)
    assert fit.replicated()["posterior_predictive"]["life"].max() == pytest.approx(50)
    assert "posterior_predictive" not in fit.idata
    assert fit.add_groups("posterior_predictive")["posterior_predictive"]["life"].max() > 100


def test_replicates_need_draws_and_lifetimes():
    with pytest.raises(rl.InputError, match="method='both'"):
        rl.fit("rayleigh", SIX, method="exact").replicated()
    with pytest.raises(rl.InputError, match="no replicates of its data"):
        rl.repairs("example:growth-test", method="exact").replicated()
