"""Effects: published values, independent integrals, and the errors that bad columns get."""

from typing import ClassVar

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import integrate, special, stats

import raylife as rl
from raylife.inference.mcmc.sampler import Sampler
from raylife.inference.specification import Specification
from tests.support import MIXED, assert_agrees, exact, interval, mean, near, within_a_hundredth

ARRHENIUS = "temp_C=arrhenius(unit=celsius, ref={})"
LOGNORMAL = [
    "mu=normal(mu=8,sigma=3)",
    "sigma=lognormal(mu=-0.3,sigma=1)",
    "b_temp_C=normal(mu=0.7,sigma=0.5)",
]
B10 = "life(p=0.1)"
TWO_COLUMNS = MIXED.annotated({"load": [1, 2, 3, 1, 2, 3, 1, 2], "lot": list("aabbccab")}, ())


def test_device_a():
    fit = rl.fit(
        "lognormal",
        "example:device-a",
        LOGNORMAL,
        effects=ARRHENIUS.format(60),
        given="temp_C=10",
        seed=1,
    )
    assert [mean(fit, "b_temp_C"), mean(fit, "sigma")] == pytest.approx([0.6518, 1.0375], abs=0.001)
    assert interval(fit, B10) == within_a_hundredth(29_400, 65_600, 186_000)
    assert fit.diagnostics["sampler"] == "Metropolis"
    assert_agrees(fit.results)
    spread = fit.results.row(quantity="sigma", statistic="risk").exact ** 0.5
    errors = {row.statistic: row.error / spread for row in fit.results.where(quantity="sigma")}
    assert 0 < errors["estimate"] < 0.002
    assert 0 < errors["upper"] < 0.01


@pytest.mark.slow
def test_fluid_voltages():
    priors = ["scale=lognormal(mu=3,sigma=3)", "b_voltage_kV=normal(mu=0,sigma=20)"]
    fit = rl.fit(
        "weibull",
        "example:fluid-voltages",
        priors,
        effects={"voltage_kV": "power(ref=32)"},
        given={"voltage_kV": 20},
        seed=1,
    )
    assert mean(fit, "b_voltage_kV") == pytest.approx(-17.666, abs=0.02)
    assert mean(fit, "shape") == pytest.approx(0.7673, abs=0.001)
    assert interval(fit, B10) == within_a_hundredth(1070, 6390, 35_700)
    assert_agrees(fit.results)


def test_a_level_with_no_failures():
    hours = [4000, 1500, 2600, 3700, 4000, 310, 620, 900, 1400, 2100]
    frame = pd.DataFrame(
        {
            "time": hours,
            "status": list("SFFFSFFFFF"),
            "count": [20, 1, 1, 1, 7, 1, 1, 1, 1, 1],
            "temp_C": [40] + [70] * 4 + [100] * 5,
        }
    )

    def log_b10(mu, sigma, b_temp_C):
        return mu + special.ndtri(0.1) * sigma + b_temp_C * 11604.518 * (1 / 313.15 - 1 / 358.15)

    fit = rl.fit(
        "lognormal",
        frame,
        LOGNORMAL,
        effects=ARRHENIUS.format(85),
        of=["b_temp_C", log_b10],
        seed=1,
    )
    assert mean(fit, "b_temp_C") == pytest.approx(0.7614, abs=0.001)
    assert mean(fit, "log_b10") == pytest.approx(10.183, abs=0.005)
    centre = fit.estimates("squared-log", B10, given="temp_C=40")["exact"].sel(statistic="estimate")
    assert np.log(centre) == near(mean(fit, "log_b10"), 1e-6)
    assert_agrees(fit.results)


@pytest.fixture(scope="module")
def aircraft():
    priors = ["scale=lognormal(mu=4.5,sigma=3)", "sd_aircraft=exponential(rate=2)"]
    return rl.fit("weibull", "example:air-conditioners", priors, effects="aircraft=pooled", seed=1)


