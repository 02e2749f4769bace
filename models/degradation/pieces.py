"""Importing this registers the kind's pieces, and the sense that it gives to those of lifetimes."""

from collections.abc import Iterator, Sequence

import numpy as np

from raylife.inference.check.comparison import Score, leave_one_out
from raylife.inference.core.arrays import Floats, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.results import Askable
from raylife.inference.model import bind
from raylife.inference.questions.subjects import meaning
from raylife.inference.specification import Specification
from raylife.models.degradation import design as design
from raylife.models.degradation.measurements import TRANSFORMS, Measurements
from raylife.models.degradation.predictions import WearForecast, WornOut
from raylife.models.degradation.specification import AcceleratedWear, Wear
from raylife.models.life.predictions import Failures, Forecast
from raylife.models.lifetimes.comparison import Scoring, scoring, usual_models

_KEYS = {"by", "within", "after", "limit", "periods", "length"}


@meaning.register(Wear)
@meaning.register(AcceleratedWear)
def _(spec: Specification, asked: Askable) -> Askable:
    if not isinstance(asked, Failures | Forecast):
        return asked
    for key in asked.arguments().keys() - _KEYS:
        raise InputError(f"{asked} counts the measured units by their own paths; drop {key}=")
    return (WornOut if isinstance(asked, Failures) else WearForecast).create(asked.arguments())


@usual_models.register
def _(data: Measurements) -> list[str]:
    scales = [f"path(transform={x})" for x in TRANSFORMS if x != "none" and data.takes(x)]
    return ["path", *scales, "path(power=free)", "wiener", "wiener(power=free)"]


@scoring.register
def _(data: Measurements, specs: Sequence[Specification]) -> Scoring:
    """Each unit's whole path is predicted from the other units'."""
    if len(units := np.ones(len(data.names))) < 3:
        raise InputError("models of wear are ranked unit by unit, which takes three or more")

    def score(spec: Specification, seed: int) -> Score:
        model = bind(spec, data)

        def log_likelihoods(point: Point) -> Iterator[Floats]:
            parts = np.array_split(np.arange(len(next(iter(point.values())))), 8)
            own = model.spec.continuous
            yield np.hstack([model.by_row({n: point[n][part] for n in own}) for part in parts])

        return leave_one_out(model, seed, log_likelihoods, units)

    return Scoring(score, units, [])
