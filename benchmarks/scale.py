"""Time and memory at the extremes: a first start, and large jobs."""

import sys
from functools import partial
from pathlib import Path

import numpy as np

import raylife as rl
from benchmarks.measure import (
    RAYLIFE,
    Run,
    Scoreboard,
    alternate,
    call,
    censored_sample,
    example,
    fit,
    peer,
    process,
    write_sample,
)
from raylife.inference.core.arrays import Flags, Floats

_READ = """
import resource, sys, time
from raylife import read
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
before, start = peak(), time.perf_counter()
read(sys.argv[1])
print(time.perf_counter() - start, peak() - before)
"""


def cold(board: Scoreboard, _: Path) -> None:
    data = example("ball-bearings")
    runs = fit(data, cold=True), peer("plain_pymc.py", data, cold=True)
    _ratio(board, "Whole process with empty caches, against the plain script", *runs, most=1)


def exact(board: Scoreboard, _: Path) -> None:
    from benchmarks.peers import surpyval_script

    def b10(times: Floats, failed: Flags) -> object:
        data = rl.LifeData.right_censored(times, failed)
        return rl.fit("rayleigh", data, method="exact").intervals("life(p=0.1)")

    for size, repeats, factor in ((23, 31, 3), (1_000_000, 1, 30)):
        sample = censored_sample(size)
        contenders = (partial(call, f, *sample) for f in (b10, surpyval_script.fit))
        runs = alternate(repeats, *contenders, warm_up=False)
        work = f"Exact fit with a B10 interval at {size:,} rows, against surpyval"
        _ratio(board, work, *runs, most=1 / factor)


def large(board: Scoreboard, folder: Path) -> None:
    paths = [write_sample(folder / f"{size}.csv", size) for size in (1_000_000, 23)]
    many, few = alternate(3, *(partial(fit, path) for path in paths), warm_up=False)
    _ratio(board, "Whole process, 1,000,000 rows against 23", many, few, 2)
    board.add("Its memory", f"{many.megabytes:.0f} MB", "under 1 GB", many.megabytes < 1000)


def start_up(board: Scoreboard, _: Path) -> None:
    code = "import sys, raylife.cli as c; c.run(['--help']); print('numpy' in sys.modules)"
    imported = process(sys.executable, "-c", code).output.endswith("True")
    (run,) = alternate(5, lambda: process(RAYLIFE, "--help"))
    board.add("raylife --help", f"{run.seconds:.2f} s", "no scientific import", not imported)


def _ratio[T](board: Scoreboard, work: str, ours: Run[T], theirs: Run[T], most: float) -> None:
    ratio = ours.seconds / theirs.seconds
    result = f"{ours.seconds:.3g} s against {theirs.seconds:.3g} s: "
    result += f"{ratio:.3g} x the time, {1 / ratio:.3g} x as fast"
    board.add(work, result, f"at most {most:.3g} x", ratio <= most)


def sequence(board: Scoreboard, folder: Path) -> None:
    rate = np.where(np.arange(100_000) < 60_000, 1.0, 1.2)
    lifetimes = 0.5 + np.sqrt(np.random.default_rng(0).standard_exponential(len(rate)) / rate)
    np.savetxt(path := folder / "sequence.csv", lifetimes, "%.8f")
    model = f"rayleigh-change-point(mu={np.linspace(0.491, 0.5, 10).round(3).tolist()})"
    run = process(
        RAYLIFE,
        "fit",
        path,
        "--model",
        model,
        "--prior",
        "gamma(shape=2, rate=2)",
        "--method",
        "exact",
    )
    result = f"{run.seconds:.1f} s, {run.megabytes:.0f} MB"
    board.add(
        "A change point in 100,000 lifetimes, 10 locations, exactly",
        result,
        "under 10 s and 1 GB",
        run.seconds < 10 and run.megabytes < 1000,
    )


def reading(board: Scoreboard, folder: Path) -> None:
    paths = [write_sample(folder / f"{size}.csv", size) for size in (100_000, 1_000_000)]
    runs = alternate(
        3, *(lambda path=path: process(sys.executable, "-c", _READ, path) for path in paths)
    )
    small, large = (np.array(run.output.split(), dtype=float) for run in runs)
    result = f"{small[0]:.2f} s and {small[1]:.0f} MB, then {large[0]:.2f} s and {large[1]:.0f} MB"
    board.add(
        "Reading 100,000 rows, then 1,000,000",
        result,
        "at most 13 x each",
        bool(np.all(large < 13 * small)),
    )


def audit(board: Scoreboard, _: Path) -> None:
    run = process(RAYLIFE, "papers", "--method", "exact")
    board.add(
        "The exact audit of the four papers", f"{run.seconds:.1f} s", "under 30 s", run.seconds < 30
    )


PARTS = cold, exact, large, start_up, sequence, reading, audit
