"""A fit as blocks: the answer first, then what should stop the reader."""

from collections.abc import Sequence
from dataclasses import replace

from raylife.fits.fit import Fit
from raylife.inference.check.warning import Caution
from raylife.inference.core.results import Result
from raylife.inference.specification import effects_of
from raylife.kinds.general.answer import answers, shown_rows, whole_rows
from raylife.reporting import listings, sentences, wording
from raylife.reporting.blocks import Block, Facts, Listing
from raylife.reporting.estimators import estimator_listings, goodness_listing
from raylife.reporting.findings import Quoted, figures
from raylife.reporting.forecast import forecast_listings

_MOST_LEVELS = 12


def model_sentence(fit: Fit) -> str:
    priors = (
        f"{n} ~ {p:g}{' (default)' * (n in fit.defaults)}" for n, p in fit.model.priors.items()
    )
    return f"{fit.model:g}; {', '.join(priors)}"


def model_for_each(fit: Fit) -> str:
    """As all groups have it, whose default priors are each set by their own data."""
    priors = ", ".join(
        f"{name} ~ {'the default' if name in fit.defaults else format(prior, 'g')}"
        for name, prior in fit.model.priors.items()
    )
    return f"{fit.model:g} for each group" + f"; {priors}" * bool(priors)


def facts(fit: Fit) -> list[tuple[str, str]]:
    """What was fitted and how."""
    lines = [
        ("Read", fit.kind.account(fit.data).source),
        ("Data", str(fit.data)),
        ("Model", model_sentence(fit)),
    ]
    if effects := effects_of(fit.model):
        lines.append(("Effects", ", ".join(f"{c}={effect:g}" for c, effect in effects.items())))
    if fit.diagnostics:
        lines.append(("Sampler", wording.sampler_sentence(fit.diagnostics, fit.seed)))
    return [(label, text) for label, text in lines if text]


def is_rejected(fit: Fit) -> bool:
    return any(caution.rejects for caution in fit.warnings)


def beside(fit: Fit) -> dict[str, Fit]:
    """Any fit that is shown beside this one, by its name."""
    assumed = fit.assumption
    return {assumed.name: assumed.other} if assumed and assumed.other else {}


def is_shown(fit: Fit) -> bool:
    """Whether every requirement is, by a fit that can stand."""
    is_sound = fit.verdict != "disagrees" and not is_rejected(fit)
    return is_sound and all(x["shown"] for x in fit.requirements)


def _long_vectors(fit: Fit) -> dict[str, Sequence[str]]:
    """A parameter for each of many levels would bury the answer, unless they were asked for."""
    vectors = {} if fit.request.of else fit.model.vectors
    return {name: x.names for name, x in vectors.items() if len(x.names) > _MOST_LEVELS}


def shown_figures(fit: Fit, table: Sequence[Result]) -> list[Quoted]:
    hidden = {name for names in _long_vectors(fit).values() for name in names}
    return figures((row for row in table if row.quantity not in hidden), fit.glossary)


def figure_table(fit: Fit, table: Sequence[Result], in_full: bool = False) -> Listing:
    quoted, long = shown_figures(fit, table), _long_vectors(fit)
    others = {name: figures(shown_rows(x), x.glossary) for name, x in beside(fit).items()}
    listing = listings.figure_listing(quoted, fit.request.level, others, in_full)
    notes = [f"--details lists the {len(x)} values of {name}." for name, x in long.items()]
    if in_full and effects_of(fit.model) and any(x.is_parameter for x in quoted):
        notes.append("The family's parameters are those at the reference of each effect.")
    return replace(listing, notes=[*listing.notes, *notes])


def further_tables(fit: Fit, table: Sequence[Result]) -> list[Listing]:
    hpd = listings.hpd_listing(figures(table, fit.glossary), fit.request.level)
    return [x for x in (hpd, listings.estimate_listing(table, fit.glossary)) if x.rows]


def conclusions(fit: Fit, table: Sequence[Result]) -> list[tuple[str, str]]:
    """The sentences on what the table says, bar those that are the answer."""
    level = fit.request.level
    lines = sentences.conclusions(table, level, fit.glossary)
    for name, other in beside(fit).items():
        theirs = sentences.conclusions(shown_rows(other), level, fit.glossary)
        lines += [(name.capitalize(), words) for _, words in theirs]
    lines += fit.kind.sentences(fit)
    last = [] if is_rejected(fit) else answers(fit, table)  # which a misfit's warning replaces
    return [(label, words) for label, words in lines if words not in last]


def answer_blocks(fit: Fit, table: Sequence[Result]) -> list[Block]:
    tables, lines = (figure_table(fit, table), *further_tables(fit, table)), conclusions(fit, table)
    return [*(x for x in tables if x.rows), *[Facts(lines)] * bool(lines)]


def estimator_blocks(fit: Fit) -> list[Listing]:
    if not fit.request.also:
        return []
    found = estimator_listings(fit.approximations, fit.results.rows, fit.request.level)
    return found + ([goodness_listing({f"{fit.model:g}": fit.goodness})] if fit.goodness else [])


def unit_blocks(fit: Fit) -> list[Block]:
    return [fit.units.listing(), *listings.troubles(fit.units.checks)] if fit.units else []


def assumed(fit: Fit) -> list[tuple[str, str]]:
    return [("Assumed", fit.assumption.sentence)] if fit.assumption else []


def closing(fit: Fit, rows: Sequence[Result], cautions: Sequence[Caution]) -> Facts:
    return Facts(
        [
            *assumed(fit),
            *[("Fit", fit.adequacy.message)] * (fit.adequacy.adequate is not False),
            *fit.review.remarks,
            *listings.ending([*rows, *fit.other_checks], cautions, answers(fit, rows)),
        ]
    )


def fit_blocks(fit: Fit, details: bool = False) -> list[Block]:
    table = shown_rows(fit)
    checked = [listings.check_listing(whole_rows(fit))] if details else listings.troubles(table)
    periods = forecast_listings(table, fit.request.level, fit.glossary)
    answer = [*answer_blocks(fit, table), *periods, *unit_blocks(fit), *estimator_blocks(fit)]
    return [Facts(facts(fit)), *answer, *checked, closing(fit, table, fit.warnings)]
