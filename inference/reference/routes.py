"""The exact posterior of a model: a closed form where there is one, and quadrature elsewhere."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from raylife.inference.core.arrays import Flags, Integers
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Count, Horizon, Posterior
from raylife.inference.core.problem import Problem
from raylife.inference.core.question import Question
from raylife.inference.core.summaries import Answer, Formula, NoAnswer, Summary
from raylife.inference.core.targets import At, Target
from raylife.inference.reference.closed_forms import PreciseClosedForm, closed_forms
from raylife.inference.reference.density import Density, FamilyDensity
from raylife.inference.reference.fallback import FallbackRules
from raylife.inference.reference.quadrature import Quadrature
from raylife.inference.reference.tails import Tails
from raylife.models.data.rows import Rows
from raylife.models.life.counts import IntegratedCount, RunningUnits


class Reference(Posterior):
    """Tries each of its routes in turn, and knows what exists."""

    blocks: list[Rows] | None = None  # the rows, if it has shortened them
    uses_closed_forms = True

    def __init__(self, problem: Problem | None) -> None:
        self._problem = problem
        self._counts: dict[Horizon, Count] = {}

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

    def count(self, horizon: Horizon) -> Count:
        if horizon not in self._counts:  # the last alone is kept, as a forecast has hundreds
            self._counts = {horizon: self._count(horizon)}
        return self._counts[horizon]

    def _count(self, horizon: Horizon) -> Count:
        assert self._problem is not None
        return IntegratedCount.of(self, RunningUnits(self._problem, horizon))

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

    def __init__(self, density: Density, problem: Problem | None) -> None:
        super().__init__(problem)
        self.density = density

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

    def overflows(self) -> Flags:
        return self.tails.overflows()


class FamilyReference(IntegratingReference):
    """The exact posterior of one or two parameters."""

    _problem: Problem

    def __init__(self, problem: Problem, tolerance: float) -> None:
        density = FamilyDensity(problem)
        super().__init__(density, problem)
        self.blocks, self._tolerance = density.blocks, tolerance

    def improper(self) -> Flags:
        improper, space = super().improper(), self.density.space
        is_open = len(space) == 2 and not [*space.values()][1].is_bounded
        if (
            improper.all()
            or not is_open
            or all(p.proper for p in self._problem.model.priors.values())
        ):
            return improper
        return improper | self.tails.has_plateau()

    @cached_property
    def quadrature(self) -> Quadrature:
        return Quadrature(self.density, self._tolerance)

    @cached_property
    def sketch(self) -> Posterior:
        return self.quadrature.nodes() if len(self.density.space) == 2 else self

    @cached_property
    def _rules(self) -> FallbackRules:
        return FallbackRules(self.density, self._tolerance)

    @cached_property
    def _closed_forms(self) -> list[Posterior]:
        return closed_forms(self._problem)

    def _routes(self, target: Target) -> Iterator[Posterior]:
        routes = self._closed_forms if self.uses_closed_forms else []
        if target.form and target.form.power is None:
            # A search for a predictive quantile asks for many of these, too many for mpmath.
            routes = sorted(routes, key=lambda route: isinstance(route, PreciseClosedForm))
        yield from routes
        yield self._rules if len(self.density.space) == 2 else self.quadrature
