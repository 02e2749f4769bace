"""Systems that run on and are repaired, one failure after another."""

from collections.abc import Iterator

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Reals
from raylife.inference.core.summaries import NoAnswer
from raylife.models.families.law import Law

MOST_REPAIRS = 5000  # of one system
_MOST_IN_ALL = 2e7


def run_on(
    law: Law, q: Reals, last_repair: Reals, age: Reals, end: Reals, rng: np.random.Generator
) -> Iterator[tuple[Integers, Floats]]:
    """Each round of repairs up to age ``end``: which of the systems had one, and at what ages.

    The arguments broadcast together, and the systems are numbered as they lie when flattened.
    """
    columns = np.broadcast_arrays(q, last_repair, age, end, *law.values.values())
    state, repairs = np.array([x.ravel() for x in columns], dtype=float), 0
    systems = np.arange(state.shape[1])
    for _ in range(MOST_REPAIRS):
        kept, last, now, limit, *values = state
        lost = (1 - kept) * last
        some = Law(law.family, dict(zip(law.values, values, strict=True)))
        failure = np.fmax(lost + some.draw(now - lost, rng.exponential(size=len(now))), now)
        state[1:3] = failure
        state, systems = state[:, failure <= limit], systems[failure <= limit]
        if not len(systems):
            return
        yield systems, state[2].copy()
        if (repairs := repairs + len(systems)) > _MOST_IN_ALL:
            break
    raise NoAnswer("some system needs too many repairs to simulate; ask about a shorter time")
