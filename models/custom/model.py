"""Any ``pm.Model`` as a model like the others.

Both routes run the log-density of its PyMC graph, so they share the likelihood. They differ in how
they integrate it, and in how they treat discrete variables.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
import pymc as pm
from scipy.special import logsumexp

from raylife.inference.core.arrays import Flags, Floats, Integers, Point, Tensor
from raylife.inference.core.newton import MAX_DIMENSIONS
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.progress import Progress
from raylife.inference.core.space import REAL, Space
from raylife.inference.core.summaries import NoAnswer, Summary
from raylife.inference.core.targets import At, Target
from raylife.inference.model import Data, Model
from raylife.inference.reference.many import SobolReference
from raylife.inference.reference.routes import Reference
from raylife.inference.specification import Specification
from raylife.models.custom.batching import Batched
from raylife.models.custom.joint import Joint

CELL = "<cell>"  # the row of Joint.cells, among the parameters
_TAIL_TERMS, _TAIL_COORDINATES = 20_000, 6  # the most for which a tail chain is run
_STARTS = 40


@dataclass(frozen=True)
class Variables:
    """Graphs of the model's variables by name, and ArviZ's name for each of their numbers."""

    graphs: Mapping[str, Tensor]
    elements: Mapping[str, Sequence[str]]
    constants: Mapping[str, float] = field(default_factory=dict)


class Handwritten(Specification):
    """A user's model, whose priors are in its graph."""

    parameters: ClassVar = {}

    @property
    def is_foreign(self) -> bool:
        return True


