"""Values for each row of the data at each draw, of shape (row, draw)."""

from typing import Any

import numpy as np

from raylife.inference.core.shortening import reduced
from raylife.models.data.life_data import Rows
from raylife.models.families.family import Family
from raylife.models.likelihood import unit_log_likelihood
from raylife.models.structures.change_point import one_per_unit
from raylife.models.structures.structure import Model, Point


def _lifetimes(model: Model, rows: Rows, point: Point) -> tuple[Any, dict[str, Any]]:
    return model._lifetime_at(point, np.arange(len(rows.lower))[:, None])


def row_log_likelihood(model: Model, rows: Rows, point: Point) -> Any:
    """The log-likelihood of one unit of each row."""
    family, values = _lifetimes(model, rows, point)
    return unit_log_likelihood(family, rows, rows.terms(), values)


def draw_lifetimes(model: Model, rows: Rows, point: Point, rng: np.random.Generator) -> Any:
    """A new, uncensored lifetime for each row, given that it survived to its entry."""
    family, values = _lifetimes(model, rows, point)
    spent = np.where(rows.entry > 0, -family.logsf(rows.entry, **values), 0)
    return np.exp(family.log_age(np.log(spent + rng.standard_exponential(spent.shape)), **values))


def total_log_likelihood(model: Model, rows: Rows, point: Point) -> Any:
    """The log-likelihood of all the data up to a constant, in the shape of the draws."""
    flat = {name: x.ravel() for name, x in point.items()}
    size = len(next(iter(flat.values())))
    total = np.zeros(size)
    for block in reduced(model, rows) if isinstance(model, Family) else [one_per_unit(rows)]:
        step = max(1, 1_000_000 // len(block.lower))
        for start in range(0, size, step):
            part = {name: x[start : start + step] for name, x in flat.items()}
            total[start : start + step] += block.units[:, 0] @ row_log_likelihood(
                model, block, part
            )
    return total.reshape(next(iter(point.values())).shape)
