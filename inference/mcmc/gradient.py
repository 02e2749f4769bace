"""A log-density and its gradient for NUTS, compiled by Numba once for each graph.

A PyTensor function keeps its inputs and outputs in storage of its own, so two threads cannot share
it. The Numba function inside it keeps nothing, and is what nutpie is given. The whitening is in the
graph too, since any Python around that function would cost more than the gradient does.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import partial

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph import graph_replace

from raylife.inference.core import caches
from raylife.inference.core.arrays import Floats, Tensor
from raylife.inference.core.progress import step
from raylife.inference.mcmc.graphs import prepared

type AtOnePoint = tuple[Sequence[Tensor], Tensor, Tensor]  # the inputs, u, and the log-density
# Of (centre, factor, x), the log-density at u = centre + factor @ x and its gradient in x.
type Gradient = Callable[[Floats, Floats, Floats], tuple[Floats, Floats]]


def compiled_gradient(
    key: Hashable, build: Callable[[], AtOnePoint], data: Sequence[Floats]
) -> Gradient:
    """The gradient for these data. ``build`` is called only for a key that is new."""
    function = prepared(("gradient", key), lambda: _compile(*build()))
    # Numba would compile again for each layout of an array.
    return partial(function, *(np.array(x, order="C") for x in data))


@step("compiling the gradient")
def _compile(
    inputs: Sequence[Tensor], u: Tensor, log: Tensor
) -> Callable[..., tuple[Floats, Floats]]:
    caches.require(pytensor.config.base_compiledir)
    centre, x = (pt.tensor(name, shape=u.type.shape, dtype="float64") for name in ("centre", "x"))
    factor = pt.tensor("factor", shape=2 * u.type.shape, dtype="float64")
    log = graph_replace(log, {u: centre + factor @ x})
    function = pytensor.function(
        [*inputs, centre, factor, x], [log, pt.grad(log, x)], mode="NUMBA", on_unused_input="ignore"
    )
    return function.vm.jit_fn
