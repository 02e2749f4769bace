"""Systems, against closed forms and plain simulations of gamma posteriors."""

import shutil

import numpy as np
import pytest
from scipy import integrate, stats

import raylife as rl
from raylife.fits.record import as_json
from tests.support import SIX, STORED, assert_agrees, assert_within_chance, life_test, near

COOLER = "series(pump, parallel(fan, fan))"
R500 = "reliability(t=500)"
KNOWN = "weibull(shape=2, scale=100)"


def gamma_fit(failures, total, unit="hours", prior=None, **options):
    """Its rate has the posterior Gamma(failures, total)."""
    times = total * np.arange(1, failures + 1) / (failures * (failures + 1) / 2)
    data = rl.LifeData(times, time_label=unit)
    return rl.fit("exponential", data, prior, **{"method": "exact"} | options)


def exactly(diagram, parts, **options):
    return rl.system(diagram, parts, **{"method": "exact", "of": R500} | options)


def mean_row(fit, quantity=R500):
    return fit.results.row(quantity=quantity, statistic="estimate")


@pytest.fixture(scope="module")
def parts():
    return {
        "pump": gamma_fit(3, 3000, method="both", seed=1),
        "fan": gamma_fit(2, 5000, method="both", seed=1),
    }


@pytest.fixture(scope="module")
def cooler(parts):
    return rl.system(COOLER, parts, of=[R500, "B10"], require=f"{R500} >= 0.3", seed=1)


def test_the_hard_cases(cooler, parts):
    fans = rl.system("k-of-n(2, fan, fan, fan)", {"fan": parts["fan"]}, of=R500, seed=1)
    for fit, wanted in ((cooler, 0.6035708), (fans, 0.8999014)):
        assert fit.verdict == "agrees"
        assert_agrees(fit.results.where(quantity=R500))
        row = mean_row(fit)
        assert row.exact == pytest.approx(wanted, abs=3e-5)
        assert row.error < 3e-5
        assert_within_chance(row.mcmc, wanted, row.mcse)


def test_shares_and_uncertainty_against_the_gamma_posteriors(cooler):
    grid = (np.arange(1500) + 0.5) / 1500
    pump, fan = stats.gamma.ppf(grid, 3)[:, None] / 3000, stats.gamma.ppf(grid, 2) / 5000
    share = np.mean(2 * pump / (pump + fan) - pump / (pump + 2 * fan))
    alive = np.exp(-500 * pump) * (1 - np.expm1(-500 * fan) ** 2)
    rank = stats.rankdata(alive).reshape(alive.shape)
    indices = [rank.mean(axis=axis).var() / rank.var() for axis in (1, 0)]
    record = as_json(cooler)
    assert [x["share"] for x in record["parts"]] == pytest.approx([share, 1 - share], abs=1e-4)
    for row, wanted in zip(cooler.results.where(statistic="variance-share"), indices, strict=True):
        assert_within_chance(row.mcmc, wanted, row.mcse)
        assert_within_chance(row.exact, wanted, row.mcse)
    assert record["test_next"] == ["pump"]


def test_the_part_to_test_need_not_be_the_one_that_fails():
    parts = {"known": gamma_fit(400, 2e5), "vague": gamma_fit(2, 4000)}
    record = as_json(exactly("series(known, vague)", parts))
    assert record["parts"][0]["share"] > 0.7
    assert record["test_next"] == ["vague"]


@pytest.mark.slow
def test_one_fit_under_two_names_is_one_fit_and_two_tests_are_two(parts, tmp_path):
    parts["fan"].save(tmp_path / "a.nc")
    shutil.copy(tmp_path / "a.nc", tmp_path / "b.nc")
    diagram, files = "series(pump, parallel(a, b))", {x: tmp_path / f"{x}.nc" for x in "ab"}
    shared = exactly(diagram, {"pump": parts["pump"]} | files)
    assert mean_row(shared).exact == pytest.approx(0.6035708, abs=3e-5)
    assert "the same fit as a" in repr(shared)
    # With one seed, equal data give equal draws, which must not make the two fans alike.
    twins = {}
    for name in "ab":
        (path := tmp_path / f"{name}.csv").write_text("hours\n2000\n3000\n")
        twins[name] = rl.fit("exponential", path, seed=1)
    row = mean_row(rl.system("parallel(a, b)", twins, of=R500, seed=1))
    wanted = 1 - (1 - 1.1**-2) ** 2
    assert row.exact == pytest.approx(wanted, abs=3e-5)
    assert_within_chance(row.mcmc, wanted, row.mcse)


