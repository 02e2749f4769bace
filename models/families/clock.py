"""A clock whose pace changes in steps, and the exposure that it has counted by each age.

The exposure is the sum, over the steps so far, of the time spent in each over its factor on life.
This is the cumulative exposure model (Nelson 1980, IEEE Transactions on Reliability 29, 103).
"""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from typing import NamedTuple, cast

from raylife.inference.core.arrays import Numeric
from raylife.inference.core.math import exp, log, log1mexp, logaddexp, maximum, minimum, where

NEVER = 1e300  # the end of a step that has none; PyMC wants every parameter finite
_TINY = 1e-300
_MANY_CYCLES = 34.0  # the log of a number beside which one cycle is lost in rounding


class Clock(NamedTuple):
    """The log of the factor on life in each step, and the age at which each ends.

    If the last step has an end, the steps then begin again. Otherwise it goes on for ever.
    """

    log_factors: Sequence[Numeric]
    ends: Sequence[Numeric]

    @property
    def repeats(self) -> bool:
        return len(self.ends) == len(self.log_factors)

    def _steps(self) -> list[tuple[Numeric, Numeric, Numeric]]:
        """The log factor, the start and the length of each."""
        edges = cast(list[Numeric], [0.0, *self.ends, NEVER])
        return [(x, edges[i], edges[i + 1] - edges[i]) for i, x in enumerate(self.log_factors)]

    def read(self, t: Numeric) -> tuple[Numeric, Numeric, Numeric]:
        """The exposure by age t as x and a, where it is x exp(-a); and the log factor at t.

        With a from the fastest step, no pace can overflow. An age at the very end of a step belongs
        to that step.
        """
        cycles = cast(Numeric, 0.0)
        if self.repeats:
            t, period = minimum(t, NEVER), self.ends[-1]
            # The margin keeps an age such as 3 x 0.1 in the cycle that it ends.
            cycles = maximum(-(-t * (1 - 1e-14) // period) - 1, 0.0)
            t = minimum(t - cycles * period, period)
        least, now = reduce(minimum, self.log_factors), self.log_factors[0]
        total = cast(Numeric, 0.0)
        for log_factor, start, length in self._steps():
            spent = cycles * length + minimum(maximum(t - start, 0.0), length)
            total = total + spent * exp(least - log_factor)
            now = where(t > start, log_factor, now)
        return total, least, now

    def log_exposure(self, t: Numeric) -> Numeric:
        x, least, _ = self.read(t)
        return log(x) - least

    def log_age(self, log_exposure: Numeric) -> Numeric:
        """The inverse of :meth:`log_exposure`."""
        if not self.repeats:
            return self._within(log_exposure)
        period, average = self.ends[-1], self.log_average()
        log_cycles = log_exposure + average - log(period)
        cycles = exp(minimum(log_cycles, _MANY_CYCLES))
        whole = cycles // 1
        left = where(
            whole > 0, log(maximum(cycles - whole, _TINY) * period) - average, log_exposure
        )
        within = minimum(self._within(left), log(period))
        found = where(whole > 0, log(whole * period + exp(within)), within)
        return where(log_cycles < _MANY_CYCLES, found, log_exposure + average)

    def _within(self, left: Numeric) -> Numeric:
        """The log age in the first pass through the steps."""
        found = left + self.log_factors[0]
        for (before, _, length), (log_factor, start, _) in pairwise(self._steps()):
            excess = log(maximum(length, _TINY)) - before - left
            is_past = (excess < 0) & (start < NEVER)
            left = where(is_past, left + log1mexp(where(is_past, excess, -1.0)), -NEVER)
            found = where(is_past, logaddexp(log(start), left + log_factor), found)
        return found

    def log_average(self) -> Numeric:
        """The log factor on life in the long run: over a whole cycle, or in the last step."""
        if not self.repeats:
            return self.log_factors[-1]
        exposures = (log(length) - log_factor for log_factor, _, length in self._steps())
        return log(self.ends[-1]) - reduce(logaddexp, exposures)
