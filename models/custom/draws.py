"""Puts each question to a user's own draws, and to the exact route on their model."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import product
from operator import itemgetter

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.model.transform.conditioning import remove_value_transforms

from raylife.inference.check.analysis import Analysis
from raylife.inference.check.verdicts import GROSS, judge
from raylife.inference.core.arrays import Floats
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.question import Question
from raylife.inference.core.results import Result
from raylife.inference.core.specs import function_name
from raylife.inference.core.targets import At, Target
from raylife.inference.mcmc.chains import Chains
from raylife.inference.mcmc.graphs import vectorised
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.questions.losses import on_arrays
from raylife.models.custom.model import CustomModel, Unreachable

MAX_NUMBERS = 2000  # in the variables that are asked about


def _elements(variable: xr.DataArray) -> list[str]:
    """ArviZ's name for each number of a variable."""
    labels = product(*(variable[dim].to_numpy().tolist() for dim in variable.dims[2:]))
    return [
        f"{variable.name}[{', '.join(map(str, x))}]" if x else str(variable.name) for x in labels
    ]


def _arguments(function: Callable[..., object]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [x.name for x in parameters if x.default is x.empty]


class OwnDraws:
    """``of`` holds names of variables or of their elements, and functions of variables."""

    def __init__(self, model: pm.Model, tree: xr.DataTree, of: Sequence[object]) -> None:
        self._pymc, free = model, [x.name for x in model.free_RVs]
        named = [
            n for x in of for n in (_arguments(x) if callable(x) else [str(x).partition("[")[0]])
        ]
        shapes = {name: x.shape[2:] for name, x in tree["posterior"].data_vars.items()}
        for name in dict.fromkeys(free + named):
            if name not in (valid := [x.name for x in model.unobserved_RVs]):
                raise unknown("variable of the model", name, valid)
            if name not in shapes:
                raise InputError(
                    f"the draws have no variable {name}, so they are not from this model; "
                    "give the DataTree that pm.sample returned for it"
                )
        self._variables = {
            name: tree["posterior"][name].transpose("chain", "draw", ...) for name in free + named
        }
        for name, shape in model.eval_rv_shapes().items():
            if name in free and tuple(shape) != self._variables[name].shape[2:]:
                raise InputError(
                    f"{name} has the shape {tuple(map(int, shape))} in the model and another "
                    "in the draws, so they are not from this model"
                )
        self._elements = {name: _elements(x) for name, x in self._variables.items()}
        if sum(map(len, self._elements.values())) > MAX_NUMBERS:
            raise InputError(
                f"the variables hold over {MAX_NUMBERS:,} numbers; use rl.estimates on the draws"
            )
        values = {
            element: column[None].astype(float)
            for name, x in self._variables.items()
            for element, column in zip(
                self._elements[name],
                np.moveaxis(x.to_numpy().reshape(*x.shape[:2], -1), 2, 0),
                strict=True,
            )
        }
        found = (
            tree["sample_stats"].dataset.get("diverging")
            if "sample_stats" in tree.children
            else None
        )
        statistics = {} if found is None else {"diverging": found.to_numpy()[None]}
        moving = tuple(x for name in free for x in self._elements[name] if np.ptp(values[x]))
        if not moving or next(iter(values.values())).shape[2] < 8:
            raise InputError("the draws are too few or never move; sample again")
        self.chains = Chains.of(values, statistics, moving, is_ours=False)
        custom = CustomModel.around(model, self._elements)
        self._analysis = Analysis(custom, "both", Sampling(0), self.chains)

    def results(self, questions: Iterable[Question]) -> tuple[Result, ...]:
        """There is no retest: it is these very draws that are in question."""
        return tuple(judge([self._open(self._analysis.answer(x)) for x in questions]))

    def _open(self, row: Result) -> Result:
        """Doubtful chains do not excuse a gross difference, which is what a missed mode makes."""
        is_gross = abs(row.z or 0) > GROSS and self.chains.diagnostics.complaint()
        if row.verdict == "inconclusive" and is_gross:
            return replace(row, verdict="unchecked")
        return replace(row, note=None) if row.verdict == "unchecked" and row.z is not None else row

    def targets(self, spec: object) -> dict[str, Target]:
        if callable(spec):
            names = _arguments(spec)
            return {
                function_name(spec): self._target(
                    lambda at: on_arrays(spec, **{n: self._whole(n, at) for n in names})
                )
            }
        elements = self._elements[str(spec).partition("[")[0]]
        if "[" in str(spec) and spec not in elements:
            raise unknown("element", str(spec), elements)
        return {
            x: self._target(itemgetter(x)) for x in elements if "[" not in str(spec) or x == spec
        }

    def log_density(self) -> dict[str, Target]:
        """One number that tells of the joint distribution, where the rest tell of its marginals."""
        if isinstance(self._analysis.exact, Unreachable):
            return {}
        model = remove_value_transforms(self._pymc)
        names = [x.name for x in model.free_RVs]
        batches = [
            pt.tensor(shape=(None, *self._variables[name].shape[2:]), dtype=x.dtype)
            for name, x in zip(names, model.value_vars, strict=True)
        ]
        outputs = vectorised([model.logp()], dict(zip(model.value_vars, batches, strict=True)))
        function = pm.compile(batches, outputs, on_unused_input="ignore", allow_input_downcast=True)

        def log(at: At) -> Floats:
            shape = at[self._elements[names[0]][0]].shape
            flat = [self._whole(n, at).reshape(-1, *self._variables[n].shape[2:]) for n in names]
            parts = (
                function(*(x[i : i + 1024] for x in flat))[0] for i in range(0, len(flat[0]), 1024)
            )
            return np.fmax(np.concatenate([*parts]), -1e300).reshape(shape)

        return {"log-density": self._target(log)}

    def _whole(self, name: str, at: At) -> Floats:
        """A variable, with its own axes last."""
        stacked = np.stack([at[element] for element in self._elements[name]], axis=-1)
        return (
            stacked.reshape(*stacked.shape[:-1], *self._variables[name].shape[2:])
            if self._variables[name].ndim > 2
            else stacked[..., 0]
        )

    def _target(self, function: Callable[[At], Floats]) -> Target:
        return Target(function, frozenset(), signed=None, foreign=True)
