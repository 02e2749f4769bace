"""A failure-free period before any family begins."""

from itertools import product
from typing import ClassVar

import numpy as np

from raylife.inference import priors
from raylife.inference.core.arrays import Floats, Numeric, Point
from raylife.inference.core.errors import ImproperPosteriorError
from raylife.inference.core.math import log, logaddexp, where
from raylife.inference.core.results import Unit, UsualName
from raylife.inference.core.space import POSITIVE, Support
from raylife.inference.priors.prior import Prior
from raylife.models.data.rows import Rows
from raylife.models.families.combination import Combination


class Shifted(Combination, name="shifted"):
    """S(t) = S0(t - threshold). shifted(weibull) is the three-parameter Weibull.

    Parameters
    ----------
    *parts : model or spec
        The one family, F0, whose parameters keep their names.
    threshold : float, Prior or spec, optional
        A number fixes it, a prior is its prior, and with neither it gets the default.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.Shifted("weibull").free
    ('shape', 'scale', 'threshold')
    """

    own: ClassVar = {"threshold": POSITIVE}
    usual_names: ClassVar = {"threshold": UsualName("γ", Unit.AGE)}
    suits_nuts, paper = False, "log"

    @classmethod
    def _after(cls, formula: str, t: Numeric, values: Point, before: float) -> Numeric:
        age, law = t - values["threshold"], cls.laws_of(values)[0]
        return where(age > 0, getattr(law, formula)(where(age > 0, age, 1.0)), before)

    @classmethod
    def logpdf(cls, t: Numeric, **values: Numeric) -> Numeric:
        return cls._after("logpdf", t, values, -np.inf)

    @classmethod
    def logsf(cls, t: Numeric, **values: Numeric) -> Numeric:
        return cls._after("logsf", t, values, 0.0)

    @classmethod
    def logcdf(cls, t: Numeric, **values: Numeric) -> Numeric:
        return cls._after("logcdf", t, values, -np.inf)

    @classmethod
    def log_hazard(cls, t: Numeric, **values: Numeric) -> Numeric:
        return cls._after("log_hazard", t, values, -np.inf)

    @classmethod
    def log_age(cls, log_h: Numeric, **values: Numeric) -> Numeric:
        return logaddexp(log(values["threshold"]), cls.laws_of(values)[0].log_age(log_h))

    @classmethod
    def log_mean(cls, **values: Numeric) -> Numeric:
        return logaddexp(log(values["threshold"]), cls.laws_of(values)[0].log_mean())

    def failed_by(self, t: Floats, values: Point) -> Floats:
        return np.exp(self.laws_of(values)[0].logcdf(t - values["threshold"]))

    def support_of(self, name: str, rows: Rows) -> Support:
        # The part's own ages are earlier by the threshold, so none is known to have been reached.
        support = super().support_of(name, rows._replace(lower=0 * rows.lower))
        return support & Support(0.0, rows.first_failure()) if name in self.own else support

    def default_for(self, name: str, rows: Rows) -> Prior:
        if name not in self.own:
            return super().default_for(name, rows)
        return priors.Uniform(
            0, float(np.max(np.minimum(rows.first_failure(), rows.times().max())))
        )

    def default_at_reference(self, name: str, rows: Rows) -> Prior:
        if name in self.own:  # the effects are uncertain, so the first failure there is too
            return priors.Uniform(0, 3 * rows.times().max())
        return super().default_at_reference(name, rows)

    def resolved(self, rows: Rows) -> "Shifted":
        model, first = super().resolved(rows), rows.first_failure()
        tied = (rows.units * (rows.lower == first) * (rows.upper == first)).sum(axis=0).max()
        if (
            tied > 1
            and "threshold" in model.free
            and np.all(model.support_of("threshold", rows).upper == first)
        ):
            # The density to the power of the ties must have a finite integral up to the threshold.
            part = model.part(0)
            corners = np.array([*product((-6.0, 0, 6), repeat=len(part.free))]).T
            law = part.law(part.space(rows).point(corners, np.zeros((), dtype=int)))
            near, nearer = (tied * law.logpdf(t) + np.log(t) for t in (1e-100, 1e-200))
            if np.any(nearer > near):
                raise ImproperPosteriorError(
                    f"the posterior is improper: {tied:,.0f} failures are tied at the first time, "
                    f"{np.min(first):g}, and the threshold would close in on them. Give them as "
                    "intervals, or give the threshold a uniform prior that ends before that time"
                )
        return model

    def rough_points(self, rows: Rows) -> list[dict[str, float]]:
        first = float(np.min(np.minimum(rows.first_failure(), rows.times().max())))
        later = (
            rows._replace(lower=(rows.lower - x).clip(0), upper=rows.upper - x)
            for x in first * np.array([0.3, 0.9])
        )
        return [
            self._joined([some], rows, threshold=x * first)
            for some, x in zip(later, (0.3, 0.9), strict=True)
        ]
