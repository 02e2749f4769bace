"""Holds the papers' hand-written models against the general builder and the closed forms."""

import inspect
import json
import re
from pathlib import Path

import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytest
from pytensor.graph import graph_replace
from scipy import stats
from scipy.special import logsumexp

import raylife as rl
from raylife.models.papers.acharya import acharya
from raylife.models.papers.mostert import mostert
from raylife.models.papers.qasim import qasim
from raylife.models.papers.sindhu import sindhu
from tests.support import assert_within_chance

NOTEBOOKS = Path(__file__).parents[3] / "notebooks"
TIMES = np.array([0.9, 0.4, 1.7, 0.6, 1.2, 0.8])  # out of order on purpose
RATES = [0.02, 0.3, 1.0, 2.5, 40.0]
SEQUENCE = np.array([0.7, 0.5, 0.9, 0.4, 1.1, 0.8, 1.9, 1.2, 0.6, 2.3])
HYPERGEOMETRIC = {"alpha": 6, "gamma": 4, "delta": 9, "p": 2, "m": 1.5, "b": 2}
# The last location lies above the first failure, so the data rule it out.
GRID = {"mu": [0.0, 0.15, 0.3, 0.45], "xi": [1, 3, 2, 1]}
GAMMAS = {"a1": [1.1, 2, 3, 2], "b1": [1.0, 0.4, 1.5, 1], "a2": 3.2, "b2": [2.4, 3, 5, 1]}


def change_point():
    return rl.RayleighChangePoint(
        mu=GRID["mu"],
        weights=GRID["xi"],
        lam1=rl.priors.Gamma(shape=GAMMAS["a1"], rate=GAMMAS["b1"]),
        lam2=rl.priors.Gamma(shape=GAMMAS["a2"], rate=GAMMAS["b2"]),
    )


def log_densities(model, **values):
    """The log-density in the parameters as named, whatever transforms the model uses."""
    given = {name: pytensor.tensor.dscalar(name) for name in values}
    replace = {}
    for name, x in given.items():
        variable = model[name]
        transform = model.rvs_to_transforms[variable]
        replace[model.rvs_to_values[variable]] = transform.forward(x, *variable.owner.inputs)
    # The builder's m and mu are quantiles given the rates, so any one gives the rates' marginal.
    summed = [x for x in model.free_RVs if x.name not in values]
    replace |= {model.rvs_to_values[x]: pytensor.tensor.as_tensor(np.float64(0)) for x in summed}
    logp = model.logp(jacobian=False)
    if summed:
        logp += model.logp(summed) - model.logp(summed, jacobian=False)
    logp = graph_replace(logp, replace)
    function = pytensor.function(list(given.values()), logp, mode="FAST_COMPILE")
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.array([function(*point) for point in zip(*values.values(), strict=True)])


def assert_same_density(by_hand, built, **values):
    difference = log_densities(by_hand, **values) - log_densities(built, **values)
    assert np.ptp(difference) < 1e-9


def sample(model):
    # Squared deviations are skewed, so their mean needs many draws before its error is normal.
    return pm.sample(model=model, draws=10_000, chains=2, cores=1, random_seed=1, quiet=True)


def assert_same_moments(draws, model, data):
    table = rl.fit(model, data, of=list(draws), losses="squared", method="exact").results
    for name, x in draws.items():
        x = np.asarray(x, dtype=float)
        mean, variance = (table.row(quantity=name, statistic=s).exact for s in ("estimate", "risk"))
        # Errors from a stuck chain would be wide enough to pass anything.
        assert az.ess(x, method="mean") > 400
        for values, exact in ((x, mean), ((x - mean) ** 2, variance)):
            assert_within_chance(values.mean(), exact, az.mcse(values, method="mean"))


@pytest.mark.parametrize(
    ("prior", "hyper", "spec"),
    [
        ("uniform", {}, "uniform"),
        ("jeffreys", {}, "jeffreys"),
        ("exponential", {"w": 0.25}, "exponential(rate=0.25)"),
        ("gamma", {"a": 2.25, "b": 0.97}, "gamma(shape=2.25, rate=0.97)"),
        ("inverse-levy", {"c": 2.3}, "inverse-levy(c=2.3)"),
    ],
)
def test_sindhu_has_the_builders_density(prior, hyper, spec):
    built = rl.InverseRayleigh(lam=spec).to_pymc(rl.LifeData.type_ii(TIMES, below=3))
    assert_same_density(sindhu(TIMES, 3, prior, **hyper), built, lam=RATES)


@pytest.mark.parametrize(("below", "above"), [(2, 4), (0, 0)])
@pytest.mark.parametrize(
    ("prior", "hyper", "spec"),
    [("inverse-levy", {"b": 3}, "inverse-levy(c=3)"), ("quasi", {"k": 1.5}, "quasi(k=1.5)")],
)
def test_qasim_has_the_builders_density(prior, hyper, spec, below, above):
    data = rl.LifeData.type_ii(TIMES, below=below, above=above)
    built = rl.ExponentiatedRayleigh(alpha=1, beta=spec).to_pymc(data)
    by_hand = qasim(TIMES, below + len(TIMES) + above, below + 1, prior, **hyper)
    assert_same_density(by_hand, built, beta=RATES)


