"""A saved fit as the prior of the next one."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import raylife as rl
from raylife.kinds.lifetimes.overlap import overlap
from raylife.kinds.repairs.joining import joined
from tests.support import ACME, ACME_PRIORS, STORED, life_test, near

pytestmark = pytest.mark.filterwarnings("ignore::raylife.FitWarning")

OLD = "serial,hours,status\nP1,410,failed\nP2,655,failed\nP3,900,running\nP4,1200,running\n"


def table(text):
    return pd.read_csv(io.StringIO(text), dtype=str)


def medians(fit):
    return [row.exact for row in fit.results.where(statistic="median")]


def said(fit):
    return " ".join(x.message for x in fit.warnings)


@pytest.fixture(scope="module")
def old():
    return rl.fit("weibull", table(OLD), method="exact")


@settings(max_examples=10)
@given(st.lists(st.lists(st.floats(0.1, 50), min_size=2, max_size=4), min_size=2, max_size=3))
def test_updates_in_turn_give_the_conjugate_posterior(parts):
    prior = "gamma(shape=2, rate=30)"
    for times in parts:
        data = rl.LifeData.right_censored(times, np.arange(len(times)) > 0)
        prior = rl.fit("rayleigh", data, prior, of="theta", method="exact")
    times = np.concatenate(parts)
    wanted = (2 + len(times) - len(parts)) / (30 + times @ times)
    assert prior.results.row(statistic="estimate").exact == near(wanted)


@pytest.mark.slow
def test_an_update_is_one_fit_of_all_the_units_under_the_first_priors(old, cli, tmp_path):
    new = "Q1,9000,failed\nQ2,4100,failed\nQ3,7000,running\n"
    (path := tmp_path / "new.csv").write_text("serial,hours,status\n" + new)
    old.save(saved := tmp_path / "old.nc")
    outcome = cli(
        "fit", path, "--prior", saved, "--seed", 1, "--save", tmp_path / "new.nc", "--json"
    )
    assert outcome.json["verdict"] == "agrees"
    assert outcome.json["data"]["units"] == 7
    assert outcome.json["default_priors"] == ["shape", "scale"]
    assert "reading" not in [x["kind"] for x in outcome.json["warnings"]]
    whole = rl.fit("weibull", table(OLD + new), old.model.priors, method="exact")
    assert medians(rl.load(tmp_path / "new.nc")) == near(medians(whole))
    assert cli("fit", path, "--prior", saved, "--save", saved).status == 2


def test_effects_keep_their_reference():
    rows = {"hours": [900, 1400, 300, 420, 110, 95], "volts": [10, 10, 14, 14, 20, 20]}
    frame, options = pd.DataFrame(rows), {"of": ["scale", "b_volts"], "method": "exact"}
    first = rl.fit("weibull(shape=2)", frame[:4], effects="volts=power", **options)
    second = rl.fit(data=frame[4:], prior=first, **options)
    whole = rl.fit(
        "weibull(shape=2)", frame, first.model.priors, effects=first.model.effects, **options
    )
    assert str(second.model.effects["volts"]) == str(first.model.effects["volts"])
    assert medians(second) == near(medians(whole))


@pytest.mark.parametrize("name", ["fit-v1.nc", "weibull-nuts-v1.nc"])
def test_a_released_file_is_updated(name):
    earlier = rl.load(STORED / name)
    time = float(np.median(earlier.data.lower)) * 1.0123
    fit = rl.fit(data=rl.LifeData([time], [time]), prior=STORED / name, method="exact")
    assert fit.data.count.sum() == earlier.data.count.sum() + 1
    assert fit.model.priors == earlier.model.priors


def test_another_unit_of_time_is_converted(old):
    fit = rl.fit(data=table("days,status\n10,failed\n30,running\n"), prior=old, method="exact")
    assert fit.data.lower[-2:].tolist() == [240, 720]
    assert "multiplied by 24" in said(fit)
    with pytest.raises(rl.InputError, match="do not convert"):
        rl.fit(data=table("km,status\n10,failed\n30,running\n"), prior=old)


@pytest.mark.parametrize(
    "new",
    [
        OLD,
        "serial,hours,status\nP3,1000,failed\nP4,1500,running\n",
        "hours,status\n410,failed\n655,failed\n1100,running\n1400,running\n",
    ],
)
def test_the_same_units_again_are_warned_of(old, new):
    assert "earlier units again" in said(rl.fit(data=table(new), prior=old, method="exact"))


@pytest.mark.parametrize("size", [5, 40, 1000])
@pytest.mark.parametrize("decimals", [-2, 0, 2])
def test_other_units_of_one_law_are_seldom_taken_for_the_same(size, decimals):
    rng = np.random.default_rng(size)

    def sample():
        life, age = 2000 * rng.weibull(2, size), rng.uniform(500, 3000, size)
        return rl.LifeData.right_censored(np.minimum(life, age).round(decimals) + 100, life < age)

    assert sum(overlap(sample(), sample()) is not None for _ in range(100)) <= 2


@pytest.mark.parametrize(
    ("january", "february", "is_same"), [("1,3,5", "1,2", True), ("2,2,4", "1,3", False)]
)
def test_next_months_triangle_is_warned_of(january, february, is_same):
    first = "Shipped,Units,Feb,Mar,Apr\nJan,500,1,3,5\nFeb,500,,1,2\nMar,500,,,1\n"
    later = f"Shipped,Units,Feb,Mar,Apr,May\nJan,500,{january},6\nFeb,500,,{february},4\n"
    later += "Mar,500,,,1,3\nApr,500,,,,2\n"
    both = (rl.read(io.StringIO(x), nevada=True, quiet=True) for x in (first, later))
    assert bool(overlap(*both)) == is_same


def test_a_unit_that_enters_where_it_was_left_goes_on(old):
    new = "serial,entry,hours,status\nP3,900,1000,failed\nP4,1200,1500,running\n"
    fit = rl.fit(data=table(new), prior=old, method="exact")
    whole = OLD.replace("900,running", "1000,failed").replace("1200", "1500")
    assert medians(fit) == near(
        medians(rl.fit("weibull", table(whole), old.model.priors, method="exact"))
    )
    assert "again" not in said(fit)
    found = fit.per_unit("failures(within=100)")
    assert found[["id", "age"]].to_numpy().tolist() == [["P4", 1500]]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "lognormal"}, "keeps its model"),
        ({"effects": "serial=factor"}, "keeps its effects"),
        ({"data": None}, "no data were given"),
        ({"prior": ["old.nc", "jeffreys"]}, "no other --prior"),
        ({"prior": "absent.nc"}, "not a file"),
    ],
)
def test_what_an_update_cannot_do_is_refused(old, options, words):
    with pytest.raises(rl.InputError, match=words):
        rl.fit(**{"data": life_test(ACME), "prior": old} | options)


def log_of(histories, since=0):
    """From each system's repairs, and last the end of its record."""
    rows = [
        (name, age, "end" if i == len(ages) else "repair")
        for name, ages in histories.items()
        for i, age in enumerate(ages, 1)
        if age > since
    ]
    frame = pd.DataFrame(rows, columns=["system", "hours", "event"])
    return rl.read(frame, repair_log=True, id="system", cumulative=True, quiet=True)