@pytest.mark.slow
def test_pooled_aircraft(aircraft, tmp_path):
    assert mean(aircraft, "shape") == pytest.approx(0.9439, abs=0.001)
    assert mean(aircraft, "b_aircraft[7907]") == pytest.approx(-0.030, abs=0.003)
    assert interval(aircraft, "sd_aircraft") == within_a_hundredth(0.014, 0.213, 0.511)
    assert_agrees(aircraft.results)
    # E exp(b) of a new aircraft is E exp(sd^2 / 2), which an exponential tail cannot hold.
    assert aircraft.results.row(quantity=B10, statistic="estimate").verdict == "undefined"
    known = aircraft.table(B10, given="aircraft=7912")
    assert {row.verdict for row in known} == {"agrees"}

    aircraft.save(tmp_path / "fit.nc")
    assert (
        az.from_netcdf(tmp_path / "fit.nc")["posterior"]["b_aircraft"].sel(aircraft="7907").ndim
        == 2
    )
    loaded = rl.load(tmp_path / "fit.nc")
    assert loaded.data == aircraft.data
    assert loaded.table(B10, given="aircraft=7912") == known
    assert len(rl.plots.forest(loaded).axes[0].get_yticks()) == 14


@pytest.mark.slow
def test_pooled_groups_go_to_nuts_where_the_proposal_is_poor(monkeypatch):
    monkeypatch.setattr(Sampler, "_proposes_well", lambda _: False)
    priors = ["scale=lognormal(mu=4.5,sigma=3)", "sd_aircraft=exponential(rate=2)"]
    fit = rl.fit("weibull", "example:air-conditioners", priors, effects="aircraft=pooled", seed=1)
    assert fit.diagnostics["sampler"] == "NUTS"
    assert_agrees(fit.results)


def test_two_parameters_keep_quadrature():
    """With the rate integrated out by hand, the slope has one dimension."""
    t, x = np.array([3.0, 5, 4, 9, 12, 20]), np.array([3.0, 3, 2, 2, 1, 1])
    data = rl.LifeData(t, columns={"x": x})
    fit = rl.fit("rayleigh", data, "b_x=uniform", effects="x=linear", of="b_x", seed=1)
    moments = integrate.quad_vec(
        lambda b: (t**2 @ np.exp(-2 * b * (x - 2)) / 300) ** -6 * np.array([1, b]),
        -6,
        6,
        epsrel=1e-11,
    )[0]
    assert fit.results.rows[0].route == "quadrature"
    assert fit.results.rows[0].exact == near(moments[1] / moments[0], 1e-6)
    assert_agrees(fit.results)


