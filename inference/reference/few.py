"""The reference for one or two parameters."""

from collections.abc import Iterator
from functools import cached_property
from typing import Protocol, runtime_checkable

from raylife.inference.core.arrays import Flags
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.question import Question
from raylife.inference.core.summaries import Answer
from raylife.inference.core.targets import Target
from raylife.inference.model import Model
from raylife.inference.reference.closed_forms import PreciseClosedForm
from raylife.inference.reference.density import ModelDensity
from raylife.inference.reference.fallback import FallbackRules
from raylife.inference.reference.many import SobolReference
from raylife.inference.reference.quadrature import Quadrature
from raylife.inference.reference.routes import IntegratingReference


@runtime_checkable
class MayHaveCliffs(Protocol):
    """A specification that knows when its posterior has steps, which adaptive rules would chase."""

    has_cliffs: bool


class QuadratureReference(IntegratingReference):
    """The exact posterior of one or two parameters."""

    def __init__(self, model: Model, tolerance: float, scramble: int = 0) -> None:
        super().__init__(ModelDensity(model), tolerance)
        self._scramble = scramble
        self._has_cliffs = isinstance(model.spec, MayHaveCliffs) and model.spec.has_cliffs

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

    def nodes(self) -> Points:
        is_rough = self._has_cliffs and len(self.density.space) == 2
        return (self._sobol if is_rough else self.quadrature).nodes()

    @cached_property
    def _rules(self) -> FallbackRules:
        return FallbackRules(self.density, self.tolerance)

    def _routes(self, target: Target) -> Iterator[Posterior]:
        routes = self.closed_forms
        if target.form and target.form.power is None:
            # A search for a predictive quantile asks for many of these, too many for mpmath.
            routes = sorted(routes, key=lambda route: isinstance(route, PreciseClosedForm))
        yield from routes
        if len(self.density.space) == 1:
            yield self.quadrature
        elif (target.is_costly or self._has_cliffs) and self.model.replicates == 1:
            # Nested adaptive rules would ask for millions of values, which may each be an integral.
            yield self._lattices
            yield self._sobol
        else:
            yield self._rules

    @cached_property
    def _lattices(self) -> FallbackRules:
        return self._rules.lattices()

    def probed(self) -> Posterior:
        return self._lattices if len(self.density.space) == 2 else super().probed()

    @cached_property
    def _sobol(self) -> SobolReference:
        return SobolReference(self.model, self.tolerance, self._scramble)

    def weighted_points(self) -> Points:
        return self._sobol.weighted_points()

    def answer(self, question: Question) -> Answer:
        answer = question.ask(self)
        if answer.influence is not None:
            return self._sobol.answer(question)
        self.require_whole(question, self)
        return answer
