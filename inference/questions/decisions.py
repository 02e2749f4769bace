"""Bayes estimates and posterior risks, from a posterior by any route."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from raylife.inference.core import solve
from raylife.inference.core.arrays import Floats
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.summaries import Answer, Formula, NoAnswer
from raylife.inference.core.targets import Target
from raylife.inference.questions.losses import Loss, Squared

# Wide enough that thousands of draws see the curvature of a loss with a kink.
_SMOOTHING = 0.08


class Decision:
    """One loss applied to one target."""

    def __init__(self, target: Target, loss: Loss) -> None:
        self.target, self.loss = target, loss
        self.best, self.cost = loss.formulas()
        self._minimised: WeakKeyDictionary[Posterior, Answer] = WeakKeyDictionary()

    def estimate(self, posterior: Posterior) -> Answer:
        """The decision with the least expected loss."""
        if self.best.function is not None:
            return posterior.evaluate(self.target, self.best)
        if posterior not in self._minimised:
            self._minimised[posterior] = self._minimise(posterior)
        return self._minimised[posterior]

    def risk(self, posterior: Posterior) -> Answer:
        """The expected loss at that decision."""
        try:
            return posterior.evaluate(self.target, self.cost)
        except NoAnswer:
            # At a minimum, an error in the decision has no first-order effect on the risk.
            d = self.estimate(posterior).value
            risk = self.expected_loss(posterior, d)
        if self.target.discrete:
            return risk
        # A risk below the loss from a rounding error in x is only noise, so it is not reported.
        is_noise = (risk.value > 0) & (risk.value < self.loss(d, d * (1 + 1e-13)) - self.loss(d, d))
        return replace(risk, value=np.where(is_noise, np.nan, risk.value))

    def expected_loss(self, posterior: Posterior, d: Floats) -> Answer:
        return posterior.mean(self.target.derive(self.loss, d))

    def _minimise(self, posterior: Posterior) -> Answer:
        low, centre, high = (posterior.quantile(self.target, p).value for p in (0.16, 0.5, 0.84))
        in_logs = bool(self.target.signed is not True and np.all(low > 0))
        spread = np.log(high / low) / 2 if in_logs else (high - low) / 2
        spread = np.where(spread > 0, spread, 0.1)

        def decision(z: Floats) -> Floats:
            return centre * np.exp(spread * z) if in_logs else centre + spread * z

        z = solve.minimum(lambda z: self.expected_loss(posterior, decision(z)).value, len(centre))
        d, h = decision(z), _SMOOTHING
        middle = self.expected_loss(posterior, d)
        if middle.influence is None:
            return replace(middle, value=d)
        below, above = (self.expected_loss(posterior, decision(z + step)) for step in (-h, h))
        curvature = (below.value - 2 * middle.value + above.value) / h**2
        slope = Formula((), lambda a, b: (a - b) / (2 * h)).apply([above, below])
        return slope.through(d, -spread * (d if in_logs else 1) / curvature)


def total_variance(posterior: Posterior, mean: Target, variance: Target) -> Answer:
    """The variance of a prediction, from its mean and variance given the parameters."""
    parts = [posterior.mean(variance), Decision(mean, Squared()).risk(posterior)]
    return Formula((), lambda within, between: within + between).apply(parts)
