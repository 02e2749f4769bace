"""What is still to come of the units that were measured, each from its own path."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import ClassVar, cast

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.question import Question
from raylife.inference.core.results import Statistic
from raylife.inference.core.summaries import Answer
from raylife.inference.core.targets import At, Target
from raylife.inference.model import Model
from raylife.inference.questions.asking import shares_below
from raylife.inference.reference.quasi_monte_carlo import by_scrambles
from raylife.inference.reference.routes import Reference
from raylife.models.degradation import remaining
from raylife.models.degradation.model import Degradation
from raylife.models.life.counts import CountAtPoints
from raylife.models.life.fleet import Count
from raylife.models.life.predictions import Failures, Forecast
from raylife.models.life.simulated import Simulation

type Left = Callable[[At], Floats]  # the life that each running unit has left


def _left(model: Degradation, seed: int | None) -> Left:
    """By the draws, or with no seed by the reference."""

    def left(at: At) -> Floats:
        lives = (
            remaining.by_quantiles(model, at)
            if seed is None
            else remaining.by_draws(model, at, seed)
        )
        return np.maximum(lives.T - model.data.ages, 0).T[~model.data.has_failed]

    return lambda at: at.kept(WornOut, f"left from {seed}", partial(left, at))


class _Drawn:
    def __init__(self, count: Callable[[At], Floats], names: frozenset[str]) -> None:
        self.failures = Target(count, names, discrete=True)
        self.expected = Target(count, names, bounded=True, whole=True)
        self.spread = Target(lambda _: np.zeros(()), names)


class WornOut(Failures):
    """Of the units with no reading at the level, those whose paths will have reached it."""

    def check_model(self, model: Model) -> None:
        if cast(Degradation, model).data.has_failed.all():
            raise InputError(
                "every unit has reached the level, so none has life left; for new units, predict "
                "order(n=, k=)"
            )

    def counts(self, model: Degradation, left: Floats) -> Floats:
        """Whether each unit's failure does."""
        (after, within, limit), ages = self.horizon, model.data.ages[~model.data.has_failed]
        is_due = (np.minimum(within, limit - ages) >= left.T).T
        return (is_due & (left > after) if after else is_due).astype(float)

    def _total(self, model: Model, seed: int | None) -> Callable[[At], Floats]:
        left = _left(measured := cast(Degradation, model), seed)
        return lambda at: self.counts(measured, left(at)).sum(axis=0)

    def simulated(self, model: Model, seed: int) -> Simulation:
        return _Drawn(self._total(model, seed), frozenset(model.spec.unknowns))

    def integrated(self, reference: Reference) -> Count:
        count = Target(self._total(reference.model, None), frozenset(reference.model.spec.unknowns))
        return CountAtPoints(reference.weighted_points(), count)

    def coverage(self, model: Model, truth: At, lower: Floats, upper: Floats) -> Floats:
        many = At({name: np.tile(x, (2000, 1)) for name, x in truth.items()})
        counts = self._total(model, None)(many)
        return ((lower <= counts) & (counts <= upper)).mean(axis=0) + 0 * (lower + upper)


class WearForecast(Forecast):
    counted: ClassVar = WornOut

    @property
    def explanation(self) -> str:
        return "the mean failures among the measured units, each from its own path"

    def check_model(self, model: Model) -> None:
        next(self.counts())[0].check_model(model)


# Their results are labelled as they were asked for.
WornOut.name, WearForecast.name = Failures.name, Forecast.name


def unit_questions(
    model: Degradation, count: WornOut, level: float, seed: int
) -> Iterator[Question]:
    """For each running unit: its chance of failing, and the interval of its remaining life."""
    names, shares = frozenset(model.spec.unknowns), [*shares_below(level).items()][:3]

    def ask(unit: int, share: float | None, posterior: Posterior) -> Answer:
        is_exact = isinstance(posterior, Reference)
        left = _left(model, None if is_exact else seed)
        points = cast(Reference, posterior).weighted_points() if is_exact else posterior

        def counted(at: At) -> Floats:
            key = f"{count} from {None if is_exact else seed}"
            return at.kept(WornOut, key, lambda: count.counts(model, left(at)))[unit]

        if share is None:
            answer = points.mean(Target(counted, names, bounded=True))
        else:
            answer = points.quantile(Target(lambda at: left(at)[unit], names), share)
        return by_scrambles(answer) if is_exact else answer

    for unit in range(int(np.sum(~model.data.has_failed))):
        yield Question(Statistic.PROBABILITY, partial(ask, unit, None), is_chance=True)
        yield from (Question(statistic, partial(ask, unit, p)) for statistic, p in shares)
