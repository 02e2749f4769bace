"""The harder exports of maintenance systems and labs, and data of other kinds."""

import datetime
import io
import json
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

import raylife as rl
from tests.reading.notation import offered, reading, tally, units

FILES = Path(__file__).parents[1] / "data" / "files"
INDEX = json.loads((FILES / "index.json").read_text())
NEED_A_CHOICE = {"alt_wide_num.csv", "comment_only.csv", "odo.csv", "sap_order.csv"}


def counted(rows):
    found = Counter()
    for lower, upper, count in rows:
        found[lower, upper] += count
    return found


@pytest.mark.parametrize("case", INDEX, ids=lambda case: case["file"])
def test_an_export_is_read_rightly_or_after_the_first_choices(cli, case):
    def rows(*more):
        record = cli("read", FILES / case["file"], *case["flags"], *more, "--json").json
        return counted((x["lower"], x["upper"], x["count"]) for x in record["rows"])

    if case["file"] not in NEED_A_CHOICE:
        assert rows() == counted(case["rows"])
        return
    outcome = cli("read", FILES / case["file"], *case["flags"], "--json")
    assert outcome.status == 2
    assert counted(case["rows"]) in [rows(*x["flags"]) for x in outcome.json["choices"][:2]]


BAND = "Shipped,Units,Feb,Mar,Apr,May,Jun / Jan,500,1,3,5,, / Feb,500,,1,2,6, / Mar,500,,,0,3,5"
BAND += " / Apr,500,,,,1,3"
SPELLS = "id,start,stop,event / A,0,400,0 / A,400,860,1 / B,0,79,0"
REPAIRS = "engine,days,event / 251,761,end / 327,98,repair / 327,667,end / 328,326,repair"
REPAIRS += " / 328,400,repair / 328,653,end"
READOUTS = "168~500x2 500~1000x3 1000+x72"
RETURNS = "0~1x2 1~2x5 2~3x4 3+x112 2+x86"
PRINTED = "ID INSTALLED  FAILED     ORG / -- ---------- ---------- ---"
PRINTED += " / A  2023-01-09 2023-08-30 204"
PRINTED += " / B  2023-02-01            204 /  / 2 rows selected."
RULED = "Asset history / " + "=" * 32 + " / Pump no   Age (yrs)   Status / " + "=" * 32
RULED += " / RC 301         26.2   In use / RC 302          6.3   Failed"
RULED += " / RC 303         11.1   Failed / " + "=" * 32 + " / 3 records listed"
PAGED = "Seals, page 1 / Hours;Status / 7238;Failed / Seals, page 2 / Hours;Status / 6612;Running"
STARS = "hours / 410 / 655 / 655 / 980" + " / 1500*" * 9 + " / * still running"
READ = [
    ("Installed,Removed,Failure text / 2023-01-09,2023-08-30,leak", {}, "233"),
    (
        "Ship date,Sold,Months,Status / 2024-01-05,7,3,F / 2024-02-05,9,2,S",
        {"count": "Sold"},
        "3x7 2+x9",
    ),
    ("Truck,Odo On,Odo Off,Outcome / A,700,1900,Failed / B,400,900,Running", {}, "1200 500+"),
    ("Main,Year Laid,Year Burst / P1,1975,1997 / P2,1968,", {"as_of": "2024"}, "22 56+"),
    (
        "Lot,Lot Size,Months in Service,RMAs / 2024-01,50,1,6 / 2024-01,50,2,1",
        {},
        "0~1x6 1~2 2+x43",
    ),
    (PRINTED, {"as_of": "2024-03-12"}, "233 405+"),
    ("VIN,Built,Retail Date,Claim Date / A,2022-01-01,2023-01-09,2023-08-30", {}, "233"),
    ("Running hours,Cost,Status / 1240,650,Failed / 4620,220,Suspended", {}, "1240 4620+"),
    (
        "Hours,Mode / 1240,Seal / 5200,Still in service / 5200,End of test",
        {"mode": "Mode"},
        "1240 5200+x2",
    ),
    (
        "Install date,Failure date,Labor hours / 2021-01-14,2021-07-10,4.5"
        " / 2021-02-20,2022-06-07,2",
        {},
        "177 472",
    ),
    ("Installed,Last passed,Found failed / 2020-01-01,2021-01-01,2022-01-01", {}, "366~731"),
    (
        "Installed,Last passed,Found failed / 2020-01-01,,2021-01-01 / 2020-01-01,2020-01-31,",
        {},
        "0~366 30+",
    ),
    (
        "age,inspected,failed / 5,40,1 / 10,50,4 / 20,30,6",
        {},
        "0~5 5+x39 0~10x4 10+x46 0~20x6 20+x24",
    ),
    ("Age,Status / 5,failed / 7,ok", {"inspected": "Age"}, "0~5 7+"),
    (BAND, {"nevada": True, "warranty": 3}, "0~1x3 1~2x11 2~3x16 3+x1474 2+x496"),
    (SPELLS, {}, "860 79+"),
    (SPELLS, {"id": "id"}, "860 79+"),
    (REPAIRS, {"id": "engine"}, "761+ 98 569+ 326 74 253+"),
    (
        "Unit,Hours,Status / A,100,OK / A,200,Failed / B,100,OK / B,200,OK",
        {"id": "Unit", "readouts": True},
        "100~200 200+",
    ),
    ("aircraft,hours / 7907,194 / 7907,15 / 7907,41 / 7908,413 / 7908,14", {}, "194 15 41 413 14"),
    ("cumulative_hours / 2 / 10 / 13", {"cumulative": True}, "2 8 3"),
    (
        "Hours,At risk,Cumulative failures / 168,77,0 / 500,77,2 / 1000,75,5",
        {"readouts": True},
        READOUTS,
    ),
    (
        "Hours,Failures / 168,0 / 500,2 / 1000,3 / 2000,0",
        {"readouts": True, "censored_above": 72},
        "168~500x2 500~1000x3 2000+x72",
    ),
    ("10 V,20 V / 900,100 / 1200+,", {"wide": "volts"}, "900 1200+ 100"),
    (
        "Ship month,Shipped,Return month,Returns / Jan-24,120,Feb-24,1 / Jan-24,120,Mar-24,3"
        " / Jan-24,120,Apr-24,4 / Feb-24,90,Mar-24,1 / Feb-24,90,Apr-24,2",
        {},
        RETURNS.replace("x86", "x87"),
    ),
    (
        "Lot,Units,1 MIS,2 MIS,3 MIS / A,120,1,3,4 / B,90,1,2,",
        {"nevada": True},
        RETURNS.replace("x86", "x87"),
    ),
    ("time / 0.8 / 0.9 / 0.7 / 1.1 / 0.6 / 1.0 / 0.85", {}, "0.8 0.9 0.7 1.1 0.6 1 0.85"),
    ("Hours,Outcome / 5,Progressed / 7,Progression-free / 9,Died", {}, "5 7+ 9"),
    ("Hours,Removal reason / 5,Seized / 7,Scheduled overhaul", {}, "5 7+"),
    ("Hours,Status,No. of pumps / 410,F,2 / 2000,S,50", {}, "410x2 2000+x50"),
    ("Rig,Cycle count,IsFailed / 4,900,1 / 7,1200,0", {}, "900 1200+"),
    ("Age at diagnosis,Follow-up (months),Dead / 61,12.5,1 / 48,30.1,0", {}, "12.5 30.1+"),
    (
        "Start date,Stop date,Cause / 2023-01-09,2023-08-30,Cable / 2023-02-01,2023-03-01,Running",
        {"mode": "Cause"},
        "233 28+",
    ),
    (
        "Deployed,Failed,Last seen working / 2023-01-09,2023-08-30, / 2023-02-01,,2023-03-01",
        {},
        "233 28+",
    ),
    (
        "Installed,Failed / 2023-01-09,2023-08-30 / 2023-02-01,1900-01-01 00:00:00.000",
        {"as_of": "2024-03-12"},
        "233 405+",
    ),
    ("Year installed,Year failed,Survey year / 1962,,2022 / 1966,1980,2022", {}, "60+ 14"),
    ("Last OK (h),First found cracked (h) / 500,900 / 700,not found", {}, "500~900 700+"),
    ("Age at inspection,Poles inspected,Found failed / 4,60,0 / 8,70,2", {}, "4+x60 0~8x2 8+x68"),
    (
        "Checked at (h),Cells surviving / 0,40 / 500,37 / 1000,31",
        {"at_risk": "Cells surviving", "readouts": True},
        "0~500x3 500~1000x6 1000+x31",
    ),
    ("belt_id,tstart,tstop,failed / A,0,400,0 / A,400,860,1 / B,0,79,0", {}, "860 79+"),
    ("Sample,100 h,200 h,300 h / A,P,F,- / B,P,P,P", {}, "100~200 300+"),
    (
        "Call,Counter,Pages between failures,Travel (km) / A,900,900,7 / B,2100,1200,44",
        {},
        "900 1200",
    ),
    ("Sample,Check at 200 h,Check at 100 h / A,F,P / B,P,P", {}, "100~200 200+"),
    ("cow,tstart,tstop,event / 5,0,6,0 / 5,6,7,0 / 5,7,9,1 / 8,0,3,0 / 8,3,4,0", {}, "9 4+"),
    (
        "Lot,Lot size,Month in service,Returns / A,50,1,6 / A,50,2,1 / B,20,1,0",
        {},
        "0~1x6 1~2 2+x43 1+x20",
    ),
    ("Last OK (cycles);Found cracked (cycles);Load / 55.000;60000;2.6", {}, "55000~60000"),
    (
        "Pump,Flow,Wear life,State / ,m3/h,h, / A,367,1781,running / B,618,208,failed",
        {},
        "1781+ 208",
    ),
    (RULED, {}, "26.2+ 6.3 11.1"),
    (PAGED, {}, "7238 6612+"),
    (STARS, {}, "410 655x2 980 1500+x9"),
    ("time,status,count / (h),(-),(pcs) / 410,failed,1 / 1500,right,9", {}, "410 1500+x9"),
]


