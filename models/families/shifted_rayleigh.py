"""Acharya's lifetimes."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from raylife.models import priors
from raylife.models.arrays import Numeric
from raylife.models.data.rows import Rows
from raylife.models.families.family import Family
from raylife.models.families.rayleigh import Rayleigh
from raylife.models.law import Rate
from raylife.models.math import (
    log,
    logaddexp,
    where,
)
from raylife.models.priors.prior import Prior
from raylife.models.space import POSITIVE, Support


def _shifted(
    formula: Callable[..., Numeric], t: Numeric, lam: Numeric, mu: Numeric, before: float
) -> Numeric:
    return where(t > mu, formula(where(t > mu, t - mu, 1.0), lam), before)


class ShiftedRayleigh(Family, name="shifted-rayleigh"):
    """S(t) = exp(-lam (t - mu)^2): Rayleigh after a failure-free period mu."""

    parameters: ClassVar = {"lam": POSITIVE, "mu": POSITIVE}
    is_smooth = True
    origin_name = "mu"
    rate_form = Rate("lam", "survival", lambda t, mu: np.maximum(t - mu, 0) ** 2, age_power=-0.5)

    @staticmethod
    def logpdf(t: Numeric, lam: Numeric, mu: Numeric) -> Numeric:
        return _shifted(Rayleigh.logpdf, t, lam, mu, -np.inf)

    @staticmethod
    def logsf(t: Numeric, lam: Numeric, mu: Numeric) -> Numeric:
        return _shifted(Rayleigh.logsf, t, lam, mu, 0.0)

    @classmethod
    def logcdf(cls, t: Numeric, lam: Numeric, mu: Numeric) -> Numeric:
        return _shifted(Rayleigh.logcdf, t, lam, mu, -np.inf)

    @classmethod
    def log_hazard(cls, t: Numeric, lam: Numeric, mu: Numeric) -> Numeric:
        return _shifted(Rayleigh.log_hazard, t, lam, mu, -np.inf)

    @staticmethod
    def log_age(log_h: Numeric, lam: Numeric, mu: Numeric) -> Numeric:
        return logaddexp(log(mu), Rayleigh.log_age(log_h, lam))

    @classmethod
    def log_mean(cls, lam: Numeric, mu: Numeric) -> Numeric:
        return logaddexp(log(mu), Rayleigh.log_mean(lam))

    def _checked_value(self, name: str, value: object) -> float:
        return 0.0 if (name, value) == ("mu", 0) else super()._checked_value(name, value)

    def support_of(self, name: str, rows: Rows) -> Support:
        support = super().support_of(name, rows)
        return support & Support(0.0, rows.first_failure()) if name == "mu" else support

    def default_for(self, name: str, rows: Rows) -> Prior:
        if name == "lam":
            return priors.Jeffreys()
        latest = np.max(np.minimum(rows.first_failure(), rows.times().max()))
        return priors.Uniform(0, float(latest))

    def default_at_reference(self, name: str, rows: Rows) -> Prior:
        # The effects are uncertain, so the first failure at the reference is too.
        return priors.Uniform(0, 3 * rows.times().max()) if name == "mu" else priors.Jeffreys()
