"""A posterior that a user states, as a SciPy distribution of one number."""

from collections.abc import Iterator
from typing import ClassVar, Protocol, runtime_checkable

import numpy as np

from raylife.inference.core.arrays import Flags, Floats, Integers, Point, Reals
from raylife.inference.core.errors import InputError
from raylife.inference.core.points import Points
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.space import Space, Support
from raylife.inference.core.summaries import Summary
from raylife.inference.core.targets import At, Target
from raylife.inference.model import Model
from raylife.inference.reference.few import QuadratureReference
from raylife.inference.reference.routes import Reference
from raylife.inference.reference.tails import Existence
from raylife.inference.specification import Specification

_MOST_VALUES = 1_000_000
_BEYOND = 1e-15  # the chance past which a discrete law is cut off


@runtime_checkable
class Frozen(Protocol):
    """A frozen distribution of SciPy's, or one of its newer random variables."""

    def support(self) -> tuple[Reals, Reals]: ...

    def cdf(self, x: Reals) -> Reals: ...

    def median(self) -> Reals: ...


class _OneNumber(Specification):
    parameters: ClassVar = {}


class Stated(Model):
    """Its one coordinate is the number less its median, over its spread if it has no bound."""

    def __init__(self, name: str, law: object) -> None:
        try:
            ends = np.array(law.support(), dtype=float) if isinstance(law, Frozen) else np.ones(0)
        except TypeError:  # it still wants its parameters
            ends = np.ones(0)
        if ends.shape != (2,) or np.isnan(ends).any():
            raise InputError(
                f"the posterior of {name} must be a frozen SciPy distribution of one number, such "
                "as stats.gamma(3, scale=0.5); name each element of a vector, as in b[0]"
            )
        self.spec, self.name, self._law, self._ends = _OneNumber(), name, law, ends
        self.counts, self._quantile = np.ones(1), getattr(law, "ppf", None) or getattr(law, "icdf")  # noqa: B009
        low, self._median, high = self._quantile(np.array([0.25, 0.5, 0.75]))
        self._spread = high - low
        self.is_discrete = hasattr(law, "logpmf") and bool(law.logpmf(self._median) > -np.inf)
        is_free = ends[0] == -np.inf
        support = Support() if is_free else Support(*ends)
        self.space = Space({"<value>": support}, derive=lambda at: {name: self._value(at)})

    def _value(self, point: Point) -> Floats:
        x = point["<value>"]
        return self._median + self._spread * x if self._ends[0] == -np.inf else x

    def log_posterior(self, at: At) -> Floats:
        return self._law.logpdf(self._value(at))  # type: ignore[attr-defined]

    def log_likelihood(self, point: Point) -> Floats:
        return self.log_posterior(At(point))[None]

    def to_pymc(self) -> None:
        raise InputError("a stated posterior has no PyMC model")

    def reference(self, tolerance: float) -> Reference:
        if not self.is_discrete:
            return QuadratureReference(self, tolerance)
        low, high = self._quantile(np.array([_BEYOND, 1 - _BEYOND]))
        if not high - low < _MOST_VALUES:
            raise InputError(f"the posterior of {self.name} has over {_MOST_VALUES:,} values")
        listed = getattr(getattr(self._law, "dist", self._law), "xk", None)
        values = np.arange(low, high + 1) if listed is None else np.asarray(listed, dtype=float)
        logs = self._law.logpmf(values)  # type: ignore[attr-defined]
        return _Listed(
            self, Points({self.name: values[None, None]}, logs[None, None], "closed-form")
        )


class _Listed(Reference):
    """A table of probabilities."""

    def __init__(self, model: Model, cells: Points) -> None:
        super().__init__(model)
        self.cells = cells

    def _routes(self, target: Target) -> Iterator[Posterior]:
        yield self.cells

    def existence(self, target: Target, summary: Summary) -> Integers:
        is_barred = summary.needs_positive and np.min(target.value(self.cells.at)) <= 0
        return np.array([Existence.NOT_POSITIVE if is_barred else Existence.EXISTS])

    def landmarks(self) -> At:
        return At()

    def improper(self) -> Flags:
        return np.zeros(1, dtype=bool)

    overflows = improper
