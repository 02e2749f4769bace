"""The exact posterior of the change-point model: a mixture over the position and the location."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import gammaln

from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.summaries import Answer, NoAnswer, Summary
from raylife.inference.core.targets import At, Target
from raylife.inference.reference.closed_forms import ROUTE, ClosedForm
from raylife.inference.reference.density import Density
from raylife.inference.reference.kernel import kernel
from raylife.inference.reference.lines import Lines
from raylife.inference.reference.quadrature import Quadrature
from raylife.inference.reference.rate_laws import GammaLaw
from raylife.inference.reference.routes import Exact
from raylife.inference.reference.tails import Existence, Tails
from raylife.models.data.life_data import Rows
from raylife.models.families import ShiftedRayleigh
from raylife.models.math import log1mexp, logsumexp
from raylife.models.structures.change_point import RayleighChangePoint, one_per_unit

type Cells = tuple[Any, ...]  # index arrays: replicate, position and location

_MAX_COMPONENTS = {1: 100_000, 2: 600}  # by the number of dimensions integrated over


class Segment:
    """One rate's likelihood in every cell. Position i is m = i + 1, and m = n is no change."""

    def __init__(
        self, model: RayleighChangePoint, name: str, units: Rows, tolerance: float
    ) -> None:
        assert ShiftedRayleigh._rate is not None
        terms = kernel(ShiftedRayleigh._rate, units, mu=model.locations)
        self.name, self._model, self._is_first = name, model, name == "lam1"
        self._tolerance = tolerance
        self.exposure = self._accumulate(terms.exposure)
        self.failures = np.broadcast_to(self._accumulate(1.0 * terms.failed), self.exposure.shape)
        self._factor_units = np.flatnonzero((terms.gap < np.inf).any(axis=(0, 2)))
        self._gaps = terms.gap[:, self._factor_units]
        self.conjugate = None if len(self._factor_units) else model.priors[name]._kernel()

    def _accumulate(self, each: Any) -> Any:
        if self._is_first:
            return each.cumsum(axis=1)
        return np.concatenate([each[:, :0:-1].cumsum(axis=1)[:, ::-1], 0 * each[:, :1]], axis=1)

    def log_kernel(self, cells: Cells, rate: Any) -> Any:
        replicate, position, location = cells
        total = self.failures[cells] * np.log(rate) - self.exposure[cells] * rate
        for i, unit in enumerate(self._factor_units):
            factor = log1mexp(-rate * self._gaps[replicate, i, location])
            total += np.where((unit <= position) == self._is_first, factor, 0)
        return total + self._model._log_prior(self.name, rate, location)

    def density(self, cells: Cells) -> Density:
        """The rate's density in each of these cells."""
        return _SegmentDensity([self], cells, np.zeros(len(cells[0])))

    def lines(self, density: Density) -> Lines:
        """That density, integrated in each cell on its own."""
        return Lines(density, np.arange(len(density.replicate)), [], None, self._tolerance)

    def gamma(self) -> tuple[Any, Any]:
        """The shape and rate of the conjugate posterior in every cell."""
        assert self.conjugate is not None
        return self.failures + self.conjugate[0], self.exposure + self.conjugate[1]


class _SegmentDensity(Density):
    def __init__(self, segments: list[Segment], cells: Cells, log_weight: Any) -> None:
        self._segments, self._cells, self._model = segments, cells, segments[0]._model
        self.names = tuple(segment.name for segment in segments)
        priors, parameters = self._model.priors, self._model.parameters
        self.supports = tuple(parameters[name] & priors[name].support for name in self.names)
        self.replicate, self.log_weight = cells[0], log_weight

    def _labels(self, component: Any) -> dict[str, Any]:
        _, position, location = self._cells
        return {"m": position[component] + 1, "mu": self._model.locations[location[component]]}

    def _log_kernel(self, component: Any, at: At) -> Any:
        cells = tuple(index[component] for index in self._cells)
        return sum(segment.log_kernel(cells, at[segment.name]) for segment in self._segments)


