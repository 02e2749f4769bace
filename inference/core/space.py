"""Where the parameters may lie, and their map to the whole real line."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from raylife.inference.core.arrays import Flags, Floats, Integers, Point, Reals

REAL_STRETCH = 10.0  # a real parameter is mapped linearly within about this distance of zero
_FAR = 650.0  # exp of this leaves a little room below the largest float64
_NEAR = 32.0  # further than this, the distance to a bound other than zero is lost to rounding


@dataclass(frozen=True, eq=False)
class Support:
    """The open interval in which a parameter may lie.

    Parameters
    ----------
    lower, upper : float
        The ends. In a study, ``upper`` may hold one bound for each replicate.
    unit : float
        The natural size of a parameter that has no bound.

    Examples
    --------
    >>> import raylife as rl
    >>> fraction = rl.Support(0, 1)
    """

    lower: float = -np.inf
    upper: Reals = np.inf
    unit: float = field(default=1.0, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if self.lower == -np.inf and self.is_bounded:
            raise ValueError("a support with an upper bound needs a lower bound too")

    @cached_property
    def is_bounded(self) -> bool:
        return bool(np.all(self.upper < np.inf))

    @property
    def limits(self) -> tuple[float, float]:
        """The range of the free coordinate that float64 can resolve."""
        low = -_FAR if self.lower in (0, -np.inf) else -_NEAR
        return low, _NEAR if self.is_bounded else _FAR

    def __and__(self, other: "Support") -> "Support":
        return Support(
            max(self.lower, other.lower), np.minimum(self.upper, other.upper), unit=self.unit
        )

    def contains(self, value: Reals) -> Flags:
        return np.greater(value, self.lower) & np.less(value, self.upper)

    @cached_property
    def _varies(self) -> bool:
        return bool(np.ndim(self.upper))

    def at(self, replicate: Integers) -> "Support":
        """The support in the given replicates."""
        return Support(self.lower, np.take(self.upper, replicate)) if self._varies else self

    def value(self, u: Reals) -> Floats:
        """The parameter at the free coordinate ``u``."""
        if self.lower == -np.inf:
            return self.unit * REAL_STRETCH * np.sinh(u / REAL_STRETCH)
        if self.is_bounded:
            return self.lower + (self.upper - self.lower) * expit(u)
        return self.lower + np.exp(u) if self.lower else np.exp(u)

    def coordinate(self, value: Reals) -> Floats:
        """The inverse of :meth:`value`."""
        if self.lower == -np.inf:
            return REAL_STRETCH * np.arcsinh(value / (self.unit * REAL_STRETCH))
        return np.log(value - self.lower) - (np.log(self.upper - value) if self.is_bounded else 0)

    def log_jacobian(self, u: Floats) -> Floats:
        """The log of the derivative of :meth:`value`."""
        if self.lower == -np.inf:
            return np.log(self.unit * np.cosh(u / REAL_STRETCH))
        if self.is_bounded:
            return np.log(self.upper - self.lower) + log_expit(u) + log_expit(-u)
        return u


POSITIVE = Support(0.0)
REAL = Support()


class Vector(NamedTuple):
    """Parameters that PyMC and ArviZ take together, along a named dimension."""

    dim: str
    labels: tuple[str, ...]
    names: tuple[str, ...]


class Pool(NamedTuple):
    """Parameters that are normal about 0, the last of them for a group with no data.

    Each is measured in its standard deviation given ``sd`` and a rough ``precision`` from its
    data. That avoids the funnel of weak data and that of strong data alike.
    """

    sd: str
    names: tuple[str, ...]
    precision: tuple[float, ...]


class Space(dict[str, Support]):
    """The support of each continuous parameter, in the order of their coordinates.

    Attributes
    ----------
    pools
        The parameters that are drawn from a common normal law.
    coefficients
        The parameters of linear effects. They can tilt a ridge of the posterior, but not bend it.
    alike
        Sets of parameters that play one role in different parts, and so may run off together.
    derive
        Gives further variables that follow from the parameters, where questions are about those.
    """

    def __init__(
        self,
        supports: Mapping[str, Support],
        *,
        pools: Iterable[Pool] = (),
        coefficients: Iterable[str] = (),
        alike: Iterable[tuple[str, ...]] = (),
        derive: Callable[[Point], Mapping[str, Floats]] | None = None,
    ) -> None:
        super().__init__(supports)
        self.pools, self.coefficients = tuple(pools), frozenset(coefficients)
        self.alike, self.derive = tuple(alike), derive
        self._pooled = {name for pool in self.pools for name in pool.names}

    @property
    def unbounded(self) -> list[int]:
        """The coordinates of the parameters that have no bound and are in no pool."""
        supports = enumerate(self.items())
        return [i for i, (name, s) in supports if s.lower == -np.inf and name not in self._pooled]

    @property
    def limits(self) -> list[tuple[float, float]]:
        return [support.limits for support in self.values()]

    def point(self, u: Iterable[Floats], replicate: Integers) -> dict[str, Floats]:
        """The parameters at these coordinates, one array for each."""
        at, pooled = dict(zip(self, u, strict=True)), self._pooled
        point = {n: at[n] if n in pooled else x.at(replicate).value(at[n]) for n, x in self.items()}
        return point | {name: unit * at[name] for name, unit in self.pooled_units(point).items()}

    def variables(self, u: Iterable[Floats], replicate: Integers) -> dict[str, Floats]:
        """The parameters, with any further variables that follow from them."""
        point = self.point(u, replicate)
        return {**point, **self.derive(point)} if self.derive else point

    def log_jacobian(self, u: Iterable[Floats], point: Point, replicate: Integers) -> Floats:
        units = self.pooled_units(point)
        logs = (
            np.log(units[name]) if name in units else support.at(replicate).log_jacobian(x)
            for (name, support), x in zip(self.items(), u, strict=True)
        )
        return reduce(np.add, logs)

    def coordinates(self, point: Mapping[str, Floats | float]) -> Floats:
        """Those of a single point, with 0 for each parameter that it lacks."""
        return np.array(
            [np.ravel(s.coordinate(point[n]))[0] if n in point else 0.0 for n, s in self.items()]
        )

    def pooled_units(self, point: Point) -> dict[str, Floats]:
        units = {}
        for pool in self.pools:
            sd = point[pool.sd]
            # Beyond these the square would overflow, and the unit is sd or no longer moves.
            prior = np.clip(sd, 1e-100, 1e100) ** -2
            for name, precision in zip(pool.names, pool.precision, strict=True):
                units[name] = np.minimum(sd, 1 / np.sqrt(prior + precision)) if precision else sd
        return units
