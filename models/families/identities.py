"""Checks, in each fit, what the routes both rely on: a family's formulas, and shortened rows."""

from collections.abc import Iterator

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.problem import Problem
from raylife.inference.core.targets import At
from raylife.inference.questions.definitions import is_hazard, is_mean, mismatch, misplaced, reaches
from raylife.models.data.rows import Rows
from raylife.models.families.law import Law
from raylife.models.lifetimes.likelihood import total_log_likelihood

_LOG_HAZARDS = np.array([-9, -6, -4, -2.5, -1.5, -0.7, 0, 0.7, 1.5, 2.2])[:, None]


def broken(problem: Problem, at: At, shortenings: list[list[Rows]]) -> str | None:
    """What fails at some points of the first replicate's posterior, if anything does."""
    model, rows = problem.model, problem.rows.take(np.s_[:, :1])
    ages = rows.times()[:: -(-len(rows.lower) // 24)]
    laws = [model.law(at, segment) for segment in model.segments]
    if model.effects:  # at the reference, where a new unit may be, every effect is nothing
        laws += [model.laws(at, rows.place[[row]]) for row in (0, -1)]
    found = [complaint for law in laws for complaint in _formulas(law, ages[ages[:, 0] > 0])]
    found += [_as_written(own) for own in laws[0].own_laws()]
    found.append(misplaced(model, at))
    if shortenings and not model.ordered:
        wanted = total_log_likelihood(model, [rows], at)
        for blocks in shortenings:
            first = [block.take(np.s_[:, :1]) for block in blocks]
            found.append(_same_likelihood(total_log_likelihood(model, first, at), wanted, rows))
    return "; ".join(dict.fromkeys(filter(None, found))) or None


def _formulas(law: Law, recorded: Floats) -> Iterator[str | None]:
    name, log_ages = law.family.name, law.log_age(_LOG_HAZARDS)
    yield reaches(
        f"log_age of {name} does not invert its logsf", law, log_ages, np.exp(_LOG_HAZARDS)
    )
    t = np.vstack([np.exp(np.clip(log_ages, -300, 300)), recorded + np.zeros(log_ages.shape[1])])
    step = 1e-5 * t
    before, spent, after = (-law.logsf(age) for age in (t - step, t, t + step))
    # Beyond these, a formula written in the plain way has no digits left to judge.
    unjudged = ~((spent > 1e-9) & (spent < 20))
    slopes = np.sort([spent - before, after - spent], axis=0) / step
    slack = 1e-4 * slopes[1] + 1e-14 * np.exp(spent) / step
    # The hazard lies between the slopes on its two sides, even at a kink.
    hazard = np.exp(law.logpdf(t) + spent)
    holds = unjudged | ((hazard >= slopes[0] - slack) & (hazard <= slopes[1] + slack))
    claim = f"logpdf of {name} is not the slope of its logsf"
    yield mismatch(claim, hazard * np.exp(-spent), slopes.mean(axis=0) * np.exp(-spent), holds)
    found, wanted = np.exp(law.logcdf(t)), -np.expm1(-spent)
    holds = unjudged | np.isclose(found, wanted, 1e-4, 1e-14)
    yield mismatch(f"logcdf of {name} is not the complement of its logsf", found, wanted, holds)
    yield is_hazard(
        f"log_hazard of {name} is not its logpdf less its logsf", law, t, law.log_hazard(t)
    )
    yield is_mean(f"log_mean of {name} is not the area under its survival", law, law.log_mean())


def _as_written(law: Law) -> str | None:
    """Both routes run a plain ``sf`` or ``cdf`` in logarithms, so hold that to the plain run."""
    name = next(filter(law.family.gives, ("sf", "cdf")), None)
    if name is None:
        return None
    t = np.exp(np.clip(law.log_age(_LOG_HAZARDS), -300, 300))
    found = np.exp(getattr(law, f"log{name}")(t))
    wanted = getattr(law.family, name)(t, **law.values)
    holds = np.isclose(found, wanted, 1e-5, 1e-7) | ~((wanted > 0) & (wanted < 1))
    return mismatch(
        f"log{name} of {law.family.name} is not the log of its {name}", found, wanted, holds
    )


def _same_likelihood(found: Floats, wanted: Floats, rows: Rows) -> str | None:
    """Up to a constant, and so in the change from the first point to each of the others."""
    rounding = 1e-12 * (np.abs(wanted) + np.abs(found) + rows.units.sum())
    found, wanted = found - found[0], wanted - wanted[0]
    holds = (np.abs(found - wanted) <= 1e-4 * (1 + np.abs(wanted)) + rounding) | ~np.isfinite(
        wanted
    )
    claim = "the shortened rows (merged, pooled or condensed) change the log-likelihood"
    return mismatch(claim, found, wanted, holds)
