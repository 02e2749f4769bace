"""Where a user's formulas give no number. Both routes would take that for a density of zero."""

from functools import reduce

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Point
from raylife.inference.core.problem import Problem
from raylife.inference.core.targets import At
from raylife.models.data.rows import Rows
from raylife.models.families.law import Law
from raylife.models.lifetimes.likelihood import total_log_likelihood

REMEDY = "correct that formula, or narrow the parameter's Support to where it holds"
_RADII = np.r_[0, np.geomspace(1e-3, 30, 46)]  # in free coordinates
_ALIVE = 16.0  # a log-density this far below the highest holds no mass that a table would show
_LOG_HAZARDS = np.linspace(-14, 3, 18)[:, None]
_MOST_TERMS = 2_000_000


def not_a_number(law: Law, x: Floats, formulas: str = "logsf logpdf logcdf") -> str | None:
    """The first of these formulas that gives NaN at ``x``, with the point."""
    for name in formulas.split():
        found, at, *values = np.broadcast_arrays(getattr(law, name)(x), x, *law.values.values())
        if (is_gap := np.isnan(found) & np.isfinite(at)).any():
            pairs = zip(
                ("log_h" if name == "log_age" else "t", *law.values), (at, *values), strict=True
            )
            point = ", ".join(f"{key} = {column[is_gap][0]:.6g}" for key, column in pairs)
            return f"{name} of {law.family.name} gives NaN at {point}"
    return None


def in_law(law: Law, log_hazards: Floats = _LOG_HAZARDS) -> str | None:
    """A gap at any age that a unit is likely to reach, in the parts that a user wrote."""
    for own in law.own_laws():
        log_ages = own.log_age(log_hazards)
        # A quantile that is searched for can only be as sound as the survival function.
        found = log_ages[~np.isnan(log_ages)]
        centre = np.median(found) if len(found) else 0.0
        near = np.where(np.isnan(log_ages), log_hazards + centre, log_ages)
        ages = np.where(np.abs(near) < 200, np.exp(near), np.nan)
        if gap := not_a_number(own, ages) or not_a_number(own, log_hazards, "log_age"):
            return gap
    return None


def in_posterior(problem: Problem, rows: list[Rows], landmarks: At) -> str | None:
    """A gap inside the first replicate's posterior, or at an edge that cuts off some of it."""
    model, space = problem.model, problem.space
    if not model.law(landmarks, model.segments[0]).own_laws():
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
    prior = reduce(np.add, model.log_priors(point).values()) + space.log_jacobian(u, point, first)
    log = np.where(prior > -np.inf, prior + total_log_likelihood(model, rows, point), -np.inf)
    is_alive = log > np.max(log, where=np.isfinite(log), initial=-np.inf) - _ALIVE
    is_edge = np.isnan(log) & (np.roll(is_alive, 1, axis=1) | ~is_alive.any())

    def some(chosen: Flags) -> Point:
        return {name: x[chosen][:: 1 + chosen.sum() // 30] for name, x in point.items()}

    if is_edge.any():
        for block in rows:
            ages = np.vstack([block.lower, block.upper, block.entry])
            laws = model.law(some(is_edge)).own_laws()
            found = (not_a_number(law, np.where(ages > 0, ages, np.nan)) for law in laws)
            if gap := next(filter(None, found), None):
                return gap
    chosen = is_alive | is_edge
    return in_law(model.law(some(chosen))) if chosen.any() else None
