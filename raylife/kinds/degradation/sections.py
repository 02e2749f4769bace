"""What measurements of wear add to a report."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from raylife.fits.fit import Fit
from raylife.fits.origin import shortened_source
from raylife.inference.specification import effects_of
from raylife.kinds.degradation import plots
from raylife.kinds.degradation.review import degradation_of
from raylife.kinds.general.forecasts import outlook
from raylife.kinds.general.front import Additions
from raylife.kinds.lifetimes.plots.effects import forest
from raylife.kinds.lifetimes.sections import costs
from raylife.models.effects.effect import Stress
from raylife.reporting.blocks import Facts, Listing
from raylife.reporting.page import Content, Folded, Picture
from raylife.reporting.wording import number

_ROWS_SHOWN = 200
_FAILURE = "A unit fails when its reading reaches {}, and in no other way."


def additions(fit: Fit) -> Additions:
    size = len(degradation_of(fit).counts)
    some = f" Of the {size:,} units, {plots.MOST_UNITS} at most are drawn." * (
        size > plots.MOST_UNITS
    )
    caption = "Each path is carried on to the level, and above it is the fitted law of life."
    return Additions(
        title="Degradation report",
        picture=Picture(partial(plots.paths, fit), "Paths and life", caption + some),
        assumed=[("Failure", _FAILURE.format(number(degradation_of(fit).data.fails_at)))],
        answer=[*_effects(fit), *costs(fit)],
        outlook=outlook(fit),
        evidence={"The measurements": _measurements(fit)},
    )


def _effects(fit: Fit) -> Iterator[Content]:
    for column, effect in effects_of(fit.model).items():
        if isinstance(effect, Stress):
            caption = "Each dot is the age at which a unit's own curve meets the level."
            yield Picture(
                partial(plots.life_stress, fit, column),
                f"Life against {column}",
                caption,
                wide=True,
            )
        else:
            caption = "An interval that holds 1 shows no clear difference."
            yield Picture(partial(forest, fit, column), f"Life by {column}", caption)


def _measurements(fit: Fit) -> list[Content]:
    data = degradation_of(fit).data
    lasts, counts = np.r_[data.is_first[1:], True], np.bincount(data.owner)
    columns = data.names, counts, data.ages, data.initial, data.value[lasts], data.has_failed
    rows = [
        (name, f"{count:,}", *(number(x, 6) for x in values), "yes" if failed else "no")
        for name, count, *values, failed in zip(
            *(x[:_ROWS_SHOWN].tolist() for x in columns), strict=True
        )
    ]
    header = ("unit", "readings", "last age", "at age 0", "last reading", "reached the level")
    some = f": {len(rows):,} of {len(counts):,}" * (len(rows) < len(counts))
    return [
        Facts([("Read", shortened_source(data.source)[1]), ("Data", str(data))]),
        Picture(
            partial(plots.survival, fit),
            "Reliability",
            "The chance that a new unit outlasts each age.",
        ),
        Picture(
            partial(plots.residuals, fit),
            "Residuals",
            "Each line is a unit. An arch that they share is a bend that the model lacks.",
        ),
        Folded(f"The units, as read{some}", [Listing(header, rows, header[1:5])]),
    ]
