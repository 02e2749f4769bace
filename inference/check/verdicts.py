"""The verdict on each number, from the difference between its two routes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from math import hypot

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
    apart = [i for i in apart if abs(rows[i].z or 0) <= GROSS]
    if not (apart and retest):
        return first
    again = retest()
    for i in apart:
        first[i] = _retested(rows[i], again[i], limit)
    return first


def _retested(first: Result, again: Result, limit: float) -> Result:
    """The second row, which agrees only if it shows that the first difference was chance."""
    second, before = _settled(again, limit), abs(first.z or 0)
    if second.verdict != "agrees":
        note = f"{second.note} (on a retest with longer chains; the first were {before:.1f} off)"
        return replace(second, note=note) if type(second.note) is str else second
    moved = abs((second.exact or 0) - (first.exact or 0))
    if first.error and second.error and moved > limit * hypot(first.error, second.error):
        doubt = "fresh Sobol points move the exact value by more than its error; use the MCMC value"
    elif before * _gap(second) > limit * _gap(first):
        doubt = "a retest agrees only by having a wider error; raise --draws"
    else:
        note = f"from a retest with longer chains, as the first were {before:.1f} errors off"
        return replace(second, note=second.note or f"{note} by chance")
    note = f"the routes were {before:.1f} errors apart, and {doubt}"
    return replace(second, verdict="inconclusive", note=note)


def _gap(row: Result) -> float:
    return abs((row.mcmc or 0) - (row.exact or 0))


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
    """The gravest of them."""
    return min(set(verdicts), key=_GRAVITY.index, default="unchecked")


def verdict_on(rows: Iterable[Result]) -> str:
    """The verdict on the rows that were asked for, or are printed."""
    return overall(row.verdict for row in rows if not row.is_spare)
