"""Timing, shared by the benchmarks."""

import os
import pty
import subprocess
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path

import numpy as np

from raylife.inference.core.arrays import Flags, Floats
from raylife.reporting.progress import silence

type Part = Callable[["Scoreboard", Path], None]

RAYLIFE = str(Path(sys.executable).with_name("raylife"))
# A child's peak memory starts from its parent's, so a small process stands between the two.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Run[T]:
    seconds: float
    output: T
    megabytes: float = 0.0


def process(*command: object, cold: bool = False) -> Run[str]:
    """A whole process. A cold one has empty compiler caches, as after installing."""
    with tempfile.TemporaryDirectory() as cache:
        empty = {"PYTENSOR_FLAGS": f"base_compiledir={cache}", "NUMBA_CACHE_DIR": cache}
        done = subprocess.run(
            [sys.executable, "-c", _LAUNCHER, *map(str, command)],
            env=os.environ | (empty if cold else {}),
            capture_output=True,
            text=True,
            check=False,
        )
    if done.returncode:
        raise RuntimeError(done.stderr)
    output, _, last = done.stdout.rstrip().rpartition("\n")
    seconds, peak = map(float, last.split())
    return Run(seconds, output, peak / (1e6 if sys.platform == "darwin" else 1e3))


def until_shown(words: bytes, *command: object) -> Run[str]:
    """The time until a terminal has these words from a process."""
    (ours, theirs), shown, seconds = pty.openpty(), b"", np.inf
    settings, start = os.environ | {"TERM": "xterm"}, time.perf_counter()
    with subprocess.Popen([*map(str, command)], stdout=theirs, stderr=theirs, env=settings):
        os.close(theirs)
        with suppress(OSError):  # which is how Linux ends it
            while part := os.read(ours, 65536):
                if words in (shown := shown + part):
                    seconds = min(seconds, time.perf_counter() - start)
    os.close(ours)
    return Run(seconds, shown.decode())


def with_all_memory(run: Callable[[], Run[str]]) -> Run[str]:
    """With the peak of all its processes together, in which a page that they share counts once."""
    import psutil

    def total() -> float:
        with suppress(psutil.Error):
            each = (x.memory_full_info() for x in psutil.Process().children(recursive=True))
            return sum(getattr(x, "pss", x.rss) for x in each) / 1e6
        return 0.0

    with ThreadPoolExecutor(1) as aside:
        job, peak = aside.submit(run), 0.0
        while not wait([job], timeout=1).done:
            peak = max(peak, total())
    return replace(job.result(), megabytes=max(peak, job.result().megabytes))


def fit(*flags: object, cold: bool = False) -> Run[str]:
    return process(RAYLIFE, "fit", *flags, "--seed", 1, cold=cold)


def peer(script: str, data: object, cold: bool = False) -> Run[str]:
    return process(sys.executable, Path(__file__).with_name("peers") / script, data, cold=cold)


def example(name: str) -> str:
    return str(files("raylife.examples") / f"{name}.csv")


def call[T](function: Callable[..., T], *arguments: object) -> Run[T]:
    start = time.perf_counter()
    output = function(*arguments)
    return Run(time.perf_counter() - start, output)


def alternate[T](
    repeats: int, *contenders: Callable[[], Run[T]], warm_up: bool = True
) -> list[Run[T]]:
    """The median run of each, taken in turns so that a change in the machine hits all alike."""
    rounds = [[run() for run in contenders] for _ in range(repeats + warm_up)][warm_up:]
    return [
        sorted(runs, key=lambda r: r.seconds)[repeats // 2] for runs in zip(*rounds, strict=True)
    ]


def censored_sample(size: int, seed: int = 0) -> tuple[Floats, Flags]:
    """Rayleigh lifetimes under random right censoring, and which failed."""
    rng = np.random.default_rng(seed)
    life, watch = rng.rayleigh(70, size), rng.uniform(20, 250, size)
    return np.minimum(life, watch), life <= watch


def write_sample(path: Path, size: int) -> Path:
    lines = (
        f"{t:.6f},{'failed' if f else 'right'}\n"
        for t, f in zip(*censored_sample(size), strict=True)
    )
    path.write_text("time,status\n" + "".join(lines))
    return path


class Scoreboard:
    """Prints each result as it comes, then a table of the ratios. A missed target exits with 1."""

    def __init__(self) -> None:
        self._missed = False
        self._table: list[tuple[str, ...]] = []

    def add(self, work: str, result: str, target: str = "", met: bool = True) -> None:
        self._missed |= not met
        print(
            f"{work}\n    {result}" + f"  [{target}: {'met' if met else 'MISSED'}]" * bool(target),
            flush=True,
        )

    def row(self, work: str, ratio: str, target: str, met: bool, figures: str) -> None:
        self.add(work, f"{ratio} ({figures})", target, met)
        self._table.append((work, ratio, target, "met" if met else "MISSED", figures))

    def run(self, *parts: Part, extras: Sequence[Part] = ()) -> None:
        """Run those named on the command line, or else all the parts. ``extras`` names the rest."""
        silence()  # the results would be lost among lines of progress
        known = {part.__name__: [part] for part in (*parts, *extras)}
        known |= {"extras": [*extras]} if extras else {}
        if unknown := set(sys.argv[1:]) - set(known):
            sys.exit(f"There is no part {min(unknown)}; choose from {', '.join(known)}.")
        for part in [part for name in sys.argv[1:] for part in known[name]] or parts:
            with tempfile.TemporaryDirectory() as folder:
                try:
                    part(self, Path(folder))
                except Exception:  # a missing peer must not cost the other rows
                    traceback.print_exc()
                    self._missed = True
                    self._table.append((part.__name__, "", "", "FAILED", "see the error above"))
        if self._table:
            print("\n| Work | Ratio | Target | Result | Figures |\n|---|---|---|---|---|")
            print(*(f"| {' | '.join(cells)} |" for cells in self._table), sep="\n")
        sys.exit(self._missed)
