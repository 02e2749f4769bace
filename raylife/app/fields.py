"""The controls of the form, and the values that they give."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Self

from raylife.api.flags import FLAGS, READING
from raylife.inference.core.errors import InputError

type Control = Literal["text", "lines", "number", "whole", "percent", "tick", "choice", "column"]
type Value = str | float | bool | list[str]

_CONTROLS: dict[object, Control] = {bool: "tick", float: "number", int: "whole", str: "text"}


class Refusal(InputError):
    """One that belongs beside a ``field``."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


@dataclass(frozen=True)
class Field:
    """``choices`` has the words for each value. A number must be ``above`` this, if it is set."""

    name: str
    label: str
    control: Control
    help: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    default: str = ""
    above: float | None = None

    @classmethod
    def of(cls, name: str) -> Self:
        """That of a flag of the command line."""
        flag = FLAGS[name]
        control = "choice" if flag.choices else _CONTROLS.get(flag.kind, "lines")
        choices = {"": "automatic"} | {x: x for x in flag.choices} if flag.choices else {}
        words = flag.help.replace(" Repeatable.", " One on each line.").replace(
            "--count", "the count"
        )
        return cls(name, flag.label, control, words, choices)

    def value(self, text: str) -> Value | None:
        """None if it is blank."""
        if not (text := text.strip()):
            return None
        match self.control:
            case "tick":
                return True
            case "lines":
                return [line.strip() for line in text.splitlines() if line.strip()]
            case "choice" if text not in self.choices:
                raise Refusal(self.name, "Choose one from the list.")
            case "number" | "whole" | "percent":
                return self._number(text)
        return text

    def _number(self, text: str) -> float:
        try:
            x = float(text)
        except ValueError:
            x = math.nan
        if not math.isfinite(x):
            raise Refusal(self.name, "This is not a number; type one, with no unit.")
        if self.control == "percent":
            if not 0 < x < 100:
                raise Refusal(self.name, "Give a percentage above 0 and below 100.")
            if self.above is not None and x <= self.above:
                raise Refusal(self.name, f"Give a percentage above {self.above:g}, such as 90.")
            return float(f"{x / 100:.12g}")
        if self.above is not None and x <= self.above:
            raise Refusal(self.name, f"Give a number above {self.above:g}.")
        if self.control == "whole" and (x % 1 or x < 0):
            raise Refusal(self.name, "Give a whole number, of 0 or more.")
        return int(x) if x % 1 == 0 and abs(x) < 1e15 else x


_FAMILIES = {
    "weibull": "Weibull",
    "lognormal": "Lognormal",
    "exponential": "Exponential: a constant failure rate",
    "rayleigh": "Rayleigh: Weibull of shape 2",
    "log-logistic": "Log-logistic",
    "gamma": "Gamma",
    "normal": "Normal",
    "birnbaum-saunders": "Birnbaum–Saunders",
    "gompertz": "Gompertz",
    "lomax": "Lomax",
    "generalized-gamma": "Generalized gamma",
    "inverse-rayleigh": "Inverse Rayleigh",
    "shifted-rayleigh": "Rayleigh with a failure-free period",
    "exponentiated-rayleigh": "Exponentiated Rayleigh",
    "shifted(weibull)": "Weibull with a failure-free period",
    "limited(weibull)": "Weibull, where only some units can fail",
    "mixture(weibull, weibull)": "A mixture of two Weibulls",
}
_RELATIONS = {
    "arrhenius(unit=celsius)": "Temperature in °C (Arrhenius)",
    "arrhenius(unit=kelvin)": "Temperature in K (Arrhenius)",
    "arrhenius(unit=fahrenheit)": "Temperature in °F (Arrhenius)",
    "power": "Voltage or load (power law)",
    "linear": "Another number (exponential law)",
    "factor": "Named levels, such as a material",
}
_WEAR = {
    "path": "Each unit at its own steady rate",
    "path(power=free)": "Each at its own rate, speeding up or slowing",
    "path(transform=log)": "Each by its own steady percentage",
    "path(transform=reciprocal)": "Each as a crack grows (1 / reading is straight)",
    "wiener": "All alike, at random (Wiener)",
    "wiener(power=free)": "All alike, speeding up or slowing",
}
_REPAIRS = {
    "minimal": "As bad as old",
    "renewal": "As good as new",
    "imperfect": "In between, to be estimated",
}
_IN_UNIT = "In the unit of your data."


