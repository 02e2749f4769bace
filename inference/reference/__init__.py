"""Posteriors without sampling: closed forms and quadrature."""

from raylife.inference.reference.routes import Exact, FamilyExact
from raylife.inference.reference.sequence import SequenceExact
from raylife.models.data.life_data import Rows
from raylife.models.families.family import Family
from raylife.models.structures.change_point import RayleighChangePoint
from raylife.models.structures.structure import Model


def exact_posterior(model: Model, rows: Rows, tolerance: float = 1e-10) -> Exact:
    """For a model with every prior set, and rows of shape (row, replicate)."""
    if isinstance(model, RayleighChangePoint):
        return SequenceExact(model, rows, tolerance)
    assert isinstance(model, Family)
    return FamilyExact(model, rows, tolerance)
