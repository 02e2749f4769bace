"""Identities for the structure function, which both routes share.

A life is drawn for each use of each part, and a block ends at an order statistic of its members.
None of the system's formulas has a hand in that. The density is then held to that survival.
"""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import bdtr

from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.results import mismatch
from raylife.inference.core.targets import At
from raylife.models.families.derived.formulas import FARTHEST
from raylife.models.families.law import Law
from raylife.models.systems.diagram import Node, uses
from raylife.models.systems.parts import Part
from raylife.models.systems.structure import Structure

_MOST_SYSTEMS, _LIVES = 200_000, 2_000_000
_CHANCE = 1e-9  # of a false alarm, in each comparison
_LOG_HAZARDS, _STEP = np.array([-9, -4, -1.5, 0, 1.5])[:, None], 1e-6
_SHARES = np.array([0.002, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98])


def is_slope(diagram: Node, parts: Mapping[str, Part], at: At, law: Law) -> str | None:
    """That the hazard is the slope of the log survival, as each part wears at its present hazard.

    A step in the age would not do, since a part's hazard may jump at every turn of a duty cycle.
    """
    t, alive, spent = np.exp(np.clip(law.log_age(_LOG_HAZARDS), -300, 300)), {}, {}
    for name, part in parts.items():
        own, age = part.law(at), t / part.factor
        alive[name] = np.minimum(own.logsf(age), 0)
        spent[name] = np.where(alive[name] > -np.inf, _STEP * age * np.exp(own.log_hazard(age)), 0)
    before, after = (
        Structure({x: np.minimum(alive[x] + side * spent[x], 0) for x in parts}).alive(diagram)
        for side in (1, -1)
    )
    found, wanted = np.exp(law.log_hazard(t)), (before - after) / (2 * _STEP * t)
    # Just past a threshold the step is no longer small, and on a plateau it is lost in rounding.
    is_small = np.all([spent[x] <= -0.01 * alive[x] for x in parts], axis=0)
    holds = ~(np.abs(found / wanted - 1) > 1e-3) | ~is_small | ~(before - after > -1e-11 * after)
    return mismatch("the system's hazard is not the slope of its survival", found, wanted, holds)


class SimulatedSystems:
    """At one point: the log of each system's life, and which part ended it."""

    def __init__(self, diagram: Node, parts: Mapping[str, Part], at: At) -> None:
        self._parts, self._at, self._rng = parts, at, np.random.default_rng(26)
        self._size = min(_MOST_SYSTEMS, _LIVES // uses(diagram).total())
        self._lives, self._ended_by = self._simulated(diagram)

    def _simulated(self, node: Node) -> tuple[Floats, Integers]:
        if isinstance(node, str):
            part, spent = self._parts[node], self._rng.standard_exponential(self._size)
            own = {name: self._at[part.source.named(name)] for name in part.names}
            lives = part.life.law(own).log_age(np.log(spent)) + np.log(part.factor)
            return lives, np.full(self._size, [*self._parts].index(node))
        lives, causes = map(np.array, zip(*map(self._simulated, node.members), strict=True))
        last = np.argsort(lives, axis=0)[-node.needed], np.arange(self._size)
        return lives[last], causes[last]

    def _compared(self, claim: str, chance: Floats, count: Integers) -> str | None:
        """By both tails of the binomial, with room for the error of a rule."""
        low, high = (np.clip(chance + x, 0, 1) for x in (-1e-5, 1e-5))
        is_rare = bdtr(count, self._size, low) < _CHANCE
        is_rare |= bdtr(self._size - count, self._size, 1 - high) < _CHANCE
        return mismatch(claim, chance, count / self._size, ~is_rare)

    def survival(self, law: Law) -> Iterator[str | None]:
        log_ages = np.quantile(self._lives, _SHARES, method="lower")
        log_ages = np.unique(np.clip(log_ages, -300, 300))
        claim = "the system's survival is not that of simulated systems"
        if not np.isnan(self._lives).any():
            survivors = (self._lives > log_ages[:, None]).sum(axis=1)
            yield self._compared(claim, np.exp(law.logsf(np.exp(log_ages))), survivors)

    def share(self, part: str, chance: Floats) -> str | None:
        is_over = self._lives < np.inf
        if np.mean(~(np.abs(self._lives[is_over]) < FARTHEST)) > 1e-4:
            return None
        count = np.sum(is_over & (self._ended_by == [*self._parts].index(part)), keepdims=True)
        return self._compared(
            f"the share of {part} is not that of simulated systems", chance, count
        )
