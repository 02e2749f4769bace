"""Bootstrap intervals. Under type II censoring, a Rayleigh rate's have closed forms."""

import numpy as np
import pytest
from scipy import stats

import raylife as rl
from raylife.models.families.law import Law
from tests.inference.estimators.test_estimators import approximations
from tests.support import MIXED, assert_within_chance, example

BOTH = ["bootstrap-p", "bootstrap-t"]
TIMES = np.array([0.3, 0.5, 0.6, 0.9, 1.1, 1.2])


def sized(size):
    return [f"{name}(replicates={size})" for name in BOTH]


@pytest.mark.parametrize(
    "data",
    [
        rl.LifeData(TIMES),
        rl.LifeData.type_ii(TIMES, above=20),
        rl.LifeData.progressive(TIMES, [5, 0, 0, 3, 0, 1]),
        rl.LifeData.records(TIMES),
    ],
)
def test_the_ends_are_quantiles_of_a_gamma_pivot(data):
    size, pivot, tails = 10_000, stats.gamma(6, scale=1 / 6), np.array([0.05, 0.95])
    found = approximations("rayleigh", data, also=sized(size), of="theta", level=0.9, seed=1)
    p, t = found.values()
    shares = pivot.sf(p.value / np.array([p.lower, p.upper]))
    shares = [shares, pivot.cdf(np.array([t.lower, t.upper]) / t.value)]
    assert_within_chance(np.array(shares), tails, np.sqrt(0.05 * 0.95 / size))


def test_a_stop_by_the_clock_against_a_plain_simulation():
    lives = np.random.default_rng(1).exponential(size=(200_000, 20))
    data = rl.LifeData.type_i(TIMES, n=20, stop=1.3)
    (found,) = approximations("exponential", data, also=sized(4000)[0], of="rate", seed=1).values()
    lives /= found.value
    rates = (lives < 1.3).sum(axis=1) / lives.clip(max=1.3).sum(axis=1)
    shares = (rates[rates > 0, None] < [found.lower, found.upper]).mean(axis=0)
    assert_within_chance(shares, np.array([0.025, 0.975]), np.sqrt(0.025 * 0.975 / 3900))


def test_a_seed_repeats_them():
    first, again, other = (
        approximations("rayleigh", TIMES, also=BOTH, of="theta", seed=seed) for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_study_gives_coverage_and_width():
    size, pivot = 400, stats.gamma(5, scale=1 / 5)
    study = rl.study(
        model="rayleigh", truth={"theta": 2}, designs="type-ii(n=8, above=3)", level=0.9,
        estimators=sized(199), replicates=size, method="exact",
    )  # fmt: skip
    rows = {(x["method"], x["metric"]): x for x in study.rows}
    low, high = pivot.ppf([0.05, 0.95])
    for method, wanted in zip(
        sized(199), (np.ptp(pivot.cdf([1 / high, 1 / low])), 0.9), strict=True
    ):
        assert_within_chance(rows[method, "coverage"]["value"], wanted, np.sqrt(0.15 * 0.85 / size))
    width = rows[sized(199)[1], "width"]
    assert_within_chance(width["value"], 2 * 5 / 4 * (high - low), width["se"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "name", "asked"),
    [
        (
            "lognormal",
            "device-a",
            {"of": "sigma", "effects": {"temp_C": "arrhenius(unit=celsius)"}},
        ),
        ("modes(exponential)", "device-g", {"of": "share(mode=surge)"}),
        ("rayleigh", "turbine-wheels", {"of": "theta"}),
    ],
)
def test_effects_modes_and_inspections_are_near_walds(model, name, asked):
    options = {"mode": "mode"} if "modes" in model else {"columns": list(asked.get("effects", ()))}
    data = rl.read(f"example:{name}", quiet=True, **options)
    also = ["mle", sized(200)[0]]
    wald, found = approximations(model, data, also=also, seed=1, level=0.8, **asked).values()
    assert 0.7 < (found.upper - found.lower) / (wald.upper - wald.lower) < 1.4


@pytest.mark.parametrize(
    ("data", "level", "why"),
    [
        (rl.LifeData.type_i([1], n=20, stop=2), 0.95, "10% of its resamples have no estimate"),
        (rl.LifeData.type_i([1, 2], n=10**7, stop=3), 0.95, "use Wald's interval"),
        (rl.LifeData(TIMES), 0.999, "needs replicates=2223"),
        (MIXED, 0.95, "when each unit was first looked at"),
    ],
)
def test_what_cannot_be_resampled_says_why(data, level, why):
    found = approximations("rayleigh", data, also=BOTH, of="theta", level=level, seed=1)
    assert [(x.lower, why in x.note) for x in found.values()] == [(None, True)] * 2


def test_repairs_are_not_resampled_as_lifetimes():
    asked = {"of": "shape", "also": [BOTH[0], "map"], "method": "exact"}
    resampled, mode = rl.repairs("example:growth-test", **asked).approximations
    assert (resampled.value, "no sample of lifetimes" in resampled.note) == (None, True)
    assert mode.value > 0


def test_resamples_from_another_law_disagree(monkeypatch):
    draw = Law.draw
    monkeypatch.setattr(Law, "draw", lambda *given: 1.1 * draw(*given))
    fit = rl.fit("rayleigh", example("ball-bearings"), also=BOTH, method="exact", seed=1)
    assert fit.verdict == "disagrees"