class CustomModel(Model):
    """Its parameters are PyMC's unconstrained coordinates, from which the variables follow.

    Its density is summed over the ``cells`` of any discrete variables.
    """

    is_smooth = False  # its chains have no gradient

    def __init__(self, spec: Specification, data: Data, joint: Joint, wanted: Variables) -> None:
        super().__init__(spec, data)
        self.joint, self.wanted = joint, wanted
        self.progress: Progress | None = None

    def within(self, cells: Integers, start: Floats) -> "CustomModel":
        """The model summed over only these cells, which is far cheaper."""
        model = CustomModel(self.spec, self.data, self.joint, self.wanted)
        vars(model).update(summed=cells, coordinates=start, _values=self._values)
        return model

    def to_pymc(self) -> pm.Model:
        return self.joint.model

    @cached_property
    def space(self) -> Space:
        names = (f"<coordinate {i}>" for i in range(self.joint.size))
        return Space(dict.fromkeys(names, REAL), derive=self.variables)

    @cached_property
    def counts(self) -> Floats:
        return np.ones(self.joint.terms)

    @property
    def terms(self) -> int:
        return self.joint.terms * len(self.summed)

    @property
    def affords_tails(self) -> bool:
        return 0 < self.joint.size <= _TAIL_COORDINATES and self.terms <= _TAIL_TERMS

    @cached_property
    def summed(self) -> Integers:
        """The cells that are possible at any start."""
        if not self.joint.discrete:
            return np.zeros(1, dtype=int)
        return np.flatnonzero(self.best_starts[1] > -np.inf)

    def log_in(self, u: Floats, cell: Integers) -> Floats:
        """The joint log-density at points of shape (point, coordinate), each in its cell."""
        return self.joint.log(np.hstack([u, self.joint.cells[cell]]))

    def _by_cell(self, point: Point, reduced: Callable[[Floats], Floats | Integers]) -> Floats:
        """At each point, a function of the log-densities in all the cells that are summed."""
        columns = np.broadcast_arrays(*(point[name] for name in self.space))
        u, cells = np.reshape(columns, (len(columns), -1)).T, self.summed
        parts = np.array_split(u, max(1, min(len(u), len(u) * len(cells) // 200_000)))
        logs = (self.log_in(x.repeat(len(cells), axis=0), np.tile(cells, len(x))) for x in parts)
        found = [reduced(x.reshape(-1, len(cells))) for x in logs]
        return np.concatenate(found).astype(float).reshape(columns[0].shape)

    def log_posterior(self, at: At) -> Floats:
        return self._by_cell(at, lambda x: x[:, 0] if x.shape[1] == 1 else logsumexp(x, axis=1))

    def log_likelihood(self, point: Point) -> Floats:
        raise NoAnswer("a PyMC model does not say which of its potentials are its likelihood")

    def variables(self, point: Point) -> dict[str, Floats]:
        """In the point's own cell, or else in the likeliest one there."""
        if CELL in point or len(self.summed) == 1:
            cell = np.asarray(point.get(CELL, self.summed[0]), dtype=int)
        else:
            cell = self.summed[self._by_cell(point, lambda x: x.argmax(axis=1)).astype(int)]
        *columns, cell = np.broadcast_arrays(*(point[name] for name in self.space), cell)
        flat = self.variables_in(np.reshape(columns, (len(columns), cell.size)).T, cell.ravel())
        return {name: x.reshape(cell.shape) for name, x in flat.items()}

    def variables_in(self, u: Floats, cell: Integers) -> dict[str, Floats]:
        names = [name for names in self.wanted.elements.values() for name in names]
        values = self._values(np.hstack([u, self.joint.cells[cell]]))
        fixed = {name: np.full(len(u), x) for name, x in self.wanted.constants.items()}
        return fixed | dict(zip(names, values.T, strict=True))

    @cached_property
    def _values(self) -> Batched:
        graphs = [self.wanted.graphs[name] for name in self.wanted.elements]
        return self.joint.function(self.joint.model.replace_rvs_by_values(graphs))

    @cached_property
    def coordinates(self) -> Floats:
        """PyMC's own start, points round it, and draws from the prior where it has any."""
        size, cost = self.joint.size, self.joint.terms * len(self.joint.cells)
        count = int(np.clip(3e6 / (cost * max(size, 1) ** 2), 4, _STARTS))
        guess, rng = self.joint.first[:size], np.random.default_rng(0)
        drawn = self.joint.prior_draws(count // 2)[:, :size]
        starts = np.vstack([guess, guess + 4 * rng.normal(size=(count // 4, size)), drawn])
        return starts[np.isfinite(starts).all(axis=1)]

    def starts(self) -> list[dict[str, float]]:
        return [dict(zip(self.space, x, strict=True)) for x in self.coordinates]

    @cached_property
    def best_starts(self) -> tuple[Floats, Floats]:
        """For each cell, the start with the greatest log-density, and that."""
        each = np.arange(len(self.joint.cells))
        logs = np.array([self.log_in(np.tile(u, (len(each), 1)), each) for u in self.coordinates])
        return self.coordinates[logs.argmax(axis=0)], logs.max(axis=0)

    def reference(self, tolerance: float) -> Reference:
        from raylife.models.custom.summing import SummedReference

        try:
            if (size := self.joint.size) > MAX_DIMENSIONS:
                raise NoAnswer(f"there are {size} parameters, and cubature takes {MAX_DIMENSIONS}")
            if self.joint.discrete:
                return SummedReference(self, tolerance)
        except NoAnswer as reason:
            return Unreachable(self, str(reason))
        found = SobolReference(self, tolerance)
        if not found.density.modes[0].settled or found.improper()[0]:
            return Unreachable(
                self,
                "the log-density has no mode from which to start. It may be improper, or have a "
                "funnel that a non-centred form would remove",
            )
        return found

    # What follows is for the chains.

    def chain_density(self) -> "ChainDensity":
        return ChainDensity(self)

    def cells(self, index: Integers) -> Point:
        return {CELL: self.summed[index].astype(float)}


class ChainDensity:
    """The density in the coordinates of the model's space, with the members of ``LogDensity``."""

    def __init__(self, model: CustomModel) -> None:
        self._model = model

    def _point(self, u: Sequence[Floats]) -> At:
        return At(self._model.space.point(u, np.zeros((), dtype=int)))

    def at(self, replicate: Integers, *u: Floats) -> Floats:
        _, *columns = np.broadcast_arrays(replicate, *u)
        return self._model.log_posterior(self._point(columns)) + sum(
            map(REAL.log_jacobian, columns)
        )

    def __call__(self, u: Floats) -> Floats:
        return self.at(np.zeros((), dtype=int), *u.swapaxes(0, 1))

    def draw_cells(self, u: Floats, rng: np.random.Generator) -> Integers:
        """By Gumbel's trick, from the cells' weights at each point."""
        if len(self._model.summed) == 1:
            return np.zeros(u[:, 0].shape, dtype=int)
        point = self._point(list(u.swapaxes(0, 1)))
        drawn = self._model._by_cell(point, lambda x: (x + rng.gumbel(size=x.shape)).argmax(axis=1))
        return drawn.astype(int)


class Unreachable(Reference):
    """A model that the exact route cannot take."""

    def __init__(self, model: Model, reason: str) -> None:
        super().__init__(model)
        self.reason = reason

    def _routes(self, target: Target) -> Iterator[Posterior]:
        raise NoAnswer(self.reason)

    def landmarks(self) -> At:
        return At()

    def existence(self, target: Target, summary: Summary) -> Integers:
        return np.zeros(1, dtype=int)

    def improper(self) -> Flags:
        return np.zeros(1, dtype=bool)

    overflows = improper
