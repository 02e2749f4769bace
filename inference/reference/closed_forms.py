"""Summaries of any target with a known :class:`Form`, from the moments of a rate."""

import numpy as np
from scipy import special

from raylife.inference.core import solve
from raylife.inference.core.arrays import Floats, Point
from raylife.inference.core.math import exp, log, logsumexp, sqrt
from raylife.inference.core.posterior import FloatPosterior, Posterior
from raylife.inference.core.summaries import (
    Answer,
    ExpMean,
    Formula,
    LogVariance,
    Mean,
    NoAnswer,
    Percentile,
    Summary,
)
from raylife.inference.core.targets import At, Form, Target
from raylife.inference.reference.rate_laws import GammaLaw, Number, PreciseLaw, RateLaw

ROUTE = "closed-form"


class Single:
    """How the components of a posterior are combined when there is only one."""

    def mean(self, values: Number) -> Number:
        return values

    def log_mean_exp(self, logs: Number) -> Number:
        return logs


class Weighted(Single):
    """Components along the last axis, with normalised log weights."""

    def __init__(self, log_weights: Floats) -> None:
        self.log_weights, self.weights = log_weights, np.exp(log_weights)

    def mean(self, values: Number) -> Number:
        return np.where(self.weights > 0, self.weights * values, 0).sum(axis=-1, keepdims=True)

    def log_mean_exp(self, logs: Number) -> Number:
        terms = np.where(self.log_weights > -np.inf, self.log_weights + logs, -np.inf)
        rough = logsumexp(terms, axis=-1, keepdims=True)
        near = np.log1p(self.mean(np.expm1(logs)))
        return np.where((np.abs(rough) < 0.1) & np.isfinite(near), near, rough)


def _summarise(
    law: RateLaw, mix: Single, summary: Summary, power: float | None, origin: Number, scale: Number
) -> Number:
    """The summary of x = origin + scale v^power, or of x = exp(-scale v) if there is no power."""
    match summary:
        case Mean(k) if power is None and k:
            return exp(mix.log_mean_exp(law.log_moment(0, k * scale)) / k)
        case _ if power is None:
            pass
        case Mean(1):
            return mix.mean(origin + scale * exp(law.log_moment(power)))
        case Mean(2):
            first, second = (exp(law.log_moment(i * power)) for i in (1, 2))
            return sqrt(mix.mean(origin**2 + 2 * origin * scale * first + scale**2 * second))
        case ExpMean(c) if power == 1:
            return -mix.log_mean_exp(law.log_moment(0, c * scale) - c * origin) / c
        case Mean(0) | LogVariance() if not np.any(origin):
            mean, variance = law.log_cumulants()
            logs = log(scale) + power * mean
            centre = mix.mean(logs)
            spread = mix.mean(power**2 * variance + (logs - centre) ** 2)
            return exp(centre) if summary == Mean(0) else spread
        case Mean(k) if not np.any(origin):
            unit = mix.mean(scale)
            return unit * exp(
                mix.log_mean_exp(k * log(scale / unit) + law.log_moment(k * power)) / k
            )
    raise NoAnswer("no closed form")


def _coefficients(target: Target, name: str, at: At) -> tuple[Form, Number, Number]:
    """The form of the target, with its origin and its scale at the law's reference rate."""
    form = target.form
    if form is None or form.rate != name:
        raise NoAnswer("no closed form")
    origin = form.origin(at)
    return form, origin, np.abs(target.log(at)) if form.power is None else target.value(at) - origin


