"""Simulation-based calibration (Talts et al. 2018)."""

import numpy as np
from scipy.special import chdtrc

from raylife.inference.core.arrays import Integers
from raylife.inference.core.errors import InputError
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.studies.replicates import batches, proper_only
from raylife.models.lifetimes.designs import Design
from raylife.models.structure import Structure

KEPT = 99  # thinned draws, so that a rank has 100 values
_DRAWS = 250


def ranks(model: Structure, design: Design, replicates: int, seed: int) -> dict[str, Integers]:
    """The rank of each true value, drawn from the prior, among the draws from its own data."""
    if lacking := [n for n in model.free if n not in model.priors or not model.priors[n].proper]:
        raise InputError(
            f"calibration draws from the prior, so give {', '.join(lacking)} a proper one"
        )
    found: dict[str, list[Integers]] = {name: [] for name in model.estimated}
    source = batches(
        model,
        design,
        lambda rng, size: model.draw_prior(design.units, rng, size),
        replicates,
        [seed],
        _DRAWS,
    )
    for index, rows, truth in source:
        rng = np.random.default_rng([seed, index[0], 1])
        kept, routes = proper_only(model, rows, "mcmc", Sampling(int(rng.integers(2**62)), _DRAWS))
        if len(kept) < len(index):
            raise InputError(
                "the prior is so wide that some simulated lifetimes overflow; narrow it"
            )
        for name, parts in found.items():
            draws = routes.chains.values[name].reshape(len(index), -1)[:, ::10][:, :KEPT]
            below, tied = (
                (test(draws, truth[name][:, None])).sum(axis=1) for test in (np.less, np.equal)
            )
            parts.append(below + rng.integers(tied + 1))
    return {name: np.concatenate(parts) for name, parts in found.items()}


def histogram(ranks: Integers) -> Integers:
    bins = 20 if len(ranks) >= 400 else 10 if len(ranks) >= 100 else 4
    return np.bincount(ranks * bins // (KEPT + 1), minlength=bins)


def uniformity(ranks: Integers) -> float:
    """The p-value of a chi-square test that the ranks are uniform."""
    counts = histogram(ranks)
    return float(chdtrc(len(counts) - 1, ((counts - counts.mean()) ** 2).sum() / counts.mean()))
