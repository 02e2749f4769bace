"""Chains on a model with unknowns that the reference sums out, such as a rate for each unit."""

from collections.abc import Mapping
from functools import cached_property
from math import prod
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Point
from raylife.inference.core.space import REAL, Space, Vector
from raylife.inference.mcmc.metropolis import Proposer
from raylife.inference.mcmc.offers import SCORE, Density, SumsOut
from raylife.inference.model import Model
from raylife.inference.specification import Specification

if TYPE_CHECKING:
    import pymc as pm

_BLOCK = 2000  # draws at a time


class _Scored(Specification):
    def __init__(self, spec: Specification, scores: Vector) -> None:
        self._spec, self._scores = spec, scores
        self.parameters = spec.parameters  # type: ignore[misc]
        self._fixed, self._priors = dict(spec.fixed), dict(spec.priors)

    @property
    def latent(self) -> tuple[str, ...]:
        return (*self._spec.latent, *self._scores.names)

    @property
    def vectors(self) -> Mapping[str, Vector]:
        return {**self._spec.vectors, SCORE: self._scores}


class Augmented(Model):
    """The model with a standard score for each of those unknowns. It serves the chains alone."""

    def __init__(self, model: Model) -> None:
        self._model, self._offer = model, cast(SumsOut, model)
        (self._summed,) = model.spec.summed_out.values()
        self._scores = tuple(f"score {i}" for i in range(len(self._summed.names)))
        super().__init__(_Scored(model.spec, self._summed._replace(names=self._scores)), model.data)

    @cached_property
    def space(self) -> Space:
        own = self._model.space
        supports, plain = (
            own | dict.fromkeys(self._scores, REAL),
            {*own.coefficients, *self._scores},
        )
        return Space(supports, pools=own.pools, coefficients=plain)

    @property
    def terms(self) -> int:
        return self._offer.chain_cost

    def log_likelihood(self, point: Point) -> Floats:
        raise TypeError("the reference takes the model itself")

    def to_pymc(self) -> "pm.Model":
        return self._offer.standardised()

    def at_centre(self, density: Density) -> Density:
        """The density of the parameters with every score at 0, which is nearly their marginal."""
        return _AtCentre(density, len(self._scores))

    def kept(self, values: Point) -> dict[str, Floats]:
        """The draws, with the unknowns themselves in place of their scores."""
        own = {name: values[name] for name in self._model.space}
        shape, flat = next(iter(own.values())).shape, {n: x.ravel() for n, x in values.items()}
        found = [
            self._offer.summed_out_at(
                {name: flat[name][part] for name in own},
                np.array([flat[name][part] for name in self._scores]),
            )
            for part in (np.s_[i : i + _BLOCK] for i in range(0, prod(shape), _BLOCK))
        ]
        return own | dict(
            zip(self._summed.names, np.hstack(found).reshape(-1, *shape), strict=True)
        )


class _AtCentre(NamedTuple):
    density: Density
    scores: int

    def __call__(self, u: Floats) -> Floats:
        return self.density(np.pad(u, ((0, 0), (0, self.scores), (0, 0))))

    def at(self, replicate: Integers, *u: Floats) -> Floats:
        return self.density.at(replicate, *u, *np.zeros(self.scores))

    def draw_cells(self, u: Floats, rng: np.random.Generator) -> Integers:
        return self.density.draw_cells(u, rng)


class WithScores(NamedTuple):
    """A proposal for the parameters, and apart from them a standard normal one for each score.

    A single t distribution over them all would be accepted ever less often as the units grow.
    """

    own: Proposer
    scores: int

    @property
    def centre(self) -> Floats:
        return np.pad(self.own.centre, ((0, 0), (0, 0), (0, self.scores)))

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        u, log = self.own.draw(rng, size)
        z = rng.standard_normal((len(u), self.scores, size))
        return np.concatenate([u, z], axis=1), log - (z * z).sum(axis=1) / 2
