import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import raylife as rl
from raylife.examples import EXAMPLES
from raylife.reading import delimiters, sheet, sources
from raylife.reading.sheet import in_blocks, stack
from raylife.reading.text import _plain_blocks

INF = np.inf
CLEAN = "time,status\n17.5,failed\n1250.25,right\n33,failed\n"
ROWS = [(17.5, 17.5, 1), (33, 33, 1), (1250.25, INF, 1)]
TWO = [(10, 10, 1), (20, INF, 1)]


def rows(source, **options):
    data = rl.read(
        io.StringIO(source) if isinstance(source, str) else source, quiet=True, **options
    )
    return sorted(zip(data.lower, data.upper, data.count, strict=True))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, lines in sheets.items():
        page = book.create_sheet(title)
        for line in lines:
            page.append(line)
    book.save(buffer := io.BytesIO())
    return io.BytesIO(buffer.getvalue())


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, end):
    assert rows(io.BytesIO(f"Essai à 20°C\n{CLEAN}".replace("\n", end).encode(encoding))) == ROWS


def test_a_code_page_outside_the_latin_alphabet():
    text = "Испытания подшипников на долговечность\nнаработка;status\n10;F\n20;S\n"
    assert rows(io.BytesIO(text.encode("cp1251")), time="наработка") == TWO


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "|"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\ntime;status\n17,5;F\n1.250,25;S\n33;F\n",
        "time;status\n17,5;F\n1\u00a0250,25;S\n33;F\n",
        'time,status\n17.5,F\n"1,250.25",C\n33,F\n',
        f"Pump test\nRig,7\n,\n\n{CLEAN}\n\n".replace("33,", "\n33,"),
        f"# exported today\n{CLEAN}",
        CLEAN.partition("\n")[2],
        " TIME , Status \n 17.5 , FAILED\n1250.25, Suspended \n33,Failed",
        "Serial,Time (h),State,Operator\n7,17.5,failed,Ann\n8,1250.25,running,Bo\n9,33,failed,Cy\n",
        "time,status\nh,\n17.5,failed\n1250.25,censored\n33,failed\n",
        '"","time","event"\n"1",17.5,TRUE\n"2",1250.25,FALSE\n"3",33,TRUE\n',
        '"time" "event"\n"1" 17.5 1\n"2" 1250.25 0\n"3" 33 1\n',
        "id,wear,verdict\n1,17.5,failed\n2,1250.25,suspended\n3,33,failed\n",
        "hours\n17,5\n1250,25+\n33\n",
        "17.5, 1250.25+, 33\n",
        "Failures,Suspensions\n17.5,1250.25\n33,\n",
        "lower_hours,upper_hours\n17.5,17.5\n1250.25,\n33,33\n",
        "lower_bound,upper_bound,event\n17.5,17.5,1\n1250.25,inf,0\n33,33,1\n",
    ],
)
def test_an_ordinary_file_reads_as_the_clean_one(text):
    assert rows(text) == ROWS


