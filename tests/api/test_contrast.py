"""Contrasts, against the F distribution that two Rayleigh posteriors give."""

import re

import numpy as np
import pytest
from scipy import integrate, stats

import raylife as rl
from tests.support import MIXED, SIX, assert_agrees, near


def test_the_carbon_fibres_as_published(cli, tmp_path):
    page, table = tmp_path / "fibres.html", tmp_path / "fibres.csv"
    flags = ("--by", "gauge_mm", "--seed", 1, "--draws", 3000, "--report", page, "--csv", table)
    outcome = cli("contrast", "example:carbon-fibres", "--json", *flags)
    record = outcome.json
    assert (outcome.status, record["verdict"]) == (0, "agrees")
    assert {tuple(row["pair"]) for row in record["results"]} == {("10", "20")}
    found = {(row["quantity"], row["statistic"]): row["exact"] for row in record["results"]}
    ratio = [found["life(p=0.1)", x] for x in ("lower", "median", "upper", "probability")]
    assert ratio == near([1.0522, 1.2485, 1.4828, 0.99447], 5e-5)
    assert found["outlives", "estimate"] == near(0.60846, 5e-5)
    assert [x["kind"] for x in record["warnings"]] == ["misfit"] * 2
    assert "does not fit" in re.search(r'class="lead">(.*?)</p>', page.read_text(), re.DOTALL)[1]
    assert table.read_text().splitlines()[1].startswith("10,20,life(p=0.1),lower")


def test_few_failures_give_the_f_distribution():
    other = rl.LifeData.right_censored([35, 80], [1, 0])
    data = {"six": SIX, "one": other}
    fits = {k: rl.fit("rayleigh", x, of="mean-life", seed=1, draws=4000) for k, x in data.items()}
    table = rl.contrast(fits).results["six", "one"]
    assert_agrees(table)
    rates = stats.f(2, 8, scale=(1 / 7625) / (4 / 8000))  # the second's theta over the first's
    outlives = integrate.quad(lambda x: rates.pdf(x) * x / (1 + x), 0, np.inf)[0]
    wanted = [*np.sqrt(rates.ppf([0.025, 0.5, 0.975])), rates.sf(1), outlives]
    for row, value in zip(table, wanted, strict=True):
        assert row.exact == pytest.approx(value, abs=3 * row.error)
        assert row.error < 1e-3 * value


@pytest.mark.slow
def test_groups_may_have_different_models():
    fits = {
        m: rl.fit(m, MIXED, of="life(p=0.1)", seed=1, draws=4000) for m in ("weibull", "lognormal")
    }
    assert_agrees(rl.contrast(fits).results["weibull", "lognormal"])


@pytest.mark.slow
def test_identical_groups_are_level_and_their_names_stay_text(cli, tmp_path):
    path, page = tmp_path / "lots.csv", tmp_path / "lots.html"
    names = ("<b>A</b>", "$x^$", "C")
    path.write_text("lot,time\n" + "".join(f"{g},{t}\n" for g in names for t in (12, 25, 31, 47)))
    flags = ("--by", "lot", "--of", "life(p=0.1)", "--seed", 1, "--draws", 2000)
    outcome = cli("contrast", path, "--model", "rayleigh", "--report", page, *flags)
    assert outcome.status == 0
    assert outcome.out.count("0.500") == 7  # of three ratios, three units and the answer
    assert "<b>A" not in page.read_text()
    assert str(tmp_path) not in page.read_text()
    assert [line.split()[0] for line in cli("fit", path, *flags).out.splitlines()[2:5]] == [
        f"lot={name}" for name in names
    ]


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ((), "--by"),
        (("--by", "gauge_mm", "--model", "lognormal", "--of", "mu"), "life figure"),
    ],
)
def test_what_cannot_be_contrasted_is_refused(cli, flags, remedy):
    outcome = cli("contrast", "example:carbon-fibres", "--method", "exact", *flags)
    assert (outcome.status, outcome.out) == (2, "")
    assert remedy in outcome.err