@pytest.mark.parametrize(
    ("hyper", "spec"),
    [
        (HYPERGEOMETRIC.values(), rl.priors.Hypergeometric(**HYPERGEOMETRIC)),
        ((9, 2, 2, 5, 0.8, 0.526), "generalized-f(p=5, q=4, b=0.526, m=0.8)"),
        ((9, 9, 9, 5, 1, 1.5), "compound-gamma(p=5, q=4, b=1.5)"),
        ((5, 1, 1, 2, 1, 1.5), "f(p=2, q=3)"),
        ((12.2, 1, 1, 8, 1, 1), "beta-prime(p=8, q=4.2)"),
    ],
)
def test_mostert_has_the_builders_density(hyper, spec):
    built = rl.Rayleigh(theta=spec).to_pymc(rl.LifeData.type_ii(TIMES, above=4))
    by_hand = mostert(TIMES, 10, **dict(zip(HYPERGEOMETRIC, hyper, strict=True)))
    assert_same_density(by_hand, built, theta=RATES)


# Withdrawing the shortest-lived unit makes the last location possible.
@pytest.mark.slow
@pytest.mark.parametrize("running", [[], [0, 3, 7]])
def test_acharya_has_the_builders_density(running):
    failed = ~np.isin(np.arange(len(SEQUENCE)), running)
    built = change_point().to_pymc(rl.LifeData.right_censored(SEQUENCE, failed))
    start, built = built.initial_point(), built.compile_logp()
    by_hand = acharya(SEQUENCE, **GRID, **GAMMAS, failed=failed).compile_logp()
    gaps = []
    for pair in np.log([RATES, np.roll(RATES, 2)]).T:
        point = dict(zip(("lam1_log__", "lam2_log__"), pair, strict=True))
        cells = [by_hand(point | {"m": m, "j": j}) for m in range(1, 10) for j in range(4)]
        gaps.append(logsumexp(cells) - built(start | point))
    assert np.ptp(gaps) < 1e-8


@pytest.mark.slow
def test_sindhu_samples_the_gamma_posterior_and_scores_every_unit():
    model = sindhu(TIMES, 3, "jeffreys")
    trace = sample(model)
    data = rl.LifeData.type_ii(TIMES, below=3)
    assert_same_moments({"lam": trace.posterior["lam"]}, rl.InverseRayleigh(lam="jeffreys"), data)

    pm.compute_log_likelihood(trace, model=model, progressbar=False)
    life = stats.invweibull(2, scale=np.sqrt(trace.posterior["lam"].values[0, 0]))
    expected = [*[life.logcdf(TIMES.min())] * 3, *life.logpdf(np.sort(TIMES))]
    np.testing.assert_allclose(trace.log_likelihood["x"][0, 0], expected, rtol=1e-10)


@pytest.mark.slow
def test_qasim_samples_the_alternating_sum():
    times = np.linspace(0.32, 1.5, 60)
    trace = sample(qasim(times, 100, 10, "inverse-levy", b=3))
    model = rl.ExponentiatedRayleigh(alpha=1, beta="inverse-levy(c=3)")
    data = rl.LifeData.type_ii(times, below=9, above=31)
    assert_same_moments({"beta": trace.posterior["beta"]}, model, data)


def test_mostert_samples_the_h_function():
    trace = sample(mostert(TIMES, 10, **HYPERGEOMETRIC))
    model = rl.Rayleigh(theta=rl.priors.Hypergeometric(**HYPERGEOMETRIC))
    data = rl.LifeData.type_ii(TIMES, above=4)
    assert_same_moments({"theta": trace.posterior["theta"]}, model, data)


@pytest.mark.slow
def test_acharya_samples_the_mixture_with_its_position_and_location():
    model = acharya(SEQUENCE, **GRID, **GAMMAS)
    trace = pm.sample(10_000, model=model, chains=2, cores=1, random_seed=1, quiet=True)
    fit = rl.fit(change_point(), rl.LifeData(SEQUENCE), method="exact")
    found = rl.check(model, trace, against=fit)
    assert {row.quantity for row in found.results} == {"lam1", "lam2", "m", "mu"}
    assert found.verdict == "agrees"
    assert GRID["mu"][-1] not in trace.posterior["mu"]


def test_priors_outside_the_papers_are_refused():
    with pytest.raises(ValueError, match="no prior 'quasi'"):
        sindhu(TIMES, 3, "quasi", k=2)
    with pytest.raises(ValueError, match="no prior 'gamma'"):
        qasim(TIMES, 10, 2, "gamma", a=2, b=1)
    with pytest.raises(ValueError, match="turns negative"):
        mostert(TIMES, 10, alpha=6, gamma=7, delta=5, p=2, m=1, b=1.5)


@pytest.mark.parametrize("paper", [sindhu, qasim, mostert, acharya])
def test_the_notebook_shows_the_source_as_it_is(paper):
    (path,) = NOTEBOOKS.glob(f"*-{paper.__name__}-*.ipynb")
    cells = ["".join(cell["source"]) for cell in json.loads(path.read_text("utf-8"))["cells"]]
    _docstring, code = inspect.getsource(inspect.getmodule(paper)).split("\n\n", 1)
    assert re.sub(r'(?s)\n\n    Parameters\n.*?"""', '"""', code).strip() in cells
