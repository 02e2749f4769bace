"""The log-density of the PyMC model, prepared once for each graph and reused for any data."""

import warnings
from collections.abc import Callable, Hashable, Iterator
from functools import cached_property

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.graph import Constant, graph_replace
from pytensor.graph.traversal import toposort

from raylife.inference.core.arrays import Floats, Integers, Tensor
from raylife.inference.core.problem import Problem
from raylife.inference.mcmc.gradient import Gradient, Graph, compiled_gradient
from raylife.inference.mcmc.interpreter import Compiled, Interpreter
from raylife.inference.priors.binding import Bind
from raylife.inference.priors.distribution import Outline
from raylife.models.data.rows import Rows

_ELEMENTS = 32_000  # at a time, which keeps the temporaries in cache
_MOST_PREPARED = 256
_PREPARED: dict[Hashable, Interpreter | Compiled] = {}


def _fill(model: pm.Model, problem: Problem, blocks: list[Rows], bind: Bind) -> Tensor | None:
    """Put independent posteriors side by side in the model, and give any table of discrete cells.

    Every number passes through ``bind``, so that one graph can serve other data.
    """
    with model:
        copies = bind("copies", np.zeros((1, problem.replicates))).shape[1:]
        point = problem.model.variables(problem.rows, bind, shape=(copies[0],))
        tables = [
            problem.model.observe_copies(f"life{i}", b, point, bind) for i, b in enumerate(blocks)
        ]
    return tables[0]


