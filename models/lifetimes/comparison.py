"""Leave-one-out scores of models of life data, unit by unit."""

from collections.abc import Callable, Iterator, Sequence
from functools import singledispatch
from typing import NamedTuple, cast

import numpy as np

from raylife.inference.check.comparison import Score, leave_one_out
from raylife.inference.core.arrays import Floats, Point
from raylife.inference.core.errors import InputError
from raylife.inference.model import Data, bind
from raylife.inference.specification import Specification, effects_of
from raylife.models.data.life_data import LifeData
from raylife.models.data.rows import Rows, one_per_unit
from raylife.models.data.samples import by_replicate
from raylife.models.data.shortening import coarsened, merged
from raylife.models.families.combination import Combination
from raylife.models.families.family import Family
from raylife.models.families.offers import HasSegments, modes_of
from raylife.models.lifetimes.model import Lifetimes
from raylife.models.lifetimes.unstated_steps import unstated_steps

_MAX_ROWS = 5000
_BLOCK = 1000  # rows at a time


class Scoring(NamedTuple):
    """How to score a model with a seed, and how many units each of the score's rows stands for."""

    score: Callable[[Specification, int], Score]
    units: Floats
    cautions: list[str]


@singledispatch
def usual_models(data: Data) -> list[str]:
    """Those that are compared when none is named. Other kinds of data register their own."""
    return [
        name
        for name, kind in Specification.registry.items()
        if issubclass(kind, Family)
        and not issubclass(kind, Combination)
        and kind.is_compared_unasked
    ]


@singledispatch
def scoring(data: Data, specs: Sequence[Specification]) -> Scoring:
    """For these candidates, which must all be scored on the same rows."""
    raise InputError(f"fit each model of a {type(data).__name__}, and compare the fits by name")


@scoring.register
def _(data: LifeData, specs: Sequence[Specification]) -> Scoring:
    if np.all(data.upper == np.inf):
        raise InputError(
            "no unit has failed, so the data cannot rank models; compare after some do"
        )
    rows, cautions = rows_to_score(data, specs)
    cautions += dict.fromkeys(x for spec in specs for x in unstated_steps(data, effects_of(spec)))
    return Scoring(lambda spec, seed: score(spec, data, rows, seed), rows.units[:, 0], cautions)


def rows_to_score(data: LifeData, specs: Sequence[Specification]) -> tuple[Rows, list[str]]:
    """The rows, and a caution if their times had to be rounded."""
    rows = by_replicate(data)
    if any(isinstance(spec, HasSegments) for spec in specs):
        if rows.units.sum() > _MAX_ROWS:
            raise InputError(
                f"a change point is compared on at most {_MAX_ROWS:,} units; use its Bayes factor"
            )
        return one_per_unit(rows), []
    rows = merged(rows)
    if len(rows.lower) <= _MAX_ROWS or any(effects_of(x) or modes_of(x) for x in specs):
        return rows, []
    return coarsened(rows), ["the times were rounded to 2,000 steps in their logarithm, for speed"]


def score(spec: Specification, data: LifeData, rows: Rows, seed: int) -> Score:
    """Rows that hold all that the model needs are fitted in place of the longer data."""
    lower, upper, units, entry, *_ = rows.take(np.s_[:, 0])
    is_whole = effects_of(spec) or rows.terms() & {"cutoff", "mode"}
    fitted = data if is_whole else LifeData(lower, upper, count=units, entry=entry)
    model = cast(Lifetimes, bind(spec, fitted))
    scored = rows if is_whole else model.rows

    def log_likelihoods(point: Point) -> Iterator[Floats]:
        for start in range(0, len(units), _BLOCK):
            yield model.log_likelihood(point, scored.take(np.s_[start : start + _BLOCK]))

    return leave_one_out(model, seed, log_likelihoods, units)
