"""The least demonstration test whose pass shows that a requirement is met.

Each of n units runs to one age, and the test is passed if at most r fail. The worst pass has
exactly r failures, so that is the one which must leave the requirement probable enough.

If failed units are repaired, their failures under a constant hazard are a Poisson process.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaincinv, gammaincc, gammaincinv, xlogy

from raylife.inference.check.analysis import Analysis
from raylife.inference.check.verdicts import LONGER, condemned, judge
from raylife.inference.core.arrays import Flags, Floats, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.points import Points
from raylife.inference.core.results import ExactOnly, Result, Statistic, finite, mismatch
from raylife.inference.core.space import REAL
from raylife.inference.core.summaries import Answer, NoAnswer
from raylife.inference.core.targets import At, Target
from raylife.inference.questions import definitions
from raylife.inference.questions.requirements import Requirement
from raylife.inference.reference.quasi_monte_carlo import by_scrambles
from raylife.inference.specification import Specification
from raylife.models.data.samples import by_replicate
from raylife.models.data.validation import TIME_RANGE
from raylife.models.families.law import LOG_MEDIAN_HAZARD, Law
from raylife.models.life.new_unit import NewUnit

MAX_UNITS = 10**9
_SIMULATED = 256_000  # tests
_BATCHES = 64
_LEAST_SEEN = 200  # simulated tests behind a probability


class Trial(NamedTuple):
    units: int
    duration: float
    failures: int

    @property
    def fewest_units(self) -> int:
        """With fewer, no test could be failed."""
        return self.failures + 1

    def hazard_for(self, chance: float) -> float:
        """The cumulative hazard of each unit at which the test is failed with this chance."""
        return float(-np.log1p(-betaincinv(self.failures + 1, self.units - self.failures, chance)))

    def log_worst_pass(self, law: Law) -> Floats:
        """The log-likelihood of exactly the failures allowed, less a constant."""
        survived = law.logsf(self.duration) * (self.units - self.failures)
        return survived + law.logcdf(self.duration) * self.failures if self.failures else survived

    def pass_chance(self, law: Law) -> Floats:
        failed = -np.expm1(law.logsf(self.duration))
        return 1 - betainc(self.failures + 1, self.units - self.failures, failed)

    def simulate(self, law: Law, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        """For each law: 0 if the test is failed, 1 for the worst pass, and 2 for a better one."""
        spare = self.units - self.failures
        last = -np.log(rng.beta(spare + 1, self.failures, shape)) if self.failures else 0.0
        hazards = np.stack(np.broadcast_arrays(last, last + rng.exponential(1 / spare, shape)))
        is_later = law.log_age(np.log(hazards)) > np.log(self.duration)
        return is_later[1] * (1.0 + (is_later[0] & (self.failures > 0)))


class RepairedTrial(Trial):
    """A unit that fails runs on, so that every unit is on test for the whole duration."""

    @property
    def fewest_units(self) -> int:
        return 1

    def hazard_for(self, chance: float) -> float:
        return float(gammaincinv(self.failures + 1, chance) / self.units)

    def log_worst_pass(self, law: Law) -> Floats:
        due = -law.logsf(self.duration) * self.units
        return np.where(due < np.inf, xlogy(self.failures, due) - due, -np.inf)

    def pass_chance(self, law: Law) -> Floats:
        return gammaincc(self.failures + 1, -self.units * law.logsf(self.duration))

    def simulate(self, law: Law, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        """The hazard that all the units have met by the last failure allowed, and by the next."""
        last = rng.gamma(self.failures, size=shape)
        hazards = np.stack([last, last + rng.exponential(size=shape)]) / self.units
        is_later = law.log_age(np.log(hazards)) > np.log(self.duration)
        return is_later[1] * (1.0 + (is_later[0] & (self.failures > 0)))


def require_constant_hazard(spec: Specification) -> None:
    """Under any other law it would matter whether a repair makes a unit as good as new."""
    values = {n: spec.parameters.get(n, REAL).value(np.array([0.3, -0.7])) for n in spec.unknowns}
    ages = np.array([[0.01], [1.0], [30.0]])
    rates = NewUnit(spec).law(At(values, replicate=np.zeros(2, dtype=int))).logsf(ages) / ages
    if not (np.all(rates < 0) and np.allclose(rates, rates[0], 1e-9, 0)):
        raise InputError(
            f"--repaired needs a constant failure rate, and under {spec:g} the rate changes with "
            "age; give --model exponential, or leave out --repaired and test more units than "
            "may fail"
        )


@dataclass(eq=False)
class Planner(ABC):
    spec: Specification
    requirement: Requirement
    trial: type[Trial] = field(default=Trial, kw_only=True)

    @cached_property
    def unit(self) -> NewUnit:
        return NewUnit(self.spec)

    @cached_property
    def target(self) -> Target:
        return self.requirement.target(self.spec)

    @property
    @abstractmethod
    def typical(self) -> At: ...

    @abstractmethod
    def confidence(self, trial: Trial) -> Answer:
        """How sure the worst pass makes the requirement."""

    @abstractmethod
    def _rows(self, trial: Trial, rng: np.random.Generator | None, tests: int) -> list[Result]:
        """The rows before they are judged, beside so many simulated tests."""

    def rows(self, trial: Trial, rng: np.random.Generator | None) -> list[Result]:
        """The confidence and any assurance, beside those of simulated tests if there is ``rng``."""
        first = self._rows(trial, rng, _SIMULATED)
        return judge(first, lambda: self._rows(trial, rng, LONGER * _SIMULATED))

    @property
    def already(self) -> float:
        """The probability of the requirement with no test."""
        return 0.0

    def duration(self, units: int, failures: int, wanted: float) -> float:
        from scipy.optimize import brentq

        if self.already >= wanted:
            return 0.0

        @cache
        def excess(log_age: float) -> float:
            return self._reached(self.trial(units, np.exp(log_age), failures)) - wanted

        law, limits = self.unit.law(self.typical), np.log(TIME_RANGE)
        hazard = self.trial(units, 0, failures).hazard_for(wanted)
        near = float(np.ravel(law.log_age(np.log(hazard)))[0])
        near = near if np.isfinite(near) else 0.0
        side, step = (1 if excess(near) < 0 else -1), 0.3
        while side * excess(far := float(np.clip(near + side * step, *limits))) < 0:
            if far in limits:
                raise self._never(f"{units:,} units", wanted)
            near, step = far, 1.5 * step
        return float(np.exp(brentq(excess, near, far, xtol=1e-9)))

    def units(self, duration: float, failures: int, wanted: float) -> int:
        if self.already >= wanted:
            return 0
        high = self.trial(0, duration, failures).fewest_units
        low = high - 1
        while self._reached(self.trial(high, duration, failures)) < wanted - 1e-12:
            if high == MAX_UNITS:
                raise self._never(f"duration {duration:g}", wanted)
            low, high = high, min(4 * high, MAX_UNITS)
        while high - low > 1:
            middle = (low + high) // 2
            is_enough = self._reached(self.trial(middle, duration, failures)) >= wanted - 1e-12
            low, high = (low, middle) if is_enough else (middle, high)
        return high

    def _reached(self, trial: Trial) -> float:
        try:
            if np.isfinite(reached := self.confidence(trial).value[0]):
                return float(reached)
        except NoAnswer:
            pass
        raise InputError(
            f"no test can be sized: under {self.spec:g} and this prior, a pass with "
            f"{trial.units:,} units for {trial.duration:.4g} is too unlikely to compute with. "
            "Check the requirement and the prior's unit of time"
        )

    def _never(self, given: str, wanted: float) -> InputError:
        return InputError(
            f"no test with {given} gives {wanted:g} confidence in {self.requirement.text!r}. "
            "Survivors show only that life is long: check the sign, or test more units for longer"
        )

    def unless_least(self, trial: Trial, wanted: float, smaller: Trial) -> str | None:
        """What is wrong, unless this test gives the confidence and one just smaller does not."""
        reached = self._reached(trial)
        is_least = smaller.units < smaller.fewest_units or self._reached(smaller) < wanted + 1e-9
        holds = np.bool_(reached > wanted - 1e-4 and is_least)
        return mismatch("the test is not the least that serves", reached, wanted, holds)

    def _fault(self, draws: Points) -> str | None:
        return definitions.of_target(self.target, lambda _: Answer(np.zeros(1)), draws)


class Classical(Planner):
    """With no prior: a product that only just meets the requirement passes with chance 1 - C.

    It is the Bayesian test under a prior that is flat in the cumulative hazard.
    """

    @cached_property
    def typical(self) -> At:
        """The value of the one free parameter that only just meets the requirement."""
        from scipy.optimize import brentq

        (name,) = self.spec.free
        support = self.spec.parameters[name]

        def point(u: Floats) -> At:
            return At({name: support.value(u)}, replicate=np.zeros(1, dtype=int))

        grid = np.linspace(max(support.limits[0], -300), min(support.limits[1], 300), 2401)
        # Far beyond any age that data can hold, a family's formulas give only rounding.
        grid = grid[np.abs(self.unit.law(point(grid)).log_age(LOG_MEDIAN_HAZARD)) < 150]
        values = self.target.value(point(grid))
        grid, met = grid[~np.isnan(values)], self.requirement.is_met(values[~np.isnan(values)])
        edges = np.flatnonzero(met[1:] != met[:-1])
        ends = grid[edges[:1] + np.arange(2)] if len(edges) == 1 else grid[:2]
        lives = self.unit.law(point(ends)).log_age(LOG_MEDIAN_HAZARD - 3)
        if len(edges) != 1 or not met[edges[0] + np.argmax(lives)]:
            raise InputError(
                f"no test of survival can show {self.requirement.text!r} under {self.spec:g}: "
                "survivors show only that life is long. Check the sign and the value"
            )

        def gap(u: float) -> float:
            return float(self.target.value(point(np.array([u])))[0] - self.requirement.value)

        return point(np.array([brentq(gap, *ends, xtol=1e-14)]))

    def confidence(self, trial: Trial) -> Answer:
        return Answer(1 - trial.pass_chance(self.unit.law(self.typical)), "closed-form")

    def _rows(self, trial: Trial, rng: np.random.Generator | None, tests: int) -> list[Result]:
        draws = Points({name: x.reshape(1, 1, 1) for name, x in self.typical.items()})
        found, wanted = self.target.value(draws.at), self.requirement.value
        claim = "the product that is planned for does not just meet the requirement"
        fault = mismatch(claim, found, wanted, np.isclose(found, wanted, 1e-6, 0))
        seen = None
        if rng:
            outcome = trial.simulate(self.unit.law(self.typical), (tests,), rng)
            seen = outcome == 0, np.ones(tests)
        row = _row(
            self.requirement.text, Statistic.CONFIDENCE, lambda: self.confidence(trial), seen
        )
        return unless_broken([row], fault or self._fault(draws))


@dataclass(eq=False)
class Bayesian(Planner):
    """``base`` holds what is known before the test.

    An improper prior cannot be integrated or drawn from. So ``base`` is then the posterior after an
    imagined ``pilot`` test, and every average divides by that test's likelihood to undo it.
    """

    base: Analysis
    pilot: Trial | None = None

    @property
    def typical(self) -> At:
        return self.base.exact.typical()

    @cached_property
    def already(self) -> float:
        if self.pilot:
            return 0.0
        try:
            chance = self.requirement.chance(self.target, self.base.exact).value[0]
        except NoAnswer as reason:
            raise InputError(f"no test can be sized from this prior: {reason}") from None
        if np.isnan(chance):
            raise InputError(
                "the prior is too vague to integrate; narrow it, or leave it out for the classical "
                "test"
            )
        return float(chance)

    def _log_pilot(self, law: Law) -> Floats:
        return self.pilot.log_worst_pass(law) if self.pilot else np.zeros(())

    def confidence(self, trial: Trial) -> Answer:
        def log(law: Law, _: At) -> Floats:
            passed = trial.log_worst_pass(law)
            return np.where(passed > -np.inf, passed - self._log_pilot(law), -np.inf)

        weight = self.unit.target(log) if trial.units and trial.duration else None
        return self.requirement.chance(self.target, self.base.exact, weight)

    def assurance(self, trial: Trial) -> Answer:
        chance = Target(lambda at: trial.pass_chance(self.unit.law(at)), self.unit.uses)
        return by_scrambles(self.base.exact.mean(chance))

    def _rows(self, trial: Trial, rng: np.random.Generator | None, tests: int) -> list[Result]:
        text, is_run = self.requirement.text, bool(trial.units and trial.duration)
        met = passed = fault = doubt = None
        if rng:
            point, doubt = self._draws(rng, tests)
            at, law = At(point), self.unit.law(At(point))
            outcome = trial.simulate(law, (tests,), rng) if is_run else np.ones(tests)
            weights = np.where(outcome == 1, np.exp(-self._log_pilot(law)), 0)
            met = self.requirement.is_met(self.target.value(at)), weights
            passed = outcome > 0, np.ones(tests)
            fault = self._fault(Points({name: x[None, None] for name, x in point.items()}))
        rows = [_row(text, Statistic.CONFIDENCE, lambda: self.confidence(trial), met)]
        if is_run and not self.pilot:
            rows.append(_row(text, Statistic.ASSURANCE, lambda: self.assurance(trial), passed))
        if doubt:
            rows = [replace(row, verdict="inconclusive", note=doubt) for row in rows]
        return unless_broken(rows, self.base.broken or fault)

    def _draws(self, rng: np.random.Generator, tests: int) -> tuple[Point, str | None]:
        """A product for each simulated test: straight from the prior, or else from the chains."""
        if not by_replicate(self.base.model.data).times().any():
            return self.spec.draw_prior(2, rng, tests), None
        source = self.base if tests == _SIMULATED else self.base.longer
        values = source.chains.values
        index = np.arange(tests) * next(iter(values.values())).size // tests
        return {name: x.ravel()[index] for name, x in values.items()}, source.complaint


def _row(
    quantity: str,
    statistic: Statistic,
    exact: Callable[[], Answer],
    seen: tuple[Flags, Floats] | None,
) -> Result:
    """``seen`` says of each simulated test whether the event came about, and what it weighs."""
    try:
        answer = exact()
    except NoAnswer as reason:
        return Result(quantity, statistic, verdict="inconclusive", note=str(reason))
    p, error = finite(answer.value), finite(answer.mcse)
    row = Result(quantity, statistic, exact=p, route=answer.route, error=error)
    if p is None:
        return replace(row, verdict="inconclusive", note="it is beyond floating-point quadrature")
    if seen is None:
        return replace(row, note=ExactOnly.of())
    event, weights = seen
    effective = weights.sum() ** 2 / (weights**2).sum()
    if not effective >= _LEAST_SEEN:
        return replace(row, verdict="inconclusive", note="too few simulated tests end this way")
    share = float(event @ weights / weights.sum())
    batches = ((event - share) * weights / weights.mean()).reshape(_BATCHES, -1).mean(axis=1)
    floor = np.sqrt((p * (1 - p) + 1 / effective) / effective)
    return replace(row, mcmc=share, mcse=float(max(batches.std(ddof=1) / _BATCHES**0.5, floor)))


def unless_broken(rows: list[Result], fault: str | None) -> list[Result]:
    return [condemned(row, fault) for row in rows] if fault else rows
