"""What a maintenance engineer asks of a system at an age."""

from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import ClassVar, cast

import numpy as np

from raylife.inference.core.arrays import Floats, Reals
from raylife.inference.core.errors import InputError
from raylife.inference.core.question import Question
from raylife.inference.core.results import AgeWords, Imprecise, Statistic, Unit, mismatch, plain_age
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.core.targets import At, Never, Target
from raylife.inference.questions.requirements import Requirement
from raylife.inference.specification import Specification
from raylife.models.families import identities
from raylife.models.families.law import LOG_MEDIAN_HAZARD, Law
from raylife.models.life.new_unit import NewUnit
from raylife.models.life.quantities import LifeFigure
from raylife.models.repairs.mean_function import STEEPEST, MeanFunction, slope_on_weibull_paper
from raylife.models.repairs.simulation import run_on
from raylife.models.repairs.specification import MINIMAL, Repairs

_SIMULATED = 60_000  # repairs at each point, for an identity
_CHANCE = 6.0  # standard errors
_LOG_AGES = 2 * np.sinh(np.linspace(-5.3, 5.3, 33))  # about the median first failure
_HALVINGS = 16


class RepairFigure(LifeFigure):
    def target(self, spec: Specification) -> Target:
        if not isinstance(spec, Repairs):
            raise InputError(f"{self} is about systems that are repaired; use raylife repairs")
        return super().target(spec)


def of_mean_function(spec: Repairs, age: float, log: Callable[[MeanFunction], Floats]) -> Target:
    """The figures at one age share the work of solving for the mean."""

    def function(at: At) -> Floats:
        key = f"mean function at {age!r} under {dict(spec.conditions)}"
        return log(at.kept(RepairFigure, key, lambda: spec.mean_function(at, age)))

    uses = NewUnit(spec).uses | {*spec.free} - {*spec.life.free}
    return Target(function, uses, in_logs=True, is_costly=spec.repair != MINIMAL)


def _unless_steep(law: Law, fault: str | None) -> str | None:
    """Repairs that come like clockwork make the mean a staircase, which the recursion blurs."""
    if not (fault and np.median(slope_on_weibull_paper(law)) > STEEPEST):
        return fault
    return Imprecise.of(
        "repairs are so regular that their rate at one age cannot be found; ask for mean-life "
        "under --repair renewal, or predict failures(within=)"
    )


def unless_mean(claim: str, spec: Repairs, at: At, age: float, found: Floats) -> str | None:
    """That these are the mean numbers of repairs by an age, as simulated systems have them."""
    law = spec.law(at)
    if spec.repair == MINIMAL:
        return identities.reaches(claim, law, np.log(age), found)
    size = _SIMULATED // (10 if law.family.searches() else 1) // int(np.clip(found.max(), 1, 200))
    counts, rng = np.zeros((size, len(found))), np.random.default_rng(0)
    with suppress(NoAnswer):
        for systems, _ in run_on(law, spec.kept(at), 0, 0 * counts, age, rng):
            counts.flat[systems] += 1
        wanted, error = counts.mean(axis=0), np.sqrt((counts.var(axis=0) + 4 / size) / size)
        holds = np.abs(found - wanted) < _CHANCE * error + 0.01 * wanted
        return _unless_steep(law, mismatch(claim, found, wanted, holds))
    return None


def unless_slope(claim: str, spec: Repairs, at: At, age: float, found: Floats) -> str | None:
    """That these are the rates at which that mean rises."""
    if spec.repair == MINIMAL:
        return identities.is_hazard(claim, spec.law(at), age, np.log(found))
    before, after = np.exp(spec.mean_function(at, age * np.array([[0.995], [1.005]])).log_events)
    wanted = (after - before) / (0.01 * age)
    holds = ~(np.abs(found - wanted) > 0.015 * wanted + 0.003 * after / age)
    return _unless_steep(spec.law(at), mismatch(claim, found, wanted, holds)) or unless_mean(
        claim, spec, at, age, (before + after) / 2
    )


class AtAnAge(RepairFigure):
    t: float

    @abstractmethod
    def log(self, mean: MeanFunction) -> Floats: ...

    def of_unit(self, unit: NewUnit) -> Target:
        return of_mean_function(cast(Repairs, unit.whole), self.t, self.log)


class Events(AtAnAge, name="events", printed="$M(<t>)$"):
    """The mean number of repairs of one system by age t."""

    unit: ClassVar = Unit.COUNT
    safe_bound: ClassVar = Statistic.UPPER_BOUND

    def title(self, age: AgeWords = plain_age) -> str:
        return f"Repairs per system by {age(self.t)}"

    def log(self, mean: MeanFunction) -> Floats:
        return mean.log_events

    def identity(self, unit: NewUnit, at: At, value: Floats) -> str | None:
        claim = f"{self} is not the mean number of repairs"
        return unless_mean(claim, cast(Repairs, unit.whole), at, self.t, value)


