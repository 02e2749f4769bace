"""Studies on real Dask clusters, whose workers are separate processes."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
from distributed import LocalCluster

import raylife as rl
from raylife.api import cluster as clustering
from tests.cli import test_plugins

PLAN = {
    "model": "rayleigh",
    "truth": {"theta": [1, 2, 3, 4]},
    "designs": "type-ii(n=12, above=4)",
    "replicates": 20,
    "method": "exact",
}
MODULE = """
import raylife as rl
from raylife.math import log1p

def tail(x):
    return -log1p(x**2)

class HalfCauchy(rl.Prior, name="half-cauchy"):
    scale: float

    def logpdf(self, x):
        return tail(x / self.scale)
"""
SCRIPT = """
import sys
import raylife as rl
from raylife.math import log
from mine import HalfCauchy

class Cubic(rl.Family, name="cubic"):
    parameters = {"rate": rl.POSITIVE}
    logpdf = staticmethod(lambda t, rate: log(3 * rate * t**2) - rate * t**3)
    logsf = staticmethod(lambda t, rate: -rate * t**3)
    log_age = staticmethod(lambda log_h, rate: (log_h - log(rate)) / 3)

class Shifted(rl.Loss, name="shifted"):
    by: float

    def __call__(self, d, x):
        return (d - x - self.by) ** 2

plan = {"truth": {"rate": 2}, "designs": "sequence(n=8)", "replicates": 4, "draws": 50}
for pieces in (
    {"model": "cubic", "priors": "half-cauchy(scale=2)", "losses": "shifted(by=1)"},
    {"model": Cubic(rate=HalfCauchy(3)), "losses": Shifted(2), "method": "exact"},
):
    there = rl.study(**plan, **pieces, scheduler=sys.argv[1]).rows
    assert there == rl.study(**plan, **pieces).rows
    assert there[0]["value"] > 1
"""


def started(workers):
    # With no failures allowed, Dask hands every loss to raylife and retries none itself.
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"allowed_failures": 0, "dashboard_address": "127.0.0.1:0"},
    )


@pytest.fixture(scope="module")
def cluster():
    with started(1) as running:
        yield running


@pytest.mark.slow
def test_a_users_own_pieces_reach_the_workers(cluster, tmp_path):
    (tmp_path / "mine.py").write_text(MODULE)
    (script := tmp_path / "script.py").write_text(SCRIPT)
    subprocess.run([sys.executable, script, cluster.scheduler_address], check=True, timeout=300)


@pytest.mark.slow
def test_a_plugin_and_a_new_design_give_the_same_numbers_there(cluster, cli, own_pieces, tmp_path):
    (plugin := tmp_path / "travels.py").write_text(test_plugins.PLUGIN)
    (plan := tmp_path / "study.toml").write_text(test_plugins.STUDY + 'estimators = ["mle"]\n')
    command = ("study", plan, "--plugin", plugin, "--json")
    there = cli(*command, "--scheduler", cluster.scheduler_address).json
    assert there == cli(*command).json
    assert {row["method"] for row in there["results"]} == {"exact", "mcmc", "mle", "simulation"}


def test_code_that_cannot_travel_is_named(cluster):
    lock = threading.Lock()
    with pytest.raises(rl.InputError, match=r"cannot be sent .*lock"):
        rl.study(
            **PLAN, losses=lambda d, x: lock and (d - x) ** 2, scheduler=cluster.scheduler_address
        )


@pytest.mark.filterwarnings("ignore:the Dask scheduler has no workers")
def test_a_cell_lost_with_its_worker_is_run_again(cluster, tmp_path):
    (fuse := tmp_path / "fuse").touch()
    home = os.getpid()

    def loss(d, x):
        if os.getpid() != home and fuse.exists():
            fuse.unlink()
            os.kill(os.getpid(), signal.SIGKILL)
        return (d - x) ** 2

    result = rl.study(**PLAN, losses=loss, scheduler=cluster.scheduler_address)
    assert not fuse.exists()
    assert result.rows == rl.study(**PLAN, losses=loss).rows


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the Dask scheduler has no workers")
def test_a_cell_that_kills_every_worker_spares_the_others(cluster, tmp_path):
    home = os.getpid()

    def deadly(d, x):
        if os.getpid() != home and np.median(x) > 1e20:
            os._exit(1)
        return (d - x) ** 2

    plan = PLAN | {"truth": {"theta": [1e40, 1, 2, 3]}, "losses": deadly}
    with pytest.raises(rl.InputError, match="1 of the cells could not finish"):
        rl.study(**plan, out=tmp_path, scheduler=cluster.scheduler_address)
    assert len(list(tmp_path.glob("cells/*.json"))) == 3


@pytest.mark.slow
def test_a_scheduler_with_no_workers_says_so_and_gives_up(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(clustering, "PATIENCE", 0.5)
    (plan := tmp_path / "study.toml").write_text(
        'model = "rayleigh"\ntruth = { theta = 1 }\ndesigns = "sequence(n=5)"'
    )
    with started(0) as empty:
        outcome = cli("study", plan, "--scheduler", empty.scheduler_address)
    assert outcome.status == 2
    assert "warning: the Dask scheduler has no workers; waiting up to 0.5 s" in outcome.err
    assert "error: the Dask scheduler had no workers" in outcome.err


@pytest.mark.slow
def test_a_lost_scheduler_keeps_the_finished_cells(tmp_path):
    with started(1) as doomed:

        def stop(done, _):
            if done == 1:
                doomed.close()

        with pytest.raises(rl.InputError, match="scheduler was lost"):
            rl.study(**PLAN, out=tmp_path, scheduler=doomed.scheduler_address, progress=stop)
    assert len(list(tmp_path.glob("cells/*.json"))) == 1
