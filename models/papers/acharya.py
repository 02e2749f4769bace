"""Acharya: S(x) = exp(-lam (x - mu)^2), with lam1 for the first m units and lam2 after."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike, NDArray
from xarray import DataArray


def acharya(
    x: ArrayLike,
    *,
    a1: ArrayLike,
    b1: ArrayLike,
    a2: ArrayLike,
    b2: ArrayLike,
    mu: ArrayLike = (0.0,),
    xi: ArrayLike = 1.0,
    failed: ArrayLike = True,
) -> pm.Model:
    """``x`` is in order. Each location ``mu`` has a weight ``xi``, and may have its own gammas.

    The paper sees every failure; a unit with ``failed`` false is still running at its ``x``.
    """
    age = np.maximum(np.subtract.outer(x, mu), 0.0)  # unit by location
    failed = np.broadcast_to(failed, len(age))[:, None]
    # (9), with a row for each m. With no censoring, d1 is m and d2 is n - m.
    d1, T1 = (np.cumsum(v, axis=0)[:-1] for v in (failed, age**2))
    d2, T2 = (np.cumsum(v[::-1], axis=0)[-2::-1] for v in (failed, age**2))
    log_U = pt.log(np.where(failed, age, 1.0)).sum(axis=0)

    with pm.Model(coords={"m": np.arange(1, len(age)), "mu": np.asarray(mu)}) as model:
        lam1, lam2 = pm.HalfFlat("lam1"), pm.HalfFlat("lam2")  # their priors depend on mu
        gammas = pm.logp(pm.Gamma.dist(a1, b1), lam1) + pm.logp(pm.Gamma.dist(a2, b2), lam2)
        likelihood = log_U + d1 * pt.log(lam1) - lam1 * T1 + d2 * pt.log(lam2) - lam2 * T2  # (8)
        joint = pt.log(np.asarray(xi, float)) + gammas + likelihood  # (16); m is uniform
        # NUTS needs continuous parameters, so sum m and mu out, and keep their chances.
        total = pm.Potential("total", pt.logsumexp(joint))
        pm.Deterministic("p", pt.exp(joint - total), dims=("m", "mu"))
    return model


def draw_change(p: DataArray, seed: int | None = None) -> dict[str, NDArray[np.number]]:
    """One m and mu for each draw of the rates, from that draw's table in ``posterior["p"]``."""
    cells = p.stack(cell=("m", "mu"))
    chosen = np.random.default_rng(seed).multinomial(1, cells).argmax(axis=-1)
    return {name: cells[name].values[chosen] for name in ("m", "mu")}