def test_cubature_matches_the_normal_linear_model():
    """Under flat priors, each coefficient of a lognormal regression is Student's t."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(60, 8)) * np.geomspace(1e-4, 1e4, 8) + [2020, *[0] * 7]
    y = 3 + (x - x.mean(0)) / x.std(0) @ rng.normal(0, 0.3, 8) + rng.normal(0, 0.5, 60)
    columns = {f"x{i}": column for i, column in enumerate(x.T)}
    priors = {"sigma": "jeffreys", "mu": "uniform"} | {f"b_{name}": "uniform" for name in columns}
    fit = rl.fit(
        "lognormal",
        rl.LifeData(np.exp(y), columns=columns),
        priors,
        effects=dict.fromkeys(columns, "linear"),
        of=["b_x0", "b_x7"],
        method="exact",
    )
    centred = (x - x.mean(0)) / x.std(0)
    slopes, (squares,), *_ = np.linalg.lstsq(centred, y - y.mean())
    widths = np.sqrt(np.diag(np.linalg.inv(centred.T @ centred)) * squares / 51)
    for i in (0, 7):
        right = stats.t(51, slopes[i] / x[:, i].std(), widths[i] / x[:, i].std())
        assert mean(fit, f"b_x{i}") == pytest.approx(right.mean(), abs=0.002 * right.std())
        assert interval(fit, f"b_x{i}") == pytest.approx(
            right.ppf([0.025, 0.5, 0.975]), abs=0.02 * right.std()
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        n
        for n, kind in Specification.registry.items()
        if kind.__name__ in rl.__all__
        and issubclass(kind, rl.Family)
        and not hasattr(kind, "arity")
    ],
)
def test_every_family_takes_effects_under_any_censoring(name):
    priors = {"b_load": "normal(mu=0, sigma=0.2)", "b_lot": "normal(mu=0, sigma=0.2)"}
    fit = rl.fit(
        name,
        TWO_COLUMNS,
        priors,
        effects=["load=power", "lot=factor"],
        given="load=0.5,lot=b",
        of=["b_lot[c]", "reliability(t=1)"],
        losses="absolute",
        predict="failures(by=3)",
        seed=1,
        draws=2500,
    )
    assert_agrees(fit.results)


@pytest.mark.slow
def test_the_plain_model_scores_the_draws_as_the_fit_does():
    fit = rl.fit(
        "weibull",
        TWO_COLUMNS,
        effects=["load=linear", "lot=pooled"],
        sampler="metropolis",
        seed=1,
        draws=10,
    )
    options = {"progressbar": False, "compile_kwargs": {"mode": "FAST_COMPILE"}}
    theirs = pm.compute_log_likelihood(
        fit.idata.copy(), model=fit.model.to_pymc(TWO_COLUMNS), **options
    )
    ours = fit.add_groups("log_likelihood", "prior", "log_prior", "posterior_predictive")
    np.testing.assert_allclose(*(tree["log_likelihood"]["life"] for tree in (theirs, ours)))
    assert ours["prior"]["b_lot"].dims == ("chain", "draw", "lot")


@pytest.mark.slow
def test_defaults_and_figures_are_free_of_the_columns_unit():
    data = rl.read("example:device-a", columns="temp_C", quiet=True)
    found = []
    for unit, scale, zero in (("celsius", 1, 0), ("fahrenheit", 1.8, 32), ("kelvin", 1, 273.15)):
        other = data.annotated({"T": scale * data.columns["temp_C"] + zero}, ())
        fit = rl.fit(
            "weibull",
            other,
            effects=f"T=arrhenius(unit={unit})",
            given={"T": 10 * scale + zero},
            method="exact",
        )
        found.append(exact(fit, f"acceleration(T={80 * scale + zero})", "median"))
        energy = exact(fit, "b_T", "median")
        assert found[-1] == near(np.exp(energy * 11604.518 * (1 / 283.15 - 1 / 353.15)), 1e-9)
    assert found == near([found[0]] * 3, 1e-3)


def test_a_family_of_three_parameters_needs_no_effects():
    class Burr(rl.Family):
        parameters: ClassVar = dict.fromkeys("cks", rl.POSITIVE)
        logsf = staticmethod(lambda t, c, k, s: -k * rl.math.softplus(c * rl.math.log(t / s)))

        @staticmethod
        def logpdf(t, c, k, s):
            z = c * rl.math.log(t / s)
            return rl.math.log(c * k / t) + z - (k + 1) * rl.math.softplus(z)

        @staticmethod
        def log_age(log_h, c, k, s):
            h = rl.math.exp(log_h) / k
            return rl.math.log(s) + (h + rl.math.log1mexp(-h)) / c

    fit = rl.fit(Burr, MIXED, ["lognormal(mu=0.5, sigma=0.5)"] * 3, of=["c", B10], seed=1)
    assert {row.route for row in fit.results.where(quantity="c")} == {"cubature"}
    assert_agrees(fit.results)


@pytest.mark.parametrize("prior", ["b_x=uniform", "b_x=normal(mu=0, sigma=1)"])
def test_a_flat_prior_on_an_unbounded_effect_is_refused(prior):
    data = rl.LifeData([3, 5, 8, 9, 10], [3, 5, 8, 9, np.inf], columns={"x": [1, 1, 1, 1, 0]})
    arguments = ("weibull", data, ["scale=jeffreys", prior])
    if "uniform" in prior:
        with pytest.raises(rl.ImproperPosteriorError):
            rl.fit(*arguments, effects="x=linear", method="exact")
    else:
        assert exact(rl.fit(*arguments, effects="x=linear", method="exact"), "b_x") < 0


def test_cubature_that_cannot_vouch_for_itself_leaves_rows_unchecked(monkeypatch):
    monkeypatch.setattr("raylife.inference.reference.quasi_monte_carlo._LEAST_EFFICIENCY", 1)
    fit = rl.fit("weibull", TWO_COLUMNS, effects="load=power", of="shape", seed=1, draws=2000)
    assert {(row.verdict, row.exact) for row in fit.results} == {("unchecked", None)}
    assert "too irregular for cubature" in fit.results.rows[0].note


FILE = "time,temp,volts,lot,same / 9,40,4,a,1 / 7,60,6,b,1 / 4,80,8,a,1 / 3,80,8,b,1"


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        (None, "--effect temp=linear --effect volts=linear", "temp and volts are collinear"),
        (None, "--effect same=linear", "same is 1 in every row"),
        (("60,6", ",6"), "--effect temp=linear", "row 3, column 'temp' (blank)"),
        (("60,6", "-300,6"), "--effect temp=arrhenius(unit=celsius)", "above absolute zero"),
        (None, "--effect temp=arrhenius", "needs unit=celsius"),
        (None, "--effect lot=power", "use lot=factor"),
        (None, "--effect lot=factor --given lot=c", "unknown level of lot 'c'"),
        (None, "--effect lot=factor --effect temp=linear --given lot=a", "leave out temp"),
        (None, "--effect temp=linear --given tmp=3", "Did you mean temp?"),
        (None, "--effect lot=pooled --prior b_lot=uniform", "give the prior to sd_lot"),
        (None, "--given temp=3", "add --effect"),
        (None, "--effect linear", "write COLUMN=EFFECT"),
    ],
)
def test_bad_columns_and_conditions_are_named(cli, tmp_path, change, flags, message):
    (path := tmp_path / "test.csv").write_text(
        FILE.replace(*change or ("", "")).replace(" / ", "\n")
    )
    outcome = cli("fit", path, "--time", "time", "--method", "exact", *flags.split())
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.slow
def test_compare_ranks_families_and_relations():
    effects = ["voltage_kV=power", "voltage_kV=factor"]
    found = rl.compare("example:fluid-voltages", ["weibull", "rayleigh"], effects=effects, seed=1)
    assert found.models[0].model == "weibull, voltage_kV=power"
    assert [row.model.startswith("rayleigh") for row in found.models] == [False, False, True, True]


@pytest.mark.slow
def test_the_command_gives_rows_at_each_condition_and_a_report(cli, tmp_path):
    outcome = cli(
        *("fit", "example:device-a", "--model", "lognormal", "--seed", 1, "--json"),
        *(
            "--effect",
            "temp_C=arrhenius(unit=celsius)",
            "--given",
            "temp_C=10",
            "--given",
            "temp_C = 0",
        ),
        *("--report", tmp_path / "a.html"),
    )
    assert outcome.json["verdict"] == "agrees"
    assert {row["given"] for row in outcome.json["results"] if row["quantity"] == B10} == {
        "temp_C=10",
        "temp_C = 0",
    }
    (warning,) = outcome.json["warnings"]
    assert warning["kind"] == "extrapolation"
    assert "lies 10 below the range tested" in warning["message"]
    page = (tmp_path / "a.html").read_text()
    assert all(
        words in page for words in ("Life against temp_C", "Residuals", "shape differs by level")
    )


@pytest.mark.parametrize(("shapes", "warned"), [((2, 2, 2), False), ((1, 2, 4), True)])
def test_one_shape_is_tested_across_levels(shapes, warned):
    p = (np.arange(20) + 0.5) / 20
    t = np.concatenate([stats.weibull_min(k, scale=3**i).ppf(p) for i, k in enumerate(shapes)])
    data = rl.LifeData(t, columns={"x": np.repeat([1, 2, 3], 20)})
    fit = rl.fit("weibull", data, effects="x=linear", method="exact")
    assert any("One shape does not serve" in w.message for w in fit.warnings) == warned


def test_too_many_coefficients_are_refused_at_once():
    units = np.arange(2000)
    frame = pd.DataFrame({"time": units + 1.0, "a": units % 400, "b": units // 5})
    with pytest.raises(rl.InputError, match="the limit is 600"):
        rl.fit("weibull", frame, effects={"a": "pooled", "b": "pooled"})


def test_many_small_levels_are_not_tested_at_the_centre_that_overfits_them():
    lot = np.repeat(np.arange(14), 3)
    times = np.random.default_rng(0).exponential(size=len(lot))
    frame = pd.DataFrame({"time": times, "lot": lot})
    fit = rl.fit("exponential", frame, effects={"lot": "factor"}, of=[], method="exact")
    assert fit.adequacy.adequate is None
    assert "needs MCMC" in fit.adequacy.message
