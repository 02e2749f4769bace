"""Competing failure modes."""

import io

import numpy as np
import pytest
from scipy import integrate, stats

import raylife as rl
from raylife.inference.specification import Specification
from raylife.models.lifetimes.samples import OneSample
from tests.support import MIXED, assert_agrees, interval, mean, near, within_a_hundredth

CAUSES = ["a", "b", "", "a", "b", "a", "", ""]
MARKED = rl.LifeData(MIXED.lower, MIXED.upper, count=MIXED.count, entry=MIXED.entry, mode=CAUSES)


@pytest.mark.slow
def test_device_g(tmp_path):
    data, redesigned = (
        rl.read("example:device-g", mode="mode", quiet=True),
        "life(p=0.1,without=surge)",
    )
    of = ["shape[wearout]", "reliability(t=200)", redesigned, "life(p=0.1)", "share(mode=surge)"]
    fit = rl.fit("weibull", data, "scale=lognormal(mu=6, sigma=3)", of=of, seed=1)
    assert mean(fit, "shape[wearout]") == pytest.approx(3.477, abs=0.01)
    assert mean(fit, "reliability(t=200)") == pytest.approx(0.4927, abs=0.001)
    assert interval(fit, redesigned) == within_a_hundredth(109.7, 188.6, 247.8)
    routes = [fit.results.row(quantity=x, statistic="median").route for x in of]
    assert routes == ["quadrature", "cubature", "quadrature", "cubature", "cubature"]
    assert_agrees(fit.results)
    fit.save(tmp_path / "fit.nc")
    loaded = rl.load(tmp_path / "fit.nc")
    assert (loaded.data, str(loaded.model)) == (data, "modes(wearout=weibull, surge=weibull)")
    labels = [line.get_label() for line in rl.plots.probability(loaded).axes[0].lines]
    assert {"surge alone", "wearout alone"} <= {*labels}


@pytest.mark.slow
def test_constant_hazards_have_gamma_rates_and_beta_shares():
    data = rl.LifeData([1, 2, 3, 4, 5, 9], [1, 2, 3, 4, 5, np.inf], mode=[*"aabaa", ""])
    of = ["share(mode=a)", "mean-life", "hazard(t=1, mode=b)"]
    fit = rl.fit("exponential", data, of=of, seed=1, draws=4000)
    assert mean(fit, of[0]) == near(4 / 5, 1e-5)
    assert mean(fit, of[1]) == near(24 / 4, 1e-5)
    assert mean(fit, of[2]) == near(1 / 24, 1e-6)
    assert_agrees(fit.results)


@pytest.mark.usefixtures("quiet_numpy")
def test_the_likelihood_of_every_kind_of_row_matches_its_integral():
    model = Specification.parse("modes(a=weibull(shape=0.6, scale=2), b=weibull(shape=3))")
    laws = {"a": stats.weibull_min(0.6, scale=2), "b": stats.weibull_min(3, scale=1.1)}

    def alive(t):
        return laws["a"].sf(t) * laws["b"].sf(t)

    def density(t, mode):
        return alive(t) * sum(x.pdf(t) / x.sf(t) for name, x in laws.items() if mode in ("", name))

    wanted = [
        (
            density(a, mode)
            if a == b
            else alive(a)
            if b == np.inf
            else integrate.quad(density, a, b, (mode,))[0]
        )
        / alive(entry)
        for a, b, entry, mode in zip(MARKED.lower, MARKED.upper, MARKED.entry, CAUSES, strict=True)
    ]
    found = OneSample(model, MARKED).log_likelihood({"scale[b]": np.array([1.1])})
    assert np.exp(found[:, 0]) == near(np.array(wanted), 2e-4)


@pytest.mark.slow
def test_unknown_modes_mixed_families_and_effects_agree():
    data = MARKED.annotated({"load": [1, 2, 3, 1, 2, 3, 1, 2]}, ())
    of = ["life(p=0.1, mode=a)", "reliability(t=1)", "share(mode=b)"]
    fit = rl.fit(
        "modes(weibull, b=exponential)",
        data,
        "b_load=normal(mu=0, sigma=0.3)",
        effects="load=power",
        given="load=2",
        of=of,
        losses="absolute",
        seed=1,
        draws=4000,
    )
    assert fit.model.free == ("shape[a]", "scale[a]", "rate[b]", "b_load")
    assert_agrees(fit.results)


@pytest.mark.slow
def test_a_mode_seen_once_agrees():
    times = [20, 35, 41, 52, 60, 77, 85, 90]
    data = rl.LifeData.type_i(times, n=20, stop=100)
    data = rl.LifeData(data.lower, data.upper, count=data.count, mode=[*"aaabaaaa", ""])
    assert_agrees(
        rl.fit("weibull", data, losses="absolute", of=["shape[b]", "share(mode=b)"], seed=1).results
    )


def test_a_column_of_modes_may_stand_for_the_status():
    text = "Hours,Failure mode\n1130,Bearing\n1870,Seal\n2000,unknown\n2100,bearing\n2600,\n"
    data = rl.read(io.StringIO(text), mode="Failure mode", quiet=True)
    assert data.mode.tolist() == ["Bearing", "Seal", "", "Bearing", ""]
    assert data.summary()["right"] == 1
    assert "taken as running" in data.warnings[-1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--by mode", "name it with --mode, not --by"),
        ("--mode mode --of life(p=0.1,without=surg)", "Did you mean surge?"),
        ("--mode mode --model modes(surge=weibull)", "no family for wearout"),
        ("--ignore mode --of share(mode=surge)", "add --mode"),
        ("--model mixture(weibull)", "write mixture(F, G, weight=)"),
    ],
)
def test_mistakes_are_named(cli, flags, message):
    outcome = cli("fit", "example:device-g", "--method", "exact", *flags.split())
    assert outcome.status == 2
    assert message in outcome.err
