"""The verdict on each number, from the difference between its two routes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from raylife.inference.core.question import Result

FALSE_ALARMS = 0.002  # the chance that any row of a correct table disagrees
BROKEN, NEVER = "an identity fails", "never reached"  # how their notes begin
_GRAVITY = ("disagrees", "inconclusive", "agrees", "unchecked", "undefined")


def threshold(rows: int) -> float:
    """How many Monte Carlo errors a row may be off, when so many are compared (Bonferroni)."""
    return float(-ndtri(FALSE_ALARMS / (2 * max(rows, 1))))


def judge(rows: Sequence[Result]) -> list[Result]:
    """Settle each row that has both values and no verdict yet."""
    scores = [row.z if row.verdict == "unchecked" else None for row in rows]
    limit = threshold(sum(z is not None for z in scores))

    def settled(row: Result, z: float) -> Result:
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