@pytest.mark.parametrize(
    ("text", "options", "wanted"),
    [
        (
            "time\n123+\n>124\n<5\n6-\n[5, 10]\n7\n",
            {},
            [(0, 5, 1), (0, 6, 1), (5, 10, 1), (7, 7, 1), (123, INF, 1), (124, INF, 1)],
        ),
        ('time,count\n"[5, 10]",2\n(1,2],3\n', {}, [(1, 2, 3), (5, 10, 2)]),
        (
            "Start,End,Freq\n*,5,2\n5,10,3\n10,*,4\nNA,2,1\n11,Inf,1\n",
            {},
            [(0, 2, 1), (0, 5, 2), (5, 10, 3), (10, INF, 4), (11, INF, 1)],
        ),
        ("time,status\n5,left\n7,failed\n", {}, [(0, 5, 1), (7, 7, 1)]),
        ("time,removed\n10,2\n20,0\n", {}, [(10, 10, 1), (10, INF, 2), (20, 20, 1)]),
        ("time,failed,censored\n10,2,0\n20,1,5\n", {}, [(10, 10, 2), (20, 20, 1), (20, INF, 5)]),
        ("category,time,quantity\nF,10,1\nC,20,1000000000\n", {}, [(10, 10, 1), (20, INF, 1e9)]),
        ("time,event\n10,1\n20,0\n", {}, TWO),
        ("time,failed\n10,1\n20,0\n", {}, TWO),
        ("time,censored\n10,0\n20,1\n", {}, TWO),
        ("time,suspended\n10,no\n20,yes\n", {}, TWO),
        ("T,E\n10,1\n20,0\n", {}, TWO),
        ("time,cens\n10,0\n20,1\n", {"failed": 0}, TWO),
        ("time,status\n10,2\n20,1\n", {"failed": "2"}, TWO),
        ("10,1\n20,0\n", {"time": "1", "status": "2", "failed": 1}, TWO),
        ("a,b,c2\n10,x,1\n20,y,2\n", {"time": "a", "status": "b", "failed": "x"}, TWO),
        (
            "time\n10\n",
            {"censored_below": 2, "censored_above": 3},
            [(0, 10, 2), (10, 10, 1), (10, INF, 3)],
        ),
        ("time,event,Position\n10,1,R\n20,0,F\n", {}, TWO),
        (
            "time,Suspended\n10,\n20,1\n",
            {"status": "Suspended", "failed": 1},
            [(10, INF, 1), (20, 20, 1)],
        ),
        (
            "Number in State,Last Inspected,State F or S,State End Time\n2,0,F,9\n5,9,S,30\n",
            {},
            [(0, 9, 2), (30, INF, 5)],
        ),
        ('"x"\n"1" 100\n"7" 200\n', {}, [(100, 100, 1), (200, 200, 1)]),
        ("Failures Suspensions\n100 300\n", {}, [(100, 100, 1), (300, INF, 1)]),
        ("Failure time\n1 200\n950\n", {}, [(950, 950, 1), (1200, 1200, 1)]),
        (
            "Time to failure,Runouts\n10,20\n30,NA\n",
            {"suspensions": "Runouts"},
            [*TWO, (30, 30, 1)],
        ),
        ("Time to failure,Suspensions\n10,20\n30,\n", {}, [*TWO, (30, 30, 1)]),
        ("hours,status,No. of units\n10,F,3\n20,S,50\n", {}, [(10, 10, 3), (20, INF, 50)]),
        ("hours,Frequency (Hz),status\n10,50,F\n20,60,S\n", {}, TWO),
        ("Year,Odometer,status\n2019,10,F\n2020,20,S\n", {}, TWO),
        ("# time censored\n10 0\n20 1\n", {}, TWO),
        ("2024-05-01,Pump test\nid,time,status\n,(h),(F/S)\n# 1,10,F\n# 2,20,S\n", {}, TWO),
        (",a,b\n,10,5\n,20+,6\n", {"time": "2"}, TWO),
        ("A,B\n1.5,10\n2.5,20+\n3.5,\n", {"time": "B"}, TWO),
        ("time\n0\n4\n", {"zero_before": 1}, [(0, 1, 1), (4, 4, 1)]),
        ('time\n"2,363"\n17.5\n', {}, [(17.5, 17.5, 1), (2363, 2363, 1)]),
        ("time\n2,363\n17,5\n", {}, [(2.363, 2.363, 1), (17.5, 17.5, 1)]),
        ('time\n"2,363"\n950\n', {}, [(950, 950, 1), (2363, 2363, 1)]),
        ("time\n2,363\n", {"decimal": ","}, [(2.363, 2.363, 1)]),
    ],
)
def test_layouts(text, options, wanted):
    assert rows(text, **options) == wanted


def test_a_huge_cell_is_named_by_its_line():
    with pytest.raises(rl.InputError, match="line 3 cannot be read"):
        rl.read(io.StringIO(f"time,note\n1,a b\n2,{'x' * 140_000}\n"), quiet=True)


def test_the_ends_of_an_interval_name_its_unit():
    ends = rl.read(io.StringIO("time_min,time_max\n1,2\n"), lower="1", upper="2", quiet=True)
    assert ends.time_label == "time"
    data = rl.read(io.StringIO("lower (h),upper_hours\n1,2\n"), quiet=True)
    assert (data.time_label, str(data)) == ("hours", "1 unit: 0 still running, 1 interval censored")


