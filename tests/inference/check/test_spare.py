from dataclasses import replace

import pytest

import raylife as rl
from raylife.inference.check.spare import is_remote
from raylife.inference.core.results import Statistic
from tests.support import SIX


@pytest.mark.parametrize(
    ("mean", "wanted"), [(79, True), (81, False), (110, False), (139, False), (141, True)]
)
def test_a_mean_is_remote_once_it_is_an_intervals_width_outside_it(mean, wanted):
    row = rl.fit("rayleigh", SIX, method="exact").results.row(
        quantity="mean-life", statistic="estimate"
    )
    interval = {Statistic.LOWER: 100.0, Statistic.UPPER: 120.0}
    assert is_remote(replace(row, exact=mean), interval) is wanted
