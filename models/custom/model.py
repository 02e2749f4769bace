"""Any ``pm.Model`` as a model like the others.

Its NumPy side is compiled from its PyMC graph, so the routes share the likelihood. A check of such
a model vouches for the sampling alone.
"""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_fn
from pymc.pytensorf import extract_obs_data

from raylife.inference.core.arrays import Flags, Floats, Integers, Point, Tensor
from raylife.inference.core.newton import MAX_DIMENSIONS
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.space import REAL, Space
from raylife.inference.core.summaries import NoAnswer, Summary
from raylife.inference.core.targets import At, Target
from raylife.inference.mcmc.graphs import vectorised
from raylife.inference.model import Model
from raylife.inference.reference.many import SobolReference
from raylife.inference.reference.routes import Reference
from raylife.inference.specification import Specification

_STARTS = 40
_BLOCK = 4_000_000  # points times observations, at a time


type OfPoints = Callable[[Floats], list[Floats]]


class Handwritten(Specification):
    """A user's model. ``elements`` has ArviZ's name for each number of the wanted variables."""

    parameters: ClassVar = {}

    def __init__(self, pymc_model: pm.Model, elements: Mapping[str, Sequence[str]]) -> None:
        super().__init__()
        self.pymc_model, self.elements = pymc_model, elements


class Observed(NamedTuple):
    """The data, which a PyMC model holds in itself."""

    pymc_model: pm.Model

    def arrays(self) -> dict[str, Floats]:
        model = self.pymc_model
        return {
            x.name: extract_obs_data(model.rvs_to_values[x]).ravel() for x in model.observed_RVs
        }


class CustomModel(Model):
    """Its parameters are PyMC's unconstrained coordinates, from which the variables follow."""

    spec: Handwritten

    @classmethod
    def around(cls, pymc_model: pm.Model, elements: Mapping[str, Sequence[str]]) -> Self:
        return cls(Handwritten(pymc_model, elements), Observed(pymc_model))

    def to_pymc(self) -> pm.Model:
        return self.spec.pymc_model

    @cached_property
    def _first(self) -> dict[Tensor, Floats]:
        """PyMC's own start for each of its value variables."""
        point = self.to_pymc().initial_point(0)
        return {x: point[x.name] for x in self.to_pymc().value_vars}

    @cached_property
    def space(self) -> Space:
        size = sum(x.size for x in self._first.values())
        return Space({f"<coordinate {i}>": REAL for i in range(size)}, derive=self._variables)

    @cached_property
    def counts(self) -> Floats:
        """A row for each observation, and one for all the potentials."""
        return np.ones(1 + sum(x.size for x in self.data.arrays().values()))

    def log_prior(self, point: Point) -> Floats:
        return self._evaluated(self._log_prior, point)[0]

    def log_likelihood(self, point: Point) -> Floats:
        return self._evaluated(self._log_likelihood, point)[0].T

    def log_posterior(self, at: At) -> Floats:
        """In one piece, which spares compiling the two parts."""
        return self._evaluated(self._log_posterior, at)[0]

    def _variables(self, point: Point) -> dict[str, Floats]:
        shape = np.broadcast_shapes(*(np.shape(point[name]) for name in self.space))
        found = zip(self.spec.elements.values(), self._evaluated(self._values, point), strict=True)
        return {
            name: x.reshape(*shape, -1)[..., i].astype(float)
            for names, x in found
            for i, name in enumerate(names)
        }

    def starts(self) -> list[dict[str, float]]:
        """PyMC's own start, points round it, and draws from the prior where it has any."""
        model, guess = self.to_pymc(), np.concatenate([*map(np.ravel, self._first.values())])
        count = int(np.clip(3e6 / (self.terms * len(guess) ** 2), 4, _STARTS))
        starts = [
            guess,
            *(guess + 4 * np.random.default_rng(0).normal(size=(count // 4, len(guess)))),
        ]
        with suppress(NotImplementedError), warnings.catch_warnings(action="ignore"):
            draw = make_initial_point_fn(model=model, default_strategy="prior", jitter_rvs=set())
            for point in map(draw, range(count // 2)):
                starts.append(np.concatenate([np.ravel(point[x.name]) for x in model.value_vars]))
        return [dict(zip(self.space, x, strict=True)) for x in starts if np.isfinite(x).all()]

    def reference(self, tolerance: float) -> Reference:
        if reason := self._obstacle():
            return Unreachable(self, reason)
        found = SobolReference(self, tolerance)
        if not found.density.modes[0].settled or found.improper()[0]:
            return Unreachable(
                self,
                "the log-density has no mode from which to start. It may be improper, or have a "
                "funnel that a non-centred form would remove",
            )
        return found

    def _obstacle(self) -> str | None:
        model = self.to_pymc()
        if discrete := [model.values_to_rvs[x].name for x in model.discrete_value_vars]:
            return f"{', '.join(discrete)} is discrete, and cubature cannot take that; sum it out"
        if len(self.space) > MAX_DIMENSIONS:
            return f"there are {len(self.space)} parameters, and cubature takes {MAX_DIMENSIONS}"
        return None

    @cached_property
    def _log_prior(self) -> OfPoints:
        return self._compiled([self.to_pymc().logp(self.to_pymc().free_RVs)])

    @cached_property
    def _log_likelihood(self) -> OfPoints:
        model = self.to_pymc()
        terms = [*model.logp(model.observed_RVs, sum=False), model.potentiallogp]
        return self._compiled([pt.concatenate([pt.as_tensor(x).ravel() for x in terms])])

    @cached_property
    def _log_posterior(self) -> OfPoints:
        return self._compiled([self.to_pymc().logp()])

    @cached_property
    def _values(self) -> OfPoints:
        model = self.to_pymc()
        return self._compiled(model.replace_rvs_by_values([model[n] for n in self.spec.elements]))

    def _compiled(self, outputs: list[Tensor]) -> OfPoints:
        u, columns, start = pt.dmatrix("u"), {}, 0  # point by coordinate
        for x, first in self._first.items():
            part = u[:, start : start + first.size].reshape((-1, *first.shape))
            columns[x] = pt.specify_shape(part, (None, *first.shape)).astype(x.dtype)
            start += first.size
        return pm.compile([u], vectorised(outputs, columns), on_unused_input="ignore")

    def _evaluated(self, function: OfPoints, point: Point) -> list[Floats]:
        """The function's outputs, with the shape of the points ahead of their own."""
        columns = np.broadcast_arrays(*(point[name] for name in self.space))
        flat, step = np.reshape(columns, (len(columns), -1)).T, max(1, _BLOCK // self.terms)
        parts = [function(flat[start : start + step]) for start in range(0, len(flat), step)]
        joined = (np.concatenate(outputs) for outputs in zip(*parts, strict=True))
        return [x.reshape(*columns[0].shape, *x.shape[1:]) for x in joined]


class Unreachable(Reference):
    """A model that the exact route cannot take."""

    def __init__(self, model: Model, reason: str) -> None:
        super().__init__(model)
        self._reason = reason

    def _routes(self, target: Target) -> Iterator[Posterior]:
        raise NoAnswer(self._reason)

    def landmarks(self) -> At:
        return At()

    def existence(self, target: Target, summary: Summary) -> Integers:
        return np.zeros(1, dtype=int)

    def improper(self) -> Flags:
        return np.zeros(1, dtype=bool)

    overflows = improper