@pytest.mark.parametrize("header", ["entry,time,event", "start,stop,event"])
def test_late_entry(header):
    data = rl.read(io.StringIO(f"{header}\n3,10,1\n0,20,0\n"), quiet=True)
    assert data == rl.LifeData([10, 20], [10, INF], entry=[3, 0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((f"time,{name}\n10,1\n20,0\n", "--failed") for name in ("cens", "c", "status", "Censor")),
        ("time,event\n10,1\n20,2\n", "--failed"),
        ("hours,result\n410,burst\n620,burst\n2000,held\n", "--failed"),
        ("hours,status,No. of widgets\n410,F,2\n2000,S,50\n", "--count"),
        ("hours,status,age at start\n410,F,200\n2000,S,50\n", "--entry"),
        ("time (h),status,entry (days)\n100,F,2\n300,S,4\n", "different units"),
        ("lower_hours,upper_days\n1,2\n3,4\n", "different units"),
        ("time,arrest\n10,1\n20,0\n", "--status"),
        ("10,1\n20,0\n", "--status"),
        ("time\n2,363\n4,100\n", "row 2.*'2,363'.*ambiguous.*--decimal"),
        ("km,Axle\n100,F\n200,R\n", "--status"),
        ("km,Mode\n1.5,Mode1\n2,Censored\n3,Mode2\n4,Mode2\n", "--status"),
        ("100,\n200,+\n300,\n", "--status"),
        ("time,Censored (1=failed)\n10,1\n20,0\n", "--failed"),
        ("time;status\n12,125;F\n100;F\n", "ambiguous"),
        ("Age,Size,event\n50,10,1\n60,20,0\n", "--time"),
        ("Pump data\n100,3\n200,5\n", "--time"),
        ("hours,failures\n100,3\n200,2\n300,5\n", "--count"),
        ("Failures Suspensions\n100 300\n    400\n", "commas or tabs"),
        ("#REF!\n20\n", "row 1"),
        ("load,wear\n10,3.5\n20,7\n", "--time"),
        ("time,status\n10,failed\n2,363,failed\n", "row 3.*more cells"),
        ("Title\n\ntime\n10\nabc\n", r"row 5, column 'time' \('abc'\)"),
        ("1O.5\n20\n", r"row 1.*'1O.5'"),
        ("time,status\n10,failed\n20,faild\n", "row 3, column 'status'.*'faild'"),
        ("time,status\n10+,failed\n", "contradicts"),
        ("time,count\n10,2.5\n", "row 2, column 'count'.*whole number"),
        ("lower,upper\n10,5\n", "row 2, column 'upper'.*reversed"),
        ("time\n2024-01-05\n", "date"),
        ('time,note\n10,"open\n20,x\n', "unclosed quote"),
        ("", "no data"),
        ("time\n", "no rows"),
    ],
)
def test_what_would_be_a_guess_is_refused(text, message):
    with pytest.raises(rl.InputError, match=message):
        rows(text)


def test_workbooks():
    lines = [["Pump test"], [], ["Time (h)", "Status"], [17.5, "F"], ["1250.25", "S"], [33, "F"]]
    assert rows(workbook(Notes=[["see the next sheet"]], Data=lines)) == ROWS
    assert rows(workbook(A=[[1]], B=lines), sheet="b") == ROWS
    assert rows(workbook(A=[[2.363], [950]])) == [(2.363, 2.363, 1), (950, 950, 1)]
    for book, message in (
        (workbook(A=[[1]], B=lines), "--sheet"),
        (workbook(A=[["time"], [5], ["#DIV/0!"]]), "row 3.*#DIV/0!"),
        (workbook(A=[["time"], [5], ["=A2*2"]]), "row 3.*=A2"),
        (io.BytesIO(workbook(A=lines).read()[:900]), "not a readable xlsx"),
    ):
        with pytest.raises(rl.InputError, match=message):
            rows(book)


