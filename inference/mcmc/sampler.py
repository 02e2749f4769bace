"""Draws from the PyMC model."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import TYPE_CHECKING, cast

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Point, Reals
from raylife.inference.core.math import quietly
from raylife.inference.core.newton import MAX_DIMENSIONS
from raylife.inference.core.progress import step
from raylife.inference.core.summaries import (
    Answer,
    ExpMean,
    Formula,
    Mode,
    Need,
    Percentile,
    just,
)
from raylife.inference.core.targets import At, Target, Tilt
from raylife.inference.mcmc import tilts
from raylife.inference.mcmc.augmented import Augmented, WithScores
from raylife.inference.mcmc.chains import Chains, Statistics
from raylife.inference.mcmc.draws import Draws, with_error
from raylife.inference.mcmc.histogram import Histogram
from raylife.inference.mcmc.metropolis import (
    LogTarget,
    Proposal,
    Proposer,
    efficiency,
    metropolis,
    refined,
    tune,
    unstuck,
    with_thin_ridges,
)
from raylife.inference.mcmc.modes import AtModes
from raylife.inference.mcmc.offers import (
    Copies,
    Density,
    Guide,
    HasCells,
    HasDensity,
    HasGuide,
)
from raylife.inference.mcmc.ridge import Ridge
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import Model
from raylife.inference.priors import Hypergeometric

if TYPE_CHECKING:
    from raylife.inference.mcmc.log_density import LogDensity

DEFAULT_DRAWS = 16_000  # in each of four chains: enough to see a 1% error from ten failures
_BUDGET = 6_000_000  # draws times terms of the log-density, past which the default shrinks
_NUTS_DRAWS = 3000
_LEAST_EFFICIENCY = 0.3  # of the importance weights of a trial of the proposal
_LEAST_ESS_SHARE = 0.08
_STUCK, _MOST_RUNS = 0.02, 4  # under this share of effective draws, a proposal is mended
MOST_FOR_TAILS = 6  # parameters


def default_draws(terms: int) -> int:
    """In each chain, for a log-density that sums so many values."""
    return int(np.clip(_BUDGET // terms, 1000, DEFAULT_DRAWS))


class Sampler:
    """Samples the posterior of each of a model's data sets."""

    def __init__(self, model: Model, sampling: Sampling) -> None:
        self._model, self._spec, self._sampling = model, model.spec, sampling
        self._tune = refined if len(model.space) > 2 else tune
        self._terms = model.chain_terms if isinstance(model, Copies) else model.terms
        self._terms += 60 * sum(isinstance(p, Hypergeometric) for p in model.spec.priors.values())
        self._draws = sampling.draws or default_draws(self._terms)
        self._nuts_draws = sampling.draws or min(self._draws, _NUTS_DRAWS)
        size = len(model.space)
        self._tuning = int(np.clip(self._draws // 8, 200 * size**2, 2000))
        if size > 2:
            self._tuning = max(self._tuning, min(400 * size, 8000))

    @cached_property
    def log_density(self) -> Density:
        from raylife.inference.mcmc.log_density import LogDensity

        if isinstance(self._model, HasDensity):
            return self._model.chain_density()
        return LogDensity(self._model, self._terms)

    @cached_property
    def _guide(self) -> Guide:
        if isinstance(self._model, HasGuide):
            return self._model.guide()
        return (Ridge if len(self._model.space) <= 2 else AtModes)(self._model, self.log_density.at)

    def tuned_for(self, sampling: Sampling) -> "Sampler":
        """Another that takes this one's proposal, and draws afresh."""
        other = Sampler(self._model, sampling)
        other.log_density, other._guide, other._plain = self.log_density, self._guide, self._plain
        return other

    def sample(self) -> Chains:
        """By independence Metropolis while it is efficient, and otherwise by NUTS.

        In one or two dimensions it always is. It also crosses between modes, and stops at edges,
        where NUTS cannot.
        """
        rng, choice = np.random.default_rng(self._sampling.seed), self._sampling.sampler
        if choice == "pymc":
            from raylife.inference.mcmc.by_pymc import by_pymc

            values, statistics = by_pymc(self._model, self._sampling.chains, self._nuts_draws, rng)
            return self._chains(values, rng, statistics)
        size = len(self._model.space)
        is_open = choice == "auto" and size > 2 and self._model.is_smooth
        if choice == "nuts" or (is_open and not (self._has_proposal and self._proposes_well())):
            return self._nuts(rng)
        if self._model.replicates > 1 and size == 1:
            start = self._guide.start(self._log_target)
            cells = Histogram(self._log_target, start.centre, start.scale[..., 0])
            return self._metropolis(self._log_target, cells, rng)
        if self._is_mended:
            return self._mended[0]
        chains = self._metropolis(self._log_target, self._plain[0], rng)
        return self._nuts(rng) if is_open and _ess_share(chains) < _LEAST_ESS_SHARE else chains

    @property
    def _is_mended(self) -> bool:
        """Whether the chains may stick, and NUTS cannot take over."""
        is_free = self._sampling.sampler == "auto" and len(self._model.space) > 2
        return is_free and not self._model.is_smooth

    @cached_property
    def _mended(self) -> tuple[Chains, Proposal]:
        """A tail in which the chains stick may be too rare for the tuning to see."""
        rng, proposal = np.random.default_rng(self._sampling.seed), self._plain[0]
        for _ in range(_MOST_RUNS):
            visited: list[Floats] = []
            chains = self._metropolis(self._log_target, proposal, rng, visited=visited)
            if _ess_share(chains) >= _STUCK:
                break
            proposal = unstuck(proposal, np.concatenate(visited, axis=3))
        return chains, proposal

    @property
    def _has_proposal(self) -> bool:
        return len(self._model.space) <= MAX_DIMENSIONS

    def _proposes_well(self) -> bool:
        rng = np.random.default_rng([self._sampling.seed, 0, 2])
        return (
            efficiency(self._log_target, self._plain[0], rng, 2 * self._tuning) >= _LEAST_EFFICIENCY
        )

    def _nuts(self, rng: np.random.Generator) -> Chains:
        from raylife.inference.mcmc.nuts import nuts

        size = len(self._model.space)
        proposal = self._plain[0] if self._has_proposal else self._guide.start(self._log_target)
        rough = self._free(proposal.draw(rng, 1000 + 20 * size)[0])[0]
        # Chains start among the denser half of these points, where the gradient is finite. They
        # start far apart, so that R-hat can show separate modes.
        high = rough[0][:, np.argsort(-self.log_density(rough)[0])[: rough.shape[2] // 2]]
        picks = (np.linspace(0.1, 0.9, self._sampling.chains) * high.shape[1]).astype(int)
        u, diverged = nuts(
            cast("LogDensity", self.log_density).gradient(),
            high,
            high[:, high[0].argsort()[picks]],
            self._nuts_draws,
            rng,
        )
        values = self._model.space.point(u[:, None], np.zeros((1, 1, 1), dtype=int))
        return self._chains(values, rng, {"diverging": diverged[None]})

    def log_bayes_factor(self, null: Model) -> Answer:
        """For the model against a simpler one, each integrated by importance sampling."""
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

    def reaches_tails(self, needs: Sequence[Need], chains: Chains) -> bool:
        """Whether `sample_tails` can. Its tuning would not follow a pool, or what needs NUTS."""
        space = self._model.space
        return len(space) <= MOST_FOR_TAILS or not (space.pools or chains.method == "NUTS")

    @step("sampling a far tail")
    def sample_tails(self, needs: Sequence[Need], typical: At, key: int) -> Chains:
        """Weighted draws that reach wherever these summaries' integrands put their mass.

        The chain runs on the posterior plus each normalised tilt of it. Its weights, and their
        products with each integrand, are then bounded, so every average has an honest error.
        """
        rng = np.random.default_rng([self._sampling.seed, key])
        plain, log_mass = self._mended[1] if self._is_mended else self._plain[0], self._plain[1]
        proposals, boosts = [plain], []

        def log_posterior(u: Floats) -> Floats:
            # Far in a tail, the log-density and a tilt are both huge and nearly cancel. Lowering
            # the first a little keeps their rounding error from looking like a mode.
            log = self._log_target(u)
            return log - 1e-10 * np.abs(log)

        def add(tilt: Tilt, start: Callable[[LogTarget], Proposal]) -> None:
            def tilted(u: Floats) -> Floats:
                return log_posterior(u) + tilt(self._at(u))

            proposal, log_total = self._tune(tilted, start(tilted), rng, self._tuning)
            proposals.append(proposal)
            boosts.append((tilt, np.where(log_total > -np.inf, log_mass - log_total, 0)[:, None]))

        for target, summary in needs:
            if not isinstance(summary, Percentile | Mode):
                tilt = tilts.integrand(target, summary, typical)
                add(tilt, partial(self._guide.start, tilt=tilt, uses=target.uses))
                # Where the posterior is narrow, the integrand is nearly constant over it, and a
                # tilt by it moves nothing. A tilt by its departure from the typical value does.
                add(
                    tilts.departure(tilt, typical),
                    lambda _: Proposal.joined([plain, proposals[-1]]),
                )

        def log_boost(u: Floats) -> Floats:
            at, total = self._at(u), np.zeros(())
            for tilt, log_ratio in boosts:
                total = np.logaddexp(total, np.fmax(tilt(at) + log_ratio, -np.inf))
            return total

        joint = Proposal.joined(proposals)
        return self._metropolis(lambda u: log_posterior(u) + log_boost(u), joint, rng, log_boost)

    def _free(self, points: Floats) -> tuple[Floats, Reals]:
        return self._guide.free(points)

    def _log_target(self, points: Floats) -> Floats:
        u, log_jacobian = self._free(points)
        return self.log_density(u) + log_jacobian

    def _at(self, points: Floats, derived: bool = True) -> At:
        """The parameters at a chain's points, of shape (replicate, parameter, ...)."""
        u = self._free(points)[0]
        replicate = np.arange(len(u)).reshape(-1, *[1] * (u.ndim - 2))
        values = self._model.space.variables if derived else self._model.space.point
        return At(values(u.swapaxes(0, 1), replicate), replicate=replicate)

    @cached_property
    @step("tuning the proposal")
    def _plain(self) -> tuple[Proposal, Floats]:
        rng = np.random.default_rng([self._sampling.seed, 0, 1])
        target = self._log_target
        proposal, log_mass = self._tune(target, self._guide.start(target), rng, self._tuning)
        if len(self._model.space.keys() - self._model.space.coefficients) > 2:
            proposal = with_thin_ridges(target, proposal, rng, self._tuning)
        return proposal, log_mass

    def _metropolis(
        self,
        target: LogTarget,
        proposal: Proposer,
        rng: np.random.Generator,
        log_boost: LogTarget | None = None,
        visited: list[Floats] | None = None,
    ) -> Chains:
        """``visited`` is given the points in the chains' own coordinates."""
        shape = (self._model.replicates, self._sampling.chains, self._draws)
        values = {name: np.empty(shape) for name in self._model.space}
        statistics: dict[str, Floats | Flags] = {"accepted": np.empty(shape, bool)}
        statistics |= {"log_weight": np.empty(shape)} if log_boost else {}

        @quietly
        def keep(steps: slice, u: Floats, moved: Flags) -> None:
            statistics["accepted"][..., steps], at = moved, self._at(u, derived=False)
            for name, x in values.items():
                x[..., steps] = at[name]

        kept = []
        with ThreadPoolExecutor(1) as aside, step("drawing") as drawing:
            for steps, u, moved in metropolis(target, proposal, rng, shape[1:], aside):
                drawing.advance(steps.stop, self._draws)
                kept.append(aside.submit(keep, steps, u, moved))
                if visited is not None:
                    visited.append(u)
                if log_boost:
                    boost = log_boost(u.reshape(*u.shape[:2], -1))
                    statistics["log_weight"][..., steps] = -boost.reshape(moved.shape)
        for job in kept:
            job.result()
        return self._chains(values, rng, statistics)

    def _chains(self, values: Point, rng: np.random.Generator, statistics: Statistics) -> Chains:
        space = self._model.space
        values = {name: values[name] for name in (space if space.derive else self._spec.continuous)}
        if isinstance(self._model, HasCells):
            u = np.stack([s.coordinate(values[n]) for n, s in self._model.space.items()], axis=1)
            values.update(self._model.cells(self.log_density.draw_cells(u, rng)))
        if not space.derive:
            return Chains.of(values, statistics, self._spec.continuous)
        coordinates = {name: values[name] for name in space}
        return Chains.of({**coordinates, **space.derive(values)}, statistics, tuple(space))


class AugmentedSampler(Sampler):
    """It tunes a proposal for the parameters alone, and draws their scores beside them."""

    _model: Augmented

    def __init__(self, model: Model, sampling: Sampling) -> None:
        super().__init__(Augmented(model), sampling)
        self._own, self._size = Sampler(model, sampling), len(model.space)
        self._own.log_density = self._model.at_centre(self.log_density)
        self._tuning = self._own._tuning

    @property
    def _has_proposal(self) -> bool:
        return True

    @cached_property
    def _plain(self) -> tuple[Proposal, Floats]:
        own = self._own
        proposal, log_mass = (
            own._plain if own._has_proposal else (own._guide.start(own._log_target), np.zeros(1))
        )
        return cast(Proposal, WithScores(proposal, len(self._model.space) - self._size)), log_mass

    def _free(self, points: Floats) -> tuple[Floats, Reals]:
        own, log_jacobian = self._own._free(points[:, : self._size])
        return np.concatenate([own, points[:, self._size :]], axis=1), log_jacobian

    def _chains(self, values: Point, rng: np.random.Generator, statistics: Statistics) -> Chains:
        return Chains.of(kept := self._model.kept(values), statistics, tuple(kept))


def _ess_share(chains: Chains) -> float:
    return float(chains.diagnostics.ess[0] / np.prod(chains.draws.shape))
