"""Posteriors of a single rate r whose moments are known in closed form.

Each describes r / reference, so that its numbers stay near one in any unit of time.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from raylife.inference.core.arrays import Floats
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.priors.hypergeometric import Parameters

if TYPE_CHECKING:  # few fits need it, and it is slow to import
    import mpmath

type Number = Floats | mpmath.mpf  # in float64, or in as many digits as are needed


class RateLaw(ABC):
    reference: Number

    @abstractmethod
    def log_moment(self, k: float, tilt: Number = 0) -> Number:
        """ln E[v^k exp(-tilt v)] for v = r / reference. One of k and tilt is zero."""

    def log_cumulants(self) -> tuple[Number, Number]:
        """The mean and the variance of ln v."""
        raise NoAnswer("no closed form")


def log_rising(a: Number, k: Number) -> Number:
    """ln(Gamma(a + k) / Gamma(a) / a^k), without the cancellation of two large log-gammas."""

    def correction(x: Number) -> Number:  # Stirling's series
        y = 1 / (x * x)
        return (1 / 12 - y * (1 / 360 - y * (1 / 1260 - y * (1 / 1680 - y / 1188)))) / x

    large = (a > 20) & (np.real(a + k) > 20)
    result = (a + k - 0.5) * special.log1p(k / a) - k + correction(a + k) - correction(a)
    if np.all(large):
        return result
    return np.where(large, result, special.loggamma(a + k) - special.loggamma(a) - k * np.log(a))


class GammaLaw(RateLaw):
    """Gamma posteriors, for arrays of shapes and rates."""

    def __init__(self, shape: Number, rate: Number) -> None:
        self.shape, self.reference = shape, shape / rate
        self._moments: dict[float, Number] = {}

    def log_moment(self, k: float, tilt: Number = 0) -> Number:
        if not k:
            return -self.shape * np.log1p(tilt / self.shape)
        if k not in self._moments:
            self._moments[k] = np.where(self.shape + k > 0, log_rising(self.shape, k), np.nan)
        return self._moments[k]

    def log_cumulants(self) -> tuple[Number, Number]:
        return special.digamma(self.shape) - np.log(self.shape), special.polygamma(1, self.shape)


class FoxH(RateLaw):
    """Mostert's prior with a gamma-kernel likelihood: Fox's H, as a Mellin-Barnes integral."""

    def __init__(self, prior: Parameters, failures: float, exposure: float) -> None:
        self._prior, self._shape = prior, prior.p + failures
        self.reference = self._shape / exposure

    @cached_property
    def _log_total(self) -> float:
        return self._log_integral(0, 0)

    def log_moment(self, k: float, tilt: Number = 0) -> Number:
        tilt = float(np.squeeze(tilt))
        result = self._log_integral(k, tilt) - self._log_total
        if not k and abs(result) < 1e-4:
            raise NoAnswer("the ratio of the two integrals is too near one")
        return result

    def _log_integral(self, k: float, tilt: float) -> float:
        alpha, gamma, delta, _, m, b = self._prior
        a, c = sorted((alpha, gamma))
        shape, stretch = self._shape, np.log1p(tilt / self._shape)
        log_z = np.log(b) + m * (stretch - np.log(self.reference))
        edge = min(a if delta > a else c, (shape + k) / m)
        if not (edge > 1e-2 and np.isfinite(stretch)):
            raise NoAnswer("the contour has no room")

        def log_f(s: Number) -> Number:
            mixing = special.loggamma(a - s) - special.loggamma(delta - s) if delta > a else 0
            poles = special.loggamma(s) + special.loggamma(c - s) + mixing
            return poles + log_rising(shape, k - m * s) + s * log_z

        # Through the saddle point the integrand does not oscillate, so nothing cancels.
        candidates = edge * special.expit(np.linspace(-7, 7, 281))
        s0 = candidates[np.argmin(log_f(candidates))]
        step = min(s0, edge - s0, 1.0) / 7
        reach = 30 + 8 * np.sqrt(max(c, delta))
        if reach / step > 2e6:
            raise NoAnswer("the contour has no room")
        terms = np.exp(log_f(s0 + 1j * np.arange(0, reach, step)) - log_f(s0))
        total = terms.real.sum() - 0.5
        if not (total > 0.01 * np.abs(terms).sum() and abs(terms[-1]) < 1e-16):
            raise NoAnswer("the contour integral cancels")
        return float(log_f(s0) + np.log(total * step) - (shape + k) * stretch)


class PreciseLaw(RateLaw):
    """A law evaluated by mpmath at its current precision."""

    def __init__(self, shape: float, rate: float) -> None:
        self._shape, self._rate, self.reference = shape, rate, shape / rate
        self._integrals: dict[tuple[Number, ...], Number] = {}

    @abstractmethod
    def _integral(self, shape: Number, rate: Number) -> Number:
        """The integral of r^(shape-1) exp(-rate r) times the rest of the density."""

    def log_moment(self, k: float, tilt: Number = 0) -> Number:
        import mpmath

        return (
            self._log_integral(k, tilt) - self._log_integral(0, 0) - k * mpmath.log(self.reference)
        )

    def log_cumulants(self) -> tuple[Number, Number]:
        import mpmath

        h = mpmath.mpf(10) ** (-mpmath.mp.dps // 4)
        up, down = self.log_moment(h), self.log_moment(-h)
        return (up - down) / (2 * h), (up + down) / h**2

    def _log_integral(self, k: Number, tilt: Number) -> Number:
        import mpmath

        key = (k, tilt, mpmath.mp.dps)
        if key not in self._integrals:
            shape, rate = (
                mpmath.mpf(self._shape) + k,
                self._rate + mpmath.mpf(tilt) / self.reference,
            )
            if shape <= 0 or rate <= 0:
                raise NoAnswer("the terms of the closed form are infinite")
            value = self._integral(shape, rate)
            self._integrals[key] = mpmath.log(value) if value > 0 else mpmath.nan
        return self._integrals[key]


class AlternatingSum(PreciseLaw):
    """Qasim's binomial expansion of the factors (1 - exp(-rc))^k. With none, it is a gamma."""

    MAX_TERMS = 400

    def __init__(self, shape: float, rate: float, factors: dict[float, int]) -> None:
        super().__init__(shape, rate)
        self._factors = factors

    def _integral(self, shape: Number, rate: Number) -> Number:
        import mpmath

        terms = [(mpmath.mpf(1), rate)]
        for gap, power in self._factors.items():
            signed = [(-1) ** j * mpmath.binomial(power, j) for j in range(power + 1)]
            terms = [
                (weight * coefficient, total + j * mpmath.mpf(gap))
                for weight, total in terms
                for j, coefficient in enumerate(signed)
            ]
        return mpmath.gamma(shape) * mpmath.fsum(weight * total**-shape for weight, total in terms)


class TricomiU(PreciseLaw):
    """The factor (1 + r / b)^-power, which gives Tricomi's confluent hypergeometric function."""

    MAX_ARGUMENT = 150  # past this its series are slow, and its Mellin-Barnes form is used

    def __init__(self, shape: float, rate: float, power: float, b: float) -> None:
        super().__init__(shape, rate)
        self._power, self._b = power, float(b)

    def _integral(self, shape: Number, rate: Number) -> Number:
        import mpmath

        try:
            u = mpmath.hyperu(shape, shape + 1 - self._power, self._b * rate)
        except (mpmath.libmp.NoConvergence, ValueError):
            raise NoAnswer("the series for U does not converge") from None
        return self._b**shape * mpmath.gamma(shape) * u
