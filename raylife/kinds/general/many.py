"""Any number of groups that were fitted apart, as one summary, one workbook and one report."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple, cast

from raylife.files import PathLike, write_text
from raylife.fits.fit import Fit
from raylife.fits.origin import shortened_source
from raylife.inference.check.verdicts import overall
from raylife.inference.check.warning import Caution
from raylife.inference.core.errors import InputError
from raylife.kinds.general import sheets, summary
from raylife.kinds.general.groups import (
    Line,
    as_headline,
    group_answer,
    group_listing,
    group_warnings,
    weakest_first,
)
from raylife.kinds.general.kept import Part
from raylife.kinds.general.reproducing import command_or_call, versions_used
from raylife.kinds.general.required import required_words
from raylife.reporting.blocks import Block, Facts, Verdict
from raylife.reporting.page import Code, Content, Front, Lines, Picture
from raylife.reporting.shown import Shown
from raylife.reporting.workbook import Sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_DRAWN = 30  # groups, of which each has its plot in the report
_MOST_ROWS, _MOST_WARNINGS = 10, 3  # on the first page
_CHECKS = {
    "agrees": "two routes give the same arithmetic",
    "disagrees": "the two routes differ",
    "inconclusive": "some numbers could not be settled",
    "unchecked": "only one route gave answers",
    "undefined": "none of the numbers exists",
}


class Wanted(NamedTuple):
    """Each fit is let go once its part is taken, so what will be written must be said first."""

    size: int
    columns: int = 1  # that tell the groups apart
    has_workbook: bool = False
    has_report: bool = False

    def part(self, label: str, fit: Fit, is_drawn: bool = False) -> Part:
        """Unless it ``is_drawn`` now, a report's plot waits, and holds on to the fit."""
        part = Part(label, Line.of(fit), common=_common(label, fit))
        if self.has_workbook:
            cells, (further, notes) = self.cells(label), sheets.further_sheets(fit)
            own = [x.filled().under(cells) for x in further]
            part = part._replace(row=sheets.summary_row(fit, cells), sheets=own, notes=notes)
        return part._replace(front=self._front(fit, is_drawn)) if self.has_report else part

    def _front(self, fit: Fit, is_drawn: bool) -> Front:
        from raylife.reporting.html import finished

        front = fit.front()
        picture = front.picture if self.size <= MOST_DRAWN else None
        return replace(
            front,
            picture=finished(picture, is_main=True) if picture and is_drawn else picture,
            figures=[*front.figures, *(x for x in front.further if not isinstance(x, Picture))],
            further=(),
        )

    def cells(self, label: str) -> dict[str, str]:
        """As the user's own columns, so that a spreadsheet can look a group up."""
        parts = re.split(r", ?(?=[^,=]+=)", label) if self.columns > 1 else [label]
        cells = {name: value for name, _, value in (x.partition("=") for x in parts) if value}
        cells = {f"{k} (group)" if k in sheets.CLOSING else k: x for k, x in cells.items()}
        return cells if len(cells) == self.columns else {"Group": label}


