"""Each running unit's, or each system's, own chance of failing."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import raylife as rl
from tests.support import ACME, ACME_PRIORS, life_test, near

pytestmark = pytest.mark.filterwarnings("ignore::raylife.FitWarning")

FLEET = """serial,hours,status,site
P1,410,failed,hot
P2,655,failed,hot
P3,1900,failed,cold
P4,2400,failed,cold
=A1+1,700,running,hot
007,2000,running,cold
P7,300,running,hot
P8,700,running,cold
"""
LOG = pd.DataFrame(
    {
        "system": [*"AAAAABBBBC"],
        "hours": [38, 61, 79, 92, 100, 45, 66, 88, 90, 30],
        "event": [*["repair"] * 4, "end", *["repair"] * 3, "end", "end"],
    }
)


def rayleigh_fleet(ages, **options):
    """A fit whose posterior is a gamma law, with that law's shape and rate."""
    times = np.r_[3.0, 5, 8, ages]
    data = rl.LifeData.right_censored(times, np.arange(len(times)) < 3)
    return rl.fit("rayleigh", data, "gamma(shape=2, rate=40)", **options), 5, 40 + times @ times


@settings(max_examples=15)
@given(st.lists(st.floats(0.1, 30), min_size=1, max_size=8), st.floats(0.01, 20))
def test_each_chance_is_the_closed_forms(ages, use):
    fit, shape, rate = rayleigh_fleet(ages, method="exact")
    found = fit.per_unit(f"failures(within={use!r})")
    age = found["age"].to_numpy()
    assert found["probability"].to_numpy() == near(
        -np.expm1(-shape * np.log1p(use * (2 * age + use) / rate)), 1e-6
    )
    assert [ages[int(row) - 4] for row in found["id"]] == age.tolist()
    assert (np.diff(found["probability"]) <= 1e-7).all()


def test_a_large_fleet_is_interpolated_without_loss():
    ages = np.random.default_rng(0).lognormal(-2, 1.5, 20_000)
    fit, shape, rate = rayleigh_fleet(ages, of="theta", seed=1)
    found = fit.per_unit("failures(within=20)")
    wanted = -np.expm1(-shape * np.log1p(20 * (2 * found["age"].to_numpy() + 20) / rate))
    assert found["exact"].to_numpy() == near(wanted, 1e-5)
    assert {*found["verdict"]} == {"agrees"}


@pytest.mark.parametrize(
    "period",
    ["failures(by=4000)", "failures(within=900, after=400)", "failures(within=900, limit=3500)"],
)
def test_the_chances_add_up_to_the_mean_count(period):
    fit = rl.fit("weibull", life_test(ACME), ACME_PRIORS, predict=period, method="exact")
    found = fit.per_unit()
    assert len(found) == 12
    assert found["probability"].sum() == near(fit.results.row(statistic="mean").exact, 1e-6)


def test_a_forecast_gives_the_chance_over_all_its_periods():
    fit = rl.fit("weibull", life_test(ACME), ACME_PRIORS, method="exact")
    found = fit.per_unit("forecast(periods=4, length=250)")["probability"]
    assert found[0] == pytest.approx(1 - 0.8175, abs=1e-4)


@pytest.mark.slow
def test_units_keep_their_serials_and_conditions(cli, tmp_path):
    (data := tmp_path / "fleet.csv").write_text(FLEET)
    out, saved = tmp_path / "units.csv", tmp_path / "fit.nc"
    outcome = cli(
        *("fit", data, "--model", "weibull(shape=2)", "--effect", "site=factor", "--seed", 1),
        *("--predict", "failures(within=200)", "--per-unit", out, "--save", saved),
    )
    assert outcome.status == 0
    assert "likeliest to fail" in outcome.out
    found, fit = pd.read_csv(out, dtype={"id": str}), rl.load(saved)
    assert [*found][:3] == ["id", "age", "probability"]
    assert dict(zip(found["id"], found["age"], strict=True)) == {
        "'=A1+1": 700, "007": 2000, "P7": 300, "P8": 700
    }  # fmt: skip
    for row in found.itertuples():
        own = fit.estimates(of=f"reliability(t=200, age={row.age})", given={"site": row.site})
        assert row.probability == near(1 - own["exact"].sel(statistic="estimate").item(), 1e-4)
    assert fit.per_unit()["id"].tolist() == [x.lstrip("'") for x in found["id"]]


