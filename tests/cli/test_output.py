"""Writing a result never costs the input, an older file or another result."""

import os
import subprocess
import sys

import pytest

resource = pytest.importorskip("resource")

DATA = "lot,time\nA,10\nA,20\nB,30\nB,45\n"
QUICK = ("--method", "exact", "--of", "theta")


@pytest.fixture
def data(tmp_path):
    (path := tmp_path / "own.csv").write_text(DATA)
    return path


@pytest.fixture
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


def raylife(*arguments, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    command = [sys.executable, "-m", "raylife", *map(str, arguments)]
    return subprocess.run(command, text=True, check=False, **streams)


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["--save", "--csv"])
def test_a_full_disk_keeps_the_older_file(data, tmp_path, flag):
    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    (older := tmp_path / "older").write_text("kept")
    done = raylife("fit", data, *QUICK, flag, older, preexec_fn=no_room)
    assert (done.returncode, older.read_text()) == (2, "kept")
    assert done.stderr.splitlines()[-1].startswith(f"error: cannot write {older}")
    assert sorted(tmp_path.iterdir()) == [older, data]


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_closed_pipe_costs_no_group_its_file(data, tmp_path, closed_pipe, flags):
    arguments = (*QUICK, *flags, "--by", "lot", "--csv", tmp_path / "out.csv")
    done = raylife("fit", data, *arguments, stdout=closed_pipe, stderr=closed_pipe)
    assert done.returncode == 0
    assert ["theta" in path.read_text() for path in tmp_path.glob("out-*")] == [True, True]


@pytest.mark.parametrize("flag", ["--csv", "--save", "--report"])
def test_a_redirected_input_is_not_overwritten(cli, data, monkeypatch, flag):
    with data.open() as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        outcome = cli("fit", "-", flag, data)
    assert (outcome.status, data.read_text()) == (2, DATA)
    assert "already the input" in outcome.err


def test_a_groups_file_is_not_the_input(cli, data, tmp_path):
    source = data.rename(tmp_path / "out-2-lot-B.csv")
    outcome = cli("fit", source, "--by", "lot", "--csv", tmp_path / "out.csv")
    assert (outcome.status, source.read_text()) == (2, DATA)


def test_the_file_behind_standard_output_is_not_replaced(data):
    with data.open("a") as log:
        done = raylife("papers", "acharya", "--report", data, stdout=log)
    assert (done.returncode, data.read_text()) == (2, DATA)
