import json
import subprocess
import sys
import time
import types

import numpy as np
import pytest

import raylife as rl
from raylife.api import studying
from raylife.api.studying import running
from tests.support import LEAST_P, assert_within_chance

PLAN = {
    "model": "rayleigh",
    "truth": {"theta": [2.5, 1e-4]},
    "designs": ["type-ii(n=12, above=4)", "progressive(removed=[3, 0, 0, 2, 0, 0, 0, 1])"],
    "priors": ["jeffreys"],
    "losses": ["squared", "entropy"],
    "replicates": 300,
    "seed": 1,
}
TOML = """
model = "inverse-rayleigh"
truth = { lam = [1.5, 3] }
designs = ["type-ii(n=20,below=4)", "type-ii(n=100,below=20)"]
priors = ["jeffreys", "gamma(shape=2.25163,rate=0.96852)"]
losses = ["squared", "entropy"]
replicates = 300
method = "both"
seed = 1
"""


def assert_matches(found, wanted):
    assert_within_chance(found.sel(summary="value"), wanted, found.sel(summary="se"))


@pytest.mark.slow
def test_figures_match_theory():
    result = rl.study(
        **PLAN | {"truth": {"theta": 2.5}, "replicates": 3200},
        predict="order(n=5, k=1)",
        against=[2.5, 4],
        draws=200,
    )
    found, d = result.dataset.sel(quantity="theta"), 8
    assert_matches(found["estimate"].sel(loss="squared"), 2.5 * d / (d - 1))
    assert_matches(found["bias"].sel(loss="entropy"), 0)
    assert_matches(found["mse"].sel(loss="entropy"), 2.5**2 / (d - 2))
    assert_matches(found["coverage"], 0.95)
    assert_matches(found["bias-against"].sel(loss="entropy", at=4), -1.5)
    assert_matches(
        result.dataset["coverage"].sel(quantity="order(n=5, k=1)", computed_by="exact"), 0.95
    )
    assert result.verdict == "agrees"
    assert result.diagnostics["rhat"].notnull().sum() == 6400


def test_estimators_see_the_same_samples():
    plan = PLAN | {"method": "exact", "priors": ["jeffreys", "uniform"]}
    found = rl.study(**plan).dataset["estimate"].sel(summary="value", loss="squared")
    np.testing.assert_allclose(found.sel(prior="uniform") / found.sel(prior="jeffreys"), 9 / 8)


@pytest.mark.slow
def test_undefined_replicates_are_counted():
    result = rl.study(
        **PLAN | {"truth": {"theta": 1}, "designs": "type-i(n=4, stop=0.5)", "replicates": 1600},
        draws=100,
    )
    counts = (
        result.dataset["estimate"].sel(summary="undefined", computed_by="exact").to_numpy().ravel()
    )
    none = np.exp(-1)
    for count, p in zip(counts, (none, none + 4 * np.expm1(0.25) * none), strict=True):
        assert_within_chance(count, 1600 * p, np.sqrt(1600 * p * (1 - p)))
    assert f"[{counts[0]:.0f}]" in repr(result)
    assert "undefined" in result.cautions[0]


def test_a_cell_with_no_posterior_at_all():
    result = rl.study(**PLAN | {"designs": "type-i(n=4, stop=1e-9)"}, predict="next")
    assert {(row["value"], row["undefined"]) for row in result.rows[:-4]} == {(None, 300)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "truth", "design", "more"),
    [
        (
            "weibull",
            {"shape": 1.5, "scale": 10},
            "hybrid(n=20, failures=15, stop=12)",
            {"replicates": 12},
        ),
        ("shifted-rayleigh", {"lam": 1, "mu": 2}, "sequence(n=15)", {"replicates": 12}),
        (
            "exponentiated-rayleigh(alpha=1)",
            {"beta": 1.5},
            "type-ii(n=10, below=3, above=4)",
            {"predict": "failures(by=2)"},
        ),
        ("inverse-rayleigh", {"lam": 15}, "type-ii(n=19, below=4)", {"losses": "quasi-quadratic"}),
    ],
)
def test_other_models_agree_by_both_routes(model, truth, design, more):
    assert (
        rl.study(
            **{"model": model, "truth": truth, "designs": design, "replicates": 60} | more
        ).verdict
        == "agrees"
    )


