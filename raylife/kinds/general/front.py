"""The first page of a fit's report: all that someone who signs it must have read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from raylife.fits.fit import Fit
from raylife.fits.origin import shortened_source
from raylife.inference.check.verdicts import verdict_on
from raylife.inference.core.results import Result
from raylife.kinds.general import summary
from raylife.kinds.general.answer import answers, shown_rows
from raylife.kinds.general.required import in_a_headline
from raylife.reporting import listings, wording
from raylife.reporting.blocks import Block, Facts, Listing, Verdict
from raylife.reporting.page import Content, Front, Lines, Picture, sorted_out

REJECTED = (
    "Warning: the {} model does not fit these data. Do not quote the figures below; choose "
    "another model with raylife compare."
)
_MOST_ROWS, _MOST_SENTENCES = 12, 4  # on the sheet
_NO_UNIT = "The data state no unit, so every age here is in whichever they use."


@dataclass(frozen=True)
class Additions:
    """What a kind adds to a report.

    ``picture``, ``caveats`` and ``assumed`` go on the first page, and ``answer`` and ``outlook``
    follow it. ``evidence`` takes the place of the section on the data.
    """

    title: str = "Report"
    picture: Picture | None = None
    caveats: Lines = ()
    assumed: Lines = ()
    answer: Sequence[Content] = ()
    outlook: Mapping[str, list[Content]] = field(default_factory=dict)
    evidence: Mapping[str, list[Content]] = field(default_factory=dict)
    posterior: Sequence[Content] = ()
    diagnostics: Sequence[Content] = ()


def front(fit: Fit, added: Additions) -> Front:
    rows = [*shown_rows(fit), *fit.unasked]
    table, lines = summary.figure_table(fit, rows, in_full=True), summary.conclusions(fit, rows)
    shown, further = on_the_sheet(table, lines)
    checks, cautions = sorted_out(summary.closing(fit, rows, fit.report_warnings).lines)
    further += [*summary.further_tables(fit, rows), *summary.unit_blocks(fit), *added.answer]
    return Front(
        headline(fit, rows),
        added.picture,
        [*shown, Facts([x for x in checks if x[0] != "Assumed"])],
        [*cautions, *added.caveats],
        assumed(fit, summary.facts(fit), added),
        [*further, *listings.troubles(rows)],
    )


def on_the_sheet(table: Listing, lines: Lines) -> tuple[list[Block], list[Content]]:
    """As much as one sheet has room for, and the rest."""
    shown: list[Block] = [table] * bool(table.rows)
    rest: list[Content] = []
    if (more := len(table.rows) - _MOST_ROWS) > 0:
        notes = [*table.notes, f"The whole table, with {more:,} more rows, is on the next page."]
        shown, rest = [replace(table, rows=table.rows[:_MOST_ROWS], notes=notes)], [table]
    first, later = lines[:_MOST_SENTENCES], lines[_MOST_SENTENCES:]
    return shown + [Facts(first)] * bool(first), rest + [Facts(later)] * bool(later)


def assumed(fit: Fit, facts: Lines, added: Additions) -> Lines:
    """The subtitle has the data, and the diagnostics have the sampler."""
    read = shortened_source(fit.kind.account(fit.data).source)[1]
    return [
        *[("Read", read)] * bool(read),
        *(x for x in facts if x[0] not in ("Read", "Data", "Sampler")),
        *summary.assumed(fit),
        *added.assumed,
        *[("Ages", _NO_UNIT)] * bool(read and not fit.glossary.time),
    ]


def headline(fit: Fit, rows: Sequence[Result]) -> str:
    if verdict_on([*rows, *fit.other_checks]) == "disagrees":
        return Verdict(wording.capital(listings.FAILED))
    if summary.is_rejected(fit):
        return Verdict(REJECTED.format(fit.model.title))
    found = answers(fit, rows, in_a_headline)
    return " ".join(found) or wording.capital(wording.verdict_sentence(rows))
