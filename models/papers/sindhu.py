"""Sindhu, Aslam and Feroze: F(x) = exp(-lam / x^2), left censored."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable as Tensor


def sindhu(x: ArrayLike, r: int, prior: str, **hyper: float) -> pm.Model:
    """The left-censored inverse Rayleigh of Sindhu, Aslam and Feroze.

    Parameters
    ----------
    x : array
        The times that were seen.
    r : int
        How many more units failed before the first of them.
    prior : str
        ``uniform``, ``jeffreys``, ``exponential``, ``gamma`` or ``inverse-levy``.
    **hyper : float
        For the last three: ``w``; ``a`` and ``b``; and ``c``.

    Returns
    -------
    pm.Model
        Of ``lam``.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.paper_models.sindhu([0.9, 1.4, 2.2], 2, "gamma", a=2, b=1).free_RVs
    [lam]
    """
    times = np.pad(np.sort(x).astype(float), (r, 0), mode="edge")
    seen = np.arange(len(times)) >= r

    def logp(x: Tensor, lam: Tensor) -> Tensor:
        log_cdf = -lam / x**2
        return pt.where(seen, pt.log(2 * lam / x**3) + log_cdf, log_cdf)

    with pm.Model() as model:
        if prior == "uniform":
            lam = pm.HalfFlat("lam")
        elif prior == "jeffreys":
            lam = pm.HalfFlat("lam")
            pm.Potential("jeffreys", -pt.log(lam))
        elif prior == "exponential":
            lam = pm.Exponential("lam", hyper["w"])
        elif prior == "gamma":
            lam = pm.Gamma("lam", hyper["a"], hyper["b"])
        elif prior == "inverse-levy":
            lam = pm.Gamma("lam", 1 / 2, hyper["c"] / 2)  # the same density
        else:
            raise ValueError(f"the paper has no prior {prior!r}")
        pm.CustomDist("x", lam, logp=logp, observed=times)
    return model
