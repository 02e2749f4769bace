"""The conclusion of a fit, with which the terminal ends and the report begins."""

from collections.abc import Iterable, Sequence

from raylife.fits.fit import Fit
from raylife.inference.core.results import Result, Statistic, Unit
from raylife.inference.questions.requirements import Requirement
from raylife.inference.questions.subjects import Prediction
from raylife.reporting import sentences, wording
from raylife.reporting.findings import Quoted, figures


def shown_rows(fit: Fit) -> list[Result]:
    return [*fit.results, *fit.claims]


def lead_figure(rows: Iterable[Result]) -> Quoted | None:
    """The first figure that is no parameter, or else the first parameter."""
    return min(figures(rows), key=lambda x: x.is_parameter, default=None)


def answers(fit: Fit, rows: Sequence[Result]) -> list[str]:
    """Where an assumption decides them, they come with it and then without it."""
    own, assumed = _answers(fit, rows), fit.assumption
    if not (assumed and assumed.other):
        return own
    both = own, _answers(assumed.other, shown_rows(assumed.other))
    return [f"{lead}: {x}" for lead, some in zip(assumed.leads, both, strict=True) for x in some]


def _answers(fit: Fit, rows: Sequence[Result]) -> list[str]:
    """Each requirement, with any that is not shown last; or else the first thing asked for."""
    level = fit.request.level
    claimed = [row for row in rows if row.statistic is Statistic.CONFIDENCE]
    if claimed:
        claimed.sort(key=lambda row: not Requirement.is_shown(row, level))
        return [sentences.outcome(row, level) for row in claimed]
    if decided := sentences.conclusions(rows, level):
        return [words for _, words in decided]
    predicted = [x for x in figures(rows) if isinstance(x.finding.about, Prediction)]
    if predicted and not fit.request.of:
        return [figure_sentence(fit, predicted[0])]
    if (told := fit.kind.sentences(fit)) and not fit.request.of:
        return [told[0][1]]
    return [figure_sentence(fit, lead)] if (lead := lead_figure(rows)) else []


def figure_sentence(fit: Fit, lead: Quoted) -> str:
    unit, bound = fit.kind.account(fit.data).unit, lead.finding.bound
    if lead.median == "never":
        return f"{lead.name} is most likely never reached."
    is_age = unit != "time" and lead.finding.about.unit is Unit.AGE
    sentence = f"{lead.name} is about {lead.median}{f' ({unit})' * is_age}"
    if bound and bound.value is not None:
        sure = "confidence" if bound.basis and bound.basis.is_cautious else "posterior probability"
        side = "most" if lead.is_upper else "least"
        # With no failures, the median is the default prior's and should not be quoted.
        if fit.defaults and not fit.kind.events(fit.analysis.model):
            sentence = f"{lead.name} is at {side} {lead.bound}{f' ({unit})' * is_age}"
        else:
            sentence += f", and at {side} {lead.bound}"
        sentence += f" with {100 * fit.request.level:g}% {sure}"
    for row in lead.finding.rows:
        if name := wording.bound_name(row):
            sentence += f". The posterior's {name} is {wording.value_of(row)}"
    return sentence + "."
