"""What every model of life data has: a table of intervals, and a law for each of its rows."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Self, cast

import numpy as np

from raylife.inference.core.arrays import Bind, Floats, Point, Tensor, Tensors
from raylife.inference.core.space import Space, Support
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.core.targets import At
from raylife.inference.estimators.bootstrap import Experiment
from raylife.inference.model import Data, Model
from raylife.inference.specification import Specification
from raylife.models.data.life_data import LifeData
from raylife.models.data.rows import MAX_LISTED_UNITS, Rows, one_per_unit
from raylife.models.data.samples import by_replicate
from raylife.models.families import identities
from raylife.models.families.law import Law
from raylife.models.families.specification import LifetimeSpec
from raylife.models.lifetimes import repeating
from raylife.models.lifetimes.likelihood import unit_log_likelihood

if TYPE_CHECKING:
    import pymc as pm


class Lifetimes(Model):
    """Its PyMC side is imported only when it is used, since an exact fit needs none."""

    spec: LifetimeSpec

    def __init__(self, spec: Specification, data: Data) -> None:
        super().__init__(spec, data)
        self.as_read = by_replicate(data)
        self.replicates, self.is_smooth = self.as_read.lower.shape[1], self.spec.suits_nuts

    @classmethod
    def of(cls, spec: Specification, data: Data) -> Self:
        return cls(cast(LifetimeSpec, spec).resolved(by_replicate(data)), data)

    @cached_property
    def rows(self) -> Rows:
        """Of shape (row, replicate). Rows follow one law if and only if they have one place."""
        return self.as_read

    @property
    @abstractmethod
    def freedom(self) -> int:
        """How many features of a probability plot the law can fit: its level, and its slope."""

    @cached_property
    def space(self) -> Space:
        return self.spec.space(self.as_read)

    @cached_property
    def counts(self) -> Floats:
        return self.rows.units[:, 0]

    @property
    def fleet(self) -> Rows:
        """The rows, with no units in a spell that a later one follows, and none retired."""
        if not isinstance(data := self.data, LifeData):
            return self.rows
        units = data.units * ~data.names.have_left
        return (
            self.rows if np.all(units == data.count) else self.rows._replace(units=units[:, None])
        )

    @property
    def failures(self) -> float:
        return float(np.vdot(self.rows.units, self.rows.upper < np.inf))

    def log_likelihood(self, point: Point, rows: Rows | None = None) -> Floats:
        """``rows`` may be some of its own, or its own in another form."""
        rows = self.rows.take(np.s_[:, :1]) if rows is None else rows
        return unit_log_likelihood(self.spec.laws(point, rows.place), rows)

    def draw(self, point: Point, rows: Rows, rng: np.random.Generator) -> Floats:
        """A new lifetime for each row, given its entry, and for each of some flat draws."""
        draws = np.broadcast_shapes(*map(np.shape, point.values()))
        return repeating.lifetimes(self.spec.laws(point, rows.place), rows, draws, rng)

    def repeat(self) -> tuple[Experiment, str, str | None]:
        if not isinstance(self.data, LifeData):
            raise NoAnswer("it draws new lifetimes, and these data are no sample of lifetimes")
        return repeating.repeat(self.rows.take(np.s_[:, 0]))

    def starts(self) -> list[dict[str, float]]:
        return self.spec.rough_points(self.as_read)

    def identities(self, at: At) -> Iterator[str | None]:
        ages = self.as_read.take(np.s_[:: -(-len(self.as_read.lower) // 24), :1]).times()
        laws = self._tested_laws(at)
        for law in laws:
            yield from identities.of_formulas(law, ages[ages[:, 0] > 0])
        yield from map(identities.as_written, laws[0].own_laws())
        yield identities.misplaced(self.spec, at)

    def _tested_laws(self, at: At) -> list[Law]:
        return [self.spec.law(at)]

    def fingerprint(self) -> Iterable[Floats]:
        columns = self.as_read if self.as_read.place.any() else self.as_read[:4]
        return (np.asarray(column, dtype=float) for column in columns)

    def observations(self) -> tuple[str, Rows]:
        """What PyMC and ArviZ each take for one observation, and the name of that dimension."""
        rows = self.rows.take(np.s_[:, 0])
        return (
            ("unit", one_per_unit(rows)) if rows.units.sum() <= MAX_LISTED_UNITS else ("row", rows)
        )

    def to_pymc(self) -> "pm.Model":
        import pymc as pm

        as_read, (dim, rows) = self.as_read.take(np.s_[:, 0]), self.observations()
        coords = {"row": range(len(as_read.lower)), dim: range(len(rows.lower))}
        with pm.Model(coords=coords, model=None) as result:
            point = self._variables(self.spec.space(as_read), start=self.spec.rough_point(as_read))
            self._observe("life", rows, point, dims=dim)
        return result

    def _variables(
        self,
        supports: Mapping[str, Support],
        bind: Bind | None = None,
        start: Mapping[str, float] | None = None,
        shape: tuple[Tensor, ...] = (),
    ) -> dict[str, Tensor]:
        """Every continuous parameter, in the current ``pm.Model``."""
        from raylife.inference.mcmc.graphs import variables

        point = variables(self.spec, supports, bind, start, shape)
        return point | self._vectors(point, bind, shape)

    def _vectors(self, point: Tensors, bind: Bind | None, shape: tuple[Tensor, ...]) -> Tensors:
        """The parameters that PyMC takes together, given the single ones."""
        return {}

    @abstractmethod
    def _observe(
        self, name: str, rows: Rows, point: Point, bind: Bind | None = None, dims: str | None = None
    ) -> None:
        """Add the rows to the current ``pm.Model`` as an observed variable."""
