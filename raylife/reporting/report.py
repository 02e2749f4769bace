"""The report of a fit."""

import re
import shlex
import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

from raylife import plots
from raylife.inference.core.errors import InputError
from raylife.inference.core.question import Result
from raylife.inference.mcmc.settings import MAX_RHAT, MIN_ESS
from raylife.inference.priors import Normal
from raylife.inference.priors.prior import Prior
from raylife.inference.questions.asking import as_list
from raylife.models.effects.effect import Stress
from raylife.models.effects.terms import label
from raylife.models.life.quantities import default_quantities, label_of, life_figures
from raylife.models.lifetimes.adequacy import WARNING_RATE
from raylife.models.structure import Structure, prior_label
from raylife.records import headlines, wording
from raylife.records.fit import FitRecord, Origin, Sampled, versions
from raylife.records.forecast import forecasts
from raylife.records.request import Request
from raylife.records.wording import number
from raylife.reporting import html, summary
from raylife.reporting.blocks import Block, Facts, Heading, Listing, Verdict
from raylife.reporting.forecast import forecast_listings
from raylife.reporting.html import Code, Content, Folded, Lead, Picture
from raylife.reporting.rivals import rival_listings

if TYPE_CHECKING:
    import pandas as pd

REJECTED = (
    "warning: the {} model does not fit these data. Do not quote the figures below; choose "
    "another model with raylife compare."
)
_ROWS_SHOWN = 200
_MOST_PARAMETERS = 10


def page(fitted: FitRecord, scaling: "pd.DataFrame | None") -> str:
    """``scaling`` is the table of power scaling, if the fit has draws."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a column name in another script
        sections = {
            "The answer": _answer(fitted),
            **({"The forecast": ahead} if (ahead := _forecast(fitted)) else {}),
            **({"Other estimators": _rivals(fitted)} if fitted.approximations else {}),
            "The data": _data(fitted),
            **({"The effects": _effects(fitted)} if fitted.model.effects else {}),
            "Prior and posterior": _posterior(fitted),
            "The cross-check": _check(fitted),
            "Diagnostics": [*_chains(fitted), *_sensitivity(fitted, scaling)],
            "To reproduce this": _reproduce(fitted),
        }
    name = headlines.source_of(fitted)[0]
    title = f"Life data report: {name}" if name else "Life data report"
    return html.page(title, f"{fitted.data}. Model: {fitted.model:g}.", sections)


def draws_page(checked: Sampled, verdict: list[Block]) -> str:
    """The report on the draws of a user's own model."""
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        sections: dict[str, list[Content]] = {
            "The verdict": [*verdict],
            "The cross-check": _check(checked),
            "Diagnostics": _traces(checked),
        }
    return html.page(
        "Check of the draws", "A PyMC model, against cubature on its log-density.", sections
    )


def _answer(fitted: FitRecord) -> list[Content]:
    level, rows = fitted.request.level, [*fitted.answers, *fitted.bounds]
    usual = life_figures(fitted.model)
    if lacking := [spec for spec in usual if all(row.quantity != spec for row in rows)]:
        more = Request(
            lacking, level=level, given=fitted.request.given, interval=fitted.request.interval
        )
        rows += [*fitted.answer(more), *fitted.bounds_of(more)]
    last, beyond = fitted.data.rows.times().max(), []
    if not fitted.model.effects and any(
        row.statistic == "median" and row.quantity in usual and (row.value or 0) > last
        for row in rows
    ):
        beyond = [f"The data end at {number(last)}, so later ages rest on the model's shape."]
    caption = "The dot is the best age. With no dip below the dashed line, do not replace."
    return [
        Lead(_headline(fitted, rows)),
        *beyond,
        *summary.answer_blocks(fitted, rows),
        *(
            Picture.of(plots.cost(fitted, spec), f"Cost under {label_of(spec)}", caption)
            for spec in as_list(fitted.request.decide)
        ),
        *summary.troubles(rows),
        summary.conclusions(fitted),
    ]


def _headline(fitted: FitRecord, rows: list[Result]) -> str:
    rival = headlines.telling_rival(fitted)
    if fitted.breaches or any(row.verdict == "disagrees" for row in rows):
        return Verdict("warning: the check of the arithmetic failed. Do not rely on this fit.")
    if headlines.is_rejected(fitted):
        return Verdict(REJECTED.format(fitted.model.name))
    own = _lead(fitted, rows)
    if rival:
        other = _lead(rival, [*rival.answers, *rival.bounds])
        return f"Assuming a Weibull shape of 2: {own} With the shape free: {other}"
    return own


