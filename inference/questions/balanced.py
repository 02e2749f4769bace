"""Decisions under a balanced loss (Zellner 1994; Jafari Jozani, Marchand and Parsian 2006).

Its expectation is that of the inner loss under another law: the posterior, mixed with a point mass
at the maximum-likelihood estimate. So every rule for the inner loss serves, on the summaries of
that mixture.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Floats, Numeric, Reals
from raylife.inference.core.errors import InputError
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.summaries import (
    Answer,
    ExpMean,
    Mean,
    NoAnswer,
    Percentile,
    Summary,
    just,
)
from raylife.inference.core.targets import Target
from raylife.inference.questions.decisions import Decision
from raylife.inference.questions.losses import Balanced, Loss

_REACH = 5.0  # standard errors, within which draws may put a quantile on either side of the mass


class Anchor(NamedTuple):
    """A target's maximum-likelihood estimate in each replicate. Where it is NaN, ``why`` says."""

    value: Floats
    why: Sequence[str]


type Maximum = Callable[[Target], Anchor]


class NoAnchor(NoAnswer):
    """The loss itself is undefined on these data, so that neither route has anything to find."""


def decision_for(target: Target, loss: Loss, maximum: Maximum | None = None) -> Decision:
    """``maximum`` is called only when a balanced loss is first asked for an answer."""
    if not isinstance(loss, Balanced):
        return Decision(target, loss)
    if maximum is None:
        raise InputError(loss.lacking)
    return BalancedDecision(target, loss, maximum)


class BalancedDecision(Decision):
    """Its ``loss`` is that of the first replicate, on which identities are tried."""

    def __init__(self, target: Target, balanced: Balanced, maximum: Maximum) -> None:
        super().__init__(target, balanced.inner)
        self._inner, self._weight, self._maximum = self.loss, balanced.weight, maximum

        def as_defined(d: Numeric, x: Numeric) -> Floats:
            return balanced.cost(d, x, self.anchor.value[0])

        as_defined.__name__ = str(balanced)
        self.loss = Loss.parse(as_defined)

    @cached_property
    def anchor(self) -> Anchor:
        return self._maximum(self.target)

    def estimate(self, posterior: Posterior) -> Answer:
        if np.isnan(self.anchor.value).all():
            raise NoAnchor(self.anchor.why[0])
        if self.best.function is None:
            return super().estimate(posterior)
        return self.best.apply([self._mixed(posterior, summary) for summary in self.best.needs])

    def risk(self, posterior: Posterior) -> Answer:
        # At a minimum, an error in the decision has no first-order effect on the risk.
        return self.expected_loss(posterior, self.estimate(posterior).value)

    def expected_loss(self, posterior: Posterior, d: Floats) -> Answer:
        # A replicate with no decision gets a stand-in, as a NaN would stall the others' quadrature.
        some = np.where(np.isnan(d), np.nanmedian(d), d)
        mean, w = posterior.mean(self.target.derive(self._inner, some)), self._weight
        at_mass = self._inner(d, self.anchor.value[: len(d)])
        return _through(mean, w * at_mass + (1 - w) * mean.value, 1 - w)

    def _mixed(self, posterior: Posterior, summary: Summary) -> Answer:
        if isinstance(summary, Percentile):
            return self._quantile(posterior, summary.p)
        plain = posterior.evaluate(self.target, just(summary))
        mass = self.anchor.value[: len(plain.value)]
        match summary:
            case Mean(1):
                return _through(plain, *self._blend(mass, plain.value, 0))
            case Mean(k):
                log, slope = self._blend(np.log(np.abs(mass)), np.log(plain.value), k)
                return _through(plain, np.exp(log), slope * np.exp(log) / plain.value)
            case ExpMean(c):
                return _through(plain, *self._blend(mass, plain.value, -c))
        raise NoAnswer("a balanced loss needs a rule in moments or quantiles")

    def _blend(self, u: Floats, v: Floats, s: float) -> tuple[Floats, Reals]:
        """ln(w exp(su) + (1 - w) exp(sv)) / s, or its limit at s = 0, and its derivative in v."""
        w = self._weight
        if not s:
            return v + w * (u - v), 1 - w
        gap = s * (u - v)
        # The first form keeps the digits of a small gap, and the second cannot overflow.
        log = np.where(
            gap < 1, np.log1p(w * np.expm1(gap)), np.logaddexp(np.log(w) + gap, np.log1p(-w))
        )
        return v + log / s, (1 - w) * np.exp(-log)

    def _quantile(self, posterior: Posterior, p: float) -> Answer:
        """The mass itself, held between the quantiles that would serve were it below or above."""
        w = self._weight
        shares = {np.maximum: (p - w) / (1 - w), np.minimum: p / (1 - w)}
        ends = {
            hold: posterior.quantile(self.target, share)
            for hold, share in shares.items()
            if 1e-12 < share < 1 - 1e-12
        }
        like = next(iter(ends.values()), None) or posterior.quantile(self.target, 0.5)
        value = self.anchor.value[: len(like.value)]
        for hold, end in ends.items():
            value = hold(value, end.value)
        if like.mcse is None:
            # Only an end that binds passes on its error.
            binding = (x.through(value, 1.0 * (x.value == value)) for x in ends.values())
            parts = [x.influence for x in binding if x.influence is not None]
            return replace(like, value=value, influence=np.sum(parts, axis=0) if parts else None)
        error = np.zeros(len(value))
        for end in ends.values():
            spread = 0.0 if end.mcse is None else end.mcse
            is_far = np.abs(end.value - value) > _REACH * spread
            error = np.maximum(error, np.where(is_far, 0, spread))
        return replace(like, value=value, influence=None, mcse=error)


def _through(answer: Answer, value: Floats, slope: Reals) -> Answer:
    found = answer.through(value, slope)
    return found if found.mcse is None else replace(found, mcse=found.mcse * np.abs(slope))
