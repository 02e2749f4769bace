"""The compiled gradient that NUTS calls."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytensor.tensor as pt
import pytest

import raylife as rl
from raylife.inference.mcmc.gradient import compiled_gradient
from tests.support import ONE_FAILURE, SIX, near


@pytest.fixture
def restless_threads():
    """Threads take turns often enough to meet inside any call."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def test_one_graph_serves_any_data_in_whitened_coordinates(restless_threads):
    key, builds = object(), []

    def build():
        builds.append(key)
        mean, u = pt.dvector("mean"), pt.tensor("u", shape=(2,), dtype="float64")
        return [mean], u, -((u - mean) ** 2).sum() / 2

    means = np.array([[1.0, 2.0], [-3.0, 0.5]])
    with ThreadPoolExecutor(2) as threads:
        gradients = [*threads.map(lambda mean: compiled_gradient(key, build, [mean]), means)]
    assert len(builds) == 1

    centre, factor, x = np.array([0.1, 0.2]), np.array([[2.0, 0], [1, 3]]), np.array([0.3, -0.7])
    for mean, gradient in zip(means, gradients, strict=True):
        log, slope = gradient(centre, factor, x)
        gap = centre + factor @ x - mean
        assert log == near(-gap @ gap / 2, 1e-14)
        assert slope == near(-gap @ factor, 1e-14)


@pytest.mark.slow
def test_two_fits_on_two_threads_draw_what_they_draw_alone(restless_threads):
    def draws(data):
        fit = rl.fit("rayleigh", data, method="mcmc", sampler="nuts", seed=1, draws=500)
        return fit.idata["posterior"]["theta"].to_numpy()

    alone = [*map(draws, (SIX, ONE_FAILURE))]
    with ThreadPoolExecutor(2) as threads:
        together = [*threads.map(draws, (SIX, ONE_FAILURE))]
    np.testing.assert_array_equal(together, alone)
