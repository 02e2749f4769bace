"""Warranty triangles."""

import datetime
import io
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import raylife as rl
from tests.reading.notation import reading, stream, tally, units

PLAIN = "Lot,Units,Year 1,Year 2,Year 3 / A,120,1,3,4 / B,90,,2,2 / C,150,,,1"
WANTED = units("0~1x4 1~2x5 2~3x4 1+x149 2+x86 3+x112")


def chart(header, labels=("A", "B", "C"), blank=""):
    a, b, c = labels
    return f"Lot,Shipped,{header} / {a},120,1,3,4 / {b},90,{blank},2,2 / {c},150,{blank},{blank},1"


MONTHLY = chart("Feb,Mar,Apr", ("Jan", "Feb", "Mar"))
SAME = {
    PLAIN: "years",
    MONTHLY: "months",
    chart("1,2,3"): "periods",
    chart("2021,2022,2023", (2020, 2021, 2022), "0"): "years",
    chart("Dec,Jan,Feb", ("Nov", "Dec", "Jan"), "-"): "months",
    chart("Dec-23,Jan-24,Feb-24", ("Dec-23", "Jan-24", "Feb-24"), "0"): "months",
    chart("2/1/2024,3/1/2024,4/1/2024", ("1/1/2024", "2/1/2024", "3/1/2024")): "months",
    chart("2024-01-31,2024-02-29,2024-03-31"): "months",
    chart("2023-W51,2023-W52,2024-W01"): "weeks",
    chart("2024-01-01,2024-01-08,2024-01-15"): "weeks",
    chart("Q4 2023,Q1 2024,Q2 2024", ("Q3 2023", "Q4 2023", "Q1 2024")): "quarters",
    chart("M1,M2,M3", blank="0"): "months",
    chart("1st year,2nd year,3rd year"): "years",
    chart("returns_2024_01,returns_2024_02,returns_2024_03"): "months",
    MONTHLY.replace("Shipped", "Total"): "months",
    chart("R1,R2,R3"): "periods",
    PLAIN + " / Total,360,1,5,7": "years",
    PLAIN + " / ,360,1,5,7": "years",
    "Returns of the pump / ,,Returns / " + MONTHLY + " /  / Source: the service desk": "months",
    "Lot,Units,Y1,Y2,Y3,Total,% / A,120,1,3,4,8,6.7 / B,90,,2,2,4,4.4 / C,150,,,1,1,0.7": "years",
    "Lot,Units,Y1,Y2,Y3,Y4 / A,120,1,3,4, / B,90,,2,2, / C,150,,,1,": "years",
    "Lot,Units,Y1,Y2,Y3 / C,150,,,1 / B,90,,2,2 / A,120,1,3,4": "years",
    "Lot,Units,Y1,Y2,Y3 / A,120,1,3,4 / B,90,2,2, / C,150,1,,": "years",
    "Units,Y1,Y2,Y3 / 120,1,3,4 / 90,,2,2 / 150,,,1": "years",
    ",,Feb,Mar,Apr / Jan,120,1,3,4 / Feb,90,,2,2 / Mar,150,,,1": "months",
    "Lot,Sold,Jan,Feb,Mar,Apr / Jan,120,,1,3,4 / Feb,90,,,2,2 / Mar,150,,,,1": "months",
}


@pytest.mark.parametrize("file", SAME)
def test_returns_are_intervals_of_age(file):
    data = reading(file, nevada=True)
    assert (tally(data), data.time_label) == (WANTED, SAME[file])


@pytest.mark.parametrize("file", SAME)
def test_a_triangle_is_never_read_as_anything_else(file):
    with pytest.raises(rl.InputError, match="--nevada"):
        reading(file)


