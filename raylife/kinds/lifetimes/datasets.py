"""Life data in the groups of a DataTree, as ArviZ expects them."""

import numpy as np
import xarray as xr

from raylife.fits.datatree import samples
from raylife.inference.core.arrays import Point
from raylife.inference.core.errors import InputError
from raylife.models.data.rows import MAX_LISTED_UNITS
from raylife.models.lifetimes.model import Lifetimes

_MAX_VALUES = 200_000_000


def with_observed(model: Lifetimes, constant: xr.Dataset) -> dict[str, xr.Dataset]:
    dim, observed = model.observations()
    place = {dim: np.arange(len(observed.lower))}
    # ArviZ looks for an event flag under the name of the observed variable. A flag cannot tell
    # of intervals, late entry or counts, and without one ArviZ warns against its own curve.
    if observed.terms() <= {"failed", "right", "mode"} and np.all(observed.units == 1):
        constant["life"] = xr.DataArray(1 * (observed.upper < np.inf), place, dim)
    times = xr.Dataset({"life": (dim, observed.times())}, place)
    return {"constant_data": constant, "observed_data": times}


def by_unit(model: Lifetimes, point: Point, rng: np.random.Generator | None) -> xr.Dataset:
    """Log-likelihoods, or with a generator new lifetimes, of shape (chain, draw, unit)."""
    dim, rows = model.observations()
    shape, count = next(iter(point.values())).shape, len(rows.lower)
    if rows.units.max() > 1 or count * np.prod(shape) > _MAX_VALUES:
        raise InputError(
            f"{rows.units.sum():,.0f} units by {np.prod(shape):,} draws pass the limit of "
            f"{MAX_LISTED_UNITS:,} units or {_MAX_VALUES:,} values; fit with fewer draws, or use "
            "compare() for LOO"
        )
    rows, flat = rows.take(np.s_[:, None]), {name: x.ravel() for name, x in point.items()}
    values = model.draw(flat, rows, rng) if rng else model.log_likelihood(flat, rows)
    return samples({"life": values.T.reshape(*shape, count)}, dim)
