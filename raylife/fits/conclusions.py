"""What a fit concluded, as plain values."""

from collections.abc import Iterable

from raylife.files import Json
from raylife.inference.check.verdicts import verdict_on
from raylife.inference.core.results import Result, Statistic, Unit
from raylife.inference.questions.requirements import Requirement
from raylife.inference.questions.subjects import Parameter
from raylife.reporting.findings import findings


def unit_words(time: str) -> dict[Unit, str]:
    """``time`` is the unit of the data's ages."""
    return {Unit.AGE: time, Unit.RATE: f"per {time}", Unit.PROBABILITY: "probability"}


def figure_records(table: Iterable[Result], level: float, time: str) -> list[Json]:
    units, records = unit_words(time), []
    for x in findings(table):
        bound = x.bound
        if not (bound and bound.basis) or isinstance(x.about, Parameter):
            continue
        median = x.plain[Statistic.MEDIAN]
        records.append(
            {
                "quantity": median.quantity,
                "given": median.given,
                "unit": units.get(x.about.unit),
                "median": median.value,
                "bound": bound.value,
                "side": "lower" if bound.statistic is Statistic.LOWER_BOUND else "upper",
                "level": level,
                "basis": "confidence" if bound.basis.is_cautious else "posterior",
                "verdict": verdict_on([median, bound]),
            }
        )
    return records


def requirement_records(table: Iterable[Result], level: float) -> list[Json]:
    return [
        {
            "quantity": x.rows[0].quantity,
            "given": x.rows[0].given,
            "probability": x.plain[Statistic.PROBABILITY].value,
            "confidence": x.plain[Statistic.CONFIDENCE].value,
            "shown": Requirement.is_shown(x.plain[Statistic.CONFIDENCE], level),
        }
        for x in findings(table)
        if isinstance(x.about, Requirement)
    ]