def test_a_period_is_needed_and_the_data_are_not_overwritten(cli, tmp_path):
    (data := tmp_path / "fleet.csv").write_text(FLEET)
    outcome = cli("fit", data, "--per-unit", tmp_path / "units.csv")
    assert outcome.status == 2
    assert "failures(within=" in outcome.err
    assert cli("fit", data, "--predict", "failures(within=5)", "--per-unit", data).status == 2
    assert data.read_text() == FLEET


@pytest.mark.parametrize(("repair", "q"), [("minimal", 1), ("renewal", 0), ("imperfect", 0.3)])
def test_a_system_has_the_chance_of_its_virtual_age(repair, q):
    key = f"q={q}" if repair == "imperfect" else f"repair={repair}"
    fit = rl.repairs(LOG, f"repairs(weibull(shape=3, scale=70), {key})")
    found = fit.per_unit("failures(within=10)").set_index("id").loc[[*"ABC"]]
    virtual = np.array([100, 90, 30]) - (1 - q) * np.array([92, 88, 0])
    wanted = -np.expm1((virtual**3 - (virtual + 10) ** 3) / 70**3)
    assert found["probability"].to_numpy() == near(wanted)
    assert found["age"].tolist() == [100, 90, 30]
    assert found["repairs"].tolist() == [4, 3, 0]
    assert "disagrees" not in {*found["verdict"]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "period"),
    [
        ({"repair": "imperfect"}, "failures(within=10)"),
        ({"effects": "system=pooled"}, "failures(within=20, after=5, limit=104)"),
    ],
)
def test_both_routes_give_the_chances_of_systems(options, period):
    fit = rl.repairs(LOG, of="shape", seed=1, **options)
    assert {*fit.per_unit(period)["verdict"]} == {"agrees"}


def test_a_later_period_needs_minimal_repair():
    fit = rl.repairs(LOG, repair="renewal", of="shape", method="exact")
    with pytest.raises(rl.InputError, match="drop after="):
        fit.per_unit("failures(within=10, after=5)")


def test_units_that_left_service_are_in_no_forecast(tmp_path):
    log = {
        "Serial": ["A1", "A2", "A3", "A4"],
        "Installed": ["2019-01-10", "2020-01-15", "2022-06-01", "2023-02-01"],
        "Status": ["Suspended", "Failed", "In service", "In service"],
        "Removed": ["2023-03-01", "2022-06-01", None, None],
    }
    data = rl.read(log, as_of="2024-06-30")
    rl.fit("rayleigh", data, predict="failures(within=1e5)", method="exact").save(tmp_path / "f.nc")
    fit = rl.load(tmp_path / "f.nc")
    assert fit.data.summary()["right"] == 3
    assert sorted(fit.per_unit()["id"]) == ["A3", "A4"]
    assert fit.table((), predict="failures(within=1e5)").row(statistic="upper").exact == 2


def test_a_count_past_the_warranty_warns_that_ages_were_cut():
    data = rl.read([5, 9, 11, "60+", "6+"], warranty=12)
    with pytest.warns(rl.FitWarning, match="passed the warranty"):
        rl.fit("rayleigh", data, predict="failures(within=3, limit=99)", method="exact")


def test_a_forecast_with_shipments_has_a_period():
    fit = rl.fit("rayleigh", [5, 9, "11+"], method="exact")
    shipped = fit.per_unit("forecast(periods=3, ship=10)")
    assert shipped.equals(fit.per_unit("failures(within=3)"))


@pytest.mark.slow
@pytest.mark.parametrize("effect", ["factor", "pooled"])
def test_spares_follow_the_levels_of_an_effect(effect):
    units = {"hours": [3, 5, 8, "9+", 9, 14, "15+", "15+"], "plant": [*"AAAABBBB"]}
    asked = {"predict": "failures(within=10, replace=yes)", "of": (), "seed": 1, "draws": 1500}
    with warnings.catch_warnings(action="ignore"):
        fit = rl.fit("weibull(shape=2)", units, effects=f"plant={effect}", **asked)
    assert fit.results.row(statistic="median").verdict == "agrees"
