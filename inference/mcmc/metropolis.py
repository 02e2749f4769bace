"""Independence Metropolis with a mixture of t distributions as its proposal.

It needs no gradient, spends one evaluation on each draw, and jumps between separate modes. The
proposal is tuned on the target's own log-density (Cappe et al. 2008), and then frozen.
Points have shape (replicate, parameter, point).
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Integers
from raylife.inference.core.math import logsumexp, quietly

type LogTarget = Callable[[Floats], Floats]

_DF = 6  # polynomial tails outlast those of any posterior in free coordinates
_MOST_TEMPERED, _POWER = 6, 0.3
_PATCHES = 12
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

    @property
    def _df(self) -> int:
        """Even. In many dimensions, one heavy-tailed radius would put most points off the shell."""
        return max(_DF, self.centre.shape[2] // 4 * 2)

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        """Points, and their log-density up to a constant."""
        replicates, _, dimensions = self.centre.shape
        z = rng.standard_normal((replicates, dimensions, size))
        chi_square = -2 * np.log(rng.random((self._df // 2, replicates, 1, size)).prod(axis=0))
        z *= np.sqrt(self._df / chi_square)
        edges = self.weight.cumsum(axis=1)[:, :-1, None]
        picks = (rng.random((replicates, 1, size)) > edges).sum(axis=1)
        chosen = picks + self.weight.shape[1] * np.arange(replicates)[:, None]
        u = np.concatenate(self.centre).take(chosen, 0).swapaxes(1, 2) + (
            np.einsum("rnij,rjn->rin", np.concatenate(self.scale).take(chosen, 0), z)
            if dimensions <= _MOST_STREWN  # a matrix for each point would fill the memory
            else sum(
                (picks == k)[:, None] * (x @ z) for k, x in enumerate(self.scale.swapaxes(0, 1))
            )
        )
        step = max(64, 4 * _POINTS // self.centre.size)
        parts = (u[:, :, start : start + step] for start in range(0, size, step))
        return u, np.hstack([*map(self._log_density, parts)])

    def _log_density(self, u: Floats) -> Floats:
        """Each component is a power of its stretch, so their sum needs no exponential."""
        halves, log_heights = self._df + u.shape[1], self._whitening[1]
        top = log_heights.max(axis=1)
        stretch = self._stretch(u) * np.exp(2 / halves * (top[:, None] - log_heights))
        least = stretch.min(axis=1)
        ratio = least[:, None] / stretch
        powers = np.sqrt(ratio) if halves % 2 else np.ones_like(ratio)
        for _ in range(halves // 2):
            powers *= ratio
        return top + np.log(powers.sum(axis=1)) - halves / 2 * np.log(least)

    def _components(self, u: Floats) -> tuple[Floats, Floats]:
        """Each component's weighted log-density, up to a constant, and its stretch."""
        stretch = self._stretch(u)
        return self._whitening[1] - (self._df + u.shape[1]) / 2 * np.log(stretch), stretch

    def _stretch(self, u: Floats) -> Floats:
        """1 + distance^2 / df, from each component."""
        offsets = np.concatenate([u - self.centre[:, 0, :, None], np.ones_like(u[:, :1])], axis=1)
        z = (self._whitening[0] @ offsets).reshape(*self.centre.shape, -1)
        return 1 + np.einsum("rkin,rkin->rkn", z, z)

    @cached_property
    def _whitening(self) -> tuple[Floats, Floats]:
        """One affine map from the first centre that serves every component, and their heights."""
        inverse = np.linalg.inv(self.scale) / np.sqrt(self._df)
        shift = inverse @ (self.centre[:, :1] - self.centre)[..., None]
        matrix = np.concatenate([inverse, shift], axis=3)
        log_volume = np.log(np.diagonal(self.scale, axis1=2, axis2=3)).sum(axis=2)
        constant = (np.log(self.weight) - log_volume)[..., None]
        return matrix.reshape(len(matrix), -1, matrix.shape[3]), constant

    def nearest(self, u: Floats) -> Integers:
        """The component that most claims each point of the first replicate."""
        return self._components(u)[0][0].argmax(axis=0)

    def refitted(self, u: Floats, weights: Floats) -> "Proposal":
        """One step of weighted EM. A component that few points claim stays where it is."""
        logs, stretch = self._components(u)
        share = weights[:, None] * np.exp(logs - logsumexp(logs, axis=1, keepdims=True))
        mass = share.sum(axis=2)
        inertia = 4 * (weights**2).sum(axis=1)[:, None, None]  # the mass of four points
        pull = share * (1 + u.shape[1] / self._df) / stretch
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
        wider = self.scale * (3 if self.centre.shape[2] <= _MOST_STREWN else 1.5)
        return Proposal.joined([self, Proposal(self.weight, self.centre, wider)], (0.9, 0.1))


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
    target: LogTarget,
    proposal: Proposal,
    rng: np.random.Generator,
    size: int,
    is_rough: bool = False,
) -> tuple[Proposal, Floats]:
    """As :func:`tune`, then with more components strewn along a ridge that a few cannot follow.

    A rough one need only reach the target, as another part of the proposal follows it closely.
    """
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

    for _ in range(1 if is_rough else 2):
        if efficiency(target, proposal, rng, 2 * size) > 0.45:
            break
        proposal, log_total = tune(target, strewn(0.7, 16, 0.6)[0], rng, 3 * size)
    # A chain sticks wherever a weight is great, however seldom it gets there.
    for _ in range(0 if is_rough else 4):
        patches, greatest = strewn(4, 4, 0.7)
        if greatest < 10:
            break
        proposal = Proposal.joined([proposal, patches], (0.93, 0.07))
    return proposal, log_total


