"""The report of a system."""

from raylife.fits.fit import Fit
from raylife.kinds.general import report, summary
from raylife.kinds.general.answer import shown_rows
from raylife.kinds.general.report import Additions
from raylife.kinds.systems import plots, words
from raylife.kinds.systems.findings import by_part, system_of
from raylife.models.systems.parts import Part
from raylife.reporting import chain_sections, html, listings
from raylife.reporting.blocks import Listing
from raylife.reporting.html import Code, Content, Lead, Picture


def additions(fit: Fit) -> Additions:
    caption = (
        "The system works while a path of working parts joins its ends. The darker a box, the "
        "more often that part ends its life. A dashed box is a known law."
    )
    diagram = Picture.of(plots.diagram(fit), "Block diagram", caption, wide=True)
    return Additions(answer=[diagram], evidence={"The parts": _parts(fit)})


def _priors(part: Part) -> str:
    source = part.source
    own = source.model.spec.priors.items()
    named = [f"{name} ~ {prior:g}" for name, prior in own if name not in source.defaults]
    return ", ".join(named + ["defaults"] * bool(source.defaults))


def _parts(fit: Fit) -> list[Content]:
    spec = system_of(fit)
    rows = [
        (name, words.law_words(x), words.data_words(x), _priors(x))
        for name, x in spec.parts.by_name.items()
    ]
    header = ("part", "model", "rests on", "priors")[: 4 if spec.unknowns else 2]
    band = f" The band holds {100 * fit.request.level:g}% of its posterior." * bool(spec.unknowns)
    caption = f"The system, beside single parts of those that most often end its life.{band}"
    found: list[Content] = [
        Code(str(spec.diagram)),
        Listing(header, [row[: len(header)] for row in rows]),
        Picture.of(plots.reliability(fit), "Reliability", caption, wide=True),
    ]
    if any(x.share for x in by_part(fit)):
        caption = "Improve the parts that end its life." + (
            " Test those that bring the uncertainty." * (len(spec.parts.estimated) > 1)
        )
        found.append(Picture.of(plots.contributions(fit), "What matters", caption, wide=True))
    return found


def page(fit: Fit) -> str:
    """The priors, and how much they matter, are in each part's own report."""
    rows = [*shown_rows(fit), *fit.unasked]
    with report.drawing():
        added = additions(fit)
        sections: dict[str, list[Content]] = {
            "The answer": [
                Lead(report.headline(fit, rows)),
                *added.answer,
                *summary.answer_blocks(fit, rows),
                *words.part_blocks(fit),
                *listings.troubles(rows),
                summary.closing(fit, rows, fit.warnings),
            ],
            **added.evidence,
            "The cross-check": chain_sections.cross_check(fit, fit.claims),
            "Diagnostics": report.chains(fit),
            "To reproduce this": report.reproduce(fit),
        }
    return html.page("System report", f"{fit.data}.", sections)
