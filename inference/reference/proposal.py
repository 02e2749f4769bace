"""The distribution from which cubature takes its points: a mixture fitted to the density itself.

Each component is a linear map of independent Johnson SU variables. Their tails outlast an
exponential one along every axis, however many axes there are, and each has its own skew.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from raylife.inference.core.arrays import Floats
from raylife.inference.core.math import logsumexp
from raylife.inference.core.newton import LocalMode

SLOTS = 16  # blocks of a Sobol sequence, each a net, which the components share out
_SHAPES = np.array([*product((0.2, 0.35, 0.5, 0.7), (0, -0.4, 0.4, -1, 1, -2.5, 2.5))])


def _moments(tail: Floats, skew: Floats) -> tuple[Floats, Floats]:
    """The mean and standard deviation of sinh(tail * normal + skew)."""
    w = np.exp(tail**2)
    return np.sqrt(w) * np.sinh(skew), np.sqrt((w - 1) * (w * np.cosh(2 * skew) + 1) / 2)


def _log_standard(y: Floats, tail: Floats, skew: Floats) -> Floats:
    """The log-density of that variable once standardised, less a constant."""
    mean, sd = _moments(tail, skew)
    x = mean + sd * y
    root = np.sqrt(1 + x * x)
    arcsinh = np.copysign(np.log(np.abs(x) + root), x)  # NumPy's own takes several times as long
    return np.log(sd / tail) - np.log(root) - ((arcsinh - skew) / tail) ** 2 / 2


class Component(NamedTuple):
    """Columns have a row for each axis."""

    centre: Floats
    factor: Floats
    tail: Floats
    skew: Floats

    @classmethod
    def around(cls, mode: LocalMode) -> "Component":
        zero = np.zeros((len(mode.centre), 1))
        return cls(mode.centre[:, None], 1.2 * mode.factor, zero + 0.5, zero)

    def place(self, uniform: Floats) -> Floats:
        mean, sd = _moments(self.tail, self.skew)
        y = (np.sinh(self.tail * ndtri(uniform) + self.skew) - mean) / sd
        return self.centre + self.factor @ y

    def log_density(self, u: Floats) -> Floats:
        y = np.linalg.inv(self.factor) @ (u - self.centre)
        return (
            _log_standard(y, self.tail, self.skew).sum(axis=0) - np.linalg.slogdet(self.factor)[1]
        )

    def refitted(self, u: Floats, weights: Floats) -> "Component":
        """By weighted moments, with the most skewed coordinates on axes of their own."""
        size, weights = len(u), weights / weights.sum()
        inertia = min(1.0, size * float(weights @ weights))
        if not inertia < 1:
            return self
        centre = (u @ weights)[:, None]
        gap = u - centre
        spread = (1 - inertia) * (gap * weights) @ gap.T + inertia * self.factor @ self.factor.T
        order = np.argsort(-np.abs((gap * gap * gap) @ weights) / np.diag(spread) ** 1.5)
        spread = spread[np.ix_(order, order)] * (1 + 1e-12 * np.eye(size))
        factor = np.linalg.cholesky(spread)[np.argsort(order)]
        # A few hundred points, evenly spaced in weight, are enough to choose each shape.
        y = np.linalg.solve(
            factor, gap[:, weights.cumsum().searchsorted((np.arange(500) + 0.5) / 500)]
        )
        scores = [_log_standard(axis, *_SHAPES.T[..., None]).sum(axis=1) for axis in y]
        tail, skew = _SHAPES[np.argmax(scores, axis=1)].T[..., None]
        # A proposal that is too wide wastes a few points, but one that is too narrow gives weights
        # of infinite variance. So the fit is widened by about its own error.
        margin = 0.5 / np.sqrt(size)
        return Component(centre, factor * (1 + margin), tail + margin / 2, skew / (1 + margin))

    def split(self) -> list["Component"]:
        axis = self.factor[:, :1]
        narrow = self.factor * np.r_[0.7, np.ones(len(axis) - 1)]
        return [
            self._replace(centre=self.centre + x * axis, factor=narrow)
            for x in (-1.3, -0.4, 0.4, 1.3)
        ]


class ImportanceProposal:
    def __init__(self, components: list[Component], masses: Floats) -> None:
        self.components, self._masses = components, masses
        # Every component gets some of the points, so that a mode with little mass is never lost.
        spare = np.round((SLOTS - len(masses)) * masses.cumsum() / masses.sum()).astype(int)
        self._slots = 1 + np.diff(spare, prepend=0)

    def place(self, uniform: Floats) -> tuple[Floats, Floats]:
        """Points from uniform ones, and each component's share of the log-density at them."""
        blocks = np.split(uniform, self._slots.cumsum()[:-1] * (uniform.shape[1] // SLOTS), axis=1)
        u = np.hstack([c.place(block) for c, block in zip(self.components, blocks, strict=True)])
        return u, np.log(self._slots)[:, None] + [c.log_density(u) for c in self.components]

    def refitted(self, u: Floats, logs: Floats, weights: Floats) -> "ImportanceProposal":
        """One step of weighted EM."""
        logs = logs + np.log(self._masses / self._slots)[:, None]
        shares = weights * np.exp(logs - logsumexp(logs, axis=0)) + 1e-300
        components = [c.refitted(u, w) for c, w in zip(self.components, shares, strict=True)]
        return ImportanceProposal(components, shares.sum(axis=1) + 1e-6)

    def split(self) -> "ImportanceProposal":
        parts = [part for component in self.components for part in component.split()]
        return (
            ImportanceProposal(parts, np.repeat(self._masses, 4)) if len(parts) <= SLOTS else self
        )

    def joined(self, other: "ImportanceProposal") -> "ImportanceProposal":
        """With the other's components as light ones, as far as the slots go."""
        components = [*self.components, *other.components][:SLOTS]
        masses = [x._masses / x._masses.sum() for x in (self, other)]
        return ImportanceProposal(components, np.r_[masses[0], 0.1 * masses[1]][:SLOTS])
