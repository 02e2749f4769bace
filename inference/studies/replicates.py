"""Every answer for every simulated data set of one cell."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple, cast

import numpy as np

from raylife.inference.check.routes import Answers, Routes
from raylife.inference.core.arrays import Floats, Integers, Point, Reals
from raylife.inference.core.question import Question, labelled
from raylife.inference.core.results import BOUNDS, INTERVAL
from raylife.inference.core.specs import label_of
from raylife.inference.core.targets import At
from raylife.inference.estimators.likelihood import Likelihood
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import Batch, Data, Model, bind
from raylife.inference.questions import asking
from raylife.inference.questions.balanced import Maximum
from raylife.inference.questions.subjects import HasCoverage, Prediction, meaning, subject_of
from raylife.inference.reference.tails import Existence
from raylife.inference.specification import Specification
from raylife.inference.studies.design import Design, HasMeasures
from raylife.inference.studies.plan import Cell, StudyPlan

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


class Simulated(NamedTuple):
    """Some replicates, which one model can take: their numbers, data and true values."""

    numbers: Integers
    data: Data
    samples: Sequence[Data]
    truth: Point


def _blocks(
    spec: Specification,
    design: Design,
    truth: Callable[[np.random.Generator, int], Point],
    size: int,
    seed: list[int],
) -> Iterator[tuple[int, Point, Sequence[Data]]]:
    """For each stream of random numbers: its first replicate's number, its truths and its data."""
    block = int(np.clip(2_000_000 // design.units, 1, _BLOCK))
    for number, start in enumerate(range(0, size, block)):
        rng, count = np.random.default_rng([*seed, number]), min(block, size - start)
        point = truth(rng, count)
        yield start, point, design.simulate(spec, point, count, rng)


def batches(
    spec: Specification,
    design: Design,
    truth: Callable[[np.random.Generator, int], Point],
    size: int,
    seed: list[int],
    draws: int,
) -> Iterator[Simulated]:
    """The simulated data sets, a bounded number at a time."""
    needs_lattice = len(spec.free) > 1 and not spec.discrete
    most = min(25 if needs_lattice else _BLOCK, max(1, 600_000 // max(draws, 1)))
    is_batched = design.is_batched and spec.takes_batches
    for start, point, samples in _blocks(spec, design, truth, size, seed):
        count, step = len(samples), most if is_batched and isinstance(samples, Batch) else 1
        for index in np.array_split(np.arange(count), -(-count // step)):
            true = {name: x[index] for name, x in point.items()}
            if isinstance(samples, Batch):
                yield Simulated(start + index, some := samples.take(index), some, true)
            else:
                yield Simulated(start + index, one := samples[index[0]], [one], true)


def proper_only(
    spec: Specification, data: Data, method: str, sampling: Sampling
) -> tuple[Integers, Routes]:
    """Which replicates have a posterior, and the routes to those, or to all if none has."""
    model = bind(spec, data)
    routes = Routes(model, method, sampling, TOLERANCE)
    kept = np.flatnonzero(~routes.exact.improper())
    if isinstance(data, Batch) and 0 < len(kept) < model.replicates:
        routes = Routes(type(model)(model.spec, data.take(kept)), method, sampling, TOLERANCE)
    return kept, routes


def true_point(spec: Specification, truth: dict[str, float], size: int) -> dict[str, Floats]:
    return spec.completed({name: np.full(size, value) for name, value in truth.items()})


def samples(plan: StudyPlan, cell: Cell) -> Iterator[Simulated]:
    """The batches of one cell, which follow from the seed alone."""
    given = Specification.parse(plan.model).with_priors(cell.prior)
    return batches(
        given,
        Design.parse(cell.design),
        lambda _, size: true_point(given, cell.truth, size),
        plan.replicates,
        [plan.seed, cell.sample_key],
        plan.draws * (plan.method != "exact"),
    )


def measures(plan: StudyPlan, cell: Cell) -> dict[str, Floats]:
    """What the design says of each replicate's experiment, whether or not it has a posterior."""
    spec, design = Specification.parse(plan.model), Design.parse(cell.design)
    if not isinstance(design, HasMeasures):
        return {}
    blocks = _blocks(
        spec,
        design,
        lambda _, size: true_point(spec, cell.truth, size),
        plan.replicates,
        [plan.seed, cell.sample_key],
    )
    found = [design.measures(spec, true_point(spec, cell.truth, 1), data) for *_, data in blocks]
    return {name: np.concatenate([x[name] for x in found]) for name in found[0]}


def answer_all(plan: StudyPlan, cell: Cell) -> Replicates:
    given = Specification.parse(plan.model).with_priors(cell.prior)
    methods = ("exact", "mcmc") if plan.method == "both" else (plan.method,)
    answers = Replicates(plan.replicates, {method: {} for method in methods})
    for index, data, *_ in samples(plan, cell):
        seed = int(np.random.default_rng([plan.seed, cell.sample_key, index[0], 1]).integers(2**62))
        kept, routes = proper_only(given, data, plan.method, Sampling(seed, plan.draws))
        index, is_first = index[kept], len(kept) and not answers.values[methods[0]]
        likelihood = Likelihood(routes.model, 1, [cell.truth])  # for a balanced loss
        for question in _questions(plan, routes.model, seed, likelihood.anchor):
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
        answers.broken |= likelihood.faults
        for name in DIAGNOSTICS if "mcmc" in methods and len(kept) else ():
            answers.put(answers.diagnostics, name, index, getattr(routes.chains.diagnostics, name))
        truth = At(true_point(given, cell.truth, len(kept)), replicate=np.arange(len(kept)))
        for spec, store in product(plan.predict, answers.values.values()):
            ends = (store[label_of(spec), end, None, None][index] for end in INTERVAL[::2])
            judged = cast(HasCoverage, meaning(given, Prediction.parse(spec)))
            covered = judged.coverage(routes.model, truth, *ends) if len(kept) else np.nan
            answers.put(store, (label_of(spec), "coverage", None, None), index, covered)
    return answers


def _questions(plan: StudyPlan, model: Model, seed: int, maximum: Maximum) -> list[Question]:
    asked = []
    for subject in (subject_of(x, model.spec) for x in plan.of or ()):
        target = subject.target
        found = [q for loss in plan.losses for q in asking.loss_questions(target, loss, maximum)]
        found += asking.interval_questions(target, plan.level)[::2]
        asked += subject.put(found + asking.hpd_questions(target, plan.level, plan.interval))
    for typed in plan.predict:
        prediction = meaning(model.spec, Prediction.parse(typed))
        found = prediction.questions(model, plan.level, plan.at, seed)
        two_sided = (q for q in found if q.statistic not in BOUNDS)
        asked += labelled(two_sided, label_of(typed), None, prediction)
    return asked
