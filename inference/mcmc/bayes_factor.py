"""The Bayes factor for a change against none, by bridging between the two posteriors."""

from typing import Any

import numpy as np

from raylife.inference.core.summaries import Answer, ExpMean, just
from raylife.inference.core.targets import At, Target
from raylife.inference.mcmc.sampler import Chains, Sampler
from raylife.models.families import ShiftedRayleigh
from raylife.models.likelihood import unit_log_likelihood
from raylife.models.math import logsumexp
from raylife.models.structures.change_point import RayleighChangePoint


def log_bayes_factor(sampler: Sampler, typical: At, log_mass: Any) -> tuple[Answer, Chains]:
    """The evidence ratio is the posterior mean of the ratio of the two joint densities.

    Without a change, lam2 leaves the likelihood, so any density may stand for it that has
    the same integral as its prior, exp(``log_mass``).
    """
    model, units = sampler.model, sampler.blocks[0]
    assert isinstance(model, RayleighChangePoint)
    last = sampler.splits.peak("lam2")
    best = last.height[0, -1].argmax()
    centre, spread = last.centre[0, -1, best], last.spread[0, -1, best]
    locations = np.arange(len(model.locations))[:, None]
    step = max(1, 500_000 // (len(units.lower) * len(locations)))

    def log_unchanged(rate: Any) -> Any:
        point = {"lam": rate, "mu": model.locations[:, None]}
        each = unit_log_likelihood(
            ShiftedRayleigh, units.take(np.s_[:, None]), units.terms(), point
        )
        prior = np.log(model.weights)[:, None] + model._log_prior("lam1", rate, locations)
        return logsumexp(each.sum(axis=0) + prior, axis=0)

    def log_ratio(at: At) -> Any:
        rate, shape = at["lam1"].ravel(), at["lam1"].shape
        u = np.array([s.coordinate(at[name].ravel()) for name, s in sampler.supports.items()])
        none = np.hstack([log_unchanged(rate[i : i + step]) for i in range(0, len(rate), step)])
        none += sampler.supports["lam1"].log_jacobian(u[0]) + log_mass
        none -= ((u[1] - centre) / spread) ** 2 / 2 + np.log(spread * np.sqrt(2 * np.pi))
        return (sampler.log_density(u[None])[0] - none).reshape(shape)

    target = Target(log_ratio, frozenset(model.free), signed=True)
    chains = sampler.sample_tails([(target, ExpMean(1))], typical, key=1)
    return chains.draws.evaluate(target, just(ExpMean(1))), chains
