import arviz as az
import h5py
import numpy as np
import pytest
import xarray as xr

import raylife as rl
from raylife.inference.mcmc.sampler import Sampler
from tests.support import MIXED, STORED, example, near

VERSION_1 = STORED / "fit-v1.nc"


@pytest.fixture
def no_sampling(monkeypatch):
    return lambda: monkeypatch.setattr(Sampler, "sample", lambda _: pytest.fail("it sampled"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "prior", "method"),
    [
        ("rayleigh", "compound-gamma(p=5, q=4, b=1.5)", "both"),
        ("weibull", None, "mcmc"),
        ("exponential", None, "exact"),
        ("rayleigh-change-point(mu=0.1)", "gamma(shape=2, rate=1)", "both"),
    ],
)
def test_a_loaded_fit_is_whole_and_takes_new_questions(tmp_path, no_sampling, model, prior, method):
    fit = rl.fit(model, MIXED, prior, method=method, seed=7, draws=1000, level=0.9)
    fit.save(path := tmp_path / "fit.nc")
    no_sampling()
    loaded = rl.load(path)
    assert (loaded.data, loaded.seed, loaded.results, repr(loaded)) == (
        MIXED,
        7,
        fit.results,
        repr(fit),
    )
    assert loaded.table(losses="absolute", predict="next") == fit.table(
        losses="absolute", predict="next"
    )


def test_arviz_opens_the_file(tmp_path):
    fit = rl.fit("rayleigh", example("ball-bearings"), seed=1, draws=500)
    fit.add_groups("log_likelihood")
    fit.save(path := tmp_path / "fit.nc")
    tree = az.from_netcdf(path)
    assert az.loo(tree).n_data_points == 23
    assert np.array_equal(tree.posterior["theta"], fit.idata.posterior["theta"])
    assert '"pymc"' in tree.attrs["raylife"]


def test_the_first_format_still_opens(no_sampling):
    no_sampling()
    fit = rl.load(VERSION_1)
    assert (fit.data, fit.seed, fit.verdict) == (example("fluid-30kv"), 1, "agrees")
    assert fit.results.rows[0].exact == near(2.5040815)
    assert float(fit.estimates("squared", "theta")["mcmc"][0]) == near(
        fit.results.rows[0].mcmc, 1e-12
    )


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        ("cut", "damaged"),
        ("edit", "checksum"),
        ("newer", "newer"),
        ("foreign", "not saved by raylife"),
    ],
)
def test_a_bad_file_gets_a_clear_message(tmp_path, harm, message):
    content = VERSION_1.read_bytes()
    (path := tmp_path / "fit.nc").write_bytes(
        content[: len(content) // 2] if harm == "cut" else content
    )
    if harm == "foreign":
        xr.Dataset({"x": 1}).to_netcdf(path, engine="h5netcdf")
    elif harm != "cut":
        with h5py.File(path, "r+") as file:
            file["posterior/theta"][0, 0] = 1
            file.attrs["raylife_format"] = 3 if harm == "newer" else 1
    with pytest.raises(rl.InputError, match=message):
        rl.load(path)


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "fit.nc").write_text("old")
    monkeypatch.setattr("os.fsync", fill_the_disk)
    with pytest.raises(rl.InputError, match="No space"):
        rl.load(VERSION_1).save(path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("fit.nc", "old")]


def test_a_bad_path_is_found_before_sampling(cli, tmp_path, no_sampling):
    no_sampling()
    (data := tmp_path / "data.csv").write_text("1\n2\n")
    for path, message in (
        (tmp_path / "none" / "fit.nc", "cannot write"),
        (tmp_path, "cannot write"),
        (data, "already the input"),
    ):
        outcome = cli("fit", data, "--save", path)
        assert outcome.status == 2
        assert message in outcome.err
