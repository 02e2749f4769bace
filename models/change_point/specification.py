"""Acharya's model: a sequence of shifted Rayleigh lifetimes whose rate changes once."""

import copy
from collections.abc import Iterator
from typing import ClassVar, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from raylife.inference.core.arrays import Floats, Integers, Numeric, Point
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import logsumexp, where
from raylife.inference.core.space import POSITIVE
from raylife.inference.core.specs import Arguments, as_numbers
from raylife.inference.priors import LogNormal
from raylife.inference.priors.prior import Prior
from raylife.models.data.rows import Rows
from raylife.models.families import ShiftedRayleigh
from raylife.models.families.law import LOG_MEDIAN_HAZARD, Law
from raylife.models.families.specification import LifetimeSpec

MAX_CELLS = 20_000_000  # units times locations


class RayleighChangePoint(LifetimeSpec, name="rayleigh-change-point"):
    """Shifted Rayleigh with rate lam1 for the first m units of a sequence, and lam2 after.

    Parameters
    ----------
    mu, weights : float or list
        The possible locations and their prior weights, equal by default.
    lam1, lam2 : Prior or spec
        Priors on the two rates. m is uniform on 1 ... n - 1.

    Examples
    --------
    >>> import raylife as rl
    >>> rl.RayleighChangePoint(mu=[0.1, 0.2], lam1="gamma(shape=2, rate=1)").free
    ('lam1', 'lam2')
    """

    parameters: ClassVar = {"lam1": POSITIVE, "lam2": POSITIVE}
    discrete: ClassVar = {"m": int, "mu": float}
    segments: ClassVar[tuple[int, ...]] = (1, 2)
    _segment = 2  # of a new unit
    _changes = True

    def __init__(
        self, *, mu: ArrayLike = 0, weights: ArrayLike | None = None, **priors: object
    ) -> None:
        self._mu = as_numbers(mu, f"in {self.name}, mu")
        given = [1] * len(self._mu) if weights is None else weights
        self._weights = as_numbers(given, f"in {self.name}, weights")
        if min(self._mu, default=-1) < 0 or len(set(self._mu)) < len(self._mu):
            raise InputError(f"{self.name} needs locations mu that are distinct and 0 or more")
        if len(self._weights) != len(self._mu) or min(self._weights) < 0 or not any(self._weights):
            raise InputError(f"{self.name} needs one weight for each mu: 0 or more, not all 0")
        super().__init__(**priors)

    @property
    def locations(self) -> Floats:
        """The grid of mu."""
        return np.array(self._mu)

    @property
    def weights(self) -> Floats:
        """The prior probability of each location."""
        return np.array(self._weights) / sum(self._weights)

    @classmethod
    def keys(cls) -> dict[str, bool]:
        return {"mu": False, "weights": False}

    def arguments(self) -> Arguments:
        return {} if self._mu == (0,) else {"mu": self._mu, "weights": self._weights}

    def _in_order(self, priors: list[str | Prior], names: list[str]) -> dict[str, str | Prior]:
        """One prior serves both rates."""
        return super()._in_order(
            priors * len(names) if len(priors) == 1 and names else priors, names
        )

    def _checked_value(self, name: str, value: object) -> float:
        raise InputError(f"{name} cannot be fixed; give it a narrow prior: gamma(mean=, cv=0.001)")

    def _check_list(self, prior: Prior) -> None:
        kernel = prior.gamma_kernel()
        if kernel is None or max(map(np.size, kernel)) != len(self._mu):
            raise InputError(
                f"the prior {prior} needs to be a gamma with one value for each location in mu"
            )

    def log_positions(self, units: int) -> Floats:
        """The log prior of m = 1 ... n, where m = n is no change."""
        possible = (np.arange(1, units + 1) < units) == self._changes
        return np.where(possible, -np.log(possible.sum()), -np.inf)

    def null(self) -> Self:
        """The same model with no change."""
        # The prior of lam2 then counts only by its integral, which for a known one is 1.
        second = self._priors["lam2"]
        is_known = second.pymc_form() and second.support.lower >= 0
        model = self.with_priors({"lam2": LogNormal(0, 1)}) if is_known else copy.copy(self)
        model._changes = False
        return model

    def log_prior(self, name: str, rate: Floats, location: Integers) -> Floats:
        """The log-density of a rate's prior, given the index of the location."""
        prior = self._priors[name]
        if not prior.is_listed:
            return prior.logpdf(rate)
        chosen = np.expand_dims(location, -1) == range(len(self._mu))
        return np.where(chosen, prior.logpdf(np.expand_dims(rate, -1)), 0).sum(axis=-1)

    def log_marginal_prior(self, name: str, x: Floats) -> Floats:
        each = self.log_prior(name, x[:, None], np.arange(len(self._mu)))
        return logsumexp(each + np.log(self.weights), axis=1)

    def resolved(self, rows: Rows) -> Self:
        if "cutoff" in rows.terms():
            raise InputError(f"{self.name} takes no cutoff; fit a family to each stretch")
        units = int(rows.units.sum(axis=0).max())
        if not 2 <= units <= MAX_CELLS / len(self._mu):
            raise InputError(
                f"a change point needs from 2 to {MAX_CELLS // len(self._mu):,} units in order "
                f"with {len(self._mu)} location(s), and the data have {units:,}"
            )
        earliest = np.max(rows.first_failure())
        if not np.any((self.locations < earliest) & (self.weights > 0)):
            raise InputError(
                f"no location mu with any weight is below the first failure at {earliest:g}, so "
                "the data are impossible under this model; add a smaller one"
            )
        return super().resolved(rows)

    def rough_point(self, rows: Rows) -> dict[str, float]:
        single = {name: prior for name, prior in self.priors.items() if not prior.is_listed}
        return {n: ShiftedRayleigh(mu=0, lam=x).rough_point(rows)["lam"] for n, x in single.items()}

    def in_segment(self, segment: int) -> Self:
        spec = copy.copy(self)
        spec._segment = segment
        return spec

    def law(self, point: Point) -> Law:
        return Law(ShiftedRayleigh, {"lam": point[f"lam{self._segment}"], "mu": point["mu"]})

    @property
    def standard(self) -> Law:
        """At rate 1, with the locations on the last axis but one."""
        return Law(ShiftedRayleigh, {"lam": 1.0, "mu": self.locations[:, None]})

    def laws(self, point: Point, place: Integers) -> Law:
        rate = where(place < point["m"], point["lam1"], point["lam2"])
        return Law(ShiftedRayleigh, {"lam": rate, "mu": point["mu"]})

    def definitions(self, point: Point) -> Iterator[tuple[str, Numeric, Numeric]]:
        for segment, place in ((1, point["m"] - 1), (2, point["m"])):
            laws = self.laws(point, np.asarray(place, int)), self.in_segment(segment).law(point)
            found, wanted = (law.log_age(LOG_MEDIAN_HAZARD) for law in laws)
            yield f"the median life in segment {segment}", found, wanted

    @property
    def estimated(self) -> tuple[str, ...]:
        return self.unknowns if len(self._mu) > 1 else (*self.free, "m")

    def completed(self, point: dict[str, Floats]) -> dict[str, Floats]:
        return {"mu": np.full(point["m"].shape, self._mu[0])} | point

    def allows(self, name: str, values: Floats, units: int) -> bool:
        if name == "m":
            return bool(np.isin(values, np.arange(1, units)).all())
        return bool(values.min() >= 0) if name == "mu" else super().allows(name, values, units)

    def log_priors(self, point: Point) -> dict[str, Floats]:
        location = (point["mu"][..., None] == self.locations).argmax(axis=-1)
        return {name: self.log_prior(name, point[name], location) for name in self.free}

    def draw_prior(self, units: int, rng: np.random.Generator, size: int) -> dict[str, Floats]:
        location = rng.choice(len(self._mu), size, p=self.weights)
        point: dict[str, Numeric] = {
            "m": cast(Floats, rng.integers(1, units, size)),
            "mu": self.locations[location],
        }
        for name, prior in self.priors.items():
            if prior.is_listed:
                shape, rate, _ = np.broadcast_arrays(*prior.gamma_kernel() or (), self._mu)
                point[name] = rng.gamma(shape[location], 1 / rate[location])
            else:
                point[name] = prior.draw_within(POSITIVE, rng, size)
        return point
