"""Files as engineers keep them: each is read rightly, or refused with a flag that settles it."""

import pandas as pd
import pytest

import raylife as rl
from tests.reading.notation import offered, reading, stream, tally, units

THREE = "1130 1870 2600"
ONE_RUNNING = "1130 1870 2600+"
TABLE = "1x2 2x5 3x4 3+x89"

UNITS_AND_MARKS = {
    "123+ / >123 / <5 / 5- / [5, 10]": "123+x2 0~5x2 5~10",
    "t,status / 1,f / 2,S / 3,c / 4,FAILED / 5,Suspended / 6,censored / 7,Running": (
        "1 2+ 3+ 4 5+ 6+ 7+"
    ),
    "start,end / *,5 / ,6 / NA,7 / 8,* / 9, / 10,NA / 11,Inf": "0~5 0~6 0~7 8+ 9+ 10+ 11+",
    "failures,suspensions / 1130,2600 / 1870,": ONE_RUNNING,
    "time,event / 1130,1 / 1870,1 / 2600,0": ONE_RUNNING,
    "time,suspended / 1130,0 / 1870,0 / 2600,1": ONE_RUNNING,
    'time / "2,363" / 17.5': "2363 17.5",
    "1130 h,F / 1870 h,F / 2600 h,S": ONE_RUNNING,
    "36 h / 2 days / 3 weeks": "36 48 504",
    "Run time / 36 h / 2 days / >3 weeks": "36 48 504+",
    "Life (days) / 36 h / 2 / 1 week+": "1.5 2 7+",
    "Dauer;Status / 1,5 Std.;F / 2 Tage;S": "1.5 48+",
    "1,5 h / 2,5 h": "1.5 2.5",
    "1:30:00 / 36:15:00 / 0:45:00+": "1.5 36.25 0.75+",
    "Life (h:mm) / 1:30 / 2:15": "1.5 2.25",
    "time,status / 1h 30m,F / 2 d 3 h,S": "1.5 51+",
    "Time,Unit,Status / 36,h,F / 2,days,S": "36 48+",
    "36 h F / 2 days S": "36 48+",
    "lower,upper / 0,36 h / 36 h,2 days / 2 days,": "0~36 36~48 48+",
    "Distance / 1000 km / 1000 mi": "1000 1609.344",
    "1130 / 1870 / 2600*": ONE_RUNNING,
    "Run time / 1130 / 1870 / 2600* / * still running, as of 5 May": ONE_RUNNING,
    "Hours,Status / 1130*,F / 1870,F / 2600,S / * estimated from the log": ONE_RUNNING,
    "Hours / 1130F / 1870F / 2600S": ONE_RUNNING,
    "Hours / 1130 / 1870 / 2600 (suspended)": ONE_RUNNING,
    "Hours,Count / 0-100,3 / 100-200,5 / >200,12": "0~100x3 100~200x5 200+x12",
}
SHAPES = {
    'Start,1130,1870,2600 / Remarks,"hot, wet",,"hot, wet" / End,1130,1870,*': ONE_RUNNING,
    "17.88 28.92 33 / 41.52 42.12 45.6 / 48.4": "17.88 28.92 33 41.52 42.12 45.6 48.4",
    "Failure times of 7 pumps / 120 340 560 / 780 910 990 / 995+": "120 340 560 780 910 990 995+",
    "Hours / 12,15,18, / 20,22,25, / 30": "12 15 18 20 22 25 30",
    "120,340,560 / 780,910,990": "120 340 560 780 910 990",
    "17,88 28,92 33,5 / 41,52 42,12": "17.88 28.92 33.5 41.52 42.12",
    "194\t15\t41\t29 / 33\t181\t413\t14 / 58\t37\t100\t65": (
        "194 15 41 29 33 181 413 14 58 37 100 65"
    ),
    "Cycles / 1 200 000 / 950 000": "1200000 950000",
    " [1] 1130  1870  410 /  [4] 2600+": "1130 1870 410 2600+",
    "x <- c(1130, 1870, / 2600)": THREE,
    "Hours,1130,1870,2600 / Status,F,F,S": ONE_RUNNING,
    "Pump test / Unit,1,2,3 / Life (h),1130,1870,2600 / Failed,1,1,0": ONE_RUNNING,
    "Failures,1130,1870 / Suspensions,2600": ONE_RUNNING,
    "Month,1,2,3 / At risk,100,98,93 / Failures,2,5,4": TABLE,
    "Time,Status / hours,F/S / 1130,F / 1870,F / 2600,S": ONE_RUNNING,
    "Laufzeit,Zustand / Time,Status / 1130,F / 1870,F / 2600,S": ONE_RUNNING,
    "Time,Status / Laufzeit,Zustand / 1130,F / 1870,F / 2600,S": ONE_RUNNING,
    "Failure,Suspension / time,time / 1130,2600 / 1870,": ONE_RUNNING,
    "Time,Number,Number / h,failed,censored / 10,2,0 / 20,1,5": "10x2 20 20+x5",
    "Hours,Status / 1130,F / Hours,Status / 1870,F / 2600,S": ONE_RUNNING,
    "Hours,Status,,, / 1130,F,,Mean,1867 / 1870,F,,, / 2600,S,,,": ONE_RUNNING,
    "Hours,Status / 1130,F / 1870,F / 2600,S /  / Source: lab 3, May 2024": ONE_RUNNING,
    "hours / 17,5 / 33,25 / Measured at the north site, by Ann": "17.5 33.25",
    "Unit,Hours / A,1130 / B,1870 / C,2600 / MTBF,1747": THREE,
    "Nr;Laufzeit / 1;1130 / 2;1870 / 3;2600 / Summe;5600": THREE,
    "Hours,Status / 1130,F / 1870,F / 2600,S / Total,5600": ONE_RUNNING,
    "Hours,Note / 1130, / 1870, / 2600, / 5600,Total": THREE,
    "ID,Hours / P1,1130 / P2,1870 / P3,2600 / Razem,5600": THREE,
    "ID,Hours / P1,1130 / P2,1870 / P3,2600 / Mean,1867 / Min,1130 / Max,2600": THREE,
    "Lot,Hours / A,1130 / A,1870 / A Total,3000 / B,2600 / B Total,2600 / Grand Total,5600": THREE,
    "Unit,Hours / Total,5600 / 1,1130 / 2,1870 / 3,2600": THREE,
    "Week,Units,Failures / 1,100,2 / 2,98,5 / 3,93,4": TABLE,
    "Failures: 1130 1870 / Suspensions: 2600": ONE_RUNNING,
    "```csv / Hours / 1130 / 1870 / 2600 / ```": THREE,
    "ID,Hours,Status / P1,1130,F / P2,1870,F / P3,2600,S / Total,5600,F": ONE_RUNNING,
    "Comment,Hours,Temp / noisy,1130,40 / hot,1870,80 / total loss,2600,60": THREE,
    "Supplier,Hours / Total,1130 / Shell,1870 / Total,2600": THREE,
    "Name,Hours / Ann,100 / Bob,200 / Eve,300": "100 200 300",
    "10 / 20 / 30 / 60": "10 20 30 60",
    "Month,At risk,Failures / 1,100,2 / 2,98,5 / 3,93,4": TABLE,
    "Month,Failures,Survivors / 1,2,98 / 2,5,93 / 3,4,89": TABLE,
    "Year,Number at risk,Failed / 1,50,1 / 2,45,0 / 3,45,1": "1 1+x4 3 3+x44",
    "From,To,Entering,Failed,Withdrawn / 0,1,10,2,1 / 1,2,7,3,4": "0~1x2 1+ 1~2x3 2+x4",
    "start,stop,E / 5,5,1 / 3,3,1 / 9,9,1 / 4,8,0 / 3,5,0": "5 3 9 4~8 3~5",
}
EXPORTS = {
    "Number in Group,State F/S,Time to State / 1,F,1500 / 1,F,2600 / 1,F,3700 / 27,S,4000": (
        "1500 2600 3700 4000+x27"
    ),
    "Number in State\tState F or S\tState End Time (hr)\tSubset ID 1 / 2\tF\t10\tA / 5\tS\t20\t": (
        "10x2 20+x5"
    ),
    "Time Failed (hr),Subset ID 1 / 1130, / 1870, / 2600,": THREE,
    "C1\tC2-T\tC3 / Hours\tCensor\tFreq / 10\tF\t2 / 20\tC\t5": "10x2 20+x5",
    "Start\tEnd\tFrequency / *\t10\t2 / 10\t20\t3 / 20\t*\t9": "0~10x2 10~20x3 20+x9",
    "Start Time,End Time,Freq / .,10,2 / 10,•,3": "0~10x2 10+x3",
    '"","time","event" / "4",1130,1 / "7",1870,1 / "2",2600,0': ONE_RUNNING,
    "  time event / 1 1130  TRUE / 2 1870  TRUE / 3 2600 FALSE": ONE_RUNNING,
    "time,n.risk,n.event,n.censor,surv,std.err,upper,lower / 9,3,1,1,.67,.2,1,.3 / 13,1,1,0,0,,,": (
        "9 9+ 13"
    ),
    " time n.risk n.event survival std.err lower 95% CI upper 95% CI"
    " / 9 11 1 0.909 0.0867 0.7541 1.000 / 13 10 1 0.818 0.1163 0.6192 1.000": "9 13 13+x9",
    "event_at,removed,observed,censored,entrance,at_risk"
    " / 0,0,0,0,3,3 / 5,2,1,1,0,3 / 8,1,1,0,0,1": "5 5+ 8",
}
HARMLESS_COLUMNS = {
    "Temp (C),Failures / 125,1130 / 85,1870 / 125,2600": THREE,
    "hours,seal / 1130,broke / 1870,broke / 2600,still ok": ONE_RUNNING,
    "Czas;Awaria / 1130;tak / 1870;tak / 2600;nie": ONE_RUNNING,
    "Month,Operating hours / 1,1130 / 2,1870 / 3,2600": THREE,
    "Time,Hours / 10:30:00,1130 / 11:45:00,1870": "1130 1870",
    "Laufzeit;Ausfall / 1130;ja / 1870;ja / 2600;nein": ONE_RUNNING,
    "Hours,Status,Pcs / 1130,F,1 / 1870,F,2 / 2600,S,47": "1130 1870x2 2600+x47",
    "Foo,Hours / 1,1130 / 2,1870 / 3,2600": THREE,
    "Lot,k,Hours / A,1,5 / A,2,7 / A,3,9 / B,1,4 / B,2,8": "5 7 9 4 8",
    "Rig,north / Hours,count / 1130,1 / 2600+,40": "1130 2600+x40",
    'Hours,Status,Qty / 1130,F,1 / 2600,S,"1,200"': "1130 2600+x1200",
    "Pump,Hours / 3,1130 / 7,1870 / 12,2600": THREE,
    "Ticket,Hours / 40417,1130 / 40533,1870 / 40202,2600": THREE,
    "Hours,Comment / 1130, / 1870,noisy / 2600,": THREE,
    "Hours,Failure mode / 1130,Bearing / 1870,Seal / 2600,Seal": THREE,
    "Hours,Material,Temp (C),Load / 1130,steel,85,5 / 1870,brass,85,5 / 2600,steel,125,2": THREE,
    "Pump,Installed,Removed,Hours / 1,2023-01-09,2023-08-30,1130 / 2,2023-02-01,2024-03-12,1870": (
        "1130 1870"
    ),
    "Operating hours,Temperature / 1130,85 / 1870,90 / 2600,85": THREE,
    "Time,Days / 24,1 / 60,2.5 / 48,2": "24 60 48",
    "time,event,age,smoker / 1130,1,61,0 / 1870,1,48,1 / 2600,0,55,1": ONE_RUNNING,
}
READ = UNITS_AND_MARKS | SHAPES | EXPORTS | HARMLESS_COLUMNS


