"""NUTS on many copies of a one-parameter posterior as one vector, which shares the overhead."""

import importlib
import logging
import sys
import warnings
from types import ModuleType
from typing import Any

import numpy as np
import pymc as pm

from raylife.inference.exact.panels import Peak
from raylife.inference.mcmc.log_density import LogDensity

TUNE = 150  # enough, since the chains start at the peak and on its scale


def nuts(
    density: LogDensity, peak: Peak, copies: int, chains: int, iterations: int, seed: int
) -> tuple[Any, Any]:
    """Free coordinates of shape (chain, iteration, copy), and which iterations diverged."""
    centre, spread = (np.repeat(x, copies) for x in (peak.centre, peak.spread))
    try:
        z, diverged = _direct(
            density.with_gradient(centre, spread, copies), len(centre), chains, iterations, seed
        )
    except Exception as error:  # any change in the internals that the fast path leans on
        warnings.warn(f"sampling with pm.sample, as the fast path failed: {error!r}", stacklevel=2)
        return _through_pymc(density.to_pymc(copies), centre, chains, iterations, seed)
    return centre + spread * z, diverged


def _import_nutpie() -> Any:
    """nutpie imports ArviZ, which takes longer than a fit and is not needed for a raw trace."""
    if "arviz" in sys.modules or "nutpie" in sys.modules:
        return importlib.import_module("nutpie")

    def on_first_use(name: str) -> Any:
        if sys.modules.get("arviz") is stand_in:
            raise AttributeError(name)
        return getattr(importlib.import_module("arviz"), name)

    stand_in = sys.modules["arviz"] = ModuleType("arviz")
    vars(stand_in)["__getattr__"] = on_first_use
    try:
        return importlib.import_module("nutpie")
    finally:
        del sys.modules["arviz"]


def _direct(evaluate: Any, size: int, chains: int, iterations: int, seed: int) -> tuple[Any, Any]:
    """Give nutpie the function that PyTensor caches on disk; its own compiler has no cache."""
    nutpie = _import_nutpie()
    model = nutpie.compiled_pyfunc.from_pyfunc(
        size,
        lambda: evaluate,
        lambda *_: lambda z: {"z": z.copy()},
        [np.dtype(float)],
        [(size,)],
        ["z"],
        make_initial_point_fn=lambda start: np.random.default_rng(start).uniform(-1.5, 1.5, size),
    )
    trace = nutpie.sample(
        model,
        draws=iterations,
        tune=TUNE,
        chains=chains,
        cores=1,  # the function holds the interpreter's lock
        seed=seed,
        progress_bar=False,
        return_raw_trace=True,
    )
    draws, statistics = trace.get_arrow_trace()
    import pyarrow

    def column(batches: Any, name: str) -> list[Any]:
        return [pyarrow.record_batch(batch).column(name)[-iterations:] for batch in batches]

    z = np.array([np.asarray(x.flatten()) for x in column(draws, "z")])
    diverged = np.array([np.asarray(x) for x in column(statistics, "diverging")])
    return z.reshape(chains, iterations, size), diverged


def _through_pymc(
    model: Any, start: Any, chains: int, iterations: int, seed: int
) -> tuple[Any, Any]:
    (variable,) = model.free_RVs
    transform, inputs = model.rvs_to_transforms[variable], variable.owner.inputs
    model.set_initval(variable, transform.backward(start, *inputs).eval())
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        trace = pm.sample(
            iterations,
            chains=chains,
            cores=1,
            model=model,
            nuts_sampler="pymc",
            random_seed=seed,
            progressbar=False,
            compute_convergence_checks=False,
            idata_kwargs={"include_transformed": True},
        )
    finally:
        logger.setLevel(level)
    name = model.rvs_to_values[variable].name
    return trace.posterior[name].to_numpy(), trace.sample_stats["diverging"].to_numpy()
