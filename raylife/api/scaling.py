"""Sensitivity to the weights of the prior and the data, from the draws of one fit."""

import logging
import warnings
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from raylife.api import datatree
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.models.lifetimes.likelihood import total_log_likelihood
from raylife.records.fit import FitRecord

if TYPE_CHECKING:
    import pandas as pd

_DRAWS = 2000  # of each chain


@quietly
def power_scaling(fitted: FitRecord) -> "pd.DataFrame":
    """ArviZ's sensitivity of each parameter to raising the prior or the likelihood to a power.

    An improper prior has no weight to scale, so its diagnosis means little: use a prior table.
    """
    import arviz as az

    if fitted.method == "exact":
        raise InputError("power scaling needs draws; fit with method='both'")
    model = fitted.model
    point = {name: x[:, :_DRAWS] for name, x in fitted.draws.items()}
    groups = {
        "posterior": {name: point[name] for name in model.free},
        "log_prior": {n: x for n, x in model.log_priors(point).items() if n in model.free},
        "log_likelihood": {
            "life": total_log_likelihood(model, [model.split_rows(fitted.rows)], point)
        },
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
