"""NUTS through ``pm.sample``."""

from typing import Any

import pymc as pm

from raylife.models.arrays import Flags, Floats


def nuts(
    model: Any, starts: list[dict[str, Floats]], chains: int, draws: int, seed: int
) -> tuple[dict[str, Floats], Flags]:
    """Each parameter with shape (replicate, chain, draw), and which transitions diverged.

    ``starts`` has one point, or one for each chain, which only PyMC's own slower NUTS can take.
    """
    trace = pm.sample(
        draws,
        chains=chains,
        model=model,
        initvals=starts if len(starts) > 1 else starts[0],
        random_seed=seed,
        target_accept=0.9,
        quiet=True,
        compute_convergence_checks=False,
    )
    values = {name: trace.posterior[name].to_numpy().transpose(2, 0, 1) for name in starts[0]}
    return values, trace.sample_stats["diverging"].to_numpy()
