"""A fit as the DataTree that ArviZ expects."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from raylife.inference.check.analysis import Analysis
from raylife.inference.tasks.pointwise import draw_lifetimes, row_log_likelihood
from raylife.models.arrays import Floats
from raylife.models.errors import InputError, unknown
from raylife.models.math import quietly
from raylife.models.structures.change_point import one_per_unit

GROUPS = ("log_likelihood", "log_prior", "prior", "prior_predictive", "posterior_predictive")
DATA_COLUMNS = ("lower", "upper", "count", "entry")
_MAX_VALUES = 200_000_000
_MAX_UNITS = 200_000
_PRIOR_DRAWS = 4000


def samples(values: dict[str, Floats]) -> xr.Dataset:
    """Arrays of shape (chain, draw) or (chain, draw, unit)."""
    dims = ("chain", "draw", "unit")
    dataset = xr.Dataset({name: (dims[: x.ndim], x) for name, x in values.items()})
    dataset.attrs = {"sample_dims": ["chain", "draw"], "inference_library": "raylife"}
    return dataset.assign_coords({dim: np.arange(size) for dim, size in dataset.sizes.items()})


def build(analysis: Analysis) -> xr.DataTree:
    rows = analysis.data.rows
    constant = xr.Dataset({name: ("row", x) for name, x in zip(DATA_COLUMNS, rows, strict=True)})
    groups = {"constant_data": constant}
    if rows.units.sum() <= _MAX_UNITS:
        units = one_per_unit(analysis.rows).take(np.s_[:, 0])
        place = {"unit": np.arange(len(units.lower))}
        groups["observed_data"] = xr.Dataset({"life": ("unit", units.times())}, place)
        # ArviZ looks for the event flag under the name of the observed variable.
        constant["life"] = xr.DataArray(1 * (units.upper < np.inf), place, "unit")
    if analysis.method != "exact":
        chains = analysis.chains
        groups["posterior"] = samples({n: chains.values[n][0] for n in analysis.model._estimated()})
        groups["sample_stats"] = samples({name: x[0] for name, x in chains.statistics.items()})
    return xr.DataTree.from_dict(groups)


@quietly
def extend(tree: xr.DataTree, analysis: Analysis, groups: Iterable[str]) -> xr.DataTree:
    model = analysis.model
    for group in groups:
        if group not in GROUPS:
            raise unknown("group", group, GROUPS)
        rng = np.random.default_rng([analysis.sampling.seed, 2])
        if group.startswith("prior"):
            drawn = model._draw_prior(analysis.data.summary()["units"], rng, _PRIOR_DRAWS)
            point = {name: x[None] for name, x in drawn.items()}
        elif analysis.method == "exact":
            raise InputError(f"{group} needs draws; fit with method='both'")
        else:
            point = {name: x[0] for name, x in analysis.chains.values.items()}
        if group == "prior":
            values = {name: point[name] for name in model._estimated()}
        elif group == "log_prior":
            values = model._log_priors(point)
        else:
            values = {
                "life": _for_each_unit(analysis, point, None if group == "log_likelihood" else rng)
            }
        tree[group] = samples(values)
    return tree


def _for_each_unit(
    analysis: Analysis, point: dict[str, Floats], rng: np.random.Generator | None
) -> Floats:
    """Log-likelihoods, or with a generator new lifetimes, of shape (chain, draw, unit)."""
    shape, count = next(iter(point.values())).shape, analysis.data.summary()["units"]
    if count > _MAX_UNITS or count * np.prod(shape) > _MAX_VALUES:
        raise InputError(
            f"{count:,} units by {np.prod(shape):,} draws pass the limit of {_MAX_UNITS:,} units "
            f"or {_MAX_VALUES:,} values; fit with fewer draws, or use compare() for LOO"
        )
    where = (analysis.model, one_per_unit(analysis.rows), {n: x.ravel() for n, x in point.items()})
    values = row_log_likelihood(*where) if rng is None else draw_lifetimes(*where, rng)
    return values.T.reshape(*shape, count)
