"""Groups that were fitted apart, compared in pairs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Self

from raylife.files import Json, PathLike, require_writable, write_text
from raylife.fits.fit import Fit
from raylife.fits.origin import command_of, shortened_source
from raylife.fits.table import Table
from raylife.inference.check.verdicts import verdict_on
from raylife.inference.check.warning import Caution
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.results import COLUMNS, Result, Statistic
from raylife.inference.core.specs import Several
from raylife.inference.questions.losses import LossSpec
from raylife.inference.questions.request import Request
from raylife.kinds.general import summary
from raylife.kinds.general.answer import shown_rows
from raylife.kinds.general.front import REJECTED, on_the_sheet
from raylife.kinds.general.groups import (
    as_headline,
    group_answer,
    group_listing,
    group_warnings,
    lines_of,
)
from raylife.kinds.general.kind import kind_of
from raylife.kinds.general.many import Groups, Wanted
from raylife.kinds.general.required import required_words
from raylife.kinds.general.sheets import cell
from raylife.kinds.lifetimes.views import data_of
from raylife.models.life.contrasts import Outlives, Pair, contrasted
from raylife.models.life.quantities import life_figures
from raylife.models.life.stress_strength import stress_strength
from raylife.reporting import listings, sentences
from raylife.reporting.blocks import Block, Facts, Heading, Listing, Verdict
from raylife.reporting.findings import figures, findings
from raylife.reporting.page import Code, Content, Folded, Front, Picture, sorted_out
from raylife.reporting.sentences import chance
from raylife.reporting.shown import Shown
from raylife.reporting.workbook import Sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_GROUPS = 12


def require_few(groups: int) -> None:
    if groups < 2:
        raise InputError("a contrast needs two groups or more; name their column with --by")
    if groups > MAX_GROUPS:
        raise InputError(
            f"there are {groups} groups, and a contrast takes {MAX_GROUPS}; use fit with --by, or "
            "with --effect COLUMN=pooled"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Contrast(Shown):
    """Groups compared in pairs, from :func:`contrast`.

    ``fits`` are by group, in the order of the file, and ``by`` names what tells them apart.
    """

    fits: Mapping[str, Fit]
    by: str = ""

    def __post_init__(self) -> None:
        if why := kind_of(self.first.model).why_no_contrast:
            raise InputError(why)

    @classmethod
    def of_groups(cls, fits: Mapping[str, Fit], columns: int) -> Self:
        """From fits by the labels that a reader gives, as in ``supplier=A``."""
        require_few(len(fits))
        column = next(iter(fits)).partition("=")[0] if columns == 1 else ""
        return cls({k.removeprefix(f"{column}="): fit for k, fit in fits.items()}, column)

    @property
    def first(self) -> Fit:
        return next(iter(self.fits.values()))

    def title(self, group: str) -> str:
        """A bare number says little, so it gets its column."""
        return f"{self.by}={group}" if self.by and not group[:1].isalpha() else group

    @cached_property
    def pairs(self) -> dict[Pair, tuple[Result, ...]]:
        asked = self.first.request
        request = Request(
            asked.of or life_figures(self.first.model), level=asked.level, given=asked.given
        )
        return contrasted({group: fit.analysis for group, fit in self.fits.items()}, request)

    @property
    def verdict(self) -> str:
        """The gravest verdict of any pair or group."""
        return verdict_on(_labelled(self))

    @property
    def warnings(self) -> tuple[Caution, ...]:
        """Those of each group's fit."""
        return group_warnings({self.title(group): fit for group, fit in self.fits.items()})

    @property
    def results(self) -> dict[tuple[str, str], Table]:
        """For each pair: the ratios of first over second, and ``outlives``."""
        return {pair: Table(rows) for pair, rows in self.pairs.items()}

    def outlives(self, first: str, second: str, losses: Several[LossSpec] = None) -> Table:
        """The stress-strength reliability P(second < first), under losses and with its interval.

        Parameters
        ----------
        first, second : str
            Two of the groups: the strength, and then the stress.
        losses : str, Loss, function or list, optional
            By default, those that the contrast's first group was fitted with.

        Returns
        -------
        Table
            The estimate and the risk under each loss, the median and the interval.

        Examples
        --------
        >>> import raylife as rl
        >>> groups = {"stress": [5, 8, 11, 14], "strength": [9, 13, 20, 26]}
        >>> fits = {name: rl.fit("rayleigh", x, method="exact") for name, x in groups.items()}
        >>> table = rl.contrast(fits).outlives("strength", "stress", losses="entropy")
        >>> round(table.row(statistic="median").exact, 2)
        0.77
        """
        for group in {str(first), str(second)} - self.fits.keys():
            raise unknown("group", group, self.fits)
        if str(first) == str(second):
            raise InputError(f"outlives compares two groups; name another beside {first}")
        asked = self.first.request
        request = replace(asked, losses=losses or asked.losses)
        strength, stress = (self.fits[str(group)].analysis for group in (first, second))
        return Table(stress_strength(strength, stress, request))

    def to_records(self) -> list[Json]:
        """The rows of every pair, as in the JSON.

        Returns
        -------
        list of dict
            One for each number.

        Examples
        --------
        >>> import raylife as rl
        >>> groups = {"old": [5, 8, 11, 14], "new": [9, 13, 20, 26]}
        >>> fits = {name: rl.fit("rayleigh", x, method="exact") for name, x in groups.items()}
        >>> records = rl.contrast(fits).to_records()
        """
        tables = self.results.items()
        return [row | {"pair": list(pair)} for pair, table in tables for row in table.to_records()]

    def to_csv(self, path: PathLike | None = None) -> str:
        """The rows of every pair, for a spreadsheet.

        Parameters
        ----------
        path : str or path, optional
            A file to write as well.

        Returns
        -------
        str
            The table as CSV. Text that a spreadsheet would run gets a leading ``'``.

        Examples
        --------
        >>> import raylife as rl
        >>> groups = {"old": [5, 8, 11, 14], "new": [9, 13, 20, 26]}
        >>> fits = {name: rl.fit("rayleigh", x, method="exact") for name, x in groups.items()}
        >>> text = rl.contrast(fits).to_csv("contrast.csv")
        """
        rows = (
            dict(zip(("first", "second"), x["pair"], strict=True)) | x for x in self.to_records()
        )
        names = {name: name for name in ("first", "second", *COLUMNS)}
        return Sheet.of("Results", rows, names).to_csv(path)

    def sheets(self) -> list[Sheet]:
        groups = Groups(Wanted(len(self.fits), has_workbook=True))
        for group, fit in self.fits.items():
            groups.add(f"{self.by}={group}" if self.by else group, fit)
        first, *rest = groups.sheets()
        lines = [("Answer", self.front().lead), ("Check", self.verdict)]
        return [first, _pairs(self), *rest, Sheet.about(lines)]

    def blocks(self, details: bool = False) -> list[Block]:
        rows = _labelled(self)
        return [
            _facts(self, data_of(self.first).source),
            *_answer_blocks(self),
            *([listings.check_listing(rows)] if details else listings.troubles(rows)),
            _closing(self),
        ]

    def report(self, path: PathLike) -> None:
        """Write a self-contained HTML report.

        Parameters
        ----------
        path : str or path
            The file to write.

        Examples
        --------
        >>> import raylife as rl
        >>> groups = {"old": [5, 8, 11, 14], "new": [9, 13, 20, 26]}
        >>> fits = {name: rl.fit("rayleigh", x, method="exact") for name, x in groups.items()}
        >>> rl.contrast(fits).report("contrast.html")
        """
        require_writable(path)
        write_text(self.page(), path)

    def front(self) -> Front:
        return _front(self)

    def page(self) -> str:
        return _page(self)

    def figure(self) -> "Figure":
        from raylife.kinds.lifetimes.plots.answers import groups_and_ratios

        fits = {self.title(group): fit for group, fit in self.fits.items()}
        pairs = {(self.title(a), self.title(b)): rows for (a, b), rows in self.pairs.items()}
        return groups_and_ratios(fits, pairs)


