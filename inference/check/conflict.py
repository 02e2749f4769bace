"""Whether the data contradict a prior that the user gave.

The priors' own densities at the posterior's landmarks clear most fits. The others are fitted
again, roughly, with the suspects loosened.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from raylife.inference import priors
from raylife.inference.core.arrays import Floats
from raylife.inference.core.peaks import Peak, locate
from raylife.inference.core.space import Support
from raylife.inference.model import Model
from raylife.inference.priors.prior import Prior
from raylife.inference.questions.subjects import target_of
from raylife.inference.reference import reference
from raylife.inference.reference.routes import Reference
from raylife.inference.specification import Specification

_APART = 3.0  # standard deviations of prior and data together, which chance passes once in 370
_SCORES = np.array([-_APART, -1.96, 0, 1.96, _APART])
ROUGH = 1e-4  # the tolerance of a second fit
_VAGUE = 10.0


@dataclass(frozen=True)
class _Belief:
    """One prior along its parameter's free coordinate, where most priors are near normal."""

    spec: Specification
    name: str
    landmarks: Floats  # values of the parameter across its posterior

    @property
    def prior(self) -> Prior:
        return self.spec.priors[self.name]

    @property
    def allowed(self) -> Support:
        return self.spec.parameters[self.name]

    def log(self, u: Floats, in_coordinate: bool = True) -> Floats:
        x = self.allowed.value(u)
        log = self.spec.log_marginal_prior(self.name, x.ravel()).reshape(x.shape)
        log = log + self.allowed.log_jacobian(u) * in_coordinate
        return np.where(self.prior.support.contains(x) & (log < np.inf), log, -np.inf)

    @cached_property
    def span(self) -> Floats:
        """The coordinates of the two ends of the posterior, and of its middle."""
        u = self.allowed.coordinate(self.landmarks)
        return np.linspace(u.min(), u.max(), 3)

    @cached_property
    def peak(self) -> Peak:
        low, high = self.allowed.limits
        return locate(lambda _, u: self.log(u), 1, (max(low, -300), min(high, 300)))

    def surprise(self, u: Floats) -> Floats:
        """How far out in the prior these values lie, as squared standard deviations."""
        log, plain = self.log(u), [self.log(u + step, False) for step in (-0.5, 0, 0.5)]
        drop = 2 * np.fmax(self.peak.height - log, 0) if self.prior.proper else 0 * log
        # A prior that is flat at its top, in the parameter itself, contradicts nothing there.
        is_flat = np.all([(np.abs(x - plain[1]) < 0.05) | (x == -np.inf) for x in plain], axis=0)
        is_flat &= plain[1] > self.log(self.peak.centre, False) - 0.05
        return np.where(log > -np.inf, np.where(is_flat, 0, drop), np.inf)

    def meets(self, ends: Floats, scores: Floats) -> bool:
        """Whether some value suits both it and data whose normal scores lie at these ends."""
        u = np.r_[np.linspace(ends[0], ends[-1], 100), self.span, self.peak.centre]
        squares = self.surprise(u) + np.interp(u, ends, scores, np.inf, np.inf) ** 2
        return bool(squares.min() <= _APART**2)

    def may_conflict(self) -> bool:
        """A conflict either drags the posterior into the prior's tail, or leaves it as narrow."""
        support = self.prior.support
        cuts = support.lower > self.allowed.lower or support.upper < self.allowed.upper
        return bool(cuts or (self.prior.proper and self.surprise(self.span).max() > 2))

    def flat(self) -> Prior:
        """No information, but for the ends of what the parameter allows."""
        if self.allowed.is_bounded:
            return priors.Uniform(self.allowed.lower, float(self.allowed.upper))
        return priors.Jeffreys() if self.allowed.lower == 0 else priors.Uniform()

    def vague(self) -> Prior:
        return vague(self.allowed, float(self.allowed.value(self.span[1])))


def vague(allowed: Support, centre: float) -> Prior:
    """Next to no information, for data that bound the parameter on one side only."""
    if allowed.is_bounded:
        return priors.Uniform(allowed.lower, float(allowed.upper))
    if allowed.lower == 0:
        return priors.LogNormal(np.log(centre), _VAGUE)
    return priors.Normal(centre, _VAGUE + abs(centre))


def refitted(model: Model, *choices: Mapping[str, Prior]) -> Reference | None:
    """Under the first of these changes of prior that leaves a posterior."""
    fits = (reference(model.with_spec(model.spec.with_priors(x)), ROUGH) for x in choices)
    return next((fit for fit in fits if not (fit.improper()[0] or fit.overflows()[0])), None)


def conflicts(exact: Reference, defaults: Collection[str]) -> Iterator[str]:
    """A prior conflicts if no value is both plausible under it and likely under the data."""
    model, landmarks = exact.model, exact.landmarks()
    own = (name for name in model.spec.priors if name not in defaults)
    beliefs = (_Belief(model.spec, name, np.ravel(landmarks[name])) for name in own)
    if not (suspects := [x for x in beliefs if x.may_conflict()]):
        return
    flat, vague = ({x.name: loose(x) for x in suspects} for loose in (_Belief.flat, _Belief.vague))
    alone = refitted(model, flat, vague)
    if alone is None:
        return
    landmarks = alone.landmarks()
    for belief in suspects:
        # Landmarks lie about two standard deviations out, and cost far less than quantiles.
        span = replace(belief, landmarks=np.ravel(landmarks[belief.name])).span
        if belief.meets(span, np.array([-2.5, 0, 2.5])):
            continue
        target = target_of(belief.name, model.spec)
        values = np.array([alone.quantile(target, p).value[0] for p in ndtr(_SCORES)])
        ends = belief.allowed.coordinate(values)
        if np.isfinite(ends).all() and not belief.meets(ends, _SCORES):
            low, median, high = values[1:-1]
            found = exact.quantile(target, 0.5).value[0]
            yield (
                f"The prior {belief.name} ~ {belief.prior:g} conflicts with the data. Without it "
                f"they put {belief.name} at {median:.3g} (95% from {low:.3g} to {high:.3g}), where "
                f"it has almost no weight; with it the median is {found:.3g}. Check the prior and "
                "its unit of time, or widen it; raylife elicit finds one from what you believe."
            )
