"""Calibration of the models of wear, on measurements that they made themselves."""

from pathlib import Path

import numpy as np

import raylife as rl
from benchmarks.measure import Scoreboard
from raylife.fits.sketch import draws_of
from raylife.inference.check.analysis import Analysis
from raylife.inference.check.claims import Claims
from raylife.inference.core.math import quietly
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import bind
from raylife.inference.questions.request import Request
from raylife.inference.questions.requirements import Requirement
from raylife.inference.specification import Specification
from raylife.inference.studies.calibration import KEPT, uniformity
from raylife.inference.studies.design import Design
from raylife.models.degradation.adequacy import assess

TESTS = 300
SETTINGS = (
    ("path", 4, {"mu": 0, "sigma": 0.3, "noise": 0.1}),
    ("path", 12, {"mu": 0, "sigma": 0.15, "noise": 1.0}),
    ("wiener", 5, {"drift": 1, "noise": 0.5}),
)


def _design(units: int) -> Design:
    return Design.parse(f"measured(n={units}, times=[1, 2, 3, 4, 5, 6])")


@quietly
def _just_met(board: Scoreboard) -> None:
    for name, units, truth in SETTINGS:
        spec, found = Specification.parse(f"{name}(distance=20)"), []
        b10 = float(np.exp(spec.law(truth).log_age(np.log(-np.log(0.9)))))
        request = Request(of=(), require=f"B10 >= {b10!r}")
        for data in _design(units).simulate(spec, truth, TESTS, np.random.default_rng(26)):
            analysis = Analysis(bind(spec, data), "exact", Sampling(0), tolerance=1e-4)
            (row,) = Claims(analysis, spec.free, 0.95).rows(request.claims(analysis.spec))
            adequacy = assess(analysis.model, analysis.exact.typical())
            found.append((Requirement.is_shown(row, 0.95), adequacy.adequate is False))
        for what, rate in zip(
            ("Just met and shown", "Warnings"), np.mean(found, axis=0), strict=True
        ):
            work = f"{what}: {name}, {units} units, noise {truth['noise']:g}"
            board.add(work, f"{rate:.1%}", "at most 7.5%", rate <= 0.075)


def _ranks(board: Scoreboard, size: int = 100) -> None:
    priors = ["normal(mu=0, sigma=0.3)", *["lognormal(mu=-1, sigma=0.4)"] * 2]
    spec, rng = (
        Specification.parse("path(distance=20)").with_priors(priors),
        np.random.default_rng(0),
    )
    truth, ranks = spec.draw_prior(1, rng, size), {x: [] for x in spec.free}
    for i, data in enumerate(_design(6).simulate(spec, truth, size, rng)):
        draws = draws_of(rl.degradation(data, spec, of="mu", method="mcmc", seed=i, draws=1000))
        for name, found in ranks.items():
            found.append(int((draws[name].ravel()[::40][:KEPT] < truth[name][i]).sum()))
    p = {name: uniformity(np.array(found)) for name, found in ranks.items()}
    words = ", ".join(f"{name} p = {x:.2g}" for name, x in p.items())
    work = f"Ranks of the truth in {size} fits of paths"
    board.add(work, words, "none below 0.01 shared among them", min(p.values()) > 0.01 / len(p))


def degradation(board: Scoreboard, _: Path) -> None:
    _just_met(board)
    _ranks(board)
