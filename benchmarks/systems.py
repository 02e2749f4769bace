"""Calibration of systems: how often a just-met requirement is shown, and the ranks of the truth.

The parts of each system are drawn from one pool of simulated tests, since a fit costs far more
than a system. So a rate is good to about one point, and not to its binomial error.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import cast

import numpy as np
from scipy import stats

import raylife as rl
from benchmarks.measure import Scoreboard
from raylife.inference.check.claims import NoCautiousPosterior
from raylife.inference.core.math import quietly
from raylife.inference.core.summaries import Below, just
from raylife.inference.core.targets import At
from raylife.inference.model import Model, bind
from raylife.inference.questions.request import Request
from raylife.inference.questions.subjects import target_of
from raylife.models.systems.diagram import parse, uses
from raylife.models.systems.model import SystemModel
from raylife.models.systems.parts import Part, Parts, Source
from raylife.models.systems.specification import System

_ROUGH = 1e-4
POOL, SYSTEMS, UNITS, FAILURES, SHAPE = 200, 400, 10, 5, 2.0
PRIORS = {"shape": "lognormal(mu=0.7, sigma=0.3)", "scale": "lognormal(mu=0, sigma=0.4)"}
SHOWN = (
    ("series(a, b)", "life(p=0.1)"),
    ("series(a, b, c, d, e)", "life(p=0.5)"),
    ("series(a, b)", "mean-life"),
    ("k-of-n(2, a, a, a)", "life(p=0.1)"),
    ("series(a, parallel(b, b), k-of-n(2, c, c, c))", "reliability(t=0.5)"),
)
REFUSED = (("parallel(a, b, c, d, e)", "life(p=0.1)"), ("parallel(a, b, c, d, e)", "life(p=0.5)"))


def _tested(name: str, lives: np.ndarray, priors: dict[str, str]) -> Source:
    """Stopped by count, so that each part's own bounds are exact and leave no margin."""
    data = rl.LifeData.type_ii(np.sort(lives)[:FAILURES], above=UNITS - FAILURES)
    defaults = () if priors else ("shape", "scale")
    return Source(name, bind(rl.Weibull().with_priors(priors), data), defaults)


def _system(diagram: str, sources: Sequence[Source]) -> SystemModel:
    node = parse(diagram)
    parts = Parts({name: Part(name, x) for name, x in zip(uses(node), sources, strict=True)})
    return SystemModel(System(node, parts), parts)


def _truth(model: SystemModel, quantity: str, values: Sequence[Sequence[float]]) -> float:
    point = {
        source.named(name): np.array([x])
        for source, own in zip(model.data.sources, values, strict=True)
        for name, x in zip(PRIORS, own, strict=True)
    }
    return target_of(quantity, model.spec).value(At(point)).item()


def _confidence(model: SystemModel, needed: str) -> float:
    """Where the system has none, that which the product of cautious posteriors would claim."""
    (claim,) = Request((), require=needed).claims(model.spec)
    typical, cautious = model.reference(_ROUGH).typical(), cast(Model, model)
    try:
        cautious = model.cautious(model.spec.defaults, claim, typical).model({})
    except NoCautiousPosterior:
        instead = {}
        for x in model.data.sources:
            (own,) = Request((), require="B10 >= 1").claims(x.model.spec)
            instead[x] = x.version(x.model.cautious(x.defaults, own, x.reference().typical()), {})
        cautious = SystemModel(model.spec, model.data, instead)
    return claim.question().ask(cautious.reference(_ROUGH)).value.item()


def _just_met(board: Scoreboard, rng: np.random.Generator) -> None:
    pool = [_tested(f"p{i}", rng.weibull(SHAPE, UNITS), {}) for i in range(POOL)]
    for diagram, quantity in (*SHOWN, *REFUSED):
        size, shown = len(uses(parse(diagram))), 0
        for _ in range(SYSTEMS):
            model = _system(diagram, [pool[i] for i in rng.choice(POOL, size, replace=False)])
            truth = _truth(model, quantity, [(SHAPE, 1.0)] * size)
            shown += _confidence(model, f"{quantity} >= {truth!r}") >= 0.95
        rate, work = shown / SYSTEMS, f"{quantity} of {diagram}"
        if (diagram, quantity) in SHOWN:
            board.add(f"Just met and shown: {work}", f"{rate:.1%}", "at most 7.5%", rate <= 0.075)
        else:
            board.add(f"Had it a confidence: {work}", f"{rate:.1%}", "none is given", True)


def _ranks(board: Scoreboard, rng: np.random.Generator) -> None:
    drawn = rl.Weibull().with_priors(PRIORS).draw_prior(UNITS, rng, POOL)
    truths = list(zip(*(drawn[name] for name in PRIORS), strict=True))
    pool = [_tested(f"p{i}", b * rng.weibull(a, UNITS), PRIORS) for i, (a, b) in enumerate(truths)]
    ranks: dict[str, list[float]] = {x: [] for x in ("B10", "mean-life", "share(part=a)")}
    for i in range(0, POOL, 2):
        model = _system("series(a, parallel(a, b, b))", pool[i : i + 2])
        posterior = model.reference(_ROUGH)
        for quantity, found in ranks.items():
            below = just(Below(_truth(model, quantity, truths[i : i + 2])))
            found.append(posterior.evaluate(target_of(quantity, model.spec), below).value.item())
    p = {name: stats.kstest(found, "uniform").pvalue for name, found in ranks.items()}
    words = ", ".join(f"{name} p = {x:.2g}" for name, x in p.items())
    work = f"Ranks of the truth in {POOL // 2} systems of two fits"
    board.add(work, words, "none below 0.01 shared among them", min(p.values()) > 0.01 / len(p))


@quietly
def systems(board: Scoreboard, _: Path) -> None:
    for trial in (_just_met, _ranks):
        trial(board, np.random.default_rng(26))