@pytest.mark.parametrize(("file", "flags", "wanted"), READ)
def test_read(file, flags, wanted):
    assert tally(reading(file, **flags)) == units(wanted)


@pytest.mark.parametrize(
    ("file", "choice"),
    [
        (BAND, "--nevada --warranty 3"),
        (REPAIRS, "--id engine"),
        ("125 °C,150 °C / 7119,2572 / 6990,1073", "--wide level"),
        ("Hours,Spare? / 492,N / 7585,Y / 300,N", "--status Spare? --failed N"),
        (
            "Lot,Sold,1 MIS,2 MIS,3 MIS,4 MIS,5 MIS / A,500,1,2,4,7,9 / B,500,1,3,4,6,"
            " / C,500,2,3,5,, / D,500,1,2,,, / E,500,1,,,,",
            "--nevada --cumulative",
        ),
        ("cumulative_hours / 2.7 / 10.3 / 12.5", "--cumulative"),
        ("Installed,Failed,Hours / 2021-01-14,2021-07-10,4.5", "--start Installed --end Failed"),
        ("Hours,Result / 5,Grip failure / 7,Runout / 9,Failed", "--status Result --failed Failed"),
        (
            "Implant date,Event or last contact,Lead failure / 2021-01-14,2021-07-10,Yes"
            " / 2021-02-20,2022-06-07,No",
            "--status Lead failure --failed Yes",
        ),
        ("ID,Hours / A,5 / B,7 /  / ID,Hours,Status / C,1130,F / D,2600,S", "--rows 6-7"),
        ("Hours, / σ = 12 MPa,σ = 14 MPa / 1792,534 / 3172,", "--wide level"),
        (
            "Age at operation,Months since implant,Failed / 71,53,0 / 56,46,1",
            "--time Months since implant",
        ),
        ("months_to_event,revision / 62,1 / 93,1 / 90,0", "--status revision --failed 1"),
        ("Hours,Tested,Failed / 100,50,1 / 200,50,2 / 300,50,6", "--inspected Tested"),
    ],
)
def test_data_of_another_kind_stop_a_plain_read(file, choice):
    assert choice in offered(file)