@pytest.mark.parametrize("file", READ)
def test_read_with_no_flag(file):
    assert tally(reading(file)) == units(READ[file])


SETTLED = [
    ("time,cens / 1130,1 / 1870,1 / 2600,0", {"failed": 1}, ONE_RUNNING),
    ("time,c / 1130,1 / 1870,1 / 2600,0", {"failed": 1}, ONE_RUNNING),
    ("time,status / 1130,1 / 1870,1 / 2600,0", {"failed": 1}, ONE_RUNNING),
    ("time,event / 1130,2 / 1870,2 / 2600,1", {"failed": 2}, ONE_RUNNING),
    ("time / 2,363 / 4,100", {"decimal": "."}, "2363 4100"),
    (
        "time,event / 120,1 / 190,2 / 260,1 / 340,2 / 410,1 / 480,2 / 500,0 / 500,0",
        {"failed": 1},
        "120 260 410 190+ 340+ 480+ 500+x2",
    ),
    (
        "Hours,Failure mode / 1130,Bearing / 1870,Seal / 2600,",
        {"status": "Failure mode", "failed": "any"},
        ONE_RUNNING,
    ),
    (
        "Hours,Cause / 1130,Bearing / 1870,Seal / 2600,none",
        {"status": "Cause", "failed": "Bearing,Seal"},
        ONE_RUNNING,
    ),
    (
        "Hours,Comment / 1130,leak / 1870, / 2600,still running",
        {"status": "Comment", "failed": "leak,blank"},
        ONE_RUNNING,
    ),
    (
        "Hours,Failure date / 1130,2024-01-05 / 1870,2024-02-09 / 2600,",
        {"status": "Failure date", "failed": "any"},
        ONE_RUNNING,
    ),
    ("1130, / 1870, / 2600,+", {"status": "2", "failed": "blank"}, ONE_RUNNING),
    ("Hours,Status,Zq / 1130,F,1 / 1870,F,2 / 2600,S,47", {"count": "Zq"}, "1130 1870x2 2600+x47"),
    ("Hours,Status,Zq / 10,F,1 / 20,F,1 / 30,S,4", {"ignore": "Zq"}, "10 20 30+"),
    ("lower,upper,k / 0,5,19 / 5,9,163", {"count": "k"}, "0~5x19 5~9x163"),
    ("Time,Ri / 12,0 / 19,3 / 31,5", {"removed": "Ri"}, "12 19 19+x3 31 31+x5"),
    ("Month,Fleet,Count / 1,100,2 / 2,98,5 / 3,93,4", {"at_risk": "Fleet"}, TABLE),
    ("Time,Cycles / 10,4100 / 20,3000", {"time": "Cycles"}, "4100 3000"),
    ("A,B / 1130,1870 / 2600,", {"time": "all"}, THREE),
    ("1130 / 1870 / 2600 / 5600", {"rows": "1-3"}, THREE),
    ("1130 / 1870 / 2600 / 5600", {"rows": "1-"}, "1130 1870 2600 5600"),
    ("Nr,Hours / 1,1130 / 2,1870 / 3,2600 / Kennwert,950", {"rows": "2-4"}, THREE),
    (
        "Hours / 1130 / 1870 / The other 8 units were still running",
        {"censored_above": 8},
        "1130 1870 1870+x8",
    ),
    ("Life test, n = 20 / Hours / 1130 / 1870", {"censored_above": 0}, "1130 1870"),
    (
        "T80,Cens80,T100,Cens100 / 50,F,101,F / 60,F,122,C / 70,C,*,",
        {"time": "T100", "status": "Cens100"},
        "101 122+",
    ),
]


