"""The answers to a maintenance engineer's questions, in sentences."""

from collections.abc import Iterator

import numpy as np

from raylife.fits.fit import Fit
from raylife.inference.core.results import INTERVAL, Statistic, Unit
from raylife.inference.core.specs import in_words
from raylife.kinds.general.answer import figure_sentence, lead_figure
from raylife.kinds.general.summary import is_rejected
from raylife.kinds.repairs.review import process_of, tested_at
from raylife.models.repairs.adequacy import are_alike
from raylife.models.repairs.nonparametric import due_by_fleet
from raylife.models.repairs.overhaul import NoOverhaul, Overhaul
from raylife.models.repairs.quantities import AtAnAge, TimeTo, Trend
from raylife.models.repairs.specification import RENEWAL
from raylife.reporting.findings import Finding, findings
from raylife.reporting.sentences import chance, conclusion
from raylife.reporting.wording import figure, number, opening

_WORST = 3  # systems to name
_FAR = 1.2  # times the greatest age in the log
_NEAR = 0.1  # a q within this of 0 or of 1 is taken for it


def sentences(fit: Fit) -> list[tuple[str, str]]:
    """The first is the answer, unless something else was asked."""
    found = findings(fit.brief)
    lead = None if fit.request.of else lead_figure(fit)
    summary = " ".join([*_trend(fit, found), *([figure_sentence(fit, lead)] if lead else [])])
    # A rejected model's trend would stand beside the one that the review finds with no model.
    summary *= not is_rejected(fit)
    lines = [("Trend", summary), *_repair(fit, found), *_worst(fit), *_beyond(fit, found)]
    return [(label, words) for label, words in lines if words]


def _trend(fit: Fit, found: list[Finding]) -> Iterator[str]:
    spec, level = process_of(fit).spec, fit.request.level
    trend = next((x for x in found if isinstance(x.about, Trend)), None)
    if trend is None:
        if spec.repair == RENEWAL and not fit.request.of:
            yield "Under renewal there is no trend, and the MTBF is the mean life."
        elif not (spec.has_free_trend or fit.request.of):
            yield f"The model {spec.life:g} sets the trend; with weibull, the data would."
        return
    worse, ratio = trend.all(Statistic.EXCEEDANCE)[0].value, trend.plain[Statistic.MEDIAN].value
    if not process_of(fit).log.repairs.any():
        yield "With no repair, nothing shows a trend."
    elif worse is not None and ratio is not None:
        way, sure = ("worse", worse) if worse >= 0.5 else ("better", 1 - worse)
        sure_words = chance(sure, level)
        opening = (
            f"Getting {way}, with probability {sure_words}"
            if sure >= level
            else f"No clear trend, though {way} has probability {sure_words}"
        )
        yield f"{opening}: the rate of repairs is now about {number(ratio, 3)} times its average."


def _repair(fit: Fit, found: list[Finding]) -> Iterator[tuple[str, str]]:
    rows = next((x.plain for x in found if x.rows[0].quantity == "q"), None)
    if rows is None or None in (values := [rows[x].value for x in INTERVAL]):
        return
    low, median, high = np.array(values)
    if high < _NEAR:
        verdict = "That is nearly as good as new."
    elif low > 1 - _NEAR:
        verdict = "That is nearly as bad as old."
    elif low < _NEAR and high > 1 - _NEAR:
        verdict = "The log cannot tell as good as new from as bad as old."
    else:
        verdict = "0% would be as good as new, and 100% as bad as old."
    about, *ends = (f"{number(100 * x, 2)}%" for x in (median, low, high))
    words = f"A repair leaves a system about {about} as old as it is ({' to '.join(ends)})."
    yield "Repair", f"{words} {verdict}"


def _worst(fit: Fit) -> Iterator[tuple[str, str]]:
    """By how far each has run ahead of the fleet, which allows for its age and for chance."""
    model = process_of(fit)
    systems, due = model.log.systems, due_by_fleet(model.log)
    ahead = (systems.repairs - due) / np.sqrt(due + 1)
    if len(due) < 3 or not (
        worst := [i for i in np.argsort(-ahead, kind="stable")[:_WORST] if ahead[i] > 0]
    ):
        return
    named = (f"{systems.name[i]} ({systems.repairs[i]:,.0f} against {due[i]:,.1f})" for i in worst)
    words = f"The most repairs, against the fleet's at the same ages: {in_words(named)}."
    if not model.spec.effects and are_alike(model, tested_at(fit)):
        words += " The systems differ no more than chance allows."
    yield "Worst", words


def _beyond(fit: Fit, found: list[Finding]) -> Iterator[tuple[str, str]]:
    now = process_of(fit).log.now
    ages = [x.about.t for x in found if isinstance(x.about, AtAnAge)]
    ages += [x.plain[Statistic.ESTIMATE].value or 0 for x in found if isinstance(x.about, Overhaul)]
    ages += [x.plain[Statistic.MEDIAN].value or 0 for x in found if isinstance(x.about, TimeTo)]
    if (far := max(ages, default=0)) > _FAR * now:
        words = f"Age {figure(far)} is {far / now:,.1f} times the greatest in the log"
        yield "Beyond", f"{words}. An answer there rests on the model's shape alone."


@conclusion.register
def _(about: Overhaul, finding: Finding, level: float) -> tuple[str, str]:
    age, cost = finding.plain[Statistic.ESTIMATE], finding.plain[Statistic.RISK]
    costs = f"If a repair costs {about.failure:,.12g} and an overhaul {about.planned:,.12g}"
    where, glossary = opening(costs, finding.given), finding.glossary
    if isinstance(age.note, NoOverhaul):
        return "Decision", f"{where}, {age.note}."
    if age.value is None or cost.value is None:
        return "Decision", f"{where}, no age of overhaul can be given ({age.note})."
    return "Decision", (
        f"{where}, overhaul at age {glossary.amount(figure(age.value), Unit.AGE)}. With the "
        f"repairs until then, that costs {figure(cost.value)} {glossary.per_time}."
    )
