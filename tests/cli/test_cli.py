import io
import subprocess
import sys

import pytest

from tests.support import near

BEARINGS = ("fit", "example:ball-bearings", "--model", "rayleigh")


def test_the_main_job_fits_in_100_columns(cli):
    outcome = cli(*BEARINGS, "--seed", 1)
    assert (outcome.status, outcome.err) == (0, "")
    for words in (
        "column 'megacycles'",
        "23 failed",
        "jeffreys (default)",
        "R-hat",
        "0.0001524",
        "B10 life",
        "21.85 to 33.02",
        "Check    agrees",
    ):
        assert words in outcome.out
    assert max(map(len, outcome.out.splitlines())) <= 100


def test_json_follows_the_contract(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"10\n50+\n")))
    found = cli(
        "fit",
        "-",
        "--model",
        "rayleigh",
        "--of",
        "theta",
        "--loss",
        "linex( c = 1 )",
        "--loss",
        "entropy",
        "--predict",
        "next",
        "--json",
        "--seed",
        1,
    ).json
    assert found["schema"] == 1
    assert found["data"] == {"units": 2, "failed": 1, "left": 0, "right": 1, "interval": 0}
    rows = {(row["quantity"], row["statistic"], row["loss"]): row for row in found["results"]}
    assert list(rows["theta", "estimate", "linex( c = 1 )"]) == [
        "quantity",
        "statistic",
        "loss",
        "at",
        "exact",
        "mcmc",
        "mcse",
        "route",
        "verdict",
        "note",
        "given",
        "error",
    ]
    undefined = rows["theta", "estimate", "entropy"]
    assert (undefined["exact"], undefined["mcmc"], undefined["verdict"]) == (
        None,
        None,
        "undefined",
    )
    assert rows["next", "median", None]["exact"] == near(2600**0.5)
    assert found["verdict"] == "agrees"


@pytest.mark.parametrize(("method", "missing"), [("exact", "mcmc"), ("mcmc", "exact")])
def test_one_route_is_unchecked(cli, method, missing):
    found = cli(*BEARINGS, "--method", method, "--json", "--seed", 1).json
    assert {(row[missing], row["verdict"]) for row in found["results"]} == {(None, "unchecked")}


def test_a_printed_seed_reproduces_the_fit(cli):
    first = cli(*BEARINGS, "--json", "--draws", 500)
    assert cli(*BEARINGS, "--json", "--draws", 500, "--seed", first.json["seed"]).out == first.out


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("", [], "no data"),
        ("time\n1\nNaN\n", [], "row 3"),
        ("time\n1\n-2\n", [], "negative"),
        ("lower,upper\n5,2\n", [], "reversed"),
        ("0\n12\n", [], "row 1"),
        ("1000+\n", [], "improper"),
        ("1\n", ["--prior", "gamma(shape=0,rate=1)"], "shape > 0"),
        ("1\n", ["--model", "raleigh"], "Did you mean rayleigh"),
        ("1\n", ["--of", "life(p=10)"], "0 < p < 1"),
        ("1\n", ["--level", "95"], "between 0 and 1"),
        ("1\n", ["--draws", "10000000000"], "whole number from"),
        ("1\n", ["--seed", "-1"], "seed"),
        ("1\n", ["--method", "fast"], "unknown method"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(cli, tmp_path, content, flags, message):
    (path := tmp_path / "data.csv").write_text(content)
    outcome = cli("fit", path, *flags)
    error = outcome.err.partition("Add one of these:")[0]
    assert (outcome.status, outcome.out, error.count("\n")) == (2, "", 1)
    assert message in error


def test_groups_are_fitted_apart(cli, tmp_path):
    (path := tmp_path / "data.csv").write_text("lot,time\n../A,10\nB,5+\n../A,20\n")
    outcome = cli(
        "fit", path, "--by", "lot", "--json", "--method", "exact", "--csv", tmp_path / "out.csv"
    )
    fitted, refused = outcome.json["groups"]
    assert (outcome.status, fitted["results"][0]["exact"]) == (0, near(2 / 500))
    assert "improper" in refused["error"]
    assert "lot=B was not fitted" in outcome.err
    assert len(list(tmp_path.glob("out-1-*.csv"))) == 1


def test_list_names_every_kind_of_spec(cli):
    shown = cli("list").out
    for name in (
        "rayleigh-change-point",
        "hypergeometric(",
        "al-bayyati(c=)",
        "mean-life",
        "order(",
        "hybrid(",
        "example:fluid-34kv",
    ):
        assert name in shown


@pytest.mark.parametrize(
    ("arguments", "banned"),
    [
        (["--help"], "numpy"),
        (["fit", "--help"], "numpy"),
        (
            [*BEARINGS, "--method", "exact", "--predict", "next"],
            "pymc pytensor arviz xarray pandas",
        ),
    ],
)
def test_nothing_heavy_is_imported_before_it_is_needed(arguments, banned):
    code = f"import sys, raylife.cli; assert raylife.cli.run({arguments}) == 0; print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert not set(banned.split()) & set(modules.splitlines()[-1].split())


@pytest.mark.parametrize("design", ["measured(n=23, times=[1])", "watched(n=2, until=9)"])
def test_a_design_of_another_kind_is_refused(cli, design):
    outcome = cli("fit", "example:ball-bearings", "--design", design)
    assert outcome.status == 2
    assert "is for studies" in outcome.err


def test_a_b_life_may_have_decimals(cli):
    flags = "fit", "example:ball-bearings", "--method", "exact", "--json", "--of"
    short, long = (cli(*flags, x).json["figures"][0]["median"] for x in ("B0.1", "life(p=0.001)"))
    assert short == long
