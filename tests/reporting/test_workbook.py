"""Workbooks, read back by two other libraries."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook
from scipy import stats

import raylife as rl
from raylife.reporting import workbook
from tests.support import SIX, STORED, near

RISKY = ["=1+1", "@SUM(A1)", "+7", "007", "1e5", "https://example.org", "<r><t>x</t></r>", "{=A1}"]


def sheets(path):
    """By the name of each sheet, its rows by their headers."""
    found = {}
    for page in openpyxl.load_workbook(path):
        assert all(cell.data_type in "sn" and not cell.hyperlink for row in page for cell in row)
        header, *rows = page.values
        assert len({*header}) == len(header)
        found[page.title] = [dict(zip(header, row, strict=True)) for row in rows]
    return found


def about(book):
    return {row["Item"]: row["Value"] for row in book["About"]}


@pytest.fixture
def parts(tmp_path, monkeypatch):
    """Ten part numbers, of which the last has no unit that is running."""
    monkeypatch.chdir(tmp_path)
    names = [*RISKY, "plain", "spent"]
    rows = (
        f"{name},S{g}-{i},{min(age, 500) * (g + 1)},{'running' if age > 500 else 'failed'}"
        for g, name in enumerate(names)
        for i, age in enumerate([110, 230, 290, 370, 460, 480 if name == "spent" else 900])
    )
    (tmp_path / "parts.csv").write_text("\n".join(["part,serial,hours,status", *rows]))
    return names


def test_the_first_sheet_has_a_row_for_each_group_with_the_numbers_of_the_json(cli, parts):
    asked = "--require", "B10 >= 500", "--predict", "failures(within=50)", "--method", "exact"
    command = "fit", "parts.csv", "--by", "part", "--model", "rayleigh", *asked
    groups = cli(*command, "--json", "--xlsx", "out.xlsx").json["groups"]
    book = sheets("out.xlsx")
    assert [*book] == [
        "Summary",
        "Figures",
        "Rows as read",
        "Curves",
        "Unit risk",
        "Both routes",
        "About",
    ]
    *rows, last = book["Summary"]
    assert [row["part"] for row in book["Summary"]] == parts
    assert (last["Check"], "still running" in last["Warnings"]) == ("not fitted", True)
    for row, group in zip(rows, groups, strict=False):
        figure, (required,) = group["figures"][0], group["requirements"]
        assert (row["Units"], row["Failures"], row["Check"]) == (6, 5, "unchecked")
        assert row["B10 life (hours)"] == near(figure["median"], 1e-14)
        assert row["B10 life, 95% lower bound (hours)"] == near(figure["bound"], 1e-14)
        assert row["Confidence that B10 life is at least 500 hours"] == near(required["confidence"])
        assert row["Requirement shown"] == ("yes" if required["shown"] else "no")
    assert {row["Requirement shown"] for row in rows} == {"yes", "no"}
    assert [row["Unit"] for row in book["Unit risk"]] == [f"S{g}-5" for g in range(9)]
    assert [row["State"] for row in book["Rows as read"][:6]] == ["failed"] * 5 + ["still running"]


@pytest.mark.slow
def test_many_groups_lead_with_their_summary_and_keep_their_own_files(cli, parts, tmp_path):
    command = "fit", "parts.csv", "--by", "part", "--model", "rayleigh", "--method", "exact"
    outcome = cli(*command, "--csv", "t.csv", "--report", "r.html")
    lines = outcome.out.splitlines()
    assert lines[0].split()[:3] == ["group", "units", "failed"]
    assert len(lines) + len(outcome.err.splitlines()) < 40
    assert "Answer" in outcome.out.split("Check")[-1]
    assert (len([*tmp_path.glob("t-*.csv")]), len([*tmp_path.glob("r-*.html")])) == (10, 10)
    first_page, _, rest = (tmp_path / "r.html").read_text().partition("<footer>")
    assert "B10 life runs from" in first_page
    assert (first_page.count("<td>part="), rest.count('class="lead"')) == (10, 10)
    assert cli(*command, "--details").out.count("Model ") == 10


def test_the_curves_are_the_posteriors(tmp_path):
    rl.fit("rayleigh", SIX, method="exact", xlsx=tmp_path / "six.xlsx")
    rows = sheets(tmp_path / "six.xlsx")["Curves"]
    ages, theta = np.array([row["Age"] for row in rows]), stats.gamma(4, scale=1 / 8000)
    assert len(ages) > 15
    for name, share in ("", 0.5), (", 95% interval from", 0.975), (", 95% interval to", 0.025):
        found = [-np.log(row[f"Reliability{name}"]) for row in rows]
        assert found == near(theta.ppf(share) * ages**2, 0.01)
    assert [row["Hazard"] for row in rows] == near(2 * theta.median() * ages, 0.01)


def test_a_figure_that_is_never_reached_says_so_in_words(tmp_path):
    data = rl.LifeData.type_i([3, 5, 6, 8, 9, 11, 12, 14], n=4000, stop=900)
    rl.fit("limited(weibull(shape=2))", data, method="exact").to_xlsx(tmp_path / "few.xlsx")
    (row,) = sheets(tmp_path / "few.xlsx")["Summary"]
    assert row["B10 life"] == "never"
    assert row["Answer"].startswith("Most likely fewer than 10% of the units ever fail")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "first", "column"),
    [
        ("repairs example:valve-seats --method exact", "Summary", "MTBF at 761 days (days)"),
        (
            "contrast example:carbon-fibres --by gauge_mm --model lognormal --method exact",
            "Summary",
            "Units",
        ),
        ("system series(a,a) --part a=exponential(rate=0.1)", "Summary", "Mean life"),
        ("compare example:ball-bearings --model rayleigh --model exponential", "Models", "AIC"),
        ("plan B10>=100 --model exponential --units 5", "Plan", "Duration of each"),
        ("read example:alloy-a", "Rows as read", "Reading (inches)"),
        ("elicit P(next<500)=0.1 --prior gamma(shape=2)", "Statements", "The prior says"),
        ("papers acharya", "Values", "Computed"),
        (f"report {STORED / 'fit-v1.nc'}", "Summary", "Failures"),
        ("study plan.toml", "Results", "Simulation error"),
    ],
    ids=lambda x: x.split()[0],
)
def test_every_command_with_a_table_writes_one(cli, tmp_path, monkeypatch, command, first, column):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.toml").write_text(
        'model = "rayleigh"\ntruth = {theta = 1}\ndesigns = ["type-ii(n=5)"]\n'
        'replicates = 20\nmethod = "exact"\n'
    )
    refused = cli(*command.split(), "--xlsx", "out.csv")
    assert (refused.status, refused.out, "with .xlsx" in refused.err) == (2, "", True)
    outcome = cli(*command.split(), "--xlsx", "out.xlsx")
    assert outcome.status == 0, outcome.err
    book = sheets("out.xlsx")
    assert next(iter(book)) == first
    assert book[first][0][column] > 0
    assert "raylife" in about(book)["Command"]


def test_a_table_that_is_named_as_a_workbook_is_one(cli, tmp_path):
    command = "fit", "example:ball-bearings", "--method", "exact"
    results = cli(*command, "--json", "--csv", tmp_path / "out.XLSX").json["results"]
    (rows,) = sheets(tmp_path / "out.XLSX").values()
    assert [row["exact"] for row in rows] == near([x["exact"] for x in results], 1e-14)
    assert "not what its name says" in cli(*command, "--csv", tmp_path / "out.xls").err


@given(st.lists(st.text(min_size=1).filter(str.strip) | st.sampled_from(RISKY), min_size=1))
def test_text_comes_back_as_it_was(tmp_path_factory, words):
    path = tmp_path_factory.getbasetemp() / "words.xlsx"
    workbook.write([workbook.Sheet("Words", {"=header": words})], path)
    found = (
        CalamineWorkbook.from_path(path)
        .get_sheet_by_name("Words", load_merged_cells=False)
        .to_python()
    )
    assert found == [[x] for x in ("=header", *words)]


def test_a_sheet_too_long_for_excel_runs_on(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 4)
    workbook.write([workbook.Sheet("Rows", {"n": [*range(9)]})], tmp_path / "long.xlsx")
    book = sheets(tmp_path / "long.xlsx")
    assert [row["n"] for name in ("Rows", "Rows 2", "Rows 3") for row in book[name]] == [*range(9)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("asked", "answer", "column"),
    [
        ("--decide=replace(planned=1,failure=9)", "The best age runs from", "Best age under"),
        (
            "--predict=failures(within=900,replace=yes)",
            "The stock of spares runs from",
            "upper bound",
        ),
    ],
)
def test_a_summary_of_groups_answers_what_was_asked(cli, parts, asked, answer, column):
    command = "fit", "parts.csv", "--by", "part", "--model", "rayleigh", "--method", "exact"
    out = " ".join(cli(*command, asked, "--xlsx", "out.xlsx").out.split())
    rows = sheets("out.xlsx")["Summary"][:9]
    (name,) = (name for name in rows[0] if column in name)
    assert f"Answer {answer} {min(row[name] for row in rows):.4g} " in out


def test_a_contrasts_workbook_has_each_chance(tmp_path):
    fits = {
        k: rl.fit("rayleigh", x, method="exact") for k, x in {"a": [5, 8, 11], "b": [9, 20]}.items()
    }
    (both := rl.contrast(fits)).to_xlsx(tmp_path / "pairs.xlsx")
    chances = [
        x["Chance that the first is greater"] for x in sheets(tmp_path / "pairs.xlsx")["Pairs"]
    ]
    wanted = stats.f(6, 4).cdf((210 / 3) / (481 / 2))
    assert chances[0] == near(wanted, 1e-4)  # as the manual states for a contrast's convolution
    assert chances[-1] == near(both.results["a", "b"].row(quantity="outlives").exact)
