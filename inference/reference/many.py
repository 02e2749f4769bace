"""The reference for three or more parameters."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial, reduce
from typing import cast

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Point
from raylife.inference.core.newton import (
    MAX_DIMENSIONS,
    Height,
    LocalMode,
    find_mode,
    find_modes,
    tilted_modes,
)
from raylife.inference.core.points import Points
from raylife.inference.core.pooling import Straightened
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.question import Question
from raylife.inference.core.summaries import Answer, Need, NoAnswer, Percentile, Unsettled
from raylife.inference.core.targets import At, Target
from raylife.inference.model import Model
from raylife.inference.reference.many_density import FIRST, ManyDensity
from raylife.inference.reference.many_tails import ManyTails
from raylife.inference.reference.quasi_monte_carlo import QuasiMonteCarlo, with_error
from raylife.inference.reference.remote import Profiles
from raylife.inference.reference.routes import IntegratingReference
from raylife.inference.reference.tails import Tails

_ROUGH_POINTS = 2048  # in each scramble
_MOST_PROFILED = 8  # parameters
_REAL_STEP = 4.0  # a coefficient has a wider prior than the logarithm of a scale has
_SLIGHT = 9.0  # in the log of a peak's mass, below that of the main one
_RARE = 12.0  # in the log-density, below its mode


class SobolReference(IntegratingReference):
    """The exact posterior of three or more parameters."""

    density: ManyDensity

    def __init__(self, model: Model, tolerance: float, scramble: int = 0) -> None:
        super().__init__(ManyDensity(model), tolerance)
        self._scramble = scramble

    @cached_property
    def tails(self) -> Tails:
        return ManyTails(self.density)

    @cached_property
    def _coordinates(self) -> tuple[Height, Callable[[Floats], Point], list[LocalMode]]:
        """The log-density, the parameters and the modes, in the coordinates of the Sobol points."""
        density = self.density
        if not density.space.pools or len(density.space) > MAX_DIMENSIONS:
            return density.height, lambda x: density.values(density.stretched(x)), density.modes
        straight = Straightened(density.space, density.height, density.modes[0])
        return (
            straight.log,
            lambda w: density.values(density.stretched(straight.unbent(w)[0])),
            [find_mode(straight.log, straight.start())],
        )

    @cached_property
    def _points(self) -> QuasiMonteCarlo | NoAnswer:
        try:
            most = _ROUGH_POINTS if self.tolerance > 1e-6 else None
            return QuasiMonteCarlo(
                *self._coordinates, self.density.terms, self._scramble, most=most
            )
        except NoAnswer as reason:
            return reason

    def weighted_points(self) -> QuasiMonteCarlo:
        if isinstance(self._points, NoAnswer):
            raise NoAnswer(str(self._points))
        return self._points

    def _routes(self, target: Target) -> Iterator[Posterior]:
        yield from self.closed_forms
        yield self.weighted_points()

    def nodes(self) -> Points:
        *_, last = self._routes(Target(lambda at: np.ones(()), frozenset(self.model.spec.unknowns)))
        return cast(Points, last)

    def answer(self, question: Question) -> Answer:
        answer, used = question.ask(self), self
        averages = [need for need in question.needs if not isinstance(need[1], Percentile)]
        if answer.influence is None or not averages:
            return with_error(answer, question.is_chance)
        remote = [] if question.is_chance else [x for y in averages for x in self._remote_modes(y)]
        try:
            points = self._points
            if isinstance(points, QuasiMonteCarlo) and (remote or points.is_far_out(answer)):
                used = copy.copy(self)
                used._points, used._latest = self._focused(averages, remote, points.has_arms), {}
                answer = question.ask(used)
            answer = with_error(answer, question.is_chance)
        except NoAnswer:
            if remote:
                raise Unsettled("a far peak, which the priors decide, rules this average") from None
            raise
        self.require_whole(question, used)
        return replace(answer, is_remote=bool(remote))

    def is_far_out(self, question: Question) -> bool:
        try:
            if any(self.existence(*need)[0] for need in question.needs):
                return False
            if (answer := question.ask(self)).influence is None:
                return False
            points = self.weighted_points()  # a discrete parameter has cells of its own
            return answer.influence.shape == points.shape and points.is_far_out(answer)
        except NoAnswer:
            return False

    def _tilt(self, need: Need, u: Floats) -> Floats:
        (target, summary), at = need, At(self._coordinates[1](u[:, None]), replicate=FIRST)
        logs = cast(Floats, summary.log_integrand(target, at, target.value(self.typical())))
        return np.where(logs < np.inf, logs, -np.inf).ravel()

    def _tilted(self, need: Need, u: Floats) -> Floats:
        return self._coordinates[0](u) + self._tilt(need, u)

    @cached_property
    def _profiles(self) -> Profiles | None:
        """Along each parameter with a prior's tail that a moment can lift."""
        space, (log, _, modes) = self.density.space, self._coordinates
        units = {
            i: _REAL_STEP * x.unit if x.lower == -np.inf else 1.0
            for i, x in enumerate(space.values())
            if not x.is_bounded
        }
        if not (units and modes[0].settled) or len(space) > _MOST_PROFILED or space.pools:
            return None
        return Profiles(log, modes[0], units, jumps=not self.model.is_smooth)

    @cached_property
    def _far_starts(self) -> Floats:
        """Points beyond the profiles' sight at which a model knows that a moment may peak."""
        return np.empty((len(self.density.space), 0))

    def _remote_modes(self, need: Need) -> list[LocalMode]:
        """Those of an integrand that lie where the posterior itself has next to no weight."""
        if not (self._profiles and self._far_tilt(*need)):
            return []
        starts = np.hstack([self._profiles.peaks(partial(self._tilt, need)), self._far_starts])
        if not starts.size:
            return []
        log, _, (main, *_) = self._coordinates
        near = main.log_mass + self._tilt(need, main.centre[:, None])[0]
        return [
            mode
            for mode in find_modes(partial(self._tilted, need), starts)
            if mode.log_mass > near - _SLIGHT and log(mode.centre[:, None])[0] < main.height - _RARE
        ]

    def _focused(
        self, needs: list[Need], remote: list[LocalMode], has_arms: bool
    ) -> QuasiMonteCarlo:
        """Points that follow the posterior and each integrand alike."""
        log, point, modes = self._coordinates
        further = [tilted_modes(partial(self._tilted, need), modes[0]) for need in needs]
        gains = [found[0].log_mass - modes[0].log_mass for found in further]

        def boost(u: Floats) -> Floats:
            each = (self._tilt(need, u) - gain for need, gain in zip(needs, gains, strict=True))
            return reduce(np.logaddexp, each, np.zeros(u.shape[1]))

        # The last need is the highest moment, whose modes lie furthest out.
        starts = [*modes[:2], *(x for found in further[::-1] for x in found if x.settled)][:4]
        starts += remote[-2:]
        return QuasiMonteCarlo(
            log, point, starts, self.density.terms, self._scramble, boost, seeks_arms=has_arms
        )

    def improper(self) -> Flags:
        # Under an improper prior, a search that finds no mode has run along a plateau, whose
        # integral is infinite, unless an edge of the likelihood has stopped it.
        is_lost = bool(self.density.improper_priors) and not self.density.modes[0].settled
        is_lost = is_lost and not self.tails.is_at_a_cliff
        return super().improper() | (is_lost and len(self.density.space) <= MAX_DIMENSIONS)
