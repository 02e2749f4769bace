"""Work in a copy of the process gives what it would have given here."""

import os
import signal
import sys
import time
import warnings

import pytest

from raylife import forks
from raylife.inference.check.routes import Routes
from raylife.inference.core.progress import Step, step

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux makes copies")


def test_a_result_comes_from_the_copy():
    with forks.aside(os.getpid) as result:
        assert result() != os.getpid()


@pytest.mark.parametrize("end", [lambda: 1 / 0, lambda: os._exit(1)])
def test_what_fails_in_the_copy_is_run_here(end):
    here = os.getpid()
    with forks.aside(lambda: "here" if os.getpid() == here else end()) as result:
        assert result() == "here"


def test_a_copys_warning_is_issued_here(monkeypatch):
    def warned(word="aside"):
        warnings.warn(word, stacklevel=1)

    monkeypatch.setattr(forks, "spare_cores", lambda: 1)
    with pytest.warns(UserWarning, match="aside"), forks.aside(warned) as result:
        result()
    with pytest.warns(UserWarning, match="first|second") as caught:
        assert len([*forks.as_finished(warned, ["first", "second"])]) == 2
    assert {"first", "second"} <= {str(x.message) for x in caught}


def test_ctrl_c_waits_for_a_copy_to_be_whole(request):
    # A job in the background starts with Ctrl-C ignored.
    steps, usual = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, usual))

    def interrupted():
        with forks._uninterrupted():
            signal.raise_signal(signal.SIGINT)
            steps.append("whole")

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert steps == ["whole"]


def test_a_copy_that_is_not_waited_for_is_ended(tmp_path):
    def endless():
        (tmp_path / "draft").write_text(str(os.getpid()))
        (tmp_path / "draft").rename(tmp_path / "pid")
        time.sleep(600)

    with forks.aside(endless):
        while not (tmp_path / "pid").exists():
            time.sleep(0.01)
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


def test_the_copys_progress_shows_here(tmp_path, monkeypatch):
    seen, follow = [], Step.follow

    def slow():
        with step("drawing") as drawing:
            drawing.advance(3, 7)
            while not (tmp_path / "seen").exists():
                time.sleep(0.01)

    def noted(own, other):
        follow(own, other)
        if own.total:
            seen.append((own.label, own.done, own.total))
            (tmp_path / "seen").touch()

    monkeypatch.setattr(Step, "follow", noted)
    with forks.aside(slow) as result:
        result()
    assert seen[0] == ("drawing", 3, 7)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["limited(weibull)", "mixture(rayleigh, rayleigh)"])
def test_the_numbers_do_not_depend_on_where_the_chains_ran(cli, monkeypatch, model):
    sampled, sample = [], Routes.sample
    monkeypatch.setattr(Routes, "sample", lambda self: sampled.append(self) or sample(self))
    flags = "fit", "example:ball-bearings", "--model", model, "--of", "mean-life", "--json"
    flags += "--seed", 1, "--draws", 2000
    alone, runs = cli(*flags).json, len(sampled)
    monkeypatch.setattr(forks, "spare_cores", lambda: 1)
    assert cli(*flags).json == alone
    assert len(sampled) == 2 * runs - 1
