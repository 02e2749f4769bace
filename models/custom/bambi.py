"""Bambi samples an intercept for centred predictors, and then rewrites it in the draws."""

import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from raylife.inference.core.arrays import Tensor
from raylife.inference.core.errors import InputError


def unwrapped(model: object, drawn: xr.Dataset) -> tuple[pm.Model, dict[str, Tensor]]:
    """The PyMC model, and the graph of each variable that the draws hold in another form."""
    if not type(model).__module__.startswith("bambi."):
        is_bambis = drawn.attrs.get("modeling_interface") == "bambi"
        if is_bambis and any(str(name).endswith("Intercept") for name in drawn):
            raise InputError(
                "Bambi has rewritten the intercept in these draws, so they are not those of its "
                "PyMC model; give the Bambi model itself"
            )
        return model, {}
    return _of_bambi(model)


def _of_bambi(model: "bambi.Model") -> tuple[pm.Model, dict[str, Tensor]]:  # type: ignore[name-defined]  # noqa: F821
    if not model.backend:
        raise InputError("this Bambi model has not been built; fit it first")
    built, rewritten = model.backend.model, {}
    for part in model.backend.distributional_components.values():
        terms, intercept = part.component.common_terms.values(), part.component.intercept_term
        if not (model.center_predictors and terms and intercept):
            continue
        base = built[name := intercept.alias or intercept.name]
        slopes = (built[term.alias or term.name].reshape((-1, *base.shape)) for term in terms)
        means = part.design_matrix_without_intercept.mean(axis=0)
        rewritten[name] = base - pt.tensordot(means, pt.concatenate([*slopes]), 1)
    return built, rewritten
