"""A fit and its table as blocks: the answer first, then what should stop the reader."""

from collections.abc import Mapping, Sequence

from raylife.inference.check.verdicts import overall
from raylife.inference.check.warning import Caution
from raylife.inference.core.question import Result
from raylife.records import headlines, wording
from raylife.records.fit import FitRecord
from raylife.records.wording import Figure, number
from raylife.reporting.blocks import Block, Facts, Heading, Listing, Verdict
from raylife.reporting.forecast import forecast_listings
from raylife.reporting.rivals import rival_listings

_AT_A_VALUE = ("density", "probability", "exceedance")
_REJECTED = "warning: the model does not fit these data, so do not rely on its figures."


def check_listing(table: Sequence[Result]) -> Listing:
    groups = wording.shown(table)
    notes = wording.footnotes(groups)
    lines: list[list[str]] = []
    for quantity, rows in groups:
        lines.append([Heading(quantity)])
        for row in rows:
            numbers = (number(row.exact), number(row.mcmc), number(row.mcse, 2))
            verdict = Verdict(row.verdict + (f" [{notes[row.note]}]" if row.note in notes else ""))
            lines.append([f"  {wording.statistic_name(row)}", *numbers, row.route or "", verdict])
    columns = ("exact", "mcmc", "mcse")
    footnotes = [f"[{i}] {note}" for note, i in notes.items()]
    return Listing(("", *columns, "route", "verdict"), lines, columns, footnotes)


def troubles(table: Sequence[Result]) -> list[Block]:
    """The rows that disagree or could not be settled, if there are any."""
    rows = [row for row in table if row.verdict in ("disagrees", "inconclusive")]
    return [check_listing(rows)] if rows else []


def figure_listing(
    table: Sequence[Result], level: float, rival: FitRecord | None = None, last: Sequence[str] = ()
) -> Listing:
    """The quantities named in ``last`` come after the others."""
    figures = sorted(wording.figures(table), key=lambda figure: figure.quantity in last)
    columns = {
        "": [x.name for x in figures],
        "median": [x.median for x in figures],
        f"{100 * level:g}% lower bound": [x.bound for x in figures],
        f"{100 * level:g}% interval": [x.interval for x in figures],
        "mean": [x.mean for x in figures],
    }
    if rival:
        others = {x.name: x for x in wording.figures([*rival.answers, *rival.bounds])}
        beside = [others.get(x.name) for x in figures]
        columns["weibull median"] = [x.median if x else "" for x in beside]
        columns["its bound"] = [x.bound if x else "" for x in beside]
    kept = {name: cells for name, cells in columns.items() if any(cells)}
    numeric = [name for name in kept if name and "interval" not in name]
    notes = ["undefined: the tail of the posterior is too long for a mean; quote the median."]
    notes *= any(x.mean == "undefined" != x.median for x in figures)
    return Listing(list(kept), list(zip(*kept.values(), strict=True)), numeric, notes)


def hpd_listing(table: Sequence[Result], level: float) -> Listing:
    header = ("", *(f"{100 * level:g}% {kind} interval" for kind in ("equal-tailed", "HPD")))
    return Listing(header, [(x.name, x.interval, x.hpd) for x in wording.figures(table) if x.hpd])


def estimate_listing(table: Sequence[Result]) -> Listing:
    """What the figures leave out: estimates under other losses, and predictions at a value."""
    risks = {(r.quantity, r.given, r.loss): r for r in table if r.statistic == "risk"}
    modal = {row.quantity for row in table if row.statistic == "mode"}
    rows = [
        r
        for r in table
        if (r.statistic == "estimate" and r.loss not in (None, "squared"))
        or (r.at is not None and r.statistic in _AT_A_VALUE and r.quantity not in modal)
    ]
    lines = [
        (
            wording.under(wording.figure_name(row.quantity), row.given),
            wording.loss_name(row.loss) if row.loss else wording.statistic_name(row),
            wording.value_of(row, 6),
            wording.value_of(risks[row.quantity, row.given, row.loss]) if row.loss else "",
        )
        for row in rows
    ]
    notes = dict.fromkeys(f"undefined: {r.note}" for r in rows if r.verdict == "undefined")
    return Listing(("", "", "estimate", "risk"), lines, ("estimate", "risk"), list(notes))


