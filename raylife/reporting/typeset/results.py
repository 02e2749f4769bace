"""A fit's rows as a table for a paper."""

from collections.abc import Sequence

from raylife.inference.core.results import Result
from raylife.reporting import wording
from raylife.reporting.typeset import names, numbers
from raylife.reporting.typeset.grid import Entry, Grid, Line


def _statistic(row: Result) -> str:
    name = names.capital(names.metric(row.statistic))
    name += "" if row.at is None else f" at {names.math(names.numeral(row.at))}"
    return f"{name}: {names.loss(row.loss)}" if row.loss else name


def grid(table: Sequence[Result]) -> Grid:
    notes = {note: i for i, note in enumerate(dict.fromkeys(r.note for r in table if r.note), 1)}
    quantities = dict.fromkeys((row.quantity, row.given) for row in table)
    order = {key: i for i, key in enumerate(quantities)}
    rows = sorted(table, key=lambda row: order[row.quantity, row.given])
    columns = {
        "Exact": [
            Entry("–") if r.exact is None else _exact(r.exact, r.error or None) for r in rows
        ],
        "MCMC": [
            Entry("–") if r.mcmc is None else numbers.with_error(r.mcmc, r.mcse) for r in rows
        ],
        "Check": [Entry(r.verdict + (f" [{notes[r.note]}]" if r.note else "")) for r in rows],
    }
    kept = {name: cells for name, cells in columns.items() if {*cells} != {Entry("–")}}
    lines = [
        Line(wording.under(names.quantity(r.quantity), r.given), (_statistic(r),), tuple(cells))
        for r, *cells in zip(rows, *kept.values(), strict=True)
    ]
    caption = "Posterior summaries."
    if any(row.mcse or row.error for row in rows):
        caption += " Monte Carlo standard errors are in parentheses."
    footnotes = [f"[{i}] {note}" for note, i in notes.items()]
    return Grid(caption, ("",), [(name,) for name in kept], lines, footnotes)


def _exact(value: float, error: float | None) -> Entry:
    return numbers.with_error(value, error) if error else Entry(wording.number(value, 5))
