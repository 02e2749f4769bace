"""One trapezoid rule for many two-parameter posteriors, each in coordinates that make it round.

On a smooth integrand that dies away, the rule's error is the integrand's content at twice the
highest frequency that the nodes can show. An answer is given only where the content is negligible
already at that frequency itself, and nothing is left at the edges or beyond. Elsewhere it is NaN.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.peaks import Peak, inner_peak
from raylife.inference.core.posterior import Averaging, Integrand
from raylife.inference.core.summaries import Answer
from raylife.inference.core.targets import At, Target
from raylife.inference.reference.contours import Contours, roughness
from raylife.inference.reference.density import Density

ROUTE = "quadrature"
_STRETCH = 4.0  # spreads from the peak, past which the nodes draw apart
_BLUR = 1.0  # of the ridge, in the distance between its knots
_AXES = (1, 2)
_WEIGHTLESS = -45.0  # the log weight of a node
_UNSEEN = 1e6  # by which a rise between tail probes may top what they show
_OVERFLOW = 7000.0  # the log size that one is taken to have: a tenth power of the largest float


# In half-widths of the lattice, from the peak and from the ridge.
_OUTER = np.array([0.3, 0.7, 1.2, 1.55, 2, 2.6, 3.4, 5, 9, 25])
_INNER = np.array([0.12, 0.25, 0.4, 0.55, 0.7, 0.9, 1.15, 1.5, 2, 3, 5, 12, 100])


def ridge_at(density: Density, outer: Floats) -> Peak:
    """The peak along the inner coordinate, at outer ones of shape (replicate, knot)."""
    component = density.replicate.repeat(outer.shape[1])
    limits, near = density.space.limits[0], density.peaks[0].centre[component]
    found = inner_peak(density.log, component, [outer.ravel()], limits, near)
    return Peak(*(x.reshape(outer.shape) for x in (found.centre, found.spread, found.height)))


def tail_probes(density: Density, half_width: float) -> tuple[At, Floats]:
    """Sparse points far beyond a lattice, and roughly the log mass about each.

    They show an integrand that dies away and rises again, as a moment does under a vague prior.
    Such a rise is wide, so sparse points find it. Both have the shape (replicate, point).
    ``half_width`` is in spreads, and so is the outer coordinate in that mass.
    """
    across, along = (half_width * np.r_[-x, 0, x] for x in (_OUTER, _INNER))
    peak, limits = density.peaks[1], density.space.limits
    outer = np.clip(peak.centre[:, None] + peak.spread[:, None] * across, *limits[1])
    ridge = ridge_at(density, outer)
    line, step = np.nonzero(np.maximum.outer(np.abs(across), np.abs(along)) > half_width)
    spread, component = ridge.spread[:, line], density.replicate[:, None]
    u = np.clip(ridge.centre[:, line] + spread * along[step], *limits[0]), outer[:, line]
    area = spread * np.hypot(1, across[line] / 4) * np.hypot(1, along[step] / 4)
    return density.at(component, *u), density.log(component, *u) + np.log(area)


class Lattice(Averaging):
    """Arrays have the axes (replicate, outer node, inner node).

    There are ``fineness`` nodes to a spread at the peak, and ``reach`` times as many on each side.
    """

    max_condition = 1e3

    def __init__(self, density: Density, tolerance: float, fineness: int, reach: int) -> None:
        super().__init__()
        self._tolerance, size = tolerance, len(density.replicate)
        t = np.arange(-reach * fineness, reach * fineness + 1) / fineness
        offset, log_stretch = _STRETCH * np.sinh(t / _STRETCH), np.log(np.cosh(t / _STRETCH))
        outer = density.peaks[1].centre[:, None] + density.peaks[1].spread[:, None] * offset
        knots, limits = np.s_[:, ::fineness], density.space.limits
        ridge = ridge_at(density, np.clip(outer[knots], *limits[1]))
        smooth = _smoother(t, t[::fineness])
        log_width = np.log(ridge.spread) @ smooth
        inner = (ridge.centre @ smooth)[..., None] + np.exp(log_width)[..., None] * offset
        u = np.clip(inner, *limits[0]), np.clip(outer, *limits[1])[..., None]
        lines = (x.reshape(size * len(t), -1) for x in u)
        log = density.log(density.replicate.repeat(len(t))[:, None], *lines).reshape(inner.shape)
        log[(u[0] != inner) | (u[1] != outer[..., None])] = -np.inf
        # The nodes follow a smoothed ridge. Where the true one jumps, as between two modes, they
        # may miss it, and the lattice then gives no answer.
        matters = ridge.height > ridge.height.max(axis=1, keepdims=True) - 40
        is_lost = (matters & ~(log[knots].max(axis=2) > ridge.height - 2)).any(axis=1)
        log += (log_width + log_stretch)[..., None] + log_stretch
        self._far, far = tail_probes(density, offset[-1])
        far += 2 * np.log(fineness)  # as the nodes' weights leave out their spacing
        total = np.where(is_lost, np.nan, self._log_sum(log, far))[:, None]
        self._log, self._far_log = log - total[..., None], far - total
        self._weights = np.exp(self._log)
        self._where = density, u
        self._last: tuple[Target, Contours] | None = None

    @cached_property
    def _at(self) -> At:
        density, u = self._where
        return density.at(density.replicate[:, None, None], *u)

    def _sum(self, terms: Floats, far: Floats) -> Floats:
        """Of the terms at the nodes, if it is settled. ``far`` has those at the tail probes."""
        size = np.abs(terms)
        edges = size[:, [0, -1]].sum(axis=_AXES) + size[:, :, [0, -1]].sum(axis=_AXES)
        error = roughness(terms).sum(axis=1) + roughness(terms.sum(axis=2))
        error += 10 * edges + _UNSEEN * far.sum(axis=1)
        is_settled = error < self._tolerance * size.sum(axis=_AXES)
        return np.where(is_settled, terms.sum(axis=_AXES), np.nan)

    def _log_sum(self, logs: Floats, far: Floats) -> Floats:
        top = logs.max(axis=_AXES)
        return top + np.log(
            self._sum(np.exp(logs - top[:, None, None]), np.exp(far - top[:, None]))
        )

    def _spared(self, values: Floats, nothing: float) -> Floats:
        """A function that fails where there is mass spoils the integral; elsewhere not."""
        if np.all(fine := (values < np.inf) & (values >= min(nothing, -np.finfo(float).max))):
            return values
        matters = self._log > np.where(np.isnan(values), -60, -800)
        return np.where(fine, values, np.where(matters, np.nan, nothing))

    def _beyond(self, log: Floats) -> Floats:
        """The log terms at the tail probes, where an overflow is no proof of a small product."""
        logs = self._far_log + np.where(log == np.inf, _OVERFLOW, log)
        return np.where(np.isnan(logs) & (self._far_log < -60), -np.inf, logs)

    def _unless_hopeless(self, find: Callable[[], Floats]) -> Answer:
        is_hopeless = np.isnan(self._log[:, 0, 0]).all()
        return Answer(np.full(len(self._log), np.nan) if is_hopeless else find(), ROUTE)

    def _log_average(self, log: Integrand) -> Answer:
        def find() -> Floats:
            logs = self._log + self._spared(log(self._at), -np.inf)
            return self._log_sum(logs, self._beyond(log(self._far)))

        return self._unless_hopeless(find)

    def _average(self, function: Integrand, log: Integrand | None = None) -> Answer:
        def find() -> Floats:
            far = np.exp(self._beyond(np.log(np.abs(function(self._far)))))
            return self._sum(self._weights * self._spared(function(self._at), 0.0), far)

        if log:
            return Answer(np.exp(self._log_average(log).value), ROUTE)
        return self._unless_hopeless(find)

    def _contours(self, target: Target) -> Contours:
        if self._last is None or self._last[0] is not target:
            self._last = target, Contours(self._weights, self._ordinal(target))
        return self._last[1]

    def _ordinal(self, target: Target) -> Floats:
        """A costly target is left out at the many nodes whose weight no quantile could feel."""
        if not target.is_costly:
            return target.ordinal(self._at)
        y, matters = np.full(self._log.shape, np.nan), self._log > _WEIGHTLESS
        some = {name: np.broadcast_to(x, y.shape)[matters] for name, x in self._at.items()}
        y[matters] = target.ordinal(At(some))
        return y

    def _quantile(self, target: Target, p: float) -> Answer:
        def find() -> Floats:
            level, error, density = self._contours(target).level_of(p)
            unit = 1 if target.signed is False else np.abs(level)
            holds = error < self._tolerance * np.minimum(unit * density, 100 * min(p, 1 - p))
            return np.where(holds, target.from_ordinal(level), np.nan)

        return self._unless_hopeless(find)

    def _below(self, target: Target, value: float, weight: Target | None) -> Answer:
        def find() -> Floats:
            level = np.full(len(self._log), np.log(value) if target.signed is False else value)
            share, error, _ = self._contours(target).below(level)
            return np.where(error < self._tolerance * np.minimum(share, 1 - share), share, np.nan)

        return self._unless_hopeless(lambda: np.full(len(self._log), np.nan) if weight else find())


def _smoother(t: Floats, knots: Floats) -> Floats:
    """The matrix of local cubic regression, whose curve is analytic whatever the values are."""
    gap = (knots - t[:, None])[..., None]
    root_weight = np.exp(-((gap / _BLUR) ** 2) / 4)
    return (np.linalg.pinv(root_weight * gap ** np.arange(4))[:, 0] * root_weight[..., 0]).T
