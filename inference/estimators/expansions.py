"""Lindley's and Tierney and Kadane's approximations, as posteriors that know only moments.

``weight`` multiplies the log-likelihood, as so many copies of the data would. Only the check of
their definition uses another than 1.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property, reduce

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.newton import LocalMode
from raylife.inference.core.posterior import FloatPosterior
from raylife.inference.core.space import Space
from raylife.inference.core.summaries import Answer, ExpMean, Formula, Mean, NoAnswer, Summary
from raylife.inference.core.targets import At, Target
from raylife.inference.estimators.differences import STEP, Shape, along, find_maxima
from raylife.inference.estimators.likelihood import Likelihood, Words

NO_MOMENTS = (
    "the estimate under this loss is no formula in moments, and only moments are approximated"
)
NOT_SMOOTH = "the quantity is infinite at the maximum, or has no derivative there"
KINKED = "the quantity moves by fits and starts, as the stress does"
NO_MODE = "the posterior shows no mode: it rises towards a bound or infinity"
_TILTS = (-2, -1, 1, 2)  # in units of the least


def log_prior(likelihood: Likelihood, at: At) -> Floats:
    return reduce(np.add, likelihood.spec.log_priors(at).values())


def least_tilt(modes: LocalMode) -> Floats:
    """In widths of a mode. The effect of less would be lost in the rounding of its height."""
    return np.clip(1e-4 * np.sqrt(np.abs(modes.height)), 1e-3, 1)


def local(
    likelihood: Likelihood, target: Target, modes: LocalMode
) -> tuple[Floats, Floats, Floats]:
    """A target at each mode, with its slope and the trace of its curvature in the mode's factor."""
    surface = likelihood.surface(target.log if target.in_logs else target.value)
    # Shorter steps than the likelihood's, since a mean life may have a pole close to the mode.
    shape = Shape.of(along(surface, likelihood.space, modes, STEP / 10))
    x = surface(np.arange(len(modes.centre)), modes.centre[..., None])[:, 0]
    bend = np.trace(shape.curvature, axis1=1, axis2=2)
    if not target.in_logs:
        return x, shape.slope, bend
    x = np.exp(x)
    return x, x[:, None] * shape.slope, x * (bend + (shape.slope**2).sum(axis=1))


class Expansion(FloatPosterior):
    max_condition = np.inf
    failure: str  # why a moment may have no approximation

    def __init__(self, likelihood: Likelihood, weight: float = 1.0) -> None:
        super().__init__()
        likelihood.require_regular()
        self.likelihood, self.weight = likelihood, weight

    @property
    @abstractmethod
    def why(self) -> Words:
        """Why each replicate has no approximation at all."""

    @property
    def notes(self) -> Words:
        return np.full(self.likelihood.model.replicates, "", dtype=object)

    @property
    @abstractmethod
    def modes(self) -> LocalMode:
        """Those about which it expands."""

    def unfit(self, target: Target, formula: Formula) -> Words:
        """Why, in each replicate, this formula cannot be applied to this target."""
        x, slope, _ = local(self.likelihood, target, self.modes)
        is_negative = (x <= 0) & any(summary.needs_positive for summary in formula.needs)
        why = np.where(is_negative, "this loss needs a quantity that is above zero", "")
        return np.where(np.isfinite(x + slope.sum(axis=1)), why, NOT_SMOOTH).astype(object)

    @abstractmethod
    def _mean(self, target: Target, k: float) -> Floats:
        """(E x^k)^(1/k)."""

    @abstractmethod
    def _exp_mean(self, target: Target, c: float) -> Floats:
        """-ln(E exp(-cx)) / c."""

    def _summary(self, target: Target, summary: Summary) -> Answer:
        match summary:
            case Mean(k):
                return Answer(self._mean(target, k), "")
            case ExpMean(c):
                return Answer(self._exp_mean(target, c), "")
        raise NoAnswer(NO_MOMENTS)


