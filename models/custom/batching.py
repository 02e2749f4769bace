"""A graph of one point, run on many points at once.

The data in a graph become its inputs, so models that differ only in their data share one function.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import SharedVariable
from pytensor.graph import Constant, graph_replace, rewrite_graph
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor import TensorType

from raylife.inference.core.arrays import Floats, Tensor
from raylife.inference.core.cores import shared, slices
from raylife.inference.mcmc.graphs import prepared, signature, vectorised
from raylife.inference.mcmc.interpreter import Compiled, Interpreter

type OfPoints = Callable[[Floats], Floats]  # from (point, input) to (point, output)

_ELEMENTS = 60_000  # points times terms, at a time, which keeps the temporaries in cache
_STRUCTURAL = (0, 0.5, 1, 2, np.inf)  # numbers for which PyTensor has rewrites


class Batched(NamedTuple):
    """It takes so many points in a ``step``, and ``is_slow`` if it must loop over them."""

    function: OfPoints
    step: int
    is_slow: bool

    def __call__(self, points: Floats, /) -> Floats:
        def evaluate(part: Floats) -> Floats:
            return self.function(part) + np.zeros((len(part), 1))

        parts = [points[some] for some in slices(len(points), self.step)]
        return np.vstack([*map(evaluate, parts)] if self.is_slow else shared(evaluate, parts))


def batched(x: Tensor, output: Tensor, trial: Floats, terms: int) -> Batched:
    """Both ``x`` and ``output`` are vectors. The function is tested at the point ``trial``."""
    output = rewrite_graph(output, include=("lower_xtensor",), clone=False)
    held = [y for y in graph_inputs([output]) if _is_data(y)]
    data = [np.asarray(y.data if isinstance(y, Constant) else y.get_value()) for y in held]
    symbols = [y.type(f"data {i}") for i, y in enumerate(held)]
    output = graph_replace(output, dict(zip(held, symbols, strict=True))) if held else output
    key = "batched", signature([output]), *(y.type for y in (x, *symbols))
    found = prepared(key, lambda: _prepare(x, symbols, output, trial, data))
    return Batched(found.given(data), max(2, _ELEMENTS // terms), isinstance(found, _OneByOne))


def _is_data(x: Tensor) -> bool:
    if isinstance(x, SharedVariable) or not isinstance(x, Constant):
        return isinstance(x, SharedVariable) and isinstance(x.type, TensorType)
    if not isinstance(x.type, TensorType):
        return False
    if x.dtype.startswith("float"):
        return x.data.size > 1 or not np.isin(np.abs(x.data), _STRUCTURAL).all()
    return x.data.size > 2  # fewer whole numbers may be a shape


class _OneByOne:
    """For a graph that cannot be vectorised, as when a slice ends at a variable."""

    def __init__(self, x: Tensor, symbols: list[Tensor], output: Tensor) -> None:
        self._compiled = Compiled([x], symbols, output)

    def given(self, data: list[Floats]) -> OfPoints:
        function = self._compiled.given(data)
        return lambda points: np.array([*map(function, points)])


def _prepare(
    x: Tensor, symbols: list[Tensor], output: Tensor, trial: Floats, data: list[Floats]
) -> Interpreter | Compiled | _OneByOne:
    """By NumPy if it has every operation, since compiling takes longer than most checks."""
    points = pt.tensor("points", shape=(None, *x.type.shape), dtype="float64")
    with suppress(Exception):  # vectorising and rewriting fail in many ways
        (many,) = vectorised([output], {x: points})
        found: Interpreter | Compiled = Interpreter([points], symbols, many)
        if not (isinstance(found, Interpreter) and found.is_vectorised):
            found = Compiled([points], symbols, many)
        # Unequal whole numbers show up any shape that depends on a discrete variable.
        found.given(data)(trial)
        return found
    return _OneByOne(x, symbols, output)
