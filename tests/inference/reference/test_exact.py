import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import raylife as rl
from raylife.papers.sindhu import LOSSES as SINDHU_LOSSES
from tests.support import (
    MIXED,
    ONE_FAILURE,
    SIX,
    assert_agrees,
    exact,
    example,
    near,
)

L = rl.LifeData
SURVIVORS = L([1000], [np.inf], count=5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "prior", "mean", "interval"),
    [
        (SIX, None, 0.0005, (0.0001362332, 0.001095909)),
        (L([0, 50, 100], [50, 100, 150], count=[9, 63, 173]), None, 8.1369587e-5, None),
        (L([1, 10, 100], [10, 100, 1000]), None, 1.4842324e-4, None),
        (L([100] * 4), None, 1e-4, None),
        (SURVIVORS, "gamma(shape=2,rate=1e6)", 1 / 3e6, None),
        (example("ball-bearings"), None, 1.5243165e-4, None),
        (example("turbine-wheels"), None, 4.2814253e-8, (3.494446e-8, 5.14987e-8)),
    ],
)
def test_hard_posteriors(data, prior, mean, interval):
    table = rl.fit("rayleigh", data, prior, seed=1).results
    assert table.row(quantity="theta", statistic="estimate").exact == near(mean, 4e-8)
    if interval:
        ends = [table.row(quantity="theta", statistic=end).exact for end in ("lower", "upper")]
        assert ends == near(interval, 1e-6)
    assert_agrees(table)


def test_b10_of_the_ball_bearings():
    found = rl.fit("rayleigh", example("ball-bearings"), seed=1).intervals("life(p=0.1)")
    assert found["exact"].to_numpy() == near([21.84687, 26.48275, 33.02069], 3e-7)
    assert (found["verdict"] == "agrees").all()


def test_the_alternating_sum_does_not_cancel():
    data = L.type_ii(np.arange(32, 151, 2) / 100, below=9, above=31)
    losses = ["weighted-squared", "precautionary"]
    fit = rl.fit(
        "exponentiated-rayleigh(alpha=1)",
        data,
        "inverse-levy(c=3)",
        of="beta",
        losses=losses,
        seed=1,
    )
    rows = fit.results.where(statistic="estimate").rows
    assert [row.exact for row in rows] == near([1.27717715, 1.29833909], 5e-9)
    assert {row.route for row in rows} == {"closed-form"}
    assert_agrees(fit.results)


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_time_changes_nothing_else(unit):
    scaled = rl.fit("rayleigh", L(SIX.lower * unit, SIX.upper * unit), losses=SINDHU_LOSSES, seed=1)
    assert exact(scaled, "theta") == near(0.0005 / unit**2, 1e-12)
    assert_agrees(scaled.results)
    with mp.workdps(120):
        laplace = [(1 + c / (8000 * mp.mpf(unit) ** 2)) ** -4 for c in (1, 2)]
        risk = float(laplace[1] - laplace[0] ** 2)
    assert exact(scaled, "theta", "risk", "quasi-quadratic") == near(risk, 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        "weibull",
        "lognormal",
        "shifted-rayleigh",
        "exponentiated-rayleigh",
        "inverse-rayleigh",
        "exponential",
    ],
)
def test_default_priors_do_not_depend_on_the_unit(model):
    def b10(unit):
        data = L(
            MIXED.lower * unit, MIXED.upper * unit, count=MIXED.count, entry=MIXED.entry * unit
        )
        found = rl.fit(model, data, seed=1, draws=2000).intervals("life(p=0.1)")
        assert (found["verdict"] == "agrees").all()
        return found["exact"].to_numpy() / unit

    assert b10(1e9) == near(b10(1e-9), 1e-6)


@pytest.mark.parametrize(
    ("model", "data", "prior"),
    [
        ("rayleigh", SURVIVORS, None),
        ("rayleigh", L([0], [5], count=3), None),
        ("rayleigh", ONE_FAILURE, "quasi(k=2)"),
        ("inverse-rayleigh", SURVIVORS, "uniform"),
        ("weibull", L([7]), ["jeffreys", "jeffreys"]),
        ("lognormal", L([7, 7]), ["uniform", "jeffreys"]),
    ],
)
def test_an_improper_posterior_is_refused(model, data, prior):
    with pytest.raises(rl.ImproperPosteriorError, match=r"improper.*proper prior"):
        rl.fit(model, data, prior)


