"""The figures that an engineer asks for, as functions of a model's parameters."""

import inspect
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.space import REAL
from raylife.inference.core.specs import Arguments, Piece, spec_name
from raylife.inference.core.targets import At, Form, Target
from raylife.inference.questions import definitions
from raylife.inference.questions.losses import function_name, on_arrays
from raylife.models.data.validation import TIME_RANGE
from raylife.models.effects.regression import Regression
from raylife.models.effects.terms import Value
from raylife.models.families.law import Law, Rate
from raylife.models.families.modes import log_integral
from raylife.models.structure import Structure

__all__ = ["Acceleration", "Hazard", "Life", "MeanLife", "Reliability", "Share"]


class Unit:
    """The lifetime of one new unit under a model, in one segment if the model has several."""

    def __init__(self, model: Structure, segment: int | None, asked: object) -> None:
        if segment not in model.segments:
            remedy = "add segment=1 or segment=2" if len(model.segments) > 1 else "drop segment"
            raise InputError(f"{asked} does not fit the model {model.name}; {remedy}")
        self.whole, modes = model, [getattr(asked, key, None) for key in ("mode", "without")]
        model = model.by_modes(*modes) if any(modes) else model
        self.model, self._segment = model, segment
        family, sources = model.sources(segment)
        self.uses = frozenset(name for name in sources.values() if isinstance(name, str))
        rate, self.is_limited = family.rate_form, family.is_limited
        self._rate_name = str(sources[rate.parameter]) if rate else ""
        is_alone = self.uses & {*model.free} == {self._rate_name}
        self.rate: Rate | None = rate if rate and rate.exposure and is_alone else None

    def law(self, at: At) -> Law:
        return self.model.law(at, self._segment)

    def target(self, log: Callable[[Law, At], Floats], form: Form | None = None) -> Target:
        """The target with this logarithm."""
        return Target(lambda at: log(self.law(at), at), self.uses, in_logs=True, form=form)

    def age(self, log: Callable[[Law, At], Floats]) -> Target:
        """The same for an age, which a unit that cannot fail never reaches."""
        target = self.target(log, self.age_form())
        never = Target(lambda at: 1.0 * (target.log(at) == np.inf), self.uses, signed=None)
        return replace(target, never=never) if self.is_limited else target

    def form(self, side: str, power: float | None) -> Form | None:
        """The given form, if the family's rate acts on that side (survival or cdf)."""
        return Form(self._rate_name, power) if self.rate and self.rate.side == side else None

    def age_form(self, power: int = 1) -> Form | None:
        """The form of an age, or with a power of 2 that of its variance."""
        if not (self.rate and self.rate.age_power):
            return None

        form = Form(self._rate_name, power * self.rate.age_power)
        return form._replace(origin=lambda at: self.law(at).origin) if power == 1 else form


class Quantity(Piece, ABC, kind="quantity"):
    """A property of one unit's lifetime."""

    @abstractmethod
    def target(self, unit: Unit) -> Target: ...

    @abstractmethod
    def identity(self, unit: Unit, at: At, value: Floats) -> str | None:
        """What is wrong, if these values of the quantity break its definition."""

    def check(self) -> None:
        self.require_positive("t", "segment")
        self.require(getattr(self, "t", 1) <= TIME_RANGE[1], f"t <= {TIME_RANGE[1]:g}")


class Reliability(Quantity, name="reliability", printed="$R(<t>)$"):
    """The probability of surviving past age t."""

    t: float
    segment: int | None = None
    mode: str | None = None
    without: str | None = None

    def target(self, unit: Unit) -> Target:
        return unit.target(lambda law, _: law.logsf(self.t), unit.form("survival", None))

    def identity(self, unit: Unit, at: At, value: Floats) -> str | None:
        return definitions.reaches(
            f"{self} breaks -log S(t) = H(t)", unit.law(at), np.log(self.t), -np.log(value)
        )


