"""Service logs. From 2023-01-09 to 2023-08-30 is 233 days, and from 2023-02-01 to AS_OF is 405."""

import datetime
import io
from collections import Counter

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import raylife as rl
from tests.reading.notation import reading, tally, units

AS_OF = {"as_of": "2024-03-12"}
OPEN = "Installed,Removed / 2023-01-09,2023-08-30 / 2023-02-01,"
STATUS = "Pump,Installed,Removed,Status / 1,2023-01-09,2023-08-30,{} / 2,2023-02-01,{},{}"
AMBIGUOUS = "Installed,Removed / 01/02/2024,03/04/2024"
ONE_RUNNING = [
    (OPEN, AS_OF),
    (OPEN, {"as_of": datetime.date(2024, 3, 12)}),
    (OPEN + "still running", AS_OF),
    (OPEN + "9999-12-31", AS_OF),
    (STATUS.format("F", "2024-03-12", "S"), {}),
    (STATUS.format("failed", "", ""), AS_OF),
    (STATUS.format("failed", "", "Active"), AS_OF),
    (STATUS.format("1", "", "0"), AS_OF | {"failed": 1}),
    ("Install date,Failure date,Status / 2023-01-09,2023-08-30,failed / 2023-02-01,,ok", AS_OF),
    ("Einbau;Ausbau / 09.01.2023;30.08.2023 / 01.02.2023;", {"as_of": "12.03.2024"}),
    ("Date in,Date out / 1/9/23,8/30/23 / 2/1/23,-", {"as_of": "3/12/24"}),
    ('Sold,Returned / "Jan 9, 2023","August 30th, 2023" / "Feb 1, 2023",', AS_OF),
    ("start\tend / 09JAN2023\t30AUG2023 / 01FEB2023\tNA", AS_OF),
    ("start,end / 20230109,20230830 / 20230201,", AS_OF),
    ("Pump,Start date,End date / 11,44935,45168 / 25,44958,", AS_OF),
    ("a,b / 2023-01-09,2023-08-30 / 2023-02-01,", AS_OF | {"start": "a", "end": "b"}),
    ("2023-01-09,2023-08-30 / 2023-02-01,", AS_OF | {"start": "1", "end": "2"}),
    ("Installed,Failed,Last seen / 2023-01-09,2023-08-30,2024-03-12 / 2023-02-01,,2024-03-12", {}),
    ("Installed,Failed on,Removed / 2023-01-09,2023-08-30,2023-09-02 / 2023-02-01,,2024-03-12", {}),
    ("Installed,Removed,Failure mode / 2023-01-09,2023-08-30,seal / 2023-02-01,,", AS_OF),
    ("Installed,Removed,Warranty months / 2023-01-09,2023-08-30,24 / 2023-02-01,,24", AS_OF),
    (
        "Built,Installed,Removed / 2022-05-05,2023-01-09,2023-08-30 / 2022-06-06,2023-02-01,",
        AS_OF,
    ),
]


@pytest.mark.parametrize(("file", "flags"), ONE_RUNNING)
def test_dates_become_ages(file, flags):
    data = reading(file, **flags)
    assert (tally(data), data.time_label) == (units("233 405+"), "days")


@pytest.mark.parametrize(
    ("file", "flags", "wanted"),
    [
        (AMBIGUOUS, {"date_order": "dmy"}, "62"),
        (AMBIGUOUS, {"date_order": "mdy"}, "62"),
        ("Installed,Removed / 01/02/2024,01/05/2024", {"date_order": "mdy"}, "3"),
        ("Installed,Removed,Built / 01/02/2024,01/05/2024,25/12/2023", {}, "90"),
        ("start,end / 2024-01-01 22:00,2024-01-02 1:30 AM", {"unit": "h"}, "3.5"),
        ("start,end / 2024-03-31T00:00+01:00,2024-03-31T12:00+02:00", {"unit": "hours"}, "11"),
        ("start,end / 2020-01-01,2024-01-01", {"unit": "years"}, "4"),
        ("start,end / 2024-01-01,2024-01-01 / 2024-01-01,2024-01-03", {"zero_before": 1}, "0~1 2"),
        ("Qty,Sold,Failed / 2,2024-03-01,2024-03-04 / 90,2024-03-01,", AS_OF, "3x2 11+x90"),
        ("Installed,Removed,Hours / 2023-01-09,2023-08-30,1130", {}, "1130"),
    ],
)
def test_flags_and_other_columns(file, flags, wanted):
    assert tally(reading(file, **flags)) == units(wanted)


