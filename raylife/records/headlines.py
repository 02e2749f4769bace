"""The answers to an engineer's questions, in sentences."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath, PureWindowsPath

from raylife.inference.core.question import Result
from raylife.models.life.replacement import DO_NOT_REPLACE
from raylife.records.fit import FitRecord
from raylife.records.wording import number, under

_MATTERS = 0.15  # as a share of a figure, or twice a difference in a probability
_SLIGHT_SAVING = 0.02

type Key = tuple[str, str | None, str]


def chance(p: float | None) -> str:
    """Three decimals, and never a claim of certainty."""
    if p is None:
        return "unknown"
    return "above 0.999" if p > 0.9995 else "below 0.001" if p < 0.0005 else f"{p:.3f}"


def by_key(table: Sequence[Result]) -> dict[Key, Result]:
    """The rows that have neither a place nor a loss."""
    return {(r.quantity, r.given, r.statistic): r for r in table if r.at is None and not r.loss}


def requirements(table: Sequence[Result]) -> list[Result]:
    return [row for row in table if row.statistic == "probability" and row.at is None]


def requirement_sentence(row: Result, level: float) -> str:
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


def decision_sentence(age: Result, risk: Result, saving: Result) -> str:
    where = f"{under(age.quantity, age.given)}:"
    if age.note == DO_NOT_REPLACE:
        cost = f", at {number(risk.value, 4)} per unit of time" if risk.value else ""
        return f"{where} {DO_NOT_REPLACE}{cost}."
    if age.value is None or saving.value is None:
        return f"{where} no age can be given ({age.note})."
    return (
        f"{where} replace at age {number(age.value, 4)}. That costs {number(risk.value, 4)} per "
        f"unit of time, {saving.value:.1%} less than running to failure."
        + " So slight a saving is hardly worth a schedule."
        * (saving.value < _SLIGHT_SAVING)
    )


def conclusions(table: Sequence[Result], level: float) -> list[tuple[str, str]]:
    """A labelled sentence for each requirement and each decision."""
    rows = by_key(table)
    return [("Required", requirement_sentence(row, level)) for row in requirements(table)] + [
        ("Decision", decision_sentence(*(rows[q, g, s] for s in ("estimate", "risk", "saving"))))
        for q, g, statistic in rows
        if statistic == "saving"
    ]


def telling_rival(fit: FitRecord) -> FitRecord | None:
    """The Weibull fit beside a default model, if it would change what the reader concludes."""
    if fit.rival is None:
        return None
    own, other = (
        {(r.quantity, r.given, r.statistic, r.at): r for r in (*x.answers, *x.bounds) if not r.loss}
        for x in (fit, fit.rival)
    )
    for key in own.keys() & other.keys():
        a, b, statistic = own[key].value, other[key].value, key[2]
        if statistic in ("lower", "upper", "risk", "saving") or a == b:
            continue
        if a is None or b is None:
            return fit.rival
        if key[0].lstrip().lower().startswith("reliability") and statistic != "probability":
            a, b = 1 - a, 1 - b  # 0.999 and 0.99 are far apart
        if abs(a - b) > _MATTERS * (1 / 3 if statistic == "probability" else max(abs(a), abs(b))):
            return fit.rival
    return fit.rival if is_rejected(fit) else None


def is_rejected(fit: FitRecord) -> bool:
    return any(caution.kind == "misfit" for caution in fit.warnings)


def assumption(fit: FitRecord) -> list[tuple[str, str]]:
    """What the default model takes for granted, if the user named none."""
    if not fit.origin.get("default_model"):
        return []
    sentence = "No model was named, and rayleigh assumes a Weibull shape of 2."
    if rival := telling_rival(fit):
        advice = (
            "Weibull does not fit either; try raylife compare."
            if is_rejected(rival)
            else "Use --model weibull unless you know the shape."
        )
        sentence += f" With the shape free, the figures or their bounds differ. {advice}"
    elif fit.rival:
        sentence += " Freeing it with --model weibull changes little."
    return [("Assumed", sentence)]


def without_folders(path: str) -> str:
    """An absolute path's last part, since a report is passed on and the folders are private."""
    for kind in (PurePosixPath, PureWindowsPath):
        if kind(path).is_absolute():
            return kind(path).name
    return path


def source_of(fit: FitRecord) -> tuple[str, str]:
    """The name of the data with any sheet and group, and the whole account of their reading."""
    path = re.split(r": |, (?=[^/\\]*=|sheet )", fit.data.source)[0]
    account = without_folders(path) + fit.data.source.removeprefix(path)
    return account.partition(": ")[0], account