@pytest.mark.parametrize(
    ("file", "wanted"),
    [
        ("Lot,Sold,Feb,Mar,Apr / Jan,50,,,2 / Mar,30,,,", "2~3x2 3+x48 1+x30"),
        ("Lot,Units,Y1,Y2,Y3 / A,50,0,1,0 / B,30,,,1", "1~2 3+x49 0~1 1+x29"),
        ('Lot,Units,Y1,Y2 / A,"1,200",1,0 / B,900,,1', "0~1x2 2+x1199 1+x899"),
    ],
)
def test_sparse_and_uneven_charts(file, wanted):
    assert tally(reading(file, nevada=True)) == units(wanted)


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("Hours / 1130 / 1870", "two or more periods"),
        (PLAIN.replace("90", "3"), "row 3.*more units came back"),
        (PLAIN.replace("90", ""), "row 3.*number shipped is missing"),
        (PLAIN.replace(",2,2", ",2.5,2"), "row 3.*whole number"),
        (PLAIN.replace("150,,,", "150,1,,"), "row 4.*before their shipment"),
        (MONTHLY.replace("150,,,", "150,1,,"), "row 4.*before their shipment"),
        (chart("Jan,Feb,Apr"), "even steps"),
        (chart("Mar,Apr,May", ("Jan", "Mar", "Apr")), "row 2.*before then are unknown"),
        ("Cumulative returns / " + PLAIN.replace("3,4", "4,3"), "running total cannot fall"),
        ("Lot,Units,Y1,Y2,Total / A,120,1,4,4 / B,90,,2,2", "row 2.*not the sum"),
        ("Lot,Units,Y1,Y2,Later / A,120,1,4,7 / B,90,,2,2", "'Later' may hold more returns"),
        ("Lot,Built,Sold,Y1,Y2 / A,130,120,1,4 / B,95,90,,2", "--count"),
        ("Lot,Units,Y1,Y2,Y3 / A,50,1,1,2 / B,30,,,1", "blank may mean no returns"),
        ("Lot,Sold,Jan,Feb,Mar / Jan,50,0,1,2 / Feb,30,0,0,1", "own period"),
    ],
)
def test_refused(file, message):
    with pytest.raises(rl.InputError, match=message):
        reading(file, nevada=True)


def test_numbered_columns_beside_a_time_are_no_triangle():
    file = "Hours,Count,Temp1,Temp2 / 1130,1,40,45 / 1870,2,41,44"
    assert tally(reading(file)) == units("1130 1870x2")


def test_a_lot_with_no_period_yet_is_told_of():
    data = reading(MONTHLY + " / Apr,200,,, / May,70,,,", nevada=True)
    assert tally(data) == WANTED + units("0+x200")
    assert "200 units in row 5" in data.warnings[0]
    assert "70 units in row 6" in data.warnings[1]


def test_ages_in_another_unit():
    data = reading(PLAIN, nevada=True, unit="months")
    assert (sorted(set(data.lower)), data.time_label) == ([0, 12, 24, 36], "months")


def test_groups_and_effects_take_a_column_of_the_shipments():
    file = "Plant,Month,Sold,Feb,Mar / N,Jan,50,1,2 / N,Feb,40,,0 / S,Jan,30,0,1"
    groups = rl.read_groups(stream(file), "Plant", nevada=True, quiet=True)
    assert [*map(tally, groups.values())] == [units("0~1 1~2x2 2+x47 1+x40"), units("1~2 2+x29")]
    data = reading(file, nevada=True, columns="Plant")
    assert data.count[data.columns["Plant"] == "S"].sum() == 30


def test_frames_and_workbooks_with_dates_for_headers():
    months = pd.date_range("2024-01-01", periods=4, freq="MS")
    frame = pd.read_csv(stream(PLAIN)).assign(Lot=months[:3])
    frame.columns = ["Lot", "Units", *months[1:]]
    frame.to_excel(file := io.BytesIO(), index=False, engine="openpyxl")
    for source in (frame, file.getvalue()):
        assert tally(reading(source, nevada=True)) == WANTED


@settings(max_examples=100)
@given(
    shape=st.tuples(st.integers(2, 15), st.integers(2, 14)),
    seed=st.integers(0, 10**6),
    style=st.sampled_from(["%b", "%b-%y", "%B %Y", "%Y-%m", "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y"]),
    blank=st.sampled_from(["", "-", "0"]),
    has_totals=st.booleans(),
    is_dated=st.booleans(),
)
def test_any_chart_gives_back_its_returns(shape, seed, style, blank, has_totals, is_dated):
    def month(number):
        year, rest = divmod(number + seed % 12, 12)
        return datetime.date(2020 + year, rest + 1, 1).strftime(style)

    rng, (lots, periods) = np.random.default_rng(seed), shape
    returns, sizes = np.triu(rng.poisson(1.5, shape)), rng.integers(100, 999, lots)
    lines, wanted = [["Lot", "Shipped", *map(month, range(1, periods + 1)), "Total"]], Counter()
    for lot, (size, row) in enumerate(zip(sizes, returns, strict=True)):
        cells = [blank if period < lot else n for period, n in enumerate(row)]
        lines.append([month(lot) if is_dated else f"L{lot}", size, *cells, row.sum()])
        wanted.update({f"{age}~{age + 1}": n for age, n in enumerate(row[lot:])})
        wanted[f"{periods - lot}+"] += (size - row.sum()) * (lot <= periods)
    lines.append(["Total", sizes.sum(), *returns.sum(axis=0), returns.sum()])
    lines = lines if has_totals else [line[:-1] for line in lines[:-1]]
    file = " / ".join(",".join(map(str, line)) for line in lines)
    assert tally(reading(file, nevada=True)) == +wanted
