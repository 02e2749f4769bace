"""One sample from one family."""

from functools import cached_property

import numpy as np

from raylife.inference.core.arrays import Point
from raylife.inference.core.posterior import Posterior
from raylife.inference.model import binds
from raylife.inference.priors.prior import Bind
from raylife.models.data.rows import Rows
from raylife.models.families.family import Family
from raylife.models.families.law import Law
from raylife.models.families.modes import Modes
from raylife.models.lifetimes.closed_forms import of_a_rate
from raylife.models.lifetimes.factors import factors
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
        if isinstance(self.spec, Modes) and len(self.spec.free) > 2:
            return factors(self.spec, self.rows, tolerance)
        return of_a_rate(self.spec, self.rows)

    def _observe(
        self, name: str, rows: Rows, point: Point, bind: Bind | None = None, dims: str | None = None
    ) -> None:
        from raylife.models.lifetimes.censored import observe

        observe(name, Law(type(self.spec), point), rows, bind, dims=dims)
