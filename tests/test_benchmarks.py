"""The benchmarks read the terminal's words, and are run too seldom to notice a change in them."""

import pytest

from benchmarks import speed


@pytest.mark.slow
def test_only_a_checked_fit_is_timed():
    assert speed._ess(speed.checked("example:ball-bearings", "--draws", 1000)) > 1000
    with pytest.raises(RuntimeError, match="not checked"):
        speed.checked("example:ball-bearings", "--method", "exact")
