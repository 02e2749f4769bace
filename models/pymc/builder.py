"""The PyMC models: a plain one for users, and one that holds many copies for the sampler."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from raylife.models.data.life_data import LifeData, Rows
from raylife.models.families.family import Family
from raylife.models.pymc.lifetimes import CensoredLife, censored
from raylife.models.pymc.priors import Bind, as_constant, prior_variable
from raylife.models.space import Support
from raylife.models.structures.change_point import (
    RayleighChangePoint,
    one_per_unit,
    split_log_likelihood,
)
from raylife.models.structures.structure import Model


def plain_model(model: Model, data: LifeData) -> Any:
    """One variable for each free parameter, and the observed variable ``life``."""
    rows = data.rows
    supports = {name: model._support(name, rows) for name in model.free}
    with pm.Model() as result:
        point = _parameters(model, supports, as_constant)
        for name, value in _start(model, rows, supports).items():
            result.set_initval(point[name], value)
        if isinstance(model, RayleighChangePoint):
            sequence = one_per_unit(rows.take(np.s_[:, None])).take(np.s_[:, 0])
            _observe_sequence(model, sequence, rows.terms(), point, as_constant)
        else:
            result.add_coord("row", np.arange(len(data)))
            CensoredLife("life", type(model), data, dims="row", **point)  # type: ignore[arg-type]
    return result


def _start(model: Model, rows: Rows, supports: dict[str, Support]) -> dict[str, float]:
    """Values on the scale of the data: from PyMC's defaults, times near 1e9 cannot be sampled."""
    grid = np.arange(-150.0, 150.5, 0.5)
    axes = np.meshgrid(*(np.clip(grid, *s.limits) for s in supports.values()), sparse=True)
    if len(axes) > 2:
        return {}
    point = {name: s.value(u) for (name, s), u in zip(supports.items(), axes, strict=True)}
    times = np.quantile(rows.times(), [0.25, 0.75], method="nearest")
    with np.errstate(all="ignore"):
        # Put the quartiles of the recorded times near the quartiles of the lifetime.
        misfit: Any = sum(np.abs(u) for u in axes) * 1e-3
        for segment in model._segments:
            family, values = model._lifetime({"mu": 0.0} | point, segment)
            for time, log_h in zip(times, (-1.25, 0.33), strict=True):
                misfit = misfit + np.abs(family.log_age(log_h, **values) - np.log(time or 1))
    best = np.unravel_index(np.nanargmin(misfit), misfit.shape)
    return {name: float(np.broadcast_to(x, misfit.shape)[best]) for name, x in point.items()}


def copies_model(
    model: Model,
    blocks: list[Rows],
    supports: dict[str, Support],
    bind: Callable[[str, Any], Any],
) -> Any:
    """Independent posteriors side by side, one for each column of the blocks' rows.

    Every number passes through ``bind``, so that one compiled graph can serve other data.
    """
    with pm.Model(check_bounds=False) as result:
        bound = [
            Rows(*(bind(f"{field}{i}", column) for field, column in block._asdict().items()))
            for i, block in enumerate(blocks)
        ]
        point = _parameters(model, supports, bind, shape=(bound[0].lower.shape[1],))
        for i, (block, rows) in enumerate(zip(blocks, bound, strict=True)):
            if isinstance(model, RayleighChangePoint):
                _observe_sequence(model, rows, block.terms(), point, bind)
            elif isinstance(model, Family):
                variable = censored(type(model), block.terms())
                variable(f"life{i}", *rows, **point, observed=bind(f"time{i}", block.times()))
    return result


def _parameters(
    model: Model, supports: dict[str, Support], bind: Bind, **options: Any
) -> dict[str, Any]:
    point = {name: bind(f"{name}_fixed", value) for name, value in model.fixed.items()}
    for name, prior in model.priors.items():
        if isinstance(model, RayleighChangePoint) and model._varies(name):
            point[name] = pm.HalfFlat(name, **options)  # its prior is summed out with the location
        else:
            point[name] = prior_variable(name, prior, supports[name], bind, **options)
    return point


def _observe_sequence(
    model: RayleighChangePoint, rows: Rows, terms: frozenset[str], point: dict[str, Any], bind: Bind
) -> Any:
    """The whole sequence as one observation, with m and the location summed out."""
    copy_axes = (None,) * (rows.lower.ndim - 1)
    mu, log_weights = bind("mu_grid", model.locations), pt.log(bind("mu_weights", model.weights))
    priors = {}
    for name in filter(model._varies, model.free):
        _, arguments = model.priors[name]._pymc_form() or ("", {})
        values = {key: bind(f"{name}_{key}", value) for key, value in arguments.items()}
        priors[name] = pm.Gamma.dist(**values)
    columns = Rows(*map(pt.as_tensor, rows)).take(np.s_[:, None])

    def logp(value: Any, lam1: Any, lam2: Any, _: Any) -> Any:
        table = split_log_likelihood(columns, terms, mu[:, *copy_axes], lam1, lam2)
        table += log_weights[:, *copy_axes] - pt.log(table.shape[0].astype("float64"))
        for name, rate in (("lam1", lam1), ("lam2", lam2)):
            if name in priors:
                table += pt.moveaxis(pm.logp(priors[name], rate[..., None]), -1, 0)
        return pt.logsumexp(table, axis=(0, 1))

    times = pt.where(pt.isinf(rows.upper), rows.lower, rows.upper).T
    return pm.CustomDist(
        "life",
        point["lam1"],
        point["lam2"],
        times,  # gives the variable its length
        logp=logp,
        random=None if copy_axes else partial(_draw_sequence, model),
        signature="(),(),(n)->(n)",
        observed=times if copy_axes else rows.times(),
    )


def _draw_sequence(
    model: RayleighChangePoint,
    lam1: Any,
    lam2: Any,
    times: Any,
    rng: np.random.Generator,
    size: Any,
) -> Any:
    n = times.shape[-1]
    truth = {"lam1": lam1, "lam2": lam2, "m": rng.integers(1, n)}
    truth["mu"] = rng.choice(model.locations, p=model.weights)
    return model._simulate(truth, n, 1, rng)[:, 0]
