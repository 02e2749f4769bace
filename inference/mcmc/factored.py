"""Chains on a product of posteriors: one set on each factor, side by side."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial, reduce

import numpy as np

from raylife.inference.core.arrays import Floats, Integers
from raylife.inference.core.summaries import Need
from raylife.inference.core.targets import At
from raylife.inference.factors import Factor, owner
from raylife.inference.mcmc.chains import Chains
from raylife.inference.mcmc.sampler import MOST_FOR_TAILS, Sampler, default_draws
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import Model, stream


class FactoredSampler(Sampler):
    def __init__(self, model: Model, factors: Sequence[Factor], sampling: Sampling) -> None:
        super().__init__(model, sampling)
        self._factors = factors

    @cached_property
    def _samplers(self) -> list[Sampler]:
        draws = self._sampling.draws or default_draws(self._terms * len(self._factors))
        seeds = (stream(x.model, self._sampling.seed, i) for i, x in enumerate(self._factors))
        return [
            x.kept(Sampler, partial(_sampler, x.model)).tuned_for(
                replace(self._sampling, seed=seed, draws=draws)
            )
            for x, seed in zip(self._factors, seeds, strict=True)
        ]

    def sample(self) -> Chains:
        each = [sampler.sample() for sampler in self._samplers]
        pairs = zip(self._factors, each, strict=True)
        values = {n: x for factor, own in pairs for n, x in factor.named(own.values).items()}
        if any(x.weighted for x in self._factors):
            kept = _resampled(self._log_weight(each), np.random.default_rng(self._sampling.seed))
            values = {name: np.take_along_axis(x, kept, axis=2) for name, x in values.items()}
        statistics = [x.tree["sample_stats"] for x in each]
        name = "accepted" if all("accepted" in x for x in statistics) else "diverging"
        flags = np.any([x[name] for x in statistics if name in x], axis=0)
        return Chains.of({n: values[n] for n in self._model.space}, {name: flags}, self._spec.free)

    def _log_weight(self, each: Sequence[Chains]) -> Floats:
        logs = []
        for factor, sampler, own in zip(self._factors, self._samplers, each, strict=True):
            if weighted := factor.weighted:
                space = factor.model.space.items()
                u = np.stack([s.coordinate(own.values[name]).ravel() for name, s in space])
                heavier = factor.kept("weighted", partial(_sampler, weighted)).log_density(u[None])
                logs.append((heavier - sampler.log_density(u[None])).reshape(own.draws.shape))
        return reduce(np.logaddexp, logs)

    def reaches_tails(self, needs: Sequence[Need], chains: Chains) -> bool:
        is_owned = owner(self._factors, *(target for target, _ in needs)) is not None
        return is_owned or len(self._model.space) <= MOST_FOR_TAILS

    def sample_tails(self, needs: Sequence[Need], typical: At, key: int) -> Chains:
        if not (factor := owner(self._factors, *(target for target, _ in needs))):
            return super().sample_tails(needs, typical, key)
        sampler = next(y for x, y in zip(self._factors, self._samplers, strict=True) if x is factor)
        own = sampler.sample_tails(
            [(factor.target(x), y) for x, y in needs], factor.own(typical), key
        )
        statistics = {str(name): x.to_numpy() for name, x in own.tree["sample_stats"].items()}
        return Chains.of(factor.named(own.values), statistics, tuple(factor.names.values()))


def _sampler(model: Model) -> Sampler:
    """Seeded by the model alone, so that it is the same whichever posterior asks for it first."""
    return Sampler(model, Sampling(stream(model)))


def _resampled(log_weights: Floats, rng: np.random.Generator) -> Integers:
    """Systematically and in order, so that a repeat shows in the autocorrelation of its chain."""
    ends = np.exp(log_weights - log_weights.max())[0].cumsum(axis=1)
    evenly = (np.arange(ends.shape[1]) + rng.random((len(ends), 1))) / ends.shape[1]
    return np.array([*map(np.searchsorted, ends / ends[:, -1:], evenly)])[None]