def test_units_are_converted_or_refused(parts):
    days = {"pump": parts["pump"], "fan": gamma_fit(2, 5000 / 24, "Age (days)")}
    fit = exactly(COOLER, days, of=[R500, "B10"])
    assert mean_row(fit).exact == pytest.approx(0.6035708, abs=3e-5)
    assert fit.figures[1]["unit"] == "hours"
    in_days = exactly(COOLER, days, unit="d", of="B10")
    assert 24 * in_days.figures[0]["median"] == near(fit.figures[1]["median"], 1e-6)
    for unit, words in (("cycles", "do not convert"), ("thousand hours", "plain ages in hours")):
        with pytest.raises(rl.InputError, match=words):
            exactly(COOLER, days | {"fan": gamma_fit(2, 5, unit)})
    with pytest.raises(rl.InputError, match="k names no unit"):
        exactly("series(pump, fan, k)", days | {"k": KNOWN})
    (warning,) = exactly(COOLER, days | {"fan": gamma_fit(2, 5000, "time")}).warnings
    assert (warning.kind, warning.message[:4]) == ("reading", "fan:")


@pytest.mark.slow
def test_twenty_parts_of_two_parameters_are_checked():
    """In series the mean reliability is the product of the parts' own."""
    rng, priors = (
        np.random.default_rng(0),
        ["lognormal(mu=0.7, sigma=0.5)", "lognormal(mu=8, sigma=2)"],
    )
    samples = (rl.LifeData(3000 * rng.weibull(2, 8)) for _ in range(20))
    parts = {
        f"p{i}": rl.fit("weibull", x, priors, of=R500, method="exact")
        for i, x in enumerate(samples)
    }
    fit = rl.system(f"series({', '.join(parts)})", parts, of=R500, seed=1, draws=1000)
    assert fit.verdict == "agrees"
    row, wanted = mean_row(fit), np.prod([mean_row(x).exact for x in parts.values()])
    assert row.exact == pytest.approx(wanted, abs=3e-4)
    assert_within_chance(row.mcmc, wanted, row.mcse)
    assert sum(x["share"] for x in as_json(fit)["parts"]) == near(1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("diagram", "failures", "exist"),
    [
        ("series(a, b)", (1, 1), [True, False]),
        ("series(a, b)", (1, 2), [True, True]),
        ("series(a, a)", (1,), [False, False]),
        ("parallel(a, b)", (2, 9), [True, False]),
        ("k-of-n(2, a, b, c)", (1, 9, 1), [True, False]),
    ],
)
def test_moments_exist_by_the_failures_along_a_path(diagram, failures, exist):
    parts = {name: gamma_fit(n, 1000 + ord(name)) for name, n in zip("abc", failures, strict=False)}
    rows = exactly(diagram, parts, of="B10", losses="squared").results.where(loss="squared")
    assert [row.verdict != "undefined" for row in rows] == exist


def test_a_part_alone_has_its_own_confidence_and_a_series_that_of_a_sum():
    survivors = rl.fit("weibull", life_test("1000+ x 22"), method="exact")
    fit = exactly("a", {"a": survivors}, of="B10", require="reliability(t=1000) >= 0.9")
    assert fit.requirements[0]["confidence"] == pytest.approx(1 - 0.9**22, abs=3e-4)
    assert (fit.figures[0]["bound"], fit.figures[0]["basis"]) == (near(599, 2e-3), "confidence")
    assert [x.kind for x in fit.warnings] == ["prior"]
    # Each test stopped by the clock counts one more failure, so the rates add to Gamma(5, 5000).
    tests = {"a": "1000, 2000+ x 2", "b": "500, 1500, 3000+"}
    parts = {x: rl.fit("exponential", life_test(y), method="exact") for x, y in tests.items()}
    fit = rl.system("series(a, b)", parts, of=(), require=f"{R500} >= 0.45", seed=1)
    wanted = stats.gamma.cdf(-np.log(0.45) * 10, [3, 5])
    found = fit.requirements[0]
    assert [found["probability"], found["confidence"]] == pytest.approx(wanted, abs=1e-3)
    assert (found["shown"], fit.verdict) == (False, "agrees")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("diagram", "needed", "why"),
    [
        ("parallel(pump, fan)", f"{R500} >= 0.1", "back each other up"),
        ("series(pump, parallel(fan, k))", f"{R500} >= 0.1", "back each other up"),
        ("series(pump, fan)", f"{R500} <= 0.99", "only that life is long"),
        (COOLER, "hazard(t=5) <= 1", "only life from new"),
        (COOLER, "share(part=fan) <= 0.99", "only the life"),
    ],
)
def test_default_priors_are_not_passed_off_as_confidence(parts, diagram, needed, why):
    fit = exactly(diagram, parts | ({"k": KNOWN} if "k" in diagram else {}), of=(), require=needed)
    (found,) = fit.requirements
    assert (found["probability"] > 0.99, found["confidence"], found["shown"]) == (True, None, False)
    assert why in fit.claims[0].note