@pytest.mark.slow
def test_the_frequency_table_of_change_points(tmp_path):
    result = rl.study(
        model="rayleigh-change-point",
        truth={"lam1": 9, "lam2": 0.3, "m": 10},
        designs="sequence(n=20)",
        priors="gamma(shape=1, rate=0.5)",
        of="m",
        losses="zero-one",
        replicates=100,
        out=tmp_path,
    )
    table = result.dataset["frequency"].sel(summary="value", computed_by="exact").squeeze()
    assert float(table.sum()) == pytest.approx(1)
    assert table.idxmax("at") == 10
    assert (tmp_path / "frequency.png").exists()


@pytest.mark.slow
def test_the_command_and_its_exports(cli, tmp_path):
    (plan := tmp_path / "study.toml").write_text(TOML.replace('"both"', '"exact"'))
    rows = cli("study", plan, "--json", "--out", tmp_path / "out").json["results"]
    assert rows[0].keys() >= {
        "design",
        "truth",
        "prior",
        "loss",
        "quantity",
        "method",
        "metric",
        "value",
        "se",
    }
    assert {row["metric"] for row in rows} == {
        "estimate",
        "risk",
        "bias",
        "mse",
        "coverage",
        "lower",
        "upper",
        "width",
        "duration",
        "failures",
    }
    files = {path.name: path for path in (tmp_path / "out").iterdir()}
    assert len(files["results.csv"].read_text().splitlines()) == len(rows) + 1
    assert f"{rows[0]['value']:.4g}" in files["results.md"].read_text()
    assert r"\toprule" in files["results.tex"].read_text()
    assert files.keys() >= {"mse.png", "estimate.png"}
    assert max(map(len, cli("study", plan).out.splitlines())) <= 100