def _facts(contrast: Contrast, source: str) -> Facts:
    """``source`` is the account of how the first group was read."""
    first, group = contrast.first, next(iter(contrast.fits))
    seed = f"; seed {first.seed}" * (first.method != "exact")
    lines = [
        ("Read", source.replace(f", {contrast.by}={group}:", ":")),
        ("Model", summary.model_for_each(first) + seed),
    ]
    return Facts([line for line in lines if line[1]])


def _chance(row: Result) -> str:
    return "undefined" if row.verdict == "undefined" else chance(row.value)


def _ratios(contrast: Contrast) -> Listing:
    lines: list[list[str]] = []
    for pair, rows in contrast.pairs.items():
        lines.append([Heading(" over ".join(map(contrast.title, pair)))])
        for x in figures(rows, contrast.first.glossary):
            above = x.finding.plain[Statistic.PROBABILITY]
            lines.append([f"  {x.name}", x.median, x.interval, _chance(above)])
        lines += [
            [f"  {contrast.first.glossary.name(row)}", "", "", _chance(row)]
            for row in rows
            if isinstance(row.about, Outlives)
        ]
    interval = f"{100 * contrast.first.request.level:g}% interval"
    header = ("", "ratio", interval, "chance that the first is greater")
    rows = tuple(row for table in contrast.pairs.values() for row in table)
    notes = dict.fromkeys(f"undefined: {r.note}." for r in rows if r.verdict == "undefined")
    return Listing(header, lines, header[1::2], list(notes))


def _pairs(contrast: Contrast) -> Sheet:
    percent = f"{100 * contrast.first.request.level:g}%"
    columns = {
        "Ratio, first over second": Statistic.MEDIAN,
        f"{percent} interval from": Statistic.LOWER,
        f"{percent} interval to": Statistic.UPPER,
        (chances := "Chance that the first is greater"): Statistic.PROBABILITY,
    }
    records = (
        {"First": contrast.title(a), "Second": contrast.title(b), "Figure": x.name}
        | {name: cell(x.plain.get(statistic)) for name, statistic in columns.items()}
        | ({chances: cell(x.rows[0])} if isinstance(x.about, Outlives) else {})
        | {"Check": verdict_on(x.rows)}
        for (a, b), rows in contrast.pairs.items()
        for x in findings(rows, contrast.first.glossary)
    )
    return Sheet.of("Pairs", records)


