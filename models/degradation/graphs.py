"""The models of wear in PyMC, where each unit's rate is a variable like any other."""

from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from raylife.inference.core import math
from raylife.inference.core.arrays import Floats, Numeric, Point, Tensor
from raylife.models.degradation.measurements import Changes

if TYPE_CHECKING:
    import pymc as pm


class Standardiser(NamedTuple):
    """Where a unit's log rate roughly lies, given the other parameters.

    Chains move each rate in these units. Centred, they would stick where the units are alike, and
    uncentred where the readings are sharp. The choice changes only their speed.
    """

    log_ages: Floats  # of shape (unit, reading), over the last of each unit
    changes: Floats
    is_read: Floats
    log_last: Floats

    @classmethod
    def of(cls, changes: Changes) -> Self:
        place = changes.owner, np.arange(len(changes.owner)) - changes.firsts[changes.owner]
        padded = np.zeros((3, *(x.max() + 1 for x in place)))
        last = np.log(changes.time[changes.lasts])
        logs = np.log(changes.time) - last[changes.owner]
        padded[:, *place] = logs, changes.change, np.ones(len(logs))
        return cls(padded[0], padded[1], padded[2], last)

    def log_rate(
        self, score: Numeric, mean: Numeric, sigma: Numeric, noise: Numeric, power: Numeric
    ) -> tuple[Numeric, Numeric]:
        """At so many standard deviations, and the size of one. Units are on the last axis."""
        clock = math.exp(self.log_ages * power[..., None]) * self.is_read
        squares = (clock * clock).sum(axis=-1)
        error = noise / math.sqrt(squares)
        estimate = (clock * self.changes).sum(axis=-1) / squares / error
        seen = math.exp(math.arcsinh(estimate / 2))  # near the estimate, and above 0
        weight = (seen * sigma) ** 2
        centre = math.log(seen * error) - power * self.log_last
        width = sigma / math.sqrt(1 + weight)
        return mean + (centre - mean) * weight / (1 + weight) + width * score, width


def observe_paths(
    changes: Changes, point: Point, log_factor: Tensor, standardiser: Standardiser | None
) -> None:
    """In the current ``pm.Model``, which has the dimensions unit and reading."""
    import pymc as pm
    import pytensor.tensor as pt

    from raylife.inference.mcmc.offers import SCORE

    sigma, noise, power = (pt.as_tensor(point[name]) for name in ("sigma", "noise", "power"))
    mean = point["mu"] - power * log_factor
    if standardiser is None:
        log_rate = pm.Normal("log_rate", mean, sigma, dims="unit")
    else:
        score = pm.Flat(SCORE, dims="unit")
        log_rate, width = standardiser.log_rate(score, mean, sigma, noise, power)
        pm.Potential("rates", pm.logp(pm.Normal.dist(mean, sigma), log_rate) + pt.log(width))
    path = pt.exp(log_rate[changes.owner] + power * np.log(changes.time))
    pm.Normal("change", path, noise, observed=changes.change, dims="reading")


def observe_increments(changes: Changes, point: Point, log_factor: Tensor) -> None:
    import pymc as pm
    import pytensor.tensor as pt

    is_first = np.diff(changes.owner, prepend=-1) > 0
    before, earlier = (np.where(is_first, 0, np.roll(x, 1)) for x in (changes.time, changes.change))
    clock = pt.exp(point["power"] * (np.log(changes.time) - log_factor[changes.owner]))
    left = pt.exp(point["power"] * np.log(np.where(is_first, 1, before / changes.time))) * ~is_first
    span = clock * (1 - left)
    mean, spread = point["drift"] * span, point["noise"] * pt.sqrt(span)
    pm.Normal("step", mean, spread, observed=changes.change - earlier, dims="reading")


def new_model(changes: Changes, names: list[str]) -> "pm.Model":
    import pymc as pm

    return pm.Model(coords={"unit": names, "reading": range(len(changes.time))}, model=None)
