"""What life data add to a report."""

from functools import partial

from raylife.fits.fit import Fit
from raylife.fits.origin import shortened_source
from raylife.inference.check.warning import WARNING_RATE
from raylife.inference.core.results import Statistic
from raylife.inference.core.specs import as_list, label_of
from raylife.inference.specification import effects_of
from raylife.kinds.general.forecasts import outlook
from raylife.kinds.general.front import Additions
from raylife.kinds.general.required import required, required_ages
from raylife.kinds.lifetimes.parts import parts, wanted_parts
from raylife.kinds.lifetimes.plots.answers import cost
from raylife.kinds.lifetimes.plots.effects import forest, life_stress, residuals
from raylife.kinds.lifetimes.plots.life import hazard, predictive, reliability
from raylife.kinds.lifetimes.plots.probability import probability
from raylife.kinds.lifetimes.plots.profiles import changing_columns, exposure, profile
from raylife.kinds.lifetimes.views import data_of, rows_of
from raylife.models.effects.effect import Stress
from raylife.models.effects.terms import label
from raylife.models.life.quantities import life_figures
from raylife.reporting.blocks import Facts, Listing
from raylife.reporting.page import Content, Folded, Lines, Picture
from raylife.reporting.wording import number

_ROWS_SHOWN = 200
_INDEPENDENT = (
    "They fail independently, and are like those that the figures are used for. None was taken "
    "off test because it looked about to fail."
)


def additions(fit: Fit) -> Additions:
    has_data = data_of(fit).count.any()
    return Additions(
        title="Life data report",
        picture=_probability(fit) if has_data else _reliability(fit),
        caveats=_beyond_the_data(fit),
        assumed=[("Units", _INDEPENDENT)] * bool(has_data and fit.model.unknowns),
        answer=[*_effects(fit), *costs(fit)],
        outlook=outlook(fit),
        evidence={
            **({"The data": _data(fit)} if has_data else {"The law": [_hazard(fit)]}),
            **({"The changing stress": _profiles(fit)} if changing_columns(fit) else {}),
        },
        diagnostics=[*_residuals(fit), *[_predictive(fit)] * (fit.method != "exact")],
    )


def costs(fit: Fit) -> list[Content]:
    found: list[Content] = []
    for decision in as_list(fit.request.decide):
        ages = fit.brief.where(quantity=label_of(decision), statistic=Statistic.ESTIMATE)
        caption = "The curve nowhere dips below the dashed line, so replacing saves nothing."
        if any(x.value for x in ages):
            caption = "The dot is the best age. The dashed line is the cost of never replacing."
        found.append(
            Picture(partial(cost, fit, decision), f"Cost under {label_of(decision)}", caption)
        )
    return found


def _beyond_the_data(fit: Fit) -> Lines:
    if effects_of(fit.model) or not fit.model.unknowns:
        return []
    last, usual = rows_of(fit).times().max(), life_figures(fit.model)
    medians = (x for x in (*fit.brief, *fit.unasked) if x.statistic is Statistic.MEDIAN)
    ages = [*(x.value or 0 for x in medians if x.about in usual), *required_ages(fit)]
    if max(ages, default=0) <= last:
        return []
    words = f"The data end at {fit.glossary.age(last)}, so later ages rest on the model's shape."
    return [("Range", words)]


def _probability(fit: Fit) -> Picture:
    has_points = any(x.steps and len(x.steps.end) for x in parts(fit))
    caption = "No unit has failed, so there are no points."
    if has_points:
        caption = "If the model fits, the points follow the line."
        caption += " The band is for the line, so single points may fall outside it." * bool(
            fit.model.unknowns
        )
    elif fit.kind.events(fit.analysis.model):
        caption = "The share of units that have failed by each age."
    if marked := [x for x in required(fit) if x.point]:
        caption += f" The requirement{'s are' if marked[1:] else ' is'} marked in red."
    return Picture(partial(probability, fit), "Probability plot", caption)


def _reliability(fit: Fit) -> Picture:
    seen = [x for x in wanted_parts(fit) if x.steps and len(x.steps.end)]
    is_free = any(not (x.is_moved or x.is_completed) for x in seen)
    caption = "The chance of surviving to each age." + " The steps use no model." * is_free
    return Picture(partial(reliability, fit), "Reliability", caption)


def _hazard(fit: Fit) -> Picture:
    caption = "The failure rate of units that have reached each age. Rising means wear-out."
    return Picture(partial(hazard, fit), "Hazard", caption)


def _predictive(fit: Fit) -> Picture:
    return Picture(
        partial(predictive, fit),
        "Predictive check",
        "The data should run among the model's own samples, and may stray further if they "
        "come from inspections. The formal test on the first page warns on "
        f"{WARNING_RATE:.0%} of data sets from a right model.",
    )


def _data(fit: Fit) -> list[Content]:
    data = data_of(fit)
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
            [*[("Read", shortened_source(data.source)[1])] * bool(data.source), ("Data", str(data))]
        ),
        Folded(f"{title}, as read", [Listing((*columns, *data.columns, ""), lines, columns)]),
        _reliability(fit),
        _hazard(fit),
    ]


def _profiles(fit: Fit) -> list[Content]:
    caption = "A unit is marked on its profile where it failed, or was last seen."
    blocks: list[Content] = [
        Picture(partial(profile, fit, column), f"The profile of {column}", caption, wide=True)
        for column in changing_columns(fit)
    ]
    caption = (
        "Exposure adds up each step's time at its own pace. If it is all that a unit remembers, "
        "the steps follow the curve. They take the fitted effects as certain."
    )
    return [*blocks, Picture(partial(exposure, fit), "Life against exposure", caption)]


def _effects(fit: Fit) -> list[Content]:
    blocks: list[Content] = []
    for column, effect in effects_of(fit.model).items():
        if isinstance(effect, Stress):
            caption = (
                "At each level, about a tenth of the units should fail below B10. The band "
                "widens away from the data, but takes the relation as certain."
            )
            if data_of(fit).profiles:
                caption = (
                    "Each unit is at its last stress, and at the age that gives its exposure under "
                    "that stress alone. The band takes the relation as certain."
                )
            blocks.append(
                Picture(
                    partial(life_stress, fit, column), f"Life against {column}", caption, wide=True
                )
            )
        else:
            caption = "An interval that holds 1 shows no clear difference."
            blocks.append(Picture(partial(forest, fit, column), f"Life by {column}", caption))
    return blocks


def _residuals(fit: Fit) -> list[Content]:
    if data_of(fit).profiles or not effects_of(fit.model):
        return []
    caption = (
        "Failures should spread alike from left to right, up to where the test stopped. A trend "
        "speaks against the relation, and a fan against one shape."
    )
    return [Picture(partial(residuals, fit), "Residuals", caption)]
