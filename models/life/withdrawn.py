"""The failures of units that were withdrawn from a test, had they been left to run."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import betainc, betaincinv, betaln

from raylife.inference.core.arrays import Floats, Numeric
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.question import Ask
from raylife.inference.core.space import POSITIVE
from raylife.inference.core.summaries import Answer, NoAnswer
from raylife.inference.core.targets import At, Target
from raylife.models.data.rows import Rows
from raylife.models.families.law import Formulas, Law, log_order_moment, made_once
from raylife.models.life.future import FutureLifetime
from raylife.models.life.new_unit import NewUnit

SAME_AGE = 1e-9  # relative; a typed age may differ from the file's in its last bits


class Lot(NamedTuple):
    """For each replicate: the age at which some units were withdrawn, and how many."""

    age: Floats
    units: Floats


def lot_of(rows: Rows, failure: int | None, age: float | None) -> Lot:
    """The units that left at a failure or at an age, or else the last to leave."""
    running = rows.units * (rows.upper == np.inf)
    if failure:
        order = rows.upper.argsort(axis=0)
        ends, units = (np.take_along_axis(x, order, axis=0) for x in (rows.upper, rows.units))
        ages = np.where(units.cumsum(axis=0) >= failure, ends, np.inf).min(axis=0)
    elif age:
        ages = np.full(rows.lower.shape[1], age)
    else:
        ages = np.where(running > 0, rows.lower, 0).max(axis=0)
    return Lot(ages, (running * np.isclose(rows.lower, ages, SAME_AGE, 0)).sum(axis=0))


@made_once
def _remaining(family: type[Formulas]) -> type[Formulas]:
    """The further life of a unit that has ``reached`` an age. It has only its quantiles."""

    class Remaining(Formulas):
        name, is_limited = family.name, family.is_limited
        parameters: ClassVar = {**family.parameters, "reached": POSITIVE}

        @staticmethod
        def log_age(log_h: Numeric, reached: Numeric, **values: Numeric) -> Numeric:
            law = Law(family, values)
            spent = np.log(-law.logsf(reached))
            # Where no unit could reach that age, one that has done so fails at once.
            log = law.log_age(np.logaddexp(np.where(spent < np.inf, spent, 0), log_h))
            return np.where(spent < np.inf, np.maximum(log, np.log(reached)), np.log(reached))

    return Remaining


class WithdrawnLifetime(FutureLifetime):
    """The k-th failure in a lot: an order statistic of lives that are known to pass its age.

    A replicate with too few units is given enough to keep the arithmetic finite, and no answer.
    """

    def __init__(self, unit: NewUnit, lot: Lot, k: int) -> None:
        super().__init__(unit, k, k)
        self._uses_survival, self._has_enough = True, lot.units >= k
        ages = np.where(self._has_enough, lot.age, lot.age[self._has_enough].max(initial=1e-300))
        self._lot = Lot(ages, np.maximum(lot.units, k))

    def where_defined(self, ask: Ask) -> Ask:
        def masked(posterior: Posterior) -> Answer:
            if not self._has_enough.any():
                raise NoAnswer("too few units were withdrawn")
            answer = ask(posterior)
            # An identity is tried on the first replicate alone.
            is_defined = self._has_enough[: len(answer.value)]
            return replace(answer, value=np.where(is_defined, answer.value, np.nan))

        return masked

    def _of_lot(self, log: Callable[[Law, Floats, Floats, At], Floats]) -> Target:
        ages, units = self._lot
        return self.unit.target(
            lambda law, at: log(law, ages[at.replicate], units[at.replicate], at)
        )

    @cached_property
    def moments(self) -> tuple[Target, ...]:
        return tuple(self._of_lot(partial(self._log_lot_moment, power)) for power in (1, 2))

    def _log_lot_moment(self, power: int, law: Law, start: Floats, n: Floats, _: At) -> Floats:
        n, *columns = np.broadcast_arrays(n, start, *law.values.values())
        found, names = np.empty(n.shape), ("reached", *law.values)
        for units in np.unique(n):
            values = {name: x[n == units] for name, x in zip(names, columns, strict=True)}
            some = Law(_remaining(law.family), values)
            found[n == units] = log_order_moment(some, power, int(units), self.k)
        return found

    @staticmethod
    def _log_alive(law: Law, start: Floats, age: Floats) -> Floats:
        """The log chance that one of the units lasts to an age."""
        log = np.fmax(law.logsf(np.maximum(age, start)) - law.logsf(start), -np.inf)
        return np.where(age > start, np.minimum(log, 0), 0)

    def tail(self, age: Floats, upper: bool) -> Target:
        def log(law: Law, start: Floats, n: Floats, at: At) -> Floats:
            alive, k = self._log_alive(law, start, age[at.replicate]), self.k
            if upper:
                return np.log(betainc(n - k + 1, k, np.exp(alive))) if k > 1 else n * alive
            return np.log(betainc(k, n - k + 1, -np.expm1(alive)))

        return self._of_lot(log)

    def density_target(self, age: Floats) -> Target:
        def log(law: Law, start: Floats, n: Floats, at: At) -> Floats:
            t, k = age[at.replicate], self.k
            alive = self._log_alive(law, start, t)
            total = law.log_hazard(t) + (n - k + 1) * alive - betaln(k, n - k + 1)
            total = total + ((k - 1) * np.log(-np.expm1(alive)) if k > 1 else 0)
            return np.where((t >= start) & (alive > -np.inf), total, -np.inf)

        return self._of_lot(log)

    def _guess(self, typical: At, p: float) -> Floats:
        start, n = (x[typical.replicate] for x in self._lot)
        law, log_h = (
            self.unit.law(typical),
            np.log(-np.log1p(-betaincinv(self.k, n - self.k + 1, p))),
        )
        return _remaining(law.family).log_age(log_h, reached=start, **law.values)
