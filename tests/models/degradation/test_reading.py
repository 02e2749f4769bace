"""Tables of measurements, in each of their forms."""

import io

import pandas as pd
import pytest

import raylife as rl

LONG = "unit,hours,wear / A,100,1.1 / A,200,1.9 / B,200,1.6 / B,100,0.7 / A,300,3.2 / B,300,"


def read(text, fails_at=8, **options):
    return rl.read(io.StringIO(text.replace(" / ", "\n")), fails_at=fails_at, quiet=True, **options)


@pytest.mark.parametrize(
    "text",
    [
        "hours,A,B / 100,1.1,0.7 / 200,1.9,1.6 / 300,3.2,",
        "Wear test 12,,, / Hours,A,B,Mean / 100,1.1,0.7,0.9 / 200,1.9,1.6,1.75 / 300,3.2,n/a,3.2",
        "unit,100,200,300 / A,1.1,1.9,3.2 / B,0.7,1.6,",
        "Specimen;100 h;200 h;300 h / A;1,1;1,9;3,2 / B;0,7;1,6;",
        "serial,t=100,t=200,t=300 / A,1.1,1.9,3.2 / B,0.7,1.6,NA",
    ],
)
def test_each_form_gives_the_same_readings(text):
    assert read(text) == read(LONG)


@pytest.mark.slow
def test_a_frame_may_have_ages_for_its_column_names():
    frame = pd.DataFrame(
        [["A", 1.1, 1.9, 3.2], ["B", 0.7, 1.6, None]], columns=["unit", 100, 200, 300]
    )
    assert rl.degradation(frame, "path(sigma=0.3)", fails_at=8, method="exact").data == read(LONG)


def test_conditions_stand_beside_a_column_for_each_age():
    data = read("unit,volts,1,2 / A,10,1,2.1 / B,20,2,3.9", columns="volts")
    assert data.columns["volts"].tolist() == [10, 10, 20, 20]


def test_a_level_of_zero_and_dates():
    data = read("tyre,date,tread / A,2024-01-01,8 / A,2024-02-01,7.5 / A,2024-03-01,7.1", 0)
    assert (data.time.tolist(), data.initial.tolist()) == ([0, 31, 60], [8])


def test_readings_after_a_failure_can_be_left_out():
    assert read(LONG, 1.5, to_level=True).time.tolist() == [100, 200, 100, 200]


@pytest.mark.parametrize(
    ("text", "level", "words"),
    [
        ("hours,depth,celsius / 1,1,20 / 2,2,21 / 3,3,20", 8, "--measure"),
        ("unit,hours,y / A,0,100 / A,1,99 / B,1,98 / B,2,97", 70, "--initial"),
        ("unit,hours,y / A,1,99 / A,3,90 / B,1,98 / B,3,87", 70, "--initial"),
        ("unit,hours,y / A,1,-1 / A,2,-2 / B,1,-1.1 / B,2,-2.1", 5, "with its sign"),
        ("unit,hours,y / A,0,8 / A,1,9 / B,0,1 / B,1,2 / C,0,1 / C,1,2", 5, "failed at once"),
        ("unit,1,2 / A,1,2 / B,1,x / C,1,2", 8, "row 3, column '2'"),
    ],
)
def test_what_would_give_a_wrong_life_is_refused(text, level, words):
    with pytest.raises(rl.InputError, match=words):
        read(text, level)


def test_an_unused_condition_gets_a_warning():
    rows = (f"{u},{v},{t},{t * v + u / 9}" for u, v in enumerate([1, 1, 2, 2]) for t in (1, 2))
    assert (
        "'volts' puts the units in 2 groups"
        in read(" / ".join(["unit,volts,hours,wear", *rows])).warnings[0]
    )


def test_a_fit_of_lifetimes_points_to_the_command():
    rows = (f"{u},{100 * t},{t * (1.1 + u / 7):.2f}" for u in range(4) for t in range(5))
    with pytest.raises(rl.InputError, match="raylife degradation"):
        rl.read(io.StringIO("\n".join(["unit,hours,increase", *rows])))


@pytest.mark.slow
def test_the_command_line(cli, tmp_path):
    (path := tmp_path / "wear.csv").write_text(LONG.replace(" / ", "\n"))
    assert "--fails-at" in cli("degradation", path).err
    assert "2 units, with 5 measurements" in cli("read", path, "--fails-at", 8).out
    outcome = cli("degradation", path, "--fails-at", 8, "--model", "wiener", "--method", "exact")
    assert (outcome.status, "B10 life" in outcome.out) == (0, True)


def test_any_column_that_tells_the_paths_apart_names_the_units():
    assert [*read("Cell,hours,loss / a,10,1 / a,25,2 / b,12,1 / b,31,3").names] == ["a", "b"]


def test_a_destructive_test_offers_the_start_of_its_new_specimens():
    with pytest.raises(rl.InputError) as refusal:
        read("specimen,weeks,strength / 1,0,99 / 2,0,101 / 3,4,90 / 4,8,81", 50)
    assert [x.flags for x in refusal.value.choices] == [
        ["--id", "specimen", "--initial", "100"],
        ["--ignore", "specimen"],
    ]


def test_a_column_that_is_no_unit_can_be_left_out():
    with pytest.raises(rl.InputError) as refusal:
        read("hours,LED1,LED2,Ambient / 1,1,2,2 / 2,2,4,2")
    assert refusal.value.choices[0].flags == ["--ignore", "Ambient"]
