"""Life data in the groups of a DataTree, as ArviZ expects them."""

from math import prod

import numpy as np
import xarray as xr

from raylife.fits.datatree import samples
from raylife.inference.core.arrays import Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.summaries import NoAnswer
from raylife.models.data.rows import MAX_LISTED_UNITS
from raylife.models.lifetimes.model import Lifetimes
from raylife.models.lifetimes.watching import Watch, recorded

_MAX_VALUES = 200_000_000
_JITTER = 1e-9
_ELEMENTS = 2_000_000  # units times draws, at a time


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


def as_recorded(
    model: Lifetimes, point: Point, rng: np.random.Generator
) -> tuple[xr.Dataset, xr.Dataset]:
    """Each unit's recorded age, and the same of a new unit that is watched alike at each draw.

    Withdrawals stay at their ages even where failures set them off. Replicates of the ordered
    failures would not be exchangeable, and so their transforms would not be uniform.
    """
    dim, rows = model.observations()
    try:
        watch = Watch(rows)
    except NoAnswer as reason:
        raise InputError(f"no replicates can be censored alike: {reason}; see adequacy") from None
    if fault := watch.fault():
        raise RuntimeError(f"an identity fails: {fault}")
    shape, flat = next(iter(point.values())).shape, {n: x.ravel() for n, x in point.items()}
    ages, step = np.empty((prod(shape), len(rows.lower))), max(1, _ELEMENTS // len(rows.lower))
    for part in (slice(start, start + step) for start in range(0, len(ages), step)):
        lives = model.draw({n: x[part] for n, x in flat.items()}, rows.take(np.s_[:, None]), rng)
        ages[part] = recorded(watch.observe(lives, rng)).T
    # Censoring makes ties, which ArviZ's transforms and their fitted tails do not all allow for.
    seen = recorded(rows) * (1 + _JITTER * rng.random(len(rows.lower)))
    ages *= 1 + _JITTER * rng.random(ages.shape)
    observed = xr.Dataset({"life": (dim, seen)}, {dim: np.arange(len(seen))})
    return observed, samples({"life": ages.reshape(*shape, -1)}, dim)
