"""The table of ratios: raylife beside plain PyMC scripts, Bambi and JAGS.

"Plain" alone is the plain PyMC script on the ball bearings.
"""

import itertools
import json
import re
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np

import raylife as rl
from benchmarks.measure import (
    Run,
    Scoreboard,
    alternate,
    call,
    censored_sample,
    example,
    fit,
    peer,
    process,
)
from raylife.inference.core.arrays import Flags, Floats
from raylife.inference.model import bind

_STUDY = """
import raylife as rl
rl.study(
    model="weibull", truth={"shape": 2, "scale": 100}, designs=["type-ii(n=30)"],
    replicates=1000, method="exact", seed=1,
)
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
print(json.dumps([ess.size, float(ess.min())]))
"""
_SHAPE, _SCALE = "shape=lognormal(mu=0.4, sigma=1)", "scale=lognormal(mu=4.5, sigma=3)"
# The median of three leaves out a first run that had to fill a compiler's cache.
thrice = partial(alternate, 3, warm_up=False)


def checked(*flags: object) -> Run[str]:
    return was_checked(fit(*flags))


def was_checked(run: Run[str]) -> Run[str]:
    """A fit counts only if both routes ran, and agree."""
    if not re.search(r"^Check +agrees", run.output, re.MULTILINE):
        raise RuntimeError(f"the fit is not checked:\n{run.output}")
    return run


def _flags(model: str, effect: str, *priors: str) -> list[str]:
    return ["--model", model, "--effect", effect, *(f"--prior={prior}" for prior in priors)]


def _ess(run: Run[str]) -> float:
    return float(re.findall(r"ESS\s+([\d,]*\d)", run.output)[0].replace(",", ""))


def against(ours: Run[str], theirs: Run[str], parameter: str) -> tuple[float, float, str]:
    """The ratios of the times and of the effective draws, and the figures in words."""
    ess, mean = map(float, theirs.output.split())
    # Both must have sampled the same posterior. A row of our table has the median first, and last
    # the mean, unless most of the table's means do not exist.
    (cells,) = re.findall(rf"^{parameter} (.*)$", ours.output, re.MULTILINE)
    found = cells.split()[0 if cells.split()[-2] == "to" else -1]
    np.testing.assert_allclose(float(found), mean, 0.02)
    figures = f"{in_seconds(ours, theirs)}; ESS {_ess(ours):,.0f} against {ess:,.0f}"
    return ours.seconds / theirs.seconds, _ess(ours) / ess, figures


def in_seconds[T](ours: Run[T], theirs: Run[T]) -> str:
    return f"{ours.seconds:.3g} s against {theirs.seconds:.3g} s"


@cache
def _bearings() -> list[Run[str]]:
    data = example("ball-bearings")
    return alternate(
        5,
        partial(peer, "plain_pymc.py", data),
        partial(checked, data),
        partial(fit, data, "--method", "exact"),
        partial(fit, data, "--method", "exact", "--model", "rayleigh"),
        warm_up=False,
    )


def to_plain(
    board: Scoreboard,
    work: str,
    ours: Run[str],
    most: float,
    more: str = "",
    holds: bool = True,
    plain: Run[str] | None = None,
) -> None:
    plain = plain or _bearings()[0]
    ratio, figures = ours.seconds / plain.seconds, in_seconds(ours, plain) + more
    board.row(work, f"{ratio:.3g} x plain", f"at most {most:g}", ratio <= most and holds, figures)


def beside_plain(board: Scoreboard, work: str, ours: Callable[[], Run[str]], most: float) -> None:
    """For a job about as long as plain, since the machine's speed drifts from minute to minute."""
    run, plain = thrice(ours, partial(peer, "plain_pymc.py", example("ball-bearings")))
    to_plain(board, work, run, most, plain=plain)


def bearings(board: Scoreboard, _: Path) -> None:
    plain, ours, exact, named = _bearings()
    ess, theirs = _ess(ours), float(plain.output)
    more = f"; ESS {ess:,.0f} against {theirs:,.0f}"
    to_plain(board, "Ball bearings, checked, whole process", ours, 0.28, more, ess >= theirs)
    more = f"; {named.seconds:.3g} s with the model named, and so no Weibull fit beside it"
    to_plain(board, "The same, `--method exact`", exact, 0.08, more)


