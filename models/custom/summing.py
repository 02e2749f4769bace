"""The exact route to a user's model that has discrete variables."""

from collections.abc import Iterator
from functools import cached_property
from typing import Protocol

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Integers
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.progress import Progress
from raylife.inference.core.question import Question
from raylife.inference.core.summaries import Answer, Mode, NoAnswer, Summary
from raylife.inference.core.targets import At, Target
from raylife.inference.model import Model
from raylife.inference.reference.many import SobolReference
from raylife.inference.reference.quasi_monte_carlo import with_error
from raylife.inference.reference.routes import Reference
from raylife.inference.reference.stratified import Stratified, conditional_modes
from raylife.inference.reference.tails import Existence
from raylife.models.custom.joint import Joint

_POINTS, _ROUGH_POINTS = 2**15, 2**11  # in each scramble
_HEAVIEST = 3  # cells whose tails are followed


class InCells(Model, Protocol):
    """What `CustomModel` offers for this."""

    joint: Joint
    progress: Progress | None

    def log_in(self, u: Floats, cell: Integers) -> Floats: ...

    @property
    def best_starts(self) -> tuple[Floats, Floats]: ...

    def variables_in(self, u: Floats, cell: Integers) -> dict[str, Floats]: ...

    def within(self, cells: Integers, start: Floats) -> Model: ...


class SummedReference(Reference):
    """Raises ``NoAnswer`` at once if it cannot vouch for its points."""

    def __init__(self, model: InCells, tolerance: float) -> None:
        super().__init__(model)
        self._summed, self._tolerance = model, tolerance
        starts, heights = model.best_starts
        if not heights.max() > -np.inf:
            raise NoAnswer("the log-density is not finite at any start; give the variables initval")
        self._modes = conditional_modes(model.log_in, starts, heights, model.progress)
        size = _ROUGH_POINTS if tolerance > 1e-6 or model.joint.is_slow else _POINTS
        self.cells = points = Stratified(model.log_in, model.variables_in, self._modes, size, 0)
        is_cut = model.joint.is_cut_off(model.joint.cells[points.cell])
        if (points.weights[0] * is_cut).mean() > 1e-7:
            raise NoAnswer(
                f"the posterior of {', '.join(model.joint.discrete)} reaches far into the tail of "
                "its prior; bound it, as with pm.Truncated or pm.DiscreteUniform"
            )

    def _routes(self, target: Target) -> Iterator[Posterior]:
        yield self.cells

    def answer(self, question: Question) -> Answer:
        return with_error(question.ask(self), question.is_discrete)

    @cached_property
    def _telling(self) -> SobolReference:
        """On the heaviest cells, and on the extreme ones, which have the least data on a side."""
        height, cells = self._modes.height, self._summed.joint.cells
        possible = np.flatnonzero(height > -np.inf)
        heaviest = np.argsort(-height)[:_HEAVIEST]
        ends = [possible[end(cells[possible], axis=0)] for end in (np.argmin, np.argmax)]
        chosen = np.intersect1d(np.concatenate([heaviest, *ends]), possible)
        few = self._summed.within(chosen, self._modes.centre[heaviest[:1]])
        return SobolReference(few, self._tolerance)

    def existence(self, target: Target, summary: Summary) -> Integers:
        if self._summed.joint.size and not target.discrete:
            return self._telling.tails.existence(target, summary)
        if summary == Mode() and not target.discrete:
            return np.array([Existence.NOT_DISCRETE])
        is_barred = summary.needs_positive and np.min(target.value(self.cells.at)) <= 0
        return np.array([Existence.NOT_POSITIVE if is_barred else Existence.EXISTS])

    def typical(self) -> At:
        return self.cells.typical()

    def landmarks(self) -> At:
        return At()

    def improper(self) -> Flags:
        return np.zeros(1, dtype=bool)

    overflows = improper
