"""Ordinary work beyond one small fit: many groups, modes, mixtures, pools, repairs and wear."""

import sys
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import (
    RAYLIFE,
    Run,
    Scoreboard,
    example,
    fit,
    peer,
    process,
    until_shown,
    with_all_memory,
)
from benchmarks.speed import (
    against,
    beside_plain,
    checked,
    in_seconds,
    thrice,
    to_plain,
    was_checked,
    write,
)
from raylife.inference.core.arrays import Floats

_OWN_FAMILY = """
import raylife as rl
from raylife.math import exp


class Chen(rl.Family, name="chen"):
    parameters = {"lam": rl.POSITIVE, "beta": rl.POSITIVE}

    def sf(t, lam, beta):
        return exp(lam * (1 - exp(t**beta)))
"""
_PAGE = """
import os; os.environ["OPENBLAS_NUM_THREADS"] = "1"
import time, numpy as np, raylife.app.warm
from raylife.app.desk import Desk

def timed(age):
    start = time.perf_counter()
    form = {"question": "requirement", "age": age, "reliability": "90"}
    assert "agrees" in desk.answer(form | {"early": "on"})["html"]
    first = time.perf_counter() - start
    desk.answer(form)
    return first, time.perf_counter() - start

desk, rng, times = Desk(lambda *_: None, "."), np.random.default_rng(0), []
for _ in range(9):
    cells = (f"{x:.0f}" if x < 3000 else "3000+" for x in 3000 * rng.weibull(2, 15))
    desk.hold(("pumps.csv", "\\n".join(["hours", *cells]).encode()))
    times.append([*timed("300"), timed("400")[0]])
print(*np.median(times, axis=0))
"""


def _stopped(life: Floats, stop: Floats | float) -> dict[str, np.ndarray]:
    status = np.where(life <= stop, "failed", "right")
    return {"time": np.minimum(life, stop).round(4), "status": status}


def surpyval(board: Scoreboard, _: Path) -> None:
    flags = (data := example("ball-bearings")), "--model", "weibull"
    theirs, *ours = thrice(
        partial(peer, "surpyval_weibull.py", data),
        partial(fit, *flags, "--method", "exact"),
        partial(checked, *flags),
        partial(until_shown, b"B10 life", RAYLIFE, "fit", *flags),
    )
    names = "exact", "checked", "checked, until a terminal has the figures"
    for name, run, most in zip(names, ours, (0.5, 1.6, 0.6), strict=True):
        ratio, work = run.seconds / theirs.seconds, f"Weibull on the bearings, {name}"
        figures = in_seconds(run, theirs)
        board.row(work, f"{ratio:.3g} x surpyval", f"at most {most}", ratio <= most, figures)


def report(board: Scoreboard, folder: Path) -> None:
    flags = "--model", "lognormal", "--effect", "temp_C=arrhenius(unit=celsius)"
    run = partial(
        checked, example("device-a"), *flags, "--given", "temp_C=10", "--report", folder / "a.html"
    )
    beside_plain(board, "Device-A with its report", run, 0.75)


def _parts(path: Path, groups: int) -> Run[str]:
    rng = np.random.default_rng(0)
    part = np.arange(groups).repeat(rng.integers(12, 29, groups))
    scale, shape = rng.uniform(500, 5000, groups)[part], rng.uniform(1, 3, groups)[part]
    lives = _stopped(scale * rng.weibull(shape), 1.3 * scale.round())
    data = write(path, part=part, **lives)
    return with_all_memory(partial(checked, data, "--by", "part", "--model", "weibull"))


def groups(board: Scoreboard, folder: Path) -> None:
    run = _parts(folder / "parts.csv", 200)
    more = f"; {run.megabytes:.0f} MB, of 600 allowed"
    to_plain(board, "`--by`, 200 Weibull groups, checked", run, 1.5, more, run.megabytes < 600)


def many_groups(board: Scoreboard, folder: Path) -> None:
    run = _parts(folder / "parts.csv", 2000)
    figures = f"{run.seconds:.0f} s"
    board.row(
        "The same, 2,000 groups",
        f"{run.megabytes:.0f} MB",
        "under 600 MB",
        run.megabytes < 600,
        figures,
    )


