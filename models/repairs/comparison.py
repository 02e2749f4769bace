"""Leave-one-out scores of processes, spell by spell, each given its system's history."""

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from raylife.inference.check.comparison import Score, leave_one_out
from raylife.inference.core.arrays import Floats, Point
from raylife.inference.core.errors import InputError
from raylife.inference.model import bind
from raylife.inference.specification import Specification
from raylife.models.lifetimes.comparison import Scoring, scoring, usual_models
from raylife.models.repairs.log import RepairLog
from raylife.models.repairs.model import RepairProcess
from raylife.models.repairs.specification import MINIMAL, REPAIRS, as_process

_BLOCK = 1000  # spells at a time


@usual_models.register
def _(log: RepairLog) -> list[str]:
    """The steady, the log-linear and the power-law rate, and the last under each kind of repair."""
    specs = [as_process("exponential"), as_process("gompertz")]
    specs += [as_process("weibull", x) for x in (REPAIRS if log.is_whole else [MINIMAL])]
    return [*map(str, specs)]


@scoring.register
def _(log: RepairLog, specs: Sequence[Specification]) -> Scoring:
    if not log.repairs.any():
        raise InputError("there has been no repair, so the log cannot rank models")

    def score(spec: Specification, seed: int) -> Score:
        model = cast(RepairProcess, bind(spec, log))

        def log_likelihoods(point: Point) -> Iterator[Floats]:
            for start in range(0, len(log), _BLOCK):
                yield model.by_spell(point, np.s_[start : start + _BLOCK])

        return leave_one_out(model, seed, log_likelihoods, np.ones(len(log)))

    return Scoring(score, np.ones(len(log)), [])
