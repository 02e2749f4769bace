"""The report of a fit. It fits nothing: each number comes from the fit that it is given."""

import warnings
from functools import partial

from raylife.fits.fit import Fit
from raylife.fits.origin import shortened_source
from raylife.kinds.general import plots, summary
from raylife.kinds.general.front import Additions, front
from raylife.kinds.general.reproducing import command_or_call, versions_used
from raylife.reporting import chain_sections, html, wording
from raylife.reporting.blocks import Block, Facts, Heading, Listing
from raylife.reporting.page import Code, Content, Later, Picture

_MOST_PARAMETERS = 10


def page(fit: Fit, added: Additions) -> str:
    sections: dict[str, list[Content]] = {
        **added.outlook,
        **({"Other estimators": _estimators(fit)} if fit.approximations else {}),
        **(added.evidence or {"The data": [Facts([("Data", str(fit.data))])]}),
        "Prior and posterior": _posterior(fit, added),
        "The cross-check": chain_sections.cross_check(fit, fit.claims),
        "Diagnostics": [*chains(fit), *added.diagnostics, Later(partial(_sensitivity, fit))],
        "To reproduce this": reproduce(fit),
    }
    return html.page(titled(fit, added.title), f"{fit.data}.", sections, front(fit, added))


def titled(fit: Fit, title: str) -> str:
    name = shortened_source(fit.kind.account(fit.data).source)[0]
    return f"{title}: {name}" if name else title


def _estimators(fit: Fit) -> list[Content]:
    words = "Each stands beside the Bayes estimate, which both routes reach without approximation."
    return [words, *summary.estimator_blocks(fit)]


def _posterior(fit: Fit, added: Additions) -> list[Content]:
    caption = "The exact density should trace the draws. " * (fit.method != "exact")
    caption += "Each upright line is one loss's estimate."
    names = fit.model.free[:_MOST_PARAMETERS]
    return [
        *added.posterior,
        *(Picture(partial(plots.posterior, fit, name), name, caption) for name in names),
    ]


def chains(fit: Fit) -> list[Content]:
    if fit.method == "exact":
        return ["This fit used the exact route only, so there are no chains to diagnose."]
    return [
        Facts([("Sampler", wording.sampler_sentence(fit.diagnostics, fit.seed))]),
        *chain_sections.traces(fit),
    ]


def _sensitivity(fit: Fit) -> list[Block]:
    blocks: list[Block] = [
        Heading("Prior sensitivity"),
        "If these rows differ by enough to change your decision, the prior matters. They, and "
        "any power scaling below, have one route only.",
        _other_priors(fit),
    ]
    if fit.method != "exact":
        is_improper = not all(prior.proper for prior in fit.model.priors.values())
        with warnings.catch_warnings(action="ignore", category=FutureWarning):  # ArviZ's own
            scaled = fit.power_scaling
        rows = [
            (
                str(name),
                f"{row['prior']:.3f}",
                f"{row['likelihood']:.3f}",
                row["diagnosis"].replace("✓", "no concern"),
            )
            for name, row in scaled.iterrows()
        ]
        blocks += [
            "Power scaling nudges the weight of the prior and of the data. Above 0.05, the "
            "posterior moves with it."
            + " An improper prior has no weight to nudge, so go by the table above."
            * is_improper,
            Listing(
                ("parameter", "prior", "likelihood", "ArviZ says"), rows, ("prior", "likelihood")
            ),
        ]
    return blocks


def _other_priors(fit: Fit) -> Listing:
    subjects, by_prior = fit.other_priors
    rows = [
        (label + " (this fit)" * (not i), *(wording.figure(x) for x in medians))
        for i, (label, medians) in enumerate(by_prior.items())
    ]
    names = [*map(fit.glossary.name, subjects)]
    return Listing(("median under the prior", *names), rows, names)


def reproduce(fit: Fit) -> list[Content]:
    facts = [("Seed", str(fit.seed)), ("Versions", versions_used(fit))]
    return [Code(command_or_call(fit)), Facts(facts)]
