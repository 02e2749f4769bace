"""raylife beside a plain PyMC script, JAGS and surpyval."""

import itertools
import json
import logging
import sys
import warnings
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

import raylife as rl
from benchmarks.measure import (
    RAYLIFE,
    Run,
    Scoreboard,
    alternate,
    call,
    censored_sample,
    process,
    write_sample,
)

BEARINGS = files("raylife.examples") / "ball-bearings.csv"
PEERS = Path(__file__).with_name("peers")


def _fit(*flags: object, cold: bool = False) -> Run:
    return process(RAYLIFE, "fit", *flags, "--model", "rayleigh", cold=cold)


def _peer(script: str, cold: bool = False) -> Run:
    return process(sys.executable, PEERS / script, BEARINGS, cold=cold)


def _ratio(
    board: Scoreboard, work: str, ours: Run, theirs: Run, most: float, extra: str = ""
) -> None:
    ratio = ours.seconds / theirs.seconds
    result = f"{ours.seconds:.3g} s against {theirs.seconds:.3g} s: "
    result += f"{ratio:.3g} x the time, {1 / ratio:.3g} x as fast"
    board.add(work, result + extra, f"at most {most:.3g} x", ratio <= most)


def warm(board: Scoreboard, _: Path) -> None:
    ours, plain, exact, surpyval = alternate(
        5,
        lambda: _fit(BEARINGS),
        lambda: _peer("plain_pymc.py"),
        lambda: _fit(BEARINGS, "--method", "exact"),
        lambda: _peer("surpyval_script.py"),
    )
    _ratio(board, "Whole process, against the plain script", ours, plain, 0.45)
    found = json.loads(_fit(BEARINGS, "--json").output)["diagnostics"]
    ess, theirs = min(found["ess_bulk"], found["ess_tail"]), float(plain.output)
    board.add("Effective draws", f"{ess:,.0f} against {theirs:,.0f}", "as many", ess >= theirs)
    versus = f"; surpyval's script takes {surpyval.seconds:.3g} s"
    _ratio(board, "--method exact, against the plain script", exact, plain, 0.2, versus)


def cold(board: Scoreboard, _: Path) -> None:
    runs = alternate(
        3, lambda: _fit(BEARINGS, cold=True), lambda: _peer("plain_pymc.py", True), warm_up=False
    )
    _ratio(board, "Whole process, empty caches", *runs, most=1)


def refit(board: Scoreboard, _: Path) -> None:
    from benchmarks.peers import plain_pymc

    def checked(times: Any, failed: Any) -> Any:
        return rl.fit("rayleigh", rl.LifeData.right_censored(times, failed)).results

    seeds = itertools.count()
    runs = alternate(
        5,
        lambda: call(checked, *censored_sample(23, next(seeds))),
        lambda: call(plain_pymc.fit, *censored_sample(23, next(seeds))),
    )
    _ratio(board, "Refit on new data, with the whole checked table", *runs, most=1 / 5)


def exact(board: Scoreboard, _: Path) -> None:
    from benchmarks.peers import surpyval_script

    def b10(times: Any, failed: Any) -> Any:
        data = rl.LifeData.right_censored(times, failed)
        return rl.fit("rayleigh", data, method="exact").intervals("life(p=0.1)")

    for size, repeats, factor in ((23, 31, 3), (1_000_000, 3, 30)):
        sample = censored_sample(size)
        runs = alternate(
            repeats, *(lambda f=f, s=sample: call(f, *s) for f in (b10, surpyval_script.fit))
        )
        _ratio(
            board,
            f"Exact fit with a B10 interval at {size:,} rows, against surpyval",
            *runs,
            most=1 / factor,
        )


def large(board: Scoreboard, folder: Path) -> None:
    paths = [write_sample(folder / f"{size}.csv", size) for size in (1_000_000, 23)]
    many, few = alternate(3, *(lambda path=path: _fit(path) for path in paths))
    _ratio(board, "Whole process, 1,000,000 rows against 23", many, few, 2)
    board.add("Its memory", f"{many.megabytes:.0f} MB", "under 1 GB", many.megabytes < 1000)


def batch(board: Scoreboard, folder: Path) -> None:
    from arviz_stats.base import array_stats

    from benchmarks.peers import jags
    from raylife.inference.core.problem import Problem
    from raylife.inference.mcmc.sampler import Sampler
    from raylife.inference.mcmc.settings import Sampling

    model = rl.Rayleigh(theta="compound-gamma(p=5, q=4, b=1.5)")
    design = rl.designs.TypeII(18, above=6)
    rows = design.simulate(model, {"theta": 2.5}, 1000, np.random.default_rng(0))
    failures, draws = rows.lower[:12].T, 2000

    def ours() -> Any:
        sampler = Sampler(Problem(model, rows), Sampling(1, draws))
        return sampler.sample().values["theta"][:40]

    def theirs(form: str) -> Run:
        seconds, chains = jags.sample(folder, form, failures, 6, draws)
        return Run(seconds, output=chains)

    def rate(run: Run) -> float:
        bulk = array_stats.ess(run.output, method="bulk")
        tail = array_stats.ess(run.output, method="tail", prob=(0.05, 0.95))
        return float(len(failures) * np.minimum(bulk, tail).mean() / run.seconds)

    with np.errstate(all="ignore"):
        fast, *others = alternate(
            5, lambda: call(ours), *(partial(theirs, form) for form in jags.LIKELIHOODS)
        )
    for form, slow in zip(jags.LIKELIHOODS, others, strict=True):
        # Both must have sampled the same posteriors.
        np.testing.assert_allclose(*(run.output.mean(axis=(1, 2)) for run in (fast, slow)), 0.03)
        ratio = rate(fast) / rate(slow)
        board.add(
            f"1,000 posteriors, effective draws a second, against JAGS {form}",
            f"{rate(fast):,.0f} against {rate(slow):,.0f}: {ratio:.3g} x",
            "at least 5 x",
            ratio >= 5,
        )


def start_up(board: Scoreboard, _: Path) -> None:
    code = "import sys, raylife.cli as c; c.run(['--help']); print('numpy' in sys.modules)"
    imported = process(sys.executable, "-c", code).output.endswith("True")
    (run,) = alternate(5, lambda: process(RAYLIFE, "--help"))
    board.add("raylife --help", f"{run.seconds:.2f} s", "no scientific import", not imported)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", rl.FitWarning)
    Scoreboard().run(warm, cold, refit, exact, large, batch, start_up)
