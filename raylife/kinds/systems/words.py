"""A system as blocks, for the terminal and the report."""

from collections.abc import Sequence

from raylife.fits.fit import Fit
from raylife.fits.origin import shortened_source
from raylife.inference.core.results import Result
from raylife.inference.core.specs import in_words
from raylife.kinds.general import summary
from raylife.kinds.general.answer import shown_rows, whole_rows
from raylife.kinds.general.kind import kind_of
from raylife.kinds.systems.findings import OfPart, by_part, system_of, telling_age, to_test
from raylife.models.systems.parts import Part
from raylife.reporting import listings, wording
from raylife.reporting.blocks import Block, Facts, Listing


def law_words(part: Part) -> str:
    return wording.under(f"{part.source.model.spec:g}", part.given)


def data_words(part: Part) -> str:
    """Where its fit's data came from, and what they are."""
    model = part.source.model
    if not part.names:
        return "a known law, taken as certain"
    source = kind_of(model.spec).account(model.data).source
    return f"{shortened_source(source)[0]}: " * bool(source) + str(model.data)


def _percent(row: Result | None) -> str:
    if row is None or row.value is None:
        return ""
    return "<0.1%" if row.value < 0.0005 else f"{min(row.value, 1):.1%}"


def _uncertainty(x: OfPart) -> str:
    if x.part.source.name != x.part.name:
        return f"see {x.part.source.name}"
    if not (x.uncertainty and x.uncertainty.value is not None):
        return ""
    return "<1%" if x.uncertainty.value < 0.005 else f"{min(x.uncertainty.value, 1):.0%}"


def _where(fit: Fit) -> str:
    return f"reliability at {fit.glossary.age(telling_age(fit, fit.brief.rows) or 0)}"


def part_blocks(fit: Fit) -> list[Block]:
    """The parts, with the likeliest to end the system's life first, and what to test next."""
    found = sorted(by_part(fit), key=lambda x: -((x.share and x.share.value) or 0))
    columns = {
        "part": [x.part.name for x in found],
        "uses": [str(x.uses) for x in found],
        "model": [law_words(x.part) for x in found],
        "failures": [_percent(x.share) for x in found],
    }
    notes = ["failures: the chance that this part is the one that ends the system's life."]
    if any(x.uncertainty for x in found):
        columns["uncertainty"] = [*map(_uncertainty, found)]
        notes.append(
            f"uncertainty: the share of that in the {_where(fit)} which would go if this part's "
            "law were known."
        )
    rows = list(zip(*columns.values(), strict=True))
    listing = Listing(list(columns), rows, ("uses", "failures", "uncertainty"), notes)
    return [listing, *(Facts([("Test next", x)]) for x in _advice(fit, to_test(found)))]


def _advice(fit: Fit, best: Sequence[OfPart]) -> list[str]:
    if not best:
        return []
    names = in_words((x.part.name for x in best), 6)
    if not best[0].uncertainty:
        return [f"{names}, whose fit brings all the uncertainty."]
    share = f"about {_uncertainty(best[0])} of the uncertainty in the {_where(fit)}"
    return [f"{names}, which {'each bring' if best[1:] else 'brings'} {share}."]


def blocks(fit: Fit, details: bool) -> list[Block]:
    spec, rows = system_of(fit), shown_rows(fit)
    facts = [("System", str(spec.diagram)), ("Parts", str(spec.parts))]
    if fit.diagnostics:
        facts.append(("Sampler", wording.sampler_sentence(fit.diagnostics, fit.seed)))
    checked = [listings.check_listing(whole_rows(fit))] if details else listings.troubles(rows)
    closing = summary.closing(fit, rows, fit.warnings)
    return [Facts(facts), *summary.answer_blocks(fit, rows), *part_blocks(fit), *checked, closing]
