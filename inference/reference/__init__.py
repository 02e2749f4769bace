"""Route one: closed forms, quadrature and cubature. No PyMC, and no draws."""

from collections.abc import Callable
from functools import singledispatch

from raylife.inference.core.problem import Problem
from raylife.inference.reference.many import CubatureReference
from raylife.inference.reference.routes import FamilyReference, Reference
from raylife.models.change_point.reference import SequenceReference
from raylife.models.change_point.specification import RayleighChangePoint
from raylife.models.families.modes import Modes
from raylife.models.lifetimes.factors import ModesReference
from raylife.models.structure import Structure


@singledispatch
def _route_of(model: Structure) -> Callable[[Problem, float], Reference]:
    """A structure may register a route that knows more of it."""
    return FamilyReference if len(model.unknowns) <= 2 else CubatureReference.of


_route_of.register(Modes, lambda x: FamilyReference if len(x.free) <= 2 else ModesReference.of)
_route_of.register(RayleighChangePoint, lambda _: SequenceReference)


def reference(problem: Problem, tolerance: float = 1e-10) -> Reference:
    return _route_of(problem.model)(problem, tolerance)
