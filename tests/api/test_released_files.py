"""Each file in tests/data was written by the release of its format, and is never written again."""

import json
import shutil

import pytest
import xarray as xr

import raylife as rl
from raylife.api.studying import running
from raylife.inference.mcmc.sampler import Sampler
from tests.support import STORED, example, near


def keys(value, path=""):
    """The path of every key, at any depth."""
    if isinstance(value, dict):
        return {p for k, x in value.items() for p in (f"{path}/{k}", *keys(x, f"{path}/{k}"))}
    return {p for x in value for p in keys(x, path)} if isinstance(value, list) else set()


def test_a_study_resumes_from_a_stored_cell(tmp_path, monkeypatch):
    out = shutil.copytree(STORED / "study-v1", tmp_path / "out")
    (cell,) = (json.loads(path.read_text()) for path in out.glob("cells/*.json"))
    monkeypatch.setattr(running, "run_cell", lambda *_: pytest.fail("the cell was run"))
    study = rl.study(out / "study.toml", out=out)
    assert study.rows[:-2] == cell["results"]
    assert [row["metric"] for row in study.rows[-2:]] == ["duration", "failures"]
    assert study.diagnostics["rhat"].values.tolist() == [cell["diagnostics"]["rhat"]]
    assert (out / "estimate.png").exists()


def test_the_json_of_a_fit_keeps_its_keys_and_exact_values(cli):
    stored = json.loads((STORED / "fit-schema-1.json").read_text())
    today = cli(
        *("fit", "example:fluid-30kv", "--prior", "compound-gamma(p=5, q=4, b=1.5)"),
        *("--of", "theta", "--of", "life(p=0.1)", "--loss", "squared", "--loss", "linex(c=1)"),
        *("--predict", "next", "--at", 0.5, "--seed", 1, "--json"),
    ).json
    assert keys(stored) - keys(today) == set()
    for key in ("schema", "data", "model", "priors", "default_priors", "level", "seed", "verdict"):
        assert today[key] == stored[key]

    def exact(record):
        labels = ("quantity", "statistic", "loss", "at", "route")
        return {tuple(row[key] for key in labels): row["exact"] for row in record["results"]}

    assert {key: exact(today)[key] for key in exact(stored)} == near(exact(stored))


@pytest.mark.parametrize(
    ("name", "data", "sampler", "draws", "parameters"),
    [
        ("change-point-v1.nc", "acharya-sequence", "Metropolis", 300, ["lam1", "lam2", "m", "mu"]),
        ("weibull-nuts-v1.nc", "ball-bearings", "NUTS", 150, ["shape", "scale"]),
    ],
)
def test_a_saved_fit_opens_whole(monkeypatch, name, data, sampler, draws, parameters):
    monkeypatch.setattr(Sampler, "sample", lambda _: pytest.fail("it sampled"))
    fit = rl.load(STORED / name)
    with xr.open_datatree(STORED / name, engine="h5netcdf") as tree:
        stored = tree.load()
    assert (fit.data, fit.seed) == (example(data), 1)
    assert [fit.diagnostics[key] for key in ("sampler", "chains", "draws")] == [sampler, 2, draws]
    for group in stored.children.keys() - {"results"}:
        xr.testing.assert_equal(fit.idata[group].dataset, stored[group].dataset)
    assert [row.verdict for row in fit.results] == stored["results/verdict"].values.tolist()
    # Asked again, the model and the draws give what the release found.
    again = fit.intervals(parameters).sel(statistic="median")
    for parameter in parameters:
        row = fit.results.row(quantity=parameter, statistic="median")
        assert float(again["exact"].sel(quantity=parameter)) == near(row.exact)
        assert float(again["mcmc"].sel(quantity=parameter)) == near(row.mcmc, 1e-12)
    assert sampler in repr(fit)


def test_a_fit_of_format_2_opens_whole(monkeypatch):
    monkeypatch.setattr(Sampler, "sample", lambda _: pytest.fail("it sampled"))
    fit = rl.load(STORED / "effects-v2.nc")
    assert (fit.data.modes, list(fit.data.columns)) == (("a", "b"), ["load", "lot"])
    assert fit.data.cutoff[0] == 20
    for row in fit.results.where(statistic="median"):
        again = fit.table(row.quantity, "absolute").row(statistic="median", given=row.given)
        assert again.mcmc == near(row.mcmc, 1e-12)
