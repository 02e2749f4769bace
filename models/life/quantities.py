"""The figures that an engineer asks for, as functions of a model's parameters."""

import re
from abc import abstractmethod
from dataclasses import replace
from typing import ClassVar, Self, cast

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError
from raylife.inference.core.results import AgeWords, Statistic, Unit, mismatch, plain_age
from raylife.inference.core.specs import Arguments
from raylife.inference.core.targets import At, Target
from raylife.inference.questions.subjects import Quantity
from raylife.inference.specification import Specification
from raylife.models.data.validation import TIME_RANGE
from raylife.models.effects.mission import Setting, steps_in
from raylife.models.effects.regression import Regression
from raylife.models.families import identities
from raylife.models.families.competing import log_shares
from raylife.models.families.offers import HasLife, HasParts, HasSegments, modes_of, segments_of
from raylife.models.families.remaining import is_mean_use, remaining, spends, survives
from raylife.models.families.stepped import off_clock
from raylife.models.life.new_unit import NewUnit, qualified
from raylife.models.life.outliving import is_outliving, log_outliving, require_mortal

__all__ = ["Acceleration", "Hazard", "Life", "MeanLife", "Outlives", "Reliability", "Share"]


class LifeFigure(Quantity):
    """A property of one unit's lifetime."""

    @abstractmethod
    def of_unit(self, unit: NewUnit) -> Target: ...

    @abstractmethod
    def identity(self, unit: NewUnit, at: At, value: Floats) -> str | None:
        """What is wrong, if these values of the quantity break its definition."""

    def target(self, spec: Specification) -> Target:
        if isinstance(spec, HasSegments) and "segment" not in self.arguments():
            raise InputError(
                f"{self} does not fit the model {spec.name}; add segment=1 or segment=2"
            )
        unit = NewUnit(spec, self)

        def identity(at: At, value: Floats) -> str | None:
            return identities.misplaced(unit.life, at) or self.identity(unit, at, value)

        return replace(self.of_unit(unit), identity=identity)

    def check(self) -> None:
        self.require_positive("t", "segment")
        self.require(getattr(self, "t", 1) <= TIME_RANGE[1], f"t <= {TIME_RANGE[1]:g}")


class FromAnAge(LifeFigure):
    """A figure of a new unit, or else of the further use of one that has reached an ``age``.

    Each subclass declares that key itself, so that it comes last.
    """

    printed_at_age: ClassVar[str]

    @property
    def reached(self) -> float:
        return cast(float, self.arguments().get("age", 0.0))

    def printed_name(self) -> str | None:
        return self.printed_at_age if self.printed and self.reached else self.printed

    def check(self) -> None:
        super().check()
        self.require(0 <= self.reached <= TIME_RANGE[1], f"0 <= age <= {TIME_RANGE[1]:g}")

    def target(self, spec: Specification) -> Target:
        target = super().target(spec)
        if self.reached and NewUnit(spec, self).is_over_by(self.reached):
            raise InputError(
                f"{self} does not exist, since no unit of {spec:g} reaches age {self.reached:g}; "
                "check the unit of time, or choose another model"
            )
        return target

    def _life_title(self, which: str, age: AgeWords) -> str:
        words = f"remaining life at age {age(self.reached)}" if self.reached else "life"
        return qualified(f"{which} {words}", self)


class Reliability(FromAnAge, name="reliability", printed="$R(<t>)$"):
    """The probability of surviving past age t.

    Parameters
    ----------
    t : float
        The age.
    segment : {1, 2}, optional
        Before or after a change point.
    mode : str, optional
        Under failure modes, life by this mode alone.
    without : str, optional
        Under failure modes, life once this mode is removed.
    age : float, optional
        The age that the unit has reached. Then ``t`` counts further use.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.quantities.Reliability(t=1000))
    reliability(t=1000)
    """

    t: float
    segment: int | None = None
    mode: str | None = None
    without: str | None = None
    age: float | None = None

    unit: ClassVar = Unit.PROBABILITY
    printed_at_age: ClassVar = r"$R(<t> \mid <age>)$"

    def title(self, age: AgeWords = plain_age) -> str:
        if self.age:
            return qualified(f"Reliability for {age(self.t)} more from age {age(self.age)}", self)
        return qualified(f"Reliability at {age(self.t)}", self)

    def of_unit(self, unit: NewUnit) -> Target:
        form = unit.form("survival", None)
        return unit.target(lambda law, _: remaining(law, self.age).logsf(self.t), form)

    def identity(self, unit: NewUnit, at: At, value: Floats) -> str | None:
        if self.age:
            claim = f"{self} is not S(age + t) / S(age)"
            return survives(claim, unit.law(at), self.age, self.t, value)
        return identities.reaches(
            f"{self} breaks -log S(t) = H(t)", unit.law(at), np.log(self.t), -np.log(value)
        )


