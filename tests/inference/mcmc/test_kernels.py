"""The sampler's fast steps, each against the slow way to do the same."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import special, stats

import raylife as rl
from raylife.inference.core import math
from raylife.inference.mcmc import convergence, graphs, metropolis
from raylife.inference.mcmc.chains import Chains
from raylife.inference.mcmc.sampler import Sampler
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import bind
from raylife.models.families.accelerated import accelerated
from tests.support import assert_within_chance, near

pytestmark = pytest.mark.usefixtures("quiet_numpy")


@pytest.mark.parametrize("spread", [0.1, 5])
def test_accepting_at_once_is_accepting_in_turn(spread):
    rng, width = np.random.default_rng(0), 3
    logs = rng.normal(0, spread, 900)
    logs[rng.choice(900, 60)] = np.repeat([-np.inf, np.nan], 30)
    logs[:width] = -np.inf
    bars, wanted = logs + rng.standard_exponential(900), list(range(width))
    for offer in range(width, 900):
        wanted.append(offer if bars[offer] > logs[wanted[-width]] else wanted[-width])
    assert metropolis._held(logs, bars, width).tolist() == wanted


@pytest.mark.parametrize("size", [1, 2, 9])
def test_the_proposal_is_a_mixture_of_t_distributions(size):
    rng, weight = np.random.default_rng(0), np.array([[0.2, 0.3, 0.5], [0.9, 0.05, 0.05]])
    centre = rng.normal(0, 5, (2, 3, size))
    scale = np.tril(rng.random((2, 3, size, size))) + np.eye(size)
    scale[0, 0] *= 1e40  # at nine dimensions, its height underflows beside the others
    points, logs = metropolis.Proposal(weight, centre, scale).draw(rng, 6400)
    for u, log, shares, centres, scales in zip(points, logs, weight, centre, scale, strict=True):
        parts = [
            np.log(w) + stats.multivariate_t(c, s @ s.T, df=6).logpdf(u.T)
            for w, c, s in zip(shares, centres, scales, strict=True)
        ]
        assert np.ptp(log - special.logsumexp(parts, axis=0)) < 1e-9
        assert_within_chance(special.softmax(parts, axis=0).mean(axis=1), shares, 0.5 / 6400**0.5)


def test_ranks_keep_the_last_digits_and_the_infinities():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((4, 2, 100))
    x[0] = -1 - rng.integers(50, size=(2, 100)) * 2.0**-52
    x[1, 0, :6] = np.inf, -np.inf, np.inf, 0.0, -0.0, 5e-324
    x[2, 1, 7] = np.nan
    ranks = stats.rankdata(x.reshape(4, -1), axis=1).reshape(x.shape)
    order = x.reshape(4, -1).argsort(axis=1) + 200 * np.arange(4)[:, None]
    scores = convergence._normal_scores(x.take(order), order).reshape(x.shape)
    sound = [0, 1, 3]
    np.testing.assert_allclose(scores[sound], special.ndtri((ranks[sound] - 3 / 8) / 200.25))
    assert np.isnan(convergence.diagnose(x)).any(axis=0).tolist() == [False, False, True, False]


def test_the_diagnostics_of_a_fit_are_those_of_arviz():
    x = np.random.default_rng(0).gamma(2, size=(1, 4, 334)).repeat(3, axis=2)[..., 1:]
    x[0, 0] *= 1.2
    found = Chains.of({"x": x}, {"accepted": x > 0}, ("x",)).diagnostics
    assert found.rhat == near(array_stats.rhat(x), 1e-9)
    assert found.ess_bulk == near(array_stats.ess(x, method="bulk"), 1e-9)


def test_a_refit_builds_no_model_and_uses_its_own_numbers(monkeypatch):
    monkeypatch.setattr(graphs, "_PREPARED", {})
    theta = np.array([0.3, 1.0, 2.0])
    for is_first, times, shape in ((True, [1.0, 2.0], 2), (False, [0.5, 0.7, 3.0], 5)):
        model = rl.Rayleigh(theta=f"gamma(shape={shape}, rate=3)")
        data = rl.LifeData.right_censored(times, [True] * len(times))
        density = Sampler(bind(model, data), Sampling(1)).log_density
        wanted = (shape + len(times)) * np.log(theta) - (3 + np.square(times).sum()) * theta
        assert np.ptp(density(np.log(theta)[None, None]) - wanted) < 1e-12
        assert ("_built" in vars(density._graph)) == is_first


def test_softplus_keeps_its_digits():
    x = np.linspace(-700, 700, 14_001)
    np.testing.assert_allclose(math.softplus(x), np.logaddexp(0, x), rtol=1e-15)


@pytest.mark.parametrize("family", [rl.Weibull, rl.LogNormal, rl.LogLogistic])
@pytest.mark.parametrize("formula", ["logpdf", "logsf", "logcdf", "log_hazard"])
def test_acceleration_in_log_time_changes_no_value(family, formula):
    t, values = np.geomspace(0.01, 20, 9), dict(zip(family.parameters, (1.3, 0.8), strict=True))
    wanted = getattr(family, formula)(t / 2, **values)
    wanted -= np.log(2) * (formula in ("logpdf", "log_hazard"))
    found = getattr(accelerated(family), formula)(t, log_factor=np.log(2), **values)
    np.testing.assert_allclose(found, wanted, rtol=1e-11)
