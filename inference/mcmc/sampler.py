"""Draws from the PyMC model."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial, singledispatch
from typing import TYPE_CHECKING

import numpy as np

from raylife.inference.core.problem import Problem
from raylife.inference.core.shortening import by_kind, shortened
from raylife.inference.core.summaries import (
    Answer,
    ExpMean,
    Formula,
    Mode,
    Need,
    Quantile,
    Summary,
    just,
)
from raylife.inference.core.targets import At, Target
from raylife.inference.mcmc.chains import Chains
from raylife.inference.mcmc.draws import Draws, with_error
from raylife.inference.mcmc.histogram import Histogram
from raylife.inference.mcmc.metropolis import LogTarget, Proposal, Proposer, metropolis, tune
from raylife.inference.mcmc.ridge import Ridge, Tilt
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.mcmc.splits import Splits
from raylife.models.arrays import Floats, Numeric, Point
from raylife.models.math import log_abs_expm1
from raylife.models.priors import Hypergeometric
from raylife.models.structure import Structure
from raylife.models.structures.change_point import RayleighChangePoint

if TYPE_CHECKING:
    from raylife.inference.mcmc.log_density import LogDensity

DEFAULT_DRAWS = 16_000  # in each of four chains: enough to see a 1% error from ten failures
_BUDGET = 6_000_000  # draws times terms of the log-density, past which the default shrinks
_FEW_ROWS = 40  # so few are sampled as they were read


@singledispatch
def _guide_of(model: Structure) -> type[Ridge | Splits]:
    """A structure may register where its chains begin."""
    return Ridge


_guide_of.register(RayleighChangePoint, lambda _: Splits)


class Sampler:
    """Samples the posterior of each of a problem's data sets."""

    def __init__(self, problem: Problem, sampling: Sampling) -> None:
        self._problem, self._model, self._sampling = problem, problem.model, sampling
        if self._model.ordered:
            self.blocks = [self._model.split_rows(problem.rows)]
        else:
            self.blocks = (
                shortened(problem) if problem.rows.lower.size > _FEW_ROWS else by_kind(problem.rows)
            )
        self._terms = sum(len(block.lower) for block in self.blocks) * self._model.terms_per_row
        self._terms += 60 * sum(isinstance(p, Hypergeometric) for p in self._model.priors.values())
        self._draws = sampling.draws or int(np.clip(_BUDGET // self._terms, 1000, DEFAULT_DRAWS))
        self._tuning = int(np.clip(self._draws // 8, 200 * len(problem.space) ** 2, 2000))

    @cached_property
    def log_density(self) -> "LogDensity":
        from raylife.inference.mcmc.log_density import LogDensity  # stored draws need no PyMC

        return LogDensity(self._problem, self.blocks, self._terms)

    @cached_property
    def _guide(self) -> Ridge | Splits:
        return _guide_of(self._model)(self._problem, self.log_density.at)

    def sample(self) -> Chains:
        rng = np.random.default_rng(self._sampling.seed)
        if self._sampling.sampler == "nuts":
            return self._nuts(rng)
        if self._problem.replicates == 1 or len(self._problem.space) > 1:
            return self._metropolis(self._log_target, self._plain[0], rng)
        start = self._guide.start(self._log_target)
        proposal = Histogram(self._log_target, start.centre, start.scale[..., 0])
        return self._metropolis(self._log_target, proposal, rng)

    def _nuts(self, rng: np.random.Generator) -> Chains:
        from raylife.inference.mcmc.nuts import nuts

        # Summing out a parameter can leave separate modes, which show if the chains start apart.
        chains, space = self._sampling.chains, self._problem.space
        points = self._plain[0].draw(rng, 200)[0]
        shares = np.linspace(0.1, 0.9, chains) if self._model.discrete else np.array([0.5])
        picks = points[:, :1].argsort(axis=2)[..., (200 * shares).astype(int)]
        at = self._at(np.take_along_axis(points, picks, axis=2))
        starts = [{name: at[name][:, i] for name in space} for i in range(len(shares))]
        seed = int(rng.integers(2**31))
        values, diverged = nuts(self.log_density.to_pymc(), starts, chains, self._draws, seed)
        diverging = np.broadcast_to(diverged, (self._problem.replicates, *diverged.shape))
        return self._chains(values, rng, {"diverging": diverging})

    def log_bayes_factor(self) -> Answer:
        """For the model against its null, each integrated by importance sampling."""
        null = Problem(self._model.null() or self._model, self._problem.rows)
        ends = [self._minus_log_evidence(1), Sampler(null, self._sampling)._minus_log_evidence(2)]
        return with_error(Formula((), lambda model, null: null - model).apply(ends))

    def _minus_log_evidence(self, key: int) -> Answer:
        """Up to a constant that depends only on the number of parameters."""
        rng, chains = np.random.default_rng([self._sampling.seed, key, 3]), self._sampling.chains
        u, log_density = self._plain[0].draw(rng, chains * self._draws)
        weights = Draws({"log": (self._log_target(u) - log_density).reshape(len(u), chains, -1)})
        return weights.evaluate(
            Target(lambda at: -at["log"], frozenset(), signed=True), just(ExpMean(1))
        )

    def sample_tails(self, needs: Sequence[Need], typical: At, key: int) -> Chains:
        """Weighted draws that reach wherever these summaries' integrands put their mass.

        The chain runs on the posterior plus each normalised tilt of it. Its weights, and their
        products with each integrand, are then bounded, so every average has an honest error.
        """
        rng = np.random.default_rng([self._sampling.seed, key])
        plain, log_mass = self._plain
        proposals, boosts = [plain], []

        def log_posterior(u: Floats) -> Floats:
            # Far out, this and a tilt are huge and cancel, and their rounding must not be a peak.
            log = self._log_target(u)
            return log - 1e-10 * np.abs(log)

        def add(tilt: Tilt, start: Callable[[LogTarget], Proposal]) -> None:
            def tilted(u: Floats) -> Floats:
                return log_posterior(u) + tilt(self._at(u))

            proposal, log_total = tune(tilted, start(tilted), rng, self._tuning)
            proposals.append(proposal)
            boosts.append((tilt, np.where(log_total > -np.inf, log_mass - log_total, 0)[:, None]))

        for target, summary in needs:
            if not isinstance(summary, Quantile | Mode):
                tilt = _integrand(target, summary, typical)
                add(tilt, partial(self._guide.start, tilt=tilt, uses=target.uses))
                # A narrow posterior hides its rare, far values from a tilt by the integrand itself.
                add(_departure(tilt, typical), lambda _: Proposal.joined([plain, proposals[-1]]))

        def log_boost(u: Floats) -> Floats:
            at, total = self._at(u), np.zeros(())
            for tilt, log_ratio in boosts:
                total = np.logaddexp(total, np.fmax(tilt(at) + log_ratio, -np.inf))
            return total

        joint = Proposal.joined(proposals)
        return self._metropolis(lambda u: log_posterior(u) + log_boost(u), joint, rng, log_boost)

    def _log_target(self, points: Floats) -> Floats:
        u, log_jacobian = self._guide.free(points)
        return self.log_density(u) + log_jacobian

    def _at(self, points: Floats) -> At:
        """The parameters at a chain's points, of shape (replicate, parameter, ...)."""
        u = self._guide.free(points)[0]
        replicate = np.arange(len(u)).reshape(-1, *[1] * (u.ndim - 2))
        return At(self._problem.space.point(u.swapaxes(0, 1), replicate), replicate=replicate)

    @cached_property
    def _plain(self) -> tuple[Proposal, Floats]:
        rng = np.random.default_rng([self._sampling.seed, 0, 1])
        return tune(self._log_target, self._guide.start(self._log_target), rng, self._tuning)

    def _metropolis(
        self,
        target: LogTarget,
        proposal: Proposer,
        rng: np.random.Generator,
        log_boost: LogTarget | None = None,
    ) -> Chains:
        shape = (self._problem.replicates, self._sampling.chains, self._draws)
        values = {name: np.empty(shape) for name in self._model.free}
        statistics: dict[str, Numeric] = {"accepted": np.empty(shape, bool)}
        statistics |= {"log_weight": np.empty(shape)} if log_boost else {}
        for steps, u, moved in metropolis(target, proposal, rng, *shape[1:]):
            statistics["accepted"][..., steps], at = moved, self._at(u)
            for name, x in values.items():
                x[..., steps] = at[name]
            if log_boost:
                boost = log_boost(u.reshape(*u.shape[:2], -1))
                statistics["log_weight"][..., steps] = -boost.reshape(moved.shape)
        return self._chains(values, rng, statistics)

    def _chains(self, values: Point, rng: np.random.Generator, statistics: Point) -> Chains:
        values = {name: values[name] for name in self._model.free}
        if self._model.discrete:
            u = np.stack([s.coordinate(values[n]) for n, s in self._problem.space.items()], axis=1)
            values.update(self._model.cells(self.log_density.draw_cells(u, rng)))
        return Chains.of(values, statistics, self._model.free)


def _integrand(target: Target, summary: Summary, typical: At) -> Tilt:
    """The log integrand as a function of the continuous parameters alone."""
    centre = target.value(typical)

    def tilt(at: At) -> Floats:
        whole = At({name: value[at.replicate] for name, value in typical.items()} | at)
        log = summary.log_integrand(target, whole, centre)
        assert log is not None
        return np.where(log < np.inf, log, -np.inf)

    return tilt


def _departure(tilt: Tilt, typical: At) -> Tilt:
    """The log distance of an integrand from its typical value."""
    centre = np.fmax(tilt(typical), -1e6)

    def departure(at: At) -> Floats:
        log = centre[at.replicate]
        return log + log_abs_expm1(tilt(at) - log)

    return departure