class Hazard(LifeFigure, name="hazard", printed="$h(<t>)$"):
    """The failure rate of units that have reached age t.

    Parameters
    ----------
    t : float
        The age.
    segment : {1, 2}, optional
        Before or after a change point.
    mode : str, optional
        Under failure modes, life by this mode alone.
    without : str, optional
        Under failure modes, life once this mode is removed.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.quantities.Hazard(t=1000))
    hazard(t=1000)
    """

    t: float
    segment: int | None = None
    mode: str | None = None
    without: str | None = None

    unit: ClassVar = Unit.RATE
    safe_bound: ClassVar = Statistic.UPPER_BOUND

    def title(self, age: AgeWords = plain_age) -> str:
        return qualified(f"Hazard at {age(self.t)}", self)

    def of_unit(self, unit: NewUnit) -> Target:
        return unit.target(lambda law, _: law.log_hazard(self.t), unit.form("survival", 1))

    def identity(self, unit: NewUnit, at: At, value: Floats) -> str | None:
        return identities.is_hazard(f"{self} breaks h = f / S", unit.law(at), self.t, np.log(value))


class Life(FromAnAge, name="life", printed="$B_{<percent>}$"):
    """The age by which a share p has failed. B10 life is p=0.1.

    Parameters
    ----------
    p : float
        The share, between 0 and 1.
    segment : {1, 2}, optional
        Before or after a change point.
    mode : str, optional
        Under failure modes, life by this mode alone.
    without : str, optional
        Under failure modes, life once this mode is removed.
    age : float, optional
        The age that the unit has reached. Then the answer counts further use.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.quantities.Life(p=0.1))
    life(p=0.1)
    """

    p: float
    segment: int | None = None
    mode: str | None = None
    without: str | None = None
    age: float | None = None

    unit: ClassVar = Unit.AGE
    printed_at_age: ClassVar = "Remaining $B_{<percent>}$ at age $<age>$"

    def title(self, age: AgeWords = plain_age) -> str:
        return self._life_title("Median" if self.p == 0.5 else f"B{100 * self.p:g}", age)

    @classmethod
    def spec_for(cls, words: str) -> str | None:
        if percent := re.fullmatch(r"b(\d+\.?\d*)(?: life)?", words, re.IGNORECASE):
            return f"life(p={float(percent[1]) / 100:g})"
        return "life(p=0.5)" if words.lower() in ("median life", "median-life") else None

    def printed_values(self) -> Arguments:
        return {"percent": 100 * self.p} | {k: x for k, x in self.arguments().items() if k != "p"}

    def check(self) -> None:
        super().check()
        self.require(0 < self.p < 1, "0 < p < 1 (B10 life is p=0.1)")

    def of_unit(self, unit: NewUnit) -> Target:
        log_h = np.log(-np.log1p(-self.p))
        target = unit.age(lambda law, _: remaining(law, self.age).log_age(log_h))
        target = replace(target, has_kinks=unit.life.sources().family.has_kinks)
        return replace(target, form=None) if self.age else target

    def identity(self, unit: NewUnit, at: At, value: Floats) -> str | None:
        if self.age:
            claim = f"{self} breaks H(age + t) - H(age) = -log(1 - p)"
            return spends(claim, unit.law(at), self.age, value, -np.log1p(-self.p))
        return identities.reaches(
            f"{self} breaks H(t) = -log(1 - p)", unit.law(at), np.log(value), -np.log1p(-self.p)
        )


