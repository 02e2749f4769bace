"""The closed forms of a single rate, from the likelihood r^d exp(-rT) prod (1 - exp(-r c))^k.

That form is written apart from the PyMC model.
"""

from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Reals
from raylife.inference.core.posterior import Posterior
from raylife.inference.reference.closed_forms import ClosedForm, PreciseClosedForm
from raylife.inference.reference.rate_laws import AlternatingSum, FoxH, GammaLaw, TricomiU
from raylife.models.data.rows import Rows
from raylife.models.families.family import Family
from raylife.models.families.law import Rate


class Kernel(NamedTuple):
    """What one unit of each row adds: ``failed`` to d, ``exposure`` to T, and a factor with
    c = ``gap`` where the gap is finite."""

    failed: Flags
    exposure: Floats
    gap: Floats


def kernel(rate: Rate, rows: Rows, **fixed: Reals) -> Kernel:
    """Late entry is included on the survival side. On the other it divides by a factor."""
    assert rate.exposure is not None
    failed = rows.lower == rows.upper
    near, far = (rows.lower, rows.upper) if rate.side == "survival" else (rows.upper, rows.lower)
    exposure = rate.exposure(near, **fixed)
    gap = np.where(failed, np.inf, rate.exposure(far, **fixed) - exposure)
    if rate.side == "survival" and rows.entry.any():
        exposure = exposure - rate.exposure(rows.entry, **fixed)
    return Kernel(failed, exposure, gap)


def of_a_rate(family: Family, rows: Rows) -> list[Posterior]:
    """The closed forms that apply to these data, the fastest first."""
    rate = None if "cutoff" in rows.terms() else family.free_rate()
    if rate is None or rate.exposure is None or (rate.side == "cdf" and rows.entry.any()):
        return []
    name, prior = rate.parameter, family.priors[rate.parameter]
    terms = kernel(rate, rows, **family.fixed)
    failures = (rows.units * terms.failed).sum(axis=0)[:, None]
    exposure = np.where(rows.units > 0, rows.units * terms.exposure, 0).sum(axis=0)[:, None]
    has_factor = (terms.gap < np.inf) & (rows.units > 0)
    is_single = len(failures) == 1
    routes: list[Posterior] = []
    if gamma := prior.gamma_kernel():
        shape, total = failures + gamma[0], exposure + gamma[1]
        if not has_factor.any():
            routes.append(ClosedForm(name, GammaLaw(shape, total)))
        if is_single and min(shape.item(), total.item()) > 0:
            gaps, row = np.unique(terms.gap[has_factor], return_inverse=True)
            powers = np.bincount(row, rows.units[has_factor])
            if np.prod(powers + 1.0) <= AlternatingSum.MAX_TERMS and gaps.all():
                factors = dict(zip(gaps.tolist(), map(int, powers), strict=True))
                law = AlternatingSum(shape.item(), total.item(), factors)
                routes.append(PreciseClosedForm(name, law))
    elif (six := prior.mostert_form()) and is_single and exposure > 0 and not has_factor.any():
        d, t = failures.item(), exposure.item()
        a, c = sorted((six.alpha, six.gamma))
        if six.m == 1 and six.delta in (a, c) and six.p + d + c < TricomiU.MAX_ARGUMENT:
            tricomi = TricomiU(six.p + d, t, a + c - six.delta, six.b)
            routes.append(PreciseClosedForm(name, tricomi))
        routes.append(ClosedForm(name, FoxH(six, d, t)))
    return routes
