import mpmath as mp
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytensor.compile.mode import Mode
from scipy import stats

import raylife as rl
from raylife.inference.core.targets import At
from raylife.inference.specification import Specification
from raylife.models.families.combination import Combination
from raylife.models.lifetimes.likelihood import unit_log_likelihood
from raylife.models.lifetimes.samples import OneSample
from tests.support import MIXED, example, near

pytestmark = pytest.mark.usefixtures("quiet_numpy")

FAMILIES = {
    rl.Rayleigh: ({"theta": 0.7}, stats.rayleigh(scale=1.4**-0.5)),
    rl.InverseRayleigh: ({"lam": 0.7}, stats.invweibull(2, scale=0.7**0.5)),
    rl.ExponentiatedRayleigh: ({"beta": 2.5, "alpha": 0.8}, stats.exponweib(2.5, 2, scale=1.25)),
    rl.ShiftedRayleigh: ({"lam": 0.5, "mu": 0.25}, stats.rayleigh(loc=0.25)),
    rl.Weibull: ({"shape": 1.7, "scale": 1.2}, stats.weibull_min(1.7, scale=1.2)),
    rl.Exponential: ({"rate": 0.8}, stats.expon(scale=1.25)),
    rl.LogNormal: ({"mu": 0.1, "sigma": 0.6}, stats.lognorm(0.6, scale=np.exp(0.1))),
    rl.Gamma: ({"shape": 2.5, "rate": 2.0}, stats.gamma(2.5, scale=0.5)),
    rl.LogLogistic: ({"shape": 2.5, "scale": 1.2}, stats.fisk(2.5, scale=1.2)),
    rl.Lomax: ({"shape": 3.5, "scale": 1.2}, stats.lomax(3.5, scale=1.2)),
    rl.Normal: ({"mu": 0.9, "sigma": 0.8}, stats.truncnorm(-0.9 / 0.8, np.inf, 0.9, 0.8)),
    rl.Gompertz: ({"shape": 0.3, "scale": 1.2}, stats.gompertz(0.3, scale=1.2)),
    rl.BirnbaumSaunders: ({"shape": 0.7, "scale": 1.2}, stats.fatiguelife(0.7, scale=1.2)),
    rl.GeneralizedGamma: ({"k": 2, "shape": 1.4, "scale": 0.8}, stats.gengamma(2, 1.4, scale=0.8)),
}


def interpreted(inputs, outputs):
    return pm.compile(inputs, outputs, mode=Mode("py", "fast_compile"))


def test_every_built_in_family_is_covered():
    built_in = {
        kind
        for kind in Specification.registry.values()
        if ".models.families." in kind.__module__ and not issubclass(kind, Combination)
    }
    assert built_in == set(FAMILIES)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_conformance(family):
    result = rl.conformance(family)
    assert result.passed, result


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_pymc_distribution_matches_scipy(family):
    values, reference = FAMILIES[family]
    t, p = np.array([0.3, 1, 2.5]), np.array([1e-9, 0.1, 0.5, 0.999])
    rv = rl.distributions.lifetime(family).dist(**values)
    found = interpreted([], [pm.logp(rv, t), pm.logcdf(rv, t), pm.logccdf(rv, t), pm.icdf(rv, p)])()
    wanted = [reference.logpdf(t), reference.logcdf(t), reference.logsf(t), reference.ppf(p)]
    if family is rl.Normal:  # SciPy's own quantile cancels so near 0, where the density is level
        wanted[3][0] = p[0] / reference.pdf(p[0] / reference.pdf(0) / 2)
    for a, b in zip(found, wanted, strict=True):
        assert a == near(b, 1e-9)
    assert np.exp(family.log_mean(**values)) == near(reference.mean(), 1e-8)


@pytest.mark.parametrize(
    ("family", "values", "cdf"),
    [
        (rl.Rayleigh, [0.7], lambda t, a: -mp.expm1(-a * t**2)),
        (rl.InverseRayleigh, [0.7], lambda t, a: mp.exp(-a / t**2)),
        (rl.ExponentiatedRayleigh, [2.5, 1], lambda t, a: (-mp.expm1(-(t**2))) ** a),
    ],
)
def test_far_tails_match_mpmath_with_finite_gradients(family, values, cdf):
    first = pt.dscalar()
    rv = rl.distributions.lifetime(family).dist(first, *values[1:])
    t = pt.dscalar()
    logs = [pm.logcdf(rv, t), pm.logccdf(rv, t)]
    function = interpreted([first, t], [*logs, *(pt.grad(log, first) for log in logs)])
    with mp.workdps(900):
        for age in (1e-30, 1e-6, 0.03, 12.0, 40.0):
            sides = [
                lambda a, x=age, s=s: mp.log(s + (1 - 2 * s) * cdf(mp.mpf(x), a)) for s in (0, 1)
            ]
            wanted = [f(mp.mpf(values[0])) for f in sides] + [
                mp.diff(f, values[0], h=1e-60) for f in sides
            ]
            assert function(values[0], age) == pytest.approx(
                [float(x) for x in wanted], rel=1e-9, abs=1e-300
            )


