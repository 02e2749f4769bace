"""Logs of repairs as people keep them. A spell is written system:start-end, with * for a repair."""

import pytest

import raylife as rl
from tests.reading.notation import reading


def spells(file, **options):
    log = reading(file, repair_log=True, **options)
    rows = zip(log.system, log.start, log.end, log.repairs, strict=True)
    return " ".join(f"{s}:{a:g}-{b:g}{'*' * int(n)}" for s, a, b, n in rows)


TWO = "A:0-5* A:5-9* A:9-12 B:0-7"
DATED = "A:0-31* A:31-59* A:59-90 B:0-59"
READ = [
    ("unit,hours,event / A,5,repair / A,9,repair / A,12,end / B,7,end", {}, TWO),
    ("unit,hours,event / B,7,End / A,12,End / A,9,Action / A,5,Action", {}, "B:0-7 " + TWO[:-6]),
    ("unit,hours / A,5 / A,9 / A,12+ / B,7+", {}, TWO),
    ("id,start,stop,event / A,0,5,1 / A,5,9,1 / A,9,12,0 / B,0,7,0", {}, TWO),
    ("unit,hours,count / A,5,1 / A,9,1 / A,12,0 / B,7,0", {}, TWO),
    ("unit,TBF (h),status / A,5,F / A,4,F / A,3,S / B,7,S", {}, TWO),
    ("unit,hours,status / A,5,F / A,4,F / A,3,S / B,7,S", {"gaps": True}, TWO),
    ("unit,hours,status / A,5,2 / A,9,2 / A,12,1 / B,7,1 / C,3,1", {}, TWO + " C:0-3"),
    (
        "unit,hours,job / A,5,seal / A,9,belt / A,12,oil / B,7,oil",
        {"status": "job", "failed": "seal,belt"},
        TWO,
    ),
    ("hours / 2 / 5 / 5 / 9", {}, "1:0-2* 1:2-5** 1:5-9*"),
    ("hours / 2 / 5", {"until": 8}, "1:0-2* 1:2-5* 1:5-8"),
    (
        "unit,km,event / V,2,Start / V,3,Fail / V,4,End / V,6,Start / V,9,End",
        {},
        "V:2-3* V:3-4 V:6-9",
    ),
    (
        "unit,hours,type / A,5,Corrective / A,7,Preventive / A,9,Corrective",
        {},
        "A:0-5* A:5-7 A:7-9*",
    ),
    (
        "Pump,Installed,Failure date / A,2023-01-01,2023-02-01 / A,,2023-03-01 / B,2023-02-01,",
        {"as_of": "2023-04-01"},
        DATED,
    ),
    (
        "Pump,Date,Event / A,2023-01-01,Installed / A,2023-02-01,Repair / A,2023-03-01,Repair"
        " / B,2023-02-01,Installed",
        {"as_of": "2023-04-01"},
        DATED,
    ),
    ("Date / 2023-02-01 / 2023-03-01", {"since": "2023-01-01"}, "1:0-31* 1:31-59*"),
]


@pytest.mark.parametrize(("file", "flags", "wanted"), READ)
def test_read(file, flags, wanted):
    assert spells(file, **flags) == wanted


@pytest.mark.parametrize(
    ("file", "flags", "message"),
    [
        ("unit,hours,event / A,5,end / A,9,repair", {}, "row 3.*after the end"),
        ("hours / 0 / 5", {}, "row 2.*very start"),
        ("hours / 2 / 9", {"until": 8}, "row 3.*after the end"),
        ("unit,hours / A,5 / A,2 / A,9", {}, "--gaps"),
        ("Date / 2023-02-01 / 2023-03-01", {}, "--since"),
        ("unit,hours,event / A,5,seal / A,7,oil / A,9,end", {}, "--failed"),
        ("hours / 2 / 9", {"nevada": True}, "does not apply"),
    ],
)
def test_refused(file, flags, message):
    with pytest.raises(rl.InputError, match=message):
        spells(file, **flags)


def test_records_with_no_end_get_a_warning():
    (warning,) = reading("unit,hours / A,5 / A,9 / B,7", repair_log=True).warnings
    assert "2 systems were taken to end at the last repair" in warning


def test_an_undated_row_is_a_system_with_no_repair_unless_it_says_otherwise():
    log = (
        "truck,in service,date,event / A,2020-01-01,2020-02-01,repair / A,2020-01-01,2020-03-01,PM"
    )
    log += " / B,2020-03-01,,"
    assert spells(log, as_of="2020-03-31") == "A:0-31* A:31-60 A:60-90 B:0-30"
    with pytest.raises(rl.InputError, match=r"row 4.*this repair has no date"):
        spells(log + "repair", as_of="2020-03-31")