def modes(board: Scoreboard, folder: Path) -> None:
    rng = np.random.default_rng(0)
    each = np.linspace(1500, 3000, 8) * rng.weibull(np.linspace(1, 3.5, 8), (300, 8))
    lives = _stopped(each.min(axis=1), 1200)
    mode = np.where(lives["status"] == "failed", np.array([*"abcdefgh"])[each.argmin(axis=1)], "")
    data = write(folder / "modes.csv", **lives, mode=mode)
    run = partial(checked, data, "--model", "weibull", "--mode", "mode")
    beside_plain(board, "Eight Weibull modes, 300 units", run, 1)


def mixture(board: Scoreboard, folder: Path) -> None:
    """As large and as heavily censored as the mixture in the Python package reliability."""
    rng = np.random.default_rng(0)
    is_weak = rng.random(3391) < 0.02
    life = np.where(is_weak, 8000 * rng.weibull(1.5, 3391), 45_000 * rng.weibull(4, 3391))
    lives = _stopped(np.ceil(life), np.ceil(rng.uniform(100, 25_000, 3391)))
    run = partial(
        checked, write(folder / "mixture.csv", **lives), "--model", "mixture(weibull,weibull)"
    )
    beside_plain(board, "A mixture of two Weibulls, 3,391 units", run, 1.5)


def sites(board: Scoreboard, folder: Path) -> None:
    rng = np.random.default_rng(0)
    site = np.arange(30).repeat(20)
    lives = _stopped(rng.lognormal(7 + rng.normal(0, 0.3, 30)[site], 0.6), 2000)
    data = write(folder / "sites.csv", site=np.char.add("s", site.astype(str)), **lives)
    run = partial(checked, data, "--model", "lognormal", "--effect", "site=pooled")
    beside_plain(board, "Lognormal, 30 pooled sites of 20 units", run, 1)


def own_family(board: Scoreboard, folder: Path) -> None:
    (plugin := folder / "chen.py").write_text(_OWN_FAMILY)
    life = np.log1p(np.random.default_rng(0).standard_exponential(30) / 0.2) ** (1 / 0.8)
    priors = (f"--prior={name}=lognormal(mu=0, sigma=2)" for name in ("lam", "beta"))
    data = write(folder / "own.csv", time=life.round(4))
    run = partial(checked, data, "--plugin", plugin, "--model", "chen", *priors)
    beside_plain(board, "A two-parameter family given by `sf` alone, 30 units", run, 0.7)


def _to_script(board: Scoreboard, work: str, ours: list[object], script: str, name: str) -> None:
    runs = thrice(
        lambda: was_checked(process(RAYLIFE, *ours, "--seed", 1)), partial(peer, script, ours[1])
    )
    ratio, _, figures = against(*runs, name)
    board.row(work, f"{ratio:.3g} x its PyMC script", "at most 0.6", ratio <= 0.6, figures)


def repairs(board: Scoreboard, _: Path) -> None:
    priors = "--prior=shape=lognormal(mu=0.4, sigma=1)", "--prior=scale=lognormal(mu=6, sigma=3)"
    ours: list[object] = ["repairs", example("valve-seats"), *priors]
    _to_script(board, "Valve seats, checked", ours, "valve_seats.py", "shape")


def wear(board: Scoreboard, folder: Path) -> None:
    rng = np.random.default_rng(0)
    unit, hours = np.arange(15).repeat(17), np.tile(250.0 * np.arange(17), 15)
    depth = rng.lognormal(-6.2, 0.2, 15)[unit] * hours + rng.normal(0, 0.2, len(unit)) * (hours > 0)
    data = write(folder / "wear.csv", unit=unit, hours=hours, wear=depth.round(4))
    priors = (
        "mu=normal(mu=-6, sigma=3)",
        "sigma=lognormal(mu=-1, sigma=1)",
        "noise=lognormal(mu=-1.5, sigma=2)",
    )
    ours: list[object] = ["degradation", data, "--fails-at", 10, *(f"--prior={x}" for x in priors)]
    _to_script(board, "15 paths of wear, checked", ours, "paths.py", "sigma")


def page(board: Scoreboard, _: Path) -> None:
    first, whole, again = map(float, process(sys.executable, "-c", _PAGE).output.split())
    figures = f"{whole:.2f} s with the usual figures too; {again:.2f} s for a new age"
    board.row(
        "The page's answer on 15 units, checked", f"{first:.2f} s", "under 1 s", first < 1, figures
    )


PARTS = (
    surpyval,
    report,
    groups,
    many_groups,
    modes,
    mixture,
    sites,
    own_family,
    repairs,
    wear,
    page,
)
