"""The lattice against known densities, and against adaptive quadrature where it must give way."""

import numpy as np
import pytest
from scipy import stats

import raylife as rl
from raylife.inference.core.math import quietly
from raylife.inference.core.space import POSITIVE, Space
from raylife.inference.core.summaries import Below, Mean, just
from raylife.inference.core.targets import Target
from raylife.inference.model import bind
from raylife.inference.priors import Normal
from raylife.inference.reference.density import Density, ModelDensity
from raylife.inference.reference.fallback import FallbackRules
from raylife.inference.reference.lattice import Lattice
from raylife.inference.reference.quadrature import Quadrature
from raylife.inference.specification import Specification
from raylife.models.data.samples import Samples

BOTH = frozenset("ab")
SHAPES = np.array([30.0, 0.4, 8.0, 100.0])  # the second has too long a tail for any lattice


class Gammas(Density):
    """b and a / b are independent gammas of one shape, so the ridge is a slope."""

    space = Space({"a": POSITIVE, "b": POSITIVE})
    replicate, log_weight = np.arange(len(SHAPES)), np.zeros(len(SHAPES))

    def _log_kernel(self, component, at):
        a, b = at["a"], at["b"]
        return (SHAPES[component] - 1) * np.log(a) - a / b - b - np.log(b)


@pytest.mark.parametrize("p", [0.025, 0.5, 0.99])
@quietly
def test_quantiles_along_across_and_aslant_the_ridge(p):
    lattice = Lattice(Gammas(), 1e-7, 8, 11)
    for function, law in (
        (lambda at: at["b"], stats.gamma(SHAPES)),
        (lambda at: at["a"] / at["b"], stats.gamma(SHAPES)),
        (lambda at: at["a"] / at["b"] ** 2, stats.betaprime(SHAPES, SHAPES)),
    ):
        target = Target(function, BOTH)
        wanted = np.where(SHAPES < 1, np.nan, law.ppf(p))
        assert lattice.quantile(target, p).value == pytest.approx(wanted, 1e-7, nan_ok=True)
        assert lattice.evaluate(target, just(Below(wanted[0]))).value[0] == pytest.approx(p, 1e-7)


@quietly
def test_what_the_lattice_refuses_goes_to_adaptive_quadrature():
    distances, law = FallbackRules(Gammas(), 1e-10), stats.gamma(SHAPES)
    target = Target(lambda at: at["a"] / at["b"], BOTH)
    assert distances.quantile(target, 0.025).value == pytest.approx(law.ppf(0.025), 1e-7)
    share = distances.evaluate(target, just(Below(20.0))).value
    assert share == pytest.approx(law.cdf(20), 1e-7, 1e-9)


@quietly
def test_a_replicate_keeps_its_own_numbers_when_it_falls_back():
    target = Target(lambda at: at["a"] * (1 + at.replicate), BOTH)
    found = FallbackRules(Gammas(), 1e-10).mean(target).value
    assert found == pytest.approx(SHAPES**2 * [1, 2, 3, 4], 1e-8)


@quietly
def test_the_lattice_refuses_a_step_a_kink_and_a_tail_that_rises():
    lattice = Lattice(Gammas(), 1e-7, 8, 11)
    for function in (
        lambda at: 1.0 * (at["b"] > SHAPES[at.replicate]),
        lambda at: np.abs(at["a"] / at["b"] - SHAPES[at.replicate]),
        lambda at: at["b"] ** -SHAPES[at.replicate],
    ):
        assert np.isnan(lattice.mean(Target(function, BOTH)).value).all()
    rounded = Target(lambda at: np.round(at["b"]), BOTH)
    assert np.isnan(lattice.quantile(rounded, 0.3).value).all()


@quietly
def test_a_moment_that_a_vague_prior_rules_from_afar_is_not_taken_from_the_peak():
    """A wide sigma lets mu reach thousands, where B10 squared outgrows its prior."""
    rows = rl.LifeData(np.exp(0.5 * stats.norm.ppf(np.arange(0.5, 15) / 15))).rows
    rows = rows.take(np.s_[:, None])

    def root_mean_square(spread):
        model = (
            Specification.parse("lognormal").with_priors({"mu": Normal(0, spread)}).resolved(rows)
        )
        b10 = Target(lambda at: model.law(at).log_age(-2.25), frozenset(model.free), in_logs=True)
        lattice = Lattice(ModelDensity(bind(model, Samples(rows))), 1e-8, 4, 8)
        return lattice.evaluate(b10, just(Mean(2))).value[0]

    assert 0.4 < root_mean_square(1) < 0.7
    assert np.isnan(root_mean_square(100))


@pytest.mark.parametrize(
    ("family", "truth", "design"),
    [
        ("weibull", {"shape": 2, "scale": 1}, rl.designs.TypeII(100, above=94)),
        ("lognormal", {"mu": 0, "sigma": 1}, rl.designs.TypeII(4, above=0)),
    ],
)
@quietly
def test_hard_posteriors_match_adaptive_quadrature(family, truth, design):
    model, point = Specification.parse(family), {n: np.full(2, float(x)) for n, x in truth.items()}
    samples = design.simulate(model, point, 2, np.random.default_rng(0))
    density = ModelDensity(bind(model, samples))
    b10 = Target(lambda at: model.law(at).log_age(-2.25), frozenset(truth), in_logs=True)
    distances, adaptive = FallbackRules(density, 1e-7), Quadrature(density)
    for ask in (lambda x: x.quantile(b10, 0.05), lambda x: x.evaluate(b10, just(Mean(0)))):
        assert ask(distances).value == pytest.approx(ask(adaptive).value, 1e-6)
