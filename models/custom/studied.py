"""A user's model in a study: a function that builds it from data, and one that simulates them."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Self, cast

import numpy as np
import pymc as pm
from numpy.typing import ArrayLike
from pytensor.compile import SharedVariable
from pytensor.graph import Constant
from pytensor.graph.traversal import graph_inputs

from raylife.inference.core.arrays import Floats, Numeric, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.space import POSITIVE, REAL
from raylife.inference.core.specs import function_name, in_words
from raylife.inference.model import Data, binds
from raylife.inference.priors.assignment import PriorSpecs
from raylife.inference.priors.prior import Prior
from raylife.inference.reference.routes import Reference
from raylife.inference.specification import Specification
from raylife.inference.studies.design import Design
from raylife.inference.studies.fingerprints import fingerprint
from raylife.models.custom.draws import elements_of
from raylife.models.custom.joint import Joint, plain
from raylife.models.custom.model import CustomModel, Handwritten, Variables

type Build = Callable[[object], pm.Model]
type Simulate = Callable[[Mapping[str, ArrayLike], np.random.Generator], object]

_ROUGH = 1e-5  # the tolerance that gives cubature its fewest points
_UNITS = 1000  # a data set's size is not known, and only sets how many are simulated at a time


class AsWritten(Prior):
    """Stands for a prior that is part of a PyMC graph."""

    def logpdf(self, x: Numeric) -> Numeric:
        raise InputError("the priors of a PyMC model are in its graph")


class Built(Handwritten):
    """``pilot`` is the model of one data set, which shows what variables there are.

    Of those, the ones in ``truth`` are estimated. Its other keys only set the simulation.
    """

    def __init__(self, build: Build, pilot: pm.Model, truth: Sequence[str], is_rough: bool) -> None:
        super().__init__()
        joint, self.build, self.is_rough = Joint(pilot), build, is_rough
        graphs = {x.name: x for x in pilot.unobserved_RVs}
        self.name = function_name(build)  # type: ignore[misc]
        known = [name for name in truth if name in graphs] if truth else [*joint.shapes]
        if not known:
            raise InputError(
                f"truth names none of the model's variables, {in_words(graphs, 8)}; add the true "
                "value of each that is to be estimated"
            )
        self.shapes = joint.shapes_of([graphs[name] for name in known])
        self.elements = {x: elements_of(x, map(range, self.shapes[x])) for x in known}
        self.settings = tuple(name for name in truth if name not in graphs)
        owners = {x: graphs[name] for name, some in self.elements.items() for x in some}
        self.discrete = {  # type: ignore[misc]
            name: int if "int" in x.dtype else float
            for name, x in owners.items()
            if joint.discrete and joint.is_discrete(x)
        }
        self.parameters = {  # type: ignore[misc]
            name: POSITIVE if _is_positive(pilot, x) else REAL for name, x in owners.items()
        }
        self._priors = dict.fromkeys(self.parameters, AsWritten())
        self._pilot, self._digest = pilot, _digest(pilot)

    def __repr__(self) -> str:
        """It names a study's stored cells, so it changes with the model's code and numbers."""
        return f"<model {fingerprint(self.build)} {self._digest}>"

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_pilot": None}  # only calibration needs it, which runs here

    @property
    def estimated(self) -> tuple[str, ...]:
        return self.free

    @property
    def unknowns(self) -> tuple[str, ...]:
        return (*self.free, *self.settings)

    def allows(self, name: str, values: Floats, units: int) -> bool:
        return name in self.settings or super().allows(name, values, units)

    def with_priors(self, priors: PriorSpecs) -> Self:
        if priors:
            raise InputError("the priors of a PyMC model are in its graph; drop the prior")
        return self

    def draw_prior(self, units: int, rng: np.random.Generator, size: int) -> dict[str, Floats]:
        variables = [plain(self._pilot[name]) for name in self.elements]
        try:
            drawn = pm.draw(variables, max(size, 2), random_seed=rng, mode="FAST_COMPILE")
        except NotImplementedError:
            raise InputError(
                "true values are drawn from the prior, and this model's has no draws; give each "
                "variable a proper prior, with no pm.Flat or pm.HalfFlat"
            ) from None
        return {
            name: column[:size].astype(float)
            for names, x in zip(self.elements.values(), drawn, strict=True)
            for name, column in zip(names, x.reshape(len(x), -1).T, strict=True)
        }

    def spread(self, truth: Mapping[str, ArrayLike]) -> dict[str, ArrayLike]:
        """With a key for each number of a vector. A list for a scalar stays a grid of values."""
        found: dict[str, ArrayLike] = {}
        for name, value in truth.items():
            if not (shape := self.shapes.get(name)):
                found[name] = value
            elif np.shape(value) == shape:
                found |= dict(zip(self.elements[name], np.ravel(value).tolist(), strict=True))
            else:
                raise InputError(
                    f"the true {name} must have the shape {shape}; give one such array"
                )
        return found

    def gathered(self, truth: Mapping[str, float]) -> dict[str, ArrayLike]:
        """The inverse of `spread`, with whole numbers where they count something."""
        typed = {
            name: int(x)
            if self.discrete.get(name) is int or (name in self.settings and x % 1 == 0)
            else x
            for name, x in truth.items()
        }
        found: dict[str, ArrayLike] = {name: typed[name] for name in self.settings}
        for name, names in self.elements.items():
            shape = self.shapes[name]
            found[name] = np.reshape([typed[x] for x in names], shape) if shape else typed[name]
        return found


def _is_positive(model: pm.Model, variable: object) -> bool:
    return getattr(model.rvs_to_transforms.get(variable), "name", None) in ("log", "logodds")


def _digest(model: pm.Model) -> str:
    digest = hashlib.sha256()
    for x in graph_inputs([model.logp()]):
        if isinstance(x, Constant | SharedVariable):
            value = np.asarray(x.data if isinstance(x, Constant) else x.get_value())
            digest.update(value.tobytes() if value.dtype.kind in "biuf" else b"")
    return digest.hexdigest()[:16]


def built(build: Build, data: object) -> pm.Model:
    if not isinstance(model := build(data), pm.Model):
        raise InputError(f"the function {function_name(build)} must return its pm.Model")
    return model


@binds(Built)
class BuiltModel(CustomModel):
    """It is built anew from each data set, since any of its numbers may depend on the data."""

    spec: Built

    def __init__(self, spec: Specification, data: Data) -> None:
        own = cast(Built, spec)
        joint = Joint(model := built(own.build, data))
        wanted = Variables({name: model[name] for name in own.elements}, own.elements)
        super().__init__(spec, data, joint, wanted)

    @classmethod
    def of(cls, spec: Specification, data: Data) -> Self:
        return cls(spec, data)

    def reference(self, tolerance: float) -> Reference:
        return super().reference(_ROUGH if self.spec.is_rough else tolerance)

    @property
    def affords_tails(self) -> bool:
        """Tuning one on a sum over cells takes seconds, which every replicate would pay."""
        return super().affords_tails and not self.joint.discrete

    def fingerprint(self) -> Iterator[Floats]:
        yield self.joint.log(self.joint.first[None])


class Simulator(Design):
    """A user's function of the true values and a generator."""

    def __init__(self, function: Simulate, label: str | None = None) -> None:
        vars(self).update(function=function, name=label or function_name(function))

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)

    def __repr__(self) -> str:
        return f"<design {self.name} {fingerprint(vars(self)['function'])}>"

    @property
    def units(self) -> int:
        return _UNITS

    def simulate(
        self, spec: Specification, truth: Point, replicates: int, rng: np.random.Generator
    ) -> Sequence[Data]:
        each = ({name: float(x[i]) for name, x in truth.items()} for i in range(replicates))
        return [vars(self)["function"](cast(Built, spec).gathered(x), rng) for x in each]

    def smaller(self) -> Iterator[Self]:
        return iter(())


