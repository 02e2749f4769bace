"""Groups that were fitted apart, a line for each."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

from raylife.fits.fit import Fit
from raylife.inference.check.warning import Caution
from raylife.inference.core.results import Statistic
from raylife.inference.core.specs import in_words
from raylife.kinds.general.answer import lead_figure, shown_rows
from raylife.kinds.general.summary import beside, is_rejected
from raylife.reporting.blocks import Listing, Verdict
from raylife.reporting.findings import Quoted
from raylife.reporting.sentences import chance


def group_warnings(fits: Mapping[str, Fit]) -> tuple[Caution, ...]:
    return tuple(
        replace(x, message=f"{label}: " * bool(label) + x.message)
        for label, fit in fits.items()
        for x in fit.warnings
    )


def group_listing(fits: Mapping[str, Fit | None]) -> Listing:
    """A line for each group. One that could not be fitted is None."""
    leads = (lead_figure(shown_rows(fit)) for fit in fits.values() if fit)
    lines, titles = [], {x.name for x in leads if x}
    for label, fit in fits.items():
        cells: dict[str, str] = {"group": label, "check": Verdict("not fitted")}
        if fit:
            bound = f"{100 * fit.request.level:g}% lower bound"
            cells |= {name: f"{count:,}" for name, count in fit.kind.size(fit.data).items()}
            if lead := lead_figure(shown_rows(fit)):
                named = {"figure": lead.name, "median": lead.median}
                cells |= {lead.name: lead.median} if len(titles) < 2 else named
                cells |= {bound: _bound(lead)} if lead.bound else {}
            for name, other in beside(fit).items():
                if theirs := lead_figure(shown_rows(other)):
                    cells |= {name: theirs.median, "its bound": _bound(theirs)}
            if fit.requirements and not fit.model.unknowns:
                cells["met"] = "yes" if _is_shown(fit) else "no"
            elif required := fit.requirements:
                least = min(required, key=lambda x: x["confidence"] or 0)["confidence"]
                cells["confidence"] = "none" if least is None else chance(least, fit.request.level)
                cells["shown"] = "yes" if _is_shown(fit) else "no"
            kinds = ", ".join(dict.fromkeys(x.kind for x in fit.warnings))
            is_warned = kinds and fit.verdict != "disagrees"
            cells["check"] = Verdict(f"warning: {kinds}" if is_warned else fit.verdict)
        lines.append(cells)
    names = [*dict.fromkeys(k for cells in lines for k in cells if k != "check"), "check"]
    return Listing(names, [[cells.get(k, "") for k in names] for cells in lines], names[1:-1])


def _bound(figure: Quoted) -> str:
    """Marked if it rests on default priors, since it then stands among confidence bounds."""
    row = figure.finding.bound
    return figure.sided_bound + " (posterior)" * bool(row and row.basis and row.basis.lacking)


def _is_shown(fit: Fit) -> bool:
    is_sound = fit.verdict != "disagrees" and not is_rejected(fit)
    return is_sound and all(x["shown"] for x in fit.requirements)


def group_answer(fits: Mapping[str, Fit]) -> str:
    """Of groups that were fitted apart: where the requirements are shown, or the weakest."""
    if failed := [label for label, fit in fits.items() if fit.verdict == "disagrees"]:
        return Verdict(f"warning: the check of the arithmetic failed for {_some(failed)}.")
    if misfits := [label for label, fit in fits.items() if is_rejected(fit)]:
        rest = {label: fit for label, fit in fits.items() if label not in misfits}
        doubt = f"the model does not fit {_some(misfits)}, whose figures cannot stand."
        others = f" Of the others: {group_answer(rest)}" if rest else ""
        return Verdict(f"warning: {doubt}{others}")
    first = next(iter(fits.values()))
    if first.requirements:
        short = [k for k, fit in fits.items() if not _is_shown(fit)]
        if short:
            return Verdict(f"not shown in {len(short):,} of {len(fits):,} groups: {_some(short)}.")
        where = f"all {len(fits):,} groups that were" if len(fits) > 1 else "the one group that was"
        return Verdict(f"shown in {where} fitted.")
    leads = {label: lead_figure(shown_rows(fit)) for label, fit in fits.items()}
    medians = {k: x.finding.plain[Statistic.MEDIAN].value for k, x in leads.items() if x}
    known = {label: x for label, x in medians.items() if x is not None}
    if not known:
        return f"{len(fits):,} groups were fitted."
    low, high = (end(known, key=known.__getitem__) for end in (min, max))
    least, most = (cast(Quoted, leads[label]) for label in (low, high))
    if least.name != most.name:
        return (
            f"The least is {least.name} for {low}, about {least.median}, and the greatest is "
            f"{most.name} for {high}, about {most.median}."
        )
    return f"{least.name} runs from about {least.median} for {low} to {most.median} for {high}."


def _some(labels: Sequence[str]) -> str:
    return in_words(labels, most=3)
