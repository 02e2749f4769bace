"""Mostert, Bekker and Roux: S(t) = exp(-theta t^2), with a generalised hypergeometric prior."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable as Tensor


def mostert(
    t: ArrayLike, n: int, *, alpha: float, gamma: float, delta: float, p: float, m: float, b: float
) -> pm.Model:
    """The Rayleigh of Mostert, Bekker and Roux, under their hypergeometric prior.

    Parameters
    ----------
    t : array
        The first failures. The test stopped at the last of them.
    n : int
        The number of units.
    alpha, gamma, delta, p, m, b : float
        The prior's. alpha = p + q with gamma = delta is the generalised F. With m = 1 too it is
        the compound gamma, which is the F at b = q / p and the beta prime at b = 1.

    Returns
    -------
    pm.Model
        Of ``theta``.

    Examples
    --------
    >>> import raylife as rl
    >>> prior = dict(alpha=6, gamma=4, delta=9, p=2, m=1.5, b=2)
    >>> rl.paper_models.mostert([0.3, 0.8], 5, **prior).free_RVs
    [theta]
    """
    if delta < min(alpha, gamma):
        raise ValueError("the prior turns negative unless delta >= min(alpha, gamma)")
    times = np.pad(np.sort(t).astype(float), (0, n - np.size(t)), mode="edge")
    failed = np.arange(n) < np.size(t)

    def logp(t: Tensor, theta: Tensor) -> Tensor:
        log_survival = -theta * t**2
        return pt.where(failed, pt.log(2 * theta * t) + log_survival, log_survival)

    with pm.Model() as model:
        theta = pm.HalfFlat("theta")
        tail = pt.hyp2f1(alpha, gamma, delta, -(theta**m) / b)
        pm.Potential("prior", (p - 1) * pt.log(theta) + pt.log(tail))  # (3), less its constant
        pm.CustomDist("t", theta, logp=logp, observed=times)  # (2), one term for each unit
    return model
