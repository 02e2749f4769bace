"""A model of wear, bound to its measurements. Each unit's path is one observation."""

from abc import abstractmethod
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Self, cast

import numpy as np

from raylife.inference.check.claims import Cautious, NoCautiousPosterior
from raylife.inference.core import math
from raylife.inference.core.arrays import Floats, Numeric, Point, Tensor
from raylife.inference.core.errors import InputError
from raylife.inference.core.results import Basis
from raylife.inference.core.space import Space, Support
from raylife.inference.core.targets import At
from raylife.inference.model import Data, Model, model_class
from raylife.inference.priors.prior import Prior
from raylife.inference.priors.standard import Jeffreys, Uniform
from raylife.inference.questions.claims import Claim
from raylife.inference.specification import Specification, effects_of
from raylife.models.degradation import graphs, likelihood
from raylife.models.degradation.least_squares import Curves
from raylife.models.degradation.measurements import UNEQUAL, Measurements
from raylife.models.degradation.specification import (
    AcceleratedWear,
    Path,
    Wear,
    Wiener,
    log_factors,
    specified,
    wear_of,
)
from raylife.models.effects.effect import Effect
from raylife.models.families import identities

if TYPE_CHECKING:
    import pymc as pm

_NODES = 20  # terms that the sum over a unit's rate costs
_RESOLVED = 3.0  # standard errors of the units' mean rate


@dataclass(frozen=True)
class _Classical:
    """The posterior under the priors whose bounds are those of a classical test."""

    plain: Model
    priors: tuple[tuple[str, Prior], ...]
    basis: Basis = field(compare=False)

    def model(self, values: Mapping[str, float]) -> Model:
        if not self.priors:
            return self.plain
        return self.plain.with_spec(self.plain.spec.with_priors(dict(self.priors)))


class _Shrinkage(Prior):
    """Flat in the log of a spread, down to the ``error`` with which each unit is seen.

    It is Jeffreys's prior for a variance between groups. Well above that error, it makes the
    bounds on a share of the units those of a normal tolerance limit.
    """

    error: float
    _MOST: ClassVar = 10.0

    @property
    def support(self) -> Support:
        return Support(0.0, self._MOST)

    def logpdf(self, x: Numeric) -> Numeric:
        total = np.log1p((self._MOST / self.error) ** 2) / 2
        return math.log(x / (x * x + self.error**2) / total)


class Degradation(Model):
    spec: Wear | AcceleratedWear
    data: Measurements

    def __init__(self, spec: Specification, data: Data) -> None:
        super().__init__(spec, data)
        self.wear = wear_of(spec)
        self.changes, self.units = self.wear.curves.changes, self.wear.units.rows
        self._rows = self.units.take(np.s_[:, None])

    @classmethod
    def of(cls, spec: Specification, data: Data) -> Self:
        if not isinstance(data, Measurements):
            raise InputError(f"{spec.name} is a model of wear; use raylife degradation")
        pairs = [(column, cast(Effect, x)) for column, x in effects_of(spec).items()]
        found = specified(spec, pairs, data)
        return cls(found.resolved(wear_of(found).units.rows.take(np.s_[:, None])), data)

    @cached_property
    def space(self) -> Space:
        return self.spec.space(self._rows)

    @cached_property
    def counts(self) -> Floats:
        return np.ones(len(self.changes.start))

    def starts(self) -> list[dict[str, float]]:
        return self.spec.rough_points(self._rows)

    def log_factors(self, point: Point) -> Floats:
        """Of shape (unit, point), at flat arrays of parameters."""
        return log_factors(self.spec, point, self._rows.place) + np.zeros((len(self.counts), 1))

    def curves_at(self, point: At) -> Curves:
        """Each unit's own, under the power of one point."""
        return Curves.of(self.changes, self.spec.fixed.get("power") or point["power"].item())

    def log_likelihood(self, point: Point) -> Floats:
        """Of the readings on their own scale, so that transforms can be compared."""
        slopes = self.changes.by_unit(self.changes.log_slope)[:, None]
        size = max(np.size(x) for x in point.values())
        return self._of_changes(point, self.log_factors(point)) + slopes + np.zeros(size)

    @abstractmethod
    def _of_changes(self, point: Point, log_factor: Floats) -> Floats: ...

    def identities(self, at: At) -> Iterator[str | None]:
        yield from identities.of_formulas(self.spec.law(at), self.data.ages[:1, None])
        yield identities.misplaced(self.spec, at)

    def _variables(self) -> tuple[dict[str, Tensor], Tensor]:
        """The parameters in the current ``pm.Model``, and each unit's log factor."""
        import pytensor.tensor as pt

        from raylife.inference.mcmc.graphs import variables
        from raylife.inference.priors.distribution import as_constant
        from raylife.models.effects.variables import levels

        terms = self.spec.terms if isinstance(self.spec, AcceleratedWear) else []
        point = variables(self.spec, self.space, start=self.starts()[0])
        point |= levels(self.spec, {x.stem: x.pool for x in terms}, self.space, point, None)
        shifts = (x.pymc_shift(x.stem, point, self.units.place, as_constant) for x in terms)
        return point, sum(shifts, pt.zeros(len(self.counts)))

    def _new_model(self) -> "pm.Model":
        return graphs.new_model(self.changes, self.data.names.tolist())

    def cautious(self, defaults: Collection[str], claim: Claim, typical: At) -> Cautious | None:
        for pool in self.space.pools:
            if pool.sd in defaults:
                raise NoCautiousPosterior("the spread between groups rests on its prior")
        if self.wear.unequal > UNEQUAL:
            raise NoCautiousPosterior("the units start from very different readings")
        flat = tuple((n, x) for n, x in self._classical().items() if n in defaults)
        own = tuple(name for name in self.spec.priors if name not in defaults)
        return _Classical(self, flat, Basis(True, own))

    @abstractmethod
    def _classical(self) -> dict[str, Prior]:
        """The priors to replace. The other defaults are flat wherever such data leave any doubt."""