@pytest.mark.parametrize(
    ("file", "flags", "message"),
    [
        (AMBIGUOUS, {}, "row 2.*ambiguous.*--date-order"),
        (AMBIGUOUS, {"as_of": "30/06/2024"}, "ambiguous"),
        ("start,end / 13/01/2024,02/14/2024", {}, "only be month first.*only be day first"),
        (OPEN, {}, "row 3.*--as-of"),
        (OPEN, {"as_of": "01/02/2024"}, "--as-of 01/02/2024 is ambiguous"),
        (OPEN, {"as_of": "today"}, "not a full date"),
        (OPEN, {"as_of": "2023-06-01"}, "row 2.*after --as-of"),
        (OPEN + "2023-01-31", {}, "row 3.*before the start"),
        (OPEN + "2023-02-01", {}, "row 3.*day it started.*--zero-before"),
        (OPEN + "2023-02-30", {}, "row 3.*not a date"),
        (OPEN + " / ,2023-05-05", AS_OF, "row 4.*start is missing"),
        (OPEN, AS_OF | {"unit": "miles"}, "no age in miles"),
        (STATUS.format("F", "", "F"), AS_OF, "row 3.*failed, but not when"),
        (STATUS.format("F", "2024-03-12", ""), {}, "row 3.*status is not understood"),
        (
            STATUS.format("seal", "2024-03-12", "scheduled").replace("Status", "Reason"),
            {},
            "'Reason' may say which units failed",
        ),
        ("Installed,Last seen / 2023-01-09,2023-08-30", {}, "give --status"),
        ("a,b / 2023-01-09,2023-08-30", {}, "--start and --end"),
        ("Hours / 1130 / 1870", AS_OF, "--start"),
        ("Hours / 1130 / 1870", {"unit": "days"}, "ages are in hours"),
    ],
)
def test_refused(file, flags, message):
    with pytest.raises(rl.InputError, match=message):
        reading(file, **flags)


def test_the_reading_is_stated():
    said = reading("Installed,Removed / 09/01/2023,30/08/2023 / 01/02/2023,", **AS_OF).source
    for part in ("calendar days", "2024-03-12 (1 row)", "day first", "'Removed' is a failure"):
        assert part in said


def test_a_removal_taken_for_a_failure_gets_a_warning():
    (warning,) = reading(OPEN, **AS_OF).warnings
    assert "every date in 'Removed' was read as a failure" in warning
    assert reading(OPEN.replace("Removed", "Failed on"), **AS_OF).warnings == ()


def test_dates_that_a_spreadsheet_may_have_swapped_get_a_warning():
    (warning,) = reading("start,failed / 2023-09-01,30/09/2023 / 2023-01-02,25/03/2023").warnings
    assert "swapped" in warning


def test_workbooks_and_frames_hold_dates_of_their_own():
    frame = pd.read_csv(io.StringIO(OPEN.replace(" / ", "\n")), parse_dates=[0, 1])
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (list(frame), frame.iloc[0].tolist(), [frame.iloc[1, 0].date()]):
        book.active.append(row)
    book.save(file)
    for source in (frame, file.getvalue()):
        assert tally(reading(source, as_of=pd.Timestamp("2024-03-12"))) == units("233 405+")


STYLES = "%Y-%m-%d|%d/%m/%Y|%m/%d/%Y|%d.%m.%y|%d-%b-%y|%B %d %Y|%Y%m%d|%a %d %b %Y|%Y/%m/%d %H:%M"


@settings(max_examples=100)
@given(
    lives=st.lists(st.tuples(st.integers(0, 900), st.integers(1, 900), st.booleans()), min_size=2),
    style=st.sampled_from(STYLES.split("|")),
    delimiter=st.sampled_from(",;\t"),
    serial=st.sampled_from(["", "P-", "Pump on the north side "]),
)
def test_a_log_is_read_rightly_or_is_truly_ambiguous(lives, style, delimiter, serial):
    def day(number):
        return datetime.date(2019, 1, 1) + datetime.timedelta(number)

    lines, wanted, written = [["Unit", "Installed", "Removed"]], Counter(), []
    for i, (start, life, failed) in enumerate(lives, 1):
        ends = [day(start), day(start + life)][: 1 + failed]
        lines.append([f"{serial}{i}", *(x.strftime(style) for x in ends), ""][:3])
        wanted[str(life) if failed else f"{2000 - start}+"] += 1
        written += ends
    file = " / ".join(map(delimiter.join, lines))
    is_open = all(x.day <= 12 for x in written) and any(x.day != x.month for x in written)
    if is_open and style[:5] in ("%d/%m", "%m/%d", "%d.%m"):
        with pytest.raises(rl.InputError, match="--date-order"):
            reading(file, as_of=day(2000))
    else:
        assert tally(reading(file, as_of=day(2000))) == wanted
