"""Unnormalised posterior densities in free coordinates, for quadrature and for tail tests."""

from dataclasses import astuple
from functools import cached_property

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Point
from raylife.inference.core.cores import slices
from raylife.inference.core.peaks import Peak, peaks
from raylife.inference.core.space import Space
from raylife.inference.core.targets import At
from raylife.inference.model import Model

_POINTS = 5000  # at a time, so that many rows share what a law computes from its parameters alone
_FEW = 300  # points, which gain nothing from being laid out anew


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

    def at(self, component: Integers, *u: Floats) -> At:
        """The parameters at these coordinates, with any variables that follow from them."""
        at = self._parameters(component, *u)
        return At(at, **self.space.derive(at)) if self.space.derive else at

    def _parameters(self, component: Integers, *u: Floats) -> At:
        replicate = self.replicate[component]
        return At(self.space.point(u, replicate), **self._labels(component), replicate=replicate)

    def log(self, component: Integers, *u: Floats) -> Floats:
        shape = np.broadcast_shapes(component.shape, *map(np.shape, u))
        if len(shape) != 2 or min(shape) <= 1 or shape[0] * shape[1] <= _FEW:
            return self._log(component, *u)
        given = np.atleast_2d(component, *u)
        whole: list[np.ndarray] = [np.broadcast_to(x, (shape[0], x.shape[1])) for x in given]
        log, step = np.empty(shape), max(1, _POINTS // shape[1])
        for part in slices(shape[0], step):
            if min(step, shape[0]) > shape[1]:  # NumPy is slow on a short last axis
                log[part] = self._log(*(x[part].T.copy() for x in whole)).T
            else:
                log[part] = self._log(*(x[part] for x in whole))
        return log

    def _log(self, component: Integers, *u: Floats) -> Floats:
        at = self._parameters(component, *u)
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

    def log(self, component: Integers, *u: Floats) -> Floats:
        return self._whole.log(self._index[component], *u)

    @cached_property
    def peaks(self) -> tuple[Peak, ...]:
        return tuple(Peak(*(x[self._index] for x in astuple(peak))) for peak in self._whole.peaks)


class ModelDensity(Density):
    """The posterior of a model, with one component for each replicate."""

    def __init__(self, model: Model) -> None:
        self.model, self.space = model, model.space
        self.replicate, self.log_weight = np.arange(model.replicates), np.zeros(model.replicates)

    def _log_kernel(self, component: Integers, at: At) -> Floats:
        return self.model.log_posterior(at)
