"""The normal law, cut off at 0.

Its survival is a ratio of two normal tails. They cancel at small ages, and where the mean lies far
below 0 and the law is all but exponential. The formulas go by the hazard there.
"""

from dataclasses import replace
from typing import ClassVar, cast

import numpy as np

from raylife.inference import priors
from raylife.inference.core.arrays import Floats, Numeric
from raylife.inference.core.math import (
    by_numpy,
    exp,
    log,
    log1mexp,
    log_complement,
    log_ndtr,
    logsumexp,
    maximum,
    minimum,
    ndtri_exp,
    where,
)
from raylife.inference.core.results import Unit, UsualName
from raylife.inference.core.space import POSITIVE, REAL, Support
from raylife.inference.priors.prior import Prior
from raylife.models.data.rows import Rows
from raylife.models.families.defaults import SCALE_SPREAD
from raylife.models.families.family import Family

_FAR = 25.0  # standard deviations, past which five terms of a continued fraction are exact
_SHORT = 0.005  # a change of the log hazard over which Simpson's rule is exact


def _far_excess(z: Numeric) -> Numeric:
    """The standard normal hazard less z, by Laplace's continued fraction."""
    z = maximum(z, _FAR)
    return cast(Numeric, 1 / (z + 2 / (z + 3 / (z + 4 / (z + 5 / (z + 6 / z))))))


def _log_hazard(z: Numeric) -> Numeric:
    """Of the standard normal law."""
    near = minimum(z, _FAR)
    plain = -(near**2 + np.log(2 * np.pi)) / 2 - log_ndtr(-near)
    return where(z < _FAR, plain, log(maximum(z, _FAR) + _far_excess(z)))


def _log_spent(t: Numeric, mu: Numeric, sigma: Numeric) -> Numeric:
    """The log of the cumulative hazard. Each branch of a where is given values that suit it."""
    start, width, end = -mu / sigma, t / sigma, (t - mu) / sigma
    is_short = width * (1 + maximum(-start, 0.0)) < _SHORT * (1 + maximum(start, 0.0))
    first, middle, last = (_log_hazard(z) for z in (start, start + width / 2, end))
    short = log(t) - log(6 * sigma) + logsumexp([first, middle + np.log(4), last])
    # So far below the mean, the hazard spent is the share failed, which only its log can hold.
    is_early, failed = end < -_FAR, log_ndtr(end)
    early = failed + log1mexp(minimum(log_ndtr(start) - failed, -_SHORT / 2))
    spent = where(
        start > 0,
        width * (start + width / 2) + last - first,
        log_ndtr(-start) - log_ndtr(-end),
    )
    plain = log(where(is_short | is_early, 1.0, spent))
    return where(is_short, short, where(is_early, early, plain))


class Normal(Family, name="normal"):
    """The normal law with mean mu and standard deviation sigma, cut off at 0.

    Parameters
    ----------
    mu, sigma : float, Prior or spec, optional
        A number fixes a parameter, and a prior is its prior. With neither, it gets the default.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.Normal(mu=0).free
    ('sigma',)
    """

    parameters: ClassVar = {"mu": REAL, "sigma": POSITIVE}
    usual_names: ClassVar = {"mu": UsualName("μ", Unit.AGE), "sigma": UsualName("σ", Unit.AGE)}
    paper = "plain"
    is_smooth, is_compared_unasked = True, False
    # Far below 0 a whole range of means, which widens as sigma squared, gives one exponential law.
    needs_proper_location = True
    may_be_steep = True

    @staticmethod
    def logpdf(t: Numeric, mu: Numeric, sigma: Numeric) -> Numeric:
        start, width = -mu / sigma, t / sigma
        falling = _log_hazard(start) - width * (start + width / 2)
        humped = -(((t - mu) / sigma) ** 2 + np.log(2 * np.pi)) / 2 - log_ndtr(-start)
        return where(start > 0, falling, humped) - log(sigma)

    @staticmethod
    def logsf(t: Numeric, mu: Numeric, sigma: Numeric) -> Numeric:
        return -exp(_log_spent(t, mu, sigma))

    @classmethod
    def logcdf(cls, t: Numeric, mu: Numeric, sigma: Numeric) -> Numeric:
        return log_complement(_log_spent(t, mu, sigma))

    @classmethod
    def log_hazard(cls, t: Numeric, mu: Numeric, sigma: Numeric) -> Numeric:
        return _log_hazard((t - mu) / sigma) - log(sigma)

    @classmethod
    def log_age(cls, log_h: Numeric, mu: Numeric, sigma: Numeric) -> Numeric:
        age = mu - sigma * ndtri_exp(log_ndtr(mu / sigma) - exp(log_h))
        cancels = ~((age > 1e-5 * (abs(mu) + sigma)) & (age < np.inf) & (log_h > -600))

        def searched(wanted: Floats, log_h: Floats, mu: Floats, sigma: Floats) -> Floats:
            result, some = np.zeros(wanted.shape), wanted > 0
            if some.any():
                result[some] = cls._root(log_h[some], {"mu": mu[some], "sigma": sigma[some]})
            return result

        found = by_numpy(searched, cast(Numeric, cancels), log_h, mu, sigma)
        return where(cancels, found, log(where(cancels, 1.0, age)))

    @classmethod
    def log_mean(cls, mu: Numeric, sigma: Numeric) -> Numeric:
        start = -mu / sigma
        near = exp(_log_hazard(minimum(start, _FAR))) - minimum(start, _FAR)
        return log(sigma) + log(where(start < _FAR, near, _far_excess(start)))

    def support_of(self, name: str, rows: Rows) -> Support:
        """The mean is a time, so both routes measure it in a unit near the data's."""
        support = super().support_of(name, rows)
        unit = 10.0 ** np.round(np.log10(rows.typical_time()))
        return replace(support, unit=float(unit)) if name == "mu" else support

    def default_prior(self, name: str, typical_time: float) -> Prior:
        if name == "mu":
            return priors.Normal(typical_time, 5 * typical_time)
        return priors.LogNormal(np.log(typical_time), SCALE_SPREAD)
