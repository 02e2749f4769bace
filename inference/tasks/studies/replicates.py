"""Every answer for every simulated data set of one cell."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from raylife.inference.check.analysis import sampler_for
from raylife.inference.core.points import Points
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.core.targets import At
from raylife.inference.mcmc.diagnostics import MAX_PARETO_K
from raylife.inference.mcmc.draws import Draws
from raylife.inference.mcmc.sampler import Chains, Sampler, Sampling
from raylife.inference.questions import asking as questions
from raylife.inference.questions.asking import Question
from raylife.inference.questions.failure_count import FailureCount
from raylife.inference.questions.predictions import Failures, FutureLifetime, Prediction
from raylife.inference.questions.quantities import label_of, target_of
from raylife.inference.reference import exact_posterior
from raylife.inference.reference.routes import Exact
from raylife.inference.reference.tails import Existence
from raylife.inference.tasks.studies.plan import Cell, Plan
from raylife.models.data.designs import Design
from raylife.models.data.life_data import Rows
from raylife.models.structures.structure import Model

TOLERANCE = 1e-7  # of quadrature: far below any simulation error
DIAGNOSTICS = ("rhat", "ess_bulk", "ess_tail", "divergences")
_BLOCK = 1000  # data sets from one stream of random numbers
_SCOUTS = 9  # replicates on which to judge a tail

type Key = tuple[str, str, str | None, float | None]  # quantity, statistic, loss, at


@dataclass
class Answers:
    """Arrays over the replicates, with NaN where there is no answer."""

    size: int
    values: dict[str, dict[Key, Any]] = field(default_factory=dict)  # by method
    diagnostics: dict[str, Any] = field(default_factory=dict)

    def put(self, store: dict[Any, Any], key: Any, index: Any, values: Any) -> None:
        store.setdefault(key, np.full(self.size, np.nan))[index] = values


def batches(
    model: Model,
    design: Design,
    truth: Callable[[Any, int], Any],
    size: int,
    seed: list[int],
    draws: int,
) -> Iterator[tuple[Any, Rows, Any]]:
    """The indices, rows and true values of the simulated data sets, a bounded number at a time."""
    block = int(np.clip(2_000_000 // design.size, 1, _BLOCK))
    heavy = len(model.free) > 1 and len(model._segments) == 1
    step = min(25 if heavy else _BLOCK, max(1, 600_000 // max(draws, 1)))
    for number, start in enumerate(range(0, size, block)):
        rng, count = np.random.default_rng([*seed, number]), min(block, size - start)
        point = truth(rng, count)
        rows = design.simulate(model, point, count, rng)
        for index in np.array_split(np.arange(count), -(-count // step)):
            yield start + index, rows.take(np.s_[:, index]), {n: x[index] for n, x in point.items()}


def proper_only(model: Model, rows: Rows) -> tuple[Any, Model, Rows, Exact]:
    """Which replicates have a posterior, and the model, rows and exact posterior of those."""
    resolved = model._resolve(rows)
    exact = exact_posterior(resolved, rows, TOLERANCE)
    kept = np.flatnonzero(~exact.improper())
    if 0 < len(kept) < rows.lower.shape[1]:
        rows = rows.take(np.s_[:, kept])
        exact = exact_posterior(resolved, rows, TOLERANCE)
    return kept, resolved, rows, exact


def true_point(model: Model, truth: dict[str, float], size: int) -> dict[str, Any]:
    return model._completed({name: np.full(size, value) for name, value in truth.items()})


def answer_all(plan: Plan, cell: Cell) -> Answers:
    given = Model.parse(plan.model).with_priors(cell.prior)
    methods = ("exact", "mcmc") if plan.method == "both" else (plan.method,)
    answers = Answers(plan.replicates, {method: {} for method in methods})
    source = batches(
        given,
        Design.parse(cell.design),
        lambda _, size: true_point(given, cell.truth, size),
        plan.replicates,
        [plan.seed, cell.sample_key],
        plan.draws * ("mcmc" in methods),
    )
    for index, all_rows, _ in source:
        kept, model, rows, exact = proper_only(given, all_rows)
        seed = int(np.random.default_rng([plan.seed, cell.sample_key, index[0], 1]).integers(2**62))
        index = index[kept]
        asked = _questions(plan, model, rows if len(kept) else all_rows, seed)
        routes: dict[str, Callable[[Question], Any]] = {}
        if "exact" in methods and len(kept):
            routes["exact"] = lambda question, exact=exact: question.ask(exact).value  # type: ignore[misc]
        if "mcmc" in methods and len(kept):
            sampler = sampler_for(exact, model, rows, Sampling(seed, plan.draws))
            routes["mcmc"] = _from_chains(sampler, chains := sampler.sample())
            for name in DIAGNOSTICS:
                answers.put(answers.diagnostics, name, index, getattr(chains.diagnostics, name))
        for question in asked:
            states = [exact.existence(*need) for need in question.needs] if len(kept) else []
            exists = np.all([state == Existence.EXISTS for state in states], axis=0)
            for method in methods:
                try:
                    value = routes[method](question) if len(kept) and np.any(exists) else np.nan
                except NoAnswer:
                    value = np.nan
                key = (question.quantity, question.statistic, question.loss, question.at)
                answers.put(
                    answers.values[method],
                    key,
                    index,
                    np.where(exists & np.isfinite(value), value, np.nan),
                )
        for spec, store in (
            (spec, store) for spec in plan.predict for store in answers.values.values()
        ):
            ends = (store[label_of(spec), end, None, None][index] for end in ("lower", "upper"))
            truth = At(true_point(model, cell.truth, len(kept)), replicate=np.arange(len(kept)))
            covered = (
                _coverage(Prediction.parse(spec), model, rows, truth, *ends)
                if len(kept)
                else np.nan
            )
            answers.put(store, (label_of(spec), "coverage", None, None), index, covered)
    return answers


def _questions(plan: Plan, model: Model, rows: Rows, seed: int) -> list[Question]:
    asked = []
    for spec in plan.of:
        label, target = label_of(spec), target_of(spec, model)
        asked += [q for loss in plan.losses for q in questions.loss_questions(label, target, loss)]
        asked += [
            q
            for q in questions.interval_questions(label, target, plan.level)
            if q.statistic != "median"
        ]
    for spec in plan.predict:
        found = questions.prediction_questions(
            spec, model, rows, plan.level, plan.at, seed, allow_none=True
        )
        asked += [q for q in found if not q.statistic.endswith("-bound")]
    return asked


def _from_chains(sampler: Sampler, chains: Chains) -> Callable[[Question], Any]:
    points = Points(chains.values)  # a single replicate's Monte Carlo error is not needed
    scouts = Draws({name: x[:_SCOUTS] for name, x in chains.values.items()})

    def answer(question: Question) -> Any:
        shape = question.tail_shape(scouts) if question.needs else 0
        if np.median(shape) <= MAX_PARETO_K + 0.2:  # milder tails average out over replicates
            return question.on_draws(points).value
        further = sampler.sample_tails(question.needs, points.typical(), key=1)
        return question.on_draws(Points(further.values, further.log_weights)).value

    return answer


def _coverage(
    prediction: Prediction, model: Model, rows: Rows, truth: At, lower: Any, upper: Any
) -> Any:
    """The true probability of each predictive interval, which needs no further simulation."""
    if isinstance(prediction, Failures):
        count = FailureCount(prediction, model, rows, allow_none=True)
        return count.chance_at_most(truth, upper) - count.chance_at_most(truth, lower - 1)
    future = FutureLifetime(prediction, model)
    return future.tail(lower, upper=True).value(truth) - future.tail(upper, upper=True).value(truth)
