"""Draws by ``pm.sample`` on the plain model, with nothing of ours in between."""

import numpy as np
import pymc as pm
import pytensor

from raylife.inference.core import caches
from raylife.inference.core.arrays import Point
from raylife.inference.core.progress import step
from raylife.inference.mcmc.chains import Statistics
from raylife.inference.mcmc.graphs import isolated
from raylife.inference.model import Model


@step("running pm.sample")
def by_pymc(
    model: Model, chains: int, draws: int, rng: np.random.Generator
) -> tuple[Point, Statistics]:
    caches.require(pytensor.config.base_compiledir)
    with isolated():
        tree = pm.sample(
            draws,
            chains=chains,
            model=model.to_pymc(),
            target_accept=0.95,
            random_seed=int(rng.integers(2**31)),
            quiet=True,
            compute_convergence_checks=False,
        )
    values = {str(name): x.to_numpy()[None] for name, x in tree["posterior"].data_vars.items()}
    for stem, vector in model.spec.vectors.items():
        values |= dict(zip(vector.names, np.moveaxis(values[stem], -1, 0), strict=True))
    return values, {x: tree["sample_stats"][x].to_numpy()[None] for x in ("diverging", "energy")}
