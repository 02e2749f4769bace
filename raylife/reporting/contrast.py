"""Groups side by side, as blocks."""

from dataclasses import replace

from raylife.inference.core.question import Result
from raylife.records import headlines, wording
from raylife.records.contrast import ContrastRecord
from raylife.records.headlines import chance
from raylife.reporting import summary
from raylife.reporting.blocks import Block, Facts, Heading, Listing


def facts(contrast: ContrastRecord, source: str) -> Facts:
    """``source`` is the account of how the first group was read."""
    first, group = contrast.first, next(iter(contrast.fits))
    priors = ", ".join(
        f"{name} ~ {'the default' if name in first.defaults else format(prior, 'g')}"
        for name, prior in first.model.priors.items()
    )
    seed = f"; seed {first.seed}" * (first.method != "exact")
    lines = [
        ("Read", source.replace(f", {contrast.by}={group}:", ":")),
        ("Model", f"{first.model:g} for each group; {priors}{seed}"),
    ]
    return Facts([line for line in lines if line[1]])


def _chance(row: Result) -> str:
    return "undefined" if row.verdict == "undefined" else chance(row.value)


def _ratios(contrast: ContrastRecord) -> Listing:
    lines: list[list[str]] = []
    for pair, rows in contrast.pairs.items():
        found = headlines.by_key(rows)
        lines.append([Heading(" over ".join(map(contrast.title, pair)))])
        for x in wording.figures(rows):
            above = found[x.quantity, x.given, "probability"]
            lines.append([f"  {x.name}", x.median, x.interval, _chance(above)])
        lines += [
            [wording.under("  One unit outlives the other", row.given), "", "", _chance(row)]
            for row in rows
            if row.quantity == "outlives"
        ]
    interval = f"{100 * contrast.first.request.level:g}% interval"
    header = ("", "ratio", interval, "chance that the first is greater")
    rows = tuple(row for table in contrast.pairs.values() for row in table)
    notes = dict.fromkeys(f"undefined: {r.note}." for r in rows if r.verdict == "undefined")
    return Listing(header, lines, header[1::2], list(notes))


def lead_sentence(contrast: ContrastRecord) -> str:
    """Of the first figure: the group in which it is highest, against the next."""
    first = next(iter(contrast.pairs.values()))[0]
    key = first.quantity, first.given, "probability"
    above: dict[tuple[str, str], float] = {}
    for (a, b), rows in contrast.pairs.items():
        if (p := headlines.by_key(rows)[key].value) is None:
            return "The groups could not be ranked; the table says why."
        above |= {(a, b): p, (b, a): 1 - p}
    closest = {g: min((p, b) for (a, b), p in above.items() if a == g) for g in contrast.fits}
    best = max(closest, key=lambda group: closest[group])
    (p, runner_up), level = closest[best], contrast.first.request.level
    name = wording.under(wording.figure_name(first.quantity), first.given)
    return (
        f"{name} is greater for {contrast.title(best)} than for {contrast.title(runner_up)}"
        f"{', the next best,' * (len(closest) > 2)} with probability {chance(p)}. "
        f"That {'shows' if p >= level else 'does not show'} a difference at the "
        f"{100 * level:g}% level."
    )


def answer_blocks(contrast: ContrastRecord) -> list[Block]:
    fits = {contrast.title(group): fit for group, fit in contrast.fits.items()}
    sentences = [
        (label, f"{group}: {sentence}")
        for group, fit in fits.items()
        for label, sentence in headlines.conclusions(fit.answers, fit.request.level)
    ]
    return [summary.group_listing(fits), _ratios(contrast), *[Facts(sentences)] * bool(sentences)]


def labelled(contrast: ContrastRecord) -> list[Result]:
    """Every row, with its pair or its group in its name."""
    tables = {" over ".join(pair): rows for pair, rows in contrast.pairs.items()}
    tables |= {group: (*fit.answers, *fit.bounds) for group, fit in contrast.fits.items()}
    return [replace(r, quantity=f"{k}: {r.quantity}") for k, rows in tables.items() for r in rows]


def conclusions(contrast: ContrastRecord) -> Facts:
    fits = contrast.fits.values()
    assumed = headlines.assumption(next(filter(headlines.telling_rival, fits), contrast.first))
    return Facts([*assumed, *summary.ending(labelled(contrast), contrast.warnings)])


def contrast_blocks(contrast: ContrastRecord, details: bool = False) -> list[Block]:
    rows = labelled(contrast)
    return [
        facts(contrast, contrast.first.data.source),
        Facts([("Answer", lead_sentence(contrast))]),
        *answer_blocks(contrast),
        *([summary.check_listing(rows)] if details else summary.troubles(rows)),
        conclusions(contrast),
    ]
