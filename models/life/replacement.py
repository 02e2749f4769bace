"""The age at which to replace a unit, for the least expected cost per unit of time."""

from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.question import Ask, Question
from raylife.inference.core.results import Note, Statistic, mismatch
from raylife.inference.core.summaries import Answer, Formula, Mean, NoAnswer
from raylife.inference.core.targets import At, Target
from raylife.inference.questions.subjects import Policy
from raylife.inference.specification import Specification
from raylife.models.families.identities import misplaced
from raylife.models.families.law import Law
from raylife.models.families.stepped import require_steady
from raylife.models.life.new_unit import NewUnit

LEAST_SAVING = 0.001  # a smaller one is no reason to replace anything
_LOG_HAZARD_SPAN = (-21.0, 3.2)  # outside it, survival is 1 or 0 to nine digits
_STEP = 0.005  # in the log of the age, for the slope and the curvature of the cost


class DoNotReplace(Note):
    opening = "do not replace: no age of replacement costs less than running to failure"


class Replace(Policy, name="replace"):
    """The best age to replace a unit, from the costs of a planned replacement and a failure."""

    planned: float
    failure: float
    segment: int | None = None
    mode: str | None = None
    without: str | None = None

    def check(self) -> None:
        self.require_positive("planned", "failure")

    def questions(self, spec: Specification) -> list[Question]:
        # Not in `check`, since the overhaul of a repaired system may cost more than a repair.
        self.require(
            self.planned < self.failure <= 1e12 * self.planned,
            "planned < failure <= 1e12 planned, where failure is the whole cost of one",
        )
        costs = Costs(self, spec)
        require_steady(self, costs.unit.life.sources())
        # Only large costs can make the mean infinite. Tiny ones are raised to a floor, since their
        # steep logarithms would mislead the test of whether it exists.
        floored = costs.unit.target(lambda _, at: np.maximum(costs.of_never.log(at), -300.0))
        needs = ((floored, Mean(1)),)
        return [
            Question(
                statistic,
                partial(costs.answer, statistic),
                needs,
                (partial(_is_best, self, costs.unit, statistic),),
                if_infinite=DoNotReplace.of() if statistic is Statistic.ESTIMATE else None,
            )
            for statistic in map(Statistic, Best._fields)
        ]


class Best(NamedTuple):
    estimate: Answer  # the age, which is infinite for "never"
    risk: Answer  # the cost per unit of time
    saving: Answer  # as a share of the cost of running to failure


