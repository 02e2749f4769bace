"""The age at which each measured unit will reach the level: one future at each point.

Both give arrays with the units on a first axis, ahead of those of the points.
"""

from math import prod

import numpy as np
from scipy.special import ndtri

from raylife.inference.core.arrays import Floats, Point
from raylife.inference.core.targets import At
from raylife.models.degradation import likelihood
from raylife.models.degradation.model import Degradation, Paths
from raylife.models.degradation.rates import Rates

_POINTS = 1024  # at a time


def _flat(model: Degradation, at: At) -> tuple[dict[str, Floats], tuple[int, ...]]:
    shape = np.broadcast_shapes(*map(np.shape, at.values()))
    values: Point = {**at, **model.spec.fixed}  # type: ignore[dict-item]
    return {name: np.broadcast_to(x, shape).ravel() for name, x in values.items()}, shape


def by_quantiles(model: Degradation, at: At) -> Floats:
    """For the reference, whose points have no rates: from each unit's law given its readings."""
    (flat, shape), changes, found = _flat(model, at), model.changes, []
    rng, distance = np.random.default_rng(prod(shape)), changes.distance[:, None]
    for start in range(0, prod(shape), _POINTS):
        point = {name: x[start : start + _POINTS] for name, x in flat.items()}
        log_factor, power = model.log_factors(point), point["power"]
        shares, sides = rng.random((2, len(distance), len(power)))
        if isinstance(model, Paths):
            rates, log_error, _ = likelihood.unit_rates(changes, point, log_factor)
            parts = likelihood.blocks(shares.size)
            u = [
                Rates._make(x[part] for x in rates).quantile(shares.ravel()[part]) for part in parts
            ]
            log_rate = np.concatenate(u).reshape(shares.shape) + log_error
            found.append(np.exp((np.log(distance) - log_rate) / power))
            continue
        # The two roots of a χ² give the passage (Michael, Schucany and Haas 1976).
        left = np.maximum(distance - changes.change[changes.lasts, None], 1e-300)
        shape_ratio = np.abs(ndtri(shares)) * point["noise"] / np.sqrt(4 * left * point["drift"])
        ratio = np.exp(2 * np.arcsinh(shape_ratio))
        further = left / point["drift"] * np.where(sides * (1 + ratio) < 1, ratio, 1 / ratio)
        clock = model.data.ages[:, None] ** power + further * np.exp(power * log_factor)
        found.append(clock ** (1 / power))
    return np.hstack(found).reshape(-1, *shape)


def by_draws(model: Degradation, at: At, seed: int) -> Floats:
    """For the chains: from each unit's own drawn rate, or by NumPy's inverse Gaussian."""
    (point, shape), changes = _flat(model, at), model.changes
    power, distance = point["power"], changes.distance[:, None]
    if isinstance(model, Paths):
        rates = np.exp([point[name] for name in model.spec.summed_out["log_rate"].names])
        return ((distance / rates) ** (1 / power)).reshape(-1, *shape)
    left = (distance - changes.by_unit(changes.steps(changes.change))[:, None]).clip(1e-100)
    waits = np.random.default_rng(seed).wald(left / point["drift"], (left / point["noise"]) ** 2)
    slowness = np.exp(model.log_factors(point))
    clock = (changes.time[changes.lasts, None] / slowness) ** power + waits
    return (slowness * clock ** (1 / power)).reshape(-1, *shape)