def _stress(suffix: str, name: str) -> tuple[Field, ...]:
    return (
        Field(f"stress{suffix}", name, "column", "The column that holds it."),
        Field(f"relation{suffix}", "Kind of stress", "choice", "", {"": "choose…"} | _RELATIONS),
        Field(f"use{suffix}", "Its value in use", "text", "Where life is wanted."),
    )


def _confidence(name: str, default: str, words: str) -> Field:
    own = Field.of(name)
    return replace(
        own, label=f"{own.label}, %", control="percent", help=words, default=default, above=50
    )


OF_READING = tuple(Field.of(flag.name) for flag in READING if flag.label)
_OF_QUESTIONS = (
    replace(Field.of("model"), control="choice", help="", choices=_FAMILIES, default="weibull"),
    replace(Field.of("by"), control="column", help="The column that names the groups."),
    replace(Field.of("repair"), help="", choices=_REPAIRS, default="minimal"),
    replace(Field.of("prior"), help="One on each line, as in shape=lognormal(mu=0.7, sigma=0.2)."),
    replace(
        Field.of("method"),
        help="",
        choices={"both": "Both, so each checks the other", "exact": "Exact only: quick, unchecked"},
        default="both",
    ),
    replace(Field.of("seed"), default="1"),
    *(replace(Field.of(name), above=0) for name in ("units", "duration")),
    *map(Field.of, ("failures", "repaired")),
    _confidence("level", "95", "Of each bound and interval."),
    _confidence("confidence", "90", FLAGS["confidence"].help),
    *_stress("", "Stress"),
    *_stress("2", "Second stress"),
    Field("age", "At the age", "number", _IN_UNIT, above=0),
    Field("percent", "B-life, % failed", "percent", "10 gives B10."),
    Field(
        "reliability", "Reliability required, %", "percent", "90 means a B10 of that age.", above=1
    ),
    Field("shape", "Known Weibull shape", "number", "β, if you know it.", above=0),
    Field(
        "slope", "Weibull shape", "number", "β, from earlier tests. 1 is a constant rate.", above=0
    ),
    Field("planned", "Cost of a planned replacement", "number", above=0),
    Field("failure", "Cost of a failure", "number", "In the same currency.", above=0),
    Field("periods", "Number of periods", "whole", default="12", above=0),
    Field("length", "Use in each period", "number", _IN_UNIT, above=0),
    Field("within", "Use to come, for each unit", "number", _IN_UNIT, above=0),
    Field("ahead", "Forecast repairs over", "number", _IN_UNIT, above=0),
    Field("mtbf", "MTBF required now", "number", _IN_UNIT, above=0),
    Field("wear", "How units wear", "choice", "", _WEAR, "path"),
)
FIELDS = {x.name: x for x in (*OF_READING, *_OF_QUESTIONS)}
# What a column can be. Each is the field that then holds its name.
ROLES = {x.name: x.label for x in READING if x.names_a_column and x.name != "ignore"}
ROLES |= {name: FIELDS[name].label for name in ("by", "stress", "stress2", "ignore")}

_FLAG_WORDS = {FLAGS[x.name].typed: f"“{x.label}”" for x in FIELDS.values() if x.name in FLAGS}
_FLAG_WORDS |= {"--effect": "“Stress”", "--given": "“Its value in use”"}
_COMMAND_WORDS = {
    "raylife compare": "the question “Which model”",
    "raylife repairs": "the question “Repairs”",
    "raylife degradation": "the question “Wear”",
    "raylife fit": "the question “Life figures”",
}


def in_page_words(text: str) -> str:
    """A message that names flags and commands, for someone who has the form in their place."""
    words = _FLAG_WORDS | _COMMAND_WORDS
    text = text.replace("an --effect", "the role --effect")
    named = r"(?<![\w'-])(--[a-z-]+|raylife [a-z]+)(?: (?:DATE|COLUMN|LEVEL|AGE|NAME|VALUE)\b)?"
    return re.sub(named, lambda x: words.get(x[1], x[0]), text)
