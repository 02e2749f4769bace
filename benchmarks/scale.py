"""Time and memory on large jobs."""

import json
import sys
from pathlib import Path

import numpy as np

from benchmarks.measure import RAYLIFE, Scoreboard, alternate, process, write_sample

_READ = """
import resource, sys, time
from raylife import read
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
before, start = peak(), time.perf_counter()
read(sys.argv[1])
print(time.perf_counter() - start, peak() - before)
"""
_MOSTERT = """
import json, raylife as rl
from raylife.papers.mostert import PRIORS
sizes = [(18, d) for d in range(8, 19, 2)] + [(35, d) for d in range(10, 36, 5)]
result = rl.study(
    model="rayleigh", truth={"theta": 2.5}, priors=list(PRIORS.values()), method="mcmc",
    designs=[f"type-ii(n={n}, above={n - d})" for n, d in sizes],
    against=[x / 10 for x in range(17, 31)],
)
ess = result.diagnostics[["ess_bulk", "ess_tail"]].to_dataarray().min("variable")
print(json.dumps([ess.size, float(ess.min()), float(ess.median()), int((ess < 1000).sum())]))
"""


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


def mostert(board: Scoreboard, _: Path) -> None:
    run = process(sys.executable, "-c", _MOSTERT)
    size, least, median, short = json.loads(run.output)
    result = f"{run.seconds:.0f} s, {run.megabytes:.0f} MB; "
    result += f"ESS median {median:.0f}, least {least:.0f}, {short} below 1,000"
    met = run.seconds < 180 and run.megabytes < 2000 and not short
    board.add(
        f"Mostert's study, {size:,} posteriors by MCMC",
        result,
        "under 3 minutes and 2 GB, ESS 1,000",
        met,
    )


if __name__ == "__main__":
    Scoreboard().run(sequence, reading, audit, mostert)
