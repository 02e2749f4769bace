"""Route one: closed forms and quadrature. No PyMC, and no draws."""

from functools import singledispatch

from raylife.inference.core.problem import Problem
from raylife.inference.reference.routes import FamilyReference, Reference
from raylife.inference.reference.sequence import SequenceReference
from raylife.models.structure import Structure
from raylife.models.structures.change_point import RayleighChangePoint


@singledispatch
def _route_of(model: Structure) -> type[Reference]:
    """A structure may register a route that knows more of it."""
    return FamilyReference


_route_of.register(RayleighChangePoint, lambda _: SequenceReference)


def reference(problem: Problem, tolerance: float = 1e-10) -> Reference:
    return _route_of(problem.model)(problem, tolerance)