@pytest.mark.parametrize(("file", "flags", "wanted"), SETTLED)
def test_a_refusal_offers_the_right_reading(file, flags, wanted):
    assert tally(reading(file, **flags)) == units(wanted)
    assert units(wanted) in offered(file).values()


REFUSED = {
    "Pump test 7 / Hours / 1003 h / 1004 h (susp) / 1006 h (susp)": "which units failed",
    "Foo,Failed on / 101,9 Jan 2023 / 205,3 Feb 2023": "dates",
    "start,end / 08:00:00,09:30:00 / 08:00:00,11:15:00": "times of day",
    "36 / 48 / 2 days": "row 1.*no unit",
    "Hours / 1130 / 2600 s": "row 2.*no unit",
    "36 h / 500 cycles": "cannot be converted",
    "1:30 / 2:15": "h:mm:ss",
    "lower,upper / h,days / 1,2": "different units",
    "Hours / 1130* / 1870 / * estimated from the log": "row 2.*meaning of its own",
    "lower,upper / 1,2 / 3,#N/A": "row 3.*error of the spreadsheet",
    "0 50 9 / 50 100 63 / 100 150 173": "--time",
    "101 1130 85 12 / 105 1870 90 14 / 109 2600 80 13": "--time",
    "Month,At risk,Failures / 1,100,2 / 2,99,5 / 3,90,4": "row 2.*at risk",
    "start,stop,event / 5,5,1 / 0,7,1 / 2,9,0": "cannot leave as it enters",
    "Hours / #N/A / 1870": "row 2",
    "Hours / 1130 / > 2600 hours or more": "row 3",
    "Hours,Zq / 1130,F / 1870,lost / 2600,S": "--status",
    "Hours,Status,Szt / 1130,F, / 1870,F, / 2600,S,47": "--count",
    "Hours,Status,Nr / 1130,F,1 / 1870,F,2 / 2600,S,47": "--count",
    "Time,R / 12,2 / 19,2 / 31,2": "--removed",
    "Hours,Reason / 1130,seal / 1870,bearing / 2600,scheduled": "--status",
    "ID,Hours / P1,1130 / P2,n/a": "row 3",
    "ID,Hours / P1,unknown / P2,1130": "row 2",
    "ID,Hours,Status / P1,1130,F / P2,,S": "row 3",
}


