"""The mean life on a clock whose pace changes, as the area under a survival curve with kinks.

The curve is cut at each step and at some quantiles, and each panel gets a Gauss rule. After a dozen
cycles the law is smooth on the scale of one, so the rest follows from the steady law's own mean
and two terms of an Euler-Maclaurin series. The relative error is below about 1e-4.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import exprel

from raylife.inference.core.arrays import Floats, Operand, Point
from raylife.inference.core.math import quietly
from raylife.models.families.clock import NEVER, Clock
from raylife.models.families.law import Law
from raylife.models.families.remaining import remaining

_CYCLES = 12
_LOG_HAZARDS = np.r_[-16, -12, -9, -7, -5.5, -4.3, -3.3, np.arange(-2.5, 3.6, 0.5)][:, None]
_NODES, _WEIGHTS = (np.array(np.polynomial.legendre.leggauss(3)) + np.array([[1], [0]])) / 2
_ELEMENTS = 60_000  # panels times points, at a time


@quietly
def log_mean_use(
    parts: Callable[[Point], tuple[Law, Clock]], values: Point, age: Operand
) -> Floats:
    """From an age that the unit has reached. ``parts`` gives the steady law and the clock."""
    ages, *columns = np.broadcast_arrays(age, *values.values())
    flat, found = [x.ravel() for x in columns], np.empty(ages.size)
    size = _ELEMENTS // (len(_LOG_HAZARDS) + _CYCLES * len(parts(values)[1].ends))
    for some in (slice(i, i + size) for i in range(0, len(found), size)):
        law, clock = parts({name: x[some] for name, x in zip(values, flat, strict=True)})
        found[some] = _log_area(law, clock, ages.ravel()[some])
    return found.reshape(ages.shape)


def _log_area(law: Law, clock: Clock, age: Floats) -> Floats:
    used = np.exp(clock.log_exposure(age))
    spent = np.where(age > 0, -law.logsf(used), 0.0)
    log_rest = remaining(law, used if age.any() else None).log_mean()
    t, x = _knots(law, clock, age, spent)
    # The nodes are even in the log of the exposure, since a panel may span a wide ratio.
    width = np.diff(np.log(x), axis=0)
    alive = sum(
        weight * np.exp(law.logsf(x[:-1] * np.exp(node * width)) + spent + node * width)
        for node, weight in zip(_NODES, _WEIGHTS, strict=True)
    ) / exprel(width)
    area = t[0] - age + (np.diff(t, axis=0) * alive).sum(axis=0)
    rest = np.exp(log_rest) - (x[0] - used) - (np.diff(x, axis=0) * alive).sum(axis=0)
    survival = np.exp(law.logsf(x[-1]) + spent)
    # Where nothing is left, the difference of two areas is only the rule's error.
    rest = np.where((survival < 1e-12) & (rest < 1e-3 * np.exp(log_rest)), 0, rest.clip(0))
    area += rest * np.exp(clock.log_average())
    if clock.repeats:
        lead, tilt = _wobble(clock)
        more = survival * lead + np.exp(law.logpdf(x[-1]) + spent) * tilt
        area += np.where(survival > 1e-12, more, 0)
    # Beyond floating point, so many cycles have passed that only their average pace counts.
    return np.where((area > 0) & (area < np.inf), np.log(area), log_rest + clock.log_average())


def _knots(law: Law, clock: Clock, age: Floats, spent: Floats) -> tuple[Floats, Floats]:
    """The ages and exposures at the edges of the panels, from where the first units fail."""
    log_x = law.log_age(np.logaddexp(np.log(spent), _LOG_HAZARDS)).clip(-600, 600)
    t, x, ends = np.exp(clock.log_age(log_x)), np.exp(log_x), np.array(clock.ends)
    exposures = np.exp(clock.log_exposure(ends))
    if clock.repeats:
        cycles = (t[0] // ends[-1] + np.arange(_CYCLES)[:, None])[:, None]
        ends, exposures = (np.vstack(y + cycles * y[-1]) for y in (ends, exposures))
        last = ends[-1], exposures[-1]
    else:
        last = t[-1], x[-1]
    t, x = (
        np.vstack([own, steps]).clip(own[0], np.minimum(end, NEVER))
        for own, steps, end in zip((t, x), (ends, exposures), last, strict=True)
    )
    # Exposure rises with age, so each sorts into the same order.
    return np.sort(t, axis=0), np.sort(x, axis=0)


def _wobble(clock: Clock) -> tuple[Floats, Floats]:
    """How far age runs ahead of its long-run trend in exposure: the mean of that lead over a
    cycle, and the mean of its integral about that mean."""
    ends = np.array([0 * clock.ends[0], *clock.ends])
    exposures = np.exp(clock.log_exposure(ends))
    share = exposures / exposures[-1]
    lead, width = ends - share * ends[-1], np.diff(share, axis=0)
    middle, centre = (lead[1:] + lead[:-1]) / 2, (share[1:] + share[:-1]) / 2
    moment = width * (middle * (0.5 - centre) - np.diff(lead, axis=0) * width / 12)
    return (width * middle).sum(axis=0), moment.sum(axis=0) * exposures[-1]