class Intensity(AtAnAge, name="intensity", printed="$u(<t>)$"):
    """The rate at which a system of age t needs repairs."""

    unit: ClassVar = Unit.RATE
    safe_bound: ClassVar = Statistic.UPPER_BOUND

    def title(self, age: AgeWords = plain_age) -> str:
        return f"Rate of repairs at {age(self.t)}"

    def log(self, mean: MeanFunction) -> Floats:
        return mean.log_intensity

    def identity(self, unit: NewUnit, at: At, value: Floats) -> str | None:
        claim = f"{self} is not the rate of repairs"
        return unless_slope(claim, cast(Repairs, unit.whole), at, self.t, value)


class Mtbf(AtAnAge, name="mtbf", printed="MTBF$(<t>)$"):
    """The mean time between failures at age t, which is one over the intensity."""

    unit: ClassVar = Unit.AGE

    def title(self, age: AgeWords = plain_age) -> str:
        return f"MTBF at {age(self.t)}"

    def log(self, mean: MeanFunction) -> Floats:
        return -mean.log_intensity

    def identity(self, unit: NewUnit, at: At, value: Floats) -> str | None:
        claim = f"{self} is not 1 over the rate of repairs"
        return unless_slope(claim, cast(Repairs, unit.whole), at, self.t, 1 / value)


class Trend(AtAnAge, name="trend"):
    """The rate of repairs at age t over its average until then. Above 1, systems get worse.

    For the power law it is the shape, at any age.
    """

    safe_bound: ClassVar = Statistic.UPPER_BOUND

    def title(self, age: AgeWords = plain_age) -> str:
        return f"Trend at {age(self.t)} (rate over its average)"

    def log(self, mean: MeanFunction) -> Floats:
        return mean.log_intensity + np.log(self.t) - mean.log_events

    def further(self, target: Target) -> list[Question]:
        worse = Requirement(f"{self} > 1", str(self), ">", 1).question(target)
        return [replace(worse, statistic=Statistic.EXCEEDANCE, at=1)]

    def identity(self, unit: NewUnit, at: At, value: Floats) -> str | None:
        spec, claim = cast(Repairs, unit.whole), f"{self} is not the rate over its average"
        events = np.exp(spec.mean_function(at, self.t).log_events)
        return unless_slope(claim, spec, at, self.t, value * events / self.t)


class TimeTo(RepairFigure, name="time-to"):
    """The age from which on a growing MTBF is at least `mtbf`."""

    mtbf: float

    unit: ClassVar = Unit.AGE
    safe_bound: ClassVar = Statistic.UPPER_BOUND

    def check(self) -> None:
        self.require_positive()

    def title(self, age: AgeWords = plain_age) -> str:
        return f"Age when the MTBF reaches {age(self.mtbf)}"

    def of_unit(self, unit: NewUnit) -> Target:
        spec = cast(Repairs, unit.whole)
        if spec.repair != MINIMAL:
            raise InputError(f"{self} is for growth under minimal repair; drop --repair")
        if spec.family.name in ("exponential", "rayleigh") or spec.fixed.get("shape", 0) >= 1:
            raise InputError(f"under {spec.life:g} the MTBF cannot grow; use the model weibull")
        target = unit.target(lambda law, _: self._log_age(law))
        never = Never(target.is_infinite(), "the MTBF may not be growing")
        return replace(target, never=never, is_costly=True)

    def _log_age(self, law: Law) -> Floats:
        """Where the hazard last falls through the target's, from a grid and then by halving."""

        def excess(log_age: Reals) -> Floats:
            return law.log_hazard(np.exp(log_age)) + np.log(self.mtbf)

        centre = np.clip(np.nan_to_num(law.log_age(LOG_MEDIAN_HAZARD)), -200, 200)
        low, high = (np.full(np.shape(centre), x) for x in (_LOG_AGES[0], _LOG_AGES[1]))
        for x, following in zip(_LOG_AGES, np.r_[_LOG_AGES[1:], np.inf], strict=True):
            is_short = excess(centre + x) > 0
            low, high = np.where(is_short, x, low), np.where(is_short, following, high)
        low, high, is_never = centre + low, centre + high, high == np.inf
        for _ in range(_HALVINGS):
            is_short = excess(middle := (low + high) / 2) > 0
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        share = np.nan_to_num((before := excess(low)) / (before - excess(high))).clip(0, 1)
        return np.where(is_never, np.inf, low + share * (high - low))

    def identity(self, unit: NewUnit, at: At, value: Floats) -> str | None:
        law = unit.law(at)
        found = np.exp(law.logsf(value) - law.logpdf(value))
        is_judged = (value > 1e-50) & (value < 1e50) & (law.logsf(value) > -1e6)
        holds = ~is_judged | np.isclose(found, self.mtbf, 1e-3, 0)
        return mismatch(f"the MTBF at {self} is not the target", found, self.mtbf, holds)
