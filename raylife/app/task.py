"""A form as a command: its options, and how they are typed in a shell and in Python."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from raylife.api.flags import FLAGS
from raylife.app.fields import FIELDS, OF_READING, Refusal, Value
from raylife.app.questions import QUESTIONS, Options, Question
from raylife.reading.choices import arguments, command_line

type Form = Mapping[str, str]

_KIND_FLAGS = {"repairs": {"repair_log": True}}
# Each is for one command only, and stays in the form while another question is asked.
_ONLY_FOR = dict.fromkeys(("until", "since", "gaps"), "repairs")
_ONLY_FOR |= dict.fromkeys(("fails_at", "measure", "initial", "to_level"), "degradation")
_DEFAULTS = {"level": 0.95, "method": "both", "repair": "minimal", "failures": 0}


def question_of(form: Form) -> Question:
    if (question := QUESTIONS.get(form.get("question", ""))) is None:
        raise Refusal("question", "Choose a question.")
    return question


def filled(form: Form, names: list[str]) -> dict[str, Value]:
    values = {name: FIELDS[name].value(form.get(name, "")) for name in names}
    return {name: x for name, x in values.items() if x is not None}


def reading_of(form: Form) -> Options:
    command = question_of(form).command
    return filled(form, [x.name for x in OF_READING if _ONLY_FOR.get(x.name, command) == command])


def with_kind(reading: Options, command: str) -> Options:
    """With the flag that the command adds by itself."""
    return reading | _KIND_FLAGS.get(command, {})


@dataclass(frozen=True)
class Task:
    """``source`` names the data. Only fields make options, so none can be a path or a plugin."""

    command: str
    source: str
    reading: Options
    options: Options

    @classmethod
    def of(cls, form: Form, source: str) -> Self:
        question = question_of(form)
        values = filled(form, question.names)
        for name in question.needed:
            if name not in values:
                raise Refusal(name, "Fill this in to get an answer.")
        reading = reading_of(form) if question.reads_data else {}
        options = {k: x for k, x in values.items() if k in FLAGS and k not in reading}
        if "shape" in values:
            if values.get("model", "weibull") != "weibull":
                raise Refusal("shape", "This is for the Weibull model; choose that, or clear it.")
            options["model"] = f"weibull(shape={values['shape']})"
        options |= question.options(values)
        options = {k: x for k, x in options.items() if x not in ("", [], _DEFAULTS.get(k))}
        if question.command == "fit" or question.command == "contrast":
            options = {"model": "weibull"} | options
        return cls(question.command, source, reading, options | {"seed": values.get("seed", 1)})

    def listed(self, name: str) -> list[str]:
        found = self.options.get(name, [])
        return found if isinstance(found, list) else [str(found)]

    @property
    def columns(self) -> list[str]:
        """Those that have an effect."""
        return [_column_of(effect) for effect in self.listed("effect")]

    @property
    def model_part(self) -> Self:
        """Without what is asked, which can change with no new fit."""
        asked = ("of", "require", "decide", "predict", "level", "given")
        return replace(self, options={k: x for k, x in self.options.items() if k not in asked})

    @property
    def typed(self) -> str:
        options = dict(self.options)
        first = str(options.pop("requirement", self.source))
        first = f"./{first}" if first.startswith("-") else first
        return command_line(["raylife", self.command, first, *arguments(self.reading | options)])

    @property
    def python(self) -> str:
        options = {"effects" if k == "effect" else k: x for k, x in self.options.items()}
        if self.command == "plan":
            return _script(
                f"result = {_call('plan', [_literal(options.pop('requirement'))], options)}"
            )
        reading = with_kind(self.reading, self.command)
        reading |= {"columns": self.columns} if self.columns else {}
        source, by = _literal(self.source), options.pop("by", None)
        if self.command in ("fit", "contrast"):
            call = _call("fit", [_literal(options.pop("model")), "data"], options)
        else:
            call = _call(self.command, ["data"], options)
        if by is None:
            return _script(f"data = {_call('read', [source], reading)}", f"result = {call}")
        whole = "rl.contrast(fits)" if self.command == "contrast" else "fits"
        return _script(
            f"groups = {_call('read_groups', [source, _literal(by)], reading)}",
            f"fits = {{name: {call} for name, data in groups.items()}}",
            f"result = {whole}",
        )


def _column_of(effect: str) -> str:
    relation = next(x for x in FIELDS["relation"].choices if x and effect.endswith(f"={x}"))
    return effect.removesuffix(f"={relation}")


def _literal(value: Value) -> str:
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    is_text = isinstance(value, str | list)
    return json.dumps(value, ensure_ascii=False) if is_text else repr(value)


def _call(name: str, first: list[str], keywords: Options) -> str:
    return f"rl.{name}({', '.join([*first, *(f'{k}={_literal(x)}' for k, x in keywords.items())])})"


def _script(*lines: str) -> str:
    return "\n".join(["import raylife as rl", "", *lines, "print(result)"])
