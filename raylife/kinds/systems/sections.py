"""The report of a system."""

from functools import partial

from raylife.fits.fit import Fit
from raylife.kinds.general import report
from raylife.kinds.general.front import Additions
from raylife.kinds.systems import plots, words
from raylife.kinds.systems.findings import by_part, system_of
from raylife.models.systems.parts import Part
from raylife.reporting import chain_sections, html
from raylife.reporting.blocks import Listing
from raylife.reporting.page import Code, Content, Picture


def additions(fit: Fit) -> Additions:
    found = by_part(fit)
    caption = "The system works while a path of working parts joins its ends."
    caption += " The darker a box, the more often that part ends its life." * any(
        x.share for x in found
    )
    caption += " A dashed box is a known law." * any(not x.part.names for x in found)
    diagram = Picture(partial(plots.diagram, fit), "Block diagram", caption, wide=True)
    band = f" The band holds {100 * fit.request.level:g}% of its posterior."
    caption = "The system, beside single parts of those that most often end its life."
    caption += band * bool(fit.model.unknowns)
    return Additions(
        picture=Picture(partial(plots.reliability, fit), "Reliability", caption),
        answer=[diagram, *(words.part_blocks(fit) if fit.model.unknowns else ())],
        evidence={"The parts": _parts(fit)},
    )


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
    found: list[Content] = [
        Code(str(spec.diagram)),
        Listing(header, [row[: len(header)] for row in rows]),
    ]
    if any(x.share for x in by_part(fit)):
        caption = "Improve the parts that end its life." + (
            " Test those that bring the uncertainty." * (len(spec.parts.estimated) > 1)
        )
        found.append(Picture(partial(plots.contributions, fit), "What matters", caption, wide=True))
    return found


def page(fit: Fit) -> str:
    """The priors, and how much they matter, are in each part's own report."""
    sections: dict[str, list[Content]] = {
        "The parts": _parts(fit),
        "The cross-check": chain_sections.cross_check(fit, fit.claims),
        "Diagnostics": report.chains(fit),
        "To reproduce this": report.reproduce(fit),
    }
    return html.page("System report", f"{fit.data}.", sections, fit.front())
