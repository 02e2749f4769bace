"""Acharya: S(x) = exp(-lam (x - mu)^2), with lam1 for the first m units and lam2 after."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable as Tensor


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
    """Acharya's change point in a sequence of shifted Rayleigh lifetimes.

    Parameters
    ----------
    x : array
        The lifetimes, in order.
    a1, b1, a2, b2 : float or array
        The shape and the rate of each gamma prior, which may differ by location.
    mu, xi : array
        The possible locations, and their prior weights.
    failed : array
        False for a unit still running. The paper sees every failure.

    Returns
    -------
    pm.Model
        Of ``m``, ``lam1``, ``lam2`` and, with several locations, ``mu`` and its number ``j``.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.paper_models.acharya([0.9, 1.1, 0.4], a1=1, b1=1, a2=3, b2=2).free_RVs
    [m, lam1, lam2]
    """
    by_location = np.array(np.broadcast_arrays(np.atleast_1d(mu), xi, a1, b1, a2, b2), float)
    weights, n = by_location[1] / by_location[1].sum(), np.size(x)

    def logp(x: Tensor, lam: Tensor, mu: Tensor) -> Tensor:
        age = pt.maximum(x - mu, 0)
        return pt.where(np.asarray(failed), pt.log(2 * lam * age), 0) - lam * age**2

    with pm.Model() as model:
        m = pm.DiscreteUniform("m", 1, n - 1)
        j = pm.Categorical("j", weights, initval=np.argmin(mu)) if len(weights) > 1 else 0
        location, _, shape1, rate1, shape2, rate2 = pt.as_tensor(by_location)[:, j]
        if len(weights) > 1:
            pm.Deterministic("mu", location)
        lam1, lam2 = pm.Gamma("lam1", shape1, rate1), pm.Gamma("lam2", shape2, rate2)
        lam = pt.where(np.arange(n) < m, lam1, lam2)
        pm.CustomDist("x", lam, location, logp=logp, observed=x)  # (8), one term for each unit
    return model