def _lead(fitted: FitRecord, rows: list[Result]) -> str:
    """The first requirement or decision, or else the first life figure."""
    level = fitted.request.level
    if asked := headlines.conclusions(rows, level):
        return asked[0][1]
    lead = next(x for x in wording.figures(rows) if x.quantity not in fitted.model.estimated)
    is_age = fitted.data.time_label != "time" and "life" in lead.quantity
    sentence = f"{lead.name} is about {lead.median}{f' ({fitted.data.time_label})' * is_age}"
    side, _, bound = lead.bound.rpartition(": ")
    if bound:
        sentence += (
            f", and at {'most' if side else 'least'} {bound} with {100 * level:g}% probability"
        )
    return (
        sentence
        + "".join(
            f". Its {name.partition(',')[0]} is {wording.value_of(row)}"
            for row in rows
            if (row.quantity, row.given, row.statistic) == (lead.quantity, lead.given, "estimate")
            and row.loss
            and (name := wording.loss_name(row.loss)) != row.loss
        )
        + "."
    )


def _forecast(fitted: FitRecord) -> list[Content]:
    caption = (
        "Each running unit goes on from its own age. The intervals hold both chance and what is "
        "not known of the parameters, but take the model as right."
    )
    tables = forecast_listings(fitted.answers, fitted.request.level, fitted.data.time_label)
    blocks: list[Content] = []
    for periods, table in zip(forecasts(fitted.answers), tables, strict=True):
        figure = plots.forecast(fitted, periods.spec)
        blocks += [Picture.of(figure, "Failures to come", caption, wide=True), table]
    return blocks


def _rivals(fitted: FitRecord) -> list[Content]:
    words = "Each stands beside the Bayes estimate, which both routes reach without approximation."
    return [words, *rival_listings(fitted)]


def _data(fitted: FitRecord) -> list[Content]:
    data = fitted.data
    head = data.rows.take(slice(0, _ROWS_SHOWN))
    kinds = head.masks()
    words = {
        "failed": "failed",
        "left": "left censored",
        "right": "still running",
        "interval": "in an interval",
    }
    lines = [
        (
            *(number(x, 12).replace("inf", "") for x in row),
            *(label(cells[i].item()) for cells in data.columns.values()),
            next(words[k] for k in kinds if kinds[k][i]),
        )
        for i, row in enumerate(zip(*head[:4], strict=True))
    ]
    columns = ("lower", "upper", "count", "entry")
    title = (
        f"The first {_ROWS_SHOWN} of {len(data):,} rows" if len(data) > _ROWS_SHOWN else "The rows"
    )
    return [
        Facts(
            [*[("Read", headlines.source_of(fitted)[1])] * bool(data.source), ("Data", str(data))]
        ),
        Folded(f"{title}, as read", [Listing((*columns, *data.columns, ""), lines, columns)]),
        Picture.of(
            plots.probability(fitted),
            "Probability plot",
            "If the model fits, the points follow the line. The band is for the line, so single "
            "points may fall outside it.",
        ),
        Picture.of(
            plots.reliability(fitted),
            "Reliability",
            "The chance of surviving to each age. The steps use no model.",
        ),
        Picture.of(
            plots.hazard(fitted),
            "Hazard",
            "The failure rate of units that have reached each age. Rising means wear-out.",
        ),
    ]


def _effects(fitted: FitRecord) -> list[Content]:
    blocks: list[Content] = []
    for column, effect in fitted.model.effects.items():
        if isinstance(effect, Stress):
            caption = (
                "At each level, about a tenth of the units should fail below B10. The band "
                "widens away from the data, but takes the relation as certain."
            )
            blocks.append(
                Picture.of(
                    plots.life_stress(fitted, column), f"Life against {column}", caption, wide=True
                )
            )
        else:
            caption = "An interval that holds 1 shows no clear difference."
            blocks.append(Picture.of(plots.forest(fitted, column), f"Life by {column}", caption))
    caption = (
        "Failures should spread alike from left to right, up to where the test stopped. A trend "
        "speaks against the relation, and a fan against one shape."
    )
    return [*blocks, Picture.of(plots.residuals(fitted), "Residuals", caption)]


def _posterior(fitted: FitRecord) -> list[Content]:
    caption = "The exact density should trace the draws. Each upright line is one loss's estimate."
    blocks: list[Content] = [Facts([("Model", wording.model_sentence(fitted))])]
    if len(fitted.model.segments) > 1:
        caption_m = "The lifetimes in order, and the probability of each position."
        blocks.append(Picture.of(plots.change_point(fitted), "The change", caption_m, wide=True))
    return blocks + [
        Picture.of(plots.posterior(fitted, name), name, caption)
        for name in fitted.model.free[:_MOST_PARAMETERS]
    ]


def _check(fitted: Sampled) -> list[Content]:
    rows = fitted.answers
    blocks: list[Content] = [
        "Each number is reached by MCMC on the PyMC model and, apart from it, by a closed form, "
        "quadrature or cubature. Agreement shows that the arithmetic is right, not that the model "
        "is.",
        summary.check_listing(rows),
    ]
    if any(row.z is not None for row in rows):
        caption = "Each dot is a row of the table. Chance keeps them all inside the band."
        blocks.append(Picture.of(plots.check(fitted), "Standardised differences", caption))
    return blocks