@pytest.mark.parametrize(
    ("data", "wanted"),
    [
        (rl.LifeData([1, 2, 30], [1, 2, np.inf]), np.log(8) - 905),
        (rl.LifeData([7], [8]), -49.0000003059),
    ],
)
def test_likelihood_keeps_its_digits_in_the_tail(data, wanted):
    model = rl.Rayleigh().to_pymc(data)
    log = model.logp(model.observed_RVs)
    value, slope = interpreted(model.value_vars, [log, pt.grad(log, model.value_vars[0])])(0.0)
    assert value == near(wanted, 1e-11)
    assert np.isfinite(slope)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_censored_likelihood_matches_scipy(family):
    values, reference = FAMILIES[family]
    lower, upper, count, entry, *_ = MIXED.rows
    chance = np.where(
        lower == upper, reference.pdf(lower), reference.cdf(upper) - reference.cdf(lower)
    )
    with pm.Model() as model:
        rl.distributions.CensoredLife("life", family, MIXED, **values)
    (found,) = interpreted([], model.logp(sum=False))()
    assert found == near(count * np.log(chance / reference.sf(entry)), 1e-10)


@pytest.mark.parametrize(
    "name", ["ball-bearings", "turbine-wheels", "fluid-30kv", "glass-capacitors"]
)
@pytest.mark.parametrize("family", [rl.Weibull, rl.LogNormal, rl.Exponential])
def test_likelihood_matches_lifelines(name, family):
    import lifelines

    fitter, convert = {
        rl.Weibull: (lifelines.WeibullFitter(), lambda f: {"shape": f.rho_, "scale": f.lambda_}),
        rl.LogNormal: (lifelines.LogNormalFitter(), lambda f: {"mu": f.mu_, "sigma": f.sigma_}),
        rl.Exponential: (lifelines.ExponentialFitter(), lambda f: {"rate": 1 / f.lambda_}),
    }[family]
    data = example(name)
    unit = data.lower.max()  # lifelines needs times near one to converge
    lower, upper, count, *_ = rows = data.rows._replace(
        lower=data.lower / unit, upper=data.upper / unit
    )
    if "left" in rows.terms():
        fitter.fit_interval_censoring(lower, upper, weights=count)
    else:
        fitter.fit(lower, upper < np.inf)
    ours = count @ unit_log_likelihood(family().law(convert(fitter)), rows)
    assert ours == near(fitter.log_likelihood_, 1e-7)


def _reduction_error(spec, data, point):
    model = OneSample(spec, data)
    return np.ptp(model.log_kernel(At(point)) - model.total_log_likelihood(point))


ROW = st.tuples(
    st.floats(0.3, 3),
    st.sampled_from(["failed", "left", "right", "interval"]),
    st.integers(1, 9),
    st.booleans(),
)


@pytest.mark.parametrize("family", [family for family in FAMILIES if family.rate_form])
@given(rows=st.lists(ROW, min_size=1, max_size=8))
def test_sufficient_statistics_give_the_row_by_row_likelihood(family, rows):
    t, kind, count, late = map(np.array, zip(*rows, strict=True))
    upper = np.select([kind == "right", kind == "interval"], [np.inf, 1.5 * t], t)
    data = rl.LifeData(t * (kind != "left"), upper, count=count, entry=late * t / 3)
    name = family.rate_form.parameter
    model = family(**FAMILIES[family][0] | {name: None})
    assert _reduction_error(model, data, {name: np.array([0.2, 1, 4])}) < 1e-8


@pytest.mark.parametrize("family", FAMILIES)
def test_condensed_rows_give_the_row_by_row_likelihood(family):
    values, reference = FAMILIES[family]
    rng = np.random.default_rng(0)
    t, kind = reference.rvs(8000, random_state=rng), rng.integers(4, size=8000)
    data = rl.LifeData(
        t * (kind != 0), np.where(kind == 1, np.inf, t), entry=t * rng.random(8000) * (kind == 2)
    )
    point = {name: x * np.array([0.3, 0.9, 1]) for name, x in values.items()}
    assert _reduction_error(family(), data, point) < 1e-8


def test_distributions_take_vector_parameters_in_a_hand_written_model():
    data = example("fluid-30kv")
    with pm.Model(coords={"cell": ["a", "b"]}) as model:
        theta = rl.priors.CompoundGamma(p=5, q=4, b=1.5).to_pymc("theta", dims="cell")
        rl.distributions.CensoredLife("life", rl.Rayleigh, data, theta=theta[np.arange(12) % 2])
        rl.distributions.InverseRayleigh("other", lam=theta, observed=[[1.0, 2.0]] * 3)
    log = interpreted(model.value_vars, model.logp(model.observed_RVs, sum=False))(np.log([1.0, 3]))
    rates = np.tile([1.0, 3], 6)
    wanted = (data.upper < np.inf) * np.log(2 * rates * data.lower) - rates * data.lower**2
    assert log[0] == near(wanted, 1e-12)
    assert log[1][0] == near(stats.invweibull(2, scale=np.sqrt([1, 3])).logpdf([1, 2]), 1e-12)
