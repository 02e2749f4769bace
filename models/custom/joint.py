"""The log-density of a ``pm.Model`` and its variables, as NumPy functions of many points."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice
from math import prod

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_fn
from pytensor.graph import graph_replace
from pytensor.graph.traversal import graph_inputs
from pytensor.xtensor.type import XTensorVariable, as_xtensor

from raylife.inference.core.arrays import Floats, Tensor
from raylife.inference.core.errors import InputError
from raylife.inference.core.summaries import NoAnswer
from raylife.models.custom.batching import Batched, batched

MAX_CELLS = 100_000  # joint values of the discrete variables, possible or not
_REACH = 5000  # from its first value, within which a discrete variable's support is sought
_UNLIKELY = 30.0  # in the log prior, where the support of an unbounded one is cut off


def plain(x: Tensor) -> Tensor:
    """Without the names of its dimensions, if it is of ``pymc.dims``."""
    return x.values if isinstance(x, XTensorVariable) else pt.as_tensor(x)


def spread_over(x: Tensor, shapes: Mapping[Tensor, tuple[int, ...]]) -> dict[Tensor, Tensor]:
    """Each variable as its own stretch of the vector ``x``."""
    parts, start = {}, 0
    for variable, shape in shapes.items():
        part = x[start : start + prod(shape)].reshape(shape) if shape else x[start]
        part, start = pt.specify_shape(part, shape).astype(variable.dtype), start + prod(shape)
        is_named = isinstance(variable, XTensorVariable)
        parts[variable] = as_xtensor(part, dims=variable.dims) if is_named else part
    return parts


class Joint:
    """A point has PyMC's unconstrained coordinates, and then the discrete variables."""

    def __init__(self, model: pm.Model) -> None:
        if not (isinstance(model, pm.Model) and model.free_RVs):
            raise InputError(f"give a pm.Model with free variables, not {model!r:.60}")
        self.model = model
        self._values = [*model.continuous_value_vars, *model.discrete_value_vars]
        first = self._starter("support_point")(0)
        self._shapes = {x: np.shape(first[x.name]) for x in self._values}
        self.first = self._flat(first)
        self.size = sum(prod(self._shapes[x]) for x in model.continuous_value_vars)
        self.discrete = [model.values_to_rvs[x].name for x in model.discrete_value_vars]
        observed = (model.rvs_to_values[x] for x in model.observed_RVs)
        self.terms = 20 + sum(prod(filter(None, x.type.shape)) for x in observed)

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Of the free variables, on their own scales."""
        return self.shapes_of(self.model.free_RVs)

    def shapes_of(self, variables: Sequence[Tensor]) -> dict[str, tuple[int, ...]]:
        if all(None not in x.type.shape for x in variables):
            return {x.name: x.type.shape for x in variables}
        sizes = [plain(x).shape for x in self.model.replace_rvs_by_values(variables)]
        found = iter(self.function(sizes)(self.first[None])[0].astype(int).tolist())
        return {x.name: tuple(islice(found, x.ndim)) for x in variables}

    def is_discrete(self, graph: Tensor) -> bool:
        """Whether a variable follows from the discrete ones alone."""
        (valued,) = self.model.replace_rvs_by_values([graph])
        return {*graph_inputs([valued])}.isdisjoint(self.model.continuous_value_vars)

    def _starter(self, strategy: str) -> Callable[[int], Mapping[str, Floats]]:
        with pytensor.config.change_flags(mode="FAST_COMPILE"):  # it is run too seldom to compile
            return make_initial_point_fn(
                model=self.model, default_strategy=strategy, jitter_rvs=set()
            )

    def _flat(self, point: Mapping[str, Floats]) -> Floats:
        return np.concatenate([np.ravel(point[x.name]) for x in self._values]).astype(float)

    def prior_draws(self, count: int) -> Floats:
        """None if the priors have no draws."""
        with suppress(NotImplementedError, ValueError), warnings.catch_warnings(action="ignore"):
            return np.array([*map(self._flat, map(self._starter("prior"), range(count)))])
        return np.empty((0, len(self.first)))

    def function(self, outputs: Sequence[Tensor]) -> Batched:
        """Of graphs of the value variables, whose numbers come end to end."""
        x = pt.tensor("point", shape=(len(self.first),), dtype="float64")
        output = pt.concatenate([plain(y).astype("float64").ravel() for y in outputs])
        output = graph_replace(output, spread_over(x, self._shapes), strict=False)
        trial = np.array([self.first, self.first + (np.arange(len(self.first)) >= self.size)])
        return batched(x, output, trial, self.terms)

    @cached_property
    def _log(self) -> Batched:
        return self.function([self.model.logp()])

    @property
    def is_slow(self) -> bool:
        return self._log.is_slow

    def log(self, points: Floats) -> Floats:
        """Anything but a number comes from an overflow, or from outside the support."""
        found = self._log(points)[:, 0]
        return np.where(found < np.inf, found, -np.inf)

    @cached_property
    def cells(self) -> Floats:
        """A row for each joint value of the discrete variables. Raises ``NoAnswer``."""
        supports = [values for values, _ in self._supports]
        if prod(map(len, supports)) > MAX_CELLS:
            raise NoAnswer(
                f"the discrete {', '.join(self.discrete)} can take over {MAX_CELLS:,} joint "
                "values; sum them out in the model, or bound them"
            )
        if not supports:
            return np.empty((1, 0))
        return np.stack(np.meshgrid(*supports, indexing="ij"), axis=-1).reshape(-1, len(supports))

    def is_cut_off(self, cells: Floats) -> np.ndarray:
        """Which of these cells lie where an unbounded support was ended."""
        ends = (np.isin(x, cut) for x, (_, cut) in zip(cells.T, self._supports, strict=True))
        return np.any([np.zeros(len(cells), dtype=bool), *ends], axis=0)

    @cached_property
    def _supports(self) -> list[tuple[Floats, Floats]]:
        """For each discrete number, the values that its prior allows, and any that are cut off.

        Its bounds may depend on other variables, so they are sought under several of their values.
        """
        if not self.discrete:
            return []
        if len(self.first) - self.size > np.log2(MAX_CELLS):
            return [(np.arange(2.0), np.empty(0))] * (len(self.first) - self.size)
        variables = [self.model[name] for name in self.discrete]
        if any(x.owner.op.ndim_supp for x in variables if hasattr(x.owner.op, "ndim_supp")):
            raise NoAnswer("a discrete variable is multivariate; sum it out in the model")
        logs = [self.function([x]) for x in self.model.logp(variables, sum=False)]
        settings = np.vstack([self.first, self.prior_draws(6)])
        for _ in range(2):
            found = self._allowed(logs, settings)
            ends = [[x[end] for x, _ in found] for end in (0, -1)]
            settings = np.vstack([settings, np.c_[np.tile(self.first[: self.size], (2, 1)), ends]])
        return found

    def _allowed(self, logs: list[Batched], settings: Floats) -> list[tuple[Floats, Floats]]:
        found, start, steps = [], self.size, np.arange(-_REACH, _REACH + 1.0)
        for log, value in zip(logs, self.model.discrete_value_vars, strict=True):
            own = slice(start, start := start + prod(self._shapes[value]))
            points = np.repeat(settings[:, None], len(steps), axis=1)
            points[..., own] = self.first[own] + steps[:, None]
            each = np.fmax(log(points.reshape(-1, points.shape[2])), -np.inf)
            each = each.reshape(*points.shape[:2], -1)
            is_likely = (each > each.max(axis=1, keepdims=True) - _UNLIKELY).any(axis=0)
            is_possible = (each > -np.inf).any(axis=0)
            for first, likely, possible in zip(
                self.first[own], is_likely.T, is_possible.T, strict=True
            ):
                is_bounded = not (possible[0] or possible[-1])
                values = first + steps[possible if is_bounded else likely]
                is_cut = possible[[0, -1]] | (values[[0, -1]] != first + steps[possible][[0, -1]])
                found.append((values, values[[0, -1]][is_cut]))
        return found
