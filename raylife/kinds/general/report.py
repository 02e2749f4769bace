"""The report of a fit. It fits nothing: each number comes from the fit that it is given."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from raylife.fits.fit import Fit
from raylife.fits.origin import command_of, shortened_source, versions
from raylife.inference.check.verdicts import verdict_on
from raylife.inference.core.results import Result
from raylife.inference.specification import effects_of
from raylife.kinds.general import plots, summary
from raylife.kinds.general.answer import answers, shown_rows
from raylife.reporting import chain_sections, html, listings, wording
from raylife.reporting.blocks import Facts, Heading, Listing, Verdict
from raylife.reporting.html import Code, Content, Lead, Picture

REJECTED = (
    "warning: the {} model does not fit these data. Do not quote the figures below; choose "
    "another model with raylife compare."
)
_MOST_PARAMETERS = 10


@dataclass(frozen=True)
class Additions:
    """What a kind adds to a report: to the general sections, and whole ones of its own.

    ``outlook`` follows the answer, and ``evidence`` takes the place of the section on the data.
    """

    title: str = "Report"
    caveats: Sequence[Content] = ()
    answer: Sequence[Content] = ()
    outlook: Mapping[str, list[Content]] = field(default_factory=dict)
    evidence: Mapping[str, list[Content]] = field(default_factory=dict)
    posterior: Sequence[Content] = ()
    diagnostics: Sequence[Content] = ()


@contextmanager
def drawing() -> Iterator[None]:
    """Without the warnings of plots that a reader of the page can do nothing about."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a user's name in another script
        yield


def page(fit: Fit, added: Additions) -> str:
    sections: dict[str, list[Content]] = {
        "The answer": _answer(fit, added),
        **added.outlook,
        **({"Other estimators": _estimators(fit)} if fit.approximations else {}),
        **(added.evidence or {"The data": [Facts([("Data", str(fit.data))])]}),
        "Prior and posterior": _posterior(fit, added),
        "The cross-check": chain_sections.cross_check(fit, fit.claims),
        "Diagnostics": [*chains(fit), *added.diagnostics, *_sensitivity(fit)],
        "To reproduce this": reproduce(fit),
    }
    name = shortened_source(fit.kind.account(fit.data).source)[0]
    title = f"{added.title}: {name}" if name else added.title
    return html.page(title, f"{fit.data}. Model: {fit.model:g}.", sections)


def _answer(fit: Fit, added: Additions) -> list[Content]:
    rows = [*shown_rows(fit), *fit.unasked]
    return [
        Lead(headline(fit, rows)),
        *added.caveats,
        *summary.answer_blocks(fit, rows),
        *summary.unit_blocks(fit),
        *added.answer,
        *listings.troubles(rows),
        summary.closing(fit, rows, fit.report_warnings),
    ]


def headline(fit: Fit, rows: list[Result]) -> str:
    if verdict_on([*rows, *fit.other_checks]) == "disagrees":
        return Verdict(listings.FAILED)
    if summary.is_rejected(fit):
        return Verdict(REJECTED.format(fit.model.title))
    found = answers(fit, rows)
    if all(isinstance(x, Verdict) for x in found):  # a page leads with what is not shown
        found = [x[:1].upper() + x[1:] for x in reversed(found)]
    return " ".join(found) or wording.verdict_sentence(rows)


def _estimators(fit: Fit) -> list[Content]:
    words = "Each stands beside the Bayes estimate, which both routes reach without approximation."
    return [words, *summary.estimator_blocks(fit)]


def _posterior(fit: Fit, added: Additions) -> list[Content]:
    caption = "The exact density should trace the draws. Each upright line is one loss's estimate."
    names = fit.model.free[:_MOST_PARAMETERS]
    return [
        Facts([("Model", summary.model_sentence(fit))]),
        *added.posterior,
        *(Picture.of(plots.posterior(fit, name), name, caption) for name in names),
    ]


def chains(fit: Fit) -> list[Content]:
    if fit.method == "exact":
        return ["This fit used the exact route only, so there are no chains to diagnose."]
    return [
        Facts([("Sampler", wording.sampler_sentence(fit.diagnostics, fit.seed))]),
        *chain_sections.traces(fit),
    ]


def _sensitivity(fit: Fit) -> list[Content]:
    blocks: list[Content] = [
        Heading("Prior sensitivity"),
        "If these rows differ by enough to change your decision, the prior matters. They, and "
        "any power scaling below, have one route only.",
        _other_priors(fit),
    ]
    if fit.method != "exact":
        is_improper = not all(prior.proper for prior in fit.model.priors.values())
        rows = [
            (
                str(name),
                f"{row['prior']:.3f}",
                f"{row['likelihood']:.3f}",
                row["diagnosis"].replace("✓", "no concern"),
            )
            for name, row in fit.power_scaling.iterrows()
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
        (label + " (this fit)" * (not i), *(wording.number(x, 4) for x in medians))
        for i, (label, medians) in enumerate(by_prior.items())
    ]
    names = [*map(wording.name_of, subjects)]
    return Listing(("median under the prior", *names), rows, names)


def reproduce(fit: Fit) -> list[Content]:
    origin, sampling = fit.origin, fit.analysis.sampling
    # A default that was written out would be taken at its word, and give other bounds.
    priors = {name: str(x) for name, x in fit.model.priors.items() if name not in fit.defaults}
    settings = {
        "effects": {column: str(effect) for column, effect in effects_of(fit.model).items()},
        "method": fit.method,
        "seed": fit.seed,
        "draws": sampling.draws,
        "chains": sampling.chains,
        "sampler": sampling.sampler,
    }
    arguments = ", ".join(
        f"{key}={value!r}"
        for key, value in (fit.request.specs() | settings).items()
        if value or value == 0
    )
    data = "data" if any(fit.kind.size(fit.data).values()) else "None"
    prior = "earlier_fit" if origin.get("is_update") else repr(priors)
    call = f"raylife.fit({str(fit.model)!r}, {data}, {prior}, {arguments})"
    call = origin.get("call", call)
    used = ", ".join(
        f"{name} {version}" for name, version in origin.get("versions", versions()).items()
    )
    return [Code(command_of(origin) or call), Facts([("Seed", str(fit.seed)), ("Versions", used)])]
