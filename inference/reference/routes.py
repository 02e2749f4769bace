"""The exact posterior of a model: a closed form where there is one, and quadrature elsewhere."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from raylife.inference.core.posterior import Posterior
from raylife.inference.core.summaries import Answer, Formula, NoAnswer, Summary
from raylife.inference.core.targets import At, Target
from raylife.inference.reference.closed_forms import PreciseClosedForm, closed_forms
from raylife.inference.reference.density import FamilyDensity
from raylife.inference.reference.quadrature import Quadrature
from raylife.inference.reference.tails import Tails
from raylife.models.data.life_data import Rows
from raylife.models.families.family import Family


class Exact(Posterior):
    """Tries each of its routes in turn, and knows what exists."""

    @abstractmethod
    def _routes(self, target: Target) -> Iterator[Posterior]: ...

    @abstractmethod
    def existence(self, target: Target, summary: Summary) -> Any:
        """An ``Existence`` for each replicate."""

    @abstractmethod
    def improper(self) -> Any:
        """The replicates that have no posterior."""

    @abstractmethod
    def overflows(self) -> Any:
        """The replicates with mass beyond the range of floating point, where no draw can go."""

    def evaluate(self, target: Target, formula: Formula) -> Answer:
        refusal = NoAnswer("there is no formula")
        for route in self._routes(target) if formula.function else ():
            try:
                return route.evaluate(target, formula)
            except NoAnswer as reason:
                refusal = reason
        raise refusal


class FamilyExact(Exact):
    """The exact posterior of a family's parameters."""

    def __init__(self, model: Family, rows: Rows, tolerance: float) -> None:
        self._model, self._rows, self._tolerance = model, rows, tolerance
        self.density = FamilyDensity(model, rows)

    @cached_property
    def tails(self) -> Tails:
        return Tails(self.density)

    @cached_property
    def quadrature(self) -> Quadrature:
        return Quadrature(self.density, self._tolerance)

    @cached_property
    def _closed_forms(self) -> list[Posterior]:
        return closed_forms(self._model, self._rows)

    def forgo_closed_forms(self) -> None:
        self._closed_forms = []

    def _routes(self, target: Target) -> Iterator[Posterior]:
        routes = self._closed_forms
        if target.form and target.form.power is None:
            # A search for a predictive quantile asks for many of these, too many for mpmath.
            routes = sorted(routes, key=lambda route: isinstance(route, PreciseClosedForm))
        yield from routes
        yield self.quadrature

    def typical(self) -> At:
        return self.tails.typical

    def existence(self, target: Target, summary: Summary) -> Any:
        return self.tails.existence(target, summary)

    def improper(self) -> Any:
        peak = self.density.peaks[0]
        improper = ~np.isfinite(peak.height) | (np.abs(peak.centre) > 600)
        improper |= peak.spread < 1e-11 * np.maximum(np.abs(peak.centre), 1)
        # Tied times can make the likelihood unbounded, so proper priors are no guarantee.
        return improper if improper.all() else improper | self.tails.improper()

    def overflows(self) -> Any:
        return self.tails.overflows()
