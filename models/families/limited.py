"""A weak subpopulation: only a fraction of the units can fail."""

from typing import ClassVar

import numpy as np

from raylife.inference.core.arrays import Floats, Numeric, Point
from raylife.inference.core.math import (
    flip,
    log,
    log1mexp,
    log1p,
    log_complement,
    logaddexp,
    minimum,
    where,
)
from raylife.inference.core.space import Support
from raylife.models.data.rows import Rows
from raylife.models.families.combination import Combination, failures


class Limited(Combination, name="limited"):
    """F(t) = fraction F0(t): the other units never fail.

    Parameters
    ----------
    *parts : model or spec
        The one family, F0, whose parameters keep their names.
    fraction : float, Prior or spec, optional
        A number fixes it, a prior is its prior, and with neither it gets the default.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.Limited("weibull").free
    ('shape', 'scale', 'fraction')
    """

    own: ClassVar = {"fraction": Support(0.0, 1.0)}
    is_limited = is_smooth = True

    @classmethod
    def logpdf(cls, t: Numeric, **values: Numeric) -> Numeric:
        return log(values["fraction"]) + cls.laws_of(values)[0].logpdf(t)

    @classmethod
    def logcdf(cls, t: Numeric, **values: Numeric) -> Numeric:
        return log(values["fraction"]) + cls.laws_of(values)[0].logcdf(t)

    @classmethod
    def logsf(cls, t: Numeric, **values: Numeric) -> Numeric:
        p, failed = values["fraction"], cls.logcdf(t, **values)
        late = logaddexp(log1p(-p), log(p) + cls.laws_of(values)[0].logsf(t))
        return where(failed < -1, log1mexp(minimum(failed, -1.0)), late)

    @classmethod
    def log_age(cls, log_h: Numeric, **values: Numeric) -> Numeric:
        log_share = log_complement(log_h) - log(values["fraction"])  # of those that can fail
        log_h = flip(log(-minimum(log_share, -1e-300)))
        return where(log_share < 0, cls.laws_of(values)[0].log_age(log_h), np.inf)

    def failed_by(self, t: Floats, values: Point) -> Floats:
        return values["fraction"] * np.exp(self.laws_of(values)[0].logcdf(t))

    def rows_of(self, index: int, rows: Rows) -> Rows:
        return failures(rows)

    def rough_points(self, rows: Rows) -> list[dict[str, float]]:
        share = (rows.units[rows.upper < np.inf].sum() + 0.5) / (rows.units.sum() + 1)
        return [self._joined([failures(rows)], rows, fraction=x) for x in (share, (1 + share) / 2)]
