"""Independence Metropolis with a mixture of t distributions as its proposal.

It needs no gradient, spends one evaluation on each draw, and jumps between separate modes. The
proposal is tuned on the target's own log-density (Cappe et al. 2008), and then frozen.
Points have shape (replicate, parameter, point).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from raylife.models.arrays import Flags, Floats, Integers
from raylife.models.math import logsumexp

type LogTarget = Callable[[Floats], Floats]

_DF = 6  # polynomial tails outlast those of any posterior in free coordinates
_MOST_STREWN = 8  # dimensions that a score of components can cover
_POINTS = 16_000  # at a time, which keeps the temporaries in cache


class Proposer(Protocol):
    @property
    def centre(self) -> Floats:
        """Points where the target is high, of shape (replicate, component, parameter)."""

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        """Points, and their log-density up to a constant."""


@dataclass(frozen=True)
class Proposal:
    """Arrays begin with (replicate, component). ``scale`` is a Cholesky factor."""

    weight: Floats
    centre: Floats
    scale: Floats

    @classmethod
    def joined(cls, parts: list["Proposal"], shares: Sequence[float] = ()) -> "Proposal":
        shares = shares or [1 / len(parts)] * len(parts)
        weights = [part.weight * share for part, share in zip(parts, shares, strict=True)]
        columns = (weights, [p.centre for p in parts], [p.scale for p in parts])
        return cls(*(np.concatenate(column, axis=1) for column in columns))

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        """Points, and their log-density up to a constant."""
        replicates, _, dimensions = self.centre.shape
        z = rng.standard_normal((replicates, dimensions, size))
        chi_square = -2 * np.log(rng.random((_DF // 2, replicates, 1, size)).prod(axis=0))
        z *= np.sqrt(_DF / chi_square)
        edges = self.weight.cumsum(axis=1)[:, :-1, None]
        picks = (rng.random((replicates, 1, size)) > edges).sum(axis=1)
        chosen = (np.arange(replicates)[:, None], picks)
        u = self.centre[chosen].swapaxes(1, 2) + (
            np.einsum("rnij,rjn->rin", self.scale[chosen], z)
            if dimensions <= _MOST_STREWN  # a matrix for each point would fill the memory
            else sum(
                (picks == k)[:, None] * (x @ z) for k, x in enumerate(self.scale.swapaxes(0, 1))
            )
        )
        step = max(1, 4 * _POINTS // self.weight.size)
        parts = (u[:, :, start : start + step] for start in range(0, size, step))
        return u, np.hstack([logsumexp(self._components(part)[0], axis=1) for part in parts])

    def _components(self, u: Floats) -> tuple[Floats, Floats]:
        """Each component's weighted log-density, up to a constant, and 1 + distance^2 / df."""
        z = np.linalg.inv(self.scale) @ (u[:, None] - self.centre[..., None])
        stretch = 1 + np.einsum("rkin,rkin->rkn", z, z) / _DF
        log_volume = np.log(np.diagonal(self.scale, axis1=2, axis2=3)).sum(axis=2)
        constant = (np.log(self.weight) - log_volume)[..., None]
        return constant - (_DF + u.shape[1]) / 2 * np.log(stretch), stretch

    def nearest(self, u: Floats) -> Integers:
        """The component that most claims each point of the first replicate."""
        return self._components(u)[0][0].argmax(axis=0)

    def refitted(self, u: Floats, weights: Floats) -> "Proposal":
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
        if self.weight.shape[1] == 1:  # one component is asked for where speed matters more
            return self
        return Proposal.joined(
            [self, Proposal(self.weight, self.centre, 3 * self.scale)], (0.9, 0.1)
        )


def _normalised(log_weights: Floats) -> Floats:
    total = logsumexp(log_weights, axis=1, keepdims=True)
    return np.where(np.isfinite(total), np.exp(log_weights - total), 1 / log_weights.shape[1])


def tune(
    target: LogTarget, proposal: Proposal, rng: np.random.Generator, size: int
) -> tuple[Proposal, Floats]:
    """A proposal close to the target, and a rough log of the target's integral."""
    settled = 0
    for _ in range(25):
        u, log_density = proposal.guarded().draw(rng, size)
        log_weights = np.fmax(target(u) - log_density, -np.inf)
        # While a few points hold all the weight, flatten it, so that the fit moves gradually.
        power = np.ones((len(u), 1))
        for _ in range(40):
            weights = _normalised(power * log_weights)
            if not (few := (weights**2).sum(axis=1) * size > 15).any():
                break
            power[few] /= 2
        proposal = proposal.refitted(u, weights).refitted(u, weights)
        settled += (power == 1).mean() > 0.98
        if settled == min(3, 1 + proposal.weight.shape[1]):
            break
    return proposal.guarded(), logsumexp(log_weights, axis=1) - np.log(size)


