"""Mostert's hypergeometric prior, and its special cases."""

from abc import abstractmethod

import numpy as np

from raylife.inference.core.arrays import Floats, Numeric, PyMCForm
from raylife.inference.core.errors import InputError
from raylife.inference.priors import hypergeometric
from raylife.inference.priors.prior import Prior


class _Mostert(Prior):
    @abstractmethod
    def _hypergeometric(self) -> hypergeometric.Parameters: ...

    def mostert_form(self) -> hypergeometric.Parameters | None:
        return self._hypergeometric()

    def check(self) -> None:
        self.require_positive()

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return hypergeometric.draw(rng, size, *self._hypergeometric())

    def moment(self, k: float) -> float:
        """A moment about zero.

        Parameters
        ----------
        k : float
            Its order.

        Returns
        -------
        float
            E x^k, or infinity where it does not exist.

        Examples
        --------
        >>> import raylife as rl
        >>> round(float(rl.priors.BetaPrime(p=2, q=5).moment(1)), 6)
        0.5
        """
        if (six := self.mostert_form()) is None:
            raise InputError(f"{self} has its own density, so no formula for moments; use draw")
        return hypergeometric.moment(k, *six)


class Hypergeometric(_Mostert, name="hypergeometric", printed="Hypergeometric"):
    """x^(p-1) 2F1(alpha, gamma; delta; -x^m / b).

    Parameters
    ----------
    alpha, gamma, delta, p, m, b : float
        Positive. Both alpha and gamma must exceed p/m, and delta must be at least the smaller of
        them.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.priors.Hypergeometric(alpha=6, gamma=4, delta=9, p=2, m=1.5, b=2))
    hypergeometric(alpha=6, gamma=4, delta=9, p=2, m=1.5, b=2)
    """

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

    def logpdf(self, x: Numeric) -> Numeric:
        return hypergeometric.logpdf_in_chunks(x, self._hypergeometric())

    def _hypergeometric(self) -> hypergeometric.Parameters:
        return hypergeometric.Parameters(self.alpha, self.gamma, self.delta, self.p, self.m, self.b)

    def pymc_form(self) -> PyMCForm:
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

    def logpdf(self, x: Numeric) -> Numeric:
        return hypergeometric.generalized_f_logpdf(x, self.p, self.q, **self._scale())

    def _hypergeometric(self) -> hypergeometric.Parameters:
        alpha = self.p + self.q
        return hypergeometric.Parameters(alpha, alpha, alpha, self.p, **self._scale())

    def pymc_form(self) -> PyMCForm:
        return "GeneralizedF", {"p": self.p, "q": self.q} | self._scale()


class GeneralizedF(_BetaType, name="generalized-f", printed="Generalized $F$"):
    """x^(p-1) (1 + x^m / b)^-(p+q).

    Parameters
    ----------
    p, q, b, m : float
        Positive, with p + q above p/m.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.priors.GeneralizedF(p=2, q=3, b=1, m=2))
    generalized-f(p=2, q=3, b=1, m=2)
    """

    b: float
    m: float

    def _scale(self) -> dict[str, float]:
        return {"b": self.b, "m": self.m}


class CompoundGamma(_BetaType, name="compound-gamma", printed="Compound gamma"):
    """x^(p-1) (1 + x / b)^-(p+q).

    Parameters
    ----------
    p, q, b : float
        Positive.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.priors.CompoundGamma(p=5, q=4, b=1.5))
    compound-gamma(p=5, q=4, b=1.5)
    """

    b: float

    def _scale(self) -> dict[str, float]:
        return {"b": self.b, "m": 1.0}


class F(_BetaType, name="f", printed="$F$"):
    """x^(p-1) (1 + px / q)^-(p+q).

    Parameters
    ----------
    p, q : float
        Positive.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.priors.F(p=5, q=4))
    f(p=5, q=4)
    """

    def _scale(self) -> dict[str, float]:
        return {"b": self.q / self.p, "m": 1.0}


class BetaPrime(_BetaType, name="beta-prime", printed="Beta prime"):
    """x^(p-1) (1 + x)^-(p+q).

    Parameters
    ----------
    p, q : float
        Positive.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.priors.BetaPrime(p=5, q=4))
    beta-prime(p=5, q=4)
    """

    def _scale(self) -> dict[str, float]:
        return {"b": 1.0, "m": 1.0}
