"""The reference for three or more parameters."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property, partial, reduce
from itertools import product
from typing import cast

import numpy as np

from raylife.inference.core.peaks import Peak
from raylife.inference.core.problem import Problem
from raylife.inference.core.question import Question
from raylife.inference.core.summaries import Answer, Need, NoAnswer, Quantile, Summary
from raylife.inference.core.targets import At, Target
from raylife.inference.reference.cubature import Cubature, with_error
from raylife.inference.reference.density import Density, FamilyDensity
from raylife.inference.reference.pooling import Straightened
from raylife.inference.reference.routes import IntegratingReference
from raylife.inference.reference.tails import LADDER, Rays, Tails, keeps_rising
from raylife.models.arrays import Flags, Floats, Numeric, Point
from raylife.models.climbing import (
    MAX_DIMENSIONS,
    Height,
    Summit,
    climb,
    scattered,
    summits,
    tilted_summits,
)
from raylife.models.errors import InputError
from raylife.models.space import REAL

_FIRST = np.zeros((1, 1), dtype=int)
_POINTS = 2048  # at a time
_RIDGE = np.geomspace(1, 32, 8)


class ManyDensity(Density, ABC):
    """The posterior of one data set, in any number of coordinates.

    The space stretches an unbounded parameter, which reaches its far tails but would bend a
    straight ridge. So peaks and cubature take it as it is, in coordinates called x.
    """

    replicate, log_weight = np.zeros(1, dtype=int), np.zeros(1)
    terms: int  # about how many values one point sums
    improper_priors: list[str]

    @abstractmethod
    def starts(self) -> Floats:
        """Points from which to look for peaks."""

    @cached_property
    def _unbounded(self) -> list[int]:
        pooled = {name for pool in self.space.pools for name in pool.names}
        supports = enumerate(self.space.items())
        return [i for i, (name, s) in supports if s.lower == -np.inf and name not in pooled]

    def stretched(self, x: Floats) -> Floats:
        u = np.array(x)
        u[self._unbounded] = REAL.coordinate(x[self._unbounded])
        return u

    def height(self, x: Floats) -> Floats:
        """The log-density at points of shape (coordinate, point)."""
        u, (low, high) = self.stretched(x), np.array(self.space.limits).T[..., None]
        parts = (u[:, None, start : start + _POINTS] for start in range(0, u.shape[1], _POINTS))
        log = np.hstack([self.log(_FIRST, *part)[0] for part in parts])
        log -= REAL.log_jacobian(u[self._unbounded]).sum(axis=0)
        return np.where(((u > low) & (u < high)).all(axis=0), log, -np.inf)

    def values(self, u: Floats) -> Point:
        """The parameters at points whose coordinates are on the first axis."""
        return self.space.point(u, _FIRST)

    @cached_property
    def summits(self) -> list[Summit]:
        return summits(self.height, self.starts())

    @cached_property
    def peaks(self) -> tuple[Peak, ...]:
        centre, frame, height, _ = self.summits[0]
        centre, beside = map(
            self.stretched, (centre, centre + 1 / np.linalg.norm(np.linalg.pinv(frame), axis=0))
        )
        spreads = beside - centre
        return tuple(Peak(*np.array(x)[:, None]) for x in np.broadcast(centre, spreads, height))


class _StructureDensity(ManyDensity, FamilyDensity):
    def __init__(self, problem: Problem) -> None:
        if problem.replicates > 1:
            raise InputError(
                f"a study takes at most two free parameters, and {problem.model} has "
                f"{len(problem.space)}; fix the others"
            )
        FamilyDensity.__init__(self, problem)
        self._problem, self.terms = problem, sum(len(block.lower) for block in self.blocks)
        self.improper_priors = [n for n, prior in problem.model.priors.items() if not prior.proper]

    def starts(self) -> Floats:
        points = self._problem.model.rough_points(self._problem.rows)
        guesses = np.column_stack([*map(self.space.coordinates, points)])
        guesses[self._unbounded] = REAL.value(guesses[self._unbounded])
        return scattered(self.height, guesses, self.terms, np.random.default_rng(0))


class ManyTails(Tails):
    """Adds the ridges along which an improper prior, or a new group, may carry mass away."""

    _density: ManyDensity

    def _rays(self) -> Rays:
        parts = super()._rays(), self._diagonals(), self._group_rays()
        return Rays(
            np.hstack([x.u for x in parts]),
            *map(np.concatenate, zip(*(x[1:] for x in parts), strict=True)),
        )

    def _along(self, u: Floats, is_open: Flags) -> Rays:
        return Rays(u, np.zeros((len(is_open), 1), dtype=int), is_open, np.zeros_like(is_open))

    def _diagonals(self) -> Rays:
        """Parameters of one name move together, as the shapes of all modes must for a long life."""
        space, density = self._density.space, self._density
        stems = np.array([name.partition("[")[0] for name in space])
        kin = [stems == x for x in dict.fromkeys(stems) if (stems == x).sum() > 1 and x[:2] != "b_"]
        ways = np.reshape([side * x for x in kin for side in (-1, 1)], (-1, len(space))).T
        u = density.stretched(density.summits[0].centre)[:, None, None] + ways[..., None] * LADDER
        low, high = np.array(space.limits).T[..., None]
        is_open = np.all(np.where(ways > 0, high, -low) >= np.abs(ways) * LADDER[-1], axis=0)
        return self._along(np.clip(u, low[..., None], high[..., None]), is_open)

    def _group_rays(self) -> Rays:
        """With no failure to hold it, exp(k b) has its mass where b is k times the variance."""
        space = self._density.space
        free = [
            (p.sd, n)
            for p in space.pools
            for n, h in zip(p.names, p.precision, strict=True)
            if not h
        ]
        paths = np.tile(
            self._density.stretched(self._density.summits[0].centre)[:, None, None],
            (6 * len(free), len(LADDER)),
        )
        for u, ((sd, name), k) in zip(
            paths.swapaxes(0, 1), product(free, (-4, -2, -1, 1, 2, 4)), strict=True
        ):
            outer, inner = map(list(space).index, (sd, name))
            u[outer] = np.minimum(u[outer] + LADDER, space[sd].limits[1])
            u[inner] = k * space[sd].value(u[outer])
        is_open = np.repeat([not space[sd].is_bounded for sd, _ in free], 6).astype(bool)
        return self._along(paths, is_open)

    @cached_property
    def _ridges(self) -> list[tuple[Floats, Floats]]:
        density, names = self._density, list(self._density.space)
        if len(names) > MAX_DIMENSIONS or not density.summits[0].settled:
            return []
        axes = map(names.index, density.improper_priors)
        return [
            _ridge(density.height, density.summits[0], axis, side)
            for axis in axes
            for side in (-1, 1)
        ]

    def _marginal_rises(self, tilt: Callable[[At], Numeric] | None) -> Flags:
        rises = np.zeros(1, dtype=bool)
        for x, log in self._ridges:
            u = self._density.stretched(x)
            total = log[None] + (tilt(self._density.at(_FIRST, *u[:, None])) if tilt else 0)
            rises |= keeps_rising(total, _RIDGE, 0.01)[0] & np.isfinite(total[:, -3])
        return rises


def _ridge(log: Height, summit: Summit, axis: int, side: int) -> tuple[Floats, Floats]:
    """The peak of the other coordinates as one moves away, and Laplace's log marginal there."""
    spread = summit.frame @ summit.frame.T
    u, heading, frame, found = summit.centre, spread[axis] / spread[axis, axis], None, []

    def across(value: float, rest: Floats) -> Floats:
        return log(np.insert(rest, axis, value, axis=0))

    for step in side * np.diff(_RIDGE, prepend=0):
        guesses = u[:, None] + step * np.column_stack([heading, np.eye(len(u))[axis]])
        guess = guesses[:, log(guesses).argmax()]
        peak = climb(partial(across, guess[axis]), np.delete(guess, axis), frame)
        reached = np.insert(peak.centre, axis, guess[axis])
        u, heading, frame = reached, (reached - u) / step, peak.frame
        found.append((u, peak.log_mass if peak.settled else np.nan))
        if not found[-1][1] > summit.log_mass - 200:  # nothing comes back from so far down
            break
    found += [(u, np.nan)] * (len(_RIDGE) - len(found))
    points, logs = map(np.array, zip(*found, strict=True))
    return points.T, logs


