"""PyTensor's derivatives of the likelihood in any model's ``to_pymc``."""

import numpy as np
import pytensor.tensor as pt

from raylife.inference.core.arrays import Floats
from raylife.inference.mcmc.graphs import Terms, isolated, vectorised
from raylife.inference.mcmc.interpreter import Interpreter
from raylife.inference.model import Model


def plain_derivatives(model: Model, centre: Floats, moves: Floats, order: int) -> Floats:
    """As ``HasDerivatives.derivatives``, for a model with one data set and scalar parameters."""
    unknown = np.full((order + 1, len(moves), moves.shape[2]), np.nan)
    if model.replicates > 1 or model.spec.vectors or np.isnan(centre).any():
        return unknown
    with isolated():
        terms, s = Terms.of(model), pt.dvector("s")
        # Beside observed variables, a potential could as well be part of a prior.
        if bool(terms.observed) == bool(terms.potentials):
            return unknown
        here, along = pt.dvector("centre"), pt.dmatrix("moves")
        line = {terms.values[n]: here[i] + s * along[i] for i, n in enumerate(model.spec.free)}
        outputs = vectorised([pt.add(*(x.sum() for x in terms.observed + terms.potentials))], line)
        try:
            for _ in range(order):
                outputs.append(pt.grad(outputs[-1].sum(), s, disconnected_inputs="ignore"))
            data = [x.symbol for x in terms.inputs]
            prepared = Interpreter([s, here, along], data, pt.stack(outputs))
        except Exception:  # PyTensor has many ways to say that an operation has no gradient
            return unknown
    function = prepared.given([x.value for x in terms.inputs])
    return function(np.zeros(moves.shape[2]), centre[0], moves[0])[:, None]
