"""What life data add to a report."""

from raylife.fits.fit import Fit
from raylife.fits.origin import shortened_source
from raylife.inference.core.results import Statistic
from raylife.inference.core.specs import as_list, label_of
from raylife.inference.specification import effects_of
from raylife.kinds.general.forecasts import outlook
from raylife.kinds.general.report import Additions
from raylife.kinds.lifetimes.plots.answers import cost
from raylife.kinds.lifetimes.plots.effects import forest, life_stress, residuals
from raylife.kinds.lifetimes.plots.life import hazard, predictive, probability, reliability
from raylife.kinds.lifetimes.plots.profiles import changing_columns, exposure, profile
from raylife.kinds.lifetimes.views import data_of, rows_of
from raylife.models.effects.effect import Stress
from raylife.models.effects.terms import label
from raylife.models.life.quantities import life_figures
from raylife.models.lifetimes.adequacy import WARNING_RATE
from raylife.reporting.blocks import Facts, Listing
from raylife.reporting.html import Content, Folded, Picture
from raylife.reporting.wording import number

_ROWS_SHOWN = 200


def additions(fit: Fit) -> Additions:
    return Additions(
        title="Life data report",
        caveats=_beyond_the_data(fit),
        answer=costs(fit),
        outlook=outlook(fit),
        evidence={
            **({"The data": _data(fit)} if data_of(fit).count.any() else {"The law": _law(fit)}),
            **({"The changing stress": _profiles(fit)} if changing_columns(fit) else {}),
            **({"The effects": _effects(fit)} if effects_of(fit.model) else {}),
        },
        diagnostics=[] if fit.method == "exact" else [_predictive(fit)],
    )


def costs(fit: Fit) -> list[Content]:
    caption = "The dot is the best age. With no dip below the dashed line, do not replace."
    decisions = as_list(fit.request.decide)
    return [Picture.of(cost(fit, x), f"Cost under {label_of(x)}", caption) for x in decisions]


def _beyond_the_data(fit: Fit) -> list[str]:
    last, usual = rows_of(fit).times().max(), life_figures(fit.model)
    medians = (x for x in (*fit.results, *fit.unasked) if x.statistic is Statistic.MEDIAN)
    if effects_of(fit.model) or not any(
        x.about in usual and (x.value or 0) > last for x in medians
    ):
        return []
    return [f"The data end at {number(last)}, so later ages rest on the model's shape."]


def _predictive(fit: Fit) -> Picture:
    return Picture.of(
        predictive(fit),
        "Predictive check",
        "The data should run among the model's own samples, and may stray further if they "
        "come from inspections. The formal test in the first section warns on "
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
        Picture.of(
            probability(fit),
            "Probability plot",
            "If the model fits, the points follow the line."
            + " The band is for the line, so single points may fall outside it."
            * bool(fit.model.unknowns),
        ),
        Picture.of(
            reliability(fit),
            "Reliability",
            "The chance of surviving to each age. The steps use no model.",
        ),
        Picture.of(
            hazard(fit),
            "Hazard",
            "The failure rate of units that have reached each age. Rising means wear-out.",
        ),
    ]


def _law(fit: Fit) -> list[Content]:
    return [
        Picture.of(reliability(fit), "Reliability", "The chance of surviving to each age."),
        Picture.of(hazard(fit), "Hazard", "The failure rate of units that have reached each age."),
    ]


def _profiles(fit: Fit) -> list[Content]:
    caption = "Each line is a profile. A unit is marked where it failed, or was last seen."
    blocks: list[Content] = [
        Picture.of(profile(fit, column), f"The profile of {column}", caption, wide=True)
        for column in changing_columns(fit)
    ]
    caption = (
        "Exposure adds up each step's time at its own pace. If it is all that a unit remembers, "
        "the steps follow the curve. They take the fitted effects as certain."
    )
    return [*blocks, Picture.of(exposure(fit), "Life against exposure", caption)]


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
                Picture.of(life_stress(fit, column), f"Life against {column}", caption, wide=True)
            )
        else:
            caption = "An interval that holds 1 shows no clear difference."
            blocks.append(Picture.of(forest(fit, column), f"Life by {column}", caption))
    if data_of(fit).profiles:
        return blocks
    caption = (
        "Failures should spread alike from left to right, up to where the test stopped. A trend "
        "speaks against the relation, and a fan against one shape."
    )
    return [*blocks, Picture.of(residuals(fit), "Residuals", caption)]
