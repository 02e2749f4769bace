"""Searches a posterior for points at which a user's formulas give no number."""

from functools import reduce
from typing import cast

import numpy as np

from raylife.inference.core.arrays import Flags, Point
from raylife.inference.core.targets import At
from raylife.inference.model import Model
from raylife.models.data.rows import Rows
from raylife.models.families.gaps import in_law, not_a_number
from raylife.models.families.specification import LifetimeSpec

_RADII = np.r_[0, np.geomspace(1e-3, 30, 46)]  # in free coordinates
_ALIVE = 16.0  # a log-density this far below the highest holds no mass that a table would show
_MOST_TERMS = 2_000_000


def in_posterior(model: Model, rows: list[Rows], landmarks: At) -> str | None:
    """A gap inside the first replicate's posterior, or at an edge that cuts off some of it."""
    spec, space = cast(LifetimeSpec, model.spec), model.space
    if not spec.law(landmarks).own_laws():
        return None
    rows = [block.take(np.s_[:, :1]) for block in rows]
    rays = np.clip(_MOST_TERMS // (len(_RADII) * sum(len(x.lower) for x in rows)), 4, 48)
    turns = np.random.default_rng(0).normal(size=(len(space), rays // 2))
    turns = np.hstack([turns, -turns]) / np.tile(np.linalg.norm(turns, axis=0), 2)
    centre = space.coordinates({name: landmarks[name][0] for name in space})
    centre = np.where(np.abs(centre) < 200, centre, 0)
    u = np.clip(
        centre[:, None, None] + turns[..., None] * _RADII,
        *np.array(space.limits).T[..., None, None],
    )
    point = space.point(u, first := np.zeros(u.shape[1:], dtype=int))
    prior = reduce(np.add, spec.log_priors(point).values()) + space.log_jacobian(u, point, first)
    log = np.where(prior > -np.inf, prior + model.log_kernel(At(point, replicate=first)), -np.inf)
    is_alive = log > np.max(log, where=np.isfinite(log), initial=-np.inf) - _ALIVE
    is_edge = np.isnan(log) & (np.roll(is_alive, 1, axis=1) | ~is_alive.any())

    def some(chosen: Flags) -> Point:
        return {name: x[chosen][:: 1 + chosen.sum() // 30] for name, x in point.items()}

    if is_edge.any():
        for block in rows:
            ages = np.vstack([block.lower, block.upper, block.entry])
            laws = spec.law(some(is_edge)).own_laws()
            found = (not_a_number(law, np.where(ages > 0, ages, np.nan)) for law in laws)
            if gap := next(filter(None, found), None):
                return gap
    chosen = is_alive | is_edge
    return in_law(spec.law(some(chosen))) if chosen.any() else None
