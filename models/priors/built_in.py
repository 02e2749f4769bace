"""The built-in priors, each on one parameter."""

from abc import abstractmethod
from typing import Any

import numpy as np
from scipy.special import gammaln

from raylife.models import hypergeometric, math
from raylife.models.priors.prior import Prior, PyMCForm
from raylife.models.space import POSITIVE, REAL, Support

__all__ = [
    "BetaPrime",
    "CompoundGamma",
    "Exponential",
    "F",
    "Gamma",
    "GeneralizedF",
    "Hypergeometric",
    "InverseLevy",
    "Jeffreys",
    "LogNormal",
    "Normal",
    "Quasi",
    "Uniform",
]


class Uniform(Prior, name="uniform"):
    """Flat. Improper unless given both `lower` and `upper`."""

    lower: float | None = None
    upper: float | None = None

    def check(self) -> None:
        self.require(self.upper is None or self.upper > (self.lower or 0), "lower < upper")

    @property
    def support(self) -> Support:
        if self.upper is None:
            return REAL if self.lower is None else Support(self.lower)
        return Support(self.lower or 0.0, self.upper)

    @property
    def proper(self) -> bool:
        return self.upper is not None

    def logpdf(self, x: Any) -> Any:
        width = self.support.upper - self.support.lower if self.proper else 1.0
        return np.full(np.shape(x), -np.log(width))

    def _pymc_form(self) -> PyMCForm:
        if self.proper:
            return "Uniform", {"lower": self.support.lower, "upper": self.upper}
        return "Flat", {}

    def _kernel(self) -> tuple[float, float] | None:
        return None if self.lower or self.proper else (1.0, 0.0)


class _PowerLaw(Prior):
    @property
    @abstractmethod
    def _exponent(self) -> float: ...

    @property
    def proper(self) -> bool:
        return False

    def logpdf(self, x: Any) -> Any:
        return -self._exponent * math.log(x)

    def _pymc_form(self) -> PyMCForm:
        return "PowerLaw", {"k": self._exponent}


class Jeffreys(_PowerLaw, name="jeffreys"):
    """1/x. Improper, and the same in every unit of time."""

    @property
    def _exponent(self) -> float:
        return 1.0

    def _kernel(self) -> tuple[float, float]:
        return 0.0, 0.0


class Quasi(_PowerLaw, name="quasi"):
    """x^-k. Improper."""

    k: float

    @property
    def _exponent(self) -> float:
        return self.k

    def _kernel(self) -> tuple[float, float]:
        return 1 - self.k, 0.0


class _GammaKernel(Prior):
    def check(self) -> None:
        self.require_positive()

    @abstractmethod
    def _kernel(self) -> tuple[Any, Any]: ...

    def logpdf(self, x: Any) -> Any:
        a, b = self._kernel()
        return a * np.log(b) - gammaln(a) + (a - 1) * math.log(x) - b * x

    def draw(self, rng: np.random.Generator, size: int) -> Any:
        a, b = self._kernel()
        return rng.gamma(a, 1 / b, size)


class Exponential(_GammaKernel, name="exponential"):
    """exp(-rate x)."""

    rate: float

    def _pymc_form(self) -> PyMCForm:
        return "Gamma", {"alpha": 1.0, "beta": self.rate}

    def _kernel(self) -> tuple[float, float]:
        return 1.0, self.rate


class InverseLevy(_GammaKernel, name="inverse-levy"):
    """x^-1/2 exp(-cx/2)."""

    c: float

    def _pymc_form(self) -> PyMCForm:
        return "Gamma", {"alpha": 0.5, "beta": 0.5 * self.c}

    def _kernel(self) -> tuple[float, float]:
        return 0.5, self.c / 2


class Gamma(_GammaKernel, name="gamma"):
    """x^(shape-1) exp(-rate x), by shape and rate or by mean and cv.

    In a change-point model, a list gives one value for each location.
    """

    shape: float | tuple[float, ...] | None = None
    rate: float | tuple[float, ...] | None = None
    mean: float | tuple[float, ...] | None = None
    cv: float | tuple[float, ...] | None = None

    def check(self) -> None:
        given = self.arguments()
        pairs = ({"shape", "rate"}, {"mean", "cv"})
        self.require(set(given) in pairs, "either shape and rate, or mean and cv")
        self.require_positive()
        lengths = {len(value) for value in given.values() if isinstance(value, tuple)}
        self.require(len(lengths) < 2, "lists of equal length")

    @classmethod
    def _elicited_keys(cls, kept: dict[str, Any]) -> list[str]:
        return ["mean", "cv"] if kept.keys() & {"mean", "cv"} else ["shape", "rate"]

    def _pymc_form(self) -> PyMCForm:
        if self.shape is not None:
            return "Gamma", {"alpha": np.asarray(self.shape), "beta": np.asarray(self.rate)}
        sigma = np.asarray(self.mean) * np.asarray(self.cv)
        return "Gamma", {"mu": np.asarray(self.mean), "sigma": sigma}

    def _kernel(self) -> tuple[Any, Any]:
        if self.shape is not None:
            return np.asarray(self.shape), np.asarray(self.rate)
        shape = np.asarray(self.cv) ** -2.0
        return shape, shape / np.asarray(self.mean)


