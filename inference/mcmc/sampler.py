"""Draws from the PyMC model."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from raylife.inference.core.summaries import Mode, NoAnswer, Quantile, Summary
from raylife.inference.core.targets import At, Target
from raylife.inference.mcmc.diagnostics import Diagnostics
from raylife.inference.mcmc.draws import Draws
from raylife.inference.mcmc.frame import Frame
from raylife.inference.mcmc.histogram import Histogram
from raylife.inference.mcmc.metropolis import LogTarget, Proposal, Proposer, metropolis, tune
from raylife.inference.mcmc.starts import Splits, Tilt, around_peak
from raylife.inference.reference.density import FamilyDensity
from raylife.models.data.life_data import Rows
from raylife.models.errors import unknown
from raylife.models.math import log_abs_expm1
from raylife.models.priors import Hypergeometric
from raylife.models.specs import require_whole
from raylife.models.structures.change_point import RayleighChangePoint, one_per_unit
from raylife.models.structures.structure import Model

MAX_DRAWS = 20_000_000  # over all chains
MAX_CHAINS = 64
DEFAULT_DRAWS = 16_000  # in each of four chains: enough to see a 1% error from ten failures
_BUDGET = 6_000_000  # draws times terms of the log-density, past which the default shrinks
SAMPLERS = ("metropolis", "nuts")
_RUN = 1000  # draws from one copy


@dataclass(frozen=True)
class Sampling:
    """How much to sample. With no ``draws``, the number follows the cost of the likelihood."""

    seed: int
    draws: int | None = None
    chains: int = 4
    sampler: str = "metropolis"

    def __post_init__(self) -> None:
        require_whole("the seed", self.seed, 0, 2**63 - 1)
        if self.sampler not in SAMPLERS:
            raise unknown("sampler", str(self.sampler), SAMPLERS)
        require_whole("chains", self.chains, 1, MAX_CHAINS)
        if self.draws is not None:
            require_whole(
                f"draws in each of {self.chains} chains", self.draws, 10, MAX_DRAWS // self.chains
            )


@dataclass(frozen=True)
class Chains:
    """Draws of every parameter and the sampler's statistics, of shape (replicate, chain, draw)."""

    values: dict[str, Any]
    continuous: tuple[str, ...]
    statistics: dict[str, Any] = field(default_factory=dict)
    log_weights: Any = None

    @property
    def method(self) -> str:
        return "Metropolis" if "accepted" in self.statistics else "NUTS"

    @cached_property
    def draws(self) -> Draws:
        return Draws(self.values, self.log_weights)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        divergences = int(np.sum(self.statistics.get("diverging", [0])[0]))
        return Diagnostics.of([self.values[name] for name in self.continuous], divergences)


