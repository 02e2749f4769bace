"""The beta prior for a share, and the inverse gamma for a scale."""

import numpy as np
from scipy.special import betaln, gammaln

from raylife.inference.core import math
from raylife.inference.core.arrays import Floats, Numeric, PyMCForm
from raylife.inference.core.space import Support
from raylife.inference.priors.prior import Prior


class Beta(Prior, name="beta", printed="Beta"):
    """x^(a-1) (1 - x)^(b-1), between 0 and 1.

    Parameters
    ----------
    a, b : float
        Positive. The mean is a / (a + b).

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.priors.Beta(a=2, b=18))
    beta(a=2, b=18)
    """

    a: float
    b: float

    def check(self) -> None:
        self.require_positive()

    @property
    def support(self) -> Support:
        return Support(0.0, 1.0)

    def logpdf(self, x: Numeric) -> Numeric:
        return (self.a - 1) * math.log(x) + (self.b - 1) * math.log1p(-x) - betaln(self.a, self.b)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.beta(self.a, self.b, size)

    def pymc_form(self) -> PyMCForm:
        return "Beta", {"alpha": self.a, "beta": self.b}


class InverseGamma(Prior, name="inverse-gamma", printed="Inverse gamma"):
    """x^-(shape+1) exp(-scale / x).

    Parameters
    ----------
    shape, scale : float
        Positive. 1/x is gamma with this shape, and with the scale as its rate.

    Examples
    --------
    >>> import raylife as rl
    >>> print(rl.priors.InverseGamma(shape=3, scale=200))
    inverse-gamma(shape=3, scale=200)
    """

    shape: float
    scale: float

    def check(self) -> None:
        self.require_positive()

    def logpdf(self, x: Numeric) -> Numeric:
        constant = self.shape * np.log(self.scale) - gammaln(self.shape)
        return constant - (self.shape + 1) * math.log(x) - self.scale / x

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self.scale / rng.gamma(self.shape, 1, size)

    def pymc_form(self) -> PyMCForm:
        return "InverseGamma", {"alpha": self.shape, "beta": self.scale}