@pytest.mark.slow
@pytest.mark.parametrize("log", ["valve-seats", "growth-test"])
def test_a_log_of_repairs_stops_a_plain_fit_and_offers_repairs_first(cli, log):
    outcome = cli("fit", f"example:{log}")
    assert outcome.status == 2
    assert "raylife repairs" in outcome.err
    first = cli("read", f"example:{log}", "--json").json["choices"][0]
    chosen = cli("fit", f"example:{log}", *first["flags"], "--method", "exact", "--json").json
    direct = cli("repairs", f"example:{log}", "--method", "exact", "--json").json
    assert chosen["results"] == direct["results"]


@pytest.mark.slow
def test_spells_after_a_gap_or_a_change_are_one_unit_in_counts_and_forecasts(tmp_path):
    file = "id,start,stop,event,load / A,0,300,0,1 / A,400,860,1,1 / B,0,50,0,1 / B,50,79,0,2"
    data = reading(file + " / C,0,500,1,2", id="id", columns="load")
    assert data.summary() == {"units": 3, "failed": 2, "left": 0, "right": 1, "interval": 0}
    fit = rl.fit("rayleigh", data, effects="load=linear", seed=1, draws=2000)
    fit.save(tmp_path / "fit.nc")
    for each in (fit, rl.load(tmp_path / "fit.nc")):
        most = each.predict("failures(within=1e7)").sel(statistic="upper")
        assert most["exact"].item() == most["mcmc"].item() == 1


