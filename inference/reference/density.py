"""Unnormalised posterior densities in free coordinates, for quadrature and for tail tests."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from raylife.inference.core.shortening import reduced
from raylife.inference.core.targets import At
from raylife.inference.reference.panels import Peak, locate
from raylife.models.data.life_data import Rows
from raylife.models.errors import InputError
from raylife.models.families.family import Family
from raylife.models.likelihood import unit_log_likelihood
from raylife.models.space import Support

_CHUNK = 200_000  # elements at a time, which keeps the temporaries in cache


class Density(ABC):
    """A weighted sum of components over one or two coordinates, the inner one first.

    Each component belongs to one replicate. ``component`` arguments have shape (n, 1), and
    coordinates broadcast to (n, k).
    """

    names: tuple[str, ...]
    supports: tuple[Support, ...]
    replicate: Any
    log_weight: Any

    @abstractmethod
    def _log_kernel(self, component: Any, at: At) -> Any:
        """The log of the prior times the likelihood."""

    def _labels(self, component: Any) -> dict[str, Any]:
        """The discrete parameters that a component stands for."""
        return {}

    def at(self, component: Any, *u: Any) -> At:
        replicate = self.replicate[component]
        axes = zip(self.names, self.supports, u, strict=True)
        values = {name: support.at(replicate).value(x) for name, support, x in axes}
        return At(values | self._labels(component), replicate=replicate)

    def log(self, component: Any, *u: Any) -> Any:
        at = self.at(component, *u)
        total = self._log_kernel(component, at)
        for support, x in zip(self.supports, u, strict=True):
            total = total + support.at(at["replicate"]).log_jacobian(x)
        return np.where(total < np.inf, total, -np.inf)  # anything else comes from an overflow

    def inner_peak(self, component: Any, outer: Any, tilt: Any = None) -> Peak:
        """The peak along the inner coordinate, for flat arrays of components and outer values."""

        def log_f(line: Any, u: Any) -> Any:
            where = (component[line], u, *(x[line] for x in outer))
            return self.log(*where) + (tilt(self.at(*where)) if tilt else 0)

        return locate(log_f, len(component), self.supports[0].limits)

    @cached_property
    def peaks(self) -> tuple[Peak, ...]:
        """Each component's peak along each coordinate."""
        return self.tilted_peaks(None)

    def tilted_peaks(self, tilt: Any) -> tuple[Peak, ...]:
        """The peaks of the density times exp(tilt)."""
        components = np.arange(len(self.replicate))
        if len(self.names) == 1:
            return (self.inner_peak(components, (), tilt),)

        def marginal(component: Any, u: Any) -> Any:
            inner = self.inner_peak(np.broadcast_to(component, u.shape).ravel(), [u.ravel()], tilt)
            return (inner.height + np.log(inner.spread)).reshape(u.shape)

        outer = locate(marginal, len(components), self.supports[1].limits)
        return self.inner_peak(components, [outer.centre], tilt), outer


class FamilyDensity(Density):
    """The posterior of a family's free parameters, with one component for each replicate."""

    def __init__(self, model: Family, rows: Rows) -> None:
        if len(model.free) > 2:
            raise InputError(
                f"{model} has {len(model.free)} free parameters, and the check handles two; "
                "fix the others, or sample model.to_pymc(data) yourself"
            )
        rate = model._rate.parameter if model._rate else None
        # Life figures move with the rate, so their level sets cross lines along it cleanly.
        self.names = tuple(sorted(model.free, key=lambda name: name != rate))
        self.supports = tuple(model._support(name, rows) for name in self.names)
        self.replicate = np.arange(rows.lower.shape[1])
        self.log_weight = np.zeros(len(self.replicate))
        self.blocks = reduced(model, rows) if len(rows.lower) else []
        self._model, self._terms = model, [block.terms() for block in self.blocks]

    def _log_kernel(self, component: Any, at: At) -> Any:
        family, values = self._model._lifetime(at, None)
        total = sum(prior.logpdf(at[name]) for name, prior in self._model.priors.items())
        step = max(1, _CHUNK // np.size(total))
        column = component if len(self.replicate) > 1 else np.zeros((1, 1), dtype=int)
        for block, terms in zip(self.blocks, self._terms, strict=True):
            for start in range(0, len(block.lower), step):
                rows = block.take(np.s_[start : start + step, column])
                each = rows.units * unit_log_likelihood(family, rows, terms, values)
                if not rows.units.all():
                    each = np.where(rows.units > 0, each, 0)
                total = total + each.sum(axis=0)
        return total
