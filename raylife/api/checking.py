"""The check, for a model that the user wrote in PyMC."""

import warnings
from typing import TYPE_CHECKING

from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.question import Subject
from raylife.inference.core.specs import Several, as_list
from raylife.inference.questions import asking
from raylife.inference.questions.losses import LossSpec
from raylife.inference.questions.subjects import QuantitySpec
from raylife.kinds.custom.checked import DrawsCheck

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr


@quietly
def check(
    model: "pm.Model",
    idata: "xr.DataTree",
    *,
    of: Several[QuantitySpec] = None,
    losses: Several[LossSpec] = None,
    level: float = 0.95,
) -> DrawsCheck:
    """Hold the draws of any ``pm.Model`` against quasi-Monte Carlo integration of its log-density.

    Every free variable gets its mean, median and interval. This vouches for the sampling, and not
    for the likelihood, which both routes take as written.

    Parameters
    ----------
    model : pm.Model
        With at most 64 free numbers, all continuous.
    idata : xarray.DataTree
        What ``pm.sample`` returned.
    of : str, function or list, optional
        Deterministic variables by name, and functions that take variables by name, each with its
        own dimensions last.
    losses : str, Loss, function or list, optional
        Their estimates and risks take the place of the mean.
    level : float
        The probability of each interval and one-sided bound.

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
    >>> rl.check(model, xr.DataTree.from_dict({"posterior": posterior})).verdict
    'agrees'
    """
    import pymc as pm
    import xarray as xr

    from raylife.fits.datatree import samples
    from raylife.models.custom.draws import OwnDraws

    if not (isinstance(model, pm.Model) and model.free_RVs):
        raise InputError(f"give a pm.Model with free variables first, not {model!r:.60}")
    if not (isinstance(idata, xr.DataTree) and "posterior" in idata.children):
        raise InputError("give the DataTree that pm.sample returned, which has a posterior group")
    specs: list[QuantitySpec] = as_list(of)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of the compiler
        draws = OwnDraws(model, idata, specs)
        wanted = [*(x.name for x in model.free_RVs), *specs]
        targets = {label: x for spec in wanted for label, x in draws.targets(spec).items()}
        joint = draws.log_density()
    asked = []
    for label, target in (targets | joint).items():
        subject = Subject(label, None, target)
        for loss in as_list(losses or "squared") if label in targets else ():
            asked += subject.put(asking.loss_questions(target, loss)[: 2 if losses else 1])
        asked += subject.put(asking.interval_questions(target, level))
    chains = draws.chains
    tree = xr.DataTree.from_dict(
        {"posterior": samples({n: x[0] for n, x in chains.values.items()})}
    )
    return DrawsCheck(draws.results(asked), chains.health(), tree, list(chains.continuous))