@dataclass(repr=False, eq=False)
class Groups(Shown):
    wanted: Wanted
    remarks: Sequence[Caution] = ()
    lines: dict[str, Line | None] = field(default_factory=dict, init=False)
    _refusals: list[str] = field(default_factory=list, init=False)
    _rows: list[sheets.Row] = field(default_factory=list, init=False)
    _sheets: list[Sheet] = field(default_factory=list, init=False)
    _fronts: dict[str, Front] = field(default_factory=dict, init=False)
    _common: Mapping[str, str] = field(default_factory=dict, init=False)
    _notes: dict[str, str] = field(default_factory=dict, init=False)

    def add(self, label: str, fit: Fit | InputError) -> None:
        is_refused = isinstance(fit, InputError)
        self.take(
            Part(label, refusal=str(fit)) if is_refused else self.wanted.part(label, cast(Fit, fit))
        )

    def take(self, part: Part) -> None:
        self.lines[part.label] = part.line
        if not part.line:
            why = shortened_source(part.refusal)[1]
            self._refusals.append(f"{part.label} was not fitted: {why}")
            closing = {"Check": "not fitted", "Warnings": why}
            self._rows.append(sheets.Row(self.wanted.cells(part.label), (), closing))
        self._common = self._common or part.common
        self._rows += filter(None, [part.row])
        self._sheets += part.sheets
        self._notes |= part.notes
        self._fronts |= {part.label: part.front} if part.front else {}

    @property
    def fitted(self) -> dict[str, Line]:
        return {label: x for label, x in self.lines.items() if x}

    @property
    def verdict(self) -> str:
        return overall(x.verdict for x in self.fitted.values())

    @property
    def warnings(self) -> tuple[Caution, ...]:
        return (*group_warnings(self.fitted), *self.remarks)

    def blocks(self) -> list[Block]:
        closing = Facts([*self._cautions(), self._check(), ("Answer", group_answer(self.fitted))])
        return [group_listing(self.lines), closing]

    def sheets(self) -> list[Sheet]:
        remarks = (("Warning", x.message) for x in self.remarks)
        about = Sheet.about([*self._common.items(), *remarks, *self._notes.items()])
        return [sheets.summary_sheet(self._rows), *self._sheets, about]

    def front(self) -> Front:
        """The weakest groups come first, since the sheet may not hold them all."""
        order = weakest_first(fitted := self.fitted)
        table = group_listing({k: self.lines[k] for k in dict.fromkeys([*order, *self.lines])})
        shown, more = table, len(table.rows) - _MOST_ROWS
        if more > 0:
            notes = [*table.notes, f"These are the weakest. All {len(table.rows):,} follow."]
            shown = replace(table, rows=table.rows[:_MOST_ROWS], notes=notes)
        check = [self._check()]
        agreed = check * (self.verdict == "agrees")
        return Front(
            as_headline(group_answer(self.fitted)),
            _ranking({k: x for k, x in fitted.items() if x.median is not None}),
            [shown, Facts([*(x for x in self._common.items() if x[0] == "Required"), *agreed])],
            [*self._cautions(), *check * (not agreed)],
            [x for x in self._common.items() if x[0] in ("Read", "Model", "Assumed")],
            [table] * (more > 0),
        )

    def page(self) -> str:
        from raylife.reporting import html

        facts = Facts([(k, self._common[k]) for k in ("Seed", "Versions")])
        sections: dict[str, Sequence[Content | Front]] = {k: [x] for k, x in self._fronts.items()}
        sections["To reproduce this"] = [Code(self._common["Command"]), facts]
        name = self._common["Read"].partition(": ")[0] or "Life data"
        subtitle = f"{len(self.lines):,} groups, each fitted apart."
        return html.page(f"Summary of groups: {name}", subtitle, sections, self.front())

    def report(self, path: PathLike) -> None:
        write_text(self.page(), path)

    def _cautions(self) -> Lines:
        found = [("left out", x) for x in self._refusals]
        found += [(x.kind, x.message) for x in (*self.remarks, *group_warnings(self.fitted))]
        lines = [(kind.capitalize(), Verdict(f"warning: {words}")) for kind, words in found]
        if len(lines) <= _MOST_WARNINGS:
            return lines
        rest = Counter(kind for kind, _ in found[_MOST_WARNINGS - 1 :])
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in rest.items())
        more = f"warning: there are more ({kinds}). Each is with its group in --xlsx and --report."
        return [*lines[: _MOST_WARNINGS - 1], ("More", Verdict(more))]

    def _check(self) -> tuple[str, str]:
        counts = Counter(x.verdict for x in self.fitted.values())
        words = "; ".join(f"{_CHECKS[k]} in {n:,} group{'s' * (n > 1)}" for k, n in counts.items())
        return "Check", Verdict(f"{self.verdict}: {words}.")


def _common(label: str, fit: Fit) -> dict[str, str]:
    """What all groups share, as the first one tells it."""
    read = shortened_source(fit.kind.account(fit.data).source)[1].replace(f", {label}:", ":")
    assumed = {
        name: words.partition(". ")[0].removesuffix(".") + "."
        for name, words in summary.assumed(fit)
    }
    return {
        "Command": command_or_call(fit),
        "Read": read,
        "Model": summary.model_for_each(fit),
        **assumed,
        **dict(zip(["Required"], required_words(fit), strict=False)),
        "Seed": str(fit.seed),
        "Versions": versions_used(fit),
    }


def _ranking(lines: Mapping[str, Line]) -> Picture | None:
    def draw() -> "Figure":
        from raylife.reporting.ranking import ranked

        return ranked(dict(sorted(ends.items(), key=lambda x: x[1][1])), label, required=least)

    leads = {k: x.lead for k, x in lines.items() if x.lead}
    if not leads:
        return None
    ends = {}
    for name, x in leads.items():
        lower, median, upper = x.ends
        ends[name] = (lower or median or 0, median or 0, upper or median or 0)
    first, level = next(iter(leads.values())), next(iter(lines.values())).level
    is_alike = len({x.name for x in leads.values()}) == 1
    label, least = first.axes[not is_alike], first.required if is_alike else None
    caption = f"Each group's median, with its {100 * level:g}% interval."
    return Picture(
        draw, "The groups", caption + " The red line is the requirement." * (least is not None)
    )
