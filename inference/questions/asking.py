"""Each row of a result begins as a question that either route can be asked."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from raylife.inference.core.posterior import Posterior
from raylife.inference.core.summaries import (
    Answer,
    ExpectedLoss,
    ExpMean,
    LogVariance,
    Mean,
    Mode,
    Summary,
    just,
)
from raylife.inference.core.targets import Target
from raylife.inference.mcmc.diagnostics import pareto_k
from raylife.inference.mcmc.draws import Draws
from raylife.inference.questions.decisions import Decision, shortest_interval
from raylife.inference.questions.failure_count import FailureCount
from raylife.inference.questions.losses import Loss
from raylife.inference.questions.predictions import Failures, FutureLifetime, Prediction
from raylife.inference.questions.quantities import label_of
from raylife.models.data.life_data import Rows
from raylife.models.errors import InputError, unknown
from raylife.models.specs import as_number
from raylife.models.structures.structure import Model

_SECTIONS = 16


@dataclass(frozen=True)
class Question:
    """
    Attributes
    ----------
    needs
        The averages behind the answer. They decide whether it exists, and where to sample further.
    ask_draws
        Another way to answer from draws, where they have a better one.
    """

    quantity: str
    statistic: str
    ask: Callable[[Any], Answer]
    needs: tuple[tuple[Target, Summary], ...] = ()
    loss: str | None = None
    at: float | None = None
    ask_draws: Callable[[Any], Answer] | None = None

    @property
    def is_discrete(self) -> bool:
        return any(target.discrete for target, _ in self.needs)

    @property
    def is_foreign(self) -> bool:
        """Whether a user's own function is averaged."""
        return any(t.foreign or isinstance(s, ExpectedLoss) for t, s in self.needs)

    def tail_shape(self, draws: Draws, answer: Answer | None = None) -> Any:
        """The largest Pareto k of the answer and of each average in it, for each replicate."""
        shape = np.zeros(draws.shape[0])
        if not self.needs or self.is_discrete or (answer and answer.influence is None):
            return shape
        parts = [
            draws.evaluate(t, just(s))
            for t, s in self.needs
            if isinstance(s, Mean | ExpMean | LogVariance)
        ]
        for part in {id(part): part for part in (answer, *parts) if part}.values():
            shape = np.maximum(
                shape, np.where(np.isfinite(part.value), pareto_k(part.influence), np.inf)
            )
        return shape

    def on_draws(self, draws: Posterior) -> Answer:
        return (self.ask_draws or self.ask)(draws)


def as_list(specs: Any) -> list[Any]:
    """One spec or several, as a list without repeats."""
    if specs is None:
        return []
    return list(dict.fromkeys(specs)) if is_list(specs) else [specs]


def is_list(specs: Any) -> bool:
    return isinstance(specs, Iterable) and not isinstance(specs, str)


def checked_level(level: Any) -> float:
    if not 1e-6 <= as_number(level, "the level") <= 1 - 1e-9:
        raise InputError(f"the level must lie between 0 and 1, as 0.95 does; {level:g} does not")
    return float(level)


def _shares(level: float) -> dict[str, float]:
    tail = (1 - checked_level(level)) / 2
    return {"lower": tail, "median": 0.5, "upper": 1 - tail}


def loss_questions(label: str, target: Target, spec: Any) -> list[Question]:
    """The Bayes estimate and the posterior risk."""
    decision, name = Decision(target, Loss.parse(spec)), label_of(spec)
    best = tuple((target, summary) for summary in decision.best.needs)
    cost = tuple(dict.fromkeys([*best, *((target, s) for s in decision.cost.needs)]))
    return [
        Question(label, "estimate", decision.estimate, best, name),
        Question(label, "risk", decision.risk, cost, name),
    ]


def interval_questions(label: str, target: Target, level: float) -> list[Question]:
    """The median and the ends of the equal-tailed interval."""
    return [
        Question(label, statistic, partial(_quantile, target, p))
        for statistic, p in _shares(level).items()
    ]