class SequenceExact(Exact):
    """Arrays have shape (replicate, position, location), so time and memory are O(n w)."""

    def __init__(self, model: RayleighChangePoint, rows: Rows, tolerance: float) -> None:
        self._model, self._tolerance = model, tolerance
        units = Rows(*(column.T[:, :, None] for column in one_per_unit(rows)))
        self.segments = {name: Segment(model, name, units, tolerance) for name in model.free}
        self._shape = self.segments["lam1"].exposure.shape
        age = units.upper - model.locations
        log_ages = np.where(units.lower == units.upper, np.log(np.maximum(age, 0)), 0).sum(axis=1)
        self._log_location = np.where((age > 0).all(axis=1), log_ages, -np.inf)
        self._log_location += np.log(model.weights)
        self._tails: dict[tuple[str, ...], Tails] = {}
        self._quadratures: dict[tuple[str, ...], Quadrature] = {}
        is_conjugate = all(segment.conjugate for segment in self.segments.values())
        self._route = ROUTE if is_conjugate else "quadrature"

    @cached_property
    def _log_evidence(self) -> dict[str, Any]:
        """The integral over each rate, in every cell."""
        return {name: self._integrate(segment) for name, segment in self.segments.items()}

    def _integrate(self, segment: Segment) -> Any:
        if segment.conjugate:
            (a, b), (shape, rate) = segment.conjugate, segment.gamma()
            constant = a * np.log(b) - gammaln(a) if np.all(b > 0) else 0
            return constant + gammaln(shape) - shape * np.log(rate)
        result = np.full(self._shape, -np.inf)
        live = np.nonzero(np.broadcast_to(self._log_location[:, None] > -np.inf, self._shape))
        for start in range(0, len(live[0]), 5000):
            cells = tuple(index[start : start + 5000] for index in live)
            log, _, doubtful = segment.lines(segment.density(cells)).mass()
            result[cells] = np.where(doubtful, np.nan, log)
        return result

    def _log_joint(self, without: tuple[str, ...] = ()) -> Any:
        """The log weight of every cell, leaving out the integrals over the named rates."""
        total = sum(log for name, log in self._log_evidence.items() if name not in without)
        location = self._log_location[:, None]
        return np.broadcast_to(np.where(location > -np.inf, location + total, -np.inf), self._shape)

    @cached_property
    def cells(self) -> Points:
        """The joint posterior of m and the location."""
        positions = np.arange(1, self._shape[1])[None, :, None]
        labels = {"m": positions, "mu": self._model.locations[None, None, :]}
        return Points(labels, self._log_joint()[:, :-1], self._route)

    def log_bayes_factor(self) -> Answer:
        """For a change against none, where a single rate has the prior of lam1."""
        joint = self._log_joint()
        change = logsumexp(joint[:, :-1].reshape(len(joint), -1), axis=1) - np.log(
            self._shape[1] - 1
        )
        return Answer(change - logsumexp(joint[:, -1], axis=1), self._route)

    def log_second_prior_mass(self) -> Any:
        """The integral of lam2's prior, which is not one if it is cut off or lacks its constant."""
        return self._log_evidence["lam2"][:, -1].max(axis=1)

    def _rates(self, target: Target) -> tuple[str, ...]:
        return tuple(name for name in self.segments if name in target.uses)

    def _routes(self, target: Target) -> Iterator[Posterior]:
        names = self._rates(target)
        if not names:
            yield self.cells
            return
        if len(names) == 1 and names[0] in self._closed_forms:
            yield self._closed_forms[names[0]]
        if names not in self._quadratures:
            self._quadratures[names] = self._quadrature(names)
        yield self._quadratures[names]

    @cached_property
    def _closed_forms(self) -> dict[str, ClosedForm]:
        live = (self._log_location > -np.inf).any(axis=0)

        def flat(array: Any) -> Any:
            whole = np.broadcast_to(array, self.cells.shape)
            return whole[:, :, live].reshape(self._shape[0], -1)

        log_weights = flat(self.cells.log_weights) - np.log(np.prod(self.cells.shape[1:]))
        labels = {"mu": flat(self._model.locations)}
        return {
            name: ClosedForm(
                name, GammaLaw(*(flat(x[:, :-1]) for x in s.gamma())), log_weights, labels
            )
            for name, s in self.segments.items()
            if self._route == ROUTE
        }

    def _quadrature(self, names: tuple[str, ...]) -> Quadrature:
        limit = _MAX_COMPONENTS[len(names)] * self._shape[0]
        for least in (-np.inf, -100.0, -25.0):  # drop cells of no weight only if there are too many
            cells = np.nonzero(self.cells.log_weights > least)
            if len(cells[0]) <= limit / (1 if least == -25 else 10):
                segments = [self.segments[name] for name in names]
                density = _SegmentDensity(segments, cells, self._log_joint(names)[cells])
                return Quadrature(density, self._tolerance)
        raise NoAnswer("too many positions of the change are plausible for quadrature")

    def _tails_of(self, names: tuple[str, ...]) -> Tails:
        """The shortest segments have the heaviest tails, so only the two ends are followed."""
        if names not in self._tails:
            ends = np.zeros(self._shape, dtype=bool)
            live = self._log_location > -np.inf
            ends[:, [0, -2]] = (live | ~live.any(axis=1, keepdims=True))[:, None]
            cells = np.nonzero(ends)
            segments = [self.segments[name] for name in names]
            self._tails[names] = Tails(_SegmentDensity(segments, cells, np.zeros(len(cells[0]))))
        return self._tails[names]

    def typical(self) -> At:
        best = self.cells.log_weights.reshape(self._shape[0], -1).argmax(axis=1)
        cells = (np.arange(len(best)), *np.divmod(best, self._shape[2]))
        at = At()
        for segment in self.segments.values():
            density = segment.density(cells)
            at |= density.at(cells[0], density.peaks[0].centre)
        return at

    def existence(self, target: Target, summary: Summary) -> Any:
        if names := self._rates(target):
            return self._tails_of(names).existence(target, summary)
        result = np.zeros(self._shape[0], dtype=int)
        if summary.needs_positive:
            bad = (target.value(self.cells.at) <= 0) & (self.cells.log_weights > -np.inf)
            result[bad.any(axis=(1, 2))] = Existence.NOT_POSITIVE
        return result

    def overflows(self) -> Any:
        return np.any([self._tails_of((name,)).overflows() for name in self.segments], axis=0)

    def improper(self) -> Any:
        improper = (self._log_location == -np.inf).all(axis=1)
        for name, prior in self._model.priors.items():
            if not prior.proper:
                improper |= self._tails_of((name,)).improper()
        return improper
