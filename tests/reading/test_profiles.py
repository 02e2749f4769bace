"""Profiles, spells and missions, as people keep them."""

import io
from pathlib import Path

import pytest

import raylife as rl
from raylife.reading.schedules import read_mission

TEST = "hours,status / 165,F / 251,F / 340,S"
STEPS = "from,volts / 0,10 / 200,14 / 300,18"


def file(text):
    return io.StringIO(text.replace(" / ", "\n"))


def read(text, profile=None, columns="volts", **flags):
    steps = profile and file(profile)
    return rl.read(file(text), columns=columns, profile=steps, quiet=True, **flags)


@pytest.mark.parametrize(
    "profile",
    [
        "From (min);Volts / 0;10,0 / 12000;14 / 18000;18",
        "step,from,to,volts,note / 3,300,,18,c / 1,0,200,10,a / 2,200,300,14,b",
        "from,volts / 0 h,10 / 100 h,10 / 12000 min,14 / 12.5 days,18",
    ],
)
def test_one_profile_in_many_forms(profile):
    assert (found := read(TEST, profile)) == read(TEST, STEPS)
    assert not found.warnings


@pytest.mark.parametrize(
    ("header", "times", "is_warned"),
    [
        ("start,stop", ["0,165", "0,200", "200,251", "0,200", "200,300", "300,340"], False),
        ("entry,hours", ["0,165", "0,200", "200,251", "0,200", "200,300", "300,340"], False),
        ("hours", [165, 200, 251, 200, 300, 340], True),
        ("hours", [165, 200, 51, 200, 100, 40], True),
    ],
)
def test_spells_are_the_same_data_as_their_profile(header, times, is_warned):
    cells = ["a,F,10", "b,S,10", "b,F,14", "c,S,10", "c,S,14", "c,S,18"]
    rows = " / ".join(f"{x},{t}" for x, t in zip(cells, times, strict=True))
    found = read(f"id,status,volts,{header} / {rows}", id="id")
    assert found == read(TEST, STEPS)
    assert bool(found.warnings) == is_warned


def test_spells_need_the_flag_and_tell_of_gaps():
    text = "id,entry,hours,status,volts / a,0,100,S,10 / a,200,250,F,14 / b,0,90,F,10"
    assert read(text).profiles is None
    found = read(text, id="id")
    assert (found.entry.tolist(), found.summary()["units"]) == ([0, 200, 0], 2)
    assert "Before 1 spell the unit was not watched" in found.warnings[0]


def test_steps_of_equal_length_are_no_ages():
    found = read("id,hours,status,volts / a,100,S,10 / a,100,F,14 / b,50,F,10", id="id")
    assert found.upper.tolist() == [200, 50]


def test_a_shared_column_chooses_even_if_it_has_an_effect():
    text, steps = (
        "hours,temp / 165,40 / 28,60 / 250,40",
        "temp,from,volts / 40,0,10 / 40,200,14 / 60,0,18",
    )
    for columns in ("volts", ["volts", "temp"]):
        assert read(text, steps, columns).columns["volts"].tolist() == [10, 18, 14]


@pytest.mark.parametrize(
    ("text", "profile", "words"),
    [
        ("hours,volts / 165,10 / 28,14", STEPS, "at 28 it is 14, where the profile has 10"),
        (TEST, "from,volts,temp / 0,10,20 / 200,14,30", "'temp' of the profile changes"),
    ],
)
def test_warnings(text, profile, words):
    assert words in read(text, profile).warnings[0]


@pytest.mark.parametrize(
    ("profile", "words"),
    [
        ("from,volts / 10,10 / 200,14", "row 2, column 'from' .* add a step from 0"),
        ("from,volts / 0,10 / 0,14", "row 3, .* another step begins at this age"),
        ("time,volts / 0,10 / 200,14", "one column called 'from'"),
        ("from,amps / 0,10 / 200,14", "none of its columns"),
        ("from,volts / 0,10 / 200,", "row 3, column 'volts' .blank"),
        ("from (km),volts / 0,10 / 200,14", "in kilometres, and the data's in hours"),
        ("leg,from,volts / a,0,10 / a,200,14", "no steps for leg=b"),
        ("from,volts / " + " / ".join(f"{i},{i + 1}" for i in range(101)), "the limit is 100"),
    ],
)
def test_refusals(profile, words):
    with pytest.raises(rl.InputError, match=words):
        read("hours,leg / 165,a / 251,b", profile)


def test_a_mission_is_put_in_the_unit_of_the_data():
    text = "duration (days),volts,note / 0.5,8,night / 0.25,12,day"
    found = read_mission(file(text), ["volts"], "hours")
    assert found == "mission: 12 at volts=8; 6 at volts=12"


def test_the_commands(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ages = "hours,lab / 165,a / 251,a / 310,a / 120,b / 230,b / 320,b"
    for name, text in {"t": ages, "p": STEPS, "m": "duration,volts / 20,8 / 4,12"}.items():
        Path(f"{name}.csv").write_text(file(text).read())
    usual = "t.csv", "--profile", "p.csv", "--effect", "volts=power", "--model", "rayleigh"
    asked = "--mission", "m.csv", "--of", "reliability(t=99)", "--method", "exact"
    groups = cli("fit", *usual, *asked, "--by", "lab", "--json").json["groups"]
    assert [x["figures"][0]["given"] for x in groups] == [
        "mission m.csv: 20 at volts=8; 4 at volts=12"
    ] * 2
    assert "already the input" in cli("fit", *usual, "--csv", "p.csv").err
    assert len(cli("compare", *usual, "--effect", "volts=linear", "--json").json["models"]) == 2
    assert "add --effect" not in cli("read", *usual[:5]).err
    assert "add an effect" in cli("fit", *usual[:3]).err


@pytest.mark.parametrize(
    ("profile", "words"),
    [
        ({"from (min)": [0, 600], "temp (C)": [80, 120]}, "--unit"),
        ({"from": [0, 10], "temp (F)": [180, 250]}, "may not be in the unit"),
        ({"from": [0, 10], "to": [8, 30], "temp (C)": [80, 120]}, "does not begin here"),
    ],
)
def test_a_profile_that_would_be_misread_is_refused(profile, words):
    with pytest.raises(rl.InputError, match=words):
        rl.fit("rayleigh", [5, 12, 14], effects="temp (C)=arrhenius", profile=profile)


def test_a_life_under_a_mission_gets_no_wald_interval():
    table = {"hours": [90, 150, 210, 30, 45, 70], "volts": [8, 8, 8, 12, 12, 12]}
    asked = {"given": "2 at volts=8; 1 at volts=12", "of": "B10", "also": "mle", "method": "exact"}
    fit = rl.fit("weibull", table, effects="volts=power", **asked)
    (found,) = fit.approximations
    assert (fit.verdict, found.lower) == ("unchecked", None)
    assert found.value > 0