def device_a(board: Scoreboard, _: Path) -> None:
    data = example("device-a")
    flags = _flags(
        "lognormal",
        "temp_C=arrhenius(unit=celsius, ref=60)",
        "mu=normal(mu=8, sigma=3)",
        "sigma=lognormal(mu=-0.3, sigma=1)",
        "b_temp_C=normal(mu=0.7, sigma=0.5)",
    )
    ours = partial(checked, data, *flags, "--given", "temp_C=10")
    ratio, draws, figures = against(*thrice(ours, partial(peer, "device_a.py", data)), "b_temp_C")
    target, met = "at most 0.6, with more effective draws", ratio <= 0.6 and draws > 1
    board.row("Device-A, checked", f"{ratio:.3g} x its PyMC script", target, met, figures)


def fluid(board: Scoreboard, _: Path) -> None:
    data = example("fluid-voltages")
    priors = _SHAPE, "scale=lognormal(mu=3, sigma=3)", "b_voltage_kV=normal(mu=0, sigma=20)"
    flags = _flags("weibull", "voltage_kV=power(ref=32)", *priors)
    ours = partial(checked, data, *flags, "--given", "voltage_kV=20")
    runs = thrice(ours, partial(peer, "fluid_voltages.py", data))
    ratio, _, figures = against(*runs, "b_voltage_kV")
    board.row("Fluid voltages, checked", f"{ratio:.3g} x Bambi", "under 1", ratio < 1, figures)


def pooled(board: Scoreboard, _: Path) -> None:
    data = example("air-conditioners")
    flags = _flags("weibull", "aircraft=pooled", _SHAPE, _SCALE, "sd_aircraft=exponential(rate=2)")
    runs = thrice(partial(checked, data, *flags), partial(peer, "air_conditioners.py", data))
    ratio, _, figures = against(*runs, "shape")
    work = "Air conditioners, pooled, checked"
    board.row(work, f"{ratio:.3g} x its PyMC script", "at most 1.5", ratio <= 1.5, figures)


def write(path: Path, **columns: np.ndarray) -> Path:
    lines = (",".join(map(str, cells)) for cells in zip(*columns.values(), strict=True))
    path.write_text("\n".join([",".join(columns), *lines, ""]))
    return path


def _loaded_units(path: Path, size: int) -> Path:
    """Weibull lives that shorten with a load, of which a quarter are still running."""
    rng = np.random.default_rng(0)
    load, watch = rng.uniform(1, 3, size), rng.uniform(20, 350, size)
    life = 100 * np.exp(-0.8 * (load - 2)) * rng.weibull(1.5, size)
    status = np.where(life <= watch, "failed", "right")
    return write(path, time=np.minimum(life, watch).round(6), status=status, load=load.round(8))


def regression(board: Scoreboard, folder: Path) -> None:
    few, many = (_loaded_units(folder / f"{size}.csv", size) for size in (10_000, 100_000))
    flags = _flags("weibull", "load=linear", _SHAPE, _SCALE, "b_load=normal(mu=0, sigma=3)")
    small, ours = checked(few, *flags), checked(many, *flags)
    ratio, _, figures = against(ours, peer("regression.py", many), "b_load")
    growth = ours.seconds / small.seconds
    board.row(
        "Regression on 100,000 rows, checked",
        f"{ratio:.3g} x its PyMC script; {ours.megabytes:.0f} MB; {growth:.2g} x 10,000 rows",
        "under 1; under 1 GB; at most 12",
        ratio < 1 and ours.megabytes < 1000 and growth <= 12,
        figures,
    )


def study(board: Scoreboard, _: Path) -> None:
    work = "Exact Weibull study, 1,000 replicates of 30 units"
    to_plain(board, work, process(sys.executable, "-c", _STUDY), 2)


def failures(board: Scoreboard, folder: Path) -> None:
    """200 failures and 10,000 running units, each at an age of its own."""
    rng = np.random.default_rng(0)
    life, age = 1000 * rng.weibull(2, 20_000), rng.uniform(10, 250, 20_000)
    time = np.r_[life[life <= age][:200], age[life > age][:10_000]]
    status = np.repeat(["failed", "right"], [200, 10_000])
    data = write(folder / "fleet.csv", time=time, status=status)
    runs = {
        spec: checked(data, "--model", "rayleigh", "--predict", f"failures({spec})")
        for spec in ("by=300", "within=50")
    }
    more = "".join(f"; {spec} {run.seconds:.3g} s" for spec, run in runs.items())
    slower = max(runs.values(), key=lambda run: run.seconds)
    to_plain(board, "`failures`, 10,000 distinct ages, the slower form", slower, 0.7, more)