def test_a_long_list_of_returns_by_age_and_by_group():
    lots = ((f"{2000 + i // 12}-{i % 12 + 1:02}", plant) for i in range(260) for plant in "AB")
    lines = (f"{lot},{plant},50,{age},1" for lot, plant in lots for age in (1, 2))
    file = "\n".join(["Lot,Plant,Lot size,Months in service,Returns", *lines])
    groups = rl.read_groups(io.StringIO(file), "Plant", warranty=2, quiet=True)
    assert [tally(x) for x in groups.values()] == [units("0~1x260 1~2x260 2+x12480")] * 2


def test_dates_of_a_workbook_may_be_older_than_its_longest_duration():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        page, day = book.add_worksheet(), book.add_format({"num_format": "yyyy-mm-dd"})
        page.write_row(0, 0, ["Laid", "Failed"])
        page.write_row(1, 0, [datetime.date(1905, 1, 1), datetime.date(1985, 1, 1)], day)
    assert tally(reading(file.getvalue(), unit="years")) == units("80")


def test_shares_that_failed_are_never_left_out_in_silence():
    with pytest.raises(rl.InputError, match="shares that failed"):
        rl.read(io.StringIO("Hours,Result\n100,0/24\n200,2/24\n300,5/24\n"))


def test_a_choice_says_what_it_would_mean():
    with pytest.raises(rl.InputError) as refusal:
        reading("Hours,Status / 875,1 / 5200,0 / 2000,1")
    first = refusal.value.choices[0]
    assert first.flags == first["flags"] == ["--status", "Status", "--failed", "1"]
    assert first.meaning == "3 units: 2 failed, 1 running; ages 875 to 5,200 hours"


