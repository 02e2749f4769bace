"""Densities in three or more coordinates, and their modes."""

from functools import cached_property

import numpy as np

from raylife.inference.core.arrays import Floats, Point
from raylife.inference.core.cores import shared, slices
from raylife.inference.core.newton import LocalMode, find_modes, scattered
from raylife.inference.core.peaks import Peak
from raylife.inference.core.space import REAL
from raylife.inference.model import Model
from raylife.inference.reference.density import ModelDensity

FIRST = np.zeros((1, 1), dtype=int)  # the only component
_ELEMENTS = 200_000  # points times terms, at a time


class ManyDensity(ModelDensity):
    """The posterior of one data set, in any number of coordinates.

    The space stretches an unbounded parameter, which reaches its far tails but would bend a
    straight ridge. So Newton and the Sobol points take it as it is, in coordinates called x.
    """

    def __init__(self, model: Model) -> None:
        if model.replicates > 1:
            raise ValueError("cubature takes one data set at a time")
        super().__init__(model)
        self._unbounded, self.terms = self.space.unbounded, model.terms

    @property
    def improper_priors(self) -> list[str]:
        return [name for name, prior in self.model.spec.priors.items() if not prior.proper]

    @property
    def _step(self) -> int:
        return int(np.clip(_ELEMENTS // self.terms, 256, 4096))

    def _starts(self) -> Floats:
        guesses = np.column_stack([*map(self.space.coordinates, self.model.starts())])
        guesses[self._unbounded] = REAL.value(guesses[self._unbounded])
        return scattered(self.height, guesses, self.terms, np.random.default_rng(0))

    def stretched(self, x: Floats) -> Floats:
        u = np.array(x)
        u[self._unbounded] = REAL.coordinate(x[self._unbounded])
        return u

    def height(self, x: Floats) -> Floats:
        """The log-density at points of shape (coordinate, point)."""
        u, (low, high) = self.stretched(x), np.array(self.space.limits).T[..., None]
        parts = [u[:, None, part] for part in slices(u.shape[1], self._step)]
        log = np.hstack(shared(lambda part: self.log(FIRST, *part)[0], parts))
        log -= REAL.log_jacobian(u[self._unbounded]).sum(axis=0)
        return np.where(((u > low) & (u < high)).all(axis=0), log, -np.inf)

    def values(self, u: Floats) -> Point:
        """The parameters at points whose coordinates are on the first axis."""
        point = self.space.point(u, FIRST)
        return {**point, **self.space.derive(point)} if self.space.derive else point

    @cached_property
    def modes(self) -> list[LocalMode]:
        return find_modes(self.height, self._starts())

    @cached_property
    def peaks(self) -> tuple[Peak, ...]:
        centre, factor, height, _ = self.modes[0]
        centre, beside = map(
            self.stretched, (centre, centre + 1 / np.linalg.norm(np.linalg.pinv(factor), axis=0))
        )
        spreads = beside - centre
        return tuple(Peak(*np.array(x)[:, None]) for x in np.broadcast(centre, spreads, height))
