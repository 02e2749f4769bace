"""A process of repairs, which any law of lifetimes gives."""

import copy
from collections.abc import Iterator, Mapping
from typing import Self, cast

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Numeric, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.space import Space, Vector
from raylife.inference.core.specs import Named, spec_parts
from raylife.inference.priors.assignment import PriorSpecs
from raylife.inference.priors.prior import Prior
from raylife.inference.specification import Conditions, Specification, effects_of, placed
from raylife.models.data.rows import Rows
from raylife.models.effects.regression import Regression
from raylife.models.effects.terms import Value
from raylife.models.families.family import Family
from raylife.models.families.law import Law
from raylife.models.families.offers import modes_of
from raylife.models.families.specification import LifetimeSpec
from raylife.models.repairs.log import RepairLog


class Repairs(LifetimeSpec, name="repairs"):
    """Repairs as a Poisson process whose mean is a family's cumulative hazard.

    ``life`` is the law of the first failure, with any effects. With ``weibull`` this is the power
    law, known as Crow-AMSAA.
    """

    def __init__(self, life: Specification | str = "weibull") -> None:
        found = Specification.parse(life)
        if not isinstance(found, Family | Regression) or modes_of(found):
            raise InputError(f"{found.name} gives no process of repairs; choose such as weibull")
        self.now: float | None = None  # the greatest age in the log, once there is one
        self._hold(found)

    def _hold(self, life: Family | Regression) -> None:
        self.life, self._fixed, self._priors = life, dict(life.fixed), dict(life.priors)
        self.parameters, self.suits_nuts = life.parameters, life.suits_nuts  # type: ignore[misc]

    def around(self, life: Specification) -> Self:
        """The same process with another law of the first failure."""
        model = copy.copy(self)
        model._hold(cast(Family | Regression, life))
        return model

    def of_log(self, log: RepairLog) -> Self:
        model = copy.copy(self)
        model.now = log.now
        return model

    @classmethod
    def from_spec(cls, spec: str) -> Self:
        if len(parts := spec_parts(spec)[1]) > 1:
            raise InputError(f"cannot read {spec!r}; write {cls.usage()}")
        return cls(*parts)

    @classmethod
    def usage(cls) -> str:
        return f"{cls.name}(FAMILY)"

    def __format__(self, style: str) -> str:
        return f"{self.name}({self.life:{style}})"

    def quantity_for(self, words: str) -> str | None:
        return f"mtbf(t={self.now or 1!r})" if words.lower() == "mtbf" else None

    # The rest is the first failure's.

    @property
    def title(self) -> str:
        return self.life.title

    @property
    def latent(self) -> tuple[str, ...]:
        return self.life.latent

    @property
    def reported(self) -> tuple[str, ...]:
        return self.life.reported

    @property
    def vectors(self) -> Mapping[str, Vector]:
        return self.life.vectors

    @property
    def effects(self) -> Mapping[str, Named]:
        return effects_of(self.life)

    @property
    def conditions(self) -> Mapping[str, Value]:
        return self.life.conditions if isinstance(self.life, Regression) else {}

    def given(self, conditions: Conditions) -> Self:
        return self.around(*placed(self.life, conditions).values())

    def with_priors(self, priors: PriorSpecs) -> Self:
        return self.around(self.life.with_priors(priors))

    def without_priors(self) -> Self:
        return self.around(self.life.without_priors())

    def fixing(self, values: Mapping[str, float]) -> Self:
        return self.around(self.life.fixing(values))

    def law(self, point: Point) -> Law:
        return self.life.law(point)

    def laws(self, point: Point, place: Integers) -> Law:
        return self.life.laws(point, place)

    def sources(self) -> Law:
        return self.life.sources()

    def definitions(self, point: Point) -> Iterator[tuple[str, Numeric, Numeric]]:
        return self.life.definitions(point)

    def log_priors(self, point: Point) -> dict[str, Floats]:
        return self.life.log_priors(point)

    def log_constraint(self, point: Point) -> Numeric | None:
        return self.life.log_constraint(point)

    def draw_prior(self, units: int, rng: np.random.Generator, size: int) -> dict[str, Floats]:
        return self.life.draw_prior(units, rng, size)

    def default_for(self, name: str, rows: Rows) -> Prior:
        return self.life.default_for(name, rows)

    def space(self, rows: Rows) -> Space:
        return self.life.space(rows)

    def rough_point(self, rows: Rows) -> dict[str, float]:
        return self.life.rough_point(rows)

    def rough_points(self, rows: Rows) -> list[dict[str, float]]:
        return self.life.rough_points(rows)
