"""NUTS through ``pm.sample``, on a model that holds many copies of each posterior."""

from typing import Any

import pymc as pm


def nuts(
    model: Any, start: dict[str, Any], chains: int, iterations: int, seed: int
) -> tuple[dict[str, Any], Any]:
    """Each parameter with shape (chain, iteration, copy), and which iterations diverged."""
    for name, value in start.items():
        model.set_initval(model[name], value)
    trace = pm.sample(
        iterations,
        chains=chains,
        model=model,
        random_seed=seed,
        target_accept=0.9,
        quiet=True,
        compute_convergence_checks=False,
    )
    values = {name: trace.posterior[name].to_numpy() for name in start}
    return values, trace.sample_stats["diverging"].to_numpy()