def test_users_text_stays_text_in_exports():
    def loss(d, x):
        return (d - x) ** 2

    loss.__name__ = "=A1|_%"
    result = rl.study(**PLAN | {"losses": [loss], "method": "exact", "replicates": 5})
    assert "'=A1|_%" in result.to_csv()
    assert r"=A1\|\_%" in result.to_markdown()
    assert r"=A1\textbar{}\_\%" in result.to_latex()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("replicates", "replicate"), "Did you mean replicates"),
        (("300", "-1"), "whole number"),
        (("1.5", "-1.5"), "true lam"),
        (("lam =", "theta ="), "truth needs"),
        (("seed = 1", "seed ="), "TOML"),
        (("below=4", "below=40"), "below + above < n"),
    ],
)
def test_a_bad_plan_is_refused(cli, tmp_path, edit, message):
    (plan := tmp_path / "study.toml").write_text(TOML.replace(*edit))
    outcome = cli("study", plan)
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.slow
def test_a_killed_study_resumes_with_no_cell_lost(tmp_path, monkeypatch):
    (plan := tmp_path / "study.toml").write_text(TOML)
    command = [sys.executable, "-m", "raylife", "study", plan, "--out", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while len(list(tmp_path.glob("cells/*.json"))) < 3 and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    finished, run_cell, ran = len(list(tmp_path.glob("cells/*.json"))), running.run_cell, []
    monkeypatch.setattr(running, "run_cell", lambda *cell: ran.append(cell) or run_cell(*cell))
    resumed = rl.study(plan, out=tmp_path)
    assert 3 <= finished == 8 - len(ran) < 8
    assert resumed.rows == rl.study(plan).rows
    assert json.loads((tmp_path / "results.json").read_text())["results"] == resumed.rows


def test_a_changed_plan_never_reuses_old_cells(tmp_path, monkeypatch):
    monkeypatch.setattr(studying, "_write", lambda *_: None)
    plan = PLAN | {"method": "exact", "replicates": 5, "out": tmp_path}
    found = [
        rl.study(**plan | {"losses": loss}).rows[0]["value"]
        for loss in (lambda d, x: (d - x) ** 2, lambda d, x: (d - 2 * x) ** 2)
    ]
    assert found[1] == pytest.approx(2 * found[0])


@pytest.mark.parametrize("call", ["formulas.gap(d, x)", "gap(d, x)"])
@pytest.mark.parametrize("edit", [("d - K", "d - 2 * K"), ("[1.0]", "[2.0]")])
def test_a_change_in_what_a_loss_calls_never_reuses_old_cells(tmp_path, monkeypatch, call, edit):
    monkeypatch.setattr(studying, "_write", lambda *_: None)
    source, ran, run_cell = (
        "K = [1.0]\ndef gap(d, x):\n    return d - K[0] * x",
        [],
        running.run_cell,
    )
    monkeypatch.setattr(running, "run_cell", lambda *cell: ran.append(cell) or run_cell(*cell))

    def estimate(source):
        exec(source, vars(formulas := types.ModuleType("formulas")))
        loss = eval(f"lambda d, x: {call} ** 2", {"formulas": formulas, "gap": formulas.gap})
        plan = PLAN | {"method": "exact", "replicates": 5, "out": tmp_path, "losses": loss}
        return rl.study(**plan).rows[0]["value"]

    first, runs = estimate(source), len(ran)
    assert (estimate(source), len(ran)) == (first, runs)
    assert estimate(source.replace(*edit)) == pytest.approx(2 * first)


def test_a_changed_piece_of_the_same_name_never_reuses_old_cells(tmp_path, monkeypatch):
    monkeypatch.setattr(studying, "_write", lambda *_: None)
    monkeypatch.setattr(rl.Loss, "registry", dict(rl.Loss.registry))

    def estimate(factor):
        class Aimed(rl.Loss, name="aimed"):
            def __call__(self, d, x):
                return (d - factor * x) ** 2

        plan = PLAN | {"method": "exact", "replicates": 5, "out": tmp_path, "losses": "aimed"}
        return rl.study(**plan).rows[0]["value"]

    assert estimate(2) == pytest.approx(2 * estimate(1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "prior", "design"),
    [
        ("rayleigh", "compound-gamma(p=5, q=4, b=1.5)", "type-i(n=8, stop=0.6)"),
        (
            "weibull",
            ["lognormal(mu=0.5, sigma=0.3)", "gamma(shape=9, rate=3)"],
            "type-ii(n=10, below=1, above=3)",
        ),
        ("rayleigh-change-point(mu=[0, 0.2])", "gamma(shape=2, rate=1)", "sequence(n=10)"),
    ],
)
def test_simulation_based_calibration(model, prior, design):
    result = rl.sbc(model, design, prior, replicates=2000, seed=1)
    assert min(result.p_values.values()) > LEAST_P
    assert len(rl.plots.sbc_ranks(result).axes) == len(result.ranks)


def test_calibration_notices_a_wrong_sampler(monkeypatch):
    monkeypatch.setattr(
        rl.priors.Gamma, "pymc_form", lambda _: ("Gamma", {"alpha": 4.0, "beta": 1.0})
    )
    assert (
        rl.sbc(
            "rayleigh", "sequence(n=4)", "gamma(shape=2, rate=1)", replicates=300, seed=1
        ).p_values["theta"]
        < LEAST_P
    )


def test_too_few_replicates_cannot_compare_the_routes():
    plan = {"model": "rayleigh", "truth": {"theta": 1}, "designs": "sequence(n=10)", "seed": 10}
    assert [rl.study(**plan, replicates=n).verdict for n in (3, 10)] == ["inconclusive", "agrees"]
