"""A fit and its table as blocks."""

from collections.abc import Sequence

from raylife.inference.core.question import Result
from raylife.records import wording
from raylife.records.fit import FitRecord
from raylife.records.wording import number
from raylife.reporting.blocks import Block, Facts, Heading, Listing, Verdict
from raylife.reporting.forecast import forecast_listings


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


def figure_listing(table: Sequence[Result], level: float) -> Listing:
    rows = [(figure.name, figure.median, figure.interval) for figure in wording.figures(table)]
    return Listing(("", "median", f"{100 * level:g}% interval"), rows, ("median",))


def conclusions(fit: FitRecord) -> Facts:
    table, message = fit.answers, fit.adequacy.message
    return Facts(
        [
            *(
                ("Change", sentence)
                for sentence in wording.change_sentences(table, fit.request.level)
            ),
            *[("Fit", message)] * (fit.adequacy.adequate is not False),
            *fit.remarks,
            ("Verdict", Verdict(f"{fit.verdict}: {wording.verdict_sentence(table)}")),
            *((x.kind.capitalize(), Verdict(f"warning: {x.message}")) for x in fit.warnings),
        ]
    )


def fit_blocks(fit: FitRecord) -> list[Block]:
    table = fit.answers
    answer = figure_listing(table, fit.request.level)
    periods = forecast_listings(table, fit.request.level, fit.data.time_label)
    return [Facts(wording.facts(fit)), check_listing(table), answer, *periods, conclusions(fit)]
