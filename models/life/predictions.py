"""Predictions: failures among new units, and counts of failures among those now running."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import ClassVar

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.inference.core.points import Points
from raylife.inference.core.question import Ask, Question
from raylife.inference.core.results import AgeWords, Statistic, Unit, mismatch, plain_age
from raylife.inference.core.specs import in_words
from raylife.inference.core.targets import At
from raylife.inference.model import Model
from raylife.inference.questions.subjects import Prediction
from raylife.inference.reference.routes import Reference
from raylife.inference.specification import Specification
from raylife.models.data.life_data import LifeData
from raylife.models.data.validation import TIME_RANGE
from raylife.models.families.family import Family
from raylife.models.life.changing_fleet import (
    Replacements,
    require_conditions,
    require_one_law,
    shipped_questions,
)
from raylife.models.life.count_questions import count_questions
from raylife.models.life.counts import RunningUnits, integrated_count
from raylife.models.life.fleet import Count, Horizon, Shipments, fleet_of
from raylife.models.life.future import FutureLifetime, lifetime_questions
from raylife.models.life.new_unit import NewUnit, qualified
from raylife.models.life.simulated import (
    SimulatedFleet,
    SimulatedTests,
    SimulatedWithdrawals,
    Simulation,
)
from raylife.models.life.withdrawn import Lot, WithdrawnLifetime, lot_of

__all__ = ["Failures", "Forecast", "Next", "Order", "Withdrawn"]

_MOST_PERIODS = 120
_MOST_SHIPPED = 10**9
# Each statistic of a period's own failures, and that of all the failures up to its end.
CUMULATIVE = {
    Statistic.MEAN: Statistic.CUMULATIVE_MEAN,
    Statistic.LOWER: Statistic.CUMULATIVE_LOWER,
    Statistic.MEDIAN: Statistic.CUMULATIVE_MEDIAN,
    Statistic.UPPER: Statistic.CUMULATIVE_UPPER,
}


class OrderStatistic(Prediction):
    """A failure among new units. After a change point, they are of segment 2 by default."""

    unit: ClassVar = Unit.AGE

    @abstractmethod
    def future(self, spec: Specification) -> FutureLifetime: ...

    def questions(
        self, model: Model, level: float, at: Sequence[float], seed: int
    ) -> list[Question]:
        future = self.future(model.spec)
        tests = SimulatedTests(future.unit, future.n, future.k, str(self))
        return lifetime_questions(future, tests, level, _values(model, at))

    def coverage(self, model: Model, truth: At, lower: Floats, upper: Floats) -> Floats:
        future = self.future(model.spec)
        return future.tail(lower, True).value(truth) - future.tail(upper, True).value(truth)


class Next(OrderStatistic, name="next", printed="Next lifetime"):
    """The lifetime of one new unit.

    Parameters
    ----------
    segment : {1, 2}, optional
        Before or after a change point.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.predictions.Next())
    next
    """

    segment: int | None = None

    def title(self, age: AgeWords = plain_age) -> str:
        return qualified("Next lifetime", self)

    def future(self, spec: Specification) -> FutureLifetime:
        return FutureLifetime(NewUnit(spec, self))


class Order(OrderStatistic, name="order", printed="$Y_{<k>:<n>}$"):
    """The time of the k-th failure among n new units.

    Parameters
    ----------
    n, k : int
        The number of new units, and which of their failures.
    segment : {1, 2}, optional
        Before or after a change point.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.predictions.Order(n=10, k=1))
    order(n=10, k=1)
    """

    n: int
    k: int
    segment: int | None = None

    def check(self) -> None:
        self.require(1 <= self.k <= self.n <= 10**12, "1 <= k <= n <= 1e12")

    def title(self, age: AgeWords = plain_age) -> str:
        return qualified(f"Failure {self.k} of {self.n} new units", self)

    def future(self, spec: Specification) -> FutureLifetime:
        return FutureLifetime(NewUnit(spec, self), self.n, self.k)


class Withdrawn(Prediction, name="withdrawn", printed="Withdrawn units' failure"):
    """The age at the k-th failure among the units withdrawn at a `failure`, or at an `age`.

    With neither, they are the units that were running when the test ended.

    Parameters
    ----------
    k : int
        Which of their failures.
    failure : int, optional
        The failure at which they were withdrawn, counted from 1 in order of age.
    age : float, optional
        The age at which they were withdrawn.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.predictions.Withdrawn(k=2, failure=1))
    withdrawn(k=2, failure=1)
    """

    k: int
    failure: int | None = None
    age: float | None = None
    of_new_units: ClassVar = False
    unit: ClassVar = Unit.AGE

    def check(self) -> None:
        self.require_positive()
        self.require(not (self.failure and self.age), "failure= or age=, and not both")

    @property
    def _when(self) -> str:
        if self.failure:
            return f"at failure {self.failure}"
        return f"at age {self.age:.12g}" if self.age else "last"

    def title(self, age: AgeWords = plain_age) -> str:
        return f"Failure {self.k} of the units withdrawn {self._when}"

    def _lot(self, model: Model) -> Lot:
        if not isinstance(model.spec, Family):
            raise InputError(
                f"{self} needs units that all follow one law; fit a plain family to one group"
            )
        return lot_of(fleet_of(model).fleet, self.failure, self.age)

    def check_model(self, model: Model) -> None:
        if (units := self._lot(model).units[0]) >= self.k:
            return
        rows = fleet_of(model).fleet
        ages = [
            f"{x:.12g}" for x in np.unique(rows.lower[(rows.upper == np.inf) & (rows.units > 0)])
        ]
        remedy = (
            f"lower k, or choose among the ages at which some were: {in_words(ages, 8)}"
            if ages
            else "for new units, predict order(n=, k=)"
        )
        raise InputError(
            f"{self} needs {self.k:,} or more units withdrawn {self._when}, and the data have "
            f"{units:,.0f}; {remedy}"
        )

    def _future(self, model: Model) -> WithdrawnLifetime:
        return WithdrawnLifetime(NewUnit(model.spec), self._lot(model), self.k)

    def questions(
        self, model: Model, level: float, at: Sequence[float], seed: int
    ) -> list[Question]:
        future, rows = self._future(model), fleet_of(model).fleet
        tests = SimulatedWithdrawals(future.unit, rows, self.failure, self.age, self.k, str(self))
        asked = lifetime_questions(future, tests, level, _values(model, at))
        return [replace(question, ask=future.where_defined(question.ask)) for question in asked]

    def coverage(self, model: Model, truth: At, lower: Floats, upper: Floats) -> Floats:
        future = self._future(model)
        inside = future.tail(lower, True).value(truth) - future.tail(upper, True).value(truth)
        return np.where(np.isnan(lower + upper), np.nan, inside)


class Failures(Prediction, name="failures", printed="Failures"):
    """How many running units fail `within` so much more use, or else `by` one age for all.

    Parameters
    ----------
    by : float, optional
        The age up to which every unit is run.
    within : float, optional
        The further use of each unit, from its own age.
    after : float, optional
        Failures count only after so much of that use.
    limit : float, optional
        The age past which a failure does not count, as under a warranty.
    replace : bool
        Whether each failed unit is replaced at once by a new one, which may fail too. That takes
        over what is left of any ``limit``. The upper bound is then the spares to hold.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.predictions.Failures(within=12, replace=True))
    failures(within=12, replace=yes)
    """

    by: float | None = None
    within: float | None = None
    after: float | None = None
    limit: float | None = None
    replace: bool = False
    of_new_units: ClassVar = False
    unit: ClassVar = Unit.COUNT
    safe_bound: ClassVar = Statistic.UPPER_BOUND

    def check(self) -> None:
        self.require(
            (self.by is None) != (self.within is None),
            "either within= (more use, from each unit's own age) or by= (one age for all)",
        )
        self.require(
            self.by is None or self.after is self.limit is None, "within= for after= or limit="
        )
        self.require_positive("by", "within", "limit")
        self.require((self.by or self.within or 0) <= TIME_RANGE[1], f"at most {TIME_RANGE[1]:g}")
        self.require(0 <= self.horizon.after < self.horizon.within, "0 <= after < within")

    @property
    def horizon(self) -> Horizon:
        return Horizon(self.after or 0, self.within or np.inf, self.by or self.limit or np.inf)

    def span(self, age: AgeWords = plain_age) -> str:
        """When they count, in words."""
        if self.by:
            return f"if every unit runs on to age {age(self.by)}"
        start = f"from {plain_age(self.after)} to" if self.after else "in the next"
        limit = f", up to age {age(self.limit)}" if self.limit else ""
        return f"{start} {age(self.horizon.within)} of further use{limit}"

    def title(self, age: AgeWords = plain_age) -> str:
        return f"Failures {self.span(age)}{', with replacement' * self.replace}"

    def check_model(self, model: Model) -> None:
        _require_running(self, self, model)

    def questions(
        self, model: Model, level: float, at: Sequence[float], seed: int
    ) -> list[Question]:
        if limit := _warranty(model, self.by or self.limit):
            return replace(self, limit=limit).questions(model, level, at, seed)
        if self.replace:
            require_one_law(self, model)
            if model.replicates > 1:
                raise self._unstudied()
            fleet = Replacements(model, None, [self.horizon], seed)
            return self.held(fleet.questions(self.horizon, level, _values(model, at)))

        def exact(reference: Reference) -> Count:
            return reference.latest(self, partial(self.integrated, reference))

        return count_questions(self.simulated(model, seed), exact, level, _values(model, at))

    def held(self, questions: Iterable[Question]) -> list[Question]:
        """Where both routes take the horizon, it is held to the spec's own keys."""
        wanted = np.array([self.after or 0, self.within or np.inf, self.limit or self.by or np.inf])

        def test(_: Ask, __: Points) -> str | None:
            found = np.array(self.horizon)
            return mismatch(f"{self} has the wrong horizon", found, wanted, found == wanted)

        return [replace(x, identities=(*x.identities, test)) for x in questions]

    def simulated(self, model: Model, seed: int) -> Simulation:
        """From the spec's own keys, so that a fault in its horizon reaches one route only."""
        return SimulatedFleet(fleet_of(model), self.after, self.within, self.by or self.limit, seed)

    def integrated(self, reference: Reference) -> Count:
        return integrated_count(reference, self.horizon)

    def coverage(self, model: Model, truth: At, lower: Floats, upper: Floats) -> Floats:
        if self.replace:
            raise self._unstudied()
        count = RunningUnits(fleet_of(model), self.horizon)
        return count.chance_at_most(truth, upper) - count.chance_at_most(truth, lower - 1)

    def _unstudied(self) -> InputError:
        return InputError(
            f"a study cannot take {self}, whose renewal equations would take seconds for each "
            "replicate; leave out replace=yes"
        )