class Costs:
    """The cost per unit of time of replacing at an age, or at failure if that comes first."""

    def __init__(self, policy: Replace, spec: Specification) -> None:
        self._policy = policy
        self.unit = unit = NewUnit(spec, policy)
        self.of_never = unit.target(lambda law, _: np.log(policy.failure) - law.log_mean())
        # As targets, these are found once for all the ages that are tried.
        self._span = [unit.target(partial(_log_age, log_h)) for log_h in _LOG_HAZARD_SPAN]
        self._best: WeakKeyDictionary[Posterior, Best] = WeakKeyDictionary()

    def mean(self, posterior: Posterior, age: float) -> Answer:
        """The posterior mean of the cost rate. An infinite age is running to failure."""
        target = self.of_never if age == np.inf else self._target(age, posterior.typical())
        answer = posterior.mean(target)
        if not np.isfinite(answer.value[0]):
            raise NoAnswer(f"the cost of replacing at {age:.4g} is beyond floating point")
        return answer

    def answer(self, statistic: Statistic, posterior: Posterior) -> Answer:
        if posterior not in self._best:
            self._best[posterior] = self._search(posterior)
        return self._best[posterior]._asdict()[statistic]

    def _target(self, age: float, typical: At) -> Target:
        step, finest = 0.25, self._time_in_use(age, typical, 2.0**-7)
        while step > 2.0**-6 and abs(self._time_in_use(age, typical, step) / finest - 1) > 1e-6:
            step /= 2  # as a mixture of steep laws needs

        def log(law: Law, at: At) -> Floats:
            extra = (self._policy.failure - self._policy.planned) * -np.expm1(law.logsf(age))
            return np.log((self._policy.planned + extra) / self._time_in_use(age, at, step))

        return self.unit.target(log)

    def _time_in_use(self, age: float, at: At, step: float) -> Floats:
        """The area under the survival curve up to an age, by the tanh-sinh rule."""
        law, v = self.unit.law(at), np.arange(-2.75, 2.76, step)
        low, high = (np.minimum(end.value(at), age) for end in self._span)
        shares = 1 / (1 + np.exp(-np.pi * np.sinh(v)))
        weights, width = np.cosh(v) * shares * (1 - shares), high - low
        total = sum(
            w * np.exp(law.logsf(low + s * width)) for s, w in zip(shares, weights, strict=True)
        )
        return low + width * total / weights.sum()

    def _search(self, posterior: Posterior) -> Best:
        from scipy.optimize import minimize_scalar

        never = self.mean(posterior, np.inf)
        nothing = never.through(np.zeros(1), 0)
        leave = Best(Answer(np.array([np.inf]), never.route), never, nothing)
        if not never.value[0] > 0:  # some units never fail, so in the long run failures are free
            return leave

        def cost(log_age: float) -> float:
            return float(self.mean(posterior, np.exp(log_age)).value[0] / never.value[0])

        grid = self._grid(posterior.typical(), never.value[0])
        costs = [1.0 + 1e-9, *map(cost, grid[1:])]
        while costs[-1] == min(costs) < 1 - LEAST_SAVING / 10 and len(grid) < 40:
            grid = np.append(grid, grid[-1] + 1)
            costs.append(cost(grid[-1]))
        i = int(np.argmin(costs[1:])) + 1
        if i == len(grid) - 1:
            return leave
        found = minimize_scalar(cost, bounds=grid[[i - 1, i + 1]], options={"xatol": 2e-4})
        if not found.fun < 1 - LEAST_SAVING:
            return leave
        below, risk, above = (self.mean(posterior, np.exp(found.x + k * _STEP)) for k in (-1, 0, 1))
        slope = Formula((), lambda a, b: (a - b) / (2 * _STEP)).apply([above, below])
        curvature = (below.value - 2 * risk.value + above.value) / _STEP**2
        # Comparing costs finds only half the digits; a Newton step finds more.
        age = np.exp(found.x - np.clip(slope.value / curvature, -4e-4, 4e-4))
        saving = Formula((), lambda a, b: 1 - a / b).apply([risk, never])
        return Best(slope.through(age, -age / curvature), risk, saving)

    def _grid(self, typical: At, never: float) -> Floats:
        """Log ages, from that at which planned replacements alone cost as much as failures."""
        first, ratio = self._policy.planned / never, self._policy.planned / self._policy.failure
        log_h = np.r_[np.linspace(np.log(ratio) - 3, -1.2, 5), -0.6, 0, 0.7, 1.7]
        ages = np.ravel(self.unit.law(typical).log_age(np.sort(log_h)[:, None]))
        ages = np.unique(np.r_[np.log(first), ages[np.isfinite(ages) & (ages > np.log(first))]])
        return np.append(ages, ages[-1] + 1)


def _log_age(log_h: float, law: Law, _: At) -> Floats:
    return law.log_age(log_h)


def _is_best(
    policy: Replace, unit: NewUnit, statistic: Statistic, ask: Ask, draws: Points
) -> str | None:
    """That the answer on a few draws is the one that a plain search of a fine grid gives."""
    few = draws.thinned(100)
    at = At({name: x.ravel() for name, x in few.at.items()})
    law, (found,) = unit.law(at), ask(few).value
    ends = law.log_age(np.array([[np.log(policy.planned / policy.failure) - 12], [2.5]]))
    if not np.abs(ends).max() < 300:
        return None
    even = np.linspace(ends.min(), ends.max(), 1000)
    dense = np.linspace(np.median(ends[0]), np.median(ends[1]), 4000)
    ages = np.exp(np.unique(np.r_[even, dense]))[:, None]
    alive = np.exp(law.logsf(ages))
    strips = (alive[1:] + alive[:-1]) / 2 * np.diff(ages, axis=0)
    in_use = np.vstack([ages[0] * alive[0], strips]).cumsum(axis=0)
    curve = ((policy.planned * alive + policy.failure * (1 - alive)) / in_use).mean(axis=1)
    never = np.mean(policy.failure * np.exp(-law.log_mean()))
    least = min(curve.min(), never)
    if statistic is Statistic.ESTIMATE:
        paid = never if found == np.inf else np.interp(found, ages[:, 0], curve)
        holds = not paid > least * (1 + (2 * LEAST_SAVING if found == np.inf else 1e-4))
        claim, wanted = "another age of replacement costs less", ages[curve.argmin(), 0]
    else:
        wanted, scale = (least, least) if statistic is Statistic.RISK else (1 - least / never, 1)
        holds = not abs(found - wanted) > 2 * LEAST_SAVING * scale
        claim = f"the {statistic} of a replacement is not as defined"
    return misplaced(unit.life, at) or mismatch(claim, found, wanted, np.bool_(holds))
