"""Several groups that were fitted apart, a line for each."""

from collections.abc import Mapping
from dataclasses import replace

from raylife.fits.fit import Fit
from raylife.inference.check.warning import Caution
from raylife.inference.questions.requirements import Requirement
from raylife.kinds.general.summary import beside, lead_figure, shown_rows
from raylife.kinds.lifetimes.views import data_of
from raylife.reporting.blocks import Listing, Verdict
from raylife.reporting.sentences import chance


def group_warnings(fits: Mapping[str, Fit]) -> tuple[Caution, ...]:
    return tuple(
        replace(x, message=f"{label}: " * bool(label) + x.message)
        for label, fit in fits.items()
        for x in fit.warnings
    )


def group_listing(fits: Mapping[str, Fit | None]) -> Listing:
    """A line for each group. One that could not be fitted is None."""
    lines = []
    for label, fit in fits.items():
        cells: dict[str, str] = {"group": label, "verdict": Verdict("not fitted")}
        if fit:
            counts, bound = data_of(fit).summary(), f"{100 * fit.request.level:g}% lower bound"
            cells["units"] = f"{counts['units']:,}"
            cells["failed"] = f"{counts['units'] - counts['right']:,}"
            if lead := lead_figure(shown_rows(fit)):
                cells |= {lead.name: lead.median, bound: lead.sided_bound}
            for name, other in beside(fit).items():
                if theirs := lead_figure(shown_rows(other)):
                    cells |= {name: theirs.median, "its bound": theirs.sided_bound}
            for row in [x for x in fit.results if isinstance(x.about, Requirement)][:1]:
                cells["P(met)"] = chance(row.value)
            kinds = ", ".join(dict.fromkeys(x.kind for x in fit.warnings))
            is_warned = kinds and fit.verdict != "disagrees"
            cells["verdict"] = Verdict(f"warning: {kinds}" if is_warned else fit.verdict)
        lines.append(cells)
    names = [*dict.fromkeys(k for cells in lines for k in cells if k != "verdict"), "verdict"]
    return Listing(names, [[cells.get(k, "") for k in names] for cells in lines], names[1:-1])
