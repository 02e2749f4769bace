"""Predictions: failures among new units, and counts of failures among those now running."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise, product
from operator import methodcaller
from typing import ClassVar

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.question import Ask, Question
from raylife.inference.core.results import Statistic, Unit, mismatch
from raylife.inference.core.specs import in_words
from raylife.inference.core.summaries import Answer, Formula, Mean
from raylife.inference.core.targets import At
from raylife.inference.model import Model
from raylife.inference.questions import asking, definitions
from raylife.inference.questions.subjects import Prediction
from raylife.inference.reference.routes import Reference
from raylife.inference.specification import Specification
from raylife.models.data.life_data import LifeData
from raylife.models.data.validation import TIME_RANGE
from raylife.models.families.family import Family
from raylife.models.life.counts import RunningUnits, integrated_count
from raylife.models.life.fleet import Count, Horizon, fleet_of
from raylife.models.life.future import FutureLifetime, lifetime_questions
from raylife.models.life.new_unit import NewUnit, qualified
from raylife.models.life.simulated import (
    SimulatedCount,
    SimulatedFleet,
    SimulatedTests,
    SimulatedWithdrawals,
    Simulation,
    counts_draws,
)
from raylife.models.life.withdrawn import Lot, WithdrawnLifetime, lot_of

__all__ = ["Failures", "Forecast", "Next", "Order", "Withdrawn"]

_MOST_PERIODS = 120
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

    @property
    def title(self) -> str:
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

    @property
    def title(self) -> str:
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

    @property
    def title(self) -> str:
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


_DECIMALS = 12  # of the probability of a count; beyond them a Fourier sum gives only noise


def count_questions(
    fleet: Simulation,
    exact: Callable[[Reference], Count],
    level: float,
    values: Mapping[float, Floats],
) -> list[Question]:
    """``values`` has each count at which to evaluate it, and that count for every replicate."""

    def count(posterior: Posterior) -> Count:
        if isinstance(posterior, Reference):
            return exact(posterior)
        return SimulatedCount(posterior, fleet)

    def of_count(ask: Callable[[Count], Answer]) -> Ask:
        return lambda posterior: ask(count(posterior))

    asked = [
        Question(Statistic.MEAN, of_count(methodcaller("mean")), ((fleet.expected, Mean(1)),)),
        Question(
            Statistic.VARIANCE, of_count(methodcaller("variance")), ((fleet.expected, Mean(2)),)
        ),
    ]
    for statistic, p in asking.shares_below(level).items():
        below = definitions.share_below(statistic, level)
        share = partial(definitions.holds_share, fleet.failures, below)
        asked.append(Question(statistic, of_count(methodcaller("quantile", p)), (), (share,)))
    for (x, value), statistic in product(
        values.items(), (Statistic.PROBABILITY, Statistic.EXCEEDANCE)
    ):
        seen = partial(counts_draws, fleet.failures, statistic, x)
        ask = of_count(partial(_chance, statistic, value))
        asked.append(Question(statistic, ask, (), (seen,), at=x, is_chance=True))
    return asked


def _chance(statistic: Statistic, value: Floats, count: Count) -> Answer:
    answer = count.cdf(np.floor(value))
    if statistic is Statistic.EXCEEDANCE:
        answer = answer.through(1 - answer.value, -1)
    else:
        answer = Formula((), np.subtract).apply([answer, count.cdf(np.ceil(value) - 1)])
    return answer.through(np.round(answer.value, _DECIMALS), 1)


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

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.predictions.Failures(within=12))
    failures(within=12)
    """

    by: float | None = None
    within: float | None = None
    after: float | None = None
    limit: float | None = None
    of_new_units: ClassVar = False
    unit: ClassVar = Unit.COUNT
    safe_bound: ClassVar = Statistic.UPPER_BOUND

    def check(self) -> None:
        self.require(
            (self.by is None) != (self.within is None),
            "either within= (more use, from each unit's own age) or by= (one age for all)",
        )
        self.require(self.by is None or len(self.arguments()) == 1, "within= for after= or limit=")
        self.require_positive("by", "within", "limit")
        self.require((self.by or self.within or 0) <= TIME_RANGE[1], f"at most {TIME_RANGE[1]:g}")
        self.require(0 <= self.horizon.after < self.horizon.within, "0 <= after < within")

    @property
    def horizon(self) -> Horizon:
        return Horizon(self.after or 0, self.within or np.inf, self.by or self.limit or np.inf)

    @property
    def title(self) -> str:
        if self.by:
            return f"Failures if every unit runs on to age {self.by:g}"
        span = f"from {self.after:g} to" if self.after else "in the next"
        limit = f", up to age {self.limit:g}" if self.limit else ""
        return f"Failures {span} {self.within:g} of further use{limit}"

    def check_model(self, model: Model) -> None:
        _require_running(self, self, model)

    def questions(
        self, model: Model, level: float, at: Sequence[float], seed: int
    ) -> list[Question]:
        if limit := _warranty(model, self.by or self.limit):
            return replace(self, limit=limit).questions(model, level, at, seed)

        def exact(reference: Reference) -> Count:
            return reference.latest(self, partial(self.integrated, reference))

        return count_questions(self.simulated(model, seed), exact, level, _values(model, at))

    def simulated(self, model: Model, seed: int) -> Simulation:
        """From the spec's own keys, so that a fault in its horizon reaches one route only."""
        return SimulatedFleet(fleet_of(model), self.after, self.within, self.by or self.limit, seed)

    def integrated(self, reference: Reference) -> Count:
        return integrated_count(reference, self.horizon)

    def coverage(self, model: Model, truth: At, lower: Floats, upper: Floats) -> Floats:
        count = RunningUnits(fleet_of(model), self.horizon)
        return count.chance_at_most(truth, upper) - count.chance_at_most(truth, lower - 1)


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

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.predictions.Forecast(periods=12))
    forecast(periods=12)
    """

    periods: int
    length: float = 1
    limit: float | None = None
    counted: ClassVar = Failures
    of_new_units: ClassVar = False
    unit: ClassVar = Unit.COUNT
    safe_bound: ClassVar = Statistic.UPPER_BOUND

    def check(self) -> None:
        self.require_positive()
        self.require(self.periods <= _MOST_PERIODS, f"periods <= {_MOST_PERIODS}; lengthen them")

    def counts(self) -> Iterator[tuple[Failures, Failures]]:
        """For each period, its own failures, and all those up to its end."""
        ends = [float(f"{i * self.length:.12g}") for i in range(self.periods + 1)]
        for start, end in pairwise(ends):
            own = self.counted(within=end, after=start, limit=self.limit)
            yield own, self.counted(within=end, limit=self.limit)

    @property
    def explanation(self) -> str:
        """What is counted, for the note under its table."""
        return "the mean failures among the units now running, with none replaced"

    def check_model(self, model: Model) -> None:
        _require_running(self, next(self.counts())[0], model)

    def questions(
        self, model: Model, level: float, at: Sequence[float], seed: int
    ) -> list[Question]:
        """The mean, median and interval of each count, ``at`` the end of its period."""
        if limit := _warranty(model, self.limit):
            return replace(self, limit=limit).questions(model, level, at, seed)
        asked = []
        for period, pair in enumerate(self.counts(), 1):
            for is_total, count in zip((False, True), pair, strict=True):
                spanned = partial(self._spans, period, is_total, count)
                asked += [
                    replace(
                        q,
                        statistic=CUMULATIVE[q.statistic] if is_total else q.statistic,
                        at=count.within,
                        identities=(*q.identities, spanned),
                    )
                    for q in count.questions(model, level, (), seed)
                    if q.statistic in CUMULATIVE
                ]
        return asked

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
