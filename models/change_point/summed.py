"""The exact posterior of a change in any family: m is summed out at each point of a cubature.

Each point then has a table of the chances of m. Their weighted average is the posterior of m, with
far less error than draws of m would have.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import cast

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Point
from raylife.inference.core.math import logsumexp
from raylife.inference.core.points import Influences, Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.question import Question
from raylife.inference.core.space import REAL
from raylife.inference.core.summaries import Answer, NoAnswer, Summary
from raylife.inference.core.targets import At, Target
from raylife.inference.mcmc.offers import HasNull
from raylife.inference.reference.many import SobolReference
from raylife.inference.reference.many_density import ManyDensity
from raylife.inference.reference.quasi_monte_carlo import ROUTE, QuasiMonteCarlo, by_scrambles
from raylife.models.change_point.reference import existence_in_cells, why_improper
from raylife.models.change_point.sequence import SequenceSpec
from raylife.models.change_point.starts import far_out
from raylife.models.data.rows import Rows
from raylife.models.lifetimes.likelihood import unit_log_likelihood
from raylife.models.lifetimes.model import Lifetimes

_ELEMENTS = 60_000  # at a time, which keeps the temporaries in cache


def _tables(model: Lifetimes, point: Point) -> Iterator[tuple[slice, Floats]]:
    """The log-likelihood of m = 1 ... n, by position and point, for stretches of the points."""
    spec, units = cast(SequenceSpec, model.spec), cast(Rows, model.rows)
    flat = [x.ravel() for x in np.broadcast_arrays(*point.values())]
    step = max(1, _ELEMENTS // len(units.lower))
    for part in (slice(start, start + step) for start in range(0, len(flat[0]), step)):
        some = {name: x[part] for name, x in zip(point, flat, strict=True)}
        before, after = (
            unit_log_likelihood(spec.in_segment(i).law(some), units) for i in spec.segments
        )
        table = before.cumsum(axis=0)
        table[:-1] += after[:0:-1].cumsum(axis=0)[::-1]
        yield part, np.fmax(table, -np.inf)


def _shape(point: Point) -> tuple[int, ...]:
    return np.broadcast_shapes(*map(np.shape, point.values()))


def summed_log_likelihood(model: Lifetimes, point: Point) -> Floats:
    """Averaged over the positions of the change, or at m = n if the model has none."""
    total = np.empty(_shape(point))
    for part, table in _tables(model, point):
        if cast(SequenceSpec, model.spec).has_change:
            total.reshape(-1)[part] = logsumexp(table[:-1], axis=0) - np.log(len(table) - 1)
        else:
            total.reshape(-1)[part] = table[-1]
    return total


class _WithPosition(ManyDensity):
    """Searches and tail probes have one m for all their points: the likeliest at the mode."""

    @cached_property
    def position(self) -> Floats:
        mode = super().values(self.stretched(self.modes[0].centre))
        ((_, table),) = _tables(cast(Lifetimes, self.model), mode)
        return np.array(table[:-1].argmax() + 1.0)

    def at(self, component: Integers, *u: Floats) -> At:
        at = super().at(component, *u)
        return At(at, m=np.broadcast_to(self.position, _shape(at)))

    def values(self, u: Floats) -> Point:
        return {**super().values(u), "m": self.position}


class SummedReference(SobolReference):
    """``model.log_kernel`` is `summed_log_likelihood`."""

    model: Lifetimes

    def __init__(self, model: Lifetimes, tolerance: float, scramble: int = 0) -> None:
        super().__init__(model, tolerance, scramble)
        self.density = _WithPosition(model)
        self._positions = At(m=np.arange(1, len(model.counts))[None, None])

    @cached_property
    def _far_starts(self) -> Floats:
        space = self.model.space
        x = far_out(np.column_stack([*map(space.coordinates, self.model.starts())]))
        x[space.unbounded] = REAL.value(x[space.unbounded])
        return x

    def _cubature(self) -> QuasiMonteCarlo:
        if isinstance(self._points, NoAnswer):
            raise NoAnswer(str(self._points))
        return self._points

    def _masses(self, points: QuasiMonteCarlo) -> Floats:
        """Of each position in each scramble. Each point gets a draw of m too, for joint targets."""

        def summed() -> Floats:
            rng, (_, scrambles, size) = np.random.default_rng(self._scramble), points.shape
            weights = np.reshape(points.weights, (scrambles, size))
            masses, drawn = np.zeros((scrambles, len(self.model.counts) - 1)), np.ones(points.shape)
            for i in range(scrambles):
                point = {name: points.at[name][0, i] for name in self.model.space}
                uniform = rng.random((size,))
                for part, table in _tables(self.model, point):
                    chances = np.nan_to_num(np.exp(table[:-1] - logsumexp(table[:-1], axis=0)))
                    masses[i] += chances @ weights[i, part]
                    drawn[0, i, part] += (chances[:-1].cumsum(axis=0) < uniform[part]).sum(axis=0)
            points.at["m"] = drawn
            return masses

        return points.at.kept(points, "masses", summed)

    @cached_property
    def cells(self) -> Points:
        return Influences(self._positions, np.log(self._masses(self._cubature()))[None], ROUTE)

    def _routes(self, target: Target) -> Iterator[Posterior]:
        if target.uses == {"m"}:
            yield self.cells
            return
        if "m" in target.uses:
            self._masses(self._cubature())
        yield self._cubature()

    def answer(self, question: Question) -> Answer:
        if question.needs and all(target.uses == {"m"} for target, _ in question.needs):
            return by_scrambles(question.ask(self))
        return super().answer(question)

    def probability_errors(self, target: Target) -> Floats:
        values, (chances,) = self.cells.probabilities(target)
        which = np.searchsorted(values, target.value(self.cells.at).ravel())
        each = np.array([np.bincount(which, x) / len(x) for x in self.cells.weights[0]])
        influence = each - chances * each.sum(axis=1, keepdims=True)
        return influence.std(axis=0, ddof=1) / np.sqrt(len(each))

    def existence(self, target: Target, summary: Summary) -> Integers:
        if target.uses == {"m"}:
            return existence_in_cells(target, summary, self._positions, np.ones((1, 1, 1), bool))
        return super().existence(target, summary)

    def log_bayes_factor(self) -> Answer:
        null = cast(Lifetimes, cast(HasNull, self.model).null())
        references = self, SummedReference(null, self.tolerance, self._scramble)
        change, none = (x._cubature().log_mass() for x in references)
        error = np.hypot(*(cast(Floats, x.mcse) for x in (change, none)))
        return Answer(change.value - none.value, ROUTE, mcse=error)

    def why_improper(self, priors: str, data: str) -> str:
        return why_improper(priors)
