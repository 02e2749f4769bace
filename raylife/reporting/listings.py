"""Checked rows as tables and closing lines."""

from collections.abc import Mapping, Sequence

from raylife.inference.check.verdicts import verdict_on
from raylife.inference.check.warning import Caution
from raylife.inference.core.results import AT_A_VALUE, Result, Statistic
from raylife.inference.questions.subjects import Prediction
from raylife.reporting import sentences, wording
from raylife.reporting.blocks import Block, Heading, Listing, Verdict
from raylife.reporting.findings import NO_MEAN, Quoted, findings
from raylife.reporting.glossary import PLAIN, Glossary
from raylife.reporting.wording import number

_TROUBLES = ("disagrees", "inconclusive")
FAILED = "warning: the check of the arithmetic failed. Do not rely on this fit."
_REJECTED = "warning: the model does not fit these data, so do not rely on its figures."


def check_listing(table: Sequence[Result]) -> Listing:
    groups = [(x.label, x.shown()) for x in findings(table)]
    notes = wording.footnotes(row for _, rows in groups for row in rows)
    lines: list[list[str]] = []
    for quantity, rows in groups:
        lines.append([Heading(quantity)])
        for row in rows:
            numbers = (number(row.exact), number(row.mcmc), number(row.mcse, 2))
            verdict = Verdict(row.verdict + (f" [{notes[row.note]}]" if row.note in notes else ""))
            lines.append([f"  {wording.statistic_name(row)}", *numbers, row.route or "", verdict])
    columns = ("exact", "mcmc", "mcse")
    footnotes = [f"[{i}] {note}" for note, i in notes.items()]
    if any(row.is_spare and row.verdict in _TROUBLES for row in table):
        footnotes.append(
            "Unless a loss is named, a risk or a remote mean has no part in the check."
        )
    return Listing(("", *columns, "route", "verdict"), lines, columns, footnotes)


def troubles(table: Sequence[Result]) -> list[Block]:
    """The rows that disagree or could not be settled, if there are any."""
    rows = [x for x in table if x.verdict in _TROUBLES and not x.is_spare]
    return [check_listing(rows)] if rows else []


def figure_listing(
    quoted: Sequence[Quoted],
    level: float,
    beside: Mapping[str, Sequence[Quoted]],
    in_full: bool = False,
) -> Listing:
    """Parameters come last. ``beside`` has the figures of any other model to show, by its name.

    ``in_full`` adds units and the usual names, for which a terminal has no room.
    """
    quoted = sorted(quoted, key=lambda x: x.is_parameter)
    columns = {
        "": [x.full_name if in_full else x.name for x in quoted],
        "unit": [x.finding.unit * in_full for x in quoted],
        "median": [x.median for x in quoted],
        f"{100 * level:g}% lower bound": [x.sided_bound for x in quoted],
        f"{100 * level:g}% interval": [x.interval for x in quoted],
    }
    means = [x.mean for x in quoted if x.mean]
    notes = sentences.bound_notes(x.finding for x in quoted)
    if 2 * means.count(NO_MEAN) < len(means):
        columns["mean"] = [x.mean for x in quoted]
        notes += [f"{NO_MEAN} There is no mean to quote: a far tail of the posterior rules it."] * (
            NO_MEAN in means
        )
    for model, theirs in beside.items():
        by_name = {x.name: x for x in theirs}
        others = [by_name.get(x.name) for x in quoted]
        columns[f"{model} median"] = [x.median if x else "" for x in others]
        columns["its bound"] = [x.sided_bound if x else "" for x in others]
    kept = {name: cells for name, cells in columns.items() if any(cells)}
    numeric = [name for name in kept if name not in ("", "unit") and "interval" not in name]
    return Listing(list(kept), list(zip(*kept.values(), strict=True)), numeric, notes)


def hpd_listing(quoted: Sequence[Quoted], level: float) -> Listing:
    header = ("", *(f"{100 * level:g}% {kind} interval" for kind in ("equal-tailed", "HPD")))
    return Listing(header, [(x.name, x.interval, x.hpd) for x in quoted if x.hpd])


def estimate_listing(table: Sequence[Result], glossary: Glossary = PLAIN) -> Listing:
    """Estimates under the losses that were named, and predictions at a value."""
    rows, lines = [], []
    for x in findings(table, glossary):
        risks = {row.loss: row for row in x.all(Statistic.RISK)}
        for row in x.rows:
            is_named = row.loss in risks and not risks[row.loss].is_spare
            if row.loss and row.statistic is Statistic.ESTIMATE and is_named:
                what = ", ".join(filter(None, [wording.bound_name(row), row.loss]))
            elif isinstance(x.about, Prediction) and row.statistic in AT_A_VALUE:
                what = wording.statistic_name(row)
            else:
                continue
            rows.append(row)
            risk = _unless_unsettled(risks[row.loss], 4) if row.loss else ""
            lines.append((x.name, what, _unless_unsettled(row, 6), risk))
    notes = dict.fromkeys(f"undefined: {r.note}" for r in rows if r.verdict == "undefined")
    return Listing(("", "", "estimate", "risk"), lines, ("estimate", "risk"), list(notes))


def _unless_unsettled(row: Result, digits: int) -> str:
    """An average that a few draws rule may be off by any factor."""
    is_unsettled = row.verdict == "inconclusive" and row.exact is None
    return row.verdict if is_unsettled else wording.value_of(row, digits)


def ending(
    table: Sequence[Result], cautions: Sequence[Caution], answers: Sequence[str], check: str = ""
) -> list[tuple[str, str]]:
    """The warnings, the check of the arithmetic, and last the answers, unless they cannot stand.

    ``check`` takes the place of the usual words on agreement.
    """
    verdict = verdict_on(table)
    words = check if check and verdict == "agrees" else wording.verdict_sentence(table)
    lines = [(x.kind.capitalize(), Verdict(f"warning: {x.message}")) for x in cautions]
    lines.append(("Check", Verdict(f"{verdict}: {words}")))
    if verdict == "disagrees" or any(x.rejects for x in cautions):
        answers = [Verdict(FAILED if verdict == "disagrees" else _REJECTED)]
    return [*lines, *(("Answer", words) for words in answers)]
