"""Unnormalised posterior densities in free coordinates, for quadrature and for tail tests."""

from dataclasses import astuple
from functools import cached_property, reduce

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Numeric, Point
from raylife.inference.core.peaks import Peak, peaks
from raylife.inference.core.problem import Problem
from raylife.inference.core.space import Space
from raylife.inference.core.targets import At
from raylife.models.data.shortening import shortened
from raylife.models.lifetimes.likelihood import unit_log_likelihood

_CHUNK = 100_000  # elements at a time, which keeps the temporaries in cache
_POINTS = 5000  # at a time, so that many rows share what a law computes from its parameters alone


class Density:
    """A weighted sum of components over some coordinates, the inner one first.

    Each component belongs to one replicate. ``component`` arguments have shape (n, 1), and
    coordinates broadcast to (n, k).
    """

    space: Space
    replicate: Integers
    log_weight: Floats

    def _log_kernel(self, component: Integers, at: At) -> Floats:
        """The log of the prior times the likelihood, unless ``log`` itself is replaced."""
        raise NotImplementedError

    def _labels(self, component: Integers) -> Point:
        """The discrete parameters that a component stands for."""
        return {}

    def at(self, component: Integers, *u: Numeric) -> At:
        replicate = self.replicate[component]
        return At(self.space.point(u, replicate), **self._labels(component), replicate=replicate)

    def log(self, component: Integers, *u: Numeric) -> Floats:
        shape = np.broadcast_shapes(component.shape, *map(np.shape, u))
        if len(shape) != 2 or min(shape) <= 1:
            return self._log(component, *u)
        whole = [np.broadcast_to(x, (shape[0], x.shape[1])) for x in np.atleast_2d(component, *u)]
        log, step = np.empty(shape), max(1, _POINTS // shape[1])
        for part in (slice(start, start + step) for start in range(0, shape[0], step)):
            if min(step, shape[0]) > shape[1]:  # NumPy is slow on a short last axis
                log[part] = self._log(*(x[part].T.copy() for x in whole)).T
            else:
                log[part] = self._log(*(x[part] for x in whole))
        return log

    def _log(self, component: Integers, *u: Numeric) -> Floats:
        at = self.at(component, *u)
        total = self._log_kernel(component, at) + self.space.log_jacobian(u, at, at.replicate)
        return np.where(total < np.inf, total, -np.inf)  # anything else comes from an overflow

    @cached_property
    def peaks(self) -> tuple[Peak, ...]:
        """Each component's peak along each coordinate."""
        return peaks(self.log, len(self.replicate), self.space.limits)


class Subset(Density):
    """Some replicates of a density that has one component for each, numbered anew."""

    def __init__(self, whole: Density, index: Integers) -> None:
        self._whole, self._index = whole, index
        self.space = Space({name: support.at(index) for name, support in whole.space.items()})
        self.replicate, self.log_weight = np.arange(len(index)), whole.log_weight[index]

    def log(self, component: Integers, *u: Numeric) -> Floats:
        return self._whole.log(self._index[component], *u)

    @cached_property
    def peaks(self) -> tuple[Peak, ...]:
        return tuple(Peak(*(x[self._index] for x in astuple(peak))) for peak in self._whole.peaks)


class FamilyDensity(Density):
    """The posterior of a structure, with one component for each replicate."""

    def __init__(self, problem: Problem) -> None:
        self._model, self.space = problem.model, problem.space
        self.replicate = np.arange(problem.replicates)
        self.log_weight = np.zeros(problem.replicates)
        self.blocks = shortened(problem)

    def _log_kernel(self, component: Integers, at: At) -> Floats:
        total: Floats = reduce(np.add, self._model.log_priors(at).values())
        if (log := self._model.log_constraint(at)) is not None:
            total = total + log
        step = max(1, _CHUNK // np.size(total))
        column = component if len(self.replicate) > 1 else np.zeros((1, 1), dtype=int)
        for block in self.blocks:
            for start in range(0, len(block.lower), step):
                rows = block.take(np.s_[start : start + step, column])
                each = rows.units * unit_log_likelihood(self._model.laws(at, rows.place), rows)
                if not rows.units.all():
                    each = np.where(rows.units > 0, each, 0)
                total = total + each.sum(axis=0)
        return total