def test_dataframes_and_lists():
    frame = pd.DataFrame({"Duration": [17.5, 1250.25, 33], "observed": [True, False, True]})
    assert rows(frame) == rows([17.5, "1250.25+", 33]) == ROWS
    with pytest.raises(rl.InputError, match=r"row 2.*missing"):
        rows(pd.Series([1, None, 3]))


def test_the_reading_is_printed(capsys):
    rl.read(io.StringIO("km,event,site\n10,1,a\n20,0,b\n"))
    said = capsys.readouterr().err
    for words in (
        "time from column 'km'",
        "1 = failed",
        "not used: 'site'",
        "1 failed, 1 still running",
    ):
        assert words in said


def test_a_bad_group_does_not_stop_the_others():
    groups = rl.read_groups(io.StringIO("lot,time\nA,10\nB,-1\nA,20\n"), "lot", quiet=True)
    assert groups["lot=A"] == rl.LifeData([10, 20])
    assert "row 3" in str(groups["lot=B"])


def test_limits_are_refused_quickly(tmp_path, monkeypatch):
    with zipfile.ZipFile(bomb := tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 50_000_000)
    with pytest.raises(rl.InputError, match="unpacks to 50 MB"):
        rl.read(bomb)
    with (huge := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(sources.MAX_BYTES + 1)
    with pytest.raises(rl.InputError, match="limit of 1 GB"):
        rl.read(huge)
    monkeypatch.setattr(sheet, "MAX_ROWS", 10)
    with pytest.raises(rl.InputError, match="limit of 10 rows"):
        rows("1\n" * 11)


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_every_example_fits(cli, example):
    command = "repairs" if "raylife repairs" in example.description else "fit"
    outcome = cli(command, f"example:{example.name}", "--json", "--seed", 1)
    assert outcome.json["verdict"] == "agrees"


PIECES = [
    *',,;;\t\n\n\n\r "+-<>[]*.|#',
    "time",
    "status",
    "count",
    "lower",
    "upper",
    "entry",
    "removed",
    "failed",
    "censored",
    "F",
    "S",
    "0",
    "1",
    "2",
    "10",
    "2,363",
    "1.5",
    "1e999",
    "nan",
    "é",
    "start",
    "stop",
]


@pytest.mark.slow
@settings(max_examples=1500)
@given(
    st.binary(max_size=60)
    | st.builds(
        bytes.__add__,
        st.sampled_from([b"PK\x03\x04", b"\xff\xfe", b"\xef\xbb\xbf"]),
        st.binary(max_size=30),
    )
    | st.lists(st.sampled_from(PIECES), max_size=25).map(lambda parts: "".join(parts).encode())
    | st.lists(
        st.lists(st.sampled_from(["", *PIECES[19:]]), min_size=1, max_size=4).map(",".join),
        max_size=5,
    ).map(lambda lines: "\n".join(lines).encode())
)
def test_any_bytes_give_data_or_a_clear_error(content):
    try:
        outcome = rl.read(io.BytesIO(content), quiet=True)
    except rl.InputError as error:
        outcome = str(error)
    assert outcome.startswith("the stream: ") if isinstance(outcome, str) else len(outcome) > 0


@given(
    st.lists(st.tuples(st.floats(1e-9, 1e9), st.booleans()), min_size=1, max_size=20),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", ".")]),
)
def test_written_data_read_back(units, marks):
    lines = (f"{t:.17e}".replace(".", marks[1]) + marks[0] + "SF"[failed] for t, failed in units)
    assert rows("\n".join([marks[0].join(["time", "status"]), *lines])) == sorted(
        (t, t if failed else INF, 1) for t, failed in units
    )


@pytest.mark.slow
@given(st.text("12.a ,\t\r\n", max_size=40), st.sampled_from(",\t"), st.sampled_from([1, 3000]))
def test_splitting_plain_text_matches_the_csv_module(text, delimiter, repeats):
    text = "1,2\t3\n" * repeats * 3 + f"{text}\n" * repeats + text
    fast = stack(_plain_blocks(text, delimiter))
    slow = stack(in_blocks(delimiters.reader(text, delimiter)))
    assert [column.text.tolist() for column in fast] == [column.text.tolist() for column in slow]