def test_weibayes_with_no_failures_gives_the_classical_bound():
    fit = rl.fit("weibull(shape=2.5)", SURVIVORS, seed=1)
    found = fit.intervals("scale", level=0.8).sel(statistic="lower")
    assert float(found["exact"]) == near((5 * 1000**2.5 / -np.log(0.1)) ** 0.4, 1e-8)
    assert_agrees(fit.results)


@pytest.mark.slow
@given(
    st.sampled_from(
        ["rayleigh", "inverse-rayleigh", "exponentiated-rayleigh(alpha=1)", "exponential"]
    ),
    st.lists(st.floats(0.05, 3), min_size=3, max_size=9),
    st.integers(0, 6),
    st.integers(0, 6),
    st.sampled_from(["jeffreys", "uniform", "gamma(shape=2, rate=3)", "inverse-levy(c=1)"]),
    st.sampled_from(SINDHU_LOSSES),
)
def test_closed_forms_match_quadrature(model, times, below, above, prior, loss):
    closed, numeric = (
        rl.fit(model, L.type_ii(times, below=below, above=above), prior, method="exact")
        for _ in range(2)
    )
    numeric.analysis.exact.closed_forms = []
    a, b = (fit.estimates(loss, fit.model.free[0]) for fit in (closed, numeric))
    assert (a["route"] == "closed-form").all()
    assert (b["route"] == "quadrature").all()
    assert a["exact"].to_numpy() == near(b["exact"].to_numpy(), 1e-8)


REFERENCES = {
    "weibull": (lambda k, s: stats.weibull_min(k, scale=s), (0.02, 14), (0.05, 12)),
    "lognormal": (lambda m, s: stats.lognorm(s, scale=np.exp(m)), (-3, 3), (0.05, 6)),
    "exponentiated-rayleigh": (
        lambda b, a: stats.exponweib(b, 2, scale=1 / a),
        (0.01, 16),
        (0.01, 3),
    ),
    "shifted-rayleigh": (lambda lam, m: stats.rayleigh(m, (2 * lam) ** -0.5), (0.01, 6), (0, 0.6)),
}


@pytest.mark.slow
@pytest.mark.parametrize("model", REFERENCES)
def test_two_dimensional_quadrature_matches_a_fine_grid(model):
    frozen, *boxes = REFERENCES[model]
    data = L(
        MIXED.lower,
        MIXED.upper,
        count=3 * MIXED.count,
        entry=MIXED.entry * (model != "shifted-rayleigh"),
    )
    fit = rl.fit(
        model,
        data,
        [f"uniform(lower={a}, upper={b})" for a, b in boxes],
        seed=1,
        draws=4000,
        predict=["next", "failures(by=3)"],
    )

    def axis(a, b):
        # The shifted Rayleigh has a kink at 0.5, which is an edge of these panels.
        nodes, weights = np.polynomial.legendre.leggauss(10)
        edges = np.linspace(a, b, 61)
        half = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()

    (x, wx), (y, wy) = (axis(*box) for box in boxes)
    life, weight = frozen(x[:, None], y), wx[:, None] * wy
    with np.errstate(all="ignore"):
        for lower, upper, count, entry in zip(*data.rows[:4], strict=True):
            chance = life.pdf(lower) if lower == upper else life.sf(lower) - life.sf(upper)
            weight = weight * np.nan_to_num(chance / life.sf(entry)) ** count
    first, second = fit.model.free
    for quantity, values in ((first, x[:, None]), (second, y), ("reliability(t=1)", life.sf(1))):
        assert exact(fit, quantity) == near((weight * values).sum() / weight.sum(), 1e-6)
    assert_agrees(fit.results)


def test_a_two_dimensional_quantile_matches_scipy():
    times = example("ball-bearings").lower
    fit = rl.fit("weibull", L(times), ["uniform(lower=0.5, upper=6)", "jeffreys"], method="exact")
    b10 = exact(fit, "life(p=0.1)", "lower")

    # Given the shape k, scale^-k is gamma.
    def marginal(k):
        return k**22 * np.exp(k * np.log(times / 70).sum()) / ((times / 70) ** k).sum() ** 23

    def below(k):
        return marginal(k) * stats.gamma.sf(-np.log(0.9) * ((times / b10) ** k).sum(), 23)

    top, total = (integrate.quad(f, 0.5, 6, epsabs=0, epsrel=1e-11)[0] for f in (below, marginal))
    assert top / total == near(0.025, 1e-6)