def specified(
    build: Build, simulate: Simulate, truth: Mapping[str, ArrayLike] | None, is_rough: bool = True
) -> Built:
    """With no ``truth``, the free variables are estimated."""
    if not callable(simulate):
        raise InputError(
            "a PyMC model needs simulate=, a function of the true values and a random generator "
            "that returns the data"
        )
    failure: Exception | None = None
    for values in _trial_values(truth):
        try:
            pilot = built(build, simulate(values, np.random.default_rng(0)))
        except InputError:
            raise
        except (TypeError, ValueError, IndexError, KeyError, ArithmeticError) as error:
            failure = failure or error
        else:
            return Built(build, pilot, [*(truth or ())], is_rough)
    if truth and failure:
        raise failure
    raise InputError(
        f"no data could be simulated to build the model from ({failure!r}); give truth=, with a "
        "typical value of each variable"
    )


def _trial_values(truth: Mapping[str, ArrayLike] | None) -> Iterator[Mapping[str, ArrayLike]]:
    """A list may be a grid of values or one vector, and only the model can tell which."""
    if not truth:
        yield from (defaultdict(lambda x=x: x) for x in (1, 0.5))  # type: ignore[misc]
        return
    listed = [name for name, x in truth.items() if np.ndim(x)]
    for vectors in sorted(range(2 ** min(len(listed), 6)), key=int.bit_count):
        yield {
            name: np.asarray(x)
            if name in listed and vectors >> listed.index(name) & 1
            else np.ravel(x)[0].item()
            for name, x in truth.items()
        }
