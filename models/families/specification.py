"""A specification that gives each unit a law, with default priors that follow the data's scale."""

import re
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import TYPE_CHECKING, ClassVar, Self, cast

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Numeric, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import quietly
from raylife.inference.core.space import Space, Support
from raylife.inference.model import bind
from raylife.inference.priors.prior import Prior
from raylife.inference.specification import Specification
from raylife.models.data.life_data import LifeData
from raylife.models.data.rows import Rows
from raylife.models.families.law import Law

if TYPE_CHECKING:
    import pymc as pm

_B_LIFE = re.compile(r"B(\d+\.?\d*)(?: life)?|life\( ?p ?= ?(0?\.\d+) ?\)")
_COARSE = np.arange(-150.0, 150.5, 0.5)
_FINE = np.union1d(np.arange(-8, 8.1, 0.25), np.arange(-0.3, 0.3, 0.005))
_TIGHT = 1.5  # the ratio of two quartiles


def b_life(words: str) -> str | None:
    """The name of the parameter, such as B10, if the words are B10 or life(p=0.1)."""
    if not (match := _B_LIFE.fullmatch(words.strip())):
        return None
    percent = float(match[1]) if match[1] else 100 * float(match[2])
    return f"B{percent:g}" if 0 < percent < 100 else None


class LifetimeSpec(Specification):
    """What a family, a regression and a change point have in common."""

    # Whether the posterior has no edge and no separate modes.
    suits_nuts: ClassVar[bool] = True

    @abstractmethod
    def law(self, point: Point) -> Law:
        """The lifetime of a new unit."""

    def sources(self) -> Law:
        """That law, with the names of the unknowns on which it depends in place of values."""
        return self.law(cast(Point, {name: name for name in self.unknowns}))

    def laws(self, point: Point, place: Integers) -> Law:
        """The lifetimes of the units with these values of ``Rows.place``."""
        return self.law(point)

    @property
    def is_smooth_in_age(self) -> bool:
        """Whether the law of every row is, so that a few ages can stand for many."""
        return self.sources().family.is_smooth

    def spells(self, rows: Rows) -> tuple[Rows, Integers]:
        """Its own rows, cut wherever their conditions change, and placed by those conditions.

        With them comes the place of the row that each was cut from.
        """
        return rows, rows.place

    def definitions(self, point: Point) -> Iterator[tuple[str, Numeric, Numeric]]:
        """Logarithms that must be equal if its laws are what it defines them to be, by name."""
        return iter(())

    def to_pymc(self, data: LifeData) -> "pm.Model":
        """A plain ``pm.Model`` of these data, to sample or extend.

        Parameters
        ----------
        data : LifeData
            What the model observes.

        Returns
        -------
        pm.Model
            With the variables and observations of ``Fit.idata``, and a default for any prior that
            was not given.

        Examples
        --------
        >>> import raylife as rl
        >>> rl.Weibull().to_pymc(rl.LifeData([10, 20, 30])).free_RVs
        [shape, scale]
        """
        return bind(self, data).to_pymc()

    @staticmethod
    def parameter_name(words: str) -> str:
        return b_life(words) or words

    def default_prior(self, name: str, typical_time: float) -> Prior:
        """The prior of a free parameter that was given none."""
        return self.plain_prior(name)

    def default_for(self, name: str, rows: Rows) -> Prior:
        """:meth:`default_prior`, for a model that needs more than a typical time."""
        return self.default_prior(name, rows.typical_time())

    def support_of(self, name: str, rows: Rows) -> Support:
        """Where the posterior of a free parameter may lie."""
        return self.parameters[name] & self._priors[name].support

    def space(self, rows: Rows) -> Space:
        return Space({name: self.support_of(name, rows) for name in self.free})

    def resolved(self, rows: Rows) -> Self:
        """A copy with a prior on every free parameter, checked against the data."""
        missing = [name for name in self.free if name not in self._priors]
        model = self.with_priors({name: self.default_for(name, rows) for name in missing})
        for name, support in model.space(rows).items():
            if not np.all(support.lower < support.upper):
                raise InputError(
                    f"the prior {model.priors[name]} gives no weight to the values of {name} "
                    f"that the data allow, which end at {np.min(support.upper):g}; widen it"
                )
        return model

    def rough_points(self, rows: Rows) -> list[dict[str, float]]:
        """One near each mode that the posterior may have."""
        return [self.rough_point(rows)]

    @quietly
    def rough_point(self, rows: Rows) -> dict[str, float]:
        """Values that put the quartiles of life near those of the recorded times."""
        space = self.space(rows)
        times = np.quantile(rows.times(), [0.25, 0.75], method="nearest")

        def best(grids: Mapping[str, Floats]) -> tuple[float, dict[str, float]]:
            """The least misfit on a grid of some coordinates, and every coordinate there."""
            axes = (np.clip(grids.get(n, 0.0), *s.limits) for n, s in space.items())
            u = np.meshgrid(*axes, sparse=True)
            misfit = 1e-3 * np.abs(np.broadcast_arrays(*u)).sum(axis=0)
            law = self.law(space.point(u, np.zeros(1, dtype=int)))
            for time, log_h in zip(times, (-1.25, 0.33), strict=True):
                misfit += np.abs(
                    np.log(-law.logsf(time or 1.0)) - log_h
                    if law.family.searches()
                    else law.log_age(log_h) - np.log(time or 1)
                )
            i = np.fmin(misfit, np.inf).argmin()
            there = (float(x.flat[i]) for x in np.broadcast_arrays(*u))
            return misfit.flat[i], dict(zip(space, there, strict=True))

        pairs = combinations(space, min(2, len(space)))  # two can match two quartiles
        found = ((*best(dict.fromkeys(moved, _COARSE)), moved) for moved in pairs)
        _, u, moved = min(found, key=lambda x: x[0])
        if times[1] < _TIGHT * times[0]:  # the whole spread then lies between two of those scales
            u = best({name: u[name] + _FINE for name in moved})[1]
        point = space.point(map(np.array, u.values()), np.zeros(1, dtype=int))
        return {name: float(np.ravel(x)[0]) for name, x in point.items()}
