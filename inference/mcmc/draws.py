"""A posterior given by Markov chains, whose every answer has a Monte Carlo error."""

from typing import Any

import numpy as np

from raylife.inference.core.points import Influences, Points
from raylife.inference.core.summaries import Answer
from raylife.inference.core.targets import Target
from raylife.inference.mcmc.diagnostics import standard_error

_REACH = 4.0  # standard errors: about as far as the check ever looks
_BATCHES = 64


def monte_carlo_error(answer: Answer) -> Any:
    return standard_error(answer.influence) if answer.mcse is None else answer.mcse


class Draws(Influences):
    """Values of shape (replicate, chain, draw)."""

    def _quantile(self, target: Target, p: float) -> Answer:
        """The error in the share of draws below the quantile, carried back to the value."""
        value = super()._quantile(target, p).value
        x = target.value(self.at)
        error = self._average(lambda at: 1.0 * (x <= value[:, None, None])).influence
        error = standard_error(error)
        if target.discrete:
            error = np.maximum(error, np.sqrt(p * (1 - p) / x[0].size))
        reach = _REACH * np.array([-1, -0.5, 0.5, 1])
        slopes = (self.quantiles(target, p + error[:, None] * reach) - value[:, None]) / reach
        even, steepest = (slopes[:, 0] + slopes[:, -1]) / 2, slopes.max(axis=1)
        # Across a gap or a jump the quantile is not normal: it may land at either side.
        mcse = 2 * steepest if target.discrete else np.where(steepest > 1.3 * even, steepest, even)
        beyond_draws = min(p, 1 - p) * x[0].size < 20
        return Answer(value, self.route, mcse=mcse + (np.nan if beyond_draws else 0))

    def _mode(self, target: Target) -> Answer:
        mode = super()._mode(target).value
        values, chances = self.probabilities(target)
        errors = self.probability_errors(target, values)
        best = chances.argmax(axis=1)[:, None]
        margin = _REACH * (errors + np.take_along_axis(errors, best, axis=1))
        rivals = chances + margin >= chances.max(axis=1, keepdims=True)
        return Answer(mode, self.route, mcse=(rivals * np.abs(values - mode[:, None])).max(1) / 2)

    def probability_errors(self, target: Target, values: Any) -> Any:
        """The error of each probability: by batch means, and never below the binomial one."""
        x = self._flat(target.value(self.at))
        size = x.shape[1]
        batches = min(_BATCHES, size)
        batched = Points({"x": x[:, : size // batches * batches].reshape(len(x) * batches, 1, -1)})
        shares = batched.probabilities(Target(lambda at: at["x"], target.uses), values)[1]
        shares = shares.reshape(len(x), batches, -1)
        p = (shares.mean(axis=1) * size + 2) / (size + 4)  # Agresti and Coull: never zero
        return np.sqrt(np.maximum(shares.var(axis=1, ddof=1) / batches, p * (1 - p) / size))

    def sections(self, count: int) -> list[Points]:
        """Equal runs of the draws of a single posterior."""
        columns = {k: self._flat(v)[0] for k, v in self.at.items() if k != "replicate"}
        runs = np.array_split(np.arange(np.prod(self.shape[1:])), count)
        return [Points({k: v[None, None, run] for k, v in columns.items()}) for run in runs]
