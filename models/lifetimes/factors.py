"""Where every failure has a time and a mode, the posterior is a product of one for each mode."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.summaries import Answer, Formula, NoAnswer
from raylife.inference.core.targets import At, Target
from raylife.inference.model import Model, model_class
from raylife.inference.reference.few import QuadratureReference
from raylife.models.data.rows import Rows
from raylife.models.data.samples import Samples
from raylife.models.families.modes import Modes

_FINEST = 1e-9


class OneMode(Posterior):
    """One mode's posterior, asked about by the names that its parameters have among all."""

    def __init__(self, model: Model, suffix: str, tolerance: float) -> None:
        self._names = {name + suffix: name for name in model.spec.free}
        self._model, self._tolerance = model, tolerance

    @cached_property
    def _reference(self) -> QuadratureReference:
        return QuadratureReference(self._model, self._tolerance)

    def evaluate(self, target: Target, formula: Formula) -> Answer:
        if not (target.uses and target.uses <= self._names.keys()):
            raise NoAnswer("it depends on other modes")

        def function(at: At) -> Floats:
            renamed = {whole: at[own] for whole, own in self._names.items()}
            return target.function(At(renamed, replicate=at.replicate))

        uses = frozenset(self._names[name] for name in target.uses)
        return self._reference.evaluate(
            replace(target, function=function, uses=uses, form=None), formula
        )


def factors(spec: Modes, rows: Rows, tolerance: float) -> list[Posterior]:
    """One for each mode that quadrature can take."""
    is_plain = rows.terms() <= {"failed", "right", "entry", "mode"}
    if not (is_plain and np.all((rows.mode > 0) | (rows.upper == np.inf))):
        return []
    return [
        OneMode(
            model_class(part)(part, Samples(rows.seen_by(i + 1))),
            spec.suffixes[i],
            max(tolerance, _FINEST),
        )
        for i, part in enumerate(map(spec.part, range(len(spec.modes))))
        if len(part.free) <= 2
    ]
