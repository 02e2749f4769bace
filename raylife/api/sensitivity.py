"""How much the answer owes to the prior."""

import warnings
from collections.abc import Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from raylife.fits.fit import Fit
from raylife.kinds.general.kind import kind_of

if TYPE_CHECKING:
    import pandas as pd

from raylife.api.fitting import DataSource, fit, new_seed
from raylife.inference.check.warning import FitWarning
from raylife.inference.core.errors import ImproperPosteriorError, InputError
from raylife.inference.core.specs import Several
from raylife.inference.priors.assignment import PriorSpecs, prior_label
from raylife.inference.priors.prior import Prior
from raylife.inference.questions.losses import LossSpec
from raylife.inference.questions.subjects import QuantitySpec
from raylife.inference.specification import Specification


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

    A list of priors gives the dimension ``prior``. A mapping from parameters to lists gives a
    grid with one dimension for each, as in Acharya's table over prior means. A prior that gives
    no posterior has ``undefined`` entries.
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
    """
    return fitted.power_scaling.copy()
