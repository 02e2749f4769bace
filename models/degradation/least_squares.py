"""A curve through each unit's readings, with no model of how the units differ.

It centres the default priors, starts the searches, and shows how the paths bend.
"""

from typing import NamedTuple, Self

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.models.degradation.measurements import Changes

_POWERS = np.geomspace(0.1, 8, 45)
_LEAST_SCATTER = 1e-7  # of the changes' size


class Curves(NamedTuple):
    """Each unit's change is about its rate times age^power, and ``error`` is that of the rate."""

    changes: Changes
    power: float
    rate: Floats
    residuals: Floats

    @classmethod
    def of(cls, changes: Changes, power: float | None) -> Self:
        """With no power, the best one."""
        if power is None:
            best = min((cls.of(changes, x) for x in _POWERS), key=lambda x: x.misfit).power
            near = best * np.geomspace(0.9, 1.11, 43)
            return min((cls.of(changes, x) for x in near), key=lambda x: x.misfit)
        clock = changes.time**power
        rate = changes.by_unit(changes.change * clock) / changes.by_unit(clock**2)
        return cls(changes, float(power), rate, changes.change - rate[changes.owner] * clock)

    @property
    def freedom(self) -> int:
        return len(self.residuals) - len(self.rate)

    @property
    def misfit(self) -> float:
        """Minus the greatest log-likelihood of the readings on their own scale, less a constant."""
        squares = self.residuals @ self.residuals + 1e-300
        return float(len(self.residuals) / 2 * np.log(squares) - self.changes.log_slope.sum())

    @property
    def is_exact(self) -> bool:
        """Whether the readings leave no scatter at all, as those made by a formula do not."""
        size = np.linalg.norm(self.changes.change)
        return bool(self.freedom and np.linalg.norm(self.residuals) <= _LEAST_SCATTER * size)

    @property
    def noise(self) -> float:
        """With one reading of each unit, a tenth of their size."""
        if self.freedom and not self.is_exact:
            return float(np.linalg.norm(self.residuals) / np.sqrt(self.freedom))
        return float(np.abs(self.changes.change).mean() or self.changes.distance.mean()) / 10

    @property
    def error(self) -> Floats:
        return self.noise / np.sqrt(self.changes.by_unit(self.changes.time ** (2 * self.power)))

    @property
    def lives(self) -> Floats:
        """Where each curve meets the level. A rate lost in the noise counts as its error."""
        logs = np.log(self.changes.distance / np.maximum(self.rate, self.error)) / self.power
        return np.exp(logs.clip(-60, 60))
