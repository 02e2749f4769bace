"""The figures that an engineer asks for, as functions of a model's parameters."""

import inspect
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from raylife.inference.core.targets import At, Form, Target
from raylife.inference.questions.losses import function_name, on_arrays
from raylife.models.data.life_data import TIME_RANGE
from raylife.models.errors import InputError, unknown
from raylife.models.families.family import Family, Rate
from raylife.models.specs import Piece, split_spec
from raylife.models.structures.structure import Model

__all__ = ["Hazard", "Life", "MeanLife", "Reliability"]


class Unit:
    """The lifetime of one unit under a model, in one segment if the model has several."""

    def __init__(self, model: Model, segment: int | None, asked: object) -> None:
        if segment not in model._segments:
            remedy = "add segment=1 or segment=2" if len(model._segments) > 1 else "drop segment"
            raise InputError(f"{asked} does not fit the model {model.name}; {remedy}")
        self._model, self._segment = model, segment
        names = (*model.free, *model._discrete_names)
        self.family, sources = model._lifetime({name: name for name in names}, segment)
        self.uses = frozenset(name for name in sources.values() if isinstance(name, str))
        rate = self.family._rate
        alone = rate and rate.exposure and self.uses & {*model.free} == {sources[rate.parameter]}
        self.rate: Rate | None = rate if alone else None
        self._rate_name = sources[rate.parameter] if rate else ""

    def parameters(self, at: At) -> dict[str, Any]:
        return self._model._lifetime(at, self._segment)[1]

    def target(self, log: Callable[..., Any], form: Form | None = None) -> Target:
        """The target whose logarithm is ``log(at, **parameters)``."""
        return Target(lambda at: log(at, **self.parameters(at)), self.uses, in_logs=True, form=form)

    def form(self, side: str, power: float | None) -> Form | None:
        """The given form, if the family's rate acts on that side (survival or cdf)."""
        return Form(self._rate_name, power) if self.rate and self.rate.side == side else None

    def age_form(self, power: int = 1) -> Form | None:
        """The form of an age, or with a power of 2 that of its variance."""
        if not (self.rate and self.rate.age_power):
            return None

        def origin(at: At) -> Any:
            return self.family._origin(self.parameters(at)) if power == 1 else 0.0

        return Form(self._rate_name, power * self.rate.age_power, origin)


class Quantity(Piece, ABC, kind="quantity"):
    """A property of one unit's lifetime."""

    @abstractmethod
    def _target(self, unit: Unit, family: type[Family]) -> Target: ...

    def check(self) -> None:
        self.require_positive()
        self.require(self.arguments().get("t", 1) <= TIME_RANGE[1], f"t <= {TIME_RANGE[1]:g}")


class Reliability(Quantity, name="reliability"):
    """The probability of surviving past age t."""

    t: float
    segment: int | None = None

    def _target(self, unit: Unit, family: type[Family]) -> Target:
        return unit.target(lambda at, **p: family.logsf(self.t, **p), unit.form("survival", None))


class Hazard(Quantity, name="hazard"):
    """The failure rate of units that have reached age t."""

    t: float
    segment: int | None = None

    def _target(self, unit: Unit, family: type[Family]) -> Target:
        return unit.target(lambda at, **p: family.log_hazard(self.t, **p), unit.form("survival", 1))


class Life(Quantity, name="life"):
    """The age by which a share p has failed. B10 life is p=0.1."""

    p: float
    segment: int | None = None

    def check(self) -> None:
        self.require(0 < self.p < 1, "0 < p < 1 (B10 life is p=0.1)")

    def _target(self, unit: Unit, family: type[Family]) -> Target:
        log_h = np.log(-np.log1p(-self.p))
        return unit.target(lambda at, **p: family.log_age(log_h, **p), unit.age_form())


class MeanLife(Quantity, name="mean-life"):
    """The mean lifetime."""

    segment: int | None = None

    def _target(self, unit: Unit, family: type[Family]) -> Target:
        return unit.target(lambda at, **p: family.log_mean(**p), unit.age_form())


def default_quantities(model: Model) -> list[str]:
    """Every estimated parameter, then B10, median and mean life."""
    figures = [
        str(figure)
        for segment in model._segments
        for figure in (Life(0.1, segment), Life(0.5, segment), MeanLife(segment))
    ]
    return [*model._estimated(), *figures]


def usual_spec(words: str) -> str:
    """The spec for an engineer's name of a quantity, such as B10. Anything else is returned."""
    if percent := re.fullmatch(r"b(\d+\.?\d*)(?: life)?", words, re.IGNORECASE):
        return f"life(p={float(percent[1]) / 100:g})"
    names = {"mean life": "mean-life", "mttf": "mean-life", "median life": "life(p=0.5)"}
    return names.get(words.lower(), words)


def label_of(spec: Any) -> str:
    """A spec as the user typed it, or the name of their object or function."""
    return str(spec) if isinstance(spec, str | Piece) else function_name(spec)


def target_of(spec: Any, model: Model) -> Target:
    """The target for a parameter's name, a quantity, or a function of the parameters."""
    names = (*model.free, *model._discrete_names)
    if isinstance(spec, str):
        name, arguments = split_spec(spec)
        if name in names and not arguments:
            return _parameter(name, model)
        if name in model.fixed:
            raise InputError(f"{name} is fixed in {model}, so there is nothing to estimate")
        if (written := usual_spec(name)) != name:
            raise InputError(f"unknown quantity {name!r}; write it as {written}")
        if name.lower() not in Quantity.registry:
            raise unknown("quantity", name, [*names, *Quantity.registry])
    elif callable(spec) and not isinstance(spec, type):
        return _own(spec, model, names)
    quantity = Quantity.parse(spec)
    unit = Unit(model, quantity.arguments().get("segment"), quantity)
    return quantity._target(unit, unit.family)


def _parameter(name: str, model: Model) -> Target:
    discrete = name in model._discrete_names
    return Target(
        lambda at: at[name] * 1.0,
        frozenset([name]),
        signed=not discrete and model.parameters[name].lower < 0,
        discrete=discrete,
        form=Form(name, 1),
    )


def _own(function: Callable[..., Any], model: Model, names: tuple[str, ...]) -> Target:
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

    def evaluate(at: At) -> Any:
        values = {**model.fixed, **at}
        return on_arrays(function, **{name: values[name] * 1.0 for name in wanted})

    discrete = uses <= {*model._discrete_names}
    return Target(evaluate, uses, signed=None, discrete=discrete, foreign=True)
