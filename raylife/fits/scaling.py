"""Sensitivity to the weights of the prior and the data, from the draws of one fit."""

import logging
import warnings
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from raylife.fits import datatree
from raylife.inference.check.analysis import Analysis
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly

if TYPE_CHECKING:
    import pandas as pd

_DRAWS = 2000  # of each chain


@quietly
def power_scaled(analysis: Analysis) -> "pd.DataFrame":
    """ArviZ's table of sensitivities (Kallioinen et al. 2024)."""
    import arviz as az

    if analysis.method == "exact":
        raise InputError("power scaling needs draws; fit with method='both'")
    spec = analysis.spec
    point = {name: x[0, :, :_DRAWS] for name, x in analysis.chains.values.items()}
    groups = {
        "posterior": {name: point[name] for name in spec.free},
        "log_prior": {n: x for n, x in spec.log_priors(point).items() if n in spec.free},
        "log_likelihood": {"data": analysis.model.total_log_likelihood(point)},
    }
    # A level may have a slash in its name, which a DataTree refuses.
    own = {name: name.replace("/", "_") for name in (*spec.free, "data")}
    tree = xr.DataTree.from_dict(
        {
            k: datatree.samples({own[n]: x for n, x in values.items()})
            for k, values in groups.items()
        }
    )
    if not np.ptp(sum(groups["log_prior"].values())):  # a flat prior is the same at any power
        tree["log_prior"] = datatree.samples({"flat": 1e-9 * groups["log_likelihood"]["data"]})
    logger = logging.getLogger("arviz_stats.psense")  # it repeats the table's diagnosis
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with warnings.catch_warnings(action="ignore"):
            return az.psense_summary(tree, round_to=6).rename({x: name for name, x in own.items()})
    finally:
        logger.disabled = was_disabled
