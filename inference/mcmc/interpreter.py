"""Runs a PyTensor graph with NumPy's own functions.

On arrays of thousands of points these are as fast as compiled code, and there is nothing to
compile, which would take several times as long as the rest of a fit.
"""

import threading
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial, reduce
from typing import NamedTuple, cast

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph import Apply, Constant, FunctionGraph, rewrite_graph
from pytensor.graph.op import HasInnerGraph
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise
from pytensor.tensor.shape import SpecifyShape
from scipy import special

from raylife.inference.core import caches, math
from raylife.inference.core.arrays import Floats, Tensor


def _power(x: Floats, k: Floats) -> Floats:
    """NumPy has a fast square only for a scalar exponent, and PyTensor's is an array."""
    is_square = np.size(k) == 1 and k == 2 and np.result_type(x) == np.float64
    return x * x if is_square and np.ndim(x) >= np.ndim(k) else np.power(x, k)


_INNER_GRAPHS = threading.RLock()  # each is compiled, and keeps its values in itself
_CHECKS = (CheckAndRaise, SpecifyShape)
# PyTensor names a NumPy function for most of its operations. These are the others that we meet.
_UNNAMED: dict[str, Callable[..., Floats]] = {
    "Second": lambda *pair: np.broadcast_arrays(*pair)[1],
    "Pow": _power,
    "Softplus": math.softplus,
    "Log1mexp": math.log1mexp,
    "LogAddExp": lambda *terms: reduce(np.logaddexp, terms),
}
_ALONG_AXIS: dict[str, Callable[..., Floats]] = {
    "LogSumExp": math.logsumexp,
    "Softmax": special.softmax,
    "LogSoftmax": special.log_softmax,
}


class _Step(NamedTuple):
    function: Callable[..., Floats]
    inputs: list[Tensor]
    output: Tensor
    spent: list[Tensor]  # values that nothing later needs


def _name(node: Apply) -> str:
    return type(node.op.scalar_op if isinstance(node.op, Elemwise) else node.op).__name__


def _exponent(x: Tensor) -> Tensor | None:
    """The log of a positive parameter is its coordinate, even where PyTensor cannot see that."""
    if not (node := x.owner):
        return None
    if _name(node) == "Exp":
        return node.inputs[0]
    if isinstance(node.op, DimShuffle) and (log := _exponent(node.inputs[0])) is not None:
        return node.op(log)
    is_guard = _name(node) == "Switch" and isinstance(node.inputs[2], Constant)
    if is_guard and (log := _exponent(node.inputs[1])) is not None:
        return pt.switch(node.inputs[0], log, pt.log(node.inputs[2].astype(log.dtype)))
    return None


def _function(node: Apply, index: int) -> Callable[..., Floats]:
    op, name = node.op, _name(node)
    if name in _UNNAMED:
        return _UNNAMED[name]
    if name in _ALONG_AXIS:
        return partial(_ALONG_AXIS[name], axis=op.axis)
    if isinstance(op, _CHECKS):  # the parameters were checked when the model was made
        return lambda value: value
    if isinstance(op, Elemwise) and (spec := getattr(op.scalar_op, "nfunc_spec", None)):
        function = getattr(special if "scipy" in spec[0] else np, spec[0].rpartition(".")[2])
        return function if len(node.inputs) == spec[1] else lambda *terms: reduce(function, terms)
    if name == "Cast":
        return lambda x: np.asarray(x).astype(node.out.dtype)
    if isinstance(op, CAReduce) and name == "Sum":
        return lambda x: x[0] if op.axis == (0,) and len(x) == 1 else x.sum(axis=op.axis)

    guard = _INNER_GRAPHS if _loops(node) else nullcontext()

    def perform(*values: Floats) -> Floats:
        storage: list[list[Floats]] = [[cast(Floats, None)] for _ in node.outputs]
        with guard:
            op.perform(node, list(map(np.asarray, values)), storage)
        return storage[index][0]

    return perform


def _loops(node: Apply) -> bool:
    """Whether PyTensor's own Python version of an operation goes element by element."""
    op = node.op
    if isinstance(op, Elemwise):
        return _name(node) not in (*_UNNAMED, "Cast") and not hasattr(op.scalar_op, "nfunc_spec")
    return isinstance(op, HasInnerGraph) or (isinstance(op, Blockwise) and not op.gufunc_spec)


class Interpreter:
    """A function of ``varying`` inputs, once the ``fixed`` ones have been given."""

    def __init__(
        self,
        varying: list[Tensor],
        fixed: list[Tensor],
        output: Tensor,
        rewrites: tuple[str, ...] = ("canonicalize", "stabilize"),
    ) -> None:
        graph = FunctionGraph([*varying, *fixed], [output], clone=True)
        if rewrites:
            rewrite_graph(graph, include=rewrites)
            for node in (node for node in graph.toposort() if _name(node) == "Log"):
                if (log := _exponent(node.inputs[0])) is not None and log.dtype == node.out.dtype:
                    graph.replace(node.out, log, import_missing=True)
        self._varying, self._fixed = graph.inputs[: len(varying)], graph.inputs[len(varying) :]
        self._output = graph.outputs[0]
        steps, needed = [], {self._output}
        for node in reversed(graph.toposort()):
            for result in (x for x in node.outputs if x in needed):
                inputs = node.inputs[:1] if isinstance(node.op, _CHECKS) else node.inputs
                steps.append(
                    _Step(_function(node, result.index), inputs, result, [*{*inputs} - needed])
                )
                needed.update(inputs)
        self._constants = {x: x.data for x in needed if isinstance(x, Constant)}
        self._once: list[_Step] = []
        self._always: list[_Step] = []
        moving = set(self._varying)
        for step in reversed(steps):
            if moving.isdisjoint(step.inputs):
                self._once.append(step._replace(spent=[]))
            else:
                self._always.append(step)
                moving.add(step.output)

    @property
    def is_vectorised(self) -> bool:
        return not any(_loops(step.output.owner) for step in self._always)

    def given(self, fixed: list[Floats]) -> Callable[..., Floats]:
        known = _run(self._once, self._constants | dict(zip(self._fixed, fixed, strict=True)))

        def evaluate(*varying: Floats) -> Floats:
            values = known | dict(zip(self._varying, varying, strict=True))
            return _run(self._always, values)[self._output]

        return evaluate


def _run(steps: list[_Step], values: dict[Tensor, Floats]) -> dict[Tensor, Floats]:
    for function, inputs, output, spent in steps:
        values[output] = function(*[values[x] for x in inputs])
        for x in spent:
            del values[x]
    return values


class Compiled:
    """The same function, from PyTensor's compiler."""

    def __init__(self, varying: list[Tensor], fixed: list[Tensor], output: Tensor) -> None:
        caches.require(pytensor.config.base_compiledir)
        self._function = pytensor.function([*fixed, *varying], output, on_unused_input="ignore")
        self._in_use = threading.Lock()  # a compiled function keeps its values in itself

    def given(self, fixed: list[Floats]) -> Callable[..., Floats]:
        def evaluate(*varying: Floats) -> Floats:
            with self._in_use:
                return self._function(*fixed, *varying)

        return evaluate