@pytest.mark.parametrize("file", REFUSED)
def test_refused(file):
    with pytest.raises(rl.InputError, match=REFUSED[file]):
        reading(file)


@pytest.mark.parametrize("code", ["", "#N/A", "?", "-1"])
def test_a_missing_code_is_not_among_the_rest_that_are_running(code):
    with pytest.raises(rl.InputError, match="row 4"):
        reading(f"time,status / 10,1 / 20,0 / 30,{code}", failed=1)


@pytest.mark.parametrize(
    ("file", "flags", "said"),
    [
        (
            "time,event / 1,1 / 2,2 / 3,0",
            {"failed": 1},
            "codes 0, 2 were all read as still running",
        ),
        ("1130 / 2600*", {}, "* after a time was read as still running"),
        ("ID,Hours / A,1 / B,5 / Total,6", {}, "row 4 ('Total')"),
        ("Hours / 10 / 20+ / Note: 5 more are still running", {}, "adds no unit"),
    ],
)
def test_what_a_reader_must_know_is_a_warning(file, flags, said):
    (warning,) = reading(file, **flags).warnings
    assert said in warning


def test_routine_notes_are_no_warnings():
    found = reading("Pump test / No,Life,Comment / 1,36 h,noisy / 2,2 days, / Source: the log")
    assert (found.warnings, found.time_label) == ((), "hours")
    for note in ("in hours (converted from days)", "'No' (a row number)", "'Comment' (a comment)"):
        assert note in found.source


