"""Values for each row of the data at each draw, of shape (row, draw)."""

from typing import Any

import numpy as np

from raylife.models.data import Rows
from raylife.models.likelihood import unit_log_likelihood
from raylife.models.model import Model, Point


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
