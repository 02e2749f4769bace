import arviz as az
import mpmath as mp
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import raylife as rl
from tests.support import MIXED, assert_agrees, assert_within_chance, exact, example, near

FULL = "hypergeometric(alpha=6, gamma=4, delta=9, p=2, m=1.5, b=2)"
SPECS = [
    "uniform",
    "uniform(lower=1, upper=4)",
    "jeffreys",
    "quasi(k=1.5)",
    "exponential(rate=0.25)",
    "gamma(shape=2.2, rate=0.9)",
    "gamma(mean=3, cv=0.4)",
    "inverse-levy(c=2)",
    "beta(a=2, b=3)",
    "inverse-gamma(shape=3, scale=2)",
    "normal(mu=1, sigma=2)",
    "lognormal(mu=1, sigma=0.5)",
    FULL,
    "generalized-f(p=5, q=4, b=0.526, m=0.8)",
    "compound-gamma(p=5, q=4, b=1.5)",
    "f(p=1, q=1.667)",
    "beta-prime(p=8, q=4.2)",
]


def test_every_built_in_prior_is_covered():
    built_in = {
        name for name, kind in rl.Prior.registry.items() if kind.__module__.startswith("raylife")
    }
    assert built_in == {spec.partition("(")[0] for spec in SPECS}


@pytest.mark.parametrize("spec", SPECS)
def test_conformance(spec):
    result = rl.conformance(rl.Prior.parse(spec))
    assert result.passed, result


@pytest.mark.slow
@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize(
    "model", ["rayleigh", "inverse-rayleigh", "exponentiated-rayleigh(alpha=1)"]
)
def test_every_prior_works_with_every_kind_of_censoring(model, spec):
    fit = rl.fit(model, MIXED, spec, seed=1, draws=2000)
    assert_agrees(fit.table(fit.model.free))


@pytest.mark.parametrize(
    ("spec", "reference"),
    [
        ("inverse-levy(c=3)", stats.gamma(0.5, scale=2 / 3)),
        ("gamma(mean=3, cv=0.5)", stats.gamma(4, scale=0.75)),
        ("compound-gamma(p=5, q=4, b=1.5)", stats.betaprime(5, 4, scale=1.5)),
        ("inverse-gamma(shape=3, scale=2)", stats.invgamma(3, scale=2)),
        ("f(p=3, q=4)", stats.f(6, 8)),
        ("beta-prime(p=8, q=4.2)", stats.betaprime(8, 4.2)),
    ],
)
def test_densities_match_scipy(spec, reference):
    x = np.array([1e-5, 0.4, 3, 200])
    assert rl.Prior.parse(spec).logpdf(x) == near(reference.logpdf(x), 1e-12)


@pytest.mark.parametrize(
    ("alpha", "gamma", "delta"), [(6, 4, 9), (5, 5, 7.5), (3, 7.3, 3), (2.5, 8, 2.6), (40, 3.5, 90)]
)
@pytest.mark.usefixtures("quiet_numpy")
def test_hypergeometric_density_matches_mpmath_over_24_decades(alpha, gamma, delta):
    prior = rl.priors.Hypergeometric(alpha, gamma, delta, p=2, m=1.5, b=2)
    z = 10.0 ** np.arange(-12, 13, 3)
    x = (2 * z) ** (1 / 1.5)
    with mp.workdps(40):
        wanted = np.log(x) + [float(mp.log(mp.hyp2f1(alpha, gamma, delta, -v))) for v in z]
    assert np.ptp(prior.logpdf(x) - wanted) < 1e-10


@pytest.mark.slow
def test_hypergeometric_moments_match_mpmath():
    def integral(k):
        return mp.quad(
            lambda x: x ** (1 + k) * mp.hyp2f1(6, 4, 9, -(x**1.5) / 2), [0, 1, 5, 50, mp.inf]
        )

    prior = rl.Prior.parse(FULL)
    assert prior.moment(1) == near(float(integral(1) / integral(0)), 1e-9)
    assert prior.moment(4) == np.inf


@pytest.mark.parametrize(
    ("values", "condition"),
    [
        ((6, 7, 5, 2, 1, 1.5), r"delta >= min\(alpha, gamma\)"),
        ((6, 2, 9, 3, 1, 1), "gamma > p/m"),
        ((6, 4, 9, 2, 1, -1), "b > 0"),
    ],
)
def test_a_bad_hypergeometric_names_the_broken_condition(values, condition):
    with pytest.raises(rl.InputError, match=condition):
        rl.priors.Hypergeometric(*values)


@pytest.mark.slow
def test_nuts_samples_the_hypergeometric_distribution():
    with pm.Model():
        x = rl.distributions.Hypergeometric("x", 6, 4, 9, 2, 1.5, 2)
        # Short steps leave no divergence to chance.
        options = {"tune": 400, "target_accept": 0.95, "chains": 2, "cores": 1, "quiet": True}
        trace = pm.sample(2400, nuts_sampler="pymc", random_seed=1, **options)
    assert not trace.sample_stats["diverging"].any()
    logs = np.log(trace.posterior["x"].to_numpy())
    forward = np.log(pm.draw(x, 200_000, random_seed=1))
    error = np.hypot(az.mcse(logs, method="mean"), stats.sem(forward))
    assert_within_chance(logs.mean(), forward.mean(), error)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "wanted"),
    [
        ("generalized-f(p=5,q=4,b=0.526,m=0.8)", (2.4646011, 0.59090037, 1.211061, 4.197215)),
        ("compound-gamma(p=5,q=4,b=1.5)", (2.5040815, 0.54283571, 1.296111, 4.161070)),
        ("beta-prime(p=8,q=4.2)", (2.4927954, 0.52184809, 1.311819, 4.120537)),
        (FULL, (2.3928907, 0.52292385, 1.209183, 4.021137)),
    ],
)
def test_mostert_posteriors_of_the_30_kv_data(spec, wanted):
    table = rl.fit("rayleigh", example("fluid-30kv"), spec, of="theta", seed=1).results
    rows = [table.row(statistic=name) for name in ("estimate", "risk", "lower", "upper")]
    assert [row.exact for row in rows[:2]] == near(wanted[:2], 3e-8)
    assert [row.exact for row in rows[2:]] == near(wanted[2:], 5e-7)
    assert rows[0].route == rows[1].route == "closed-form"
    assert_agrees(table)


@pytest.mark.slow
@pytest.mark.parametrize("spec", SPECS[-5:])
@pytest.mark.parametrize("failures", [1, 12, 5000])
def test_tricomi_and_fox_match_quadrature(spec, failures):
    data = rl.LifeData([0.6], count=failures)
    closed, numeric = (rl.fit("rayleigh", data, spec, method="exact") for _ in range(2))
    numeric.analysis.exact.closed_forms = []
    for loss in ("squared", "entropy", "linex(c=1)"):
        assert exact(closed, "theta", loss=loss) == near(exact(numeric, "theta", loss=loss), 1e-9)
    assert closed.table("theta").row(statistic="estimate").route == "closed-form"
    assert exact(closed, "theta", "risk") == near(exact(numeric, "theta", "risk"), 1e-8)