def test_groups_that_differ_in_case_or_spaces_are_one():
    groups = rl.read_groups(stream("Maker,Hours / Acme,1 / ACME,2 / Acme ,3 / Bolt,4"), "Maker")
    assert {label: len(group) for label, group in groups.items()} == {
        "Maker=Acme": 3,
        "Maker=Bolt": 1,
    }
    assert "'Acme', 'ACME' differ only in case" in groups["Maker=Acme"].warnings[0]


def test_a_group_named_once_heads_the_rows_below():
    groups = rl.read_groups(stream("Lot,Hours / A,1 / ,2 / B,3 / ,4"), "Lot", quiet=True)
    assert groups == {"Lot=A": rl.LifeData([1, 2]), "Lot=B": rl.LifeData([3, 4])}


def test_claimed_columns_follow_the_rows_of_the_data():
    found = reading("time,failed,censored,k / 10,2,0,7 / 20,0,0,8 / 30,1,5,9", columns=["k"])
    assert found.lower.tolist() == [10, 30, 30]
    assert found.columns["k"].tolist() == [7, 9, 9]


def test_durations_in_a_dataframe():
    frame = pd.DataFrame({"life": pd.to_timedelta(["36h", "90min"]), "failed": [1, 0]})
    assert tally(reading(frame)) == units("36 1.5+")


def test_the_command_prints_the_warnings(cli, tmp_path):
    (path := tmp_path / "data.csv").write_text("1130\n1870\n2600*\n")
    outcome = cli("fit", path, "--method", "exact", "--json")
    assert outcome.json["data"]["right"] == 1
    assert "warning: A * after a time" in outcome.err


def test_rows_chooses_among_two_tables():
    file = "ID,Hours / A,5 / B,7 /  / ID,Hours,Status / C,1130,F / D,2600,S"
    with pytest.raises(rl.InputError, match="row"):
        reading(file)
    assert tally(reading(file, rows="6-7")) == units("1130 2600+")
