"""Two populations."""

from collections.abc import Iterator
from typing import ClassVar, cast

import numpy as np

from raylife.inference.core.arrays import Floats, Numeric, Point
from raylife.inference.core.math import exp, expm1, log, log1p, logaddexp, maximum, minimum, where
from raylife.inference.core.space import Support
from raylife.inference.priors.prior import Prior
from raylife.models.data.rows import Rows
from raylife.models.families.combination import Combination, failures, made_proper
from raylife.models.families.law import LOG_MEDIAN_HAZARD

_SPLITS = (0.5, 0.25, 0.75, 0.1, 0.9)  # shares of the failures at which the parts may divide


class Mixture(Combination, name="mixture"):
    """F(t) = weight F1(t) + (1 - weight) F2(t). Two of one family are ordered by median.

    Parameters
    ----------
    *parts : model or spec
        The two families.
    weight : float, Prior or spec, optional
        A number fixes it, a prior is its prior, and with neither it gets the default.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.Mixture("rayleigh", "rayleigh").free
    ('theta1', 'theta2', 'weight')
    """

    own: ClassVar = {"weight": Support(0.0, 1.0)}
    arity, suits_nuts, is_smooth = 2, False, True

    @classmethod
    def _mixed(cls, first: Numeric, second: Numeric, values: Point) -> Numeric:
        return logaddexp(log(values["weight"]) + first, log1p(-values["weight"]) + second)

    @classmethod
    def logpdf(cls, t: Numeric, **values: Numeric) -> Numeric:
        first, second = cls.laws_of(values)
        return cls._mixed(first.logpdf(t), second.logpdf(t), values)

    @classmethod
    def _probability(cls, first: Numeric, second: Numeric, values: Point) -> Numeric:
        """As `_mixed`, for log probabilities, whose digits near 0 it keeps."""
        weight, is_first = values["weight"], first > second
        larger, smaller = where(is_first, first, second), where(is_first, second, first)
        own, other = where(is_first, weight, 1 - weight), where(is_first, 1 - weight, weight)
        gap = smaller - maximum(larger, -1e300)
        loss = other * expm1(gap)
        return larger + where(loss > -0.5, log1p(maximum(loss, -0.5)), log(own + other * exp(gap)))

    @classmethod
    def logcdf(cls, t: Numeric, **values: Numeric) -> Numeric:
        first, second = cls.laws_of(values)
        return cls._probability(first.logcdf(t), second.logcdf(t), values)

    @classmethod
    def logsf(cls, t: Numeric, **values: Numeric) -> Numeric:
        first, second = cls.laws_of(values)
        return cls._probability(first.logsf(t), second.logsf(t), values)

    @classmethod
    def _bracket(cls, log_h: Floats, values: Point) -> tuple[Floats, Floats]:
        first, second = (law.log_age(log_h) for law in cls.laws_of(values))
        return minimum(first, second), maximum(first, second)

    @classmethod
    def log_mean(cls, **values: Numeric) -> Numeric:
        first, second = cls.laws_of(values)
        return cls._mixed(first.log_mean(), second.log_mean(), values)

    def failed_by(self, t: Floats, values: Point) -> Floats:
        first, second = (np.exp(law.logcdf(t)) for law in self.laws_of(values))
        return values["weight"] * first + (1 - values["weight"]) * second

    @property
    def _are_twins(self) -> bool:
        return str(self.part(0)) == str(self.part(1))

    def log_constraint(self, point: Point) -> Numeric | None:
        inner = super().log_constraint(point)
        if not self._are_twins:
            return inner
        first, second = (
            x.log_age(LOG_MEDIAN_HAZARD)
            for x in self.laws_of(cast(Point, {**self._fixed, **point}))
        )
        return where(first <= second, 0.0 if inner is None else inner, -np.inf)

    def definitions(self, point: Point) -> Iterator[tuple[str, Numeric, Numeric]]:
        yield from super().definitions(point)
        if self._are_twins:
            first, second = self.laws_of(cast(Point, {**self._fixed, **point}))
            failed = second.logcdf(np.exp(first.log_age(LOG_MEDIAN_HAZARD)))[..., :1]
            yield "the order of the mixture's parts", failed, np.minimum(failed, np.log(0.5))

    def rows_of(self, index: int, rows: Rows) -> Rows:
        return failures(rows)

    def default_for(self, name: str, rows: Rows) -> Prior:
        """Either part may hold no unit, so its priors must be proper."""
        prior = super().default_for(name, rows)
        if name in self.own:
            return prior
        index, plain = self.owner(name)
        return made_proper(self.part(index), plain, prior, failures(rows))

    default_at_reference = default_for

    def rough_points(self, rows: Rows) -> list[dict[str, float]]:
        seen, points = failures(rows.take(np.s_[:, 0]) if rows.lower.ndim > 1 else rows), []
        seen = seen.take(np.argsort(seen.times()))
        below = seen.units.cumsum()
        widest = np.diff(np.log(seen.times()), append=-np.inf).argmax()
        for last in dict.fromkeys([widest, *below.searchsorted(np.multiply(_SPLITS, below[-1]))]):
            early, late = (
                seen.take(np.s_[: last + 1]),
                seen.take(np.s_[min(last + 1, len(below) - 1) :]),
            )
            weight = below[last] / (rows.units.sum(axis=0).max() + 1)
            points.append(self._joined([early, late], rows, weight=weight))
            if not self._are_twins:
                points.append(self._joined([late, early], rows, weight=1 - weight))
        # Where most units outlive the test, the shallow part that fails first may have the longer
        # median. No search can cross the order of the parts to reach that mode.
        beyond = rows.units.sum(axis=0).max() / below[-1]
        if self._are_twins and beyond > 2:
            late = seen.take(np.s_[below.searchsorted(below[-1] / 2) :])
            parts = [late.paced(beyond**0.25), seen.paced(beyond)]
            points.append(self._joined(parts, rows, weight=0.5))
        return points
