"""A fit as the DataTree that ArviZ expects."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from raylife.inference.check.analysis import Analysis
from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.math import quietly
from raylife.models.data.rows import MAX_LISTED_UNITS, Rows
from raylife.models.lifetimes.likelihood import row_log_likelihood
from raylife.models.structure import Structure

GROUPS = ("log_likelihood", "log_prior", "prior", "prior_predictive", "posterior_predictive")
DATA_COLUMNS = ("lower", "upper", "count", "entry")
_MAX_VALUES = 200_000_000
_PRIOR_DRAWS = 4000


def samples(values: dict[str, Floats], dim: str = "unit") -> xr.Dataset:
    """Arrays of shape (chain, draw) or (chain, draw, dim)."""
    dims = ("chain", "draw", dim)
    dataset = xr.Dataset({name: (dims[: x.ndim], x) for name, x in values.items()})
    dataset.attrs = {"sample_dims": ["chain", "draw"], "inference_library": "raylife"}
    return dataset.assign_coords({dim: np.arange(size) for dim, size in dataset.sizes.items()})


def parameters(model: Structure, values: dict[str, Floats]) -> xr.Dataset:
    """The same, with the coefficients of each factor or pool along a dimension of its levels."""
    dataset = samples(values)
    for stem, (dim, labels, names) in model.vectors.items():
        joined = dataset[list(names)].to_dataarray(dim).assign_coords({dim: list(labels)})
        dataset = dataset.drop_vars(names).assign({stem: joined.transpose(..., dim).drop_attrs()})
    return dataset


def single_parameters(model: Structure, dataset: xr.Dataset) -> dict[str, Floats]:
    """The inverse of :func:`parameters`."""
    values = {str(name): x.to_numpy() for name, x in dataset.data_vars.items()}
    for stem, vector in model.vectors.items():
        values |= dict(zip(vector.names, np.moveaxis(values.pop(stem), -1, 0), strict=True))
    return values


def column_variable(column: str) -> str:
    return f"x_{column}".replace("/", "_")


def build(analysis: Analysis) -> xr.DataTree:
    rows = analysis.data.rows
    constant = xr.Dataset(
        {name: ("row", x) for name, x in zip(DATA_COLUMNS, rows[:4], strict=True)}
    )
    extras = {column_variable(column): cells for column, cells in analysis.data.columns.items()}
    for name, cells in (
        extras | {"cutoff": analysis.data.cutoff, "mode": analysis.data.mode}
    ).items():
        if cells is not None:
            constant[name] = ("row", cells.astype(object) if cells.dtype.kind == "U" else cells)
    dim, observed = analysis.model.observations(rows)
    place = {dim: np.arange(len(observed.lower))}
    # ArviZ looks for an event flag under the name of the observed variable. A flag cannot tell
    # of intervals, late entry or counts, and without one ArviZ warns against its own curve.
    if observed.terms() <= {"failed", "right", "mode"} and np.all(observed.units == 1):
        constant["life"] = xr.DataArray(1 * (observed.upper < np.inf), place, dim)
    groups = {
        "constant_data": constant,
        "observed_data": xr.Dataset({"life": (dim, observed.times())}, place),
    }
    if analysis.method != "exact":
        chains = analysis.chains
        groups["posterior"] = parameters(
            analysis.model, {n: chains.values[n][0] for n in analysis.model.estimated}
        )
        groups["sample_stats"] = samples(
            {str(n): x.to_numpy()[0] for n, x in chains.tree["sample_stats"].data_vars.items()}
        )
    return xr.DataTree.from_dict(groups)


@quietly
def extend(tree: xr.DataTree, analysis: Analysis, groups: Iterable[str]) -> xr.DataTree:
    model = analysis.model
    dim, rows = model.observations(analysis.data.rows)
    for group in groups:
        if group not in GROUPS:
            raise unknown("group", group, GROUPS)
        rng = np.random.default_rng([analysis.stream, 2])
        if group.startswith("prior"):
            drawn = model.draw_prior(analysis.data.summary()["units"], rng, _PRIOR_DRAWS)
            point = {name: x[None] for name, x in drawn.items()}
        elif analysis.method == "exact":
            raise InputError(f"{group} needs draws; fit with method='both'")
        else:
            point = {name: x[0] for name, x in analysis.chains.values.items()}
        if group == "prior":
            tree[group] = parameters(model, {name: point[name] for name in model.estimated})
        elif group == "log_prior":
            tree[group] = parameters(model, model.log_priors(point))
        else:
            life = _observations(model, rows, point, rng if "predictive" in group else None)
            tree[group] = samples({"life": life}, dim)
    return tree


def _observations(
    model: Structure, rows: Rows, point: dict[str, Floats], rng: np.random.Generator | None
) -> Floats:
    """Log-likelihoods, or with a generator new lifetimes, of shape (chain, draw, observation)."""
    shape, count = next(iter(point.values())).shape, len(rows.lower)
    if rows.units.max() > 1 or count * np.prod(shape) > _MAX_VALUES:
        raise InputError(
            f"{rows.units.sum():,.0f} units by {np.prod(shape):,} draws pass the limit of "
            f"{MAX_LISTED_UNITS:,} units or {_MAX_VALUES:,} values; fit with fewer draws, or use "
            "compare() for LOO"
        )
    rows, flat = rows.take(np.s_[:, None]), {name: x.ravel() for name, x in point.items()}
    values = model.draw_lifetimes(flat, rows, rng) if rng else row_log_likelihood(model, rows, flat)
    return values.T.reshape(*shape, count)
