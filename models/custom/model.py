"""Any PyMC model as a density for cubature."""

import warnings
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_fn
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pymc.pytensorf import extract_obs_data
from pytensor.graph import FunctionGraph, vectorize_graph
from pytensor.graph.rewriting.basic import in2out

from raylife.inference.core.arrays import Floats, Integers, Numeric, Point, Tensor
from raylife.inference.core.newton import MAX_DIMENSIONS, scattered
from raylife.inference.core.space import REAL, Space
from raylife.inference.core.targets import At
from raylife.inference.reference.many_density import ManyDensity

_STARTS = 40
_BLOCK = 4_000_000  # points times observations, at a time


def vectorised(outputs: list[Tensor], batches: dict[Tensor, Tensor]) -> list[Tensor]:
    """The outputs for a first axis of points, where a bad parameter spoils only its own point."""
    graph = FunctionGraph(outputs=outputs, clone=True, copy_inputs=False, copy_orphans=False)
    in2out(local_check_parameter_to_ninf_switch).rewrite(graph)
    return vectorize_graph(graph.outputs, batches)


def obstacle(model: Any) -> str | None:
    """Why cubature cannot take this model, if it cannot."""
    if discrete := [model.values_to_rvs[x].name for x in model.discrete_value_vars]:
        return f"{', '.join(discrete)} is discrete, and cubature cannot take that; sum it out"
    size = sum(x.size for x in model.initial_point(0).values())
    if size > MAX_DIMENSIONS:
        return f"there are {size} parameters, and cubature takes {MAX_DIMENSIONS}"
    return None


class ModelDensity(ManyDensity):
    """In PyMC's unconstrained coordinates. ``elements`` are the names of the variables' numbers."""

    def __init__(self, model: Any, elements: dict[str, list[str]]) -> None:
        self._model, self._elements, self._first = model, elements, model.initial_point(0)
        sizes = [self._first[x.name].size for x in model.value_vars]
        self.space = Space({f"u{i}": REAL for i in range(sum(sizes))})
        self.terms = max(
            1, sum(extract_obs_data(model.rvs_to_values[x]).size for x in model.observed_RVs)
        )
        self.improper_priors = []  # PyMC does not say
        self._u = pt.dmatrix("u")  # point by coordinate
        edges = np.r_[0, np.cumsum(sizes)].tolist()
        self._columns = {
            x: pt.specify_shape(
                self._u[:, a:b].reshape((-1, *(shape := self._first[x.name].shape))), (None, *shape)
            ).astype(x.dtype)
            for x, a, b in zip(model.value_vars, edges, edges[1:], strict=False)
        }
        self._logp = self._compiled([model.logp()])

    def _compiled(self, outputs: list[Tensor]) -> Any:
        return pm.compile([self._u], vectorised(outputs, self._columns), on_unused_input="ignore")

    @cached_property
    def _variables(self) -> Any:
        return self._compiled(
            self._model.replace_rvs_by_values([self._model[n] for n in self._elements])
        )

    def _in_parts(self, function: Any, u: Numeric) -> list[Floats]:
        points = self.space.point(u, self.replicate).values()
        flat = np.reshape(np.broadcast_arrays(*points), (len(self.space), -1)).T
        step = max(1, _BLOCK // self.terms)
        parts = [function(flat[start : start + step]) for start in range(0, len(flat), step)]
        return [np.concatenate(outputs) for outputs in zip(*parts, strict=True)]

    def log(self, component: Integers, *u: Numeric) -> Floats:
        (log,) = self._in_parts(self._logp, u)
        total = log.reshape(np.broadcast_shapes(*map(np.shape, u))) + sum(map(REAL.log_jacobian, u))
        return np.where(total < np.inf, total, -np.inf)

    def values(self, u: Floats) -> Point:
        shape = np.broadcast_shapes(*map(np.shape, u))
        found = zip(self._elements.values(), self._in_parts(self._variables, u), strict=True)
        return {
            name: column.reshape(shape).astype(float)
            for names, x in found
            for name, column in zip(names, x.reshape(len(x), -1).T, strict=True)
        }

    def at(self, component: Integers, *u: Numeric) -> At:
        return At(
            self.values(np.array(np.broadcast_arrays(*u))), replicate=self.replicate[component]
        )

    def starts(self) -> Floats:
        """PyMC's own start, points round it, and draws from the prior where it has any."""
        rng = np.random.default_rng(0)
        count = int(np.clip(3e6 / (self.terms * len(self.space) ** 2), 4, _STARTS))
        guess = self._flat(self._first)
        starts = [scattered(self.height, guess[:, None], self.terms, rng)]
        starts.append(guess[:, None] + rng.normal(size=(len(guess), count // 4)) * 4)
        with suppress(NotImplementedError), warnings.catch_warnings(action="ignore"):
            draw = make_initial_point_fn(
                model=self._model, default_strategy="prior", jitter_rvs=set()
            )
            starts += [self._flat(draw(seed))[:, None] for seed in range(count // 2)]
        u = np.hstack(starts)
        return u[
            :, (self.height(np.nan_to_num(u, nan=1e300)) > -np.inf) | (np.arange(u.shape[1]) == 0)
        ]

    def _flat(self, point: Point) -> Floats:
        return np.concatenate([np.ravel(point[x.name]) for x in self._model.value_vars])
