import numpy as np
import pytest
from scipy import optimize

import raylife as rl
from raylife.models.lifetimes import nonparametric
from tests.support import MIXED, example


def survival(data, ages):
    steps = nonparametric.estimate(data.rows)
    return np.r_[1, steps.survival][steps.end.searchsorted(ages, "right")]


def inspected_once(size):
    rng = np.random.default_rng(0)
    ages = rng.uniform(0.1, 2, size)
    failed = rng.weibull(2, size) < ages
    return rl.LifeData(np.where(failed, 0, ages), np.where(failed, ages, np.inf))


def overlapping(size, late):
    """Intervals of many widths, with exact failures and running units among them."""
    rng = np.random.default_rng(0)
    life, kind = rng.weibull(2, size), rng.integers(6, size=size)
    lower = np.where(kind == 0, life, life * rng.uniform(0.3, 1, size))
    upper = np.select([kind == 0, kind == 1], [life, np.inf], life + rng.uniform(0, 0.5, size))
    entry = late * lower * rng.uniform(-1, 1, size).clip(0)
    return rl.LifeData(lower, upper, count=rng.integers(1, 5, size), entry=entry)


@pytest.mark.parametrize("data", [example("turbine-wheels"), inspected_once(2000)])
def test_one_inspection_each_gives_the_isotonic_regression(data):
    ages, place = np.unique(data.rows.times(), return_inverse=True)
    units = np.bincount(place, data.count)
    failed = np.bincount(place, data.count * (data.lower == 0))
    wanted = optimize.isotonic_regression(failed / units, weights=units).x
    np.testing.assert_allclose(1 - survival(data, ages), wanted, atol=1e-6)


@pytest.mark.parametrize("data", [overlapping(40, False), overlapping(40, True), MIXED])
def test_overlapping_intervals_against_a_general_optimiser(data):
    """This one may put mass at every recorded age, between any two, and beyond the last."""
    ages = np.unique([data.lower, data.rows.times(), data.entry])
    atoms = np.sort(np.r_[ages[1:], (ages[1:] + ages[:-1]) / 2, 2 * ages[-1]])
    lower, upper, count, entry, *_ = data.rows.take(np.s_[:, None])
    inside, seen = ((lower < atoms) & (atoms <= upper)) | (atoms == upper), atoms > entry

    def cost(root):
        mass = root**2
        own, observed = inside @ mass, seen @ mass
        slope = (count[:, 0] / observed) @ seen - (count[:, 0] / own) @ inside
        return count[:, 0] @ np.log(observed / own), 2 * root * slope

    mass = optimize.minimize(cost, np.ones(len(atoms)), jac=True, tol=1e-10).x ** 2
    wanted = (atoms > ages[:, None]) @ mass / mass.sum()
    np.testing.assert_allclose(survival(data, ages), wanted, atol=1e-6)


def test_late_entry_gives_lifelines_kaplan_meier():
    from lifelines import KaplanMeierFitter

    rng = np.random.default_rng(0)
    ages, failed = rng.integers(5, 30, 200), rng.random(200) < 0.7
    entry = rng.integers(-10, ages).clip(0)
    wanted = KaplanMeierFitter().fit(ages, failed, entry=entry).survival_function_at_times(ages)
    data = rl.LifeData.right_censored(ages, failed, entry=entry)
    np.testing.assert_allclose(survival(data, ages), wanted, atol=1e-12)


def test_no_curve_is_given_if_it_ends_before_most_units_enter():
    assert nonparametric.estimate(rl.LifeData([1, 5, 6], entry=[0, 2, 2]).rows) is None


def test_an_unconverged_curve_is_never_given(monkeypatch):
    monkeypatch.setattr(nonparametric, "_MOST_ROUNDS", 3)
    assert nonparametric.estimate(overlapping(40, False).rows) is None
