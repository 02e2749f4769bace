"""The answers to an engineer's questions, in sentences."""

from collections.abc import Iterable, Mapping
from functools import singledispatch

from raylife.inference.core.results import Askable, Result, Statistic
from raylife.inference.questions.requirements import Requirement
from raylife.models.life.replacement import DoNotReplace, Replace
from raylife.reporting.findings import findings
from raylife.reporting.wording import number, under

_SLIGHT_SAVING = 0.02


def chance(p: float | None) -> str:
    """Three decimals, and never a claim of certainty."""
    if p is None:
        return "unknown"
    return "above 0.999" if p > 0.9995 else "below 0.001" if p < 0.0005 else f"{p:.3f}"


def conclusions(table: Iterable[Result], level: float) -> list[tuple[str, str]]:
    """A labelled sentence for each requirement and each decision."""
    found = (_conclusion(x.about, x.plain, level) for x in findings(table))
    return [line for line in found if line]


@singledispatch
def _conclusion(
    about: Askable, rows: Mapping[Statistic, Result], level: float
) -> tuple[str, str] | None:
    return None


@_conclusion.register
def _(about: Requirement, rows: Mapping[Statistic, Result], level: float) -> tuple[str, str]:
    return "Required", _requirement(rows[Statistic.PROBABILITY], level)


@_conclusion.register
def _(about: Replace, rows: Mapping[Statistic, Result], level: float) -> tuple[str, str]:
    age, risk, saving = (rows[x] for x in (Statistic.ESTIMATE, Statistic.RISK, Statistic.SAVING))
    return "Decision", _replacement(age, risk, saving)


def _requirement(row: Result, level: float) -> str:
    subject, p = under(row.quantity.strip(), row.given), row.value
    if p is None:
        return f"Whether {subject} is met could not be settled."
    judged = (
        f"That shows it at the {100 * level:g}% level."
        if p >= level
        else "It is very likely not met."
        if p <= 1 - level
        else f"That does not show it at the {100 * level:g}% level."
    )
    return f"{subject} is met with probability {chance(p)}. {judged}"


def _replacement(age: Result, risk: Result, saving: Result) -> str:
    where = f"{under(age.quantity, age.given)}:"
    if isinstance(age.note, DoNotReplace):
        cost = f", at {number(risk.value, 4)} per unit of time" if risk.value else ""
        return f"{where} {age.note}{cost}."
    if age.value is None or saving.value is None:
        return f"{where} no age can be given ({age.note})."
    return (
        f"{where} replace at age {number(age.value, 4)}. That costs {number(risk.value, 4)} per "
        f"unit of time, {saving.value:.1%} less than running to failure."
        + " So slight a saving is hardly worth a schedule."
        * (saving.value < _SLIGHT_SAVING)
    )