def test_priors_of_your_own_are_taken_at_their_word():
    own = {x: gamma_fit(n, 3000, prior="gamma(shape=1, rate=100)") for x, n in (("a", 2), ("b", 3))}
    fit = exactly("parallel(a, b)", own, require=f"{R500} >= 0.5")
    assert "shown under your prior" in repr(fit)


@pytest.mark.slow
def test_a_fit_with_effects_brings_its_conditions():
    options = {"effects": "temp_C=arrhenius(unit=celsius)", "method": "exact", "of": "B10"}
    fit = rl.fit("lognormal", "example:device-a", given="temp_C=60", **options)
    alone = exactly("a", {"a": fit}, of="B10")
    for key in ("median", "bound"):
        assert alone.figures[0][key] == near(fit.figures[0][key], 2e-3)
    both = exactly("series(a, b)", {"a": fit, "b": fit}, given={"b": {"temp_C": -20}})
    assert as_json(both)["data"] == {"parts": 2, "fits": 1}
    assert [(x.kind, x.message[:2]) for x in both.warnings] == [("extrapolation", "b:")]
    for given, words in ((None, "no conditions"), (["temp_C=10", "temp_C=20"], "choose one")):
        with pytest.raises(rl.InputError, match=words):
            exactly("a", {"a": rl.fit("lognormal", "example:device-a", given=given, **options)})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fit-v1", "change-point-v1", "effects-v2", "weibull-nuts-v1"])
def test_released_files_are_parts(name):
    part = rl.load(STORED / f"{name}.nc")
    figure = "life(p=0.1, segment=2)" if "change" in name else "life(p=0.1)"
    fit = rl.system("a", {"a": part}, of="B10", seed=1)
    assert fit.verdict == "agrees"
    wanted = part.intervals(figure)["exact"].values.ravel()
    found = [fit.results.row(statistic=x).exact for x in ("lower", "median", "upper")]
    assert found == pytest.approx(wanted, abs=np.ptp(wanted) / 200)


@pytest.mark.slow
def test_a_fit_of_wear_is_a_part_and_is_sampled_if_it_has_no_draws(tmp_path):
    wear = [1.1, 1.9, 3.2, 0.7, 1.6, 2.2, 1.4, 2.9, 4.1, 0.9, 1.7, 2.8]
    data = {"unit": np.repeat([*"abcd"], 3), "hours": [100, 200, 300] * 4, "wear": wear}
    part = rl.degradation(data, fails_at=8, of="B10", method="exact")
    fit = rl.system("a", {"a": part}, of="B10", seed=1)
    assert fit.verdict == "agrees"
    assert fit.figures[0]["median"] == near(part.figures[0]["median"], 2e-3)
    fit.save(tmp_path / "wear.nc")
    assert repr(rl.load(tmp_path / "wear.nc")) == repr(fit)


@pytest.mark.slow
def test_a_misfit_is_carried_and_weighed():
    bad = rl.fit("exponential", "example:ball-bearings", method="exact")
    fit = exactly("series(bad, k)", {"bad": bad, "k": KNOWN}, of="B10")
    assert (fit.adequacy.adequate, fit.warnings[0].message[:4]) == (False, "bad:")
    assert "do not rely" in repr(fit)
    slight = rl.fit("weibull", "example:ball-bearings", method="exact")
    slight.review = bad.review._replace(adequacy=type(bad.adequacy)(False, 0.04, ""))
    other = rl.fit("lognormal", "example:ball-bearings", method="exact")
    fit = exactly("series(a, b)", {"a": slight, "b": other}, of="B10")
    assert [x.kind for x in fit.warnings] == ["misfit"]
    assert "do not rely" not in repr(fit)


