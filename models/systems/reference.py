"""The exact route to a system: randomised quasi-Monte Carlo over a product of posteriors.

Each fit's points are resampled to equal weights, in the order of the part's hazard early in the
system's life, and then of its hazard later.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Integers
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.question import Question
from raylife.inference.core.summaries import Answer, NoAnswer, Summary
from raylife.inference.core.targets import At, Target
from raylife.inference.model import Model
from raylife.inference.reference.quasi_monte_carlo import (
    with_error,
)
from raylife.inference.reference.resampling import EqualPoints, nets, resampled
from raylife.inference.reference.routes import Reference
from raylife.models.systems.moments import Moments
from raylife.models.systems.parts import Source
from raylife.models.systems.specification import System

_EARLY_AND_LATE = np.array([-2.25, 0.5])  # log cumulative hazards of the system
_FEW = 6  # parts, beyond which there are half as many points
_LANDMARKS = np.array([0, 1, -1])


class ProductReference(Reference):
    """``posteriors`` has what stands for each fit: itself, or a cautious version of it."""

    def __init__(
        self, model: Model, spec: System, posteriors: Mapping[Source, Source], tolerance: float
    ) -> None:
        super().__init__(model)
        self._spec, self._posteriors, self._scramble = spec, posteriors, 0
        self._size = 512 if tolerance > 1e-6 else 4096 if len(spec.parts.by_name) <= _FEW else 2048
        self._states: WeakKeyDictionary[Target, dict[Summary, int]] = WeakKeyDictionary()

    @cached_property
    def _references(self) -> dict[Source, Reference]:
        return {x: used.reference(self._scramble) for x, used in self._posteriors.items()}

    def _named(self, source: Source, own: Mapping[str, Floats]) -> dict[str, Floats]:
        """A cautious posterior may hold a parameter fixed."""
        fixed, names = self._posteriors[source].model.spec.fixed, self._spec.parts.estimated[source]
        return {x: own[name] if name in own else np.array(fixed[name]) for name, x in names.items()}

    def typical(self) -> At:
        return self._typical

    @cached_property
    def _typical(self) -> At:
        each = (self._named(x, own.typical()) for x, own in self._references.items())
        values = {name: np.ravel(x)[:1] for some in each for name, x in some.items()}
        return At(values, replicate=np.zeros(1, dtype=int))

    def landmarks(self) -> At:
        each = (self._named(x, own.landmarks()) for x, own in self._references.items())
        values = {n: np.take(x, _LANDMARKS, mode="wrap") for some in each for n, x in some.items()}
        return At(values, replicate=0 * _LANDMARKS)

    @cached_property
    def _points(self) -> Points | NoAnswer:
        found: dict[str, Floats] = {}
        uniform = nets(2 * len(self._references), self._size, self._scramble)
        ages = np.exp(np.clip(self._spec.law(self.typical()).log_age(_EARLY_AND_LATE), -300, 300))
        for i, source in enumerate(self._references):
            try:
                found |= self._chosen(source, ages, uniform[:, 2 * i : 2 * i + 2])
            except NoAnswer as reason:
                return NoAnswer(f"for {source.name}, {reason}")
        return EqualPoints(found)

    def _chosen(self, source: Source, ages: Floats, uniform: Floats) -> dict[str, Floats]:
        own, part = self._references[source].weighted_points(), self._spec.parts.of(source)[0]
        values = {
            n: np.broadcast_to(x, own.shape)[0] for n, x in self._named(source, own.at).items()
        }
        weights = np.broadcast_to(own.weights, own.shape)[0]
        early, late = (part.law(values).logsf(age / part.factor) + 0 * weights for age in ages)
        index = np.array([*map(resampled, weights, early, late, uniform)])
        return {name: np.take_along_axis(x, index, axis=1)[None] for name, x in values.items()}

    def weighted_points(self) -> Points:
        if isinstance(self._points, NoAnswer):
            raise NoAnswer(str(self._points))
        return self._points

    def nodes(self) -> Points:
        return self.weighted_points()

    def _routes(self, target: Target) -> Iterator[Posterior]:
        yield self.weighted_points()

    def answer(self, question: Question) -> Answer:
        return with_error(question.ask(self), question.is_chance)

    @cached_property
    def _moments(self) -> Moments:
        return Moments(self._spec, self._references, self.typical())

    def existence(self, target: Target, summary: Summary) -> Integers:
        known = self._states.setdefault(target, {})
        if summary not in known:
            known[summary] = self._moments.existence(target, summary)
        return np.array([known[summary]])

    def improper(self) -> Flags:
        """Only a cautious version can be, since each fit has been made already."""
        new = (own for x, own in self._references.items() if self._posteriors[x] is not x)
        return np.array([any(x.improper()[0] for x in new)])

    def overflows(self) -> Flags:
        return np.array([any(x.overflows()[0] for x in self._references.values())])
