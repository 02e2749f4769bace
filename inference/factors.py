"""A posterior that is a product of smaller ones, as that of failure modes is.

Each route takes the factors one at a time, in its own way. That the product is the whole is shared,
so `is_whole` tests it in every fit.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Protocol, cast, runtime_checkable

import numpy as np

from raylife.inference.core.arrays import Floats, Point
from raylife.inference.core.results import mismatch
from raylife.inference.core.targets import At, Target
from raylife.inference.model import Model


@dataclass(frozen=True, eq=False)
class Factor:
    """``names`` has the whole model's name for each of this one's parameters.

    Where some factors have a ``weighted`` version, the product is also multiplied by the sum of
    their weights, each of which is that version's density over the factor's own.
    """

    model: Model
    names: Mapping[str, str]
    weighted: Model | None = None
    _kept: dict[Hashable, object] = field(default_factory=dict, init=False)

    def kept[T](self, key: Hashable, make: Callable[[], T]) -> T:
        """What a route has made of it. Posteriors that differ in one mode share the others."""
        if key not in self._kept:
            self._kept[key] = make()
        return cast(T, self._kept[key])

    def own(self, whole: At) -> At:
        return At({name: whole[x] for name, x in self.names.items()}, replicate=whole.replicate)

    def named(self, own: Point) -> dict[str, Floats]:
        return {x: own[name] for name, x in self.names.items()}

    def has(self, target: Target) -> bool:
        """Whether a target depends on this factor alone."""
        return bool(target.uses) and target.uses <= {*self.names.values()}

    def target(self, target: Target) -> Target:
        """One that it `has`, as a function of its own parameters."""
        return replace(
            target,
            function=lambda at: target.function(At(self.named(at), replicate=at.replicate)),
            uses=frozenset(name for name, x in self.names.items() if x in target.uses),
            form=None,
        )


@runtime_checkable
class HasFactors(Protocol):
    def factors(self) -> Sequence[Factor]:
        """None, if these data leave the posterior in one piece."""


def factors_of(model: Model) -> Sequence[Factor]:
    """One or two parameters are taken as quickly together."""
    return model.factors() if len(model.space) > 2 and isinstance(model, HasFactors) else ()


def owner(factors: Sequence[Factor], *targets: Target) -> Factor | None:
    """The factor whose own posterior is all that these targets need, if one is."""
    if any(x.weighted for x in factors):
        return None
    return next((x for x in factors if all(map(x.has, targets))), None)


def log_product(factors: Sequence[Factor], at: At) -> Floats:
    """In NumPy, and up to a constant."""
    total, weights = np.zeros(()), []
    for factor in factors:
        total = total + (log := factor.model.log_posterior(own := factor.own(at)))
        if factor.weighted:
            weights.append(factor.weighted.log_posterior(own) - log)
    return total + reduce(np.logaddexp, weights) if weights else total


def is_whole(model: Model, at: At) -> list[str | None]:
    """What is wrong with a model's factors at these points, if it has any."""
    if not (factors := factors_of(model)):
        return []
    found, wanted = (x - x[0] for x in (log_product(factors, at), model.log_posterior(at)))
    holds = (np.abs(found - wanted) <= 1e-4 * (1 + np.abs(wanted))) | ~np.isfinite(wanted)
    own = (fault for x in factors for fault in x.kept("faults", partial(_faults, x, at)))
    return [mismatch("the factors' product is not the posterior", found, wanted, holds), *own]


def _faults(factor: Factor, at: At) -> list[str | None]:
    return [*(factor.weighted or factor.model).identities(factor.own(at))]
