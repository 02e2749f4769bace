"""The likelihood's maximum in each data set, and its derivatives there by two routes."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from raylife.inference.check.verdicts import BROKEN
from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.newton import LocalMode
from raylife.inference.core.problem import Problem
from raylife.inference.core.space import Space
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.core.targets import At
from raylife.inference.estimators.differences import (
    STEP,
    Shape,
    Surface,
    along,
    directions,
    find_peaks,
    refined,
)
from raylife.models.data.rows import Rows
from raylife.models.data.shortening import shortened
from raylife.models.lifetimes.likelihood import unit_log_likelihood

type Words = NDArray[np.object_]  # for each replicate, "" if there is nothing to say

NO_MAXIMUM = "the likelihood shows no maximum: it rises towards a bound or infinity, or is flat"
_DIFFERENCED = "PyTensor cannot differentiate this likelihood, so derivatives are by differences"
_ELEMENTS = 200_000
_LEAPS = (-8, -4, -2, -1, 1, 2, 4, 8)  # in free coordinates


class Likelihood:
    """The peak is found on the reference's NumPy likelihood, and must be one of PyMC's too.

    ``starts`` are points from which to climb, and ``order`` is the highest derivative wanted.
    """

    def __init__(
        self, problem: Problem, order: int, starts: Sequence[Mapping[str, float]] = ()
    ) -> None:
        self.problem, self.model = problem, problem.model
        self.order, self._starts = order, starts

    def of_replicate(self, index: int) -> "Likelihood":
        """That of one data set, which must have a maximum."""
        if self.problem.replicates == 1:
            return self
        start = dict(zip(self.space, self.maximum.centre[index], strict=True))
        return Likelihood(self.problem.take(np.array([index])), self.order, [start])

    @cached_property
    def space(self) -> Space:
        """Where the parameters may lie, whatever their priors. Refuses an irregular model."""
        model = self.model
        if model.discrete:
            raise NoAnswer(f"the likelihood has no derivative in {model.discrete[0]}")
        if model.latent:
            raise NoAnswer("pooled effects have no likelihood apart from their prior; use factor")
        plain, rows = model.baseline, self.problem.rows
        for name in plain.free:  # a threshold is a parameter whose range the data set
            ends = [plain.support_of(name, x).upper for x in (rows, rows.paced(1e-30))]
            if np.any(ends[0] != ends[1]):
                raise NoAnswer(f"{name} is a threshold, so the likelihood is not regular")
        return Space({name: model.parameters[name] for name in model.free})

    @cached_property
    def _blocks(self) -> list[Rows]:
        return shortened(self.problem)

    def at(self, index: Integers, points: Floats) -> At:
        return At(
            dict(zip(self.space, points.swapaxes(0, 1), strict=True)), replicate=index[:, None]
        )

    def surface(self, function: Callable[[At], Floats]) -> Surface:
        return lambda index, points: function(self.at(index, points)) + np.zeros(points[:, 0].shape)

    def log(self, at: At) -> Floats:
        """Up to a constant, at points of shape (replicate, k)."""
        total = np.zeros(at[self.model.free[0]].shape)
        if (order := self.model.log_constraint(at)) is not None:
            total += order
        step = max(1, _ELEMENTS // total.size)
        for block in self._blocks:
            for start in range(0, len(block.lower), step):
                rows = block.take(np.s_[start : start + step, at.replicate])
                each = rows.units * unit_log_likelihood(self.model.laws(at, rows.place), rows)
                total += np.where(rows.units != 0, each, 0).sum(axis=0)
        return total

    @cached_property
    def _points(self) -> Sequence[Mapping[str, float]]:
        return self._starts or self.model.rough_points(self.problem.rows)

    def highest(self, function: Callable[[At], Floats], space: Space) -> LocalMode:
        """The best peak that any start leads to, unless another climbs past it without end."""
        found, surface, each = [], self.surface(function), np.arange(self.problem.replicates)
        moves = np.c_[np.zeros(len(space)), np.kron(np.eye(len(space)), _LEAPS)]
        for point in self._points:
            u = np.nan_to_num(space.coordinates(point), posinf=0, neginf=0)[:, None] + moves
            near = np.array([s.value(x) for s, x in zip(space.values(), u, strict=True)])
            starts = np.tile(near, (len(each), 1, 1))
            found.append(first := find_peaks(surface, space, starts[..., 0]))
            if not first.settled.all():  # the start may be to blame, as where two quartiles tie
                leap = 1 + np.fmax(surface(each, starts[..., 1:]), -np.inf).argmax(axis=1)
                again = np.where(first.settled[:, None], np.nan, near.T[leap])
                found.append(find_peaks(surface, space, again))
        best = np.argmax([x.height + 1e-6 * x.settled for x in found], axis=0)
        return LocalMode._make(np.array(parts)[best, each] for parts in zip(*found, strict=True))

    @cached_property
    def _climbed(self) -> LocalMode:
        return self.highest(self.log, self.space)

    @cached_property
    def _derivatives(self) -> tuple[Shape, Words, Words]:
        """With why they cannot be used, and what else should be said of them."""
        from raylife.models.lifetimes.derivatives import derivatives

        peaks, surface = self._climbed, self.surface(self.log)
        moves = directions(peaks.factor)
        symbolic = derivatives(self.model, self._blocks, peaks.centre, moves, self.order)[1:]
        is_symbolic = np.isfinite(symbolic).all(axis=(0, 2))
        numeric, longer = (along(surface, self.space, peaks, x * STEP) for x in (1, 1.5))
        found = longer.copy()
        found[: self.order, is_symbolic] = symbolic[:, is_symbolic]
        rounding = 1e-10 * np.abs(peaks.height)[:, None]
        gaps = np.abs(found - numeric) - 1e-3 * (1 + np.abs(found)) - rounding
        gaps -= is_symbolic[:, None] * np.abs(longer - numeric)
        fault = np.where(
            is_symbolic,
            f"{BROKEN}: PyTensor's derivatives of the likelihood differ from NumPy's differences",
            "the likelihood has no gradient in PyTensor, and is too rough for differences",
        )
        why = np.where((gaps[: self.order] < 0).all(axis=(0, 2)), "", fault)
        shape = Shape.of(found)
        is_level = np.abs(shape.slope).max(axis=1) < 1e-3
        why = np.where(is_level | (why != ""), why, f"{BROKEN}: the score is not 0 at the maximum")
        why = np.where(peaks.settled, why, NO_MAXIMUM)
        return shape, why.astype(object), np.where(is_symbolic, "", _DIFFERENCED).astype(object)

    @property
    def why(self) -> Words:
        """Why each replicate has no maximum to use."""
        return self._derivatives[1]

    @property
    def notes(self) -> Words:
        return self._derivatives[2]

    @cached_property
    def maximum(self) -> LocalMode:
        """Its factor is a root of the inverse of the observed information."""
        return refined(self._climbed, self._derivatives[0]).only(self.why == "")

    @cached_property
    def skew(self) -> Floats:
        """Half the third derivatives, summed against the covariance, in the maximum's factor."""
        return self._derivatives[0].skew / 2
