"""The age at which to overhaul a system, for the least expected cost per unit of time.

An overhaul at age T makes a system new, so the cost is (planned + failure · M(T)) / T, where M is
the mean number of repairs (Barlow and Hunter 1960). Its posterior mean is least where that of
T M'(T) - M(T) is planned / failure.
"""

from functools import cache, partial
from operator import attrgetter
from weakref import WeakKeyDictionary

import numpy as np

from raylife.inference.core.errors import InputError
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.question import Ask, Question
from raylife.inference.core.results import Note, Statistic, mismatch
from raylife.inference.core.summaries import Answer, Formula, NoAnswer
from raylife.inference.core.targets import At
from raylife.inference.questions.subjects import Policy
from raylife.inference.specification import Specification
from raylife.models.repairs.quantities import of_mean_function, unless_mean
from raylife.models.repairs.specification import Repairs

REACH = 10  # times the greatest age in the log; the data say nothing of later overhauls
_SHARES = np.geomspace(1e-5, 1, 41)  # of that
_STEP = 0.02  # in the log of the age, for the curvature of the cost


class NoOverhaul(Note):
    opening = f"no overhaul pays, up to {REACH} times the greatest age in the log"


class Overhaul(Policy, name="overhaul"):
    """The best age to make a repaired system new, from the costs of that and of a repair."""

    planned: float
    failure: float

    def check(self) -> None:
        self.require_positive()

    def questions(self, spec: Specification) -> list[Question]:
        if not isinstance(spec, Repairs):
            raise InputError(f"{self} is about systems that are repaired; for others, use replace")
        costs = _Costs(self, spec)
        return [
            Question(
                statistic,
                partial(costs.answer, i),
                identities=(partial(costs.unless_best, statistic),),
                if_infinite=None if i else NoOverhaul.of(),
            )
            for i, statistic in enumerate((Statistic.ESTIMATE, Statistic.RISK))
        ]


class _Costs:
    def __init__(self, policy: Overhaul, spec: Repairs) -> None:
        self._policy, self._spec = policy, spec
        self._last = REACH * (spec.now or 1)
        self._best: WeakKeyDictionary[Posterior, tuple[Answer, Answer]] = WeakKeyDictionary()

    def answer(self, which: int, posterior: Posterior) -> Answer:
        """The best age or its cost. If no overhaul pays, that is the cost at the last age."""
        if posterior not in self._best:
            self._best[posterior] = self._search(posterior)
        return self._best[posterior][which]

    def _curve(self, at: At, ages: np.ndarray) -> np.ndarray:
        """The cost at each age, averaged over a few points."""
        events = np.exp(self._spec.mean_function(at, ages[:, None]).log_events).mean(axis=1)
        return np.fmin((self._policy.planned + self._policy.failure * events) / ages, np.inf)

    def _search(self, posterior: Posterior) -> tuple[Answer, Answer]:
        from scipy.optimize import brentq

        planned, failure, top = self._policy.planned, self._policy.failure, np.log(self._last)

        @cache
        def at_age(log_age: float) -> tuple[Answer, Answer]:
            """The cost, and its slope in the log of the age."""
            age = float(np.exp(log_age))
            events, rate = (
                posterior.mean(of_mean_function(self._spec, age, attrgetter(name)))
                for name in ("log_events", "log_intensity")
            )
            cost = events.through((planned + failure * events.value) / age, failure / age)
            return cost, Formula((), lambda u, c: failure * u - c).apply([rate, cost])

        def slope(log_age: float) -> float:
            """A mean that is out of reach has a steep tail behind it, so the cost is rising."""
            try:
                cost, rise = (float(x.value[0]) for x in at_age(log_age))
            except NoAnswer:
                return 1.0
            return float(np.fmin(rise / cost, 1.0))

        grid = self._last * _SHARES
        low = high = float(np.log(grid[self._curve(posterior.typical(), grid).argmin()]))
        while slope(low) > 0:
            low, high = low - 0.4, low
            if low < top - 40:
                raise NoAnswer("the cost of an overhaul could not be found at any age")
        while slope(high) <= 0:
            if high >= top:
                cost = at_age(high)[0]
                return Answer(np.array([np.inf]), cost.route), cost
            low, high = high, min(high + 0.4, top)
        best = brentq(slope, low, high, xtol=1e-5)
        cost, rise = at_age(best)
        if not abs(slope(best)) < 0.01:
            raise NoAnswer("a far tail of the posterior rules the cost of an overhaul")
        curvature = (rise.value - at_age(best - _STEP)[1].value) / _STEP
        return rise.through(age := np.exp([best]), -age / curvature), cost

    def unless_best(self, statistic: Statistic, ask: Ask, draws: Points) -> str | None:
        """That the answer on a few draws is the one that a plain search of a grid gives."""
        few = draws.thinned(8)
        at, (found,) = At({name: x.ravel() for name, x in few.at.items()}), ask(few).value
        age = min(self.answer(0, few).value[0], self._last)
        near = np.minimum(age * np.exp(np.arange(-30, 31) / 100), self._last)
        paid, *curve = self._curve(at, np.r_[age, near, self._last * _SHARES])
        if statistic is Statistic.ESTIMATE:
            holds, claim = not paid > min(curve) * 1.0005, "another age of overhaul costs less"
            return mismatch(claim, paid, min(curve), np.bool_(holds))
        events = np.exp(self._spec.mean_function(at, age).log_events)
        claim = "the cost of an overhaul is not as defined"
        holds = (
            not abs(found * age - self._policy.planned - self._policy.failure * events.mean())
            > 1e-6 * found * age
        )
        return mismatch(claim, found, paid, np.bool_(holds)) or unless_mean(
            claim, self._spec, at, age, events
        )
