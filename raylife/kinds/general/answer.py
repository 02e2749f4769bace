"""The conclusion of a fit, with which the terminal ends and the report begins."""

from collections.abc import Callable, Iterable, Sequence

from raylife.fits.fit import Fit
from raylife.inference.core.results import NeverReached, Result, Statistic, Unit
from raylife.inference.questions.requirements import Requirement
from raylife.inference.questions.subjects import Prediction
from raylife.models.life.quantities import Life
from raylife.reporting import sentences, wording
from raylife.reporting.findings import Finding, Quoted, figures
from raylife.reporting.forecast import forecast_sentence, forecasts
from raylife.reporting.sentences import outcome

type Outcomes = Callable[[Fit, Sequence[Result]], list[str]]  # words for claims of requirements


def shown_rows(fit: Fit) -> list[Result]:
    return [*fit.brief, *fit.claims]


def whole_rows(fit: Fit) -> list[Result]:
    return [*fit.results, *fit.claims]


def lead_figure(fit: Fit, rows: Iterable[Result] = ()) -> Quoted | None:
    """The first figure that is no parameter, or else the first parameter."""
    quoted = figures(rows or shown_rows(fit), fit.glossary)
    return min(quoted, key=lambda x: x.is_parameter, default=None)


def answers(fit: Fit, rows: Sequence[Result], outcomes: Outcomes | None = None) -> list[str]:
    """Where an assumption decides them, they come with it and then without it."""
    is_asked = bool(fit.request.of)
    own, assumed = _answers(fit, rows, outcomes, is_asked), fit.assumption
    if not (assumed and assumed.other):
        return own
    both = own, _answers(assumed.other, shown_rows(assumed.other), outcomes, is_asked)
    pairs = zip(assumed.leads, both, strict=True)
    if outcomes:
        return [f"{lead}, {wording.in_sentence(x)}" for lead, some in pairs for x in some]
    return [f"{lead}: {x}" for lead, some in pairs for x in some]


def _answers(
    fit: Fit, rows: Sequence[Result], outcomes: Outcomes | None, is_asked: bool
) -> list[str]:
    """Each requirement, with any that is not shown last; or else the first thing asked for."""
    level = fit.request.level
    if claimed := [row for row in rows if row.statistic is Statistic.CONFIDENCE]:
        claimed.sort(key=lambda row: not Requirement.is_shown(row, level))
        return outcomes(fit, claimed) if outcomes else [outcome(row, level) for row in claimed]
    if decided := sentences.conclusions(rows, level, fit.glossary):
        return [words for _, words in decided]
    if not is_asked:
        for x in figures(rows, fit.glossary):
            if isinstance(x.finding.about, Prediction):
                return [figure_sentence(fit, x)]
        for periods in forecasts(rows):
            return [forecast_sentence(periods, level, fit.glossary)]
        for _, words in fit.kind.sentences(fit):
            return [words]
    return [figure_sentence(fit, lead)] if (lead := lead_figure(fit, rows)) else []


def figure_sentence(fit: Fit, lead: Quoted) -> str:
    x = lead.finding
    median, bound, side = x.plain[Statistic.MEDIAN], x.bound, "most" if lead.is_upper else "least"
    sure = (
        "confidence"
        if bound and bound.basis and bound.basis.is_cautious
        else "posterior probability"
    )
    sure = f"with {100 * fit.request.level:g}% {sure}"
    title = x.title
    if x.about.unit is Unit.COUNT and x.about.title():
        title = f"The number of {wording.in_sentence(title)}"
    if median.value is None:
        sentence = _without_value(x, median)
        if bound and bound.value is not None:
            sentence += f". Even so, it is at {side} {x.amount(lead.bound)} {sure}"
    elif not bound or bound.value is None:
        sentence = f"{title} is about {x.amount(lead.median)}"
    elif fit.defaults and not fit.kind.events(fit.analysis.model):
        # With no failures, the median is the default prior's and should not be quoted.
        sentence = f"{title} is at {side} {x.amount(lead.bound)} {sure}"
    else:
        sentence = f"{title} is about {x.amount(lead.median)}, and at {side} {lead.bound} {sure}"
    for row in x.rows:
        if (name := wording.bound_name(row)) and row.value is not None:
            sentence += f". The posterior's {name} is {wording.value_of(row)}"
    return wording.opening(sentence, x.given) + "."


def _without_value(x: Finding, median: Result) -> str:
    if not isinstance(median.note, NeverReached):
        return f"{x.title} cannot be given: {median.note or 'it could not be settled'}"
    if not isinstance(x.about, Life):
        return f"{x.title} is most likely never reached"
    return (
        f"Most likely fewer than {100 * x.about.p:g}% of the units ever fail, so "
        f"{wording.in_sentence(x.title)} is never reached"
    )
