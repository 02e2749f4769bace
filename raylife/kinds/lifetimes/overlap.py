"""Whether new life data hold some earlier units again, which an update would count twice.

Rounded and grouped ages agree by chance all the time, so each sign must be too close for chance.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.special import bdtrc

from raylife.inference.core.arrays import Flags, Floats, Integers
from raylife.inference.core.specs import in_words
from raylife.models.data.life_data import LifeData

_CHANCE = 1e-3
_SHUFFLES = 3000
_MOST_SHUFFLED = 500  # distinct times
_MOST_LOTS = 300
_ROUNDING = 1e-9

type Tally = tuple[Floats, Floats]  # distinct ages in order, and the units at each


def continued(earlier: LifeData, later: LifeData) -> Flags:
    """The earlier running rows that a later one of the same serial takes up, by entering late."""
    found = np.zeros(len(earlier), dtype=bool)
    found[continuations(earlier, later)[0]] = True
    return found


def continuations(earlier: LifeData, later: LifeData) -> tuple[Integers, Integers]:
    """Those rows, and the later row of each."""
    old, new = _pairs(earlier, later)
    goes_on = _goes_on(earlier, later, old, new)
    return old[goes_on], new[goes_on]


def overlap(earlier: LifeData, later: LifeData) -> str | None:
    """The warning, if one is due."""
    if sign := next(_signs(earlier, later), None):
        return (
            f"The new data seem to hold earlier units again: {sign}. Those units now count twice, "
            "which makes the figures too sure. If the new file has all the units, fit it alone, "
            "without the saved fit as --prior. Otherwise leave the earlier units out, or give each "
            "its serial and, as --entry, the age at which the earlier data left it."
        )
    left = earlier.units * (earlier.upper == np.inf) * ~continued(earlier, later)
    entered = _tally(later.entry, later.count * (later.entry > 0))
    if left.any() and _shared(_tally(earlier.lower, left), entered).sum() > 0.8 * left.sum():
        return (
            "The new units enter at the ages at which the earlier data left theirs. If they are "
            "the same units the life figures hold, but a count of failures has each unit twice; "
            "give both files a column of serials."
        )
    return None


def _signs(earlier: LifeData, later: LifeData) -> Iterator[str]:
    if serials := _same_serials(earlier, later):
        yield f"both have the serial{'s' * (len(serials) > 1)} {in_words(serials, most=3)}"
    if same_failures(earlier, later):
        yield "the same failure times are in both"
    if _same_lots(earlier, later):
        yield "lots of the same sizes had the same failures at the same ages"
    if _grown_older(earlier, later):
        yield "the units that were running are there, no younger"


def _pairs(earlier: LifeData, later: LifeData) -> tuple[Integers, Integers]:
    """For each serial in both, the row of its last earlier spell and that of its first later."""
    old = np.flatnonzero((earlier.names.texts != "") & (earlier.units > 0))[::-1]
    new = np.argsort(later.entry, kind="stable")
    _, i, j = np.intersect1d(
        _comparable(earlier, old), _comparable(later, new), return_indices=True
    )
    return old[i], new[j]


def _comparable(data: LifeData, rows: Integers) -> np.ndarray:
    """A spreadsheet drops the zeros of 007 from one file and not from another."""
    texts = np.strings.upper(data.names.texts[rows].astype(str))
    bare = np.strings.lstrip(texts, "0")
    return np.where((bare == "") & (texts != ""), "0", bare)


def _goes_on(earlier: LifeData, later: LifeData, old: Integers, new: Integers) -> Flags:
    is_running = (earlier.upper[old] == np.inf) & (earlier.count[old] == later.count[new])
    return is_running & (later.entry[new] >= earlier.lower[old] * (1 - 1e-6))


def _same_serials(earlier: LifeData, later: LifeData) -> list[str]:
    old, new = _pairs(earlier, later)
    is_again = ~_goes_on(earlier, later, old, new)
    old, new = old[is_again], new[is_again]
    if len(old) and _counts_rows(later):
        # Each test may number its units from 1, so the histories must then be possible too.
        is_failed = earlier.upper[old] < np.inf
        is_same = np.isclose(later.upper[new], earlier.upper[old], 1e-6, 0)
        is_older = later.upper[new] > earlier.lower[old]
        is_older &= later.rows.times()[new] >= earlier.lower[old]
        distinct = len(np.unique(earlier.upper[old][is_failed]))
        if distinct < 2 or np.where(is_failed, is_same, is_older).mean() < 0.95:
            return []
    return list(earlier.names.texts[np.sort(old)].tolist())


def _counts_rows(data: LifeData) -> bool:
    """Whether the serials are 1, 2, 3 and so on, in any order."""
    serials = np.unique(data.names.texts)
    is_number = np.strings.isdecimal(serials) & (np.strings.str_len(serials) < 9)
    if not is_number.all():
        return False
    numbers = np.unique(serials.astype(int))
    return bool(numbers[0] <= 1 and numbers[-1] <= len(numbers))


def _tally(ages: Floats, units: Floats) -> Tally:
    distinct, place = np.unique(ages[units > 0], return_inverse=True)
    return distinct, np.bincount(place, units[units > 0], len(distinct))


def _at(ages: Floats, tally: Tally) -> Floats:
    """A tally's units at each of these ages, to within rounding."""
    total = np.r_[0, tally[1].cumsum()]
    low, high = (tally[0].searchsorted(ages * (1 + x)) for x in (-_ROUNDING, _ROUNDING))
    return total[high] - total[low]


