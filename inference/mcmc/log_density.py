"""The log-density of the PyMC model, prepared once for each structure and reused for any data."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt

from raylife.inference.mcmc.interpreter import Interpreter
from raylife.models.data.life_data import Rows
from raylife.models.pymc.builder import copies_model
from raylife.models.pymc.priors import as_constant
from raylife.models.space import Support
from raylife.models.structures.structure import Model

_ELEMENTS = 32_000  # at a time, which keeps the temporaries in cache
_PREPARED: dict[Any, Interpreter] = {}


class LogDensity:
    """The posteriors of several data sets, each copied as often as a sampler wants.

    ``terms`` is about how many values one point's log-density sums.
    """

    def __init__(
        self, model: Model, blocks: list[Rows], supports: dict[str, Support], terms: int
    ) -> None:
        self._model, self._blocks, self._supports, self._terms = model, blocks, supports, terms
        self._numbers: dict[str, Any] = {}
        self._inputs: list[Any] = []
        self._by_copies: dict[int, Callable[..., Any]] = {}
        self._built = copies_model(model, blocks, supports, self._bind)

    def _bind(self, name: str, value: Any) -> Any:
        self._numbers[name] = np.asarray(value, dtype=float)
        self._inputs.append(pt.tensor(name, shape=(None,) * np.ndim(value), dtype="float64"))
        return self._inputs[-1]

    @cached_property
    def _interpreter(self) -> Interpreter:
        structure = (
            type(self._model),
            tuple((name, value.ndim) for name, value in self._numbers.items()),
            tuple((prior._pymc_form() or [prior])[0] for prior in self._model.priors.values()),
            tuple(block.terms() for block in self._blocks),
            tuple(support.lower == -np.inf for support in self._supports.values()),
        )
        if structure not in _PREPARED:
            built = self._built
            coordinates = [built.rvs_to_values[built[name]] for name in self._supports]
            each = sum(x.sum(axis=tuple(range(x.ndim - 1))) for x in built.logp(sum=False))
            _PREPARED[structure] = Interpreter(coordinates, self._inputs, each)
        return _PREPARED[structure]

    def _copied(self, copies: int) -> dict[str, Any]:
        """The numbers, with the copies of each data set next to each other."""

        def by_replicate(name: str, value: Any) -> bool:
            return value.ndim == 2 or (value.ndim == 1 and name.endswith("_to"))

        numbers = self._numbers.items()
        return {n: np.repeat(x, copies, axis=-1) if by_replicate(n, x) else x for n, x in numbers}

    def __call__(self, u: Any) -> Any:
        """The log-density at free coordinates of shape (replicate, parameter, point)."""
        replicates, _, points = u.shape
        most = max(1, _ELEMENTS // (self._terms * replicates))
        log = np.empty((replicates, points))
        for start in range(0, points, most):
            part = u[:, :, start : start + most]
            copies = part.shape[2]
            if copies not in self._by_copies:
                self._by_copies[copies] = self._interpreter.given([*self._copied(copies).values()])
            values = self._by_copies[copies](*(x.ravel() for x in part.swapaxes(0, 1)))
            log[:, start : start + most] = values.reshape(replicates, copies)
        low, high = np.array([support.limits for support in self._supports.values()]).T[..., None]
        log[~(((u > low) & (u < high)).all(axis=1) & (log < np.inf))] = -np.inf
        return log

    def to_pymc(self, copies: int) -> Any:
        """The same model with its numbers fixed, for ``pm.sample``."""
        values = self._copied(copies)
        return copies_model(
            self._model,
            self._blocks,
            self._supports,
            lambda name, _: as_constant(name, values[name]),
        )
