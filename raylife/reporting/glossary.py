"""What one fit's numbers are called, and what they are measured in."""

from collections.abc import Callable
from typing import NamedTuple

from raylife.inference.core.question import Subject
from raylife.inference.core.results import Result, Unit, UsualName, plain_age
from raylife.inference.questions.subjects import Parameter
from raylife.reporting.wording import under


class Glossary(NamedTuple):
    """``time`` is the unit of age, if the data state one.

    Unless it ``is_plain``, as "hours" is, it is a column's header, and stands in brackets.
    """

    time: str = ""
    is_plain: bool = True
    usual_name: Callable[[str], UsualName] = lambda _: UsualName()

    def age(self, age: float) -> str:
        return self.amount(plain_age(age), Unit.AGE)

    def amount(self, number: str, unit: Unit | str) -> str:
        """A number with its unit, for a sentence."""
        if not (words := self.unit(unit)):
            return number
        if unit is Unit.AGE and not self.is_plain:
            return f"{number} ({words})"
        return f"{number} {words.removesuffix('s') if number == '1' else words}"

    def unit(self, unit: Unit | str) -> str:
        if isinstance(unit, str):
            return unit
        one = self.time.removesuffix("s") if self.is_plain else f"unit of {self.time}"
        return {Unit.AGE: self.time, Unit.RATE: self.time and f"per {one}"}.get(unit, "")

    @property
    def per_time(self) -> str:
        return self.unit(Unit.RATE) or "per unit of time"

    @staticmethod
    def headed(name: str, unit: str) -> str:
        """The header of a column, or the label of an axis."""
        return f"{name} ({unit})" if unit else name

    def unit_of(self, row: Result) -> Unit | str:
        is_parameter = isinstance(row.about, Parameter)
        return self.usual_name(row.quantity).unit if is_parameter else row.about.unit

    def title(self, x: Result | Subject) -> str:
        """In an engineer's words, where there are any."""
        return x.about.title(self.age) or (x.quantity if isinstance(x, Result) else x.label)

    def name(self, x: Result | Subject) -> str:
        """With the conditions."""
        return under(self.title(x), x.given)

    def full_name(self, row: Result) -> str:
        """A parameter has its usual name beside ours."""
        usual = self.usual_name(row.quantity).words if isinstance(row.about, Parameter) else ""
        return self.name(row) + f" ({usual})" * bool(usual)


PLAIN = Glossary()
