"""Many groups: on several cores, resumed from a folder, and on a Dask cluster."""

import csv
import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import raylife as rl
from raylife.api.job import Job
from raylife.kinds.general import kept
from raylife.kinds.general.groups import Line, group_answer
from tests.api.test_cluster import started
from tests.support import STORED

QUICK = "--by", "part", "--model", "rayleigh", "--of", "B10", "--draws", 500
FUSE = """
import os, pathlib, signal
import raylife as rl

HOME, FUSE = os.getpid(), pathlib.Path(__file__).with_name("fuse")

class Fused(rl.Loss, name="fused"):
    def __call__(self, d, x):
        if os.getpid() != HOME and FUSE.exists():
            FUSE.unlink()
            os.kill(os.getpid(), signal.SIGKILL)
        return (d - x) ** 2
"""


def write_parts(path, groups, seed=0):
    rng = np.random.default_rng(seed)
    lines = [f"p{i},{x:.1f}" for i in range(groups) for x in 100 * (1 + i) * rng.weibull(2, 8)]
    path.write_text("\n".join(["part,hours", *lines, *(f"=bad,{x}+" for x in (50, 60, 75))]))
    return path


@pytest.fixture
def parts(tmp_path):
    return write_parts(tmp_path / "parts.csv", 10)


@pytest.fixture
def fitted(monkeypatch):
    """The data of each group that is fitted in this process."""
    seen, run = [], Job.run
    monkeypatch.setattr(Job, "run", lambda job, data, *x: seen.append(data) or run(job, data, *x))
    return seen


@pytest.fixture(scope="module")
def cluster():
    with started(2) as running:
        yield running


def command(*arguments):
    return [sys.executable, "-m", "raylife", "fit", *map(str, arguments)]


def cells(path):
    book = openpyxl.load_workbook(path)
    return {x.title: [*x.values] for x in book if x.title != "About"}


@pytest.mark.slow
def test_every_core_gives_the_numbers_of_one_and_of_each_group_alone(cli, parts):
    flags = parts, *QUICK, "--seed", 1, "--json"
    there = json.loads(subprocess.run(command(*flags), capture_output=True, check=True).stdout)
    assert there == cli("fit", *flags).json
    assert [x["group"] for x in there["groups"]] == [
        *(f"part=p{i}" for i in range(10)),
        "part==bad",
    ]
    hours = [float(x["hours"]) for x in csv.DictReader(parts.open()) if x["part"] == "p7"]
    alone = rl.fit("rayleigh", rl.LifeData(hours), of="B10", draws=500, seed=1)
    assert there["groups"][7]["results"] == alone.results.to_records()


@pytest.mark.slow
def test_a_copy_that_is_killed_loses_no_group(cli, own_pieces, parts, tmp_path):
    (plugin := tmp_path / "fused.py").write_text(FUSE)
    flags = parts, *QUICK, "--plugin", plugin, "--loss", "fused", "--seed", 1, "--json"
    (tmp_path / "fuse").touch()
    there = subprocess.run(command(*flags), capture_output=True, check=True)
    assert json.loads(there.stdout) == cli("fit", *flags).json


def test_a_folder_resumes_with_no_seed_given_and_fits_only_what_changed(
    cli, parts, fitted, tmp_path
):
    flags = "fit", parts, *QUICK, "--out", (out := tmp_path / "out")
    first = cli(*flags)
    assert len(fitted) == 11
    assert cli(*flags).out == first.out
    assert len(fitted) == 11
    lost, damaged, *_ = sorted(out.glob("groups/*.json"))
    lost.unlink()
    damaged.write_text(damaged.read_text()[:200])
    assert cli(*flags).out == first.out
    assert len(fitted) == 13
    parts.write_text(parts.read_text() + "\np3,999")
    assert cli(*flags).out != first.out
    assert len(fitted) == 14
    figures = [*csv.DictReader((out / "figures.csv").open())]
    assert figures.pop()["verdict"] == "not fitted"
    assert [x["group"] for x in figures] == [f"part=p{i}" for i in range(10)]
    assert all(0 < float(x["bound"]) < float(x["median"]) for x in figures)


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [("--level", 0.9), ("--seed", 2), ("--prior", "gamma(shape=2, rate=9)"), ("--json",)],
)
def test_another_request_takes_nothing_from_the_folder(cli, fitted, tmp_path, change):
    flags = "fit", write_parts(tmp_path / "two.csv", 2), *QUICK, "--out", tmp_path / "out"
    assert cli(*flags).status == cli(*flags, *change).status == 0
    assert len(fitted) == 6


@pytest.mark.slow
def test_a_change_in_what_a_plugin_imports_takes_nothing_from_the_folder(tmp_path):
    flags = write_parts(tmp_path / "two.csv", 2), *QUICK, "--out", tmp_path / "out", "--json"
    flags += "--plugin", (plugin := tmp_path / "fused.py"), "--loss", "fused", "--method", "exact"
    estimates = []
    plugin.write_text("from formulas import gap\n" + FUSE.replace("(d - x)", "gap(d, x)"))
    for gap in ("d - x", "d - 2 * x"):
        (tmp_path / "formulas.py").write_text(f"def gap(d, x):\n    return {gap}\n")
        found = json.loads(subprocess.run(command(*flags), capture_output=True, check=True).stdout)
        estimates.append(found["groups"][0]["results"][0]["exact"])
    assert estimates[1] == pytest.approx(2 * estimates[0])


