"""Simulation-based calibration (Talts et al. 2018)."""

from typing import Any

import numpy as np
from scipy.special import chdtrc

from raylife.inference.check.analysis import sampler_for
from raylife.inference.mcmc.sampler import Sampling
from raylife.inference.tasks.studies.replicates import batches, proper_only
from raylife.models.data.designs import Design
from raylife.models.errors import InputError
from raylife.models.structures.structure import Model

KEPT = 99  # thinned draws, so that a rank has 100 values
_DRAWS = 250


def ranks(model: Model, design: Design, replicates: int, seed: int) -> dict[str, Any]:
    """The rank of each true value, drawn from the prior, among the draws from its own data."""
    if lacking := [n for n in model.free if n not in model.priors or not model.priors[n].proper]:
        raise InputError(
            f"calibration draws from the prior, so give {', '.join(lacking)} a proper one"
        )
    found: dict[str, list[Any]] = {name: [] for name in model._estimated()}
    source = batches(
        model,
        design,
        lambda rng, size: model._draw_prior(design.size, rng, size),
        replicates,
        [seed],
        _DRAWS,
    )
    for index, all_rows, truth in source:
        kept, resolved, rows, exact = proper_only(model, all_rows)
        if len(kept) < len(index):
            raise InputError(
                "the prior is so wide that some simulated lifetimes overflow; narrow it"
            )
        rng = np.random.default_rng([seed, index[0], 1])
        chains = sampler_for(
            exact, resolved, rows, Sampling(int(rng.integers(2**62)), _DRAWS)
        ).sample()
        for name, parts in found.items():
            draws = chains.values[name].reshape(len(index), -1)[:, ::10][:, :KEPT]
            below, tied = (
                (test(draws, truth[name][:, None])).sum(axis=1) for test in (np.less, np.equal)
            )
            parts.append(below + rng.integers(tied + 1))
    return {name: np.concatenate(parts) for name, parts in found.items()}


def histogram(ranks: Any) -> Any:
    bins = 20 if len(ranks) >= 400 else 10 if len(ranks) >= 100 else 4
    return np.bincount(ranks * bins // (KEPT + 1), minlength=bins)


def uniformity(ranks: Any) -> float:
    """The p-value of a chi-square test that the ranks are uniform."""
    counts = histogram(ranks)
    return float(chdtrc(len(counts) - 1, ((counts - counts.mean()) ** 2).sum() / counts.mean()))
