"""Acharya's model: a sequence of shifted Rayleigh lifetimes whose rate changes once."""

from typing import Any, ClassVar

import numpy as np

from raylife.models import math
from raylife.models.data.life_data import Rows
from raylife.models.errors import InputError
from raylife.models.families import ShiftedRayleigh
from raylife.models.families.family import Family, first_failure
from raylife.models.likelihood import unit_log_likelihood
from raylife.models.priors.prior import Prior
from raylife.models.space import POSITIVE
from raylife.models.specs import as_numbers
from raylife.models.structures.structure import Model, Point

MAX_CELLS = 20_000_000  # units times locations


class RayleighChangePoint(Model, name="rayleigh-change-point"):
    """Shifted Rayleigh with rate lam1 for the first m units of a sequence, and lam2 after.

    Parameters
    ----------
    mu, weights
        The possible locations and their prior weights, equal by default.
    lam1, lam2
        Priors on the two rates. m is uniform on 1 ... n - 1.
    """

    parameters: ClassVar = {"lam1": POSITIVE, "lam2": POSITIVE}
    _segments = (1, 2)
    _discrete_names = ("m", "mu")

    def __init__(self, *, mu: Any = 0, weights: Any = None, **priors: Any) -> None:
        self._mu = as_numbers(mu, f"in {self.name}, mu")
        given = [1] * len(self._mu) if weights is None else weights
        self._weights = as_numbers(given, f"in {self.name}, weights")
        if min(self._mu, default=-1) < 0 or len(set(self._mu)) < len(self._mu):
            raise InputError(f"{self.name} needs locations mu that are distinct and 0 or more")
        if len(self._weights) != len(self._mu) or min(self._weights) < 0 or not any(self._weights):
            raise InputError(f"{self.name} needs one weight for each mu: 0 or more, not all 0")
        super().__init__(**priors)

    @property
    def locations(self) -> Any:
        """The grid of mu."""
        return np.array(self._mu)

    @property
    def weights(self) -> Any:
        """The prior probability of each location."""
        return np.array(self._weights) / sum(self._weights)

    @classmethod
    def keys(cls) -> dict[str, bool]:
        return {"mu": False, "weights": False}

    def arguments(self) -> dict[str, Any]:
        return {} if self._mu == (0,) else {"mu": self._mu, "weights": self._weights}

    def _checked_value(self, name: str, value: Any) -> float:
        raise InputError(f"{name} cannot be fixed; give it a narrow prior: gamma(mean=, cv=0.001)")

    def _check_list(self, prior: Prior, values: tuple[float, ...]) -> None:
        if len(values) != len(self._mu):
            raise InputError(f"the prior {prior} needs one value for each of the locations in mu")

    def _varies(self, name: str) -> bool:
        """Whether a rate's prior differs from one location to the next."""
        return any(isinstance(v, tuple) for v in self._priors[name].arguments().values())

    def _log_prior(self, name: str, rate: Any, location: Any) -> Any:
        """The log-density of a rate's prior, given the index of the location."""
        prior = self._priors[name]
        if not self._varies(name):
            return prior.logpdf(rate)
        by_location = prior.logpdf(np.expand_dims(rate, -1))
        return np.where(np.expand_dims(location, -1) == range(len(self._mu)), by_location, 0).sum(
            -1
        )

    def _resolve(self, rows: Rows) -> "RayleighChangePoint":
        units = int(rows.units.sum(axis=0).max())
        if not 2 <= units <= MAX_CELLS / len(self._mu):
            raise InputError(
                f"a change point needs from 2 to {MAX_CELLS // len(self._mu):,} units in order "
                f"with {len(self._mu)} location(s), and the data have {units:,}"
            )
        earliest = np.max(first_failure(rows))
        if not np.any((self.locations < earliest) & (self.weights > 0)):
            raise InputError(
                f"no location mu with any weight is below the first failure at {earliest:g}, so "
                "the data are impossible under this model; add a smaller one"
            )
        return super()._resolve(rows)

    def _lifetime(self, point: Point, segment: int | None) -> tuple[type[Family], dict[str, Any]]:
        return ShiftedRayleigh, {"lam": point[f"lam{segment}"], "mu": point["mu"]}

    def _simulate(self, truth: Point, n: int, replicates: int, rng: np.random.Generator) -> Any:
        rate = self._lifetime_at(truth, np.arange(n)[:, None])[1]["lam"]
        return truth["mu"] + np.sqrt(rng.standard_exponential((replicates, n)).T / rate)

    def _lifetime_at(self, point: Point, position: Any) -> tuple[type[Family], dict[str, Any]]:
        rate = np.where(position < point["m"], point["lam1"], point["lam2"])
        return ShiftedRayleigh, {"lam": rate, "mu": point["mu"]}

    def _log_priors(self, point: Point) -> dict[str, Any]:
        location = (point["mu"][..., None] == self.locations).argmax(axis=-1)
        return {name: self._log_prior(name, point[name], location) for name in self.free}

    def _draw_prior(self, units: int, rng: np.random.Generator, size: int) -> dict[str, Any]:
        location = rng.choice(len(self._mu), size, p=self.weights)
        point = {"m": rng.integers(1, units, size), "mu": self.locations[location]}
        for name in self.free:
            if self._varies(name):
                shape, rate, _ = np.broadcast_arrays(*self._priors[name]._kernel() or (), self._mu)
                point[name] = rng.gamma(shape[location], 1 / rate[location])
            else:
                point[name] = self._draw_within(name, rng, size)
        return point

    def _estimated(self) -> tuple[str, ...]:
        return (*self.free, "m", "mu") if len(self._mu) > 1 else (*self.free, "m")

    def _completed(self, point: dict[str, Any]) -> dict[str, Any]:
        return {"mu": np.full(point["m"].shape, self._mu[0])} | point

    def _log_weights(self, point: Point) -> Any:
        """The log weight of each location (first axis), given the rates."""
        total = np.log(self.weights)[:, None]
        for name in filter(self._varies, self.free):
            total = total + self._priors[name].logpdf(point[name][:, None]).T
        return total

    def _log_table(self, rows: Rows, point: Point) -> Any:
        """The log joint weight of (m, location, draw), for flat draws of the two rates."""
        columns = rows.take(np.s_[:, None, :])
        mu = self.locations[:, None]
        splits = split_log_likelihood(columns, rows.terms(), mu, point["lam1"], point["lam2"])
        return splits + self._log_weights(point)

    def _recover(self, rows: Rows, point: Point, rng: np.random.Generator) -> dict[str, Any]:
        rows = one_per_unit(rows)
        shape = point["lam1"].shape  # replicates come first
        flat = {name: point[name].ravel() for name in self.free}
        replicate = np.repeat(np.arange(shape[0]), np.prod(shape[1:]))
        cells = np.empty(len(replicate), dtype=int)
        step = max(1, 500_000 // (len(rows.lower) * len(self._mu)))
        for start in range(0, len(cells), step):
            chunk = slice(start, start + step)
            columns = rows if shape[0] == 1 else rows.take(np.s_[:, replicate[chunk]])
            table = self._log_table(columns, {name: x[chunk] for name, x in flat.items()})
            table = table.reshape(-1, table.shape[-1])
            cumulative = np.exp(table - table.max(axis=0)).cumsum(axis=0)
            cells[chunk] = (cumulative < rng.random(table.shape[1]) * cumulative[-1]).sum(axis=0)
        split, location = np.divmod(cells.reshape(shape), len(self._mu))
        return {"m": split + 1, "mu": self.locations[location]}


def one_per_unit(rows: Rows) -> Rows:
    """The sequence with each row repeated by its count, since the change may fall inside a row."""
    if np.all(rows.units == 1):
        return rows
    order = np.arange(len(rows.units))
    index = np.column_stack([np.repeat(order, units.astype(int)) for units in rows.units.T])
    repeated = Rows(*(np.take_along_axis(column, index, axis=0) for column in rows))
    return repeated._replace(units=np.ones(index.shape))


def split_log_likelihood(rows: Rows, terms: frozenset[str], mu: Any, lam1: Any, lam2: Any) -> Any:
    """The log-likelihood for each m from 1 to n - 1, along the first axis."""
    before, after = (
        unit_log_likelihood(ShiftedRayleigh, rows, terms, {"lam": lam, "mu": mu})
        for lam in (lam1, lam2)
    )
    xp = math.backend(before)
    # Summing from each end, with no subtraction, keeps an impossible location at -inf.
    return xp.cumsum(before, axis=0)[:-1] + xp.cumsum(after[::-1], axis=0)[::-1][1:]
