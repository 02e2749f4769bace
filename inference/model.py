"""All that either route is given: a specification, bound to its data.

A kind of model subclasses `Model` and writes its likelihood twice, in NumPy and in PyMC. It may
offer more through a small protocol, such as `HasClosedForm`, which stands beside the code that
looks for it.
"""

import hashlib
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, reduce, singledispatch
from typing import TYPE_CHECKING, Protocol, Self, cast, runtime_checkable

import numpy as np

from raylife.inference.core.arrays import Cells, Floats, Integers, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.space import Space
from raylife.inference.core.targets import At
from raylife.inference.priors.standard import Uniform
from raylife.inference.specification import Specification

if TYPE_CHECKING:
    import pymc as pm

_ELEMENTS = 1_000_000  # observations times points, at a time


class Data(Protocol):
    """One data set. Its ``str`` describes it in a line."""

    def arrays(self) -> Mapping[str, Cells]:
        """Its columns by name, each with a value for every row."""


@runtime_checkable
class Batch(Protocol):
    """Many data sets that one model takes side by side, as the replicates of a study."""

    def arrays(self) -> Mapping[str, Cells]: ...

    def take(self, index: Integers) -> Self:
        """Some of the data sets."""


class Model(Protocol):
    """A specification with a prior on every free parameter, and the data that it is to explain.

    Attributes
    ----------
    replicates
        The number of data sets, which is 1 unless ``data`` is a `Batch`.
    is_smooth
        Whether the posterior has no edge and no separate modes, which NUTS could not cross.
    """

    spec: Specification
    data: Data
    replicates: int = 1
    is_smooth: bool = True

    def __init__(self, spec: Specification, data: Data) -> None:
        self.spec, self.data = spec, data

    @classmethod
    def of(cls, spec: Specification, data: Data) -> Self:
        """The model with its default priors filled in, which are flat between two bounds."""
        lacking = [name for name in spec.free if name not in spec.priors]
        ends = {name: x for name in lacking if (x := spec.parameters[name]).is_bounded}
        flat = {name: Uniform(x.lower, float(x.upper)) for name, x in ends.items()}
        return cls(spec.with_priors({n: flat.get(n) or spec.plain_prior(n) for n in lacking}), data)

    @abstractmethod
    def log_likelihood(self, point: Point) -> Floats:
        """For the exact route: of one observation of each row, at flat arrays of parameters.

        The shape is (row, point). A fixed parameter is given as a single number.
        """

    @abstractmethod
    def to_pymc(self) -> "pm.Model":
        """For the chains: the same model, with a variable for each free parameter.

        It must take no arithmetic from `log_likelihood`, or the routes would share its faults.
        Data that are held in ``pm.Data`` let one prepared graph serve every data set.
        """

    @cached_property
    def space(self) -> Space:
        """Where the posterior of each continuous parameter may lie."""
        allowed, priors = self.spec.parameters, self.spec.priors
        return Space({name: allowed[name] & priors[name].support for name in self.spec.free})

    def log_prior(self, point: Point) -> Floats:
        total: Floats = reduce(np.add, self.spec.log_priors(point).values())
        constraint = self.spec.log_constraint(point)
        return total if constraint is None else total + constraint

    def starts(self) -> list[dict[str, float]]:
        """A rough point near each mode. What a point leaves out starts mid-way in its support."""
        return [{}]

    def identities(self, at: At) -> Iterable[str | None]:
        """For each thing that the routes share, what is wrong with it at these points, or None."""
        return ()

    @cached_property
    def counts(self) -> Floats:
        """How many observations each row stands for."""
        return np.ones(len(next(iter(self.data.arrays().values()))))

    @property
    def terms(self) -> int:
        """About how many values one point's log-density sums, which sets what is affordable."""
        return len(self.counts)

    @property
    def affords_tails(self) -> bool:
        """Whether a further chain may be tuned for each average that a few draws rule."""
        return True

    def by_row(self, point: Point) -> Floats:
        """`log_likelihood` at free parameters. A wrong shape would broadcast without a word."""
        each = self.log_likelihood(cast(Point, {**self.spec.fixed, **point}))
        if np.shape(each) != (wanted := (len(self.counts), len(next(iter(point.values()))))):
            raise InputError(
                f"log_likelihood of {self.spec.name} gives the shape {np.shape(each)}; it must "
                f"give {wanted}, a row for each row of data and a column for each point"
            )
        return each

    def total_log_likelihood(self, point: Point) -> Floats:
        """Of the first data set, at points of any shape."""
        columns = np.broadcast_arrays(*point.values())
        flat = {name: x.ravel() for name, x in zip(point, columns, strict=True)}
        counts, total = self.counts[:, None], np.empty(columns[0].size)
        step = max(1, _ELEMENTS // len(counts))
        for part in (slice(start, start + step) for start in range(0, len(total), step)):
            each = self.by_row({name: x[part] for name, x in flat.items()})
            total[part] = np.where(counts != 0, counts * each, 0).sum(axis=0)
        return total.reshape(columns[0].shape)

    def log_kernel(self, at: At) -> Floats:
        """The log-likelihood of each point's own data set, up to a constant.

        A model with sufficient statistics uses them here, and holds them to an identity.
        """
        return self.total_log_likelihood(at)

    def log_posterior(self, at: At) -> Floats:
        """Up to a constant."""
        return self.log_prior(at) + self.log_kernel(at)

    def with_spec(self, spec: Specification) -> Self:
        """The same data under other priors or conditions."""
        return type(self)(spec, self.data)

    def fingerprint(self) -> Iterable[Floats]:
        """Numbers that tell these data from any others."""
        return (x.astype(float) for x in self.data.arrays().values() if x.dtype.kind in "biuf")


@singledispatch
def model_class(spec: Specification) -> type[Model]:
    """The class that binds this kind of specification to data. `binds` registers one."""
    raise InputError(f"the model {spec.name} has no likelihood; register one with binds")


def binds[M: Model](kind: type[Specification]) -> Callable[[type[M]], type[M]]:
    """Register a subclass of `Model` for a class of specifications."""

    def register(model: type[M]) -> type[M]:
        model_class.register(kind, lambda _: model)
        return model

    return register


def bind(spec: Specification, data: Data) -> Model:
    """Join a specification to data, with a default for each prior that it lacks."""
    if not spec.free:
        raise InputError(f"every parameter of {spec} is fixed; leave one free to estimate")
    return model_class(spec).of(spec, data)


def stream(model: Model, *keys: int) -> int:
    """A seed from these keys that no other model shares, the same on every machine."""
    # Six digits of each prior, since the last ones of a default depend on the processor.
    priors = [f"{name}={prior:g}" for name, prior in model.spec.priors.items()]
    digest = hashlib.sha256(f"{[*map(int, keys)]} {model.spec:g} {priors}".encode())
    for column in model.fingerprint():
        digest.update(np.ascontiguousarray(column, dtype="<f8").data)
    return int.from_bytes(digest.digest()[:8]) >> 1
