"""Posteriors without sampling: closed forms and quadrature."""

from raylife.inference.exact.routes import Exact, FamilyExact
from raylife.inference.exact.sequence import SequenceExact
from raylife.models.change_point import RayleighChangePoint
from raylife.models.data import Rows
from raylife.models.family import Family
from raylife.models.model import Model


def exact_posterior(model: Model, rows: Rows, tolerance: float = 1e-10) -> Exact:
    """For a model with every prior set, and rows of shape (row, replicate)."""
    if isinstance(model, RayleighChangePoint):
        return SequenceExact(model, rows, tolerance)
    assert isinstance(model, Family)
    return FamilyExact(model, rows, tolerance)
