"""PyTensor's derivatives of a PyMC likelihood along lines, which check those of the NumPy one."""

import warnings
from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import rewrite_graph
from pytensor.graph.rewriting.basic import in2out
from pytensor.tensor.rewriting.math import local_pow_specialize

from raylife.inference.core.arrays import Floats, Numeric, Tensor
from raylife.inference.mcmc.graphs import Terms, isolated, vectorised
from raylife.inference.mcmc.interpreter import Interpreter
from raylife.inference.model import Model


def plain_derivatives(model: Model, centre: Floats, moves: Floats, order: int) -> Floats:
    """As ``HasDerivatives.derivatives``, for a model with one data set and scalar parameters."""
    unknown = np.full((order + 1, len(moves), moves.shape[2]), np.nan)
    has_vectors = model.spec.vectors or model.spec.summed_out
    if model.replicates > 1 or has_vectors or np.isnan(centre).any():
        return unknown
    with isolated():
        terms, s = Terms.of(model), pt.dvector("s")
        # Beside observed variables, a potential could as well be part of a prior.
        if bool(terms.observed) == bool(terms.potentials):
            return unknown
        here, along = pt.dvector("centre"), pt.dmatrix("moves")
        line = {terms.values[n]: here[i] + s * along[i] for i, n in enumerate(model.spec.free)}
        (log,) = vectorised([pt.add(*(x.sum() for x in terms.observed + terms.potentials))], line)
        function = along_line(log, [s, here, along, *(x.symbol for x in terms.inputs)], order)
    data = (x.value for x in terms.inputs)
    return function(np.zeros(moves.shape[2]), centre[0], moves[0], *data)[:, None]


def along_line(log: Numeric, inputs: list[Tensor], order: int) -> Callable[..., Floats]:
    """A function of the inputs: ``log`` and its derivatives in the first, or else NaN."""
    try:
        with warnings.catch_warnings(action="ignore"):
            # As a power, a square has the third derivative 0 / x, which at 0 is NaN.
            outputs = [rewrite_graph(log, custom_rewrite=in2out(local_pow_specialize))]
            for _ in range(order):
                outputs.append(pt.grad(outputs[-1].sum(), inputs[0], disconnected_inputs="ignore"))
            return Interpreter(inputs, [], pt.stack(outputs), rewrites=()).given([])
    except Exception:  # PyTensor has many ways to say that an operation has no gradient
        return lambda *given: np.full((order + 1, len(given[0])), np.nan)
