"""A user's own draws, number by number, beside the variables of their model."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import product
from operator import itemgetter

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.logprob.basic import transformed_conditional_logp
from pymc.logprob.utils import replace_rvs_by_values
from pytensor.graph import graph_replace

from raylife.inference.core.arrays import Floats, Tensor
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.specs import function_name
from raylife.inference.core.targets import At, Target
from raylife.inference.mcmc.chains import Chains
from raylife.inference.questions.losses import on_arrays
from raylife.models.custom import bambi
from raylife.models.custom.batching import batched
from raylife.models.custom.joint import Joint, plain, spread_over
from raylife.models.custom.model import Variables

MAX_NUMBERS = 2000  # in the variables that are asked about


def elements_of(name: str, labels: Iterable[Sequence[object]]) -> list[str]:
    """ArviZ's name for each number of a variable. A coordinate that repeats gives way to places."""
    axes = (x if len({*map(str, x)}) == len(x) else range(len(x)) for x in labels)
    return [f"{name}[{', '.join(map(str, x))}]" if x else name for x in product(*axes)]


def arguments_of(function: Callable[..., object]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [x.name for x in parameters if x.default is x.empty]


class OwnDraws:
    """``model`` is a ``pm.Model`` or one of Bambi's, and ``tree`` is what sampling it returned."""

    def __init__(self, model: object, tree: object) -> None:
        if not (isinstance(tree, xr.DataTree) and "posterior" in tree.children):
            raise InputError(
                "give the DataTree that pm.sample returned, which has a posterior group"
            )
        self._tree, self._drawn = tree, tree["posterior"].dataset
        self.model, self._rewritten = bambi.unwrapped(model, self._drawn)
        self.joint = Joint(self.model)
        self._graphs = {x.name: x for x in self.model.unobserved_RVs} | self._rewritten
        # In place of an offset that Bambi has dropped stands the effect that it makes.
        free = (x.name for x in self.model.free_RVs)
        self.free = [x if x in self._drawn else x.removesuffix("_offset") for x in free]
        if not (found := [name for name in self.free if name in self._drawn]):
            raise _absent(self.free[0])
        self.free, self._columns = found, dict[str, Floats]()
        self.elements: dict[str, list[str]] = {}
        self.take(found)
        for name, shape in self.joint.shapes.items():
            if name in found and shape != self.shape(name):
                raise InputError(
                    f"{name} has the shape {shape} in the model and {self.shape(name)} in the "
                    "draws, so they are not from this model"
                )

    @property
    def names(self) -> list[str]:
        """Of the model's variables that the draws have."""
        return [name for name in self._graphs if name in self._drawn]

    def variable_of(self, element: str) -> str:
        """A variable's own name may have brackets, as beta[0] does in a model made by a loop."""
        stems = (element[:i] for i in range(len(element), 0, -1) if element[i : i + 1] in "[")
        if (name := next((x for x in stems if x in self._graphs), None)) is None:
            raise unknown("variable of the model", element, self._graphs)
        if name not in self._drawn:
            raise _absent(name)
        return name

    def shape(self, name: str) -> tuple[int, ...]:
        return self._drawn[name].transpose("chain", "draw", ...).shape[2:]

    def take(self, names: Iterable[str]) -> None:
        """Add these variables to those that are looked at."""
        for name in (x for x in dict.fromkeys(names) if x not in self.elements):
            x = self._drawn[name].transpose("chain", "draw", ...)
            found = elements_of(name, (x[dim].to_numpy().tolist() for dim in x.dims[2:]))
            if len(self._columns) + len(found) > MAX_NUMBERS:
                raise InputError(
                    f"the variables hold over {MAX_NUMBERS:,} numbers; use rl.estimates instead"
                )
            if clash := [y for y in found if y in self._columns]:
                raise InputError(f"two variables have a number called {clash[0]}; rename one")
            columns = np.moveaxis(x.to_numpy().reshape(*x.shape[:2], -1), 2, 0).astype(float)
            self.elements[name] = found
            self._columns |= dict(zip(found, columns[:, None], strict=True))

    @property
    def variables(self) -> Variables:
        return Variables(self._graphs, self.elements)

    def chains(self, constants: Iterable[tuple[str, float]] = ()) -> Chains:
        """Of the variables that were taken."""
        kept = self._tree.children.get("sample_stats")
        found = None if kept is None else kept.dataset.get("diverging")
        statistics = {} if found is None else {"diverging": found.to_numpy()[None]}
        values = self._columns
        moving = tuple(x for name in self.free for x in self.elements[name] if np.ptp(values[x]))
        if not moving or next(iter(values.values())).shape[2] < 8:
            raise InputError("the draws are too few or never move; sample again")
        fixed = {name: np.full(values[moving[0]].shape, x) for name, x in constants}
        return Chains.of(fixed | values, statistics, moving, is_ours=False)

    def targets(self, spec: object) -> dict[str, Target]:
        """Of a function of variables, a variable, or one of its numbers."""
        if callable(spec):
            self.take(names := [*map(self.variable_of, arguments_of(spec))])

            def value(at: At) -> Floats:
                return on_arrays(spec, **{name: self._whole(name, at) for name in names})

            is_discrete = bool(names) and all(map(self._is_discrete, names))
            return {function_name(spec): _target(value, is_discrete)}
        self.take([name := self.variable_of(str(spec))])
        if spec != name and spec not in self.elements[name]:
            raise unknown("element", str(spec), self.elements[name])
        return {
            x: _target(itemgetter(x), self._is_discrete(name))
            for x in self.elements[name]
            if spec in (name, x)
        }

    def _is_discrete(self, name: str) -> bool:
        return bool(self.joint.discrete) and self.joint.is_discrete(self._graphs[name])

    @property
    def is_whole(self) -> bool:
        """Whether the draws have every free variable, as the model has it."""
        return not self._rewritten and self.free == [x.name for x in self.model.free_RVs]

    def stored_log_likelihood(self, terms: Iterable[Tensor]) -> Floats:
        """Of shape (unit, draw), for draws from which the model's own graph cannot give it."""
        kept = self._tree.children.get("log_likelihood")
        names = [x.name for x in terms]
        if kept is None or any(name not in kept.dataset for name in names):
            raise InputError(
                "the draws do not hold every free variable as the model has it, and have no "
                "log_likelihood group; keep them all or, with Bambi, first call "
                "model.compute_log_likelihood(idata)"
            )
        each = (kept.dataset[name].transpose(..., "chain", "draw").to_numpy() for name in names)
        return np.vstack([x.reshape(-1, x.shape[-2] * x.shape[-1]) for x in each])

    def log_density(self) -> Target:
        """One number that tells of the joint distribution, where the rest tell of its marginals."""
        terms = self.terms
        function = self.function(pt.add(*(plain(x).sum() for x in terms.values())))
        return _target(lambda at: np.fmax(function(at)[..., 0], -1e300), False)

    @cached_property
    def _values(self) -> dict[Tensor, Tensor]:
        return {x: x.type(x.name) for x in self.model.free_RVs}

    @cached_property
    def terms(self) -> dict[Tensor, Tensor]:
        """The log-density of each variable and each potential, with no transform."""
        model: pm.Model = self.model
        given = model.rvs_to_values | self._values
        logs = transformed_conditional_logp(
            model.basic_RVs, rvs_to_values=given, rvs_to_transforms={}
        )
        logs += replace_rvs_by_values(model.potentials, rvs_to_values=given)
        return dict(zip([*model.basic_RVs, *model.potentials], logs, strict=True))

    def function(self, output: Tensor) -> Callable[[At], Floats]:
        """Of a graph among the `terms`, with its own numbers on a last axis."""
        names = [x for name in self.free for x in self.elements[name]]
        x = pt.tensor("point", shape=(len(names),), dtype="float64")
        shapes = {value: self.shape(value.name) for value in self._values.values()}
        output = graph_replace(plain(output).ravel(), spread_over(x, shapes), strict=False)
        drawn = np.column_stack([self._columns[name].ravel() for name in names])
        trial = drawn[[*drawn.argmin(axis=0)[:8], *drawn.argmax(axis=0)[:8]]]
        function = batched(x, output.astype("float64"), trial, self.joint.terms)

        def evaluate(at: At) -> Floats:
            columns = np.broadcast_arrays(*(at[name] for name in names))
            found = function(np.reshape(columns, (len(names), -1)).T)
            return found.reshape(*columns[0].shape, -1)

        return evaluate

    def _whole(self, name: str, at: At) -> Floats:
        """A variable, with its own axes last."""
        stacked = np.stack([at[element] for element in self.elements[name]], axis=-1)
        return stacked.reshape((*stacked.shape[:-1], *self.shape(name)))


def _target(function: Callable[[At], Floats], is_discrete: bool) -> Target:
    return Target(function, frozenset(), signed=None, foreign=not is_discrete, discrete=is_discrete)


def _absent(name: str) -> InputError:
    return InputError(
        f"the draws have no variable {name}, so they are not from this model; "
        "give the DataTree that pm.sample returned for it"
    )
