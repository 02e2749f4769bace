"""The MCMC route to a system: the chains of its fits, side by side."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from raylife.inference.core.arrays import Floats
from raylife.inference.mcmc.chains import Chains
from raylife.inference.mcmc.choice import sampled
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import Model, stream

_DRAWS = 4000  # in each chain, unless some number is asked for
_FEWEST = 1000  # in each of a fit's own chains, for them to be used


class Factor(NamedTuple):
    """One posterior of the product: its model, the system's names for its unknowns, any chains."""

    model: Model
    names: Mapping[str, str]
    chains: Chains | None = None


def side_by_side(factors: list[Factor], sampling: Sampling) -> Chains:
    """A fit that lacks the draws that are wanted is sampled anew."""
    each = [_chains(x, sampling, i) for i, x in enumerate(factors)]
    size = sampling.draws or min(_DRAWS, *(x.draws.shape[2] for x in each))
    first = np.random.default_rng(sampling.seed).integers(size)
    values, continuous, diverging = {}, [], np.zeros((1, sampling.chains, size), dtype=bool)
    accepted: list[Floats] = []
    for i, ((model, names, _), chains) in enumerate(zip(factors, each, strict=True)):
        # Two fits of equal data with one seed have the same draws, so each starts at its own place.
        turn = (np.arange(size) + first + i * size // len(each)) % size
        kept = turn * (chains.draws.shape[2] // size)
        for name, full in names.items():
            is_held = name not in chains.values
            values[full] = (
                np.full(diverging.shape, model.spec.fixed[name])
                if is_held
                else chains.values[name][..., kept]
            )
            continuous += [full] * (not is_held and name not in model.spec.discrete)
        statistics = chains.tree["sample_stats"]
        if "diverging" in statistics:  # thinning must not hide one
            diverging |= statistics["diverging"].to_numpy()[..., kept].astype(bool)
            diverging[0, 0, 0] |= bool(statistics["diverging"].any())
        if "accepted" in statistics:
            accepted.append(statistics["accepted"].to_numpy()[..., kept])
    if len(accepted) == len(each):
        return Chains.of(values, {"accepted": np.any(accepted, axis=0)}, tuple(continuous))
    return Chains.of(values, {"diverging": diverging}, tuple(continuous))


def _chains(factor: Factor, sampling: Sampling, place: int) -> Chains:
    if own := factor.chains:
        _, count, draws = own.draws.shape
        if count == sampling.chains and draws >= (sampling.draws or _FEWEST):
            return own
    seed = stream(factor.model, sampling.seed, place)
    return sampled(factor.model, replace(sampling, seed=seed, sampler="auto"))
