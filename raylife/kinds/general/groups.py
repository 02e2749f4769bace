"""Groups that were fitted apart, a line for each."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, Self, cast

from raylife.fits.fit import Fit
from raylife.inference.check.warning import WARNING_RATE, Caution
from raylife.inference.core.results import INTERVAL, Statistic, Unit
from raylife.inference.core.specs import in_words
from raylife.kinds.general.answer import lead_figure
from raylife.kinds.general.required import required
from raylife.kinds.general.summary import beside, is_rejected, is_shown
from raylife.models.life.predictions import Failures, Forecast
from raylife.reporting.blocks import Listing, Verdict
from raylife.reporting.findings import NO_MEAN, Quoted, findings
from raylife.reporting.sentences import chance
from raylife.reporting.wording import capital, figure

_MOST_BY_CHANCE = 1.2 * WARNING_RATE  # since on small samples the test has only about that rate


class Asked(NamedTuple):
    """The number that answers a decision or a prediction. ``amount`` is its text with its unit."""

    name: str
    value: float | None
    text: str
    amount: str


def _asked(fit: Fit) -> Asked | None:
    words = fit.glossary
    for x in findings(fit.brief, words):
        if age := x.plain.get(Statistic.ESTIMATE):
            text = "never" if age.verdict == "undefined" else figure(age.value)
            return Asked("The best age", age.value, text, words.amount(text, Unit.AGE))
        if isinstance(x.about, Failures | Forecast):
            stock = [*x.all(Statistic.CUMULATIVE_UPPER_BOUND), *x.all(Statistic.UPPER_BOUND)]
            means = x.all(Statistic.CUMULATIVE_MEAN) or x.all(Statistic.MEAN)
            name, rows = (
                ("The stock of spares", stock) if x.about.replace else ("The mean forecast", means)
            )
            for row in rows[-1:]:
                text = figure(row.value, 9 if x.about.replace else 3)
                return Asked(name, row.value, text, text)
    return None


class Lead(NamedTuple):
    """A group's first figure. ``ends`` are those of its interval, with the median between them."""

    name: str
    median: str
    amount: str
    bound: str
    is_upper: bool
    ends: Sequence[float | None]
    required: float | None
    unit_note: str
    axes: Sequence[str]  # the words on a plot of like figures, and of unlike ones

    @classmethod
    def of(cls, fit: Fit) -> Self | None:
        if not (quoted := lead_figure(fit)):
            return None
        x = quoted.finding
        needed = {y.subject.about: y.requirement.value for y in required(fit)}
        return cls(
            x.name,
            quoted.median,
            x.amount(quoted.median),
            _bound(quoted) if quoted.bound else "",
            quoted.is_upper,
            [x.plain[s].value if s in x.plain else None for s in INTERVAL],
            needed.get(x.about),
            f"{x.title} is in {x.unit}." * bool(x.unit),
            [x.glossary.headed(name, x.unit) for name in (x.name, "each group's figure")],
        )


class Line(NamedTuple):
    """What a summary needs of a fit. It holds no draws, so that thousands can be kept."""

    size: Mapping[str, int]
    lead: Lead | None
    further: Mapping[str, str]
    level: float
    verdict: str
    warnings: Sequence[Caution]
    is_rejected: bool
    is_shown: bool | None  # with no requirement, None
    asked: Asked | None
    is_founded: bool  # with no failures, a median is the default prior's

    @classmethod
    def of(cls, fit: Fit) -> Self:
        cells: dict[str, str] = {}
        shown = is_shown(fit) if fit.requirements else None
        for name, other in beside(fit).items():
            if theirs := lead_figure(other):
                cells |= {name: theirs.median, "its bound": _bound(theirs)}
        if fit.requirements and not fit.model.unknowns:
            cells["met"] = "yes" if shown else "no"
        elif required := fit.requirements:
            least = min(required, key=lambda x: x["confidence"] or 0)["confidence"]
            cells["confidence"] = "none" if least is None else chance(least, fit.request.level)
            cells["shown"] = "yes" if shown else "no"
        if asked := _asked(fit):
            cells[asked.name.removeprefix("The ")] = asked.text
        is_founded = bool(fit.kind.events(fit.analysis.model) or not fit.defaults)
        size, level = {k: int(n) for k, n in fit.kind.size(fit.data).items()}, fit.request.level
        return cls(
            size,
            Lead.of(fit),
            cells,
            level,
            fit.verdict,
            fit.warnings,
            is_rejected(fit),
            shown,
            asked,
            is_founded,
        )

    @property
    def median(self) -> float | None:
        lead = self.lead if self.is_founded else None
        return lead.ends[1] if lead else None


def lines_of(fits: Mapping[str, Fit]) -> dict[str, Line]:
    return {label: Line.of(fit) for label, fit in fits.items()}


def group_warnings(groups: Mapping[str, Fit | Line]) -> tuple[Caution, ...]:
    return tuple(
        replace(x, message=f"{label}: " * bool(label) + x.message)
        for label, group in groups.items()
        for x in group.warnings
    )


