import re

import pytest

import raylife as rl
from tests.support import example

WRONG = ("--prior", "gamma(shape=40,rate=40)", "--method", "exact")


def test_warnings_are_in_the_json_and_on_standard_error(cli):
    outcome = cli("fit", "example:fluid-34kv", *WRONG, "--json")
    assert [warning["kind"] for warning in outcome.json["warnings"]] == ["misfit", "prior"]
    lines = [f"warning: {warning['message']}" for warning in outcome.json["warnings"]]
    assert (outcome.status, outcome.err.splitlines()[-2:]) == (0, lines)
    assert cli("fit", "example:ball-bearings", "--method", "exact", "--json").json["warnings"] == []


@pytest.mark.slow
def test_warnings_precede_the_verdict_open_the_report_and_survive_saving(cli, tmp_path):
    saved, page = tmp_path / "fit.nc", tmp_path / "fit.html"
    out = cli("fit", "example:ball-bearings", *WRONG, "--save", saved, "--report", page).out
    (warning,) = rl.load(saved).warnings
    assert f"{warning.message} Check" in " ".join(out.split())
    first_section = page.read_text().partition("<footer>")[0]
    assert "conflicts with the data" in first_section.partition("Cautions</h3>")[2]


def test_each_group_has_its_own_warnings_and_the_top_level_has_all(cli, tmp_path):
    times = example("ball-bearings").lower
    lines = (f"{name},{t * unit}" for name, unit in (("A", 1), ("B", 0.0123)) for t in times)
    (tmp_path / "in.csv").write_text("\n".join(["maker,time", *lines]))
    record = cli("fit", tmp_path / "in.csv", "--by", "maker", *WRONG, "--json").json
    first, second = record["groups"]
    (warning,) = first["warnings"]
    assert second["warnings"] == []
    assert record["warnings"] == [warning | {"message": f"{first['group']}: {warning['message']}"}]


def test_a_group_that_the_model_does_not_fit_shows_nothing(cli, tmp_path):
    lots = {"sound": example("ball-bearings").lower, "odd": example("fluid-34kv").lower}
    lines = (f"{name},{t}" for name, times in lots.items() for t in times)
    (tmp_path / "in.csv").write_text("\n".join(["lot,time", *lines]))
    flags = ("--by", "lot", "--model", "rayleigh", "--require", "B10 >= 0.1", "--method", "exact")
    out = cli("fit", tmp_path / "in.csv", *flags).out
    answer = " ".join(out.rpartition("Answer")[2].split())
    assert answer.startswith("warning: the model does not fit lot=odd")
    assert answer.endswith("shown in the one group that was fitted.")
    assert re.search(r"(?m)^ *lot=odd .* no +warning: misfit", out)


def test_a_posteriors_bound_is_marked_among_the_groups(cli, tmp_path):
    lines = (f"{name},{t}" for name in "AB" for t in example("ball-bearings").lower)
    (tmp_path / "in.csv").write_text("\n".join(["lot,time", *lines]))
    flags = ("--by", "lot", "--of", "B10", "--method", "exact", "--model")
    limited, plain = (
        cli("fit", tmp_path / "in.csv", *flags, x).out for x in ("limited(rayleigh)", "rayleigh")
    )
    assert (limited.count("(posterior)"), plain.count("(posterior)")) == (2, 0)
