"""Random data in random layouts come back the same, or are refused."""

import csv
import io
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import raylife as rl
from tests.reading.notation import reading, tally

pick = st.sampled_from
TIMES = pick(["time", "Hours", "Life (h)", "Time to State", "Laufzeit", "Czas"])
CODES = pick(
    [
        ("Status", "F", "S"),
        ("Zq", "failed", "running"),
        ("event", "1", "0"),
        ("censored", "no", "yes"),
        ("cens", "0", "1"),
        ("Ausfall", "ja", "nein"),
        ("Awaria", "tak", "nie"),
        ("Failure mode", "Seal", ""),
        ("Comment", "", "still running"),
    ]
)
# Distinct times and a last count above the number of rows: no table is then also another one.
RECORDS = st.lists(
    st.tuples(st.integers(1001, 99_999), st.booleans(), st.integers(1, 6)),
    min_size=3,
    max_size=9,
    unique_by=lambda record: record[0],
)


@st.composite
def files(draw):
    records = draw(RECORDS)
    counted, scale = draw(st.booleans()), draw(pick([1, 100]))
    times = [f"{time / scale:g}" for time, _, _ in records]
    failed = [True, *(flag for _, flag, _ in records[1:])]
    counts = [count for _, _, count in records[:-1]] + [40] if counted else [1] * len(records)
    wanted = Counter({t + "+" * (not f): n for t, f, n in zip(times, failed, counts, strict=True)})
    rows = list(zip(times, failed, strict=True))
    unit, style = draw(pick(["", "", " h"])), draw(pick(["codes", "marks", "ends", "pair"]))
    if style == "codes":
        name, yes, no = draw(CODES)
        table = {draw(TIMES): [t + unit for t in times], name: [yes if f else no for f in failed]}
    elif style == "marks":
        mark = draw(pick(["{}+", ">{}", "{}*", "{} (susp)"]))
        table = {draw(TIMES): [t + unit if f else mark.format(t + unit) for t, f in rows]}
    elif style == "ends":
        end = draw(pick(["", "*", "NA", "Inf"]))
        table = {"Start": times, "End": [t if f else end for t, f in rows]}
    else:
        table = {
            "Failures": [t * f for t, f in rows],
            "Suspensions": [t * (not f) for t, f in rows],
        }
    if counted:
        table[draw(pick(["count", "Pcs", "Szt", "N", "Number in Group"]))] = list(map(str, counts))
    numbers = range(1, len(rows) + 1)
    extras = {
        "Lp": [str(i) for i in numbers],
        "Serial": [f"P-{i * 37}" for i in numbers],
        "Remarks": ["noisy, then hot" * (i % 2) for i in numbers],
        "Temp (C)": [str(85 + 40 * (i % 2)) for i in numbers],
        "Date": [f"2024-03-{i:02}" for i in numbers],
    }
    table |= {name: extras[name] for name in draw(st.lists(pick(list(extras)), max_size=3))}
    columns = [[name, *table[name]] for name in draw(st.permutations(list(table)))]
    lines = columns if draw(pick([False, False, True])) else list(zip(*columns, strict=True))
    if lines is not columns and draw(st.booleans()):
        total = f"{sum(map(float, times)):.10g}"
        label = draw(pick(["Total", "Summe", "MTBF"]))
        if style != "pair" and columns[0][0] in extras:
            lines.append([label, *(total * (times[0] in c[1]) for c in columns[1:])])
    above = draw(pick([[], [["Pump test 7"]], [["Rig", "north"], []]]))
    below = draw(pick([[], [[], ["Source: the log of rig 7"]], [["Checked by the night shift"]]]))
    delimiter, decimal = draw(pick([",.", ";,", "\t.", "\t,"]))
    cells = ([cell.replace(".", decimal) for cell in line] for line in (*above, *lines, *below))
    csv.writer(buffer := io.StringIO(), delimiter=delimiter).writerows(cells)
    return buffer.getvalue(), wanted


@pytest.mark.slow
def test_data_never_come_back_different():
    outcomes = Counter()

    @settings(max_examples=400)
    @given(files())
    def check(file):
        text, wanted = file
        try:
            found = tally(reading(io.StringIO(text)))
        except rl.InputError:
            outcomes["refused"] += 1
        else:
            outcomes["read"] += 1
            assert found == wanted

    check()
    assert outcomes["read"] > 2 * outcomes["refused"]
