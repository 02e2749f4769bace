from collections import Counter

import pytest

import raylife as rl
from raylife.papers import sindhu
from tests.support import near


@pytest.fixture(scope="module")
def audit():
    return rl.audit()


def differing(audit, paper, *tables):
    return [
        c for c in audit.cells if (c.paper, c.verdict) == (paper, "differs") and c.table in tables
    ]


@pytest.mark.slow
def test_every_printed_value_gets_a_verdict(audit):
    assert len({cell.id for cell in audit.cells}) == 1559
    assert Counter(cell.verdict for cell in audit.cells)["not-recomputable"] == 4
    assert all(cell.note for cell in audit.cells)


@pytest.mark.slow
def test_sindhu(audit):
    swapped = differing(audit, "sindhu", 19, 20)
    assert [cell.printed for cell in swapped] == near(
        [cell.computed for cell in swapped[::-1]], 1e-5
    )
    assert ["swapped" in cell.note for cell in swapped] == [True, True]
    assert {4.09649, 0.49894, 0.0628} <= {
        cell.printed for cell in differing(audit, "sindhu", 5, 10)
    }
    assert len(differing(audit, "sindhu", 11)) > 30
    assert (
        sum("n=20," in cell.what for cell in differing(audit, "sindhu", 12, 13, 14, 15, 16)) == 30
    )
    assert all("n=20," in cell.what for cell in differing(audit, "sindhu", 2, 3, 4, 6, 7, 8, 9))


def test_qasim(audit):
    cells = [cell for cell in audit.cells if cell.paper == "qasim"]
    assert all(
        (cell.verdict == "reproduced") == (cell.table == 3 or "n=100" in cell.what)
        for cell in cells
    )
    assert "decimal point" in next(cell.note for cell in cells if cell.printed == 14034)


def test_mostert(audit):
    moments = [
        c for c in differing(audit, "mostert", 2, 3, 8) if c.what.endswith(("mean", "variance"))
    ]
    assert len(moments) == 2 * 52
    assert all(1.01 < cell.printed / cell.computed < 1.27 for cell in moments)
    assert len(differing(audit, "mostert", 4, 5, 6)) == 240
    assert differing(audit, "mostert", 9) == []


def test_acharya(audit):
    assert [cell.printed for cell in differing(audit, "acharya", 3, 6)] == [9, 0.55, 1.08]


@pytest.mark.slow
def test_mcmc_confirms_through_the_command(cli):
    cells = cli("papers", "acharya", "--method", "both", "--json").json["cells"]
    assert cells[0].keys() >= {"id", "printed", "computed", "note", "verdict"}
    assert {cell["check"] for cell in cells if cell["computed"]} == {"agrees"}


def test_values_are_computed_and_not_stored(monkeypatch):
    monkeypatch.setitem(sindhu.PRIORS, "uniform", "jeffreys")
    assert sum(cell.verdict == "differs" for cell in sindhu.jobs("exact")[-1]()) > 10


def test_the_report_redraws_mosterts_figures(audit, tmp_path):
    audit.report(path := tmp_path / "papers.html")
    assert path.read_text().count("<img") == 3
    assert max(map(len, repr(audit).splitlines())) <= 100
