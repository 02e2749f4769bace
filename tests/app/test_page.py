"""The page from end to end, in Chromium."""

import html
import re
import shlex
from pathlib import Path

import openpyxl
import pytest

import raylife as rl
from raylife.app.questions import EXAMPLES, QUESTIONS
from tests.app.support import PUMPS, UNTIDY

REQUIRED = {"At the age": 500, "Reliability required, %": 90}
CASES = {
    "life": (PUMPS, {"At the age": 1000}, "Reliability at 1,000 hours is about 0.89"),
    "requirement": (PUMPS, REQUIRED, "reliability at 500 hours is at least 90%"),
    "model": (PUMPS, {}, "ranks first"),
    "groups": (PUMPS, {"Group": "Supplier"}, "B10 life is greater for Acme than for Birk"),
    "accelerated": ("Device a", {"Its value in use": 20}, "Given temp_C=20, B10 life is about"),
    "replace": (
        PUMPS,
        {"Cost of a planned replacement": 100, "Cost of a failure": 2000},
        "replace at age",
    ),
    "forecast": (PUMPS, {"Number of periods": 4, "Use in each period": 250}, "next 1,000 hours"),
    "spares": (PUMPS, {"Use to come, for each unit": 1000}, "spares for a 95% chance"),
    "repairs": ("Valve seats", {"MTBF required now": 200}, "MTBF at 761 days is at least 200"),
    "wear": ("Alloy a", {}, "B10 life is about 0.09"),
    "plan": (None, REQUIRED | {"Weibull shape": 2, "Units on test": 10}, "Run 10 units"),
}


def lead_of(path):
    found = re.search(r'<p class="lead">(.*?)</p>', path.read_text(), re.DOTALL)[1]
    return html.unescape(re.sub("<.*?>", "", found)).strip()


@pytest.mark.slow
@pytest.mark.parametrize("name", QUESTIONS)
def test_each_question_is_answered_as_its_command_and_its_python_answer_it(
    tab, cli, name, tmp_path, monkeypatch
):
    data, fields, expected = CASES[name]
    monkeypatch.chdir(tmp_path)
    if data == PUMPS:
        Path("pumps.csv").write_text(PUMPS)
        tab.give(PUMPS).settled()
    elif data:
        tab.ask(fields={"Or take an example": data})
    lead = tab.ask(QUESTIONS[name].title, fields).lead
    assert expected in lead
    widths = tab.page.locator("#answer img").evaluate_all("all => all.map(x => x.naturalWidth)")
    assert min(widths) > 500
    assert "--" not in tab.text("#answer")
    assert lead_of(tab.download("Report", tmp_path)) == lead

    _, *words = shlex.split(tab.text("#command"))
    assert cli(*words, "--xlsx", "command.xlsx").status == 0
    namespace = {}
    exec(tab.text("#python"), namespace)
    namespace["result"].to_xlsx("python.xlsx")
    page, command, python = (
        [[x for x in row if isinstance(x, int | float)] for row in book.worksheets[0].values]
        for book in map(
            openpyxl.load_workbook,
            (tab.download("Workbook", tmp_path), "command.xlsx", "python.xlsx"),
        )
    )
    assert len(page[1]) >= 3
    assert page == command == python


@pytest.mark.slow
def test_an_untidy_file_is_settled_by_a_click_and_the_answer_follows_the_form(tab, tmp_path):
    tab.give(UNTIDY).ask("A requirement", REQUIRED | {"At the age": 250}).settled()
    assert "Run time (h)" in tab.text("#grid")
    tab.page.locator("#r-data button", has_text="9 failed").first.click()
    assert "The requirement is shown" in tab.lead
    assert "15 units: 9 failed, 6 still running" in tab.text("#read")
    assert "shape (β)" in tab.text("#answer")
    role = tab.control("Role of Run time (h)")
    assert role.evaluate("x => x.selectedOptions[0].text") == "Age (found)"
    assert "not shown" in tab.ask(fields={"At the age": 1500}).lead
    assert "where 80% is needed" in tab.ask(fields={"Confidence, %": 80}).lead
    saved = rl.load(tab.download("Saved fit", tmp_path))
    assert (saved.request.level, saved.requirements[0]["quantity"]) == (
        0.8,
        "reliability(t=1500) >= 0.9",
    )