class ClosedForm(FloatPosterior):
    """A law in float64, with arrays of shape (replicate, component)."""

    def __init__(
        self,
        name: str,
        law: RateLaw,
        log_weights: Floats | None = None,
        labels: Point | None = None,
    ) -> None:
        super().__init__()
        self.max_condition = 1e7 if isinstance(law, GammaLaw) else 5e4
        self._name, self._law = name, law
        self._mix = Single() if log_weights is None else Weighted(log_weights)
        reference = np.atleast_2d(law.reference)
        self._values = {name: reference, "replicate": np.arange(len(reference))[:, None]}
        self._values.update(labels or {})

    def _summary(self, target: Target, summary: Summary) -> Answer:
        at = At(self._values)  # not kept: a long sequence has a million components
        form, origin, scale = _coefficients(target, self._name, at)
        if not isinstance(summary, Percentile):
            value = _summarise(self._law, self._mix, summary, form.power, origin, scale)
        elif not isinstance(self._law, GammaLaw):
            raise NoAnswer("no closed form")
        elif isinstance(self._mix, Weighted):
            value = self._mixture_quantile(self._law, self._mix, summary.p, form, origin, scale)
        else:
            invert = special.gammaincinv if (form.power or -1) > 0 else special.gammainccinv
            v = invert(self._law.shape, summary.p) / self._law.shape
            value = np.exp(-scale * v) if form.power is None else origin + scale * v**form.power
        return Answer(np.ravel(value), ROUTE)

    def _mixture_quantile(
        self, law: GammaLaw, mix: Weighted, p: float, form: Form, origin: Number, scale: Number
    ) -> Number:
        kept = np.nonzero(mix.weights > 1e-13 * min(p, 1 - p) / mix.weights.shape[1])
        columns = (mix.weights, law.shape, origin, scale)
        weight, shape, origin, scale = (
            np.broadcast_to(c, mix.weights.shape)[kept] for c in columns
        )
        replicate, power = kept[0], form.power

        def excess(y: Floats) -> Number:
            """The CDF less p, at x = exp(y), or at x = exp(-exp(-y)) if there is no power."""
            if power is None:
                below = special.gammaincc(shape, shape * np.exp(-y[replicate]) / scale)
            else:
                v = (np.maximum(np.exp(y[replicate]) - origin, 0) / scale) ** (1 / power)
                below = (special.gammainc if power > 0 else special.gammaincc)(shape, shape * v)
            return np.bincount(replicate, weight * np.nan_to_num(below)) - p

        centres = np.clip(-np.log(scale) if power is None else np.log(origin + scale), -700, 700)
        guess = np.bincount(replicate, weight * centres)
        spread = np.sqrt(np.bincount(replicate, weight / shape))
        # Where the age is below the location, a hazard is exactly 0 and a reliability exactly 1.
        atom = np.bincount(replicate, weight * (scale == 0))
        y = solve.rising_root(excess, guess, spread)
        if power is None:
            return np.where(atom > 1 - p, 1.0, np.exp(-np.exp(-y)))
        return np.where(atom >= p, 0.0, np.exp(y))


class PreciseClosedForm(Posterior):
    """A law in mpmath. The precision is doubled until a whole formula stops changing."""

    def __init__(self, name: str, law: PreciseLaw) -> None:
        self._name, self._law, self._digits = name, law, 30
        self._at = At({name: np.array([law.reference]), "replicate": np.zeros(1, dtype=int)})

    def evaluate(self, target: Target, formula: Formula) -> Answer:
        import mpmath

        form, *numbers = _coefficients(target, self._name, self._at)
        if formula.function is None:
            raise NoAnswer("there is no formula")
        origin, scale = (mpmath.mpf(float(np.squeeze(number))) for number in numbers)
        digits, previous = self._digits, mpmath.nan
        while digits < 2500 and scale > 0:
            with mpmath.workdps(digits):
                value = formula.function(
                    *(
                        _summarise(self._law, Single(), s, form.power, origin, scale)
                        for s in formula.needs
                    )
                )
            if value != 0 and abs(value - previous) <= 1e-13 * abs(value):
                return Answer(np.array([float(value)]), ROUTE)
            digits, previous = 2 * digits, value
        raise NoAnswer("the closed form does not settle")