FIRST = {"A": [38, 61, 70], "B": [45, 66, 70]}
WHOLE = {"A": [38, 61, 79, 92, 100], "B": [45, 66, 88, 100], "C": [29, 58, 73, 100]}


@pytest.mark.slow
@pytest.mark.parametrize("repair", ["minimal", "renewal", "imperfect"])
@pytest.mark.parametrize("repeats", [False, True])
def test_a_later_log_adds_systems_and_continues_others(repair, repeats, tmp_path):
    options = {"of": ["shape", "scale"], "method": "exact"}
    first = rl.repairs(log_of(FIRST), repair=repair, **options)
    first.save(tmp_path / "first.nc")
    later = WHOLE if repeats else WHOLE | {"A": [79, 92, 100], "B": [88, 100]}
    fit = rl.repairs(log_of(later), prior=tmp_path / "first.nc", **options)
    whole = rl.repairs(log_of(WHOLE), "weibull", first.model.priors, repair=repair, **options)
    assert medians(fit) == near(medians(whole), 1e-3 if repair == "imperfect" else 1e-7)
    assert fit.data.summary() == {"systems": 3, "events": 10}
    assert ("repeats 4 repairs" in said(fit)) == repeats


@given(
    st.lists(st.sets(st.integers(1, 99), min_size=1), min_size=2, max_size=4),
    st.integers(1, 99),
    st.booleans(),
)
def test_a_log_that_is_cut_anywhere_joins_up_again(repairs, cut, repeats):
    whole = {f"S{i}": [*sorted(x), 100] for i, x in enumerate(repairs)}
    first = {name: [*(x for x in ages if x <= cut), cut] for name, ages in whole.items()}
    found, wanted = joined(log_of(first), log_of(whole, 0 if repeats else cut)), log_of(whole)
    assert found.is_whole
    for name in ("system", "end", "last_repair"):
        ours, theirs = (getattr(x, name)[(x.repairs > 0) | x.is_last] for x in (found, wanted))
        assert ours.tolist() == theirs.tolist()