class CubatureReference(IntegratingReference):
    """``problem`` is absent where the density is that of a user's own PyMC model."""

    density: ManyDensity
    is_rough = False

    @cached_property
    def tails(self) -> Tails:
        return ManyTails(self.density)

    @cached_property
    def _coordinates(self) -> tuple[Height, Callable[[Floats], Point], list[Summit]]:
        """The log-density, the parameters and the peaks, in the coordinates of the cubature."""
        density = self.density
        if not density.space.pools or len(density.space) > MAX_DIMENSIONS:
            return density.height, lambda x: density.values(density.stretched(x)), density.summits
        straight = Straightened(density.space, density.height, density.summits[0])
        return (
            straight.log,
            lambda w: density.values(density.stretched(straight.unbent(w)[0])),
            [climb(straight.log, straight.start())],
        )

    @cached_property
    def _cubature(self) -> Cubature | NoAnswer:
        try:
            return Cubature(*self._coordinates, self.density.terms, is_rough=self.is_rough)
        except NoAnswer as reason:
            return reason

    def _routes(self, target: Target) -> Iterator[Cubature]:
        if isinstance(self._cubature, NoAnswer):
            raise NoAnswer(str(self._cubature))
        yield self._cubature

    def answer(self, question: Question) -> Answer:
        answer = question.ask(self)
        averages = [need for need in question.needs if not isinstance(need[1], Quantile)]
        if averages and isinstance(self._cubature, Cubature) and self._cubature.is_far_out(answer):
            focused = CubatureReference(self.density, self._problem)
            focused.tails, focused._cubature = self.tails, self._focused(averages)
            answer = question.ask(focused)
        return with_error(answer, question.is_chance)

    def _focused(self, needs: list[Need]) -> Cubature:
        """Points that follow the posterior and each integrand alike."""
        log, point, peaks = self._coordinates

        def tilt(target: Target, summary: Summary, u: Floats) -> Floats:
            at = At(point(u[:, None]), replicate=_FIRST)
            logs = cast(Floats, summary.log_integrand(target, at, target.value(self.typical())))
            return np.where(logs < np.inf, logs, -np.inf).ravel()

        def tilted(need: Need, u: Floats) -> Floats:
            return log(u) + tilt(*need, u)

        further = [tilted_summits(partial(tilted, need), peaks[0]) for need in needs]
        gains = [found[0].log_mass - peaks[0].log_mass for found in further]

        def boost(u: Floats) -> Floats:
            each = (tilt(*need, u) - gain for need, gain in zip(needs, gains, strict=True))
            return reduce(np.logaddexp, each, np.zeros(u.shape[1]))

        # The last need is the highest moment, whose peaks lie furthest out.
        starts = [*peaks[:2], *(x for found in further[::-1] for x in found if x.settled)][:4]
        return Cubature(log, point, starts, self.density.terms, boost)

    def improper(self) -> Flags:
        # With no peak and nothing to hold the parameters in, the climb has run along a plateau.
        is_lost = bool(self.density.improper_priors) and not self.density.summits[0].settled
        return super().improper() | (is_lost and len(self.density.space) <= MAX_DIMENSIONS)


def many_reference(problem: Problem, tolerance: float) -> CubatureReference:
    density = _StructureDensity(problem)
    reference = CubatureReference(density, problem)
    reference.blocks, reference.is_rough = density.blocks, tolerance > 1e-6
    return reference