@pytest.mark.parametrize(
    ("model", "times", "prior"),
    [
        ("lognormal", [2] * 3, "sigma=exponential(rate=1)"),
        ("lognormal", [2] * 2, "sigma=uniform(lower=0, upper=5)"),
        ("weibull", [2] * 4, "shape=beta-prime(p=2, q=2)"),
    ],
)
def test_ties_can_make_a_posterior_improper_under_proper_priors(model, times, prior):
    with pytest.raises(rl.ImproperPosteriorError, match="tied"):
        rl.fit(model, L(times), prior)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "missing"), [(2, [True, True]), (3, [False, True]), (4, [False, False])]
)
def test_moments_of_students_t_exist_only_when_they_should(n, missing):
    times = 2.0 ** np.arange(n)
    found = rl.fit("lognormal", L(times), ["uniform", "jeffreys"], seed=1).estimates(
        "squared", "mu"
    )
    assert (found["verdict"] == "undefined").to_numpy().tolist() == missing
    wanted = [np.log(times).mean(), np.log(times).var(ddof=1) / n * 3]
    assert found["exact"].to_numpy()[np.logical_not(missing)] == near(
        wanted[: missing.count(False)], 1e-6
    )


def test_a_mean_of_exactly_zero():
    found = rl.fit("lognormal", L([0.5, 1, 2]), seed=1).estimates("squared", "mu")
    assert abs(found["exact"][0]) < 1e-8
    assert (found["verdict"] == "agrees").all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "prior"),
    [("rayleigh", "lognormal(mu=0, sigma=3)"), ("lognormal", None), ("weibull", None)],
)
def test_a_billion_units_lose_no_digits(model, prior):
    fit = rl.fit(model, L([1, 2, 3], count=10**9), prior, seed=1)
    assert_agrees(fit.results)
    if model != "weibull":
        assert fit.results.rows[0].exact == near(
            {"rayleigh": 3 / 14, "lognormal": np.log(6) / 3}[model], 1e-8
        )


@pytest.mark.slow
@pytest.mark.parametrize("model", ["weibull", "exponentiated-rayleigh"])
def test_a_single_inspection_leaves_a_thin_curved_ridge(model):
    fit = rl.fit(model, L([0, 1], [1, np.inf], count=[3000, 7000]), seed=1)
    assert_agrees(fit.table([*fit.model.free, "reliability(t=2)"]))


def test_a_posterior_beyond_floating_point_is_inconclusive():
    fit = rl.fit(
        "rayleigh",
        SURVIVORS,
        "gamma(shape=0.001, rate=0.001)",
        of="theta",
        losses=["squared", "squared-log"],
        seed=1,
    )
    assert {row.verdict for row in fit.results} == {"inconclusive"}
    assert exact(fit, "theta", "risk", "squared-log") == near(float(mp.psi(1, 0.001)))


def test_quantiles_of_a_function_that_turns():
    found = rl.fit("rayleigh", L([1, 2, 3]), seed=1).intervals(lambda theta: abs(theta - 0.2))
    gap = found["exact"].to_numpy()
    inside = np.subtract(*stats.gamma(3, scale=1 / 14).cdf([0.2 + gap, 0.2 - gap]))
    assert inside == near([0.025, 0.5, 0.975], 1e-7)


def test_divergence_at_a_finite_bound_is_seen():
    """As mu nears the only failure, the marginal density grows as one over the distance."""
    with pytest.raises(rl.ImproperPosteriorError):
        rl.fit("shifted-rayleigh", rl.LifeData.right_censored([5, 2], [1, 0]), method="mcmc")
    inspected = rl.LifeData([0, 500], [500, np.inf], count=[3, 47])
    table = rl.fit("shifted-rayleigh", inspected, of="lam", seed=1).results
    assert table.row(statistic="estimate").verdict == "undefined"
    assert_agrees(table)