@pytest.mark.parametrize(
    ("later", "words"),
    [
        (FIRST, "adds nothing"),
        ({"A": [20, 90], "B": [80, 90]}, "system A 1 repair at age 20"),
        ({"A": [30], "B": [80, 90]}, "had reached 70"),
    ],
)
def test_a_log_that_contradicts_the_earlier_one_is_refused(later, words):
    with pytest.raises(rl.InputError, match=words):
        joined(log_of(FIRST), log_of(later))


def test_systems_under_new_names_are_warned_of():
    first = {"A": [381, 613, 792, 927, 1000], "B": [457, 661, 883, 1000]}
    renamed = {f"Engine {name}": ages for name, ages in first.items()}
    assert "under other names" in joined(log_of(first), log_of(renamed)).warnings[-1]


def test_pooled_systems_take_new_ones():
    def frame(histories):
        log = log_of(histories)
        event = np.where(log.repairs > 0, "repair", "end")
        return pd.DataFrame({"system": log.system, "hours": log.end, "event": event})

    options = {"of": "shape", "method": "exact"}
    first = rl.repairs(frame(FIRST | {"D": [50, 70]}), effects="system=pooled", **options)
    fit = rl.repairs(frame(WHOLE), prior=first, **options)
    assert sorted(fit.per_unit("failures(within=5)")["id"]) == [*"ABCD"]


def test_data_of_another_kind_are_refused():
    earlier = rl.fit("weibull", life_test(ACME), ACME_PRIORS, method="exact")
    with pytest.raises(rl.InputError, match="another kind"):
        rl.repairs(log_of(FIRST), prior=earlier)


def test_a_factor_takes_a_new_level():
    frame = pd.DataFrame({"hours": [900, 1400, 300, 420, 110, 95], "lot": [*"AABBCC"]})
    options = {"of": "B10", "method": "exact"}
    first = rl.fit("weibull(shape=2)", frame[:4], effects="lot=factor", given="lot=A", **options)
    fit = rl.fit(data=frame[4:], prior=first, given="lot=C", **options)
    assert first.model.priors.items() < fit.model.priors.items()
    assert {*fit.defaults} == {*fit.model.free}
    assert fit.figures[0]["median"] < 100


def test_modes_are_kept_and_a_new_one_is_refused():
    def read(rows):
        return rl.read(table(f"hours,status,cause\n{rows}"), mode="cause", quiet=True)

    first = rl.fit("exponential", read("41,failed,seal\n65,failed,wear\n"), method="exact")
    fit = rl.fit(data=read("70,failed,Wear\n90,running,\n"), prior=first, method="exact")
    assert fit.data.mode.tolist() == ["seal", "wear", "wear", ""]
    with pytest.raises(rl.InputError, match="the mode rust"):
        rl.fit(data=read("70,failed,rust\n"), prior=first)
