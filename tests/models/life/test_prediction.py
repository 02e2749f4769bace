import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats

import raylife as rl
from tests.support import MIXED, SIX, assert_agrees, example, near, sindhu_fluid


def test_mosterts_first_failure():
    fit = rl.fit("rayleigh", example("fluid-30kv"), "compound-gamma(p=5,q=4,b=1.5)", seed=1)
    found = fit.predict("order(n=10,k=1)")
    wanted = [0.0318146, 0.1688913, 0.4158098]
    assert found["exact"].sel(statistic=["lower", "median", "upper"]).to_numpy() == near(
        wanted, 2e-6
    )
    assert (found["verdict"] == "agrees").all()


def test_sindhus_predictive_distribution():
    data = sindhu_fluid()
    total = (data.count / data.upper**2).sum()
    fit = rl.fit("inverse-rayleigh", data, "uniform", seed=1)
    y = np.array([0.5, 4, 300])
    found = fit.predict("next", at=y)
    assert found["exact"].sel(statistic="density").to_numpy() == near(
        32 * total**16 / y**3 / (total + y**-2) ** 17
    )
    assert found["exact"].sel(statistic="exceedance").to_numpy() == near(
        1 - (total / (total + y**-2)) ** 16
    )
    assert (found["verdict"] == "agrees").all()
    summary = fit.predict("next")
    assert summary["verdict"].sel(statistic="variance") == "undefined"
    assert float(summary["exact"].sel(statistic="lower-bound")) == near(
        (total * (0.05 ** (-1 / 16) - 1)) ** -0.5
    )


@pytest.mark.slow
@pytest.mark.parametrize("shift", [0, 5])
def test_a_middle_order_statistic_against_scipy(shift):
    data = rl.LifeData(SIX.lower + shift, SIX.upper + shift)
    found = rl.fit(f"shifted-rayleigh(mu={shift})", data, seed=1).predict("order(n=7, k=3)")
    theta = np.linspace(1e-8, 6e-3, 20_001)

    def survival(y):
        given = stats.binom.cdf(2, 7, -np.expm1(-theta * y**2))
        return integrate.trapezoid(given * stats.gamma.pdf(theta, 4, scale=1 / 8000), theta)

    mean, square = (
        integrate.quad(lambda y, k=k: k * y ** (k - 1) * survival(y), 0, np.inf)[0] for k in (1, 2)
    )
    assert found["exact"].sel(statistic=["mean", "variance"]).to_numpy() == near(
        [mean + shift, square - mean**2], 1e-6
    )
    assert survival(float(found["exact"].sel(statistic="upper")) - shift) == near(0.025, 1e-7)
    assert (found["verdict"] == "agrees").all()


def test_the_number_of_failures_against_convolution():
    data = rl.LifeData([10, 20, 30, 15, 25], [10, 20, 30, np.inf, np.inf], count=[1, 1, 1, 30, 12])
    posterior = stats.gamma(3, scale=1 / (1400 + 30 * 225 + 12 * 625))

    def given(theta):
        parts = (
            stats.binom.pmf(np.arange(n + 1), n, -np.expm1(-theta * (2500 - age**2)))
            for n, age in ((30, 15), (12, 25))
        )
        return np.convolve(*parts) * posterior.pdf(theta)

    pmf, k = integrate.quad_vec(given, 0, 0.004, epsrel=1e-11)[0], np.arange(43)
    table = rl.fit("rayleigh", data, of=[], predict="failures(by=50)", at=12, seed=1).results
    wanted = {
        "mean": k @ pmf,
        "variance": k**2 @ pmf - (k @ pmf) ** 2,
        "probability": pmf[12],
        "exceedance": pmf[13:].sum(),
        **{
            name: np.searchsorted(pmf.cumsum(), p)
            for name, p in (("lower", 0.025), ("median", 0.5), ("upper", 0.975))
        },
    }
    assert {name: table.row(statistic=name).exact for name in wanted} == near(wanted, 1e-8)
    assert_agrees(table)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        "rayleigh",
        "inverse-rayleigh",
        "exponentiated-rayleigh(alpha=1)",
        "exponential",
        "weibull(shape=3)",
        "lognormal(sigma=0.5)",
    ],
)
def test_every_family_predicts_by_both_routes(model):
    specs = ["next", "order(n=5, k=2)", "order(n=5, k=5)", "failures(by=2.5)"]
    assert_agrees(rl.fit(model, MIXED, predict=specs, at=1, seed=1, draws=4000).results)


def test_counting_failures_needs_running_units():
    with pytest.raises(rl.InputError, match="still running"):
        rl.fit("rayleigh", example("ball-bearings"), predict="failures(by=200)")


@pytest.mark.slow
def test_predictive_intervals_hold_their_coverage():
    rng, covered = np.random.default_rng(0), []
    for _ in range(250):
        lives = rng.rayleigh(size=(2, 8))
        fit = rl.fit(
            "rayleigh", rl.LifeData.type_ii(np.sort(lives[0])[:4], above=4), method="exact"
        )
        ends = fit.predict("order(n=8, k=1)", 0.8)["exact"]
        lower, upper = ends.sel(statistic=["lower", "upper"]).to_numpy()
        covered.append(lower < lives[1].min() < upper)
    # NumPy's samples and exact fits are the same on every machine, so this is no bet.
    assert abs(np.mean(covered) - 0.8) < 4 * np.sqrt(0.16 / 250)


@pytest.mark.slow
@pytest.mark.parametrize(("failures", "n"), [(3000, 10**6), (3 * 10**9, 10**9)])
def test_a_tiny_predictive_variance_does_not_cancel(failures, n):
    found = rl.fit("rayleigh", rl.LifeData([1], count=failures), method="exact").predict(
        f"order(n={n}, k={n // 2})"
    )
    with mp.workdps(60):
        h = mp.psi(0, n + 1) - mp.psi(0, n // 2 + 1)
        k2, k3 = mp.psi(1, n // 2 + 1) - mp.psi(1, n + 1), mp.psi(2, n + 1) - mp.psi(2, n // 2 + 1)
        root = mp.sqrt(h) * (1 - k2 / h**2 / 8 + k3 / h**3 / 16 - 15 * k2**2 / h**4 / 128)
        mean = root * mp.sqrt(failures) * mp.rf(failures, -0.5)
        wanted = [float(mean), float(h * failures / (failures - 1) - mean**2)]
    assert found["exact"].sel(statistic=["mean", "variance"]).to_numpy() == near(wanted, 1e-6)


def test_a_curve_may_start_at_zero():
    fit = rl.fit("rayleigh", rl.LifeData([10, 20]), method="exact")
    means = fit.curve("reliability", [0, 10])["exact"].sel(statistic="mean")
    assert means.values == near([1, (500 / 600) ** 2])
    assert fit.curve("reliability", [0, 10])["mcmc"].isnull().all()
    assert set(fit.curve("hazard", [0, 10])["verdict"].sel(time=0).values) == {"undefined"}
