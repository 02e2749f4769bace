"""Densities in three or more coordinates, and their peaks."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from raylife.inference.core.arrays import Floats, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.newton import LocalMode, find_modes, scattered
from raylife.inference.core.peaks import Peak
from raylife.inference.core.problem import Problem
from raylife.inference.core.space import REAL
from raylife.inference.reference.density import Density, FamilyDensity

FIRST = np.zeros((1, 1), dtype=int)  # the only component
_POINTS = 2048  # at a time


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
        log = np.hstack([self.log(FIRST, *part)[0] for part in parts])
        log -= REAL.log_jacobian(u[self._unbounded]).sum(axis=0)
        return np.where(((u > low) & (u < high)).all(axis=0), log, -np.inf)

    def values(self, u: Floats) -> Point:
        """The parameters at points whose coordinates are on the first axis."""
        return self.space.point(u, FIRST)

    @cached_property
    def modes(self) -> list[LocalMode]:
        return find_modes(self.height, self.starts())

    @cached_property
    def peaks(self) -> tuple[Peak, ...]:
        centre, factor, height, _ = self.modes[0]
        centre, beside = map(
            self.stretched, (centre, centre + 1 / np.linalg.norm(np.linalg.pinv(factor), axis=0))
        )
        spreads = beside - centre
        return tuple(Peak(*np.array(x)[:, None]) for x in np.broadcast(centre, spreads, height))


class StructureDensity(ManyDensity, FamilyDensity):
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
