"""The reference of a model whose every parameter is fixed: a posterior that is a single point."""

from collections.abc import Iterator

import numpy as np

from raylife.inference.core.arrays import Flags, Integers
from raylife.inference.core.points import Influences, Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.summaries import Mode, Summary
from raylife.inference.core.targets import At, Target
from raylife.inference.model import Model
from raylife.inference.reference.closed_forms import ROUTE
from raylife.inference.reference.quasi_monte_carlo import SCRAMBLES
from raylife.inference.reference.routes import Reference
from raylife.inference.reference.tails import Existence

_RUNS = 2000  # in each series, as in each scramble of Sobol points


class KnownReference(Reference):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._point = Points({}, np.zeros((1, 1, 1)), ROUTE)

    def landmarks(self) -> At:
        return At(replicate=np.zeros(1, dtype=int))

    def typical(self) -> At:
        return self.landmarks()

    def nodes(self) -> Points:
        return self._point

    def weighted_points(self) -> Points:
        """The one point many times over, since a simulation has one run at each."""
        shape = (1, SCRAMBLES, _RUNS)
        return Influences({"run": np.zeros(shape)}, np.zeros(shape), "cubature")

    def _routes(self, target: Target) -> Iterator[Posterior]:
        yield self._point

    def existence(self, target: Target, summary: Summary) -> Integers:
        (value,) = target.value(self.typical())
        faults = {
            Existence.NOT_DISCRETE: summary == Mode() and not target.discrete,
            Existence.NOT_POSITIVE: summary.needs_positive and value <= 0,
            Existence.INFINITE: np.isinf(value),
        }
        return np.array([max((x for x in faults if faults[x]), default=Existence.EXISTS)])

    def improper(self) -> Flags:
        return np.zeros(1, dtype=bool)

    def overflows(self) -> Flags:
        return np.zeros(1, dtype=bool)
