"""The reference for three or more parameters."""

import copy
from collections.abc import Callable, Iterator
from functools import cached_property, partial, reduce
from typing import cast

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Point
from raylife.inference.core.newton import MAX_DIMENSIONS, Height, LocalMode, find_mode, tilted_modes
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.question import Question
from raylife.inference.core.summaries import Answer, Need, NoAnswer, Percentile, Summary
from raylife.inference.core.targets import At, Target
from raylife.inference.model import Model
from raylife.inference.reference.many_density import FIRST, ManyDensity
from raylife.inference.reference.many_tails import ManyTails
from raylife.inference.reference.pooling import Straightened
from raylife.inference.reference.quasi_monte_carlo import QuasiMonteCarlo, with_error
from raylife.inference.reference.routes import IntegratingReference
from raylife.inference.reference.tails import Tails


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
            return QuasiMonteCarlo(
                *self._coordinates, self.model.terms, self._scramble, is_rough=self.tolerance > 1e-6
            )
        except NoAnswer as reason:
            return reason

    def _routes(self, target: Target) -> Iterator[Posterior]:
        yield from self.closed_forms
        if isinstance(self._points, NoAnswer):
            raise NoAnswer(str(self._points))
        yield self._points

    def answer(self, question: Question) -> Answer:
        answer = question.ask(self)
        if answer.influence is None:
            return answer
        averages = [need for need in question.needs if not isinstance(need[1], Percentile)]
        if (
            averages
            and isinstance(self._points, QuasiMonteCarlo)
            and self._points.is_far_out(answer)
        ):
            focused = copy.copy(self)
            focused._points = self._focused(averages, self._points.has_arms)
            focused._latest = {}
            answer = question.ask(focused)
        return with_error(answer, question.is_chance)

    def _focused(self, needs: list[Need], has_arms: bool) -> QuasiMonteCarlo:
        """Points that follow the posterior and each integrand alike."""
        log, point, modes = self._coordinates

        def tilt(target: Target, summary: Summary, u: Floats) -> Floats:
            at = At(point(u[:, None]), replicate=FIRST)
            logs = cast(Floats, summary.log_integrand(target, at, target.value(self.typical())))
            return np.where(logs < np.inf, logs, -np.inf).ravel()

        def tilted(need: Need, u: Floats) -> Floats:
            return log(u) + tilt(*need, u)

        further = [tilted_modes(partial(tilted, need), modes[0]) for need in needs]
        gains = [found[0].log_mass - modes[0].log_mass for found in further]

        def boost(u: Floats) -> Floats:
            each = (tilt(*need, u) - gain for need, gain in zip(needs, gains, strict=True))
            return reduce(np.logaddexp, each, np.zeros(u.shape[1]))

        # The last need is the highest moment, whose modes lie furthest out.
        starts = [*modes[:2], *(x for found in further[::-1] for x in found if x.settled)][:4]
        return QuasiMonteCarlo(
            log, point, starts, self.model.terms, self._scramble, boost, seeks_arms=has_arms
        )

    def improper(self) -> Flags:
        # Under an improper prior, a search that finds no mode has run along a plateau, whose
        # integral is infinite.
        is_lost = bool(self.density.improper_priors) and not self.density.modes[0].settled
        return super().improper() | (is_lost and len(self.density.space) <= MAX_DIMENSIONS)