def test_known_laws_make_a_calculator(tmp_path):
    parts = {"a": KNOWN, "b": rl.Exponential(rate=0.01)}
    diagram = "series(a, k-of-n(4, b, b, b, b, b))"
    fit = rl.system(diagram, parts, require="B10 >= 10", predict="next")

    def alive(t):
        return np.exp(-((t / 100) ** 2)) * stats.binom.sf(3, 5, np.exp(-t / 100))

    found = {x["quantity"]: x["median"] for x in fit.figures}
    assert alive(found["life(p=0.1)"]) == near(0.9)
    assert found["mean-life"] == near(integrate.quad(alive, 0, 2000)[0], 1e-6)
    assert found["share(part=a)"] == near(
        integrate.quad(lambda t: t / 5000 * alive(t), 0, 2000)[0], 1e-5
    )
    assert (fit.requirements[0]["shown"], fit.verdict) == (True, "unchecked")
    fit.save(tmp_path / "known.nc")
    assert repr(rl.load(tmp_path / "known.nc")) == repr(fit)
    fit.report(tmp_path / "known.html")


@pytest.mark.slow
def test_a_saved_system_needs_no_other_file(cli, parts, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, fit in parts.items():
        fit.save(f"{name}.nc")
    flags = ("--part", "pump=pump.nc", "--part", "fan=fan.nc", "--of", R500, "--seed", 1)
    outcome = cli("system", COOLER, *flags, "--json", "--save", "whole.nc")
    assert (outcome.status, outcome.json["verdict"]) == (0, "agrees")
    assert outcome.json.keys() >= as_json(parts["fan"]).keys()
    assert cli("system", COOLER, *flags, "--save", "fan.nc").status == 2
    for name in parts:
        (tmp_path / f"{name}.nc").unlink()
    fit = rl.load("whole.nc")
    assert as_json(fit)["parts"] == outcome.json["parts"]
    later = fit.estimates(of="reliability(t=1000)").sel(statistic="estimate")
    wanted = (4 / 3) ** -3 * (2 * 1.2**-2 - 1.4**-2)
    assert later["exact"].item() == pytest.approx(wanted, abs=3e-5)
    assert_within_chance(later["mcmc"].item(), wanted, later["mcse"].item())
    for command in (
        ("system", "a", "--part", "a=whole.nc"),
        ("fit", "example:ball-bearings", "--prior", "whole.nc"),
        ("plan", "B10 >= 20", "--units", 5, "--prior", "whole.nc"),
    ):
        assert cli(*command).status == 2


@pytest.mark.parametrize(
    ("diagram", "parts", "options", "words"),
    [
        ("series(a, b)", {"a": KNOWN, "B": KNOWN}, {}, "names b.*mend the name B"),
        ("a", {"a": KNOWN, "b": KNOWN}, {}, "b is not in the diagram"),
        ("a", {"a": "weibull(shape=2)"}, {}, "part a.*leaves scale open"),
        ("a", {"a": "lost.nc"}, {}, "part a: lost.nc is not a file"),
        ("a", {"a": 5}, {}, "part a"),
        ("a", [KNOWN], {}, "must be a dict"),
        ("a", {"a": KNOWN}, {"of": "share(part=b)"}, "unknown part 'b'"),
        ("a", {"a": KNOWN}, {"of": "share(mode=a)"}, "part= in a system"),
        ("a", {"a": KNOWN}, {"given": {"a": "x=1"}}, "part a.*need effects"),
        ("a", {"a": KNOWN}, {"given": {"b": "x=1"}}, "unknown part 'b'"),
        ("a", {"a": KNOWN}, {"unit": "furlongs"}, "unknown unit"),
    ],
)
def test_bad_input_is_refused(diagram, parts, options, words):
    with pytest.raises(rl.InputError, match=words):
        rl.system(diagram, parts, **options)


def test_what_is_no_part_or_has_none_is_refused():
    with pytest.raises(rl.InputError, match="part a: a fit of repairs"):
        rl.system("a", {"a": rl.repairs("example:growth-test", method="exact")})
    with pytest.raises(rl.InputError, match="has no parts"):
        rl.fit("weibull", SIX, of="share(part=a)", method="exact")
