"""The survival of a diagram from that of its parts, and the density of its failure by each part.

A part ends the system's life if it fails while the rest leave it critical, so its density is its
own times Birnbaum's importance (Barlow and Proschan 1975). All is in logarithms and nothing is
subtracted, so that both tails keep their digits.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import accumulate

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.models.systems.diagram import Block, Node

_UNDERFLOW = -600.0
_LEAST = -1e300


def complement(log: Floats) -> Floats:
    """The log of one less a probability."""
    return np.where(log > -0.7, np.log(-np.expm1(log)), np.log1p(-np.exp(log)))


def _add(a: Floats, b: Floats) -> Floats:
    """NumPy's ``logaddexp``, which takes several times as long."""
    top = np.maximum(a, b)
    return top + np.log1p(np.exp(np.minimum(a, b) - np.maximum(top, _LEAST)))


class Structure:
    """``alive`` has each part's log survival, at ages of one shape."""

    def __init__(self, alive: Mapping[str, Floats]) -> None:
        self._alive: dict[Node, Floats] = dict(alive.items())
        self._dead: dict[Node, Floats] = {}

    def alive(self, node: Node) -> Floats:
        if node not in self._alive and isinstance(node, Block):
            self._alive[node] = self._survival(node)
        return self._alive[node]

    def dead(self, node: Node) -> Floats:
        if node not in self._dead:
            self._dead[node] = complement(self.alive(node))
        return self._dead[node]

    def _survival(self, block: Block) -> Floats:
        counts = Counter(block.members).items()
        if block.is_series:
            return reduce(np.add, (n * self.alive(x) for x, n in counts))
        if block.needed > 1:
            chances, counts_failures = self._tally(block, block.members)
            sides = chances[-1], reduce(_add, chances[:-1])
            dead, alive = sides if counts_failures else sides[::-1]
            return np.where(dead < -0.7, np.log1p(-np.exp(dead)), alive)
        alive = complement(reduce(np.add, (n * self.dead(x) for x, n in counts)))
        if not np.any(is_lost := alive < _UNDERFLOW):
            return alive
        # So late, two survivors are far less likely than one.
        return np.where(
            is_lost, reduce(_add, (np.log(n) + self.alive(x) for x, n in counts)), alive
        )

    def _tally(self, block: Block, members: Sequence[Node]) -> tuple[list[Floats], bool]:
        """The chances of 0, 1, ... failures or survivors, whichever settle the block sooner.

        The last is that of enough to settle it, or more.
        """
        fatal = len(block.members) - block.needed + 1
        counts_failures, enough = fatal < block.needed, min(fatal, block.needed)
        chances = [np.zeros(())]
        for member in members:
            sides = self.dead(member), self.alive(member)
            hit, miss = sides if counts_failures else sides[::-1]
            stay = [x + miss for x in chances[:enough]] + chances[enough:]
            move = [x + hit for x in chances[:enough]]
            chances = [stay[0], *map(_add, stay[1:], move), *move[len(stay) - 1 :]]
        return chances, counts_failures

    def _critical(self, block: Block) -> list[Floats]:
        """For each distinct member, the chance that the others leave the block to depend on it."""
        counts = Counter(block.members)
        if 1 < block.needed < len(block.members):
            enough = min(len(block.members) - block.needed + 1, block.needed)
            others = ([*(counts - Counter([x])).elements()] for x in counts)
            return [self._tally(block, some)[0][enough - 1] for some in others]
        state = self.alive if block.is_series else self.dead
        each = [n * state(x) for x, n in counts.items()]
        before, after = ([*accumulate(x[:-1], initial=np.zeros(()))] for x in (each, each[::-1]))
        twins = ((n - 1) * state(x) if n > 1 else 0 for x, n in counts.items())
        return [a + b + c for a, b, c in zip(before, after[::-1], twins, strict=True)]

    def ending(self, node: Node, density: Mapping[str, Floats]) -> dict[str, Floats]:
        """The log-density of its failure by each part, from each part's own log-density."""
        if isinstance(node, str):
            return {node: density[node]}
        found: dict[str, Floats] = {}
        counts = Counter(node.members).items()
        for (member, n), critical in zip(counts, self._critical(node), strict=True):
            for part, log in self.ending(member, density).items():
                term = np.fmax(np.log(n) + critical + log, -np.inf)
                found[part] = _add(found[part], term) if part in found else term
        return found
