"""The exact posterior of a model: a closed form where there is one, and quadrature elsewhere."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator
from functools import cached_property
from typing import Protocol, Self, cast, runtime_checkable
from weakref import WeakKeyDictionary

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Integers
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.question import Question
from raylife.inference.core.summaries import (
    Answer,
    ExpMean,
    Formula,
    Mean,
    NoAnswer,
    Summary,
    Unsettled,
    just,
)
from raylife.inference.core.targets import At, Target, Tilt
from raylife.inference.model import Model
from raylife.inference.reference.density import Density, ModelDensity
from raylife.inference.reference.remote import Cloud
from raylife.inference.reference.tails import Existence, Tails


@runtime_checkable
class HasClosedForm(Protocol):
    """A model that may know its posterior better than a general rule does."""

    def closed_forms(self, tolerance: float) -> list[Posterior]:
        """Those that apply to these data, the fastest first. Each refuses what it cannot give."""


class Reference(Posterior):
    """Tries each of its routes in turn, and knows what exists."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._latest: dict[Hashable, object] = {}

    @abstractmethod
    def landmarks(self) -> At:
        """A few points across the first replicate's posterior, as flat arrays."""

    @abstractmethod
    def _routes(self, target: Target) -> Iterator[Posterior]: ...

    @abstractmethod
    def existence(self, target: Target, summary: Summary) -> Integers:
        """An ``Existence`` for each replicate."""

    @abstractmethod
    def improper(self) -> Flags:
        """The replicates that have no posterior."""

    @abstractmethod
    def overflows(self) -> Flags:
        """The replicates with mass beyond the range of floating point, where no draw can go."""

    @cached_property
    def cells(self) -> Points:
        """The posterior of the discrete parameters."""
        raise NoAnswer("the model has no discrete parameter")

    def probability_errors(self, target: Target) -> Floats | None:
        """The standard error of each probability that `cells` gives a target, if they have any."""
        return None

    def weighted_points(self) -> Points:
        """The posterior of a single fit as points, for what no rule of quadrature can follow."""
        raise NoAnswer("this model's exact route has no points")

    def log_bayes_factor(self) -> Answer:
        """For the model against its null."""
        raise NoAnswer("the model has no null")

    @cached_property
    def sketch(self) -> Posterior:
        """The posterior to the accuracy of a plot, where that is much quicker."""
        return self

    def nodes(self) -> Points:
        """One data set's posterior as weighted points, on which many averages are cheap.

        If there are several along the second axis, each is an independent rule.
        """
        raise NoAnswer("this route has no fixed rule for many averages")

    def is_far_out(self, question: Question) -> bool:
        """Whether an average exists, but owes so much to a tail that it needs a rule of its own."""
        return False

    def probed(self) -> Posterior:
        """A fixed rule that refuses any average to which a far region could add."""
        raise NoAnswer("this route has no such rule")

    def why_improper(self, priors: str, data: str) -> str:
        """What keeps these improper priors and these data from giving a posterior."""
        return (
            f"with {priors}, the data ({data}) do not bound the parameters. Give a proper prior, "
            "such as gamma(shape=, rate=); raylife elicit finds one from what you believe"
        )

    def scrambled(self, scramble: int) -> Self:
        """The same with other Sobol points, if it uses any. Nothing may have been asked of it."""
        self._scramble = scramble
        return self

    def latest[T](self, key: Hashable, make: Callable[[], T]) -> T:
        """Something costly that successive questions share. Only the last is kept."""
        if key not in self._latest:
            self._latest = {key: make()}
        return cast(T, self._latest[key])

    def answer(self, question: Question) -> Answer:
        return question.ask(self)

    def evaluate(self, target: Target, formula: Formula) -> Answer:
        refusal = NoAnswer("there is no formula")
        for route in self._routes(target) if formula.function else ():
            try:
                return route.evaluate(target, formula)
            except NoAnswer as reason:
                refusal = reason
        raise refusal


def landmarks_of(density: Density) -> At:
    """The first component's peak, and a point on each side of it along each coordinate."""
    size = len(density.space)
    steps = np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])
    u = (
        p.centre[0] + min(2 * p.spread[0], 1) * s for p, s in zip(density.peaks, steps, strict=True)
    )
    return density.at(np.zeros(2 * size + 1, dtype=int), *u)


class IntegratingReference(Reference):
    """The posterior of a density, whose tails say what exists."""

    def __init__(self, density: ModelDensity, tolerance: float) -> None:
        super().__init__(density.model)
        self.density, self.tolerance = density, tolerance
        self._existence: WeakKeyDictionary[Target, dict[Summary, Integers]] = WeakKeyDictionary()

    @cached_property
    def closed_forms(self) -> list[Posterior]:
        model = self.model
        return model.closed_forms(self.tolerance) if isinstance(model, HasClosedForm) else []

    def landmarks(self) -> At:
        return landmarks_of(self.density)

    @cached_property
    def tails(self) -> Tails:
        return Tails(self.density)

    def typical(self) -> At:
        return self.tails.typical

    def existence(self, target: Target, summary: Summary) -> Integers:
        known = self._existence.setdefault(target, {})
        if summary not in known:
            found, tilt = self.tails.existence(target, summary), self._far_tilt(target, summary)
            diverges = tilt and found[0] == Existence.EXISTS and self._cloud.diverges(tilt)
            known[summary] = found + Existence.INFINITE if diverges else found
        return known[summary]

    @cached_property
    def _cloud(self) -> Cloud:
        return Cloud(self.density)

    def _far_tilt(self, target: Target, summary: Summary) -> Tilt | None:
        """The log integrand of an average that a far region could rule, in a single fit."""
        is_searched = len(self.density.space) > 1 and len(self.density.replicate) == 1
        if not is_searched or target.bounded or not isinstance(summary, Mean | ExpMean):
            return None
        return lambda at: summary.log_integrand(target, at, target.value(self.typical()))

    def require_whole(self, question: Question, posterior: Posterior) -> None:
        """Refuse an answer that has missed a far region of some average behind it."""
        for target, summary in question.needs:
            if (tilt := self._far_tilt(target, summary)) and target.signed is False:
                found = summary.log_average(posterior.evaluate(target, just(summary)).value[0])
                if found is not None and found < self._cloud.least_average(tilt):
                    raise Unsettled(f"a far peak, where no point or draw has been, rules {summary}")

    def improper(self) -> Flags:
        peak = self.density.peaks[0]
        improper = ~np.isfinite(peak.height) | (np.abs(peak.centre) > 600)
        improper |= peak.spread < 1e-11 * np.maximum(np.abs(peak.centre), 1)
        # Tied times can make the likelihood unbounded, so proper priors are no guarantee.
        return improper if improper.all() else improper | self.tails.improper()

    def overflows(self) -> Flags:
        return self.tails.overflows()
