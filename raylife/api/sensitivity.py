"""How much the answer owes to the prior."""

import warnings
from collections.abc import Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from raylife.fits.fit import Fit
from raylife.inference.core.progress import step
from raylife.kinds.general.kind import kind_of

if TYPE_CHECKING:
    import pandas as pd

from raylife.api.fitting import DataSource, fit
from raylife.api.job import new_seed
from raylife.inference.check.warning import FitWarning
from raylife.inference.core.errors import ImproperPosteriorError, InputError
from raylife.inference.core.specs import Several
from raylife.inference.priors.assignment import PriorSpecs, prior_label
from raylife.inference.priors.prior import Prior
from raylife.inference.questions.losses import LossSpec
from raylife.inference.questions.subjects import QuantitySpec
from raylife.inference.specification import Specification


@step("trying each prior")
def prior_table(
    model: Specification | str,
    data: DataSource,
    priors: PriorSpecs | Sequence[PriorSpecs] | Mapping[str, Sequence[Prior | str]],
    *,
    of: Several[QuantitySpec] = None,
    losses: Several[LossSpec] = "squared",
    method: str = "both",
    seed: int | None = None,
) -> xr.Dataset:
    """The same estimates under several priors.

    Parameters
    ----------
    model : str or model
        A spec such as ``"weibull"``, or an object such as ``rl.Weibull(shape=2)``.
    data : LifeData, path or DataFrame
        Life data, or anything that :func:`read` takes.
    priors : list or dict
        A list gives the dimension ``prior``. A mapping from parameters to lists gives a grid with
        one dimension for each, as in Acharya's table over prior means.
    of : str, Quantity, function or list, optional
        A parameter's name, a spec such as ``"life(p=0.1)"``, or a function that takes parameters by
        name. By default, the parameters and the usual life figures.
    losses : str, Loss, function or list
        A spec such as ``"linex(c=1)"``, or a function of the decision and the truth.
    method : {"both", "exact", "mcmc"}
        The routes to run. Only ``"both"`` checks the answer.
    seed : int, optional
        Repeats the result on one machine. With none, one is chosen.

    Returns
    -------
    xarray.Dataset
        As from :meth:`Fit.estimates`. A prior that gives no posterior has ``undefined`` entries.

    Examples
    --------
    >>> import raylife as rl
    >>> priors = ["jeffreys", "gamma(shape=2, rate=10000)"]
    >>> table = rl.prior_table("rayleigh", "example:ball-bearings", priors, method="exact")
    >>> table.sizes["prior"]
    2
    """
    life, seed = kind_of(Specification.parse(model)).read(data, ()), new_seed(seed)

    def estimates(prior: PriorSpecs) -> xr.Dataset | ImproperPosteriorError:
        try:
            with warnings.catch_warnings(action="ignore", category=FitWarning):
                return fit(model, life, prior, method=method, seed=seed).estimates(losses, of)
        except ImproperPosteriorError as error:
            return error

    given = priors if isinstance(priors, Mapping) else {"prior": priors}
    axes: dict[str, Sequence[Any]] = {
        name: values if isinstance(values, list | tuple) else [values]
        for name, values in given.items()
    }
    if not axes or not all(axes.values()):
        raise InputError("give at least one prior")
    tables = np.empty([len(values) for values in axes.values()], dtype=object)
    for i, choice in enumerate(product(*axes.values())):
        prior = dict(zip(axes, choice, strict=True)) if isinstance(priors, Mapping) else choice[0]
        tables.flat[i] = estimates(prior)
    found = [table for table in tables.flat if isinstance(table, xr.Dataset)]
    if not found:
        raise tables.flat[0]
    for i, table in enumerate(tables.flat):
        if isinstance(table, ImproperPosteriorError):
            words = {"route": "", "verdict": "undefined", "note": "the posterior is improper"}
            tables.flat[i] = found[0].copy(
                data={n: np.full(x.shape, words.get(str(n), np.nan)) for n, x in found[0].items()}
            )
    joined = xr.combine_nested(tables.tolist(), list(axes), data_vars="all")
    return joined.transpose(*axes, ...).assign_coords(
        {name: list(map(prior_label, values)) for name, values in axes.items()}
    )


def power_scaling(fitted: Fit) -> "pd.DataFrame":
    """ArviZ's sensitivity of each parameter to raising the prior or the likelihood to a power.

    An improper prior has no weight to scale, so its diagnosis means little: use a prior table.

    Parameters
    ----------
    fitted : Fit
        One that has draws.

    Returns
    -------
    pandas.DataFrame
        A row for each parameter, with both sensitivities and a diagnosis.

    Examples
    --------
    >>> import raylife as rl
    >>> prior = "gamma(shape=2, rate=10000)"
    >>> table = rl.power_scaling(rl.fit("rayleigh", "example:ball-bearings", prior, seed=1))
    >>> list(table.index)
    ['theta']
    """
    return fitted.power_scaling.copy()
