"""What a killed save leaves, and folders that cannot be written."""

import os
import subprocess
import sys
import time

import pytest

from raylife import files

WRITER = """
import sys
from raylife.files import replacing
with replacing(sys.argv[1]) as draft:
    draft.write_text("half")
    print(flush=True)
    sys.stdin.read()
"""


def writer(path):
    process = subprocess.Popen(
        [sys.executable, "-c", WRITER, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    process.stdout.readline()
    return process


def test_the_next_save_removes_a_killed_draft_and_spares_a_live_one(tmp_path):
    with writer(tmp_path / "live") as live, writer(tmp_path / "fit.nc") as killed:
        killed.kill()
        killed.wait()
        assert len(os.listdir(tmp_path)) == 2
        files.write_text("whole", tmp_path / "fit.nc")
        assert len([*tmp_path.glob(".*.tmp")]) == 1
        live.communicate()
    assert {x.name: x.read_text() for x in tmp_path.iterdir()} == {
        "fit.nc": "whole",
        "live": "half",
    }


def test_a_draft_of_unknown_owner_goes_once_it_is_old_and_other_files_never(tmp_path):
    old, new = ".raylife-0123456789ab.tmp", ".raylife-00000000-1-01234567.tmp"
    for name in (old, new, ".raylife-notes.tmp"):
        (tmp_path / name).touch()
        age = 60 if name == new else 7200
        os.utime(tmp_path / name, (time.time() - age,) * 2)
    files.write_text("", tmp_path / "a")
    assert {*os.listdir(tmp_path)} == {"a", new, ".raylife-notes.tmp"}


@pytest.mark.slow
@pytest.mark.parametrize("is_chosen", [False, True])
def test_a_cache_folder_that_cannot_be_written_is_replaced_or_named(tmp_path, is_chosen):
    (blocked := tmp_path / "not-a-folder").touch()
    flags = "fit", "example:ball-bearings", "--sampler", "nuts", "--of", "theta", "--seed", "1"
    settings = {"HOME": str(blocked), "PYTENSOR_FLAGS": f"base_compiledir={blocked}" * is_chosen}
    done = subprocess.run(
        [sys.executable, "-m", "raylife", *flags, "--model", "rayleigh"],
        env=os.environ | settings,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2 * is_chosen, done.stderr
    assert "base_compiledir=FOLDER" in done.stderr if is_chosen else "NUTS" in done.stdout
