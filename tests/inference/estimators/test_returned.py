"""An author's own estimator."""

import numpy as np
import pytest

import raylife as rl
from tests.support import SIX, near


def own(function, of=("theta", "reliability(t=20)")):
    return rl.fit("rayleigh", SIX, of=of, also=function, method="exact").approximations


def test_a_figure_is_evaluated_at_the_estimated_parameters():
    theta, figure = own(lambda data: {"theta": (3 / (data.lower**2).sum(), 1e-4, 9e-4)})
    assert (theta.value, theta.lower, theta.upper, theta.exact) == near((3.75e-4, 1e-4, 9e-4, 5e-4))
    assert (figure.value, figure.lower) == (near(np.exp(-0.15)), None)


def test_a_named_figure_is_kept_however_it_is_written():
    found = own(lambda _: {"theta": 1e-3, "reliability(t = 20.0)": 0.3, "mean-life": 7})
    assert [x.value for x in found] == [1e-3, 0.3]


@pytest.mark.parametrize(
    ("function", "why"),
    [
        (lambda _: None, "no finite number"),
        (lambda _: {"theta": 1 / 0}, "raised ZeroDivisionError"),
        (lambda _: {"theta": -1}, "an impossible theta"),
        (lambda _: {"mean-life": 30}, "no finite number"),
    ],
)
def test_a_missing_estimate_says_why(function, why):
    (found,) = own(function, "reliability(t=20)")
    assert found.value is None
    assert why in found.note


@pytest.mark.parametrize(
    ("also", "message"),
    [
        ("mel", "Did you mean mle"),
        (3, "give a function of the data"),
        ([lambda _: 1, lambda _: 2], "names of their own"),
        (lambda data: data**2, "must take a LifeData"),
        (lambda _: {"thta": 1}, "Did you mean theta"),
        (lambda _: {"theta": 1, "reliabilty(t=20)": 0.3}, "Did you mean reliability"),
        (lambda _: {"theta": (1, 3, 2)}, r"\(value, lower, upper\)"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(also, message):
    with pytest.raises(rl.InputError, match=message):
        own(also)
