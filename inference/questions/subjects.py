"""What can be asked about by name: parameters, quantities, predictions and decisions.

The engine defines none of the last three. Each model registers its own.
"""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import singledispatch
from typing import ClassVar, Protocol, runtime_checkable

from numpy.typing import ArrayLike

from raylife.inference.core.arrays import Floats, Reals
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.question import Question, Subject
from raylife.inference.core.results import Askable, mismatch
from raylife.inference.core.space import REAL
from raylife.inference.core.specs import Piece, function_name, label_of, spec_name
from raylife.inference.core.targets import At, Form, Target
from raylife.inference.model import Model
from raylife.inference.questions.losses import on_arrays
from raylife.inference.specification import Specification

type QuantitySpec = str | Quantity | Callable[..., ArrayLike]
type PredictionSpec = str | Prediction
type PolicySpec = str | Policy


class Parameter(Askable):
    """One of the model's own unknowns."""


class Quantity(Piece, Askable, ABC, kind="quantity"):
    """A function of the parameters, which may depend on the conditions that are given."""

    @abstractmethod
    def target(self, spec: Specification) -> Target:
        """The function, with an identity that holds it to its definition."""

    def further(self, target: Target) -> list[Question]:
        """What a table asks of it, beyond the estimates and the interval."""
        return []

    @classmethod
    def spec_for(cls, words: str) -> str | None:
        """Its spec, if these words are a name by which engineers know it."""
        return None


class Prediction(Piece, Askable, ABC, kind="prediction"):
    """Something not yet observed."""

    # Whether it is about new units, and so follows the given conditions, or those in the data.
    of_new_units: ClassVar[bool] = True

    @abstractmethod
    def questions(
        self, model: Model, level: float, at: Sequence[float], seed: int
    ) -> list[Question]:
        """Its moments, interval and one-sided bounds, and its distribution ``at`` each value."""

    def check(self) -> None:
        self.require_positive()

    def check_model(self, model: Model) -> None:
        """Refuse a fit that leaves nothing to predict. A study's replicates are not refused."""


@runtime_checkable
class HasCoverage(Protocol):
    """A prediction of one number, so that a study can judge its interval."""

    def coverage(self, model: Model, truth: At, lower: Floats, upper: Floats) -> Floats:
        """The true probability of each replicate's interval."""


class Policy(Piece, Askable, ABC, kind="decision"):
    """Something to do, chosen for its least expected cost."""

    @abstractmethod
    def questions(self, spec: Specification) -> list[Question]:
        """The best choice (``estimate``), its cost (``risk``), and what it saves."""


@singledispatch
def meaning[P: Askable](spec: Specification, asked: P) -> P:
    """What a prediction or a decision is under this model, whose kind may give it a new sense."""
    return asked


def usual_spec(words: str) -> str:
    """The spec for an engineer's name of a quantity, such as B10. Anything else is returned.

    The name may have further keys, as in B10(age=3000).
    """
    stem, _, keys = words.partition("(")
    stem = stem.strip()
    if "=" in keys and stem.lower() not in Quantity.registry and (spec := usual_spec(stem)) != stem:
        return f"{spec[:-1]}, {keys}" if spec.endswith(")") else f"{spec}({keys}"
    found = (quantity.spec_for(words) for quantity in Quantity.registry.values())
    return next(filter(None, found), words)


def subject_of(asked: object, spec: Specification, given: str | None = None) -> Subject:
    """From a parameter's name, a quantity, or a function that takes parameters by name."""
    label = label_of(asked)
    if isinstance(asked, str):
        if (name := asked.strip().removesuffix("()")) in spec.unknowns:
            return Subject(label, given, _parameter(name, spec), Parameter())
        stem = name.partition("(")[0]
        if "[" not in stem:  # a name such as B0.1 is no spec
            name = stem.strip() if usual_spec(stem) != stem else spec_name(asked)
        if name in spec.fixed:
            raise InputError(f"{name} is fixed in {spec}, so there is nothing to estimate")
        words = asked if "=" in asked else name
        if (usual := spec.quantity_for(words) or usual_spec(words)) != words:
            asked = usual
        elif name.lower() not in Quantity.registry:
            raise unknown("quantity", name, [*spec.unknowns, *Quantity.registry])
    elif callable(asked) and not isinstance(asked, type):
        return Subject(label, given, _function(asked, spec))
    quantity = Quantity.parse(asked)
    return Subject(label, given, quantity.target(spec), quantity)


def target_of(asked: object, spec: Specification) -> Target:
    return subject_of(asked, spec).target


def _parameter(name: str, spec: Specification) -> Target:
    discrete = name in spec.discrete
    return Target(
        lambda at: at[name] * 1.0,
        frozenset([name]),
        signed=not discrete and spec.parameters.get(name, REAL).lower < 0,
        discrete=discrete,
        whole=spec.discrete.get(name) is int,
        foreign=spec.is_foreign and not discrete,
        form=Form(name, 1),
        identity=lambda at, x: mismatch(f"{name} is altered", x, at[name], x == at[name]),
    )


def _function(function: Callable[..., Floats], spec: Specification) -> Target:
    names = spec.unknowns
    valid = [*names, *spec.fixed]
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
        values: dict[str, Reals] = {**spec.fixed, **at}
        return on_arrays(function, **{name: values[name] * 1.0 for name in wanted})

    discrete = uses <= {*spec.discrete}
    return Target(evaluate, uses, signed=None, discrete=discrete, foreign=True)
