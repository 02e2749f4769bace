"""Runs the manual's examples, and holds its links and lists against the product."""

import re
import shlex
from pathlib import Path

import pytest
import typer.main

import raylife as rl
from raylife.cli import app
from raylife.inference.questions.subjects import Policy, Prediction, Quantity
from raylife.inference.specification import Specification
from raylife.inference.studies.design import Design
from raylife.reporting.shown import Shown

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
MANUAL = "\n".join(page.read_text() for page in PAGES)
FENCE = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def unmentioned(names, text=MANUAL):
    return [name for name in names if not re.search(rf"`{re.escape(name)}(?![\w-])", text)]


@pytest.mark.slow
@pytest.mark.usefixtures("own_pieces")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if FENCE.search(page.read_text())], ids=lambda page: page.name
)
def test_the_examples_run(page, cli, tmp_path, monkeypatch):
    """A titled block is a file, and a text block is a part of the last command's output."""
    monkeypatch.chdir(tmp_path)
    namespace, printed = {}, ""
    for language, title, body in FENCE.findall(page.read_text()):
        if title:
            Path(title).write_text(body)
        elif language == "python":
            exec(body, namespace)
        elif language == "text":
            assert body in printed
        for command in re.findall(r"(?m)^raylife (.*)", body.replace("\\\n", "")):
            words = shlex.split(command, comments=True)
            unseeded = words[0] in ("fit", "compare", "contrast", "plan") and "--seed" not in words
            outcome = cli(*words, *["--seed", 0] * unseeded)
            assert outcome.status == 0, outcome.err
            assert "inconclusive" not in outcome.out
            printed = outcome.out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_example_escapes_the_run(page):
    """A block with no language, or an indented one, would be passed over."""
    assert "```" not in FENCE.sub("", page.read_text())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_contributors_page_names_real_files():
    paths = re.findall(r"`(\w+/[\w./-]*)`", (ROOT / "docs/contributing.md").read_text())
    assert len(paths) > 30
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_every_public_name_is_on_the_api_page():
    names = [*rl.__all__, *rl.plots.__all__, *rl.distributions.__all__]
    names += [
        name
        for kind in (rl.Fit, rl.Table, rl.Study)
        for name in {*dir(kind)} - vars(Shown).keys()
        if name[0] != "_"
    ]
    page = (ROOT / "docs/api.md").read_text().replace("`raylife.", "`")
    assert unmentioned(names, page) == []


def test_every_flag_and_spec_is_in_the_manual():
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for c in commands for p in c.params for flag in p.opts if flag[0] == "-"}
    kinds = (Specification, rl.Prior, rl.Loss, Quantity, Prediction, Policy, Design)
    assert unmentioned([*flags, *(name for kind in kinds for name in kind.registry)]) == []