@pytest.mark.slow
def test_a_resumed_run_writes_the_same_report_and_workbook(cli, fitted, tmp_path):
    report, book = tmp_path / "all.html", tmp_path / "all.xlsx"
    flags = "fit", write_parts(tmp_path / "two.csv", 2), *QUICK, "--out", tmp_path / "out"
    flags += "--method", "exact", "--require", "B10 >= 30", "--report", report, "--xlsx", book
    first = cli(*flags).out, report.read_text(), cells(book)
    assert (cli(*flags).out, report.read_text(), cells(book)) == first
    assert len(fitted) == 3
    (own := tmp_path / "all-2-part-p1.html").write_text("another run's")
    assert "2 of 3 groups are kept" in cli(*flags).err
    assert "B10" in own.read_text()
    assert len(fitted) == 4


@pytest.mark.slow
def test_a_killed_command_leaves_no_process_and_resumes(cli, tmp_path):
    flags = write_parts(tmp_path / "many.csv", 40), *QUICK, "--seed", 1, "--json"
    out = tmp_path / "out"
    with subprocess.Popen(
        command(*flags, "--out", out), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        while len([*out.glob("groups/*.json")]) < 4 and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGKILL)
        process.communicate(timeout=120)  # which waits for every copy to let go of the pipe
    assert cli("fit", *flags, "--out", out).json == cli("fit", *flags).json
    assert not [*out.rglob("*.tmp")]


@pytest.mark.parametrize(
    ("groups", "misfits", "is_warned"),
    [(10, 1, True), (40, 4, False), (40, 8, True), (10_000, 590, False), (10_000, 700, True)],
)
def test_misfits_that_chance_explains_do_not_bury_the_answer(groups, misfits, is_warned):
    line = Line.of(rl.fit("weibull", "example:ball-bearings", method="exact"))
    answer = group_answer({f"g{i}": line._replace(is_rejected=i < misfits) for i in range(groups)})
    assert answer.startswith("warning") == is_warned


def test_a_stored_group_of_format_1_opens_whole():
    group = kept.loads(text := (STORED / "group-v1.json").read_text())
    assert group.part.line.lead.name == "B10 life"
    assert group.part.row
    assert group.part.front.picture.draw.startswith("data:image/png")
    assert json.loads(kept.dumps(group)) == json.loads(text)


@pytest.mark.parametrize("group", [{"Path": {}}, {"Finished": {"wrong": 1}}, [], {"dict": 3}])
def test_a_stored_group_makes_nothing_foreign(group):
    assert kept.loads(json.dumps({"format": 1, "group": group})) is None


@pytest.mark.parametrize("flag", ["--out", "--scheduler"])
def test_the_flags_need_groups(cli, flag, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = cli("fit", "example:ball-bearings", flag, "x")
    assert outcome.status == 2
    assert "add --by" in outcome.err
    assert not Path("x").exists()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the Dask scheduler has no workers")
def test_a_cluster_that_loses_a_worker_gives_the_same_numbers(
    cli, own_pieces, cluster, parts, tmp_path
):
    (plugin := tmp_path / "fused_there.py").write_text(FUSE)
    (fuse := tmp_path / "fuse").touch()
    flags = "fit", parts, *QUICK, "--plugin", plugin, "--loss", "fused", "--seed", 1, "--json"
    there = cli(*flags, "--scheduler", cluster.scheduler_address, "--out", tmp_path / "out")
    assert not fuse.exists()
    assert there.json == cli(*flags).json
    assert len([*tmp_path.glob("out/groups/*.json")]) == 11


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        (
            "fit",
            "example:device-g",
            "--mode",
            "mode",
            "--model",
            "modes(weibull, surge=exponential)",
        ),
        ("fit", "example:ball-bearings", "--model", "limited(weibull)"),
        ("fit", "example:ball-bearings", "--prior", "earlier.nc"),
        ("fit", "example:fluid-voltages", "--effect", "voltage_kV=power", "--mission", "duty.csv"),
        ("repairs", "example:growth-test"),
    ],
)
def test_every_kind_of_job_travels(cli, cluster, flags, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name, example, *rest = flags
    source = Path(rl.__file__).with_name("examples") / f"{example.partition(':')[2]}.csv"
    header, *rows = source.read_text().splitlines()
    Path("lots.csv").write_text("\n".join([f"{header},lot", *(f"{x},A" for x in rows)]))
    Path("duty.csv").write_text("duration,voltage_kV\n10,30\n5,34\n")
    if "earlier.nc" in rest:
        rl.fit("weibull", rl.LifeData([40.0, 70, 95]), method="exact").save("earlier.nc")
    flags = name, "lots.csv", *rest, "--by", "lot", "--seed", 1, "--json", "--csv", "table.csv"
    flags += "--save", "fit.nc"
    flags += "--of", "MTBF" if name == "repairs" else "B10"
    there = cli(*flags, "--scheduler", cluster.scheduler_address, "--out", "out")
    assert there.status == 0, there.err
    assert rl.load("fit-1-lot-A.nc").figures == there.json["groups"][0]["figures"]
    shutil.move("table-1-lot-A.csv", "there.csv")
    assert there.json == cli(*flags).json
    assert Path("there.csv").read_text() == Path("table-1-lot-A.csv").read_text()
