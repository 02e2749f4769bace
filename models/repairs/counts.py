"""The number of repairs that a fleet will need, as the reference finds it."""

from math import prod

import numpy as np
from scipy.special import pdtr

from raylife.inference.core.arrays import Floats
from raylife.inference.core.posterior import Posterior
from raylife.inference.core.summaries import Answer, Formula, NoAnswer
from raylife.inference.core.targets import At, Target
from raylife.models.families.law import Law
from raylife.models.life.counts import counted_ages
from raylife.models.life.fleet import Count, Horizon
from raylife.models.repairs.log import Systems
from raylife.models.repairs.mean_function import log_of_mean
from raylife.models.repairs.simulation import MOST_REPAIRS, MOST_STEPS, TOO_MANY
from raylife.models.repairs.specification import Repairs

_BLOCK = 100_000  # values at a time
_MOST_COUNTED = 2.0**52


def due(spec: Repairs, systems: Systems, horizon: Horizon) -> Target:
    """The mean number of minimal repairs, given the parameters."""
    keys, alike = np.unique([systems.place, systems.age], axis=1, return_counts=True)
    start, end = counted_ages(horizon, keys[1])
    places = keys[0, start < end].astype(int)
    start, end, alike = (x[start < end] for x in (start, end, alike))

    def function(at: At) -> Floats:
        shape = np.broadcast_shapes(*map(np.shape, at.values()))
        log, step = np.full(shape, -np.inf), max(1, _BLOCK // max(1, prod(shape)))
        for first in range(0, len(alike), step):
            i = np.arange(first, min(first + step, len(alike))).reshape(-1, *[1] * len(shape))
            law = spec.life.laws(at, places[i])
            total = (alike[i] * (law.logsf(start[i]) - law.logsf(end[i]))).sum(axis=0)
            log = np.logaddexp(log, log_of_mean(total, law, end[i]))
        return log

    return Target(function, frozenset(spec.unknowns), in_logs=True)


def poisson_at_most(count: Floats, mean: Floats) -> Floats:
    return np.where(count < 0, 0.0, pdtr(np.maximum(count, 0), mean.clip(0, 1e300)))


class PoissonCount(Count):
    """A count that is Poisson given the parameters, with the target as its mean."""

    def __init__(self, posterior: Posterior, mean: Target) -> None:
        super().__init__(posterior, mean)
        self._known: dict[bytes, Answer] = {}

    def variance(self) -> Answer:
        return Formula((), np.add).apply([super().variance(), self.mean()])

    def cdf(self, count: Floats) -> Answer:
        if (key := count.tobytes()) not in self._known:
            # Adding one makes the tolerance absolute.
            shifted = self._target.derive(lambda k, mean: 1 + poisson_at_most(k, mean), count)
            answer = self._posterior.mean(Target(shifted.function, shifted.uses))
            self._known[key] = answer.through(np.clip(answer.value - 1, 0, 1), 1)
        return self._known[key]

    def quantile(self, p: float) -> Answer:
        """By doubling and then halving, since the moments that would bound it may not exist."""
        typical = np.round(self._target.value(self._posterior.typical()).clip(0, _MOST_COUNTED))
        low, high = np.full(typical.shape, -1.0), typical
        while (is_short := self.cdf(high).value < p).any():
            if high.max() > _MOST_COUNTED:
                raise NoAnswer("so many repairs cannot be counted; ask about a shorter time")
            low, high = np.where(is_short, high, low), np.where(is_short, 2 * high + 1, high)
        while np.any(high - low > 1):
            reached = self.cdf(middle := np.ceil((low + high) / 2)).value >= p
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return Answer(high, self.cdf(high).route)


def repairs_by(spec: Repairs, systems: Systems, at: At, uses: Floats, limit: float) -> Floats:
    """One future of the fleet at each point: its repairs by each further use, on the first axis.

    A repair that makes a system younger leaves no formula for their number. So each system's
    hazard is spent in exponential steps, with numbers that owe nothing to the fit's seed.
    """
    shape = np.broadcast_shapes(*map(np.shape, at.values()))
    point = {name: np.broadcast_to(x, shape).ravel() for name, x in at.items()}
    size, rng, steps = prod(shape), np.random.default_rng(prod(shape)), 0
    totals, pairs = np.zeros((len(uses), size)), size * len(systems.age)
    for first in range(0, pairs, _BLOCK):
        system, i = np.divmod(np.arange(first, min(first + _BLOCK, pairs)), size)
        some = {name: x[i] for name, x in point.items()}
        family, values = spec.life.laws(some, systems.place[system])
        q, age, used = spec.kept(some) + 0 * i, systems.age[system], np.zeros(len(i))
        virtual = age - (1 - q) * systems.last_repair[system]
        values = {name: x + 0 * i for name, x in values.items()}
        for _ in range(MOST_REPAIRS):
            law = Law(family, values)
            spent = rng.exponential(size=len(i)) - np.where(virtual > 0, law.logsf(virtual), 0)
            used = used + np.fmax(np.exp(law.log_age(np.log(spent))) - virtual, 0)
            on = np.flatnonzero((used <= uses[-1]) & (age + used <= limit))
            i, q, age, used = i[on], q[on], age[on], used[on]
            values, virtual = {name: x[on] for name, x in values.items()}, q * (age + used)
            np.add.at(totals, (uses[1:].searchsorted(used) + 1, i), 1)
            if (steps := steps + len(on)) > MOST_STEPS:
                raise NoAnswer(TOO_MANY)
            if not len(on):
                break
        if len(i) > size / 4:
            raise NoAnswer(TOO_MANY)
        # After so many repairs the waits are short, and they keep pace with the hazard.
        ends = np.clip(np.minimum(uses[:, None], limit - age), used, None)
        fluid = -np.diff(Law(family, values).logsf(q * (age + ends)), axis=0) / q
        steady = np.diff(ends, axis=0) * MOST_REPAIRS / used
        np.add.at(totals[1:].T, i, np.fmax(fluid, steady).round().T)
    return totals.cumsum(axis=0).reshape(-1, *shape)
