"""Posterior expectations and quantiles in many dimensions, by randomised quasi-Monte Carlo.

Scrambled Sobol points are placed by an importance proposal and weighted by the density, and
independent scrambles give the error. There is no chain, and the points are the same whatever a
fit's seed. The JSON calls this route cubature.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from raylife.inference.core.arrays import Floats, Point
from raylife.inference.core.cores import shared
from raylife.inference.core.math import logsumexp
from raylife.inference.core.newton import MAX_DIMENSIONS, Height, LocalMode
from raylife.inference.core.points import Influences
from raylife.inference.core.progress import step
from raylife.inference.core.summaries import Answer, NoAnswer
from raylife.inference.core.targets import Target
from raylife.inference.reference.proposal import Component, ImportanceProposal

ROUTE = "cubature"
SCRAMBLES = 8
_BUDGET = 1e8  # points times terms of the density, past which there are fewer points
_LEAST_EFFICIENCY = 0.02
_MAX_TAIL_SHAPE = 0.7
_MOST_TEMPERED, _POWER = 6, 0.3  # dimensions, and the power of the density
_FAR_SHARE = 0.06  # a normal variable's variance has 0.013
_MAX_SHARE = 0.1  # of an answer's whole variation, in one point


def sobol(dimensions: int, size: int, rng: np.random.Generator) -> Floats:
    from scipy.stats import qmc

    return qmc.Sobol(dimensions, rng=rng).random(size).T + 2.0**-31  # never exactly 0


def _weights(log_weights: Floats) -> Floats:
    return np.exp(log_weights - logsumexp(log_weights))


def _efficiency(weights: Floats) -> float:
    return float(np.nan_to_num(weights.sum() ** 2 / (weights * weights).sum() / weights.size))


def _adapted(
    log: Height, proposal: ImportanceProposal, uniform: Callable[[], Floats], rounds: int
) -> tuple[ImportanceProposal, float]:
    """The proposal after so many rounds in which the weights were usable, and its efficiency."""
    for _ in range(20):
        u, logs = proposal.place(uniform())
        log_weights = np.fmax(log(u) - logsumexp(logs, axis=0), -np.inf)
        if not np.isfinite(log_weights.max()):
            return proposal, 0.0
        efficiency, power = _efficiency(_weights(log_weights)), 1.0
        # While a few points hold all the weight, flatten it, so that the fit moves gradually.
        while _efficiency(weights := _weights(power * log_weights)) < 0.05 and power > 1e-6:
            power /= 2
        proposal, rounds = proposal.refitted(u, logs, weights), rounds - (power == 1)
        if not rounds:
            break
    return proposal, efficiency


def _tempered_proposal(
    log: Height, start: ImportanceProposal, uniform: Callable[[], Floats]
) -> ImportanceProposal | None:
    """Components along any thin arms of the density, unless it is near normal far out.

    No weight betrays an arm that no point reaches, though it may hold a hundredth of the mass. In
    a tempered density it is thick and heavy.
    """

    def tempered(u: Floats) -> Floats:
        return _POWER * log(u)

    arms, efficiency = _adapted(tempered, start, uniform, 2)
    return None if efficiency > 0.6 else _adapted(tempered, arms.split(), uniform, 8)[0]


class QuasiMonteCarlo(Influences):
    """Raises ``NoAnswer`` if it cannot vouch for its weights. ``terms`` is the density's cost.

    The points follow the density times exp(``boost``), and are weighted back. A scramble has at
    ``most`` so many.
    """

    @step("placing Sobol points")
    def __init__(
        self,
        log: Height,
        point: Callable[[Floats], Point],
        modes: list[LocalMode],
        terms: int,
        scramble: int,
        boost: Height | None = None,
        most: int | None = None,
        seeks_arms: bool = True,
    ) -> None:
        def aim(u: Floats) -> Floats:
            return log(u) + boost(u) if boost else log(u)

        dimensions, rng = len(modes[0].centre), np.random.default_rng(scramble)
        if dimensions > MAX_DIMENSIONS:
            raise NoAnswer(
                f"there are {dimensions} parameters, and cubature takes {MAX_DIMENSIONS}"
            )
        most = most or (2**13 if dimensions <= 6 else 2**14)
        size = 2 ** int(np.clip(np.log2(_BUDGET / terms / SCRAMBLES), 9, np.log2(most)))
        uniform = partial(sobol, dimensions, max(size // 2, 1024), rng)
        modes = modes[:8]
        masses = _weights(np.array([mode.log_mass for mode in modes]))
        start = ImportanceProposal(
            [*map(Component.around, modes)],
            np.ones(len(modes)) if boost else np.nan_to_num(masses, nan=1),
        )
        proposal, efficiency = _adapted(aim, start, uniform, 3)
        if efficiency < 0.6 or boost:  # a curved ridge, or a funnel
            both = (proposal, efficiency), _adapted(aim, proposal.split(), uniform, 6)
            proposal = max(both, key=lambda pair: pair[1])[0]
        arms = (
            _tempered_proposal(aim, start, uniform)
            if seeks_arms and dimensions <= _MOST_TEMPERED
            else None
        )
        if arms:
            proposal = _adapted(aim, proposal.joined(arms), uniform, 4)[0]
        self.has_arms = arms is not None

        def scrambled(uniform: Floats) -> tuple[Floats, Floats]:
            u, each = proposal.place(uniform)
            return u, np.fmax(log(u) - logsumexp(each, axis=0), -np.inf)

        def weighted(size: int, rng: np.random.Generator) -> tuple[Point, Floats]:
            nets = [sobol(dimensions, size, rng) for _ in range(SCRAMBLES)]
            points, logs = zip(*shared(scrambled, nets), strict=True)
            return point(np.stack(points, axis=1)[:, None]), np.array(logs)

        self._weighted, self._scramble = weighted, scramble
        values, log_weights = weighted(size, rng)
        super().__init__(values, log_weights[None], ROUTE)
        self._log_masses = logsumexp(log_weights, axis=1) - np.log(size)  # by scramble
        self._vouch()

    def fewer(self, size: int) -> Influences:
        """So many points in each scramble, a power of two, for what costs much at each."""
        if size >= self.shape[2]:
            return self
        values, log_weights = self._weighted(size, np.random.default_rng([self._scramble, size]))
        return Influences(values, log_weights[None], ROUTE)

    def log_mass(self) -> Answer:
        """The log of the density's integral, up to a constant that its dimension sets."""
        total = logsumexp(self._log_masses) - np.log(SCRAMBLES)
        error = np.exp(self._log_masses - total).std(ddof=1) / np.sqrt(SCRAMBLES)
        return Answer(np.array([total]), ROUTE, mcse=np.array([error]))

    def _vouch(self) -> None:
        self.efficiency = _efficiency(self.weights)
        top = np.sort(self.weights, axis=None)[-3 * int(np.sqrt(self.weights.size)) :]
        shape = np.log(top / top[0]).mean()  # Hill's estimate of the Pareto k
        if not (self.efficiency >= _LEAST_EFFICIENCY and shape <= _MAX_TAIL_SHAPE):
            raise NoAnswer(
                "the posterior is too irregular for cubature "
                f"(efficiency {self.efficiency:.2g}, Pareto k {shape:.2g})"
            )

    def is_far_out(self, answer: Answer) -> bool:
        """Whether an average owes much to the last thousandth of the posterior."""
        if answer.influence is None:
            return False
        size, weights = np.abs(answer.influence).ravel(), self.weights.ravel()
        each = np.nan_to_num(size / weights)
        # By Hölder's inequality the fourth moment bounds that share, which spares most the sort.
        if (
            weights @ np.square(each * each) / len(each)
        ) ** 0.25 * 2e-3**0.75 < _FAR_SHARE * size.mean():
            return False
        order = np.argsort(-each)
        far = order[: weights[order].cumsum().searchsorted(1e-3 * len(weights)) + 1]
        return bool(
            size[far].sum() > _FAR_SHARE * size.sum() > 1e-9 * abs(answer.value[0]) * len(size)
        )

    def _below(self, target: Target, value: float, weight: Target | None) -> Answer:
        answer = super()._below(target, value, weight)
        if weight is not None and _efficiency(self.weights * weight.value(self.at)) < 1e-3:
            raise NoAnswer("a few points of the cubature rule this probability")
        return by_scrambles(answer)

    def _quantile(self, target: Target, p: float) -> Answer:
        """The influence on the share below the quantile, carried back to the value."""
        reach = 0.2 * min(p, 1 - p)
        low, value, high = self.quantiles(target, p + reach * np.arange(-1, 2))[0]
        below = target.value(self.at) <= value
        return Answer(
            np.array([value]), ROUTE, (p - below) * self.weights * (high - low) / (2 * reach)
        )


def with_error(answer: Answer, is_chance: bool = False) -> Answer:
    """The answer with its standard error, if it came from cubature and no few points rule it."""
    if answer.influence is None:
        return answer
    size = np.abs(answer.influence)
    is_rounding = size.max() < 1e-9 * np.abs(answer.value[0])
    if not (is_rounding or is_chance) and size.max() > _MAX_SHARE * size.sum():
        raise NoAnswer("a few points of the cubature rule this average")
    return by_scrambles(answer)


def by_scrambles(answer: Answer) -> Answer:
    """The same for a probability, of which only the absolute error matters."""
    if answer.influence is None:
        return answer
    error = answer.influence.mean(axis=2).std(axis=1, ddof=1) / np.sqrt(SCRAMBLES)
    return replace(answer, influence=None, mcse=error)
