"""A model's PyMC log-density as a graph, for many points at once and for any data of one shape."""

import threading
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple, Protocol, cast

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pymc.logprob.basic import transformed_conditional_logp
from pymc.logprob.utils import local_check_parameter_to_ninf_switch, replace_rvs_by_values
from pytensor.compile import SharedVariable
from pytensor.graph import Constant, FunctionGraph, graph_replace, vectorize_graph
from pytensor.graph.rewriting.basic import in2out
from pytensor.graph.traversal import graph_inputs, toposort

from raylife.inference.core.arrays import Bind, Floats, Numeric, Tensor
from raylife.inference.core.errors import InputError
from raylife.inference.core.space import REAL, REAL_STRETCH, Space, Support
from raylife.inference.mcmc.offers import SCORE, Copies
from raylife.inference.model import Model
from raylife.inference.priors.distribution import Outline, as_constant
from raylife.inference.priors.variables import PartlyCentred, prior_variable, transform_to
from raylife.inference.specification import Specification

_BUILDING = threading.RLock()  # PyTensor's settings are shared by all threads
_MOST_PREPARED = 256
_PREPARED: dict[Hashable, object] = {}


@contextmanager
def isolated() -> Iterator[None]:
    """Build graphs in double precision, and apart from any model that the caller has open."""
    with _BUILDING, pytensor.config.change_flags(floatX="float64"), pm.Model(model=None):
        yield


def prepared[T](key: Hashable, make: Callable[[], T]) -> T:
    """What is costly to make from a graph, made once for each key, even among threads."""
    if (found := _PREPARED.get(key)) is None:
        with isolated():
            if len(_PREPARED) >= _MOST_PREPARED:
                _PREPARED.clear()
            found = _PREPARED[key] = _PREPARED.get(key) or make()
    return cast(T, found)


class Input(NamedTuple):
    """A number that is given to a graph. ``by_replicate`` is as in `Bind`."""

    symbol: Tensor
    value: Floats
    by_replicate: bool = False


class Graph(Protocol):
    """Graphs with equal keys differ only in the values of their inputs."""

    inputs: list[Input]
    key: Hashable

    def log_density(self, u: Tensor) -> Tensor:
        """At free coordinates of shape (parameter, point)."""


class CopiedGraph:
    """The graph of a model that can lay independent copies of itself side by side."""

    def __init__(self, model: Model, copier: Copies) -> None:
        self._model, self._copier = model, copier
        self._inputs: dict[str, Input] = {}
        self._fill(Outline(model=None), self._record)
        self.inputs = list(self._inputs.values())
        self.key: Hashable = (
            copier.graph_key(),
            tuple((name, x.value.ndim, x.by_replicate) for name, x in self._inputs.items()),
            tuple((name, s.lower == -np.inf, s.unit) for name, s in model.space.items()),
        )

    def _record(self, name: str, value: ArrayLike, by_replicate: bool = False) -> Tensor:
        symbol = pt.tensor(name, shape=(None,) * np.ndim(value), dtype="float64")
        self._inputs[name] = Input(symbol, np.asarray(value, dtype=float), by_replicate)
        return symbol

    def _recall(self, name: str, value: ArrayLike, by_replicate: bool = False) -> Tensor:
        return self._inputs[name].symbol

    def _fill(self, pymc_model: pm.Model, bind: Bind) -> Tensor | None:
        with pymc_model:
            copies = bind("copies", np.zeros((1, self._model.replicates)), True).shape[1]
            return self._copier.add_copies(bind, copies)

    @cached_property
    def _built(self) -> tuple[pm.Model, Tensor | None]:
        """The model and its table. A refit finds its graph prepared, and needs neither."""
        pymc_model = pm.Model(check_bounds=False, model=None)
        return pymc_model, self._fill(pymc_model, self._recall)

    def log_density(self, u: Tensor) -> Tensor:
        terms = self._built[0].logp(sum=False)
        return self._at(u, pt.add(*(x.sum(axis=tuple(range(x.ndim - 1))) for x in terms)))

    def log_cells(self, u: Tensor) -> Tensor:
        """The log weight of each cell of the discrete parameters, of shape (cell, point)."""
        pymc_model, table = self._built
        return self._at(u, pymc_model.replace_rvs_by_values([table])[0])

    def _at(self, u: Tensor, output: Tensor) -> Tensor:
        pymc_model, names, parts = self._built[0], list(self._model.space), {}
        for variable in pymc_model.free_RVs:
            vector = self._model.spec.vectors.get(variable.name)
            first = names.index(vector.names[0] if vector else variable.name)
            part = u[first : first + len(vector.names)] if vector else u[first]
            parts[pymc_model.rvs_to_values[variable]] = part
        return graph_replace(output, parts, strict=False)