def change_point(board: Scoreboard, folder: Path) -> None:
    rate = np.where(np.arange(300) < 180, 1.0, 2.5)
    life = np.sqrt(np.random.default_rng(0).standard_exponential(len(rate)) / rate)
    lower = np.floor(4 * life) / 4  # inspected four times in each unit of time
    data = write(folder / "inspected.csv", lower=lower, upper=lower + 0.25)
    run = checked(data, "--model", "rayleigh-change-point", "--prior", "gamma(shape=2, rate=2)")
    to_plain(board, "Change point in 300 interval-censored units", run, 1)


def refit(board: Scoreboard, _: Path) -> None:
    from benchmarks.peers import plain_pymc

    def fitted(times: Floats, failed: Flags) -> object:
        return rl.fit("rayleigh", rl.LifeData.right_censored(times, failed)).results

    seeds = itertools.count()
    ours, plain = alternate(
        5,
        lambda: call(fitted, *censored_sample(23, next(seeds))),
        lambda: call(plain_pymc.fit, *censored_sample(23, next(seeds))),
    )
    ratio, work = plain.seconds / ours.seconds, "Refit on new data in one process, checked"
    board.row(
        work, f"{ratio:.3g} x as fast as plain", "at least 25", ratio >= 25, in_seconds(ours, plain)
    )


def batch(board: Scoreboard, folder: Path) -> None:
    from arviz_stats.base import array_stats

    from benchmarks.peers import jags
    from raylife.inference.mcmc.sampler import Sampler
    from raylife.inference.mcmc.settings import Sampling

    model = rl.Rayleigh(theta="compound-gamma(p=5, q=4, b=1.5)")
    design = rl.designs.TypeII(18, above=6)
    samples = design.simulate(model, {"theta": 2.5}, 1000, np.random.default_rng(0))
    times, draws = samples.rows.lower[:12].T, 2000

    def ours() -> Floats:
        sampler = Sampler(bind(model, samples), Sampling(1, draws))
        return sampler.sample().values["theta"][:40]

    def theirs(form: str, size: int) -> Run[Floats]:
        return Run(*jags.sample(folder, form, times[:size], 6, draws))

    def rate(run: Run[Floats], size: int = 1000) -> float:
        bulk = array_stats.ess(run.output, method="bulk")
        tail = array_stats.ess(run.output, method="tail", prob=(0.05, 0.95))
        return float(size * np.minimum(bulk, tail).mean() / run.seconds)

    with np.errstate(all="ignore"):
        fast, reduced = alternate(5, lambda: call(ours), partial(theirs, "reduced by hand", 1000))
    by_unit = theirs("unit by unit", 100)  # all of them would take most of a minute
    for slow in (reduced, by_unit):  # all must have sampled the same posteriors
        np.testing.assert_allclose(*(run.output.mean(axis=(1, 2)) for run in (fast, slow)), 0.03)
    ratio = rate(fast) / rate(reduced)
    board.row(
        "1,000 posteriors, effective draws a second",
        f"{ratio:.3g} x as fast as JAGS reduced by hand",
        "at least 5",
        ratio >= 5,
        f"{rate(fast):,.0f} against {rate(reduced):,.0f}; "
        f"JAGS unit by unit, on 100 of them, {rate(by_unit, 100):,.0f}",
    )


def mostert(board: Scoreboard, _: Path) -> None:
    run = process(sys.executable, "-c", _MOSTERT)
    size, least = json.loads(run.output)
    more = f"; {run.megabytes:.0f} MB; least ESS {least:,.0f}, of 1,000 wanted"
    to_plain(board, f"Mostert's {size:,} posteriors by MCMC", run, 4, more, least >= 1000)


PARTS = (
    bearings,
    device_a,
    fluid,
    pooled,
    regression,
    study,
    failures,
    change_point,
    refit,
    batch,
    mostert,
)
