"""A structure says which law each unit follows. Its parameters are fixed, or free under priors."""

import copy
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations
from types import MappingProxyType
from typing import Any, ClassVar, Self, cast

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Numeric, Point, Tensor
from raylife.inference.core.errors import InputError, unknown
from raylife.inference.core.math import quietly
from raylife.inference.core.space import Space, Support, Vector
from raylife.inference.core.specs import Arguments, Named, as_number
from raylife.inference.priors import Jeffreys
from raylife.inference.priors.binding import Bind
from raylife.inference.priors.prior import Prior
from raylife.models.data.life_data import LifeData
from raylife.models.data.rows import MAX_LISTED_UNITS, Rows, one_per_unit
from raylife.models.families.law import Law, Rate

type PriorSpecs = str | Prior | Iterable[str | Prior] | Mapping[str, str | Prior] | None

type Conditions = str | Mapping[str, float | str]  # written COLUMN=VALUE,...

_B_LIFE = re.compile(r"B(\d+\.?\d*)(?: life)?|life\( ?p ?= ?(0?\.\d+) ?\)")
_NAMED = re.compile(r"((?:[^=()]|\([^()]*\))+)=(.*)", re.DOTALL)  # the name closes its brackets


def b_life(words: str) -> str | None:
    """The name of the parameter, such as B10, if the words are B10 or life(p=0.1)."""
    if not (match := _B_LIFE.fullmatch(words.strip())):
        return None
    percent = float(match[1]) if match[1] else 100 * float(match[2])
    return f"B{percent:g}" if 0 < percent < 100 else None


def named_priors(priors: PriorSpecs) -> tuple[dict[str, str | Prior], list[str | Prior]]:
    """The priors that name their parameters, and those that do not."""
    if priors is None or isinstance(priors, Mapping):
        return {b_life(str(name)) or name: prior for name, prior in (priors or {}).items()}, []
    named: dict[str, str | Prior] = {}
    unnamed: list[str | Prior] = []
    for prior in priors if isinstance(priors, list | tuple) else [priors]:
        if not (isinstance(prior, str) and (match := _NAMED.fullmatch(prior))):
            unnamed.append(cast(str | Prior, prior))
        elif (name := b_life(match[1]) or match[1].strip()) in named:
            raise InputError(f"{name} is given two priors; keep one")
        else:
            named[name] = match[2].strip()
    return named, unnamed


def prior_label(priors: PriorSpecs) -> str:
    """Priors as the user wrote them."""
    if isinstance(priors, Mapping):
        return ", ".join(f"{name}={prior}" for name, prior in priors.items())
    if isinstance(priors, list | tuple):
        priors = ", ".join(map(str, priors))
    return str(priors or "default")