class MeanLife(FromAnAge, name="mean-life", printed="Mean life"):
    """The mean lifetime.

    Parameters
    ----------
    segment : {1, 2}, optional
        Before or after a change point.
    mode : str, optional
        Under failure modes, life by this mode alone.
    without : str, optional
        Under failure modes, life once this mode is removed.
    age : float, optional
        The age that the unit has reached. Then the answer counts further use.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.quantities.MeanLife())
    mean-life
    """

    segment: int | None = None
    mode: str | None = None
    without: str | None = None
    age: float | None = None

    unit: ClassVar = Unit.AGE
    printed_at_age: ClassVar = "Mean remaining life at age $<age>$"

    def title(self, age: AgeWords = plain_age) -> str:
        return self._life_title("Mean", age)

    @classmethod
    def spec_for(cls, words: str) -> str | None:
        return "mean-life" if words.lower() in ("mean life", "mttf", "mtbf") else None

    def of_unit(self, unit: NewUnit) -> Target:
        if self.age:
            target = unit.age(lambda law, _: remaining(law, self.age).log_mean())
            return replace(target, form=None, is_costly=True)
        own = unit.life.sources().own_laws()
        is_costly = any(x.family.searches() and not x.family.gives("log_mean") for x in own)
        is_costly |= unit.life.sources().family.has_kinks
        return replace(unit.age(lambda law, _: law.log_mean()), is_costly=is_costly)

    def identity(self, unit: NewUnit, at: At, value: Floats) -> str | None:
        if self.age:
            claim = f"{self} is not the area under S from that age"
            return is_mean_use(claim, unit.law(at), self.age, value)
        return identities.is_mean(f"{self} is not the area under S", unit.law(at), np.log(value))


class Share(LifeFigure, name="share"):
    """The chance that a unit ends by this mode, or a system by this part.

    Parameters
    ----------
    mode : str, optional
        The mode's name in the data.
    part : str, optional
        The part's name in the diagram of a system.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.quantities.Share(mode="surge"))
    share(mode=surge)
    """

    mode: str | None = None
    part: str | None = None
    unit: ClassVar = Unit.PROBABILITY

    def title(self, age: AgeWords = plain_age) -> str:
        return f"Share that end by {self.mode or self.part}"

    def check(self) -> None:
        self.require(bool(self.mode) != bool(self.part), "mode=, or in a system part=")

    def target(self, spec: Specification) -> Target:
        if isinstance(spec, HasParts):
            self.require(self.part, "part= in a system")
            return spec.share(str(self.part))
        if self.part:
            raise InputError(f"{spec.name} has no parts; {self} is for raylife system")
        return super().target(spec)

    def of_unit(self, unit: NewUnit) -> Target:
        index = modes_of(unit.whole).index(modes_of(unit.life)[0])

        def every(at: At) -> Floats:
            return np.clip(log_shares(off_clock(unit.whole.law(at)).causes()), -700, 0)

        def log(at: At) -> Floats:
            return at.kept(unit.whole, "shares", lambda: every(at))[index]

        return Target(log, unit.unknowns, in_logs=True, bounded=True)

    def identity(self, unit: NewUnit, at: At, value: Floats) -> str | None:
        """Of the lives by this mode alone, the share that the other modes outlast."""
        log_h = np.arange(-25, 4, 0.01)[:, None]
        t = np.exp(unit.law(at).log_age(log_h))
        outlast = np.exp(unit.whole.law(at).logsf(t) + log_h)  # both survivals, and dH
        wanted = 0.01 * np.where(t < np.inf, outlast, 0).sum(axis=0)
        holds = ~(np.abs(value - wanted) > 0.008 * wanted + 1e-6)
        return mismatch(f"{self} is not the chance of that mode", value, wanted, holds)


