"""What a user asks of a fit, and the questions that this comes to."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from raylife.inference.core.errors import InputError
from raylife.inference.core.question import Question, Subject, labelled
from raylife.inference.core.specs import Named, Several, as_list, as_number, label_of
from raylife.inference.model import Model
from raylife.inference.questions import asking
from raylife.inference.questions.balanced import Maximum
from raylife.inference.questions.claims import Claim
from raylife.inference.questions.losses import Loss, LossSpec
from raylife.inference.questions.requirements import Requirement
from raylife.inference.questions.subjects import (
    Parameter,
    Policy,
    PolicySpec,
    Prediction,
    PredictionSpec,
    Quantity,
    QuantitySpec,
    meaning,
    subject_of,
)
from raylife.inference.specification import Conditions, Specification, each_of, placed, written


@dataclass(frozen=True)
class Request:
    """What a table should hold. Each field is the argument of that name in ``raylife.fit``.

    With no ``of``, it holds every parameter and then the ``usual`` quantities of the model's kind.
    With no ``losses``, it holds the rows of the squared loss, which nobody asked for.
    A fit supplies the ``maximum`` of its likelihood, for a balanced loss.
    """

    of: Several[QuantitySpec] = None
    losses: Several[LossSpec] = None
    predict: Several[PredictionSpec] = None
    level: float = 0.95
    at: Several[float] = None
    given: Several[Conditions] = None
    require: Several[str] = None
    decide: Several[PolicySpec] = None
    also: Several[object] = None
    interval: str = asking.EQUAL_TAILED
    usual: tuple[Quantity, ...] = ()
    maximum: Maximum | None = field(default=None, compare=False, repr=False)
    _known: dict[Specification, dict[tuple[str, str | None], Subject]] = field(
        default_factory=dict, init=False, compare=False, repr=False
    )

    def check(self, spec: Specification) -> None:
        """Refuse what is wrong whatever the data."""
        asking.checked_level(self.level)
        asking.interval_kind(self.interval)
        self.subjects(spec)
        for loss in _distinct(self.losses, "losses"):
            Loss.parse(loss)
        self.conclusions(spec)
        for prediction in as_list(self.predict):
            Prediction.parse(prediction)

    def subjects(self, spec: Specification, grid: bool = False) -> list[Subject]:
        """Parameters are the same under all conditions, so come once unless a grid is wanted."""
        asked = _distinct(
            [*spec.reported, *self.usual] if self.of is None else self.of, "quantities"
        )
        found = [
            self._subject(x, spec, there, given)
            for given, there in placed(spec, self.given).items()
            for x in asked
        ]
        if grid or not found or found[0].given is None:
            return found
        general = [x for x in found[: len(asked)] if not isinstance(x.about, Quantity)]
        particular = [x for x in found if isinstance(x.about, Quantity)]
        return [x._replace(given=None) for x in general] + particular

    def _subject(
        self, asked: object, spec: Specification, there: Specification, given: str | None
    ) -> Subject:
        """Each route remembers what it has found of a target, which may have cost an integral at
        every point. So a quantity's table, its bound and the test of its priors share one."""
        if spec not in self._known:
            self._known.clear()
        known = self._known.setdefault(spec, {})
        found = subject_of(asked, there, given)
        is_kept = isinstance(found.about, Quantity)
        return known.setdefault((found.label, given), found) if is_kept else found

    def questions(self, model: Model, seed: int, grid: bool = False) -> list[Question]:
        """Every question, in the order of the table's rows."""
        asked, level = [], asking.checked_level(self.level)
        for subject in self.subjects(model.spec):
            target, about = subject.target, subject.about
            asked += self.loss_questions([subject])
            asked += subject.put(
                [
                    *asking.interval_questions(target, level),
                    *asking.hpd_questions(target, level, self.interval),
                    *asking.never_questions(target.never),
                    *([asking.mode_question(target)] if target.discrete else []),
                    *(about.further(target) if isinstance(about, Quantity) else []),
                ]
            )
        return asked + self._predictions(model, seed, grid) + self.conclusions(model.spec, grid)

    def loss_questions(self, subjects: Iterable[Subject]) -> list[Question]:
        return [
            question
            for subject in subjects
            for loss in _distinct(self.losses or "squared", "losses")
            for question in subject.put(asking.loss_questions(subject.target, loss, self.maximum))
        ]

    def claims(self, spec: Specification, grid: bool = False) -> list[Claim]:
        """A bound on each figure, and the confidence in each requirement.

        A parameter gets a bound only if it is named.
        """
        bounds = [
            Claim.bound(x, self.level)
            for x in self.subjects(spec)
            if not x.target.discrete and (self.of or not isinstance(x.about, Parameter))
        ]
        return bounds + [Claim.confidence(x, needed) for needed, x in self._required(spec, grid)]

    def _required(self, spec: Specification, grid: bool) -> Iterator[tuple[Requirement, Subject]]:
        for needed in map(Requirement.parse, as_list(self.require)):
            for subject in Request(needed.quantity, given=self.given).subjects(spec, grid):
                yield needed, subject

    def _predictions(self, model: Model, seed: int, grid: bool) -> list[Question]:
        asked = []
        for typed in _distinct(self.predict, "predictions"):
            prediction, label = meaning(model.spec, Prediction.parse(typed)), label_of(typed)
            at = [as_number(x, f"a value at which to evaluate {label}") for x in as_list(self.at)]
            prediction.check_model(model)
            conditions = self.given if grid or prediction.of_new_units else None
            for given, spec in placed(model.spec, conditions).items():
                there = model if given is None else model.with_spec(spec)
                found = prediction.questions(there, self.level, at, seed)
                asked += labelled(found, label, given, prediction)
        return asked

    def conclusions(self, spec: Specification, grid: bool = False) -> list[Question]:
        """The questions of the requirements and the decisions."""
        asked = []
        for needed, x in self._required(spec, grid):
            asked += labelled([needed.question(x.target)], needed.text, x.given, needed)
        for typed in _distinct(self.decide, "decisions"):
            policy = meaning(spec, Policy.parse(typed))
            for given, there in placed(spec, self.given).items():
                asked += labelled(policy.questions(there), label_of(typed), given, policy)
        return asked

    def specs(self) -> dict[str, object]:
        """The request as plain values, less any Python functions."""

        def texts(given: object) -> list[str]:
            return [str(x) for x in as_list(given) if isinstance(x, str | Named)]

        names = ("losses", "predict", "require", "decide", "also")
        return {
            "of": None if self.of is None else texts(self.of),
            **{name: texts(getattr(self, name)) for name in names},
            **({"interval": self.interval} if self.interval != asking.EQUAL_TAILED else {}),
            "level": self.level,
            "at": as_list(self.at),
            "given": [*map(written, each_of(self.given))],
        }


def _distinct(specs: object, kind: str) -> list[object]:
    found: list[object] = as_list(specs)
    if len({label_of(spec) for spec in found}) < len(found):
        raise InputError(f"two {kind} have the same name; define them with def, and name each")
    return found
