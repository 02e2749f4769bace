"""The models of independent units: one sample, and samples under steady or changing conditions."""

from collections.abc import Collection, Hashable
from functools import cached_property
from typing import Self, cast

import numpy as np

from raylife.inference.check.claims import Cautious
from raylife.inference.core.arrays import Bind, Point, Tensor, Tensors
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.targets import At
from raylife.inference.factors import Factor
from raylife.inference.model import binds
from raylife.inference.questions.claims import Claim
from raylife.inference.specification import Specification
from raylife.models.data.rows import Rows
from raylife.models.data.samples import Samples
from raylife.models.effects.regression import Regression
from raylife.models.effects.stepped import SteppedRegression
from raylife.models.families.accelerated import accelerated
from raylife.models.families.clock import Clock
from raylife.models.families.family import Family
from raylife.models.families.law import Law
from raylife.models.families.modes import Modes
from raylife.models.families.stepped import on_clock
from raylife.models.lifetimes.cautious import cautious_posterior
from raylife.models.lifetimes.closed_forms import of_a_rate
from raylife.models.lifetimes.independent import IndependentUnits


@binds(Family)
class OneSample(IndependentUnits):
    spec: Family

    @property
    def family(self) -> Family:
        return self.spec

    @cached_property
    def rows(self) -> Rows:
        return self.as_read._replace(place=np.broadcast_to(0, self.as_read.place.shape))

    def closed_forms(self, tolerance: float) -> list[Posterior]:
        return of_a_rate(self.spec, self.rows)

    def factors(self) -> list[Factor]:
        return self._factors

    @cached_property
    def _factors(self) -> list[Factor]:
        """Where every failure has a time and a mode, each mode has a posterior of its own."""
        spec, rows = self.spec, self.rows
        if not (
            isinstance(spec, Modes)
            and rows.terms() <= {"failed", "right", "entry", "mode"}
            and np.all((rows.mode > 0) | (rows.upper == np.inf))
        ):
            return []
        return [self._factor(spec, i) for i in range(len(spec.modes)) if spec.part(i).free]

    def _factor(self, spec: Modes, index: int) -> Factor:
        part, suffix = spec.part(index), spec.suffixes[index]
        if (key := (index, str(part), *part.priors.items())) not in self._known_factors:
            model = OneSample(part, Samples(self.rows.seen_by(index + 1)))
            self._known_factors[key] = Factor(model, {name: name + suffix for name in part.free})
        return self._known_factors[key]

    @cached_property
    def _known_factors(self) -> dict[Hashable, Factor]:
        return {}

    def with_spec(self, spec: Specification) -> Self:
        other = super().with_spec(spec)
        other._known_factors = self._known_factors
        return other

    def pymc_law(self, name: str, rows: Rows, point: Point, bind: Bind | None) -> Law:
        return Law.among(type(self.spec), point)

    def cautious(self, defaults: Collection[str], claim: Claim, typical: At) -> Cautious | None:
        return cautious_posterior(self, defaults, claim, typical)


@binds(Regression)
class RegressionSample(IndependentUnits):
    spec: Regression

    @property
    def family(self) -> Family:
        return self.spec.baseline

    def _tested_laws(self, at: At) -> list[Law]:
        # A new unit at the reference has no effect to test, so the laws of two observed rows are
        # tested too.
        ends = (self.spec.laws(at, self.rows.place[[row], :1]) for row in (0, -1))
        return [self.spec.law(at), *ends]

    def _vectors(self, point: Tensors, bind: Bind | None, shape: tuple[Tensor, ...]) -> Tensors:
        from raylife.models.effects.variables import levels

        pools = {term.stem: term.pool for term in self.spec.terms}
        return levels(self.spec, pools, self.space, point, bind, shape)

    def pymc_law(self, name: str, rows: Rows, point: Point, bind: Bind | None) -> Law:
        from raylife.inference.priors.distribution import as_constant

        shift = sum(
            term.pymc_shift(f"{name}_{i}", point, rows.place, bind or as_constant)
            for i, term in enumerate(self.spec.terms)
        )
        return Law.among(accelerated(type(self.spec.family)), {**point, "log_factor": shift})

    def cautious(self, defaults: Collection[str], claim: Claim, typical: At) -> Cautious | None:
        return cautious_posterior(self, defaults, claim, typical, self.spec.terms)


@binds(SteppedRegression)
class SteppedSample(RegressionSample):
    spec: SteppedRegression

    def pymc_law(self, name: str, rows: Rows, point: Point, bind: Bind | None) -> Law:
        from raylife.inference.priors.distribution import as_constant

        spec, place, held = self.spec, rows.place, bind or as_constant
        shifts = [
            sum(
                term.pymc_shift(f"{name}_{i}_{k}", point, step[place], held)
                for i, term in enumerate(spec.by_step)
            )
            for k, step in enumerate(spec.step_of.T)
        ]
        ends = [held(f"{name}_end{k}", x[place], place.ndim > 1) for k, x in enumerate(spec.ends.T)]
        clock = Clock(cast(list[Tensor], shifts), ends)
        return on_clock(Law.among(type(spec.family), point), clock)

    @property
    def terms(self) -> int:
        """A few steps cost about as much as a family's formula."""
        return super().terms * (1 + len(self.spec.step_of.T) // 6)

    def graph_key(self) -> Hashable:
        return super().graph_key(), len(self.spec.step_of.T)
