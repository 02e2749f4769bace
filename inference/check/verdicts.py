"""The verdict on each number, from the difference between its two routes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

FALSE_ALARMS = 0.002  # the chance that any row of a correct table disagrees
_ROUNDING = 1e-8  # the relative accuracy of the exact route
_GRAVITY = ("disagrees", "inconclusive", "agrees", "unchecked", "undefined")


@dataclass(frozen=True, slots=True)
class Row:
    """One number by both routes. What a route did not give is None."""

    quantity: str
    statistic: str
    loss: str | None = None
    at: float | None = None
    exact: float | None = None
    mcmc: float | None = None
    mcse: float | None = None
    route: str | None = None
    verdict: str = "unchecked"
    note: str | None = None

    @property
    def value(self) -> float | None:
        """The exact value, or else the sampled one."""
        return self.mcmc if self.exact is None else self.exact

    @property
    def z(self) -> float | None:
        """The difference between the routes, in Monte Carlo errors."""
        if self.exact is None or self.mcmc is None or self.mcse is None:
            return None
        error = max(self.mcse, _ROUNDING * abs(self.exact), 1e-300)
        return (self.mcmc - self.exact) / error


def threshold(rows: int) -> float:
    """How many Monte Carlo errors a row may be off, when so many are compared (Bonferroni)."""
    return float(-ndtri(FALSE_ALARMS / (2 * max(rows, 1))))


def judge(rows: Sequence[Row]) -> list[Row]:
    """Settle each row that has both values and no verdict yet."""
    scores = [row.z if row.verdict == "unchecked" else None for row in rows]
    limit = threshold(sum(z is not None for z in scores))

    def settled(row: Row, z: float) -> Row:
        if abs(z) <= limit:
            return replace(row, verdict="agrees")
        note = f"the routes are {abs(z):.3g} Monte Carlo errors apart, and {limit:.1f} are allowed"
        return replace(row, verdict="disagrees", note=note)

    return [row if z is None else settled(row, z) for row, z in zip(rows, scores, strict=True)]


def overall(verdicts: Iterable[str]) -> str:
    """The verdict on a whole table."""
    return min(set(verdicts), key=_GRAVITY.index, default="unchecked")


def finite(value: object) -> float | None:
    """A single number as a float, or None if it is missing."""
    number = np.nan if value is None else float(np.ravel(np.asarray(value))[0])
    return number if np.isfinite(number) else None