class Structure(Named, ABC, kind="model"):
    """A model. Give each parameter a number to fix it, a prior, or nothing for the default."""

    parameters: ClassVar[Mapping[str, Support]]
    varies: ClassVar[bool] = False  # whether a row's law depends on its place
    ordered: ClassVar[bool] = False  # whether that place is its position in a sequence
    suits_nuts: ClassVar[bool] = True  # unless the posterior may have an edge or separate modes
    segments: ClassVar[tuple[int | None, ...]] = (None,)  # the kinds of new unit
    discrete: ClassVar[tuple[str, ...]] = ()  # parameters that are summed out of the likelihood

    def __init__(self, **values: object) -> None:
        self._fixed: dict[str, float] = {}
        self._priors: dict[str, Prior] = {}
        for name, value in values.items():
            if name not in self.parameters:
                raise unknown(f"parameter of {self.name}", name, self.parameters)
            if isinstance(value, str | Prior | type):
                self._priors[name] = self._checked_prior(name, Prior.parse(value))
            elif value is not None:
                self._fixed[name] = self._checked_value(name, value)

    @property
    def fixed(self) -> Mapping[str, float]:
        """The values of the fixed parameters."""
        return MappingProxyType(self._fixed)

    @property
    def free(self) -> tuple[str, ...]:
        """The names of the continuous parameters that are estimated."""
        return tuple(name for name in self.parameters if name not in self._fixed)

    @property
    def priors(self) -> Mapping[str, Prior]:
        """The priors given so far."""
        return MappingProxyType({n: self._priors[n] for n in self.free if n in self._priors})

    def with_priors(self, priors: PriorSpecs) -> Self:
        """A copy with these priors: a mapping by parameter, or specs written ``[NAME=]PRIOR``."""
        model, given = copy.copy(self), self._assign(priors)
        for alias in given.keys() & self.aliases.keys():
            given = dict.fromkeys(self.aliases[alias], given.pop(alias)) | given
        checked = {name: self._checked_prior(name, Prior.parse(x)) for name, x in given.items()}
        model._priors = self._priors | checked
        return model

    def without_priors(self) -> Self:
        model = copy.copy(self)
        model._priors = {}
        return model

    def to_pymc(self, data: LifeData) -> Any:
        """A plain ``pm.Model`` of these data, to sample or extend."""
        import pymc as pm

        model, (dim, rows) = self.resolved(data.rows), self.observations(data.rows)
        with pm.Model(coords={"row": range(len(data)), dim: range(len(rows.lower))}) as result:
            model.observe(rows, model.variables(data.rows, start=model.rough_point(data.rows)), dim)
        return result

    @classmethod
    def keys(cls) -> dict[str, bool]:
        return dict.fromkeys(cls.parameters, False)

    def arguments(self) -> Arguments:
        return dict(self._fixed)

    def __repr__(self) -> str:
        return f"<model {self}{''.join(f', {n} ~ {p}' for n, p in self.priors.items())}>"

    def default_prior(self, name: str, typical_time: float) -> Prior:
        """The prior of a free parameter that was given none."""
        if self.parameters[name].lower != 0:
            raise InputError(f"{name} of {self.name} has no default prior; give it one")
        return Jeffreys()

    @abstractmethod
    def law(self, point: Point, segment: int | None = None) -> Law:
        """The lifetime of a new unit."""

    def sources(self, segment: int | None = None) -> Law:
        """That law, with the names of the unknowns on which it depends in place of values."""
        return self.law({name: name for name in self.unknowns}, segment)

    def laws(self, point: Point, place: Integers) -> Law:
        """The lifetimes of the units with these places among :meth:`split_rows`."""
        return self.law(point)

    def split_rows(self, rows: Rows) -> Rows:
        """The rows, split until all the units of a row follow one law."""
        return rows

    def given(self, conditions: Conditions) -> Self:
        """A copy whose new units run under these conditions."""
        raise InputError(f"the conditions {conditions} need effects; add --effect COLUMN=EFFECT")

    def definitions(self, point: Point) -> Iterator[tuple[str, Numeric, Numeric]]:
        """Logarithms that must be equal if its laws are what it defines them to be, by name."""
        return iter(())

    def by_modes(self, mode: str | None, without: str | None) -> "Structure":
        """The structure whose new units fail by one mode only, or by all but one."""
        raise InputError(f"{self.name} has no failure modes; add --mode COLUMN")

    @property
    def title(self) -> str:
        """What a sentence calls it."""
        return self.name

    @property
    def modes(self) -> tuple[str, ...]:
        return ()

    @property
    def aliases(self) -> Mapping[str, tuple[str, ...]]:
        """Names by which one prior goes to several parameters."""
        return {}

    @property
    def baseline(self) -> "Structure":
        """The model without its effects."""
        return self

    @property
    def effects(self) -> Mapping[str, Named]:
        """The effect of each column."""
        return {}

    @property
    def vectors(self) -> Mapping[str, Vector]:
        """The parameters that PyMC and ArviZ take together, by the name that they then have."""
        return {}

    def observations(self, rows: Rows) -> tuple[str, Rows]:
        """What PyMC and ArviZ each take for one observation, and the name of that dimension."""
        if self.ordered or rows.units.sum() <= MAX_LISTED_UNITS:
            return "unit", one_per_unit(self.split_rows(rows))
        return "row", rows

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
    def reported(self) -> tuple[str, ...]:
        """The parameters that a table shows unasked."""
        return self.estimated

    @property
    def estimated(self) -> tuple[str, ...]:
        """The unknowns that can take more than one value."""
        return self.continuous

    def completed(self, point: dict[str, Floats]) -> dict[str, Floats]:
        """Values of the estimated parameters, with the other unknowns."""
        return point

    def allows(self, name: str, values: Floats, units: int) -> bool:
        """Whether these can be true values of a parameter, in a sample of so many units."""
        return bool(self.parameters[name].contains(values).all())

    def free_rate(self) -> Rate | None:
        """The rate of a law that all units share, if it is the only free parameter."""
        return None

    def null(self) -> Self | None:
        """The simpler model against which a fit gives a Bayes factor."""
        return None

    def log_priors(self, point: Point) -> dict[str, Floats]:
        """The log prior density of each continuous parameter."""
        return {name: prior.logpdf(point[name]) for name, prior in self.priors.items()}

    def log_marginal_prior(self, name: str, x: Floats) -> Floats:
        """The log of one parameter's marginal prior density."""
        return self._priors[name].logpdf(x)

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

    def draw_samples(
        self, truth: Point, n: int, replicates: int, rng: np.random.Generator
    ) -> Floats:
        """Lifetimes, of shape (n, replicates)."""
        log_h = np.log(rng.standard_exponential((replicates, n))).T
        return np.exp(self.laws(truth, np.arange(n)[:, None]).log_age(log_h))

    def draw_lifetimes(self, point: Point, rows: Rows, rng: np.random.Generator) -> Floats:
        """A new lifetime for each row, given its entry, and for each of some flat draws."""
        draws = np.broadcast_shapes(*map(np.shape, point.values()))
        law = self.laws(point, rows.place)
        exponential = rng.standard_exponential((len(rows.lower), *draws))
        return law.draw(rows.entry, exponential, rows.cutoff if "cutoff" in rows.terms() else None)

    def support_of(self, name: str, rows: Rows) -> Support:
        """Where the posterior of a free parameter may lie."""
        return self.parameters[name] & self._priors[name].support

    def space(self, rows: Rows) -> Space:
        return Space({name: self.support_of(name, rows) for name in self.free})

    def resolved(self, rows: Rows) -> Self:
        """A copy with a prior on every free parameter, checked against the data."""
        if not self.free:
            raise InputError(f"every parameter of {self} is fixed; leave one free to estimate")
        missing = [name for name in self.free if name not in self._priors]
        model = self.with_priors({name: self.default_for(name, rows) for name in missing})
        for name, support in model.space(rows).items():
            if not np.all(support.lower < support.upper):
                raise InputError(
                    f"the prior {model.priors[name]} gives no weight to the values of {name} "
                    f"that the data allow, which end at {np.min(support.upper):g}; widen it"
                )
        return model

    def default_for(self, name: str, rows: Rows) -> Prior:
        """:meth:`default_prior`, for a structure that needs more than a typical time."""
        return self.default_prior(name, rows.typical_time())

    def rough_points(self, rows: Rows) -> list[dict[str, float]]:
        """One near each peak that the posterior may have."""
        return [self.rough_point(rows)]

    def log_constraint(self, point: Point) -> Numeric | None:
        """0 where the parameters may lie together and -inf elsewhere, if that is ever so."""
        return None

    @quietly
    def rough_point(self, rows: Rows) -> dict[str, float]:
        """Values that put the quartiles of life near those of the recorded times."""
        space, grid = self.space(rows), np.arange(-150.0, 150.5, 0.5)
        times = np.quantile(rows.times(), [0.25, 0.75], method="nearest")
        found = []
        for moved in combinations(space, min(2, len(space))):  # two can match two quartiles
            axes = (np.clip(grid, *s.limits) if n in moved else [0.0] for n, s in space.items())
            u = np.meshgrid(*axes, sparse=True)
            point = space.point(u, np.zeros(1, dtype=int))
            misfit = 1e-3 * np.abs(np.broadcast_arrays(*u)).sum(axis=0)
            for segment in self.segments:
                law = self.law(dict.fromkeys(self.discrete, 0.0) | point, segment)
                for time, log_h in zip(times, (-1.25, 0.33), strict=True):
                    misfit += np.abs(
                        np.log(-law.logsf(time or 1.0)) - log_h
                        if law.family.searches()
                        else law.log_age(log_h) - np.log(time or 1)
                    )
            best = np.fmin(misfit, np.inf).argmin()
            values = {
                n: float(np.broadcast_to(x, misfit.shape).flat[best]) for n, x in point.items()
            }
            found.append((misfit.flat[best], values))
        return min(found, key=lambda pair: pair[0])[1]

    def variables(
        self,
        rows: Rows,
        bind: Bind | None = None,
        start: Mapping[str, float] | None = None,
        **options: Any,
    ) -> dict[str, Tensor]:
        """Every continuous parameter in the current ``pm.Model``. See ``prior_variable``."""
        from pymc import Potential

        from raylife.inference.priors.distribution import as_constant
        from raylife.inference.priors.variables import prior_variable

        point = {n: (bind or as_constant)(f"{n}_fixed", x) for n, x in self._fixed.items()}
        grouped = {name for vector in self.vectors.values() for name in vector.names}
        for name, prior in self.priors.items():
            if not (prior.is_listed or name in grouped):
                supports = self.parameters[name], self.support_of(name, rows)
                first = None if start is None else start.get(name)
                point[name] = prior_variable(name, prior, *supports, bind, first, **options)
        if (log := self.log_constraint(point)) is not None:
            Potential("order", log)
        return point

    @abstractmethod
    def observe(self, rows: Rows, point: Point, dims: str) -> None:
        """Add the observed variable ``life`` to the current ``pm.Model``, for a user."""

    @abstractmethod
    def observe_copies(self, name: str, rows: Rows, point: Point, bind: Bind) -> Tensor | None:
        """The same for the sampler, with one posterior for each column of the rows.

        Discrete parameters are summed out. It returns the log weight of each of their
        :meth:`cells`, of shape (cell, column).
        """

    @property
    def terms_per_row(self) -> int:
        """How many times the sampler's likelihood evaluates each row."""
        return 1

    def cells(self, index: Integers) -> Point:
        """The discrete parameters in these cells."""
        return {}

    def _assign(self, priors: PriorSpecs) -> dict[str, str | Prior]:
        named, unnamed = named_priors(priors)
        rest = [name for name in self.baseline.free if name not in named]
        if len(unnamed) == 1 and len(self.segments) > 1 and rest:
            unnamed *= len(rest)
        if unnamed and len(unnamed) != len(rest):
            raise InputError(
                f"{self} has the free parameters {', '.join(self.free) or '(none)'}; give each at "
                "most one prior, written NAME=PRIOR"
            )
        return named | dict(zip(rest, unnamed, strict=False))

    def _checked_value(self, name: str, value: object) -> float:
        number = as_number(value, f"in {self.name}, {name}")
        support = self.parameters[name]
        if not support.contains(number):
            raise InputError(f"{self.name} needs {name} in ({support.lower:g}, {support.upper:g})")
        return number

    def _checked_prior(self, name: str, prior: Prior) -> Prior:
        if name in self._fixed:
            raise InputError(f"{name} is fixed in {self}; drop either its value or its prior")
        if name not in self.parameters:
            raise unknown(f"free parameter of {self}", name, self.free)
        if -np.inf < prior.support.lower < self.parameters[name].lower:
            raise InputError(
                f"the prior {prior} reaches below {self.parameters[name].lower:g}, where {name} "
                "cannot lie; raise its lower end"
            )
        if prior.is_listed:
            self._check_list(prior)
        return prior

    def _check_list(self, prior: Prior) -> None:
        raise InputError(f"the prior {prior} holds a list, but {self.name} takes single numbers")
