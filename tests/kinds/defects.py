"""A kind of model that raylife does not have: counts of defects in batches of several sizes.

docs/contributing.md shows its first four classes.
"""

from typing import ClassVar, NamedTuple

import numpy as np
import pymc as pm
from scipy import stats

from raylife.inference.core.results import Statistic
from raylife.inference.core.space import POSITIVE
from raylife.inference.core.targets import Target
from raylife.inference.model import Model, binds
from raylife.inference.questions.subjects import Quantity
from raylife.inference.specification import Specification
from raylife.inference.studies.design import Design
from raylife.kinds.general.kind import GeneralKind


class Batches(NamedTuple):
    size: np.ndarray
    defects: np.ndarray

    def arrays(self):
        return self._asdict()

    def __str__(self):
        return f"{self.defects.sum():g} defects in {len(self.size)} batches"


class Defects(Specification, name="defects"):
    """Poisson counts, with a `rate` of defects for each item."""

    parameters: ClassVar = {"rate": POSITIVE}


@binds(Defects)
class DefectCounts(Model):
    def log_likelihood(self, point):
        size, defects = (column[:, None] for column in self.data)
        return stats.poisson.logpmf(defects, size * point["rate"])

    def to_pymc(self):
        with pm.Model() as model:
            rate = self.spec.priors["rate"].to_pymc("rate")
            size, defects = pm.Data("size", self.data.size), pm.Data("seen", self.data.defects)
            pm.Poisson("defects", size * rate, observed=defects)
        return model


class DefectsKind(GeneralKind, of=Defects):
    def restored(self, arrays, record):
        return Batches(**arrays)


class Rejects(Quantity, name="rejects"):
    """The chance that a batch of so many items has any defect."""

    items: int
    safe_bound: ClassVar = Statistic.UPPER_BOUND

    def target(self, spec):
        return Target(lambda at: -np.expm1(-self.items * at["rate"]), frozenset(["rate"]))


class Inspection(Design, name="inspection"):
    """So many batches of ten items."""

    batches: int

    @property
    def units(self):
        return self.batches

    def simulate(self, spec, truth, replicates, rng):
        size = np.full(self.batches, 10.0)
        return [Batches(size, rng.poisson(rate * size)) for rate in truth["rate"]]