class Normal(Prior, name="normal"):
    """The normal density, cut off where the parameter cannot lie."""

    mu: float
    sigma: float

    def check(self) -> None:
        self.require_positive("sigma")

    @property
    def support(self) -> Support:
        return REAL

    def logpdf(self, x: Any) -> Any:
        return -(((x - self.mu) / self.sigma) ** 2) / 2 - np.log(self.sigma * np.sqrt(2 * np.pi))

    def draw(self, rng: np.random.Generator, size: int) -> Any:
        return rng.normal(self.mu, self.sigma, size)

    def _pymc_form(self) -> PyMCForm:
        return "Normal", self.arguments()


class LogNormal(Normal, name="lognormal"):
    """log x is normal."""

    @property
    def support(self) -> Support:
        return POSITIVE

    def logpdf(self, x: Any) -> Any:
        return super().logpdf(math.log(x)) - math.log(x)

    def draw(self, rng: np.random.Generator, size: int) -> Any:
        return rng.lognormal(self.mu, self.sigma, size)

    def _pymc_form(self) -> PyMCForm:
        return "LogNormal", self.arguments()


class _Mostert(Prior):
    @abstractmethod
    def _hypergeometric(self) -> hypergeometric.Parameters: ...

    def check(self) -> None:
        self.require_positive()

    def draw(self, rng: np.random.Generator, size: int) -> Any:
        return hypergeometric.draw(rng, size, *self._hypergeometric())

    def moment(self, k: float) -> float:
        """E x^k, or infinity where it does not exist."""
        return hypergeometric.moment(k, *self._hypergeometric())


class Hypergeometric(_Mostert, name="hypergeometric"):
    """x^(p-1) 2F1(alpha, gamma; delta; -x^m / b)."""

    alpha: float
    gamma: float
    delta: float
    p: float
    m: float
    b: float

    def check(self) -> None:
        super().check()
        for condition, holds in hypergeometric.conditions(*self._hypergeometric()).items():
            self.require(holds, condition)

    def logpdf(self, x: Any) -> Any:
        return hypergeometric.logpdf_in_chunks(x, self._hypergeometric())

    def _hypergeometric(self) -> hypergeometric.Parameters:
        return hypergeometric.Parameters(**self.arguments())

    def _pymc_form(self) -> PyMCForm:
        return "Hypergeometric", self.arguments()


class _BetaType(_Mostert):
    """Mostert's special cases, in which 2F1 is a power of 1 + x^m / b."""

    p: float
    q: float

    @abstractmethod
    def _scale(self) -> dict[str, float]:
        """The values of b and m."""

    def check(self) -> None:
        super().check()
        needs = "p + q > p/m, or the density has no finite integral"
        self.require(self.p + self.q > self.p / self._scale()["m"], needs)

    def logpdf(self, x: Any) -> Any:
        return hypergeometric.generalized_f_logpdf(x, self.p, self.q, **self._scale())

    def _hypergeometric(self) -> hypergeometric.Parameters:
        alpha = self.p + self.q
        return hypergeometric.Parameters(alpha, alpha, alpha, self.p, **self._scale())

    def _pymc_form(self) -> PyMCForm:
        return "GeneralizedF", {"p": self.p, "q": self.q} | self._scale()


class GeneralizedF(_BetaType, name="generalized-f"):
    """x^(p-1) (1 + x^m / b)^-(p+q)."""

    b: float
    m: float

    def _scale(self) -> dict[str, float]:
        return {"b": self.b, "m": self.m}


class CompoundGamma(_BetaType, name="compound-gamma"):
    """x^(p-1) (1 + x / b)^-(p+q)."""

    b: float

    def _scale(self) -> dict[str, float]:
        return {"b": self.b, "m": 1.0}


class F(_BetaType, name="f"):
    """x^(p-1) (1 + px / q)^-(p+q)."""

    def _scale(self) -> dict[str, float]:
        return {"b": self.q / self.p, "m": 1.0}


class BetaPrime(_BetaType, name="beta-prime"):
    """x^(p-1) (1 + x)^-(p+q)."""

    def _scale(self) -> dict[str, float]:
        return {"b": 1.0, "m": 1.0}
