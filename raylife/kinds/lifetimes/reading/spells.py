"""Each unit's history of conditions, from its own spells."""

from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from raylife.inference.core.arrays import Cells, Flags, Floats
from raylife.kinds.lifetimes.reading.histories import Lives
from raylife.models.data.profiles import Profiles
from raylife.reading.sheet import counted, listed

_MOST_SHARED = 200  # with more histories than this, they are no plan of a test


def of_spells(
    lives: Lives, columns: Mapping[str, Cells]
) -> tuple[Lives, Profiles | None, list[str]]:
    """One row for each unbroken watch, with its unit's history, if some unit's conditions change.

    The spells are unit by unit, in order of age. ``columns`` has their conditions.
    """
    follows = np.r_[False, lives.resumed[:-1]]
    stepped = {name: x for name, x in columns.items() if np.any(follows & (x != np.roll(x, 1)))}
    if not stepped:
        return lives, None, []
    joins = follows & (lives.entry == np.roll(lives.lower, 1))
    unit, is_last = np.cumsum(~follows) - 1, np.r_[~joins[1:], True]
    whole = lives._replace(lower=np.maximum(lives.lower, lives.entry)).take(is_last)
    whole = whole._replace(entry=lives.entry[~joins])
    unseen = int(np.sum(whole.entry > 0))
    caution = (
        f"Before {counted(unseen, 'spell')} the unit was not watched. Its {listed(stepped)} then "
        "was taken to be that of its spell before, or else of its first."
    )
    profiles = Profiles.of_steps(unit, lives.entry * follows, stepped, unit[is_last])
    return whole, _carried_on(profiles, whole.ages, whole.upper < np.inf), [caution] * bool(unseen)


def _carried_on(profiles: Profiles, ages: Floats, has_failed: Flags) -> Profiles:
    """A failed unit is given the future of some unit with the same past that outlasted it.

    That changes no likelihood. But a record stops at its failure, so without it the histories would
    sort the units by their lives, and mislead every plot, test and resample that goes by history.
    """
    if len(profiles.starts) > _MOST_SHARED:
        return profiles
    lists, of_row = profiles.lists(), profiles.of_row.copy()
    steps = [tuple(zip(*x.values(), strict=True)) for x in lists]
    starts = np.c_[profiles.starts, np.full(len(steps), np.inf)]
    seen, rng = defaultdict[object, Counter[int]](Counter), np.random.default_rng(0)
    for row in np.lexsort((has_failed, -ages)).tolist():
        past = steps[of_row[row]]
        alike = {i: n for i, n in seen[past].items() if starts[i, len(past)] >= ages[row]}
        if has_failed[row] and alike:
            shares = np.cumsum([*alike.values()])
            of_row[row] = [*alike][shares.searchsorted(rng.random() * shares[-1])]
        for size in range(len(steps[own := of_row[row]])):
            seen[steps[own][: size + 1]][own] += 1
    return Profiles.of_lists(lists, of_row)
