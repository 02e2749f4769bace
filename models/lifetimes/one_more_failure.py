"""A posterior weighted as if one more unit had just failed.

Let Λ be the units' cumulative hazard while they were watched. The weight is the change in Λ over a
small step in the location, which makes a flat prior on the location flat in Λ. For Weibull the
weight is Λ itself, so that Λ is Gamma(r + 1, 1) after r failures: the classical χ² with 2r + 2
degrees of freedom. In any family, n survivors give the confidence 1 - R^n.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from raylife.inference.core.arrays import Bind, Floats, Numeric, Point, Tensor
from raylife.inference.core.targets import At
from raylife.inference.factors import Factor, factors_of
from raylife.inference.model import Model
from raylife.models.data.rows import Rows
from raylife.models.data.samples import Samples
from raylife.models.families.specification import LifetimeSpec
from raylife.models.lifetimes.independent import IndependentUnits

if TYPE_CHECKING:
    import pymc as pm

_STEP = 1e-4


class Location(NamedTuple):
    """A parameter, and any ``Family.log_spread`` in which its step is measured."""

    name: str
    spread: tuple[str, int] | None


class OneMoreFailure(Model):
    """The failure is among ``rows``, by the law ``counted``, which may be of some modes only.

    With no ``locations`` the weight is Λ itself. That suits a shape that keeps its default prior,
    which the change in Λ would tilt towards steeper shapes, and so towards bolder claims.
    """

    def __init__(
        self,
        plain: IndependentUnits,
        counted: LifetimeSpec,
        rows: Rows,
        locations: Sequence[Location],
    ) -> None:
        super().__init__(plain.spec, plain.data)
        self._plain, self._locations = plain, tuple(locations)
        self._passes = 2 * len(locations) or 1
        self.space, self.counts, self.is_smooth = plain.space, plain.counts, plain.is_smooth
        # Had every unit survived its time on test, their log-likelihood would be -Λ.
        watched = rows._replace(lower=rows.times(), upper=rows.upper + np.inf, mode=0 * rows.mode)
        self._watched = type(plain)(counted, Samples(watched))

    @property
    def terms(self) -> int:
        return self._plain.terms + self._passes * self._watched.terms

    def log_likelihood(self, point: Point) -> Floats:
        return self._plain.log_likelihood(point)

    def log_kernel(self, at: At) -> Floats:
        values = cast(Point, {**self.spec.fixed, **at})
        weight = np.zeros(()) if self._locations else -self._watched.log_kernel(at)
        for name, spread in self._locations:
            step = _STEP * (values[spread[0]] ** spread[1] if spread else self.space[name].unit)
            is_real = self.spec.parameters[name].lower < 0
            ends = (at[name] + x if is_real else at[name] * np.exp(x) for x in (-step, step))
            low, high = (self._watched.log_kernel(At(at, **{name: x})) for x in ends)
            weight = weight + np.abs(high - low)
        return self._plain.log_kernel(at) + np.log(weight)

    def factors(self) -> list[Factor]:
        return self._factors

    @cached_property
    def _factors(self) -> list[Factor]:
        """The weight is a sum over the modes that are counted, each of which has its own."""
        own = {x: self._locations_in(x) for x in factors_of(self._plain)}
        is_alone = sum(x is not None for x in own.values()) == 1
        return [
            x if some is None else x.kept((some, is_alone), partial(_weighted, x, some, is_alone))
            for x, some in own.items()
        ]

    def _locations_in(self, factor: Factor) -> tuple[Location, ...] | None:
        """By the factor's own names, or None if it has no part in the weight."""
        own = {whole: name for name, whole in factor.names.items()}
        if not self._locations:
            return () if own.keys() & {*self._watched.spec.free} else None
        spread = cast(IndependentUnits, factor.model).family.log_spread
        return tuple(Location(own[n], x and spread) for n, x in self._locations if n in own) or None

    def starts(self) -> list[dict[str, float]]:
        return self._plain.starts()

    def identities(self, at: At) -> Iterator[str | None]:
        yield from self._plain.identities(at)
        yield from self._watched.shortening_faults(at)

    def fingerprint(self) -> Iterable[Floats]:
        return *self._plain.fingerprint(), self._watched.counts

    @property
    def chain_terms(self) -> int:
        return self._plain.chain_terms + self._passes * self._watched.chain_terms

    def graph_key(self) -> Hashable:
        return self._plain.graph_key(), self._watched.graph_key(), self._locations

    def add_copies(self, bind: Bind, copies: Tensor) -> None:
        self._add_weight(self._plain.copied(bind, copies), self._watched.chain_blocks, bind)

    def to_pymc(self) -> "pm.Model":
        from raylife.inference.priors.distribution import as_constant

        with self._plain.to_pymc() as model:
            rows = self._watched.rows.take(np.s_[:, 0])
            point = cast(Point, {**self.spec.fixed, **model.named_vars})
            self._add_weight(point, [rows], as_constant)
        return model

    def _add_weight(self, point: Point, blocks: Sequence[Rows], bind: Bind) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        from raylife.models.lifetimes.censored import bound, unit_logp

        def exposure(**moved: Numeric) -> Tensor:
            total = pt.zeros(())
            for i, block in enumerate(blocks):
                law = self._watched.pymc_law(f"watched{i}", block, {**point, **moved}, bind)
                rows = bound(f"watched{i}", block, bind)
                total -= (rows.units * unit_logp(law, rows, block.terms())).sum(axis=0)
            return total

        changes = [] if self._locations else [exposure()]
        for name, spread in self._locations:
            step = (
                _STEP * pt.pow(point[spread[0]], spread[1])
                if spread
                else _STEP * self.space[name].unit
            )
            x, is_real = point[name], self.space[name].lower < 0
            ends = (x + step, x - step) if is_real else (x * pt.exp(step), x / pt.exp(step))
            high, low = (exposure(**{name: pt.as_tensor(end)}) for end in ends)
            changes.append(pt.abs(high - low))
        pm.Potential("one more failure", pt.log(sum(changes)))


def _weighted(factor: Factor, locations: Sequence[Location], is_alone: bool) -> Factor:
    model = cast(IndependentUnits, factor.model)
    weighted = OneMoreFailure(model, model.spec, model.rows, locations)
    return Factor(weighted, factor.names) if is_alone else Factor(model, factor.names, weighted)
