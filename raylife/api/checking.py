"""The check, for a model that the user wrote in PyMC."""

import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from raylife.fits.fit import Fit
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.progress import step
from raylife.inference.core.specs import Several
from raylife.inference.questions.losses import LossSpec
from raylife.inference.questions.request import Request
from raylife.inference.questions.subjects import QuantitySpec
from raylife.kinds.custom.checked import DrawsCheck

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr


@quietly
@step("checking the draws")
def check(
    model: "pm.Model",
    idata: "xr.DataTree",
    *,
    against: Fit | Mapping[str, object] | None = None,
    of: Several[QuantitySpec] = None,
    losses: Several[LossSpec] = None,
    level: float = 0.95,
    progress: Callable[[int, int], None] | None = None,
) -> DrawsCheck:
    """Apply losses to the draws of any ``pm.Model``, and hold each number against an exact one.

    With ``against``, that vouches for the likelihood and the priors as well as for the sampling.
    Otherwise the exact numbers come from the model's own log-density, by quasi-Monte Carlo, which
    vouches for the sampling alone.

    Parameters
    ----------
    model : pm.Model
        Or a Bambi model. With no ``against``, it may have 64 continuous numbers, and discrete ones
        with 100,000 joint values.
    idata : xarray.DataTree
        What ``pm.sample`` returned.
    against : Fit or dict, optional
        A fit whose parameters have the names of the model's variables, or the posterior of each
        variable as a SciPy distribution.
    of : str, function or list, optional
        Deterministic variables by name, and functions that take variables by name, each with its
        own dimensions last. Against a fit, its own quantities, such as ``"life(p=0.1)"``.
    losses : str, Loss, function or list, optional
        Their estimates and risks take the place of the mean.
    level : float
        The probability of each interval and one-sided bound.
    progress : function, optional
        Called with the number of discrete values summed and the number in all. By default, a long
        sum is shown on standard error.

    Returns
    -------
    DrawsCheck
        With ``verdict``, ``message``, ``results``, ``diagnostics`` and ``report(path)``.

    Examples
    --------
    >>> import numpy as np
    >>> import pymc as pm
    >>> import xarray as xr
    >>> import raylife as rl
    >>> with pm.Model() as model:
    ...     _ = pm.Poisson("defects", pm.Gamma("rate", 2, 1), observed=[4, 2, 1])
    >>> draws = np.random.default_rng(1).gamma(9, 1 / 4, (4, 1000))  # in place of pm.sample
    >>> posterior = xr.Dataset({"rate": (("chain", "draw"), draws)})
    >>> trace = xr.DataTree.from_dict({"posterior": posterior})
    >>> rl.check(model, trace).verdict
    'agrees'
    >>> from scipy import stats
    >>> rl.check(model, trace, against={"rate": stats.gamma(8, scale=1 / 4)}).verdict
    'disagrees'
    """
    from raylife.kinds.custom import holding
    from raylife.models.custom.draws import OwnDraws

    request = Request(of, losses, level=level)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of the compiler
        draws = OwnDraws(model, idata)
        if against is None:
            return holding.against_itself(draws, request, progress)
        if isinstance(against, Fit):
            return holding.against_fit(draws, request, against)
        if isinstance(against, Mapping) and against:
            return holding.against_stated(draws, request, against)
    raise InputError("against must be a Fit, or a dict of a SciPy distribution for each variable")
