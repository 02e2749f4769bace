"""Acharya's lifetimes."""

from typing import ClassVar

import numpy as np

from raylife.inference import priors
from raylife.inference.core.arrays import Numeric
from raylife.inference.core.results import Unit, UsualName
from raylife.inference.core.space import POSITIVE, Support
from raylife.inference.priors.prior import Prior
from raylife.models.data.rows import Rows
from raylife.models.families.combination import made_of
from raylife.models.families.law import Law, Rate
from raylife.models.families.rayleigh import Rayleigh
from raylife.models.families.renamed import Renamed
from raylife.models.families.shifted import Shifted


class ShiftedRayleigh(Renamed, name="shifted-rayleigh"):
    """S(t) = exp(-lam (t - mu)^2): Rayleigh after a failure-free period mu.

    Parameters
    ----------
    lam, mu : float, Prior or spec, optional
        A number fixes a parameter, and a prior is its prior. With neither, it gets the default.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.ShiftedRayleigh(mu=10).free
    ('lam',)
    """

    parameters: ClassVar = {"lam": POSITIVE, "mu": POSITIVE}
    usual_names: ClassVar = {"mu": UsualName("threshold", Unit.AGE)}
    is_smooth = True
    origin_name = "mu"
    rate_form = Rate("lam", "survival", lambda t, mu: np.maximum(t - mu, 0) ** 2, age_power=-0.5)

    @staticmethod
    def same_as(lam: Numeric, mu: Numeric) -> Law:
        return Law(made_of(Shifted, (Rayleigh,)), {"theta": lam, "threshold": mu})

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
        # The first failure does not bound mu here, because its age at the reference depends on
        # effects that are not yet known.
        return priors.Uniform(0, 3 * rows.times().max()) if name == "mu" else priors.Jeffreys()
