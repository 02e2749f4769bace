"""What every model has: parameters that are fixed, or free under a prior."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from raylife.models.data.life_data import LifeData, Rows
from raylife.models.errors import InputError, unknown
from raylife.models.priors import Jeffreys
from raylife.models.priors.prior import Prior
from raylife.models.space import Support
from raylife.models.specs import Named, as_number

if TYPE_CHECKING:
    from raylife.models.families.family import Family

type Point = Mapping[str, Any]
type PriorSpecs = str | Prior | Iterable[str | Prior] | Mapping[str, str | Prior] | None


def prior_label(priors: PriorSpecs) -> str:
    """Priors as the user wrote them."""
    if isinstance(priors, Mapping):
        return ", ".join(f"{name}={prior}" for name, prior in priors.items())
    if isinstance(priors, list | tuple):
        priors = ", ".join(map(str, priors))
    return str(priors or "default")


class Model(Named, ABC, kind="model"):
    """A model. Give each parameter a number to fix it, a prior, or nothing for the default."""

    parameters: ClassVar[Mapping[str, Support]]
    _segments: ClassVar[tuple[int | None, ...]] = (None,)
    _discrete_names: ClassVar[tuple[str, ...]] = ()

    def __init__(self, **values: Any) -> None:
        self._fixed: dict[str, float] = {}
        self._priors: dict[str, Prior] = {}
        for name, value in values.items():
            if name not in self.parameters:
                raise unknown(f"parameter of {self.name}", name, self.parameters)
            if isinstance(value, str | Prior | type):
                self._priors[name] = self._checked_prior(name, Prior.parse(value))
            elif value is not None:
                self._fixed[name] = self._checked_value(name, value)

    @property
    def fixed(self) -> Mapping[str, float]:
        """The values of the fixed parameters."""
        return MappingProxyType(self._fixed)

    @property
    def free(self) -> tuple[str, ...]:
        """The names of the continuous parameters that are estimated."""
        return tuple(name for name in self.parameters if name not in self._fixed)

    @property
    def priors(self) -> Mapping[str, Prior]:
        """The priors given so far."""
        return MappingProxyType({n: self._priors[n] for n in self.free if n in self._priors})

    def with_priors(self, priors: PriorSpecs) -> Self:
        """A copy with these priors: a mapping by parameter, or specs written ``[NAME=]PRIOR``."""
        model = copy.copy(self)
        model._priors = self._priors | {
            name: self._checked_prior(name, Prior.parse(prior))
            for name, prior in self._assign(priors).items()
        }
        return model

    def _without_priors(self) -> Self:
        model = copy.copy(self)
        model._priors = {}
        return model

    def to_pymc(self, data: LifeData) -> Any:
        """A plain ``pm.Model`` of these data, to sample or extend."""
        from raylife.models.pymc.builder import plain_model

        return plain_model(self._resolve(data.rows), data)

    @classmethod
    def keys(cls) -> dict[str, bool]:
        return dict.fromkeys(cls.parameters, False)

    def arguments(self) -> dict[str, Any]:
        return dict(self._fixed)

    def __repr__(self) -> str:
        return f"<model {self}{''.join(f', {n} ~ {p}' for n, p in self.priors.items())}>"

    def default_prior(self, name: str, typical_time: float) -> Prior:
        """The prior of a free parameter that was given none."""
        if self.parameters[name].lower != 0:
            raise InputError(f"{name} of {self.name} has no default prior; give it one")
        return Jeffreys()

    @abstractmethod
    def _lifetime(self, point: Point, segment: int | None) -> tuple["type[Family]", dict[str, Any]]:
        """The family of one unit's lifetime, and that family's parameters at ``point``."""

    @abstractmethod
    def _simulate(self, truth: Point, n: int, replicates: int, rng: np.random.Generator) -> Any:
        """Lifetimes, of shape (n, replicates)."""

    def _lifetime_at(self, point: Point, position: Any) -> tuple["type[Family]", dict[str, Any]]:
        """The same, for the units at these positions in the data."""
        return self._lifetime(point, None)

    def _log_priors(self, point: Point) -> dict[str, Any]:
        """The log prior density of each free parameter."""
        return {name: prior.logpdf(point[name]) for name, prior in self.priors.items()}

    def _draw_prior(self, units: int, rng: np.random.Generator, size: int) -> dict[str, Any]:
        """Draws of every parameter, for a sample of so many units."""
        return {name: self._draw_within(name, rng, size) for name in self.free}

    def _draw_within(self, name: str, rng: np.random.Generator, size: int) -> Any:
        prior, kept = self._priors[name], np.empty(0)
        for _ in range(1000):
            draws = prior.draw(rng, size)
            kept = np.append(kept, draws[self.parameters[name].contains(draws)])
            if len(kept) >= size:
                return kept[:size]
        raise InputError(f"the prior {prior} has almost no weight where {name} can lie; move it")

    def _estimated(self) -> tuple[str, ...]:
        """The parameters that the data can say something about."""
        return self.free

    def _completed(self, point: dict[str, Any]) -> dict[str, Any]:
        """Draws of the estimated parameters, with any discrete one that has a single value."""
        return point

    def _recover(self, rows: Rows, point: Point, rng: np.random.Generator) -> dict[str, Any]:
        """Draws of the discrete parameters, given draws of the continuous ones."""
        return {}

    def _support(self, name: str, rows: Rows) -> Support:
        """Where the posterior of a free parameter may lie."""
        return self.parameters[name] & self._priors[name].support

    def _resolve(self, rows: Rows) -> Self:
        """A copy with a prior on every free parameter, checked against the data."""
        if not self.free:
            raise InputError(f"every parameter of {self} is fixed; leave one free to estimate")
        missing = [name for name in self.free if name not in self._priors]
        model = self.with_priors({name: self._default(name, rows) for name in missing})
        for name in model.free:
            support = model._support(name, rows)
            if not np.all(support.lower < support.upper):
                raise InputError(
                    f"the prior {model.priors[name]} gives no weight to the values of {name} "
                    f"that the data allow, which end at {np.min(support.upper):g}; widen it"
                )
        return model

    def _default(self, name: str, rows: Rows) -> Prior:
        times = rows.times()
        weights = rows.units * (times > 0)
        typical = np.exp((weights * np.log(np.where(times > 0, times, 1))).sum() / weights.sum())
        return self.default_prior(name, float(typical))

    def _assign(self, priors: PriorSpecs) -> dict[str, Any]:
        if priors is None or isinstance(priors, Mapping):
            return dict(priors or {})
        named: dict[str, Any] = {}
        unnamed = []
        for prior in priors if isinstance(priors, list | tuple) else [priors]:
            if isinstance(prior, str) and "=" in prior.partition("(")[0]:
                name, _, spec = (part.strip() for part in prior.partition("="))
                if name in named:
                    raise InputError(f"{name} is given two priors; keep one")
                named[name] = spec
            else:
                unnamed.append(prior)
        rest = [name for name in self.free if name not in named]
        if len(unnamed) == 1 and len(self._segments) > 1 and rest:
            unnamed *= len(rest)
        if unnamed and len(unnamed) != len(rest):
            raise InputError(
                f"{self} has the free parameters {', '.join(self.free) or '(none)'}; give each at "
                "most one prior, written NAME=PRIOR"
            )
        return named | dict(zip(rest, unnamed, strict=False))

    def _checked_value(self, name: str, value: Any) -> float:
        number = as_number(value, f"in {self.name}, {name}")
        support = self.parameters[name]
        if not support.contains(number):
            raise InputError(f"{self.name} needs {name} in ({support.lower:g}, {support.upper:g})")
        return number

    def _checked_prior(self, name: str, prior: Prior) -> Prior:
        if name in self._fixed:
            raise InputError(f"{name} is fixed in {self}; drop either its value or its prior")
        if name not in self.parameters:
            raise unknown(f"free parameter of {self}", name, self.free)
        if -np.inf < prior.support.lower < self.parameters[name].lower:
            raise InputError(
                f"the prior {prior} reaches below {self.parameters[name].lower:g}, where {name} "
                "cannot lie; raise its lower end"
            )
        for value in prior.arguments().values():
            if isinstance(value, tuple):
                self._check_list(prior, value)
        return prior

    def _check_list(self, prior: Prior, values: tuple[float, ...]) -> None:
        raise InputError(f"the prior {prior} holds a list, but {self.name} takes single numbers")