def group_listing(lines: Mapping[str, Line | None]) -> Listing:
    """A line for each group. One that could not be fitted is None."""
    leads = [x.lead for x in lines.values() if x and x.lead]
    rows, is_alike = [], len({x.name for x in leads}) < 2
    for label, line in lines.items():
        cells: dict[str, str] = {"group": label, "check": Verdict("not fitted")}
        if line:
            cells |= {name: f"{count:,}" for name, count in line.size.items()}
            if lead := line.lead:
                median = lead.median if line.is_founded else NO_MEAN
                named = {"figure": lead.name, "median": median}
                cells |= {lead.name: median} if is_alike else named
                cells |= {f"{100 * line.level:g}% lower bound": lead.bound} if lead.bound else {}
            cells |= line.further
            kinds = ", ".join(dict.fromkeys(x.kind for x in line.warnings))
            is_warned = kinds and line.verdict != "disagrees"
            cells["check"] = Verdict(f"warning: {kinds}" if is_warned else line.verdict)
        rows.append(cells)
    names = [*dict.fromkeys(k for cells in rows for k in cells if k != "check"), "check"]
    units = [x.unit_note for x in leads[:1] if x.unit_note]
    notes = units if is_alike else []
    if any(x and not x.is_founded for x in lines.values()):
        notes.append(f"{NO_MEAN} With no failures, a group has a bound and no median to quote.")
    return Listing(names, [[x.get(k, "") for k in names] for x in rows], names[1:-1], notes)


def _bound(quoted: Quoted) -> str:
    """Marked if it rests on default priors, since it then stands among confidence bounds."""
    row = quoted.finding.bound
    return quoted.sided_bound + " (posterior)" * bool(row and row.basis and row.basis.lacking)


def group_answer(lines: Mapping[str, Line]) -> str:
    """Of groups that were fitted apart: where the requirements are shown, or the weakest."""
    if failed := [label for label, x in lines.items() if x.verdict == "disagrees"]:
        return Verdict(f"warning: the check of the arithmetic failed for {_some(failed)}.")
    if misfits := [label for label, x in lines.items() if x.is_rejected]:
        rest = {label: x for label, x in lines.items() if not x.is_rejected}
        doubt = f"the model does not fit {_some(misfits)}, whose figures cannot stand."
        # Among many groups a few such warnings are due, and must not bury the answer.
        due, possible = (rate * len(lines) for rate in (WARNING_RATE, _MOST_BY_CHANCE))
        if due >= 1 and len(misfits) <= possible + 2 * due**0.5:
            return Verdict(
                f"{group_answer(rest)} That leaves out {_some(misfits)}, which the model does not "
                f"seem to fit; chance alone gives about {due:,.0f} such among so many."
            )
        others = f" Of the others: {group_answer(rest)}" if rest else ""
        return Verdict(f"warning: {doubt}{others}")
    if next(iter(lines.values())).is_shown is not None:
        if short := [k for k in weakest_first(lines) if not lines[k].is_shown]:
            return Verdict(f"not shown in {len(short):,} of {len(lines):,} groups: {_some(short)}.")
        where = (
            f"all {len(lines):,} groups that were" if len(lines) > 1 else "the one group that was"
        )
        return Verdict(f"shown in {where} fitted.")
    if asked := {label: x.asked for label, x in lines.items() if x.asked and x.is_founded}:
        return _range_of(asked)
    known = {label: x.median for label, x in lines.items() if x.median is not None}
    if not known:
        return f"{len(lines):,} groups were fitted."
    low, high = (end(known, key=known.__getitem__) for end in (min, max))
    least, most = (cast(Lead, lines[label].lead) for label in (low, high))
    start, end = least.amount, most.amount
    if low == high:
        return f"{least.name} is about {start} for {low}."
    if least.name != most.name:
        return (
            f"The least is {least.name} for {low}, about {start}, and the greatest is "
            f"{most.name} for {high}, about {end}."
        )
    return f"{least.name} runs from about {start} for {low} to {end} for {high}."


def _range_of(asked: Mapping[str, Asked]) -> str:
    name = next(iter(asked.values())).name
    order = sorted(
        (k for k in asked if asked[k].value is not None), key=lambda k: asked[k].value or 0
    )
    lacking = [label for label in asked if label not in order]
    rest = f" There is none for {_some(lacking)}." if lacking else ""
    if not order:
        return f"{name} does not exist, or could not be found, for any group."
    low, high = (f"{asked[label].amount} for {label}" for label in (order[0], order[-1]))
    return (f"{name} runs from {low} to {high}." if order[1:] else f"{name} is {low}.") + rest


def weakest_first(lines: Mapping[str, Line]) -> list[str]:
    def weakness(label: str) -> tuple[bool, bool, float]:
        x = lines[label]
        sign = -1 if x.lead and x.lead.is_upper else 1
        return bool(x.is_shown), x.median is None, sign * (x.median or 0)

    return sorted(lines, key=weakness)


def as_headline(answer: str) -> str:
    """The answer on several groups, as a sentence of its own."""
    whole = re.sub(r"(^|(?<=Of the others: ))(?=(not )?shown in )", "the requirement is ", answer)
    if whole.startswith("warning"):
        return Verdict(capital(whole))
    return answer if whole == answer else capital(whole)


def _some(labels: Sequence[str]) -> str:
    return in_words(labels, most=3)
