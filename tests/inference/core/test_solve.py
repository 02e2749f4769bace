"""The root finder, on functions whose roots are known."""

import numpy as np
import pytest

from raylife.inference.core import solve
from tests.support import near

pytestmark = pytest.mark.usefixtures("quiet_numpy")

ROOTS = np.r_[0, 1, 0.5, 1e-9, np.random.default_rng(0).random(200)]


@pytest.mark.parametrize(
    ("shape", "most_calls"),
    [
        (lambda x: -x, 5),
        (lambda x: np.expm1(3 * x), 14),
        (lambda x: np.tanh(1e4 * x), 30),
        (lambda x: x**9, 60),
        (np.cbrt, 60),
        (np.sign, 45),
        (lambda x: np.where(x > 0.01, np.inf, x), 20),
        (lambda x: np.where(x > 0.01, np.nan, x), 20),
        (lambda x: np.where(x < -0.01, np.nan, x), 20),
    ],
)
def test_roots_are_found_in_few_steps(shape, most_calls):
    calls = []
    found = solve.root(lambda x: calls.append(x) or shape(x - ROOTS), 0 * ROOTS, 0 * ROOTS + 1)
    assert np.abs(found - ROOTS).max() < 1e-12
    assert len(calls) <= most_calls


def test_no_root_is_invented():
    def function(x):
        return np.array([x[0] + 1, np.nan, x[2] + 1 if x[2] < 0.5 else np.nan, x[3] ** 2 - 0.5])

    found = solve.root(function, np.zeros(4), np.ones(4))
    assert np.isnan(found[:3]).all()
    assert found[3] == near(0.5**0.5, 1e-11)
