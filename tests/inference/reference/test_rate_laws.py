import mpmath
import numpy as np
import pytest

from raylife.inference.reference.rate_laws import log_rising


@pytest.mark.parametrize("a", [2.5, 19.0, 21.0, 23.0, 400.0, 1e9])
@pytest.mark.parametrize("k", [-1.0, -0.5, 0.5, 2.0])
def test_the_rising_factorial_on_both_sides_of_stirlings_series(a, k):
    with mpmath.workdps(50):
        wanted = float(mpmath.log(mpmath.rf(a, k) / mpmath.mpf(a) ** k))
    assert log_rising(np.array(a), np.array(k)) == pytest.approx(wanted, rel=1e-6, abs=1e-15)
