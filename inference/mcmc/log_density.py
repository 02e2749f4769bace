"""The log-density of the PyMC model, compiled once for each structure and reused for any data."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace

from raylife.models.data import Rows
from raylife.models.model import Model
from raylife.models.pymc_models import copies_model
from raylife.models.pymc_priors import as_constant
from raylife.models.support import Support

_ELEMENTS = 250_000  # of data at a time
_GRAPHS: dict[Any, "_Graph"] = {}


class _Graph:
    """Functions of the free coordinates, with every other number as a further input."""

    def __init__(self, model: Any, names: tuple[str, ...], inputs: list[Any]) -> None:
        self._inputs = inputs
        self._values = [model.rvs_to_values[model[name]] for name in names]
        terms = model.logp(sum=False)
        self._logp = sum(term.sum(axis=tuple(range(term.ndim - 1))) for term in terms)

    @cached_property
    def each(self) -> Any:
        """The log-density of each copy."""
        inputs = [*self._values, *self._inputs]
        return pm.compile(inputs, self._logp, on_unused_input="ignore", trust_input=True)

    @cached_property
    def with_gradient(self) -> Any:
        """The joint log-density and its gradient in z, at centre + spread * z. One parameter."""
        z, centre, spread = pt.dvectors("z", "centre", "spread")
        logp = pm.pytensorf.rewrite_pregrad(self._logp.sum())
        logp = graph_replace(logp, {self._values[0]: centre + spread * z})
        inputs = [z, centre, spread, *self._inputs]
        outputs = [logp, pt.grad(logp, z)]
        return pm.compile(inputs, outputs, on_unused_input="ignore", trust_input=True)


class LogDensity:
    """The posteriors of several data sets, each copied as often as a sampler wants.

    Copies of one data set lie next to each other.
    """

    def __init__(self, model: Model, blocks: list[Rows], supports: dict[str, Support]) -> None:
        self._model, self._blocks, self._supports = model, blocks, supports
        self._numbers: dict[str, Any] = {}
        inputs = []

        def bind(name: str, value: Any) -> Any:
            self._numbers[name] = np.array(value, dtype=float, order="C")
            inputs.append(pt.tensor(name, shape=(None,) * np.ndim(value), dtype="float64"))
            return inputs[-1]

        built = copies_model(model, blocks, supports, bind)
        structure = (
            type(model),
            tuple((name, value.ndim) for name, value in self._numbers.items()),
            tuple((prior._pymc_form() or [prior])[0] for prior in model.priors.values()),
            tuple(block.terms() for block in blocks),
            tuple(support.lower == -np.inf for support in supports.values()),
        )
        if structure not in _GRAPHS:
            _GRAPHS[structure] = _Graph(built, tuple(supports), inputs)
        self._graph = _GRAPHS[structure]

    def _arguments(self, copies: int) -> list[Any]:
        def by_replicate(name: str, value: Any) -> bool:
            return value.ndim == 2 or (value.ndim == 1 and name.endswith("_to"))

        numbers = self._numbers.items()
        return [np.repeat(x, copies, axis=-1) if by_replicate(n, x) else x for n, x in numbers]

    def __call__(self, u: Any) -> Any:
        """The log-density at free coordinates of shape (replicate, parameter, point)."""
        replicates, _, points = u.shape
        rows = sum(len(block.lower) for block in self._blocks)
        step = int(np.clip(_ELEMENTS // (rows * replicates), 1, min(points, 4096)))
        arguments = self._arguments(step)
        padded = np.pad(u, ((0, 0), (0, 0), (0, -points % step)), mode="edge")
        parts = []
        for start in range(0, points, step):
            values = (x.flatten() for x in padded[:, :, start : start + step].swapaxes(0, 1))
            parts.append(self._graph.each(*values, *arguments).reshape(replicates, step))
        log = np.hstack(parts)[:, :points]
        low, high = np.array([support.limits for support in self._supports.values()]).T[..., None]
        return np.where(((u > low) & (u < high)).all(axis=1) & (log < np.inf), log, -np.inf)

    def with_gradient(self, centre: Any, spread: Any, copies: int) -> Callable[[Any], Any]:
        """A function of the standardised coordinates of all the copies."""
        arguments = (centre, spread, *self._arguments(copies))
        compiled = self._graph.with_gradient.vm.jit_fn  # skips checks that outlast the arithmetic

        def evaluate(z: Any) -> tuple[float, Any]:
            logp, gradient = compiled(z, *arguments)
            return float(logp), gradient

        return evaluate

    def to_pymc(self, copies: int) -> Any:
        """The same model with its numbers fixed, for ``pm.sample``."""
        values = dict(zip(self._numbers, self._arguments(copies), strict=True))
        return copies_model(
            self._model,
            self._blocks,
            self._supports,
            lambda name, _: as_constant(name, values[name]),
        )