def answer_blocks(fit: FitRecord, table: Sequence[Result]) -> list[Block]:
    level, rival = fit.request.level, headlines.telling_rival(fit)
    listings = (
        figure_listing(table, level, rival, fit.model.estimated),
        hpd_listing(table, level),
        estimate_listing(table),
    )
    sentences = headlines.conclusions(table, level)
    if rival:
        sentences += [("Weibull", x) for _, x in headlines.conclusions(rival.answers, level)]
    sentences += [("Change", x) for x in wording.change_sentences(table, level)]
    return [*(x for x in listings if x.rows), *[Facts(sentences)] * bool(sentences)]


def ending(table: Sequence[Result], cautions: Sequence[Caution]) -> list[tuple[str, str]]:
    """The warnings and the check. A model that the data reject has the last word."""
    verdict = overall(row.verdict for row in table)
    check = Verdict(f"{verdict}: {wording.verdict_sentence(table)}")
    lines = [(x.kind.capitalize(), Verdict(f"warning: {x.message}")) for x in cautions]
    if verdict != "disagrees" and any(x.kind == "misfit" for x in cautions):
        return [*lines, ("Check", check), ("Verdict", Verdict(_REJECTED))]
    return [*lines, ("Verdict", check)]


def conclusions(fit: FitRecord) -> Facts:
    return Facts(
        [
            *headlines.assumption(fit),
            *[("Fit", fit.adequacy.message)] * (fit.adequacy.adequate is not False),
            *fit.remarks,
            *ending([*fit.answers, *fit.bounds, *fit.breaches], fit.warnings),
        ]
    )


def fit_blocks(fit: FitRecord, details: bool = False) -> list[Block]:
    table = [*fit.answers, *fit.bounds]
    checked = [check_listing(table)] if details else troubles(table)
    periods = forecast_listings(table, fit.request.level, fit.data.time_label)
    answer = [*answer_blocks(fit, table), *periods, *rival_listings(fit)]
    return [Facts(wording.facts(fit)), *answer, *checked, conclusions(fit)]


def lead_figure(fit: FitRecord) -> Figure | None:
    """The first life figure that was asked for, or else the first parameter."""
    figures = wording.figures([*fit.answers, *fit.bounds])
    return min(figures, key=lambda x: x.quantity in fit.model.estimated, default=None)


def group_listing(fits: Mapping[str, FitRecord | None]) -> Listing:
    """A line for each group. One that could not be fitted is None."""
    lines = []
    for label, fit in fits.items():
        cells: dict[str, str] = {"group": label, "verdict": Verdict("not fitted")}
        if fit:
            counts, bound = fit.data.summary(), f"{100 * fit.request.level:g}% lower bound"
            cells["units"] = f"{counts['units']:,}"
            cells["failed"] = f"{counts['units'] - counts['right']:,}"
            if lead := lead_figure(fit):
                cells |= {lead.name: lead.median, bound: lead.bound}
            if (rival := headlines.telling_rival(fit)) and (other := lead_figure(rival)):
                cells |= {"weibull": other.median, "its bound": other.bound}
            for row in headlines.requirements(fit.answers)[:1]:
                cells["P(met)"] = headlines.chance(row.value)
            kinds = ", ".join(dict.fromkeys(x.kind for x in fit.warnings))
            is_warned = kinds and fit.verdict != "disagrees"
            cells["verdict"] = Verdict(f"warning: {kinds}" if is_warned else fit.verdict)
        lines.append(cells)
    names = [*dict.fromkeys(k for cells in lines for k in cells if k != "verdict"), "verdict"]
    return Listing(names, [[cells.get(k, "") for k in names] for cells in lines], names[1:-1])
