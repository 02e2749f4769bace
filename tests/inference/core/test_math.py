"""The functions of ``raylife.math`` that work in logarithms, on every kind of number."""

import re
from pathlib import Path

import mpmath as mp
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import special, stats

import raylife as rl
from raylife import math as m
from raylife.models.families.derived.dual import Dual
from tests.models.families.test_derived import family
from tests.models.families.test_families import interpreted
from tests.support import near

pytestmark = pytest.mark.usefixtures("quiet_numpy")

AGES = np.array([1e-3, 0.5, 3.0, 2000.0])


def test_every_documented_function_is_there():
    text = (Path(__file__).parents[3] / "docs" / "api.md").read_text()
    table = text.partition("| Kind | Functions |")[2].partition("\n\n")[0]
    names = set(re.findall(r"`(\w+)", table))
    assert names == {name for name in m.__all__ if callable(getattr(m, name))}


@pytest.mark.parametrize("compiled", [interpreted, pytensor.function])
def test_ndtri_exp_and_its_slope_reach_past_underflow(compiled):
    log_p, tensor = np.array([-1000, -30, -0.5, -1e-20]), pt.dvector()
    with mp.workdps(60):
        roots = [
            mp.findroot(lambda z, x=x: mp.log(mp.ncdf(z)) - x, special.ndtri_exp(x)) for x in log_p
        ]
        wanted = np.array([roots, [mp.ncdf(z) / mp.npdf(z) for z in roots]], dtype=float)
    dual = m.ndtri_exp(Dual(log_p, 1.0))
    symbolic = compiled([tensor], [z := m.ndtri_exp(tensor), pt.grad(z.sum(), tensor)])(log_p)
    for found in ([dual.value, dual.slope], symbolic):
        assert np.array(found) == near(wanted, 1e-11)


@pytest.mark.parametrize("axis", [None, 0, -1])
def test_logsumexp_of_an_array_is_scipys(axis):
    x, tensor = np.array([[-1000, -1001, -np.inf], [2, 900, 3]]), pt.dmatrix()
    wanted = special.logsumexp(x, axis=axis)
    assert m.logsumexp(x, axis=axis) == near(wanted, 1e-14)
    assert interpreted([tensor], m.logsumexp(tensor, axis=axis))(x) == near(wanted, 1e-14)


def assert_density(kind, wanted):
    t = pt.dvector()
    assert kind.logpdf(AGES, 1.5) == near(wanted, 1e-9)
    assert interpreted([t], kind.logpdf(t, 1.5))(AGES) == near(wanted, 1e-9)


@pytest.mark.parametrize("options", [{}, {"axis": 0}])
def test_a_family_may_sum_a_list_of_terms(options):
    def logsf(t, a):
        return m.logsumexp([-a * t, -2 * a * t, -3 * a * t], **options) - np.log(3)

    rates = 1.5 * np.array([[1], [2], [3]])
    assert_density(family("a", logsf=logsf), special.logsumexp(-rates * AGES, 0, rates / 3))


def test_a_family_may_not_sum_over_its_ages():
    with pytest.raises(rl.InputError, match="list of terms"):
        family("a", sf=lambda t, a: m.exp(-m.logsumexp(a * t))).logpdf(AGES, 1.5)


def test_a_family_may_shift_a_normal_score():
    kind = family("a", logsf=lambda t, a: m.log_ndtr(m.ndtri_exp(-t) + a))
    z = special.ndtri_exp(-AGES)
    assert_density(kind, stats.norm.logpdf(z + 1.5) - stats.norm.logpdf(z) - AGES)