class Sampler:
    """Samples the posteriors of the data sets in ``rows``, of shape (row, replicate).

    ``numeric`` only supplies a family's starting point and its reduced rows.
    """

    def __init__(
        self, model: Model, rows: Rows, sampling: Sampling, numeric: FamilyDensity | None
    ) -> None:
        from raylife.inference.mcmc.log_density import LogDensity  # an exact fit needs no PyMC

        self.model, self._rows, self._sampling, self._numeric = model, rows, sampling, numeric
        names = numeric.names if numeric else model.free
        self.supports = {name: model._support(name, rows) for name in names}
        self.blocks = numeric.blocks if numeric else [one_per_unit(rows)]
        self._replicates = rows.lower.shape[1]
        self._terms = sum(len(block.lower) for block in self.blocks)
        if isinstance(model, RayleighChangePoint):
            self._terms *= len(model.locations)
            self.splits = Splits(model, self.blocks[0])
        self._terms += 60 * sum(isinstance(p, Hypergeometric) for p in model.priors.values())
        self.log_density = LogDensity(model, self.blocks, self.supports, self._terms)
        self._draws = sampling.draws or int(np.clip(_BUDGET // self._terms, 1000, DEFAULT_DRAWS))
        self._copies = max(1, min(-(-self._draws // _RUN), 1024 // self._replicates))
        self._iterations = -(-self._draws // self._copies)
        self._tuning = int(np.clip(self._draws // 8, 200 * len(names) ** 2, 2000))

    def sample(self) -> Chains:
        rng = np.random.default_rng(self._sampling.seed)
        if self._sampling.sampler == "metropolis":
            try:
                return self._metropolis(self._log_target, self._proposal(), rng)
            except MemoryError:
                raise
            except Exception as error:  # any change in the internals that the interpreter reads
                warnings.warn(f"the fast sampler failed ({error!r}); using pm.sample", stacklevel=2)
        return self._nuts(rng)

    def _nuts(self, rng: np.random.Generator) -> Chains:
        from raylife.inference.mcmc.nuts import nuts

        # A change point's copies start at splits of every kind, so that separate modes show.
        start = self._start(lambda u: np.zeros(u.shape[::2])).draw(rng, self._copies)[0]
        values = {name: self._at(start)[name].ravel() for name in self.model.free}
        sizes = (self._sampling.chains, self._iterations)
        draws, diverged = nuts(
            self.log_density.to_pymc(self._copies), values, *sizes, int(rng.integers(2**31))
        )
        for name, x in draws.items():
            values[name] = self._joined(x.reshape(*sizes, -1, self._copies).transpose(2, 0, 3, 1))
        diverging = np.tile(diverged, (self._replicates, 1, self._copies))[..., : self._draws]
        return self._chains(values, rng, {"diverging": diverging})

    def sample_tails(
        self, needs: Sequence[tuple[Target, Summary]], typical: At, key: int
    ) -> Chains:
        """Weighted draws that reach wherever these summaries' integrands put their mass.

        The chain runs on the posterior plus each normalised tilt of it. Its weights, and their
        products with each integrand, are then bounded, so every average has an honest error.
        """
        rng = np.random.default_rng([self._sampling.seed, key])
        try:
            plain, log_mass = self._plain
        except Exception as error:
            raise NoAnswer(
                f"the far tail needs the fast sampler, which failed ({error!r})"
            ) from None
        proposals, boosts = [plain], []

        def log_posterior(u: Any) -> Any:
            # Far out, this and a tilt are huge and cancel, and their rounding must not be a peak.
            log = self._log_target(u)
            return log - 1e-10 * np.abs(log)

        def add(tilt: Tilt, start: Callable[[LogTarget], Proposal]) -> None:
            def tilted(u: Any) -> Any:
                return log_posterior(u) + tilt(self._at(u))

            proposal, log_total = tune(tilted, start(tilted), rng, self._tuning)
            proposals.append(proposal)
            boosts.append((tilt, np.where(log_total > -np.inf, log_mass - log_total, 0)[:, None]))

        for target, summary in needs:
            if not isinstance(summary, Quantile | Mode):
                tilt = _integrand(target, summary, typical)
                add(tilt, partial(self._start, tilt=tilt, target=target))
                # A narrow posterior hides its rare, far values from a tilt by the integrand itself.
                add(_departure(tilt, typical), lambda _: Proposal.joined([plain, proposals[-1]]))

        def log_boost(u: Any) -> Any:
            at, total = self._at(u), 0.0
            for tilt, log_ratio in boosts:
                total = np.logaddexp(total, np.fmax(tilt(at) + log_ratio, -np.inf))
            return total

        joint = Proposal.joined(proposals)
        return self._metropolis(lambda u: log_posterior(u) + log_boost(u), joint, rng, log_boost)

    @cached_property
    def _frame(self) -> Frame:
        return Frame(self._numeric)

    def _log_target(self, points: Any) -> Any:
        u, log_jacobian = self._frame.free(points)
        return self.log_density(u) + log_jacobian

    def _at(self, points: Any) -> At:
        """The parameters at a chain's points, of shape (replicate, parameter, ...)."""
        u = self._frame.free(points)[0]
        replicate = np.arange(len(u)).reshape(-1, *[1] * (u.ndim - 2))
        axes = zip(self.supports.items(), u.swapaxes(0, 1), strict=True)
        return At({name: s.at(replicate).value(x) for (name, s), x in axes}, replicate=replicate)

    @cached_property
    def _plain(self) -> tuple[Proposal, Any]:
        rng = np.random.default_rng([self._sampling.seed, 0, 1])
        return tune(self._log_target, self._start(self._log_target), rng, self._tuning)

    def _start(
        self, log_target: LogTarget, tilt: Any = None, target: Target | None = None
    ) -> Proposal:
        if self._numeric:
            return around_peak(self._numeric, self._frame, tilt)
        rates = [*(target.uses & self.supports.keys())] if target else []
        return self.splits.proposal(log_target, {rates[0]: tilt} if len(rates) == 1 else {})

    def _proposal(self) -> Proposer:
        if self._numeric and len(self.supports) == 1 and self._replicates > 1:
            (peak,) = self._numeric.peaks
            return Histogram(
                self._log_target, peak.centre[:, None, None], peak.spread[:, None, None]
            )
        return self._plain[0]

    def _metropolis(
        self, target: LogTarget, proposal: Proposer, rng: Any, log_boost: LogTarget | None = None
    ) -> Chains:
        walkers = self._sampling.chains * self._copies
        shape = (self._replicates, walkers, self._iterations)
        values = {name: np.empty(shape) for name in self.model.free}
        accepted, log_weights = np.empty(shape, bool), np.empty(shape) if log_boost else None
        for steps, u, moved in metropolis(target, proposal, rng, walkers, self._iterations):
            accepted[..., steps], at = moved, self._at(u)
            for name, x in values.items():
                x[..., steps] = at[name]
            if log_boost and log_weights is not None:
                boost = log_boost(u.reshape(*u.shape[:2], -1))
                log_weights[..., steps] = -boost.reshape(moved.shape)

        def joined(x: Any) -> Any:
            return self._joined(x.reshape(self._replicates, -1, self._copies, self._iterations))

        accepted = joined(accepted)
        statistics = {"accepted": accepted, "diverging": np.zeros(accepted.shape, dtype=bool)}
        values = {name: joined(x) for name, x in values.items()}
        return self._chains(values, rng, statistics, log_boost and joined(log_weights))

    def _joined(self, runs: Any) -> Any:
        """Lay the copies' runs, on the last two axes, end to end."""
        return runs.reshape(*runs.shape[:-2], -1)[..., : self._draws]

    def _chains(
        self, at: dict[str, Any], rng: Any, statistics: dict[str, Any], log_weights: Any = None
    ) -> Chains:
        values = {name: at[name] for name in self.model.free}
        values |= self.model._recover(self._rows, values, rng)
        return Chains(values, self.model.free, statistics, log_weights)


def _integrand(target: Target, summary: Summary, typical: At) -> Tilt:
    """The log integrand as a function of the continuous parameters alone."""
    centre = target.value(typical)

    def tilt(at: At) -> Any:
        whole = At({name: value[at["replicate"]] for name, value in typical.items()} | at)
        log = summary.log_integrand(target, whole, centre)
        return np.where(log < np.inf, log, -np.inf)

    return tilt


def _departure(tilt: Tilt, typical: At) -> Tilt:
    """The log distance of an integrand from its typical value."""
    centre = np.fmax(tilt(typical), -1e6)

    def departure(at: At) -> Any:
        log = centre[at["replicate"]]
        return log + log_abs_expm1(tilt(at) - log)

    return departure
