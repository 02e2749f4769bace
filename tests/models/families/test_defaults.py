import numpy as np
import pytest
from scipy import optimize, stats

import raylife as rl
from raylife.fits.sketch import quantiles
from raylife.models.data.rows import Rows
from tests.support import SIX, example, near

EDGES = [0, 10, 100, 1000], [10, 100, 1000, np.inf]
HEAVY = rl.LifeData(*EDGES, count=[5, 5, 10, 1980])
EARLY = 1000 * ((np.arange(800) + 0.5) / 800) ** 4
CENSORED = {
    "intervals": HEAVY,
    "exact": rl.LifeData.right_censored([*EARLY[25::50], *[1000] * 5000], [1] * 16 + [0] * 5000),
    "long": rl.LifeData([*EARLY, 1000], [*EARLY, np.inf], count=[1] * 800 + [10**6]),
    "left": rl.LifeData(*EDGES, count=[1980, 12, 5, 3]),
}
# The shape, the scale from its logarithm, and SciPy's law.
LAWS = {
    "weibull": ("shape", "scale", np.exp, stats.weibull_min),
    "lognormal": ("sigma", "mu", float, stats.lognorm),
    "exponentiated-rayleigh": (
        "beta",
        "alpha",
        lambda x: np.exp(-x),
        lambda beta, scale: stats.exponweib(beta, 2, scale=scale),
    ),
}


def likeliest(law, data):
    def cost(x):
        life = law(np.exp(x[0]), scale=np.exp(x[1]))
        chance = life.cdf(data.upper) - life.cdf(data.lower)
        return -data.count @ np.log(
            np.where(data.lower == data.upper, life.pdf(data.lower), chance)
        )

    with np.errstate(all="ignore"):
        options = {"xatol": 1e-5, "fatol": 1e-8, "maxfev": 2000}
        start = min(([-1, 5], [0, 8]), key=cost)
        shape, log_scale = optimize.minimize(cost, start, method="Nelder-Mead", options=options).x
    return np.exp(shape), log_scale


@pytest.mark.slow
@pytest.mark.parametrize("model", LAWS)
@pytest.mark.parametrize("kind", CENSORED)
def test_heavy_censoring_leaves_the_peak_to_the_data(model, kind):
    shape, scale, from_log, law = LAWS[model]
    best, log_scale = likeliest(law, CENSORED[kind])
    fit = rl.fit(model, CENSORED[kind], of=shape, method="exact")
    shapes, scales = quantiles(fit, [shape, scale], [0.25, 0.5, 0.75])
    assert shapes[0] < best < shapes[2]
    assert scales[0] < from_log(log_scale) < scales[2]
    assert shapes[1] == near(best, 0.1)


@pytest.mark.slow
def test_twenty_failures_in_two_thousand_by_both_routes():
    fit = rl.fit("weibull", HEAVY, seed=1)
    assert fit.results.row(quantity="shape", statistic="median").exact == near(0.31, 0.04)
    assert fit.results.row(quantity="scale", statistic="estimate").verdict == "agrees"
    assert fit.verdict == "agrees"


@pytest.mark.parametrize("model", [rl.Weibull(), rl.LogNormal(), rl.ExponentiatedRayleigh()])
@pytest.mark.parametrize("name", ["ball-bearings", "turbine-wheels", "fluid-34kv", None])
def test_a_harmless_default_stays_on_the_recorded_times(model, name):
    rows = (example(name) if name else SIX).rows
    typical = stats.gmean(rows.times(), weights=rows.units)
    for parameter, prior in model.resolved(rows).priors.items():
        assert prior.arguments() == near(model.default_prior(parameter, typical).arguments())


@pytest.mark.slow
@pytest.mark.parametrize("model", LAWS)
def test_a_default_that_has_moved_is_free_of_the_unit(model):
    def b10(unit):
        data = rl.LifeData(HEAVY.lower * unit, HEAVY.upper * unit, count=HEAVY.count)
        return quantiles(rl.fit(model, data, method="exact"), ["life(p=0.1)"], [0.1, 0.9])[0] / unit

    assert b10(1e9) == near(b10(1e-9), 1e-6)


def test_a_study_gets_the_default_of_one_of_its_data_sets():
    copies = Rows(*(np.tile(column[:, None], 50) for column in HEAVY.rows))
    found, wanted = (rl.Weibull().resolved(rows).priors["scale"] for rows in (copies, HEAVY.rows))
    assert found.arguments() == near(wanted.arguments())


def test_a_saved_fit_keeps_its_priors(tmp_path, monkeypatch):
    fit = rl.fit("weibull", HEAVY, of="shape", method="exact")
    fit.save(tmp_path / "fit.nc")
    monkeypatch.setattr(rl.Weibull, "shape_and_scale", None)
    assert rl.load(tmp_path / "fit.nc").model.priors == fit.model.priors
