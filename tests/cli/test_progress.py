import signal
import subprocess
import sys

PROGRAM = "from raylife import cli, reporting; reporting.progress.PATIENCE = 0.2; cli.main()"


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
