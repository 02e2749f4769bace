"""The flat, power, gamma and normal priors."""

from abc import abstractmethod

import numpy as np
from scipy.special import gammaln

from raylife.inference.core import math
from raylife.inference.core.arrays import Floats, Numeric, PyMCForm, Reals
from raylife.inference.core.space import POSITIVE, REAL, Support
from raylife.inference.core.specs import Arguments
from raylife.inference.priors.prior import Prior


class Uniform(Prior, name="uniform", printed="Uniform"):
    """Flat. Improper unless given both `lower` and `upper`.

    Parameters
    ----------
    lower, upper : float, optional
        The ends. By default, those of the parameter.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.priors.Uniform(lower=1, upper=6))
    uniform(lower=1, upper=6)
    """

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

    def logpdf(self, x: Numeric) -> Numeric:
        width = self.support.upper - self.support.lower if self.proper else 1.0
        return np.full(np.shape(x), -np.log(width))

    def pymc_form(self) -> PyMCForm:
        if self.proper:
            return "Uniform", {"lower": self.support.lower, "upper": self.support.upper}
        return "Flat", {}

    def gamma_kernel(self) -> tuple[float, float] | None:
        return None if self.lower or self.proper else (1.0, 0.0)


class Jeffreys(Prior, name="jeffreys", printed="Jeffreys"):
    """1/x. Improper, and the same in every unit of time."""

    @property
    def proper(self) -> bool:
        return False

    def logpdf(self, x: Numeric) -> Numeric:
        return -math.log(x)

    def pymc_form(self) -> PyMCForm:
        return "PowerLaw", {"k": 1.0}

    def gamma_kernel(self) -> tuple[float, float]:
        return 0.0, 0.0


class Quasi(Prior, name="quasi", printed="Quasi"):
    """x^-k. Improper.

    Parameters
    ----------
    k : float
        The power. 1 is Jeffreys's prior, and 0 is flat.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.priors.Quasi(k=2))
    quasi(k=2)
    """

    k: float

    @property
    def proper(self) -> bool:
        return False

    def logpdf(self, x: Numeric) -> Numeric:
        return math.log(x) * -self.k

    def pymc_form(self) -> PyMCForm:
        return "PowerLaw", {"k": self.k}

    def gamma_kernel(self) -> tuple[float, float]:
        return 1 - self.k, 0.0


class _GammaKernel(Prior):
    def check(self) -> None:
        self.require_positive()

    @abstractmethod
    def _kernel(self) -> tuple[Reals, Reals]: ...

    def gamma_kernel(self) -> tuple[Reals, Reals]:
        return self._kernel()

    def logpdf(self, x: Numeric) -> Numeric:
        a, b = self._kernel()
        return a * np.log(b) - gammaln(a) + (a - 1) * math.log(x) - b * x

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        a, b = self._kernel()
        return rng.gamma(a, 1 / b, size)


class Exponential(_GammaKernel, name="exponential", printed="Exponential"):
    """exp(-rate x).

    Parameters
    ----------
    rate : float
        Positive.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.priors.Exponential(rate=2))
    exponential(rate=2)
    """

    rate: float

    def pymc_form(self) -> PyMCForm:
        return "Gamma", {"alpha": 1.0, "beta": self.rate}

    def _kernel(self) -> tuple[float, float]:
        return 1.0, self.rate


class InverseLevy(_GammaKernel, name="inverse-levy", printed="Inverse Lévy"):
    """x^-1/2 exp(-cx/2).

    Parameters
    ----------
    c : float
        Positive.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.priors.InverseLevy(c=2))
    inverse-levy(c=2)
    """

    c: float

    def pymc_form(self) -> PyMCForm:
        return "Gamma", {"alpha": 0.5, "beta": 0.5 * self.c}

    def _kernel(self) -> tuple[float, float]:
        return 0.5, self.c / 2


class Gamma(_GammaKernel, name="gamma", printed="Gamma"):
    """x^(shape-1) exp(-rate x), by shape and rate or by mean and cv.

    In a change-point model, a list gives one value for each location.

    Parameters
    ----------
    shape, rate : float or list, optional
        Give these two, or the next two.
    mean, cv : float or list, optional
        The mean, and the standard deviation over the mean.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.priors.Gamma(mean=2, cv=0.5))
    gamma(mean=2, cv=0.5)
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
    def elicited_keys(cls, kept: Arguments) -> list[str]:
        return ["mean", "cv"] if kept.keys() & {"mean", "cv"} else ["shape", "rate"]

    def pymc_form(self) -> PyMCForm:
        if self.shape is not None:
            return "Gamma", {"alpha": np.asarray(self.shape), "beta": np.asarray(self.rate)}
        sigma = np.asarray(self.mean) * np.asarray(self.cv)
        return "Gamma", {"mu": np.asarray(self.mean), "sigma": sigma}

    def _kernel(self) -> tuple[Reals, Reals]:
        if self.shape is not None:
            return np.asarray(self.shape), np.asarray(self.rate)
        shape = np.asarray(self.cv) ** -2.0
        return shape, shape / np.asarray(self.mean)


class Normal(Prior, name="normal", printed="Normal"):
    """The normal density, cut off where the parameter cannot lie.

    Parameters
    ----------
    mu, sigma : float
        The mean and the standard deviation, before any cut.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.priors.Normal(mu=8, sigma=3))
    normal(mu=8, sigma=3)
    """

    mu: float
    sigma: float

    def check(self) -> None:
        self.require_positive("sigma")

    @property
    def support(self) -> Support:
        return REAL

    def logpdf(self, x: Numeric) -> Numeric:
        return -(((x - self.mu) / self.sigma) ** 2) / 2 - np.log(self.sigma * np.sqrt(2 * np.pi))

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.normal(self.mu, self.sigma, size)

    def pymc_form(self) -> PyMCForm:
        return "Normal", self.arguments()


class LogNormal(Normal, name="lognormal", printed="Lognormal"):
    """log x is normal.

    Parameters
    ----------
    mu, sigma : float
        The mean and the standard deviation of log x.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.priors.LogNormal(mu=0.4, sigma=1))
    lognormal(mu=0.4, sigma=1)
    """

    @property
    def support(self) -> Support:
        return POSITIVE

    def logpdf(self, x: Numeric) -> Numeric:
        return super().logpdf(math.log(x)) - math.log(x)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.lognormal(self.mu, self.sigma, size)

    def pymc_form(self) -> PyMCForm:
        return "LogNormal", self.arguments()
