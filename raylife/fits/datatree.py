"""A fit as the DataTree that ArviZ expects."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np
import xarray as xr

from raylife.inference.check.analysis import Analysis
from raylife.inference.core.arrays import Floats, Point
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.math import quietly
from raylife.inference.model import Model
from raylife.inference.specification import Specification

if TYPE_CHECKING:  # an exact fit need not wait for ArviZ
    from raylife.inference.mcmc.chains import Chains

GROUPS = ("log_likelihood", "log_prior", "prior", "prior_predictive", "posterior_predictive")
_PRIOR_DRAWS = 4000
_REPLICATES = 4000

type Pointwise = Callable[[Model, Point, np.random.Generator | None], xr.Dataset]


@runtime_checkable
class HasReplicates(Protocol):
    """A kind that can observe new data as its own were observed."""

    def replicates(
        self, model: Model, point: Point, rng: np.random.Generator
    ) -> tuple[xr.Dataset, xr.Dataset]:
        """The data, and a replicate of them at each draw, in one form."""


def samples(values: dict[str, Floats], dim: str = "unit") -> xr.Dataset:
    """Arrays of shape (chain, draw) or (chain, draw, dim)."""
    dims = ("chain", "draw", dim)
    dataset = xr.Dataset({name: (dims[: x.ndim], x) for name, x in values.items()})
    dataset.attrs = {"sample_dims": ["chain", "draw"], "inference_library": "raylife"}
    return dataset.assign_coords({dim: np.arange(size) for dim, size in dataset.sizes.items()})


def parameters(spec: Specification, values: dict[str, Floats]) -> xr.Dataset:
    """The same, with the coefficients of each factor or pool along a dimension of its levels."""
    dataset = samples(values)
    for stem, (dim, labels, names) in {**spec.vectors, **spec.summed_out}.items():
        if names[0] not in values:
            continue
        joined = dataset[list(names)].to_dataarray(dim).assign_coords({dim: list(labels)})
        dataset = dataset.drop_vars(names).assign({stem: joined.transpose(..., dim).drop_attrs()})
    return dataset


def single_parameters(spec: Specification, dataset: xr.Dataset) -> dict[str, Floats]:
    """The inverse of :func:`parameters`."""
    values = {str(name): x.to_numpy() for name, x in dataset.data_vars.items()}
    for stem, vector in {**spec.vectors, **spec.summed_out}.items():
        values |= dict(zip(vector.names, np.moveaxis(values.pop(stem), -1, 0), strict=True))
    return values


def _summed(spec: Specification) -> list[str]:
    return [name for vector in spec.summed_out.values() for name in vector.names]


def posterior_groups(spec: Specification, chains: "Chains") -> dict[str, xr.Dataset]:
    statistics, names = (
        chains.tree["sample_stats"].data_vars.items(),
        (*spec.estimated, *_summed(spec)),
    )
    return {
        "posterior": parameters(spec, {name: chains.values[name][0] for name in names}),
        "sample_stats": samples({str(name): x.to_numpy()[0] for name, x in statistics}),
    }


def chains_of(spec: Specification, tree: xr.DataTree) -> "Chains":
    """The inverse of :func:`posterior_groups`."""
    from raylife.inference.mcmc.chains import Chains

    drawn = single_parameters(spec, tree["posterior"].dataset)
    values = spec.completed({name: x[None] for name, x in drawn.items()})
    statistics = {str(n): x.to_numpy()[None] for n, x in tree["sample_stats"].data_vars.items()}
    return Chains.of(values, statistics, (*spec.continuous, *_summed(spec)))


@quietly
def group_of(group: str, analysis: Analysis, pointwise: Pointwise) -> xr.Dataset:
    """One of the ``GROUPS``. ``pointwise`` is ``Kind.pointwise``."""
    if group not in GROUPS:
        raise unknown("group", group, GROUPS)
    model, spec, rng = analysis.model, analysis.spec, np.random.default_rng([analysis.stream, 2])
    if group in ("prior", "prior_predictive"):
        drawn = spec.draw_prior(int(model.counts.sum()), rng, _PRIOR_DRAWS)
        point = {name: x[None] for name, x in drawn.items()}
    elif analysis.method == "exact":
        raise InputError(f"{group} needs draws; fit with method='both'")
    else:
        point = {name: x[0] for name, x in analysis.chains.values.items()}
    if group == "prior":
        return parameters(spec, {name: point[name] for name in spec.estimated})
    if group == "log_prior":
        return parameters(spec, spec.log_priors(point))
    return pointwise(model, point, None if group == "log_likelihood" else rng)


@quietly
def replicated(analysis: Analysis, kind: object, pointwise: Pointwise) -> xr.DataTree:
    """A tree of its own, since ArviZ's LOO checks look only in ``posterior_predictive``."""
    model, spec = analysis.model, analysis.spec
    if not isinstance(kind, HasReplicates):
        raise InputError(f"{spec.name} has no replicates of its data; simulate from its PyMC model")
    if analysis.method == "exact":
        raise InputError("replicates need draws; fit with method='both'")
    _, chains, draws = analysis.chains.draws.shape
    step = max(1, chains * draws // _REPLICATES)
    point = {name: x[0, :, ::step] for name, x in analysis.chains.values.items()}
    groups = {"posterior": parameters(spec, {name: point[name] for name in spec.estimated})}
    groups["log_likelihood"] = pointwise(model, point, None)
    groups["observed_data"], groups["posterior_predictive"] = kind.replicates(
        model, point, np.random.default_rng([analysis.stream, 4])
    )
    return xr.DataTree.from_dict(groups)