class Paths(Degradation):
    """The reference sums each unit's rate out, and the chains draw it."""

    @classmethod
    def of(cls, spec: Specification, data: Data) -> Self:
        model = super().of(spec, data)
        if model.wear.curves.is_exact and "noise" in spec.free:
            raise InputError(
                "every reading lies exactly on its unit's curve, so there is no noise to estimate; "
                'give the precision of the instrument, as in --model "path(noise=0.01)"'
            )
        return model

    @property
    def terms(self) -> int:
        return _NODES * len(self.counts) + len(self.changes.time) * ("power" in self.spec.free)

    @property
    def affords_tails(self) -> bool:
        return False

    def _of_changes(self, point: Point, log_factor: Floats) -> Floats:
        return likelihood.of_paths(self.changes, point, log_factor)

    def to_pymc(self) -> "pm.Model":
        with self._new_model() as model:
            graphs.observe_paths(self.changes, *self._variables(), None)
        return model

    @cached_property
    def _standardiser(self) -> graphs.Standardiser:
        return graphs.Standardiser.of(self.changes)

    @property
    def chain_cost(self) -> int:
        """Each unit's draws are kept and diagnosed, too."""
        return len(self.changes.time) + 10 * len(self.counts)

    def standardised(self) -> "pm.Model":
        with self._new_model() as model:
            graphs.observe_paths(self.changes, *self._variables(), self._standardiser)
        return model

    def summed_out_at(self, point: Point, scores: Floats) -> Floats:
        values = {n: np.reshape(x, (-1, 1)) for n, x in {**point, **self.spec.fixed}.items()}
        sigma, noise, power = (values[name] for name in ("sigma", "noise", "power"))
        mean = values["mu"] - power * self.log_factors(point).T
        return self._standardiser.log_rate(scores.T, mean, sigma, noise, power)[0].T

    def _classical(self) -> dict[str, Prior]:
        curves = self.wear.curves
        weights = curves.error**-2
        if curves.rate @ weights < _RESOLVED * np.sqrt(weights.sum()):
            raise NoCautiousPosterior("the wear so far is lost in the noise")
        if len(self.counts) < 2 + len(self.space.coefficients) and "sigma" in self.spec.free:
            raise NoCautiousPosterior("too few units were measured to show how they differ")
        errors = curves.error / np.maximum(curves.rate, curves.error)
        return {"sigma": _Shrinkage(float(f"{np.median(errors):.3g}"))}


class Increments(Degradation):
    @classmethod
    def of(cls, spec: Specification, data: Data) -> Self:
        if isinstance(data, Measurements):
            is_again = (np.diff(data.time) == 0) & ~data.is_first[1:] & (data.time[1:] > 0)
            for row in np.flatnonzero(is_again)[:1]:
                raise InputError(
                    f"unit {data.unit[row]} has two readings at age {data.time[row]:g}, and wiener "
                    "takes each as exact; keep one, or use the model path"
                )
        model = super().of(spec, data)
        if model.wear.curves.is_exact and "noise" in spec.free:
            raise InputError("the readings do not wander at all, so wiener does not suit; use path")
        return model

    @property
    def terms(self) -> int:
        return len(self.changes.time)

    def _of_changes(self, point: Point, log_factor: Floats) -> Floats:
        return likelihood.of_increments(self.changes, point, log_factor)

    def to_pymc(self) -> "pm.Model":
        with self._new_model() as model:
            graphs.observe_increments(self.changes, *self._variables())
        return model

    def _classical(self) -> dict[str, Prior]:
        if len(self.changes.time) < len(self.space) + 1:
            raise NoCautiousPosterior("there are too few readings to show their noise")
        # Under effects a flat drift would move with the reference, so it keeps its default there.
        return {"noise": Jeffreys()} | ({} if self.space.coefficients else {"drift": Uniform()})


@model_class.register(Wear)
@model_class.register(AcceleratedWear)
def _(spec: Specification) -> type[Model]:
    return {Path: Paths, Wiener: Increments}[type(wear_of(spec))]
