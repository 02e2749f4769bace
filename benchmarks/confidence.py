"""How often a requirement that is only just met is shown."""

import multiprocessing
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

import raylife as rl
from benchmarks.measure import Scoreboard
from raylife.inference.check.analysis import Analysis
from raylife.inference.check.claims import Claims
from raylife.inference.core.math import quietly
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import bind
from raylife.inference.questions.request import Request
from raylife.inference.questions.requirements import Requirement

TESTS = 1000
TOLERANCE = 1e-4  # of the quadrature, which only has to tell a confidence from 0.95
SHAPES = (0.5, 2.0, 6.0)  # of Weibull, or 1 / sigma
# The units, and the share of them that has failed when the test stops.
SIZES = {"count": ((8, 0.5), (60, 0.15)), "clock": ((12, 0.35), (150, 0.05))}


class Setting(NamedTuple):
    model: str
    shape: float
    stop: str
    units: int
    share: float


@quietly
def shown(setting: Setting) -> float:
    """The share of tests that show, at 95%, that B10 is at least its true value."""
    model, shape, stop, units, share = setting
    spec = rl.Weibull() if model == "weibull" else rl.LogNormal()
    truth = {"shape": shape, "scale": 1.0} if model == "weibull" else {"mu": 0, "sigma": 1 / shape}
    law, count = spec.law(truth), 0
    b10, clock = np.exp(law.log_age(np.log(-np.log1p(-np.array([0.1, share])))))
    request = Request(of=(), require=f"B10 >= {b10:.12g}")
    rng = np.random.default_rng([22, units, round(10 * shape), len(model)])
    for _ in range(TESTS):
        lives = np.sort(np.exp(law.log_age(np.log(rng.exponential(size=units)))))
        end = clock if stop == "clock" else lives[round(share * units) - 1]
        data = rl.LifeData.right_censored(np.minimum(lives, end), lives <= end)
        analysis = Analysis(bind(spec, data), "exact", Sampling(0), tolerance=TOLERANCE)
        (row,) = Claims(analysis, spec.free, 0.95).rows(request.claims(analysis.spec))
        count += Requirement.is_shown(row, 0.95)
    return count / TESTS


def confidence(board: Scoreboard, _: Path) -> None:
    settings = [
        Setting(model, shape, stop, *size)
        for model, stop, shape in product(("weibull", "lognormal"), SIZES, SHAPES)
        for size in SIZES[stop]
    ]
    with multiprocessing.Pool() as pool:
        for x, rate in zip(settings, pool.imap(shown, settings), strict=True):
            work = f"{x.model}, shape {x.shape:g}, {x.units} units stopped by the {x.stop}"
            board.add(f"Just met and shown: {work}", f"{rate:.1%}", "at most 7%", rate <= 0.07)
