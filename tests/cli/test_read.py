"""Choices on the command line, and what Windows does differently, by simulation."""

import errno
import io
import os
import shlex
import sys
from pathlib import Path

import pytest

from raylife import cli as command
from raylife.cli import output
from raylife.reading.choices import command_line

CODED = "Run hours,Status\n875,1\n5200,0\n2000,1\n"
EXACT = ("--model", "rayleigh", "--method", "exact")


@pytest.fixture
def coded(tmp_path):
    (path := tmp_path / "coded.csv").write_text(CODED)
    return path


@pytest.mark.parametrize("name", ["read", "fit", "compare"])
def test_every_command_prints_the_choices(cli, coded, name):
    outcome = cli(name, coded)
    assert outcome.status == 2
    assert "1  --status Status --failed 1\n       3 units: 2 failed, 1 running" in outcome.err


def test_read_shows_the_rows_and_fits_nothing(cli, coded):
    assert "3 units: 2 failed, 1 still running" in cli("read", coded, "--failed", 1).out
    record = cli("read", coded, "--failed", 1, "--json").json
    assert record["rows"][1] == {"lower": 5200, "upper": None, "count": 1, "entry": 0}


@pytest.mark.parametrize(("answer", "failed"), [("1\n", 2), ("2\n", 1), ("\n", None)])
def test_a_terminal_is_asked(cli, coded, monkeypatch, answer, failed):
    monkeypatch.setattr(sys, "stdin", typed := io.StringIO(answer))
    monkeypatch.setattr(sys, "argv", ["raylife", "fit", "coded.csv"])
    monkeypatch.setattr(typed, "isatty", lambda: True)
    monkeypatch.setattr(type(sys.stderr), "isatty", lambda _: True, raising=False)
    outcome = cli("fit", coded, *EXACT, "--json")
    if failed is None:
        assert outcome.status == 2
        return
    assert outcome.json["data"]["failed"] == failed
    assert "Next time: raylife fit coded.csv --status Status --failed" in outcome.err


def test_printed_flags_need_nothing_that_a_shell_lacks(cli, tmp_path):
    (path := tmp_path / "in.csv").write_text(
        "Hours,Paid $ or 5%,Seal's state\n8,x,a b\n9,,c\n7,x,c"
    )
    choices = cli("read", path, "--json").json["choices"]
    assert len(choices) > 2
    for flags in (x["flags"] for x in choices):
        line = command_line(flags)
        assert shlex.split(line) == flags
        assert not {*line} & {*"$%`!"}
        assert "'" not in "".join(line.split('"')[::2])


def test_brackets_in_a_name_are_no_wildcard(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("data[1].csv").write_text("hours\n5\n")
    Path("data1.csv").write_text("hours\n7\n9\n")
    command.run(["read", "data1.csv"])  # so that all is imported before the name changes
    monkeypatch.setattr(sys, "argv", ["raylife", "read", "data[1].csv"])
    core = sys.modules[type(command.typer.main.get_command(command.app)).__mro__[1].__module__]
    windows = type("Windows", (), vars(os) | {"name": "nt"})
    for module in (core, sys.modules["typer.core"]):
        monkeypatch.setattr(module, "os", windows, raising=False)
    assert command.run() == 0
    assert "1 unit: 1 failed" in capsys.readouterr().out


def test_redirected_output_is_utf_8(monkeypatch):
    streams = [io.TextIOWrapper(io.BytesIO(), "cp1252") for _ in range(2)]
    monkeypatch.setattr(command, "run", lambda: print("θ ─", flush=True))
    monkeypatch.setattr(command.forks, "is_allowed", False)  # which is put back afterwards
    monkeypatch.setattr(command.gc, "freeze", lambda: None)
    monkeypatch.setattr(command.gc, "set_threshold", lambda _: None)
    with monkeypatch.context() as windows, pytest.raises(SystemExit):  # noqa: PT012
        for name, value in zip(("stdout", "stderr", "platform"), (*streams, "win32"), strict=True):
            windows.setattr(sys, name, value)
        command.main()
    assert streams[0].buffer.getvalue().decode() == "θ ─\n"


def test_a_closed_pipe_on_windows_is_no_error(tmp_path, monkeypatch):
    def closed(_):
        raise OSError(errno.EINVAL, "Invalid argument")

    with (tmp_path / "pipe").open("w") as pipe, monkeypatch.context() as windows:
        windows.setattr(pipe, "write", closed)
        windows.setattr(sys, "stdout", pipe)
        output.show_json({})
        assert os.path.samestat(os.fstat(pipe.fileno()), os.stat(os.devnull))


def test_a_file_open_in_excel_is_noticed_before_the_fit(cli, coded, tmp_path, monkeypatch):
    (held := tmp_path / "out.csv").write_text("kept")
    plain = Path.open

    def locked(path, mode="r", *more, **named):
        if path == held and mode != "r":
            raise PermissionError(errno.EACCES, "Permission denied")
        return plain(path, mode, *more, **named)

    monkeypatch.setattr(Path, "open", locked)
    outcome = cli("fit", coded, "--failed", 1, *EXACT, "--csv", held)
    assert (outcome.status, outcome.out, held.read_text()) == (2, "", "kept")
    assert "close it" in outcome.err


@pytest.mark.slow
def test_labels_stay_text(cli, tmp_path):
    lines = (
        f"{t * k},{size},{mode},{group}"
        for k, size in ((1, "1/2 in"), (2, "3/4 in"))
        for group in ("=G1+K2", "B")
        for t, mode in zip((31, 47, 58, 72, 90), ["$5 or $10", "seal"] * 3, strict=False)
    )
    (path := tmp_path / "in.csv").write_text("\n".join(["hours,Size,Cause,Lot", *lines]))
    out = {x: tmp_path / f"out.{x}" for x in ("html", "nc", "csv")}
    files = ("--report", out["html"], "--save", out["nc"], "--draws", 1000, "--seed", 1)
    for flags, label in (
        (("--effect", "Size=factor"), "3/4 in"),
        (("--mode", "Cause"), "$5 or $10"),
    ):
        assert cli("fit", path, "--model", "rayleigh", *flags, *files).status == 0
        assert label in out["html"].read_text()
    assert cli("contrast", path, *EXACT, "--by", "Lot", "--csv", out["csv"]).status == 0
    assert out["csv"].read_text().splitlines()[1].startswith("'=G1+K2,")
