import os
import pty
import re
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from raylife.inference.core.progress import Step
from raylife.reporting.progress import State

PROGRAM = "from raylife import cli, reporting; reporting.progress.PATIENCE = 0.2; cli.main()"
SLOW = """
import time
import raylife as rl

def dawdling(theta):
    time.sleep(pauses.pop() if pauses else 0)
    return theta

pauses = []
fit = rl.fit("rayleigh", "example:ball-bearings", of=dawdling, method="exact")
pauses.append(2.5)
fit.verdict
"""


@pytest.mark.slow
def test_long_work_says_so_and_stops_cleanly_on_ctrl_c(tmp_path):
    plan = tmp_path / "study.toml"
    plan.write_text(
        'model = "weibull"\ntruth = { shape = 2, scale = 1 }\n'
        'designs = ["type-ii(n=30)"]\nreplicates = 1000000\n'
    )
    with subprocess.Popen(
        [sys.executable, "-c", PROGRAM, "study", plan],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job inherits a Ctrl-C that is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        first = process.stderr.readline()
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=120)
    assert first.endswith("s so far\n")
    assert (process.returncode, out) == (130, "")
    assert "Traceback" not in err


def in_a_terminal(*command, **settings):
    ours, theirs = pty.openpty()
    settings = os.environ | {"TERM": "xterm", "COLUMNS": "120"} | settings
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=settings):
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # which is how Linux ends it
            while part := os.read(ours, 65536):
                shown += part
    os.close(ours)
    return shown.decode()


@pytest.mark.slow
def test_a_terminal_gets_the_exact_figures_before_pymc_is_imported():
    program = (
        "import sys; from raylife import cli\n"
        "sys.addaudithook(lambda e, x: e == 'import' and x[0] == 'pymc' and print('IMPORTING'))\n"
        "cli.main()"
    )
    flags = "fit", "example:ball-bearings", "--model", "weibull", "--seed", "1"
    before, _, after = in_a_terminal(sys.executable, "-c", program, *flags).partition("IMPORTING")
    assert "26.73" in before
    assert "Not yet checked" in before
    assert "agrees" not in before
    assert re.search(r"26\.73 +16\.94.*agrees", after, re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("is_wanted", [True, False])
def test_python_shows_a_bar_that_names_the_slow_step(is_wanted):
    shown = in_a_terminal(sys.executable, "-c", SLOW, RAYLIFE_PROGRESS=str(int(is_wanted)))
    assert ("working out the figures" in shown) == is_wanted
    assert ("finding dawdling" in shown) == is_wanted
    assert bool(re.search(r", \d of \d", shown)) == is_wanted


@pytest.mark.slow
def test_a_notebook_shows_a_bar_and_keeps_none():
    import nbformat
    from nbclient import NotebookClient

    class Watching(NotebookClient):
        def process_message(self, message, *rest):
            seen.append(message["content"].get("data", {}).get("text/html", ""))
            return super().process_message(message, *rest)

    seen, book = [], nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(SLOW)])
    Watching(book, timeout=300).execute()
    assert any(re.search(r'<progress value="\d" max="\d">.*finding dawdling', x) for x in seen)
    assert "<progress" not in str(book.cells[0].outputs)


def test_the_words_are_the_outermost_the_counted_and_the_innermost_steps():
    steps = Step("fitting", inner=Step("a", inner=Step("b", 3, 8, Step("c", 1, 4, Step("d\x1b")))))
    assert State.of(steps, 2.0, "")[:3] == ("fitting > b, 3 of 8 > c > d?", 3, 8)
