"""A sequence of lifetimes with one change, bound to its data."""

from collections.abc import Hashable
from functools import cached_property
from typing import Self

import numpy as np

from raylife.inference.core.arrays import Bind, Floats, Integers, Point, Tensor, Tensors
from raylife.inference.core.targets import At
from raylife.inference.mcmc.offers import Guide
from raylife.inference.model import binds
from raylife.inference.reference.routes import Reference
from raylife.models.change_point import any_family as any_family
from raylife.models.change_point import counts as counts
from raylife.models.change_point import specification as specification
from raylife.models.change_point.reference import SequenceReference
from raylife.models.change_point.sequence import SequenceSpec
from raylife.models.change_point.splits import Splits
from raylife.models.change_point.spread import Spread
from raylife.models.change_point.starts import rough_points
from raylife.models.change_point.summed import SummedReference, summed_log_likelihood
from raylife.models.data.rows import Rows, one_per_unit
from raylife.models.families.law import Law
from raylife.models.lifetimes.model import Lifetimes


@binds(SequenceSpec)
class Sequence(Lifetimes):
    """Each row is one unit, and its place is its position in the sequence.

    Where only a rate changes, sums of exposures stand for the units, and both routes are quicker.
    """

    spec: SequenceSpec
    hypothesis, evidence_for = "change", "m"

    @cached_property
    def rows(self) -> Rows:
        units = one_per_unit(self.as_read)
        return units._replace(place=np.indices(units.lower.shape)[0])

    @property
    def freedom(self) -> int:
        return min(2, len(self.spec.free) - len(self.spec.changing))

    def reference(self, tolerance: float) -> Reference:
        if self.spec.rate:
            return SequenceReference(self, self.spec, self.as_read, tolerance)
        return SummedReference(self, tolerance)

    def log_kernel(self, at: At) -> Floats:
        """With m summed out, unless it is given."""
        return super().log_kernel(at) if "m" in at else summed_log_likelihood(self, at)

    def starts(self) -> list[dict[str, float]]:
        return super().starts() if self.spec.rate else self._starts

    @cached_property
    def _starts(self) -> list[dict[str, float]]:
        return rough_points(self.spec, self.space, self.rows)

    @property
    def terms(self) -> int:
        return 2 * len(self.counts)

    def null(self) -> Self:
        return self.with_spec(self.spec.null())

    def cells(self, index: Integers) -> Point:
        split, location = np.divmod(index, len(self.spec.locations))
        return {"m": split + 1, **self.spec.located(self.spec.locations[location])}

    def guide(self) -> Guide:
        return Splits(self.spec, self.space, self.rows) if self.spec.rate else Spread(self)

    def observations(self) -> tuple[str, Rows]:
        return "unit", self.rows.take(np.s_[:, 0])

    def _tested_laws(self, at: At) -> list[Law]:
        return [self.spec.in_segment(segment).law(at) for segment in self.spec.segments]

    @property
    def chain_terms(self) -> int:
        return len(self.rows.lower) * len(self.spec.locations) if self.spec.rate else self.terms

    def graph_key(self) -> Hashable:
        from raylife.models.lifetimes.censored import formulas_key

        # The graph of a rate binds every number, and any other holds the fixed values itself.
        fixed = None if self.spec.rate else (*self.spec.fixed.items(), self.spec.changing)
        return formulas_key(self.spec), self.rows.terms(), fixed

    def add_copies(self, bind: Bind, copies: Tensor) -> Tensor:
        from raylife.models.change_point.graph import observe_summed

        point = self._variables(self.space, bind, shape=(copies,))
        return observe_summed("life", self.spec, self.rows, point, bind)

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

        found = position_and_location(self.spec, rows, point)
        observe(name, self.spec.laws({**point, **found}, rows.place), rows, dims=dims)