class AgainstOthers(LifeFigure):
    """A figure that compares the given conditions with others, which are its keys.

    Each subclass repeats ``__init__``, or it would be given that of a plain record.
    """

    conditions: str

    def __init__(self, **conditions: float | str) -> None:
        object.__setattr__(self, "conditions", ",".join(f"{k}={x}" for k, x in conditions.items()))

    @classmethod
    def takes_word(cls, key: str) -> bool:
        return True

    @classmethod
    def usage(cls) -> str:
        return f"{cls.name}(COLUMN=)"

    @classmethod
    def create(cls, arguments: Arguments) -> Self:
        return cls(**{column: str(value) for column, value in arguments.items()})

    def __format__(self, style: str) -> str:
        return f"{self.name}({self.conditions})"

    def _sides(self, model: HasLife) -> tuple[Regression, Setting]:
        if not isinstance(model, Regression):
            raise InputError(f"{self} needs effects; add --effect COLUMN=EFFECT")
        return model, model.conditions | model.parse_conditions(self.conditions)


class Acceleration(AgainstOthers, name="acceleration"):
    """Life at the given conditions over life at others, as in acceleration(temp_C=80).

    Under a mission, it is the ratio over whole cycles.

    Parameters
    ----------
    **conditions : float or str
        The other conditions, by column.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.quantities.Acceleration(temp_C=80))
    acceleration(temp_C=80)
    """

    def __init__(self, **conditions: float | str) -> None:
        super().__init__(**conditions)

    def title(self, age: AgeWords = plain_age) -> str:
        return f"Life over that at {self.conditions}"

    def of_unit(self, unit: NewUnit) -> Target:
        model, other = self._sides(unit.life)

        def log(at: At) -> Floats:
            here, there = (model.clock(at, x).log_average() for x in (model.conditions, other))
            return np.asarray(here - there)

        uses = frozenset(model.coefficients(model.conditions) + model.coefficients(other))
        return Target(log, uses, in_logs=True)

    def identity(self, unit: NewUnit, at: At, value: Floats) -> str | None:
        model, other = self._sides(unit.life)
        wanted = model.factor(at, model.conditions) / model.factor(at, other)
        holds = ~(np.abs(np.log(value / wanted)) > 1e-4)
        return mismatch(f"{self} is not the ratio of the two lives", value, wanted, holds)


class Outlives(AgainstOthers, name="outlives"):
    """The chance that a unit at the given conditions outlasts one at others.

    With samples of stress and of strength as the levels of a factor, it is the stress-strength
    reliability P(stress < strength).

    Parameters
    ----------
    **conditions : float or str
        The other conditions, by column.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.quantities.Outlives(sample="stress"))
    outlives(sample=stress)
    """

    unit: ClassVar = Unit.PROBABILITY

    def __init__(self, **conditions: float | str) -> None:
        super().__init__(**conditions)

    def title(self, age: AgeWords = plain_age) -> str:
        return f"Chance of outliving a unit at {self.conditions}"

    def of_unit(self, unit: NewUnit) -> Target:
        model, other = self._sides(unit.life)
        require_mortal(self, model.sources())
        here, there = (model.weights(steps_in(x)[0]) for x in (model.conditions, other))
        is_given = any(x is not None for x in model.conditions.values())
        if not (is_given or any(here.get(n, 0) != there.get(n, 0) for n in here | there)):
            raise InputError(
                f"{self} compares the reference with itself; say which unit is to last longer, "
                "with --given COLUMN=VALUE"
            )
        rival = model.moved(other)
        return Target(
            lambda at: log_outliving(model.law(at), rival.law(at)),
            unit.uses | {*there},
            in_logs=True,
        )

    def identity(self, unit: NewUnit, at: At, value: Floats) -> str | None:
        model, other = self._sides(unit.life)
        pace = model.factor(at, model.conditions) / model.factor(at, other)
        law = model.family.law(at)
        return is_outliving(f"{self} is not the chance of the longer life", value, law, law, pace)


def life_figures(spec: Specification) -> list[Life | MeanLife]:
    """B10, median and mean life, of each segment if there are several."""
    figures: list[Life | MeanLife] = [
        figure
        for segment in segments_of(spec)
        for figure in (Life(0.1, segment), Life(0.5, segment), MeanLife(segment))
    ]
    return figures[:-1] if NewUnit(spec).is_limited else figures


def usual_figures(spec: Specification) -> list[Quantity]:
    """What a table shows unasked: those, and the share of each failure mode."""
    return [*life_figures(spec), *map(Share, modes_of(spec))]