def _lead_sentence(contrast: Contrast) -> str:
    """Of the first figure: the group in which it is highest, against the next."""
    first = next(iter(contrast.pairs.values()))[0]
    above: dict[tuple[str, str], float] = {}
    for (a, b), rows in contrast.pairs.items():
        if (p := findings(rows)[0].plain[Statistic.PROBABILITY].value) is None:
            return "The groups could not be ranked; the table says why."
        above |= {(a, b): p, (b, a): 1 - p}
    closest = {g: min((p, b) for (a, b), p in above.items() if a == g) for g in contrast.fits}
    best = max(closest, key=lambda group: closest[group])
    (p, runner_up), level = closest[best], contrast.first.request.level
    name = contrast.first.glossary.name(first)
    return (
        f"{name} is greater for {contrast.title(best)} than for {contrast.title(runner_up)}"
        f"{', the next best,' * (len(closest) > 2)} with probability {chance(p)}. "
        f"That {'shows' if p >= level else 'does not show'} a difference at the "
        f"{100 * level:g}% level."
    )


def _conclusions(contrast: Contrast) -> list[tuple[str, str]]:
    return [
        (label, f"{contrast.title(group)}: {sentence}")
        for group, fit in contrast.fits.items()
        for label, sentence in sentences.conclusions(
            shown_rows(fit), fit.request.level, fit.glossary
        )
    ]


def _answer_blocks(contrast: Contrast) -> list[Block]:
    fits = {contrast.title(group): fit for group, fit in contrast.fits.items()}
    lines = _conclusions(contrast)
    return [group_listing(lines_of(fits)), _ratios(contrast), *[Facts(lines)] * bool(lines)]


def _labelled(contrast: Contrast) -> list[Result]:
    """Every row, with its pair or its group in its name."""
    tables = {" over ".join(pair): rows for pair, rows in contrast.pairs.items()}
    tables |= {group: tuple(shown_rows(fit)) for group, fit in contrast.fits.items()}
    return [replace(r, quantity=f"{k}: {r.quantity}") for k, rows in tables.items() for r in rows]


def _closing(contrast: Contrast) -> Facts:
    fits = contrast.fits.values()
    assumed = summary.assumed(next(filter(summary.beside, fits), contrast.first))
    answers = [_lead_sentence(contrast)]
    answers += [group_answer(lines_of(contrast.fits))] if contrast.first.requirements else []
    return Facts([*assumed, *listings.ending(_labelled(contrast), contrast.warnings, answers)])


def _front(contrast: Contrast) -> Front:
    from raylife.kinds.lifetimes.plots.probability import side_by_side

    first, fits = contrast.first, {contrast.title(k): fit for k, fit in contrast.fits.items()}
    closing = _closing(contrast).lines
    lead = " ".join(as_headline(words) for label, words in closing if label == "Answer")
    if contrast.verdict == "disagrees":
        lead = Verdict(lead)
    elif any(map(summary.is_rejected, fits.values())):
        lead = Verdict(REJECTED.format(first.model.title))
    checks, cautions = sorted_out(closing)
    shown, further = on_the_sheet(_ratios(contrast), _conclusions(contrast))
    paper = "If the model fits, each group's points follow its line. Lines that cross show that "
    paper += "neither group is better at every age."
    ratios = "Left: the chance of surviving to each age. Right: an interval that holds 1 shows no "
    ratios += "clear difference."
    return Front(
        lead,
        Picture(partial(side_by_side, fits), "Probability plots", paper),
        [group_listing(lines_of(fits)), *shown, Facts([x for x in checks if x[0] != "Assumed"])],
        cautions,
        [
            *_facts(contrast, shortened_source(data_of(first).source)[1]).lines,
            *(x for x in checks if x[0] == "Assumed"),
            *[("Required", x) for x in required_words(first)],
            ("Groups", "They are independent, and differ only in what their names say."),
        ],
        [*further, Picture(contrast.figure, "The groups", ratios, wide=True)],
    )


def _page(contrast: Contrast) -> str:
    from raylife.reporting import html

    name = shortened_source(data_of(contrast.first).source)[0]
    name = name.removesuffix(f", {contrast.by}={next(iter(contrast.fits))}")
    command = command_of(contrast.first.origin)
    sections: dict[str, list[Content]] = {
        "The cross-check": [
            "Each ratio is reached from the groups' chains, draw by draw, and apart from them by "
            "integration. Agreement shows that the arithmetic is right, not that the model is.",
            *listings.troubles(rows := _labelled(contrast)),
            Folded("Every number, by both routes", [listings.check_listing(rows)]),
        ],
        "To reproduce this": [Code(command)] if command else [],
    }
    title = f"{name or 'Life data'}: groups{f' by {contrast.by}' * bool(contrast.by)}"
    return html.page(
        title, f"{len(contrast.fits)} groups, each fitted apart.", sections, contrast.front()
    )
