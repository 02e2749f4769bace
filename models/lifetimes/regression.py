"""A sample whose units ran under different conditions."""

from collections.abc import Mapping

from raylife.inference.core.arrays import Point, Tensor
from raylife.inference.core.space import Support
from raylife.inference.core.targets import At
from raylife.inference.model import binds
from raylife.inference.priors.prior import Bind
from raylife.models.data.rows import Rows
from raylife.models.effects.regression import Regression
from raylife.models.families.accelerated import accelerated
from raylife.models.families.family import Family
from raylife.models.families.law import Law
from raylife.models.lifetimes.independent import IndependentUnits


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

    def _variables(
        self,
        supports: Mapping[str, Support],
        bind: Bind | None = None,
        start: Mapping[str, float] | None = None,
        shape: tuple[Tensor, ...] = (),
    ) -> dict[str, Tensor]:
        from raylife.models.effects.variables import levels

        point = super()._variables(supports, bind, start, shape)
        pools = {term.stem: term.pool for term in self.spec.terms}
        return point | levels(self.spec, pools, supports, point, bind, shape)

    def _observe(
        self, name: str, rows: Rows, point: Point, bind: Bind | None = None, dims: str | None = None
    ) -> None:
        from raylife.inference.priors.distribution import as_constant
        from raylife.models.lifetimes.censored import observe

        shift = sum(
            term.pymc_shift(f"{name}_{i}", point, rows.place, bind or as_constant)
            for i, term in enumerate(self.spec.terms)
        )
        law = Law(accelerated(type(self.spec.family)), {**point, "log_factor": shift})
        observe(name, law, rows, bind, dims=dims)