def _shared(first: Tally, second: Tally) -> Floats:
    return np.minimum(first[1], _at(first[0], second))


def _step(ages: Floats) -> float:
    """The resolution to which these distinct ages were recorded."""
    gaps = np.diff(np.r_[0, ages])
    gaps = gaps[gaps > 10 * _ROUNDING * ages]
    steps = gaps.min(initial=ages[-1]) / np.arange(1, 2001)
    multiples = np.sort(gaps)[:50, None] / steps
    is_whole = (np.abs(multiples - multiples.round()) < 1e-4).all(axis=0)
    return float(steps[is_whole.argmax() if is_whole.any() else -1])


def _coincidence(first: Tally, second: Tally) -> float:
    """The chance that so many ages agree, if they are seldom tied and lie anywhere on a grid."""
    ages, sizes = np.union1d(first[0], second[0]), [len(x[0]) for x in (first, second)]
    if sum(sizes) < 0.8 * (first[1].clip(max=3).sum() + second[1].clip(max=3).sum()):
        return 1.0
    spread = 2 * np.ptp(np.quantile(ages, [0.25, 0.75])) or 0.1 * ages[0]
    each = min(1.0, 2 * max(sizes) * _step(ages) / spread)
    return float(bdtrc(np.count_nonzero(_shared(first, second)) - 1, min(sizes), each))


def same_failures(earlier: LifeData, later: LifeData) -> bool:
    """Whether more failure times are in both than chance would put there."""
    first, second = (_tally(x.upper, x.count * (x.upper < np.inf)) for x in (earlier, later))
    shared, fewer = _shared(first, second).sum(), min(first[1].sum(), second[1].sum())
    if not shared or shared < fewer / 2:
        return False
    is_timed = all(np.all((x.lower == x.upper) | (x.upper == np.inf)) for x in (earlier, later))
    # That every earlier failure is there is a sign in itself, so fewer of them will do.
    is_whole = shared == first[1].sum() and len(first[0]) > 1
    if is_timed and _coincidence(first, second) < _CHANCE * (10 if is_whole else 1):
        return True
    # Other units of one law would share no more ages than a shuffle of all the failures does.
    ages = np.union1d(*(x[0].astype(np.float32) for x in (first, second)))[:_MOST_SHUFFLED]
    old, new = (
        _at(ages.astype(float), (x[0].astype(np.float32).astype(float), x[1])).astype(int)
        for x in (first, second)
    )
    if (old + new).sum() >= 10**9 or shared < 0.9 * fewer:
        return False
    dealt = np.random.default_rng(0).multivariate_hypergeometric(old + new, old.sum(), _SHUFFLES)
    as_many = np.minimum(dealt, old + new - dealt).sum(axis=1) >= np.minimum(old, new).sum()
    return bool(as_many.mean() < _CHANCE)


