"""One rate of the change-point model, in every cell of position and location."""

from functools import reduce
from typing import cast

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Point
from raylife.inference.core.space import Space
from raylife.inference.core.targets import At
from raylife.inference.reference.density import Density
from raylife.inference.reference.lines import Lines
from raylife.models.change_point.sequence import SequenceSpec
from raylife.models.data.rows import Rows
from raylife.models.lifetimes.closed_forms import kernel

type CellIndex = tuple[Integers, ...]  # replicate, position and location


class Segment:
    """One rate's likelihood in every cell. Position i is m = i + 1, and m = n is no change."""

    def __init__(self, spec: SequenceSpec, name: str, units: Rows, tolerance: float) -> None:
        assert spec.rate is not None
        terms = kernel(spec.rate, units, **spec.fixed, **spec.located(spec.locations))
        self.name, self.spec, self._is_first = name, spec, name == spec.free[0]
        self._tolerance = tolerance
        self.exposure = self._accumulate(terms.exposure)
        self.failures = np.broadcast_to(
            self._accumulate(terms.failed.astype(float)), self.exposure.shape
        )
        # Units with the same gap, as inspections leave them, share one factor.
        gapped = np.flatnonzero((terms.gap < np.inf).any(axis=(0, 2)))
        self._gaps, same = np.unique(terms.gap[:, gapped], axis=1, return_inverse=True)
        self._members = [gapped[same == i] for i in range(self._gaps.shape[1])]
        self.conjugate = None if len(gapped) else spec.priors[name].gamma_kernel()

    def _accumulate(self, each: Floats) -> Floats:
        if self._is_first:
            return each.cumsum(axis=1)
        return np.concatenate([each[:, :0:-1].cumsum(axis=1)[:, ::-1], 0 * each[:, :1]], axis=1)

    def log_kernel(self, cells: CellIndex, rate: Floats) -> Floats:
        replicate, position, location = cells
        total = self.failures[cells] * np.log(rate) - self.exposure[cells] * rate
        for i, members in enumerate(self._members):
            before = np.searchsorted(members, position, "right")
            if np.any(held := before if self._is_first else len(members) - before):
                gap = np.where(held > 0, self._gaps[replicate, i, location], np.inf)
                total += held * np.log(-np.expm1(-rate * gap))
        return total + self.spec.log_prior(self.name, rate, location)

    def density(self, cells: CellIndex) -> Density:
        """The rate's density in each of these cells."""
        return SegmentDensity([self], cells, np.zeros(len(cells[0])))

    def lines(self, density: Density) -> Lines:
        """That density, integrated in each cell on its own."""
        return Lines(density, np.arange(len(density.replicate)), [], None, self._tolerance)

    def gamma(self) -> tuple[Floats, Floats]:
        """The shape and rate of the conjugate posterior in every cell."""
        assert self.conjugate is not None
        return self.failures + self.conjugate[0], self.exposure + self.conjugate[1]


class SegmentDensity(Density):
    def __init__(self, segments: list[Segment], cells: CellIndex, log_weight: Floats) -> None:
        self._segments, self._cells, self._spec = segments, cells, segments[0].spec
        priors, parameters = self._spec.priors, self._spec.parameters
        self.space = Space({s.name: parameters[s.name] & priors[s.name].support for s in segments})
        self.replicate, self.log_weight = cells[0], log_weight

    def _labels(self, component: Integers) -> Point:
        _, position, location = self._cells
        return {
            "m": cast(Floats, position[component] + 1),
            **self._spec.located(self._spec.locations[location[component]]),
        }

    def _log_kernel(self, component: Integers, at: At) -> Floats:
        cells = tuple(index[component] for index in self._cells)
        return reduce(np.add, (s.log_kernel(cells, at[s.name]) for s in self._segments))