class Hazard(Quantity, name="hazard", printed="$h(<t>)$"):
    """The failure rate of units that have reached age t."""

    t: float
    segment: int | None = None
    mode: str | None = None
    without: str | None = None

    def target(self, unit: Unit) -> Target:
        return unit.target(lambda law, _: law.log_hazard(self.t), unit.form("survival", 1))

    def identity(self, unit: Unit, at: At, value: Floats) -> str | None:
        return definitions.is_hazard(
            f"{self} breaks h = f / S", unit.law(at), self.t, np.log(value)
        )


class Life(Quantity, name="life", printed="$B_{<percent>}$"):
    """The age by which a share p has failed. B10 life is p=0.1."""

    p: float
    segment: int | None = None
    mode: str | None = None
    without: str | None = None

    def printed_values(self) -> Arguments:
        return {"percent": 100 * self.p} | {k: x for k, x in self.arguments().items() if k != "p"}

    def check(self) -> None:
        self.require(0 < self.p < 1, "0 < p < 1 (B10 life is p=0.1)")

    def target(self, unit: Unit) -> Target:
        log_h = np.log(-np.log1p(-self.p))
        return unit.age(lambda law, _: law.log_age(log_h))

    def identity(self, unit: Unit, at: At, value: Floats) -> str | None:
        return definitions.reaches(
            f"{self} breaks H(t) = -log(1 - p)", unit.law(at), np.log(value), -np.log1p(-self.p)
        )


class MeanLife(Quantity, name="mean-life", printed="Mean life"):
    """The mean lifetime."""

    segment: int | None = None
    mode: str | None = None
    without: str | None = None

    def target(self, unit: Unit) -> Target:
        return unit.age(lambda law, _: law.log_mean())

    def identity(self, unit: Unit, at: At, value: Floats) -> str | None:
        return definitions.is_mean(f"{self} is not the area under S", unit.law(at), np.log(value))


class Share(Quantity, name="share"):
    """The chance that a unit ends by this mode."""

    mode: str

    def _laws(self, unit: Unit, at: At) -> tuple[Law, list[Law]]:
        laws = unit.whole.law(at).causes()
        own = laws.pop(unit.whole.modes.index(unit.model.modes[0]))
        return own, laws

    def target(self, unit: Unit) -> Target:
        def log(at: At) -> Floats:
            own, others = self._laws(unit, at)
            area = log_integral(
                [own, *others], lambda t: own.logpdf(t) + sum(x.logsf(t) for x in others)
            )
            return np.clip(area, -700, 0)

        return Target(log, frozenset(unit.whole.unknowns), in_logs=True)

    def identity(self, unit: Unit, at: At, value: Floats) -> str | None:
        """Of the lives by this mode alone, the share that the other modes outlast."""
        log_h = np.arange(-25, 4, 0.01)[:, None]
        t = np.exp(unit.law(at).log_age(log_h))
        outlast = np.exp(unit.whole.law(at).logsf(t) + log_h)  # both survivals, and dH
        wanted = 0.01 * np.where(t < np.inf, outlast, 0).sum(axis=0)
        holds = ~(np.abs(value - wanted) > 0.008 * wanted + 1e-6)
        return definitions.mismatch(f"{self} is not the chance of that mode", value, wanted, holds)


class Acceleration(Quantity, name="acceleration"):
    """Life at the given conditions over life at others, as in acceleration(temp_C=80)."""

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

    def _sides(self, model: Structure) -> tuple[Regression, dict[str, Value]]:
        if not isinstance(model, Regression):
            raise InputError(f"{self} needs effects; add --effect COLUMN=EFFECT")
        return model, model.conditions | model.parse_conditions(self.conditions)

    def target(self, unit: Unit) -> Target:
        model, other = self._sides(unit.model)
        here, there = model.weights(model.conditions), model.weights(other)
        net = {name: here.get(name, 0) - there.get(name, 0) for name in here | there}
        return Target(
            lambda at: sum((w * at[name] for name, w in net.items()), np.zeros(())),
            frozenset(net),
            in_logs=True,
        )

    def identity(self, unit: Unit, at: At, value: Floats) -> str | None:
        model, other = self._sides(unit.model)
        wanted = model.factor(at, model.conditions) / model.factor(at, other)
        holds = ~(np.abs(np.log(value / wanted)) > 1e-4)
        return definitions.mismatch(
            f"{self} is not the ratio of the two lives", value, wanted, holds
        )


