"""The answers to an engineer's questions, in sentences."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import singledispatch

from raylife.inference.core.results import Askable, Basis, Result, Statistic, Unit
from raylife.inference.core.specs import in_words
from raylife.inference.questions.requirements import LEVEL_ROUNDING, Requirement
from raylife.models.life.new_unit import qualified
from raylife.models.life.predictions import Failures, Forecast
from raylife.models.life.replacement import DoNotReplace, Replace
from raylife.reporting.blocks import Verdict
from raylife.reporting.findings import Finding, findings
from raylife.reporting.glossary import PLAIN, Glossary
from raylife.reporting.wording import figure, number, opening, under

_SLIGHT_SAVING = 0.02
_OUTSIDE = "A confidence bound may lie outside the interval, which is the posterior's."


def chance(p: float | None, level: float | None = None) -> str:
    """Three decimals, never a claim of certainty, and never rounded across the ``level``."""
    if p is None:
        return "unknown"
    digits = max(3, len(f"{level or 0:.7f}".rstrip("0")) - 2)
    while level and digits < 7 and (round(p, digits) >= level) != (p >= level - LEVEL_ROUNDING):
        digits += 1
    least = 10.0**-digits
    if p > 1 - least / 2:
        return f"above {1 - least:.{digits}f}"
    return f"below {least:.{digits}f}" if p < least / 2 else f"{p:.{digits}f}"


def percent(p: float | None, level: float | None = None) -> str:
    """As `chance`, in the way that a confidence is spoken of."""
    words = re.sub(r"[\d.]+", lambda x: f"{Decimal(x[0]).scaleb(2):f}%", chance(p, level))
    return words.replace("above", "more than").replace("below", "less than")


def conclusions(
    table: Iterable[Result], level: float, glossary: Glossary = PLAIN
) -> list[tuple[str, str]]:
    """A labelled sentence for each requirement, each decision and each stock of spares."""
    found = (conclusion(x.about, x, level) for x in findings(table, glossary))
    return [line for line in found if line]


@singledispatch
def conclusion(about: Askable, finding: Finding, level: float) -> tuple[str, str] | None:
    return None


@conclusion.register
def _(about: Failures | Forecast, finding: Finding, level: float) -> tuple[str, str] | None:
    if isinstance(about, Forecast):
        bound = finding.all(Statistic.CUMULATIVE_UPPER_BOUND)[-1:]
        mean, count = finding.all(Statistic.CUMULATIVE_MEAN)[-1:], [*about.counts()][-1][1]
    else:
        bound, mean = (finding.all(x) for x in (Statistic.UPPER_BOUND, Statistic.MEAN))
        count = about
    if not (about.replace and bound):
        return None
    span, stock = under(count.span(finding.glossary.age), finding.given), bound[0].value
    if stock is None:
        return (
            "Spares",
            f"No number of spares can be given for the failures {span} ({bound[0].note}).",
        )
    words = (
        f"Hold {stock:,.0f} spare{'s' * (stock != 1)} for a {100 * level:g}% chance of not running "
        f"out {span}."
    )
    if bound[0].verdict == "inconclusive":
        return "Spares", f"{words} That figure is in doubt: {bound[0].note}."
    if mean and mean[0].value is not None and mean[0].verdict != "inconclusive":
        need = mean[0].value
        words += f" The mean need is {f'{need:,.0f}' if need >= 100 else number(need, 3)}."
    return "Spares", words


@conclusion.register
def _(about: Requirement, finding: Finding, level: float) -> tuple[str, str]:
    rows = finding.plain
    return "Required", _requirement(rows[Statistic.PROBABILITY], rows[Statistic.CONFIDENCE], level)


@conclusion.register
def _(about: Replace, finding: Finding, level: float) -> tuple[str, str]:
    rows, glossary = finding.plain, finding.glossary
    age, risk, saving = (rows[x] for x in (Statistic.ESTIMATE, Statistic.RISK, Statistic.SAVING))
    costs = (
        f"If a failure costs {about.failure:,.12g} and a planned replacement {about.planned:,.12g}"
    )
    where = opening(qualified(costs, about), finding.given)
    if isinstance(age.note, DoNotReplace):
        cost = f", at {figure(risk.value)} {glossary.per_time}" if risk.value else ""
        return "Decision", f"{where}, {age.note}{cost}."
    if age.value is None or saving.value is None:
        return "Decision", f"{where}, no age of replacement can be given ({age.note})."
    return "Decision", (
        f"{where}, replace at age {glossary.amount(figure(age.value), Unit.AGE)}. That costs "
        f"{figure(risk.value)} {glossary.per_time}, {saving.value:.1%} less than running to "
        "failure."
        + " So slight a saving is hardly worth a schedule."
        * (saving.value < _SLIGHT_SAVING)
    )


def _requirement(row: Result, claimed: Result, level: float) -> str:
    subject, basis = under(row.quantity.strip(), row.given), claimed.basis or Basis()
    if row.value is None:
        return f"Whether {subject} is met could not be settled."
    met = f"{subject} is met with probability {chance(row.value, level)}"
    unlikely = " It is very likely not met." * (row.value <= 1 - level)
    if basis.lacking:
        return (
            f"{met}. That is the posterior's figure, which rests on the default priors. It gives "
            f"no confidence, since {basis.lacking}. A claim needs "
            f"{_your_prior(basis.defaults)}.{unlikely}"
        )
    if not Requirement.is_settled(claimed):
        return f"{met}. Its confidence could not be settled ({claimed.note}).{unlikely}"
    if not basis.is_cautious:
        return f"{met}. That rests on {_priors(basis)}.{unlikely}"
    return (
        f"{met} under the default priors. Quote its confidence, {chance(claimed.value, level)}, "
        f"which claims no more than a classical test.{_caveats(basis)}{unlikely}"
    )


def outcome(claimed: Result, level: float) -> Verdict:
    """Whether a requirement is shown, in one line."""
    subject, basis = under(claimed.quantity.strip(), claimed.given), claimed.basis or Basis()
    if not Requirement.is_settled(claimed):
        why = "the default priors give it no confidence" if basis.lacking else "it is not settled"
        return Verdict(f"not shown: {subject}; {why}.")
    word = "shown" if Requirement.is_shown(claimed, level) else "not shown"
    return Verdict(
        f"{word}{' under your prior' * bool(basis.own)}: {subject} has confidence "
        f"{chance(claimed.value, level)}, and needs {level:g}."
    )


def bound_notes(found: Iterable[Finding]) -> list[str]:
    """What the one-sided bounds of a table rest on."""
    names: dict[str, list[str]] = {}
    further: list[str] = []
    for x in found:
        if x.bound:
            low, high = (x.plain.get(end) for end in (Statistic.LOWER, Statistic.UPPER))
            ends = [y.value for y in (low, x.bound, high) if y and y.value is not None]
            further = further if ends == sorted(ends) else [_OUTSIDE]
            names.setdefault(_basis(x.bound.basis), []).append(x.title)
    if len(names) == 1:
        return [f"Each bound {words}" for words in names] + further
    return [
        f"For {in_words(dict.fromkeys(some), most=6)}, the bound {words}"
        for words, some in names.items()
    ] + further


def _basis(basis: Basis | None) -> str:
    if basis and basis.is_cautious:
        return f"is a confidence bound: it claims no more than a classical test.{_caveats(basis)}"
    if basis and basis.lacking:
        return f"is the posterior's, and rests on the default priors, since {basis.lacking}."
    return f"is the posterior's{f', and rests on {_priors(basis)}' if basis else ''}."


def _priors(basis: Basis) -> str:
    usual = f", and the default on {in_words(basis.defaults)}" if basis.defaults else ""
    return _your_prior(basis.own) + usual


def _your_prior(names: Sequence[str]) -> str:
    return f"your prior on {in_words(names, most=3)}"


def _caveats(basis: Basis) -> str:
    words = f" It rests on {_your_prior(basis.own)}." if basis.own else ""
    if basis.ranges:
        ranges = (
            f"{name} from {low:.3g} to {number(high, 3)}"
            for name, (low, high) in basis.ranges.items()
        )
        words += (
            f" It takes the worst {in_words(ranges)}; fixing "
            f"{in_words(basis.ranges)} allows a stronger claim."
        )
    return words
