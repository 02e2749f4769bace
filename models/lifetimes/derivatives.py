"""Derivatives of the PyMC model's likelihood, from PyTensor.

A law's values are linear in the parameters. So one elementwise graph, of derivatives along a line,
serves any number of parameters, effects and data sets.
"""

import warnings
from collections.abc import Callable, Hashable

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import rewrite_graph
from pytensor.graph.rewriting.basic import in2out
from pytensor.tensor.rewriting.math import local_pow_specialize

from raylife.inference.core.arrays import Floats
from raylife.inference.mcmc.graphs import isolated, signature
from raylife.inference.mcmc.interpreter import Interpreter
from raylife.models.data.rows import Rows
from raylife.models.families.law import Law
from raylife.models.families.specification import LifetimeSpec
from raylife.models.lifetimes.censored import unit_logp

_ELEMENTS = 20_000
_MOST_PREPARED = 64
_PREPARED: dict[Hashable, Callable[..., Floats]] = {}


def derivatives(
    spec: LifetimeSpec, blocks: list[Rows], centre: Floats, moves: Floats, order: int
) -> Floats:
    """Of shape (order + 1, replicate, move), from the value itself. NaN where PyTensor has none."""
    total = np.zeros((order + 1, len(moves), moves.shape[2]))
    here, there = (
        dict(zip(spec.free, x.swapaxes(0, 1), strict=True))
        for x in (centre[..., None], centre[..., None] + moves)
    )
    step = max(1, _ELEMENTS // total[0].size)
    for block in blocks:
        with isolated():
            function = _function(spec.laws(here, block.place[:1, :, None]), block.terms(), order)
        for start in range(0, len(block.lower), step):
            rows = block.take(np.s_[start : start + step, :, None])
            first, second = (spec.laws(point, rows.place).values for point in (here, there))
            rates = (second[name] - first[name] for name in first)
            inputs = np.broadcast_arrays(0.0, *rows[:-1], *first.values(), *rates)
            each = function(*(x.ravel().astype(float) for x in inputs))
            each = each.reshape(-1, *inputs[0].shape)
            total += np.where(rows.units != 0, rows.units * each, 0).sum(axis=1)
    return total


def _function(law: Law, terms: frozenset[str], order: int) -> Callable[..., Floats]:
    s, columns = pt.dvector("s"), [pt.dvector(f"row {name}") for name in Rows._fields[:-1]]
    values, rates = ({n: pt.dvector(f"{kind} {n}") for n in law.values} for kind in ("at", "by"))
    moved = Law(law.family, {name: values[name] + s * rates[name] for name in values})
    outputs = [unit_logp(moved, Rows._make([*columns, 0]), terms)]
    inputs = [s, *columns, *values.values(), *rates.values()]
    if (key := (order, *values, signature(outputs))) in _PREPARED:
        return _PREPARED[key]
    try:
        with warnings.catch_warnings(action="ignore"):
            # As a power, a square has the third derivative 0 / x, which at 0 is NaN.
            outputs = [rewrite_graph(outputs[0], custom_rewrite=in2out(local_pow_specialize))]
            for _ in range(order):
                outputs.append(pt.grad(outputs[-1].sum(), s, disconnected_inputs="ignore"))
            prepared = Interpreter(inputs, [], pt.stack(outputs), rewrites=()).given([])
    except Exception:  # PyTensor has many ways to say that an operation has no gradient

        def prepared(*given: Floats) -> Floats:
            return np.full((order + 1, len(given[0])), np.nan)

    if len(_PREPARED) >= _MOST_PREPARED:
        _PREPARED.clear()
    return _PREPARED.setdefault(key, prepared)
