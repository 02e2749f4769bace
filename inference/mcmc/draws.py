"""A posterior given by Markov chains, whose every answer has a Monte Carlo error."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.core.points import Influences, Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.question import Question
from raylife.inference.core.summaries import Answer, ExpMean, LogVariance, Mean, just
from raylife.inference.core.targets import Target
from raylife.inference.mcmc import convergence

DIMS = ("replicate", "chain", "draw")
_REACH = 4.0  # standard errors: about as far as the check ever looks
_BATCHES = 64
_SECTIONS = 16


def standard_error(x: Floats) -> Floats:
    """The Monte Carlo error of the mean of each series."""
    block = max(1, x.shape[2] // 2000)  # block means have the same mean, and are faster
    usable = x.shape[2] // block * block
    means = x[:, :, :usable].reshape(*x.shape[:2], -1, block) @ np.full(block, 1 / block)
    scale = np.abs(means).max(axis=(1, 2))
    return np.where(scale == 0, 0.0, scale * convergence.mcse(means / scale[:, None, None]))


def with_error(answer: Answer) -> Answer:
    if answer.mcse is not None or answer.influence is None:
        return answer
    return replace(answer, mcse=standard_error(answer.influence))


def pareto_k(influence: Floats) -> Floats:
    """The tail shape of each series, or 0 where hundreds of draws share its variance."""
    largest = np.maximum(influence.max(axis=(1, 2)), -influence.min(axis=(1, 2)))
    squares = influence.reshape(len(influence), -1) / largest[:, None]
    squares *= squares
    few = np.einsum("ij,ij->i", squares, squares) > 0.005 * squares.sum(axis=1) ** 2
    k = np.zeros(len(influence))
    for i in np.flatnonzero(few & (influence[0].size >= 100)):
        k[i] = convergence.pareto_k(np.abs(influence[i]) / largest[i])
    return np.where(np.isnan(k), np.inf, k)


class Draws(Influences):
    """Values of shape (replicate, chain, draw)."""

    def tail_shape(self, question: Question, answer: Answer | None = None) -> Floats:
        """The largest Pareto k of the answer and of each average in it, for each replicate."""
        shape = np.zeros(self.shape[0])
        if not question.needs or question.is_discrete or (answer and answer.influence is None):
            return shape
        averages = (n for n in question.needs if isinstance(n[1], Mean | ExpMean | LogVariance))
        parts = [answer, *(self.evaluate(target, just(summary)) for target, summary in averages)]
        for part in {id(part.influence): part for part in parts if part}.values():
            assert part.influence is not None
            k = np.where(np.isfinite(part.value), pareto_k(part.influence), np.inf)
            shape = np.maximum(shape, k)
        return shape

    def _quantile(self, target: Target, p: float) -> Answer:
        """The error in the share of draws below the quantile, carried back to the value."""
        value = super()._quantile(target, p).value
        x = target.value(self.at)
        influence = (x <= value[:, None, None]) * self.weights
        if self.log_weights is not None:
            influence -= influence.mean((1, 2), keepdims=True) * self.weights
        error = standard_error(influence)
        if target.discrete:
            error = np.maximum(error, np.sqrt(p * (1 - p) / x[0].size))
        reach = _REACH * np.array([-1, -0.5, 0.5, 1])
        slopes = (self.quantiles(target, p + error[:, None] * reach) - value[:, None]) / reach
        even, steepest = (slopes[:, 0] + slopes[:, -1]) / 2, slopes.max(axis=1)
        # Across a gap or a jump the quantile is not normal: it may land at either side.
        slope = 2 * steepest if target.discrete else np.where(steepest > 1.3 * even, steepest, even)
        beyond_draws = min(p, 1 - p) * x[0].size < 20
        return Answer(value, self.route, mcse=slope + (np.nan if beyond_draws else 0))

    def _mode(self, target: Target) -> Answer:
        mode = super()._mode(target).value
        values, chances = self.probabilities(target)
        errors = self.probability_errors(target, values)
        best = chances.argmax(axis=1)[:, None]
        margin = _REACH * (errors + np.take_along_axis(errors, best, axis=1))
        others = chances + margin >= chances.max(axis=1, keepdims=True)
        return Answer(mode, self.route, mcse=(others * np.abs(values - mode[:, None])).max(1) / 2)

    def probability_errors(self, target: Target, values: Floats) -> Floats:
        """The error of each probability: by batch means, and never below the binomial one."""
        x = self._flat(target.value(self.at))
        size = x.shape[1]
        batches = min(_BATCHES, size)
        batched = Points({"x": x[:, : size // batches * batches].reshape(len(x) * batches, 1, -1)})
        shares = batched.probabilities(Target(lambda at: at["x"], target.uses), values)[1]
        shares = shares.reshape(len(x), batches, -1)
        p = (shares.mean(axis=1) * size + 2) / (size + 4)  # Agresti and Coull: never zero
        return np.sqrt(np.maximum(shares.var(axis=1, ddof=1) / batches, p * (1 - p) / size))

    def with_errors(self, ask: Callable[[Posterior], list[Answer]]) -> list[Answer]:
        """From equal runs of the draws, for answers that converge as their cube root."""
        columns = {k: self._flat(v)[0] for k, v in self.at.items() if k != "replicate"}
        runs = np.array_split(np.arange(np.prod(self.shape[1:])), _SECTIONS)
        parts = [ask(Points({k: v[None, None, run] for k, v in columns.items()})) for run in runs]
        errors = np.std([[x.value for x in part] for part in parts], axis=0, ddof=1)
        return [
            replace(x, mcse=e / np.cbrt(_SECTIONS)) for x, e in zip(ask(self), errors, strict=True)
        ]
