"""Systems that run on and are repaired, one failure after another."""

from collections.abc import Iterator
from math import prod

import numpy as np

from raylife.inference.core.arrays import Floats, Integers, Point, Reals
from raylife.inference.core.summaries import NoAnswer
from raylife.inference.core.targets import At, Target
from raylife.models.families.law import Law
from raylife.models.repairs.log import RepairLog
from raylife.models.repairs.mean_function import log_of_mean
from raylife.models.repairs.specification import MINIMAL, Repairs

MOST_REPAIRS = 5000  # of one system
MOST_STEPS = 2e8  # repairs of a whole fleet, at all the points together
TOO_MANY = "some system needs too many repairs to simulate; ask about a shorter time"
_MOST_IN_ALL = 2e7
_BLOCK = 50_000  # systems times points, at a time
_MOST_DRAWN = 1e15  # a Poisson mean past which NumPy draws nothing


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
    raise NoAnswer(TOO_MANY)


def _flattened(at: At) -> tuple[Point, tuple[int, ...]]:
    shape = np.broadcast_shapes(*map(np.shape, at.values()))
    return {name: np.broadcast_to(x, shape).ravel() for name, x in at.items()}, shape


class SimulatedRepairs:
    """The repairs of a log's systems in a ``span`` of further use, up to a ``last`` age.

    The ends of the span are among the ``uses``, and counts with the same uses share one future.
    """

    def __init__(
        self,
        spec: Repairs,
        log: RepairLog,
        uses: Floats,
        span: tuple[float, float],
        last: float | None,
        seed: int,
    ) -> None:
        self._spec, self._uses, self._last, self._seed = spec, uses, last or np.inf, seed
        self._span = [[*uses].index(x) for x in span]
        # From the rows, so that a fault in the log's summary of systems reaches one route only.
        firsts = np.flatnonzero(log.is_first)
        self._age = np.maximum.reduceat(log.end, firsts)[:, None]
        self._repaired = np.maximum.reduceat(log.end * (log.repairs > 0), firsts)[:, None]
        self._place = log.spells.rows.place[log.is_last, None]
        names = frozenset(spec.unknowns)
        if spec.repair == MINIMAL:
            self.expected = self.spread = Target(self._log_mean, names, in_logs=True)
            self.failures = Target(self._poisson, names, discrete=True)
        else:
            # A simulation has no tail to probe. An average that a few draws rule is refused.
            self.expected = Target(self._count, names, bounded=True, whole=True)
            self.spread = Target(lambda _: np.zeros(()), names)
            self.failures = Target(self._count, names, discrete=True)

    def _blocks(self, point: Point) -> Iterator[tuple[Law, slice]]:
        step = max(1, _BLOCK // len(point["replicate"]))
        for some in (np.s_[i : i + step] for i in range(0, len(self._age), step)):
            yield self._spec.life.laws(point, self._place[some]), some

    def _ages(self, some: slice, use: float) -> Floats:
        return np.clip(self._last, self._age[some], self._age[some] + use)

    def _log_mean(self, at: At) -> Floats:
        (point, shape), log = _flattened(at), np.array(-np.inf)
        for law, some in self._blocks(point):
            start, end = (self._ages(some, self._uses[i]) for i in self._span)
            mean = np.where(start < end, law.logsf(start) - law.logsf(end), 0).sum(axis=0)
            log = np.logaddexp(log, log_of_mean(mean, law, end))
        return log.reshape(shape)

    def _poisson(self, at: At) -> Floats:
        mean, rng = self.expected.value(at), np.random.default_rng(self._seed)
        return np.where(mean < _MOST_DRAWN, rng.poisson(np.fmin(mean, _MOST_DRAWN)), mean)

    def _count(self, at: At) -> Floats:
        key = f"{self._uses.tolist()} up to {self._last} from {self._seed}"
        before, after = at.kept(SimulatedRepairs, key, lambda: self._totals(at))[self._span]
        return np.fmin(after - before, np.inf)

    def _totals(self, at: At) -> Floats:
        (point, shape), rng = _flattened(at), np.random.default_rng(self._seed)
        totals = np.zeros((len(self._uses), prod(shape)))
        for law, some in self._blocks(point):
            q, end = self._spec.kept(point) + totals[0], self._ages(some, self._uses[-1])
            totals += self._run(law, q, some, end, rng)
            if totals[-1].sum(where=totals[-1] < np.inf) > MOST_STEPS:
                raise NoAnswer(TOO_MANY)
        return totals.reshape(-1, *shape)

    def _run(
        self, law: Law, q: Floats, some: slice, end: Floats, rng: np.random.Generator
    ) -> Floats:
        """A system that cannot be run to the end counts as infinite, which spares the quantiles."""
        counts, age = np.zeros((len(self._uses), len(q))), self._age[some]
        try:
            for which, failure in run_on(law, q, self._repaired[some], age, end, rng):
                system, point = np.divmod(which, len(q))
                period = np.searchsorted(self._uses, failure - age[system, 0])
                period = period.clip(1, len(counts) - 1)
                np.add.at(counts, (period, point), 1)
        except NoAnswer:
            if len(which) > len(q) / 100:
                raise
            counts[period, point] = np.inf
        return counts.cumsum(axis=0)