def efficiency(target: LogTarget, proposal: Proposal, rng: np.random.Generator, size: int) -> float:
    """The share of a trial's points that their weights leave effective, for one replicate."""
    u, log_density = proposal.draw(rng, size)
    return float(1 / (_normalised(target(u) - log_density) ** 2).sum() / size)


def refined(
    target: LogTarget, proposal: Proposal, rng: np.random.Generator, size: int
) -> tuple[Proposal, Floats]:
    """As :func:`tune`, then with more components strewn along a ridge that a few cannot follow."""
    proposal, log_total = tune(target, proposal, rng, size)
    if proposal.centre.shape[2] > _MOST_STREWN:
        return proposal, log_total

    def strewn(power: float, count: int, width: float) -> tuple[Proposal, float]:
        """Components at points drawn by a power of their weights, and the greatest weight."""
        u, log_density = proposal.draw(rng, 8 * size)
        log_weights = np.fmax(target(u) - log_density, -np.inf)
        chances = _normalised(power * log_weights)[0]
        centres = u[:, :, rng.choice(len(chances), count, p=chances / chances.sum())]
        scales = width * proposal.scale[:, proposal.nearest(centres)]
        found = Proposal(np.full((1, count), 1 / count), centres.swapaxes(1, 2), scales)
        return found, _normalised(log_weights).max() * len(chances)

    for _ in range(3):
        if efficiency(target, proposal, rng, 2 * size) > 0.45:
            break
        proposal, log_total = tune(target, strewn(0.7, 16, 0.6)[0], rng, 3 * size)
    for _ in range(4):  # a chain sticks wherever a weight is great, however seldom it gets there
        patches, greatest = strewn(4, 4, 0.7)
        if greatest < 10:
            break
        proposal = Proposal.joined([proposal, patches], (0.93, 0.07))
    return proposal, log_total


def metropolis(
    target: LogTarget, proposal: Proposer, rng: np.random.Generator, chains: int, iterations: int
) -> Iterator[tuple[slice, Floats, Flags]]:
    """The chains in stretches, so that a caller need keep no more than it wants.

    Each gives its iterations, points of shape (replicate, parameter, chain, iteration), and
    which of them were accepted.
    """
    replicates, _, dimensions = proposal.centre.shape
    block = max(1, _POINTS // (replicates * chains))
    state = np.repeat(proposal.centre[:, 0], chains, axis=0)
    current = np.full(len(state), -np.inf)

    def step(size: int) -> tuple[Floats, Flags]:
        """Proposals do not depend on the state, so a block of them is evaluated at once."""
        nonlocal state, current
        u, log_density = proposal.draw(rng, size * chains)
        log_weights = (target(u) - log_density).reshape(-1, size).T
        bars = log_weights - np.log(rng.random(log_weights.shape))
        held = _held(current, log_weights, bars)
        accepted = bars > held[:-1]
        offered = u.reshape(replicates, dimensions, chains, size).transpose(3, 0, 2, 1)
        points = np.concatenate([state[None], offered.reshape(size, -1, dimensions)])
        last = np.maximum.accumulate(accepted * np.arange(1, size + 1)[:, None])
        points = points.reshape(-1, dimensions).take(last * len(state) + np.arange(len(state)), 0)
        state, current = points[-1], held[-1]
        return points, accepted

    def advance(steps: int) -> tuple[Floats, Flags]:
        parts = [step(min(block, steps - start)) for start in range(0, steps, block)]
        points, accepted = map(np.concatenate, zip(*parts, strict=True))
        points = points.reshape(steps, replicates, chains, dimensions).transpose(1, 3, 2, 0)
        return points, accepted.T.reshape(replicates, chains, steps)

    advance(int(np.clip(iterations // 10, 30, 100)))  # the burn-in
    for start in range(0, iterations, 8 * block):
        steps = min(8 * block, iterations - start)
        yield slice(start, start + steps), *advance(steps)


def _held(current: Floats, log_weights: Floats, bars: Floats) -> Floats:
    """The log weight of each chain's point (last axis), before the first step and after each."""
    held = np.vstack([current, log_weights])
    if len(current) < 32:  # plain floats are faster than such short arrays
        for chain, now in enumerate(current.tolist()):
            offers = zip(log_weights[:, chain].tolist(), bars[:, chain].tolist(), strict=True)
            held[1:, chain] = [now := offered if bar > now else now for offered, bar in offers]
    else:
        for before, after, bar in zip(held, held[1:], bars, strict=False):
            np.copyto(after, before, where=~(bar > before))
    return held