def _chains(fitted: FitRecord) -> list[Content]:
    if fitted.method == "exact":
        return ["This fit used the exact route only, so there are no chains to diagnose."]
    predictive = Picture.of(
        plots.predictive(fitted),
        "Predictive check",
        "The data should run among the model's own samples, and may stray further if they "
        "come from inspections. The formal test in the first section warns on "
        f"{WARNING_RATE:.0%} of data sets from a right model.",
    )
    return [
        Facts([("Sampler", wording.sampler_sentence(fitted.diagnostics, fitted.seed))]),
        *_traces(fitted),
        predictive,
    ]


def _traces(fitted: Sampled) -> list[Content]:
    ranks = []
    if fitted.diagnostics["chains"] > 1:
        caption = "Each chain's line should stay near zero. A small p-value means that they differ."
        ranks.append(Picture.of(plots.rank(fitted), "Ranks", caption))
    return [
        f"R-hat compares the chains and should be at most {MAX_RHAT}. ESS, the number of "
        f"independent draws that they are worth, should be at least {MIN_ESS}. A divergence marks "
        "a region that NUTS could not follow, and there should be none; Metropolis follows no "
        "path, so has none.",
        Picture.of(
            plots.trace(fitted),
            "Trace",
            "The first draws of each chain should overlap, with no drift.",
        ),
        *ranks,
        Picture.of(
            plots.ess(fitted),
            "Effective sample size",
            "Every point should be well above the line, in the tails too.",
        ),
    ]


def _sensitivity(fitted: FitRecord, scaling: "pd.DataFrame | None") -> list[Content]:
    blocks: list[Content] = [
        Heading("Prior sensitivity"),
        "If these rows differ by enough to change your decision, the prior matters.",
        _other_priors(fitted),
    ]
    if scaling is not None:
        is_improper = not all(prior.proper for prior in fitted.model.priors.values())
        rows = [
            (
                str(name),
                f"{row['prior']:.3f}",
                f"{row['likelihood']:.3f}",
                row["diagnosis"].replace("✓", "no concern"),
            )
            for name, row in scaling.iterrows()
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


def _scaled(model: Structure, factor: float) -> dict[str, Prior]:
    """The model's priors, with each normal or lognormal one narrowed or widened."""
    return {
        name: replace(prior, sigma=factor * prior.sigma) if isinstance(prior, Normal) else prior
        for name, prior in model.priors.items()
    }


def _other_priors(fitted: FitRecord) -> Listing:
    """Posterior medians, which always exist, under this prior and under others."""
    model = fitted.model
    standard = [
        {n: kind if model.parameters[n].lower == 0 else "uniform" for n in model.free}
        for kind in ("jeffreys", "uniform")
    ]
    quantities = [
        spec
        for spec in default_quantities(model)
        if not (spec.startswith(("mean-life", "life(p=0.5")) or spec.endswith("]"))
    ]
    asked = Request(quantities, given=fitted.request.given)
    rows: dict[str, list[str]] = {}
    scaled = [changed for x in (0.5, 2) if (changed := _scaled(model, x)) != model.priors]
    for priors in (model.priors, None, *standard, *scaled):
        try:
            other = fitted.under(priors)
        except InputError:
            continue  # these data give that prior no posterior
        label = prior_label({name: f"{prior:.4g}" for name, prior in other.model.priors.items()})
        if label not in rows:
            found = other.ask(other.loss_questions(other.subjects(asked), "absolute"))
            rows[label] = [
                label + " (this fit)" * (not rows),
                *(number(row.exact, 4) for row in found if row.statistic == "estimate"),
            ]
    names = [wording.under(wording.figure_name(x.label), x.given) for x in fitted.subjects(asked)]
    return Listing(("median under the prior", *names), list(rows.values()), names)


def _reproduce(fitted: FitRecord) -> list[Content]:
    origin, sampling = fitted.origin, fitted.sampling
    priors = {name: str(prior) for name, prior in fitted.model.priors.items()}
    settings = {
        "effects": {column: str(effect) for column, effect in fitted.model.effects.items()},
        "method": fitted.method,
        "seed": fitted.seed,
        "draws": sampling.draws,
        "chains": sampling.chains,
        "sampler": sampling.sampler,
    }
    arguments = ", ".join(
        f"{key}={value!r}"
        for key, value in (fitted.request.specs() | settings).items()
        if value or value == 0
    )
    call = f"raylife.fit({str(fitted.model)!r}, data, {priors!r}, {arguments})"
    used = ", ".join(
        f"{name} {version}" for name, version in origin.get("versions", versions()).items()
    )
    return [
        *(command(origin) or [Code(call)]),
        Facts([("Seed", str(fitted.seed)), ("Versions", used)]),
    ]


def command(origin: Origin) -> list[Content]:
    """The command line that made a fit, if one did, with no absolute paths."""
    words = []
    for word in shlex.split(origin.get("command", "")):
        flag = re.match(r"(--[\w-]+=)?(.*)", word, re.DOTALL)
        words.append((flag[1] or "") + headlines.without_folders(flag[2]) if flag else word)
    return [Code(shlex.join(words))] if words else []