class LogDensity:
    """The posteriors of the problem's data sets, each copied as often as a sampler wants.

    ``terms`` is about how many values one point's log-density sums.
    """

    def __init__(self, problem: Problem, blocks: list[Rows], terms: int) -> None:
        self._problem, self._blocks, self._terms = problem, blocks, terms
        self._numbers: dict[str, Floats] = {}
        self._symbols: dict[str, Tensor] = {}
        self._limits = np.array(problem.space.limits).T[..., None]
        self._by_copies: dict[int, Callable[..., Floats]] = {}
        _fill(Outline(), problem, blocks, self._bind)
        self._inputs = list(self._symbols.values())

    @cached_property
    def _built(self) -> tuple[pm.Model, Tensor | None]:
        """The model and its table. A refit finds its graph prepared, and needs neither."""
        model = pm.Model(check_bounds=False)
        return model, _fill(model, self._problem, self._blocks, lambda name, _: self._symbols[name])

    def _bind(self, name: str, value: ArrayLike) -> Tensor:
        self._numbers[name] = np.asarray(value, dtype=float)
        self._symbols[name] = pt.tensor(name, shape=(None,) * np.ndim(value), dtype="float64")
        return self._symbols[name]

    def gradient(self) -> Gradient:
        """A compiled function of one point of the first replicate."""

        def build() -> Graph:
            u = pt.tensor("u", shape=(len(self._problem.space),), dtype="float64")
            # With one copy known, PyTensor can leave out all that broadcasts.
            given = [
                pt.tensor(
                    x.name,
                    shape=(None, 1)[2 - x.ndim :] if self._is_copied(x.name) else x.type.shape,
                    dtype="float64",
                )
                for x in self._inputs
            ]
            log = graph_replace(
                self._of_matrix(self._logp(), u[:, None]),
                dict(zip(self._inputs, given, strict=True)),
                strict=False,
            )[0]
            return given, u, log

        return compiled_gradient(self._key, build, self._taken(np.zeros(1, dtype=int)))

    @cached_property
    def _key(self) -> Hashable:
        """The formulas are traced anew, since a user's may read a variable that has changed."""
        model, x = self._problem.model, pt.dvector("x")
        law = model.law({name: pt.dvector(name) for name in model.unknowns})
        law = law._replace(values={name: pt.dvector(name) for name in law.values})
        forms = [prior.pymc_form() for prior in model.priors.values()]
        own = [
            p.logpdf(x) for p, form in zip(model.priors.values(), forms, strict=True) if not form
        ]
        return (
            type(model),
            model.log_constraint({name: pt.dvector(name) for name in model.unknowns}) is not None
            and format(model),
            signature([law.logpdf(x), law.logsf(x), law.logcdf(x), *own]),
            tuple(form and form[0] for form in forms),
            tuple((name, value.ndim) for name, value in self._numbers.items()),
            tuple(block.terms() for block in self._blocks),
            tuple((name, s.lower == -np.inf, s.unit) for name, s in self._problem.space.items()),
        )

    def _logp(self) -> Tensor:
        return sum(x.sum(axis=tuple(range(x.ndim - 1))) for x in self._built[0].logp(sum=False))

    def _cells(self) -> Tensor:
        model, table = self._built
        return model.replace_rvs_by_values([table])[0]

    def _given(self, output: Callable[[], Tensor], replicate: Integers) -> Callable[..., Floats]:
        """A function of the coordinates, for one copy of each of these replicates."""
        if (key := (output.__name__, self._key)) not in _PREPARED:
            if len(_PREPARED) >= _MOST_PREPARED:
                _PREPARED.clear()
            _PREPARED[key] = self._prepare(output())
        return _PREPARED[key].given(self._taken(replicate))

    def _of_matrix(self, output: Tensor, u: Tensor) -> Tensor:
        """The output in terms of coordinates of shape (parameter, copy)."""
        names, vectors, parts = list(self._problem.space), self._problem.model.vectors, {}
        for variable in self._built[0].free_RVs:
            members = vectors[variable.name].names if variable.name in vectors else ()
            first = names.index(members[0] if members else variable.name)
            part = u[first : first + len(members)] if members else u[first]
            parts[self._built[0].rvs_to_values[variable]] = part
        return graph_replace(output, parts, strict=False)

    def _prepare(self, output: Tensor) -> Interpreter | Compiled:
        u = [pt.dmatrix("u")]
        output = self._of_matrix(output, *u)
        try:
            interpreter = Interpreter(u, self._inputs, output)
            trial = np.zeros((len(self._problem.space), 2))
            interpreter.given(self._taken(np.zeros(2, dtype=int)))(trial)
        except Exception as error:  # an unusual operation, or a change in PyTensor's internals
            warnings.warn(f"compiling the model, as NumPy cannot run it ({error!r})", stacklevel=2)
            return Compiled(u, self._inputs, output)
        return interpreter

    def _is_copied(self, name: str) -> bool:
        """Whether a number has an axis of replicates: the rows do, and a bound that they set."""
        return self._numbers[name].ndim == (1 if name.endswith("_to") else 2)

    def _taken(self, replicate: Integers) -> list[Floats]:
        def copied(x: Floats) -> Floats:
            """With the longer axis innermost, where NumPy's loops are fast."""
            return x.T.take(replicate, 0).T if len(x) > len(replicate) else x.take(replicate, -1)

        return [copied(x) if self._is_copied(n) else x for n, x in self._numbers.items()]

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
        log = np.empty((points, replicates))
        for start in range(0, points, most):
            part = u[:, :, start : start + most]
            if (copies := part.shape[2]) not in self._by_copies:
                self._by_copies[copies] = self._given(
                    self._logp, np.tile(np.arange(replicates), copies)
                )
            values = self._by_copies[copies](part.transpose(1, 2, 0).reshape(u.shape[1], -1))
            log[start : start + most] = values.reshape(copies, replicates)
        return self._cleaned(log.T, u)

    def at(self, replicate: Integers, *u: Floats) -> Floats:
        """The same, for any replicates and coordinates that broadcast together."""
        index, *columns = np.broadcast_arrays(replicate, *u)
        flat = np.reshape(columns, (len(u), -1))
        log = np.hstack([*self._in_parts(self._logp, index.ravel(), flat)])
        return self._cleaned(log, flat).reshape(index.shape)

    def draw_cells(self, u: Floats, rng: np.random.Generator) -> Integers:
        """A cell of the discrete parameters, given each point (replicate, parameter, ...)."""
        flat = u.swapaxes(0, 1).reshape(u.shape[1], -1)
        cells = []
        for table in self._in_parts(self._cells, np.arange(len(u)).repeat(u[0, 0].size), flat):
            below = np.exp(table - table.max(axis=0)).cumsum(axis=0)
            cells.append((below < rng.random(table.shape[1]) * below[-1]).sum(axis=0))
        return np.concatenate(cells).reshape(u[:, 0].shape)

    def _in_parts(
        self, output: Callable[[], Tensor], replicate: Integers, u: Floats
    ) -> Iterator[Floats]:
        step, copied = max(1, 2 * _ELEMENTS // self._terms), replicate[:0]
        for part in (slice(start, start + step) for start in range(0, len(replicate), step)):
            if not np.array_equal(replicate[part], copied):
                function = self._given(output, copied := replicate[part])
            yield function(u[:, part])


def signature(outputs: list[Tensor]) -> Hashable:
    """Equal for graphs of the same operations on the same constants and named inputs."""
    graphs = [pt.as_tensor(output) for output in outputs]
    places = {node: place for place, node in enumerate(toposort(graphs))}

    def label(x: Tensor) -> Hashable:
        if x.owner:
            return places[x.owner], x.index
        return (x.type, np.asarray(x.data).tobytes()) if isinstance(x, Constant) else x.name

    return *((node.op, *map(label, node.inputs)) for node in places), *map(label, graphs)
