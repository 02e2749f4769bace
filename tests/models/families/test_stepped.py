"""A law on a clock that changes pace, against exposure that is interpolated by NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import raylife as rl
from raylife.models.families.accelerated import accelerated
from raylife.models.families.clock import NEVER, Clock
from raylife.models.families.law import Law, log_order_moment
from raylife.models.families.remaining import remaining
from raylife.models.families.stepped import on_clock
from tests.support import near

pytestmark = pytest.mark.usefixtures("quiet_numpy")
STEPS = st.lists(st.tuples(st.floats(0.05, 2), st.floats(-2, 2)), min_size=2, max_size=5)
AGES = np.array([0.0123, 0.317, 1.093, 2.719, 7.37])


def weibull(shape=1.7, scale=3.0):
    return Law(rl.Weibull, {"shape": np.array(shape), "scale": np.array(scale)})


def stepped(law, steps, repeats):
    durations, logs = np.array(steps, dtype=float).T
    return on_clock(law, Clock([*logs], [*durations.cumsum()][: None if repeats else -1]))


def knots(steps, repeats, cycles=400):
    """Ages, and the exposure at each."""
    durations, logs = np.array(steps * cycles if repeats else [*steps, (1e7, steps[-1][1])]).T
    return np.r_[0, durations.cumsum()], np.r_[0, (durations / np.exp(logs)).cumsum()]


@given(STEPS, st.booleans())
def test_survival_is_that_of_the_exposure_and_the_quantile_inverts_it(steps, repeats):
    law, exposure = stepped(weibull(), steps, repeats), np.interp(AGES, *knots(steps, repeats))
    assert law.logsf(AGES) == near(-((exposure / 3) ** 1.7))
    assert np.exp(law.log_age(np.log(-law.logsf(AGES)))) == near(AGES)
    slope = (law.logsf(AGES * (1 - 1e-7)) - law.logsf(AGES)) / (AGES * 1e-7)
    assert np.exp(law.log_hazard(AGES)) == near(slope, 1e-4)


@given(STEPS, st.booleans(), st.floats(0.1, 0.9))
def test_splitting_a_step_changes_nothing(steps, repeats, share):
    (duration, log), *rest = steps
    split = [(share * duration, log), ((1 - share) * duration, log), *rest]
    one, two = (stepped(weibull(), x, repeats) for x in (steps, split))
    assert two.logpdf(AGES) == near(one.logpdf(AGES))
    assert np.exp(two.log_mean()) == near(np.exp(one.log_mean()), 1e-4)


@given(STEPS, st.booleans())
def test_steps_at_one_pace_are_a_plain_effect(steps, repeats):
    log = steps[0][1]
    law = stepped(weibull(), [(duration, log) for duration, _ in steps], repeats)
    plain = Law(accelerated(rl.Weibull), {**weibull().values, "log_factor": log})
    assert law.logcdf(AGES) == near(plain.logcdf(AGES))
    assert np.exp(law.log_mean()) == near(np.exp(plain.log_mean()), 1e-4)


def test_an_age_at_a_change_belongs_to_the_step_that_ends():
    law = stepped(weibull(1.0, 1.0), [(0.05, 0), (0.05, 1)], repeats=True)
    assert law.log_hazard(np.array([0.05, 0.1, 3 * 0.1, 0.7])) == pytest.approx([0, -1, -1, -1])


def test_padding_and_extreme_ages_are_harmless():
    padded = on_clock(weibull(), Clock([*np.array([1.0, 0, 0, 0])], [2.0, NEVER, NEVER]))
    plain, hazards = stepped(weibull(), [(2, 1), (1, 0)], False), np.array([-900, -1, 3, 900])
    assert padded.log_age(hazards) == near(plain.log_age(hazards))
    cycled = stepped(weibull(), [(2, 1), (1, 0)], True)
    assert np.isfinite(cycled.log_age(hazards)).all()
    assert cycled.logsf(np.array(np.inf)) == -np.inf


@pytest.mark.parametrize("shape", [0.6, 1, 3, 40])
@pytest.mark.parametrize("scale", [0.2, 3, 25, 400])
@pytest.mark.parametrize("steps", [[(2, 1.5), (0.4, -1)], [(0.1, -2), (3, 4), (1, 0)]])
def test_the_moments_under_a_mission_are_those_of_its_lives(shape, scale, steps):
    ages, exposures = knots(steps, True, cycles=int(scale * 200))
    hazards = np.exp(np.linspace(-25, 3.1, 200_001))
    weights = hazards * np.exp(-hazards)
    law = stepped(weibull(shape, scale), steps, repeats=True)

    def lives(spent):
        return np.interp(scale * (spent + hazards) ** (1 / shape), exposures, ages)

    mean = np.average(lives(0), weights=weights)
    assert np.exp(law.log_mean()) == near(mean, 1e-4)
    assert np.exp(log_order_moment(law, 1, 1, 1)) == near(mean, 3e-3)
    age = np.interp(0.9 * scale, exposures, ages)
    further = np.average(lives(0.9**shape), weights=weights) - age
    assert np.exp(remaining(law, age).log_mean()) == near(further, 3e-4)


def test_a_heavy_tail_keeps_its_mean_or_its_lack_of_one():
    law = Law(rl.Lomax, {"shape": np.array([0.9, 1.2]), "scale": np.array(1.0)})
    found = np.exp(stepped(law, [(1e-3, 0), (1e-3, np.log(3))], True).log_mean())
    assert found == near([np.inf, 1.5 * stats.lomax(1.2).mean()], 1e-4)
