"""A large fleet, which each route shortens in its own way, against its units one by one."""

import numpy as np
import pytest
from scipy import stats

import raylife as rl
from raylife.inference.core.math import quietly
from raylife.inference.core.points import Points
from raylife.inference.model import bind
from raylife.models.life.counts import IntegratedCount, RunningUnits
from raylife.models.life.predictions import Failures
from raylife.models.life.simulated import SimulatedFleet
from tests.support import assert_within_chance

AGES = np.random.default_rng(0).lognormal(-1, 0.7, 1500)
COUNTS = 1 + np.arange(len(AGES)) % 2
SPECS = [Failures(by=0.9), Failures(within=1.5), Failures(within=0.5, after=0.1, limit=1)]


def model():
    data = rl.LifeData(np.r_[1, AGES], np.r_[1, AGES + np.inf], count=np.r_[1, COUNTS])
    return bind(rl.Weibull(), data)


def chances(spec, shape):
    """Of shape (point, unit)."""
    ages, law = AGES.repeat(COUNTS), stats.weibull_min(shape[:, None])
    end = np.minimum(ages + (spec.within or np.inf), spec.by or spec.limit or np.inf)
    start = np.minimum(ages + (spec.after or 0), end)
    return np.exp(law.logsf(start) - law.logsf(ages)) * -np.expm1(law.logsf(end) - law.logsf(start))


def points(shape):
    return Points({"shape": shape[None, None], "scale": np.ones((1, 1, len(shape)))})


@pytest.mark.parametrize("spec", SPECS, ids=str)
@quietly
def test_condensed_ages_keep_the_distribution_of_the_count(spec):
    shape = np.array([0.7, 2, 4])
    count = IntegratedCount.of(points(shape), RunningUnits(model(), spec.horizon))
    assert len(count._running._ages) < len(AGES) / 3
    p = np.nan_to_num(chances(spec, shape))
    table = np.zeros((len(shape), p.shape[1] + 1))
    table[:, 0] = 1
    for chance in p.T[..., None]:
        table = table * (1 - chance) + np.roll(table, 1, axis=1) * chance
    assert count.mean().value == pytest.approx(p.sum(axis=1).mean(), 1e-9)
    for k in np.round(p.sum(axis=1)):
        wanted = table[:, : int(k) + 1].sum(axis=1).mean()
        assert count.cdf(np.array([k])).value == pytest.approx(wanted, abs=1e-9)


@pytest.mark.parametrize("spec", SPECS, ids=str)
@quietly
def test_lots_have_the_moments_of_their_units(spec):
    shape = np.random.default_rng(1).uniform(1.5, 2.5, 640)
    fleet, at = (
        SimulatedFleet(model(), spec.after, spec.within, spec.by or spec.limit, 0),
        points(shape).at,
    )
    assert len(fleet._lots(at, (1, 1, len(shape)))[0]) < len(AGES) / 3
    p = np.nan_to_num(chances(spec, shape))
    mean, variance = p.sum(axis=1), (p - p * p).sum(axis=1)
    assert fleet.expected.value(at).ravel() == pytest.approx(mean, 1e-6)
    assert fleet.spread.value(at).ravel() == pytest.approx(variance, 1e-6)
    z = (fleet.failures.value(at).ravel() - mean) / np.sqrt(variance)
    assert_within_chance(z.mean(), 0, 1 / np.sqrt(len(z)))
    assert_within_chance(z.var(), 1, np.sqrt(2 / len(z)))
