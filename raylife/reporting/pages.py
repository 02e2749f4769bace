"""The reports of a contrast and of a plan."""

import warnings

from raylife import plots
from raylife.records import headlines
from raylife.records.contrast import ContrastRecord
from raylife.records.plan import PlanRecord
from raylife.records.wording import number
from raylife.reporting import contrast as contrasts
from raylife.reporting import html, report, summary
from raylife.reporting import plan as plans
from raylife.reporting.blocks import Facts, Listing, Verdict
from raylife.reporting.html import Content, Folded, Lead, Picture


def contrast_page(contrast: ContrastRecord) -> str:
    name, account = headlines.source_of(contrast.first)
    name = name.removesuffix(f", {contrast.by}={next(iter(contrast.fits))}")
    lead = contrasts.lead_sentence(contrast)
    if any(map(headlines.is_rejected, contrast.fits.values())):
        lead = Verdict(report.REJECTED.format(contrast.first.model.name))
    caption = "Left: the chance of surviving to each age, over each group's data. Right: an "
    caption += "interval that holds 1 shows no clear difference."
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a group's name in another script
        picture = Picture.of(plots.contrast(contrast), "The groups", caption, wide=True)
    sections: dict[str, list[Content]] = {
        "The answer": [
            Lead(lead),
            *contrasts.answer_blocks(contrast),
            picture,
            contrasts.conclusions(contrast),
        ],
        "The cross-check": [
            "Each ratio is reached from the groups' chains, draw by draw, and apart from them by "
            "integration. Agreement shows that the arithmetic is right, not that the model is.",
            *summary.troubles(rows := contrasts.labelled(contrast)),
            Folded("Every number, by both routes", [summary.check_listing(rows)]),
        ],
        "To reproduce this": [
            contrasts.facts(contrast, account),
            *report.command(contrast.first.origin),
        ],
    }
    title = f"{name or 'Life data'}: groups{f' by {contrast.by}' * bool(contrast.by)}"
    return html.page(title, f"{len(contrast.fits)} groups, each fitted apart.", sections)


def plan_page(plan: PlanRecord) -> str:
    answer: list[Content] = [Lead(plans.lead_sentence(plan)), Facts(plans.consequences(plan))]
    if plan.is_needed:
        header = ("units", "duration", "with no prior")[: 2 + bool(plan.classical)]
        rows = [
            (f"{n:,}", *(plans.at_least(x) if x else number(None) for x in times))[: len(header)]
            for n, *times in plan.alternatives
        ]
        caption = "Every test on the line shows the requirement. The further that the duration "
        caption += "lies from the ages in the requirement, the more rests on the model's shape."
        answer += [
            Picture.of(plots.plan(plan), "Units against duration", caption),
            Listing(header, rows, header),
        ]
    sections: dict[str, list[Content]] = {
        "The plan": answer,
        "What it rests on": [
            plans.facts(plan),
            summary.check_listing(plan.answers),
            plans.conclusions(plan),
        ],
    }
    subtitle = f"At confidence {plan.wanted:g}, under {plan.planner.model:g}."
    return html.page(f"A test to show {plan.planner.requirement.text}", subtitle, sections)
