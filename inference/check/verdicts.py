"""The verdict on each number, from the difference between its two routes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from scipy.special import ndtri

from raylife.inference.core.results import Breach, Result

FALSE_ALARMS = 0.002  # the chance that any row of a correct table passes the threshold
GROSS = 10  # Monte Carlo errors: a difference that neither chance nor doubtful chains explain
LONGER = 4  # the draws of a retest over those of the first chains, which doubles a fault's z
_GRAVITY = ("disagrees", "inconclusive", "agrees", "unchecked", "undefined")


def threshold(rows: int) -> float:
    """How many Monte Carlo errors a row may be off, when so many are compared (Bonferroni)."""
    return float(-ndtri(FALSE_ALARMS / (2 * max(rows, 1))))


def judge(
    rows: Sequence[Result], retest: Callable[[], Sequence[Result]] | None = None, others: int = 0
) -> list[Result]:
    """Settle each row that has both values and no verdict yet.

    A correct table still passes the threshold now and then. So a difference that chance could
    explain is put to ``retest``, which gives the same rows from fresh, longer chains. Chance does
    not repeat, while a fault grows with the draws. ``others`` counts the rows that are compared
    elsewhere, with which these share the chance of a false alarm.
    """
    limit = threshold(others + sum(map(_is_open, rows)))
    first = [_settled(row, limit) for row in rows]
    apart = [i for i, row in enumerate(rows) if _is_open(row) and first[i].verdict != "agrees"]
    if not (apart and retest) or any(abs(rows[i].z or 0) > GROSS for i in apart):
        return first
    again = retest()
    for i in apart:
        second = _settled(again[i], limit)
        history = f"from a retest with longer chains, as the first were {abs(rows[i].z or 0):.1f}"
        note = second.note or f"{history} errors off by chance"
        first[i] = replace(second, note=note)
    return first


def _is_open(row: Result) -> bool:
    return row.verdict == "unchecked" and row.z is not None


def _settled(row: Result, limit: float) -> Result:
    if not _is_open(row):
        return row
    if (distance := abs(row.z or 0)) <= limit:
        return replace(row, verdict="agrees")
    note = f"the routes are {distance:.3g} Monte Carlo errors apart, and {limit:.1f} are allowed"
    return replace(row, verdict="disagrees", note=note)


def condemned(row: Result, fault: str) -> Result:
    """Where an identity fails, the routes may agree and both be wrong."""
    return replace(row, verdict="disagrees", note=Breach.of(fault))


def overall(verdicts: Iterable[str]) -> str:
    """The verdict on a whole table."""
    return min(set(verdicts), key=_GRAVITY.index, default="unchecked")
