"""Workbooks and Parquet files, as several libraries write them."""

import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt

import raylife as rl
from tests.reading.notation import reading, tally, units

FRAME = pd.DataFrame({"Hours": [1130, 1870.5, 2600], "Status": ["F", "F", "S"]})
ALL, VISIBLE = units("1130 1870.5 2600+"), units("1130 2600+")
LINES = [list(FRAME), *FRAME.to_numpy().tolist()]


def xlsx(lines, finish=lambda book, page: None):
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        page = book.add_worksheet()
        for row, line in enumerate(lines):
            page.write_row(row, 0, line)
        finish(book, page)
    return buffer.getvalue()


def xls(lines, finish=lambda page: None):
    book = xlwt.Workbook()
    page = book.add_sheet("Data")
    for row, line in enumerate(lines):
        for column, cell in enumerate(line):
            page.write(row, column, cell)
    finish(page)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def from_frame(frame, engine, **options):
    frame.to_excel(buffer := io.BytesIO(), engine=engine, **options)
    return buffer.getvalue()


def edited(content, old, new):
    """A zipped workbook with the last ``old`` in each of its parts replaced."""
    source = zipfile.ZipFile(io.BytesIO(content))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as target:
        for name in source.namelist():
            target.writestr(name, new.join(source.read(name).rsplit(old, 1)))
    return buffer.getvalue()


ODS = from_frame(FRAME, "odf", index=False)
ODS_ROW = b'<table:table-cell office:value-type="float" office:value="1870.5">'


@pytest.mark.parametrize(
    "content", [xlsx(LINES), xls(LINES), ODS, FRAME.to_parquet()], ids=["xlsx", "xls", "ods", "pq"]
)
def test_every_format(content):
    found = reading(content)
    assert (tally(found), found.warnings) == (ALL, ())
    with pytest.raises(rl.InputError, match="not a readable"):
        reading(content[:30] + content[-30:])


@pytest.mark.parametrize(
    "content",
    [
        xlsx(LINES, lambda _, page: page.set_row(2, options={"hidden": True})),
        xls(LINES, lambda page: setattr(page.row(2), "hidden", True)),
        edited(ODS, b"row>" + ODS_ROW, b'row table:visibility="filter">' + ODS_ROW),
    ],
    ids=["xlsx", "xls", "ods"],
)
def test_hidden_rows_are_counted_and_can_be_left_out(content):
    found = reading(content)
    assert tally(found) == ALL
    assert "1 hidden or filtered row (3), used" in found.warnings[0]
    shown = reading(content, rows="visible")
    assert tally(shown) == VISIBLE
    assert "1 hidden row not used" in shown.source


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter", "odf"])
def test_merged_cells_give_each_row_its_group(engine):
    frame = FRAME.assign(Lot=["A", "A", "B"], Unit=[1, 2, 1]).set_index(["Lot", "Unit"])
    groups = rl.read_groups(from_frame(frame, engine), "Lot", quiet=True)
    assert {label: len(data) for label, data in groups.items()} == {"Lot=A": 2, "Lot=B": 1}


ENDS = [["lower", "upper"], [1, 2], [3, ""]]
ODS_ERROR = (
    b'<table:table-cell table:formula="of:=NA()" office:value-type="string" '
    b'office:string-value=""><text:p>#N/A</text:p></table:table-cell><table:table-cell '
)


@pytest.mark.parametrize(
    "content",
    [
        xlsx(ENDS, lambda _, page: page.write_formula(2, 1, "=NA()", None, "#N/A")),
        xls([*ENDS[:2], [3]], lambda page: page.row(2).set_cell_error(1, 0x2A)),
        edited(
            from_frame(pd.DataFrame(ENDS[1:], columns=ENDS[0]), "odf", index=False),
            b"<table:table-cell ",
            ODS_ERROR,
        ),
    ],
    ids=["xlsx", "xls", "ods"],
)
def test_an_error_is_never_a_running_unit(content):
    with pytest.raises(rl.InputError, match=r"row 3, column 'upper' \('#N/A'\)"):
        reading(content)


def test_a_formula_that_gives_an_empty_string_is_a_blank():
    content = xlsx(ENDS, lambda _, page: page.write_formula(2, 1, '=IF(A3>2,"",4)', None, ""))
    content = edited(content, b'<c r="B3">', b'<c r="B3" t="str">')
    assert tally(reading(content)) == units("1~2 3+")


def test_formulas_that_were_never_calculated_are_refused():
    lines = [["Hours", "Failed"], [10, "=IF(A2<15,1,0)"], [20, "=IF(A3<15,1,0)"]]
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append(line)
    book.save(buffer := io.BytesIO())
    for content in (xlsx(lines), buffer.getvalue()):
        with pytest.raises(rl.InputError, match=r"row 2, column 'Failed'.*never calculated"):
            reading(content)


def test_formulas_with_results_or_with_no_bearing_are_read():
    def finish(_, page):
        page.write_formula(1, 1, "=IF(A2<15,1,0)", None, 1)
        page.write_formula(2, 1, "=IF(A3<15,1,0)", None, 0)

    lines = [["Hours", "Failed", "Days"], [10, 0, "=A2/24"], [20, 0, "=A3/24"]]
    assert tally(reading(xlsx(lines, finish))) == units("10 20+")


def test_a_formula_over_its_own_column_is_no_unit():
    found = reading(xlsx([["Hours"], [100], [200], [600], ["=AVERAGE(A2:A4)"]]))
    assert tally(found) == units("100 200 600")
    assert "row 5" in found.warnings[0]


@pytest.mark.parametrize("style", ["[h]:mm:ss", "h:mm"])
def test_durations(style):
    def finish(book, page):
        for row, hours in enumerate([1.5, 36], 1):
            duration = datetime.timedelta(hours=hours)
            page.write_datetime(row, 0, duration, book.add_format({"num_format": style}))

    assert tally(reading(xlsx([["Life"]], finish))) == units("1.5 36")


def test_one_far_cell_does_not_take_all_memory():
    with pytest.raises(rl.InputError, match="limit"):
        reading(xlsx(LINES, lambda _, page: page.write(1_000_000, 16_000, 1)))
