"""The likelihood's maximum in each data set, and its derivatives there by two routes."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Protocol, cast, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.newton import LocalMode
from raylife.inference.core.results import Breach
from raylife.inference.core.space import Space
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.core.targets import At, Target
from raylife.inference.estimators.differences import (
    STEP,
    Shape,
    Surface,
    along,
    directions,
    find_maxima,
    refined,
)
from raylife.inference.model import Batch, Model
from raylife.inference.questions.balanced import Anchor
from raylife.inference.questions.losses import Balanced, Loss

type Words = NDArray[np.object_]  # for each replicate, "" if there is nothing to say

NO_MAXIMUM = "the likelihood shows no maximum: it rises towards a bound or infinity, or is flat"
_DIFFERENCED = "PyTensor cannot differentiate this likelihood, so derivatives are by differences"
_KINKED = "the likelihood is too rough near its highest point for a maximum to be confirmed"
_NO_TARGET = "the target of this loss, the maximum-likelihood estimate, does not exist: "
_LEAPS = (-8, -4, -2, -1, 1, 2, 4, 8)  # in free coordinates


def as_words(note: str) -> Words:
    """As an array of objects, in which a note keeps its kind."""
    return np.array([note], dtype=object)


@runtime_checkable
class HasDerivatives(Protocol):
    """A model that differentiates its PyMC likelihood faster than a plain graph of it allows."""

    def irregularity(self) -> str | None:
        """Why the usual theory of the maximum does not hold, if it does not."""

    def derivatives(self, centre: Floats, moves: Floats, order: int, whole: bool = False) -> Floats:
        """Along each move, from the value itself: of shape (order + 1, replicate, move).

        The value is the ``whole`` log-likelihood, or else up to a constant. NaN if there are none.
        """


class Likelihood:
    """The mode is found on the reference's NumPy likelihood, and must be one of PyMC's too.

    ``starts`` are points from which to search, and ``order`` is the highest derivative wanted.
    """

    def __init__(
        self, model: Model, order: int, starts: Sequence[Mapping[str, float]] = ()
    ) -> None:
        self.model, self.spec = model, model.spec
        self.order, self._starts = order, starts
        self.faults: set[str] = set()  # the identities that have failed under an anchor

    def of_replicate(self, index: int) -> "Likelihood":
        """That of one data set, which must have a maximum."""
        return self if self.model.replicates == 1 else self.alone(index, self.maximum.centre[index])

    def alone(self, index: int, start: Floats) -> "Likelihood":
        """That of one data set, whose maximum is sought from this point."""
        one = self.model
        if one.replicates > 1:
            one = type(one)(self.spec, cast(Batch, one.data).take(np.array([index])))
        return Likelihood(one, self.order, [dict(zip(self.space, start, strict=True))])

    @cached_property
    def irregularity(self) -> str | None:
        """Why a maximum, though it may exist, is not normal about the truth in large samples."""
        return self.model.irregularity() if isinstance(self.model, HasDerivatives) else None

    def require_regular(self) -> None:
        if self.space and self.irregularity:
            raise NoAnswer(self.irregularity)

    @cached_property
    def space(self) -> Space:
        """Where the parameters may lie, whatever their priors. Refuses a model with no slope."""
        spec = self.spec
        if spec.discrete:
            raise NoAnswer(f"the likelihood has no derivative in {next(iter(spec.discrete))}")
        if spec.latent:
            raise NoAnswer("pooled effects have no likelihood apart from their prior; use factor")
        return Space({name: spec.parameters[name] for name in spec.free})

    def at(self, index: Integers, points: Floats) -> At:
        return At(
            dict(zip(self.space, points.swapaxes(0, 1), strict=True)), replicate=index[:, None]
        )

    def surface(self, function: Callable[[At], Floats]) -> Surface:
        return lambda index, points: function(self.at(index, points)) + np.zeros(points[:, 0].shape)

    def log(self, at: At) -> Floats:
        """Up to a constant, at points of shape (replicate, k)."""
        total, constraint = self.model.log_kernel(at), self.spec.log_constraint(at)
        return total if constraint is None else total + constraint

    @cached_property
    def _points(self) -> Sequence[Mapping[str, float]]:
        return self._starts or self.model.starts()

    def highest(self, function: Callable[[At], Floats], space: Space) -> LocalMode:
        """The best mode that any start leads to, unless another rises past it without end."""
        found, surface, each = [], self.surface(function), np.arange(self.model.replicates)
        moves = np.c_[np.zeros(len(space)), np.kron(np.eye(len(space)), _LEAPS)]
        for point in self._points:
            u = np.nan_to_num(space.coordinates(point), posinf=0, neginf=0)[:, None] + moves
            near = np.array([s.value(x) for s, x in zip(space.values(), u, strict=True)])
            starts = np.tile(near, (len(each), 1, 1))
            found.append(first := find_maxima(surface, space, starts[..., 0]))
            if not first.settled.all():  # the start may be to blame, as where two quartiles tie
                leap = 1 + np.fmax(surface(each, starts[..., 1:]), -np.inf).argmax(axis=1)
                again = np.where(first.settled[:, None], np.nan, near.T[leap])
                found.append(find_maxima(surface, space, again))
        best = np.argmax([x.height + 1e-6 * x.settled for x in found], axis=0)
        return LocalMode._make(np.array(parts)[best, each] for parts in zip(*found, strict=True))

    def by_pymc(self, centre: Floats, moves: Floats, order: int, whole: bool = False) -> Floats:
        """The other route's derivatives, as in `HasDerivatives`."""
        if isinstance(self.model, HasDerivatives):
            return self.model.derivatives(centre, moves, order, whole)
        from raylife.inference.estimators.symbolic import plain_derivatives

        return plain_derivatives(self.model, centre, moves, order)

    @cached_property
    def _highest(self) -> LocalMode:
        return self.highest(self.log, self.space)

    @cached_property
    def _derivatives(self) -> tuple[Shape, Words, Words]:
        """With why they cannot be used, and what else should be said of them."""

        modes, surface = self._highest, self.surface(self.log)
        moves = directions(modes.factor)
        symbolic = self.by_pymc(modes.centre, moves, self.order)[1:]
        is_symbolic = np.isfinite(symbolic).all(axis=(0, 2))
        numeric, longer = (along(surface, self.space, modes, x * STEP) for x in (1, 1.5))
        found = longer.copy()
        found[: self.order, is_symbolic] = symbolic[:, is_symbolic]
        rounding = 1e-10 * np.abs(modes.height)[:, None]
        gaps = np.abs(found - numeric) - 1e-3 * (1 + np.abs(found)) - rounding
        gaps -= is_symbolic[:, None] * np.abs(longer - numeric)
        fault = np.where(
            is_symbolic,
            as_words(
                Breach.of(
                    "PyTensor's derivatives of the likelihood differ from NumPy's differences"
                )
            ),
            "the likelihood has no gradient in PyTensor, and is too rough for differences",
        )
        why = np.where((gaps[: self.order] < 0).all(axis=(0, 2)), "", fault)
        shape = Shape.of(found)
        is_level = np.abs(shape.slope).max(axis=1) < 1e-3
        why = np.where(
            is_level | (why != ""), why, as_words(Breach.of("the score is not 0 at the maximum"))
        )
        if self.irregularity:  # a threshold leaves kinks, across which no differences are exact
            is_rough = np.abs(longer - numeric)[0].max(axis=1) > 1e-5
            why = np.where(is_rough & (why != ""), _KINKED, why)
        why = np.where(modes.settled, why, NO_MAXIMUM)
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
        return refined(self._highest, self._derivatives[0]).only(self.why == "")

    def anchor(self, target: Target) -> Anchor:
        """A target at each maximum, for a balanced loss."""
        size = self.model.replicates
        try:
            x, reasons = self.value(target, self.maximum), self.why
        except NoAnswer as reason:
            x, reasons = np.full(size, np.nan), np.full(size, str(reason), dtype=object)
        reasons = np.where((reasons == "") & ~np.isfinite(x), "it is infinite", reasons)
        self.faults.update(y.removeprefix(y.opening) for y in reasons if isinstance(y, Breach))
        why = [y if isinstance(y, Breach) or not y else _NO_TARGET + y for y in reasons]
        return Anchor(np.where(reasons == "", x, np.nan), why)

    def lacking(self, target: Target, loss: Loss) -> Words:
        """Why a loss is undefined in each replicate, whatever the posterior."""
        why = self.anchor(target).why if isinstance(loss, Balanced) else [""]
        return np.array(why, dtype=object)

    def value(self, target: Target, modes: LocalMode) -> Floats:
        each = np.arange(len(modes.centre))
        return self.surface(target.value)(each, modes.centre[..., None])[:, 0]

    @cached_property
    def skew(self) -> Floats:
        """Half the third derivatives, summed against the covariance, in the maximum's factor."""
        return self._derivatives[0].skew / 2