@pytest.mark.slow
def test_a_role_is_changed_in_the_table(tab):
    cells = "hours\tcycles\n" + "".join(f"{x}\t{7 * x}\n" for x in (120, 340, 410, 560, 730, 900))
    tab.control("Or paste cells").fill(cells)
    tab.settled()
    assert " hours" in tab.ask(fields={"Role of hours": "Age"}).lead
    assert " cycles" in tab.ask(fields={"Role of cycles": "Age"}).lead
    assert "--time cycles" in tab.text("#command")


@pytest.mark.slow
def test_a_refusal_is_beside_its_cause_and_loses_nothing(tab):
    tab.give(PUMPS).ask("A requirement", REQUIRED).settled()
    tab.ask(fields={"Reliability required, %": 120}).settled()
    assert "below 100" in tab.text("#r-reliability")
    assert tab.control("Reliability required, %").get_attribute("aria-invalid") == "true"
    assert (tab.text("#answer"), tab.page.locator("#files").is_visible()) == ("", False)
    tab.page.get_by_text("More settings").click()
    tab.ask(fields={"Reliability required, %": 90, "Priors": "shape=gama(2, 1)"}).settled()
    assert "gamma" in tab.text("#r-prior")
    tab.ask(fields={"Priors": ""}).give(PUMPS.replace("1870", "-1870")).settled()
    assert "Row 5" in tab.text("#r-data")
    assert "reliability at 500 hours" in tab.give(PUMPS).lead


@pytest.mark.slow
def test_two_tabs_share_nothing(new_tab):
    first, second = new_tab(), new_tab()
    before = first.give(PUMPS).lead
    assert second.text("#answer") == ""
    assert second.give(PUMPS.replace("(h)", "(days)")).lead == before.replace("hours", "days")
    assert "hours" in first.ask(fields={"Confidence, %": 90}).lead


@pytest.mark.slow
def test_long_work_shows_its_progress_and_can_be_cancelled(tab):
    rows = (f"G{g},{100 + 37 * i + g}\n" for g in range(300) for i in range(1, 9))
    tab.give("lot,hours\n" + "".join(rows)).settled().ask("Compare groups", {"Group": "lot"})
    tab.page.get_by_text(re.compile(r"Fitting each group: [1-9]\d* of 300")).wait_for()
    tab.page.get_by_role("button", name="Cancel").click()
    assert "stopped" in tab.settled().text("#status")
    assert tab.control("Group").input_value() == "lot"
    assert tab.ask("Life figures", {"Group": "none"}).lead


@pytest.mark.slow
def test_names_stay_text(tab, tmp_path):
    name = "<img src=x onerror=alert(1)>"
    text = PUMPS.replace("Acme", name).replace("Supplier", "<b>maker</b>")
    tab.give(text, "<i>.csv").settled().ask("Life figures", {"Group": "<b>maker</b>"})
    assert name in tab.lead
    assert tab.page.locator('img[src="x"], #grid b, #source i').count() == 0
    assert "<img src=x" not in tab.download("Report", tmp_path).read_text()


@pytest.mark.slow
@pytest.mark.parametrize("width", [1366, 768])
def test_it_works_by_keyboard_with_every_control_labelled_and_in_view(tab, width):
    page = tab.page
    page.set_viewport_size({"width": width, "height": 900})

    def reach(selector):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate("x => document.activeElement.matches(x)", selector):
                return
        pytest.fail(f"the Tab key never reaches {selector}")

    reach("#example")
    page.keyboard.press("ArrowDown")
    assert "at 15 megacycles" in tab.lead
    reach("#f-age")
    page.keyboard.type("12\n")
    assert "at 12 megacycles" in tab.lead
    reach("[data-file=report]")
    nameless = "all => all.filter(x => !x.labels.length && !x.ariaLabel).map(x => x.outerHTML)"
    assert page.locator("input, select, textarea").evaluate_all(nameless) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(EXAMPLES.keys() - {"device-a", "valve-seats", "alloy-a"}))
def test_each_example_is_answered_as_it_comes(tab, name):
    tab.control("Or take an example").select_option(name)
    assert "Warning" not in tab.lead


@pytest.mark.slow
def test_what_is_known_of_one_product_is_named_and_is_not_carried_to_the_next(tab):
    tab.give(PUMPS).settled().page.get_by_text("More settings").click()
    assert tab.ask(fields={"Known Weibull shape": 2}).lead
    assert "Known Weibull shape" in tab.text("#more summary")
    assert tab.give(PUMPS, "valves.csv").lead
    assert "shape=" not in tab.text("#command")
