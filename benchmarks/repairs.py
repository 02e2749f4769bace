"""Calibration of the processes of repairs, on logs that they made themselves."""

from itertools import product
from pathlib import Path

import numpy as np

import raylife as rl
from benchmarks.measure import Scoreboard
from raylife.fits.sketch import draws_of
from raylife.inference.core.math import quietly
from raylife.inference.model import bind
from raylife.inference.reference import reference
from raylife.inference.specification import Specification
from raylife.inference.studies.calibration import KEPT, uniformity
from raylife.inference.studies.design import Design
from raylife.models.repairs.adequacy import assess
from raylife.models.repairs.log import RepairLog

_ROUGH = 1e-4
LOGS = 400
DESIGNS = ("watched(systems=1, repairs=12)", "watched(systems=20, until=1.5)")


def _logs(model: str, truth: dict[str, object], design: str, size: int) -> list[RepairLog]:
    rng = np.random.default_rng(25)
    return Design.parse(design).simulate(Specification.parse(model), truth, size, rng)


@quietly
def _misfits(board: Scoreboard) -> None:
    rates = []
    for repair, design, shape in product(("minimal", "renewal"), DESIGNS, (0.7, 2)):
        spec = Specification.parse(f"repairs(weibull, repair={repair})")
        models = (
            bind(spec, x) for x in _logs(str(spec), {"shape": shape, "scale": 1}, design, LOGS)
        )
        rates.append(
            np.mean([assess(x, reference(x, _ROUGH).typical()).adequate is False for x in models])
        )
    found = f"{np.mean(rates):.1%} ({min(rates):.1%} to {max(rates):.1%})"
    board.add("Warnings on right processes", found, "at most 7%", np.mean(rates) <= 0.07)


def _just_met(board: Scoreboard) -> None:
    for design, shape in product(DESIGNS, (0.7, 2)):
        shown = 0
        for log in _logs("repairs(weibull)", {"shape": shape, "scale": 1}, design, LOGS):
            wanted = f"mtbf(t={log.now!r}) >= {log.now ** (1 - shape) / shape!r}"
            shown += rl.repairs(log, of=(), require=wanted, method="exact").requirements[0]["shown"]
        work = f"Just met and shown: the MTBF, shape {shape:g}, {design}"
        board.add(work, f"{shown / LOGS:.1%}", "at most 7.5%", shown / LOGS <= 0.075)


def _ranks(board: Scoreboard, size: int = 200) -> None:
    priors = {
        "shape": "lognormal(mu=0.9, sigma=0.2)",
        "scale": "lognormal(mu=0, sigma=0.2)",
        "q": "beta(a=2, b=2)",
    }
    model = Specification.parse("repairs(weibull, repair=imperfect)").with_priors(priors)
    truth, ranks = model.draw_prior(1, np.random.default_rng(0), size), {x: [] for x in priors}
    for i, log in enumerate(_logs(str(model), truth, "watched(systems=5, until=2.5)", size)):
        draws = draws_of(rl.repairs(log, model, of="q", method="mcmc", seed=i, draws=1000))
        for name, found in ranks.items():
            found.append(int((draws[name].ravel()[::40][:KEPT] < truth[name][i]).sum()))
    p = {name: uniformity(np.array(found)) for name, found in ranks.items()}
    words = ", ".join(f"{name} p = {x:.2g}" for name, x in p.items())
    work = f"Ranks of the truth in {size} fits of imperfect repair"
    board.add(work, words, "none below 0.01 shared among them", min(p.values()) > 0.01 / len(p))


def repairs(board: Scoreboard, _: Path) -> None:
    for trial in (_misfits, _just_met, _ranks):
        trial(board)
