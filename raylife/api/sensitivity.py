"""How much the answer owes to the prior."""

import logging
import warnings
from collections.abc import Mapping
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from raylife.api import datatree
from raylife.api.fitting import Fit, fit, new_seed
from raylife.inference.check.adequacy import AdequacyWarning
from raylife.inference.tasks.pointwise import total_log_likelihood
from raylife.models.errors import ImproperPosteriorError, InputError
from raylife.models.math import quietly
from raylife.models.structures.structure import Model, prior_label
from raylife.reading import as_data

if TYPE_CHECKING:
    import pandas as pd

_DRAWS = 2000  # of each chain


def prior_table(
    model: Model | str,
    data: Any,
    priors: Any,
    *,
    of: Any = None,
    losses: Any = "squared",
    method: str = "both",
    seed: int | None = None,
) -> xr.Dataset:
    """The same estimates under several priors.

    A list of priors gives the dimension ``prior``. A mapping from parameters to lists gives a
    grid with one dimension for each, as in Acharya's table over prior means. A prior that gives
    no posterior has ``undefined`` entries.
    """
    life, seed = as_data(data), new_seed(seed)

    def estimates(prior: Any) -> xr.Dataset | ImproperPosteriorError:
        try:
            with warnings.catch_warnings(action="ignore", category=AdequacyWarning):
                return fit(model, life, prior, method=method, seed=seed).estimates(losses, of)
        except ImproperPosteriorError as error:
            return error

    axes = priors if isinstance(priors, Mapping) else {"prior": priors}
    axes = {
        name: values if isinstance(values, list | tuple) else [values]
        for name, values in axes.items()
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


@quietly
def power_scaling(fitted: Fit) -> "pd.DataFrame":
    """ArviZ's sensitivity of each parameter to raising the prior or the likelihood to a power.

    An improper prior has no weight to scale, so its diagnosis means little: use a prior table.
    """
    import arviz as az

    if fitted.method == "exact":
        raise InputError("power scaling needs draws; fit with method='both'")
    analysis, model = fitted._analysis, fitted.model
    point = {name: x[0, :, :_DRAWS] for name, x in analysis.chains.values.items()}
    groups = {
        "posterior": {name: point[name] for name in model.free},
        "log_prior": model._log_priors(point),
        "log_likelihood": {"life": total_log_likelihood(model, analysis.rows, point)},
    }
    tree = xr.DataTree.from_dict(
        {name: datatree.samples(values) for name, values in groups.items()}
    )
    if not np.ptp(sum(groups["log_prior"].values())):  # a flat prior is the same at any power
        tree["log_prior"] = datatree.samples({"flat": 1e-9 * groups["log_likelihood"]["life"]})
    logger = logging.getLogger("arviz_stats.psense")  # it repeats the table's diagnosis
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with warnings.catch_warnings(action="ignore"):
            return az.psense_summary(tree, round_to=6)
    finally:
        logger.disabled = was_disabled