def unstuck(proposal: Proposal, visited: Floats) -> Proposal:
    """With components where the chains of one replicate stayed longest."""
    points = visited.reshape(*visited.shape[:2], -1)
    _, first, stays = np.unique(points[0, 0], return_index=True, return_counts=True)
    longest = np.argsort(-stays)[:_PATCHES]
    centres, weight = points[:, :, first[longest]], stays[None, longest] / stays[longest].sum()
    scales = 0.6 * proposal.scale[:, proposal.nearest(centres)]
    return Proposal.joined(
        [proposal, Proposal(weight, centres.swapaxes(1, 2), scales)], (0.85, 0.15)
    )


def with_thin_ridges(
    target: LogTarget, proposal: Proposal, rng: np.random.Generator, size: int
) -> Proposal:
    """With a share tuned on a power of the density, in which a ridge too thin to hit is thick."""

    def tempered(u: Floats) -> Floats:
        return _POWER * target(u)

    if not 2 < proposal.centre.shape[2] <= _MOST_TEMPERED:
        return proposal
    wide = replace(proposal, scale=proposal.scale / np.sqrt(_POWER))
    if efficiency(tempered, wide, rng, 2 * size) > 0.5:
        return proposal
    return Proposal.joined(
        [proposal, refined(tempered, wide, rng, size, is_rough=True)[0]], (0.85, 0.15)
    )


def metropolis(
    target: LogTarget,
    proposal: Proposer,
    rng: np.random.Generator,
    shape: tuple[int, int],
    aside: Executor,
) -> Iterator[tuple[slice, Floats, Flags]]:
    """Chains of this shape (chain, iteration) in stretches, so that a caller need not keep them.

    Each gives its iterations, points of shape (replicate, parameter, chain, iteration), and
    which of them were accepted. Proposals do not depend on the state, so a stretch of them is
    evaluated at once, while the next is drawn ``aside``. The target stays on the caller's thread.
    """
    (chains, iterations), (replicates, _, dimensions) = shape, proposal.centre.shape
    width = chains * replicates
    block = max(1, _POINTS * (6 if replicates > 1 and dimensions == 1 else 1) // width)
    burn_in = int(np.clip(iterations // 10, 30, 100))
    edges = [*range(-burn_in, 0, block), *range(0, iterations, block), iterations]
    sizes = np.diff(edges).tolist()
    state = np.tile(proposal.centre[:, 0].T, chains)
    current = np.full(width, -np.inf)

    @quietly
    def offers(size: int) -> tuple[Floats, Floats, Floats]:
        return *proposal.draw(rng, size * chains), rng.standard_exponential((size + 1) * width)

    coming = aside.submit(offers, sizes[0])
    for start, size, following in zip(edges, sizes, [*sizes[1:], 0], strict=False):
        u, log_density, allowance = coming.result()
        if following:
            coming = aside.submit(offers, following)
        log_weights = np.concatenate([current, (target(u) - log_density).T.ravel()])
        held = _held(log_weights, log_weights + allowance, width)
        offered = np.hstack([state, u.transpose(1, 2, 0).reshape(dimensions, -1)])
        points = offered.take(held[width:], axis=1).reshape(-1, size, chains, replicates)
        state, current = points[:, -1].reshape(-1, width), log_weights[held[-width:]]
        if start >= 0:
            accepted = (held[width:] != held[:-width]).reshape(points.shape[1:])
            yield slice(start, start + size), points.transpose(3, 0, 2, 1), accepted.T


def _held(log_weights: Floats, bars: Floats, width: int) -> Integers:
    """Which point a chain holds after each step. Its steps lie ``width`` apart, after its start.

    An offer is taken if its bar is above the log weight of the point that is held. All are first
    supposed taken, and each correction is passed on to the next step until none is left.
    """
    held = np.arange(len(bars))
    doubtful = width + np.flatnonzero(~(bars[width:] > log_weights[:-width]))
    while len(doubtful):
        before = held[doubtful - width]
        now = np.where(bars[doubtful] > log_weights[before], doubtful, before)
        following = doubtful[now != held[doubtful]] + width
        held[doubtful], doubtful = now, following[following < len(held)]
    return held
