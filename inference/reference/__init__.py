"""Route one: closed forms, quadrature and quasi-Monte Carlo. No PyMC, and no chains."""

from typing import Protocol, runtime_checkable

from raylife.inference.factors import factors_of
from raylife.inference.model import Model
from raylife.inference.reference.factored import FactoredReference
from raylife.inference.reference.few import QuadratureReference
from raylife.inference.reference.known import KnownReference
from raylife.inference.reference.many import SobolReference
from raylife.inference.reference.routes import Reference


@runtime_checkable
class HasReference(Protocol):
    """A model that brings its own exact route, as one with discrete parameters must."""

    def reference(self, tolerance: float) -> Reference: ...


def reference(model: Model, tolerance: float = 1e-10, scramble: int = 0) -> Reference:
    """The exact route to a model. Each ``scramble`` gives other Sobol points, where it uses any."""
    if isinstance(model, HasReference):
        return model.reference(tolerance).scrambled(scramble)
    if not len(model.space):
        return KnownReference(model)
    if len(model.space) <= 2:
        return QuadratureReference(model, tolerance, scramble)
    if factors := factors_of(model):
        return FactoredReference(model, factors, tolerance, scramble)
    return SobolReference(model, tolerance, scramble)
