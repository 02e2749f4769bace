"""A fit as the sheets of a workbook. The first has one row, which is a group's among many."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from raylife.fits.fit import Fit
from raylife.fits.origin import shortened_source
from raylife.inference.check.verdicts import verdict_on
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.results import NeverReached, Result, Statistic, Unit
from raylife.inference.questions.subjects import Prediction, meaning
from raylife.kinds.general import summary
from raylife.kinds.general.answer import shown_rows
from raylife.kinds.general.reproducing import command_or_call, versions_used
from raylife.kinds.general.required import Required
from raylife.reporting.findings import NO_MEAN, Finding, Quoted, figures, findings
from raylife.reporting.forecast import forecasts
from raylife.reporting.wording import capital, under
from raylife.reporting.workbook import Cell, Record, Sheet, distinct

CLOSING = {"Check", "Warnings", "Model", "Kind of bound", "Answer"}
_COUNTS = {"failed": "Failures", "events": "Repairs"}
_CURVES = "They are for charts: good to about two digits, from one route, and not checked."
_BASES = {True: "confidence bound", False: "posterior bound"}


class Entry(NamedTuple):
    """The cells on one figure. Each key of ``cells`` ends a header that begins with ``name``."""

    sort: str
    name: str
    unit: str
    cells: Record


class Row(NamedTuple):
    """A fit in the first sheet."""

    opening: Record
    entries: Sequence[Entry]
    closing: Record


def cell(row: Result | None) -> Cell:
    if row is None or row.value is not None:
        return row.value if row else None
    return "never" if isinstance(row.note, NeverReached) else row.verdict


def summary_sheet(rows: Sequence[Row]) -> Sheet:
    """A figure whose name differs between groups, as the MTBF now does, is named in a cell."""
    names = Counter(x.name for row in rows for x in row.entries)
    fitted = sum(bool(row.entries) for row in rows)
    records: list[dict[str, Cell]] = []
    slots: dict[tuple[str, int], str] = {}
    for row in rows:
        record, seen = dict(row.opening), Counter[str]()
        for x in row.entries:
            name = x.name
            if names[name] < fitted:
                seen[x.sort] += 1
                name = slots.setdefault((x.sort, seen[x.sort]), f"Figure {len(slots) + 1}")
                record[f"{name}, name"] = x.name
            unit = f" ({x.unit})" * bool(x.unit)
            record |= {f"{name}{end}{unit}": value for end, value in x.cells.items()}
        records.append(record)
    header = [*(k for x in records for k in x), *max((x.closing for x in rows), key=len)]
    whole = (record | dict(row.closing) for record, row in zip(records, rows, strict=True))
    return Sheet.of("Summary", whole, {name: name for name in header})


def summary_row(fit: Fit, group: Record) -> Row:
    counts = {_COUNTS.get(k, capital(k)): int(n) for k, n in fit.kind.size(fit.data).items()}
    rows = [*shown_rows(fit), *fit.unasked]
    shown = summary.shown_figures(fit, rows)
    entries = [_entry(fit, x) for x in shown if not x.is_parameter]
    entries += [x for found in findings(rows, fit.glossary) for x in _decided(fit, found)]
    entries += [*_forecast_entries(fit), *_required(fit)]
    entries += [_entry(fit, x) for x in shown if x.is_parameter]
    closing: dict[str, Cell] = {}
    if fit.requirements:
        word = "shown" if fit.model.unknowns else "met"
        closing[f"Requirement {word}"] = "yes" if summary.is_shown(fit) else "no"
    bounds = (x.finding.bound for x in shown)
    bases = dict.fromkeys(_BASES[x.basis.is_cautious] for x in bounds if x and x.basis)
    assumed = [words for _, words in summary.assumed(fit)] if summary.beside(fit) else []
    closing |= {
        "Check": verdict_on([*rows, *fit.other_checks]),
        "Warnings": " ".join([*(x.message for x in fit.report_warnings), *assumed]),
        "Model": f"{fit.model:g}",
        "Kind of bound": ", ".join(bases),
        "Answer": fit.front().lead,
    }
    return Row(distinct(group, counts), entries, closing)


def _entry(fit: Fit, figure: Quoted) -> Entry:
    x = figure.finding
    cells = {"": cell(x.plain[Statistic.MEDIAN])}
    if x.bound and (fit.model.unknowns or isinstance(x.about, Prediction)):
        side = "upper" if figure.is_upper else "lower"
        cells[f", {100 * fit.request.level:g}% {side} bound"] = cell(x.bound)
    if x.about.unit is Unit.COUNT and x.mean:
        cells[", mean"] = cell(x.mean)
    return Entry(type(x.about).__name__, figure.full_name, x.unit, cells)


def _decided(fit: Fit, x: Finding) -> Iterator[Entry]:
    if Statistic.ESTIMATE not in x.plain:
        return
    age, words = x.plain[Statistic.ESTIMATE], fit.glossary
    best = age.note if age.value is None else age.value
    yield Entry("age", f"Best age under {x.label}", words.time, {"": best})
    for statistic, name, unit in (
        (Statistic.RISK, "Cost", words.per_time),
        (Statistic.SAVING, "Share saved", ""),
    ):
        if statistic in x.plain:
            yield Entry(name, f"{name} under {x.label}", unit, {"": cell(x.plain[statistic])})


def _forecast_entries(fit: Fit) -> Iterator[Entry]:
    percent = f"{100 * fit.request.level:g}%"
    for x in forecasts(fit.brief):
        ends = ("", f", {percent} interval from", f", {percent} interval to")
        cells = {end: float(y[-1]) for end, y in zip(ends, x.total, strict=True)}
        cells |= {", spares to hold": float(x.spares[-1])} if len(x.spares) else {}
        yield Entry("forecast", under(f"Failures in {x.spec}", x.given), "", cells)


def _required(fit: Fit) -> Iterator[Entry]:
    for x in fit.requirements if fit.model.unknowns else ():
        words = under(Required.of(fit, x["quantity"]).words, x["given"])
        value = "none" if x["confidence"] is None else x["confidence"]
        yield Entry("required", f"Confidence that {words}", "", {"": value})


def _figures(fit: Fit) -> Sheet:
    percent = f"{100 * fit.request.level:g}%"

    def record(figure: Quoted) -> Record:
        x = figure.finding
        has_mean = figure.mean not in ("", NO_MEAN, "undefined")
        return {
            "Figure": figure.full_name if figure.is_parameter else x.title,
            "Conditions": x.given,
            "Unit": x.unit,
            "Median": cell(x.plain[Statistic.MEDIAN]),
            f"{percent} lower bound": cell(x.plain.get(Statistic.LOWER_BOUND)),
            f"{percent} upper bound": cell(x.plain.get(Statistic.UPPER_BOUND)),
            f"{percent} interval from": cell(x.plain.get(Statistic.LOWER)),
            f"{percent} interval to": cell(x.plain.get(Statistic.UPPER)),
            "Mean": cell(x.mean) if has_mean else None,
            "Check": verdict_on(x.rows),
        }

    quoted = figures([*shown_rows(fit), *fit.unasked], fit.glossary)
    return Sheet.of("Figures", map(record, sorted(quoted, key=lambda x: x.is_parameter)))


def _forecasts(fit: Fit) -> Iterator[Sheet]:
    percent, words = f"{100 * fit.request.level:g}%", fit.glossary
    for x in forecasts(fit.brief):
        columns: dict[str, list[Cell]] = {words.headed("Further use", words.time): x.ends.tolist()}
        for name, counts in (("Failures in the period", x.each), ("Failures so far", x.total)):
            ends = ("", f", {percent} interval from", f", {percent} interval to")
            columns |= {name + end: y.tolist() for end, y in zip(ends, counts, strict=True)}
        columns |= {"Spares to hold": x.spares.tolist()} if len(x.spares) else {}
        yield Sheet("Forecast", columns).under({"Forecast": under(x.spec, x.given)})


@quietly
def further_sheets(fit: Fit) -> tuple[list[Sheet], Mapping[str, str]]:
    """All but the first and the last, and a note on each that needs one or is lacking."""
    sheets = [_figures(fit), *_forecasts(fit), fit.kind.rows_as_read(fit.data)]
    notes = {"Curves": _CURVES}
    try:
        sheets += [*fit.kind.curves(fit)]
    except InputError as error:
        notes["Curves"] = f"There are none: {error}."
    with suppress(InputError):
        notes["Unit risk"] = "For each unit's chance of failing, ask for a forecast or for spares."
        period = fit.kind.period(fit.data, fit.request.predict)
        notes["Unit risk"] = "No unit is running, or this model gives no chance for each."
        units = fit.units or fit.kind.per_unit(fit, meaning(fit.model, period))
        sheets.append(units.sheet(fit.glossary))
        notes["Unit risk"] = units.meaning
    return [*sheets, every_number(shown_rows(fit))], notes


def every_number(rows: Iterable[Result]) -> Sheet:
    names = {"quantity": "Quantity", "given": "Conditions", "statistic": "Statistic"}
    names |= {"loss": "Loss", "at": "At", "exact": "Exact", "mcmc": "By MCMC"}
    names |= {"mcse": "Monte Carlo error", "route": "Exact route", "verdict": "Check"}
    names |= {"note": "Note"}
    return Sheet.of("Both routes", ({k: getattr(x, k) for k in names} for x in rows), names)


def about(fit: Fit, notes: Mapping[str, str]) -> list[tuple[str, Cell]]:
    read = shortened_source(fit.kind.account(fit.data).source)[1]
    facts = [(k, read if k == "Read" else x) for k, x in summary.facts(fit) if k != "Sampler"]
    return [
        ("Command", command_or_call(fit)),
        *facts,
        *summary.assumed(fit),
        *notes.items(),
        ("Seed", str(fit.seed)),
        ("Versions", versions_used(fit)),
    ]


def fit_sheets(fit: Fit) -> list[Sheet]:
    further, notes = further_sheets(fit)
    name = shortened_source(fit.kind.account(fit.data).source)[0] or "all"
    first = summary_sheet([summary_row(fit, {"Group": name})])
    return [first, *(x.filled() for x in further), Sheet.about(about(fit, notes))]