class LindleyExpansion(Expansion):
    """For any smooth f, E f(x) is near f + f' shift + f'' variance / 2 at the maximum."""

    failure = "the expansion of a moment that must be positive is not"

    @property
    def why(self) -> Words:
        likelihood = self.likelihood
        ends = zip(likelihood.space, likelihood.maximum.centre.T, strict=True)
        inside = np.all([likelihood.model.space[name].contains(x) for name, x in ends], axis=0)
        outside = "the likelihood's maximum lies where the prior gives no weight"
        return np.where(inside | (likelihood.why != ""), likelihood.why, outside)

    @property
    def notes(self) -> Words:
        return self.likelihood.notes

    @property
    def modes(self) -> LocalMode:
        return self.likelihood.maximum

    @cached_property
    def _pull(self) -> Floats:
        """How far the prior and the skew move the mean, in the factor of the maximum."""
        likelihood = self.likelihood
        prior = likelihood.surface(lambda at: log_prior(likelihood, at))
        return Shape.of(along(prior, likelihood.space, likelihood.maximum)).slope + likelihood.skew

    def _terms(self, target: Target) -> tuple[Floats, Floats, Floats]:
        x, slope, bend = local(self.likelihood, target, self.likelihood.maximum)
        shift = np.vecdot(slope, self._pull) + bend / 2
        return x, shift / self.weight, np.vecdot(slope, slope) / self.weight

    def _mean(self, target: Target, k: float) -> Floats:
        x, shift, variance = self._terms(target)
        if k == 1:
            return np.where((x + shift > 0) | (target.signed is not False), x + shift, np.nan)
        change = shift / x + (k - 1) * variance / (2 * x * x)
        return (np.abs(x) if k == 2 else x) * np.exp(np.log1p(k * change) / k if k else change)

    def _exp_mean(self, target: Target, c: float) -> Floats:
        x, shift, variance = self._terms(target)
        return x - np.log1p(c * (c * variance / 2 - shift)) / c


class LaplaceRatio(Expansion):
    """E exp(sy) is the ratio of two integrals, each by Laplace's method about its own mode.

    A mean that is not that of a positive function, such as E ln x, is the limit as s goes to 0.
    """

    failure = "the posterior, times what is averaged, has no maximum"

    @property
    def why(self) -> Words:
        return np.where(self.modes.settled, "", NO_MODE).astype(object)

    @cached_property
    def _space(self) -> Space:
        return Space({name: self.likelihood.model.space[name] for name in self.likelihood.space})

    def _log(self, at: At) -> Floats:
        return self.weight * self.likelihood.log(at) + log_prior(self.likelihood, at)

    @cached_property
    def modes(self) -> LocalMode:
        return self.likelihood.highest(self._log, self._space)

    def _mean(self, target: Target, k: float) -> Floats:
        x = local(self.likelihood, target, self.modes)[0]
        is_signed = (x <= 0) | bool(target.signed) if k == 1 else np.zeros(len(x), dtype=bool)
        signed = self._exp_mean(target, 0) if is_signed.any() else np.nan
        size = target.log_size if k == 2 else target.log
        return np.where(is_signed, signed, np.nan if is_signed.all() else np.exp(self._of(size, k)))

    def _exp_mean(self, target: Target, c: float) -> Floats:
        return self._of(target.value, -c)

    def _of(self, y: Callable[[At], Floats], s: float) -> Floats:
        """ln(E exp(sy)) / s, which near s = 0 is interpolated."""
        likelihood, mode = self.likelihood, self.modes
        centre, slope, _ = local(likelihood, Target(y, frozenset()), mode)
        least = least_tilt(mode) / np.linalg.norm(slope, axis=1)

        def tilted(tilt: Floats) -> Floats:
            def log(at: At) -> Floats:
                return self._log(at) + tilt[at.replicate] * (y(at) - centre[at.replicate])

            tilted_mode = find_maxima(likelihood.surface(log), self._space, mode.centre)
            return centre + (tilted_mode.log_mass - mode.log_mass) / tilt

        is_small = abs(s) < least
        found = tilted(np.where(is_small, np.nan, s))
        if is_small.any():
            # A tilt this small is lost in rounding, so its result is interpolated from larger ones.
            # That takes a cubic: a straight line would err by as much as Laplace's correction.
            values = [tilted(np.where(is_small, x * least, np.nan)) - centre for x in _TILTS]
            cubic = np.linalg.inv(np.vander(_TILTS)) @ values
            found = np.where(is_small, centre + np.polyval(cubic, s / least), found)
        return np.where(least == np.inf, centre, found)
