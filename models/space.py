"""Where the parameters may lie, and their map to the whole real line."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit

from raylife.models.arrays import Flags, Floats, Integers, Reals

REAL_STRETCH = 10.0  # a real parameter is mapped linearly within about this distance of zero
_FAR = 650.0  # exp of this leaves a little room below the largest float64
_NEAR = 32.0  # further than this, the distance to a bound other than zero is lost to rounding


@dataclass(frozen=True, eq=False)
class Support:
    """The open interval (lower, upper). ``upper`` may hold one bound for each replicate."""

    lower: float = -np.inf
    upper: Reals = np.inf

    def __post_init__(self) -> None:
        if self.lower == -np.inf and self.is_bounded:
            raise ValueError("a support with an upper bound needs a lower bound too")

    @property
    def is_bounded(self) -> bool:
        return bool(np.all(self.upper < np.inf))

    @property
    def limits(self) -> tuple[float, float]:
        """The range of the free coordinate that float64 can resolve."""
        low = -_FAR if self.lower in (0, -np.inf) else -_NEAR
        return low, _NEAR if self.is_bounded else _FAR

    def __and__(self, other: "Support") -> "Support":
        return Support(max(self.lower, other.lower), np.minimum(self.upper, other.upper))

    def contains(self, value: Reals) -> Flags:
        return np.greater(value, self.lower) & np.less(value, self.upper)

    def at(self, replicate: Integers) -> "Support":
        """The support in the given replicates."""
        return Support(self.lower, np.take(self.upper, replicate)) if np.ndim(self.upper) else self

    def value(self, u: Reals) -> Floats:
        """The parameter at the free coordinate ``u``."""
        if self.lower == -np.inf:
            return REAL_STRETCH * np.sinh(u / REAL_STRETCH)
        if self.is_bounded:
            return self.lower + (self.upper - self.lower) * expit(u)
        return self.lower + np.exp(u) if self.lower else np.exp(u)

    def coordinate(self, value: Reals) -> Floats:
        """The inverse of :meth:`value`."""
        if self.lower == -np.inf:
            return REAL_STRETCH * np.arcsinh(value / REAL_STRETCH)
        return np.log(value - self.lower) - (np.log(self.upper - value) if self.is_bounded else 0)

    def log_jacobian(self, u: Floats) -> Floats:
        """The log of the derivative of :meth:`value`."""
        if self.lower == -np.inf:
            return np.log(np.cosh(u / REAL_STRETCH))
        if self.is_bounded:
            return np.log(self.upper - self.lower) + log_expit(u) + log_expit(-u)
        return u


POSITIVE = Support(0.0)
REAL = Support()


class Space(dict[str, Support]):
    """The support of each free parameter, in the order of their coordinates."""

    @property
    def limits(self) -> list[tuple[float, float]]:
        return [support.limits for support in self.values()]

    def point(self, u: Iterable[Floats], replicate: Integers) -> dict[str, Floats]:
        """The parameters at these coordinates, one array for each."""
        return {n: s.at(replicate).value(x) for (n, s), x in zip(self.items(), u, strict=True)}
