"""A sequence of lifetimes with one change, bound to its data."""

from collections.abc import Hashable
from functools import cached_property
from typing import Self

import numpy as np

from raylife.inference.core.arrays import Bind, Integers, Point, Tensor, Tensors
from raylife.inference.core.targets import At
from raylife.inference.mcmc.offers import Guide
from raylife.inference.model import binds
from raylife.inference.reference.routes import Reference
from raylife.models.change_point import counts as counts
from raylife.models.change_point.reference import SequenceReference
from raylife.models.change_point.specification import RayleighChangePoint
from raylife.models.change_point.splits import Splits
from raylife.models.data.rows import Rows, one_per_unit
from raylife.models.families.law import Law
from raylife.models.lifetimes.model import Lifetimes


@binds(RayleighChangePoint)
class ChangePoint(Lifetimes):
    """Each row is one unit, and its place is its position in the sequence."""

    spec: RayleighChangePoint
    hypothesis, evidence_for = "change", "m"

    @cached_property
    def rows(self) -> Rows:
        units = one_per_unit(self.as_read)
        return units._replace(place=np.indices(units.lower.shape)[0])

    @property
    def freedom(self) -> int:
        return 1

    def reference(self, tolerance: float) -> Reference:
        return SequenceReference(self, self.spec, self.as_read, tolerance)

    def null(self) -> Self:
        return self.with_spec(self.spec.null())

    def cells(self, index: Integers) -> Point:
        split, location = np.divmod(index, len(self.spec.locations))
        return {"m": split + 1, "mu": self.spec.locations[location]}

    def guide(self) -> Guide:
        return Splits(self.spec, self.space, self.rows)

    def observations(self) -> tuple[str, Rows]:
        return "unit", self.rows.take(np.s_[:, 0])

    def _tested_laws(self, at: At) -> list[Law]:
        return [self.spec.in_segment(segment).law(at) for segment in self.spec.segments]

    @property
    def chain_terms(self) -> int:
        return len(self.rows.lower) * len(self.spec.locations)

    def graph_key(self) -> Hashable:
        from raylife.models.lifetimes.censored import formulas_key

        return formulas_key(self.spec), self.rows.terms()

    def add_copies(self, bind: Bind, copies: Tensor) -> Tensor:
        from raylife.models.change_point.graph import observe_summed

        point = self._variables(self.space, bind, shape=(copies,))
        positions = self.spec.log_positions(len(self.rows.lower))
        return observe_summed("life", self.spec.standard, self.rows, point, positions, bind)

    def _vectors(self, point: Tensors, bind: Bind | None, shape: tuple[Tensor, ...]) -> Tensors:
        from raylife.models.change_point.graph import rates_by_location

        spec = self.spec
        listed = {name: prior.pymc_form() for name, prior in spec.priors.items() if prior.is_listed}
        return rates_by_location(listed, spec.locations, spec.weights, bind, shape)

    def _observe(
        self, name: str, rows: Rows, point: Point, bind: Bind | None = None, dims: str | None = None
    ) -> None:
        from raylife.models.change_point.graph import position_and_location
        from raylife.models.lifetimes.censored import observe

        positions = self.spec.log_positions(len(rows.lower))
        found = position_and_location(self.spec.standard, rows, point, positions)
        observe(name, self.spec.laws({**point, **found}, rows.place), rows, dims=dims)