def _lots(data: LifeData) -> Iterator[tuple[float, float, dict[float, float]]]:
    """The units, the greatest age and the failures by age, of each row of a warranty triangle."""
    rows = data.names.rows
    edges = np.r_[
        0, np.flatnonzero(np.diff(rows[order := rows.argsort(kind="stable")])) + 1, len(rows)
    ]
    times, is_failed = data.rows.times(), data.upper < np.inf
    for i in np.flatnonzero(np.diff(edges) > 1):
        own = order[edges[i] : edges[i + 1]]
        failed = own[is_failed[own]]
        failures = zip(data.upper[failed].tolist(), data.count[failed].tolist(), strict=True)
        yield float(data.count[own].sum()), float(times[own].max()), dict(failures)


def _same_lots(earlier: LifeData, later: LifeData) -> bool:
    """Next quarter's triangle has the old rows, each with some more columns."""
    by_size = defaultdict(list)
    for units, age, failures in _lots(later):
        by_size[units].append((age, failures))
    lots = [lot for lot in _lots(earlier) if lot[2] and lot[0] > 1][:_MOST_LOTS]
    found = [
        sum(failures.values())
        for units, age, failures in lots
        if any(
            now >= age and failures == {t: n for t, n in theirs.items() if t <= age}
            for now, theirs in by_size[units][:_MOST_LOTS]
        )
    ]
    return len(found) >= max(2, 0.8 * len(lots)) and sum(found) >= 5


def _grown_older(earlier: LifeData, later: LifeData) -> bool:
    """All by the same use, or else each by its own, with none added and none left out."""
    left = earlier.units * (earlier.upper == np.inf) * ~continued(earlier, later)
    from_new = later.count * (later.entry == 0)
    running, failed = (from_new * x for x in (later.upper == np.inf, later.upper < np.inf))
    before, now = _tally(earlier.lower, left), _tally(later.lower, running)
    if left.sum() < 3:
        return False
    # The oldest may have failed since, so several of the oldest are tried against each other.
    uses = np.unique(np.subtract.outer(now[0][-6:], before[0][-6:]))
    if len(before[0]) > 2 and any(
        _moved_on((before[0] + x, before[1]), now, failed.sum()) for x in uses[uses >= 0]
    ):
        return True
    failures = _tally(earlier.upper, earlier.count * (earlier.upper < np.inf))
    ages, units = _tally(later.rows.times(), from_new)
    units = units - _shared((ages, units), failures) * (units.sum() > left.sum())
    # Two tests of equal size with no failure are common, and one of them is the longer.
    if units.sum() != left.sum() or not (len(failures[0]) or len(before[0]) >= 30):
        return False
    younger = np.r_[0, units.cumsum()][ages.searchsorted(before[0] * (1 - _ROUNDING))]
    return bool(np.all(younger <= before[1].cumsum() - before[1]))


def _moved_on(moved: Tally, now: Tally, failures: float) -> bool:
    found = _at(moved[0], now)
    lost = moved[1] - found
    if np.minimum(moved[1], found).sum() < 0.6 * moved[1].sum():
        return False
    if np.count_nonzero(found) > 2 and _coincidence(moved, now) < _CHANCE / 100:
        return True
    # Cohorts lie on one grid anyway, so it is their sizes that must match.
    if lost.min() < 0 or lost.sum() > failures:
        return False
    return bool(np.log(np.minimum((lost + 1) / (np.ptp(moved[1]) + 1), 1)).sum() < np.log(1e-5))
