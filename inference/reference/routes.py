"""The exact posterior of a model: a closed form where there is one, and quadrature elsewhere."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator
from functools import cached_property
from typing import Protocol, cast, runtime_checkable

import numpy as np

from raylife.inference.core.arrays import Flags, Integers
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.question import Question
from raylife.inference.core.summaries import Answer, Formula, NoAnswer, Summary
from raylife.inference.core.targets import At, Target
from raylife.inference.model import Model
from raylife.inference.reference.closed_forms import PreciseClosedForm
from raylife.inference.reference.density import Density, ModelDensity
from raylife.inference.reference.fallback import FallbackRules
from raylife.inference.reference.quadrature import Quadrature
from raylife.inference.reference.tails import Tails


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

    def log_bayes_factor(self) -> Answer:
        """For the model against its null."""
        raise NoAnswer("the model has no null")

    @cached_property
    def sketch(self) -> Posterior:
        """The posterior to the accuracy of a plot, where that is much quicker."""
        return self

    def why_improper(self, priors: str, data: str) -> str:
        """What keeps these improper priors and these data from giving a posterior."""
        return (
            f"with {priors}, the data ({data}) do not bound the parameters. Give a proper prior, "
            "such as gamma(shape=, rate=); raylife elicit finds one from what you believe"
        )

    def flaw(self) -> str | None:
        """Anything in the likelihood alone that leaves no posterior to find, with the remedy."""
        return None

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
        return self.tails.existence(target, summary)

    def improper(self) -> Flags:
        peak = self.density.peaks[0]
        improper = ~np.isfinite(peak.height) | (np.abs(peak.centre) > 600)
        improper |= peak.spread < 1e-11 * np.maximum(np.abs(peak.centre), 1)
        # Tied times can make the likelihood unbounded, so proper priors are no guarantee.
        return improper if improper.all() else improper | self.tails.improper()

    def flaw(self) -> str | None:
        peak, name = self.density.peaks[0], next(iter(self.density.space))
        if len(self.density.space) > 1 or not np.isfinite(peak.height[0]):
            return None
        first, u = np.zeros((1, 1), dtype=int), peak.centre[0] + np.array([[-1e-7, 1e-7]])
        low, high = np.sort(self.density.log(first, u)[0])
        if low > -np.inf or not abs(high - peak.height[0]) < 0.01:
            return None
        return (
            f"the likelihood drops to 0 at {name} = {self.density.at(first, u)[name].mean():.6g}, "
            "where the posterior is highest. Make that a bound of the parameter or of its prior"
        )

    def overflows(self) -> Flags:
        return self.tails.overflows()


class QuadratureReference(IntegratingReference):
    """The exact posterior of one or two parameters."""

    def __init__(self, model: Model, tolerance: float) -> None:
        super().__init__(ModelDensity(model), tolerance)

    def improper(self) -> Flags:
        improper, space = super().improper(), self.density.space
        is_open = len(space) == 2 and not [*space.values()][1].is_bounded
        if improper.all() or not is_open or all(p.proper for p in self.model.spec.priors.values()):
            return improper
        return improper | self.tails.has_plateau()

    @cached_property
    def quadrature(self) -> Quadrature:
        return Quadrature(self.density, self.tolerance)

    @cached_property
    def sketch(self) -> Posterior:
        return self.quadrature.nodes() if len(self.density.space) == 2 else self

    @cached_property
    def _rules(self) -> FallbackRules:
        return FallbackRules(self.density, self.tolerance)

    def _routes(self, target: Target) -> Iterator[Posterior]:
        routes = self.closed_forms
        if target.form and target.form.power is None:
            # A search for a predictive quantile asks for many of these, too many for mpmath.
            routes = sorted(routes, key=lambda route: isinstance(route, PreciseClosedForm))
        yield from routes
        yield self._rules if len(self.density.space) == 2 else self.quadrature
