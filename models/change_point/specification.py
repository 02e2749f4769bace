"""Acharya's model: a sequence of shifted Rayleigh lifetimes whose rate changes once."""

from typing import ClassVar, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from raylife.inference.core.arrays import Floats, Integers, Numeric, Point, Reals
from raylife.inference.core.errors import InputError
from raylife.inference.core.math import logsumexp
from raylife.inference.core.space import POSITIVE
from raylife.inference.core.specs import Arguments, as_numbers
from raylife.inference.priors.prior import Prior
from raylife.models.change_point.sequence import SequenceSpec
from raylife.models.data.rows import Rows
from raylife.models.families import ShiftedRayleigh
from raylife.models.families.law import Law, Rate


class RayleighChangePoint(SequenceSpec, name="rayleigh-change-point"):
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

    def _checked_value(self, name: str, value: object) -> float:
        raise InputError(f"{name} cannot be fixed; give it a narrow prior: gamma(mean=, cv=0.001)")

    def _check_list(self, prior: Prior) -> None:
        kernel = prior.gamma_kernel()
        if kernel is None or max(map(np.size, kernel)) != len(self._mu):
            raise InputError(
                f"the prior {prior} needs to be a gamma with one value for each location in mu"
            )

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

    @property
    def changing(self) -> tuple[str, ...]:
        return ("lam",)

    @property
    def rate(self) -> Rate | None:
        return ShiftedRayleigh.rate_form

    def located(self, location: Reals) -> Point:
        return {"mu": cast(Numeric, location)}

    def _law(self, point: Point, changing: Point) -> Law:
        return Law(ShiftedRayleigh, {**changing, "mu": point["mu"]})

    def completed(self, point: dict[str, Floats]) -> dict[str, Floats]:
        return {"mu": np.full(point["m"].shape, self._mu[0])} | point

    def allows(self, name: str, values: Floats, units: int) -> bool:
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
