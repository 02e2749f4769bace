"""Whether data follow a law that was stated, and not fitted to them.

A fitted law has the right number of failures by construction, and a stated one need not. So that
number is tested as well as the shape.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import pdtr, pdtrc

from raylife.inference.check.warning import WARNING_RATE, Adequacy
from raylife.inference.core.targets import At
from raylife.models.lifetimes.adequacy import residuals
from raylife.models.lifetimes.model import Lifetimes


def assess_any[M: Lifetimes](model: M, point: At, assess: Callable[[M, At], Adequacy]) -> Adequacy:
    """Of a fitted law or a stated one. ``assess`` is the test of the shape alone."""
    if model.spec.unknowns:
        return assess(model, point)
    if not model.counts.any():
        return Adequacy(None, None, "There are no data, so the law is taken as given.")
    law, failures = f"{model.spec:g}", model.failures
    if not np.isfinite(model.total_log_likelihood(point)).all():
        return Adequacy(False, 0.0, f"Some of these units could not have lived so under {law}.")
    lower, upper, units, entry = (x[:, 0] for x in residuals(model.spec, model.rows, point)[:4])
    # The mean cumulative hazard at a failure that is known only to lie in an interval.
    width = np.where(upper < np.inf, upper - lower, 0).clip(0, 700)
    within = np.where(width > 1e-6, 1 - width / np.expm1(width), width / 2)
    expected = float(units @ (lower + within - entry))
    fewer, more = pdtr(failures, expected), pdtrc(failures - 1, expected) if failures else 1.0
    level, shape = min(1.0, 2 * float(min(fewer, more))), assess(model, point)
    p = level if shape.p_value is None else min(1.0, 2 * level, 2 * shape.p_value)
    evidence = f"{failures:,.0f} failed where it expects {expected:,.1f} in the use that they had; "
    evidence += f"p = {p:.2g}" if p >= 1e-4 else "p < 0.0001"
    if p >= WARNING_RATE:
        return Adequacy(True, p, f"The data show no sign that {law} is wrong ({evidence}).")
    if not failures:
        words = f"No unit here has failed, where {law} expects {expected:,.1f}. "
        return Adequacy(
            None, None, words + "Unless the file lists only survivors, the law is wrong."
        )
    fault = f"lives are {'shorter' if more < fewer else 'longer'} than it says"
    if shape.p_value is not None and 2 * level >= WARNING_RATE:
        fault = "the failures are not spread over the ages as it says"
    return Adequacy(
        False,
        p,
        f"The law {law} does not fit these data: {fault} ({evidence}). Check the unit of time, "
        "or leave its parameters free.",
    )
