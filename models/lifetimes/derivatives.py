"""Derivatives of the PyMC model's likelihood, from PyTensor.

A law's values are linear in the parameters. So one elementwise graph, of derivatives along a line,
serves any number of parameters, effects and data sets.
"""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt

from raylife.inference.core.arrays import Floats
from raylife.inference.estimators.symbolic import along_line
from raylife.inference.mcmc.graphs import isolated, prepared, signature
from raylife.models.data.rows import Rows
from raylife.models.families.law import Law
from raylife.models.families.specification import LifetimeSpec
from raylife.models.lifetimes.censored import unit_logp

_ELEMENTS = 20_000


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
    log = unit_logp(moved, Rows._make([*columns, 0]), terms)
    inputs = [s, *columns, *values.values(), *rates.values()]
    key = order, *values, signature([log])
    return prepared(key, lambda: along_line(log, inputs, order))