class Terms(NamedTuple):
    """The log-densities in ``Model.to_pymc``, as graphs of each free variable's own value."""

    values: dict[str, Tensor]
    inputs: list[Input]  # its pm.Data
    priors: list[Tensor]
    observed: list[Tensor]
    potentials: list[Tensor]

    @classmethod
    def of(cls, model: Model) -> "Terms":
        spec, pymc_model = model.spec, model.to_pymc()
        if not isinstance(pymc_model, pm.Model):
            raise InputError(f"to_pymc of {spec.name} must return its pm.Model")
        values = {x.name: x.type(x.name) for x in pymc_model.free_RVs}
        grouped = {name for vector in spec.vectors.values() for name in vector.names}
        if {*values} != (wanted := {*model.space} - grouped | {*spec.vectors}):
            raise InputError(
                f"to_pymc of {spec.name} has the free variables {sorted(values)}; it must have "
                f"{sorted(wanted)}, and observed= on the data"
            )
        # With none of the model's own transforms, since the chains move in those of its space.
        given = pymc_model.rvs_to_values | {pymc_model[n]: x for n, x in values.items()}
        logs = transformed_conditional_logp(
            pymc_model.basic_RVs, rvs_to_values=given, rvs_to_transforms={}
        )
        logs += replace_rvs_by_values(pymc_model.potentials, rvs_to_values=given)
        shared = [x for x in graph_inputs(logs) if isinstance(x, SharedVariable)]
        inputs = [Input(x.type(f"data {i}"), x.get_value()) for i, x in enumerate(shared)]
        symbols = {x: named.symbol for x, named in zip(shared, inputs, strict=True)}
        logs = graph_replace(logs, symbols, strict=False)
        free, random = len(values), len(pymc_model.basic_RVs)
        return cls(values, inputs, logs[:free], logs[free:random], logs[random:])


class PlainGraph:
    """The graph of ``Model.to_pymc``, which PyTensor vectorises. Its ``pm.Data`` are the inputs."""

    def __init__(self, model: Model) -> None:
        self._model, found = model, Terms.of(model)
        self._values, terms = found.values, [*found.priors, *found.observed, *found.potentials]
        self.inputs, self._log = found.inputs, pt.add(*(term.sum() for term in terms))
        self.key: Hashable = signature([self._log]), repr(model.space), model.space.pools

    def log_density(self, u: Tensor) -> Tensor:
        space, vectors = self._model.space, dict(self._model.spec.vectors)
        # Scores come last and are all real, so they take one node where each would take several.
        size = len(space) - (len(scores.names) if (scores := vectors.pop(SCORE, None)) else 0)
        own = Space(dict([*space.items()][:size]), pools=space.pools)
        point, log_jacobian = constrained(own, u)
        if scores:
            point[SCORE] = transform_to(REAL).backward(u[size:].T)
            log_jacobian += pt.log(pt.cosh(u[size:] / REAL_STRETCH)).sum(axis=0)
        for stem, vector in vectors.items():
            point[stem] = pt.stack([point[name] for name in vector.names], axis=1)
        batches = {value: point[name] for name, value in self._values.items()}
        return vectorised([self._log], batches)[0] + log_jacobian


def constrained(space: Space, u: Tensor) -> tuple[dict[str, Tensor], Tensor]:
    """PyMC's side of ``Space.point`` and ``Space.log_jacobian``."""
    point: dict[str, Tensor] = {}
    log_jacobian = pt.zeros(())
    pools = {n: (p.sd, x) for p in space.pools for n, x in zip(p.names, p.precision, strict=True)}
    for i, (name, support) in enumerate(space.items()):
        sd, precision = pools.get(name, (None, 0.0))
        transform = PartlyCentred(precision) if sd else transform_to(support)
        given = [point[sd]] if sd else []
        point[name] = transform.backward(u[i], *given)
        log_jacobian += transform.log_jac_det(u[i], *given)
    return point, log_jacobian


def variables(
    spec: Specification,
    supports: Mapping[str, Support],
    bind: Bind | None = None,
    start: Mapping[str, float] | None = None,
    shape: tuple[Tensor, ...] = (),
) -> dict[str, Tensor]:
    """Each fixed parameter, and each single one in ``supports``, in the current ``pm.Model``.

    ``shape`` is that of each variable. The other arguments are those of `prior_variable`.
    """
    point = {n: (bind or as_constant)(f"{n}_fixed", x) for n, x in spec.fixed.items()}
    options = {"shape": shape} if shape else {}
    grouped = {name for vector in spec.vectors.values() for name in vector.names}
    for name, prior in spec.priors.items():
        if not (prior.is_listed or name in grouped):
            allowed, first = spec.parameters[name], (start or {}).get(name)
            point[name] = prior_variable(
                name, prior, allowed, supports[name], bind, first, **options
            )
    if (log := spec.log_constraint(point)) is not None:
        pm.Potential("order", log)
    return point


def vectorised(outputs: list[Tensor], batches: dict[Tensor, Tensor]) -> list[Tensor]:
    """The outputs for a first axis of points, where a bad parameter spoils only its own point."""
    graph = FunctionGraph(outputs=outputs, clone=True, copy_inputs=False, copy_orphans=False)
    in2out(local_check_parameter_to_ninf_switch).rewrite(graph)
    return vectorize_graph(graph.outputs, batches)


def signature(outputs: Sequence[Numeric]) -> Hashable:
    """Equal for graphs of the same operations on the same constants and named inputs."""
    graphs = [pt.as_tensor(output) for output in outputs]
    places = {node: place for place, node in enumerate(toposort(graphs))}

    def label(x: Tensor) -> Hashable:
        if x.owner:
            return places[x.owner], x.index
        return (x.type, np.asarray(x.data).tobytes()) if isinstance(x, Constant) else x.name

    return *((node.op, *map(label, node.inputs)) for node in places), *map(label, graphs)
