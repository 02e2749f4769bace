"""The questions in plain words, and the options of the command line that each stands for."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, cast

from raylife.app.fields import FIELDS, Refusal, Value

type Values = Mapping[str, Value]  # of the fields that are filled in
type Options = dict[str, Value]  # by the names of flags


class Question(NamedTuple):
    """It has the ``fields``, of which those that end in ! must be filled in, and ``more`` too.

    ``options`` gives those that are made from fields. A field with a flag's name is that flag.
    """

    name: str
    title: str
    meaning: str
    command: str
    fields: str
    options: Callable[[Values], Options]
    more: str = "shape prior method seed"

    @property
    def names(self) -> list[str]:
        return f"{self.fields} {self.more}".replace("!", "").split()

    @property
    def needed(self) -> list[str]:
        return [x.removesuffix("!") for x in self.fields.split() if x.endswith("!")]

    @property
    def reads_data(self) -> bool:
        return self.command != "plan"


def _both(x: Values, *names: str) -> bool:
    """Whether fields that go together are filled in."""
    given = [name for name in names if name in x]
    for name in names if given else ():
        if name not in x:
            raise Refusal(name, f"Fill this in, or clear “{FIELDS[given[0]].label}”.")
    return bool(given)


def _figures(x: Values) -> Options:
    of = [f"reliability(t={x['age']})"] if "age" in x else []
    of += [f"life(p={x['percent']})"] if "percent" in x else []
    if "reliability" in x and _both(x, "reliability", "age"):
        return {"of": of, "require": [f"reliability(t={x['age']}) >= {x['reliability']}"]}
    return {"of": of}


def _stresses(x: Values) -> Options:
    given = [
        n
        for n in ("", "2")
        if f"stress{n}" in x and _both(x, f"stress{n}", f"relation{n}", f"use{n}")
    ]
    return {
        "effect": [f"{x[f'stress{n}']}={x[f'relation{n}']}" for n in given],
        "given": ",".join(f"{x[f'stress{n}']}={x[f'use{n}']}" for n in given),
    }


def _replacement(x: Values) -> Options:
    if cast(float, x["failure"]) <= cast(float, x["planned"]):
        raise Refusal("failure", "Unless a failure costs more, it never pays to replace early.")
    return {"decide": [f"replace(planned={x['planned']}, failure={x['failure']})"]}


def _repairs(x: Values) -> Options:
    return {
        "require": [f"MTBF >= {x['mtbf']}"] if "mtbf" in x else [],
        "predict": [f"failures(within={x['ahead']})"] if "ahead" in x else [],
    }


def _plan(x: Values) -> Options:
    if ("units" in x) == ("duration" in x):
        raise Refusal("units", "Give either the units or the duration, and the other is found.")
    needed = f"reliability(t={x['age']}) >= {x['reliability']}"
    return {"requirement": needed, "model": f"weibull(shape={x['slope']})"}


_ALL = (
    Question(
        "life",
        "Life figures",
        "How long do they last? B10, the mean life, or the reliability at an age.",
        "fit",
        "age percent level model by",
        _figures,
    ),
    Question(
        "requirement",
        "A requirement",
        "Do the data show a given reliability at a given age?",
        "fit",
        "age! reliability! level model by",
        _figures,
    ),
    Question(
        "model",
        "Which model",
        "Which distribution suits the data best?",
        "compare",
        "",
        lambda _: {},
        "seed",
    ),
    Question(
        "groups",
        "Compare groups",
        "Which supplier, design or lot lasts longer?",
        "contrast",
        "by! age level model",
        _figures,
    ),
    Question(
        "accelerated",
        "An accelerated test",
        "What is life in use, from a test at higher stress?",
        "fit",
        "stress! relation! use! age reliability level model",
        lambda x: _figures(x) | _stresses(x),
        "stress2 relation2 use2 shape prior method seed",
    ),
    Question(
        "replace",
        "When to replace",
        "At what age is it cheapest to replace a unit that still works?",
        "fit",
        "planned! failure! level model by",
        _replacement,
    ),
    Question(
        "forecast",
        "A forecast",
        "How many of the running units will fail in each period to come?",
        "fit",
        "periods! length! level model by",
        lambda x: {"predict": [f"forecast(periods={x['periods']}, length={x['length']})"]},
    ),
    Question(
        "spares",
        "Spares",
        "How many should be in stock, so as not to run out?",
        "fit",
        "within! level model by",
        lambda x: {"predict": [f"failures(within={x['within']}, replace=yes)"]},
    ),
    Question(
        "repairs",
        "Repairs",
        "Are repaired systems getting better or worse, and what is their MTBF?",
        "repairs",
        "mtbf ahead repair level",
        _repairs,
        "prior method seed",
    ),
    Question(
        "wear",
        "Wear",
        "How long will they last, from measurements taken before they fail?",
        "degradation",
        "fails_at! wear age reliability level",
        lambda x: _figures(x) | _stresses(x) | {"model": x.get("wear", "path")},
        "stress relation use prior method seed",
    ),
    Question(
        "plan",
        "A test plan",
        "How many units, for how long, would show a requirement? It needs no data.",
        "plan",
        "age! reliability! slope! units duration failures confidence",
        _plan,
        "repaired seed",
    ),
)
QUESTIONS = {x.name: x for x in _ALL}

# How the form is filled in when an example is taken.
_ARRHENIUS = {"relation": "arrhenius(unit=celsius)", "question": "accelerated"}
EXAMPLES: dict[str, dict[str, str]] = {
    "ball-bearings": {"question": "requirement", "age": "15", "reliability": "90"},
    "turbine-wheels": {"question": "life"},
    "device-g": {"question": "life", "mode": "mode"},
    "carbon-fibres": {"question": "groups", "by": "gauge_mm", "model": "lognormal"},
    "device-a": _ARRHENIUS | {"stress": "temp_C", "use": "10", "model": "lognormal"},
    "fluid-voltages": {"question": "accelerated", "stress": "voltage_kV", "relation": "power"}
    | {"use": "25"},
    "valve-seats": {"question": "repairs", "ahead": "365"},
    "growth-test": {"question": "repairs"},
    "alloy-a": {"question": "wear", "fails_at": "1.6", "wear": "path(transform=reciprocal)"},
}
