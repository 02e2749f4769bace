"""Each running unit's own chance of failing in a period."""

import numpy as np

from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.errors import InputError
from raylife.inference.core.targets import At
from raylife.inference.questions.subjects import Prediction
from raylife.models.families.remaining import remaining
from raylife.models.life.fleet import Fleet, Horizon
from raylife.models.life.predictions import Failures, Forecast


def whole_period(asked: Prediction, warranty: float | None) -> Failures:
    """The count of the units now running, with none replaced, over all that was asked about."""
    if isinstance(asked, Forecast):
        span = float(f"{asked.periods * asked.length:.12g}")
        return Failures(within=span, limit=asked.limit or warranty)
    if not isinstance(asked, Failures):
        raise InputError(f"{asked} has no period in which a unit may fail; use failures(within=)")
    if asked.by:
        return Failures(by=asked.by)
    return Failures(within=asked.within, after=asked.after, limit=asked.limit or warranty)


class UnitChances:
    """Given the parameters. Units of one age under the same conditions are one case.

    Both routes call this, so its sum is held to the mean of the count, which neither takes from it.

    Attributes
    ----------
    rows, units, ages, cases
        For each row of the data that has running units: its index, those units, their age, and
        their case.
    """

    def __init__(self, fleet: Fleet, horizon: Horizon) -> None:
        rows = fleet.fleet.take(np.s_[:, 0])
        self.rows = np.flatnonzero((rows.upper == np.inf) & (rows.units > 0))
        self.units, self.ages = rows.units[self.rows], rows.lower[self.rows]
        keys = np.column_stack([rows.place[self.rows], self.ages])
        distinct, self.cases = np.unique(keys, axis=0, return_inverse=True)
        self._places, self._ages = distinct[:, 0].astype(int), distinct[:, 1]
        self._spec, self._horizon = fleet.spec, horizon

    def __len__(self) -> int:
        return len(self._ages)

    def __call__(self, at: At, case: Integers) -> Floats:
        age, (after, within, limit) = self._ages[case], self._horizon
        law = remaining(self._spec.laws(at, self._places[case]), age)
        use = np.minimum(within, limit - age)
        is_counted = use > after
        chance = -np.expm1(law.logsf(np.where(is_counted, use, 1.0)))
        if after:
            chance = np.maximum(chance + np.expm1(law.logsf(after)), 0)
        return np.where(is_counted, chance, 0.0)
