"""What a model may offer the chains, to make them faster or to reach discrete parameters."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np

from raylife.inference.core.arrays import Bind, Floats, Integers, Point, Reals, Tensor
from raylife.inference.core.targets import Tilt
from raylife.inference.mcmc.metropolis import LogTarget, Proposal
from raylife.inference.mcmc.settings import Sampling
from raylife.inference.model import Model

if TYPE_CHECKING:
    import pymc as pm

    from raylife.inference.mcmc.chains import Chains

SCORE = "standard score"  # the variable that stands for what the reference sums out


@runtime_checkable
class Copies(Protocol):
    """A model that writes its PyMC graph for many points and data sets at once.

    A `Batch` needs this. It also spares a refit from building any PyMC model.
    """

    @property
    def chain_terms(self) -> int:
        """As ``Model.terms``, for that graph."""

    def add_copies(self, bind: Bind, copies: Tensor) -> Tensor | None:
        """Fill the current ``pm.Model`` with independent posteriors along a last axis.

        Every number passes through ``bind``. Discrete parameters are summed out, and the result
        is then the log weight of each of their cells, of shape (cell, copy).
        """

    def graph_key(self) -> Hashable:
        """Equal for models whose graphs differ only in what they bind."""


class Density(Protocol):
    """What chains need of a log-density, if they take no gradient. See `LogDensity`."""

    def __call__(self, u: Floats) -> Floats: ...

    def at(self, replicate: Integers, *u: Floats) -> Floats: ...

    def draw_cells(self, u: Floats, rng: np.random.Generator) -> Integers: ...


@runtime_checkable
class HasDensity(Protocol):
    """A model that runs its own PyMC graph on many points."""

    def chain_density(self) -> Density: ...


@runtime_checkable
class HasCells(Protocol):
    """A model with discrete parameters, whose joint values are numbered."""

    def cells(self, index: Integers) -> Point:
        """The discrete parameters in these cells."""


@runtime_checkable
class SumsOut(Protocol):
    """A model whose likelihood integrates over ``Specification.summed_out``, which chains draw."""

    @property
    def chain_cost(self) -> int:
        """As ``Model.terms``, for the graph that has them."""

    def standardised(self) -> "pm.Model":
        """As ``Model.to_pymc``, with the variable `SCORE` in their place.

        Each score should be nearly standard normal in the posterior, whatever the parameters.
        """

    def summed_out_at(self, point: Point, scores: Floats) -> Floats:
        """At flat arrays of parameters. The scores and the result are of shape (unknown, point)."""


@runtime_checkable
class HasNull(Protocol):
    """A model that is weighed against a simpler one, whenever ``evidence_for`` is asked about.

    ``hypothesis`` labels the row of the Bayes factor.
    """

    hypothesis: str
    evidence_for: str

    def null(self) -> Model: ...


class Guide(Protocol):
    """Where chains begin, and the coordinates in which they move."""

    def free(self, points: Floats) -> tuple[Floats, Reals]:
        """The free coordinates at points of shape (replicate, parameter, ...), and the Jacobian."""

    def start(
        self, target: LogTarget, tilt: Tilt | None = None, uses: frozenset[str] = frozenset()
    ) -> Proposal:
        """A first proposal for the posterior, times any tilt in the parameters that it ``uses``."""


@runtime_checkable
class HasChains(Protocol):
    """A model that has no graph to sample, and puts its chains together from those of others."""

    def chains(self, sampling: Sampling) -> "Chains": ...


@runtime_checkable
class HasGuide(Protocol):
    """A model that knows better than a general search where its modes may lie."""

    def guide(self) -> Guide: ...
