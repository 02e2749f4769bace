"""A model as a user names it, before it has data: its parameters and their joint prior."""

from collections.abc import Mapping
from typing import ClassVar, Protocol, Self, runtime_checkable

import numpy as np

from raylife.inference.core.arrays import Floats, Numeric, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.results import UsualName
from raylife.inference.core.space import Vector
from raylife.inference.core.specs import Documented, Named, Several
from raylife.inference.priors.assignment import Parameterised
from raylife.inference.priors.prior import Prior
from raylife.inference.priors.standard import Jeffreys

type Conditions = str | Mapping[str, float | str]  # written COLUMN=VALUE,...


class Specification(Parameterised, Documented, kind="model"):
    """Subclass with ``name=`` and list the ``parameters``; ``bind`` then joins it to data."""

    documented: ClassVar[tuple[str, ...]] = ("fixed", "free", "priors", "with_priors", "to_pymc")
    # The parameters that take isolated values, each with its type. The routes sum over them.
    discrete: ClassVar[Mapping[str, type[int | float]]] = {}
    usual_names: ClassVar[Mapping[str, UsualName]] = {}

    @property
    def title(self) -> str:
        """What a sentence calls it."""
        return self.name

    def usual_name(self, parameter: str) -> UsualName:
        return self.usual_names.get(parameter, UsualName())

    @property
    def unknowns(self) -> tuple[str, ...]:
        return (*self.continuous, *self.discrete)

    @property
    def continuous(self) -> tuple[str, ...]:
        return (*self.free, *self.latent)

    @property
    def latent(self) -> tuple[str, ...]:
        """The continuous unknowns whose priors depend on other parameters."""
        return ()

    @property
    def estimated(self) -> tuple[str, ...]:
        """The unknowns that can take more than one value."""
        return self.continuous

    @property
    def reported(self) -> tuple[str, ...]:
        """The parameters that a table shows unasked."""
        return self.estimated

    @property
    def vectors(self) -> Mapping[str, Vector]:
        """The parameters that PyMC and ArviZ take together, by the name that they then have."""
        return {}

    @property
    def summed_out(self) -> Mapping[str, Vector]:
        """Unknowns that only the chains have, since the likelihood integrates over them."""
        return {}

    @property
    def is_foreign(self) -> bool:
        """Whether its parameters come from a user's graph, where an infinity may be an overflow."""
        return False

    @property
    def takes_batches(self) -> bool:
        """Whether its model can take many data sets side by side.

        Quadrature can. Sobol points are fitted to one posterior.
        """
        return bool(self.discrete) or len(self.continuous) <= 2

    def quantity_for(self, words: str) -> str | None:
        """The spec of a quantity, if an engineer's name for one has its own meaning here."""
        return None

    def completed(self, point: dict[str, Floats]) -> dict[str, Floats]:
        """Values of the estimated parameters, with the other unknowns."""
        return point

    def allows(self, name: str, values: Floats, units: int) -> bool:
        """Whether these can be true values of a parameter, in a sample of so many units."""
        return bool(self.parameters[name].contains(values).all())

    def plain_prior(self, name: str) -> Prior:
        """The default prior of a parameter, where the model knows no better one."""
        if self.parameters[name].lower != 0:
            raise InputError(f"{name} of {self.name} has no default prior; give it one")
        return Jeffreys()

    def log_priors(self, point: Point) -> dict[str, Floats]:
        """The log prior density of each continuous parameter."""
        return {name: prior.logpdf(point[name]) for name, prior in self.priors.items()}

    def log_marginal_prior(self, name: str, x: Floats) -> Floats:
        """The log of one parameter's marginal prior density."""
        return self._priors[name].logpdf(x)

    def log_constraint(self, point: Point) -> Numeric | None:
        """0 where the parameters may lie together and -inf elsewhere, if that is ever so."""
        return None

    def draw_prior(self, units: int, rng: np.random.Generator, size: int) -> dict[str, Floats]:
        """Draws of every unknown, for a sample of so many units."""
        kept = {name: np.empty(0) for name in self.free}
        for _ in range(1000):
            new = {n: self._priors[n].draw_within(self.parameters[n], rng, size) for n in self.free}
            log = self.log_constraint(new)
            kept = {
                n: np.append(kept[n], x if log is None else x[log == 0]) for n, x in new.items()
            }
            if len(kept[self.free[0]]) >= size:
                return {name: x[:size] for name, x in kept.items()}
        raise InputError(f"the priors of {self} almost never put its parts in order; swap them")


@runtime_checkable
class HasEffects(Protocol):
    """A specification in which columns of the data change what is asked about."""

    @property
    def effects(self) -> Mapping[str, Named]:
        """The effect of each column."""

    def given(self, conditions: Conditions) -> Self:
        """A copy whose quantities are those under these conditions."""


def effects_of(spec: Specification) -> Mapping[str, Named]:
    return spec.effects if isinstance(spec, HasEffects) else {}


def written(conditions: Conditions) -> str:
    """Conditions as they label a row."""
    if isinstance(conditions, str):
        return conditions
    return ",".join(f"{column}={value}" for column, value in conditions.items())


def each_of(given: Several[Conditions]) -> list[Conditions]:
    return [] if given is None else [given] if isinstance(given, str | Mapping) else list(given)


def placed[S: Specification](spec: S, given: Several[Conditions]) -> dict[str | None, S]:
    """The specification under each set of conditions, or else as it is."""
    if not (conditions := each_of(given)):
        return {None: spec}
    if not isinstance(spec, HasEffects):
        raise InputError(f"the conditions {conditions[0]} need effects; add --effect COLUMN=EFFECT")
    return {written(x): spec.given(x) for x in conditions}
