"""Simulation-based calibration (Talts et al. 2018)."""

import numpy as np
from scipy.special import chdtrc

from raylife.inference.core.arrays import Integers
from raylife.inference.core.errors import InputError
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.specification import Specification
from raylife.inference.studies.design import Design
from raylife.inference.studies.replicates import batches, proper_only

KEPT = 99  # thinned draws, so that a rank has 100 values
_DRAWS = 250


def ranks(spec: Specification, design: Design, replicates: int, seed: int) -> dict[str, Integers]:
    """The rank of each true value, drawn from the prior, among the draws from its own data."""
    if lacking := [n for n in spec.free if n not in spec.priors or not spec.priors[n].proper]:
        raise InputError(
            f"calibration draws from the prior, so give {', '.join(lacking)} a proper one"
        )
    found: dict[str, list[Integers]] = {name: [] for name in spec.estimated}
    source = batches(
        spec,
        design,
        lambda rng, size: spec.draw_prior(design.units, rng, size),
        replicates,
        [seed],
        _DRAWS,
    )
    for index, data, _, truth in source:
        rng = np.random.default_rng([seed, index[0], 1])
        kept, routes = proper_only(spec, data, "mcmc", Sampling(int(rng.integers(2**62)), _DRAWS))
        if len(kept) < len(index):
            raise InputError("the prior is so wide that some simulated data overflow; narrow it")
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
