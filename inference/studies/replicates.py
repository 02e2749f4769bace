"""Every answer for every simulated data set of one cell."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import cast

import numpy as np

from raylife.inference.check.routes import Answers, Routes
from raylife.inference.core.arrays import Floats, Integers, Point, Reals
from raylife.inference.core.problem import Problem
from raylife.inference.core.question import Question
from raylife.inference.core.targets import At
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.questions import asking as questions
from raylife.inference.reference.tails import Existence
from raylife.inference.studies.plan import Cell, StudyPlan
from raylife.models.data.rows import Rows
from raylife.models.life.counts import RunningUnits
from raylife.models.life.predictions import (
    Failures,
    FutureLifetime,
    Next,
    Order,
    Prediction,
)
from raylife.models.life.quantities import label_of, target_of
from raylife.models.lifetimes.designs import Design
from raylife.models.structure import Structure

TOLERANCE = 1e-7  # of quadrature: far below any simulation error
DIAGNOSTICS = ("rhat", "ess_bulk", "ess_tail", "divergences")
_BLOCK = 1000  # data sets from one stream of random numbers

type Key = tuple[str, str, str | None, float | None]  # quantity, statistic, loss, at


@dataclass
class Replicates:
    """Arrays over the replicates, with NaN where there is no answer."""

    size: int
    values: dict[str, dict[Key, Floats]] = field(default_factory=dict)  # by method
    diagnostics: dict[str, Floats] = field(default_factory=dict)
    broken: set[str] = field(default_factory=set)  # the identities that failed

    def put[K](self, store: dict[K, Floats], key: K, index: Integers, values: Reals) -> None:
        store.setdefault(key, np.full(self.size, np.nan))[index] = values


def batches(
    model: Structure,
    design: Design,
    truth: Callable[[np.random.Generator, int], Point],
    size: int,
    seed: list[int],
    draws: int,
) -> Iterator[tuple[Integers, Rows, Point]]:
    """The indices, rows and true values of the simulated data sets, a bounded number at a time."""
    block = int(np.clip(2_000_000 // design.units, 1, _BLOCK))
    heavy = len(model.free) > 1 and not model.ordered
    step = min(25 if heavy else _BLOCK, max(1, 600_000 // max(draws, 1)))
    for number, start in enumerate(range(0, size, block)):
        rng, count = np.random.default_rng([*seed, number]), min(block, size - start)
        point = truth(rng, count)
        rows = design.simulate(model, point, count, rng)
        for index in np.array_split(np.arange(count), -(-count // step)):
            yield start + index, rows.take(np.s_[:, index]), {n: x[index] for n, x in point.items()}


def proper_only(
    model: Structure, rows: Rows, method: str, sampling: Sampling
) -> tuple[Integers, Routes]:
    """Which replicates have a posterior, and the routes to those, or to all if none has."""
    routes = Routes(Problem(model.resolved(rows), rows), method, sampling, TOLERANCE)
    kept = np.flatnonzero(~routes.exact.improper())
    if 0 < len(kept) < routes.problem.replicates:
        routes = Routes(routes.problem.take(kept), method, sampling, TOLERANCE)
    return kept, routes


def true_point(model: Structure, truth: dict[str, float], size: int) -> dict[str, Floats]:
    return model.completed({name: np.full(size, value) for name, value in truth.items()})


def samples(plan: StudyPlan, cell: Cell) -> Iterator[tuple[Integers, Rows, Point]]:
    """The batches of one cell, which follow from the seed alone."""
    given = Structure.parse(plan.model).with_priors(cell.prior)
    return batches(
        given,
        Design.parse(cell.design),
        lambda _, size: true_point(given, cell.truth, size),
        plan.replicates,
        [plan.seed, cell.sample_key],
        plan.draws * (plan.method != "exact"),
    )


def answer_all(plan: StudyPlan, cell: Cell) -> Replicates:
    given = Structure.parse(plan.model).with_priors(cell.prior)
    methods = ("exact", "mcmc") if plan.method == "both" else (plan.method,)
    answers = Replicates(plan.replicates, {method: {} for method in methods})
    for index, rows, _ in samples(plan, cell):
        seed = int(np.random.default_rng([plan.seed, cell.sample_key, index[0], 1]).integers(2**62))
        kept, routes = proper_only(given, rows, plan.method, Sampling(seed, plan.draws))
        index, is_first = index[kept], len(kept) and not answers.values[methods[0]]
        for question in _questions(plan, routes.problem, seed):
            found = routes.ask(question) if len(kept) else Answers()
            exists = np.all([state == Existence.EXISTS for state in found.existence], axis=0)
            key = (question.quantity, question.statistic, question.loss, question.at)
            for method, store in answers.values.items():
                value = found.given[method].value if method in found.given else np.nan
                answers.put(store, key, index, np.where(exists & np.isfinite(value), value, np.nan))
            if is_first and np.ravel(exists)[0]:
                answers.broken.update(
                    filter(None, [routes.broken or routes.gap or routes.breach(question)])
                )
        for name in DIAGNOSTICS if "mcmc" in methods and len(kept) else ():
            answers.put(answers.diagnostics, name, index, getattr(routes.chains.diagnostics, name))
        truth = At(true_point(given, cell.truth, len(kept)), replicate=np.arange(len(kept)))
        for spec, store in product(plan.predict, answers.values.values()):
            ends = (store[label_of(spec), end, None, None][index] for end in ("lower", "upper"))
            covered = (
                _coverage(Prediction.parse(spec), routes.problem, truth, *ends)
                if len(kept)
                else np.nan
            )
            answers.put(store, (label_of(spec), "coverage", None, None), index, covered)
    return answers


def _questions(plan: StudyPlan, problem: Problem, seed: int) -> list[Question]:
    asked = []
    for spec in plan.of or ():
        label, target = label_of(spec), target_of(spec, problem.model)
        asked += [q for loss in plan.losses for q in questions.loss_questions(label, target, loss)]
        asked += [
            q
            for q in questions.interval_questions(label, target, plan.level)
            if q.statistic != "median"
        ]
        asked += questions.hpd_questions(label, target, plan.level, plan.interval)
    for spec in plan.predict:
        found = questions.prediction_questions(
            spec, problem, plan.level, plan.at, seed, allow_none=True
        )
        asked += [q for q in found if not q.statistic.endswith("-bound")]
    return asked


def _coverage(
    prediction: Prediction, problem: Problem, truth: At, lower: Floats, upper: Floats
) -> Floats:
    """The true probability of each predictive interval, which needs no further simulation."""
    if isinstance(prediction, Failures):
        count = RunningUnits(problem, prediction.horizon)
        return count.chance_at_most(truth, upper) - count.chance_at_most(truth, lower - 1)
    future = FutureLifetime(cast(Next | Order, prediction), problem.model)
    return future.tail(lower, upper=True).value(truth) - future.tail(upper, upper=True).value(truth)
