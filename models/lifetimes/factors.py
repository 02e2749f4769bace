"""Where every failure has a time and a mode, the posterior is a product of one for each mode."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.problem import Problem
from raylife.inference.core.summaries import Answer, Formula
from raylife.inference.core.targets import At, Target
from raylife.inference.reference.many import CubatureReference
from raylife.inference.reference.routes import FamilyReference
from raylife.models.families.modes import Modes


class _Factor(Posterior):
    """One mode's posterior, asked about by the names that its parameters have among all."""

    def __init__(self, problem: Problem, suffix: str, tolerance: float) -> None:
        self.names = {name + suffix: name for name in problem.model.free}
        self._problem, self._tolerance = problem, tolerance

    @cached_property
    def _reference(self) -> FamilyReference:
        return FamilyReference(self._problem, self._tolerance)

    def evaluate(self, target: Target, formula: Formula) -> Answer:
        def function(at: At) -> Floats:
            renamed = {whole: at[own] for whole, own in self.names.items()}
            return target.function(At(renamed, replicate=at.replicate))

        uses = frozenset(self.names[name] for name in target.uses)
        return self._reference.evaluate(
            replace(target, function=function, uses=uses, form=None), formula
        )


class ModesReference(CubatureReference):
    """Quadrature for what depends on one mode alone, and cubature for the rest."""

    _problem: Problem

    @cached_property
    def _factors(self) -> list[_Factor]:
        model, rows = cast(Modes, self._problem.model), self._problem.rows
        is_plain = rows.terms() <= {"failed", "right", "entry", "mode"}
        if not (is_plain and np.all((rows.mode > 0) | (rows.upper == np.inf))):
            return []
        return [
            _Factor(
                Problem(part, rows.seen_by(i + 1)),
                model.suffixes[i],
                1e-4 if self.is_rough else 1e-9,
            )
            for i, part in enumerate(map(model.part, range(len(model.modes))))
            if len(part.free) <= 2
        ]

    def _routes(self, target: Target) -> Iterator[Posterior]:
        yield from (x for x in self._factors if target.uses and target.uses <= x.names.keys())
        yield from super()._routes(target)