def _quantile(target: Target, p: float, posterior: Posterior) -> Answer:
    return posterior.quantile(target, p)


def mode_question(label: str, target: Target) -> Question:
    return Question(label, "mode", lambda posterior: posterior.evaluate(target, just(Mode())))


def shortest_questions(label: str, target: Target, level: float) -> list[Question]:
    """The ends of the highest-density interval, with the median between them."""
    if target.discrete:
        raise InputError(f"{label} is discrete, so it has a credible set and no density")

    @cache
    def ends(posterior: Posterior) -> tuple[Answer, ...]:
        if not isinstance(posterior, Draws):
            return shortest_interval(posterior, target, checked_level(level))
        whole = shortest_interval(posterior, target, checked_level(level))
        parts = [shortest_interval(run, target, level) for run in posterior.sections(_SECTIONS)]
        # These ends converge as the cube root of the number of draws.
        errors = np.std([[end.value for end in part] for part in parts], axis=0, ddof=1)
        errors /= np.cbrt(_SECTIONS)
        return tuple(replace(end, mcse=e) for end, e in zip(whole, errors, strict=True))

    return [
        Question(label, "lower", lambda posterior: ends(posterior)[0]),
        Question(label, "median", partial(_quantile, target, 0.5)),
        Question(label, "upper", lambda posterior: ends(posterior)[1]),
    ]


def interval_kind(kind: str) -> Callable[[str, Target, float], list[Question]]:
    kinds = {"equal-tailed": interval_questions, "hdi": shortest_questions}
    if kind not in kinds:
        raise unknown("kind of interval", kind, kinds)
    return kinds[kind]


def prediction_questions(
    spec: Any,
    model: Model,
    rows: Rows,
    level: float,
    at: Iterable[float] = (),
    seed: int = 0,
    allow_none: bool = False,
) -> list[Question]:
    """Moments, the two-sided interval, one-sided bounds, and the distribution ``at`` each value."""
    prediction, label = Prediction.parse(spec), label_of(spec)
    shares = _shares(level) | {"lower-bound": 1 - level, "upper-bound": level}
    points = [as_number(x, f"a value at which to evaluate {label}") for x in at]
    values = [np.full(rows.lower.shape[1], x) for x in points]
    if isinstance(prediction, Failures):
        count = FailureCount(prediction, model, rows, allow_none)
        simulated = count.simulated(seed)
        questions = [
            Question(label, "mean", count.mean, ((count.expected, Mean(1)),)),
            Question(label, "variance", count.variance, ((count.expected, Mean(2)),)),
        ]
        for statistic, p in shares.items():
            ask, on_draws = partial(count.quantile, p=p), partial(_quantile, simulated, p)
            questions.append(Question(label, statistic, ask, ask_draws=on_draws))
        for x, value in zip(points, values, strict=True):
            for chance in (count.probability, count.exceedance):
                asked_at = partial(chance, count=value)
                questions.append(Question(label, chance.__name__, asked_at, at=x))
        return questions
    if min(points, default=1) <= 0:
        raise InputError(f"{label} is a lifetime, so evaluate it at ages above 0")
    future = FutureLifetime(prediction, model)
    moments = tuple((moment, Mean(1)) for moment in future.moments)
    questions = [
        Question(label, "mean", future.mean, moments[:1]),
        Question(label, "variance", future.variance, (*moments, (future.moments[0], Mean(2)))),
        *(Question(label, name, partial(future.quantile, p=p)) for name, p in shares.items()),
    ]
    for x, value in zip(points, values, strict=True):
        density, above = future.density_target(value), future.tail(value, upper=True)
        # The error of a probability near one comes from the far tail of its complement.
        asked = {"density": [density], "exceedance": [above, future.tail(value, upper=False)]}
        for name, targets in asked.items():
            needs = tuple((target, Mean(1)) for target in targets)
            questions.append(Question(label, name, partial(_mean, targets[0]), needs, at=x))
    return questions


def _mean(target: Target, posterior: Posterior) -> Answer:
    return posterior.mean(target)