class Forecast(Prediction, name="forecast"):
    """The failures of the running units in each of so many `periods` of a `length`, and in all.

    Parameters
    ----------
    periods : int
        The number of periods.
    length : float
        The use in each, in the data's unit of time.
    limit : float, optional
        The age past which a failure does not count, as under a warranty.
    replace : bool
        Whether each failed unit is replaced at once by a new one, which may fail too. That takes
        over what is left of any ``limit``.
    ship : int or list of int, optional
        The new units that enter service at the start of each period. One number serves for every
        period, and a short list leaves the later ones with none.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.predictions.Forecast(periods=12, ship=[500, 600]))
    forecast(periods=12, ship=[500, 600])
    """

    periods: int
    length: float = 1
    limit: float | None = None
    replace: bool = False
    ship: float | tuple[float, ...] | None = None
    counted: ClassVar = Failures
    unit: ClassVar = Unit.COUNT
    safe_bound: ClassVar = Statistic.UPPER_BOUND

    def check(self) -> None:
        self.require_positive("periods", "length", "limit")
        self.require(self.periods <= _MOST_PERIODS, f"periods <= {_MOST_PERIODS}; lengthen them")
        shipped = self._shipped
        self.require(self.ship != (), "a number in ship, or no ship at all")
        self.require(
            len(shipped) <= self.periods,
            f"no more shipments than periods; drop some, or give periods={len(shipped)}",
        )
        self.require(
            all(0 <= x <= _MOST_SHIPPED and x == int(x) for x in shipped),
            f"a whole number of units, from 0 to {_MOST_SHIPPED:,}, in each shipment",
        )

    @property
    def _shipped(self) -> tuple[float, ...]:
        if isinstance(self.ship, tuple):
            return self.ship
        return (self.ship,) * self.periods if self.ship else ()

    @property
    def of_new_units(self) -> bool:  # type: ignore[override]
        """Shipped units follow the given conditions, while the running ones keep their own."""
        return any(self._shipped)

    def counts(self) -> Iterator[tuple[Failures, Failures]]:
        """For each period, its own failures, and all those up to its end."""
        ends = [float(f"{i * self.length:.12g}") for i in range(self.periods + 1)]
        for start, end in pairwise(ends):
            own = self.counted(within=end, after=start, limit=self.limit)
            yield own, self.counted(within=end, limit=self.limit)

    @property
    def explanation(self) -> str:
        """What is counted, for the note under its table."""
        units, shipped = "the units now running", self._shipped
        if any(shipped):
            last = np.flatnonzero(shipped)[-1] + 1
            when = "the first period" if last == 1 else f"their periods, 1 to {last}"
            units += f" and {sum(shipped):,.0f} more that enter at the start of {when}"
        limit = f", up to age {self.limit:g}" if self.limit else ""
        fate = (
            "each replaced by a new unit that may fail too"
            if self.replace
            else "with none replaced"
        )
        return f"the mean failures among {units}, {fate}{limit}"

    def check_model(self, model: Model) -> None:
        if not any(self._shipped):
            _require_running(self, next(self.counts())[0], model)

    def questions(
        self, model: Model, level: float, at: Sequence[float], seed: int
    ) -> list[Question]:
        """The mean, median and interval of each count, ``at`` the end of its period."""
        if limit := _warranty(model, self.limit):
            return replace(self, limit=limit).questions(model, level, at, seed)
        asked, about = [], self._asker(model, level, seed)
        spares = {Statistic.UPPER_BOUND: Statistic.CUMULATIVE_UPPER_BOUND} if self.replace else {}
        for period, pair in enumerate(self.counts(), 1):
            for is_total, count in zip((False, True), pair, strict=True):
                spanned = partial(self._spans, period, is_total, count)
                names = CUMULATIVE | spares if is_total else {x: x for x in CUMULATIVE}
                asked += [
                    replace(
                        q,
                        statistic=names[q.statistic],
                        at=count.within,
                        identities=(*q.identities, spanned),
                    )
                    for q in about(count)
                    if q.statistic in names
                ]
        return asked

    def _asker(self, model: Model, level: float, seed: int) -> Callable[[Failures], list[Question]]:
        """What gives the questions about each of its counts."""
        shipments = None
        if any(self._shipped):
            require_one_law(self, model)
            require_conditions(self, model)
            shipments = Shipments(self._shipped, self.length, fleet_of(model).spec)
        if self.replace:
            require_one_law(self, model)
            horizons = [count.horizon for pair in self.counts() for count in pair]
            fleet = Replacements(model, shipments, horizons, seed)
            return lambda count: count.held(fleet.questions(count.horizon, level, {}))
        if shipments:
            return lambda count: count.held(
                shipped_questions(model, shipments, count.horizon, level, seed)
            )
        return lambda count: count.questions(model, level, (), seed)

    def _spans(
        self, period: int, is_total: bool, count: Failures, _: Ask, __: Points
    ) -> str | None:
        """That a count is of its own period, or of all up to it, under the forecast's limit."""
        first = 0 if is_total else period - 1
        found = np.array([count.after or 0, count.within, count.limit or 0])
        wanted = np.array([first * self.length, period * self.length, self.limit or 0])
        holds = np.isclose(found, wanted, 1e-9, 0)
        return mismatch(f"period {period} of {self} has the wrong ends", found, wanted, holds)


def _warranty(model: Model, limit: float | None) -> float | None:
    """That of the data, where no limit was given. The data make no unit older than it."""
    return model.data.warranty if not limit and isinstance(model.data, LifeData) else None


def _values(model: Model, at: Iterable[float]) -> dict[float, Floats]:
    return {x: np.full(model.replicates, x) for x in at}


def _require_running(asked: Prediction, count: Failures, model: Model) -> None:
    rows, limit = fleet_of(model).fleet, count.by or count.limit or _warranty(model, None)
    is_young = (limit or np.inf) - rows.lower > count.horizon.after
    if not rows.units[rows.masks()["right"] & is_young].any():
        young = f" and would be younger than {limit:g}" if limit else ""
        raise InputError(
            f"{asked} counts units that are still running{young}, and the data have none; "
            "for new units, predict order(n=, k=)"
        )
