"""A posterior given as weighted points."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Point
from raylife.inference.core.math import logsumexp
from raylife.inference.core.posterior import Averaging, Integrand
from raylife.inference.core.summaries import Answer, Mode, Summary
from raylife.inference.core.targets import At, Target

_AXES = (1, 2)


def nearest(values: Floats, x: Floats) -> Integers:
    """The place of each x among sorted values, from which it may differ by rounding."""
    return np.searchsorted((values[1:] + values[:-1]) / 2, x)


class Points(Averaging):
    """Values of shape (replicate, a, b), with equal weights or the given log weights."""

    max_condition = 1e6

    def __init__(
        self, values: Point, log_weights: Floats | None = None, route: str = "mcmc"
    ) -> None:
        super().__init__()
        weighed = () if log_weights is None else log_weights.shape
        self.shape = np.broadcast_shapes(weighed, *map(np.shape, values.values()))
        self.at = At(values, replicate=np.arange(self.shape[0])[:, None, None])
        self.route = route
        self.log_weights: Floats | None = None  # scaled so that the weights average one
        if log_weights is not None:
            flat = np.broadcast_to(log_weights, self.shape).reshape(self.shape[0], -1)
            scale = logsumexp(flat, axis=1, keepdims=True) - np.log(flat.shape[1])
            self.log_weights = (flat - scale).reshape(self.shape)
        self.weights: Floats = np.exp(0.0 if self.log_weights is None else self.log_weights)

    def typical(self) -> At:
        return self._medians

    @cached_property
    def _medians(self) -> At:
        at = At(replicate=np.arange(self.shape[0]))
        for name in self.at.keys() - at.keys():
            column = Target(lambda point, name=name: point[name], frozenset())  # type: ignore[misc]
            at[name] = self.quantiles(column, np.array([0.5]))[:, 0]
        return at

    def thinned(self, size: int) -> "Points":
        """At most so many of the first replicate's points, which must have equal weights."""
        step = -(-self.shape[1] * self.shape[2] // size)
        return Points({n: self._flat(x)[:1, None, ::step] for n, x in self.at.items()})

    def _sorted(self, target: Target) -> tuple[Floats, Floats | None]:
        """The target's values in order, with their cumulative weights if those differ."""
        x = self._flat(target.value(self.at))
        if self.log_weights is None:
            return np.sort(x, axis=1), None
        order = np.argsort(x, axis=1)
        weights = np.take_along_axis(self._flat(self.weights), order, axis=1)
        return np.take_along_axis(x, order, axis=1), weights.cumsum(axis=1)

    def quantiles(self, target: Target, p: Floats) -> Floats:
        """Quantiles at the probabilities ``p``, of shape (replicate, probability)."""
        ordered, cumulative = self.at.kept(target, "sorted", lambda: self._sorted(target))
        size = ordered.shape[1]
        # The small allowance keeps a probability of exactly p from being missed by rounding.
        wanted = np.broadcast_to(p * size * (1 - 1e-12), (len(ordered), np.shape(p)[-1]))
        if cumulative is None:
            index = np.ceil(wanted).astype(int) - 1
        else:
            index = np.array(list(map(np.searchsorted, cumulative, wanted)))
        return np.take_along_axis(ordered, np.clip(index, 0, size - 1), axis=1)

    def probabilities(self, target: Target, values: Floats | None = None) -> tuple[Floats, Floats]:
        """The values of a discrete target, and their probabilities in each replicate."""
        x = self._flat(target.value(self.at))
        values = np.unique(x) if values is None else values
        cell = nearest(values, x) + len(values) * np.arange(len(x))[:, None]
        weights = self._flat(self.weights).ravel()
        totals = np.bincount(cell.ravel(), weights, minlength=len(x) * len(values))
        return values, totals.reshape(len(x), -1) / x.shape[1]

    def spread(self, ask: Callable[["Points"], Answer]) -> Floats:
        """The standard deviation that one independent draw from these points adds to an answer."""
        influence = ask(Influences(self.at, self.log_weights)).influence
        if influence is None:
            return np.zeros(self.shape[0])
        return np.sqrt(np.nan_to_num(influence**2 / self.weights).mean(axis=_AXES))

    def _flat(self, array: Floats) -> Floats:
        return np.broadcast_to(array, self.shape).reshape(self.shape[0], -1)

    def _answer(self, value: Floats, influence: Callable[[], Floats]) -> Answer:
        """``influence`` is a function, so that only a route with errors pays for it."""
        return Answer(value[:, 0, 0], self.route)

    def _average(self, function: Integrand, log: Integrand | None = None) -> Answer:
        x = np.broadcast_to(function(self.at), self.shape)
        if self.log_weights is not None:
            x = np.where(self.weights > 0, x, 0)
        mean = (x if self.log_weights is None else x * self.weights).mean(_AXES, keepdims=True)
        return self._answer(mean, lambda: (x - mean) * self.weights)

    def _log_average(self, log: Integrand) -> Answer:
        terms = np.broadcast_to(log(self.at), self.shape)
        if self.log_weights is not None:
            terms = np.where(self.log_weights > -np.inf, terms + self.log_weights, -np.inf)
        top = terms.max(_AXES, keepdims=True)
        scaled = terms - np.where(np.isfinite(top), top, 0.0)
        np.exp(scaled, out=scaled)
        mean = scaled.mean(_AXES, keepdims=True)
        return self._answer(top + np.log(mean), lambda: scaled / mean - self.weights)

    def _quantile(self, target: Target, p: float) -> Answer:
        return Answer(self.quantiles(target, np.array([p]))[:, 0], self.route)

    def _below(self, target: Target, value: float, weight: Target | None) -> Answer:
        x = target.value(self.at)
        weights = self.weights * (np.ones(self.shape) if weight is None else weight.value(self.at))
        weights = np.nan_to_num(weights) / np.nanmean(weights, _AXES, keepdims=True)
        below = np.where(np.isnan(x) & (weights > 1e-9), np.nan, x <= value)
        share = np.minimum((below * weights).mean(_AXES, keepdims=True), 1)
        return self._answer(share, lambda: (below - share) * weights)

    def _summary(self, target: Target, summary: Summary) -> Answer:
        if summary == Mode() and target.discrete:
            return self._mode(target)
        return super()._summary(target, summary)

    def _mode(self, target: Target) -> Answer:
        values, chances = self.probabilities(target)
        # Where values tie to within rounding, both routes must choose the same one: the first.
        tied = chances >= chances.max(axis=1, keepdims=True) * (1 - 1e-9)
        return Answer(values[tied.argmax(axis=1)].astype(float), self.route)


class Influences(Points):
    """Points whose answers carry the influence of each point."""

    def _answer(self, value: Floats, influence: Callable[[], Floats]) -> Answer:
        return Answer(value[:, 0, 0], self.route, np.broadcast_to(influence(), self.shape))
