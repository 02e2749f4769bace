"""Independence Metropolis with a mixture of t distributions as its proposal.

It needs no gradient, spends one evaluation on each draw, and jumps between separate modes. The
proposal is tuned on the target's own log-density (Cappe et al. 2008), and then frozen.
Points have shape (replicate, parameter, point).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from raylife.models.math import logsumexp

type LogTarget = Callable[[Any], Any]

_DF = 5  # polynomial tails outlast those of any posterior in free coordinates
_BURN_IN = 20


@dataclass(frozen=True)
class Proposal:
    """Arrays begin with (replicate, component). ``scale`` is a Cholesky factor."""

    weight: Any
    centre: Any
    scale: Any

    @classmethod
    def joined(cls, parts: list["Proposal"], shares: Any) -> "Proposal":
        weights = [part.weight * share for part, share in zip(parts, shares, strict=True)]
        columns = (weights, [p.centre for p in parts], [p.scale for p in parts])
        return cls(*(np.concatenate(column, axis=1) for column in columns))

    def draw(self, rng: np.random.Generator, size: int) -> Any:
        replicates, _, dimensions = self.centre.shape
        edges = self.weight.cumsum(axis=1)[:, :-1, None]
        chosen = (
            np.arange(replicates)[:, None],
            (rng.random((replicates, 1, size)) > edges).sum(1),
        )
        z = rng.standard_normal((replicates, size, dimensions))
        z *= np.sqrt(_DF / rng.chisquare(_DF, (replicates, size, 1)))
        return (self.centre[chosen] + np.einsum("rnij,rnj->rni", self.scale[chosen], z)).swapaxes(
            1, 2
        )

    def _components(self, u: Any) -> tuple[Any, Any]:
        """Each component's weighted log-density, up to a constant, and 1 + distance^2 / df."""
        z = np.linalg.inv(self.scale) @ (u[:, None] - self.centre[..., None])
        stretch = 1 + np.einsum("rkin,rkin->rkn", z, z) / _DF
        log_volume = np.log(np.diagonal(self.scale, axis1=2, axis2=3)).sum(axis=2)
        constant = (np.log(self.weight) - log_volume)[..., None]
        return constant - (_DF + u.shape[1]) / 2 * np.log(stretch), stretch

    def log(self, u: Any) -> Any:
        step = max(1, 100_000 // self.weight.size)
        parts = (u[:, :, start : start + step] for start in range(0, u.shape[2], step))
        return np.hstack([logsumexp(self._components(part)[0], axis=1) for part in parts])

    def refitted(self, u: Any, weights: Any) -> "Proposal":
        """One step of weighted EM. A component that few points claim stays where it is."""
        logs, stretch = self._components(u)
        share = weights[:, None] * np.exp(logs - logsumexp(logs, axis=1, keepdims=True))
        mass = share.sum(axis=2)
        inertia = 4 * (weights**2).sum(axis=1)[:, None, None]  # the mass of four points
        pull = share * (1 + u.shape[1] / _DF) / stretch
        offset = u[:, None] - self.centre[..., None]
        move = (offset @ pull[..., None])[..., 0] / (pull.sum(axis=2, keepdims=True) + inertia)
        offset -= move[..., None]
        spread = (offset * pull[:, :, None]) @ offset.swapaxes(2, 3)
        spread += inertia[..., None] * self.scale @ self.scale.swapaxes(2, 3)
        spread *= 1 + 1e-10 * np.eye(u.shape[1])
        scale = np.linalg.cholesky(spread / (mass[..., None] + inertia)[..., None])
        return Proposal(0.92 * mass + 0.08 / mass.shape[1], self.centre + move, scale)

    def guarded(self) -> "Proposal":
        """With a share of wider components, so that no tail can trap a chain."""
        return Proposal.joined(
            [self, Proposal(self.weight, self.centre, 3 * self.scale)], (0.9, 0.1)
        )


def _normalised(log_weights: Any) -> Any:
    total = logsumexp(log_weights, axis=1, keepdims=True)
    return np.where(np.isfinite(total), np.exp(log_weights - total), 1 / log_weights.shape[1])


def tune(
    target: LogTarget, proposal: Proposal, rng: np.random.Generator, size: int
) -> tuple[Proposal, Any]:
    """A proposal close to the target, and a rough log of the target's integral."""
    settled = 0
    for _ in range(25):
        source = proposal.guarded()
        u = source.draw(rng, size)
        log_weights = np.fmax(target(u) - source.log(u), -np.inf)
        # While a few points hold all the weight, flatten it, so that the fit moves gradually.
        power = np.ones((len(u), 1))
        for _ in range(40):
            weights = _normalised(power * log_weights)
            if not (few := (weights**2).sum(axis=1) * size > 15).any():
                break
            power[few] /= 2
        proposal = proposal.refitted(u, weights).refitted(u, weights)
        settled += (power == 1).mean() > 0.98
        if settled == 3:
            break
    return proposal.guarded(), logsumexp(log_weights, axis=1) - np.log(size)


def metropolis(
    target: LogTarget, proposal: Proposal, rng: np.random.Generator, walkers: int, iterations: int
) -> tuple[Any, Any]:
    """Points of shape (replicate, parameter, walker, iteration), and which were accepted."""
    steps = iterations + _BURN_IN
    u = proposal.draw(rng, walkers * steps)
    log_weights = np.fmax(target(u) - proposal.log(u), -np.inf).reshape(-1, steps).T.copy()
    bars = log_weights + rng.standard_exponential(log_weights.shape)
    accepted, current = np.ones(bars.shape, dtype=bool), log_weights[0].copy()
    for step in range(1, steps):
        np.greater(bars[step], current, out=accepted[step])
        np.copyto(current, log_weights[step], where=accepted[step])
    accepted = accepted.T.reshape(len(u), 1, walkers, steps)
    state = np.maximum.accumulate(accepted * np.arange(steps), axis=3)[..., _BURN_IN:]
    points = np.take_along_axis(u.reshape(*u.shape[:2], walkers, steps), state, axis=3)
    return points, accepted[:, 0, :, _BURN_IN:]