def default_quantities(model: Structure) -> list[str]:
    """Every estimated parameter, then B10, median and mean life."""
    return [*model.reported, *life_figures(model), *(str(Share(mode)) for mode in model.modes)]


def life_figures(model: Structure) -> list[str]:
    figures = [
        str(figure)
        for segment in model.segments
        for figure in (Life(0.1, segment), Life(0.5, segment), MeanLife(segment))
    ]
    has_mean = not model.sources(model.segments[0]).family.is_limited
    return figures if has_mean else figures[:-1]


def cautious_side(label: str) -> str:
    """The one-sided bound that an engineer wants: the upper one, where more is worse."""
    is_harm = label.strip().lower().startswith(("hazard", "failures"))
    return "upper-bound" if is_harm else "lower-bound"


def usual_spec(words: str) -> str:
    """The spec for an engineer's name of a quantity, such as B10. Anything else is returned."""
    if percent := re.fullmatch(r"b(\d+\.?\d*)(?: life)?", words, re.IGNORECASE):
        return f"life(p={float(percent[1]) / 100:g})"
    names = {"mean life": "mean-life", "mttf": "mean-life", "median life": "life(p=0.5)"}
    return names.get(words.lower(), words)


def label_of(spec: object) -> str:
    """A spec as the user typed it, or the name of their object or function."""
    return str(spec) if isinstance(spec, str | Piece) else function_name(spec)


def is_of_a_unit(spec: object, model: Structure) -> bool:
    """Whether it is a life figure, and not a parameter or a function of them."""
    if isinstance(spec, str):
        return spec.strip() not in model.unknowns
    return isinstance(spec, Quantity | type)


def target_of(spec: object, model: Structure) -> Target:
    """The target for a parameter's name, a quantity, or a function of the parameters."""
    names = model.unknowns
    if isinstance(spec, str):
        if (name := spec.strip().removesuffix("()")) in names:
            return _parameter(name, model)
        name = name if "[" in name.partition("(")[0] else spec_name(spec)
        if name in model.fixed:
            raise InputError(f"{name} is fixed in {model}, so there is nothing to estimate")
        if (written := usual_spec(name)) != name:
            raise InputError(f"unknown quantity {name!r}; write it as {written}")
        if name.lower() not in Quantity.registry:
            raise unknown("quantity", name, [*names, *Quantity.registry])
    elif callable(spec) and not isinstance(spec, type):
        return _own(spec, model, names)
    quantity = Quantity.parse(spec)
    unit = Unit(model, getattr(quantity, "segment", None), quantity)

    def identity(at: At, value: Floats) -> str | None:
        return definitions.misplaced(unit.model, at) or quantity.identity(unit, at, value)

    return replace(quantity.target(unit), identity=identity)


def _parameter(name: str, model: Structure) -> Target:
    discrete = name in model.discrete
    return Target(
        lambda at: at[name] * 1.0,
        frozenset([name]),
        signed=not discrete and model.parameters.get(name, REAL).lower < 0,
        discrete=discrete,
        form=Form(name, 1),
        identity=lambda at, x: definitions.mismatch(
            f"{name} is altered", x, at[name], x == at[name]
        ),
    )


def _own(function: Callable[..., Floats], model: Structure, names: tuple[str, ...]) -> Target:
    valid = [*names, *model.fixed]
    wanted = []
    for argument in inspect.signature(function).parameters.values():
        if argument.kind is argument.VAR_KEYWORD:
            wanted = valid
        elif argument.name in valid:
            wanted.append(argument.name)
        elif argument.default is argument.empty:
            raise unknown(f"argument of {function_name(function)}", argument.name, valid)
    uses = frozenset(wanted) & {*names}
    if not uses:
        raise InputError(f"{function_name(function)} must take one of {', '.join(names)} by name")

    def evaluate(at: At) -> Floats:
        values = {**model.fixed, **at}
        return on_arrays(function, **{name: values[name] * 1.0 for name in wanted})

    discrete = uses <= {*model.discrete}
    return Target(evaluate, uses, signed=None, discrete=discrete, foreign=True)
