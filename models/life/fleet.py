"""The units that are still running, and a count of their failures, as either route takes them."""

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.summaries import Answer, Formula
from raylife.inference.core.targets import Target
from raylife.inference.model import Model
from raylife.models.data.rows import Rows
from raylife.models.families.specification import LifetimeSpec


@runtime_checkable
class Fleet(Protocol):
    """A model whose data may hold running units. All the units of one row follow one law."""

    spec: LifetimeSpec

    @property
    def fleet(self) -> Rows:
        """The last row of each unit."""


def fleet_of(model: Model) -> Fleet:
    if not isinstance(model, Fleet):
        raise InputError(f"the data of {model.spec.name} hold no running units to count")
    return model


class Horizon(NamedTuple):
    """Which failures of running units count, as it was asked. Each route finds the ages itself.

    They come after so much further use and within so much, and at an age up to the limit.
    """

    after: float
    within: float
    limit: float


class Shipments(NamedTuple):
    """So many new ``units`` start at the beginning of each period, under the law of ``spec``."""

    units: tuple[float, ...]
    length: float
    spec: LifetimeSpec


class Count:
    """The distribution of a count, which here is a discrete target."""

    def __init__(self, posterior: Posterior, target: Target) -> None:
        self._posterior, self._target = posterior, target

    def mean(self) -> Answer:
        return self._posterior.mean(self._target)

    def variance(self) -> Answer:
        return self._posterior.mean(
            self._target.derive(lambda m, x: (x - m) ** 2, self.mean().value)
        )

    def cdf(self, count: Floats) -> Answer:
        return self._posterior.mean(
            self._target.derive(lambda c, x: np.asarray(x <= c, float), count)
        )

    def probability(self, value: Floats) -> Answer:
        ends = [self.cdf(np.floor(value)), self.cdf(np.ceil(value) - 1)]
        return Formula((), np.subtract).apply(ends)

    def quantile(self, p: float) -> Answer:
        return self._posterior.quantile(self._target, p)
