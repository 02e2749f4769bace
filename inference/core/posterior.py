"""What every route offers, and how the routes that average reduce each summary to averages."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np

from raylife.inference.core.arrays import Flags, Floats
from raylife.inference.core.summaries import (
    Answer,
    Below,
    ExpMean,
    Formula,
    LogVariance,
    Mean,
    NoAnswer,
    Percentile,
    Summary,
    just,
)
from raylife.inference.core.targets import At, Target

type Integrand = Callable[[At], Floats]


class Posterior(ABC):
    """The posteriors of one or more data sets (replicates), by one route."""

    @abstractmethod
    def evaluate(self, target: Target, formula: Formula) -> Answer:
        """A formula of the target's summaries. Raises ``NoAnswer`` if this route has none."""

    def typical(self) -> At:
        """A central value of the parameters in each replicate, from which to start searches."""
        raise NoAnswer("this route has no typical point")

    def mean(self, target: Target) -> Answer:
        return self.evaluate(target, just(Mean(1)))

    def quantile(self, target: Target, p: float) -> Answer:
        return self.evaluate(target, just(Percentile(p)))

    def with_errors(self, ask: Callable[["Posterior"], list[Answer]]) -> list[Answer]:
        """Answers that are no averages, so that draws must find their errors another way."""
        return ask(self)


class FloatPosterior(Posterior):
    """A route that works in float64, and so must watch for formulas that cancel."""

    max_condition: float

    def __init__(self) -> None:
        self._known: WeakKeyDictionary[Target, dict[Summary, Answer]] = WeakKeyDictionary()

    @abstractmethod
    def _summary(self, target: Target, summary: Summary) -> Answer: ...

    def evaluate(self, target: Target, formula: Formula) -> Answer:
        if formula.function is None:
            raise NoAnswer("there is no formula")
        known = self._known.setdefault(target, {})
        for summary in formula.needs:
            if summary not in known:
                known[summary] = self._summary(target, summary)
        return formula.apply([known[summary] for summary in formula.needs], self.max_condition)


class Averaging(FloatPosterior):
    """A route that can average any function: quadrature, draws, or a table of probabilities."""

    @abstractmethod
    def _average(self, function: Integrand, log: Integrand | None = None) -> Answer:
        """E function. ``log`` is its logarithm, where that is known more accurately."""

    @abstractmethod
    def _log_average(self, log: Integrand) -> Answer:
        """ln E exp(log)."""

    @abstractmethod
    def _quantile(self, target: Target, p: float) -> Answer: ...

    @abstractmethod
    def _below(self, target: Target, value: float, weight: Target | None) -> Answer: ...

    def _summary(self, target: Target, summary: Summary) -> Answer:
        match summary:
            case Below(value, weight):
                return self._below(target, value, weight)
            case Percentile(p):
                return self._quantile(target, p)
            case Mean(1):
                return self._average(target.value, target.log if target.in_logs else None)
            case Mean(0):
                log = self._average(target.log)
                return log.through(np.exp(log.value), np.exp(log.value))
            case Mean(k):
                size = target.log_size if k == 2 else target.log
                log = self._log_average(lambda at: k * size(at))
                return log.through(np.exp(log.value / k), np.exp(log.value / k) / k)
            case ExpMean(c):
                log = self._log_average(lambda at: -c * target.value(at))
                if np.any(small := np.abs(log.value) < 0.1):
                    # A logarithm this near zero has lost the digits that carry the answer.
                    near = self._average(lambda at: np.expm1(-c * target.value(at)))
                    near = near.through(np.log1p(near.value), 1 / (1 + near.value))
                    log = _choose(small & np.isfinite(near.value), near, log)
                return log.through(-log.value / c, -1 / c)
            case LogVariance():
                centre = self._average(target.log).value
                return self._average(lambda at: (target.log(at) - centre[at.replicate]) ** 2)
        raise NoAnswer("only a discrete quantity has a mode")


def _choose(mask: Flags, chosen: Answer, other: Answer) -> Answer:
    influence = chosen.influence
    if influence is not None and other.influence is not None:
        influence = np.where(mask[:, None, None], influence, other.influence)
    return Answer(np.where(mask, chosen.value, other.value), chosen.route, influence)
