"""The log-density of the PyMC model, prepared once for each graph and reused for any data."""

import warnings
from collections.abc import Callable, Iterator
from typing import cast

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import graph_replace

from raylife.inference.core.arrays import Floats, Integers, Tensor
from raylife.inference.core.cores import shared, slices
from raylife.inference.mcmc.gradient import Gradient, compiled_gradient
from raylife.inference.mcmc.graphs import CopiedGraph, Graph, PlainGraph, isolated, prepared
from raylife.inference.mcmc.interpreter import Compiled, Interpreter
from raylife.inference.mcmc.offers import Copies
from raylife.inference.model import Model

_ELEMENTS = 64_000  # at a time, which keeps the temporaries in cache


type Output = Callable[[Tensor], Tensor]  # of coordinates of shape (parameter, point)


class LogDensity:
    """The posteriors of the problem's data sets, each copied as often as a sampler wants.

    ``terms`` is about how many values one point's log-density sums.
    """

    def __init__(self, model: Model, terms: int) -> None:
        with isolated():
            self._graph: Graph = (
                CopiedGraph(model, model) if isinstance(model, Copies) else PlainGraph(model)
            )
        self._size, self._terms = len(model.space), terms
        self._limits = np.array(model.space.limits).T[..., None]
        self._programs: dict[str, Interpreter | Compiled] = {}
        self._by_copies: dict[int, Callable[..., Floats]] = {}

    def gradient(self) -> Gradient:
        """A compiled function of one point of the first replicate."""
        data = self._taken(np.zeros(1, dtype=int))
        return compiled_gradient(self._graph.key, self._at_one_point, data)

    def _at_one_point(self) -> tuple[list[Tensor], Tensor, Tensor]:
        """The inputs, the point and the log-density. One copy leaves nothing to broadcast."""
        u = pt.tensor("u", shape=(self._size,), dtype="float64")
        given = {
            x: x.type.clone(shape=(*x.type.shape[:-1], 1))(x.name)
            if by_replicate
            else x.type(x.name)
            for x, _, by_replicate in self._graph.inputs
        }
        log = graph_replace(self._graph.log_density(u[:, None]), given, strict=False)[0]
        return list(given.values()), u, log

    def _given(self, output: Output, replicate: Integers) -> Callable[..., Floats]:
        """A function of the coordinates, for one copy of each of these replicates."""
        if (name := output.__name__) not in self._programs:  # the key is slow to hash
            self._programs[name] = prepared((name, self._graph.key), lambda: self._prepare(output))
        return self._programs[name].given(self._taken(replicate))

    def _prepare(self, output: Output) -> Interpreter | Compiled:
        u, inputs = pt.dmatrix("u"), [x.symbol for x in self._graph.inputs]
        result = output(u)
        try:
            interpreter = Interpreter([u], inputs, result)
            trial = np.zeros((self._size, 2))
            interpreter.given(self._taken(np.zeros(2, dtype=int)))(trial)
        except Exception as error:  # an unusual operation, or a change in PyTensor's internals
            warnings.warn(f"compiling the model, as NumPy cannot run it ({error!r})", stacklevel=2)
            return Compiled([u], inputs, result)
        return interpreter

    def _taken(self, replicate: Integers) -> list[Floats]:
        def copied(x: Floats) -> Floats:
            """With the longer axis innermost, where NumPy's loops are fast."""
            return x.T.take(replicate, 0).T if len(x) > len(replicate) else x.take(replicate, -1)

        return [copied(x.value) if x.by_replicate else x.value for x in self._graph.inputs]

    def _cleaned(self, log: Floats, u: Floats) -> Floats:
        """Anything but a number within the limits comes from an overflow."""
        low, high = self._limits
        if low.max() < u.min() and u.max() < high.min() and log.max() < np.inf:
            return log
        return np.where(((u > low) & (u < high)).all(axis=-2) & (log < np.inf), log, -np.inf)

    def __call__(self, u: Floats) -> Floats:
        """The log-density at free coordinates of shape (replicate, parameter, point)."""
        replicates, _, points = u.shape
        most = max(1, _ELEMENTS // (self._terms * replicates))
        parts = [u[:, :, part] for part in slices(points, most)]
        for copies in {part.shape[2] for part in parts} - self._by_copies.keys():
            every = np.tile(np.arange(replicates), copies)
            self._by_copies[copies] = self._given(self._graph.log_density, every)

        def evaluate(part: Floats) -> Floats:
            flat = part.transpose(1, 2, 0).reshape(u.shape[1], -1)
            return self._by_copies[part.shape[2]](flat).reshape(-1, replicates)

        return self._cleaned(np.concatenate(shared(evaluate, parts)).T, u)

    def at(self, replicate: Integers, *u: Floats) -> Floats:
        """The same, for any replicates and coordinates that broadcast together."""
        index, *columns = np.broadcast_arrays(replicate, *u)
        flat = np.reshape(columns, (len(u), -1))
        log = np.hstack([*self._in_parts(self._graph.log_density, index.ravel(), flat)])
        return self._cleaned(log, flat).reshape(index.shape)

    def draw_cells(self, u: Floats, rng: np.random.Generator) -> Integers:
        """A cell of the discrete parameters, given each point (replicate, parameter, ...)."""
        flat = u.swapaxes(0, 1).reshape(u.shape[1], -1)
        cells = []
        for table in self._in_parts(
            cast(CopiedGraph, self._graph).log_cells, np.arange(len(u)).repeat(u[0, 0].size), flat
        ):
            below = np.exp(table - table.max(axis=0)).cumsum(axis=0)
            cells.append((below < rng.random(table.shape[1]) * below[-1]).sum(axis=0))
        return np.concatenate(cells).reshape(u[:, 0].shape)

    def _in_parts(self, output: Output, replicate: Integers, u: Floats) -> Iterator[Floats]:
        step, copied = max(1, _ELEMENTS // self._terms), replicate[:0]
        for part in slices(len(replicate), step):
            if not np.array_equal(replicate[part], copied):
                function = self._given(output, copied := replicate[part])
            yield function(u[:, part])