def test_a_cost_is_never_the_age_and_the_nearest_layout_is_shown():
    with pytest.raises(rl.InputError, match=r"nearest layout is\n +hours,status\n.*\n.*running$"):
        reading("Asset,Cost,Status / A,650,Failed / B,220,Suspended")


def test_the_account_of_a_plain_file_is_short():
    assert reading("hours / 1 / 5 / 9").source == "the stream: time from column 'hours'"


def test_a_code_page_that_was_guessed_is_stated():
    assert "taken as cp1251" in rl.read(FILES / "ru.csv", quiet=True).source


def test_a_forgotten_temperature_gets_a_warning_and_a_harmless_column_none():
    (warning,) = rl.read("example:device-a", quiet=True).warnings
    assert "Life changes with column 'temp_C'" in warning
    assert rl.read("example:device-a", columns="temp_C", quiet=True).warnings == ()
    rng = np.random.default_rng(1)
    frames = ({"hours": rng.weibull(2, 30), "lot": [*"ABC"] * 10} for _ in range(200))
    assert sum(bool(reading(x).warnings) for x in frames) <= 4


def test_an_effect_leaves_a_column_its_role():
    data = reading("entry,time,event / 3,10,1 / 0,20,0", columns="entry")
    assert data.entry.tolist() == data.columns["entry"].tolist() == [3, 0]


def test_cells_give_arrhenius_its_unit():
    def slope(file, effect, given):
        fit = rl.fit("rayleigh", file, effects=effect, given=given, of="B10", method="exact")
        return fit.figures[0]["median"]

    frame = pd.read_csv(FILES / "alt_deg.csv")
    bare = frame.assign(Temp=frame["Temp"].str[:-3].astype(float))
    wanted = slope(bare, "Temp=arrhenius(unit=celsius)", "Temp=40")
    assert slope(frame, "Temp=arrhenius", "Temp=40 °C") == pytest.approx(wanted)
    for file, effect in ((bare, "Temp=arrhenius"), (frame, "Temp=arrhenius(unit=kelvin)")):
        with pytest.raises(rl.InputError, match="unit"):
            slope(file, effect, None)


def test_a_warranty_limits_a_forecast_and_survives_saving(tmp_path):
    def returns(fit, spec):
        return fit.predict(spec)["exact"].values

    fit = rl.fit("rayleigh", reading(BAND, nevada=True, warranty=3), method="exact")
    fit.save(tmp_path / "fit.nc")
    wanted = returns(fit, "forecast(periods=1, limit=3)")
    for each in (fit, rl.load(tmp_path / "fit.nc")):
        np.testing.assert_allclose(returns(each, "forecast(periods=1)"), wanted)
    assert wanted.max() < returns(fit, "forecast(periods=1, limit=9)").max() / 2


def test_hours_formatted_as_a_clock():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        page, clock = book.add_worksheet(), book.add_format({"num_format": "h:mm:ss"})
        page.write(0, 0, "Life")
        page.write_column(1, 0, [x / 24 for x in (2, 24, 1400, 1445, 1470, 1500, 9000)], clock)
    assert tally(reading(file.getvalue())) == units("2 24 1400 1445 1470 1500 9000")


def test_odd_frames_are_read_rightly_or_refused():
    durations = [np.timedelta64(5, "h"), np.timedelta64(2, "D")]
    assert tally(reading(np.array(durations, dtype=object))) == units("5 48")
    short = reading([np.timedelta64(5, "us")])
    assert (short.lower.tolist(), short.time_label) == ([5e-6], "seconds")
    with pytest.raises(rl.InputError, match="row 4"):
        reading([1.0, 2, 3, np.nan])
    days = {"Installed": [(2023, 1, 9), (2023, 2, 1)], "Failed": [(2023, 8, 30), (9999, 12, 31)]}
    table = pa.table({name: [datetime.date(*x) for x in ends] for name, ends in days.items()})
    pq.write_table(table, file := io.BytesIO())
    assert tally(reading(file.getvalue(), as_of="2024-03-12")) == units("233 405+")
