"""Qasim and Al-Dubaicy: F(x) = (1 - exp(-x^2))^beta, doubly censored."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable as Tensor


def qasim(x: ArrayLike, n: int, r: int, prior: str, **hyper: float) -> pm.Model:
    """The doubly censored exponentiated Rayleigh of Qasim and Al-Dubaicy.

    Parameters
    ----------
    x : array
        Failures r to s.
    n, r : int
        The number of units, and the rank of the first failure that was seen.
    prior : str
        ``inverse-levy`` or ``quasi``.
    **hyper : float
        ``b`` for the first, and ``k`` for the second.

    Returns
    -------
    pm.Model
        Of ``beta``.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.paper_models.qasim([0.6, 0.9, 1.2], 6, 2, "quasi", k=1).free_RVs
    [beta]
    """
    s = r + np.size(x) - 1
    times = np.pad(np.sort(x).astype(float), (r - 1, n - s), mode="edge")
    rank = np.arange(1, n + 1)

    def logp(x: Tensor, beta: Tensor) -> Tensor:
        log_base = pt.log1mexp(-(x**2))
        log_cdf = beta * log_base
        log_pdf = pt.log(2 * beta * x) - x**2 + (beta - 1) * log_base
        return pt.where(rank < r, log_cdf, pt.where(rank > s, pt.log1mexp(log_cdf), log_pdf))

    with pm.Model() as model:
        if prior == "inverse-levy":
            beta = pm.Gamma("beta", 1 / 2, hyper["b"] / 2)  # the same density as (8)
        elif prior == "quasi":
            beta = pm.HalfFlat("beta")
            pm.Potential("quasi", -hyper["k"] * pt.log(beta))  # (10)
        else:
            raise ValueError(f"the paper has no prior {prior!r}")
        pm.CustomDist("x", beta, logp=logp, observed=times)  # (3), one term for each unit
    return model
